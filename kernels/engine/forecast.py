"""A forecast walks the banks through the slots ahead, and then mixes them and gives each slot its distribution."""

import math
from typing import NamedTuple

from feedercast.kernels.codes import (
    FIRST_LEVEL,
    FIRST_MULTIPLES,
    KNOTS,
    LEVEL_COUNT,
    MEDIAN,
    PARTS,
    WEATHER_KINDS,
    Part,
)
from feedercast.kernels.compiler import inner_kernel, kernel
from feedercast.kernels.core.calendar import Moment, later, local_slot, moment_of, site_weekday, weekday
from feedercast.kernels.core.history import RecentDays, open_window, record
from feedercast.kernels.core.rls import dot
from feedercast.kernels.core.weather import carry_anomalies, smooth_weather, weather_at
from feedercast.kernels.effects.curtailment import curtailed, negative_input
from feedercast.kernels.effects.events import Span, events_effect, events_within
from feedercast.kernels.effects.known import known_effect, known_inputs, missing_variance
from feedercast.kernels.effects.snow import lost_yield
from feedercast.kernels.effects.timetable import BLOCK_ERROR
from feedercast.kernels.layout import (
    CONSENSUS,
    EVENT_LAYERS,
    FORECAST,
    MARK_COLUMNS,
    MIXER_COLUMNS,
    PRACTICE_HORIZON_HOURS,
    SIMILAR_MARKS,
    SPREAD,
    SPREAD_COLUMNS,
    STRETCH,
    WIDENING,
    Long,
    Model,
    Reals,
    State,
    Work,
)
from feedercast.kernels.model.banks import predict_banks
from feedercast.kernels.model.causes import describe_day, describe_slot
from feedercast.kernels.model.mixer import (
    BANK_INPUTS,
    SIMILAR_INPUT,
    SMOOTHING_HOURS,
    Shares,
    blend_rules,
    fade_readings,
    mixer_inputs,
    origin_shares,
)
from feedercast.kernels.model.nowcast import note_latest, nowcast
from feedercast.kernels.model.rhythm import Cycle, cycle_ahead, find_cycle, note_correlations
from feedercast.kernels.model.similar_days import SCATTER, SIMILAR_MEAN, compare_days, compare_origins, similar_loads
from feedercast.kernels.screening.steps import Effect, has_open_step, step_effect
from feedercast.kernels.uncertainty.far import far_widening
from feedercast.kernels.uncertainty.peaks import note_peak_biases
from feedercast.kernels.uncertainty.quantiles import distances_of, is_shaped, place_quantiles
from feedercast.kernels.uncertainty.sides import bounded, hold_down_records, is_pushed_past_zero, note_edges, shape_ends
from feedercast.kernels.uncertainty.spread import expected_spread, plan_spread, spread_inputs, widening_of

DRIFT = 0.15  # the error's variance grows by this share for each day by which a lead passes the practice's horizon
MOST_DRIFT_DAYS = 32.0
LEAST_WIDENING = 0.05


class Origin(NamedTuple):
    """All slots of one forecast share these values."""

    hour: int  # local, in which the last good reading ended
    shares: Shares
    cycle: Cycle
    walked: int  # slots


@kernel
def walk(model: Model, state: State, work: Work, slots: int) -> Origin:
    """Fill the banks' outputs from the next slot on. Their own consensus stands in for the load."""
    # The mixer looks either side of a slot, and its answer must not depend on how many slots are asked for.
    walked, ahead = min(slots + SMOOTHING_HOURS * model.per_hour, model.horizon), 0
    window = RecentDays(work.history, model.window_start)
    open_window(model, state, work)
    for kind in range(WEATHER_KINDS):
        work.anomalies[kind] = 0.0
    while ahead < walked:
        first = moment_of(model, state, state.clock.next + ahead, model.window_days)
        describe_day(model, state, work, first)
        for i in range(min(first.left, walked - ahead)):
            now = later(first, i)
            work.unknown_weather[ahead] = weather_at(model, state, now.slot, now.of_day, work.weather)
            carry_anomalies(model, state, work, now.slot, now.of_day)
            smooth_weather(model, work.smoothed, work.weather)
            describe_slot(model, state, work, now, work.smoothed)
            work.consensus[ahead] = predict_banks(model, state, work, window, now)
            record(model, window, now, math.nan, work.consensus[ahead], work.outputs)
            work.weather_parts[ahead] = work.parts[0, Part.WEATHER.value]
            work.load[ahead] = lost_yield(model, state, work, now) if state.snow.loss else 0.0
            for bank in range(model.bank_count):
                work.walked[bank, ahead] = work.outputs[bank]
                for part in range(PARTS if model.detailed else 0):
                    work.bank_parts[ahead, bank, part] = work.parts[bank, part]
            ahead += 1
    compare_origins(model, state, work, moment_of(model, state, state.clock.next, 0))
    hour = local_slot(model, state.clock.good_until) % model.per_day / model.per_hour
    return Origin(int(hour), origin_shares(model, hour), find_cycle(model, state), walked)


@kernel
def open_stretch(model: Model, state: State, work: Work, ahead: int, slots: int) -> Moment:
    """Find the similar days' loads for a stretch from slot `ahead` on. The result's `left` is the stretch's length."""
    now = moment_of(model, state, state.clock.next + ahead, model.window_days)
    count = min(now.left, slots - ahead, STRETCH)
    if ahead == 0 or now.of_day <= now.skipped:
        compare_days(model, state, work, now)
    similar_loads(model, state, work, RecentDays(work.history, model.window_start), now, count)
    return Moment(now.slot, now.day, now.of_day, now.column, now.skipped, count)


@inner_kernel
def lead_index(model: Model, lead: Long) -> int:
    """Return the index into the tables of leads. `lead` counts slots from the last good reading."""
    return 0 if lead == 0 else 1 + int(min(lead, PRACTICE_HORIZON_HOURS * model.per_hour - 1)) // model.per_hour


@inner_kernel
def mix(model: Model, state: State, work: Work, origin: Origin, ahead: int, overdue: float, row: Reals) -> float:
    """Return the mixer's base load for a slot whose row already holds the similar days' input."""
    x, theta, level = row[MIXER_COLUMNS:], work.gain[0], state.level
    lead, consensus = state.clock.next + ahead - state.clock.good_until, work.consensus[ahead]
    mixer_inputs(model, state, work, ahead, origin.walked, x)
    x[BANK_INPUTS + model.bank_count] = cycle_ahead(model, state, origin.cycle, ahead)
    if overdue > 0.0:
        fade_readings(model, x, overdue)
    blend_rules(model, state, origin.shares, lead_index(model, lead), theta)
    if model.detailed:
        rest = 1.0
        for bank in range(model.bank_count):
            rest -= theta[BANK_INPUTS + bank]
        for bank in range(model.bank_count):
            work.weights[ahead, bank] = theta[BANK_INPUTS + bank] + rest / model.bank_count
    if lead < model.per_hour:
        note_latest(level, work.gain[1])
        return nowcast(
            state.nowcast[origin.hour], work.gain[1], consensus, level.scale, (lead + 1) / model.per_hour, theta
        )
    return float(consensus + level.scale * dot(theta, x, 0, model.mixer_width))


@inner_kernel
def fill_row(model: Model, state: State, work: Work, origin: Origin, first: Moment, i: int, row: Reals) -> None:
    """Fill the row from which the base load's quantiles follow, for slot `i` of a stretch."""
    ahead, lead = int(first.slot - state.clock.next) + i, first.slot + i - state.clock.good_until
    overdue = max(lead / model.per_day - PRACTICE_HORIZON_HOURS / 24.0, 0.0)
    for mark in range(SIMILAR_MARKS):
        row[MARK_COLUMNS + mark] = work.similar[mark, i]
    row[MIXER_COLUMNS + SIMILAR_INPUT] = work.similar[SIMILAR_MEAN, i]
    row[CONSENSUS] = row[FORECAST] = work.consensus[ahead]
    if model.mixes:
        row[FORECAST] = mix(model, state, work, origin, ahead, overdue, row)

    x = row[SPREAD_COLUMNS:MIXER_COLUMNS]
    spread_inputs(model, state, first.of_day + i, work.weather_parts[ahead], work.similar[SCATTER, i], x)
    row[SPREAD], row[WIDENING] = expected_spread(state.spread[model.lead_bands[lead_index(model, lead)]], x), 1.0
    unknown = work.unknown_weather[ahead]
    if overdue > 0.0 or unknown > 0.0:
        # What is not known adds its variance: the weather's usual effect, and the level's drift.
        blind = unknown * state.level.weather_effect / row[SPREAD]
        row[WIDENING] = math.sqrt(1.0 + DRIFT * min(overdue, MOST_DRIFT_DAYS) + blind * blind)


@kernel
def clear_parts(model: Model, work: Work, slots: int) -> None:
    for ahead in range(slots):
        work.unknown_inputs[ahead] = 0.0
    for ahead in range(slots if model.detailed else 0):
        work.block_parts[ahead] = 0.0
        for bank in range(model.bank_count):
            work.weights[ahead, bank] = bank == model.bank_count - 1
        for layer in range(EVENT_LAYERS):
            work.event_parts[ahead, layer, 0] = work.event_parts[ahead, layer, 1] = 0.0


@kernel
def step_and_events(
    model: Model, state: State, work: Work, now: Moment, events: Span, own: float, known: float, error: float
) -> Effect:
    """Apply the open step and then the events to a forecast and its error. A step leaves the `known` part alone."""
    ahead, step = int(now.slot - state.clock.next), Effect(0.0, 1.0, 0.0, False)
    if has_open_step(state):
        step = step_effect(model, state, own, ahead)
    error = math.sqrt((step.kept * error) ** 2 + step.error**2)
    event = events_effect(model, state, work, events, now, own + known + step.change, ahead)
    error = max(abs(event.kept) * error, event.error)
    return Effect(step.change + event.change, step.kept * event.kept, error, step.may_turn or event.may_turn)


@kernel
def curtail_slot(model: Model, state: State, work: Work, now: Moment) -> None:
    ahead = int(now.slot - state.clock.next)
    cut = curtailed(model, state, now, work.load[ahead])
    work.load[ahead] += cut
    for k in range(KNOTS):
        work.knots[ahead, k] += curtailed(model, state, now, work.knots[ahead, k])
    if model.detailed:
        work.known_parts[ahead, negative_input(model, state, now)] += cut


@inner_kernel
def finish_slot(model: Model, state: State, work: Work, now: Moment, block: float, events: Span) -> None:
    """Go from the base load's row to the distribution of the load, by adding all that is not base load."""
    row, ahead, scale = work.row, int(now.slot - state.clock.next), state.level.scale
    lead = lead_index(model, now.slot - state.clock.good_until)
    variance, planned, known = 0.0, 0.0, work.load[ahead]
    if model.known_count:
        missing = known_inputs(model, state, work, now)
        planned, variance = known_effect(model, state, work, ahead), missing_variance(model, state, missing)
        known, work.unknown_inputs[ahead] = known + planned, missing
        row[SPREAD] += plan_spread(state, planned)
    spread = row[SPREAD] * widening_of(state, lead, row) * far_widening(model, state, ahead)
    if block:
        variance += max((state.timetable[BLOCK_ERROR, now.of_day] / scale) ** 2 - spread * spread, 0.0)
    if model.detailed:
        work.block_parts[ahead] = block
    if variance > 0.0:
        spread = math.sqrt(spread * spread + variance)
    usual, lift, turns = row[FORECAST] + block + known, 0.0, False
    if has_open_step(state) or events.end:
        effect = step_and_events(model, state, work, now, events, usual - known, known, scale * spread)
        lift, spread = effect.change, effect.error / scale
        turns = effect.may_turn and (usual + lift) * bounded(work, usual, False) <= 0.0
    turns = turns or is_pushed_past_zero(work, usual + lift, scale * spread, planned, work.weather_parts[ahead])

    knots = work.knots[ahead]
    distances_of(model, state, work, lead, row)
    place_quantiles(model, state, work, row, block + known + lift, max(spread / row[SPREAD], LEAST_WIDENING), knots)
    shape_ends(work, turns, knots)
    if lift == 0.0:
        hold_down_records(work, knots)
    work.load[ahead] = knots[MEDIAN] if is_shaped(state) else bounded(work, usual + lift, turns)
    if model.known_count and negative_input(model, state, now) >= 0:
        curtail_slot(model, state, work, now)


@kernel
def forecast_by_banks(model: Model, state: State, work: Work, slots: int) -> float:
    """Fill the forecast, and return the largest size of the base load plus its spread, as a check of its sanity."""
    note_edges(model, state, work)
    note_correlations(state, work)
    note_peak_biases(state, work)
    clear_parts(model, work, slots)
    origin, events = walk(model, state, work, slots), events_within(model, state.clock.next, slots)
    ahead, largest = 0, 0.0
    while ahead < slots:
        first = open_stretch(model, state, work, ahead, slots)
        day = site_weekday(model, state, first.day)
        for i in range(first.left):
            fill_row(model, state, work, origin, first, i, work.row)
            block = state.timetable[day, first.of_day + i] if len(state.timetable) else 0.0
            finish_slot(model, state, work, later(first, i), block, events)
            size = abs(work.row[FORECAST]) + state.level.scale * work.row[SPREAD] * work.row[WIDENING]
            largest = max(largest, size) if math.isfinite(size + work.knots[ahead + i].sum()) else math.inf
        ahead += first.left
    return largest


@kernel
def forecast_by_profile(model: Model, state: State, work: Work, slots: int) -> None:
    """As a last resort, forecast the weekly profile of the training history."""
    clear_parts(model, work, slots)
    for ahead in range(slots):
        now, knots = moment_of(model, state, state.clock.next + ahead, 0), work.knots[ahead]
        load = model.profile[weekday(now.day) * model.per_day + now.of_day] * 1.0
        for k in range(LEVEL_COUNT):
            knots[FIRST_LEVEL + k] = load + model.site.profile_error * FIRST_MULTIPLES[k]
        shape_ends(work, False, knots)
        work.load[ahead] = knots[MEDIAN]
    for ahead in range(slots if model.detailed else 0):
        for number in range(model.known_count):
            work.known_parts[ahead, number] = 0.0
        for bank in range(model.bank_count):
            work.weights[ahead, bank] = 0.0
            for part in range(PARTS):
                work.bank_parts[ahead, bank, part] = 0.0
