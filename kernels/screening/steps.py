"""The load makes a step when a feeder is switched over, or when a large customer comes or goes.

    load after the step = load + add + share load

A step opens when the load leaps away from its forecast as it has not done before. While it is open, its line is fitted
to each reading and added to the forecast, and nothing else learns. If the load comes back, the step leaves no trace.
If it lasts, the past is restated by that line.
"""

import math
from typing import NamedTuple

from feedercast.kernels.codes import BRIEF_HOURS, HOLIDAY, NEVER, YEAR_END
from feedercast.kernels.compiler import inner_kernel, kernel
from feedercast.kernels.core.calendar import Moment, day_code
from feedercast.kernels.core.history import usual_error
from feedercast.kernels.layout import Long, Model, State
from feedercast.kernels.screening.precedents import SAME_SURPRISE, has_leapt, has_stepped
from feedercast.kernels.screening.step_fit import RAMP_HOURS, fit_step, forget_fit, way_back

# A leap is the change of the residual over two slots, since a switching may fall within one.
LEAP, LEAP_BACK = 7.0, 4.5  # usual leaps that open a step; fewer for a large one, or the way back from the last
FESTIVE_LEAP = 2.0  # times as many, since a holiday's morning can look like a step
OWN_LEAP = 0.4  # the least share of a leap that the load itself must make, and not its forecast
SMALLEST_STEP, FADED = 0.07, 0.045  # magnitudes: the least that opens one, and the least that keeps it open
FEWEST_DAYS = 8  # days of readings; until then a leap may be part of the site's weekly pattern
GONE, GONE_ERRORS = 0.4, 5.0  # the load is back when it is within this share of the step, and this many usual errors
FURTHER_STEP = 0.2  # a leap of this share of the step begins its fit anew
SAME_TIME_HOURS = 1.5  # a weekly step comes within this long of its time, which allows for a change of the clocks
FADE_HOURS = 8.0  # the error from before the step dies away in this time

# A switching leaves between these shares of the load. Anything else may be a car, a trip or the nature of the site.
LEAST_SWITCHED, MOST_SWITCHED = 0.25, 4.0
ERRATIC = 0.15  # magnitudes: a usual error from which a site's leaps are not taken for switchings
# A step is believed after these hours. A timer that is an hour late must not pass for a small switching.
SWITCHED_HOURS, OTHER_HOURS, OUTAGE_HOURS = 2.0, 15.0, 30.0
LARGE_STEP, LARGE_STEP_HOURS = 0.25, 1.0  # magnitudes, and hours
LARGE_ERRORS = 7.0  # usual errors that a large step must also pass to open early; the sun on solar panels does less
# It has lasted after these hours, since its last leap or in all. A works that has shut down will be back.
LASTING_HOURS, MOST_OPEN_HOURS, SHUTDOWN_HOURS = 30.0, 72.0, 336.0
# A step adds these shares of itself to the error: while it is not believed, and at first when it is.
DOUBTED_ERROR, YOUNG_ERROR, YOUNG_HOURS = 0.25, 0.16, 6.0  # after those hours the second has halved
TURNED = 0.05  # the flow has reversed if it is this share of the expected load beyond zero


class Effect(NamedTuple):
    """A step or an event has this effect on a slot's forecast."""

    change: float
    kept: float  # the share of the usual load's ups and downs that remains
    error: float  # the error to expect, in the load's unit
    may_turn: bool  # whether it may take the load through zero, where the site has never been


@inner_kernel
def has_open_step(state: State) -> bool:
    return bool(state.clock.step_since != NEVER)


@kernel
def is_outage(state: State) -> bool:
    return bool(has_open_step(state) and state.step.share == -1.0)


@kernel
def is_shut_down(state: State) -> bool:
    step = state.step
    return bool(abs(step.expected + step.change) < LEAST_SWITCHED * min(abs(step.expected), state.level.magnitude))


@kernel
def is_erratic(state: State) -> bool:
    return bool(state.level.scale * state.level.error_month > ERRATIC * state.level.magnitude)


@kernel
def is_switching(state: State) -> bool:
    """Tell whether the open step has the size of a switching."""
    is_huge = abs(state.step.change) > (MOST_SWITCHED - 1.0) * max(abs(state.step.expected), state.level.magnitude)
    return not (is_outage(state) or is_shut_down(state) or is_huge or is_erratic(state))


@kernel
def is_believed(model: Model, state: State) -> bool:
    step, hours = state.step, OUTAGE_HOURS if is_outage(state) else OTHER_HOURS
    if is_switching(state):
        hours = LARGE_STEP_HOURS if abs(step.change) > LARGE_STEP * state.level.magnitude else SWITCHED_HOURS
    if not (is_outage(state) or is_erratic(state)) and way_back(state, step.expected, step.change) >= 0:
        return True
    return bool(step.readings >= max(hours * model.per_hour, 2.0))


@kernel
def has_lasted(model: Model, state: State) -> bool:
    hours = state.step.readings / model.per_hour
    if is_shut_down(state):
        return bool(hours >= SHUTDOWN_HOURS)
    return bool(hours >= MOST_OPEN_HOURS or state.step.fitted_hours >= LASTING_HOURS)


@kernel
def step_effect(model: Model, state: State, load: float, ahead: int) -> Effect:
    """Return the open step's effect on a forecast. Until it is believed, it is expected to go on only briefly."""
    step = state.step
    change = step.add + step.share * load
    is_near = step.readings >= 2.0 and ahead < BRIEF_HOURS * model.per_hour and not is_outage(state)
    if not (is_near or step.is_believed):
        return Effect(0.0, 1.0, DOUBTED_ERROR * abs(change) if is_switching(state) else 0.0, False)
    error = YOUNG_ERROR * abs(change) / (1.0 + step.readings / (YOUNG_HOURS * model.per_hour))
    has_turned = (step.expected + step.change) * step.expected < -TURNED * step.expected * step.expected
    return Effect(change, 1.0 + step.share, error, has_turned)


@kernel
def list_step(state: State, since: Long) -> None:
    """Keep the first row of the latest steps up to date with the open one, so that the site can name it."""
    step, first = state.step, state.steps[0]
    for row in range(len(state.steps) - 1 if first.since != since else 0, 0, -1):
        older, newer = state.steps[row], state.steps[row - 1]
        older.since, older.until, older.has_lasted = newer.since, newer.until, newer.has_lasted
        older.change, older.add, older.share = newer.change, newer.add, newer.share
    first.since, first.until, first.has_lasted, first.change = since, 0.0, 0.0, step.change
    first.add, first.share = step.is_believed * step.add, step.is_believed * step.share


@kernel
def count_reading(model: Model, state: State) -> None:
    step = state.step
    step.readings = min(step.readings + 1.0, SHUTDOWN_HOURS * model.per_hour)
    step.is_believed = is_believed(model, state)
    if step.readings >= max((LARGE_STEP_HOURS if step.is_believed else SWITCHED_HOURS) * model.per_hour, 2.0):
        list_step(state, state.clock.step_since)


@kernel
def open_step(state: State, now: Moment) -> None:
    step = state.step
    step.add = step.share = step.readings = step.is_believed = 0.0
    step.residual = state.level.scale * (state.level.residual_before + 2.0 * state.level.residual_hours) / 3.0
    state.clock.step_since, state.level.shift_evidence = now.slot, 0.0
    forget_fit(state)


@kernel
def close_step(state: State, now: Moment) -> None:
    """End the open step, since the load has come back."""
    if has_open_step(state) and state.steps[0].since == state.clock.step_since:
        state.steps[0].until = now.slot
    state.clock.step_since = NEVER


@kernel
def follow_outage(model: Model, state: State, now: Moment, expected: float) -> None:
    """An outage is a step to nothing. It never restates the past, so the load is known when it returns."""
    if not is_outage(state):
        close_step(state, now)
        open_step(state, now)
        state.step.share, state.step.expected, state.step.change = -1.0, expected, -expected
    count_reading(model, state)


@kernel
def leap_size(model: Model, state: State, now: Moment, load: float, surprise: float) -> float:
    """Return the leap's size in usual leaps. After a gap, a usual leap is a usual error, and more with each day."""
    level, gap = state.level, now.slot - state.clock.good_until
    leap, usual = min(abs(surprise - level.scale * level.residual_before), abs(surprise)), 1.0 + gap / model.per_day
    if gap <= 1:
        two_slots_ago = level.last_load - level.scale * level.last_change
        leap, usual = min(leap, abs(load - two_slots_ago) / OWN_LEAP), level.usual_leap
    return float(leap / (usual * level.scale * usual_error(model, state, now.of_day)))


@kernel
def is_new_leap(model: Model, state: State, now: Moment, load: float, base: float, added: float) -> bool:
    """Tell whether a reading opens a step. The forecast is `base`, plus `added` for the timetable and known inputs."""
    # What was to be added may not have come.
    level, surprise = state.level, load - base - added if abs(load - base - added) < abs(load - base) else load - base
    if abs(surprise) <= max(SAME_SURPRISE * abs(added), SMALLEST_STEP * level.magnitude):
        return False
    size, before = leap_size(model, state, now, base + surprise, surprise), level.scale * level.residual_before
    if size < LEAP_BACK or state.clock.readings < FEWEST_DAYS * model.per_day:
        return False
    error = level.scale * usual_error(model, state, now.of_day)
    is_large = abs(surprise) > max(LARGE_STEP * level.magnitude, LARGE_ERRORS * error) and not is_erratic(state)
    least = LEAP_BACK if is_large or way_back(state, base + before, surprise - before) >= 0 else LEAP
    least *= FESTIVE_LEAP if day_code(model, now.day) & (HOLIDAY | YEAR_END) else 1.0
    if size <= least or has_stepped(model, state, now.slot, surprise, SAME_TIME_HOURS):
        return False
    # Single spikes are a precedent for its first reading, which is then learned, but not for a second like it.
    is_second = is_large and level.scale * level.residual_last / surprise > 1.0 - SAME_SURPRISE
    return not has_leapt(model, state, now, load - base, 2 if is_second else 1)


@kernel
def follow_step(model: Model, state: State, now: Moment, load: float, forecast: float) -> float:
    """Fit the open step to a reading, and return that as it would have been without the step; NaN if it has closed."""
    step, level, hours = state.step, state.level, (now.slot - state.clock.step_since) / model.per_hour
    expected = forecast + step.residual * math.exp(-hours / FADE_HOURS)
    error, effect = level.scale * usual_error(model, state, now.of_day), step.add + step.share * expected
    has_faded = step.fitted_hours >= RAMP_HOURS and abs(step.change) < FADED * level.magnitude
    can_tell = abs(effect) > GONE * abs(step.change)  # a step that multiplies does not show where the load is zero
    if has_faded or (can_tell and abs(load - expected) < min(GONE * abs(effect), GONE_ERRORS * error)):
        close_step(state, now)
        return math.nan
    leap = abs(load - step.add - (1.0 + step.share) * (forecast + level.scale * level.residual_before))
    if leap > max(LEAP_BACK * level.usual_leap * error * max(1.0 + step.share, 1.0), FURTHER_STEP * abs(effect)):
        forget_fit(state)
    fit_step(model, state, load, expected, error)
    count_reading(model, state)
    tells_of_base = is_switching(state) and 1.0 + step.share >= LEAST_SWITCHED
    return float((load - step.add) / (1.0 + step.share)) if tells_of_base else forecast
