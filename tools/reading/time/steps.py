"""Find the step between a file's stamps: it may be fixed, change once in a while, or be absent."""

import numpy as np

from feedercast.edge.slots import Floats
from feedercast.tools.reading.columns.cells import blocks
from feedercast.tools.reading.options import STEP_MINUTES

STEPS = tuple(60 * minutes for minutes in (1, 2, 3, 4, *STEP_MINUTES))
JITTER = 0.05  # of a step: a logger that writes at 00:15:02 means 00:15
RUN = 24  # this many equal, longer gaps in a row are another step, not lost readings


def is_increasing(times: Floats) -> bool:
    return bool(np.all(times[1:] > times[:-1]))


def sorted_unique(times: Floats) -> Floats:
    """Sort the finite times and drop repeats. Most files are so already, and are not copied."""
    if len(times) > 1 and is_increasing(times):
        return times
    return np.unique(times[np.isfinite(times)])


def step_of(times: Floats) -> int | None:
    """Find the finest step, up to an hour, on whose grid nearly all of these rising times lie."""
    gaps = np.diff(times).astype(np.float32)
    for step in STEPS:
        adjacent = np.sum(np.abs(gaps - step) <= 2 * JITTER * step)
        if adjacent >= max(1, min(0.05 * len(gaps), 2 * RUN)):
            on_grid = np.isfinite(snapped(times, step)).mean() >= 0.98
            # Changes that are logged to the minute lie on a grid too, but at no steady pace.
            if on_grid and (step >= 300 or np.mean(np.abs(np.diff(gaps)) < 2 * JITTER * step) > 0.5):
                return step
    return None


def snapped(times: Floats, step: int) -> Floats:
    """Round the times to the grid that most of them lie on. Those that are off it become NaN."""
    if len(times) and times[0] % 60 == 0 and np.all(np.diff(times) == step):  # as in most files
        return times
    counts = np.zeros(step // 60, int)  # of the times at each minute of a step
    for rows in blocks(len(times)):
        minutes = np.round(times[rows][np.isfinite(times[rows])] / 60).astype(np.int64)
        counts += np.bincount(minutes % len(counts), minlength=len(counts))
    phase, nearest = 60 * int(counts.argmax()), np.empty(len(times))
    for rows in blocks(len(times)):
        rounded = np.round((times[rows] - phase) / step) * step + phase
        nearest[rows] = np.where(np.abs(times[rows] - rounded) <= JITTER * step, rounded, np.nan)
    return times if np.array_equal(nearest, times) else nearest


def lengths_of(times: Floats, step: int, marks: str) -> Floats:
    """Give the seconds that each row stands for. An archive may be hourly at first and quarter-hourly later."""
    gaps = np.diff(times)
    edges = np.flatnonzero(np.concatenate([[True], gaps[1:] != gaps[:-1], [True]])) if len(gaps) else np.zeros(1, int)
    runs = np.diff(edges)
    is_steady = (runs >= RUN) & np.isin(gaps[edges[:-1]], STEPS)
    if np.all(gaps[edges[:-1]][is_steady] == step):
        return np.broadcast_to(float(step), len(times))
    steady = np.repeat(is_steady, runs)
    before, after = (np.pad(np.where(steady, gaps, 0), side) for side in ((1, 0), (0, 1)))
    own, other = (before, after) if marks == "end" else (after, before)
    gap = np.pad(gaps, (1, 0) if marks == "end" else (0, 1), constant_values=np.inf)
    # The row that closes a run is like the rest of it, as far as its own gap allows.
    return np.where(own > 0, own, np.maximum(np.minimum(other, gap), step))
