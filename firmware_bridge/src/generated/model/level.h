/* Generated from kernels/model/level.py. Do not edit. */
/* Track the base load's size and the banks' recent errors. */
#ifndef FC_MODEL_LEVEL_H
#define FC_MODEL_LEVEL_H

#include "../codes.h"
#include "../core/calendar.h"
#include "../core/history.h"
#include "../core/weather.h"
#include "../layout.h"
#include "../screening/guard.h"

#define SCALE_DAYS 365 /* longer than the seasons, since the rules' coefficients are in scales */
#define MAGNITUDE_DAYS 90
/* These are the memories of the recent residual, of three means of its size, and of the weather's effect. */
#define RESIDUAL_HOURS R(2)
#define ERROR_HOURS_SHORT R(3)
#define ERROR_HOURS_DAYS R(48)
#define ERROR_HOURS_MONTH R(720)
#define WEATHER_HOURS R(168)
#define USUAL_ERROR_RATE R(0.05) /* per day */
#define FIRST_ERROR_DAYS R(4) /* the weight of the first guess, an error of one scale */
#define LARGEST_DISTANCE R(10) /* scales; a larger one counts as this */
/* usual errors, and usual leaps; others count as these */
#define SMALLEST_LEAP R(0.05)
#define LARGEST_LEAP R(6)
#define SETTLED_SCALE_DAYS 7
#define STALE_WIDENING R(0.015) /* of the band, for each day */
#define FIRST_SCALE R(0.17) /* as a share of the first day's readings */
#define SMALLEST_SCALE R(1e-09)
#define FINEST_SHARE R(0.002) /* the scale of a load that never moves, as a share of its magnitude */

/* Forget the load's past, and start from this reading. The rules keep what they know. */
static void start_level(const Model *model, State *state, Real load) {
    Level *level = state->level;
    level->last_load = load;
    level->magnitude = ABS(load);
    level->scale = max_real(FIRST_SCALE * ABS(load), SMALLEST_SCALE);
    level->residual_last = R(0);
    level->residual_before = R(0);
    level->residual_hours = R(0);
    level->shift_evidence = R(0);
    for (int of_day = 0; of_day < model->per_day; of_day++) {
        Real *usual = state->usual + of_day * model->usual_width;
        usual[USUAL_DAYS] = R(0);
        if (state->clock->readings) { /* Before the first reading, it may hold a neighbour's shape. */
            usual[USUAL_LOAD] = R(0);
        }
    }
    state->clock->readings = 0;
    state->clock->step_since = NEVER;
    level->per_shape = R(0);
    drop_oldest(model, state->history, model->columns, model->columns);
}

/* Update the errors' sizes. Each is an exponential mean:  m += rate (value - m). */
static void learn_errors(const Model *model, State *state, Work *work, const Moment *now, Real residual) {
    Level *level = state->level;
    Real *usual = state->usual + now->of_day * model->usual_width;
    Real error = min_real(ABS(residual), LARGEST_DISTANCE);
    Real leap = ABS(residual - level->residual_before) / usual_error(model, state, now->of_day);
    level->error_hours += rate_for(model, ERROR_HOURS_SHORT) * (error - level->error_hours);
    level->error_days += rate_for(model, ERROR_HOURS_DAYS) * (error - level->error_days);
    /* twice a plain mean's, to forget the guess */
    Real young = R(2) / (R(state->clock->readings) + FIRST_ERROR_DAYS * R(model->per_day));
    level->error_month += max_real(rate_for(model, ERROR_HOURS_MONTH), young) * (error - level->error_month);
    leap = min_real(max_real(leap, SMALLEST_LEAP), LARGEST_LEAP * level->usual_leap);
    level->usual_leap += max_real(rate_for(model, ERROR_HOURS_MONTH), young) * (leap - level->usual_leap);
    usual[USUAL_ERROR] += max_real(USUAL_ERROR_RATE, young * R(model->per_day)) * (error - usual[USUAL_ERROR]);
    Real weather = ABS(work->parts[PART_WEATHER]) / level->scale;
    level->weather_effect += rate_for(model, WEATHER_HOURS) * (weather - level->weather_effect);
}

/* Update the magnitude and scale, as plain means until their memory is full. The first guess is one reading. */
static void learn_level(const Model *model, State *state, const Moment *now, Real load) {
    Level *level = state->level;
    Clock *clock = state->clock;
    Real distance = ABS(load - usual_load(model, state, now->of_day));
    /* One odd day must not change the scale, in which all rules work; a load of another order must. */
    if (clock->readings > SETTLED_SCALE_DAYS * model->per_day && !is_absurd(state, load)) {
        distance = min_real(distance, LARGEST_DISTANCE * level->scale);
    }
    if (state->usual[now->of_day * model->usual_width + USUAL_LOAD] > R(0) &&
            !(state->usual[now->of_day * model->usual_width + USUAL_DAYS] > 0)) {
        level->per_shape = load / state->usual[now->of_day * model->usual_width + USUAL_LOAD];
    }
    clock->readings = min_long(clock->readings + 1, SCALE_DAYS * model->per_day);
    level->magnitude += (ABS(load) - level->magnitude) / R(min_long(clock->readings, MAGNITUDE_DAYS * model->per_day));
    if (clock->readings <= model->per_day && !(state->usual[now->of_day * model->usual_width + USUAL_DAYS] > 0)) {
        /* so far that is only the change from one slot to the next */
        distance = max_real(distance, FIRST_SCALE * ABS(load));
    }
    level->scale += (distance - level->scale) / R(clock->readings + 1);
    level->scale = max_real(max_real(level->scale, FINEST_SHARE * level->magnitude), SMALLEST_SCALE);
}

/* The usual load goes stale while the base load is not seen, so the band starts wider when it is seen again. */
static void age_level(const Model *model, State *state, int64_t unseen_until) {
    Level *level = state->level;
    int64_t slots = state->clock->good_until == NEVER ? 0 : unseen_until - state->clock->good_until;
    level->band_correction = min_real(level->band_correction + STALE_WIDENING * R(slots) / R(model->per_day),
            MOST_CORRECTION);
}

/* Keep the latest base load and residuals, which the mixer and the nowcast build on. */
static void note_reading(const Model *model, State *state, const Moment *now, Real load, Real consensus) {
    Level *level = state->level;
    Real residual = (load - consensus) / state->level->scale;
    age_level(model, state, now->slot);
    level->residual_before = level->residual_last;
    level->residual_last = residual;
    level->residual_hours += rate_for(model, RESIDUAL_HOURS) * (residual - level->residual_hours);
    level->last_change = state->clock->good_until == now->slot ? (load - level->last_load) / level->scale : R(0);
    level->last_load = load;
    state->clock->good_until = now->slot + 1;
}

/* Note a good reading that says nothing of the base load, which is taken to be as forecast. */
static void assume_level(const Model *model, State *state, const Moment *now, Real stand_in) {
    Level *level = state->level;
    level->residual_last = R(0);
    level->residual_before = R(0);
    level->residual_hours = R(0);
    level->last_change = R(0);
    level->last_load = stand_in;
    age_level(model, state, now->slot + 1);
    state->clock->good_until = now->slot + 1;
}

#endif
