"""Fill the regressors of each kind of bank. All are differences, so no rule has to learn a level.

None looks at load less than 23 hours old, since the mixer uses the latest readings.
"""

import math

from feedercast.kernels.codes import Part
from feedercast.kernels.compiler import independent_range, inner_kernel
from feedercast.kernels.core.history import RecentDays, past_at
from feedercast.kernels.layout import LOAD, USUAL_DAYS, Model, Reals, State

CONSTANT = 0.3  # a small one, so that the ridge holds its coefficient near zero
LARGEST_LAG = 8.0  # scales; an earlier day's load is clipped to this, so that one odd day does not echo for a week
LEAD_UP_SAMPLES = 8  # two hours apart


@inner_kernel
def cause_inputs(model: Model, usual: Reals, causes: Reals, x: Reals) -> None:
    """Fill x with how this slot's causes differ from those behind the usual load."""
    means, known = usual[model.usual_causes :], 1.0 if usual[USUAL_DAYS] > 0 else 0.0
    for i in independent_range(model.causes):
        x[i] = known * (causes[i] - means[i])
    x[0] = CONSTANT


@inner_kernel
def lag_input(difference: float, per_scale: float) -> float:
    return 0.0 if math.isnan(difference) else min(max(difference * per_scale, -LARGEST_LAG), LARGEST_LAG)


@inner_kernel
def lag_inputs(model: Model, state: State, window: RecentDays, column: int, usual: float, x: Reals) -> None:
    """Fill x with the load at this time yesterday and last week, less the usual load."""
    per_scale = 1.0 / state.level.scale
    x[0] = lag_input(past_at(state, window, LOAD, column - model.per_day) - usual, per_scale)
    x[1] = lag_input(past_at(state, window, LOAD, column - 7 * model.per_day) - usual, per_scale)


@inner_kernel
def residual_inputs(model: Model, state: State, window: RecentDays, row: int, column: int, x: Reals) -> None:
    """Fill x with the parent's residuals on earlier days: the load less that day's weather and calendar."""
    per_day, hour, per_scale = model.per_day, model.per_hour, 1.0 / state.level.scale
    yesterday = column - per_day
    week = lead_up = 0.0
    for days in range(1, 8):
        week += past_at(state, window, row, column - days * per_day)
    for sample in range(1, LEAD_UP_SAMPLES + 1):
        lead_up += past_at(state, window, row, yesterday - 2 * sample * hour)
    either_side = past_at(state, window, row, yesterday - hour) + past_at(state, window, row, yesterday + hour)
    x[0] = lag_input(past_at(state, window, row, yesterday), per_scale)
    x[1] = lag_input(past_at(state, window, row, column - 2 * per_day), per_scale)
    x[2] = lag_input(past_at(state, window, row, column - 7 * per_day), per_scale)
    x[3] = lag_input(week * (1.0 / 7.0), per_scale)
    x[4] = lag_input(lead_up * (1.0 / LEAD_UP_SAMPLES), per_scale)
    x[5] = lag_input(0.5 * either_side, per_scale)


@inner_kernel
def part_inputs(parts: Reals, scale: float, x: Reals) -> None:
    x[0] = parts[Part.CALENDAR.value] * (1.0 / scale)
    x[1] = parts[Part.WEATHER.value] * (1.0 / scale)
    x[2] = parts[Part.RECENT_LOAD.value] * (1.0 / scale)
