"""Binh, Thu and Cuong (2018) forecast one number a day. A t-test picks the inputs, and clustering the rules.

As a method it forecasts the day's mean load, which lifts or lowers the recent profile of that kind of day.
"""

from collections.abc import Collection

import numpy as np
from scipy.special import stdtrit

from feedercast.kernels.codes import MEAN_LAGS, WEATHER_NAMES, Inputs, Membership, Output, Signal
from feedercast.kernels.layout import Reals
from feedercast.tools.training.methods.design import Bank, Design, Fit, Material, Term
from feedercast.tools.training.methods.signals import Signals, complete_rows
from feedercast.tools.training.methods.takagi_sugeno import CONSTANT, fire_labels, fit_rules, with_constant

SIGNIFICANCE = 0.05
# On a seasonal series nearly every lag passes the test, and a short history cannot fit them all.
SHORT_DAYS = 200
MOST_LAGS = 3
TESTED_DAYS = 21  # the fewest for a t-test, each with the whole week before it
RADIUS = 0.5  # ra, in the unit cube
SQUASH = 1.25  # rb / ra
LEAST_POTENTIAL = 0.15  # as a share of the first centre's
DAYS_A_COEFFICIENT = 5
MOST_DAYS = 1500  # the potentials take the square of this
MEMORY_DAYS = 200.0
RIDGE = 0.3


def design(material: Material, *, selects: bool = True) -> Design:
    """Fit the rules. Without `selects` there is no t-test, and every candidate is an input."""
    signals = Signals(material, "binh")
    # A test on a few days would drop good inputs for ever, and each further lag costs one of those days.
    week = [Signal.DAY_MEAN + lag for lag in range(MEAN_LAGS)]
    is_brief = complete_rows(signals.mean, *(signals[lag] for lag in week)).sum() < TESTED_DAYS
    lags = week[:1] if is_brief else week
    weather = signals.of_weather(Signal.DAY_WEATHER, range(len(WEATHER_NAMES)))
    candidates = [signals.term(signal) for signal in (*lags, *weather, Signal.DAY_OFF)]
    level = signals.term(Signal.DAY_MEAN)
    target = Term(Signal.ZERO, level.centre, level.scale)
    table, y = signals.daily(candidates), (signals.mean - target.centre) / target.scale
    usable = complete_rows(table, y)
    signals.require(int(usable.sum()))
    table, y = table[usable], y[usable]

    tests, capped = selects and not is_brief, range(len(lags)) if len(y) < SHORT_DAYS else ()
    chosen = select_inputs(table, y[:, 0], capped) if tests else list(range(len(candidates)))
    premises, z = tuple(candidates[i] for i in chosen), table[:, chosen]
    labels, x = find_rules(z, y[:, 0]), with_constant(z)
    # The engine adapts each rule on its own, so they are fitted so too, not jointly as in (12).
    fit = Fit(target, (*premises, CONSTANT), premises, *fit_rules(x, y, fire_labels(labels, z), RIDGE), labels=labels)
    bank = Bank(
        "binh", Inputs.SIGNALS, Membership.LABELS, len(labels), MEMORY_DAYS, RIDGE, fit=fit, output=Output.DAY_MEAN
    )
    return Design((bank,))


def correlations(table: Reals, y: Reals) -> Reals:
    """Return Pearson's r of each column with y, or 0 for one that never moves."""
    columns, target = table - table.mean(axis=0), y - y.mean()
    return np.asarray(target @ columns / np.maximum(np.linalg.norm(columns, axis=0) * np.linalg.norm(target), 1e-9))


def select_inputs(table: Reals, y: Reals, capped: Collection[int]) -> list[int]:
    """Pick the columns that pass the t-test, or else the best one. Of the `capped` ones, keep only the strongest."""
    strength, freedom = np.abs(correlations(table, y)), len(y) - 2
    # t = r sqrt((n - 2) / (1 - r²))   (1), which passes if it lies beyond Student's value on either side   (2)
    passes = strength * np.sqrt(freedom / np.maximum(1 - strength**2, 1e-12)) > stdtrit(freedom, 1 - SIGNIFICANCE / 2)
    ranked = [int(column) for column in np.argsort(-strength, kind="stable")]
    passed = [column for column in ranked if passes[column]] or ranked[:1]
    weaker_lags = [column for column in passed if column in capped][MOST_LAGS:]
    return sorted(set(passed) - set(weaker_lags))


def subtractive_centres(points: Reals, most: int) -> list[int]:
    """Pick the centres among points in the unit cube, by subtractive clustering."""
    squares = ((points[:, None] - points) ** 2).sum(axis=2)
    potentials = np.exp(-4 * squares / RADIUS**2).sum(axis=1)  # (4, 5)
    centres, first = list[int](), potentials.max()
    while len(centres) < most and potentials.max() >= LEAST_POTENTIAL * first:
        centres.append(int(potentials.argmax()))
        potentials -= potentials.max() * np.exp(-4 * squares[centres[-1]] / (SQUASH * RADIUS) ** 2)  # (6a, 6b)
    return centres


def find_rules(z: Reals, y: Reals) -> Reals:
    """Return the labels of a rule for each centre of the joint points (z, y). `z` is standardised."""
    points = np.column_stack([z, y])[-MOST_DAYS:]
    spans = np.maximum(np.ptp(points, axis=0), 1.0)
    most = max(len(points) // (DAYS_A_COEFFICIENT * points.shape[1]), 1)
    centres = points[subtractive_centres((points - points.min(axis=0)) / spans, most), :-1]
    # exp(-4 d² / ra²) is a Gaussian of width ra / sqrt(8)   (7)
    return np.stack(np.broadcast_arrays(centres, spans[:-1] * RADIUS / np.sqrt(8), 0.0), axis=2)


def fit_jointly(x: Reals, y: Reals, firing: Reals) -> Reals:
    """Fit all consequents in one least-squares problem, with rows [mu_1 x', ..., mu_m x'] (12)."""
    rows = (firing[:, :, None] * x[:, None]).reshape(len(x), -1)
    return fit_rules(rows, y, np.ones((len(x), 1)), RIDGE)[0].reshape(firing.shape[1], x.shape[1], -1)
