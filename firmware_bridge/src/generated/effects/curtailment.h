/* Generated from kernels/effects/curtailment.py. Do not edit. */
/* Export may be curtailed while a known input, such as a price, is below zero.
 *
 *     load = (1 - share) × load,  where the load is an export and the input is negative
 *
 * The share is learned for each input. No line in the input could do this, since the size of the effect is the sun's. */
#ifndef FC_EFFECTS_CURTAILMENT_H
#define FC_EFFECTS_CURTAILMENT_H

#include "../codes.h"
#include "../core/calendar.h"
#include "../layout.h"

#define CURTAILMENT_HOURS R(200) /* the memory, counted in hours of export at a negative input */
#define UNCURTAILED_HOURS R(1) /* the weight of the first guess, that nothing is curtailed, at an export of one scale */
/* measured shares that count as none and as all */
#define NO_CURTAILMENT R(0.2)
#define FULL_CURTAILMENT R(0.9)
/* the columns of `state.curtailment`: sums, in scales × hours */
#define NOT_EXPORTED 0
#define FORECAST_EXPORT 1

/* Return the number of the first known amount that is below zero in this slot though it usually is not, or -1. */
static inline int negative_input(const Model *model, State *state, const Moment *now) {
    for (int number = 0; number < model->known_count; number++) {
        int column = model->input_count - model->known_count + number;
        const Input *given = &model->inputs[column];
        if (given->kind == KIND_AMOUNT && R(given->centre) >= R(0) &&
                state->inputs[floor_mod_long(now->slot, model->ring) * model->input_count + column] < R(0)) {
            return number;
        }
    }
    return -1;
}

/* Return what curtailment adds to that load. */
static Real curtailed(const Model *model, State *state, const Moment *now, Real load) {
    int number = negative_input(model, state, now);
    if (number < 0 || load >= R(0)) {
        return R(0);
    }
    const Real *sums = state->curtailment + number * 2;
    Real share = sums[NOT_EXPORTED] / (ABS(sums[FORECAST_EXPORT]) + UNCURTAILED_HOURS);
    return -load * min_real(max_real((share - NO_CURTAILMENT) / (FULL_CURTAILMENT - NO_CURTAILMENT), R(0)), R(1));
}

/* `expected` is the forecast without curtailment. */
static void learn_curtailment(const Model *model, State *state, const Moment *now, Real load, Real expected) {
    int number = negative_input(model, state, now);
    if (number >= 0 && expected < R(0)) {
        Real *sums = state->curtailment + number * 2;
        Real weight = R(1) / (R(model->per_hour) * state->level->scale);
        Real keep = R(1) - R(1) / (R(model->per_hour) * CURTAILMENT_HOURS);
        sums[NOT_EXPORTED] = keep * sums[NOT_EXPORTED] + weight * (min_real(load, R(0)) - expected);
        sums[FORECAST_EXPORT] = keep * sums[FORECAST_EXPORT] - weight * expected;
    }
}

#endif
