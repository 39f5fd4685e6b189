"""At a few local hours the engine makes a practice forecast for itself, and learns from it as the readings come.

So the mixer and the quantiles learn from true forecasts, and how often anyone asks cannot change an answer.
"""

from feedercast.kernels.codes import NEVER
from feedercast.kernels.compiler import inner_kernel, kernel, view_kernel
from feedercast.kernels.core.calendar import Moment, later, local_slot
from feedercast.kernels.effects.known import known_effect
from feedercast.kernels.engine.forecast import fill_row, forecast_by_banks, lead_index, open_stretch, walk
from feedercast.kernels.layout import (
    FORECAST,
    LANES,
    LEADS,
    PRACTICE_HORIZON_HOURS,
    SHAPING_INPUTS,
    SPREAD,
    WIDENING,
    Long,
    Model,
    Reals,
    State,
    Work,
)
from feedercast.kernels.model.mixer import leads_alike, learn_mixer, origin_shares
from feedercast.kernels.model.nowcast import IS_FRESH
from feedercast.kernels.screening.shift import is_shifting
from feedercast.kernels.screening.steps import has_open_step
from feedercast.kernels.uncertainty.far import far_sample, keep_far
from feedercast.kernels.uncertainty.peaks import expect_peaks
from feedercast.kernels.uncertainty.quantiles import distances_of, learn_quantiles, place_quantiles
from feedercast.kernels.uncertainty.sides import learn_ends, learn_pushes, learn_records, note_edges, shape_ends
from feedercast.kernels.uncertainty.spread import learn_correction, learn_spread, plan_spread, widening_of

FIRST_PRACTICE_DAYS = 2  # of readings


@inner_kernel
def is_kept(model: Model, origin: Long, lead: int) -> bool:
    """Tell whether a lead is kept to learn from: the first slot is, and one slot of each hour, another each day."""
    per_hour = model.per_hour
    if lead >= PRACTICE_HORIZON_HOURS * per_hour:
        return False
    turn = origin // model.per_day + lead // per_hour
    if lead < per_hour:
        return lead == 0 or lead == 1 + turn % (per_hour - 1)
    return lead % per_hour == turn % per_hour


@kernel
def serial_of(model: Model, origin: Long) -> Long:
    """Number the practice forecasts from 1970 on."""
    local = local_slot(model, origin)
    return local // model.per_day * model.origins + origin_shares(model, local % model.per_day / model.per_hour).earlier


@view_kernel
def pending_row(model: Model, state: State, serial: Long, lead: int) -> Reals:
    """Return the forecast's row for that lead. Each lead has its own ring of as many rows as can wait at once."""
    first, end = model.pending_starts[lead], model.pending_starts[lead + 1]
    start = (first + serial // model.shape.practice_stride % (end - first)) * model.pending_width
    return state.pending[start : start + model.pending_width]


@kernel
def practise(model: Model, state: State, work: Work, now: Moment) -> None:
    """Make a practice forecast, if this slot starts a practice hour and follows a good reading."""
    clock, near = state.clock, PRACTICE_HORIZON_HOURS * model.per_hour
    if (
        now.of_day % model.per_hour
        or clock.good_until != now.slot
        or clock.readings < FIRST_PRACTICE_DAYS * model.per_day
    ):
        return
    hour = origin_shares(model, now.of_day / model.per_hour).earlier
    if model.practice_hours[hour] * model.per_hour != now.of_day:
        return
    serial, slots, ahead = serial_of(model, now.slot), near if hour else model.horizon, 0
    if serial % model.shape.practice_stride:
        return
    state.practice_origins[serial % model.practices] = now.slot
    if now.of_day == 0 and model.mixes and not has_open_step(state):
        forecast_by_banks(model, state, work, model.per_day)
        expect_peaks(model, state, work)
    origin, knots = walk(model, state, work, slots), work.shaping[SHAPING_INPUTS + LANES :]
    while ahead < slots:
        first = open_stretch(model, state, work, ahead, slots)
        for i in range(first.left):
            if is_kept(model, now.slot, ahead + i):
                row = pending_row(model, state, serial, lead_index(model, ahead + i))
                fill_row(model, state, work, origin, first, i, row)
            elif ahead + i >= near and far_sample(model, later(first, i)) >= 0:
                fill_row(model, state, work, origin, first, i, work.row)
                distances_of(model, state, work, LEADS - 1, work.row)
                place_quantiles(model, state, work, work.row, 0.0, widening_of(state, LEADS - 1, work.row), knots)
                keep_far(model, state, later(first, i), knots)
        ahead += first.left


@kernel
def learn_pending(model: Model, state: State, work: Work, slot: Long, load: float, added: float) -> None:
    """Learn from each practice forecast that has kept this slot. The reading was `added` above this base load."""
    knots = work.shaping[SHAPING_INPUTS + LANES :]
    planned, row_days = known_effect(model, state, work, -1), 1.0 / (LEADS * model.origins)
    note_edges(model, state, work)
    for origin in state.practice_origins:
        if origin == NEVER or not is_kept(model, origin, int(slot - origin)):
            continue
        serial, lead = serial_of(model, origin), lead_index(model, slot - origin)
        row = pending_row(model, state, serial, lead)
        row[SPREAD] += plan_spread(state, planned)
        days = 1.0 / (leads_alike(model.lead_bands, lead) * model.origins)
        # A row that lacked its weather has a band that is wide by a guess. It must not narrow the others' bands.
        trust = 1.0 / (row[WIDENING] * row[WIDENING])
        learn_quantiles(model, state, work, lead, row, load, days * trust)
        place_quantiles(model, state, work, row, added, widening_of(state, lead, row), knots)
        shape_ends(work, False, knots)
        learn_ends(state, work, knots, load + added, row_days)
        learn_records(model, state, knots, load + added, trust * row_days)
        error = state.level.scale * row[SPREAD] * row[WIDENING]
        learn_pushes(state, work, row[FORECAST] + added, error, planned, load + added)
        learn_correction(state, knots, load + added, trust * row_days)
        learn_spread(model, state, lead, row, load, planned, days, work.gain)
        if model.mixes and not is_shifting(model, state):
            learn_mixer(model, state, serial % model.origins, lead, row, load, work.gain)


@kernel
def drop_pending(model: Model, state: State) -> None:
    for practice in range(model.practices):
        state.practice_origins[practice] = NEVER
    state.hour_start[IS_FRESH] = 0.0
