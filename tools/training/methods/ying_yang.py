"""Dong and Lou's Bayesian Ying-Yang learning finds an input's labels as the Gaussian mixture of the highest harmony.

The Ying machine (8) is the mixture: each label's share alpha (10) and its Gaussian G (12). The Yang machine (7) is the
points (11) and how far each belongs to each label, p (13). In an interval type-2 label all but the deviation has an
upper and a lower bound (27), so arrays are [bounds, labels] or [bounds, labels, points]. The harmonies of the two
bounds (31) are summed with weights w1 and w2 (33, 46). With one bound, of weight 1, all this is type-1 learning.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from feedercast.kernels.layout import Reals

POINTS = 200  # quantiles, which stand for all the values
ANNEALING = np.linspace(1.0, 0.2, 60)  # lambda: 1 is ordinary EM, and towards 0 each point has one winner (16)
FIRST_SPLIT = 0.25  # deviations; bounds that start equal stay so
LEAST_DEVIATION = 0.025  # as a share of the points' range
LEAST_SHARE = 0.01  # a label or a bound with less has died away
NEWTON_STEPS = 4


class Mixture(NamedTuple):
    """This is the mixture (22), where each label has an uncertain mean and a fixed deviation (28-30)."""

    shares: Reals
    means: Reals
    variances: Reals  # [labels]

    def log_joint(self, points: Reals) -> Reals:
        """Return log(alpha G) at each point."""
        heights = np.log(self.shares) - 0.5 * np.log(2 * np.pi * self.variances)
        return np.asarray(heights[..., None] - 0.5 * (points - self.means[..., None]) ** 2 / self.variances[:, None])

    def survivors(self) -> "Mixture":
        alive = self.shares.mean(axis=0) >= LEAST_SHARE
        return Mixture(self.shares[:, alive], self.means[:, alive], self.variances[alive])

    def labels(self) -> Reals:
        """Return [labels, (centre, width, split)]. A bound that holds no points says nothing of where the mean lies."""
        means = np.where(self.shares >= LEAST_SHARE, self.means, np.average(self.means, 0, self.shares))
        return np.column_stack([means.mean(axis=0), np.sqrt(self.variances), np.ptp(means, axis=0) / 2])


def learn_labels(values: Reals, weights: Sequence[float], counts: Sequence[int]) -> Reals:
    """Start from each count of labels, and return the most harmonious [labels, (centre, width, split)], sorted."""
    points = np.quantile(values, (np.arange(POINTS) + 0.5) / POINTS)
    # Unequal weights make the result depend on the unit. They are in balance where the density is about 1.
    low, span = points[0], max(float(np.ptp(points)), 1.0)
    found = [anneal((points - low) / span, np.array(weights), count) for count in counts]
    labels = max(found, key=lambda pair: pair[0])[1].labels() * span + (low, 0.0, 0.0)
    return np.asarray(np.unique(labels, axis=0))


def anneal(points: Reals, weights: Reals, count: int) -> tuple[float, Mixture]:
    """Maximise the harmony plus lambda times the entropy of p (23, 24), over p and the mixture in turn (25)."""
    mixture = first_guess(points, len(weights), count)
    for softness in ANNEALING:
        p = yang(mixture.survivors().log_joint(points), weights, softness)
        mixture = ying(points, p, weights)
    # J = mean sum_y p log alpha G   (15), which is (9) without a regulariser (14)
    return float(weights @ (p * mixture.log_joint(points)).sum(axis=1).mean(axis=1)), mixture.survivors()


def first_guess(points: Reals, bounds: int, count: int) -> Mixture:
    """Give each equal part of the sorted points a label."""
    parts = np.array_split(points, count)
    deviations = np.maximum([part.std() for part in parts], LEAST_DEVIATION)
    sides = np.array([[1.0], [-1.0]]) if bounds == 2 else np.zeros((1, 1))
    means = np.array([part.mean() for part in parts]) + sides * FIRST_SPLIT * deviations
    return Mixture(np.full(means.shape, 1 / count), means, deviations**2)


def yang(log_joint: Reals, weights: Reals, softness: float) -> Reals:
    """Step 1 (26): p = K (alpha G)^(1 / lambda) for each bound (39, B1, B2), where the slopes (34, 35) vanish."""
    tempered, w = log_joint / softness, weights[:, None]
    log_sums = np.logaddexp.reduce(tempered, axis=1)  # of A and B
    # log K = beta / w - 1 (B4), and a point's p sums to 1 in the mean of the bounds (32, 36, B3). Newton's method finds
    # that beta (B5). With equal weights its first step is exact, and K is common to both bounds (37, 38, A1-A3).
    beta = (w * (1 + np.log(len(w)) - log_sums)).min(axis=0)
    for _ in range(NEWTON_STEPS):
        sums = np.exp(beta / w - 1 + log_sums)
        beta -= np.log(sums.mean(axis=0)) * sums.sum(axis=0) / (sums / w).sum(axis=0)
    return np.asarray(np.exp(tempered + (beta / w - 1)[:, None]))


def ying(points: Reals, p: Reals, weights: Reals) -> Mixture:
    """Step 2: fit the mixture that suits p best."""
    masses = p.sum(axis=2) + 1e-12
    # alpha = 2 w sum p / sum_y (w1 sum p_upper + w2 sum p_lower)   (40, 41, C1-C7)
    shares = len(weights) * weights[:, None] * masses / (weights @ masses).sum()
    # mu = sum p x / sum p   (42-45)
    means = p @ points / masses
    # sigma² = the mean of (x - mu)² over both bounds, weighted by w p   (47, 48)
    variances = weights @ (p * (points - means[..., None]) ** 2).sum(axis=2) / (weights @ masses)
    return Mixture(shares, means, np.maximum(variances, LEAST_DEVIATION**2))
