/* A slot's distribution is its load at each of KNOT_LEVELS, and runs straight in the log odds between them. */
#ifndef FC_DISTRIBUTION_H
#define FC_DISTRIBUTION_H

#include "sizes.h"

typedef struct {
    Real chance, excess;
} Beyond;

/* For export, `sign` is -1: that is import of the load's mirror image. */
static inline Real knot(const Real *knots, Real sign, int k) { return sign > 0 ? knots[k] : -knots[KNOTS - 1 - k]; }

/* The quantile at the log odds x. */
static inline Real load_at(const Real *knots, Real x) {
    int k = 0;
    while (k < KNOTS - 2 && x > LOG_ODDS[k + 1]) k++;
    Real share = least(most((x - LOG_ODDS[k]) / (LOG_ODDS[k + 1] - LOG_ODDS[k]), 0), 1);
    return share == 1 ? knots[k + 1] : knots[k] + share * (knots[k + 1] - knots[k]);
}

/* The chance that the load passes the limit, and by how much it does so in the mean. */
static Beyond beyond(const Real *knots, Real sign, Real limit) {
    /* excess = integral of (1 - p) over the load = sum over the pieces of  slope (log p_end - log p_start) */
    Real excess = 0;
    for (int k = KNOTS - 1; k > 0; k--) {
        Real high = knot(knots, sign, k), low = knot(knots, sign, k - 1), width = LOG_ODDS[k] - LOG_ODDS[k - 1];
        if (high <= limit) return (Beyond){k == KNOTS - 1 ? 0 : 1 - KNOT_LEVELS[k], excess};
        Real slope = (high - low) / width;
        if (low < limit) {
            Real odds = EXP(-LOG_ODDS[k - 1] - (limit - low) / (high - low) * width);
            return (Beyond){odds / (1 + odds), excess + slope * (LOG_LEVELS[k] + LOG(1 + odds))};
        }
        excess += slope * (LOG_LEVELS[k] - LOG_LEVELS[k - 1]);
    }
    return (Beyond){1, excess + (knot(knots, sign, 0) - limit)};
}

/* `knots` is [slots, KNOTS], here and below. */
static void fill_quantiles(const Real *knots, int slots, Real level, Real *loads) {
    Real x = LOG(level / (1 - level));
    for (int slot = 0; slot < slots; slot++) loads[slot] = load_at(knots + slot * KNOTS, x);
}

static void fill_means(const Real *knots, int slots, Real *means) {
    for (int slot = 0; slot < slots; slot++, knots += KNOTS) means[slot] = *knots + beyond(knots, 1, *knots).excess;
}

static void fill_risks(const Real *knots, int slots, Real sign, const Real *limits, Real *chances, Real *excesses) {
    for (int slot = 0; slot < slots; slot++) {
        Beyond risk = beyond(knots + slot * KNOTS, sign, limits[slot]);
        chances[slot] = risk.chance;
        excesses[slot] = risk.excess;
    }
}

/* Nearly normal, and always the same for a number: the sum of the four bytes of its hash. */
static inline Real deviate(int number) {
    uint32_t bits = ((uint32_t)number + 1) * (uint32_t)SCRAMBLERS[0];
    bits = (bits ^ bits >> 16) * (uint32_t)SCRAMBLERS[1];
    bits = (bits ^ bits >> 16) * (uint32_t)SCRAMBLERS[2];
    bits ^= bits >> 16;
    int32_t total = (int32_t)((bits & 255) + (bits >> 8 & 255) + (bits >> 16 & 255) + (bits >> 24));
    return (R(total) - FOUR_BYTES_MEAN) * (1 / FOUR_BYTES_DEVIATION);
}

/* One step of  e = keep e + noise,  which holds that variance. */
static void move_errors(Real *errors, int first_number, Real keep, Real variance) {
    Real size = SQRT(variance * (1 - keep * keep));
    for (int i = 0; i < PAIRS; i++) errors[i] = keep * errors[i] + size * deviate(first_number + i);
}

/* The knots' levels are symmetric, so a scenario and its mirror image pass through the same share of each piece. */
static void add_slot(const Real *restrict knots, Real sign, Real limit, int slot, Real (*restrict table)[SCENARIOS]) {
    for (int i = 0; i < PAIRS; i++) {
        Real z = table[ERRORS][i] + table[ERRORS][PAIRS + i];
        Real x = ABS(z) * (NORMAL_TO_ODDS[0] + NORMAL_TO_ODDS[1] * z * z), above = knots[MEDIAN], below = above;
        for (int k = MEDIAN; k < KNOTS - 1; k++) {
            Real width = LOG_ODDS[k + 1] - LOG_ODDS[k], passed = least(most(x - LOG_ODDS[k], 0), width);
            above += passed * ((knots[k + 1] - knots[k]) * (1 / width));
            below += passed * ((knots[KNOTS - 2 - k] - knots[KNOTS - 1 - k]) * (1 / width));
        }
        table[SLOT_LOADS][i] = z > 0 ? above : below;
        table[SLOT_LOADS][PAIRS + i] = z > 0 ? below : above;
    }
    for (int i = 0; i < SCENARIOS; i++) {
        Real load = table[SLOT_LOADS][i];
        table[SUMS][i] += load;
        table[PEAK_SLOTS][i] = sign * load - limit > table[PEAKS][i] ? R(slot) : table[PEAK_SLOTS][i];
        table[PEAKS][i] = most(table[PEAKS][i], sign * load - limit);
    }
}

/* Fill each scenario's highest load less the limit, the slot of that, and its sum of loads. `limits` may be null.
 * A slot's level follows the sum of a slow error and a quick one, each autoregressive. */
static void play_scenarios(const Real *knots, int slots, const Real *correlations, int per_hour, Real sign,
                           const Real *limits, Real *rows) {
    Real(*table)[SCENARIOS] = (Real(*)[SCENARIOS])rows;
    Real one_slot = least(most(correlations[0], R(0.01)), MOST_CORRELATION);
    Real two_hours = least(most(correlations[1], R(0.001)), one_slot * MOST_CORRELATION);
    Real eight_hours = least(most(correlations[2], R(0.0001)), two_hours * MOST_CORRELATION);
    Real slow_keep = POW(eight_hours / two_hours, 1 / R(6 * per_hour));
    Real slow_share = least(two_hours / POW(slow_keep, R(2 * per_hour)), one_slot);
    Real quick_keep = least((one_slot - slow_share * slow_keep) / (1 - slow_share), MOST_CORRELATION);
    for (int i = 0; i < SCENARIO_ROWS * SCENARIOS; i++) rows[i] = i / SCENARIOS == PEAKS ? -ENDLESS : 0;
    for (int slot = 0; slot < slots; slot++) {
        move_errors(table[ERRORS], slot * SCENARIOS, slot ? slow_keep : 0, slow_share);
        move_errors(table[ERRORS] + PAIRS, slot * SCENARIOS + PAIRS, slot ? quick_keep : 0, 1 - slow_share);
        if (!limits || limits[slot] < ENDLESS) add_slot(knots + slot * KNOTS, sign, limits ? limits[slot] : 0, slot, table);
    }
}

#endif
