/* Generated from kernels/screening/shift.py. Do not edit. */
/* Lasting shifts: a feeder switched over, a large customer come or gone.
 *
 * Page's cumulative sum finds when the load left the first bank's forecast. If it stays away for a day, and one factor
 * explains the difference, all of the past is multiplied by that factor. The rules work in scales, so they fit at once.
 * The timetable shifts with the rest. A planned load does not, and the history cannot tell the two apart: so at a site
 * with known inputs only the base load shifts. */
#ifndef FC_SCREENING_SHIFT_H
#define FC_SCREENING_SHIFT_H

#include "../codes.h"
#include "../core/calendar.h"
#include "../core/history.h"
#include "../layout.h"

#define SLACK R(2) /* usual errors that a residual must pass to count as evidence */
#define LEAST_FACTOR R(1.2)
#define MOST_FACTOR R(10)
#define UNEXPLAINED R(0.5) /* the share of the error that may remain */
#define UNEXPLAINED_ON_HOLIDAYS R(0.18) /* which look like a shift, and pass */
#define SUSPICION R(30) /* usual errors × hours */
#define SETTLED_DAYS 10
#define UNSURE R(2) /* times the usual error, expected just after a shift */
#define RELEARN_DAYS 21 /* the weight left to the old scale, so that a wrong factor does no lasting harm */

/* Whether a shift may be under way. Its errors would teach the banks and the mixer what will not hold after it. */
static bool is_shifting(const Model *model, State *state) {
    return 24 * ABS(state->level->shift_evidence) > SUSPICION * R(model->per_day);
}

/* The distance of those columns from the earlier day most like them. A plant that rests again has not shifted. */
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

/* The factor that turns the forecast into the load over those columns, by least squares; 1 if none does. */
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
    if (4 * count < 3 * (end - first) || !(square / MOST_FACTOR < product && product < square * MOST_FACTOR)) {
        return R(1);
    }
    Real factor = product / square;
    for (int column = first; column < end; column++) {
        if (!isnan(measured[column])) {
            before += ABS(residuals[column]) / usual_error(model, state, floor_mod(column, model->per_day));
            after += ABS(loads[column] - factor * (loads[column] - residuals[column])) /
                    usual_error(model, state, floor_mod(column, model->per_day));
            if (24 * (column - first) < model->per_day && after > before) {
                return R(1); /* the first hour is better left as it is, so the shift began later */
            }
        }
    }
    bool explains = max_real(factor, R(1) / factor) > LEAST_FACTOR && after < unexplained * before;
    return explains && after < nearest_day(model, state, first, end) ? factor : R(1);
}

/* Make the past agree with the day of columns from `first`, which were measured after the shift. */
static void rescale(const Model *model, State *state, Real factor, int first, int end) {
    Real *history = state->history;
    Level *level = state->level;
    int per_day = model->per_day;
    Real added_factor = model->known_count ? R(1) : factor;
    for (int column = 0; column < end; column++) {
        Real old = history[LOAD * model->columns + column];
        Real measured = history[MEASURED * model->columns + column];
        Real *usual = state->usual + column % per_day * model->usual_width;
        bool is_new = column >= first && !isnan(measured);
        Real added = added_factor * (measured - old);
        Real load = is_new ? measured - added : factor * old;
        for (int row = FIRST_RESIDUAL; row < model->rows; row++) {
            history[row * model->columns + column] = isnan(load) ? R(0) : load - factor *
                    (old - history[row * model->columns + column]);
        }
        history[LOAD * model->columns + column] = load;
        history[MEASURED * model->columns + column] = is_new ? measured : load + added;
        if (column >= first) { /* one day of the usual load is already new */
            usual[USUAL_LOAD] = factor * usual[USUAL_LOAD] + (is_new ? (load - factor * old) / USUAL_DAYS_KEPT : R(0));
        }
    }
    for (int row = 0; row < (state->timetable ? 8 : 0); row++) {
        for (int of_day = 0; of_day < per_day; of_day++) {
            state->timetable[row * model->per_day + of_day] *= added_factor;
        }
    }
    level->scale = factor * level->scale_before_shift;
    level->magnitude *= factor;
    state->clock->readings = min_long(state->clock->readings, RELEARN_DAYS * per_day);
    level->residual_last = R(0);
    level->residual_hours = R(0);
    level->shift_evidence = R(0);
    level->error_hours = UNSURE * level->error_month;
    level->error_days = level->error_hours;
    for (int side_index = 0; side_index < (state->sides ? 2 : 0); side_index++) {
        Side *side = &state->sides[side_index];
        side->surveyed = R(0);
        side->hours_at_top = R(0);
    }
}

/* Weigh the reading just recorded; return whether the past was rescaled. */
static bool follow_shift(const Model *model, State *state, const Moment *now) {
    Level *level = state->level;
    Clock *clock = state->clock;
    int per_day = model->per_day;
    Real load = state->history[LOAD * model->columns + now->column];
    Real missed = state->history[FIRST_RESIDUAL * model->columns + now->column];
    /* In usual errors, and positive away from zero: a factor moves export and import in opposite directions. */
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
    if (factor != R(1)) {
        rescale(model, state, factor, first, end);
    }
    return factor != R(1);
}

#endif
