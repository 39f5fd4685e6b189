"""A step that came without a leap, because it was gradual or the site is noisy, is found after a day.

Page's cumulative sum tells when the load left the first bank's forecast. If it stays away for a day, and one factor
explains the difference, the past is restated by that factor.
"""

import math

from feedercast.kernels.codes import HOLIDAY, YEAR_END
from feedercast.kernels.compiler import kernel
from feedercast.kernels.core.calendar import Moment, day_code
from feedercast.kernels.core.history import usual_error
from feedercast.kernels.layout import FIRST_RESIDUAL, LOAD, MEASURED, Model, State
from feedercast.kernels.screening.precedents import has_stepped
from feedercast.kernels.screening.restate import restate_past

SLACK = 2.0  # usual errors that a residual must pass to count as evidence
LEAST_SHIFT = 1.2
MOST_SHIFT = 10.0
UNEXPLAINED = 0.5  # the share of the error that may remain
UNEXPLAINED_ON_HOLIDAYS = 0.18  # stricter, since a holiday looks like a shift but passes
SUSPECT_EVIDENCE = 30.0  # usual errors × hours
SETTLED_DAYS = 10
SAME_DAY_HOURS = 14.0  # a weekly step is recognised within this many hours of its time


@kernel
def is_shifting(model: Model, state: State) -> bool:
    """Tell whether a shift may be under way. Its errors would mislead the banks and the mixer."""
    return bool(24 * abs(state.level.shift_evidence) > SUSPECT_EVIDENCE * model.per_day)


@kernel
def nearest_day(model: Model, state: State, first: int, end: int) -> float:
    """Return those columns' distance from the most similar earlier day. A plant that rests again has not shifted."""
    loads, nearest = state.history[LOAD], math.inf
    for days in range(2, model.shape.past_days - 1):
        distance = 0.0
        for column in range(first, end):
            if not math.isnan(state.history[MEASURED, column]):
                apart = abs(loads[column] - loads[column - days * model.per_day])
                distance += apart / usual_error(model, state, column % model.per_day)
        nearest = min(nearest, distance)  # which passes over NaN
    return nearest


@kernel
def shift_factor(model: Model, state: State, first: int, end: int, unexplained: float) -> float:
    """Fit the factor that turns the forecast into the load over those columns by least squares; 1 if none does."""
    measured, residuals = state.history[MEASURED], state.history[FIRST_RESIDUAL]
    loads = state.history[LOAD if model.known_count else MEASURED]
    product = square = before = after = 0.0
    count = 0
    for column in range(first, end):
        if not math.isnan(measured[column]):
            expected, error = loads[column] - residuals[column], usual_error(model, state, column % model.per_day)
            product += loads[column] * expected / (error * error)
            square += expected * expected / (error * error)
            count += 1
    if 4 * count < 3 * (end - first) or not square / MOST_SHIFT < product < square * MOST_SHIFT:
        return 1.0
    factor = product / square
    for column in range(first, end):
        if not math.isnan(measured[column]):
            error = usual_error(model, state, column % model.per_day)
            before += abs(residuals[column]) / error
            after += abs(loads[column] - factor * (loads[column] - residuals[column])) / error
            if 24 * (column - first) < model.per_day and after > before:
                return 1.0  # the first hour is better left as it is, so the shift began later
    explains = max(factor, 1.0 / factor) > LEAST_SHIFT and after < unexplained * before
    return factor if explains and after < nearest_day(model, state, first, end) else 1.0


@kernel
def follow_shift(model: Model, state: State, now: Moment) -> bool:
    """Test the reading just recorded, and return whether the past was restated."""
    level, clock, per_day = state.level, state.clock, model.per_day
    load, missed = state.history[LOAD, now.column], state.history[FIRST_RESIDUAL, now.column]
    # The residual is in usual errors, and positive away from zero, since a factor moves export and import apart.
    residual = (-missed if load < missed else missed) / (level.scale * usual_error(model, state, now.of_day))
    if level.shift_evidence == 0.0:
        clock.shift_since, level.scale_before_shift = now.slot, level.scale
    # S = max(0, S + |residual| - slack), on the side where it began
    side = math.copysign(1.0, residual if level.shift_evidence == 0.0 else level.shift_evidence)
    level.shift_evidence = side * max(side * (level.shift_evidence + residual) - SLACK, 0.0)
    lasted = now.slot + 1 - clock.shift_since
    if level.shift_evidence == 0.0 or lasted < per_day:
        return False
    # The sum may have started before the shift did, so the last day is tried again for half a day more.
    if 2 * lasted >= 3 * per_day:
        level.shift_evidence = 0.0
    if clock.readings < SETTLED_DAYS * per_day:
        return False
    festive = (day_code(model, now.day) | day_code(model, now.day - (now.of_day + 1 < per_day))) & (HOLIDAY | YEAR_END)
    first, end = now.column + 1 - per_day, now.column + 1
    factor = shift_factor(model, state, first, end, UNEXPLAINED_ON_HOLIDAYS if festive else UNEXPLAINED)
    step, since, load = state.step, now.slot + 1 - per_day, state.history[LOAD, first:end].sum() / per_day
    if factor == 1.0 or has_stepped(model, state, since, load - load / factor, SAME_DAY_HOURS):
        return False
    step.add, step.share, step.expected, step.change = 0.0, factor - 1.0, load / factor, load - load / factor
    restate_past(model, state, now, since, True)
    return True
