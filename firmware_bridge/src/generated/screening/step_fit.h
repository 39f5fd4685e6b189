/* Generated from kernels/screening/step_fit.py. Do not edit. */
/* Fit the line of an open step:  change = add + share × the expected load.
 *
 * A few hours tell how large a step is, but not whether it adds or multiplies. So the slope starts from a guess, and gives
 * way to the readings as the load goes through its day. */
#ifndef FC_SCREENING_STEP_FIT_H
#define FC_SCREENING_STEP_FIT_H

#include "../layout.h"

/* A feeder's load has much the same shape as its substation's, so the guess is that a step mostly multiplies. */
#define MULTIPLIES_UP R(0.85)
#define MULTIPLIES_DOWN R(1)
#define SHARE_DEVIATION R(0.5) /* the standard deviation of that guess, against the step's size */
#define SLOPE_ROOM R(0.3) /* the slope may lie this share of that size outside pure adding and pure multiplying */
#define NEAR_ZERO R(3) /* usual errors; an expected load this small is not multiplied */
#define ERROR_LASTS_HOURS R(10) /* the readings of this many hours count as one independent reading */
#define FIRST_ERROR_HOURS R(8) /* the weight of the usual error, against the fit's own misfit */
#define RAMP_HOURS R(2) /* for this long a switching may still be under way, and its readings weigh less */
#define LEAST_FACTOR R(0.02)
#define MOST_FACTOR R(60)
#define SAME_STEP R(0.25) /* a change takes the last step back if it is within this share of doing so */
/* its weight in the step's size, and the share of the deviation left */
#define WAY_BACK_WEIGHT R(0.6)
#define WAY_BACK_DEVIATION R(0.7)

/* Return the change that would take that step back. */
static Real undone(State *state, int row, Real load) {
    return (load - state->steps[row].add) / max_real(R(1) + state->steps[row].share, LEAST_FACTOR) - load;
}

/* Return the row of the last step that has lasted, if that change of the expected load takes it back, or -1. */
static int way_back(State *state, Real expected, Real change) {
    for (int row = 0; row < LISTED_STEPS; row++) {
        if (state->steps[row].has_lasted != 0) {
            Real back = undone(state, row, expected);
            return ABS(change - back) < SAME_STEP * ABS(back) ? row : -1;
        }
    }
    return -1;
}

static void forget_fit(State *state) {
    Open_Step *step = state->step;
    step->fitted_hours = R(0);
    step->weight = R(0);
    step->expected = R(0);
    step->change = R(0);
    step->variance = R(0);
    step->covariance = R(0);
    step->change_variance = R(0);
}

/* Update the weighted means and the sums of products, as West (1979) does. */
static void add_to_fit(const Model *model, State *state, Real expected, Real change) {
    Open_Step *step = state->step;
    Real hours = R(1) / R(model->per_hour);
    step->fitted_hours += hours;
    Real weight = hours * squared(min_real(step->fitted_hours / RAMP_HOURS, R(1)));
    step->weight += weight;
    Real expected_apart = expected - step->expected;
    Real change_apart = change - step->change;
    step->expected += expected_apart * weight / step->weight;
    step->change += change_apart * weight / step->weight;
    step->variance += weight * expected_apart * (expected - step->expected);
    step->covariance += weight * expected_apart * (change - step->change);
    step->change_variance += weight * change_apart * (change - step->change);
}

/* Take in one more reading. `error` is the usual one, in the load's unit. */
static void fit_step(const Model *model, State *state, Real load, Real expected, Real error) {
    add_to_fit(model, state, expected, load - expected);
    Open_Step *step = state->step;
    Real change = state->step->change;
    /* the share, if it only multiplies */
    Real size = change * step->expected / (squared(step->expected) + squared(NEAR_ZERO * error));
    Real guess = size * (size > R(0) ? MULTIPLIES_UP : MULTIPLIES_DOWN);
    Real deviation = SHARE_DEVIATION * change / max_real(max_real(ABS(step->expected), state->level->magnitude), error);
    int row = way_back(state, step->expected, change);
    if (row >= 0) {
        guess = R(1) / max_real(R(1) + state->steps[row].share, LEAST_FACTOR) - R(1);
        deviation = WAY_BACK_DEVIATION * deviation;
        change += WAY_BACK_WEIGHT * (undone(state, row, step->expected) - change);
    }
    Real explained = step->variance > R(0) ? step->covariance * (step->covariance / step->variance) : R(0);
    Real misfit = max_real(step->change_variance - explained, R(0));
    Real noise = ERROR_LASTS_HOURS * (misfit + FIRST_ERROR_HOURS * squared(error)) / (step->weight + FIRST_ERROR_HOURS);
    /* The slope is the mean of the readings' and of the guess, each weighted by its precision. */
    Real share = (squared(deviation) * step->covariance + noise * guess) /
            (squared(deviation) * step->variance + noise);
    share = min_real(max_real(share, min_real(size, R(0)) - SLOPE_ROOM * ABS(size)), max_real(size, R(0)) + SLOPE_ROOM *
            ABS(size));
    step->share = min_real(max_real(R(1) + share, LEAST_FACTOR), MOST_FACTOR) - R(1);
    step->add = change - step->share * step->expected;
}

#endif
