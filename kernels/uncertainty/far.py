"""Beyond the practice's horizon, learn how much wider the band must be on each further day.

A week of practice would teach the mixer little for its cost. So one forecast a day goes the whole way, and keeps only
a few of its bands. Each day of lead widens until eight readings in ten fall between the 10% and 90% quantiles.
"""

import math

from feedercast.kernels.codes import MEDIAN
from feedercast.kernels.compiler import inner_kernel, kernel
from feedercast.kernels.core.calendar import Moment
from feedercast.kernels.layout import FAR_SAMPLES, PRACTICE_HORIZON_HOURS, Model, Reals, State

OUTSIDE = 0.2
FAR_RATE = 0.015  # the share by which one sample can change the widening
NARROWEST, WIDEST = 0.5, 5.0
TURN_STRIDE = 7  # slots by which a day's samples lie later than yesterday's, so that all have their turn
BAND_CENTRE, BAND_REACH = range(2)


@inner_kernel
def far_widening(model: Model, state: State, ahead: int) -> float:
    """Return the widening. It is 1 at the practice's horizon, and then linear between the middles of the days."""
    days = ahead / model.per_day - 0.5
    if ahead < PRACTICE_HORIZON_HOURS * model.per_hour or not model.far_days:
        return 1.0
    day, near = int(days), PRACTICE_HORIZON_HOURS / 24.0 - 0.5
    start, before = near if day < 2 else float(day), 1.0 if day < 2 else state.far_widening[day]
    return float(
        before + (state.far_widening[min(day + 1, model.far_days - 1)] - before) * (days - start) / (day + 1 - start)
    )


@inner_kernel
def far_sample(model: Model, now: Moment) -> int:
    """Return the slot's number among its day's samples, or -1 if it is not one."""
    apart = model.per_day // FAR_SAMPLES
    return now.of_day // apart if now.of_day % apart == TURN_STRIDE * now.day % apart else -1


@kernel
def keep_far(model: Model, state: State, now: Moment, knots: Reals) -> None:
    """Keep a sample's 80% band. `knots` are those of the base load, before `far_widening`."""
    band = state.far[now.day % model.far_days, (now.slot - state.clock.next) // model.per_day, far_sample(model, now)]
    band[BAND_CENTRE] = 0.5 * (knots[MEDIAN + 2] + knots[MEDIAN - 2])
    band[BAND_REACH] = 0.5 * (knots[MEDIAN + 2] - knots[MEDIAN - 2])


@kernel
def learn_far(model: Model, state: State, now: Moment, load: float) -> None:
    """Use up the bands that were kept for this slot. `load` is NaN if it teaches nothing."""
    if not model.far_days or far_sample(model, now) < 0:
        return
    for day in range(model.far_days):
        band, widening = state.far[now.day % model.far_days, day, far_sample(model, now)], state.far_widening[day]
        miss = abs(load - band[BAND_CENTRE])
        if not math.isnan(miss):
            widening *= 1.0 + FAR_RATE * ((miss > widening * band[BAND_REACH]) - OUTSIDE)
            state.far_widening[day] = min(max(widening, NARROWEST), WIDEST)
        band[BAND_CENTRE] = math.nan
