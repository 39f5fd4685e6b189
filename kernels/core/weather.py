"""Inputs that are known ahead are kept in a ring. Where the weather is missing from it, the usual stands in."""

import math

from feedercast.kernels.codes import (
    HOUR,
    LARGEST_LOAD,
    NEUTRAL_WEATHER,
    RADIATION,
    TEMPERATURE,
    USUAL_WEATHER_RATE,
    WEATHER_KINDS,
    WIND,
)
from feedercast.kernels.compiler import inner_kernel, kernel
from feedercast.kernels.layout import (
    RADIATION_HOURS,
    TEMPERATURE_DAY,
    TEMPERATURE_HOURS,
    USUAL_INPUTS,
    WIND_HOURS,
    Long,
    Model,
    Reals,
    State,
    Work,
)

# The bounds are in °C, W/m², m/s, % and mm/h. A value outside them is a fault or another unit, and is left out.
LOWEST = (-90.0, -50.0, 0.0, 0.0, 0.0)
HIGHEST = (65.0, 1600.0, 115.0, 110.0, 400.0)
# Unusual weather lasts this long beyond the end of its forecast. Sunshine and rain say little of the next hours.
ANOMALY_HOURS = (36.0, 0.5, 8.0, 12.0, 0.5)
QUICK_HOURS, SLOW_HOURS = 2.5, 20.0  # the time constants of a building's air and of its walls


@inner_kernel
def rate_for(model: Model, hours: float) -> float:
    """Return the rate of an exponential mean with that time constant: 1 - exp(-step / hours), in Padé's form."""
    return float(model.site.step / (hours * HOUR + 0.5 * model.site.step))


@kernel
def store_inputs(model: Model, state: State, slot: Long, values: Reals) -> None:
    if not 0 <= slot - state.clock.next < model.shape.days_ahead * model.per_day:
        return
    for i in range(model.input_count):
        kind = model.inputs[i].kind
        if kind >= WEATHER_KINDS:
            possible = abs(values[i]) < LARGEST_LOAD
        else:
            possible = model.weather_columns[kind] >= 0 and LOWEST[kind] <= values[i] <= HIGHEST[kind]
        if possible:
            state.inputs[slot % model.ring, i] = values[i]


@inner_kernel
def input_near(model: Model, state: State, at: int, slots: int, column: int, otherwise: float) -> float:
    """Return the input that lies `slots` from the index `at` of the ring, less than a day either way."""
    at += slots
    value = state.inputs[at + model.ring * ((at < 0) - (at >= model.ring)), column]
    return otherwise if math.isnan(value) else float(value)


@kernel
def is_any_known(model: Model, state: State, slot: Long) -> bool:
    known = 0
    for kind in range(WEATHER_KINDS):
        column = model.weather_columns[kind]
        known += column >= 0 and not math.isnan(state.inputs[slot % model.ring, column])
    return known > 0


@inner_kernel
def weather_at(model: Model, state: State, slot: Long, of_day: int, weather: Reals) -> float:
    """Fill `weather` for a slot; return the share of the site's weather that is not known for it.

    Weather that has never been given does not count as missing, since a cold bundle has room for every kind.
    """
    at, inputs, unknown = slot % model.ring, 0, 0
    for kind in range(WEATHER_KINDS):
        column = model.weather_columns[kind]
        weather[kind] = NEUTRAL_WEATHER[kind]
        if column < 0:
            continue
        known, usual = state.inputs[at, column], state.usual[of_day, USUAL_INPUTS + column]
        if not math.isnan(known) or not math.isnan(usual):
            weather[kind] = usual if math.isnan(known) else known
            inputs += 1
            unknown += math.isnan(known)
    return unknown / inputs if unknown else 0.0


@inner_kernel
def carry_anomalies(model: Model, state: State, work: Work, slot: Long, of_day: int) -> None:
    """Where the weather runs out within a forecast, let its last distance from the usual die away slowly."""
    at = slot % model.ring
    for kind in range(WEATHER_KINDS):
        column = model.weather_columns[kind]
        if column < 0 or math.isnan(state.usual[of_day, USUAL_INPUTS + column]):
            continue
        if math.isnan(state.inputs[at, column]):
            work.anomalies[kind] *= 1.0 - min(rate_for(model, ANOMALY_HOURS[kind]), 1.0)
            work.weather[kind] = max(work.weather[kind] + work.anomalies[kind], LOWEST[kind])
        else:
            work.anomalies[kind] = work.weather[kind] - state.usual[of_day, USUAL_INPUTS + column]


@inner_kernel
def smooth_weather(model: Model, smoothed: Reals, weather: Reals) -> None:
    quick, slow = rate_for(model, QUICK_HOURS), rate_for(model, SLOW_HOURS)
    smoothed[TEMPERATURE_HOURS] += quick * (weather[TEMPERATURE] - smoothed[TEMPERATURE_HOURS])
    smoothed[TEMPERATURE_DAY] += slow * (weather[TEMPERATURE] - smoothed[TEMPERATURE_DAY])
    smoothed[RADIATION_HOURS] += quick * (weather[RADIATION] - smoothed[RADIATION_HOURS])
    smoothed[WIND_HOURS] += quick * (weather[WIND] - smoothed[WIND_HOURS])


@kernel
def advance_inputs(model: Model, state: State, slot: Long, of_day: int) -> None:
    """Let a slot's inputs count towards the usual, and free the ring's oldest place for the days ahead."""
    known, usual = state.inputs[slot % model.ring], state.usual[of_day, USUAL_INPUTS:]
    freed = state.inputs[(slot + model.shape.days_ahead * model.per_day) % model.ring]
    for i in range(model.input_count):
        if math.isnan(usual[i]):
            usual[i] = known[i]
        elif not math.isnan(known[i]):
            usual[i] += USUAL_WEATHER_RATE * (known[i] - usual[i])
        freed[i] = math.nan
