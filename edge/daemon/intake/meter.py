"""A meter's messages become samples in the journal, and those become its mean in each slot."""

import json
import math
from contextlib import suppress
from dataclasses import asdict, replace
from operator import sub

import numpy as np

from feedercast.edge.payloads import MeterDecoder, MeterSpec, PayloadError, Sample
from feedercast.edge.record.journal import Journal
from feedercast.edge.record.tables.samples import StoredSample
from feedercast.edge.slots import MOST_STALE, NEIGHBOURS, Floats, Spans, few_slot_means, slot_means, spans_of

SLOWEST_PACE = 3600  # seconds between samples; a longer silence is a gap, unless the config sets `hold`
ON_CHANGE_PRESETS = ("home-assistant", "sparkplug", "victron")
FEW = 400  # samples times slots, up to which plain Python is quicker than numpy
OTHER_VALUES = MOST_STALE + 1  # this many values either side tell whether a counter's value has strayed


class Meter:
    def __init__(self, journal: Journal, spec: MeterSpec, place: int, unit: str) -> None:
        self.spec = spec
        self.decoder = MeterDecoder(spec, unit)
        self.samples = journal.samples.of(f"{place} {spec.kind} {spec.topic}")
        self.holds = spec.kind == "power" and spec.hold is not None
        self._is_counter = spec.kind.endswith("counter")
        self._journal = journal
        self._kept_count: str | None = None
        if session := self.decoder.sparkplug:
            for birth in journal.samples.births():
                with suppress(PayloadError):
                    self.decoder.decode(*birth)
            self._kept_count, session.request = self.samples.message_count(), None
            session.count = replace(session.count, **json.loads(self._kept_count or '{"last": null, "lacking": []}'))

    def decode(self, topic: str, payload: bytes, received: float) -> list[Sample]:
        if self.decoder.sparkplug and self.decoder.sparkplug.is_birth_or_death(topic):
            self._journal.samples.keep_birth(topic, payload, received)
        return self.decoder.decode(topic, payload, received)

    def keep_message_count(self) -> None:
        if self.decoder.sparkplug and (count := json.dumps(asdict(self.decoder.sparkplug.count))) != self._kept_count:
            self.samples.keep_message_count(count)
            self._kept_count = count

    def known_until(self, latest: float, now: float | None) -> float:
        """Return until when the samples up to `latest` tell the load. On the wall clock a power holds until `now`."""
        times = [time for time, _ in self.samples.before(latest + 1, NEIGHBOURS)]
        if len(times) < (2 if self.spec.kind == "energy" and not self.spec.hold else 1):
            return -math.inf  # one sample of energy does not say of how long
        if now is None or self.spec.kind != "power":
            return times[-1]
        return max(times[-1], min(times[-1] + (self.spec.hold or self._usual_hold(times)), now))

    def affected_stretch(self, start: float, stop: float) -> tuple[float, float]:
        """Return the stretch that new samples from `start` to `stop` bear on. A counter's stray shows only later."""
        count = 1 if self.spec.kind == "power" else OTHER_VALUES + 1 if self._is_counter else 3
        before, after = self.samples.before(start, count), self.samples.starting_at(stop + 0.05, count)
        if self._is_counter:
            before, after = self._with_other_values(before, self.samples.between(start, stop + 0.05), after, count)
        return before[0][0] if before else start - SLOWEST_PACE, after[-1][0] if after else math.inf

    def means(self, starts: range) -> list[float]:
        samples, hold, is_plain = self._samples_for(starts)
        if is_plain and len(samples) * len(starts) <= FEW:
            return few_slot_means(samples, self.spec.kind, starts, hold)
        means: list[float] = slot_means(*_columns(samples), self.spec.kind, starts, starts.step, hold).tolist()
        return means

    def spans(self, starts: range) -> Spans:
        """Return the meter's power within those slots, before any mean is taken."""
        samples, hold, _ = self._samples_for(starts)
        return spans_of(*_columns(samples), self.spec.kind, starts.step, hold)

    def _samples_for(self, starts: range) -> tuple[list[StoredSample], float, bool]:
        """Return the samples that bear on the slots, how long each holds, and if `few_slot_means` can take them."""
        start, stop = starts[0], starts[-1] + starts.step
        before, after = self.samples.before(start, NEIGHBOURS), self.samples.starting_at(stop, NEIGHBOURS)
        within = self.samples.between(start, stop)
        samples = before + within + after
        usual_hold = self._usual_hold([time for time, _ in samples])
        hold = self.spec.hold or usual_hold
        if self._is_counter:
            before, after = self._with_other_values(before, within, after, NEIGHBOURS)
            return before + within + after, hold, False
        if self.holds and samples and (lapses := self._journal.lapses.touching(samples[0][0], stop)):
            ends = self._ends_in_lapses(_columns(samples)[0], lapses, usual_hold)
            return samples + [(end, None) for end in ends], hold, False
        return samples, hold, True

    def in_doubt_since(self) -> float:
        """Return when a counter fell, if it has stood still since. Only its next move tells a reset from a stray."""
        if self._is_counter:
            for last in self.samples.other_values((math.inf, None), 1):
                for time, value in self.samples.other_values(last, 1):
                    if last[1] == 0 or (value or 0) > (last[1] or 0):
                        return time
        return math.inf

    def stands_still(self, least: float, since: int) -> bool:
        """Tell whether all its samples since that slot have one value, which gives a load of at least that size."""
        last, first = self.samples.before(math.inf, 1), self.samples.before(since, 1)
        if not first or first[0][1] != last[0][1]:
            return False
        has_moved = any(time >= since for time, _ in self.samples.other_values(last[0], 1))
        slots = range(since, since + SLOWEST_PACE, self._journal.step)
        return not has_moved and any(abs(load) >= least for load in self.means(slots))

    def _with_other_values(
        self, before: list[StoredSample], within: list[StoredSample], after: list[StoredSample], full: int
    ) -> tuple[list[StoredSample], list[StoredSample]]:
        """A file shows a counter's whole path. So look past a value that it keeps for longer than `full` samples."""
        if len(after) == full and len(_values_of(after)) <= OTHER_VALUES:
            after = after + self.samples.other_values(after[-1], OTHER_VALUES, later=True)
        moves = len(_values_of(before + within + after)) > 1
        if moves and len(before) == full and len(_values_of(before)) <= OTHER_VALUES:
            before = self.samples.other_values(before[0], OTHER_VALUES)[::-1] + before
        return before, after

    def _ends_in_lapses(self, times: Floats, lapses: list[tuple[float, float]], usual_hold: float) -> Floats:
        """Find where values stop holding because we may have missed the next. A sample still holds for its usual time.

        But one of a sender that tells only of changes says nothing of the time after we last heard it.
        """
        ends, following = np.full(len(times), np.inf), np.append(times[1:], np.inf)
        for first, last in lapses:
            at_once = (times <= first) & (self.spec.preset in ON_CHANGE_PRESETS)
            end = np.where(at_once, first, np.maximum(times + usual_hold, first))
            ends = np.where(times <= last, np.minimum(ends, end), ends)
        return ends[ends < following]

    def _usual_hold(self, times: list[float]) -> float:
        step = self._journal.step
        pace = min(pace_of(times, step), SLOWEST_PACE)
        return pace if self.spec.kind == "energy" else max(pace, step)


def pace_of(times: list[float], default: float) -> float:
    """Return the usual spacing, or the shorter one of which it is a multiple if many samples have been lost."""
    spacings: list[float] = sorted(map(sub, times[1:], times))
    if not spacings:
        return default
    short, usual = spacings[len(spacings) // 8], spacings[(len(spacings) - 1) // 2]
    multiple = round(usual / short)
    return short if short >= 60 and multiple >= 2 and abs(usual / short / multiple - 1) < 0.02 else usual


def _columns(samples: list[StoredSample]) -> tuple[Floats, Floats]:
    times, values = np.array(samples, dtype=np.float64).reshape(-1, 2).T
    return times, values


def _values_of(samples: list[StoredSample]) -> set[float]:
    return {value for _, value in samples if value is not None}
