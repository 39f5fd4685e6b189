"""A surprise is no fault and no switching if the site has done the same before. The history tells whether it has."""

from feedercast.kernels.compiler import kernel
from feedercast.kernels.core.calendar import Moment, is_rest_day
from feedercast.kernels.core.history import excess_at
from feedercast.kernels.layout import LOAD, MEASURED, Long, Model, State

SAME_SURPRISE = 0.35  # an earlier surprise counts as the same if it is at most this share smaller
LARGER_SURPRISE = 3.0  # or at most this many times larger, since the base load may have learned the rest
FLAT_HOURS = 3
# This many precedents are needed at any time of day. In a comparable slot, one is enough.
LEAPS_BEFORE, RESTS_BEFORE = 3, 4
LONGEST_BLOCK_HOURS, LONGEST_REST_DAYS = 14, 4  # what lasted longer was a switching or a dead meter


@kernel
def is_comparable_slot(model: Model, state: State, now: Moment, column: int) -> bool:
    """Tell whether that column is this time yesterday, on the last day of today's kind, or last week."""
    if (now.column - column) % model.per_day:
        return False
    days, alike = (now.column - column) // model.per_day, 1
    while alike < 7 and is_rest_day(model, state, now.day - alike) != is_rest_day(model, state, now.day):
        alike += 1
    return days == 1 or days == alike or days == 7


@kernel
def doubt_began(state: State, now: Moment, since: Long) -> int:
    """Return the first column that is itself in doubt, and so cannot serve as a precedent."""
    return int(max(now.column - (now.slot - min(state.clock.good_until, since)), 0))


@kernel
def has_rested(model: Model, state: State, now: Moment, load: float, within: float, shortest: int) -> bool:
    """Tell whether the load has held this level before: often for hours, or `shortest` slots up to a comparable one."""
    measured, times, run = state.history[MEASURED], 0, 0
    for column in range(doubt_began(state, now, state.clock.flat_since)):
        run = run + 1 if abs(measured[column] - load) <= within else 0
        times += run == FLAT_HOURS * model.per_hour
        is_a_rest = shortest <= run <= LONGEST_REST_DAYS * model.per_day
        if times == RESTS_BEFORE or (is_a_rest and is_comparable_slot(model, state, now, column)):
            return True
    return False


@kernel
def was_switched(state: State, slot: Long) -> bool:
    """Tell whether that slot lies within a step that was believed, and has ended."""
    found = 0
    for step in state.steps:
        found += step.since <= slot < step.until and (step.add != 0.0 or step.share != 0.0)
    return found > 0


@kernel
def has_leapt(model: Model, state: State, now: Moment, surprise: float, shortest: int) -> bool:
    """Tell whether the load has leapt like this before: over a comparable slot, or often for `shortest` slots.

    An earlier surprise counts if it came at once, or if it was kept out of the base load. A hot day does neither.
    """
    times, run, last_day, least = 0, 0, -1, 1.0 - SAME_SURPRISE
    earlier = last = 0.0  # the excess of two columns ago and of one, as shares of the surprise
    for column in range(doubt_began(state, now, now.slot)):
        share = excess_at(model, state, column) / surprise
        kept_out = (state.history[MEASURED, column] - state.history[LOAD, column]) / surprise
        is_as_large = least < share < LARGER_SURPRISE and (run > 0 or kept_out > least or not share - earlier < least)
        run, earlier, last = run + 1 if is_as_large else 0, last, share
        if 0 < run <= LONGEST_BLOCK_HOURS * model.per_hour and is_comparable_slot(model, state, now, column):
            # One switching is no precedent for the next, unless the same came as long before it.
            before = 2 * column - now.column
            is_repeated = before >= 0 and excess_at(model, state, before) / surprise > least
            if is_repeated or not was_switched(state, now.slot - (now.column - column)):
                return True
        if run == shortest and column // model.per_day != last_day:
            times, last_day = times + 1, column // model.per_day
    return times >= LEAPS_BEFORE


@kernel
def has_stepped(model: Model, state: State, since: Long, change: float, hours: float) -> bool:
    """Tell whether a similar step lasted from this time a week or two ago. The restated history no longer shows it."""
    found, week = 0, 7 * model.per_day
    for step in state.steps:
        apart = since - step.since
        is_on_time = min(abs(apart - week), abs(apart - 2 * week)) <= hours * model.per_hour
        is_alike = 1.0 / LARGER_SURPRISE < step.change / change < LARGER_SURPRISE
        found += step.has_lasted > 0.0 and is_on_time and is_alike
    return found > 0
