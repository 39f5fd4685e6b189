"""Černe's offline fit finds Gustafson-Kessel clusters and linear consequents together, by the combined membership."""

from typing import NamedTuple

import numpy as np

from feedercast.kernels.codes import LEAST_CLUSTER_ERROR, LEAST_VARIANCE, ON_CENTRE, SHRINKAGE
from feedercast.kernels.layout import Reals
from feedercast.tools.training.methods.design import Clusters
from feedercast.tools.training.methods.takagi_sugeno import blend, fit_rules, normalise

STARTS = 4
MOST_ROUNDS = 40
SETTLED = 0.003  # the largest change of a membership in a round


class Rules(NamedTuple):
    clusters: Clusters
    coefficients: Reals
    information: Reals


def fire_clusters(centres: Reals, covariances: Reals, fuzziness: float, z: Reals) -> Reals:
    """Return mu (7), by the distance d² = det(F)^(1/q) (z - v)' inv(F) (z - v)."""
    q = z.shape[1]
    sphere = (np.trace(covariances, axis1=1, axis2=2)[:, None, None] / q + LEAST_VARIANCE) * np.eye(q)
    shrunk, offsets = (1 - SHRINKAGE) * covariances + SHRINKAGE * sphere, z - centres[:, None]
    squares = (offsets @ np.linalg.inv(shrunk) * offsets).sum(axis=2).T + ON_CENTRE
    return normalise(-(np.log(squares) + np.linalg.slogdet(shrunk)[1] / q) / (fuzziness - 1))


def alternate(z: Reals, x: Reals, y: Reals, u: Reals, fuzziness: float, tolerance: float, ridge: float) -> Rules:
    """Alternate between the rules and the memberships u, from a first guess of those."""
    for _ in range(MOST_ROUNDS):
        weights = u.T**fuzziness + 1e-12
        masses = weights.sum(axis=1)
        centres = weights @ z / masses[:, None]
        offsets = z - centres[:, None]
        covariances = (offsets * weights[:, :, None]).transpose(0, 2, 1) @ offsets / masses[:, None, None]
        coefficients, information = fit_rules(x, y, u, ridge)  # (11)
        misses = np.abs(y - x @ coefficients).mean(axis=2).T  # zeta (8)
        firing = fire_clusters(centres, covariances, fuzziness, z)
        errors = np.maximum(np.sqrt(np.average(misses**2, axis=0, weights=firing + 1e-12)), LEAST_CLUSTER_ERROR)
        before = u
        if tolerance:
            u = firing * np.exp(-0.5 * misses / (errors * tolerance))  # (9)
        else:
            u = normalise(-np.log(misses**2 + ON_CENTRE) / (fuzziness - 1))
        if np.abs(u - before).max() < SETTLED:
            break
    return Rules(Clusters(centres, covariances, masses, errors), coefficients, information)


def predict(rules: Rules, fuzziness: float, z: Reals, x: Reals) -> Reals:
    """Forecast by the plain membership (6, 10), since the errors are not yet known."""
    firing = fire_clusters(rules.clusters.centres, rules.clusters.covariances, fuzziness, z)
    return blend(x, firing, rules.coefficients)


def fit_clusters(z: Reals, x: Reals, y: Reals, count: int, fuzziness: float, tolerance: float, ridge: float) -> Rules:
    """Return the best rules from several seeded starts.

    An infinite `tolerance` gives plain Gustafson-Kessel clustering. A zero one gives fuzzy c-regression, which learns
    by the rules' errors alone.
    """
    guesses = np.random.default_rng(0).dirichlet(np.ones(count), (STARTS, len(z)))
    found = [alternate(z, x, y, guess, fuzziness, tolerance, ridge) for guess in guesses]
    return min(found, key=lambda rules: float(np.abs(y - predict(rules, fuzziness, z, x)).mean()))
