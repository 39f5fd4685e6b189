"""The intake checks a site's messages, and writes them to its journal."""

import math
import re
import zlib
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from feedercast.edge.bundle import Bundle
from feedercast.edge.config import SiteConfig
from feedercast.edge.daemon.health import Health
from feedercast.edge.daemon.intake.gaps import DROPPED, METER, GapWatch
from feedercast.edge.daemon.intake.meter import Meter
from feedercast.edge.daemon.intake.meter_check import MeterCheck
from feedercast.edge.daemon.intake.meters import Closing, Meters
from feedercast.edge.daemon.intake.spans import SpanIntake
from feedercast.edge.daemon.intake.timeliness import stamp_problem
from feedercast.edge.daemon.traffic import Traffic
from feedercast.edge.mqtt.inbox import Incoming
from feedercast.edge.mqtt.link import LONGEST_BACKLOG
from feedercast.edge.mqtt.outbox import Outgoing
from feedercast.edge.payloads import PayloadError, Sample, SpanSpec, WeatherSeries, WeatherSpec, decode_weather
from feedercast.edge.payloads.meter_spec import DEGREES
from feedercast.edge.payloads.span_spec import DISPATCH
from feedercast.edge.record import retention
from feedercast.edge.record.journal import Journal, Span
from feedercast.edge.record.tables.weather import furthest_ahead
from feedercast.edge.record.tables.weather_runs import WeatherRun
from feedercast.edge.times import CLOCK_TOLERANCE, FAR, YEAR_2000, iso
from feedercast.kernels.codes import DAY

REBIRTH_PAUSE = 60  # seconds between two requests to one node
UNTIMELY_DAYS = 14  # a sample at odds with our clock waits this long for the clock to be set
MOST_BEHIND = 3 * DAY  # the engine is at most this far behind the clock, so that the days ahead fit in its inputs

_last: list[tuple[WeatherSpec, Incoming, WeatherSeries | str]] = []


@dataclass
class GapCause:
    """A gap that begins by `until` is put down to `cause`."""

    cause: str = METER
    until: float = -math.inf


class Intake(ABC):
    """It can be rebuilt from the journal, except for the cause of the current gap, which the site hands on.

    Whatever depends on the daemon's clock is left to `LiveIntake` and `ReplayIntake`.
    """

    def __init__(
        self,
        site: SiteConfig,
        keep_days: int,
        journal: Journal,
        bundle: Bundle,
        health: Health,
        traffic: Traffic,
        gap_cause: GapCause,
    ) -> None:
        self.useful_messages = 0
        self._meters = Meters(journal, bundle, site.meters)
        self._oil_sensors = tuple(Meter(journal, spec, -1, DEGREES) for spec in site.top_oil)
        self._gaps = GapWatch(journal)
        self._spans = SpanIntake(site, journal, bundle, health)
        self._site = site
        self._keep_seconds = keep_days * DAY
        self._journal = journal
        self._bundle = bundle
        self._health = health
        self._traffic = traffic
        self._gap_cause = gap_cause
        self._check = MeterCheck(journal, bundle, health) if site.check_meter else None
        self._last_filed: dict[object, float] = {}  # by source: the time under which its last message was filed
        self.meter_keys = self._meters.keys
        self._start()
        if self._check and journal.bundles.take_check(bundle.digest):
            self._check.review_again(-FAR, FAR)
        self.review_gaps()
        for gap in self._gaps.gaps:  # a failure may have come between a gap's samples and its readings
            if gap.cause not in DROPPED:
                self._meters.reconsider(gap.start, gap.stop - 1)

    @abstractmethod
    def close_for_forecast(self, now: float) -> int | None:
        """Close the slots that time itself has closed, and return where the closed ones end."""

    @abstractmethod
    def miss_messages(self, cause: str, now: float, last_heard: float | None = None) -> None:
        """Note that messages may have been lost until now."""

    @abstractmethod
    def follow_leap(self, leap: float, now: float) -> None:
        """Note that the computer's clock has just been moved by `leap` seconds."""

    @abstractmethod
    def is_in_a_rush(self, now: float) -> bool:
        """Tell whether other sites' forecasts are waiting, so that other work should be put off."""

    @abstractmethod
    def _start(self) -> None: ...

    @abstractmethod
    def _take_samples(self, meter: Meter, samples: list[Sample], message: Incoming) -> None: ...

    @abstractmethod
    def _close_meters(self, now: float) -> Closing: ...

    @abstractmethod
    def _time_sent(self, message: Incoming, earliest: float = 0) -> float:
        """A message that has waited at the broker, or is replayed, belongs behind the readings that came before it."""

    def take_meter(self, place: int, message: Incoming) -> list[Outgoing]:
        """Take in a meter's message, and return any requests to send to the meter."""
        meter = self._meters.each[place]
        self._take_samples(meter, self._samples_in(meter, message), message)
        return self._requests_of([meter], message.received, REBIRTH_PAUSE)

    def take_top_oil(self, message: Incoming) -> list[Outgoing]:
        """Store the top oil for the next forecast. A sample at the very end of a slot belongs to that slot."""
        (sensor,), is_fresh = self._oil_sensors, not (message.retained or message.delayed)
        for time, degrees, stamped, _ in self._samples_in(sensor, message):
            if problem := stamp_problem(time, YEAR_2000, message.received):
                self._health.event("clock", f"{message.topic}: {problem}", "refused")
            elif (stamped or is_fresh) and not math.isnan(degrees):
                self._journal.top_oil.write(self._bundle.slot_start(math.ceil(time) - 1), time, degrees)
        sensor.keep_message_count()
        return self._requests_of([sensor], message.received, REBIRTH_PAUSE)

    def take_weather(self, place: int, message: Incoming) -> bool:
        """Take in a weather message, and return whether the engine has new weather."""
        journal, digest = self._journal, zlib.crc32(message.payload)
        if self._is_heard_again(message, digest):
            return False
        series = _decoded(spec := self._site.weather[place], message)
        if not isinstance(series, str) and "temperature" not in spec.units:
            series = self._fahrenheit_refusal(series, message) or series
        if isinstance(series, str):
            self._health.event("weather", f"{message.topic}: {series}", "refused")
            return False
        now = self._time_sent(message, float(series.times[0]))
        closed = self._close_far_past(now)
        stop = min(self._bundle.slot_start(now) + furthest_ahead(self._bundle.reach), closed + self._bundle.reach)
        times = np.arange(closed, stop, journal.step)
        if not (run := WeatherRun(closed, journal.step, series.at(times, journal.step)).trimmed()):
            span = f"{iso(series.times[0])} to {iso(series.times[-1])}"
            self._health.event("weather", f"{message.topic}: its weather, {span}, is not of these days", "refused")
            return False
        journal.heard.add(digest, message.received)
        issued = journal.weather.first_issued(digest) or int(min(series.issued, now))  # a repeat is no newer
        journal.weather.write(run, closed, issued, digest)
        self._file_under(place, closed)
        self._health.counts["weather"] += 1
        self._health.state("weather", "; ".join(series.notes) or None)
        return True

    def take_spans(self, spec: SpanSpec, message: Incoming) -> bool:
        """Take in a message of spans, and return whether it brought news."""
        spans = self._spans.decoded(spec, message)
        terms = "refused" if isinstance(spans, str) else spec.scale  # once the config is mended, it is news
        digest = zlib.crc32(f"{spec.name} {spec.source(message.topic)} {terms} ".encode() + message.payload)
        # Cancellations without a stamp are all alike. With QoS 0 no backlog brings a new one, so it always counts.
        may_be_new = not (len(spans[0]) or message.qos or re.search(rb"\d", message.payload))
        if not may_be_new and self._is_heard_again(message, digest):
            return False
        self._journal.heard.add(digest, message.received)
        self._spans.note_outcome(spec, message, spans if isinstance(spans, str) else None)
        if isinstance(spans, str):
            return False
        if spec.name != DISPATCH:
            now = self._time_sent(message)
            is_news = self._spans.take_known(spec, spans, now, self._close_far_past(now))
        elif (is_news := len(changed := self._spans.take_dispatch(spec, spans, message)) > 0) and self._check:
            self._check.review_again(int(changed[0]), int(changed[-1]) + self._journal.step)
        self.useful_messages += is_news
        return is_news

    def take_connection(self, message: Incoming) -> list[Outgoing]:
        """Note that we were not listening until now, and return any requests to send to the meters."""
        had_listened = self._gaps.watched_until is not None
        self.miss_messages("absence" if message.delayed else "session", message.received, message.last_heard)
        for meter in (meters := [*self._meters.each, *self._oil_sensors]):
            if session := meter.decoder.sparkplug:
                session.miss_messages(births_too=not message.delayed)
                if had_listened:  # or else a steady value would stay unknown
                    session.request_birth(message.received)
        return self._requests_of(meters, message.received, pause=0)

    def meter_doubt(self) -> str | None:
        """Name a fault that the last readings suggest, though they are not set aside."""
        return (self._check.doubt() or self._meters.stuck_part()) if self._check else None

    def least_loads(self, now: int) -> list[tuple[int, float]]:
        return self._meters.least_loads(now)

    def blame(self, cause: str, until: float) -> None:
        """Put the gaps that begin by then down to `cause`. Damage stays the cause until readings have come again."""
        if self._gap_cause.cause != "damage" or (self._gaps.watched_until or 0) > self._gap_cause.until:
            self._gap_cause.cause = cause
        self._gap_cause.until = until

    def note_loss(self, start: int, stop: int, cause: str, now: float) -> list[Span]:
        """Blame `cause` for the runs of slots in that period that lack a reading, and return them."""
        return self._gaps.note(start, stop, cause, now)

    def review_gaps(self) -> None:
        self._gaps.review(-FAR, FAR)

    def listed_gaps(self) -> tuple[dict[str, str], ...]:
        return self._gaps.listing()

    def loss_problem(self, now: float) -> str | None:
        return self._gaps.problem(now)

    def look_ahead(self, now: int, closed: int) -> None:
        """Before a forecast, file the plans that have come within reach."""
        self._spans.keep_ahead(now, closed)

    def tidy(self, now: float) -> None:
        """Drop the samples, digests and gaps that are no longer needed."""
        journal = self._journal
        journal.samples.expire_untimely(now - UNTIMELY_DAYS * DAY)
        journal.heard.forget_the_oldest()
        self._gaps.expire(now)
        if (newest := journal.last_reading()[0]) is not None:
            in_doubt = min(newest, *(meter.in_doubt_since() for meter in self._meters.each))
            retention.drop_used_samples(journal, self._bundle.slot_start(in_doubt) - retention.RAW_DAYS * DAY)
            retention.drop_waiting_samples(journal, newest - retention.WAITING_DAYS * DAY, self.meter_keys)

    def close_slots(self, now: float) -> bool:
        """Close the complete slots, and return whether one has closed or a reading has changed."""
        for meter in self._meters.each:
            meter.keep_message_count()
        written, loads, withdrawn, closed, moved = self._close_meters(now)
        if self._check:
            self._check.review(written, loads)
        if withdrawn:
            span = withdrawn[0], withdrawn[-1] + self._journal.step
            self._gaps.note(*span, self._cause_of(*span, now), now)
        if closed is not None:
            self._spans.keep_ahead(closed, closed)
            self._gaps.follow(written, closed, now, lambda start, stop: self._cause_of(start, stop, now))
        return bool(moved or written or withdrawn)

    def _close_far_past(self, now: float) -> int:
        """Close the slots that a silent meter has left far behind; return where the closed ones end."""
        closed, least = self._journal.closed_until, self._bundle.slot_start(math.floor(now)) - MOST_BEHIND
        if closed is None or closed < least:
            self._journal.close_until(closed := least)
        return closed

    def _fahrenheit_refusal(self, series: WeatherSeries, message: Incoming) -> str | None:
        """A frost in Fahrenheit looks like a warm day. So a topic that was refused must show that it has changed."""
        heard, mark = self._journal.heard, zlib.crc32(f"Fahrenheit {message.topic}".encode())
        if refusal := series.refusal_in(self._bundle.climate, was_refused=heard.has(mark)):
            heard.add(mark, message.received)
        elif "temperature" in series.values:
            heard.forget(mark)
        return refusal

    def _is_heard_again(self, message: Incoming, digest: int) -> bool:
        """Tell whether it is a retained message that we have taken before. Later ones may have overruled it since."""
        if again := message.retained and self._journal.heard.has(digest):
            self._journal.heard.add(digest, message.received)
        return again

    def _samples_in(self, meter: Meter, message: Incoming) -> list[Sample]:
        try:
            samples = meter.decode(message.topic, message.payload, message.received)
        except PayloadError as error:
            samples = [Sample(math.nan, math.nan, False, str(error))]
        for sample in samples:
            if math.isnan(sample.time):
                self._health.event("payload", f"{message.topic}: {sample.problem}", "refused")
        return [sample for sample in samples if not math.isnan(sample.time)]

    def _requests_of(self, meters: list[Meter], now: float, pause: float) -> list[Outgoing]:
        """A Sparkplug node may have many sites' meters, and one rebirth serves them all."""
        requests = (request for meter in meters if (request := meter.decoder.take_request()))
        return [Outgoing(*each, retain=False, qos=0) for each in requests if self._traffic.may_ask(each[0], now, pause)]

    def _take_sample(self, meter: Meter, sample: Sample, message: Incoming) -> bool:
        """Store a sample, and return whether it is a new value."""
        if not self._meters.add(meter, sample.time, sample.value, corrects=not message.retained):
            self._health.counts["repeated"] += 1
            return False
        self._health.counts["samples"] += 1
        self._file_under(meter, round(sample.time, 1))
        if sample.problem:
            self._health.event("value", f"{message.topic}: {sample.problem}", "missing")
        return not sample.problem

    def _take_undated(self, meter: Meter, message: Incoming) -> None:
        """An undated sample is not stored, but it ends a held value: at the earliest, when we last listened."""
        self._health.counts["undated"] += 1
        if meter.holds and not message.retained:
            for time, value in meter.samples.before(message.received + CLOCK_TOLERANCE, 1):
                lapses = self._journal.lapses.touching(message.received - LONGEST_BACKLOG, FAR)
                if value is not None:
                    self._meters.add(meter, max(time + 0.1, min(lapses, default=(time,))[0]), math.nan)

    def _file_under(self, source: object, time: float) -> None:
        self.useful_messages += self._last_filed.get(source) != time
        self._last_filed[source] = time

    def _cause_of(self, start: int, stop: int, now: float) -> str:
        if start <= self._gap_cause.until:
            return self._gap_cause.cause
        if self._traffic.was_crowded(now) and not any(
            each.samples.any_missing(start, stop) for each in self._meters.each
        ):
            return "flood"
        return METER


def _decoded(spec: WeatherSpec, message: Incoming) -> WeatherSeries | str:
    """Return the series, or what is wrong. One message may serve a thousand sites, so the last result is kept."""
    if not _last or _last[0][:2] != (spec, message):
        try:
            _last[:] = [(spec, message, decode_weather(spec, message.payload, message.received))]
        except PayloadError as error:
            _last[:] = [(spec, message, str(error))]
    return _last[0][2]
