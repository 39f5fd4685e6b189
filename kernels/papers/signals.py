"""The signals are all that a fitted bank may look at, in natural units. The bank's terms pick from them.

Numbers in brackets are the equations of Černe, Dovžan and Škrjanc (2018).
"""

import math

from feedercast.kernels.codes import (
    EARLIER_HOURS,
    MEAN_LAGS,
    OTHER_KIND,
    PROFILE_DAYS,
    PROFILE_DECAY,
    RAIN,
    RAIN_CAP,
    WEATHER_KINDS,
    Signal,
)
from feedercast.kernels.compiler import kernel
from feedercast.kernels.core.calendar import Moment, is_day_off, weekday, year_angle
from feedercast.kernels.core.history import usual_load
from feedercast.kernels.core.weather import weather_at
from feedercast.kernels.layout import LOAD, USUAL_INPUTS, Long, Model, Reals, State, Table, Work


@kernel
def speciality(model: Model, day: Long) -> float:
    before, after = 1.0 * is_day_off(model, day - 1), 1.0 * is_day_off(model, day + 1)
    # D(k) = max(S(k), gp S(k+1) + gm S(k-1) + gb S(k-1) S(k+1))   (1-3)
    nearby = model.constants[0] * after + model.constants[1] * before + model.constants[2] * before * after
    return float(max(1.0 * is_day_off(model, day), nearby))


@kernel
def load_in(model: Model, state: State, load: Reals, column: int, of_day: int) -> float:
    """The usual load stands in where the history is empty."""
    return usual_load(model, state, of_day) if math.isnan(load[column]) else float(load[column])


@kernel
def read_day(model: Model, state: State, load: Reals, midnight: int, day: Reals) -> None:
    for of_day in range(len(day)):
        day[of_day] = load_in(model, state, load, midnight + of_day, of_day)


@kernel
def mean_and_spread(day: Reals) -> tuple[float, float]:
    # M = mean(E)   (12);   sd = sqrt(mean((E - M)²))   (13)
    mean, squares = day.sum() / len(day), 0.0
    for load in day:
        squares += (load - mean) * (load - mean)
    return mean, math.sqrt(squares / len(day))


@kernel
def mean_weather(model: Model, state: State, midnight: Long, weather: Reals, means: Reals) -> None:
    """Average the weather over the day that starts at that slot. `weather` is scratch space."""
    per_day = model.per_day
    for name in range(WEATHER_KINDS):
        means[name] = 0.0
    for of_day in range(per_day):
        weather_at(model, state, midnight + of_day, of_day, weather)
        weather[RAIN] = min(weather[RAIN], RAIN_CAP)  # (5)
        for name in range(WEATHER_KINDS):
            means[name] += weather[name] / per_day


@kernel
def day_causes(model: Model, state: State, work: Work, now: Moment) -> None:
    signals, off = work.signals, is_day_off(model, now.day)
    signals[Signal.ZERO.value] = 0.0
    signals[Signal.ONE.value] = 1.0
    signals[Signal.WEEKDAY.value] = weekday(now.day)
    signals[Signal.SEASON.value] = math.cos(year_angle(model, now.slot - now.of_day))
    signals[Signal.DAY_OFF.value] = off
    signals[Signal.DAY_GROUP.value] = 2.0 if off else 1.0 - is_day_off(model, now.day - 1)
    signals[Signal.SPECIALITY.value] = speciality(model, now.day)
    signals[Signal.SPECIALITY_CHANGE.value] = signals[Signal.SPECIALITY.value] - speciality(model, now.day - 1)

    today, yesterday = signals[Signal.DAY_WEATHER.value :], signals[Signal.YESTERDAY_WEATHER.value :]
    midnight = now.slot - now.of_day + len(state.inputs)  # one turn of the ring on, so that it is never negative
    mean_weather(model, state, midnight, work.scratch, today)
    mean_weather(model, state, midnight - model.per_day, work.scratch, yesterday)
    for name in range(WEATHER_KINDS):
        signals[Signal.WEATHER_CHANGE.value + name] = today[name] - yesterday[name]


@kernel
def past_days(model: Model, state: State, work: Work, load: Reals, now: Moment) -> None:
    """Fill the last days' means, and the profile: a mean of recent days of today's kind, weighted to the latest."""
    signals, profile, per_day = work.signals, work.profile, model.per_day
    day, recency, mass = work.scratch[:per_day], 1.0, 0.0
    for of_day in range(per_day):
        profile[of_day] = 0.0
    for days in range(1, PROFILE_DAYS + 1):
        read_day(model, state, load, now.column - now.of_day - days * per_day, day)
        mean, spread = mean_and_spread(day)
        if days <= MEAN_LAGS:
            signals[Signal.DAY_MEAN.value + days - 1] = mean
        if days == 1:
            signals[Signal.YESTERDAY_SPREAD.value] = spread
        weight = recency if is_day_off(model, now.day - days) == is_day_off(model, now.day) else OTHER_KIND * recency
        mass += weight
        recency *= PROFILE_DECAY
        for of_day in range(per_day):
            profile[of_day] += weight / mass * (day[of_day] - profile[of_day])
    signals[Signal.PROFILE_MEAN.value], signals[Signal.PROFILE_SPREAD.value] = mean_and_spread(profile)


@kernel
def gather_signals(model: Model, state: State, work: Work, history: Table, now: Moment) -> None:
    """Fill `work.signals` for a slot. The daily signals are kept for as long as a forecast stays in that day."""
    signals, load, per_day = work.signals, history[LOAD], model.per_day
    if now.slot == state.clock.next or now.of_day <= now.skipped:
        day_causes(model, state, work, now)
        past_days(model, state, work, load, now)
    signals[Signal.HOUR.value] = 24.0 * (now.of_day + 0.5) / per_day
    for name in range(WEATHER_KINDS):
        signals[Signal.WEATHER.value + name] = work.weather[name]
        signals[Signal.UNUSUAL_WEATHER.value + name] = 0.0
    for i in range(model.input_count):
        kind, usual = model.inputs[i].kind, state.usual[now.of_day, USUAL_INPUTS + i]
        if kind < WEATHER_KINDS and not math.isnan(usual):
            signals[Signal.UNUSUAL_WEATHER.value + kind] = work.weather[kind] - usual
    for i in range(len(EARLIER_HOURS)):
        column = now.column - EARLIER_HOURS[i] * (per_day // 24)
        signals[Signal.EARLIER_LOAD.value + i] = load_in(model, state, load, column, column % per_day)
    signals[Signal.PROFILE.value] = work.profile[now.of_day]
    # The profile's mean and spread stand in until a bank forecasts them.
    signals[Signal.FORECAST_MEAN.value] = signals[Signal.PROFILE_MEAN.value]
    signals[Signal.FORECAST_SPREAD.value] = signals[Signal.PROFILE_SPREAD.value]
