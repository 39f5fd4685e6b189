"""The rules of a fitted bank share a point z by Gaussian labels, or by Gustafson-Kessel clusters.

A label is three constants:  centre | width | split
A cluster of q premises is one array of reals:  centre[q] | covariance[q q] | mass | error
"""

import math

from feedercast.kernels.codes import LEAST_VARIANCE, ON_CENTRE, SHRINKAGE
from feedercast.kernels.compiler import kernel
from feedercast.kernels.layout import LABEL_SIZE, Constants, Reals

MASS, CLUSTER_ERROR = -2, -1
NEGLIGIBLE = -25.0  # the logarithm of a firing, against the strongest


@kernel
def normalise(firing: Reals) -> None:
    """Turn log h into mu = h / sum(h). In logarithms, a far point never gives 0 / 0."""
    strongest, total = firing[0], 0.0
    for logarithm in firing:
        strongest = max(strongest, logarithm)
    for rule in range(len(firing)):
        firing[rule] = math.exp(firing[rule] - strongest) if firing[rule] - strongest > NEGLIGIBLE else 0.0
        total += firing[rule]
    for rule in range(len(firing)):
        firing[rule] /= total


@kernel
def label_bounds(labels: Constants, z: Reals) -> tuple[float, float]:
    """Return the logarithms of a rule's lower and upper firing. Each label's mean lies anywhere within its split."""
    lower = upper = 0.0
    for i in range(len(z)):
        label = labels[i * LABEL_SIZE :]
        distance = abs(z[i] - label[0])
        # The Gaussians of the farthest mean and of the nearest   (Dong and Lou, 28-30), multiplied over z   (19)
        farthest, nearest = (distance + label[2]) / label[1], max(distance - label[2], 0.0) / label[1]
        lower -= 0.5 * farthest * farthest
        upper -= 0.5 * nearest * nearest
    return lower, upper


@kernel
def fire_labels(labels: Constants, z: Reals, firing: Reals) -> None:
    for rule in range(len(firing)):
        lower, upper = label_bounds(labels[rule * len(z) * LABEL_SIZE :], z)
        # h = (lower + upper) / 2, after Nie and Tan. Without a split it is the plain Gaussian   (Binh, 7; Rashidi, 7)
        firing[rule] = upper + math.log(0.5 + 0.5 * math.exp(lower - upper)) if lower < upper else upper
    normalise(firing)  # (Dong and Lou, 20)


@kernel
def cluster_distance(cluster: Reals, z: Reals, scratch: Reals) -> float:
    """Return log d², where d² = det(F)^(1/q) (z - v)' inv(F) (z - v)."""
    q, trace = len(z), 0.0
    covariance, offset = scratch[: q * q], scratch[q * q :]
    for i in range(q * q):
        covariance[i] = (1.0 - SHRINKAGE) * cluster[q + i]
    for i in range(q):
        trace += cluster[q + i * q + i]
        offset[i] = z[i] - cluster[i]
    # Gaussian elimination: the pivots multiply to det(F), and d² is a sum of squares over them.
    squares, volume = ON_CENTRE, 0.0
    for j in range(q):
        pivot = max(covariance[j * q + j] + SHRINKAGE * trace / q, 0.0) + SHRINKAGE * LEAST_VARIANCE
        squares += offset[j] * offset[j] / pivot
        volume += math.log(pivot)
        for i in range(j + 1, q):
            factor = covariance[i * q + j] / pivot
            offset[i] -= factor * offset[j]
            for k in range(j + 1, i + 1):
                covariance[i * q + k] -= factor * covariance[k * q + j]
    return math.log(squares) + volume / q


@kernel
def fire_clusters(clusters: Reals, fuzziness: float, z: Reals, scratch: Reals, firing: Reals) -> None:
    size = len(clusters) // len(firing)
    for rule in range(len(firing)):
        # h = (d²)^(-1 / (eta - 1))   (Černe, 7)
        firing[rule] = -cluster_distance(clusters[rule * size :], z, scratch) / (fuzziness - 1.0)
    normalise(firing)


@kernel
def move_cluster(cluster: Reals, z: Reals, weight: float, keep: float) -> None:
    """Update a Gustafson-Kessel cluster with a point of weight w = u^eta, forgetting at gamma_c = `keep`."""
    q = len(z)
    # s = gamma_c s + w;   v += w / s (z - v);   F += w / s ((z - v)(z - v)' - F)
    cluster[MASS] = max(keep * cluster[MASS], 1.0) + weight  # a starved cluster does not jump onto one point
    rate = weight / cluster[MASS]
    for i in range(q):
        cluster[i] += rate * (z[i] - cluster[i])
    for i in range(q):
        for j in range(q):
            cluster[q + i * q + j] += rate * ((z[i] - cluster[i]) * (z[j] - cluster[j]) - cluster[q + i * q + j])
