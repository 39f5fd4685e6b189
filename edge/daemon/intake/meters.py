"""Combine a site's meters, and turn closed slots into readings."""

import math
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from feedercast.edge.bundle import Bundle
from feedercast.edge.congestion.judge import LOOK_BACK
from feedercast.edge.daemon.intake.meter import Meter
from feedercast.edge.daemon.intake.meter_check import STUCK, STUCK_HOURS
from feedercast.edge.payloads import MeterSpec
from feedercast.edge.record.journal import Journal
from feedercast.edge.slots import span_means
from feedercast.edge.spans import formed
from feedercast.edge.times import FAR
from feedercast.kernels.codes import DAY, HOUR

SMALL_PART = 0.1  # of the site's peak; a meter that gives less may really be that of a constant load


class Closing(NamedTuple):
    """This tells what has changed among the readings."""

    written: list[int]
    loads: list[float]  # the loads of the written slots
    withdrawn: list[int]
    closed_until: int | None
    has_advanced: bool


class Meters:
    """The site's load is the sum of its meters. A slot that any of them lacks is missing: a part is not the load."""

    def __init__(self, journal: Journal, bundle: Bundle, specs: tuple[MeterSpec, ...]) -> None:
        self.each = [Meter(journal, spec, place, bundle.unit) for place, spec in enumerate(specs)]
        self.keys = [meter.samples.meter for meter in self.each]
        self._journal = journal
        self._bundle = bundle
        self._news: dict[Meter, tuple[float, float]] = {}  # from the first new sample to the last
        self._to_reconsider: list[tuple[float, float]] = []
        self._settled: tuple[int, int | None] | None = None  # the clock's slot and `closed_until`, at the last look
        self._rewound_to = FAR
        # Readings that other meters gave must not be worked out again from these.
        recorded = set(journal.samples.meters())
        if not recorded >= set(self.keys):
            journal.seal()
        for former in recorded - set(self.keys):
            journal.seal(stop=int(journal.samples.of(former).before(math.inf, 1)[0][0]) + DAY)

    def add(self, meter: Meter, time: float, value: float, corrects: bool = True) -> bool:
        if not meter.samples.write(time, value, corrects):
            return False
        first, last = self._news.get(meter, (math.inf, -math.inf))
        self._news[meter] = min(first, time := round(time, 1)), max(last, time)
        return True

    def reconsider(self, start: float, stop: float) -> None:
        self._to_reconsider.append((start, stop))

    def stuck_part(self) -> str | None:
        """Name one of several meters that is stuck. The others keep the site's load moving, so that cannot show it."""
        if len(self.each) == 1 or not (least := SMALL_PART * self._bundle.peak):
            return None
        since = (self._journal.closed_until or 0) - STUCK_HOURS * HOUR
        stuck = (meter for meter in self.each if meter.stands_still(least, since))
        return next((f"the meter on {meter.spec.topic} {STUCK}" for meter in stuck), None)

    def least_loads(self, now: int) -> list[tuple[int, float]]:
        """Give the least load of the last day's unread slots. One phase over the limit is an overload anyway.

        A sum has no such bound, since the meter that is silent may be a generator's.
        """
        if len({meter.spec.formula for meter in self.each}) > 1 or self.each[0].spec.formula is None:
            return []
        stop, step = self._bundle.slot_start(now), self._journal.step
        gaps = (range(*span, step) for span in self._journal.unread_spans(stop - LOOK_BACK, stop))
        pairs = (pair for starts in gaps for pair in zip(starts, next(self._terms(starts, least=True)), strict=True))
        return [(time, load) for time, load in pairs if math.isfinite(load)]

    def close_slots(self, latest: float, now: float | None) -> Closing:
        """Work out each slot that is newly complete or has new samples."""
        closed_before, slot = self._journal.closed_until, None if now is None else self._bundle.slot_start(now)
        if not (self._news or self._to_reconsider) and (slot, closed_before) == self._settled:
            return Closing([], [], [], closed_before, False)
        try:
            for meter in self.each:
                meter.samples.cache_newest()
            closing = self._close_slots(latest, now, closed_before)
        finally:
            for meter in self.each:
                meter.samples.drop_cache()
        self._settled = None if slot is None else (slot, closing.closed_until)
        fresh = [time for time in closing.written + closing.withdrawn if time >= (self._bundle.history_end or 0)]
        # After one rewind no state lies beyond the closed slots, so none has seen a slot that closes only now.
        if fresh and min(fresh) < max(closed_before or FAR, self._rewound_to):
            self._journal.rewind(min(fresh))
            self._rewound_to = min(fresh)
        return closing

    def _close_slots(self, latest: float, now: float | None, closed_before: int | None) -> Closing:
        news, stretches, self._news, self._to_reconsider = self._news, self._to_reconsider, {}, []
        journal, slot_start = self._journal, self._bundle.slot_start
        known_until = min([meter.known_until(latest, now) for meter in self.each])
        if known_until == -math.inf:
            return Closing([], [], [], closed_before, False)
        closed = slot_start(math.floor(known_until))
        stretches += [meter.affected_stretch(*span) for meter, span in news.items()]
        if advances := closed_before is None or closed_before < closed:
            journal.close_until(closed)
            stretches += [] if closed_before is None else [(closed_before, closed)]
        closing = Closing([], [], [], closed if advances else closed_before, advances)
        for start, stop in _joined(stretches):
            if starts := range(slot_start(math.floor(start)), math.ceil(min(stop + 1, closed)), journal.step):
                loads, *others = self._terms(starts)
                for means in others:
                    loads = [load + mean for load, mean in zip(loads, means, strict=True)]
                self._write(starts, loads, closing)
        return closing

    def _terms(self, starts: range, *, least: bool = False) -> Iterator[list[float]]:
        """Yield the means of each lone meter, and of each formula. A formula is applied before its mean is taken."""
        for formula, meters in groupby(self.each, lambda meter: meter.spec.formula):
            if formula is None:
                yield from (meter.means(starts) for meter in meters)
            else:
                spans = formed(formula.function, [meter.spans(starts) for meter in meters], least=least)
                yield (formula.sign * span_means(spans, np.array(starts, float), starts.step)).tolist()

    def _write(self, starts: range, loads: list[float], closing: Closing) -> None:
        by_time = {time: load for time, load in zip(starts, loads, strict=True) if math.isfinite(load)}
        written = self._journal.write_readings(list(by_time), list(by_time.values()))
        closing.written.extend(written)
        closing.loads.extend([by_time[time] for time in written])
        if len(by_time) < len(starts):
            for unknown in (list(times) for known, times in groupby(starts, by_time.__contains__) if not known):
                closing.withdrawn.extend(self._journal.withdraw_readings(unknown[0], unknown[-1] + starts.step))


def _joined(stretches: list[tuple[float, float]]) -> list[tuple[float, float]]:
    """Sort the stretches, and join those that lie within two hours of each other."""
    joined: list[tuple[float, float]] = []
    for start, stop in sorted(stretches):
        if joined and start <= joined[-1][1] + 2 * HOUR:
            joined[-1] = joined[-1][0], max(stop, joined[-1][1])
        else:
            joined.append((start, stop))
    return joined
