"""The guard decides which readings are not the load: an absurd one, a meter that reads nothing, or one that is stuck.

Robust weights alone would let them in through the lags. The guard doubts a reading by the forecast, but the history
keeps what it doubts. So what recurs is load, and so is a level at which the site has rested before.
"""

from feedercast.kernels.codes import Condition
from feedercast.kernels.compiler import kernel
from feedercast.kernels.core.calendar import Moment
from feedercast.kernels.layout import Model, State
from feedercast.kernels.screening.precedents import FLAT_HOURS, SAME_SURPRISE, has_leapt, has_rested

ABSURD_LOAD = 50.0  # magnitudes; no switching or new estate does this
ZERO_LOAD, STILL_ZERO = 0.005, 0.015  # magnitudes; the second during an outage, so that noise does not end it
OUTAGE_MAGNITUDES, OUTAGE_SCALES = 0.3, 3.0  # a zero is an outage where the forecast exceeds both of these
FLAT_RANGE = 0.1  # scales; room for noise in the last digit
FLAT_EXPECTED_RANGE = 1.5  # scales; a site that is really flat is not expected to move this far
LONGEST_DOUBT_DAYS = 7  # a flat or absurd load that lasts this long is the load after all
NEW_SITE_DAYS = 2


@kernel
def restart_flat_test(state: State, load: float, expected: float) -> None:
    level = state.level
    level.flat_low = level.flat_high = load
    level.expected_low = level.expected_high = expected
    state.clock.flat_since = state.clock.next


@kernel
def is_flat(model: Model, state: State, load: float, base: float, added: float) -> bool:
    """Tell whether the readings have stood still for hours in which the load should have moved."""
    level, expected = state.level, base + added
    level.flat_low, level.flat_high = min(level.flat_low, load), max(level.flat_high, load)
    level.expected_low, level.expected_high = min(level.expected_low, expected), max(level.expected_high, expected)
    if level.flat_high - level.flat_low > FLAT_RANGE * level.scale:
        restart_flat_test(state, load, expected)
    lasted = state.clock.next - state.clock.flat_since >= FLAT_HOURS * model.per_hour
    moved = level.expected_high - level.expected_low - SAME_SURPRISE * abs(added)
    return bool(lasted and moved > FLAT_EXPECTED_RANGE * level.scale)


@kernel
def is_new_site(model: Model, state: State) -> bool:
    return bool(state.clock.readings < NEW_SITE_DAYS * model.per_day)


@kernel
def is_absurd(state: State, load: float) -> bool:
    return bool(abs(load) > ABSURD_LOAD * max(state.level.magnitude, state.level.scale))


@kernel
def reads_zero(state: State, load: float) -> bool:
    zero = STILL_ZERO if state.clock.condition == Condition.OUTAGE else ZERO_LOAD
    return bool(abs(load) < zero * state.level.magnitude)


@kernel
def is_far_from_zero(state: State, load: float) -> bool:
    return bool(abs(load) > max(OUTAGE_MAGNITUDES * state.level.magnitude, OUTAGE_SCALES * state.level.scale))


@kernel
def check_reading(model: Model, state: State, now: Moment, load: float, base: float, added: float) -> Condition:
    """Return the reading's condition. The forecast is `base`, plus `added` for the timetable and known inputs."""
    level, expected = state.level, base + added
    if is_absurd(state, load) and not abs(load - expected) < SAME_SURPRISE * abs(added):
        restart_flat_test(state, load, expected)
        return Condition.OK if has_leapt(model, state, now, load, 2) else Condition.SPIKE
    flat, within = is_flat(model, state, load, base, added) and not is_new_site(model, state), FLAT_RANGE * level.scale
    if reads_zero(state, load) and is_far_from_zero(state, min(abs(expected), abs(base))):
        within = max(within, ZERO_LOAD * level.magnitude)
        return Condition.OK if has_rested(model, state, now, load, within, 1) else Condition.OUTAGE
    if flat and not has_rested(model, state, now, load, within, FLAT_HOURS * model.per_hour):
        return Condition.OUTAGE if reads_zero(state, load) else Condition.FLAT
    if flat:
        restart_flat_test(state, load, expected)
    return Condition.OK


@kernel
def limit_doubt(model: Model, state: State, doubt: Condition) -> Condition:
    """A doubt ends when it has lasted a week, or longer than the readings that raised it. An outage never does."""
    clock = state.clock
    longest = min(LONGEST_DOUBT_DAYS * model.per_day, clock.readings)
    clock.doubts = 0 if doubt == Condition.OK else min(clock.doubts, longest) + 1
    is_over = clock.doubts > longest and (doubt != Condition.OUTAGE or is_new_site(model, state))
    return Condition.OK if is_over else doubt


@kernel
def overturns_level(model: Model, state: State, load: float) -> bool:
    """Tell whether a reading that is believed after a doubt shows that the level learned so far was wrong."""
    return bool(state.clock.doubts > 0 and (is_new_site(model, state) or is_absurd(state, load)))
