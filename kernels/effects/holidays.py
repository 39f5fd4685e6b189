"""Which public holidays a site keeps. Each is taken as a day off until the load has looked like a working day's."""

import math

from feedercast.kernels.codes import HOLIDAY, WEEKEND
from feedercast.kernels.compiler import kernel
from feedercast.kernels.core.calendar import Moment, day_code, is_rest_day
from feedercast.kernels.layout import LOAD, Model, State

COMPARED_DAYS = 14
LEANING = 0.2  # towards a day off, so that a site whose days are all alike keeps its holidays
HOLIDAY_RATE = 0.08  # at its last hour, and less before; a whole day comes to a half


@kernel
def learn_holiday_kept(model: Model, state: State, now: Moment) -> None:
    """Each hour of a holiday on a weekday, see which kind of the recent days it has lain closer to so far.

    To wait for its end would let a working day teach the banks what a holiday is like.
    """
    code, load = day_code(model, now.day), state.history[LOAD]
    if not len(state.holidays) or (now.of_day + 1) % model.per_hour or code & WEEKEND or not code & HOLIDAY:
        return
    from_work = from_rest = work_days = rest_days = 0.0
    for days in range(1, COMPARED_DAYS + 1):
        distance = 0.0
        for column in range(now.column - now.of_day, now.column + 1):
            distance += abs(load[column] - load[column - days * model.per_day])
        if math.isnan(distance):
            continue
        if is_rest_day(model, state, now.day - days):
            from_rest, rest_days = from_rest + distance, rest_days + 1.0
        else:
            from_work, work_days = from_work + distance, work_days + 1.0
    # evidence = (w - r) / (w + r), of the mean distances w from working days and r from days off
    work, rest = from_work * rest_days, from_rest * work_days
    if work + rest > 0.0:
        passed = (now.of_day + 1) / model.per_day
        evidence = (work - rest) / (work + rest) + LEANING / math.sqrt(passed)
        state.holidays[code & HOLIDAY] += HOLIDAY_RATE * passed * passed * (evidence - state.holidays[code & HOLIDAY])
