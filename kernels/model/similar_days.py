"""Each day of the last four weeks is a rule whose consequent is its own load at this time. Similar days fire most.

A day fires by  1 / distance⁴.  It is near if it is of the same kind, if days that far back have matched this weekday of
late, if its hours before the origin were like today's, and if its causes were. That catches what no linear rule can: a
plant that is either idle or at work, a car park that is quiet every other Friday.
"""

import math

from feedercast.kernels.compiler import independent_range, kernel
from feedercast.kernels.core.calendar import Moment, is_rest_day, site_weekday
from feedercast.kernels.core.history import RecentDays, past_from
from feedercast.kernels.layout import FIRST_RESIDUAL, LOAD, STRETCH, USUAL_ERROR, Model, State, Work

# These add to a day's distance, which starts at 1. Differences of load are in scales.
PER_DAY_OF_AGE = 0.0025
OTHER_KIND_OF_DAY = 11.0
OTHER_DAY_OFF = 0.3  # Saturday, for a Sunday
FORECAST_DAY = 0.2  # one that is itself a forecast
LAST_HOURS, PER_LAST_HOURS, FADING_LEAD = 2, 0.3, 6.0  # their mean difference counts for about 6 hours of lead
LAST_HALF_DAY, PER_LAST_HALF_DAY = 10, 0.2
PER_CAUSES = 0.22
PER_OUTLYING = 0.1  # usual errors from the banks' consensus

LIKENESS_DAYS = 120  # the memory of how well each lag has matched
LIKENESS_PRIOR_DAYS = 14  # the weight of the first guess, that all match alike
LARGEST_MISMATCH = 6.0  # scales
NOISE = 0.05  # scales, added to the usual error so that it is never zero
MEDIAN_SOFTNESS = 0.2  # usual errors within which the days count as in a mean
INNER_MARK, OUTER_MARK = 1.6, 2.2  # put the marks near the quantiles 30% and 7% of a normal load

# The rows of `work.distances`, by day, and of `work.similar`, by slot.
BY_LAST_HOURS, BY_LAST_HALF_DAY, BY_DAY = range(3)
FAR_BELOW, BELOW, MIDDLE, ABOVE, FAR_ABOVE, SIMILAR_MEAN, SCATTER = range(7)


@kernel
def compare_origins(model: Model, state: State, work: Work, origin: Moment) -> None:
    """Measure how far the hours before the origin lie from the same hours of each earlier day."""
    load, near, far = state.history[LOAD], LAST_HOURS * model.per_hour, LAST_HALF_DAY * model.per_hour
    for day in range(model.similar_days):
        ours, theirs = load[origin.column - far :], load[max(origin.column - far - (day + 1) * model.per_day, 0) :]
        early = late = 0.0
        for i in range(far - near):
            early += 0.0 if math.isnan(ours[i] - theirs[i]) else ours[i] - theirs[i]
        for i in range(far - near, far):
            late += 0.0 if math.isnan(ours[i] - theirs[i]) else ours[i] - theirs[i]
        work.distances[BY_LAST_HOURS, day] = abs(late) / (near * state.level.scale)
        work.distances[BY_LAST_HALF_DAY, day] = abs(early + late) / (far * state.level.scale)


@kernel
def compare_days(model: Model, state: State, work: Work, now: Moment) -> None:
    """Work out each earlier day's distance from the day of `now`, before its slots are looked at."""
    rests, weekday = is_rest_day(model, state, now.day), site_weekday(model, state, now.day)
    hours_to_noon = max(now.slot - now.of_day + model.per_day // 2 - state.clock.next, 0) / model.per_hour
    best = math.inf
    for day in range(model.similar_days if len(state.likeness) else 0):
        if is_rest_day(model, state, now.day - day - 1) == rests:
            best = min(best, state.likeness[weekday, day])
    for day in range(model.similar_days):
        then = now.day - day - 1
        distance = 1.0 + PER_DAY_OF_AGE * day + (FORECAST_DAY if then > state.clock.day - 1 else 0.0)
        distance += PER_LAST_HOURS * work.distances[BY_LAST_HOURS, day] / (1.0 + hours_to_noon / FADING_LEAD)
        distance += PER_LAST_HALF_DAY * work.distances[BY_LAST_HALF_DAY, day]
        if is_rest_day(model, state, then) != rests:
            distance += OTHER_KIND_OF_DAY
        else:
            distance += OTHER_DAY_OFF if rests and site_weekday(model, state, then) != weekday else 0.0
            distance += (state.likeness[weekday, day] - best) / (best + NOISE) if len(state.likeness) else 0.0
        work.distances[BY_DAY, day] = distance


@kernel
def fire_days(model: Model, state: State, work: Work, window: RecentDays, now: Moment, slots: int) -> None:
    """Put each day's firing mu into the scratch space, and add up the sums for the days' mean and median."""
    ahead, per_scale, out = now.slot - state.clock.next, 1.0 / state.level.scale, work.similar
    consensus, first_bank = work.consensus[ahead:], work.walked[0, ahead:]
    errors, mass, mean, pull, middle = out[SCATTER], out[FAR_ABOVE], out[SIMILAR_MEAN], out[ABOVE], out[MIDDLE]
    for i in independent_range(slots):
        errors[i] = state.usual[now.of_day + i, USUAL_ERROR] + NOISE
        out[BELOW, i] = PER_OUTLYING / errors[i]
        mass[i] = mean[i] = pull[i] = middle[i] = 0.0
    has_residuals, outlying = model.rows > FIRST_RESIDUAL, out[BELOW]
    per_causes = PER_CAUSES * per_scale if has_residuals else 0.0
    for day in range(model.similar_days):
        column, distance = now.column - (day + 1) * model.per_day, work.distances[BY_DAY, day]
        loads, firing = past_from(state, window, LOAD, column), work.scratch[day * STRETCH :]
        residuals = past_from(state, window, FIRST_RESIDUAL if has_residuals else LOAD, column)
        for i in independent_range(slots):
            e = (loads[i] - consensus[i]) * per_scale
            d = distance + per_causes * abs(first_bank[i] - loads[i] + residuals[i]) + outlying[i] * abs(e)
            # One step of Weiszfeld's median from the consensus:  sum(v e) / sum(v),  where v = mu / (|e| + softness)
            reach = abs(e) + MEDIAN_SOFTNESS * errors[i]
            v = 1.0 / ((d * d) * (d * d) * reach)
            has_load = v > 0.0  # v is NaN for a day without one
            v, e, reach = v if has_load else 0.0, e if has_load else 0.0, reach if has_load else 0.0
            firing[i] = v * reach
            mass[i] += v * reach
            mean[i] += v * reach * e
            pull[i] += v
            middle[i] += v * e


@kernel
def similar_loads(model: Model, state: State, work: Work, window: RecentDays, now: Moment, slots: int) -> None:
    """Fill `work.similar` for up to STRETCH slots of one day, in scales from the consensus, after `compare_days`."""
    fire_days(model, state, work, window, now, slots)
    consensus, per_scale, out = work.consensus[now.slot - state.clock.next :], 1.0 / state.level.scale, work.similar
    middle, per_mass, above, below = out[MIDDLE], out[SCATTER], out[ABOVE], out[BELOW]
    far_above, far_below = out[FAR_ABOVE], out[FAR_BELOW]
    for i in independent_range(slots):
        per_mass[i] = 1.0 / far_above[i] if far_above[i] > 0.0 else 0.0
        middle[i] = middle[i] / above[i] if above[i] > 0.0 else 0.0
        above[i] = below[i] = far_above[i] = far_below[i] = 0.0
    # Add up the first and second moments on each side of the median.
    for day in range(model.similar_days):
        loads = past_from(state, window, LOAD, now.column - (day + 1) * model.per_day)
        firing = work.scratch[day * STRETCH :]
        for i in independent_range(slots):
            e = (loads[i] - consensus[i]) * per_scale - middle[i]
            up, down = e if e > 0.0 else 0.0, -e if e < 0.0 else 0.0
            above[i] += firing[i] * up
            below[i] += firing[i] * down
            far_above[i] += firing[i] * up * up
            far_below[i] += firing[i] * down * down
    for i in independent_range(slots):
        up, down = above[i] * per_mass[i], below[i] * per_mass[i]
        out[SIMILAR_MEAN, i] *= per_mass[i]
        far_above[i] = middle[i] + OUTER_MARK * math.sqrt(far_above[i] * per_mass[i])
        far_below[i] = middle[i] - OUTER_MARK * math.sqrt(far_below[i] * per_mass[i])
        above[i] = middle[i] + INNER_MARK * up
        below[i] = middle[i] - INNER_MARK * down
        out[SCATTER, i] = up + down


@kernel
def learn_likeness(model: Model, state: State, now: Moment, load: float) -> None:
    """Update the mean distance of this weekday's load from that of each earlier day of its kind."""
    if not len(state.likeness):
        return
    rests, mismatches = is_rest_day(model, state, now.day), state.likeness[site_weekday(model, state, now.day)]
    rate = 7.0 / min(LIKENESS_DAYS * model.per_day, state.clock.readings + LIKENESS_PRIOR_DAYS * model.per_day)
    for day in range(model.similar_days):
        mismatch = abs(load - state.history[LOAD, now.column - (day + 1) * model.per_day]) / state.level.scale
        if not math.isnan(mismatch) and is_rest_day(model, state, now.day - day - 1) == rests:
            mismatches[day] += rate * (min(mismatch, LARGEST_MISMATCH) - mismatches[day])
