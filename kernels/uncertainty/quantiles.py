"""A slot's quantiles are  q_k = forecast + scale (spread multiple_k + z' theta_k).

The second term shapes them. It is a quantile regression on where the similar days and the recent range lie, so a
load that is skewed, bounded or has two states gets quantiles that are so too. A bundle without it, such as a paper's,
learns its multiples instead.
"""

from feedercast.kernels.codes import FIRST_LEVEL, LEVEL_COUNT, LEVELS, MEDIAN, SHAPING_RIDGE
from feedercast.kernels.compiler import independent_range, inner_kernel, kernel
from feedercast.kernels.core.rls import rls_learn
from feedercast.kernels.layout import (
    CONSENSUS,
    FORECAST,
    LANES,
    MARK_COLUMNS,
    SHAPING_INPUTS,
    SPREAD,
    WIDENING,
    Model,
    Reals,
    State,
    Work,
)
from feedercast.kernels.model.similar_days import ABOVE, BELOW, FAR_ABOVE, FAR_BELOW, MIDDLE
from feedercast.kernels.uncertainty.spread import narrowness

NEAR_LEADS = 3  # hours, for which the first band of rules serves
NEAR_EDGE = 1.3  # spreads from an edge, at which the forecast starts to feel it
PAST_EDGE = 3.0  # times as far on, it is felt no more strongly
S_CURVE, ARCH = 0.8, 0.25  # the weights of two curves over the recent range, against the ridge
DENSITIES = (0.07, 0.13, 0.3, 0.4, 0.3, 0.13, 0.07)  # the errors' density at each level, for a spread of 1
SHAPING_MEMORY_DAYS = 240.0
SHAPING_DAY_WEIGHT = 2.5  # the weight of a day's rows in one band of leads
SHAPING_NOISE = 0.02  # scales
OVERFIT, EARLY_OVERFIT = 0.058, 5.0  # these widen the band; the second is divided by the square of the days of readings
MEDIAN_SHRINKAGE = 0.2  # pulls the median to the forecast, since on a smooth load their distance is mostly noise

TRACKING_RATE = 0.2  # spreads a day, for a level that is always missed
HALF_RATE_DAYS = 80.0  # the rate starts at 1, and has halved after this many days of readings
LARGEST_MULTIPLE = 20.0


@inner_kernel
def is_shaped(state: State) -> bool:
    return len(state.shaping) > 0 and len(state.shaping_gains) > 0


@inner_kernel
def shaping_inputs(state: State, row: Reals, z: Reals) -> None:
    """Fill z, in scales, with where the similar days and the recent range lie against the forecast."""
    per_scale, spread, marks = 1.0 / state.level.scale, row[SPREAD], row[MARK_COLUMNS:]
    forecast, near = (row[FORECAST] - row[CONSENSUS]) * per_scale, NEAR_EDGE * row[SPREAD]
    z[0] = spread
    z[1] = marks[MIDDLE] - forecast
    z[2] = marks[FAR_BELOW] - marks[MIDDLE]
    z[3] = marks[FAR_ABOVE] - marks[MIDDLE]
    z[4] = marks[BELOW] - marks[MIDDLE]
    z[5] = marks[ABOVE] - marks[MIDDLE]
    z[6] = max(marks[FAR_BELOW] + near - forecast, 0.0)
    z[7] = min(marks[FAR_ABOVE] - near - forecast, 0.0)
    z[8] = z[9] = z[10] = 0.0
    if len(state.sides) and state.sides[0].surveyed:
        above = (state.sides[0].recent_high - row[FORECAST]) * per_scale
        below = (state.sides[1].recent_high + row[FORECAST]) * per_scale
        span = max(above + below, SHAPING_NOISE)
        height = min(max(below / span, 0.0), 1.0)
        # Without its bound, this would hold back a spring's first export. Its like for the recent high would hold down
        # the first hot day of a summer.
        z[8] = min(max(near - below, 0.0), PAST_EDGE * near)
        z[9] = S_CURVE * span * height * (1.0 - height) * (height - 0.5)
        z[10] = ARCH * span * height * (1.0 - height)


@inner_kernel
def distances_of(model: Model, state: State, work: Work, lead: int, row: Reals) -> None:
    """Put each quantile's distance from the forecast, in scales, into `work.shaping` after the inputs z."""
    z, out, multiples = work.shaping, work.shaping[SHAPING_INPUTS:], state.multiples[model.lead_bands[lead]]
    for k in range(LANES):
        out[k] = row[SPREAD] * multiples[k] if k < LEVEL_COUNT else 0.0
    if is_shaped(state):
        shaping_inputs(state, row, z)
        theta = state.shaping[1 if lead > NEAR_LEADS else 0]
        for i in range(SHAPING_INPUTS):
            for k in independent_range(LANES):
                out[k] += theta[i, k] * z[i]


@inner_kernel
def place_quantiles(
    model: Model, state: State, work: Work, row: Reals, added: float, widening: float, knots: Reals
) -> None:
    """Fill a slot's inner knots, in order, round its median plus `added`. Call this after `distances_of`."""
    distances, middle = work.shaping[SHAPING_INPUTS:], MEDIAN - FIRST_LEVEL
    size = state.level.scale * widening
    if is_shaped(state):
        # A regression fits the days that taught it better than the next, the more so the fewer they are.
        early = EARLY_OVERFIT / (1.0 + state.clock.readings / model.per_day) ** 2
        size *= 1.0 + OVERFIT * narrowness(state, row) + early
    knots[MEDIAN] = row[FORECAST] + state.level.scale * distances[middle] + added
    above = below = 0.0
    for k in range(1, middle + 1):
        above = max(above, distances[middle + k] - distances[middle])
        below = max(below, distances[middle] - distances[middle - k])
        knots[MEDIAN + k], knots[MEDIAN - k] = knots[MEDIAN] + size * above, knots[MEDIAN] - size * below
    median = knots[MEDIAN] - MEDIAN_SHRINKAGE * state.level.scale * distances[middle]
    if is_shaped(state):
        knots[MEDIAN] = min(max(median, knots[MEDIAN - 1]), knots[MEDIAN + 1])


@kernel
def learn_quantiles(model: Model, state: State, work: Work, lead: int, row: Reals, load: float, days: float) -> None:
    """Descend each level's pinball loss, whose slope is  level - [the load fell below the quantile]."""
    distances_of(model, state, work, lead, row)
    z, distances = work.shaping[:SHAPING_INPUTS], work.shaping[SHAPING_INPUTS:]
    median = distances[MEDIAN - FIRST_LEVEL]
    error = median + ((load - row[FORECAST]) / state.level.scale - median) / max(row[WIDENING], 1.0)
    if not is_shaped(state):
        multiples = state.multiples[model.lead_bands[lead]]
        rate = days * max(TRACKING_RATE, HALF_RATE_DAYS / (HALF_RATE_DAYS + state.clock.readings / model.per_day))
        for k in range(LEVEL_COUNT):
            moved = multiples[k] + rate * (LEVELS[k] - (error < distances[k]))
            multiples[k] = min(max(moved, multiples[k - 1] if k else -LARGEST_MULTIPLE), LARGEST_MULTIPLE)
        return
    # Newton's step  theta_k += P z slope / density_k.  All levels share P: an RLS that learns an error of 1 gives P z.
    band = 1 if lead > NEAR_LEADS else 0
    gains, theta, spread = state.shaping_gains[band], state.shaping[band], abs(row[SPREAD])
    for i in range(SHAPING_INPUTS):
        gains[i] = 0.0
    weight, keep = SHAPING_DAY_WEIGHT * days / (spread + SHAPING_NOISE), 1.0 - 0.5 * days / SHAPING_MEMORY_DAYS
    rls_learn(gains, z, 1.0, weight, keep, SHAPING_RIDGE, work.gain)
    for k in range(LEVEL_COUNT):
        step = (LEVELS[k] - (error < distances[k])) * spread / DENSITIES[k]
        for i in range(SHAPING_INPUTS):
            theta[i, k] += gains[i] * step
