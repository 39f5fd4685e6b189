"""The three verbs: set_inputs, observe and forecast. Time is counted in slots since 1970.

    load = base load + the timetable's block + the known inputs' effect + the events' effect

The banks and the mixer see only the base load.
"""

import math

from feedercast.kernels.codes import LAPSE_DAYS, LARGEST_LOAD, NEVER, STALE_HOURS, Condition, Fallback
from feedercast.kernels.compiler import kernel, outer_kernel
from feedercast.kernels.core.calendar import Moment, local_slot, moment_of
from feedercast.kernels.core.history import RecentDays, distrust_usual, drop_oldest, has_lapsed, learn_usual, record
from feedercast.kernels.core.weather import is_any_known, pass_inputs, smooth_weather, store_inputs, weather_at
from feedercast.kernels.effects.events import Span, events_effect, events_within, learn_event
from feedercast.kernels.effects.holidays import learn_holiday_kept
from feedercast.kernels.effects.known import known_effect, known_inputs, learn_known, less_unknown
from feedercast.kernels.effects.timetable import base_load, block_at, clear_timetable
from feedercast.kernels.engine.forecast import clear_parts, forecast_by_banks, forecast_by_profile
from feedercast.kernels.engine.practice import drop_pending, learn_pending, practise
from feedercast.kernels.layout import USUAL_DAYS, Long, Model, Reals, State, Work
from feedercast.kernels.model.banks import learn_banks, predict_banks
from feedercast.kernels.model.causes import describe, describe_day
from feedercast.kernels.model.level import learn_errors, learn_level, pass_level, start_level
from feedercast.kernels.model.nowcast import learn_nowcast, start_hour
from feedercast.kernels.model.rhythm import note_correlations, note_residual
from feedercast.kernels.model.similar_days import learn_likeness
from feedercast.kernels.screening.guard import is_absurd, is_nothing, judge, overturns_level, suspect
from feedercast.kernels.screening.shift import follow_shift, is_shifting
from feedercast.kernels.uncertainty.far import learn_far
from feedercast.kernels.uncertainty.sides import forget_sides, note_edges, survey_sides, watch_sides

SANE = 50.0  # magnitudes; a base load beyond this comes from a bank gone wrong


@kernel
def move_clock(model: Model, state: State, work: Work, slot: Long) -> None:
    """Make that slot the next, and its local day the history's today."""
    day, state.clock.next = local_slot(model, slot) // model.per_day, slot
    if day > state.clock.day:
        drop_oldest(model, state.history, (day - state.clock.day) * model.per_day)
        state.clock.day = day
        survey_sides(model, state, work)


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
def write_down(model: Model, state: State, work: Work, now: Moment, measured: float, base: float) -> None:
    record(model, RecentDays(state.history, 0), now, measured, base, work.outputs)


@outer_kernel
def learn_base(model: Model, state: State, work: Work, now: Moment, load: float, base: float, consensus: float) -> None:
    """Take in the base load of a good reading, after the banks have forecast its slot."""
    usual = state.usual[now.of_day]
    learn_pending(model, state, work, now.slot, base, load - base)
    learn_far(model, state, now, base)
    if usual[USUAL_DAYS] > 0 and not is_shifting(model, state):
        learn_banks(model, state, work, now, base)
    if model.mixes:
        learn_nowcast(model, state, work, now, base, consensus)
    write_down(model, state, work, now, load, base)
    learn_likeness(model, state, now, base)
    learn_holiday_kept(model, state, now)
    learn_errors(model, state, work, now, (base - consensus) / state.level.scale)
    learn_level(model, state, now, base)
    learn_usual(model, usual, base, work.causes)
    if model.mixes and follow_shift(model, state, now):
        drop_pending(model, state)


@kernel
def weigh_event(
    model: Model, state: State, work: Work, events: Span, now: Moment, load: float, usual: float
) -> Condition:
    """The load may rest or leap now. Only an absurd reading is doubted, and a zero where the event adds load."""
    expected = usual + events_effect(model, state, work, events, now, usual, -1).change
    doubt = Condition.OUTAGE if abs(expected) > abs(usual) and is_nothing(state, load, usual) else Condition.OK
    verdict = judge(model, state, Condition.SPIKE if is_absurd(state, load - expected) else doubt)
    if verdict == Condition.OK:
        learn_event(model, state, work, events, now, usual, load)
    return verdict


@outer_kernel
def weigh(model: Model, state: State, work: Work, now: Moment, load: float) -> Condition:
    """Forecast the slot, judge its reading against that, and learn from it or write the forecast down instead."""
    if state.clock.good_until == NEVER:
        start_afresh(model, state, load)
    elif has_lapsed(model, state):
        distrust_usual(model, state, 1.0)
    practise(model, state, work, now)
    start_hour(model, state, now)
    weather_at(model, state, now.slot, now.of_day, work.weather)
    smooth_weather(model, state.smoothed, work.weather)
    describe_day(model, state, work, now)
    describe(model, state, work, now, state.smoothed)
    consensus, missing = predict_slot(model, state, work, now), known_inputs(model, state, work, now)
    known, events = known_effect(model, state, work, -1), events_within(model, now.slot, 1)
    added = known + block_at(model, state, now.day, now.of_day)

    if math.isnan(load):
        verdict = Condition.MISSING
    elif events.end:
        verdict = weigh_event(model, state, work, events, now, load, consensus + added)
    else:
        verdict = judge(model, state, suspect(model, state, now, load, consensus, added))
    if verdict != Condition.OK or events.end:
        write_down(model, state, work, now, math.nan if events.end else load, consensus)
        if verdict == Condition.OK:
            pass_level(state, now, consensus)
        return verdict
    if overturns_level(model, state, load):
        start_afresh(model, state, load - known)
        consensus = predict_slot(model, state, work, now)

    if missing:
        surprise = load - consensus - added
        known += surprise - less_unknown(model, state, now, surprise, missing)
    base = base_load(model, state, work, now, load - known, consensus)
    if math.isnan(base):
        write_down(model, state, work, now, load, work.outputs[0])
        pass_level(state, now, consensus)
        return verdict
    if model.known_count:
        learn_known(model, state, work, now, base - consensus, missing)
    learn_base(model, state, work, now, load, base, consensus)
    return verdict


@kernel
def step(model: Model, state: State, work: Work, load: float) -> None:
    """Observe the next slot."""
    now, verdict = moment_of(model, state, state.clock.next, 0), Condition.MISSING
    if not (math.isnan(load) and has_lapsed(model, state)):
        verdict = weigh(model, state, work, now, load)
    elif is_any_known(model, state, now.slot):
        weather_at(model, state, now.slot, now.of_day, work.weather)
        smooth_weather(model, state.smoothed, work.weather)
    if verdict == Condition.OK:
        watch_sides(model, state, load)
    note_residual(model, state, now.slot, verdict == Condition.OK)
    learn_far(model, state, now, math.nan)
    pass_inputs(model, state, now.slot, now.of_day)
    state.clock.condition = verdict.value
    move_clock(model, state, work, now.slot + 1)


@kernel
def set_inputs(model: Model, state: State, work: Work, slot: Long, values: Reals) -> None:
    """NaN leaves a value as it was. A cold state starts at the first slot that it hears of."""
    if state.clock.next == NEVER:
        move_clock(model, state, work, slot)
    store_inputs(model, state, slot, values)


@outer_kernel
def observe(model: Model, state: State, work: Work, slot: Long, load: float) -> None:
    """The slot is the next one or later. NaN is a missing reading."""
    # Slots without readings change nothing once the history has lapsed and the inputs have run out.
    for _ in range(0 if state.clock.next == NEVER else min(slot - state.clock.next, (LAPSE_DAYS + 1) * model.per_day)):
        step(model, state, work, math.nan)
    if slot != state.clock.next:
        move_clock(model, state, work, slot)
    step(model, state, work, load if abs(load) < LARGEST_LOAD else math.nan)


@outer_kernel
def forecast(model: Model, state: State, work: Work, slots: int) -> int:
    """Fill the work space from the next slot on, and return its Fallback. The state is only read."""
    clock, level = state.clock, state.level
    note_edges(model, state, work)
    note_correlations(state, work)
    clear_parts(model, work, slots)
    sane = forecast_by_banks(model, state, work, slots) < SANE * (level.magnitude + level.scale)
    blind = informed = False
    for ahead in range(slots):
        blind = blind or work.unknown_weather[ahead] > 0.0 or work.unknown_inputs[ahead] > 0.0
        informed = informed or not has_lapsed(model, state) or is_any_known(model, state, clock.next + ahead)
    # With weather the banks can still correct an old usual day; and a cold bundle has no profile.
    if not sane or clock.good_until == NEVER or (not informed and model.site.profile_error > 0.0):
        forecast_by_profile(model, state, work, slots)
        return Fallback.PROFILE.value
    if clock.next - clock.good_until > STALE_HOURS * model.per_hour:
        return Fallback.NO_READINGS.value
    return Fallback.NO_WEATHER.value if blind else Fallback.NONE.value
