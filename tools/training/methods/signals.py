"""Work out the engine's signals for a whole history at once, so that a bank is fitted on what it will see."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from feedercast.edge.errors import DataError
from feedercast.kernels.codes import (
    DAY,
    EARLIER_HOURS,
    HOLIDAY,
    MEAN_LAGS,
    OTHER_KIND,
    PROFILE_DAYS,
    PROFILE_DECAY,
    RAIN,
    RAIN_CAP,
    SOLSTICE,
    USUAL_WEATHER_RATE,
    WEATHER_NAMES,
    WEEKEND,
    YEAR_SECONDS,
    Signal,
)
from feedercast.kernels.layout import Reals
from feedercast.tools.training.methods.design import SPECIALITY, Material, Term

FEWEST_DAYS = 7
STUCK_HOURS = 3
UNUSUAL = 4.0  # median distances from the median at that time of day
# No term's scale is smaller, or a calm fortnight would make any other season look extreme.
WEATHER_SPANS = (3.0, 30.0, 0.7, 5.0, 0.05)  # °C, W/m², m/s, %, mm/h
CALENDAR_SPAN = 0.4
LOAD_SPAN = 0.03  # as a share of the load's mean size


class Signals:
    """This table maps each Signal to [local days, slots a day], or [local days, 1] for what holds all day."""

    def __init__(self, material: Material, method: str, screened_days: int | None = None) -> None:
        """Faults are taken out of the first `screened_days`, or all: each is judged with hindsight of the others."""
        series, calendar = material.series, material.calendar
        self.method, self.per_day = method, DAY // series.step
        self.require(int(np.isfinite(series.load).sum()) // self.per_day)
        cells = calendar.local(series.times) // series.step
        days = np.arange(cells[0] // self.per_day, cells.max() // self.per_day + 1)

        def by_day(values: Reals) -> Reals:
            table = np.full(len(days) * self.per_day, np.nan)
            table[cells - days[0] * self.per_day] = values
            return table.reshape(len(days), -1)

        self.load = by_day(series.load)
        self.load[:screened_days] = without_faults(self.load[:screened_days])
        self.whole_days = whole_days(self.load)
        self.mean, self.spread = self.whole_days.mean(1, keepdims=True), self.whole_days.std(1, keepdims=True)
        self.load_span = max(LOAD_SPAN * float(np.nanmean(np.abs(self.load))), 1e-6)

        # The codes run from two days before the first to one after the last.
        codes = calendar.days.take(np.arange(days[0] - 2, days[-1] + 2) - calendar.first_day, mode="clip")[:, None]
        self._off = (codes & (WEEKEND | HOLIDAY) != 0).astype(float)
        self.holidays = (codes[2:-1, 0] & HOLIDAY) != 0
        off, after_off = self._off[2:-1], self._off[1:-2]
        midnights = 2 * days * DAY - calendar.local(days * DAY)  # in UTC
        self._table: dict[int, Reals] = {
            Signal.ZERO: np.zeros_like(off),
            Signal.ONE: np.ones_like(off),
            Signal.HOUR: np.tile(24 * (np.arange(self.per_day) + 0.5) / self.per_day, (len(days), 1)),
            Signal.WEEKDAY: (days[:, None] + 3.0) % 7,
            Signal.SEASON: np.cos(2 * np.pi * (midnights[:, None] - SOLSTICE) / YEAR_SECONDS),
            Signal.DAY_OFF: off,
            Signal.DAY_GROUP: np.where(off, 2.0, 1.0 - after_off),
        }
        self.set_speciality(SPECIALITY)
        self._add_load()
        self.weather = [number for number, name in enumerate(WEATHER_NAMES) if name in series.weather]
        for number in self.weather:
            self._add_weather(number, by_day(series.weather[WEATHER_NAMES[number]]))

    def __getitem__(self, signal: int) -> Reals:
        return self._table[signal]

    def __setitem__(self, signal: int, values: Reals) -> None:
        self._table[signal] = values

    def require(self, days: int) -> None:
        if days < FEWEST_DAYS:
            raise DataError(
                f"--method {self.method} is fitted to history, and has {days} usable days of the {FEWEST_DAYS} it "
                "needs: give two weeks or more with few gaps, or use --method auto, which can start cold"
            )

    def set_speciality(self, weights: Sequence[float]) -> None:
        before, off, after = self._off[:-2], self._off[1:-1], self._off[2:]
        speciality = np.maximum(off, weights[0] * after + weights[1] * before + weights[2] * before * after)
        self[Signal.SPECIALITY], self[Signal.SPECIALITY_CHANGE] = speciality[1:], np.diff(speciality, axis=0)

    def of_weather(self, run: Signal, among: Sequence[int]) -> list[int]:
        """Return the signals of a run, for those kinds of weather that the site has."""
        return [run + number for number in among if number in self.weather]

    def term(self, signal: int) -> Term:
        """Return the term that standardises the signal."""
        span = CALENDAR_SPAN if signal < Signal.WEATHER else self.load_span
        if Signal.WEATHER <= signal < Signal.DAY_MEAN:
            span = WEATHER_SPANS[(signal - Signal.WEATHER) % len(WEATHER_NAMES)]
        known = self[signal][np.isfinite(self[signal])]
        return Term(signal, float(known.mean()), max(float(known.std()), span)) if len(known) else Term(signal, 0, span)

    def daily(self, terms: Sequence[Term]) -> Reals:
        """Return the terms' values as [days, terms]."""
        return np.hstack([(self[term.signal] - term.centre) / term.scale for term in terms])

    def hourly(self, terms: Sequence[Term]) -> Reals:
        """Return the terms' values as [days, 24, terms]."""
        return np.stack([self.each_hour((self[term.signal] - term.centre) / term.scale) for term in terms], axis=2)

    def each_hour(self, values: Reals) -> Reals:
        """Take one slot from the middle of each hour, since the others say much the same."""
        per_hour = self.per_day // 24
        return np.broadcast_to(values, self.load.shape)[:, per_hour // 2 :: per_hour]

    def _add_load(self) -> None:
        for lag in range(MEAN_LAGS):
            self[Signal.DAY_MEAN + lag] = earlier(self.mean, lag + 1)
        self[Signal.YESTERDAY_SPREAD] = earlier(self.spread, 1)
        for i, hours in enumerate(EARLIER_HOURS):
            self[Signal.EARLIER_LOAD + i] = earlier(self.load.ravel(), hours * self.per_day // 24).reshape(
                self.load.shape
            )
        total, mass, off = np.zeros_like(self.load), np.zeros_like(self.load), self[Signal.DAY_OFF]
        for lag in range(1, PROFILE_DAYS + 1):
            load = earlier(self.load, lag)
            weight = PROFILE_DECAY**lag * np.where(earlier(off, lag) == off, 1.0, OTHER_KIND) * np.isfinite(load)
            total, mass = total + weight * np.nan_to_num(load), mass + weight
        self[Signal.PROFILE] = profile = total / np.where(mass > 0, mass, np.nan)
        self[Signal.PROFILE_MEAN] = profile.mean(1, keepdims=True)
        self[Signal.PROFILE_SPREAD] = profile.std(1, keepdims=True)

    def _add_weather(self, number: int, known: Reals) -> None:
        usual = (
            pd.DataFrame(known).ewm(alpha=USUAL_WEATHER_RATE, adjust=False, ignore_na=True).mean().shift().to_numpy()
        )
        values = np.nan_to_num(np.where(np.isnan(known), usual, known), nan=float(np.nanmean(known)))
        mean = (np.minimum(values, RAIN_CAP) if number == RAIN else values).mean(1, keepdims=True)
        self[Signal.WEATHER + number], self[Signal.UNUSUAL_WEATHER + number] = values, np.nan_to_num(values - usual)
        self[Signal.DAY_WEATHER + number], self[Signal.YESTERDAY_WEATHER + number] = mean, earlier(mean, 1)
        self[Signal.WEATHER_CHANGE + number] = mean - earlier(mean, 1)


def earlier(values: Reals, rows: int) -> Reals:
    shifted = np.full_like(values, np.nan)
    shifted[rows:] = values[:-rows]
    return shifted


def is_outlier(values: Reals) -> NDArray[np.bool_]:
    """Mark each value that lies farther outside the usual range than that range is wide."""
    low, high = np.nanquantile(values, (0.02, 0.98))
    return np.asarray((values < 2 * low - high) | (values > 2 * high - low))


def without_faults(load: Reals) -> Reals:
    """Blank out spikes and outages, which would dominate a least-squares fit. The engine's guard has not run yet."""
    # A load may well stand still, as a solar farm's does by night, but not far from what is usual at that time of day.
    readings = pd.Series(load.ravel())
    lasted = readings.groupby((readings.diff() != 0).cumsum()).transform("size").to_numpy().reshape(load.shape)
    stuck = (24 * lasted >= STUCK_HOURS * load.shape[1]) | (load == 0)
    distance = np.abs(load - pd.DataFrame(load).median().to_numpy())
    return np.where(is_outlier(load) | (stuck & (distance > UNUSUAL * np.nanmedian(distance))), np.nan, load)


def whole_days(load: Reals) -> Reals:
    """Fill in the days that lack at most an hour, such as the one that spring shortens. Make the others NaN."""
    filled = pd.DataFrame(load.T).interpolate(limit_direction="both").to_numpy().T
    return np.where(24 * np.isnan(load).sum(1, keepdims=True) <= load.shape[1], filled, np.nan)


def complete_rows(*tables: Reals) -> NDArray[np.bool_]:
    return np.asarray(np.isfinite(np.hstack(tables)).all(axis=1))
