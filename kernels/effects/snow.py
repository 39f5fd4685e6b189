"""With snow on the panels, or a solar plant that is switched off, the sun shines and its yield does not come.

    load = base load + loss × yield

The yield is what the first bank puts down to radiation. So the base load keeps its sun, and has it back when the snow
has gone. A weather forecast can be as wrong for a day, so other days are forecast with a loss only after two.
"""

from feedercast.kernels.codes import RADIATION, TEMPERATURE, Inputs
from feedercast.kernels.compiler import kernel
from feedercast.kernels.core.calendar import Moment
from feedercast.kernels.core.history import usual_error
from feedercast.kernels.core.rls import dot
from feedercast.kernels.layout import CALENDAR_CAUSES, WEATHER_CAUSES, Model, State, Work
from feedercast.kernels.model.banks import fire, rule_of

PLAIN_YIELD = 5.0  # usual errors; above this, a day's yield so far can be told from none
COVERED, UNCOVERED, MOST_LOSS = 0.7, 0.5, 1.5  # measured losses. The yield is itself an estimate.
LASTING_DAYS = 2.0


@kernel
def solar_yield(model: Model, state: State, work: Work, now: Moment) -> float:
    """Return the solar yield in the load's unit, for the slot whose causes are in `work`."""
    if not model.mixes or model.weather_columns[RADIATION] < 0 or model.banks[0].inputs != Inputs.CAUSES:
        return 0.0
    first = CALENDAR_CAUSES + WEATHER_CAUSES[TEMPERATURE] * (model.site.weather >> TEMPERATURE & 1)
    theta = rule_of(state, model.places[0], fire(model, model.banks[0], now.of_day).first)
    return float(max(-state.level.scale * dot(theta, work.causes, first, first + WEATHER_CAUSES[RADIATION]), 0.0))


@kernel
def lost_yield(model: Model, state: State, work: Work, now: Moment) -> float:
    """Return what the loss adds to a slot's forecast."""
    snow = state.snow
    is_seen_today = now.day == state.clock.day and snow.expected > 0.0
    return (
        float(snow.loss * solar_yield(model, state, work, now)) if is_seen_today or snow.days >= LASTING_DAYS else 0.0
    )


@kernel
def learn_snow(model: Model, state: State, work: Work, now: Moment, missed: float) -> float:
    """Update today's loss with a reading that lay `missed` above its forecast. Return the load that the loss adds."""
    snow, expected = state.snow, solar_yield(model, state, work, now)
    error = state.level.scale * usual_error(model, state, now.of_day)
    if expected > error:
        snow.expected += expected
        snow.missed += min(max(missed, -expected), 2.0 * expected)
        snow.errors += error
        if snow.expected > PLAIN_YIELD * snow.errors:
            loss = snow.missed / snow.expected
            snow.loss = loss if (UNCOVERED if snow.loss else COVERED) < loss < MOST_LOSS else 0.0
    return float(snow.loss * expected)


@kernel
def end_snow_day(state: State) -> None:
    snow = state.snow
    snow.days = min(snow.days + 1.0, LASTING_DAYS) if snow.loss else 0.0
    snow.expected = snow.missed = snow.errors = 0.0
