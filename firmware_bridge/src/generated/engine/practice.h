/* Generated from kernels/engine/practice.py. Do not edit. */
/* At a few local hours the engine makes a practice forecast for itself, and learns from it as the readings come.
 *
 * So the mixer and the quantiles learn from true forecasts, and how often anyone asks cannot change an answer. */
#ifndef FC_ENGINE_PRACTICE_H
#define FC_ENGINE_PRACTICE_H

#include "../codes.h"
#include "../core/calendar.h"
#include "../effects/known.h"
#include "forecast.h"
#include "../layout.h"
#include "../model/mixer.h"
#include "../model/nowcast.h"
#include "../screening/shift.h"
#include "../screening/steps.h"
#include "../uncertainty/far.h"
#include "../uncertainty/peaks.h"
#include "../uncertainty/quantiles.h"
#include "../uncertainty/sides.h"
#include "../uncertainty/spread.h"

#define FIRST_PRACTICE_DAYS 2 /* of readings */

/* Tell whether a lead is kept to learn from: the first slot is, and one slot of each hour, another each day. */
static inline bool is_kept(const Model *model, int64_t origin, int lead) {
    int per_hour = model->per_hour;
    if (lead >= PRACTICE_HORIZON_HOURS * per_hour) {
        return false;
    }
    int64_t turn = floor_div_long(origin, model->per_day) + floor_div(lead, per_hour);
    if (lead < per_hour) {
        return lead == 0 || lead == 1 + floor_mod_long(turn, per_hour - 1);
    }
    return floor_mod(lead, per_hour) == floor_mod_long(turn, per_hour);
}

/* Number the practice forecasts from 1970 on. */
static int64_t serial_of(const Model *model, int64_t origin) {
    int64_t local = local_slot(model, origin);
    return floor_div_long(local, model->per_day) * model->origins +
            origin_shares(model, R(floor_mod_long(local, model->per_day)) / R(model->per_hour)).earlier;
}

/* Return the forecast's row for that lead. Each lead has its own ring of as many rows as can wait at once. */
static inline Real *pending_row(const Model *model, State *state, int64_t serial, int lead) {
    int first = model->pending_starts[lead];
    int end = model->pending_starts[lead + 1];
    int start = (first + floor_mod_long(floor_div_long(serial, model->shape.practice_stride), end - first)) *
            model->pending_width;
    return state->pending + start;
}

/* Make a practice forecast, if this slot starts a practice hour and follows a good reading. */
static void practise(Model *model, State *state, Work *work, const Moment *now) {
    const Clock *clock = state->clock;
    int near = PRACTICE_HORIZON_HOURS * model->per_hour;
    if (floor_mod(now->of_day, model->per_hour) || clock->good_until != now->slot || clock->readings <
            FIRST_PRACTICE_DAYS * model->per_day) {
        return;
    }
    int hour = origin_shares(model, R(now->of_day) / R(model->per_hour)).earlier;
    if (model->practice_hours[hour] * model->per_hour != now->of_day) {
        return;
    }
    int64_t serial = serial_of(model, now->slot);
    int slots = hour ? near : model->horizon;
    int ahead = 0;
    if (floor_mod_long(serial, model->shape.practice_stride)) {
        return;
    }
    state->practice_origins[floor_mod_long(serial, model->practices)] = now->slot;
    if (now->of_day == 0 && model->mixes && !has_open_step(state)) {
        forecast_by_banks(model, state, work, model->per_day);
        expect_peaks(model, state, work);
    }
    Origin origin = walk(model, state, work, slots);
    Real *knots = work->shaping + (SHAPING_INPUTS + LANES);
    while (ahead < slots) {
        Moment first = open_stretch(model, state, work, ahead, slots);
        for (int i = 0; i < first.left; i++) {
            if (is_kept(model, now->slot, ahead + i)) {
                Real *row = pending_row(model, state, serial, lead_index(model, ahead + i));
                fill_row(model, state, work, &origin, &first, i, row);
            } else if (ahead + i >= near && far_sample(model, (Moment[]){later(&first, i)}) >= 0) {
                fill_row(model, state, work, &origin, &first, i, work->row);
                distances_of(model, state, work, LEADS - 1, work->row);
                place_quantiles(model, state, work, work->row, R(0), widening_of(state, LEADS - 1, work->row), knots);
                keep_far(model, state, (Moment[]){later(&first, i)}, knots);
            }
        }
        ahead += first.left;
    }
}

/* Learn from each practice forecast that has kept this slot. The reading was `added` above this base load. */
static void learn_pending(const Model *model, State *state, Work *work, int64_t slot, Real load, Real added) {
    Real *knots = work->shaping + (SHAPING_INPUTS + LANES);
    Real planned = known_effect(model, state, work, -1);
    Real row_days = R(1) / R(LEADS * model->origins);
    note_edges(model, state, work);
    for (int origin_index = 0; origin_index < model->practices; origin_index++) {
        int64_t origin = state->practice_origins[origin_index];
        if (origin == NEVER || !is_kept(model, origin, (int)(slot - origin))) {
            continue;
        }
        int64_t serial = serial_of(model, origin);
        int lead = lead_index(model, slot - origin);
        Real *row = pending_row(model, state, serial, lead);
        row[SPREAD] += plan_spread(state, planned);
        Real days = R(1) / R(leads_alike(model->lead_bands, lead) * model->origins);
        /* A row that lacked its weather has a band that is wide by a guess. It must not narrow the others' bands. */
        Real trust = R(1) / (row[WIDENING] * row[WIDENING]);
        learn_quantiles(model, state, work, lead, row, load, days * trust);
        place_quantiles(model, state, work, row, added, widening_of(state, lead, row), knots);
        shape_ends(work, false, knots);
        learn_ends(state, work, knots, load + added, row_days);
        learn_records(model, state, knots, load + added, trust * row_days);
        Real error = state->level->scale * row[SPREAD] * row[WIDENING];
        learn_pushes(state, work, row[FORECAST] + added, error, planned, load + added);
        learn_correction(state, knots, load + added, trust * row_days);
        learn_spread(model, state, lead, row, load, planned, days, work->gain, model->widest);
        if (model->mixes && !is_shifting(model, state)) {
            learn_mixer(model, state, floor_mod_long(serial, model->origins), lead, row, load, work->gain,
                    model->widest);
        }
    }
}

static void drop_pending(const Model *model, State *state) {
    for (int practice = 0; practice < model->practices; practice++) {
        state->practice_origins[practice] = NEVER;
    }
    state->hour_start[IS_FRESH] = R(0);
}

#endif
