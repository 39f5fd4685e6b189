"""A bank is a set of Takagi-Sugeno rules: memberships times local linear models.

A bank corrects its parent, or the usual load if it has none:  output = parent + scale sum_i mu_i x' theta_i
The papers' banks work differently: see `papers/fitted.py`.
"""

from typing import NamedTuple

from feedercast.kernels.codes import PARTS, Inputs, Membership, Part, Update
from feedercast.kernels.compiler import inner_kernel, kernel, view_kernel
from feedercast.kernels.core.calendar import Moment
from feedercast.kernels.core.history import RecentDays, usual_load
from feedercast.kernels.core.rls import dot, rls_learn, robust_weight
from feedercast.kernels.layout import CALENDAR_CAUSES, Model, Reals, State, Struct, Work
from feedercast.kernels.model.inputs import cause_inputs, lag_inputs, part_inputs, residual_inputs
from feedercast.kernels.papers.adaptation import learn_fitted
from feedercast.kernels.papers.fitted import predict_fitted
from feedercast.kernels.papers.signals import gather_signals

LAGS = 2  # lag_inputs fills this many
LEAST_FIRING = 0.02  # a rule that fires less than this is not worth an update


class Firing(NamedTuple):
    """These two rules share a slot."""

    first: int
    second: int
    share: float  # the second's membership; the first has the rest


@view_kernel
def rule_of(state: State, place: Struct, rule: int) -> Reals:
    return state.banks[place.start + rule * place.stride : place.start + (rule + 1) * place.stride]


@inner_kernel
def fire(model: Model, bank: Struct, of_day: int) -> Firing:
    position = (of_day + 0.5) * bank.rules / model.per_day  # of the slot's middle, in rules
    if bank.membership == Membership.HOURS:
        return Firing(int(position), 0, 0.0)
    second = int(position + 0.5)  # each triangle peaks in the middle of its hours
    first = (second or bank.rules) - 1
    return Firing(first, second if second < bank.rules else 0, position + 0.5 - second)


@view_kernel
def inputs_of(model: Model, work: Work, index: int) -> Reals:
    """Return the bank's inputs. All banks of causes share the same array."""
    return work.unusual if model.banks[index].inputs == Inputs.CAUSES else work.inputs[index]


@inner_kernel
def gather_inputs(model: Model, state: State, work: Work, window: RecentDays, now: Moment, index: int) -> None:
    bank, x = model.banks[index], work.inputs[index]
    lag_inputs(model, state, window, now.column, usual_load(model, state, now.of_day), x)
    if bank.inputs == Inputs.RESIDUALS:
        residual_inputs(model, state, window, model.places[bank.parent].row, now.column, x[LAGS:])
    else:
        part_inputs(work.parts[bank.parent], state.level.scale, x[LAGS:])


@inner_kernel
def add_rule(model: Model, state: State, work: Work, index: int, rule: int, membership: float) -> None:
    place, x, parts = model.places[index], inputs_of(model, work, index), work.parts[index]
    theta, size = rule_of(state, place, rule), membership * state.level.scale
    if model.banks[index].inputs == Inputs.CAUSES:
        parts[Part.CALENDAR.value] += size * dot(theta, x, 0, CALENDAR_CAUSES)
        parts[Part.WEATHER.value] += size * dot(theta, x, CALENDAR_CAUSES, place.width)
    else:
        parts[Part.RECENT_LOAD.value] += size * dot(theta, x, 0, place.width)


@inner_kernel
def predict_banks(model: Model, state: State, work: Work, window: RecentDays, now: Moment) -> float:
    """Fill each bank's parts and output for a slot; return their consensus."""
    total, usual = 0.0, usual_load(model, state, now.of_day)
    cause_inputs(model, state.usual[now.of_day], work.causes, work.unusual)
    if model.term_count:
        gather_signals(model, state, work, window.rows, now)
    for index in range(model.bank_count):
        bank, parts = model.banks[index], work.parts[index]
        for part in range(PARTS):
            parts[part] = work.parts[bank.parent, part] if bank.parent >= 0 else 0.0
        parts[Part.PROFILE.value] = usual
        if bank.inputs == Inputs.SIGNALS:
            predict_fitted(model, state, work, now, index)
        else:
            if bank.inputs != Inputs.CAUSES:
                gather_inputs(model, state, work, window, now, index)
            firing = fire(model, bank, now.of_day)
            add_rule(model, state, work, index, firing.first, 1.0 - firing.share)
            if firing.share > 0.0:
                add_rule(model, state, work, index, firing.second, firing.share)
        work.outputs[index] = parts[0] + parts[1] + parts[2] + parts[3]
        total += work.outputs[index]
    return total / model.bank_count if model.mixes else float(work.outputs[model.bank_count - 1])


@kernel
def learn_rule(model: Model, state: State, work: Work, index: int, number: int, membership: float, miss: float) -> None:
    """Update a rule by its own error, weighted by its membership. `miss` is the parent's error, in scales."""
    if membership <= LEAST_FIRING:
        return
    bank, place = model.banks[index], model.places[index]
    rule, x = rule_of(state, place, number), inputs_of(model, work, index)[: place.width]
    error, days = miss - dot(rule, x, 0, len(x)), membership * bank.rules / model.per_day
    weight = membership / model.per_hour * robust_weight(rule, len(x), error, days)  # an hour weighs 1 at any step
    rls_learn(rule, x, error, weight, 1.0 - days / bank.memory_days, bank.ridge * 1.0, work.gain)


@kernel
def learn_banks(model: Model, state: State, work: Work, now: Moment, load: float) -> None:
    """Call this after `predict_banks` for the same slot."""
    for index in range(model.bank_count):
        bank = model.banks[index]
        if bank.inputs == Inputs.SIGNALS:
            learn_fitted(model, state, work, now, index, load)
        elif bank.update == Update.RLS:
            base = work.outputs[bank.parent] if bank.parent >= 0 else usual_load(model, state, now.of_day)
            firing, miss = fire(model, bank, now.of_day), (load - base) / state.level.scale
            learn_rule(model, state, work, index, firing.first, 1.0 - firing.share, miss)
            learn_rule(model, state, work, index, firing.second, firing.share, miss)
