"""Learn the effect of inputs that are known ahead beside the weather, such as a price, a plan or a direction.

    load = base load + sum over the inputs of  trust x' theta

One rule for the whole day learns theta, in the load's unit. Its effect is taken out of each reading before anything
else learns from it, so yesterday's plan does not show in today's forecast. An input is trusted once it has foretold
errors better than chance would, so one that says nothing costs nothing.
"""

import math

from feedercast.kernels.codes import KNOWN_RIDGE, WIND, Kind
from feedercast.kernels.compiler import inner_kernel, kernel
from feedercast.kernels.core.calendar import Moment, weekday
from feedercast.kernels.core.history import USUAL_DAYS_KEPT, usual_error
from feedercast.kernels.core.rls import dot, rls_learn, robust_weight
from feedercast.kernels.core.weather import input_near, rate_for
from feedercast.kernels.layout import (
    AGREEMENT,
    AMOUNT_INPUTS,
    ANGLE_INPUTS,
    CHANCE_VARIANCE,
    EFFECT_SIZE,
    RECENT_CHANCE,
    SQUARED_EFFECT,
    USUAL_DAYS,
    Model,
    Reals,
    State,
    Work,
)

RESPONSE_HOURS = 3  # a response may come this long before or after its cause
BUSIEST = 3.0  # magnitudes; the profile's height counts up to here
STRONG_WIND = 8.0  # m/s; a direction matters as the wind does, and no more beyond this
KNOWN_MEMORY_DAYS = 400.0
ERROR_HOURS = 1.5  # the time constant of the base load's error
EFFECT_HOURS = 672.0  # the memory of each input's mean effect: four weeks
DOUBTFUL, CONVINCING = 2.0, 3.5  # standard errors of the evidence, between which the trust goes from 0 to 1
CHANCE_HOURS = 24.0  # an error may agree with an input by chance for this long
LARGEST_EVIDENCE = 3.0  # usual errors, beyond twice the effect foretold
LAST_UNUSUAL, LAST_ERROR = range(2)  # the rows of `state.known_last`; the second has the error, and 1 if it is fresh


@inner_kernel
def width_of(model: Model, column: int) -> int:
    return ANGLE_INPUTS if model.inputs[column].kind == Kind.ANGLE else AMOUNT_INPUTS


@inner_kernel
def amount_near(model: Model, state: State, at: int, hours: int, column: int) -> float:
    """Return the input `hours` away, in its scale from its centre. Where that is unknown, the slot's own stands in."""
    given = model.inputs[column]
    value = input_near(model, state, at, hours * model.per_hour, column, state.inputs[at, column])
    return float(min(max((value - given.centre) / given.scale, given.lowest), given.highest))


@kernel
def amount_inputs(model: Model, state: State, now: Moment, column: int, x: Reals) -> None:
    """Fill x for a line that bends at the centre and above it, may grow with the load, and may lead or lag."""
    given, at, level = model.inputs[column], now.slot % model.ring, state.level
    profile = abs(model.profile[weekday(now.day) * model.per_day + now.of_day])
    busy = min(profile / max(level.magnitude, level.scale), BUSIEST) - 1.0 if model.site.profile_error > 0.0 else 0.0
    x[0] = amount_near(model, state, at, 0, column)
    x[1] = max(-x[0], 0.0) / given.low
    x[2] = max(x[0] - given.bend, 0.0)
    x[3] = busy * x[0]
    x[4] = busy * x[1]
    for hours in range(1, RESPONSE_HOURS + 1):
        x[3 + 2 * hours] = amount_near(model, state, at, -hours, column) - x[0]
        x[4 + 2 * hours] = amount_near(model, state, at, hours, column) - x[0]


@kernel
def angle_inputs(model: Model, state: State, now: Moment, column: int, x: Reals) -> None:
    """Fill x with the angle's first two harmonics, scaled by the wind if the site has that, and the first unscaled."""
    at, strength = now.slot % model.ring, 1.0
    if model.weather_columns[WIND] >= 0:
        wind = input_near(model, state, at, 0, model.weather_columns[WIND], STRONG_WIND) / STRONG_WIND
        strength = 3.0 * wind * wind * wind / (wind * wind * wind + 1.0)
    angle = state.inputs[at, column] * (math.pi / 180.0)
    sine, cosine = math.sin(angle), math.cos(angle)
    x[0], x[1] = strength * sine, strength * cosine
    x[2], x[3] = strength * 2.0 * sine * cosine, strength * (cosine * cosine - sine * sine)
    x[4], x[5] = sine, cosine


@kernel
def known_inputs(model: Model, state: State, work: Work, now: Moment) -> int:
    """Fill x for a slot. An input that is missing gets what is usual at that time, and its bit in the result."""
    first, missing = 0, 0
    for number in range(model.known_count):
        column = model.input_count - model.known_count + number
        x, width = work.known[0, first:], width_of(model, column)
        if math.isnan(state.inputs[now.slot % model.ring, column]):
            missing |= 1 << number
            for i in range(width):
                x[i] = state.known_usual[now.of_day, first + i]
        elif model.inputs[column].kind == Kind.ANGLE:
            angle_inputs(model, state, now, column, x)
        else:
            amount_inputs(model, state, now, column, x)
        first += width
    return missing


@inner_kernel
def trust_in(state: State, number: int) -> float:
    """Return a trust from 0 to 1, by the t statistic of the error e on the effect f:  sum(f e) / sqrt(variance)."""
    merits = state.known_merits[number]
    variance = max(merits[SQUARED_EFFECT], merits[CHANCE_VARIANCE])
    evidence = merits[AGREEMENT] / math.sqrt(variance) if variance > 0.0 else 0.0
    return float(min(max((evidence - DOUBTFUL) / (CONVINCING - DOUBTFUL), 0.0), 1.0))


@kernel
def known_effect(model: Model, state: State, work: Work, ahead: int) -> float:
    """Add up the inputs' effects, after `known_inputs`. For a forecast's slot `ahead`, note each one's part too."""
    first, total = 0, 0.0
    for number in range(model.known_count):
        end = first + width_of(model, model.input_count - model.known_count + number)
        part = trust_in(state, number) * dot(state.known, work.known[0], first, end)
        if 0 <= ahead < model.detailed:
            work.known_parts[ahead, number] = part
        first, total = end, total + part
    return total


@kernel
def missing_variance(model: Model, state: State, missing: int) -> float:
    """Return the variance that the missing inputs would have explained, in scales²."""
    variance = 0.0
    for number in range(model.known_count):
        size = state.known_merits[number, EFFECT_SIZE] / state.level.scale
        variance += size * size if missing >> number & 1 else 0.0
    return variance


@kernel
def base_share_of(model: Model, state: State, now: Moment, surprise: float, missing: int) -> float:
    """Return the base load's share of a surprise, by its variance against that of the inputs that are missing.

    An input that stays away is forgotten, and what it does becomes part of the base load.
    """
    error = usual_error(model, state, now.of_day)
    share = error * error / (error * error + missing_variance(model, state, missing))
    for number in range(model.known_count):
        state.known_merits[number, EFFECT_SIZE] *= 1.0 - rate_for(model, EFFECT_HOURS) * (missing >> number & 1)
    return share * surprise


@kernel
def is_planned(model: Model, state: State, now: Moment) -> bool:
    """Tell whether an amount lies far from its centre in this slot, and so may be behind a surprise."""
    for column in range(model.input_count - model.known_count, model.input_count):
        if (
            model.inputs[column].kind == Kind.AMOUNT
            and abs(amount_near(model, state, now.slot % model.ring, 0, column)) > 1.0
        ):
            return True
    return False


@kernel
def may_be_planned(model: Model, state: State, now: Moment, missing: int) -> bool:
    """Tell whether a known input may explain a surprise, by being far from its centre or by being missing."""
    return is_planned(model, state, now) or missing_variance(model, state, missing) > state.level.error_month**2


@kernel
def withheld(model: Model, state: State, unusual: Reals) -> float:
    """Return the part of the inputs' effect that a forecast leaves out because it is not trusted yet."""
    first, total = 0, 0.0
    for number in range(model.known_count):
        end = first + width_of(model, model.input_count - model.known_count + number)
        first, total = end, total + (1.0 - trust_in(state, number)) * dot(state.known, unusual, first, end)
    return total


@kernel
def update_merits(model: Model, state: State, change: Reals, surprise: float, error: float, missing: int) -> None:
    """Test each input's effect, before the rule learns. `error` is the usual error, in the load's unit."""
    first, keep, lasting = 0, 1.0 - 1.0 / (model.per_day * KNOWN_MEMORY_DAYS), 1.0 - rate_for(model, CHANCE_HOURS)
    for number in range(model.known_count):
        end = first + width_of(model, model.input_count - model.known_count + number)
        merits = state.known_merits[number]
        if not missing >> number & 1:
            predicted = dot(state.known, change, first, end) / error
            reach = LARGEST_EVIDENCE + 2.0 * abs(predicted)
            observed = min(max(predicted + surprise / error, -reach), reach)
            merits[AGREEMENT] = keep * merits[AGREEMENT] + predicted * observed / model.per_hour
            merits[SQUARED_EFFECT] = keep * merits[SQUARED_EFFECT] + predicted * predicted / model.per_hour
            # Its variance is sum(f²) if errors are independent. Where they last, it is that of Newey and West (1987).
            chance, recent = predicted * (observed - predicted) / model.per_hour, merits[RECENT_CHANCE] * lasting
            merits[CHANCE_VARIANCE] = keep * merits[CHANCE_VARIANCE] + chance * (chance + 2.0 * recent)
            merits[RECENT_CHANCE] = recent + chance
            size = trust_in(state, number) * abs(dot(state.known, state.known_last[LAST_UNUSUAL], first, end))
            merits[EFFECT_SIZE] += rate_for(model, EFFECT_HOURS) * (size - merits[EFFECT_SIZE])
        first = end


@kernel
def learn_known(model: Model, state: State, work: Work, now: Moment, error: float, missing: int) -> None:
    """Call this after `known_inputs`. `error` is what the base load's forecast and the effect together missed."""
    x, change, usual, scale = work.known[0], work.known[1], state.known_usual[now.of_day], state.level.scale
    unusual, last = state.known_last[LAST_UNUSUAL], state.known_last[LAST_ERROR]
    days = state.usual[now.of_day, USUAL_DAYS]
    # What is the same each day is in the usual load already, so only u = x - usual x can teach. And the base load's
    # error lasts for hours, so the rule learns from changes:  e - rho e_last  on  u - rho u_last   (Cochrane-Orcutt)
    rho = 1.0 - rate_for(model, ERROR_HOURS) if state.clock.good_until == now.slot and last[1] else 0.0
    for i in range(model.known_width):
        change[i] = x[i] - usual[i] - rho * unusual[i]
        unusual[i] = x[i] - usual[i]
        usual[i] += (x[i] - usual[i]) / min(max(days, 0.0) + 1.0, USUAL_DAYS_KEPT)
    error -= withheld(model, state, unusual)
    before, surprise = dot(state.known, unusual, 0, len(x)), error - rho * last[0]
    teaches = days > 0.0 and missing != (1 << model.known_count) - 1
    if teaches:
        update_merits(model, state, change, surprise, scale * usual_error(model, state, now.of_day), missing)
        weight = robust_weight(state.known, len(x), surprise / scale, 1.0 / model.per_day) / model.per_hour
        keep = 1.0 - 1.0 / (model.per_day * KNOWN_MEMORY_DAYS)
        rls_learn(state.known, change, surprise, weight, keep, KNOWN_RIDGE, work.gain)
    last[0], last[1] = error + before - dot(state.known, unusual, 0, len(x)), teaches
