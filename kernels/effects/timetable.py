"""The timetable holds blocks of load that come by the clock: daily, on working days or weekly.

    load = base load + timetable[weekday, time of day]

A car's charger or a pump can dwarf the rest of a site, and no rule with weeks of memory follows it in days without
ringing at other hours. So when the same abrupt surprise has come two or three times running, it goes into the
timetable, and out of the history. It leaves in the same way when it stops.
"""

import math
from typing import NamedTuple

from feedercast.kernels.codes import HOLIDAY, YEAR_END
from feedercast.kernels.compiler import inner_kernel, kernel
from feedercast.kernels.core.calendar import Moment, is_rest_day, site_day_code, site_weekday, weekday
from feedercast.kernels.core.history import USUAL_DAYS_KEPT, excess_at, usual_error
from feedercast.kernels.effects.known import is_planned
from feedercast.kernels.layout import FIRST_RESIDUAL, LOAD, MEASURED, USUAL_DAYS, USUAL_LOAD, Long, Model, State, Work

BLOCK_ERROR = 7  # the timetable's row after the weekdays: the mean miss of its blocks at each time of day
# In usual errors: a surprise that changes or lengthens a block, one that starts a new one, one that need come only
# twice, and a block under which the base is lost.
CHANGE, SURPRISE, PLAIN_SURPRISE, DWARFING = 2.0, 5.0, 12.0, 30.0
SMALLEST_BLOCK = 0.3  # magnitudes; the usual load follows a smaller one well enough
ALIKE = 0.5  # two surprises are the same if the smaller is this share of the larger
ONSET_HIGH, ONSET_LOW = 0.4, 0.2  # shares of its size; an abrupt block passes both within a slot or two
REMNANT = 0.15  # this share of a block may seem to be left when it has stopped
EVIDENCE_DAYS = 14
SETTLED_USUAL_DAYS = 3.0  # until then the usual load is quick enough itself
BLOCK_RATE, DWARFING_RATE = 0.1, 0.3  # the rates at which a block's size is learned, each time that it comes
BLOCK_ERROR_RATE, BLOCK_ERROR_FADE = 0.15, 0.05  # each time; and each day, once its block has gone
UNRELIABLE = 0.3  # a block that misses by this share of its size, such as the sun's, goes back into the base
DAILY, BY_KIND, WEEKLY = range(3)


class Surprise(NamedTuple):
    """A surprise is a reading's distance from the first bank's forecast plus the timetable's `block`."""

    size: float
    block: float
    error: float  # the usual one, in the load's unit


@inner_kernel
def block_at(model: Model, state: State, day: Long, of_day: int) -> float:
    return float(state.timetable[site_weekday(model, state, day), of_day]) if len(state.timetable) else 0.0


@kernel
def has_any_block(state: State, of_day: int) -> bool:
    """Tell whether any weekday has a block at that time."""
    blocks = 0
    for day in range(7):
        blocks += state.timetable[day, of_day] != 0.0
    return blocks > 0


@inner_kernel
def is_alike(one: float, other: float) -> bool:
    return one * other >= 0.0 and min(abs(one), abs(other)) >= ALIKE * max(abs(one), abs(other))


@kernel
def is_festive(model: Model, state: State, day: Long) -> bool:
    return site_day_code(model, state, day) & (HOLIDAY | YEAR_END) != 0


@kernel
def is_comparable_day(model: Model, state: State, now: Moment, days: int, block: float) -> bool:
    """Tell whether that earlier day is comparable: it was measured, and the timetable treats it as it does today."""
    measured = not math.isnan(state.history[MEASURED, now.column - days * model.per_day])
    same = is_alike(state.timetable[weekday(now.day - days), now.of_day], block)
    return measured and same and not is_festive(model, state, now.day - days)


@kernel
def agrees(model: Model, state: State, now: Moment, days: int, surprise: Surprise) -> bool:
    then = excess_at(model, state, now.column - days * model.per_day) - surprise.block
    return is_comparable_day(model, state, now, days, surprise.block) and is_alike(then, surprise.size)


@kernel
def has_recurred(model: Model, state: State, now: Moment, surprise: Surprise, pattern: int) -> bool:
    """Tell whether the last days of that pattern had the same surprise."""
    wanted, rests = 1 if abs(surprise.size) > PLAIN_SURPRISE * surprise.error else 2, is_rest_day(model, state, now.day)
    for days in range(1, EVIDENCE_DAYS + 1):
        fits = is_rest_day(model, state, now.day - days) == rests if pattern == BY_KIND else days % 7 == 0
        if (fits or pattern == DAILY) and is_comparable_day(model, state, now, days, surprise.block):
            if not agrees(model, state, now, days, surprise):
                return False
            wanted -= 1
            if wanted == 0:
                return True
    return False


@kernel
def began_abruptly(model: Model, state: State, now: Moment, size: float) -> bool:
    """Tell whether the surprise began abruptly since this time yesterday. Weather and a lasting shift do not."""
    for column in range(now.column - 1, now.column - model.per_day, -1):
        then, before = excess_at(model, state, column) / size, excess_at(model, state, column - 1) / size
        if then < ONSET_LOW:
            return True
        if not then > ONSET_HIGH and not before > ONSET_HIGH:
            return model.per_hour > 1 and before < ONSET_LOW
    return False


@kernel
def restate(model: Model, state: State, column: int, change: float, drift: float) -> float:
    """Change a past base load. `drift` is how far earlier changes have moved the usual load; return its new value."""
    state.history[LOAD, column] += change
    state.history[FIRST_RESIDUAL, column] += change - drift
    return drift + (change - drift) / USUAL_DAYS_KEPT


@kernel
def take_out_of_base(model: Model, state: State, work: Work, now: Moment, surprise: Surprise) -> float:
    """Take the surprise out of the days that had it, and so out of the usual load. Return its mean size."""
    total, count, drift = 0.0, 1, 0.0
    for days in range(EVIDENCE_DAYS, 0, -1):
        column, change = now.column - days * model.per_day, 0.0
        if agrees(model, state, now, days, surprise):
            total, count = total + excess_at(model, state, column) - surprise.block - drift, count + 1
            change = drift - state.history[FIRST_RESIDUAL, column]
        drift = restate(model, state, column, change, drift)
    state.usual[now.of_day, USUAL_LOAD] += drift
    work.outputs[0] += drift
    return (total + surprise.size - drift) / count


@kernel
def put_into_base(model: Model, state: State, now: Moment, block: float) -> None:
    """Give up that block on all its weekdays: the base load has had it all along."""
    drift = 0.0
    for days in range(EVIDENCE_DAYS, 0, -1):
        column = now.column - days * model.per_day
        held = state.history[MEASURED, column] - state.history[LOAD, column]
        had_it = is_alike(block_at(model, state, now.day - days, now.of_day), block) and is_alike(held, block)
        drift = restate(model, state, column, held if had_it else 0.0, drift)
    state.usual[now.of_day, USUAL_LOAD] += drift
    for day in range(7):
        if is_alike(state.timetable[day, now.of_day], block):
            state.timetable[day, now.of_day] = 0.0


@kernel
def weekdays_to_set(model: Model, state: State, now: Moment, surprise: Surprise) -> int:
    """Return a bit for each weekday that gets the block, or 0 if the surprise has not recurred."""
    daily = has_recurred(model, state, now, surprise, DAILY)
    if not daily and not has_recurred(model, state, now, surprise, BY_KIND):
        return has_recurred(model, state, now, surprise, WEEKLY) << weekday(now.day)
    week_old, weekdays = agrees(model, state, now, 7, surprise), 1 << weekday(now.day)
    for days in range(1, 7):
        if week_old:  # then each weekday has its own evidence
            shares = agrees(model, state, now, days, surprise)
        else:
            shares = daily or is_rest_day(model, state, now.day - days) == is_rest_day(model, state, now.day)
            shares = shares and is_alike(state.timetable[weekday(now.day - days), now.of_day], surprise.block)
        weekdays |= shares << weekday(now.day - days)
    return weekdays


@kernel
def revise_timetable(model: Model, state: State, work: Work, now: Moment, surprise: Surprise) -> bool:
    """Enter the surprise in the timetable if it has recurred, and return whether it has."""
    before = block_at(model, state, now.day - (now.of_day == 0), (now.of_day or model.per_day) - 1)
    is_new = not surprise.block and not (before and is_alike(before, surprise.size))
    least = (
        max(SURPRISE * surprise.error, SMALLEST_BLOCK * state.level.magnitude) if is_new else CHANGE * surprise.error
    )
    if abs(surprise.size) <= least or state.usual[now.of_day, USUAL_DAYS] < SETTLED_USUAL_DAYS:
        return False
    if is_festive(model, state, now.day) or is_planned(model, state, now):
        return False
    weekdays = weekdays_to_set(model, state, now, surprise)
    if not weekdays or (is_new and not began_abruptly(model, state, now, surprise.size)):
        return False
    left = abs(surprise.size + surprise.block)
    has_stopped = left < min(SURPRISE * surprise.error + REMNANT * abs(surprise.block), ALIKE * abs(surprise.block))
    block = 0.0 if has_stopped else surprise.block + take_out_of_base(model, state, work, now, surprise)
    if surprise.block:  # The last misses are explained, but a block that varies from day to day will miss again.
        misses = state.timetable[BLOCK_ERROR, now.of_day]
        state.timetable[BLOCK_ERROR, now.of_day] = min(misses, 0.5 * UNRELIABLE * abs(block))
    for day in range(7):
        if weekdays >> day & 1:
            state.timetable[day, now.of_day] = block
    return True


@kernel
def base_load(model: Model, state: State, work: Work, now: Moment, load: float, consensus: float) -> float:
    """Learn the timetable from a believed load. Return that without its block, or NaN if too little of it is base."""
    if not len(state.timetable):
        return load
    table, block = state.timetable, block_at(model, state, now.day, now.of_day)
    error = state.level.scale * usual_error(model, state, now.of_day)
    surprise = Surprise(
        load - work.outputs[0] - block, block, error + (0.0 if block else table[BLOCK_ERROR, now.of_day])
    )
    if revise_timetable(model, state, work, now, surprise):
        return math.nan
    if block == 0.0:
        table[BLOCK_ERROR, now.of_day] *= 1.0 if has_any_block(state, now.of_day) else 1.0 - BLOCK_ERROR_FADE
        return load
    miss = load - consensus - block
    table[BLOCK_ERROR, now.of_day] += BLOCK_ERROR_RATE * (abs(miss) - table[BLOCK_ERROR, now.of_day])
    dwarfs = abs(block) > DWARFING * error  # The banks, which work in scales, could not take such a block back.
    if table[BLOCK_ERROR, now.of_day] > UNRELIABLE * abs(block) and not dwarfs:
        put_into_base(model, state, now, block)
        return load
    if abs(miss) > abs(load - consensus):  # it has not come today
        return load
    for day in range(7):
        if is_alike(table[day, now.of_day], block):
            table[day, now.of_day] += (DWARFING_RATE if dwarfs else BLOCK_RATE) * miss
    return math.nan if dwarfs else load - block


@kernel
def clear_timetable(model: Model, state: State) -> None:
    for row in range(len(state.timetable)):
        for of_day in range(model.per_day):
            state.timetable[row, of_day] = 0.0
