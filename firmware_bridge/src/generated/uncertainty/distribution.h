/* Generated from kernels/uncertainty/distribution.py. Do not edit. */
/* Read quantiles, means, risks and scenarios from the slots' distributions. This needs no model or state.
 *
 * A slot's distribution is its load at each of KNOT_LEVELS. Between two knots the load runs straight in the log odds
 * x = log(p / (1 - p)) of its level p, and beyond the outer ones it stays. For export, `sign` is -1: the levels are
 * symmetric, so that is import of the load's mirror image. */
#ifndef FC_UNCERTAINTY_DISTRIBUTION_H
#define FC_UNCERTAINTY_DISTRIBUTION_H

#include "../codes.h"
#include "../layout.h"

static const Real LOG_ODDS[] = {R(-6.906754778649), R(-4.595119850135), R(-2.944438979166), R(-2.197224577336),
        R(-0.847297860387), R(0), R(0.847297860387), R(2.197224577336), R(2.944438979166), R(4.595119850135),
        R(6.906754778649)};
static const Real LOG_LEVELS[] = {R(-6.907755278982), R(-4.605170185988), R(-2.995732273554), R(-2.302585092994),
        R(-1.203972804326), R(-0.69314718056), R(-0.356674943939), R(-0.105360515658), R(-0.051293294388),
        R(-0.010050335854), R(-0.001000500334)};
static const Real NORMAL_TO_ODDS[] = {R(1.5976), R(0.0706)}; /* x = a z + b z³, for a normal deviate z */
static const int HASH_MULTIPLIERS[] = {625341585, 73244475, 295559667}; /* odd numbers with well-mixed bits */
/* for the sum of four random bytes */
#define FOUR_BYTES_MEAN R(510)
#define FOUR_BYTES_DEVIATION R(147.8)
#define MOST_CORRELATION R(0.995)
#define PAIRS 128 /* each scenario has a mirror image, whose errors have the other sign */

static inline Real knot(const Real *knots, Real sign, int k) {
    return sign > R(0) ? knots[k] : -knots[KNOTS - 1 - k];
}

/* Return the quantile at the log odds x. */
static inline Real load_at(const Real *knots, Real x) {
    int k = 0;
    while (k < KNOTS - 2 && x > LOG_ODDS[k + 1]) {
        k += 1;
    }
    Real share = min_real(max_real((x - LOG_ODDS[k]) / (LOG_ODDS[k + 1] - LOG_ODDS[k]), R(0)), R(1));
    return share == R(1) ? knots[k + 1] : knots[k] + share * (knots[k + 1] - knots[k]);
}

/* Return the chance that the load passes the limit, and the expected excess. */
static Pair beyond(const Real *knots, Real sign, Real limit) {
    /* excess = integral of (1 - p) over the load = sum over the pieces of  slope (log p_end - log p_start) */
    Real excess = R(0);
    for (int k = KNOTS - 1; k > 0; k--) {
        Real high = knot(knots, sign, k);
        Real low = knot(knots, sign, k - 1);
        if (high <= limit) {
            return (Pair){k == KNOTS - 1 ? R(0) : R(1) - KNOT_LEVELS[k], excess};
        }
        Real slope = (high - low) / (LOG_ODDS[k] - LOG_ODDS[k - 1]);
        if (low < limit) {
            Real odds = EXP(-LOG_ODDS[k - 1] - (limit - low) / (high - low) * (LOG_ODDS[k] - LOG_ODDS[k - 1]));
            return (Pair){odds / (R(1) + odds), excess + slope * (LOG_LEVELS[k] + LOG(R(1) + odds))};
        }
        excess += slope * (LOG_LEVELS[k] - LOG_LEVELS[k - 1]);
    }
    return (Pair){R(1), excess + (knot(knots, sign, 0) - limit)};
}

static void fill_quantiles(const Real *knots, int knots_len, Real level, Real *loads) {
    Real x = LOG(level / (R(1) - level));
    for (int slot = 0; slot < knots_len; slot++) {
        loads[slot] = load_at(knots + slot * 11, x);
    }
}

static void fill_means(const Real *knots, int knots_len, Real *means) {
    for (int slot = 0; slot < knots_len; slot++) {
        means[slot] = knots[slot * 11] + beyond(knots + slot * 11, R(1), knots[slot * 11]).second;
    }
}

typedef struct {
    Real highest_chance;
    Real summed_chance;
    Real summed_excess;
} RiskTotals;

static RiskTotals fill_risks(const Real *knots, int knots_len, Real sign, const Real *limits, Real *chances,
        Real *excesses) {
    Real highest = R(0);
    Real chance = R(0);
    Real excess = R(0);
    for (int slot = 0; slot < knots_len; slot++) {
        Pair value_1 = beyond(knots + slot * 11, sign, limits[slot]);
        chances[slot] = value_1.first;
        excesses[slot] = value_1.second;
        highest = max_real(highest, chances[slot]);
        chance = chance + chances[slot];
        excess = excess + excesses[slot];
    }
    return (RiskTotals){highest, chance, excess};
}

/* Return a nearly normal deviate that is always the same for a number: the sum of the four bytes of its hash. */
static inline Real deviate(int number) {
    uint32_t bits = (uint32_t)(number + 1) * (uint32_t)HASH_MULTIPLIERS[0];
    bits = (bits ^ (bits >> 16)) * (uint32_t)HASH_MULTIPLIERS[1];
    bits = (bits ^ (bits >> 16)) * (uint32_t)HASH_MULTIPLIERS[2];
    bits ^= bits >> 16;
    int total = (int)(bits & 255) + (int)((bits >> 8) & 255) + (int)((bits >> 16) & 255) + (int)((bits >> 24) & 255);
    return (R(total) - FOUR_BYTES_MEAN) * (R(1) / FOUR_BYTES_DEVIATION);
}

/* Move the peaks by `bias` of their standard deviations. */
static void shift_peaks(Real *peaks, int peaks_len, Real bias) {
    Real mean = sum(peaks, peaks_len) / R(SCENARIOS);
    Real variance = R(0);
    for (int i = 0; i < SCENARIOS; i++) {
        variance += squared(peaks[i] - mean);
    }
    Real shift = bias * SQRT(variance / R(SCENARIOS));
    for (int i = 0; i < SCENARIOS; i++) {
        peaks[i] += shift;
    }
}

/* Take one step of  e = keep e + noise,  with a noise that keeps e at that variance. */
static void move_errors(Real *errors, int first_number, Real keep, Real variance) {
    Real size = SQRT(variance * (R(1) - keep * keep));
    for (int i = 0; i < PAIRS; i++) {
        errors[i] = keep * errors[i] + size * deviate(first_number + i);
    }
}

/* A slot's level follows the sum of two errors, each autoregressive. */
typedef struct {
    Real slow_keep;
    Real slow_share; /* of the variance */
    Real quick_keep;
} ErrorProcess;

/* The slow error fits the correlations at two and eight hours, and the quick one makes up that at one slot. */
static ErrorProcess error_process(const Real *correlations, int per_hour) {
    Real one_slot = min_real(max_real(correlations[0], R(0.01)), MOST_CORRELATION);
    Real two_hours = min_real(max_real(correlations[1], R(0.001)), one_slot * MOST_CORRELATION);
    Real eight_hours = min_real(max_real(correlations[2], R(0.0001)), two_hours * MOST_CORRELATION);
    Real slow_keep = POW(eight_hours / two_hours, R(1) / R(6 * per_hour));
    Real slow_share = min_real(two_hours / POW(slow_keep, R(2) * R(per_hour)), one_slot);
    Real quick_keep = min_real((one_slot - slow_share * slow_keep) / (R(1) - slow_share), MOST_CORRELATION);
    return (ErrorProcess){slow_keep, slow_share, quick_keep};
}

/* Move the scenarios' errors on to that slot. Slot 0 starts them. */
static void move_both_errors(const ErrorProcess *process, int slot, Real *table) {
    Real *slow = table + ERRORS * 256;
    Real *quick = table + (ERRORS * 256 + PAIRS);
    if (slot == 0) {
        for (int i = 0; i < SCENARIOS; i++) {
            table[ERRORS * 256 + i] = R(0);
        }
    }
    move_errors(slow, slot * SCENARIOS, slot ? process->slow_keep : R(0), process->slow_share);
    move_errors(quick, slot * SCENARIOS + PAIRS, slot ? process->quick_keep : R(0), R(1) - process->slow_share);
}

/* The knots' levels are symmetric, so a scenario and its mirror image pass through the same share of each piece. */
static void draw_loads(const Real *knots, Real *table) {
    const Real *errors = table + ERRORS * 256;
    Real *loads = table + SLOT_LOADS * 256;
    INDEPENDENT for (int i = 0; i < PAIRS; i++) {
        Real z = errors[i] + errors[PAIRS + i];
        Real x = ABS(z) * (NORMAL_TO_ODDS[0] + NORMAL_TO_ODDS[1] * z * z);
        Real above = knots[MEDIAN];
        Real below = knots[MEDIAN];
        for (int k = MEDIAN; k < KNOTS - 1; k++) {
            Real width = LOG_ODDS[k + 1] - LOG_ODDS[k];
            Real passed = min_real(max_real(x - LOG_ODDS[k], R(0)), width);
            above += passed * ((knots[k + 1] - knots[k]) * (R(1) / width));
            below += passed * ((knots[KNOTS - 2 - k] - knots[KNOTS - 1 - k]) * (R(1) / width));
        }
        loads[i] = z > R(0) ? above : below;
        loads[PAIRS + i] = z > R(0) ? below : above;
    }
}

static void add_slot(Real sign, Real limit, int slot, Real *table) {
    const Real *loads = table + SLOT_LOADS * 256;
    Real *peaks = table + PEAKS * 256;
    Real *peak_slots = table + PEAK_SLOTS * 256;
    Real *sums = table + SUMS * 256;
    INDEPENDENT for (int i = 0; i < SCENARIOS; i++) {
        sums[i] += loads[i];
        peak_slots[i] = sign * loads[i] - limit > peaks[i] ? R(slot) : peak_slots[i];
        peaks[i] = max_real(peaks[i], sign * loads[i] - limit);
    }
}

/* Fill each scenario's highest load less the limit, the slot of that, and its sum of loads.
 *
 * A slot whose limit is infinite is left out of all three. Without any limits, each is 0. */
static void play_scenarios(const Real *knots, int knots_len, const Real *correlations, int per_hour, Real sign,
        const Real *limits, int limits_len, Real *table) {
    ErrorProcess process = error_process(correlations, per_hour);
    int played = 0;
    for (int i = 0; i < SCENARIOS; i++) {
        table[PEAKS * 256 + i] = -ENDLESS;
        table[PEAK_SLOTS * 256 + i] = R(0);
        table[SUMS * 256 + i] = R(0);
    }
    int end = knots_len; /* The errors need not be moved on beyond the last limit. */
    while (0 < end && end <= limits_len && limits[end - 1] == ENDLESS) {
        end -= 1;
    }
    for (int slot = 0; slot < end; slot++) {
        move_both_errors(&process, slot, table);
        Real limit = limits_len ? limits[slot] : R(0);
        if (limit < ENDLESS) {
            draw_loads(knots + slot * 11, table);
            add_slot(sign, limit, slot, table);
            played += 1;
        }
    }
    if (played > 1) { /* The bias is that of a whole day's peak, and one slot has none. */
        Real days = min_real(R(knots_len - 1) / (R(24) * R(per_hour) - R(1)), R(1));
        shift_peaks(table + PEAKS * 256, 256, days * correlations[PEAK_BIASES + (sign < R(0))]);
    }
}

#endif
