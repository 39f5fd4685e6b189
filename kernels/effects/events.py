"""An event is a named span in which the load is not the usual one. Each name learns its effect from its occasions:

    effect = add + share load + by_hour[hour]

where `load` is what would have been forecast. A shutdown to a base of 19 has a share of -1 and adds 19; a match only
adds; Ramadan moves the load between hours. A name that is stated with another change is learned apart, so what
an operator states for one occasion wins. Nothing else learns during an event, so the day after it is a usual one.
"""

import math
from typing import NamedTuple

from feedercast.kernels.compiler import inner_kernel, kernel, view_kernel
from feedercast.kernels.core.calendar import Moment
from feedercast.kernels.core.rls import rls_learn
from feedercast.kernels.layout import EVENT_LAYERS, EVENT_REALS, NOT_KEPT, Long, Model, Reals, State, Struct, Work
from feedercast.kernels.screening.steps import SMALLEST_STEP, Effect

# A name's row has these columns. Its rule is one of `rls.py` with two inputs, and takes the load in the row's unit.
NAME, LAST_DAY, LOAD_UNIT, HOURS_SEEN, MEAN_MISS, EVENT_RULE = range(6)
BY_HOUR = EVENT_RULE + 7
HOURS_BY_HOUR = BY_HOUR + 24
STATED_ADD, STATED_SHARE = HOURS_BY_HOUR + 24, HOURS_BY_HOUR + 25
EVENT_RIDGE = 0.02  # small, since the load varies by only a fraction of its unit
EVENT_MEMORY_HOURS = 480.0  # counted only while the event is on
HOUR_MEMORY = 6.0  # times that an hour of the day has been seen
MISS_MEMORY_HOURS = 72.0
UNSEEN_ERROR, STATED_ERROR = 0.15, 0.3  # the error of a first occasion, as shares of the load and of the stated change
FIRST_GUESS_HOURS = 6.0  # the weight of that first guess
SURPRISING_MISS, KEPT_IF_SURPRISED = 5.0, 0.1  # mean misses; and the share of its evidence that a rule then keeps
MISS_AHEAD = 1.3  # the error a day ahead, against that of an effect that has just been learned


class Span(NamedTuple):
    """A span is a range of indices into the model's events."""

    first: int
    end: int


@inner_kernel
def covers(model: Model, event: Struct, slot: Long, slots: int) -> bool:
    """Tell whether the event touches any of that many slots."""
    start = slot * model.site.step + model.site.phase
    return bool(event.start < start + slots * model.site.step and event.end > start)


@kernel
def events_within(model: Model, slot: Long, slots: int) -> Span:
    """Return a span that holds every event that touches those slots."""
    first = end = 0
    for index in range(model.event_count):
        if covers(model, model.events[index], slot, slots):
            first, end = first if end else index, index + 1
    return Span(first, end)


@kernel
def may_be_as_stated(known: Reals, event: Struct) -> bool:
    """A row of format 2 does not say what was stated. It serves if it has learned at least half of this change."""
    stated, learned = event.add + event.share * known[LOAD_UNIT], known[EVENT_RULE] + known[EVENT_RULE + 1]
    return bool(known[STATED_SHARE] == NOT_KEPT and learned * stated >= 0.5 * stated * stated)


@kernel
def row_of(state: State, event: Struct) -> int:
    """Find the row with the event's name and stated change, or -1. With no stated change, take the name's latest."""
    rows, found, states_nothing = state.event_effects, -1, event.add == 0.0 and event.share == 0.0
    for row in range(len(rows)):
        is_as_stated = rows[row, STATED_ADD] == event.add and rows[row, STATED_SHARE] == event.share
        is_as_stated = is_as_stated or may_be_as_stated(rows[row], event)
        if rows[row, NAME] == event.name and rows[row, LOAD_UNIT] > 0.0 and (is_as_stated or states_nothing):
            found = row if found < 0 or rows[row, LAST_DAY] > rows[found, LAST_DAY] else found
    return found


@kernel
def effect_of(model: Model, state: State, event: Struct, of_day: int, load: float) -> Effect:
    row = row_of(state, event)
    if row < 0:
        change = event.add + event.share * load
        error = STATED_ERROR * abs(change) if change else UNSEEN_ERROR * abs(load)
        return Effect(change, 1.0 + event.share, error, event.add != 0.0)
    known = state.event_effects[row]
    share = known[EVENT_RULE + 1] / known[LOAD_UNIT]
    change = known[EVENT_RULE] + share * load + known[BY_HOUR + of_day // model.per_hour]
    return Effect(change, 1.0 + share, MISS_AHEAD * known[MEAN_MISS], event.add != 0.0)


@kernel
def events_effect(model: Model, state: State, work: Work, span: Span, now: Moment, load: float, ahead: int) -> Effect:
    """Apply the events that cover the slot, each on top of the earlier ones, and note the parts of slot `ahead`."""
    total, layer = Effect(0.0, 1.0, 0.0, False), 0
    for index in range(span.first, span.end):
        if covers(model, model.events[index], now.slot, 1):
            one = effect_of(model, state, model.events[index], now.of_day, load + total.change)
            error, may_turn = max(total.error, one.error), total.may_turn or one.may_turn
            total = Effect(total.change + one.change, total.kept * one.kept, error, may_turn)
            if 0 <= ahead < model.detailed:
                work.event_parts[ahead, layer, 0] = model.events[index].name
                work.event_parts[ahead, layer, 1] += one.change
            layer = min(layer + 1, EVENT_LAYERS - 1)
    return total


@view_kernel
def stalest_row(state: State) -> Reals:
    stalest = 0
    for row in range(len(state.event_effects)):
        if state.event_effects[row, LAST_DAY] < state.event_effects[stalest, LAST_DAY]:
            stalest = row
    known: Reals = state.event_effects[stalest]
    return known


@kernel
def start_name(model: Model, state: State, event: Struct, of_day: int, load: float) -> None:
    """Start a row from the stated change. It replaces the name that has not happened for longest."""
    error, known = effect_of(model, state, event, of_day, load).error, stalest_row(state)
    for i in range(EVENT_REALS):
        known[i] = 0.0
    known[NAME], known[LOAD_UNIT], known[MEAN_MISS] = event.name, max(state.level.magnitude, state.level.scale), error
    known[STATED_ADD], known[STATED_SHARE], rule = event.add, event.share, known[EVENT_RULE:]
    rule[0], rule[1] = event.add, event.share * known[LOAD_UNIT]
    rule[2] = rule[4] = 1.0 / EVENT_RIDGE


@kernel
def learn_event(model: Model, state: State, work: Work, span: Span, now: Moment, expected: float, load: float) -> None:
    """The event that began last learns what the others leave. `expected` is the forecast without any."""
    if not len(state.event_effects):
        return
    event, x = model.events[span.end - 1], work.row[:2]
    expected += events_effect(model, state, work, Span(span.first, span.end - 1), now, expected, -1).change
    if row_of(state, event) < 0:
        start_name(model, state, event, now.of_day, expected)
    if row_of(state, event) < 0:  # a name that no row can hold
        return
    known, hours, hour = state.event_effects[row_of(state, event)], 1.0 / model.per_hour, now.of_day // model.per_hour
    if known[STATED_SHARE] == NOT_KEPT:
        known[STATED_ADD], known[STATED_SHARE] = event.add, event.share
    miss = load - expected - effect_of(model, state, event, now.of_day, expected).change
    # More load than expected must be followed at once: a shutdown may have ended early. Less load is learned slowly,
    # since a match that ends early must not be forgotten for its next time.
    excess = abs(load) - abs(load - miss)
    is_surprise = excess > max(SURPRISING_MISS * known[MEAN_MISS], SMALLEST_STEP * state.level.magnitude)
    known[LAST_DAY], known[HOURS_SEEN] = now.day, min(abs(known[HOURS_SEEN]) + hours, MISS_MEMORY_HOURS)
    known[MEAN_MISS] += hours / (known[HOURS_SEEN] + FIRST_GUESS_HOURS) * (abs(miss) - known[MEAN_MISS])

    x[0], x[1] = 1.0, expected / known[LOAD_UNIT]
    keep = KEPT_IF_SURPRISED if is_surprise else 1.0 - hours / EVENT_MEMORY_HOURS
    rls_learn(known[EVENT_RULE:BY_HOUR], x, miss, hours, keep, EVENT_RIDGE, work.gain)
    miss = load - expected - effect_of(model, state, event, now.of_day, expected).change
    known[HOURS_BY_HOUR + hour] = min(abs(known[HOURS_BY_HOUR + hour]) + hours, HOUR_MEMORY)
    if math.isfinite(miss):
        known[BY_HOUR + hour] += hours / (known[HOURS_BY_HOUR + hour] + 1.0) * miss
