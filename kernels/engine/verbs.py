"""The engine has three verbs: set_inputs, observe and forecast. Time is counted in slots since 1970."""

import math

from feedercast.kernels.codes import LAPSE_DAYS, LARGEST_LOAD, NEVER, STALE_HOURS, Condition, Fallback
from feedercast.kernels.compiler import kernel, outer_kernel
from feedercast.kernels.core.calendar import local_slot, moment_of
from feedercast.kernels.core.history import drop_oldest, has_lapsed
from feedercast.kernels.core.weather import advance_inputs, is_any_known, smooth_weather, store_inputs, weather_at
from feedercast.kernels.effects.snow import end_snow_day
from feedercast.kernels.engine.forecast import forecast_by_banks, forecast_by_profile
from feedercast.kernels.engine.reading import take_reading
from feedercast.kernels.layout import Long, Model, Reals, State, Work
from feedercast.kernels.model.rhythm import note_residual
from feedercast.kernels.screening.steps import has_open_step
from feedercast.kernels.uncertainty.far import learn_far
from feedercast.kernels.uncertainty.peaks import learn_peak_bias
from feedercast.kernels.uncertainty.sides import survey_sides, watch_sides

LARGEST_PLAUSIBLE = 50.0  # magnitudes; a base load beyond this comes from a bank gone wrong


@kernel
def move_clock(model: Model, state: State, work: Work, slot: Long) -> None:
    """Make that slot the next, and its local day the history's today."""
    day, state.clock.next = local_slot(model, slot) // model.per_day, slot
    if day > state.clock.day:
        drop_oldest(model, state.history, (day - state.clock.day) * model.per_day)
        state.clock.day = day
        learn_peak_bias(model, state)
        survey_sides(model, state, work)
        end_snow_day(state)


@kernel
def observe_next(model: Model, state: State, work: Work, load: float) -> None:
    now, condition = moment_of(model, state, state.clock.next, 0), Condition.MISSING
    if not (math.isnan(load) and has_lapsed(model, state)):
        condition = take_reading(model, state, work, now, load)
    elif is_any_known(model, state, now.slot):
        weather_at(model, state, now.slot, now.of_day, work.weather)
        smooth_weather(model, state.smoothed, work.weather)
    if condition == Condition.OK and not has_open_step(state):
        watch_sides(model, state, load)
    note_residual(model, state, now.slot, condition == Condition.OK)
    learn_far(model, state, now, math.nan)
    advance_inputs(model, state, now.slot, now.of_day)
    state.clock.condition = condition.value
    move_clock(model, state, work, now.slot + 1)


@kernel
def set_inputs(model: Model, state: State, work: Work, slot: Long, values: Reals) -> None:
    """Store a slot's inputs. NaN leaves a value as it was. A cold state starts at the first slot that it is given."""
    if state.clock.next == NEVER:
        move_clock(model, state, work, slot)
    store_inputs(model, state, slot, values)


@outer_kernel
def observe(model: Model, state: State, work: Work, slot: Long, load: float) -> None:
    """Take in the reading of the next slot or of a later one. NaN is a missing reading."""
    # Slots without readings change nothing once the history has lapsed and the inputs have run out.
    for _ in range(0 if state.clock.next == NEVER else min(slot - state.clock.next, (LAPSE_DAYS + 1) * model.per_day)):
        observe_next(model, state, work, math.nan)
    if slot != state.clock.next:
        move_clock(model, state, work, slot)
    observe_next(model, state, work, load if abs(load) < LARGEST_LOAD else math.nan)


@outer_kernel
def forecast(model: Model, state: State, work: Work, slots: int) -> int:
    """Fill the work space from the next slot on, and return its Fallback. The state is only read."""
    clock, level = state.clock, state.level
    is_plausible = forecast_by_banks(model, state, work, slots) < LARGEST_PLAUSIBLE * (level.magnitude + level.scale)
    lacks_inputs = informed = False
    for ahead in range(slots):
        lacks_inputs = lacks_inputs or work.unknown_weather[ahead] > 0.0 or work.unknown_inputs[ahead] > 0.0
        informed = informed or not has_lapsed(model, state) or is_any_known(model, state, clock.next + ahead)
    # With weather the banks can still correct an old usual day; and a cold bundle has no profile.
    if not is_plausible or clock.good_until == NEVER or (not informed and model.site.profile_error > 0.0):
        forecast_by_profile(model, state, work, slots)
        return Fallback.PROFILE.value
    if clock.next - clock.good_until > STALE_HOURS * model.per_hour:
        return Fallback.NO_READINGS.value
    return Fallback.NO_WEATHER.value if lacks_inputs else Fallback.NONE.value
