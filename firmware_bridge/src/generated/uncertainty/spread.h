/* Generated from kernels/uncertainty/spread.py. Do not edit. */
/* The spread is the absolute error to expect of a slot's forecast. It is regressed on the conditions. */
#ifndef FC_UNCERTAINTY_SPREAD_H
#define FC_UNCERTAINTY_SPREAD_H

#include "../codes.h"
#include "../core/rls.h"
#include "../layout.h"

#define SPREAD_MEMORY_DAYS R(240)
#define FIRST_GUESS R(0.8) /* as a share of the banks' usual error at this time of day, since the mixer does better */
#define LEAST_SHARE R(0.15) /* as a share of that error too; the rule is a straight line, and could reach zero */
#define LEAST_SPREAD R(0.01) /* scales */
#define LARGEST_ERROR R(5) /* spreads; a wilder one counts as this */
#define DAY_WEIGHT R(5) /* a day's rows are worth about this many independent ones */
/* usual errors added to the spread, so that a small one does not give its row a great weight */
#define WEIGHT_FLOOR R(0.3)
/* The band's correction settles at  rate × days × (share of readings outside - OUTSIDE_BAND).  This last is under a
 * tenth, since practice rows are judged by quantiles that have already learned from the hours before them. */
#define OUTSIDE_BAND R(0.08)
/* per day of readings that all fall outside; the time in which it fades */
#define CORRECTION_RATE R(0.5)
#define CORRECTION_DAYS R(10)
#define LEAST_CORRECTION R(-0.25)
#define MOST_NARROWNESS R(2) /* so that a band which is rightly narrow, such as that of the next slot, stays so */
/* per day; and the effect, in spreads, from which it learns at over half of that */
#define PLAN_RATE R(0.7)
#define PLAIN_PLAN R(10)
#define SCATTER_WEIGHT R(1.25) /* from a mean distance to a standard deviation */

/* Fill x with the usual error at this time of day, its recent run, the similar days' scatter and the weather. */
static inline void spread_inputs(const Model *model, State *state, int of_day, Real weather_part, Real scatter,
        Real *x) {
    const Level *level = state->level;
    int hour = model->per_hour;
    const Real *errors = state->usual;
    int before = of_day - hour + model->per_day * (of_day < hour);
    int after = of_day + hour - model->per_day * (of_day + hour >= model->per_day);
    Real usual = R(0.5) * errors[of_day * model->usual_width + USUAL_ERROR] + R(0.25) *
            (errors[before * model->usual_width + USUAL_ERROR] + errors[after * model->usual_width + USUAL_ERROR]);
    Real against_month = usual / (level->error_month + LEAST_SPREAD);
    x[0] = usual;
    x[1] = against_month * level->error_hours;
    x[2] = against_month * level->error_days;
    x[3] = level->error_month;
    x[4] = SCATTER_WEIGHT * scatter;
    x[5] = weather_part / level->scale;
}

/* Return  spread = FIRST_GUESS x[0] + x' theta,  in scales. */
static inline Real expected_spread(const Real *rule, const Real *x, int x_len) {
    return max_real(max_real(FIRST_GUESS * x[0] + dot(rule, x, 0, x_len), LEAST_SHARE * x[0]), LEAST_SPREAD);
}

/* Return what the known inputs' effect adds to the spread. A pump does not draw just what its plan says. */
static inline Real plan_spread(State *state, Real planned) {
    return state->level->plan_error * ABS(planned) / state->level->scale;
}

/* Return the site's mean error over the row's spread.
 *
 * An error that the spread knows nothing of is no smaller where the spread is small, so it widens a narrow band more. */
static inline Real narrowness(State *state, const Real *row) {
    return min_real(state->level->error_month / row[SPREAD], MOST_NARROWNESS);
}

/* Return the row's widening with the band's correction. No row keeps that, so it is judged as it is now.
 *
 * The correction is that of the middle lead, a day ahead. It grows with the lead, as a weather forecast's errors do. */
static inline Real widening_of(State *state, int lead, const Real *row) {
    Real correction = state->level->band_correction * SQRT(R(2) * R(lead) / R(LEADS));
    if (correction > R(0)) {
        correction *= max_real(narrowness(state, row), R(1));
    }
    return row[WIDENING] * (R(1) + correction);
}

/* Learn from a practice row, which spans `days` of its rule's time. `planned` is the known inputs' effect. */
static void learn_spread(const Model *model, State *state, int lead, const Real *row, Real load, Real planned,
        Real days, Real *gain, int gain_width) {
    Level *level = state->level;
    Real *rule = state->spread + model->lead_bands[lead] * model->spread_rule;
    const Real *x = row + SPREAD_COLUMNS;
    int x_len = MIXER_COLUMNS - SPREAD_COLUMNS;
    Real own = expected_spread(rule, x, x_len);
    Real of_plan = plan_spread(state, planned);
    Real size = ABS(planned) / level->scale;
    Real spread = own + of_plan;
    Real error = ABS(load - row[FORECAST]) / level->scale;
    Real miss = min_real(error, LARGEST_ERROR * spread) - FIRST_GUESS * x[0] - dot(rule, x, 0, x_len) - of_plan;
    Real step = miss * size / (size * size + squared(PLAIN_PLAN * own)); /* normalised least mean squares */
    level->plan_error = min_real(max_real(level->plan_error + PLAN_RATE * step / R(LEADS * model->origins), R(0)),
            R(1));
    /* An absolute error scatters in proportion to its mean, hence the weight. */
    Real scatter = spread + WEIGHT_FLOOR * x[0];
    Real weight = DAY_WEIGHT * days / (scatter * scatter);
    rls_learn(rule, x, x_len, miss, weight, R(1) - days / SPREAD_MEMORY_DAYS, SPREAD_RIDGE, gain, gain_width);
}

/* Widen the band while too many readings fall outside it, and narrow it while too few do.
 *
 * The quantiles take months over that, which is too slow when forecasts of the weather take the place of observations. */
static void learn_correction(State *state, const Real *knots, Real load, Real days) {
    Level *level = state->level;
    Real low = knots[FIRST_LEVEL];
    Real high = knots[KNOTS - 1 - FIRST_LEVEL];
    /* A solar plant's nights rest on its floor. They count against a wider band, which suits a load that is often idle,
     * but they must not make its days' band narrower than the quantiles have it. */
    if (level->band_correction > R(0) || (load != low && load != high)) {
        Real step = CORRECTION_RATE * (R(!(low <= load && load <= high)) - OUTSIDE_BAND) - level->band_correction /
                CORRECTION_DAYS;
        level->band_correction = min_real(max_real(level->band_correction + days * step, LEAST_CORRECTION),
                MOST_CORRECTION);
    }
}

#endif
