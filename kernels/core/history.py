"""The history holds the last days slot by slot, and the usual day holds their running mean.

The history is laid out by the local clock, so "the same time last week" is always 7 days of columns back. The hour that
autumn repeats is written twice, and the hour that spring skips is filled from the slot after it.
"""

import math
from typing import NamedTuple

from feedercast.kernels.codes import LAPSE_DAYS
from feedercast.kernels.compiler import independent_range, inner_kernel, kernel, view_kernel
from feedercast.kernels.core.calendar import Moment
from feedercast.kernels.layout import (
    FIRST_RESIDUAL,
    LOAD,
    MEASURED,
    USUAL_DAYS,
    USUAL_ERROR,
    USUAL_LOAD,
    Long,
    Model,
    Reals,
    State,
    Table,
    Work,
)

USUAL_DAYS_KEPT = 5.5  # the usual day is an exponential mean over about this many
OWN_HOUR_SHARE = 0.9  # the rest of the usual error is the whole day's, so that a quiet night does not seem exact
LEAST_ERROR = 0.01  # scales


class RecentDays(NamedTuple):
    """This is the state's whole history, or a forecast's copy of its last days, which goes on into the future."""

    rows: Table
    start: int  # its first column


@kernel
def drop_oldest(model: Model, history: Table, columns: Long) -> None:
    """Move every row back by that many columns."""
    kept = int(max(model.columns - columns, 0))
    for row in range(model.rows):
        values, newer = history[row], history[row, model.columns - kept :]
        for column in range(kept):
            values[column] = newer[column]
        for column in range(kept, model.columns):
            values[column] = math.nan if row < FIRST_RESIDUAL else 0.0


@kernel
def has_lapsed(model: Model, state: State) -> bool:
    """Tell whether the last good reading is too old to build on."""
    return bool(state.clock.next - state.clock.good_until > LAPSE_DAYS * model.per_day)


@kernel
def open_window(model: Model, state: State, work: Work) -> None:
    """Copy what a forecast has to carry forward through slots that are not measured yet."""
    copied = (model.shape.past_days + 1) * model.per_day - model.window_start
    for row in range(model.rows):
        source, target = state.history[row, model.window_start :], work.history[row]
        for column in range(copied):
            target[column] = source[column]
    for i in range(len(state.smoothed)):
        work.smoothed[i] = state.smoothed[i]


@view_kernel
def past_from(state: State, window: RecentDays, row: int, column: int) -> Reals:
    """Return the row from that column on. It is valid to the end of that column's day."""
    return window.rows[row, column - window.start :] if column >= window.start else state.history[row, column:]


@inner_kernel
def past_at(state: State, window: RecentDays, row: int, column: int) -> float:
    return float(window.rows[row, column - window.start] if column >= window.start else state.history[row, column])


@inner_kernel
def record(model: Model, window: RecentDays, now: Moment, measured: float, load: float, outputs: Reals) -> None:
    """Store a slot's reading, its base load, and the residual of each bank that another bank regresses on."""
    for column in range(now.column - now.skipped - window.start, now.column + 1 - window.start):
        window.rows[LOAD, column] = load
        window.rows[MEASURED, column] = measured
        for bank in range(model.bank_count):
            if model.places[bank].row >= 0:
                window.rows[model.places[bank].row, column] = load - outputs[bank]


@kernel
def excess_at(model: Model, state: State, column: int) -> float:
    """Return how far a reading lay above the first bank's forecast, whether it was believed or not."""
    history = state.history
    if model.rows > FIRST_RESIDUAL:
        return float(history[MEASURED, column] - history[LOAD, column] + history[FIRST_RESIDUAL, column])
    return float(history[MEASURED, column] - state.usual[column % model.per_day, USUAL_LOAD])


@inner_kernel
def usual_load(model: Model, state: State, of_day: int) -> float:
    """Return the recent mean at this time of day. Until there is one, scale a neighbour's day to the last reading."""
    usual, level = state.usual[of_day], state.level
    if usual[USUAL_DAYS] > 0:
        return float(usual[USUAL_LOAD])
    return float(level.per_shape * usual[USUAL_LOAD] if level.per_shape and usual[USUAL_LOAD] else level.last_load)


@inner_kernel
def usual_error(model: Model, state: State, of_day: int) -> float:
    """Return the mean absolute error at that time of day, in scales."""
    own, whole = state.usual[of_day, USUAL_ERROR], state.level.error_month
    return float(OWN_HOUR_SHARE * own + (1.0 - OWN_HOUR_SHARE) * whole + LEAST_ERROR)


@kernel
def learn_usual(model: Model, usual: Reals, load: float, causes: Reals) -> None:
    """Update the usual load and causes with the same weight, so that those causes explain that load."""
    usual[USUAL_DAYS] = min(usual[USUAL_DAYS] + 1.0, USUAL_DAYS_KEPT)
    rate, means = 1.0 / usual[USUAL_DAYS], usual[model.usual_causes :]
    usual[USUAL_LOAD] += rate * (load - usual[USUAL_LOAD])
    for i in independent_range(model.causes):
        means[i] += rate * (causes[i] - means[i])
