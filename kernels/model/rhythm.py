"""Track the autocorrelation of the banks' residuals, to find a cycle of a few hours and how long an error lasts.

A cycle, such as a water heater's or a chiller's, is the strongest peak of their autocorrelation over the last days.
"""

import math
from typing import NamedTuple

from feedercast.kernels.codes import FIRST_CORRELATIONS
from feedercast.kernels.compiler import inner_kernel, kernel
from feedercast.kernels.core.weather import rate_for
from feedercast.kernels.layout import PERSISTENCES, Long, Model, State, Work

LARGEST_RESIDUAL = 3.0  # scales; a spike has no rhythm
CYCLE_MEMORY_HOURS = 48.0
LONG_CYCLE_PENALTY = 0.3  # the longest period must be this much stronger, since twice a period fits as well as it
OLDER_CYCLE = 0.7  # the weight of the last cycle but one, against 1 for the last
CYCLE_WEIGHT = 2.0  # against the mixer's ridge
PERSISTENCE_MEMORY_HOURS = 1920.0  # 80 days
PERSISTENCE_HOURS = (0, 0, 2, 8)  # the first two stand for no lag, and one slot
FIRST_WEIGHT = 0.002  # the weight of FIRST_CORRELATIONS, as a variance
# The errors of a day ahead last longer than the residuals, which are of banks that have just learned.
LONGER_LASTING = (0.4, 0.5, 0.5)
DAY_LONG_SHARE = 0.1  # this share of the correlation at two hours is still there after eight


class Cycle(NamedTuple):
    period: float  # slots; 0 if there is none
    strength: float


@kernel
def learn_rhythm(model: Model, state: State, slot: Long) -> None:
    """Update the autocovariances, once the slot's residual is in the ring."""
    ring, at = state.residuals, slot % model.per_day
    # c(lag) += rate (r(t) r(t - lag) - c(lag))
    rate = rate_for(model, CYCLE_MEMORY_HOURS)
    for lag in range(len(state.cycle)):
        state.cycle[lag] += rate * (ring[at] * ring[at - lag + model.per_day * (lag > at)] - state.cycle[lag])
    rate = rate_for(model, PERSISTENCE_MEMORY_HOURS)
    for i in range(len(state.persistence)):
        lag = PERSISTENCE_HOURS[i] * model.per_hour + (i == 1)
        state.persistence[i] += rate * (ring[at] * ring[at - lag + model.per_day * (lag > at)] - state.persistence[i])


@kernel
def note_residual(model: Model, state: State, slot: Long, is_learned: bool) -> None:
    if len(state.residuals):
        residual = min(max(state.level.residual_last, -LARGEST_RESIDUAL), LARGEST_RESIDUAL)
        state.residuals[slot % model.per_day] = residual if is_learned else 0.0
        if is_learned:
            learn_rhythm(model, state, slot)


@kernel
def find_cycle(model: Model, state: State) -> Cycle:
    """Find the highest peak after the autocorrelation has first fallen to zero."""
    c, lags = state.cycle, len(state.cycle) - 1 if len(state.residuals) else 0
    best, highest, has_fallen = 0, 0.0, False
    for lag in range(1, lags):
        height = c[lag] * (1.0 - LONG_CYCLE_PENALTY * lag / lags)
        if has_fallen and height > highest:
            best, highest = lag, height
        has_fallen = has_fallen or c[lag] <= 0.0
    if best == 0 or not c[0] > 0.0:
        return Cycle(0.0, 0.0)
    # Take the top of the parabola through the peak and its neighbours.
    bend = c[best - 1] - 2.0 * c[best] + c[best + 1]
    shift = min(max(0.5 * (c[best - 1] - c[best + 1]) / bend, -0.5), 0.5) if bend < 0.0 else 0.0
    return Cycle(best + shift, CYCLE_WEIGHT * math.sqrt(min(c[best] / c[0], 1.0)))


@inner_kernel
def residual_before(model: Model, state: State, last: int, back: float) -> float:
    """Return the residual `back` slots before the ring's index `last`, interpolated between slots."""
    whole = int(back)
    newer = last - whole + model.per_day * (whole > last)
    older = (newer or model.per_day) - 1
    return float(state.residuals[newer] + (back - whole) * (state.residuals[older] - state.residuals[newer]))


@inner_kernel
def cycle_ahead(model: Model, state: State, cycle: Cycle, ahead: int) -> float:
    """Return a weighted mean of the residuals at the same point of the last two cycles."""
    if not cycle.period >= 1.0:
        return 0.0
    last, turns = (state.clock.next - 1) % model.per_day, (ahead + 1) / cycle.period
    back = max((int(turns) + (turns > int(turns))) * cycle.period - (ahead + 1), 0.0)
    newer, older = residual_before(model, state, last, back), residual_before(model, state, last, back + cycle.period)
    return cycle.strength * (newer + OLDER_CYCLE * older) * (1.0 / (1.0 + OLDER_CYCLE))


@kernel
def note_correlations(state: State, work: Work) -> None:
    """Fill in the correlations of a forecast's errors one slot, two hours and eight hours apart."""
    for i in range(PERSISTENCES - 1):
        guess = FIRST_CORRELATIONS[i]
        if len(state.persistence):
            guess = (state.persistence[i + 1] + FIRST_WEIGHT * guess) / (abs(state.persistence[0]) + FIRST_WEIGHT)
        # rho = r + k r (1 - r)
        guess = max(guess, 0.0)
        work.correlations[i] = guess + LONGER_LASTING[i] * guess * (1.0 - guess)
    work.correlations[2] += DAY_LONG_SHARE * work.correlations[1]
