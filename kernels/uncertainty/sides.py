"""Shape the two ends of a slot's distribution: their tails, the headroom near the recent peaks, and a bound at zero.

Each end is worked out as the upper one: the lower is that of the load's mirror image.
"""

import math

from feedercast.kernels.codes import (
    FIRST_LEVEL,
    FIRST_TAIL,
    KNOTS,
    LARGEST_LOAD,
    MEDIAN,
    TAIL_LENGTHS,
    WATCH_DAYS,
    Kind,
)
from feedercast.kernels.compiler import inner_kernel, kernel
from feedercast.kernels.core.history import has_lapsed
from feedercast.kernels.layout import LOAD, MEASURED, Model, Reals, State, Struct, Work
from feedercast.kernels.uncertainty.distribution import beyond, knot
from feedercast.kernels.uncertainty.peaks import sort_in

AT_TOP = 0.02  # as a share of the load's range
RESTING_HOURS, STANDBY = 12.0, 0.1  # a load rests if it has been at its lowest so long, below this share of its peak
PUSH_MARGIN = 1.5  # a plan turns the flow if it pushes this many times as far as any that did not
RECENT_DAYS = 14
FEWEST_PEAKS = 7  # days
HIGH_PEAK_SHARE = 6  # one day in this many passes the high peak

BAND_SHARE, SIDE_SHARE = 0.3, 1.4  # a tail's length is in this blend of the 90% band, and its half on that side
LEAST_HEADROOM = 0.02  # as a share of the band
RISING_HEADROOM = 0.5  # as a share of the band's height above the usual peak, so that a record can be forecast
ENDS_MEMORY_DAYS = 50.0
# A site with a limit of its own, such as a wind farm or a clipped solar plant, is forecast records that never come.
# They are counted in hours, and not by their size, so that a hot day which fell short says little against the next one.
RECORD_DAYS, RECORD_MEMORY_DAYS = 90.0, 100.0  # the times in which a record fades, and the evidence about it
RECORD_SLACK = 1.5  # hours may be forecast beyond the record for each that comes
CLOSE_TO_RECORD = 0.5  # as a share of the 90% band
YOUNG_DAYS = 28
DOUBTED_HOURS, DISMISSED_HOURS = 6.0, 12.0  # from these counts on, records are held down in part, and wholly
MOST_HOURS = 40.0  # so that a limit that was lifted is soon forgotten
# The bend begins this share of the way down to the usual peak, or of the 90% band if that is less: a load that is sure
# to reach its record must be forecast there.
BELOW_RECORD = 0.21
# Each prior is a first guess, its weight, and two bounds.
TAIL_PRIOR = (FIRST_TAIL, 0.005, 0.02, 50.0)
HEADROOM_PRIOR = (4.0, 0.0002, 0.05, 20.0)

OUTER_LEVEL = KNOTS - 1 - FIRST_LEVEL  # the knot of 95%
TAIL, HEADROOM, KNEE, CEILING, BOUND, RESTS, LEAST_PUSH, RECORD, BEYOND_RECORD = range(9)  # the columns of `work.edges`


@kernel
def forget_sides(state: State) -> None:
    for side in state.sides:
        side.highest = side.highest_before = -LARGEST_LOAD
        side.watched_days = side.hours_at_top = side.hours_in_vain = side.push_in_vain = side.surveyed = 0.0
        side.record = -LARGEST_LOAD


@inner_kernel
def highest_of(side: Struct) -> float:
    return float(max(side.highest, side.highest_before))


@kernel
def watch_sides(model: Model, state: State, load: float) -> None:
    """Note how near a believed reading comes to the extremes."""
    for index in range(len(state.sides)):
        side, value = state.sides[index], -load if index else load
        span = max(highest_of(side), value) + max(highest_of(state.sides[1 - index]), -value)
        depth = highest_of(side) - value
        if depth < -AT_TOP * span:
            side.hours_at_top = 0.0
        elif depth <= AT_TOP * span:
            side.hours_at_top += 1.0 / model.per_hour
        side.highest, side.top_peak = max(side.highest, value), max(side.top_peak, value)
        side.recent_high = max(side.recent_high, -state.level.last_load if index else state.level.last_load)


@kernel
def highest_in(values: Reals, sign: float, first: int, end: int) -> float:
    highest = -LARGEST_LOAD
    for column in range(first, end):
        highest = max(highest, sign * values[column])  # which passes over NaN
    return highest


@kernel
def survey_sides(model: Model, state: State, work: Work) -> None:
    """At midnight, find the range and the peaks of the days in the history."""
    peaks, today = work.scratch, model.shape.past_days * model.per_day
    for index in range(len(state.sides)):
        side, sign, count = state.sides[index], -1.0 if index else 1.0, 0
        for day in range(1, model.shape.past_days):
            midnight = day * model.per_day
            peak = highest_in(state.history[MEASURED], sign, midnight, midnight + model.per_day)
            peak = min(peak, highest_of(side))  # which leaves out what was not believed
            if peak > -LARGEST_LOAD:
                sort_in(peaks, count, peak)
                count += 1
        side.recent_high = highest_in(state.history[LOAD], sign, today - RECENT_DAYS * model.per_day, today)
        side.surveyed = count >= FEWEST_PEAKS and side.recent_high > -LARGEST_LOAD and not has_lapsed(model, state)
        if side.surveyed:
            side.top_peak, side.high_peak = peaks[0], peaks[count // HIGH_PEAK_SHARE]
            side.usual_peak = peaks[count // 2]
            older = max(min(side.record, highest_of(side)) - side.top_peak, 0.0)
            side.record = side.top_peak + older * (1.0 - 1.0 / RECORD_DAYS)
            side.push_in_vain *= 1.0 - 1.0 / RECORD_DAYS
        if state.clock.next - state.clock.good_until < model.per_day:
            side.watched_days += 1.0
        if side.watched_days >= WATCH_DAYS:
            side.highest_before, side.highest, side.watched_days = side.highest, -LARGEST_LOAD, 0.0
            side.hours_at_top *= 0.5


@kernel
def stays_at_zero(state: State, index: int) -> bool:
    """Tell whether the load has passed zero on that side by no more than a meter's noise."""
    highest, opposite = highest_of(state.sides[index]), highest_of(state.sides[1 - index])
    return -LARGEST_LOAD < highest <= (AT_TOP * max(opposite, 0.0) if opposite < LARGEST_LOAD else 0.0)


@kernel
def takes_plans(model: Model) -> bool:
    """Tell whether the site has a known amount, which may lift its load beyond all that it has been."""
    amounts = 0
    for i in range(model.input_count):
        amounts += model.inputs[i].kind == Kind.AMOUNT
    return amounts > 0


@inner_kernel
def ratio_of(met: float, due: float, prior: tuple[float, ...]) -> float:
    return min(max((met + prior[0] * prior[1]) / (abs(due) + prior[1]), prior[2]), prior[3])


@kernel
def note_edges(model: Model, state: State, work: Work) -> None:
    """Fill `work.edges`, which shapes the ends of every slot until the state changes."""
    for index in range(2):
        edge = work.edges[index]
        edge[TAIL], edge[HEADROOM] = TAIL_PRIOR[0], HEADROOM_PRIOR[0]
        edge[KNEE] = edge[CEILING] = edge[BOUND] = edge[RECORD] = math.inf
        edge[RESTS], edge[LEAST_PUSH], edge[BEYOND_RECORD] = 0.0, 0.0, 1.0
        if not len(state.sides):
            continue
        side = state.sides[index]
        edge[TAIL] = ratio_of(side.tail_met, side.tail_due, TAIL_PRIOR)
        edge[HEADROOM] = ratio_of(side.peak_met, side.peak_due, HEADROOM_PRIOR)
        edge[LEAST_PUSH] = PUSH_MARGIN * side.push_in_vain
        if stays_at_zero(state, index):
            is_near = highest_of(side) >= -STANDBY * highest_of(state.sides[1 - index])
            edge[BOUND], edge[RESTS] = max(highest_of(side), 0.0), is_near and side.hours_at_top >= RESTING_HOURS
        if side.surveyed:
            edge[KNEE], edge[CEILING], edge[RECORD] = side.usual_peak, side.top_peak, max(side.record, side.top_peak)
        if side.surveyed and model.mixes and highest_of(side) < LARGEST_LOAD and not takes_plans(model):
            kept = (DISMISSED_HOURS - side.hours_in_vain) / (DISMISSED_HOURS - DOUBTED_HOURS)
            edge[BEYOND_RECORD] = min(max(kept, 0.0), 1.0)


@inner_kernel
def bounded(work: Work, load: float, turns: bool) -> float:
    """Keep the load on its side of zero, unless the flow `turns`."""
    return load if turns else float(max(min(load, work.edges[0, BOUND]), 0.0 - work.edges[1, BOUND]))


@inner_kernel
def push_past_zero(work: Work, load: float, error: float, planned: float) -> float:
    """Return by how much more than its error a plan takes the forecast past the bound on the plan's side."""
    past = (load - work.edges[0, BOUND]) if planned > 0.0 else (-load - work.edges[1, BOUND])
    return float(min(past, abs(planned)) - error)


@kernel
def learn_pushes(state: State, work: Work, forecast: float, error: float, planned: float, load: float) -> None:
    """Note a forecast that a plan took past a bound which the load then kept.

    A battery can turn the flow, and a stop flag or a price cannot. Nothing but trial tells them apart.
    """
    if len(state.sides) and load == bounded(work, load, False):
        side = state.sides[0 if planned > 0.0 else 1]
        side.push_in_vain = max(side.push_in_vain, push_past_zero(work, forecast, error, planned))


@inner_kernel
def is_pushed_past_zero(work: Work, load: float, error: float, planned: float, of_weather: float) -> bool:
    """Tell whether a plan, or the weather, may turn a flow that has never turned.

    No weather makes a load export that rests near zero, such as a heater's.
    """
    by_plan = push_past_zero(work, load, error, planned) > work.edges[0 if planned > 0.0 else 1, LEAST_PUSH]
    by_weather = of_weather < -error and error - load > work.edges[1, BOUND]
    return bool(by_plan or (by_weather and not work.edges[1, RESTS]))


@inner_kernel
def shape_ends(work: Work, turns: bool, knots: Reals) -> None:
    """Add the outer knots to the inner ones, bend those that lie above the usual peak, and apply the bounds."""
    band = knots[OUTER_LEVEL] - knots[FIRST_LEVEL]
    for index in range(2):
        edge, way = work.edges[index], -1 if index else 1
        median, outer = way * knots[MEDIAN], way * knots[MEDIAN + way * (OUTER_LEVEL - MEDIAN)]
        length = edge[TAIL] * (BAND_SHARE * band + SIDE_SHARE * (outer - median))
        knee = max(edge[KNEE], outer)
        rise = RISING_HEADROOM * (knee - edge[KNEE]) if outer > edge[KNEE] else 0.0
        for i in range(FIRST_LEVEL):
            load = outer + TAIL_LENGTHS[i] * length
            if load > knee:
                # A height h above the knee becomes  h room / (h + room),  which never reaches the room.
                room = edge[HEADROOM] * (max(edge[CEILING] - knee, 0.0) + LEAST_HEADROOM * band + rise)
                load = knee + (load - knee) * room / (load - knee + room)
            knots[MEDIAN + way * (OUTER_LEVEL - MEDIAN + 1 + i)] = way * load
    for k in range(KNOTS):
        knots[k] = bounded(work, knots[k], turns)


@kernel
def learn_ends(state: State, work: Work, knots: Reals, load: float, days: float) -> None:
    """Lengthen each tail, and widen the headroom, until as much load is forecast beyond their marks as comes."""
    rate, per_scale = days / ENDS_MEMORY_DAYS, 1.0 / state.level.scale
    for index in range(len(state.sides)):
        side, edge, sign = state.sides[index], work.edges[index], -1.0 if index else 1.0
        mark = knot(knots, sign, OUTER_LEVEL)
        side.tail_met += rate * (max(sign * load - mark, 0.0) * per_scale - side.tail_met)
        side.tail_due += rate * (beyond(knots, sign, mark)[1] * per_scale / edge[TAIL] - side.tail_due)
        if side.surveyed:
            mark = max(side.high_peak, sign * knots[MEDIAN])
            side.peak_met += rate * (max(sign * load - mark, 0.0) * per_scale - side.peak_met)
            side.peak_due += rate * (beyond(knots, sign, mark)[1] * per_scale / edge[HEADROOM] - side.peak_due)


@kernel
def learn_records(model: Model, state: State, knots: Reals, load: float, days: float) -> None:
    """Count the hours in which the load came close to its record and stopped, though it was expected to go on.

    The record is that of midnight, since one that rose with each reading would hardly ever be passed. A young site's
    bands are wide and its record is low, which says nothing of a limit.
    """
    close = CLOSE_TO_RECORD * (knots[OUTER_LEVEL] - knots[FIRST_LEVEL])
    for index in range(len(state.sides) if state.clock.readings >= YOUNG_DAYS * model.per_day else 0):
        side, sign = state.sides[index], -1.0 if index else 1.0
        in_vain = -side.hours_in_vain / RECORD_MEMORY_DAYS
        if side.surveyed and sign * load >= side.record - close:
            in_vain += 24.0 * (beyond(knots, sign, side.record)[0] - RECORD_SLACK * (sign * load > side.record))
        side.hours_in_vain = min(side.hours_in_vain + days * in_vain, MOST_HOURS)


@inner_kernel
def hold_down_records(work: Work, knots: Reals) -> None:
    """Where records were long forecast in vain, keep only a share of the next ones. The rest bends below."""
    band = knots[OUTER_LEVEL] - knots[FIRST_LEVEL]
    for index in range(2):
        edge, sign = work.edges[index], -1.0 if index else 1.0
        kept, room = edge[BEYOND_RECORD], BELOW_RECORD * min(edge[RECORD] - edge[KNEE], band)
        for k in range(KNOTS if kept < 1.0 else 0):
            height = sign * knots[k] - (edge[RECORD] - room)
            if height > 0.0:
                knots[k] -= sign * (1.0 - kept) * height * height / (height + room)
