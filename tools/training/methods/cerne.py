"""Černe, Dovžan and Škrjanc (2018) forecast a day's mean, its spread and its shape, each by its own bank."""

import math
from dataclasses import replace
from itertools import product

import numpy as np

from feedercast.kernels.codes import (
    HOLIDAY,
    RADIATION,
    RAIN,
    TEMPERATURE,
    WIND,
    Inputs,
    Membership,
    Output,
    Signal,
    Update,
)
from feedercast.kernels.layout import Reals
from feedercast.tools.training.methods.design import SPECIALITY, Bank, Design, Fit, Material, Term
from feedercast.tools.training.methods.gustafson_kessel import fit_clusters, predict
from feedercast.tools.training.methods.signals import Signals, complete_rows
from feedercast.tools.training.methods.takagi_sugeno import CONSTANT

# Tables IV and V. A forgetting factor gamma is a memory of 1 / (1 - gamma) days.
DAILY = Bank("", Inputs.SIGNALS, Membership.CLUSTERS, rules=3, memory_days=100, ridge=1.0, update=Update.EVOLVING)
MEAN = replace(DAILY, name="mean", output=Output.DAY_MEAN, rules=2, fuzziness=1.6)
SPREAD = replace(DAILY, name="spread", output=Output.DAY_SPREAD, parent="mean", fuzziness=1.6)
SHAPE = replace(DAILY, name="shape", output=Output.DAY_SHAPE, parent="spread", fuzziness=2.0, memory_days=100 / 3)
CLUSTER_DAYS = (500.0, 500.0, math.inf)  # slower than the paper's
OFFLINE_TOLERANCE, ONLINE_TOLERANCE = 1.0, 4.0  # gamma_sigma

DAYS_A_RULE = 20
TUNING_DAYS = 180  # with fewer, the date's speciality keeps its first guess
SPECIALITY_GRID = (0.0, 0.1, 0.2, 0.3)


def design(material: Material, *, tolerance: float = OFFLINE_TOLERANCE, keeps_holidays: bool = True) -> Design:
    """`tolerance` is that of the offline fit. Without `keeps_holidays` a holiday is one more day off."""
    signals = Signals(material, "cerne")
    signals.holidays &= keeps_holidays
    speciality = tune_speciality(signals)
    signals.set_speciality(speciality)
    holidays = int((material.calendar.days & HOLIDAY).max()) if keeps_holidays else 0
    banks = [
        fit_bank(replace(bank, holidays=holidays, cluster_days=memory, tolerance=ONLINE_TOLERANCE), signals, tolerance)
        for bank, memory in zip((MEAN, SPREAD, SHAPE), CLUSTER_DAYS, strict=True)
    ]
    return Design(tuple(banks), speciality=speciality)


def inputs_of(output: Output, signals: Signals) -> tuple[list[int], list[int]]:
    """Return the regressors and the premises (Tables IV and V), less the weather that the site lacks."""
    changes = [*signals.of_weather(Signal.WEATHER_CHANGE, (TEMPERATURE, RADIATION, RAIN)), Signal.SPECIALITY_CHANGE]
    premises = [*signals.of_weather(Signal.DAY_WEATHER, [TEMPERATURE]), Signal.SPECIALITY_CHANGE]
    wind = signals.of_weather(Signal.DAY_WEATHER, [WIND])
    if output == Output.DAY_MEAN:
        return [*changes, *signals.of_weather(Signal.WEATHER_CHANGE, [WIND])], [*premises, Signal.DAY_MEAN, *wind]
    if output == Output.DAY_SPREAD:
        return changes, [*premises, Signal.FORECAST_MEAN, Signal.YESTERDAY_SPREAD]
    weather = signals.of_weather(Signal.DAY_WEATHER, (TEMPERATURE, RADIATION, RAIN, WIND))
    return [*weather, Signal.SPECIALITY, Signal.DAY_MEAN], [*premises, Signal.FORECAST_MEAN, *wind]


def target_of(output: Output, signals: Signals) -> tuple[Term, Reals]:
    """Return a bank's target and its daily values: the change of the mean (14) or spread (15), or the shape (16)."""
    if output == Output.DAY_SHAPE:
        spread = np.where(signals.spread > 0.01 * signals.load_span, signals.spread, np.inf)  # a flat day has no shape
        return Term(Signal.ZERO), (signals.whole_days - signals.mean) / spread
    is_mean = output == Output.DAY_MEAN
    base = Signal.DAY_MEAN if is_mean else Signal.YESTERDAY_SPREAD
    change = (signals.mean if is_mean else signals.spread) - signals[base]
    signals.require(int(np.isfinite(change).sum()))
    scale = max(float(np.nanstd(change)), 0.1 * signals.load_span)
    return Term(base, 0.0, scale), change / scale


def fit_bank(bank: Bank, signals: Signals, tolerance: float) -> Bank:
    """Holidays are left out: they have a table of their own. The mean's bank leaves its forecast in `signals`."""
    target, y = target_of(bank.output, signals)
    regressors, premises = (tuple(map(signals.term, chosen)) for chosen in inputs_of(bank.output, signals))
    regressors += (CONSTANT,)
    x, z = signals.daily(regressors), signals.daily(premises)
    usable = complete_rows(x, z, y) & ~signals.holidays
    signals.require(int(usable.sum()))
    count = min(bank.rules, max(int(usable.sum()) // DAYS_A_RULE, 1))
    rules = fit_clusters(z[usable], x[usable], y[usable], count, bank.fuzziness, tolerance, bank.ridge)
    if bank.output == Output.DAY_MEAN:
        signals[Signal.FORECAST_MEAN] = signals[target.signal] + target.scale * predict(rules, bank.fuzziness, z, x)
    fit = Fit(target, regressors, premises, rules.coefficients, rules.information, clusters=rules.clusters)
    return replace(bank, rules=count, fit=fit)


def tune_speciality(signals: Signals) -> tuple[float, float, float]:
    """The paper gives no weights for (2, 3). Take those that best explain the change of the daily mean."""
    change = target_of(Output.DAY_MEAN, signals)[1]
    terms = [*map(signals.term, inputs_of(Output.DAY_MEAN, signals)[0]), CONSTANT]
    usable = complete_rows(signals.daily(terms), change)
    if usable.sum() < TUNING_DAYS:
        return SPECIALITY

    def error(weights: tuple[float, float, float]) -> float:
        signals.set_speciality(weights)
        x, y = signals.daily(terms)[usable], change[usable]
        # The small pull settles a weight that the history cannot, as where it has no bridge day.
        pull = 0.01 * float(np.sum(np.subtract(weights, SPECIALITY) ** 2))
        return float(np.mean((y - x @ np.linalg.lstsq(x, y, rcond=None)[0]) ** 2)) + pull

    return min(product(SPECIALITY_GRID, SPECIALITY_GRID, SPECIALITY_GRID), key=error)  # each sums to less than 1 (4)
