/* Generated from kernels/model/nowcast.py. Do not edit. */
/* The nowcast forecasts the first hour as the last reading plus the change that is expected at that hour of the day.
 *
 * Where the load is steady, repeating the last reading is hard to beat, and where it ramps, easy. The mixer's few
 * practice hours cannot tell the two apart, so this learns from every hour. */
#ifndef FC_MODEL_NOWCAST_H
#define FC_MODEL_NOWCAST_H

#include "../codes.h"
#include "../core/calendar.h"
#include "../core/rls.h"
#include "../layout.h"

#define NOWCAST_MEMORY_DAYS R(400)
/* small, so that the ridge holds these inputs' coefficients nearer zero */
#define MINOR_WEIGHT R(0.5)
#define TREND_WEIGHT R(0.3)
#define LAST_LOAD 0
#define LAST_RESIDUAL 1
#define LAST_SURPRISE 2
#define LAST_CHANGE 3
#define IS_FRESH 4

static void note_latest(const Level *level, Real *latest) {
    latest[LAST_LOAD] = level->last_load;
    latest[LAST_RESIDUAL] = level->residual_last;
    latest[LAST_SURPRISE] = level->residual_last - level->residual_hours;
    latest[LAST_CHANGE] = level->last_change;
}

/* Forecast the slot that ends `hours` after the latest reading:  last load + scale x' theta. */
static Real nowcast(const Real *rule, const Real *latest, Real consensus, Real scale, Real hours, Real *x) {
    x[0] = (consensus - latest[LAST_LOAD]) / scale + latest[LAST_RESIDUAL]; /* the change that the banks expect */
    x[1] = MINOR_WEIGHT * hours * latest[LAST_RESIDUAL];
    x[2] = MINOR_WEIGHT * latest[LAST_SURPRISE];
    x[3] = MINOR_WEIGHT * latest[LAST_CHANGE];
    x[4] = TREND_WEIGHT * hours;
    return latest[LAST_LOAD] + scale * dot(rule, x, 0, NOWCAST_INPUTS);
}

/* Keep what is known at the start of each local hour, to learn from as its readings come. */
static void start_hour(const Model *model, State *state, const Moment *now) {
    if (floor_mod(now->of_day, model->per_hour) == 0) {
        note_latest(state->level, state->hour_start);
        state->hour_start[IS_FRESH] = R(state->clock->good_until == now->slot);
    }
}

static void learn_nowcast(const Model *model, State *state, Work *work, const Moment *now, Real load, Real consensus) {
    if (state->hour_start[IS_FRESH] == R(0)) {
        return;
    }
    int per_hour = model->per_hour;
    Real scale = state->level->scale;
    Real *rule = state->nowcast + floor_div(now->of_day, per_hour) * model->nowcast_rule;
    Real *x = work->row;
    int x_len = NOWCAST_INPUTS;
    Real error = (load - nowcast(rule, state->hour_start, consensus, scale, R(floor_mod(now->of_day, per_hour) + 1) /
            R(per_hour), x)) / scale;
    Real days = R(1) / R(per_hour);
    Real weight = days * robust_weight(rule, x_len, error, days);
    rls_learn(rule, x, x_len, error, weight, R(1) - days / NOWCAST_MEMORY_DAYS, NOWCAST_RIDGE, work->gain,
            model->widest);
}

#endif
