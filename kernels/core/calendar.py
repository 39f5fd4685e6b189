"""Work out the local time and the kind of day from the bundle's tables alone."""

import math
from typing import NamedTuple

from feedercast.kernels.codes import HOLIDAY, SOLSTICE, WEEKEND, YEAR_SECONDS
from feedercast.kernels.compiler import inner_kernel, kernel
from feedercast.kernels.layout import Long, Model, State

SATURDAY, SUNDAY = 5, 6
WORKING_DEPTH = -0.55  # below this depth the site works on a holiday: see effects/holidays.py


class Moment(NamedTuple):
    """A moment is a slot and its place in local time."""

    slot: Long
    day: Long  # local, since 1970
    of_day: int  # the slot's number in its local day
    column: int  # in the history
    skipped: int  # columns that the clock jumped over to reach it
    left: int  # slots from it until the day ends or the clock changes


@kernel
def zone_at(model: Model, time: Long) -> int:
    low, high = 0, model.zone_count
    while high - low > 1:
        middle = (low + high) // 2
        if model.zone_times[middle] <= time:
            low = middle
        else:
            high = middle
    return low


@kernel
def local_slot(model: Model, slot: Long) -> Long:
    """Return the slot's number on the local wall clock."""
    time = slot * model.site.step + model.site.phase
    return Long((time + model.zone_offsets[zone_at(model, time)]) // model.site.step)


@kernel
def moment_of(model: Model, state: State, slot: Long, days_on: int) -> Moment:
    """Place a slot in local time. The history in use has room for `days_on` days after today."""
    step, per_day = model.site.step, model.per_day
    time = slot * step + model.site.phase
    zone = zone_at(model, time)
    local = (time + model.zone_offsets[zone]) // step
    day = local // per_day
    of_day, skipped = int(local - day * per_day), 0
    if model.zone_times[zone] > time - step:
        skipped = int(min(max(local - local_slot(model, slot - 1) - 1, 0), per_day))
    left = per_day - of_day
    if zone + 1 < model.zone_count and model.zone_times[zone + 1] < time + left * step:
        left = int(model.zone_times[zone + 1] - time + step - 1) // step
    # Only a zone that moves across the date line meets these bounds.
    row = model.shape.past_days + int(min(max(day - state.clock.day, -1), days_on))
    return Moment(slot, day, of_day, row * per_day + of_day, skipped, left)


@inner_kernel
def later(now: Moment, slots: int) -> Moment:
    """Move on by that many slots, which must be fewer than `now.left`."""
    skipped = 0 if slots else now.skipped
    return Moment(now.slot + slots, now.day, now.of_day + slots, now.column + slots, skipped, now.left - slots)


@inner_kernel
def weekday(day: Long) -> int:
    """Monday is 0."""
    return (day + 3) % 7


@inner_kernel
def day_code(model: Model, day: Long) -> int:
    index = day - model.site.first_day
    if 0 <= index < model.calendar_days:
        return int(model.calendar[index])
    return WEEKEND if weekday(day) >= SATURDAY else 0


@inner_kernel
def is_day_off(model: Model, day: Long) -> bool:
    """Tell whether the public calendar has that day as a weekend or a holiday."""
    return day_code(model, day) & (WEEKEND | HOLIDAY) != 0


@inner_kernel
def site_day_code(model: Model, state: State, day: Long) -> int:
    """Return the day's code, but without its holiday if this site has been seen to work on that."""
    code = day_code(model, day)
    return code & ~HOLIDAY if len(state.holidays) and state.holidays[code & HOLIDAY] < WORKING_DEPTH else code


@kernel
def is_substitute(model: Model, day: Long) -> bool:
    """Tell whether that is a weekday off for a holiday that fell on the weekend beside it."""
    code = day_code(model, day)
    for days in range(-3, 2):
        if code & HOLIDAY and day_code(model, day + days) & (WEEKEND | HOLIDAY) == WEEKEND | code & HOLIDAY:
            return not code & WEEKEND
    return False


@kernel
def holiday_rest(model: Model, state: State, day: Long) -> float:
    """Return how far the site rests for a holiday on that day: 0 if there is none, and 1 as on any day off."""
    holiday = day_code(model, day) & HOLIDAY
    depth = state.holidays[holiday] if len(state.holidays) else 0.0
    return float(1.0 + (min(depth, 0.0) if is_substitute(model, day) else depth)) if holiday else 0.0


@inner_kernel
def is_rest_day(model: Model, state: State, day: Long) -> bool:
    return site_day_code(model, state, day) & (WEEKEND | HOLIDAY) != 0


@inner_kernel
def site_weekday(model: Model, state: State, day: Long) -> int:
    """Return the weekday. A holiday on which the site rests counts as the last day of the weekend."""
    if site_day_code(model, state, day) & HOLIDAY:
        for days in range(7):
            if day_code(model, day + days) & WEEKEND and not day_code(model, day + days + 1) & WEEKEND:
                return weekday(day + days)
    return weekday(day)


@kernel
def year_angle(model: Model, slot: Long) -> float:
    """Return the time of year in radians since the December solstice."""
    return float(2.0 * math.pi * ((slot * model.site.step - SOLSTICE) % YEAR_SECONDS) / YEAR_SECONDS)
