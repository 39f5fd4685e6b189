"""A span is a value that holds for a time, such as a price, a plan or a dispatch. Files and messages share this."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from feedercast.edge.slots import Floats, Spans, span_means, usual_size
from feedercast.kernels.codes import HOUR

NO_END = 60.0 * 2**27  # in the year 2225
NO_SPANS: Spans = (np.empty(0), np.empty(0), np.empty(0))
# The load as it is rated, from a row for each argument: the worst phase either way, and √(P² + Q²) with the sign of P.
FORMULAS: dict[str, Callable[[Floats], Floats]] = {
    "max": lambda rows: np.where(-rows.min(axis=0) > rows.max(axis=0), rows.min(axis=0), rows.max(axis=0)),
    "apparent": lambda rows: np.where(rows[0] < 0, -1, 1) * np.hypot(*rows),
}


def joined(parts: Sequence[Spans]) -> Spans:
    starts, stops, values = (np.concatenate(column) for column in zip(*parts, strict=True))
    return starts, stops, values


def flattened(spans: Spans, *, adding: bool = False) -> Spans:
    """Sort the spans, and remove overlaps and NaN. In an overlap the later in the list counts, or they add up."""
    starts, stops, values = (column[~np.isnan(spans[2])] for column in spans)
    edges = np.unique(np.concatenate([starts, stops]))
    flat = np.full(max(len(edges) - 1, 0), np.nan)
    for first, last, value in zip(*np.searchsorted(edges, (starts, stops)).tolist(), values.tolist(), strict=True):
        flat[first:last] = np.nan_to_num(flat[first:last]) + value if adding else value
    return between_edges(edges, flat)


def clipped(spans: Spans, start: float, stop: float) -> Spans:
    inside = (spans[1] > start) & (spans[0] < stop)
    return np.maximum(spans[0][inside], start), np.minimum(spans[1][inside], stop), spans[2][inside]


def between_edges(edges: Floats, values: Floats) -> Spans:
    """Make spans from a value for each stretch between two edges. Equal neighbours merge, and NaN is left out."""
    firsts = np.flatnonzero(np.diff(values, prepend=np.nan) != 0)
    held = ~np.isnan(values[firsts])
    return edges[firsts][held], edges[np.append(firsts, len(values))[1:]][held], values[firsts][held]


def values_at(spans: Spans, times: Floats) -> Floats:
    """Return the value of flattened spans at each time, or NaN where there is none."""
    place = np.searchsorted(spans[0], times, "right") - 1
    return np.where(times < np.append(spans[1], -np.inf)[place], np.append(spans[2], np.nan)[place], np.nan)


def formed(function: str, parts: Sequence[Spans], *, least: bool = False) -> Spans:
    """Apply one of FORMULAS to flattened spans. The result is missing wherever any of them is.

    With `least`, a missing phase or Q counts as 0 instead. P must be there, since it gives the direction.
    """
    edges = np.unique(np.concatenate([column for part in parts for column in part[:2]]))
    rows = np.array([values_at(part, edges[:-1]) for part in parts])
    if least:
        np.nan_to_num(rows[1:] if function == "apparent" else rows, copy=False)
    return edges[:-1], edges[1:], FORMULAS[function](rows)


def implied_ends(starts: Floats, values: Floats, step: int, hold: float | None, *, sparse: bool) -> Floats:
    """Find the ends of ordered rows that state only a start. Each lasts until the next, but not through a hole.

    A `sparse` list may leave out the times at which it is zero: unless it holds a zero, it is no list of changes.
    """
    distinct, place = np.unique(starts, return_inverse=True)
    gaps = np.diff(distinct, append=np.inf)
    shortest, usual = float(gaps.min()), usual_size(gaps[:-1])
    pace = shortest if shortest <= HOUR or (not sparse and len(gaps) > 1) else step
    if hold or (sparse and not np.any(values == 0)):
        lengths = np.minimum(gaps, hold or pace)
    elif usual <= HOUR and np.mean(gaps[:-1] == usual) > 2 / 3:
        lengths = np.where(gaps > HOUR, usual, gaps)
    else:
        lengths = np.append(gaps[:-1], pace)
    return np.asarray(starts + lengths[place])


def held_in_slots(spans: Spans, slots: Floats, step: int, *, as_angle: bool = False) -> Floats:
    """Average flattened spans over each slot, with NaN if they cover less than half of it. Angles are in degrees."""
    if not as_angle:
        return span_means(spans, slots, step)
    east, north = (span_means((*spans[:2], part(np.radians(spans[2]))), slots, step) for part in (np.sin, np.cos))
    return np.asarray(np.round(np.degrees(np.arctan2(east, north)), 9) % 360)


def amounts_in_slots(spans: Spans, slot_starts: ArrayLike, step: int) -> Floats:
    """Average flattened spans over each slot, counting zero where there is none."""
    slots = np.asarray(slot_starts, float)
    if not len(spans[0]) or not len(slots):
        return np.zeros(len(slots))
    edges = np.unique(np.concatenate([*spans[:2], slots[:1], slots[-1:] + step]))
    return span_means((edges[:-1], edges[1:], np.nan_to_num(values_at(spans, edges[:-1]))), slots, step)
