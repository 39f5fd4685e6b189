"""The day's peak is calibrated on the site's own past days.

Slots whose bands hold one by one may still give too high or too low a peak together. So each midnight's practice
notes the peak that it expects, and a bias moves until half of the real peaks fall below that.
"""

import math

from feedercast.kernels.codes import LARGEST_LOAD
from feedercast.kernels.compiler import kernel
from feedercast.kernels.layout import MEASURED, PEAK_BIASES, Model, Reals, State, Work
from feedercast.kernels.uncertainty.distribution import NORMAL_TO_ODDS, deviate, error_process, load_at

TRIED_SCENARIOS = 15  # a few are enough, since they differ each day
BIAS_RATE, LARGEST_BIAS = 0.06, 1.5  # in deviations of the peak; a quicker bias would mostly follow chance
BIAS_FADE = 0.007  # per day, so that a site that needs no bias has next to none
MOST_MISSING = 0.1  # as a share of a day's readings


@kernel
def sort_in(values: Reals, count: int, value: float) -> None:
    """Insert a value among the first `count`, which are in descending order."""
    while count > 0 and values[count - 1] < value:
        values[count] = values[count - 1]
        count -= 1
    values[count] = value


@kernel
def expect_peaks(model: Model, state: State, work: Work) -> None:
    """Note the peaks of the day just forecast. Scenarios are played as in `distribution.py`, but one at a time."""
    process = error_process(work.correlations, model.per_hour)
    highs, lows = work.scratch, work.scratch[TRIED_SCENARIOS:]
    for scenario in range(TRIED_SCENARIOS):
        number = 2 * model.per_day * int(state.clock.day % 1000 * TRIED_SCENARIOS + scenario)
        slow, quick, high, low = 0.0, 0.0, -LARGEST_LOAD, -LARGEST_LOAD
        for slot in range(model.per_day):
            slow_keep, quick_keep = process.slow_keep if slot else 0.0, process.quick_keep if slot else 0.0
            slow_size = math.sqrt(process.slow_share * (1.0 - slow_keep * slow_keep))
            quick_size = math.sqrt((1.0 - process.slow_share) * (1.0 - quick_keep * quick_keep))
            slow = slow_keep * slow + slow_size * deviate(number + 2 * slot)
            quick = quick_keep * quick + quick_size * deviate(number + 2 * slot + 1)
            z = slow + quick
            load = load_at(work.knots[slot], z * (NORMAL_TO_ODDS[0] + NORMAL_TO_ODDS[1] * z * z))
            high, low = max(high, load), max(low, -load)
        sort_in(highs, scenario, high)
        sort_in(lows, scenario, low)
    for index in range(len(state.sides)):
        side, peaks = state.sides[index], work.scratch[index * TRIED_SCENARIOS :]
        deviation = 0.43 * (peaks[1] - peaks[TRIED_SCENARIOS - 2])  # of a normal peak, by the ranks 2 and 14 of 15
        side.expected_peak, side.is_expected = peaks[TRIED_SCENARIOS // 2] + side.peak_bias * deviation, deviation > 0.0


@kernel
def learn_peak_bias(model: Model, state: State) -> None:
    """At midnight, compare yesterday's peaks with those that were expected."""
    for index in range(len(state.sides)):
        side, peak, missing = state.sides[index], -LARGEST_LOAD, 0
        today = model.shape.past_days * model.per_day
        for column in range(today - model.per_day, today):
            peak = max(peak, (-1.0 if index else 1.0) * state.history[MEASURED, column])  # which passes over NaN
            missing += math.isnan(state.history[MEASURED, column])
        if side.is_expected and missing <= MOST_MISSING * model.per_day and peak != side.expected_peak:
            bias = (1.0 - BIAS_FADE) * side.peak_bias + BIAS_RATE * ((peak > side.expected_peak) - 0.5)
            side.peak_bias = min(max(bias, -LARGEST_BIAS), LARGEST_BIAS)
        side.is_expected = 0.0


@kernel
def note_peak_biases(state: State, work: Work) -> None:
    for index in range(2):
        work.correlations[PEAK_BIASES + index] = state.sides[index].peak_bias if len(state.sides) else 0.0
