"""Dong and Lou (2015) fit interval type-2 rules for each group of days, on labels that Ying-Yang learning finds."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from feedercast.kernels.codes import EARLIER_HOURS, RADIATION, TEMPERATURE, WIND, Inputs, Membership, Signal
from feedercast.kernels.layout import Reals
from feedercast.tools.training.methods.design import Bank, Design, Fit, Material, Term
from feedercast.tools.training.methods.signals import Signals, complete_rows
from feedercast.tools.training.methods.takagi_sugeno import CONSTANT, CRISP, blend, fire_labels, fit_rules
from feedercast.tools.training.methods.ying_yang import learn_labels

Weightings = Sequence[Sequence[float]]

LAGS = tuple(Signal.EARLIER_LOAD + EARLIER_HOURS.index(hours) for hours in (24, 25, 26, 48))  # Table 1
DAY_GROUPS = 3
TYPE_1: Weightings = ((1.0,),)
TYPE_2: Weightings = ((0.5, 0.5), (0.55, 0.45), (0.45, 0.55))  # w1 and w2; far apart, they let one bound die away
LABEL_COUNTS = (2, 3)  # to start from; on real load harmony often favours a single label, which leaves nothing fuzzy
MOST_RULES = 64  # for a group of days
HOURS_A_RULE = 100
MEMORY_DAYS = 30.0
RIDGE = 2.0


class Hours(NamedTuple):
    """These are the hours to learn from. `z` starts with the day's group."""

    x: Reals
    z: Reals
    y: Reals

    def of_group(self, group: int) -> "Hours":
        """Return the hours of that group, or all hours if the history has no day of it."""
        own = self.z[:, 0] == group
        return Hours(self.x[own], self.z[own], self.y[own]) if own.any() else self


def design(material: Material, *, weightings: Weightings = TYPE_2, looks_ahead: bool = True) -> Design:
    """The premises are the paper's inputs. With `looks_ahead` the consequents also see the profile and the weather."""
    signals = Signals(material, "dong-lou")
    terms = terms_of(signals, looks_ahead)
    samples = samples_of(signals, *terms)
    labels = np.concatenate([best_rules(group, samples, weightings) for group in range(DAY_GROUPS)])
    fit = Fit(*terms, *fit_rules(samples.x, samples.y, fire_labels(labels, samples.z), RIDGE), labels=labels)
    return Design((Bank("dong-lou", Inputs.SIGNALS, Membership.LABELS, len(labels), MEMORY_DAYS, RIDGE, fit=fit),))


def design_type_1(material: Material) -> Design:
    return design(material, weightings=TYPE_1)


def terms_of(signals: Signals, looks_ahead: bool) -> tuple[Term, tuple[Term, ...], tuple[Term, ...]]:
    """Return the target, the regressors and the premises, which are the input layer (17)."""
    inputs = tuple(map(signals.term, (*LAGS, *signals.of_weather(Signal.YESTERDAY_WEATHER, [TEMPERATURE]))))
    ahead = [Signal.PROFILE, *signals.of_weather(Signal.UNUSUAL_WEATHER, (TEMPERATURE, RADIATION, WIND))]
    regressors = (*inputs, *map(signals.term, ahead if looks_ahead else ()), CONSTANT)
    # The rules give the change from yesterday, so that the ridge pulls a rule of few hours towards no change.
    return Term(LAGS[0], 0.0, inputs[0].scale), regressors, (Term(Signal.DAY_GROUP), *inputs)


def samples_of(signals: Signals, target: Term, regressors: Sequence[Term], premises: Sequence[Term]) -> Hours:
    x, z = signals.hourly(regressors).reshape(-1, len(regressors)), signals.hourly(premises).reshape(-1, len(premises))
    y = signals.each_hour(signals.load - signals[target.signal]).reshape(-1, 1) / target.scale
    usable = complete_rows(x, z, y)
    signals.require(int(usable.sum()) // 24)
    return Hours(x[usable], z[usable], y[usable])


def best_rules(group: int, samples: Hours, weightings: Weightings) -> Reals:
    """Return a group's labels [rules, premises, (centre, width, split)], by the weighting that fits its hours best."""
    x, z, y = samples.of_group(group)
    inputs = z[:, 1:]

    def error(labels: Reals) -> float:
        firing = fire_labels(labels, inputs)
        return float(np.abs(y - blend(x, firing, fit_rules(x, y, firing, RIDGE)[0])).mean())

    best = min((most_fired(grid_of_rules(inputs, weights), inputs) for weights in weightings), key=error)
    return np.insert(best, 0, (group, CRISP, 0.0), axis=1)


def grid_of_rules(inputs: Reals, weights: Sequence[float], counts: Sequence[int] = LABEL_COUNTS) -> Reals:
    """Each input gets its labels (18), and each combination of them is a rule (19)."""
    return np.array(list(product(*(learn_labels(values, weights, counts) for values in inputs.T))))


def most_fired(grid: Reals, inputs: Reals) -> Reals:
    mass = fire_labels(grid, inputs).sum(axis=0)
    count = np.clip(np.count_nonzero(mass >= HOURS_A_RULE), 1, MOST_RULES)
    return np.asarray(grid[np.sort(np.argsort(-mass, kind="stable")[:count])])
