"""Liu and Fang's model has intervals that widen by a fixed ratio, and a search for the best of them.

Steps and equation numbers are those of the paper's section 3.1.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from feedercast.tools.outlook.genetic import pareto_search

LOWEST_START = 0.9  # as a share of the smallest value; the paper's bounds (5, 6) lie at 0.92 and 0.91
RATIOS = (0.001, 0.4)  # the wider range of the two that the paper searches (6)


@dataclass(frozen=True)
class Intervals:
    """Step 1: interval j runs from start * (1 + ratio)^j to the next such edge, as far as the values need."""

    start: float
    ratio: float

    def edges(self, index: np.ndarray) -> np.ndarray:
        return np.asarray(self.start * (1 + self.ratio) ** index)

    def locate(self, values: np.ndarray) -> np.ndarray:
        """Step 2: find the interval, and so the fuzzy set, that each value belongs to."""
        return np.asarray(np.floor(np.log(values / self.start) / np.log1p(self.ratio)))

    def forecast(self, last: np.ndarray) -> np.ndarray:
        """Steps 3 and 4: each set leads to itself, so next year is the midpoint of this year's interval."""
        index = self.locate(last)
        return np.asarray((self.edges(index) + self.edges(index + 1)) / 2)


class Errors(NamedTuple):
    """These are the five measures of (3). RMSE and MAE are in the series' unit, and Theil's has none."""

    rmse: float
    mae: float
    mean_percent: float
    worst_percent: float
    theil: float


def errors(actual: np.ndarray, forecast: np.ndarray) -> Errors:
    """Step 5: compare the forecasts with the actual values."""
    miss = np.abs(actual - forecast)
    percent = 100 * miss / actual
    rmse = float(np.sqrt(np.mean(miss**2)))
    theil = rmse / float(np.sqrt(np.mean(actual**2)))
    return Errors(rmse, float(miss.mean()), float(percent.mean()), float(percent.max()), theil)


def training_errors(intervals: Intervals, values: np.ndarray) -> Errors:
    """Measure the errors of forecasting each value from the one before."""
    return errors(values[1:], intervals.forecast(values[:-1]))


def fit_intervals(values: np.ndarray, seed: int = 0) -> Intervals:
    """Minimise all five errors at once (4), then take the point of the Pareto front with the lowest RMSE."""
    # The search runs on values scaled to a smallest of 1, so the unit cannot change its course.
    smallest = float(values.min())
    scaled = values / smallest
    points, costs = pareto_search(
        lambda point: training_errors(Intervals(*point), scaled),
        low=np.array([LOWEST_START, RATIOS[0]]),
        high=np.array([1.0, RATIOS[1]]),
        seed=seed,
    )
    start, ratio = points[costs[:, Errors._fields.index("rmse")].argmin()]
    return Intervals(float(start) * smallest, float(ratio))
