"""Fill in inputs that are given less often than each slot. Weather is interpolated, and a price or a plan holds."""

import numpy as np

from feedercast.edge.times import LONGEST_BRIDGE
from feedercast.kernels.codes import NEVER
from feedercast.kernels.layout import Integers, Reals


def bridged(slots: Integers, values: Reals, step: int) -> tuple[Integers, Reals]:
    """Interpolate the slots between each two that are near enough. `values` is [slots, inputs], here and below."""
    gaps = np.diff(slots)
    spans = np.append(np.where((gaps > 1) & (gaps * step <= LONGEST_BRIDGE), gaps, 1), 1)[: len(slots)]
    if not (spans > 1).any():
        return slots, values
    row = np.repeat(np.arange(len(slots)), spans)
    into = np.arange(len(row)) - (spans.cumsum() - spans)[row]
    change = np.where(into[:, None] > 0, values[np.minimum(row + 1, len(slots) - 1)] - values[row], 0.0)
    return slots[row] + into, values[row] + change * (into / spans[row])[:, None]


def held(slots: Integers, values: Reals, first: int, count: int) -> tuple[Integers, Reals]:
    """Repeat each value through its interval, as far as that lies among the `count` slots from `first`."""
    order = np.argsort(slots, kind="stable")
    slots, gaps = slots[order], np.diff(np.unique(slots))
    if not (gaps > 1).any():
        return slots, values[order]
    start = int(slots[0]) if first == NEVER else max(int(slots[0]), first)
    every = np.arange(start, min(slots[-1] + gaps.min(), start + count))
    return every, values[order][np.searchsorted(slots, every, "right") - 1]
