/* Generated from kernels/model/inputs.py. Do not edit. */
/* Fill the regressors of each kind of bank. All are differences, so no rule has to learn a level.
 *
 * None looks at load less than 23 hours old, since the mixer uses the latest readings. */
#ifndef FC_MODEL_INPUTS_H
#define FC_MODEL_INPUTS_H

#include "../codes.h"
#include "../core/history.h"
#include "../layout.h"

#define CONSTANT R(0.3) /* a small one, so that the ridge holds its coefficient near zero */
/* scales; an earlier day's load is clipped to this, so that one odd day does not echo for a week */
#define LARGEST_LAG R(8)
#define LEAD_UP_SAMPLES 8 /* two hours apart */

/* Fill x with how this slot's causes differ from those behind the usual load. */
static inline void cause_inputs(const Model *model, const Real *usual, const Real *causes, Real *x) {
    const Real *means = usual + model->usual_causes;
    Real known = usual[USUAL_DAYS] > 0 ? R(1) : R(0);
    INDEPENDENT for (int i = 0; i < model->causes; i++) {
        x[i] = known * (causes[i] - means[i]);
    }
    x[0] = CONSTANT;
}

static inline Real lag_input(Real difference, Real per_scale) {
    return isnan(difference) ? R(0) : min_real(max_real(difference * per_scale, -LARGEST_LAG), LARGEST_LAG);
}

/* Fill x with the load at this time yesterday and last week, less the usual load. */
static inline void lag_inputs(const Model *model, State *state, const RecentDays *window, int column, Real usual,
        Real *x) {
    Real per_scale = R(1) / state->level->scale;
    x[0] = lag_input(past_at(model, state, window, LOAD, column - model->per_day) - usual, per_scale);
    x[1] = lag_input(past_at(model, state, window, LOAD, column - 7 * model->per_day) - usual, per_scale);
}

/* Fill x with the parent's residuals on earlier days: the load less that day's weather and calendar. */
static inline void residual_inputs(const Model *model, State *state, const RecentDays *window, int row, int column,
        Real *x) {
    int per_day = model->per_day;
    int hour = model->per_hour;
    Real per_scale = R(1) / state->level->scale;
    int yesterday = column - per_day;
    Real week = R(0);
    Real lead_up = R(0);
    for (int days = 1; days < 8; days++) {
        week += past_at(model, state, window, row, column - days * per_day);
    }
    for (int sample = 1; sample < LEAD_UP_SAMPLES + 1; sample++) {
        lead_up += past_at(model, state, window, row, yesterday - 2 * sample * hour);
    }
    Real either_side = past_at(model, state, window, row, yesterday - hour) +
            past_at(model, state, window, row, yesterday + hour);
    x[0] = lag_input(past_at(model, state, window, row, yesterday), per_scale);
    x[1] = lag_input(past_at(model, state, window, row, column - 2 * per_day), per_scale);
    x[2] = lag_input(past_at(model, state, window, row, column - 7 * per_day), per_scale);
    x[3] = lag_input(week * (R(1) / R(7)), per_scale);
    x[4] = lag_input(lead_up * (R(1) / R(LEAD_UP_SAMPLES)), per_scale);
    x[5] = lag_input(R(0.5) * either_side, per_scale);
}

static inline void part_inputs(const Real *parts, Real scale, Real *x) {
    x[0] = parts[PART_CALENDAR] * (R(1) / scale);
    x[1] = parts[PART_WEATHER] * (R(1) / scale);
    x[2] = parts[PART_RECENT_LOAD] * (R(1) / scale);
}

#endif
