"""The papers' banks are fitted: their rules are placed in training, and their terms pick from the signals.

A bank's terms are its target, its regressors x and its premises z. Its part of the state is

    consequents[rules, outputs] | clusters[rules] | holidays[holidays, 1 + outputs]

where a consequent is a rule of `rls.py`, and a holiday is a count and the mean error of each output.
"""

from feedercast.kernels.codes import HOLIDAY, Membership, Output, Part, Signal
from feedercast.kernels.compiler import kernel, view_kernel
from feedercast.kernels.core.calendar import Moment, day_code
from feedercast.kernels.core.history import usual_load
from feedercast.kernels.layout import Long, Model, Reals, State, Struct, Work
from feedercast.kernels.papers.memberships import fire_clusters, fire_labels

LARGEST_TERM = 100.0  # in the term's own scale
FLAT = 0.01  # scales; a day with less spread has no shape


@view_kernel
def consequent_of(banks: Reals, bank: Struct, place: Struct, rule: int, output: int) -> Reals:
    size = (place.clusters - place.start) // (bank.rules * place.outputs)
    first = place.start + (rule * place.outputs + output) * size
    return banks[first : first + size]


@kernel
def holiday_row(model: Model, index: int, day: Long) -> int:
    """Return the index of that day's holiday in `State.banks`, or -1 if the bank treats it as any other day."""
    place, holiday = model.places[index], day_code(model, day) & HOLIDAY
    return int(
        place.holidays + (holiday - 1) * (1 + place.outputs) if 0 < holiday <= model.banks[index].holidays else -1
    )


@kernel
def fire_fitted(model: Model, state: State, work: Work, index: int) -> None:
    """Fill the bank's inputs with x and then z, and work out how strongly each rule fires."""
    bank, place = model.banks[index], model.places[index]
    inputs, firing = work.inputs[index, : place.width + bank.premises], work.firing[index, : bank.rules]
    for i in range(len(inputs)):
        term = model.terms[place.terms + 1 + i]
        inputs[i] = min(max((work.signals[term.signal] - term.centre) / term.scale, -LARGEST_TERM), LARGEST_TERM)
    if bank.membership == Membership.LABELS:
        fire_labels(model.constants[place.labels :], inputs[place.width :], firing)
    else:
        clusters = state.banks[place.clusters : place.holidays]
        fire_clusters(clusters, bank.fuzziness * 1.0, inputs[place.width :], work.scratch, firing)


@kernel
def slot_load(output: int, value: float, signals: Reals, scale: float) -> float:
    """Turn a bank's value into a load. The profile supplies whatever no bank has forecast yet."""
    swing = signals[Signal.PROFILE.value] - signals[Signal.PROFILE_MEAN.value]
    if output == Output.DAY_MEAN:
        signals[Signal.FORECAST_MEAN.value] = value
    elif output == Output.DAY_SPREAD:
        signals[Signal.FORECAST_SPREAD.value] = max(value, 0.0)
        swing *= max(value, 0.0) / max(signals[Signal.PROFILE_SPREAD.value], FLAT * scale)
    elif output == Output.DAY_SHAPE:
        swing = value * signals[Signal.FORECAST_SPREAD.value]
    else:
        return value
    # E = shape sd + M   (Černe, 17)
    return float(swing + signals[Signal.FORECAST_MEAN.value])


@kernel
def predict_fitted(model: Model, state: State, work: Work, now: Moment, index: int) -> None:
    """Add to the bank's parts, which start as its parent's. Call this after `gather_signals`."""
    bank, place, parts = model.banks[index], model.places[index], work.parts[index]
    target, is_shape = model.terms[place.terms], bank.output == Output.DAY_SHAPE
    output, holiday = now.of_day if is_shape else 0, holiday_row(model, index, now.day)
    fire_fitted(model, state, work, index)

    # y = sum_i mu_i x' theta_i   (Černe, 6, 10; Dong and Lou, 21; Binh, 9-11; Rashidi, 8, 9)
    calendar = weather = rest = 0.0
    for rule in range(bank.rules):
        if work.firing[index, rule] > 0.0:
            theta = consequent_of(state.banks, bank, place, rule, output)
            for i in range(place.width):
                signal = model.terms[place.terms + 1 + i].signal
                share = work.firing[index, rule] * theta[i] * work.inputs[index, i]
                if signal >= Signal.DAY_MEAN or (is_shape and signal == Signal.ONE):
                    rest += share
                elif signal >= Signal.WEATHER:
                    weather += share
                else:
                    calendar += share
    if holiday >= 0:
        calendar += state.banks[holiday + 1 + output]  # (Černe, 18)

    # M = M(k-1) + dM, and likewise sd   (Černe, 14, 15)
    value = work.signals[target.signal] + target.centre + target.scale * (calendar + weather + rest)
    load = slot_load(bank.output, value, work.signals, state.level.scale)
    if bank.output != Output.DAY_SPREAD:
        size = target.scale * (work.signals[Signal.FORECAST_SPREAD.value] if is_shape else 1.0)
        parts[Part.CALENDAR.value] += size * calendar
        parts[Part.WEATHER.value] += size * weather
    causes = parts[Part.CALENDAR.value] + parts[Part.WEATHER.value]
    parts[Part.RECENT_LOAD.value] = load - usual_load(model, state, now.of_day) - causes
