"""Fit the line of an open step:  change = add + share × the expected load.

A few hours tell how large a step is, but not whether it adds or multiplies. So the slope starts from a guess, and gives
way to the readings as the load goes through its day.
"""

from feedercast.kernels.compiler import kernel
from feedercast.kernels.layout import Model, State

# A feeder's load has much the same shape as its substation's, so the guess is that a step mostly multiplies.
MULTIPLIES_UP, MULTIPLIES_DOWN = 0.85, 1.0
SHARE_DEVIATION = 0.5  # the standard deviation of that guess, against the step's size
SLOPE_ROOM = 0.3  # the slope may lie this share of that size outside pure adding and pure multiplying
NEAR_ZERO = 3.0  # usual errors; an expected load this small is not multiplied
ERROR_LASTS_HOURS = 10.0  # the readings of this many hours count as one independent reading
FIRST_ERROR_HOURS = 8.0  # the weight of the usual error, against the fit's own misfit
RAMP_HOURS = 2.0  # for this long a switching may still be under way, and its readings weigh less
LEAST_FACTOR, MOST_FACTOR = 0.02, 60.0
SAME_STEP = 0.25  # a change takes the last step back if it is within this share of doing so
WAY_BACK_WEIGHT, WAY_BACK_DEVIATION = 0.6, 0.7  # its weight in the step's size, and the share of the deviation left


@kernel
def undone(state: State, row: int, load: float) -> float:
    """Return the change that would take that step back."""
    return float((load - state.steps[row].add) / max(1.0 + state.steps[row].share, LEAST_FACTOR) - load)


@kernel
def way_back(state: State, expected: float, change: float) -> int:
    """Return the row of the last step that has lasted, if that change of the expected load takes it back, or -1."""
    for row in range(len(state.steps)):
        if state.steps[row].has_lasted:
            back = undone(state, row, expected)
            return row if abs(change - back) < SAME_STEP * abs(back) else -1
    return -1


@kernel
def forget_fit(state: State) -> None:
    step = state.step
    step.fitted_hours = step.weight = step.expected = step.change = 0.0
    step.variance = step.covariance = step.change_variance = 0.0


@kernel
def add_to_fit(model: Model, state: State, expected: float, change: float) -> None:
    """Update the weighted means and the sums of products, as West (1979) does."""
    step, hours = state.step, 1.0 / model.per_hour
    step.fitted_hours += hours
    weight = hours * min(step.fitted_hours / RAMP_HOURS, 1.0) ** 2
    step.weight += weight
    expected_apart, change_apart = expected - step.expected, change - step.change
    step.expected += expected_apart * weight / step.weight
    step.change += change_apart * weight / step.weight
    step.variance += weight * expected_apart * (expected - step.expected)
    step.covariance += weight * expected_apart * (change - step.change)
    step.change_variance += weight * change_apart * (change - step.change)


@kernel
def fit_step(model: Model, state: State, load: float, expected: float, error: float) -> None:
    """Take in one more reading. `error` is the usual one, in the load's unit."""
    add_to_fit(model, state, expected, load - expected)
    step, change = state.step, state.step.change
    size = change * step.expected / (step.expected**2 + (NEAR_ZERO * error) ** 2)  # the share, if it only multiplies
    guess = size * (MULTIPLIES_UP if size > 0.0 else MULTIPLIES_DOWN)
    deviation = SHARE_DEVIATION * change / max(abs(step.expected), state.level.magnitude, error)
    row = way_back(state, step.expected, change)
    if row >= 0:
        guess, deviation = 1.0 / max(1.0 + state.steps[row].share, LEAST_FACTOR) - 1.0, WAY_BACK_DEVIATION * deviation
        change += WAY_BACK_WEIGHT * (undone(state, row, step.expected) - change)
    explained = step.covariance * (step.covariance / step.variance) if step.variance > 0.0 else 0.0
    misfit = max(step.change_variance - explained, 0.0)
    noise = ERROR_LASTS_HOURS * (misfit + FIRST_ERROR_HOURS * error**2) / (step.weight + FIRST_ERROR_HOURS)
    # The slope is the mean of the readings' and of the guess, each weighted by its precision.
    share = (deviation**2 * step.covariance + noise * guess) / (deviation**2 * step.variance + noise)
    share = min(max(share, min(size, 0.0) - SLOPE_ROOM * abs(size)), max(size, 0.0) + SLOPE_ROOM * abs(size))
    step.share = min(max(1.0 + share, LEAST_FACTOR), MOST_FACTOR) - 1.0
    step.add = change - step.share * step.expected
