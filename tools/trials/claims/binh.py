"""Test Binh's conclusions as the paper does: fit on 165 days and forecast the next 15, here all through the test.

Every lag that passes is kept. The last claim is of the method `binh`. The paper's Table 5 gives its crisp regressions
3.28% and 3.53%, not the printed 2.655% and 2.954%.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd
from sklearn.linear_model import LinearRegression

from feedercast.kernels.codes import TEMPERATURE, Signal
from feedercast.kernels.layout import Reals
from feedercast.tools.energy.projection import HELD_OUT_DAYS, candidates, fit
from feedercast.tools.training.methods import binh
from feedercast.tools.trials.claims.hourly_site import HourlySite
from feedercast.tools.trials.claims.verdicts import Contest

FITTED_DAYS = 165
PEAK_HOURS = slice(17, 20)

DailyModel = Callable[[pd.DataFrame, pd.DataFrame], Reals]  # from the days to fit on, and those to forecast


def claims(site: HourlySite) -> dict[str, Contest]:
    day, peak = (days_of(site, hours) for hours in (slice(24), PEAK_HOURS))
    fuzzy_day, fuzzy_peak = error(site, day, fuzzy), error(site, peak, fuzzy)
    selected, everything = (site.run(binh.design(site.training, selects=selects)) for selects in (True, False))
    return {
        "lags beat temperature alone, for a day's energy": Contest(fuzzy_day, error(site, day, fuzzy_of_temperature)),
        "and for 17–20 h": Contest(fuzzy_peak, error(site, peak, fuzzy_of_temperature)),
        "the rules beat a crisp curve of temperature": Contest(fuzzy_day, error(site, day, crisp_curve)),
        "and the curve for 17–20 h": Contest(fuzzy_peak, error(site, peak, crisp_curve)),
        "ours: they beat a line on the same inputs": Contest(fuzzy_day, error(site, day, crisp_on_all)),
        "ours: the t-test's inputs beat all": site.mae(selected, everything),
    }


def days_of(site: HourlySite, hours: slice) -> pd.DataFrame:
    """Return the candidate inputs and the energy of those hours, by the day's number."""
    temperature = site.signals[Signal.DAY_WEATHER + TEMPERATURE][:, 0]
    return candidates(pd.Series(site.signals.whole_days[:, hours].sum(axis=1)), pd.Series(temperature)).dropna()


def error(site: HourlySite, days: pd.DataFrame, model: DailyModel) -> float:
    """Return the MAE as a multiple of that of the same day last week."""
    tested = days.loc[site.start : site.end - 1]
    parts = [tested[first : first + HELD_OUT_DAYS] for first in range(0, len(tested), HELD_OUT_DAYS)]
    forecast = np.concatenate([model(days.loc[: part.index[0] - 1][-FITTED_DAYS:], part) for part in parts])
    return float((tested["energy"] - forecast).abs().mean() / (tested["energy"] - tested["lag 7"]).abs().mean())


def fuzzy(past: pd.DataFrame, ahead: pd.DataFrame) -> Reals:
    """Forecast from every input that passes the t-test, as in the paper."""
    return fit(past, capped=()).predict(ahead)


def fuzzy_of_temperature(past: pd.DataFrame, ahead: pd.DataFrame) -> Reals:
    return fuzzy(past[["temperature", "energy"]], ahead)


def crisp_curve(past: pd.DataFrame, ahead: pd.DataFrame) -> Reals:
    """Forecast by a parabola in the temperature, the richer of the paper's two curves."""
    x, later = (np.vander(days["temperature"], 3) for days in (past, ahead))
    return np.asarray(LinearRegression().fit(x, past["energy"]).predict(later))


def crisp_on_all(past: pd.DataFrame, ahead: pd.DataFrame) -> Reals:
    inputs = fit(past, capped=()).inputs
    return np.asarray(LinearRegression().fit(past[inputs], past["energy"]).predict(ahead[inputs]))
