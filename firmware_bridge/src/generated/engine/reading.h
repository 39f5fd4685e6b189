/* Generated from kernels/engine/reading.py. Do not edit. */
/* Forecast a reading's slot and screen the reading against that. Then learn from it, or store the forecast instead.
 *
 *     load = base load + the timetable's block + the known inputs' effect + the open step + the events' effect
 *
 * The banks and the mixer see only the base load. Curtailment and snow count with the known inputs. */
#ifndef FC_ENGINE_READING_H
#define FC_ENGINE_READING_H

#include "../codes.h"
#include "../core/calendar.h"
#include "../core/history.h"
#include "../core/weather.h"
#include "../effects/curtailment.h"
#include "../effects/events.h"
#include "../effects/holidays.h"
#include "../effects/known.h"
#include "../effects/snow.h"
#include "../effects/timetable.h"
#include "practice.h"
#include "../layout.h"
#include "../model/banks.h"
#include "../model/causes.h"
#include "../model/level.h"
#include "../model/nowcast.h"
#include "../model/similar_days.h"
#include "../screening/guard.h"
#include "../screening/restate.h"
#include "../screening/shift.h"
#include "../screening/steps.h"
#include "../uncertainty/far.h"
#include "../uncertainty/sides.h"

static void start_afresh(const Model *model, State *state, Real load) {
    start_level(model, state, load);
    clear_timetable(model, state);
    forget_sides(state);
    drop_pending(model, state);
}

static Real predict_slot(const Model *model, State *state, Work *work, const Moment *now) {
    return predict_banks(model, state, work, &(RecentDays){state->history, model->columns, 0}, now);
}

static void record_slot(const Model *model, State *state, Work *work, const Moment *now, Real measured, Real base) {
    record(model, &(RecentDays){state->history, model->columns, 0}, now, measured, base, work->outputs);
}

/* Take in the base load of a good reading, after the banks have forecast its slot. */
static void learn_base(const Model *model, State *state, Work *work, const Moment *now, Real load, Real base,
        Real consensus) {
    Real *usual = state->usual + now->of_day * model->usual_width;
    learn_pending(model, state, work, now->slot, base, load - base);
    learn_far(model, state, now, base);
    learn_holiday_depth(model, state, work, now, (base - consensus) / state->level->scale);
    if (usual[USUAL_DAYS] > 0 && !is_shifting(model, state)) {
        learn_banks(model, state, work, now, base);
    }
    if (model->mixes) {
        learn_nowcast(model, state, work, now, base, consensus);
    }
    record_slot(model, state, work, now, load, base);
    learn_likeness(model, state, now, base);
    learn_errors(model, state, work, now, (base - consensus) / state->level->scale);
    learn_level(model, state, now, base);
    note_reading(model, state, now, base, consensus);
    learn_usual(model, usual, base, work->causes);
    if (model->mixes && follow_shift(model, state, now)) {
        drop_pending(model, state);
    }
}

/* Tell whether the open step is that event: it has about the stated size, or brings load that is to be taken. */
static bool has_come_early(State *state, const Event *event, Real usual) {
    Real stated = R(event->add) + R(event->share) * usual;
    Real change = state->step->add + state->step->share * usual;
    if (R(0) < R(event->add) && R(event->add) < R(2) * NO_CHANGE) {
        return change > R(0);
    }
    return R(0.5) * stated * stated < change * stated && change * stated < R(2) * stated * stated;
}

/* Take in a reading during an event. Only an absurd one is doubted, and a zero where load was to remain. */
static int take_in_event(const Model *model, State *state, Work *work, Span *events, const Moment *now, Real load,
        Real added, Real base) {
    Real usual = base + added;
    if ((is_outage(state) && !reads_zero(state, load)) || has_come_early(state, &model->events[events->end - 1],
            usual)) {
        close_step(state, now);
    }
    if (has_open_step(state) && !is_outage(state)) {
        usual += step_effect(model, state, usual, 0).change;
    }
    Real expected = usual + events_effect(model, state, work, events, now, usual, -1).change;
    Real stated = R(model->events[events->end - 1].add) + R(model->events[events->end - 1].share) * usual;
    bool was_to_remain = ABS(expected) > ABS(usual) || (stated != R(0) && is_far_from_zero(state, usual + stated));
    bool is_out = was_to_remain && reads_zero(state, load) && is_far_from_zero(state, usual);
    int doubt = is_out && is_far_from_zero(state, expected) ? CONDITION_OUTAGE : CONDITION_OK;
    int condition = limit_doubt(model, state, is_absurd(state, load - expected) ? CONDITION_SPIKE : doubt);
    record_slot(model, state, work, now, MISSING, base);
    if (condition == CONDITION_OK) {
        learn_event(model, state, work, events, now, usual, load);
        assume_level(model, state, now, base);
    }
    return condition;
}

/* Ask the guard about a reading, and open or close a step. */
static int screen(const Model *model, State *state, const Moment *now, Real load, Real base, Real added, int missing) {
    int doubt = check_reading(model, state, now, load, base, added);
    if (doubt == CONDITION_FLAT && has_open_step(state) && !is_outage(state) && is_shut_down(state)) {
        doubt = CONDITION_OK; /* what is left after a shutdown hardly moves */
    }
    /* A step that is believed outlasts a trip or a stuck meter of up to a day. */
    bool holds = has_open_step(state) && !is_outage(state) && state->step->is_believed > R(0);
    holds = holds && state->clock->doubts < model->per_day;
    if ((is_outage(state) || state->clock->condition == CONDITION_OUTAGE) && reads_zero(state, load)) {
        doubt = CONDITION_OUTAGE;
    } else if ((doubt == CONDITION_FLAT && !holds) || (doubt == CONDITION_OK && is_outage(state))) {
        close_step(state, now);
    }
    bool leaps = doubt == CONDITION_OK && !has_open_step(state) && is_new_leap(model, state, now, load, base, added);
    leaps = leaps && !is_absurd(state, load) && !may_be_planned(model, state, now, missing);
    if (!model->mixes) { /* The papers' methods follow no steps. */
        return limit_doubt(model, state, leaps && state->clock->doubts == 0 ? CONDITION_SPIKE : doubt);
    }
    int condition = limit_doubt(model, state, doubt);
    if (condition == CONDITION_OUTAGE && !holds) {
        follow_outage(model, state, now, base + added);
    } else if (leaps) {
        open_step(state, now);
    }
    return condition;
}

/* Store a reading as it would have been without the open step. Return False if the step has closed. */
static bool take_in_step(const Model *model, State *state, Work *work, const Moment *now, Real load, Real known,
        Real base) {
    Real block = block_at(model, state, now->day, now->of_day);
    Real without = follow_step(model, state, now, load - known, base + block) - block;
    if (isnan(without)) {
        return false;
    }
    record_slot(model, state, work, now, load, without);
    note_reading(model, state, now, without, base);
    if (has_lasted(model, state)) {
        restate_past(model, state, now, state->clock->step_since, false);
        drop_pending(model, state);
    }
    return true;
}

/* Bring the engine up to the slot, and return the banks' consensus for it. */
static Real expect_slot(Model *model, State *state, Work *work, const Moment *now, Real load) {
    if (state->clock->good_until == NEVER) {
        start_afresh(model, state, load);
    }
    practise(model, state, work, now);
    start_hour(model, state, now);
    weather_at(model, state, now->slot, now->of_day, work->weather);
    smooth_weather(model, state->smoothed, work->weather);
    describe_day(model, state, work, now);
    describe_slot(model, state, work, now, state->smoothed);
    return predict_slot(model, state, work, now);
}

/* Share a believed reading out among the known inputs, the timetable and the base load. */
static void learn_load(const Model *model, State *state, Work *work, const Moment *now, Real load, Real known,
        Real consensus, int missing) {
    if (missing) {
        Real surprise = load - consensus - (known + block_at(model, state, now->day, now->of_day));
        known += surprise - base_share_of(model, state, now, surprise, missing);
    }
    Real base = base_load(model, state, work, now, load - known, consensus);
    if (isnan(base)) {
        record_slot(model, state, work, now, load, work->outputs[0]);
        assume_level(model, state, now, consensus);
        return;
    }
    if (model->known_count) {
        learn_known(model, state, work, now, base - consensus, missing);
    }
    learn_base(model, state, work, now, load, base, consensus);
}

static int take_reading(Model *model, State *state, Work *work, const Moment *now, Real load) {
    Real consensus = expect_slot(model, state, work, now, load);
    int missing = known_inputs(model, state, work, now);
    Real known = known_effect(model, state, work, -1);
    Real block = block_at(model, state, now->day, now->of_day);
    Span events = events_within(model, now->slot, 1);
    Real uncurtailed = consensus + block + known;
    known += curtailed(model, state, now, uncurtailed);
    if (isnan(load)) {
        record_slot(model, state, work, now, load, consensus);
        return CONDITION_MISSING;
    }
    if (events.end) {
        return take_in_event(model, state, work, &events, now, load, known + block, consensus);
    }
    if (!(missing || (has_open_step(state) && state->step->is_believed != 0))) {
        known += learn_snow(model, state, work, now, load - consensus - block - known);
    }

    int condition = screen(model, state, now, load, consensus, known + block, missing);
    if (condition != CONDITION_OK) {
        record_slot(model, state, work, now, load, consensus);
        if (is_outage(state) && state->step->is_believed != 0) {
            assume_level(model, state, now, consensus);
        }
        return condition;
    }
    if (overturns_level(model, state, load)) {
        start_afresh(model, state, load - known);
        consensus = predict_slot(model, state, work, now);
    }
    if (has_open_step(state) && take_in_step(model, state, work, now, load, known, consensus)) {
        return state->clock->step_since == now->slot ? CONDITION_SPIKE : CONDITION_OK; /* until the next one agrees */
    }
    learn_curtailment(model, state, now, load, uncurtailed);
    learn_load(model, state, work, now, load, known, consensus, missing);
    return CONDITION_OK;
}

#endif
