"""Fitted banks go on learning, either with each slot or once the day is complete."""

import math

from feedercast.kernels.codes import LEAST_CLUSTER_ERROR, PEAK_SPREADS, Output, Signal, Update
from feedercast.kernels.compiler import kernel
from feedercast.kernels.core.calendar import Moment
from feedercast.kernels.core.rls import dot, rls_learn
from feedercast.kernels.layout import LOAD, MEASURED, Model, Reals, State, Struct, Table, Work
from feedercast.kernels.papers.fitted import FLAT, consequent_of, holiday_row
from feedercast.kernels.papers.memberships import CLUSTER_ERROR, move_cluster
from feedercast.kernels.papers.signals import mean_and_spread, read_day

LEAST_WEIGHT = 0.001
HOLIDAYS_KEPT = 10.0  # a holiday's mean error turns exponential after this many


@kernel
def critic(stress: float, signals: Reals, scale: float) -> float:
    """Return the weight w of an error: 1 up to the profile's mean, and 1 + stress at its peak."""
    peak = PEAK_SPREADS * max(signals[Signal.PROFILE_SPREAD.value], FLAT * scale)
    height = (signals[Signal.PROFILE.value] - signals[Signal.PROFILE_MEAN.value]) / peak
    return float(1.0 + stress * min(max(height, 0.0), 1.0) ** 2)


@kernel
def descend(theta: Reals, x: Reals, rate: float, error: float) -> None:
    """Take one gradient step, and cut it short where it would overshoot."""
    step = error * rate / max(rate * dot(x, x, 0, len(x)), 1.0)
    for i in range(len(x)):
        theta[i] += step * x[i]


@kernel
def learn_slot(model: Model, state: State, work: Work, index: int, load: float) -> None:
    bank, place, hours = model.banks[index], model.places[index], 24.0 / model.per_day
    target, x = model.terms[place.terms], work.inputs[index, : place.width]
    actual = (load - work.signals[target.signal] - target.centre) / target.scale
    # es = w e, where e = y - yhat   (Rashidi, 4)
    stress = critic(bank.stress * 1.0, work.signals, state.level.scale)
    error = (load - work.outputs[index]) / target.scale
    for rule in range(bank.rules):
        theta, firing = consequent_of(state.banks, bank, place, rule, 0), work.firing[index, rule]
        if bank.update == Update.EMOTIONAL:
            # theta += rate es mu x   (Rashidi, 2, 3, 5, and 6 with its sign put right)
            descend(theta, x, bank.rate * hours * stress * firing, error)
        elif firing > LEAST_WEIGHT:
            # An hour weighs 1 at any step, and a rule forgets only while it fires.
            keep, own_error = 1.0 - firing * hours / (24.0 * bank.memory_days), actual - dot(theta, x, 0, len(x))
            rls_learn(theta, x, own_error, firing * hours, keep, bank.ridge * 1.0, work.gain)


@kernel
def is_complete(history: Table, midnight: int, per_day: int) -> bool:
    """Tell whether at most an hour of that day had to be filled in."""
    filled = 0
    for column in range(midnight, midnight + per_day):
        filled += history[MEASURED, column] != history[LOAD, column]
    return 24 * filled <= per_day


@kernel
def combined_membership(cluster: Reals, bank: Struct, firing: float, miss: float) -> float:
    """Return the rule's membership u, and update its error's spread sigma with zeta = `miss`."""
    sigma = max(cluster[CLUSTER_ERROR], LEAST_CLUSTER_ERROR)
    cluster[CLUSTER_ERROR] = math.sqrt(sigma * sigma + firing / bank.memory_days * (miss * miss - sigma * sigma))
    # u = mu exp(-zeta / (2 sigma gamma_sigma))   (Černe, 9)
    return firing * math.exp(-0.5 * miss / (sigma * bank.tolerance))


@kernel
def learn_rules(model: Model, state: State, work: Work, index: int, actual: Reals) -> None:
    bank, place = model.banks[index], model.places[index]
    x, z = work.inputs[index, : place.width], work.inputs[index, place.width : place.width + bank.premises]
    size = (place.holidays - place.clusters) // bank.rules
    for rule in range(bank.rules):
        weight = work.firing[index, rule]
        if bank.update == Update.EVOLVING:
            # zeta = |y - x' theta|, over all outputs   (Černe, 8)
            miss = 0.0
            for output in range(len(actual)):
                miss += abs(actual[output] - dot(consequent_of(state.banks, bank, place, rule, output), x, 0, len(x)))
            cluster = state.banks[place.clusters + rule * size : place.clusters + (rule + 1) * size]
            weight = combined_membership(cluster, bank, weight, miss / len(actual))
            move_cluster(cluster, z, math.pow(weight, bank.fuzziness * 1.0), 1.0 - 1.0 / bank.cluster_days)
        # Least squares weighted by u, forgetting at gamma_theta   (Černe, 11)
        for output in range(len(actual)):
            theta = consequent_of(state.banks, bank, place, rule, output)
            error, keep = actual[output] - dot(theta, x, 0, len(x)), 1.0 - 1.0 / bank.memory_days
            rls_learn(theta, x, error, max(weight, LEAST_WEIGHT), keep, bank.ridge * 1.0, work.gain)


@kernel
def learn_holiday(model: Model, state: State, work: Work, index: int, actual: Reals, row: Reals) -> None:
    bank, place, x = model.banks[index], model.places[index], work.inputs[index]
    row[0] = min(max(row[0], 0.0) + 1.0, HOLIDAYS_KEPT)
    for output in range(len(actual)):
        # The mean of the actual less the uncorrected forecast   (Černe, 18, 19)
        error = actual[output]
        for rule in range(bank.rules):
            theta = consequent_of(state.banks, bank, place, rule, output)
            error -= work.firing[index, rule] * dot(theta, x, 0, place.width)
        row[1 + output] += (error - row[1 + output]) / row[0]


@kernel
def learn_day(model: Model, state: State, work: Work, now: Moment, index: int, load: float) -> None:
    """`load` is the day's last reading, which the history does not hold yet."""
    bank, place, per_day = model.banks[index], model.places[index], model.per_day
    history, midnight, day = state.history, now.column - now.of_day, work.scratch[:per_day]
    history[LOAD, now.column] = history[MEASURED, now.column] = load
    if not (is_complete(history, midnight - per_day, per_day) and is_complete(history, midnight, per_day)):
        return
    read_day(model, state, history[LOAD], midnight, day)
    mean, spread = mean_and_spread(day)
    if bank.output == Output.DAY_SHAPE and spread < FLAT * state.level.scale:
        return

    target, actual = model.terms[place.terms], day[: place.outputs]
    for output in range(place.outputs):
        value = mean if bank.output == Output.DAY_MEAN else spread
        if bank.output == Output.DAY_SHAPE:
            value = (day[output] - mean) / spread  # (Černe, 16)
        actual[output] = (value - work.signals[target.signal] - target.centre) / target.scale
    holiday = holiday_row(model, index, now.day)
    if holiday >= 0:
        learn_holiday(model, state, work, index, actual, state.banks[holiday:])
    elif bank.update != Update.FROZEN:
        learn_rules(model, state, work, index, actual)


@kernel
def learn_fitted(model: Model, state: State, work: Work, now: Moment, index: int, load: float) -> None:
    """Call this after `predict_fitted` for the same slot. Even a frozen bank updates its table of holidays."""
    bank = model.banks[index]
    if bank.output != Output.SLOT:
        if now.of_day == model.per_day - 1:
            learn_day(model, state, work, now, index, load)
    elif bank.update != Update.FROZEN:
        learn_slot(model, state, work, index, load)
