"""Track the base load's size and the banks' recent errors."""

from feedercast.kernels.codes import MOST_CORRECTION, NEVER, Part
from feedercast.kernels.compiler import kernel
from feedercast.kernels.core.calendar import Moment
from feedercast.kernels.core.history import drop_oldest, usual_error, usual_load
from feedercast.kernels.core.weather import rate_for
from feedercast.kernels.layout import USUAL_DAYS, USUAL_ERROR, USUAL_LOAD, Long, Model, State, Work
from feedercast.kernels.screening.guard import is_absurd

SCALE_DAYS = 365  # longer than the seasons, since the rules' coefficients are in scales
MAGNITUDE_DAYS = 90
# These are the memories of the recent residual, of three means of its size, and of the weather's effect.
RESIDUAL_HOURS, ERROR_HOURS_SHORT, ERROR_HOURS_DAYS, ERROR_HOURS_MONTH, WEATHER_HOURS = 2.0, 3.0, 48.0, 720.0, 168.0
USUAL_ERROR_RATE = 0.05  # per day
FIRST_ERROR_DAYS = 4.0  # the weight of the first guess, an error of one scale
LARGEST_DISTANCE = 10.0  # scales; a larger one counts as this
SMALLEST_LEAP, LARGEST_LEAP = 0.05, 6.0  # usual errors, and usual leaps; others count as these
SETTLED_SCALE_DAYS = 7
STALE_WIDENING = 0.015  # of the band, for each day
FIRST_SCALE = 0.17  # as a share of the first day's readings
SMALLEST_SCALE = 1e-9
FINEST_SHARE = 0.002  # the scale of a load that never moves, as a share of its magnitude


@kernel
def start_level(model: Model, state: State, load: float) -> None:
    """Forget the load's past, and start from this reading. The rules keep what they know."""
    level = state.level
    level.last_load, level.magnitude = load, abs(load)
    level.scale = max(FIRST_SCALE * abs(load), SMALLEST_SCALE)
    level.residual_last = level.residual_before = level.residual_hours = level.shift_evidence = 0.0
    for of_day in range(model.per_day):
        usual = state.usual[of_day]
        usual[USUAL_DAYS] = 0.0
        if state.clock.readings:  # Before the first reading, it may hold a neighbour's shape.
            usual[USUAL_LOAD] = 0.0
    state.clock.readings, state.clock.step_since, level.per_shape = 0, NEVER, 0.0
    drop_oldest(model, state.history, model.columns)


@kernel
def learn_errors(model: Model, state: State, work: Work, now: Moment, residual: float) -> None:
    """Update the errors' sizes. Each is an exponential mean:  m += rate (value - m)."""
    level, usual, error = state.level, state.usual[now.of_day], min(abs(residual), LARGEST_DISTANCE)
    leap = abs(residual - level.residual_before) / usual_error(model, state, now.of_day)
    level.error_hours += rate_for(model, ERROR_HOURS_SHORT) * (error - level.error_hours)
    level.error_days += rate_for(model, ERROR_HOURS_DAYS) * (error - level.error_days)
    young = 2.0 / (state.clock.readings + FIRST_ERROR_DAYS * model.per_day)  # twice a plain mean's, to forget the guess
    level.error_month += max(rate_for(model, ERROR_HOURS_MONTH), young) * (error - level.error_month)
    leap = min(max(leap, SMALLEST_LEAP), LARGEST_LEAP * level.usual_leap)
    level.usual_leap += max(rate_for(model, ERROR_HOURS_MONTH), young) * (leap - level.usual_leap)
    usual[USUAL_ERROR] += max(USUAL_ERROR_RATE, young * model.per_day) * (error - usual[USUAL_ERROR])
    weather = abs(work.parts[0, Part.WEATHER.value]) / level.scale
    level.weather_effect += rate_for(model, WEATHER_HOURS) * (weather - level.weather_effect)


@kernel
def learn_level(model: Model, state: State, now: Moment, load: float) -> None:
    """Update the magnitude and scale, as plain means until their memory is full. The first guess is one reading."""
    level, clock, distance = state.level, state.clock, abs(load - usual_load(model, state, now.of_day))
    # One odd day must not change the scale, in which all rules work; a load of another order must.
    if clock.readings > SETTLED_SCALE_DAYS * model.per_day and not is_absurd(state, load):
        distance = min(distance, LARGEST_DISTANCE * level.scale)
    if state.usual[now.of_day, USUAL_LOAD] > 0.0 and not state.usual[now.of_day, USUAL_DAYS] > 0:
        level.per_shape = load / state.usual[now.of_day, USUAL_LOAD]
    clock.readings = min(clock.readings + 1, SCALE_DAYS * model.per_day)
    level.magnitude += (abs(load) - level.magnitude) / min(clock.readings, MAGNITUDE_DAYS * model.per_day)
    if clock.readings <= model.per_day and not state.usual[now.of_day, USUAL_DAYS] > 0:
        distance = max(distance, FIRST_SCALE * abs(load))  # so far that is only the change from one slot to the next
    level.scale += (distance - level.scale) / (clock.readings + 1)
    level.scale = max(level.scale, FINEST_SHARE * level.magnitude, SMALLEST_SCALE)


@kernel
def age_level(model: Model, state: State, unseen_until: Long) -> None:
    """The usual load goes stale while the base load is not seen, so the band starts wider when it is seen again."""
    level, slots = state.level, 0 if state.clock.good_until == NEVER else unseen_until - state.clock.good_until
    level.band_correction = min(level.band_correction + STALE_WIDENING * slots / model.per_day, MOST_CORRECTION)


@kernel
def note_reading(model: Model, state: State, now: Moment, load: float, consensus: float) -> None:
    """Keep the latest base load and residuals, which the mixer and the nowcast build on."""
    level, residual = state.level, (load - consensus) / state.level.scale
    age_level(model, state, now.slot)
    level.residual_before, level.residual_last = level.residual_last, residual
    level.residual_hours += rate_for(model, RESIDUAL_HOURS) * (residual - level.residual_hours)
    level.last_change = (load - level.last_load) / level.scale if state.clock.good_until == now.slot else 0.0
    level.last_load, state.clock.good_until = load, now.slot + 1


@kernel
def assume_level(model: Model, state: State, now: Moment, stand_in: float) -> None:
    """Note a good reading that says nothing of the base load, which is taken to be as forecast."""
    level = state.level
    level.residual_last = level.residual_before = level.residual_hours = level.last_change = 0.0
    level.last_load = stand_in
    age_level(model, state, now.slot + 1)
    state.clock.good_until = now.slot + 1
