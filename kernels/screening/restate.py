"""When a step has lasted, the past is restated as if the load had always been so.

The rules work in scales, so they fit at once. The timetable steps with the rest. A planned load does not, and the
history cannot tell the two apart: so at a site with known inputs only the base load is restated.
"""

import math

from feedercast.kernels.codes import NEVER
from feedercast.kernels.compiler import kernel
from feedercast.kernels.core.calendar import Moment
from feedercast.kernels.core.history import USUAL_DAYS_KEPT
from feedercast.kernels.layout import FIRST_RESIDUAL, LOAD, MEASURED, USUAL_LOAD, Long, Model, State
from feedercast.kernels.screening.steps import list_step

RELEARN_DAYS = 21  # the weight left to the old scale, so that a wrong factor does no lasting harm


@kernel
def restate_history(model: Model, state: State, now: Moment, since: Long, is_learned: bool) -> None:
    """Restate the history. The readings from `since` on have the step already, as has their base load if learned."""
    history, add, factor, per_day = state.history, state.step.add, 1.0 + state.step.share, model.per_day
    added_factor, first = 1.0 if model.known_count else factor, now.column - (now.slot - since)
    for column in range(now.column + 1):
        old, measured, usual = history[LOAD, column], history[MEASURED, column], state.usual[column % per_day]
        is_new = is_learned and column >= first and not math.isnan(measured)
        added = added_factor * (measured - old)
        load = measured - added if is_new else add + factor * old
        for row in range(FIRST_RESIDUAL, model.rows):
            history[row, column] = 0.0 if math.isnan(load) else load - add - factor * (old - history[row, column])
        history[LOAD, column], history[MEASURED, column] = load, measured if column >= first else load + added
        if column > now.column - per_day:
            new_day = (load - add - factor * old) / USUAL_DAYS_KEPT if is_new else 0.0
            usual[USUAL_LOAD] = add + factor * usual[USUAL_LOAD] + new_day
    for row in range(len(state.timetable)):
        for of_day in range(per_day):
            state.timetable[row, of_day] *= added_factor


@kernel
def restate_sides(model: Model, state: State, now: Moment) -> None:
    """Move the peaks with the load. The highest reading stays a real one, and takes in the last day's."""
    history, factor = state.history, 1.0 + state.step.share
    for index in range(len(state.sides)):
        side, sign = state.sides[index], -1.0 if index else 1.0
        add = sign * state.step.add
        side.recent_high, side.usual_peak = add + factor * side.recent_high, add + factor * side.usual_peak
        side.high_peak, side.top_peak = add + factor * side.high_peak, add + factor * side.top_peak
        side.record, side.is_expected = add + factor * side.record, 0.0
        for column in range(now.column - model.per_day, now.column):
            side.highest = max(side.highest, min(sign * history[MEASURED, column], sign * history[LOAD, column]))


@kernel
def restate_past(model: Model, state: State, now: Moment, since: Long, is_learned: bool) -> None:
    """Restate all that is learned by the line of `state.step`. The slot `now` must be in the history already."""
    level, add, factor = state.level, state.step.add, 1.0 + state.step.share
    restate_history(model, state, now, since, is_learned)
    if is_learned:
        level.scale = level.scale_before_shift
        level.residual_last = level.residual_before = level.residual_hours = 0.0
        level.error_hours = level.error_days = level.error_month
    else:
        level.last_load = add + factor * level.last_load
    level.scale *= factor
    level.magnitude = max(abs(factor * level.magnitude + (add if state.step.expected > 0.0 else -add)), level.scale)
    state.clock.readings = min(state.clock.readings, RELEARN_DAYS * model.per_day)
    restate_sides(model, state, now)
    state.step.is_believed = 1.0
    list_step(state, since)
    state.steps[0].has_lasted, state.clock.step_since, level.shift_evidence = 1.0, NEVER, 0.0
