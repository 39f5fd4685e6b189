"""Project the years ahead by both methods, and test each on the last known years."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from feedercast.edge.errors import ConfigError, DataError
from feedercast.tools.outlook.intervals import RATIOS, Errors, Intervals, errors, fit_intervals

METHODS = ("fuzzy", "drift")
FEWEST_TO_FIT = 2
HELD_OUT = 3  # as in the paper
FURTHEST = 30
LOWEST_GIVEN = 1e-9  # a start, against the smallest value; far lower ones overflow
WIDEST_GIVEN = 1  # a ratio; a larger one is most likely a percentage


@dataclass(frozen=True)
class Outlook:
    """Both tables have a row for each year and a column for each method."""

    ahead: pd.DataFrame
    held_out: pd.DataFrame  # also has the column "actual"
    intervals: Intervals  # behind `ahead`: given, or fitted on all years

    def errors(self, method: str) -> Errors:
        return errors(self.held_out["actual"].to_numpy(), self.held_out[method].to_numpy())


def outlook(
    known: "pd.Series[float]", years: int, hold_out: int | None = None, given: Intervals | None = None
) -> Outlook:
    """Project positive values, indexed by rising year. By default three years are held out, or as many as can be.

    Intervals that are `given` take the place of the search.
    """
    spare = len(known) - FEWEST_TO_FIT
    if spare < 1:
        raise DataError(f"an outlook needs at least {FEWEST_TO_FIT + 1} whole years, and there are {len(known)}")
    if not 1 <= years <= FURTHEST:
        raise ConfigError(f"--years is {years}: use 1 to {FURTHEST}")
    if hold_out is not None and not 1 <= hold_out <= spare:
        raise ConfigError(f"--hold-out is {hold_out}: with {len(known)} years, use at least 1 and at most {spare}")
    if given and not LOWEST_GIVEN * known.min() <= given.start <= known.min():
        raise ConfigError(
            f"--start is {given.start:g}: the first interval starts at the smallest value, {known.min():g}, or below "
            "it; give a start above zero, in the same unit"
        )
    if given and not RATIOS[0] <= given.ratio <= WIDEST_GIVEN:
        raise ConfigError(f"--ratio is {given.ratio:g}: use {RATIOS[0]} to {WIDEST_GIVEN}, such as 0.045 for 4.5%")
    first_held = len(known) - (hold_out or min(HELD_OUT, spare))
    intervals = given or fit_intervals(known.to_numpy())
    return Outlook(
        ahead=project(known, intervals, known.index[-1] + np.arange(1, years + 1)),
        held_out=one_year_ahead(known, given or fit_intervals(known.to_numpy()[:first_held]), first_held),
        intervals=intervals,
    )


def project(known: "pd.Series[float]", intervals: Intervals, years: np.ndarray) -> pd.DataFrame:
    # A midpoint lies in its own interval, so feeding the fuzzy forecast back in gives it again for every later year.
    fuzzy = intervals.forecast(known.to_numpy()[-1:])[0]
    return pd.DataFrame({"fuzzy": fuzzy, "drift": drift(known, years)}, index=pd.Index(years, name="year"))


def one_year_ahead(known: "pd.Series[float]", intervals: Intervals, first: int) -> pd.DataFrame:
    """Run the paper's test: each year from position `first` on is forecast from the actual years before it."""
    years = known.index.to_numpy()
    rows = [project(known.iloc[:at], intervals, years[at : at + 1]) for at in range(first, len(known))]
    return pd.concat(rows).assign(actual=known)[["actual", *METHODS]]


def drift(known: "pd.Series[float]", years: np.ndarray) -> np.ndarray:
    """Return the last value, plus the mean yearly change so far for each year after it."""
    change = (known.iloc[-1] - known.iloc[0]) / (known.index[-1] - known.index[0])
    return np.asarray(known.iloc[-1] + change * (years - known.index[-1]))
