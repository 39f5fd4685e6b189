"""Export may be curtailed while a known input, such as a price, is below zero.

    load = (1 - share) × load,  where the load is an export and the input is negative

The share is learned for each input. No line in the input could do this, since the size of the effect is the sun's.
"""

from feedercast.kernels.codes import Kind
from feedercast.kernels.compiler import inner_kernel, kernel
from feedercast.kernels.core.calendar import Moment
from feedercast.kernels.layout import Model, State

CURTAILMENT_HOURS = 200.0  # the memory, counted in hours of export at a negative input
UNCURTAILED_HOURS = 1.0  # the weight of the first guess, that nothing is curtailed, at an export of one scale
NO_CURTAILMENT, FULL_CURTAILMENT = 0.2, 0.9  # measured shares that count as none and as all
NOT_EXPORTED, FORECAST_EXPORT = range(2)  # the columns of `state.curtailment`: sums, in scales × hours


@inner_kernel
def negative_input(model: Model, state: State, now: Moment) -> int:
    """Return the number of the first known amount that is below zero in this slot though it usually is not, or -1."""
    for number in range(model.known_count):
        column = model.input_count - model.known_count + number
        given = model.inputs[column]
        if given.kind == Kind.AMOUNT and given.centre >= 0.0 and state.inputs[now.slot % model.ring, column] < 0.0:
            return number
    return -1


@kernel
def curtailed(model: Model, state: State, now: Moment, load: float) -> float:
    """Return what curtailment adds to that load."""
    number = negative_input(model, state, now)
    if number < 0 or load >= 0.0:
        return 0.0
    sums = state.curtailment[number]
    share = sums[NOT_EXPORTED] / (abs(sums[FORECAST_EXPORT]) + UNCURTAILED_HOURS)
    return float(-load * min(max((share - NO_CURTAILMENT) / (FULL_CURTAILMENT - NO_CURTAILMENT), 0.0), 1.0))


@kernel
def learn_curtailment(model: Model, state: State, now: Moment, load: float, expected: float) -> None:
    """`expected` is the forecast without curtailment."""
    number = negative_input(model, state, now)
    if number >= 0 and expected < 0.0:
        sums, weight = state.curtailment[number], 1.0 / (model.per_hour * state.level.scale)
        keep = 1.0 - 1.0 / (model.per_hour * CURTAILMENT_HOURS)
        sums[NOT_EXPORTED] = keep * sums[NOT_EXPORTED] + weight * (min(load, 0.0) - expected)
        sums[FORECAST_EXPORT] = keep * sums[FORECAST_EXPORT] - weight * expected
