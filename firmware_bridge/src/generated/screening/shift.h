/* Generated from kernels/screening/shift.py. Do not edit. */
/* A step that came without a leap, because it was gradual or the site is noisy, is found after a day.
 *
 * Page's cumulative sum tells when the load left the first bank's forecast. If it stays away for a day, and one factor
 * explains the difference, the past is restated by that factor. */
#ifndef FC_SCREENING_SHIFT_H
#define FC_SCREENING_SHIFT_H

#include "../codes.h"
#include "../core/calendar.h"
#include "../core/history.h"
#include "../layout.h"
#include "precedents.h"
#include "restate.h"

#define SLACK R(2) /* usual errors that a residual must pass to count as evidence */
#define LEAST_SHIFT R(1.2)
#define MOST_SHIFT R(10)
#define UNEXPLAINED R(0.5) /* the share of the error that may remain */
#define UNEXPLAINED_ON_HOLIDAYS R(0.18) /* stricter, since a holiday looks like a shift but passes */
#define SUSPECT_EVIDENCE R(30) /* usual errors × hours */
#define SETTLED_DAYS 10
#define SAME_DAY_HOURS R(14) /* a weekly step is recognised within this many hours of its time */

/* Tell whether a shift may be under way. Its errors would mislead the banks and the mixer. */
static bool is_shifting(const Model *model, State *state) {
    return 24 * ABS(state->level->shift_evidence) > SUSPECT_EVIDENCE * R(model->per_day);
}

/* Return those columns' distance from the most similar earlier day. A plant that rests again has not shifted. */
static Real nearest_day(const Model *model, State *state, int first, int end) {
    const Real *loads = state->history + LOAD * model->columns;
    Real nearest = ENDLESS;
    for (int days = 2; days < model->shape.past_days - 1; days++) {
        Real distance = R(0);
        for (int column = first; column < end; column++) {
            if (!isnan(state->history[MEASURED * model->columns + column])) {
                Real apart = ABS(loads[column] - loads[column - days * model->per_day]);
                distance += apart / usual_error(model, state, floor_mod(column, model->per_day));
            }
        }
        nearest = min_real(nearest, distance); /* which passes over NaN */
    }
    return nearest;
}

/* Fit the factor that turns the forecast into the load over those columns by least squares; 1 if none does. */
static Real shift_factor(const Model *model, State *state, int first, int end, Real unexplained) {
    const Real *measured = state->history + MEASURED * model->columns;
    const Real *residuals = state->history + FIRST_RESIDUAL * model->columns;
    const Real *loads = state->history + (model->known_count ? LOAD : MEASURED) * model->columns;
    Real product = R(0);
    Real square = R(0);
    Real before = R(0);
    Real after = R(0);
    int count = 0;
    for (int column = first; column < end; column++) {
        if (!isnan(measured[column])) {
            Real expected = loads[column] - residuals[column];
            Real error = usual_error(model, state, floor_mod(column, model->per_day));
            product += loads[column] * expected / (error * error);
            square += expected * expected / (error * error);
            count += 1;
        }
    }
    if (4 * count < 3 * (end - first) || !(square / MOST_SHIFT < product && product < square * MOST_SHIFT)) {
        return R(1);
    }
    Real factor = product / square;
    for (int column = first; column < end; column++) {
        if (!isnan(measured[column])) {
            Real error = usual_error(model, state, floor_mod(column, model->per_day));
            before += ABS(residuals[column]) / error;
            after += ABS(loads[column] - factor * (loads[column] - residuals[column])) / error;
            if (24 * (column - first) < model->per_day && after > before) {
                return R(1); /* the first hour is better left as it is, so the shift began later */
            }
        }
    }
    bool explains = max_real(factor, R(1) / factor) > LEAST_SHIFT && after < unexplained * before;
    return explains && after < nearest_day(model, state, first, end) ? factor : R(1);
}

/* Test the reading just recorded, and return whether the past was restated. */
static bool follow_shift(const Model *model, State *state, const Moment *now) {
    Level *level = state->level;
    Clock *clock = state->clock;
    int per_day = model->per_day;
    Real load = state->history[LOAD * model->columns + now->column];
    Real missed = state->history[FIRST_RESIDUAL * model->columns + now->column];
    /* The residual is in usual errors, and positive away from zero, since a factor moves export and import apart. */
    Real residual = (load < missed ? -missed : missed) / (level->scale * usual_error(model, state, now->of_day));
    if (level->shift_evidence == R(0)) {
        clock->shift_since = now->slot;
        level->scale_before_shift = level->scale;
    }
    /* S = max(0, S + |residual| - slack), on the side where it began */
    Real side = COPYSIGN(R(1), level->shift_evidence == R(0) ? residual : level->shift_evidence);
    level->shift_evidence = side * max_real(side * (level->shift_evidence + residual) - SLACK, R(0));
    int64_t lasted = now->slot + 1 - clock->shift_since;
    if (level->shift_evidence == R(0) || lasted < per_day) {
        return false;
    }
    /* The sum may have started before the shift did, so the last day is tried again for half a day more. */
    if (2 * lasted >= 3 * per_day) {
        level->shift_evidence = R(0);
    }
    if (clock->readings < SETTLED_DAYS * per_day) {
        return false;
    }
    int festive = (day_code(model, now->day) | day_code(model, now->day -
            (now->of_day + 1 < per_day))) & (HOLIDAY | YEAR_END);
    int first = now->column + 1 - per_day;
    int end = now->column + 1;
    Real factor = shift_factor(model, state, first, end, festive ? UNEXPLAINED_ON_HOLIDAYS : UNEXPLAINED);
    Open_Step *step = state->step;
    int64_t since = now->slot + 1 - per_day;
    load = sum(state->history + (LOAD * model->columns + first), end - first) / R(per_day);
    if (factor == R(1) || has_stepped(model, state, since, load - load / factor, SAME_DAY_HOURS)) {
        return false;
    }
    step->add = R(0);
    step->share = factor - R(1);
    step->expected = load / factor;
    step->change = load - load / factor;
    restate_past(model, state, now, since, true);
    return true;
}

#endif
