"""The papers' trainers share these memberships, the least squares for each rule, and the blend of the rules.

The shapes are x [samples, regressors], z [samples, premises], y [samples, outputs] and firing [samples, rules].
"""

import numpy as np
from scipy.special import softmax

from feedercast.kernels.codes import Signal
from feedercast.kernels.layout import Reals
from feedercast.tools.training.methods.design import Term

CONSTANT = Term(Signal.ONE, 0.0, 0.25)  # seen as 4, so that the ridge hardly pulls on it
CRISP = 0.01  # the width of a label that takes one whole number only


def with_constant(x: Reals) -> Reals:
    return np.column_stack([x, np.full(len(x), 1 / CONSTANT.scale)])


def label_bounds(labels: Reals, z: Reals) -> tuple[Reals, Reals]:
    """Return the log of each rule's lower and upper firing. `labels` is [rules, premises, (centre, width, split)]."""
    lower, upper = np.zeros((2, len(z), len(labels)))
    for values, (centres, widths, splits) in zip(z.T, labels.transpose(1, 2, 0), strict=True):
        distance = np.abs(values[:, None] - centres)
        lower -= 0.5 * ((distance + splits) / widths) ** 2
        upper -= 0.5 * (np.maximum(distance - splits, 0) / widths) ** 2
    return lower, upper


def fire_labels(labels: Reals, z: Reals) -> Reals:
    return normalise(np.logaddexp(*label_bounds(labels, z)))


def normalise(logarithms: Reals) -> Reals:
    return np.asarray(softmax(logarithms, axis=1))


def fit_rules(x: Reals, y: Reals, weights: Reals, ridge: float) -> tuple[Reals, Reals]:
    """Fit each rule by ridge regression. Return coefficients [rules, regressors, outputs], and R = X'BX + ridge I."""
    information = np.array([(x.T * weight) @ x for weight in weights.T]) + ridge * np.eye(x.shape[1])
    moments = np.array([(x.T * weight) @ y for weight in weights.T])
    return np.asarray(np.linalg.solve(information, moments), float), information


def blend(x: Reals, firing: Reals, coefficients: Reals) -> Reals:
    """Return y = sum_i mu_i x' theta_i   (Černe, 6, 10; Dong and Lou, 21; Binh, 8-11; Rashidi, 8, 9)."""
    return np.asarray(np.einsum("sr,rso->so", firing, x @ coefficients))
