"""Lay out the slots of a history, and find the mean load in each."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from feedercast.edge.errors import DataError
from feedercast.edge.slots import JITTER, Floats, Spans, counter_spans, net_spans, span_means, usual_spacing
from feedercast.edge.spans import held_in_slots
from feedercast.edge.times import zone_named
from feedercast.kernels.codes import HOUR
from feedercast.tools.reading.columns.cells import BLOCK_ROWS
from feedercast.tools.reading.load.bad_values import without_leaps
from feedercast.tools.reading.load.series import ON_CHANGE_HOLD, USUAL_STEP, ZERO_HOLD, Load, is_near_zero
from feedercast.tools.reading.options import STEP_MINUTES, ReadOptions
from feedercast.tools.reading.time.clock import wall_times
from feedercast.tools.reading.time.rows import YEAR
from feedercast.tools.wording.notes import counted, lasting, moment

MAX_YEARS = 40
MARGIN = 2**13  # rows on either side of a block, from which a register's strays are told


def step_for(name: str, load: Load, options: ReadOptions) -> int:
    """Take the user's step, or else the file's own: the longest, if it has several that matter."""
    if load.step is None:
        spacing = usual_spacing(load.times, HOUR)
        own = next((step for step in (USUAL_STEP, 1800) if spacing <= 1.1 * step), HOUR)
        finest = 0 if load.on_change else spacing / 1.1
    else:
        lengths = pd.unique(load.lengths)
        own = int(max(one for one in lengths if one * np.sum(load.lengths == one) > 0.1 * load.lengths.sum()))
        finest = load.step
    if options.step and 60 * options.step < finest:
        raise DataError(
            f"{name}: slots of {options.step} minutes are finer than its rows: train with --step {own // 60} or more"
        )
    return 60 * options.step if options.step else own if own // 60 in STEP_MINUTES else USUAL_STEP


def slots_for(name: str, loads: Sequence[Load], step: int, options: ReadOptions) -> Floats:
    """The slots start where the first load's rows do, if those are a slot long, and else from local midnight."""
    span = np.sort([load.times[[0, -1]] for load in loads], axis=None)
    check_span(name, span)
    load, first = loads[0], span[:1]
    if load.step and np.any(load.lengths == step):
        phase = float(load.times[np.argmax(load.lengths == step)])
    else:
        phase = np.floor(first[0]) - wall_times(first, zone_named(options.timezone or "UTC"))[0]
    end = max(map(end_of, loads))
    return np.arange(first[0] - (first[0] - phase) % step, end - step + 1, step, dtype=np.float64).round()


def end_of(load: Load) -> float:
    """A last slot in which the rows stop is incomplete."""
    last = load.lengths[-1] if load.step else min(load.lengths[-1], usual_spacing(load.times, 0))
    return float(load.times[-1] + (last if load.kind == "power" and not load.on_change else 0))


def check_span(name: str, times: Floats) -> None:
    if times[-1] - times[0] > MAX_YEARS * YEAR:
        span = f"{moment(times[0])} to {moment(times[-1])}"
        raise DataError(f"{name}: the rows span over {MAX_YEARS} years, from {span}: remove the oldest or wrong ones")


def load_in_slots(load: Load, slots: Floats, step: int, notes: list[str]) -> Floats:
    if not len(slots):
        return slots
    if load.kind == "counter" and (falls := int(np.sum(np.diff(load.values[np.isfinite(load.values)]) < 0))):
        notes.append(f"the counter falls {counted(falls, 'time')}: a reset, a rollover or a stray value is not load")
    if load.kind == "power" and load.step and (coarse := int(np.sum(load.lengths > step))):
        notes.append(f"left out {counted(coarse, 'row')} longer than a slot of {lasting(step)}: see --step")
        load = load.only(load.lengths <= step)
    power = blockwise(load.times, slots, lambda rows, own: span_means(spans_of(load.only(rows), step), own, step))
    return power if load.kind == "power" else without_leaps(power, slots, notes)


def spans_of(load: Load, step: int) -> Spans:
    """Give the stretches of time over which the power is known. A register's lie between its readings."""
    if load.kind == "power":
        return load.times, np.minimum(load.times + load.lengths, np.append(load.times[1:], np.inf)), load.values
    spans = counter_spans if load.kind == "counter" else net_spans
    if not load.on_change:  # half a slot bridges no lost reading, which would spread later load over earlier slots
        return spans(load.times, load.values, step / 2)
    begin, end, power = spans(load.times, load.values, ZERO_HOLD)
    # A daily counter that is silent until its reset has stood still.
    power[np.isnan(power) & (end - begin > HOUR) & np.isin(end, load.times[load.values == 0])] = 0
    longest = np.where(is_near_zero(power), ZERO_HOLD, (1 + JITTER) * ON_CHANGE_HOLD)
    return begin, end, np.where(end - begin > longest, np.nan, power)


def spans_in_slots(spans: Spans, slots: Floats, step: int, as_angle: bool = False) -> Floats:
    begin, end, values = spans

    def means(rows: slice, own: Floats) -> Floats:
        return held_in_slots((begin[rows], end[rows], values[rows]), own, step, as_angle=as_angle)

    return blockwise(begin, slots, means)


def blockwise(times: Floats, slots: Floats, means: Callable[[slice, Floats], Floats]) -> Floats:
    """Average a block of rows at a time, since averaging takes many times the rows' memory."""
    cuts = np.unique([0, *np.searchsorted(slots, times[BLOCK_ROWS::BLOCK_ROWS]), len(slots)])
    rows = [*np.searchsorted(times, slots[cuts[:-1]]), len(times)]
    blocks = zip(pairwise(cuts), pairwise(rows), strict=True)
    return np.concatenate(
        [
            means(slice(max(0, first - MARGIN), last + MARGIN), slots[start:end])
            for (start, end), (first, last) in blocks
        ]
    )


def table_of(columns: dict[str, Floats], slots: Floats, step: int) -> pd.DataFrame:
    start = pd.Timestamp(int(slots[0]), unit="s", tz="UTC")
    return pd.DataFrame(
        columns, pd.date_range(start, periods=len(slots), freq=f"{step // 60}min", name="time", unit="us")
    )
