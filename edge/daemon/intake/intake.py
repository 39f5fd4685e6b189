"""A site's way in: its messages are checked and written to its journal."""

import math
import zlib
from dataclasses import dataclass

import numpy as np

from feedercast.edge.bundle import Bundle
from feedercast.edge.config import Config, SiteConfig
from feedercast.edge.daemon.health import Health
from feedercast.edge.daemon.intake.gaps import DROPPED, METER, GapWatch
from feedercast.edge.daemon.intake.listening import Listening
from feedercast.edge.daemon.intake.meter import Meter
from feedercast.edge.daemon.intake.meter_check import MeterCheck
from feedercast.edge.daemon.intake.meters import Meters
from feedercast.edge.daemon.intake.spans import SpanIntake
from feedercast.edge.daemon.intake.timeliness import YEAR_2000, Timeliness, longest_beat
from feedercast.edge.daemon.traffic import Traffic
from feedercast.edge.mqtt.inbox import Incoming
from feedercast.edge.mqtt.link import LONGEST_BACKLOG
from feedercast.edge.mqtt.outbox import Outgoing
from feedercast.edge.payloads import PayloadError, Sample, SpanSpec, WeatherSeries, WeatherSpec, decode_weather
from feedercast.edge.payloads.span_spec import DISPATCH
from feedercast.edge.record.database.memory import FAR
from feedercast.edge.record.journal import Journal
from feedercast.edge.record.tables.weather import furthest_ahead
from feedercast.edge.record.tables.weather_runs import WeatherRun
from feedercast.edge.times import CLOCK_TOLERANCE, iso
from feedercast.kernels.codes import DAY

REBIRTH_PAUSE = 60  # seconds between two requests to one node
MOST_BEHIND = 3 * DAY  # that the engine is left behind the clock, so that the days ahead fit in its inputs

_last: list[tuple[WeatherSpec, Incoming, WeatherSeries | str]] = []


@dataclass
class Blame:
    """What a gap is put down to, if it begins by that time."""

    cause: str = METER
    until: float = -math.inf


class Intake:
    """It holds nothing that the journal lacks, but for `blame`, which a site hands from one to the next."""

    def __init__(
        self,
        config: Config,
        site: SiteConfig,
        journal: Journal,
        bundle: Bundle,
        health: Health,
        traffic: Traffic,
        blame: Blame,
    ) -> None:
        self.meters = Meters(journal, bundle, site.meters)
        self.gaps = GapWatch(journal, bundle.history_end if config.clock == "wall" else None)
        self.spans = SpanIntake(site, journal, bundle, health)
        self.news = 0  # a count of the messages that were of some use
        self._wall = config.clock == "wall"
        self._site = site
        self._journal = journal
        self._bundle = bundle
        self._health = health
        self._traffic = traffic
        self._blame = blame
        self._check = MeterCheck(journal, bundle, health) if site.check_meter else None
        self._timeliness = Timeliness(config, journal, bundle, self.meters, health)
        holds = self._wall and any(meter.holds for meter in self.meters.each)
        self._listening = Listening(journal, self.meters) if holds else None
        self._starting = True
        self._last_filed: dict[object, float] = {}  # by source: the time under which its last message was filed
        if self._check and journal.bundles.take_check(bundle.digest):
            self._check.review_again(-FAR, FAR)
        self.gaps.review(-FAR, FAR)
        for gap in self.gaps.gaps:  # a failure may have come between a gap's samples and its readings
            if gap.cause not in DROPPED:
                self.meters.reconsider(gap.start, gap.stop - 1)

    def take_meter(self, place: int, message: Incoming) -> list[Outgoing]:
        """Returns what the meter must be sent in turn."""
        meter = self.meters.each[place]
        if self._listening:
            self._listening.hear(message.received)
        try:
            samples = meter.decode(message.topic, message.payload, message.received)
        except PayloadError as error:
            self._health.event("payload", f"{message.topic}: {error}", "refused")
            samples = []
        for sample in samples:
            if math.isnan(sample.time):
                self._health.event("payload", f"{message.topic}: {sample.problem}", "refused")
            elif not sample.stamped and (message.retained or message.delayed or not self._wall):
                self._take_undated(meter, message)
            elif self._timeliness.admits(meter, sample, message):
                self._take_sample(meter, sample, message)
        if self._check and self._wall and not (message.retained or message.delayed):
            self._timeliness.watch_age(meter, samples, message)
        return self._requests_of([meter], message.received, REBIRTH_PAUSE)

    def take_weather(self, place: int, message: Incoming) -> bool:
        """Returns whether the engine has new weather."""
        journal, digest = self._journal, zlib.crc32(message.payload)
        if self._is_heard_again(message, digest):
            return False
        series = _decoded(spec := self._site.weather[place], message)
        if not isinstance(series, str) and "temperature" not in spec.units:
            series = series.refusal_in(self._bundle.climate) or series
        if isinstance(series, str):
            self._health.event("weather", f"{message.topic}: {series}", "refused")
            return False
        now = self._time_sent(message, float(series.times[0]))
        closed = self.keep_up(now)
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
        """Returns whether the message brought news."""
        digest = zlib.crc32(f"{spec.name} {spec.source(message.topic)} {spec.scale} ".encode() + message.payload)
        if self._is_heard_again(message, digest) or (spans := self.spans.decoded(spec, message)) is None:
            return False
        self._journal.heard.add(digest, message.received)
        if spec.name != DISPATCH:
            now = self._time_sent(message)
            is_news = self.spans.take_known(spec, spans, now, self.keep_up(now))
        elif (is_news := len(changed := self.spans.take_dispatch(spec, spans, message)) > 0) and self._check:
            self._check.review_again(int(changed[0]), int(changed[-1]) + self._journal.step)
        self.news += is_news
        return is_news

    def take_connection(self, message: Incoming) -> list[Outgoing]:
        """Until now we were not listening. Returns what the meters must be sent."""
        had_listened = self.gaps.watched_until is not None
        self.miss_messages("absence" if message.delayed else "session", message.received, message.last_heard)
        for meter in self.meters.each:
            if session := meter.decoder.sparkplug:
                session.miss_messages(births_too=not message.delayed)
                if had_listened:  # or else a steady value would stay unknown
                    session.request_birth(message.received)
        return self._requests_of(self.meters.each, message.received, pause=0)

    def looks_reversed(self) -> bool:
        return self._check is not None and self._check.looks_reversed()

    def miss_messages(self, cause: str, now: float, last_heard: float | None = None) -> None:
        self.blame(cause, now if self._wall else (self._journal.closed_until or 0) + self._journal.step)
        if self._listening:
            self._listening.miss(now, last_heard)

    def blame(self, cause: str, until: float) -> None:
        if self._blame.cause != "damage" or (self.gaps.watched_until or 0) > self._blame.until:
            self._blame.cause = cause
        self._blame.until = until

    def follow_leap(self, leap: float, now: float) -> None:
        self._timeliness.follow_leap(leap, now)
        if leap > longest_beat(self._journal.step):
            self.blame("clock", now)

    def close_slots(self, now: float) -> bool:
        """Returns whether a slot has closed, or a reading has changed."""
        if self._starting and self._wall:
            self._timeliness.follow_start(now)
        self._starting = False
        if self._listening:
            self._listening.hear(now)
            self._listening.keep()
        for meter in self.meters.each:
            meter.keep_message_count()
        written, loads, withdrawn, closed, moved = self.meters.close_slots(
            now + CLOCK_TOLERANCE, now if self._wall else None
        )
        if written:
            self._timeliness.newest_reading = max(self._timeliness.newest_reading, written[-1])
        if self._check:
            self._check.review(written, loads)
        if withdrawn:
            span = withdrawn[0], withdrawn[-1] + self._journal.step
            self.gaps.note(*span, self._cause_of(*span, now), now)
        if closed is not None:
            self.spans.keep_ahead(closed, closed)
            self.gaps.follow(written, closed, now, lambda start, stop: self._cause_of(start, stop, now))
        return bool(moved or written or withdrawn)

    def keep_up(self, now: float) -> int:
        """Close the slots that a silent meter has left far behind; return where the closed ones end."""
        closed, least = self._journal.closed_until, self._bundle.slot_start(math.floor(now)) - MOST_BEHIND
        if closed is None or closed < least:
            self._journal.close_until(closed := least)
        return closed

    def follow_clock(self, now: float) -> int:
        """The same, and reopen those that lie in the future, since the clock is wrong or has been."""
        closed = self.keep_up(now)
        if closed > now + CLOCK_TOLERANCE:
            self._health.event("clock", f"the history goes to {iso(closed)}, and our clock says {iso(now)}: set it")
            if closed > (back := max(self._bundle.slot_start(math.floor(now)), self._bundle.history_end or 0)):
                self._timeliness.clock_was_behind = True
                self._journal.seal(back)  # a clock that is behind must not cost them
                self._journal.reopen_from(closed := back)
                self.gaps.reopen_from(back)
        return closed

    def _time_sent(self, message: Incoming, earliest: float = 0) -> float:
        """A message that has waited at the broker, or is replayed, belongs behind the readings that came before it."""
        if self._wall and not message.delayed:
            return message.received
        unknown = message.received - MOST_BEHIND if self._wall else YEAR_2000
        return min(max(self._journal.closed_until or unknown, earliest), message.received)

    def _is_heard_again(self, message: Incoming, digest: int) -> bool:
        """Whether it is a retained message that we have taken before. Later ones may have overruled it since."""
        if again := message.retained and self._journal.heard.has(digest):
            self._journal.heard.add(digest, message.received)
        return again

    def _requests_of(self, meters: list[Meter], now: float, pause: float) -> list[Outgoing]:
        """A Sparkplug node may have many sites' meters, and one rebirth serves them all."""
        requests = (request for meter in meters if (request := meter.decoder.take_request()))
        return [Outgoing(*each, retain=False, qos=0) for each in requests if self._traffic.may_ask(each[0], now, pause)]

    def _take_sample(self, meter: Meter, sample: Sample, message: Incoming) -> None:
        if not self.meters.add(meter, sample.time, sample.value, corrects=not message.retained):
            self._health.counts["repeated"] += 1
            return
        self._health.counts["samples"] += 1
        self._file_under(meter, round(sample.time, 1))
        if sample.problem:
            self._health.event("value", f"{message.topic}: {sample.problem}", "missing")
        elif self._listening and meter.holds and not (message.retained or message.delayed):
            self._listening.hear_live(sample.time, message.received)

    def _take_undated(self, meter: Meter, message: Incoming) -> None:
        """It has no place, but it shows that a held value has ended: at the earliest, when we last listened."""
        self._health.counts["undated"] += 1
        if meter.holds and not message.retained:
            for time, value in meter.samples.before(message.received + CLOCK_TOLERANCE, 1):
                lapses = self._journal.lapses.touching(message.received - LONGEST_BACKLOG, FAR)
                if value is not None:
                    self.meters.add(meter, max(time + 0.1, min(lapses, default=(time,))[0]), math.nan)

    def _file_under(self, source: object, time: float) -> None:
        self.news += self._last_filed.get(source) != time
        self._last_filed[source] = time

    def _cause_of(self, start: int, stop: int, now: float) -> str:
        if start <= self._blame.until:
            return self._blame.cause
        if self._traffic.was_crowded(now) and not any(
            each.samples.any_missing(start, stop) for each in self.meters.each
        ):
            return "flood"
        return METER


def _decoded(spec: WeatherSpec, message: Incoming) -> WeatherSeries | str:
    """The series, or what is wrong with the message. One message may serve a thousand sites, so the last is kept."""
    if not _last or _last[0][:2] != (spec, message):
        try:
            _last[:] = [(spec, message, decode_weather(spec, message.payload, message.received))]
        except PayloadError as error:
            _last[:] = [(spec, message, str(error))]
    return _last[0][2]
