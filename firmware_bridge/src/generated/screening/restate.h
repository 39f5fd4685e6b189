/* Generated from kernels/screening/restate.py. Do not edit. */
/* When a step has lasted, the past is restated as if the load had always been so.
 *
 * The rules work in scales, so they fit at once. The timetable steps with the rest. A planned load does not, and the
 * history cannot tell the two apart: so at a site with known inputs only the base load is restated. */
#ifndef FC_SCREENING_RESTATE_H
#define FC_SCREENING_RESTATE_H

#include "../codes.h"
#include "../core/calendar.h"
#include "../core/history.h"
#include "../layout.h"
#include "steps.h"

#define RELEARN_DAYS 21 /* the weight left to the old scale, so that a wrong factor does no lasting harm */

/* Restate the history. The readings from `since` on have the step already, as has their base load if learned. */
static void restate_history(const Model *model, State *state, const Moment *now, int64_t since, bool is_learned) {
    Real *history = state->history;
    Real add = state->step->add;
    Real factor = R(1) + state->step->share;
    int per_day = model->per_day;
    Real added_factor = model->known_count ? R(1) : factor;
    int64_t first = now->column - (now->slot - since);
    for (int column = 0; column < now->column + 1; column++) {
        Real old = history[LOAD * model->columns + column];
        Real measured = history[MEASURED * model->columns + column];
        Real *usual = state->usual + column % per_day * model->usual_width;
        bool is_new = is_learned && column >= first && !isnan(measured);
        Real added = added_factor * (measured - old);
        Real load = is_new ? measured - added : add + factor * old;
        for (int row = FIRST_RESIDUAL; row < model->rows; row++) {
            history[row * model->columns + column] = isnan(load) ? R(0) : load - add - factor *
                    (old - history[row * model->columns + column]);
        }
        history[LOAD * model->columns + column] = load;
        history[MEASURED * model->columns + column] = column >= first ? measured : load + added;
        if (column > now->column - per_day) {
            Real new_day = is_new ? (load - add - factor * old) / USUAL_DAYS_KEPT : R(0);
            usual[USUAL_LOAD] = add + factor * usual[USUAL_LOAD] + new_day;
        }
    }
    for (int row = 0; row < (state->timetable ? 8 : 0); row++) {
        for (int of_day = 0; of_day < per_day; of_day++) {
            state->timetable[row * model->per_day + of_day] *= added_factor;
        }
    }
}

/* Move the peaks with the load. The highest reading stays a real one, and takes in the last day's. */
static void restate_sides(const Model *model, State *state, const Moment *now) {
    const Real *history = state->history;
    Real factor = R(1) + state->step->share;
    for (int index = 0; index < (state->sides ? 2 : 0); index++) {
        Side *side = &state->sides[index];
        Real sign = index ? -R(1) : R(1);
        Real add = sign * state->step->add;
        side->recent_high = add + factor * side->recent_high;
        side->usual_peak = add + factor * side->usual_peak;
        side->high_peak = add + factor * side->high_peak;
        side->top_peak = add + factor * side->top_peak;
        side->record = add + factor * side->record;
        side->is_expected = R(0);
        for (int column = now->column - model->per_day; column < now->column; column++) {
            side->highest = max_real(side->highest, min_real(sign * history[MEASURED * model->columns + column], sign *
                    history[LOAD * model->columns + column]));
        }
    }
}

/* Restate all that is learned by the line of `state.step`. The slot `now` must be in the history already. */
static void restate_past(const Model *model, State *state, const Moment *now, int64_t since, bool is_learned) {
    Level *level = state->level;
    Real add = state->step->add;
    Real factor = R(1) + state->step->share;
    restate_history(model, state, now, since, is_learned);
    if (is_learned) {
        level->scale = level->scale_before_shift;
        level->residual_last = R(0);
        level->residual_before = R(0);
        level->residual_hours = R(0);
        level->error_hours = level->error_month;
        level->error_days = level->error_hours;
    } else {
        level->last_load = add + factor * level->last_load;
    }
    level->scale *= factor;
    level->magnitude = max_real(ABS(factor * level->magnitude + (state->step->expected > R(0) ? add : -add)),
            level->scale);
    state->clock->readings = min_long(state->clock->readings, RELEARN_DAYS * model->per_day);
    restate_sides(model, state, now);
    state->step->is_believed = R(1);
    list_step(state, since);
    state->steps[0].has_lasted = R(1);
    state->clock->step_since = NEVER;
    level->shift_evidence = R(0);
}

#endif
