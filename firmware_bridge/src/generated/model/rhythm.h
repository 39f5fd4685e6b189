/* Generated from kernels/model/rhythm.py. Do not edit. */
/* Track the autocorrelation of the banks' residuals, to find a cycle of a few hours and how long an error lasts.
 *
 * A cycle, such as a water heater's or a chiller's, is the strongest peak of their autocorrelation over the last days. */
#ifndef FC_MODEL_RHYTHM_H
#define FC_MODEL_RHYTHM_H

#include "../codes.h"
#include "../core/weather.h"
#include "../layout.h"

#define LARGEST_RESIDUAL R(3) /* scales; a spike has no rhythm */
#define CYCLE_MEMORY_HOURS R(48)
/* the longest period must be this much stronger, since twice a period fits as well as it */
#define LONG_CYCLE_PENALTY R(0.3)
#define OLDER_CYCLE R(0.7) /* the weight of the last cycle but one, against 1 for the last */
#define CYCLE_WEIGHT R(2) /* against the mixer's ridge */
#define PERSISTENCE_MEMORY_HOURS R(1920) /* 80 days */
static const int PERSISTENCE_HOURS[] = {0, 0, 2, 8}; /* the first two stand for no lag, and one slot */
#define FIRST_WEIGHT R(0.002) /* the weight of FIRST_CORRELATIONS, as a variance */
/* The errors of a day ahead last longer than the residuals, which are of banks that have just learned. */
static const Real LONGER_LASTING[] = {R(0.4), R(0.5), R(0.5)};
#define DAY_LONG_SHARE R(0.1) /* this share of the correlation at two hours is still there after eight */

typedef struct {
    Real period; /* slots; 0 if there is none */
    Real strength;
} Cycle;

/* Update the autocovariances, once the slot's residual is in the ring. */
static void learn_rhythm(const Model *model, State *state, int64_t slot) {
    const Real *ring = state->residuals;
    int at = floor_mod_long(slot, model->per_day);
    /* c(lag) += rate (r(t) r(t - lag) - c(lag)) */
    Real rate = rate_for(model, CYCLE_MEMORY_HOURS);
    for (int lag = 0; lag < (state->cycle ? model->cycle_lags : 0); lag++) {
        state->cycle[lag] += rate * (ring[at] * ring[at - lag + model->per_day * (lag > at)] - state->cycle[lag]);
    }
    rate = rate_for(model, PERSISTENCE_MEMORY_HOURS);
    for (int i = 0; i < (state->persistence ? PERSISTENCES : 0); i++) {
        int lag = PERSISTENCE_HOURS[i] * model->per_hour + (i == 1);
        state->persistence[i] += rate * (ring[at] * ring[at - lag + model->per_day * (lag > at)] -
                state->persistence[i]);
    }
}

static void note_residual(const Model *model, State *state, int64_t slot, bool is_learned) {
    if ((state->residuals ? model->per_day : 0) != 0) {
        Real residual = min_real(max_real(state->level->residual_last, -LARGEST_RESIDUAL), LARGEST_RESIDUAL);
        state->residuals[floor_mod_long(slot, model->per_day)] = is_learned ? residual : R(0);
        if (is_learned) {
            learn_rhythm(model, state, slot);
        }
    }
}

/* Find the highest peak after the autocorrelation has first fallen to zero. */
static Cycle find_cycle(const Model *model, State *state) {
    const Real *c = state->cycle;
    int lags = (state->residuals ? model->per_day : 0) != 0 ? (state->cycle ? model->cycle_lags : 0) - 1 : 0;
    int best = 0;
    Real highest = R(0);
    bool has_fallen = false;
    for (int lag = 1; lag < lags; lag++) {
        Real height = c[lag] * (R(1) - LONG_CYCLE_PENALTY * R(lag) / R(lags));
        if (has_fallen && height > highest) {
            best = lag;
            highest = height;
        }
        has_fallen = has_fallen || c[lag] <= R(0);
    }
    if (best == 0 || !(c[0] > R(0))) {
        return (Cycle){R(0), R(0)};
    }
    /* Take the top of the parabola through the peak and its neighbours. */
    Real bend = c[best - 1] - R(2) * c[best] + c[best + 1];
    Real shift = bend < R(0) ? min_real(max_real(R(0.5) * (c[best - 1] - c[best + 1]) / bend, -R(0.5)), R(0.5)) : R(0);
    return (Cycle){R(best) + shift, CYCLE_WEIGHT * SQRT(min_real(c[best] / c[0], R(1)))};
}

/* Return the residual `back` slots before the ring's index `last`, interpolated between slots. */
static inline Real residual_before(const Model *model, State *state, int last, Real back) {
    int whole = (int)back;
    int newer = last - whole + model->per_day * (whole > last);
    int older = (newer ? newer : model->per_day) - 1;
    return state->residuals[newer] + (back - R(whole)) * (state->residuals[older] - state->residuals[newer]);
}

/* Return a weighted mean of the residuals at the same point of the last two cycles. */
static inline Real cycle_ahead(const Model *model, State *state, const Cycle *cycle, int ahead) {
    if (!(cycle->period >= R(1))) {
        return R(0);
    }
    int last = floor_mod_long(state->clock->next - 1, model->per_day);
    Real turns = R(ahead + 1) / cycle->period;
    Real back = max_real(R((int)turns + (turns > R((int)turns))) * cycle->period - R(ahead + 1), R(0));
    Real newer = residual_before(model, state, last, back);
    Real older = residual_before(model, state, last, back + cycle->period);
    return cycle->strength * (newer + OLDER_CYCLE * older) * (R(1) / (R(1) + OLDER_CYCLE));
}

/* Fill in the correlations of a forecast's errors one slot, two hours and eight hours apart. */
static void note_correlations(State *state, Work *work) {
    for (int i = 0; i < PERSISTENCES - 1; i++) {
        Real guess = FIRST_CORRELATIONS[i];
        if ((state->persistence ? PERSISTENCES : 0) != 0) {
            guess = (state->persistence[i + 1] + FIRST_WEIGHT * guess) / (ABS(state->persistence[0]) + FIRST_WEIGHT);
        }
        /* rho = r + k r (1 - r) */
        guess = max_real(guess, R(0));
        work->correlations[i] = guess + LONGER_LASTING[i] * guess * (R(1) - guess);
    }
    work->correlations[2] += DAY_LONG_SHARE * work->correlations[1];
}

#endif
