"""Note what looks wrong in a history. Nothing is changed here: the forecaster judges each reading in its turn."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from feedercast.edge.slots import Floats
from feedercast.kernels.codes import HOUR
from feedercast.tools.wording.notes import counted, lasting, moment

FLAT_HOURS = 20  # longer than any night of a solar farm
FLAT_SHARE = 0.03  # of the usual range in that time: room for noise in the last digit
SPIKE = 10  # times what 99% of the readings stay under


def faults_in(load: Floats, slots: Floats, step: int) -> list[str]:
    is_past = np.logical_or.accumulate(np.isfinite(load)[::-1])[::-1]  # later rows hold the coming weather
    return [
        *note_stretches(np.isnan(load) & is_past, slots, step, "the load is missing"),
        *note_stretches(
            flat_hours(load, step), slots[:: HOUR // step], HOUR, "the load is flat, as from a dead meter,"
        ),
        *note_spikes(load, slots),
    ]


def note_stretches(marked: NDArray[np.bool_], times: Floats, step: int, what: str) -> list[str]:
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False))
    starts, lengths = edges[::2], np.diff(edges)[::2] * step
    if not len(starts):
        return []
    longest = f"for {lasting(lengths.max())} from {moment(times[starts[lengths.argmax()]])}"
    others = f", and {counted(len(starts) - 1, 'other time')} for {lasting(lengths.sum() - lengths.max())} in all"
    return [f"{what} {longest}{others if len(starts) > 1 else ''}"]


def flat_hours(load: Floats, step: int) -> NDArray[np.bool_]:
    """Find the hours in a stretch that hardly moves, at a site that usually does."""
    hours = np.pad(load, (0, -len(load) % (HOUR // step)), mode="edge").reshape(-1, HOUR // step).T.copy()
    if hours.shape[1] < 2 * FLAT_HOURS:
        return np.zeros(0, dtype=bool)
    windows = hours.shape[1] - FLAT_HOURS + 1
    highs = sliding_window_view(hours.max(axis=0), windows).max(axis=0)
    lows = sliding_window_view(hours.min(axis=0), windows).min(axis=0)
    ranges = highs - lows
    known = np.isfinite(ranges)
    if not known.any():
        return np.zeros(0, dtype=bool)
    # Against their own level too, so that days in kW are not flat beside days in W.
    steady = (ranges < 2 * FLAT_SHARE * np.abs(highs)) | (highs * lows <= 0)
    flat = steady & (ranges < FLAT_SHARE * np.quantile(ranges[known], 0.75))
    return np.convolve(flat, np.ones(FLAT_HOURS)) > 0


def note_spikes(load: Floats, slots: Floats) -> list[str]:
    sizes = np.abs(load)
    usual = np.quantile(sizes[np.isfinite(sizes)], 0.99)
    found = np.flatnonzero(sizes > SPIKE * usual)
    if not len(found) or usual == 0:
        return []
    example = f"{load[found[0]]:g} at {moment(slots[found[0]])}"
    return [f"{counted(len(found), 'spike')} of over {SPIKE} times the usual peak, such as {example}"]
