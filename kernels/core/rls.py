"""Every bank, the mixer and the spread learn by this recursive least squares, which cannot wind up.

A rule of n inputs is one array of reals:

    theta[n] | factors[n (n + 1) / 2] | mean absolute error | turn

The factors hold the covariance P = U D U' column by column: the part of unit upper triangular U above the diagonal,
then D's element in the diagonal's place. In this form P stays positive whatever the rounding (Bierman, 1977).
"""

from feedercast.kernels.compiler import independent_range, inner_kernel, kernel
from feedercast.kernels.layout import Reals, Table

MEAN_ERROR, TURN = range(2)  # after the factors
ERROR_FLOOR = 0.02  # scales; keeps a rule that has been exact from taking any reading as certain
ERROR_DAYS = 30.0
LARGEST_MISS = 4.0  # mean errors; a larger one counts as this towards the mean


@inner_kernel
def factors_end(n: int) -> int:
    return n + n * (n + 1) // 2


@inner_kernel
def dot(left: Reals, right: Reals, first: int, end: int) -> float:
    """Add up in four sums in a fixed order, so that a processor gives the same bits with vectors as without."""
    left, right, count = left[first:], right[first:], end - first
    a = b = c = d = 0.0
    for four in range(count >> 2):
        a += left[4 * four] * right[4 * four]
        b += left[4 * four + 1] * right[4 * four + 1]
        c += left[4 * four + 2] * right[4 * four + 2]
        d += left[4 * four + 3] * right[4 * four + 3]
    total = (a + c) + (b + d)
    for i in range(count & ~3, count):
        total += left[i] * right[i]
    return total


@kernel
def rls_absorb(rule: Reals, n: int, work: Table, first: int, error: float, variance: float, keep: float) -> None:
    """Take in one measurement, given f = U'x in work[0], which is zero before `first`."""
    f, gain = work[0], work[1]
    for i in range(first):
        gain[i] = 0.0
    # gain = P x;  P = (P - gain gain' / (variance + x'P x)) / keep
    for j in range(first, n):
        column = rule[n + j * (j + 1) // 2 :]
        weighted = column[j] * f[j]
        pull = f[j] / variance
        for i in independent_range(j):
            above = column[i]
            column[i] = above - pull * gain[i]
            gain[i] += above * weighted
        gain[j] = weighted
        before = variance
        variance += f[j] * weighted
        column[j] *= before / (variance * keep)
    # theta += gain error / (variance + x'P x)
    step = error / variance
    for i in independent_range(n):
        rule[i] += gain[i] * step


@kernel
def rls_learn(rule: Reals, x: Reals, error: float, weight: float, keep: float, ridge: float, work: Table) -> None:
    """Update theta, with  R = keep R + weight x x' + (1 - keep) ridge I,  where R is the inverse of P."""
    n, f, turn = len(x), work[0], factors_end(len(x)) + TURN
    for j in range(n):
        f[j] = x[j] + dot(rule[n + j * (j + 1) // 2 :], x, 0, j)
    rls_absorb(rule, n, work, 0, error, keep / weight, keep)
    if keep >= 1.0:
        return
    # Putting the forgotten ridge back on all coordinates would cost n³. Each gets n times its share in turn, as a
    # measurement that its coefficient is zero.
    k = int(rule[turn]) if 0 <= rule[turn] < n else 0
    f[k] = 1.0
    for j in range(k + 1, n):
        f[j] = rule[n + j * (j + 1) // 2 + k]
    rls_absorb(rule, n, work, k, -rule[k], 1.0 / (ridge * (1.0 - keep) * n), 1.0)
    rule[turn] = k + 1


@kernel
def robust_weight(rule: Reals, n: int, error: float, days: float) -> float:
    """Return Huber's weight, so that large errors pull as on a median. The sample spans `days` of the rule's time."""
    mean = factors_end(n) + MEAN_ERROR
    usual, size = rule[mean] + ERROR_FLOOR, abs(error)
    rule[mean] += (min(size, LARGEST_MISS * usual) - rule[mean]) * days / ERROR_DAYS
    return float(1.0 / max(usual, size))
