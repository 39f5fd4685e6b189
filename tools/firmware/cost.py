"""Measure what a cut costs in accuracy, from the errors of a whole bundle and of its cut on the same readings."""

from dataclasses import dataclass

import numpy as np

from feedercast.edge.bundle import Bundle
from feedercast.edge.forecasting.forecaster import Forecaster
from feedercast.kernels.codes import DAY, HOUR
from feedercast.kernels.layout import MEASURED
from feedercast.kernels.sizes import state_in
from feedercast.tools.training.material.series import Series, feed

BETWEEN_FORECASTS = 5 * HOUR  # so that every hour of the day has its turn
SETTLING_DAYS = 7  # not scored, since a replay starts with no history
SAME_SEASON_DAYS = 364


@dataclass(frozen=True)
class CutCost:
    """These are mean absolute errors of 24-hour forecasts, in the load's unit."""

    whole: float
    cut: float
    days: int  # days that were scored


def cost_on(whole: Bundle, cut: Bundle, series: Series, settling_days: int = 0) -> CutCost | None:
    """Score both on the readings after the bundle's history. Return None if there is less than a day of them."""
    series = series.between(whole.history_end or 0, np.inf)
    measured = series.times[np.isfinite(series.load)]
    scored = measured[measured >= measured[:1].sum() + settling_days * DAY]
    if (days := len(scored) * series.step // DAY) < 1:
        return None
    origins = scored[:: BETWEEN_FORECASTS // series.step].tolist()
    return CutCost(mean_error(whole, series, origins), mean_error(cut, series, origins), days)


def cost_on_own_history(whole: Bundle, cut: Bundle) -> CutCost | None:
    """Score both on the bundle's own last weeks of readings, which it holds without their weather.

    They are played again a year on, when both have forgotten them as history.
    """
    if whole.history_end is None:
        return None
    model, state = whole.model, state_in(whole.model, whole.state)
    loads = state.history[MEASURED]
    first_day = int(state.clock["day"] - model.shape["past_days"]) + SAME_SEASON_DAYS
    times = whole.slot_from(whole.day_start(first_day)) + whole.step * np.arange(len(loads))
    return cost_on(whole, cut, Series(whole.step, whole.phase, times, loads, {}), SETTLING_DAYS)


def mean_error(bundle: Bundle, series: Series, origins: list[int]) -> float:
    forecaster, errors = Forecaster(bundle), []
    for origin in origins:
        feed(forecaster, series, origin)
        day = series.between(origin, origin + DAY)
        errors.append(forecaster.forecast(origin).load[(day.times - origin) // series.step] - day.load)
    return float(np.nanmean(np.abs(np.concatenate(errors))))
