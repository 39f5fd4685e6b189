/* Generated from kernels/papers/fitted.py. Do not edit. */
/* The papers' banks are fitted: their rules are placed in training, and their terms pick from the signals.
 *
 * A bank's terms are its target, its regressors x and its premises z. Its part of the state is
 *
 *     consequents[rules, outputs] | clusters[rules] | holidays[holidays, 1 + outputs]
 *
 * where a consequent is a rule of `rls.py`, and a holiday is a count and the mean error of each output. */
#ifndef FC_PAPERS_FITTED_H
#define FC_PAPERS_FITTED_H

#include "../codes.h"
#include "../core/calendar.h"
#include "../core/history.h"
#include "../layout.h"
#include "memberships.h"

#define LARGEST_TERM R(100) /* in the term's own scale */
#define FLAT R(0.01) /* scales; a day with less spread has no shape */

static inline Real *consequent_of(Real *banks, const Bank *bank, const Place *place, int rule, int output) {
    int size = floor_div(place->clusters - place->start, bank->rules * place->outputs);
    int first = place->start + (rule * place->outputs + output) * size;
    return banks + first;
}

/* Return the index of that day's holiday in `State.banks`, or -1 if the bank treats it as any other day. */
static int holiday_row(const Model *model, int index, int64_t day) {
    const Place *place = &model->places[index];
    int holiday = day_code(model, day) & HOLIDAY;
    return 0 < holiday && holiday <= model->banks[index].holidays ? place->holidays + (holiday - 1) *
            (1 + place->outputs) : -1;
}

/* Fill the bank's inputs with x and then z, and work out how strongly each rule fires. */
static void fire_fitted(const Model *model, State *state, Work *work, int index) {
    const Bank *bank = &model->banks[index];
    const Place *place = &model->places[index];
    Real *inputs = work->inputs + index * model->widest;
    int inputs_len = place->width + bank->premises;
    Real *firing = work->firing + index * model->most_rules;
    int firing_len = bank->rules;
    for (int i = 0; i < inputs_len; i++) {
        const Term *term = &model->terms[place->terms + 1 + i];
        inputs[i] = min_real(max_real((work->signals[term->signal] - R(term->centre)) / R(term->scale), -LARGEST_TERM),
                LARGEST_TERM);
    }
    if (bank->membership == MEMBERSHIP_LABELS) {
        fire_labels(model->constants + place->labels, inputs + place->width, inputs_len - place->width, firing,
                firing_len);
    } else {
        const Real *clusters = state->banks + place->clusters;
        int clusters_len = place->holidays - place->clusters;
        fire_clusters(clusters, clusters_len, R(bank->fuzziness) * R(1), inputs + place->width, inputs_len -
                place->width, work->scratch, firing, firing_len);
    }
}

/* Turn a bank's value into a load. The profile supplies whatever no bank has forecast yet. */
static Real slot_load(int output, Real value, Real *signals, Real scale) {
    Real swing = signals[SIGNAL_PROFILE] - signals[SIGNAL_PROFILE_MEAN];
    if (output == OUTPUT_DAY_MEAN) {
        signals[SIGNAL_FORECAST_MEAN] = value;
    } else if (output == OUTPUT_DAY_SPREAD) {
        signals[SIGNAL_FORECAST_SPREAD] = max_real(value, R(0));
        swing *= max_real(value, R(0)) / max_real(signals[SIGNAL_PROFILE_SPREAD], FLAT * scale);
    } else if (output == OUTPUT_DAY_SHAPE) {
        swing = value * signals[SIGNAL_FORECAST_SPREAD];
    } else {
        return value;
    }
    /* E = shape sd + M   (Černe, 17) */
    return swing + signals[SIGNAL_FORECAST_MEAN];
}

/* Add to the bank's parts, which start as its parent's. Call this after `gather_signals`. */
static void predict_fitted(const Model *model, State *state, Work *work, const Moment *now, int index) {
    const Bank *bank = &model->banks[index];
    const Place *place = &model->places[index];
    Real *parts = work->parts + index * PARTS;
    const Term *target = &model->terms[place->terms];
    bool is_shape = bank->output == OUTPUT_DAY_SHAPE;
    int output = is_shape ? now->of_day : 0;
    int holiday = holiday_row(model, index, now->day);
    fire_fitted(model, state, work, index);

    /* y = sum_i mu_i x' theta_i   (Černe, 6, 10; Dong and Lou, 21; Binh, 9-11; Rashidi, 8, 9) */
    Real calendar = R(0);
    Real weather = R(0);
    Real rest = R(0);
    for (int rule = 0; rule < bank->rules; rule++) {
        if (work->firing[index * model->most_rules + rule] > R(0)) {
            const Real *theta = consequent_of(state->banks, bank, place, rule, output);
            for (int i = 0; i < place->width; i++) {
                int signal = model->terms[place->terms + 1 + i].signal;
                Real share = work->firing[index * model->most_rules + rule] * theta[i] * work->inputs[index *
                        model->widest + i];
                if (signal >= SIGNAL_DAY_MEAN || (is_shape && signal == SIGNAL_ONE)) {
                    rest += share;
                } else if (signal >= SIGNAL_WEATHER) {
                    weather += share;
                } else {
                    calendar += share;
                }
            }
        }
    }
    if (holiday >= 0) {
        calendar += state->banks[holiday + 1 + output]; /* (Černe, 18) */
    }

    /* M = M(k-1) + dM, and likewise sd   (Černe, 14, 15) */
    Real value = work->signals[target->signal] + R(target->centre) + R(target->scale) * (calendar + weather + rest);
    Real load = slot_load(bank->output, value, work->signals, state->level->scale);
    if (bank->output != OUTPUT_DAY_SPREAD) {
        Real size = R(target->scale) * (is_shape ? work->signals[SIGNAL_FORECAST_SPREAD] : R(1));
        parts[PART_CALENDAR] += size * calendar;
        parts[PART_WEATHER] += size * weather;
    }
    Real causes = parts[PART_CALENDAR] + parts[PART_WEATHER];
    parts[PART_RECENT_LOAD] = load - usual_load(model, state, now->of_day) - causes;
}

#endif
