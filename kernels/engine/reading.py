"""Forecast a reading's slot and screen the reading against that. Then learn from it, or store the forecast instead.

    load = base load + the timetable's block + the known inputs' effect + the open step + the events' effect

The banks and the mixer see only the base load. Curtailment and snow count with the known inputs.
"""

import math

from feedercast.kernels.codes import NEVER, NO_CHANGE, Condition
from feedercast.kernels.compiler import kernel, outer_kernel
from feedercast.kernels.core.calendar import Moment
from feedercast.kernels.core.history import RecentDays, learn_usual, record
from feedercast.kernels.core.weather import smooth_weather, weather_at
from feedercast.kernels.effects.curtailment import curtailed, learn_curtailment
from feedercast.kernels.effects.events import Span, events_effect, events_within, learn_event
from feedercast.kernels.effects.holidays import learn_holiday_depth
from feedercast.kernels.effects.known import base_share_of, known_effect, known_inputs, learn_known, may_be_planned
from feedercast.kernels.effects.snow import learn_snow
from feedercast.kernels.effects.timetable import base_load, block_at, clear_timetable
from feedercast.kernels.engine.practice import drop_pending, learn_pending, practise
from feedercast.kernels.layout import USUAL_DAYS, Model, State, Struct, Work
from feedercast.kernels.model.banks import learn_banks, predict_banks
from feedercast.kernels.model.causes import describe_day, describe_slot
from feedercast.kernels.model.level import assume_level, learn_errors, learn_level, note_reading, start_level
from feedercast.kernels.model.nowcast import learn_nowcast, start_hour
from feedercast.kernels.model.similar_days import learn_likeness
from feedercast.kernels.screening.guard import (
    check_reading,
    is_absurd,
    is_far_from_zero,
    limit_doubt,
    overturns_level,
    reads_zero,
)
from feedercast.kernels.screening.restate import restate_past
from feedercast.kernels.screening.shift import follow_shift, is_shifting
from feedercast.kernels.screening.steps import (
    close_step,
    follow_outage,
    follow_step,
    has_lasted,
    has_open_step,
    is_new_leap,
    is_outage,
    is_shut_down,
    open_step,
    step_effect,
)
from feedercast.kernels.uncertainty.far import learn_far
from feedercast.kernels.uncertainty.sides import forget_sides


@kernel
def start_afresh(model: Model, state: State, load: float) -> None:
    start_level(model, state, load)
    clear_timetable(model, state)
    forget_sides(state)
    drop_pending(model, state)


@kernel
def predict_slot(model: Model, state: State, work: Work, now: Moment) -> float:
    return predict_banks(model, state, work, RecentDays(state.history, 0), now)


@kernel
def record_slot(model: Model, state: State, work: Work, now: Moment, measured: float, base: float) -> None:
    record(model, RecentDays(state.history, 0), now, measured, base, work.outputs)


@outer_kernel
def learn_base(model: Model, state: State, work: Work, now: Moment, load: float, base: float, consensus: float) -> None:
    """Take in the base load of a good reading, after the banks have forecast its slot."""
    usual = state.usual[now.of_day]
    learn_pending(model, state, work, now.slot, base, load - base)
    learn_far(model, state, now, base)
    learn_holiday_depth(model, state, work, now, (base - consensus) / state.level.scale)
    if usual[USUAL_DAYS] > 0 and not is_shifting(model, state):
        learn_banks(model, state, work, now, base)
    if model.mixes:
        learn_nowcast(model, state, work, now, base, consensus)
    record_slot(model, state, work, now, load, base)
    learn_likeness(model, state, now, base)
    learn_errors(model, state, work, now, (base - consensus) / state.level.scale)
    learn_level(model, state, now, base)
    note_reading(model, state, now, base, consensus)
    learn_usual(model, usual, base, work.causes)
    if model.mixes and follow_shift(model, state, now):
        drop_pending(model, state)


@kernel
def has_come_early(state: State, event: Struct, usual: float) -> bool:
    """Tell whether the open step is that event: it has about the stated size, or brings load that is to be taken."""
    stated, change = event.add + event.share * usual, state.step.add + state.step.share * usual
    if 0.0 < event.add < 2.0 * NO_CHANGE:
        return bool(change > 0.0)
    return bool(0.5 * stated * stated < change * stated < 2.0 * stated * stated)


@kernel
def take_in_event(
    model: Model, state: State, work: Work, events: Span, now: Moment, load: float, added: float, base: float
) -> Condition:
    """Take in a reading during an event. Only an absurd one is doubted, and a zero where load was to remain."""
    usual = base + added
    if (is_outage(state) and not reads_zero(state, load)) or has_come_early(state, model.events[events.end - 1], usual):
        close_step(state, now)
    if has_open_step(state) and not is_outage(state):
        usual += step_effect(model, state, usual, 0).change
    expected = usual + events_effect(model, state, work, events, now, usual, -1).change
    stated = model.events[events.end - 1].add + model.events[events.end - 1].share * usual
    was_to_remain = abs(expected) > abs(usual) or (stated != 0.0 and is_far_from_zero(state, usual + stated))
    is_out = was_to_remain and reads_zero(state, load) and is_far_from_zero(state, usual)
    doubt = Condition.OUTAGE if is_out and is_far_from_zero(state, expected) else Condition.OK
    condition = limit_doubt(model, state, Condition.SPIKE if is_absurd(state, load - expected) else doubt)
    record_slot(model, state, work, now, math.nan, base)
    if condition == Condition.OK:
        learn_event(model, state, work, events, now, usual, load)
        assume_level(model, state, now, base)
    return condition


@kernel
def screen(model: Model, state: State, now: Moment, load: float, base: float, added: float, missing: int) -> Condition:
    """Ask the guard about a reading, and open or close a step."""
    doubt = check_reading(model, state, now, load, base, added)
    if doubt == Condition.FLAT and has_open_step(state) and not is_outage(state) and is_shut_down(state):
        doubt = Condition.OK  # what is left after a shutdown hardly moves
    # A step that is believed outlasts a trip or a stuck meter of up to a day.
    holds = has_open_step(state) and not is_outage(state) and state.step.is_believed > 0.0
    holds = holds and state.clock.doubts < model.per_day
    if (is_outage(state) or state.clock.condition == Condition.OUTAGE) and reads_zero(state, load):
        doubt = Condition.OUTAGE
    elif (doubt == Condition.FLAT and not holds) or (doubt == Condition.OK and is_outage(state)):
        close_step(state, now)
    leaps = doubt == Condition.OK and not has_open_step(state) and is_new_leap(model, state, now, load, base, added)
    leaps = leaps and not is_absurd(state, load) and not may_be_planned(model, state, now, missing)
    if not model.mixes:  # The papers' methods follow no steps.
        return limit_doubt(model, state, Condition.SPIKE if leaps and state.clock.doubts == 0 else doubt)
    condition = limit_doubt(model, state, doubt)
    if condition == Condition.OUTAGE and not holds:
        follow_outage(model, state, now, base + added)
    elif leaps:
        open_step(state, now)
    return condition


@kernel
def take_in_step(model: Model, state: State, work: Work, now: Moment, load: float, known: float, base: float) -> bool:
    """Store a reading as it would have been without the open step. Return False if the step has closed."""
    block = block_at(model, state, now.day, now.of_day)
    without = follow_step(model, state, now, load - known, base + block) - block
    if math.isnan(without):
        return False
    record_slot(model, state, work, now, load, without)
    note_reading(model, state, now, without, base)
    if has_lasted(model, state):
        restate_past(model, state, now, state.clock.step_since, False)
        drop_pending(model, state)
    return True


@outer_kernel
def expect_slot(model: Model, state: State, work: Work, now: Moment, load: float) -> float:
    """Bring the engine up to the slot, and return the banks' consensus for it."""
    if state.clock.good_until == NEVER:
        start_afresh(model, state, load)
    practise(model, state, work, now)
    start_hour(model, state, now)
    weather_at(model, state, now.slot, now.of_day, work.weather)
    smooth_weather(model, state.smoothed, work.weather)
    describe_day(model, state, work, now)
    describe_slot(model, state, work, now, state.smoothed)
    return predict_slot(model, state, work, now)


@outer_kernel
def learn_load(
    model: Model, state: State, work: Work, now: Moment, load: float, known: float, consensus: float, missing: int
) -> None:
    """Share a believed reading out among the known inputs, the timetable and the base load."""
    if missing:
        surprise = load - consensus - (known + block_at(model, state, now.day, now.of_day))
        known += surprise - base_share_of(model, state, now, surprise, missing)
    base = base_load(model, state, work, now, load - known, consensus)
    if math.isnan(base):
        record_slot(model, state, work, now, load, work.outputs[0])
        assume_level(model, state, now, consensus)
        return
    if model.known_count:
        learn_known(model, state, work, now, base - consensus, missing)
    learn_base(model, state, work, now, load, base, consensus)


@outer_kernel
def take_reading(model: Model, state: State, work: Work, now: Moment, load: float) -> Condition:
    consensus, missing = expect_slot(model, state, work, now, load), known_inputs(model, state, work, now)
    known, block = known_effect(model, state, work, -1), block_at(model, state, now.day, now.of_day)
    events, uncurtailed = events_within(model, now.slot, 1), consensus + block + known
    known += curtailed(model, state, now, uncurtailed)
    if math.isnan(load):
        record_slot(model, state, work, now, load, consensus)
        return Condition.MISSING
    if events.end:
        return take_in_event(model, state, work, events, now, load, known + block, consensus)
    if not (missing or (has_open_step(state) and state.step.is_believed)):
        known += learn_snow(model, state, work, now, load - consensus - block - known)

    condition = screen(model, state, now, load, consensus, known + block, missing)
    if condition != Condition.OK:
        record_slot(model, state, work, now, load, consensus)
        if is_outage(state) and state.step.is_believed:
            assume_level(model, state, now, consensus)
        return condition
    if overturns_level(model, state, load):
        start_afresh(model, state, load - known)
        consensus = predict_slot(model, state, work, now)
    if has_open_step(state) and take_in_step(model, state, work, now, load, known, consensus):
        return Condition.SPIKE if state.clock.step_since == now.slot else Condition.OK  # until the next one agrees
    learn_curtailment(model, state, now, load, uncurtailed)
    learn_load(model, state, work, now, load, known, consensus, missing)
    return Condition.OK
