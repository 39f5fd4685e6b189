"""Samples that are at odds with our clock are set aside, and taken after all if the clock turns out to be wrong."""

import math

from feedercast.edge.bundle import Bundle
from feedercast.edge.daemon.health import Health
from feedercast.edge.daemon.intake.meter import Meter
from feedercast.edge.daemon.intake.meters import Meters
from feedercast.edge.mqtt.inbox import Incoming
from feedercast.edge.payloads import Sample
from feedercast.edge.record.journal import Journal
from feedercast.edge.record.tables.samples import UntimelySample
from feedercast.edge.times import CLOCK_TOLERANCE, FAR, iso

LATE, LATE_MESSAGES = 55 * 60, 3  # the age of a stamp in seconds, and in how many messages in a row


def longest_pause(step: int) -> float:
    """Return the longest time between two of a site's turns, in seconds, that does not mean the daemon was away."""
    return 2 * step + CLOCK_TOLERANCE


def stamp_problem(time: float, oldest: float, now: float) -> str | None:
    if oldest <= time <= now + CLOCK_TOLERANCE:
        return None
    side = "older than the record goes" if time < oldest else "in the future"
    return f"the stamp {iso(time)} is {side}: check the meter's clock and timezone, and ours"


class Timeliness:
    def __init__(self, keep_seconds: int, journal: Journal, bundle: Bundle, meters: Meters, health: Health) -> None:
        self.newest_reading = journal.last_reading(FAR)[0] or 0
        self.clock_was_behind = False  # whether it has been behind the record since the last leap
        self._keep = keep_seconds
        self._journal = journal
        self._bundle = bundle
        self._meters = meters
        self._health = health
        self._any_aside = True  # as far as we know
        self._unstamped_since: dict[Meter, float] = {}  # since when our clock has dated its samples without a leap
        self._ages: dict[Meter, tuple[float, float, int]] = {}  # the last stamp, its age, and a count of late ones
        self._doubtful_leap = (0.0, 0.0)  # its size, and where it landed

    def admits(self, meter: Meter, sample: Sample, message: Incoming) -> bool:
        now = message.received
        problem = stamp_problem(sample.time, now - self._keep, now)
        if not sample.stamped and now + CLOCK_TOLERANCE < self.newest_reading and self._has_reading(sample.time):
            problem = f"our clock says {iso(now)}, and the record has a reading for that time already: set the clock"
        if problem:
            self._health.event("clock", f"{message.topic}: {problem}", "refused")
            value = None if math.isnan(sample.value) else sample.value
            aside = UntimelySample(meter.samples.meter, round(sample.time, 1), value, now, sample.stamped)
            self._journal.samples.keep_untimely(aside)
            self._any_aside = True
        elif not sample.stamped:
            self._unstamped_since.setdefault(meter, now)
        return not problem

    def watch_age(self, meter: Meter, samples: list[Sample], message: Incoming) -> None:
        """Name a meter whose live messages all have stamps of an hour ago or more, as in a wrong time zone."""
        if not (stamps := [sample.time for sample in samples if sample.stamped]):
            return
        age, (last_stamp, last_age, count) = message.received - max(stamps), self._ages.get(meter, (0.0, 0.0, 0))
        # A mean may be stamped with the start of its interval, and a meter that catches up gains on the clock.
        is_late = age > max(LATE, max(stamps) - last_stamp + LATE / 2) and abs(age - last_age) < CLOCK_TOLERANCE
        self._ages[meter] = max(stamps), age, count + 1 if is_late else 0
        if is_late and count + 1 >= LATE_MESSAGES:
            text = f"its stamps are always {age / 60:.0f} minutes old: check the meter's clock and timezone, and ours"
            self._health.state("clock", f"{message.topic}: {text}", meter.samples.meter)
        elif not is_late:
            self._health.state("clock", None, meter.samples.meter)

    def follow_start(self, now: float) -> None:
        """The clock may have been set while we were stopped. A stamp that it reached while we ran was simply wrong."""
        aside = self._aside()
        seen = [each.received for each in aside] + [self._journal.closed_until or 0]
        last_seen = max((time for time in seen if time <= now), default=0)
        unjudged = (each for each in aside if each.stamped and not each.received - self._keep <= each.time <= last_seen)
        self._take([(each, each.time) for each in unjudged if self._fits(each.time, now)])

    def follow_leap(self, leap: float, now: float) -> None:
        """Note that our clock has just been moved by `leap` seconds, and take the samples that now fit."""
        earlier = (each for each in self._aside() if abs(now - leap - each.received) < abs(now - each.received))
        dated = ((each, each.time if each.stamped else each.time + leap) for each in earlier)
        self._take(found := [(each, time) for each, time in dated if self._fits(time, each.received + leap)])
        last_leap, landing = self._doubtful_leap
        takes_it_back = abs(leap + last_leap) < CLOCK_TOLERANCE
        is_a_correction = takes_it_back or found or self.clock_was_behind
        self._doubtful_leap, self.clock_was_behind = (0.0, 0.0) if is_a_correction else (leap, now), False
        unstamped, self._unstamped_since = self._unstamped_since, {}
        if unstamped and takes_it_back and landing > now + CLOCK_TOLERANCE:
            self._move_samples(list(unstamped), landing - CLOCK_TOLERANCE, leap)
        elif unstamped and abs(leap) > longest_pause(self._bundle.step):
            span = f"from {iso(min(unstamped.values()))} to {iso(now - leap)}"
            text = f"our clock leapt to {iso(now)}: if it was wrong before, `backfill --replace` the readings {span}"
            self._health.event("clock", text)

    def _move_samples(self, meters: list[Meter], start: float, leap: float) -> None:
        """The clock has taken back its last leap, so what it dated meanwhile lies in the future."""
        for meter in meters:
            rows = meter.samples.between(start, FAR)
            meter.samples.drop(start, FAR)
            for time, value in rows:
                self._meters.add(meter, time + leap, math.nan if value is None else value)
        self._journal.withdraw_readings(self._bundle.slot_start(start), FAR, sealed_too=True)
        self.newest_reading = self._journal.last_reading(FAR)[0] or 0

    def _aside(self) -> list[UntimelySample]:
        aside = self._journal.samples.untimely() if self._any_aside else []
        self._any_aside = bool(aside)
        return aside

    def _take(self, found: list[tuple[UntimelySample, float]]) -> None:
        """Take each sample at its true time. They only fill gaps, in case it was the meter that was wrong after all."""
        meters = dict(zip(self._meters.keys, self._meters.each, strict=True))
        for sample, time in found:
            if sample.meter in meters and not self._has_reading(time - (meters[sample.meter].spec.kind != "power")):
                value = math.nan if sample.value is None else sample.value
                self._health.counts["samples"] += self._meters.add(meters[sample.meter], time, value)
        if found:
            self._journal.samples.drop_untimely([sample for sample, _ in found])

    def _fits(self, time: float, now: float) -> bool:
        return now - self._keep <= time <= now + CLOCK_TOLERANCE

    def _has_reading(self, time: float) -> bool:
        slot = self._bundle.slot_start(math.floor(time))
        return self._journal.last_reading(slot + 1)[0] == slot
