/* Generated from kernels/uncertainty/summaries.py. Do not edit. */
/* A device sums the scenarios up with these. Python does the same with numpy, in `edge/forecasting/distribution.py`. */
#ifndef FC_UNCERTAINTY_SUMMARIES_H
#define FC_UNCERTAINTY_SUMMARIES_H

#include "../layout.h"

/* Sort the scenarios' values, and return their quantile. The rank i, from 1, stands at the level i / (n + 1). */
static Real scenario_quantile(Real *values, Real level) {
    for (int i = 1; i < SCENARIOS; i++) {
        Real value = values[i];
        int rank = i;
        while (rank > 0 && values[rank - 1] > value) {
            values[rank] = values[rank - 1];
            rank -= 1;
        }
        values[rank] = value;
    }
    Real place = min_real(max_real(level * R(SCENARIOS + 1) - R(1), R(0)), R(SCENARIOS) - R(1));
    int lower = min_int((int)place, SCENARIOS - 2);
    return values[lower] + (place - R(lower)) * (values[lower + 1] - values[lower]);
}

/* Each scenario votes for the slot of its peak, and less for those within the hour. */
static int likeliest_slot(const Real *peak_slots, int slots, int per_hour) {
    int best = 0;
    Real most_votes = R(0);
    for (int slot = 0; slot < slots; slot++) {
        Real votes = R(0);
        for (int i = 0; i < SCENARIOS; i++) {
            votes += max_real(R(per_hour) - ABS(peak_slots[i] - R(slot)), R(0));
        }
        if (votes > most_votes) {
            best = slot;
            most_votes = votes;
        }
    }
    return best;
}

#endif
