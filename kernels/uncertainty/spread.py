"""The spread is the absolute error to expect of a slot's forecast. It is regressed on the conditions."""

import math

from feedercast.kernels.codes import FIRST_LEVEL, KNOTS, MOST_CORRECTION, SPREAD_RIDGE
from feedercast.kernels.compiler import inner_kernel, kernel
from feedercast.kernels.core.rls import dot, rls_learn
from feedercast.kernels.layout import (
    FORECAST,
    LEADS,
    MIXER_COLUMNS,
    SPREAD,
    SPREAD_COLUMNS,
    USUAL_ERROR,
    WIDENING,
    Model,
    Reals,
    State,
    Table,
)

SPREAD_MEMORY_DAYS = 240.0
FIRST_GUESS = 0.8  # as a share of the banks' usual error at this time of day, since the mixer does better
LEAST_SHARE = 0.15  # as a share of that error too; the rule is a straight line, and could reach zero
LEAST_SPREAD = 0.01  # scales
LARGEST_ERROR = 5.0  # spreads; a wilder one counts as this
DAY_WEIGHT = 5.0  # a day's rows are worth about this many independent ones
WEIGHT_FLOOR = 0.3  # usual errors added to the spread, so that a small one does not give its row a great weight
# The band's correction settles at  rate × days × (share of readings outside - OUTSIDE_BAND).  This last is under a
# tenth, since practice rows are judged by quantiles that have already learned from the hours before them.
OUTSIDE_BAND = 0.08
CORRECTION_RATE, CORRECTION_DAYS = 0.5, 10.0  # per day of readings that all fall outside; the time in which it fades
LEAST_CORRECTION = -0.25
MOST_NARROWNESS = 2.0  # so that a band which is rightly narrow, such as that of the next slot, stays so
PLAN_RATE, PLAIN_PLAN = 0.7, 10.0  # per day; and the effect, in spreads, from which it learns at over half of that
SCATTER_WEIGHT = 1.25  # from a mean distance to a standard deviation


@inner_kernel
def spread_inputs(model: Model, state: State, of_day: int, weather_part: float, scatter: float, x: Reals) -> None:
    """Fill x with the usual error at this time of day, its recent run, the similar days' scatter and the weather."""
    level, hour, errors = state.level, model.per_hour, state.usual
    before = of_day - hour + model.per_day * (of_day < hour)
    after = of_day + hour - model.per_day * (of_day + hour >= model.per_day)
    usual = 0.5 * errors[of_day, USUAL_ERROR] + 0.25 * (errors[before, USUAL_ERROR] + errors[after, USUAL_ERROR])
    against_month = usual / (level.error_month + LEAST_SPREAD)
    x[0] = usual
    x[1] = against_month * level.error_hours
    x[2] = against_month * level.error_days
    x[3] = level.error_month
    x[4] = SCATTER_WEIGHT * scatter
    x[5] = weather_part / level.scale


@inner_kernel
def expected_spread(rule: Reals, x: Reals) -> float:
    """Return  spread = FIRST_GUESS x[0] + x' theta,  in scales."""
    return float(max(FIRST_GUESS * x[0] + dot(rule, x, 0, len(x)), LEAST_SHARE * x[0], LEAST_SPREAD))


@inner_kernel
def plan_spread(state: State, planned: float) -> float:
    """Return what the known inputs' effect adds to the spread. A pump does not draw just what its plan says."""
    return float(state.level.plan_error * abs(planned) / state.level.scale)


@inner_kernel
def narrowness(state: State, row: Reals) -> float:
    """Return the site's mean error over the row's spread.

    An error that the spread knows nothing of is no smaller where the spread is small, so it widens a narrow band more.
    """
    return float(min(state.level.error_month / row[SPREAD], MOST_NARROWNESS))


@inner_kernel
def widening_of(state: State, lead: int, row: Reals) -> float:
    """Return the row's widening with the band's correction. No row keeps that, so it is judged as it is now.

    The correction is that of the middle lead, a day ahead. It grows with the lead, as a weather forecast's errors do.
    """
    correction = state.level.band_correction * math.sqrt(2.0 * lead / LEADS)
    if correction > 0.0:
        correction *= max(narrowness(state, row), 1.0)
    return float(row[WIDENING] * (1.0 + correction))


@kernel
def learn_spread(
    model: Model, state: State, lead: int, row: Reals, load: float, planned: float, days: float, gain: Table
) -> None:
    """Learn from a practice row, which spans `days` of its rule's time. `planned` is the known inputs' effect."""
    level, rule, x = state.level, state.spread[model.lead_bands[lead]], row[SPREAD_COLUMNS:MIXER_COLUMNS]
    own, of_plan, size = expected_spread(rule, x), plan_spread(state, planned), abs(planned) / level.scale
    spread, error = own + of_plan, abs(load - row[FORECAST]) / level.scale
    miss = min(error, LARGEST_ERROR * spread) - FIRST_GUESS * x[0] - dot(rule, x, 0, len(x)) - of_plan
    step = miss * size / (size * size + (PLAIN_PLAN * own) ** 2)  # normalised least mean squares
    level.plan_error = min(max(level.plan_error + PLAN_RATE * step / (LEADS * model.origins), 0.0), 1.0)
    # An absolute error scatters in proportion to its mean, hence the weight.
    scatter = spread + WEIGHT_FLOOR * x[0]
    weight = DAY_WEIGHT * days / (scatter * scatter)
    rls_learn(rule, x, miss, weight, 1.0 - days / SPREAD_MEMORY_DAYS, SPREAD_RIDGE, gain)


@kernel
def learn_correction(state: State, knots: Reals, load: float, days: float) -> None:
    """Widen the band while too many readings fall outside it, and narrow it while too few do.

    The quantiles take months over that, which is too slow when forecasts of the weather take the place of observations.
    """
    level, low, high = state.level, knots[FIRST_LEVEL], knots[KNOTS - 1 - FIRST_LEVEL]
    # A solar plant's nights rest on its floor. They count against a wider band, which suits a load that is often idle,
    # but they must not make its days' band narrower than the quantiles have it.
    if level.band_correction > 0.0 or (load != low and load != high):
        step = CORRECTION_RATE * ((not low <= load <= high) - OUTSIDE_BAND) - level.band_correction / CORRECTION_DAYS
        level.band_correction = min(max(level.band_correction + days * step, LEAST_CORRECTION), MOST_CORRECTION)
