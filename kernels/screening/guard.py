"""The guard: which readings are not the load. Robust weights alone would let them in through the lags.

It doubts a reading by the forecast, but the history keeps what it doubts. So what recurs is load, and so is a level at
which the site has rested before.
"""

from feedercast.kernels.codes import Condition
from feedercast.kernels.compiler import kernel
from feedercast.kernels.core.calendar import Moment, is_rest_day
from feedercast.kernels.core.history import excess_at
from feedercast.kernels.layout import MEASURED, Long, Model, State

ABSURD = 20.0  # magnitudes; no switching does this
JUMP = 12.0  # scales; believed once the next reading agrees
NOTHING = 0.005  # magnitudes
MUCH_MAGNITUDES, MUCH_SCALES = 0.3, 3.0  # an outage is nothing, where both of these were expected
FLAT_RANGE = 0.1  # scales; room for noise in the last digit
FLAT_HOURS = 3
FLAT_EXPECTED_RANGE = 1.5  # scales; a site that is really flat is not expected to move this far
SAME_SURPRISE = 0.35  # of a surprise, by which an earlier one may differ
TIMES_BEFORE = 2  # at any time of day. At the same time on the day that matches today, once is enough.
PATIENCE_DAYS = 7  # what lasts this long is the load after all
NOVICE_DAYS = 2


@kernel
def watch_flat(state: State, load: float, expected: float) -> None:
    """Begin a new stretch of readings."""
    level = state.level
    level.flat_low = level.flat_high = load
    level.expected_low = level.expected_high = expected
    state.clock.flat_since = state.clock.next


@kernel
def is_flat(model: Model, state: State, load: float, base: float, added: float) -> bool:
    """Whether the readings have stood still for hours in which the load should have moved."""
    level, expected = state.level, base + added
    level.flat_low, level.flat_high = min(level.flat_low, load), max(level.flat_high, load)
    level.expected_low, level.expected_high = min(level.expected_low, expected), max(level.expected_high, expected)
    if level.flat_high - level.flat_low > FLAT_RANGE * level.scale:
        watch_flat(state, load, expected)
    lasted = state.clock.next - state.clock.flat_since >= FLAT_HOURS * model.per_hour
    moved = level.expected_high - level.expected_low - SAME_SURPRISE * abs(added)
    return bool(lasted and moved > FLAT_EXPECTED_RANGE * level.scale)


@kernel
def is_absurd(state: State, load: float) -> bool:
    return bool(abs(load) > ABSURD * max(state.level.magnitude, state.level.scale))


@kernel
def is_nothing(state: State, load: float, expected: float) -> bool:
    """Whether nothing has come where much was expected."""
    much = max(MUCH_MAGNITUDES * state.level.magnitude, MUCH_SCALES * state.level.scale)
    return bool(abs(load) < NOTHING * state.level.magnitude and abs(expected) > much)


@kernel
def is_echo(model: Model, state: State, now: Moment, column: int) -> bool:
    """Whether that is this time yesterday, on the last day of today's kind, or last week."""
    if (now.column - column) % model.per_day:
        return False
    days, alike = (now.column - column) // model.per_day, 1
    while alike < 7 and is_rest_day(model, state, now.day - alike) != is_rest_day(model, state, now.day):
        alike += 1
    return days == 1 or days == alike or days == 7


@kernel
def doubt_began(state: State, now: Moment, since: Long) -> int:
    """The column from which the history is part of what is in doubt, and cannot speak for it."""
    return int(max(now.column - (now.slot - min(state.clock.good_until, since)), 0))


@kernel
def has_rested(model: Model, state: State, now: Moment, load: float, shortest: int) -> bool:
    """Whether the load has stood at this level before: for hours, or for `shortest` slots up to an echo."""
    measured, times, run = state.history[MEASURED], 0, 0
    within = max(FLAT_RANGE * state.level.scale, NOTHING * state.level.magnitude * (shortest == 1))
    for column in range(doubt_began(state, now, state.clock.flat_since)):
        run = run + 1 if abs(measured[column] - load) <= within else 0
        times += run == FLAT_HOURS * model.per_hour
        if times == TIMES_BEFORE or (run >= shortest and is_echo(model, state, now, column)):
            return True
    return False


@kernel
def has_leapt(model: Model, state: State, now: Moment, load: float, surprise: float, shortest: int) -> bool:
    """Whether the load has made this leap before: at an echo, or on other days for `shortest` slots."""
    within, times, run, last_day = SAME_SURPRISE * abs(surprise), 0, 0, -1
    for column in range(doubt_began(state, now, now.slot)):
        if abs(state.history[MEASURED, column] - load) <= within and is_echo(model, state, now, column):
            return True
        run = run + 1 if abs(excess_at(model, state, column) - surprise) <= within else 0
        if run >= shortest and column // model.per_day != last_day:
            times, last_day = times + 1, column // model.per_day
    return times >= TIMES_BEFORE


@kernel
def suspect(model: Model, state: State, now: Moment, load: float, base: float, added: float) -> Condition:
    """`base` is the forecast of the base load, and `added` what the timetable and the known inputs add to it."""
    level, expected = state.level, base + added
    # What was to be added may not have come.
    surprise = load - expected if abs(load - expected) < abs(load - base) else load - base
    is_due = abs(surprise) < SAME_SURPRISE * abs(added)
    if is_absurd(state, load) and not is_due:
        return Condition.OK if has_leapt(model, state, now, load, load - base, 2) else Condition.SPIKE
    flat = is_flat(model, state, load, base, added)
    if is_nothing(state, load, min(abs(expected), abs(base))):
        return Condition.OK if has_rested(model, state, now, load, 1) else Condition.OUTAGE
    if flat and state.clock.readings >= NOVICE_DAYS * model.per_day:
        if not has_rested(model, state, now, load, FLAT_HOURS * model.per_hour):
            return Condition.FLAT
        watch_flat(state, load, expected)
    jump = min(abs(surprise / level.scale - level.residual_last), abs(surprise / level.scale))
    if jump > JUMP and state.clock.doubts == 0 and not is_due:
        return Condition.OK if has_leapt(model, state, now, load, load - base, 1) else Condition.SPIKE
    return Condition.OK


@kernel
def judge(model: Model, state: State, verdict: Condition) -> Condition:
    """The final verdict. A doubt ends when it has lasted a week, or longer than the readings that raised it."""
    clock = state.clock
    patience = min(PATIENCE_DAYS * model.per_day, clock.readings)
    clock.doubts = 0 if verdict == Condition.OK else min(clock.doubts, patience) + 1
    return Condition.OK if clock.doubts > patience else verdict


@kernel
def overturns_level(model: Model, state: State, load: float) -> bool:
    """Whether a reading that has outlasted the guard's doubt shows that the level learned so far was wrong."""
    novice = state.clock.readings < NOVICE_DAYS * model.per_day
    return bool(state.clock.doubts > 0 and (novice or is_absurd(state, load)))
