"""Lasting shifts: a feeder switched over, a large customer come or gone.

Page's cumulative sum finds when the load left the first bank's forecast. If it stays away for a day, and one factor
explains the difference, all of the past is multiplied by that factor. The rules work in scales, so they fit at once.
The timetable shifts with the rest. A planned load does not, and the history cannot tell the two apart: so at a site
with known inputs only the base load shifts.
"""

import math

from feedercast.kernels.codes import HOLIDAY, YEAR_END
from feedercast.kernels.compiler import kernel
from feedercast.kernels.core.calendar import Moment, day_code
from feedercast.kernels.core.history import USUAL_DAYS_KEPT, usual_error
from feedercast.kernels.layout import FIRST_RESIDUAL, LOAD, MEASURED, USUAL_LOAD, Model, State

SLACK = 2.0  # usual errors that a residual must pass to count as evidence
LEAST_FACTOR = 1.2
MOST_FACTOR = 10.0
UNEXPLAINED = 0.5  # the share of the error that may remain
UNEXPLAINED_ON_HOLIDAYS = 0.18  # which look like a shift, and pass
SUSPICION = 30.0  # usual errors × hours
SETTLED_DAYS = 10
UNSURE = 2.0  # times the usual error, expected just after a shift
RELEARN_DAYS = 21  # the weight left to the old scale, so that a wrong factor does no lasting harm


@kernel
def is_shifting(model: Model, state: State) -> bool:
    """Whether a shift may be under way. Its errors would teach the banks and the mixer what will not hold after it."""
    return bool(24 * abs(state.level.shift_evidence) > SUSPICION * model.per_day)


@kernel
def nearest_day(model: Model, state: State, first: int, end: int) -> float:
    """The distance of those columns from the earlier day most like them. A plant that rests again has not shifted."""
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
    """The factor that turns the forecast into the load over those columns, by least squares; 1 if none does."""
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
    if 4 * count < 3 * (end - first) or not square / MOST_FACTOR < product < square * MOST_FACTOR:
        return 1.0
    factor = product / square
    for column in range(first, end):
        if not math.isnan(measured[column]):
            before += abs(residuals[column]) / usual_error(model, state, column % model.per_day)
            after += abs(loads[column] - factor * (loads[column] - residuals[column])) / usual_error(
                model, state, column % model.per_day
            )
            if 24 * (column - first) < model.per_day and after > before:
                return 1.0  # the first hour is better left as it is, so the shift began later
    explains = max(factor, 1.0 / factor) > LEAST_FACTOR and after < unexplained * before
    return factor if explains and after < nearest_day(model, state, first, end) else 1.0


@kernel
def rescale(model: Model, state: State, factor: float, first: int, end: int) -> None:
    """Make the past agree with the day of columns from `first`, which were measured after the shift."""
    history, level, per_day = state.history, state.level, model.per_day
    added_factor = 1.0 if model.known_count else factor
    for column in range(end):
        old, measured, usual = history[LOAD, column], history[MEASURED, column], state.usual[column % per_day]
        is_new = column >= first and not math.isnan(measured)
        added = added_factor * (measured - old)
        load = measured - added if is_new else factor * old
        for row in range(FIRST_RESIDUAL, model.rows):
            history[row, column] = 0.0 if math.isnan(load) else load - factor * (old - history[row, column])
        history[LOAD, column], history[MEASURED, column] = load, measured if is_new else load + added
        if column >= first:  # one day of the usual load is already new
            usual[USUAL_LOAD] = factor * usual[USUAL_LOAD] + (
                (load - factor * old) / USUAL_DAYS_KEPT if is_new else 0.0
            )
    for row in range(len(state.timetable)):
        for of_day in range(per_day):
            state.timetable[row, of_day] *= added_factor
    level.scale = factor * level.scale_before_shift
    level.magnitude *= factor
    state.clock.readings = min(state.clock.readings, RELEARN_DAYS * per_day)
    level.residual_last = level.residual_hours = level.shift_evidence = 0.0
    level.error_hours = level.error_days = UNSURE * level.error_month
    for side in state.sides:
        side.surveyed = side.hours_at_top = 0.0


@kernel
def follow_shift(model: Model, state: State, now: Moment) -> bool:
    """Weigh the reading just recorded; return whether the past was rescaled."""
    level, clock, per_day = state.level, state.clock, model.per_day
    load, missed = state.history[LOAD, now.column], state.history[FIRST_RESIDUAL, now.column]
    # In usual errors, and positive away from zero: a factor moves export and import in opposite directions.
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
    if factor != 1.0:
        rescale(model, state, factor, first, end)
    return factor != 1.0
