"""Readings at any pace become one mean a slot, weighted by time. Files and live meters go through the same code."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from feedercast.kernels.codes import HOUR

Floats = NDArray[np.float64]
Spans = tuple[Floats, Floats, Floats]  # begin, end and mean power of stretches that are in order and do not overlap

POWER_KINDS = ("power", "mean")
KINDS = (*POWER_KINDS, "energy", "counter", "net-counter")
LEAST_COVER = 0.5  # share of a slot that readings must cover
JITTER = 1.5  # a gap this many times the expected one means that a reading was lost
NEIGHBOURS = 8  # samples either side of a stretch that are needed to tell a meter's pace and a counter's strays
MOST_STALE = 4  # stale values of a counter in a row
LEAP = 50  # times a counter's usual rate: no load does that, a changed or garbled register does
# Where registers roll over: decimal dials, and 16 or 32 bits counted in any decimal unit.
ROLLOVERS = np.sort(np.outer([1e6, 2.0**16, 2.0**31, 2.0**32], 10.0 ** np.arange(-6, 7)), axis=None)


def slot_means(
    times: ArrayLike, values: ArrayLike, kind: str, slot_starts: ArrayLike, step: int, hold: float | None = None
) -> Floats:
    """Return the mean power in each slot, or NaN where the readings cover less than half of it.

    Times are seconds, in any order; of two readings with one stamp the later in the list counts. NaN is missing.
    `slot_starts` rise. Energy is in the unit of power times hours.

    power        holds from its stamp to the next, for at most `hold` seconds
    mean         is the power of the interval that ends at its stamp; after a lost reading, of `hold` seconds
    energy       was used in such an interval
    counter      a register that only rises; it may reset, roll over or stray, so pass a few readings either side
    net-counter  import less export: a register that falls too

    `hold` defaults to the readings' usual spacing, and except for energy to at least one slot.

    >>> slot_means([0, 225, 900], [10, 50, 7], "power", [0, 900, 1800], 900).tolist()
    [40.0, 7.0, nan]
    """
    starts = np.asarray(slot_starts, dtype=np.float64)
    if not len(starts):
        return np.empty(0)
    return span_means(spans_of(times, values, kind, step, hold), starts, step)


def spans_of(times: ArrayLike, values: ArrayLike, kind: str, step: int, hold: float | None) -> Spans:
    """Return the power that those readings stand for, stretch by stretch. See `slot_means`."""
    stamps, readings = in_order(times, values)
    if not len(stamps):
        return stamps, stamps, readings
    if hold is None:
        usual = usual_spacing(stamps, step)
        hold = usual if kind == "energy" else max(usual, step)
    by_kind = dict(zip(KINDS, (power_spans, mean_spans, energy_spans, counter_spans, net_spans), strict=True))
    return by_kind[kind](stamps, readings, hold)


def few_slot_means(
    samples: Sequence[tuple[float, float | None]], kind: str, slot_starts: range, hold: float
) -> list[float]:
    """Give exactly what `slot_means` does, except for counters, in a tenth of its time for a few samples.

    The samples' times rise, and their values are finite or None.
    """
    spans, last = [], len(samples) - 1
    for place, (time, value) in enumerate(samples):
        if value is None:
            continue
        if kind == "power":
            begin, end = time, min(samples[place + 1][0] if place < last else math.inf, time + hold)
        else:
            begin, end = samples[place - 1][0] if place else -math.inf, time
            begin = time - hold if time - begin > JITTER * hold else begin
        if end > slot_starts.start and begin < end:
            spans.append((begin, end, value * (HOUR / (end - begin)) if kind == "energy" else value))
    means = []
    for start in slot_starts:
        stop, covered, mean, pieces = start + slot_starts.step, 0.0, 0.0, []
        for begin, end, power in spans:
            if begin < stop and end > start:
                pieces.append((power, seconds := min(end, stop) - max(begin, start)))
                covered += seconds
        for power, seconds in pieces:  # not `sum`, which rounds otherwise from Python 3.12 on
            mean += power * (seconds / covered)
        means.append(mean if covered >= LEAST_COVER * slot_starts.step else math.nan)
    return means


def in_order(times: ArrayLike, values: ArrayLike) -> tuple[Floats, Floats]:
    """Sort by time, and keep the last reading of each stamp. Infinity becomes NaN."""
    stamps, last = np.unique(np.asarray(times, dtype=np.float64)[::-1], return_index=True)
    readings = np.asarray(values, dtype=np.float64)[::-1][last]
    return stamps, np.where(np.isfinite(readings), readings, np.nan)


def usual_spacing(times: Floats, default: float) -> float:
    return usual_size(np.diff(times), default)


def usual_size(values: Floats, default: float = np.inf) -> float:
    """Return the median size of the values that are not zero: the lower median, since faults only enlarge them."""
    sizes = np.sort(np.abs(values[np.abs(values) > 0]))
    return float(sizes[(len(sizes) - 1) // 2]) if len(sizes) else default


def span_means(spans: Spans, starts: Floats, step: int) -> Floats:
    """Cut the spans at the slots' edges and average the pieces. No running sum: rounding stays in its slot."""
    known = np.isfinite(spans[2])
    begin, end, power = (part[known] for part in spans)
    if not len(power):
        return np.full(len(starts), np.nan)
    edges = np.sort(np.concatenate([begin, end, starts, starts + step]))
    left, seconds = edges[:-1], np.diff(edges)
    span = np.searchsorted(begin, left, side="right") - 1
    slot = np.searchsorted(starts, left, side="right") - 1
    inside = (seconds > 0) & (span >= 0) & (slot >= 0) & (left < end[span]) & (left < starts[slot] + step)
    span, slot, seconds = span[inside], slot[inside], seconds[inside]
    covered = np.bincount(slot, seconds, len(starts))
    means = np.bincount(slot, power[span] * (seconds / covered[slot]), len(starts))
    return np.where(covered >= LEAST_COVER * step, means, np.nan)


def power_spans(times: Floats, power: Floats, hold: float) -> Spans:
    return times, np.minimum(np.append(times[1:], np.inf), times + hold), power


def mean_spans(times: Floats, power: Floats, interval: float) -> Spans:
    """After a lost message the next one still tells only of its own interval."""
    previous = np.append(-np.inf, times[:-1])
    return np.where(times - previous > JITTER * interval, times - interval, previous), times, power


def energy_spans(times: Floats, energy: Floats, interval: float) -> Spans:
    begin, _, _ = mean_spans(times, energy, interval)
    return begin, times, energy * (HOUR / (times - begin))


def counter_spans(times: Floats, counts: Floats, hold: float) -> Spans:
    times, counts = times[~np.isnan(counts)], counts[~np.isnan(counts)]
    kept = ~strays(counts)
    times, counts = times[kept], unfrozen(times[kept], counts[kept])
    energy, seconds = np.diff(counts), np.diff(times)
    for fall in np.flatnonzero(energy < 0):
        before = energy[fall - 1] / seconds[fall - 1] if fall else np.nan
        energy[fall] = across_rollover(counts[fall], counts[fall + 1], expected=before * seconds[fall])
    return register_spans(times, counts, energy, hold)


def net_spans(times: Floats, counts: Floats, hold: float) -> Spans:
    # A true zero is dropped with the stray ones: the next difference holds its energy.
    kept = ~np.isnan(counts) & (counts != 0)
    times, counts = times[kept], counts[kept]
    # If only one of its registers strays, the net leaps out and straight back.
    moves = np.diff(counts)
    out_and_back = np.abs(moves[:-1]) > LEAP * np.maximum(np.abs(moves[:-1] + moves[1:]), usual_size(moves))
    times, counts = (np.delete(part, np.flatnonzero(out_and_back) + 1) for part in (times, counts))
    return register_spans(times, counts, np.diff(counts), hold)


def register_spans(times: Floats, counts: Floats, energy: Floats, hold: float) -> Spans:
    """Take the power from a register's differences. It is unknown across a long silence and across a leap."""
    seconds = np.diff(times)
    power = energy * (HOUR / seconds)
    leaps = (np.abs(power) > LEAP * usual_size(power)) & (np.abs(energy) > 0.1 * np.abs(counts[1:]))
    # One lost reading costs a counter nothing, so it may be silent for twice as long.
    return times[:-1], times[1:], np.where(leaps | (seconds > (1 + JITTER) * hold), np.nan, power)


def strays(counts: Floats) -> NDArray[np.bool_]:
    """Mark the readings that leave a rising counter's path, while the next one is back on it.

    Up to MOST_STALE values in a row may be stale. A register that starts again from nearly zero is not.
    """
    changed = np.diff(counts, prepend=np.nan) != 0
    levels = counts[changed]
    before, level, after = levels[:-2], levels[1:-1], levels[2:]
    stray = np.zeros(len(levels), dtype=np.bool_)
    stray[1:-1] = (after >= before) & ((level < before) | (level > after))
    for fall in np.flatnonzero(levels[1:] < levels[:-1]) + 1:
        top, following = levels[fall - 1], levels[fall : fall + MOST_STALE + 1]
        stale = int(np.argmax(following >= top))  # 0 if it does not come back
        stray[fall : fall + stale] |= bool(following[:stale].min(initial=top) > top / 4)
    return np.asarray(stray[np.cumsum(changed) - 1])


def unfrozen(times: Floats, counts: Floats) -> Floats:
    """Draw a line through up to MOST_STALE repeated values, if the next shows that the load had gone on as before."""
    moves = np.flatnonzero(np.diff(counts)) + 1
    last, following = moves[:-1], moves[1:]
    before = (counts[last] - counts[last - 1]) / (times[last] - times[last - 1])
    across = (counts[following] - counts[last]) / (times[following] - times[last])
    has_caught_up = (following - last <= MOST_STALE + 1) & (np.abs(across - before) < 0.25 * before)
    moves_so_far = np.searchsorted(moves, np.arange(len(counts)), "right")
    is_frozen = np.concatenate([[False], has_caught_up, [False]])[moves_so_far]
    is_frozen[moves] = False
    return np.interp(times, times[~is_frozen], counts[~is_frozen]) if is_frozen.any() else counts


def across_rollover(before: float, after: float, expected: float) -> float:
    """Return the energy across a fall if the register was about to roll over, or NaN if it was reset."""
    above = ROLLOVERS[before < ROLLOVERS]
    energy = float(above[0] - before + after) if len(above) else np.nan
    return energy if 0 <= energy <= min(3 * expected, 0.05 * before) and expected > 0 else np.nan
