"""The papers compare themselves with these models. They come from scikit-learn and statsmodels, with our settings.

Each returns its forecasts from each midnight of the test, as [local days, 24].
"""

import warnings
from collections.abc import Iterator
from itertools import product

import numpy as np
from sklearn.neural_network import MLPRegressor
from statsmodels.regression.linear_model import OLS
from statsmodels.robust.robust_linear_model import RLM
from statsmodels.tsa.statespace.sarimax import SARIMAX

from feedercast.kernels.codes import TEMPERATURE, Signal
from feedercast.kernels.layout import Reals
from feedercast.tools.training.methods.design import Fit
from feedercast.tools.training.methods.rashidi import days_near
from feedercast.tools.training.methods.signals import complete_rows, earlier
from feedercast.tools.trials.claims.hourly_site import HourlySite, carried_forward

NEURONS = 20  # as in Dong and Lou's Table 2
LEARNING_RATE = 0.01
YEAR = 365  # days that a regression or a time series is fitted on
REFIT_DAYS = 28
ROBUST_ROUNDS = 5


def network() -> MLPRegressor:
    return MLPRegressor(hidden_layer_sizes=(NEURONS,), learning_rate_init=LEARNING_RATE, random_state=0)


def view_of(site: HourlySite, fit: Fit) -> tuple[Reals, Reals, Reals]:
    """Return all that a bank sees as [days, 24, inputs], its target, and the load that a target of zero stands for."""
    terms = [term for term in dict.fromkeys((*fit.regressors, *fit.premises)) if term.signal != Signal.ONE]
    base = carried_forward(site.signals[fit.target.signal]) + fit.target.centre
    return site.inputs(terms), (site.signals.load - base) / fit.target.scale, base


def hours_of(x: Reals, y: Reals) -> tuple[Reals, Reals]:
    """Return those days' complete hours as rows."""
    rows, targets = x.reshape(-1, x.shape[-1]), y.reshape(-1, 1)
    usable = complete_rows(rows, targets)
    return rows[usable], targets[usable, 0]


def grouped_networks(site: HourlySite, fit: Fit) -> Reals:
    """Run Dong and Lou's rival: a perceptron for each group of days, trained once on what the bank sees."""
    x, y, base = view_of(site, fit)
    groups, is_past = site.signals[Signal.DAY_GROUP][:, 0], np.arange(len(y)) < site.start
    answers = np.full_like(y, np.nan)
    for group in np.unique(groups[~is_past]):
        past, ahead = (groups == group) & is_past, (groups == group) & ~is_past
        with warnings.catch_warnings(action="ignore"):  # that the last epoch still gained a little
            model = network().fit(*hours_of(x[past], y[past]))
        answers[ahead] = model.predict(np.vstack(x[ahead])).reshape(-1, 24)
    return base + fit.target.scale * answers


def daily_network(site: HourlySite, fit: Fit) -> Reals:
    """Run Rashidi's rival: a perceptron on what the bank sees, trained on the paper's learning days before each day."""
    x, y, base = view_of(site, fit)
    answers, model = np.full_like(y, np.nan), network()
    for day in range(site.start, site.end):
        days = days_near(np.arange(day), day)
        with warnings.catch_warnings(action="ignore"):
            (model.fit if day == site.start else model.partial_fit)(*hours_of(x[days], y[days]))
        answers[day] = model.predict(x[day])
    return base + fit.target.scale * answers


def weather_terms(site: HourlySite) -> Reals:
    """Return the day's mean temperature and its square as [days, 2]. Černe gives them to all rivals."""
    temperature = site.signals[Signal.DAY_WEATHER + TEMPERATURE]
    centred = (temperature - temperature[: site.start].mean()) / temperature[: site.start].std()
    return np.hstack([centred, centred**2])


def stretches(site: HourlySite) -> Iterator[tuple[slice, slice]]:
    """Yield the days to fit on, and the days that this fit serves."""
    for day in range(site.start, site.end, REFIT_DAYS):
        yield slice(max(day - YEAR, 0), day), slice(day, min(day + REFIT_DAYS, site.end))


def regressions(site: HourlySite, robust: bool) -> Reals:
    """Run Černe's LR or RLR: a model for each hour of each weekday, on the weather and that hour yesterday."""
    load, weekdays, weather = site.signals.load, site.signals[Signal.WEEKDAY][:, 0], weather_terms(site)
    yesterday, forecast = earlier(carried_forward(load), 1), np.full_like(load, np.nan)
    for (past, ahead), hour in product(stretches(site), range(24)):
        x = np.column_stack([weather, yesterday[:, hour], np.ones(len(load))])
        for weekday in range(7):
            rows = (weekdays[past] == weekday) & complete_rows(x[past], load[past, hour, None])
            known = load[past, hour][rows], x[past][rows]
            found = RLM(*known).fit(maxiter=ROBUST_ROUNDS) if robust else OLS(*known).fit()
            np.copyto(forecast[ahead, hour], x[ahead] @ found.params, where=weekdays[ahead] == weekday)
    return forecast


def sarima(site: HourlySite) -> Reals:
    """Run Černe's SARIMA (1, 0, 1)(0, 1, 1), with the week as its season, and the weather."""
    return time_series(site, weather_terms(site), order=(1, 0, 1), seasonal_order=(0, 1, 1, 7))


def arma(site: HourlySite) -> Reals:
    """Run Rashidi's ARMA (8, 1), which reaches back to the same day last week and the day before it."""
    return time_series(site, None, order=(8, 0, 1))


def time_series(site: HourlySite, weather: Reals | None, **orders: tuple[int, ...]) -> Reals:
    """Fit a model for each hour of the day. Its parameters are those of the last year; its state follows the test."""
    load, first = site.signals.load, max(site.start - YEAR, 0)
    centre, scale = np.nanmean(load[first : site.start], axis=0), np.nanstd(load[first : site.start])
    series, forecast = np.nan_to_num(carried_forward((load - centre) / scale)), np.full_like(load, np.nan)

    def model(hour: int, end: int) -> SARIMAX:
        exog = None if weather is None else weather[first:end]
        return SARIMAX(series[first:end, hour], exog, concentrate_scale=True, **orders)

    for hour in range(24):
        with warnings.catch_warnings(action="ignore"):  # of first guesses that it had to replace
            parameters = model(hour, site.start).fit(disp=False, return_params=True)
        forecast[first : site.end, hour] = model(hour, site.end).filter(parameters, cov_type="none").fittedvalues
    return np.asarray(centre + scale * forecast)
