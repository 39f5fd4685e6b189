/* Generated from kernels/engine/verbs.py. Do not edit. */
/* The three verbs: set_inputs, observe and forecast. Time is counted in slots since 1970.
 *
 *     load = base load + the timetable's block + the known inputs' effect + the events' effect
 *
 * The banks and the mixer see only the base load. */
#ifndef FC_ENGINE_VERBS_H
#define FC_ENGINE_VERBS_H

#include "../codes.h"
#include "../core/calendar.h"
#include "../core/history.h"
#include "../core/weather.h"
#include "../effects/events.h"
#include "../effects/holidays.h"
#include "../effects/known.h"
#include "../effects/timetable.h"
#include "forecast.h"
#include "practice.h"
#include "../layout.h"
#include "../model/banks.h"
#include "../model/causes.h"
#include "../model/level.h"
#include "../model/nowcast.h"
#include "../model/rhythm.h"
#include "../model/similar_days.h"
#include "../screening/guard.h"
#include "../screening/shift.h"
#include "../uncertainty/far.h"
#include "../uncertainty/sides.h"

#define SANE R(50) /* magnitudes; a base load beyond this comes from a bank gone wrong */

/* Make that slot the next, and its local day the history's today. */
static void move_clock(const Model *model, State *state, Work *work, int64_t slot) {
    int64_t day = floor_div_long(local_slot(model, slot), model->per_day);
    state->clock->next = slot;
    if (day > state->clock->day) {
        drop_oldest(model, state->history, model->columns, (day - state->clock->day) * model->per_day);
        state->clock->day = day;
        survey_sides(model, state, work);
    }
}

static void start_afresh(const Model *model, State *state, Real load) {
    start_level(model, state, load);
    clear_timetable(model, state);
    forget_sides(state);
    drop_pending(model, state);
}

static Real predict_slot(const Model *model, State *state, Work *work, const Moment *now) {
    return predict_banks(model, state, work, &(RecentDays){state->history, model->columns, 0}, now);
}

static void write_down(const Model *model, State *state, Work *work, const Moment *now, Real measured, Real base) {
    record(model, &(RecentDays){state->history, model->columns, 0}, now, measured, base, work->outputs);
}

/* Take in the base load of a good reading, after the banks have forecast its slot. */
static void learn_base(const Model *model, State *state, Work *work, const Moment *now, Real load, Real base,
        Real consensus) {
    Real *usual = state->usual + now->of_day * model->usual_width;
    learn_pending(model, state, work, now->slot, base, load - base);
    learn_far(model, state, now, base);
    if (usual[USUAL_DAYS] > 0 && !is_shifting(model, state)) {
        learn_banks(model, state, work, now, base);
    }
    if (model->mixes) {
        learn_nowcast(model, state, work, now, base, consensus);
    }
    write_down(model, state, work, now, load, base);
    learn_likeness(model, state, now, base);
    learn_holiday_kept(model, state, now);
    learn_errors(model, state, work, now, (base - consensus) / state->level->scale);
    learn_level(model, state, now, base);
    learn_usual(model, usual, base, work->causes);
    if (model->mixes && follow_shift(model, state, now)) {
        drop_pending(model, state);
    }
}

/* The load may rest or leap now. Only an absurd reading is doubted, and a zero where the event adds load. */
static int weigh_event(const Model *model, State *state, Work *work, Span *events, const Moment *now, Real load,
        Real usual) {
    Real expected = usual + events_effect(model, state, work, events, now, usual, -1).change;
    int doubt = ABS(expected) > ABS(usual) && is_nothing(state, load, usual) ? CONDITION_OUTAGE : CONDITION_OK;
    int verdict = judge(model, state, is_absurd(state, load - expected) ? CONDITION_SPIKE : doubt);
    if (verdict == CONDITION_OK) {
        learn_event(model, state, work, events, now, usual, load);
    }
    return verdict;
}

/* Forecast the slot, judge its reading against that, and learn from it or write the forecast down instead. */
static int weigh(Model *model, State *state, Work *work, const Moment *now, Real load) {
    if (state->clock->good_until == NEVER) {
        start_afresh(model, state, load);
    } else if (has_lapsed(model, state)) {
        distrust_usual(model, state, R(1));
    }
    practise(model, state, work, now);
    start_hour(model, state, now);
    weather_at(model, state, now->slot, now->of_day, work->weather);
    smooth_weather(model, state->smoothed, work->weather);
    describe_day(model, state, work, now);
    describe(model, state, work, now, state->smoothed);
    Real consensus = predict_slot(model, state, work, now);
    int missing = known_inputs(model, state, work, now);
    Real known = known_effect(model, state, work, -1);
    Span events = events_within(model, now->slot, 1);
    Real added = known + block_at(model, state, now->day, now->of_day);

    int verdict = 0;
    if (isnan(load)) {
        verdict = CONDITION_MISSING;
    } else if (events.end) {
        verdict = weigh_event(model, state, work, &events, now, load, consensus + added);
    } else {
        verdict = judge(model, state, suspect(model, state, now, load, consensus, added));
    }
    if (verdict != CONDITION_OK || events.end) {
        write_down(model, state, work, now, events.end ? MISSING : load, consensus);
        if (verdict == CONDITION_OK) {
            pass_level(state, now, consensus);
        }
        return verdict;
    }
    if (overturns_level(model, state, load)) {
        start_afresh(model, state, load - known);
        consensus = predict_slot(model, state, work, now);
    }

    if (missing) {
        Real surprise = load - consensus - added;
        known += surprise - less_unknown(model, state, now, surprise, missing);
    }
    Real base = base_load(model, state, work, now, load - known, consensus);
    if (isnan(base)) {
        write_down(model, state, work, now, load, work->outputs[0]);
        pass_level(state, now, consensus);
        return verdict;
    }
    if (model->known_count) {
        learn_known(model, state, work, now, base - consensus, missing);
    }
    learn_base(model, state, work, now, load, base, consensus);
    return verdict;
}

/* Observe the next slot. */
static void step(Model *model, State *state, Work *work, Real load) {
    Moment now = moment_of(model, state, state->clock->next, 0);
    int verdict = CONDITION_MISSING;
    if (!(isnan(load) && has_lapsed(model, state))) {
        verdict = weigh(model, state, work, &now, load);
    } else if (is_any_known(model, state, now.slot)) {
        weather_at(model, state, now.slot, now.of_day, work->weather);
        smooth_weather(model, state->smoothed, work->weather);
    }
    if (verdict == CONDITION_OK) {
        watch_sides(model, state, load);
    }
    note_residual(model, state, now.slot, verdict == CONDITION_OK);
    learn_far(model, state, &now, MISSING);
    pass_inputs(model, state, now.slot, now.of_day);
    state->clock->condition = verdict;
    move_clock(model, state, work, now.slot + 1);
}

/* NaN leaves a value as it was. A cold state starts at the first slot that it hears of. */
static void set_inputs(const Model *model, State *state, Work *work, int64_t slot, const Real *values) {
    if (state->clock->next == NEVER) {
        move_clock(model, state, work, slot);
    }
    store_inputs(model, state, slot, values);
}

/* The slot is the next one or later. NaN is a missing reading. */
static void observe(Model *model, State *state, Work *work, int64_t slot, Real load) {
    /* Slots without readings change nothing once the history has lapsed and the inputs have run out. */
    for (int64_t _ = 0, __end = state->clock->next == NEVER ? 0 :
            min_long(slot - state->clock->next, (LAPSE_DAYS + 1) * model->per_day); _ < __end; _++) {
        step(model, state, work, MISSING);
    }
    if (slot != state->clock->next) {
        move_clock(model, state, work, slot);
    }
    step(model, state, work, ABS(load) < LARGEST_LOAD ? load : MISSING);
}

/* Fill the work space from the next slot on, and return its Fallback. The state is only read. */
static int forecast(Model *model, State *state, Work *work, int slots) {
    const Clock *clock = state->clock;
    const Level *level = state->level;
    note_edges(model, state, work);
    note_correlations(state, work);
    clear_parts(model, work, slots);
    bool sane = forecast_by_banks(model, state, work, slots) < SANE * (level->magnitude + level->scale);
    bool blind = false;
    bool informed = false;
    for (int ahead = 0; ahead < slots; ahead++) {
        blind = blind || work->unknown_weather[ahead] > R(0) || work->unknown_inputs[ahead] > R(0);
        informed = informed || !has_lapsed(model, state) || is_any_known(model, state, clock->next + ahead);
    }
    /* With weather the banks can still correct an old usual day; and a cold bundle has no profile. */
    if (!sane || clock->good_until == NEVER || (!informed && R(model->site.profile_error) > R(0))) {
        forecast_by_profile(model, state, work, slots);
        return FALLBACK_PROFILE;
    }
    if (clock->next - clock->good_until > STALE_HOURS * model->per_hour) {
        return FALLBACK_NO_READINGS;
    }
    return blind ? FALLBACK_NO_WEATHER : FALLBACK_NONE;
}

#endif
