/* Generated from kernels/uncertainty/far.py. Do not edit. */
/* Beyond the practice's horizon, learn how much wider the band must be on each further day.
 *
 * A week of practice would teach the mixer little for its cost. So one forecast a day goes the whole way, and keeps only
 * a few of its bands. Each day of lead widens until eight readings in ten fall between the 10% and 90% quantiles. */
#ifndef FC_UNCERTAINTY_FAR_H
#define FC_UNCERTAINTY_FAR_H

#include "../codes.h"
#include "../core/calendar.h"
#include "../layout.h"

#define OUTSIDE R(0.2)
#define FAR_RATE R(0.015) /* the share by which one sample can change the widening */
#define NARROWEST R(0.5)
#define WIDEST R(5)
#define TURN_STRIDE 7 /* slots by which a day's samples lie later than yesterday's, so that all have their turn */
#define BAND_CENTRE 0
#define BAND_REACH 1

/* Return the widening. It is 1 at the practice's horizon, and then linear between the middles of the days. */
static inline Real far_widening(const Model *model, State *state, int ahead) {
    Real days = R(ahead) / R(model->per_day) - R(0.5);
    if (ahead < PRACTICE_HORIZON_HOURS * model->per_hour || !model->far_days) {
        return R(1);
    }
    int day = (int)days;
    Real near = R(PRACTICE_HORIZON_HOURS) / R(24) - R(0.5);
    Real start = day < 2 ? near : R(day);
    Real before = day < 2 ? R(1) : state->far_widening[day];
    return before + (state->far_widening[min_int(day + 1, model->far_days - 1)] - before) * (days - start) /
            (R(day + 1) - start);
}

/* Return the slot's number among its day's samples, or -1 if it is not one. */
static inline int far_sample(const Model *model, const Moment *now) {
    int apart = model->per_day / FAR_SAMPLES;
    return floor_mod(now->of_day, apart) == floor_mod_long(TURN_STRIDE * now->day, apart) ?
            floor_div(now->of_day, apart) : -1;
}

/* Keep a sample's 80% band. `knots` are those of the base load, before `far_widening`. */
static void keep_far(const Model *model, State *state, const Moment *now, const Real *knots) {
    Real *band = state->far + ((floor_mod_long(now->day, model->far_days) * model->far_days +
            floor_div_long(now->slot - state->clock->next, model->per_day)) * FAR_SAMPLES + far_sample(model, now)) * 2;
    band[BAND_CENTRE] = R(0.5) * (knots[MEDIAN + 2] + knots[MEDIAN - 2]);
    band[BAND_REACH] = R(0.5) * (knots[MEDIAN + 2] - knots[MEDIAN - 2]);
}

/* Use up the bands that were kept for this slot. `load` is NaN if it teaches nothing. */
static void learn_far(const Model *model, State *state, const Moment *now, Real load) {
    if (!model->far_days || far_sample(model, now) < 0) {
        return;
    }
    for (int day = 0; day < model->far_days; day++) {
        Real *band = state->far + ((floor_mod_long(now->day, model->far_days) * model->far_days + day) * FAR_SAMPLES +
                far_sample(model, now)) * 2;
        Real widening = state->far_widening[day];
        Real miss = ABS(load - band[BAND_CENTRE]);
        if (!isnan(miss)) {
            widening *= R(1) + FAR_RATE * (R(miss > widening * band[BAND_REACH]) - OUTSIDE);
            state->far_widening[day] = min_real(max_real(widening, NARROWEST), WIDEST);
        }
        band[BAND_CENTRE] = MISSING;
    }
}

#endif
