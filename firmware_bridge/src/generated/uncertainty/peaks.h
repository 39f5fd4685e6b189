/* Generated from kernels/uncertainty/peaks.py. Do not edit. */
/* The day's peak is calibrated on the site's own past days.
 *
 * Slots whose bands hold one by one may still give too high or too low a peak together. So each midnight's practice
 * notes the peak that it expects, and a bias moves until half of the real peaks fall below that. */
#ifndef FC_UNCERTAINTY_PEAKS_H
#define FC_UNCERTAINTY_PEAKS_H

#include "../codes.h"
#include "../layout.h"
#include "distribution.h"

#define TRIED_SCENARIOS 15 /* a few are enough, since they differ each day */
/* in deviations of the peak; a quicker bias would mostly follow chance */
#define BIAS_RATE R(0.06)
#define LARGEST_BIAS R(1.5)
#define BIAS_FADE R(0.007) /* per day, so that a site that needs no bias has next to none */
#define MOST_MISSING R(0.1) /* as a share of a day's readings */

/* Insert a value among the first `count`, which are in descending order. */
static void sort_in(Real *values, int count, Real value) {
    while (count > 0 && values[count - 1] < value) {
        values[count] = values[count - 1];
        count -= 1;
    }
    values[count] = value;
}

/* Note the peaks of the day just forecast. Scenarios are played as in `distribution.py`, but one at a time. */
static void expect_peaks(const Model *model, State *state, Work *work) {
    ErrorProcess process = error_process(work->correlations, model->per_hour);
    Real *highs = work->scratch;
    Real *lows = work->scratch + TRIED_SCENARIOS;
    for (int scenario = 0; scenario < TRIED_SCENARIOS; scenario++) {
        int number = 2 * model->per_day * (floor_mod_long(state->clock->day, 1000) * TRIED_SCENARIOS + scenario);
        Real slow = R(0);
        Real quick = R(0);
        Real high = -LARGEST_LOAD;
        Real low = -LARGEST_LOAD;
        for (int slot = 0; slot < model->per_day; slot++) {
            Real slow_keep = slot ? process.slow_keep : R(0);
            Real quick_keep = slot ? process.quick_keep : R(0);
            Real slow_size = SQRT(process.slow_share * (R(1) - slow_keep * slow_keep));
            Real quick_size = SQRT((R(1) - process.slow_share) * (R(1) - quick_keep * quick_keep));
            slow = slow_keep * slow + slow_size * deviate(number + 2 * slot);
            quick = quick_keep * quick + quick_size * deviate(number + 2 * slot + 1);
            Real z = slow + quick;
            Real load = load_at(work->knots + slot * KNOTS, z * (NORMAL_TO_ODDS[0] + NORMAL_TO_ODDS[1] * z * z));
            high = max_real(high, load);
            low = max_real(low, -load);
        }
        sort_in(highs, scenario, high);
        sort_in(lows, scenario, low);
    }
    for (int index = 0; index < (state->sides ? 2 : 0); index++) {
        Side *side = &state->sides[index];
        const Real *peaks = work->scratch + index * TRIED_SCENARIOS;
        /* of a normal peak, by the ranks 2 and 14 of 15 */
        Real deviation = R(0.43) * (peaks[1] - peaks[TRIED_SCENARIOS - 2]);
        side->expected_peak = peaks[TRIED_SCENARIOS / 2] + side->peak_bias * deviation;
        side->is_expected = R(deviation > R(0));
    }
}

/* At midnight, compare yesterday's peaks with those that were expected. */
static void learn_peak_bias(const Model *model, State *state) {
    for (int index = 0; index < (state->sides ? 2 : 0); index++) {
        Side *side = &state->sides[index];
        Real peak = -LARGEST_LOAD;
        int missing = 0;
        int today = model->shape.past_days * model->per_day;
        for (int column = today - model->per_day; column < today; column++) {
            /* which passes over NaN */
            peak = max_real(peak, (index ? -R(1) : R(1)) * state->history[MEASURED * model->columns + column]);
            missing += isnan(state->history[MEASURED * model->columns + column]);
        }
        if (side->is_expected != 0 && R(missing) <= MOST_MISSING * R(model->per_day) && peak != side->expected_peak) {
            Real bias = (R(1) - BIAS_FADE) * side->peak_bias + BIAS_RATE * (R(peak > side->expected_peak) - R(0.5));
            side->peak_bias = min_real(max_real(bias, -LARGEST_BIAS), LARGEST_BIAS);
        }
        side->is_expected = R(0);
    }
}

static void note_peak_biases(State *state, Work *work) {
    for (int index = 0; index < 2; index++) {
        work->correlations[PEAK_BIASES + index] = state->sides ? state->sides[index].peak_bias : R(0);
    }
}

#endif
