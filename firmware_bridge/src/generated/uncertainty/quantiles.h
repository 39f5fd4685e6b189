/* Generated from kernels/uncertainty/quantiles.py. Do not edit. */
/* A slot's quantiles are  q_k = forecast + scale (spread multiple_k + z' theta_k).
 *
 * The second term shapes them. It is a quantile regression on where the similar days and the recent range lie, so a
 * load that is skewed, bounded or has two states gets quantiles that are so too. A bundle without it, such as a paper's,
 * learns its multiples instead. */
#ifndef FC_UNCERTAINTY_QUANTILES_H
#define FC_UNCERTAINTY_QUANTILES_H

#include "../codes.h"
#include "../core/rls.h"
#include "../layout.h"
#include "../model/similar_days.h"
#include "spread.h"

#define NEAR_LEADS 3 /* hours, for which the first band of rules serves */
#define NEAR_EDGE R(1.3) /* spreads from an edge, at which the forecast starts to feel it */
#define PAST_EDGE R(3) /* times as far on, it is felt no more strongly */
/* the weights of two curves over the recent range, against the ridge */
#define S_CURVE R(0.8)
#define ARCH R(0.25)
/* the errors' density at each level, for a spread of 1 */
static const Real DENSITIES[] = {R(0.07), R(0.13), R(0.3), R(0.4), R(0.3), R(0.13), R(0.07)};
#define SHAPING_MEMORY_DAYS R(240)
#define SHAPING_DAY_WEIGHT R(2.5) /* the weight of a day's rows in one band of leads */
#define SHAPING_NOISE R(0.02) /* scales */
/* these widen the band; the second is divided by the square of the days of readings */
#define OVERFIT R(0.058)
#define EARLY_OVERFIT R(5)
/* pulls the median to the forecast, since on a smooth load their distance is mostly noise */
#define MEDIAN_SHRINKAGE R(0.2)

#define TRACKING_RATE R(0.2) /* spreads a day, for a level that is always missed */
#define HALF_RATE_DAYS R(80) /* the rate starts at 1, and has halved after this many days of readings */
#define LARGEST_MULTIPLE R(20)

static inline bool is_shaped(State *state) {
    return (state->shaping ? SHAPING_BANDS : 0) > 0 && (state->shaping_gains ? SHAPING_BANDS : 0) > 0;
}

/* Fill z, in scales, with where the similar days and the recent range lie against the forecast. */
static inline void shaping_inputs(State *state, const Real *row, Real *z) {
    Real per_scale = R(1) / state->level->scale;
    Real spread = row[SPREAD];
    const Real *marks = row + MARK_COLUMNS;
    Real forecast = (row[FORECAST] - row[CONSENSUS]) * per_scale;
    Real near = NEAR_EDGE * row[SPREAD];
    z[0] = spread;
    z[1] = marks[MIDDLE] - forecast;
    z[2] = marks[FAR_BELOW] - marks[MIDDLE];
    z[3] = marks[FAR_ABOVE] - marks[MIDDLE];
    z[4] = marks[BELOW] - marks[MIDDLE];
    z[5] = marks[ABOVE] - marks[MIDDLE];
    z[6] = max_real(marks[FAR_BELOW] + near - forecast, R(0));
    z[7] = min_real(marks[FAR_ABOVE] - near - forecast, R(0));
    z[8] = R(0);
    z[9] = R(0);
    z[10] = R(0);
    if (state->sides && state->sides[0].surveyed != 0) {
        Real above = (state->sides[0].recent_high - row[FORECAST]) * per_scale;
        Real below = (state->sides[1].recent_high + row[FORECAST]) * per_scale;
        Real span = max_real(above + below, SHAPING_NOISE);
        Real height = min_real(max_real(below / span, R(0)), R(1));
        /* Without its bound, this would hold back a spring's first export. Its like for the recent high would hold down
         * the first hot day of a summer. */
        z[8] = min_real(max_real(near - below, R(0)), PAST_EDGE * near);
        z[9] = S_CURVE * span * height * (R(1) - height) * (height - R(0.5));
        z[10] = ARCH * span * height * (R(1) - height);
    }
}

/* Put each quantile's distance from the forecast, in scales, into `work.shaping` after the inputs z. */
static inline void distances_of(const Model *model, State *state, Work *work, int lead, const Real *row) {
    Real *z = work->shaping;
    Real *out = work->shaping + SHAPING_INPUTS;
    const Real *multiples = state->multiples + model->lead_bands[lead] * LEVEL_COUNT;
    for (int k = 0; k < LANES; k++) {
        out[k] = k < LEVEL_COUNT ? row[SPREAD] * multiples[k] : R(0);
    }
    if (is_shaped(state)) {
        shaping_inputs(state, row, z);
        const Real *theta = state->shaping + (lead > NEAR_LEADS ? 1 : 0) * SHAPING_INPUTS * LANES;
        for (int i = 0; i < SHAPING_INPUTS; i++) {
            INDEPENDENT for (int k = 0; k < LANES; k++) {
                out[k] += theta[i * LANES + k] * z[i];
            }
        }
    }
}

/* Fill a slot's inner knots, in order, round its median plus `added`. Call this after `distances_of`. */
static inline void place_quantiles(const Model *model, State *state, Work *work, const Real *row, Real added,
        Real widening, Real *knots) {
    const Real *distances = work->shaping + SHAPING_INPUTS;
    int middle = MEDIAN - FIRST_LEVEL;
    Real size = state->level->scale * widening;
    if (is_shaped(state)) {
        /* A regression fits the days that taught it better than the next, the more so the fewer they are. */
        Real early = EARLY_OVERFIT / squared(R(1) + R(state->clock->readings) / R(model->per_day));
        size *= R(1) + OVERFIT * narrowness(state, row) + early;
    }
    knots[MEDIAN] = row[FORECAST] + state->level->scale * distances[middle] + added;
    Real above = R(0);
    Real below = R(0);
    for (int k = 1; k < middle + 1; k++) {
        above = max_real(above, distances[middle + k] - distances[middle]);
        below = max_real(below, distances[middle] - distances[middle - k]);
        Real value_1 = knots[MEDIAN] + size * above;
        Real value_2 = knots[MEDIAN] - size * below;
        knots[MEDIAN + k] = value_1;
        knots[MEDIAN - k] = value_2;
    }
    Real median = knots[MEDIAN] - MEDIAN_SHRINKAGE * state->level->scale * distances[middle];
    if (is_shaped(state)) {
        knots[MEDIAN] = min_real(max_real(median, knots[MEDIAN - 1]), knots[MEDIAN + 1]);
    }
}

/* Descend each level's pinball loss, whose slope is  level - [the load fell below the quantile]. */
static void learn_quantiles(const Model *model, State *state, Work *work, int lead, const Real *row, Real load,
        Real days) {
    distances_of(model, state, work, lead, row);
    const Real *z = work->shaping;
    int z_len = SHAPING_INPUTS;
    const Real *distances = work->shaping + SHAPING_INPUTS;
    Real median = distances[MEDIAN - FIRST_LEVEL];
    Real error = median + ((load - row[FORECAST]) / state->level->scale - median) / max_real(row[WIDENING], R(1));
    if (!is_shaped(state)) {
        Real *multiples = state->multiples + model->lead_bands[lead] * LEVEL_COUNT;
        Real rate = days * max_real(TRACKING_RATE, HALF_RATE_DAYS /
                (HALF_RATE_DAYS + R(state->clock->readings) / R(model->per_day)));
        for (int k = 0; k < LEVEL_COUNT; k++) {
            Real moved = multiples[k] + rate * (LEVELS[k] - R(error < distances[k]));
            multiples[k] = min_real(max_real(moved, k ? multiples[k - 1] : -LARGEST_MULTIPLE), LARGEST_MULTIPLE);
        }
        return;
    }
    /* Newton's step  theta_k += P z slope / density_k.  All levels share P: an RLS that learns an error of 1 gives P z. */
    int band = lead > NEAR_LEADS ? 1 : 0;
    Real *gains = state->shaping_gains + band * model->shaping_rule;
    Real *theta = state->shaping + band * SHAPING_INPUTS * LANES;
    Real spread = ABS(row[SPREAD]);
    for (int i = 0; i < SHAPING_INPUTS; i++) {
        gains[i] = R(0);
    }
    Real weight = SHAPING_DAY_WEIGHT * days / (spread + SHAPING_NOISE);
    Real keep = R(1) - R(0.5) * days / SHAPING_MEMORY_DAYS;
    rls_learn(gains, z, z_len, R(1), weight, keep, SHAPING_RIDGE, work->gain, model->widest);
    for (int k = 0; k < LEVEL_COUNT; k++) {
        Real step = (LEVELS[k] - R(error < distances[k])) * spread / DENSITIES[k];
        for (int i = 0; i < SHAPING_INPUTS; i++) {
            theta[i * LANES + k] += gains[i] * step;
        }
    }
}

#endif
