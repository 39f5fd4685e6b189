"""Read quantiles, means, risks and scenarios from the slots' distributions. This needs no model or state.

A slot's distribution is its load at each of KNOT_LEVELS. Between two knots the load runs straight in the log odds
x = log(p / (1 - p)) of its level p, and beyond the outer ones it stays. For export, `sign` is -1: the levels are
symmetric, so that is import of the load's mirror image.
"""

import math
from typing import NamedTuple

from feedercast.kernels.codes import KNOT_LEVELS, KNOTS, MEDIAN
from feedercast.kernels.compiler import entry_point, independent_range, inner_kernel, kernel
from feedercast.kernels.layout import (
    ERRORS,
    PEAK_BIASES,
    PEAK_SLOTS,
    PEAKS,
    SCENARIOS,
    SLOT_LOADS,
    SUMS,
    KnotTable,
    Reals,
    ScenarioTable,
)

LOG_ODDS = tuple(round(math.log(level / (1 - level)), 12) for level in KNOT_LEVELS)
LOG_LEVELS = tuple(round(math.log(level), 12) for level in KNOT_LEVELS)
NORMAL_TO_ODDS = (1.5976, 0.0706)  # x = a z + b z³, for a normal deviate z
HASH_MULTIPLIERS = (0x2545F491, 0x45D9F3B, 0x119DE1F3)  # odd numbers with well-mixed bits
FOUR_BYTES_MEAN, FOUR_BYTES_DEVIATION = 510.0, 147.8  # for the sum of four random bytes
MOST_CORRELATION = 0.995
PAIRS = SCENARIOS // 2  # each scenario has a mirror image, whose errors have the other sign


@inner_kernel
def knot(knots: Reals, sign: float, k: int) -> float:
    return float(knots[k] if sign > 0.0 else -knots[KNOTS - 1 - k])


@inner_kernel
def load_at(knots: Reals, x: float) -> float:
    """Return the quantile at the log odds x."""
    k = 0
    while k < KNOTS - 2 and x > LOG_ODDS[k + 1]:
        k += 1
    share = min(max((x - LOG_ODDS[k]) / (LOG_ODDS[k + 1] - LOG_ODDS[k]), 0.0), 1.0)
    return float(knots[k + 1] if share == 1.0 else knots[k] + share * (knots[k + 1] - knots[k]))


@kernel
def beyond(knots: Reals, sign: float, limit: float) -> tuple[float, float]:
    """Return the chance that the load passes the limit, and the expected excess."""
    # excess = integral of (1 - p) over the load = sum over the pieces of  slope (log p_end - log p_start)
    excess = 0.0
    for k in range(KNOTS - 1, 0, -1):
        high, low = knot(knots, sign, k), knot(knots, sign, k - 1)
        if high <= limit:
            return (0.0 if k == KNOTS - 1 else 1.0 - KNOT_LEVELS[k]), excess
        slope = (high - low) / (LOG_ODDS[k] - LOG_ODDS[k - 1])
        if low < limit:
            odds = math.exp(-LOG_ODDS[k - 1] - (limit - low) / (high - low) * (LOG_ODDS[k] - LOG_ODDS[k - 1]))
            return odds / (1.0 + odds), excess + slope * (LOG_LEVELS[k] + math.log(1.0 + odds))
        excess += slope * (LOG_LEVELS[k] - LOG_LEVELS[k - 1])
    return 1.0, excess + (knot(knots, sign, 0) - limit)


@entry_point
def fill_quantiles(knots: KnotTable, level: float, loads: Reals) -> None:
    x = math.log(level / (1.0 - level))
    for slot in range(len(knots)):
        loads[slot] = load_at(knots[slot], x)


@entry_point
def fill_means(knots: KnotTable, means: Reals) -> None:
    for slot in range(len(knots)):
        means[slot] = knots[slot, 0] + beyond(knots[slot], 1.0, knots[slot, 0])[1]


class RiskTotals(NamedTuple):
    highest_chance: float
    summed_chance: float
    summed_excess: float


@entry_point
def fill_risks(knots: KnotTable, sign: float, limits: Reals, chances: Reals, excesses: Reals) -> RiskTotals:
    highest, chance, excess = 0.0, 0.0, 0.0
    for slot in range(len(knots)):
        chances[slot], excesses[slot] = beyond(knots[slot], sign, limits[slot])
        highest, chance, excess = max(highest, chances[slot]), chance + chances[slot], excess + excesses[slot]
    return RiskTotals(highest, chance, excess)


@inner_kernel
def deviate(number: int) -> float:
    """Return a nearly normal deviate that is always the same for a number: the sum of the four bytes of its hash."""
    bits = (number + 1) * HASH_MULTIPLIERS[0] & 0xFFFFFFFF
    bits = (bits ^ bits >> 16) * HASH_MULTIPLIERS[1] & 0xFFFFFFFF
    bits = (bits ^ bits >> 16) * HASH_MULTIPLIERS[2] & 0xFFFFFFFF
    bits ^= bits >> 16
    total = (bits & 255) + (bits >> 8 & 255) + (bits >> 16 & 255) + (bits >> 24 & 255)
    return (total - FOUR_BYTES_MEAN) * (1.0 / FOUR_BYTES_DEVIATION)


@kernel
def shift_peaks(peaks: Reals, bias: float) -> None:
    """Move the peaks by `bias` of their standard deviations."""
    mean, variance = peaks.sum() / SCENARIOS, 0.0
    for i in range(SCENARIOS):
        variance += (peaks[i] - mean) ** 2
    shift = bias * math.sqrt(variance / SCENARIOS)
    for i in range(SCENARIOS):
        peaks[i] += shift


@kernel
def move_errors(errors: Reals, first_number: int, keep: float, variance: float) -> None:
    """Take one step of  e = keep e + noise,  with a noise that keeps e at that variance."""
    size = math.sqrt(variance * (1.0 - keep * keep))
    for i in range(PAIRS):
        errors[i] = keep * errors[i] + size * deviate(first_number + i)


class ErrorProcess(NamedTuple):
    """A slot's level follows the sum of two errors, each autoregressive."""

    slow_keep: float
    slow_share: float  # of the variance
    quick_keep: float


@kernel
def error_process(correlations: Reals, per_hour: int) -> ErrorProcess:
    """The slow error fits the correlations at two and eight hours, and the quick one makes up that at one slot."""
    one_slot = min(max(correlations[0], 0.01), MOST_CORRELATION)
    two_hours = min(max(correlations[1], 0.001), one_slot * MOST_CORRELATION)
    eight_hours = min(max(correlations[2], 0.0001), two_hours * MOST_CORRELATION)
    slow_keep = math.pow(eight_hours / two_hours, 1.0 / (6 * per_hour))
    slow_share = min(two_hours / math.pow(slow_keep, 2.0 * per_hour), one_slot)
    quick_keep = min((one_slot - slow_share * slow_keep) / (1.0 - slow_share), MOST_CORRELATION)
    return ErrorProcess(slow_keep, slow_share, quick_keep)


@kernel
def move_both_errors(process: ErrorProcess, slot: int, table: ScenarioTable) -> None:
    """Move the scenarios' errors on to that slot. Slot 0 starts them."""
    slow, quick = table[ERRORS], table[ERRORS, PAIRS:]
    if slot == 0:
        for i in range(SCENARIOS):
            table[ERRORS, i] = 0.0
    move_errors(slow, slot * SCENARIOS, process.slow_keep if slot else 0.0, process.slow_share)
    move_errors(quick, slot * SCENARIOS + PAIRS, process.quick_keep if slot else 0.0, 1.0 - process.slow_share)


@kernel
def draw_loads(knots: Reals, table: ScenarioTable) -> None:
    """The knots' levels are symmetric, so a scenario and its mirror image pass through the same share of each piece."""
    errors, loads = table[ERRORS], table[SLOT_LOADS]
    for i in independent_range(PAIRS):
        z = errors[i] + errors[PAIRS + i]
        x, above, below = abs(z) * (NORMAL_TO_ODDS[0] + NORMAL_TO_ODDS[1] * z * z), knots[MEDIAN], knots[MEDIAN]
        for k in range(MEDIAN, KNOTS - 1):
            width = LOG_ODDS[k + 1] - LOG_ODDS[k]
            passed = min(max(x - LOG_ODDS[k], 0.0), width)
            above += passed * ((knots[k + 1] - knots[k]) * (1.0 / width))
            below += passed * ((knots[KNOTS - 2 - k] - knots[KNOTS - 1 - k]) * (1.0 / width))
        loads[i], loads[PAIRS + i] = above if z > 0.0 else below, below if z > 0.0 else above


@kernel
def add_slot(sign: float, limit: float, slot: int, table: ScenarioTable) -> None:
    loads, peaks, peak_slots, sums = table[SLOT_LOADS], table[PEAKS], table[PEAK_SLOTS], table[SUMS]
    for i in independent_range(SCENARIOS):
        sums[i] += loads[i]
        peak_slots[i] = slot if sign * loads[i] - limit > peaks[i] else peak_slots[i]
        peaks[i] = max(peaks[i], sign * loads[i] - limit)


@entry_point
def play_scenarios(
    knots: KnotTable, correlations: Reals, per_hour: int, sign: float, limits: Reals, table: ScenarioTable
) -> None:
    """Fill each scenario's highest load less the limit, the slot of that, and its sum of loads.

    A slot whose limit is infinite is left out of all three. Without any limits, each is 0.
    """
    process, played = error_process(correlations, per_hour), 0
    for i in range(SCENARIOS):
        table[PEAKS, i] = -math.inf
        table[PEAK_SLOTS, i] = table[SUMS, i] = 0.0
    end = len(knots)  # The errors need not be moved on beyond the last limit.
    while 0 < end <= len(limits) and limits[end - 1] == math.inf:
        end -= 1
    for slot in range(end):
        move_both_errors(process, slot, table)
        limit = limits[slot] if len(limits) else 0.0
        if limit < math.inf:
            draw_loads(knots[slot], table)
            add_slot(sign, limit, slot, table)
            played += 1
    if played > 1:  # The bias is that of a whole day's peak, and one slot has none.
        days = min((len(knots) - 1) / (24.0 * per_hour - 1.0), 1.0)
        shift_peaks(table[PEAKS], days * correlations[PEAK_BIASES + (sign < 0.0)])
