/* Generated from kernels/papers/adaptation.py. Do not edit. */
/* Fitted banks go on learning, either with each slot or once the day is complete. */
#ifndef FC_PAPERS_ADAPTATION_H
#define FC_PAPERS_ADAPTATION_H

#include "../codes.h"
#include "../core/calendar.h"
#include "../core/rls.h"
#include "../layout.h"
#include "fitted.h"
#include "memberships.h"
#include "signals.h"

#define LEAST_WEIGHT R(0.001)
#define HOLIDAYS_KEPT R(10) /* a holiday's mean error turns exponential after this many */

/* Return the weight w of an error: 1 up to the profile's mean, and 1 + stress at its peak. */
static Real critic(Real stress, const Real *signals, Real scale) {
    Real peak = PEAK_SPREADS * max_real(signals[SIGNAL_PROFILE_SPREAD], FLAT * scale);
    Real height = (signals[SIGNAL_PROFILE] - signals[SIGNAL_PROFILE_MEAN]) / peak;
    return R(1) + stress * squared(min_real(max_real(height, R(0)), R(1)));
}

/* Take one gradient step, and cut it short where it would overshoot. */
static void descend(Real *theta, const Real *x, int x_len, Real rate, Real error) {
    Real step = error * rate / max_real(rate * dot(x, x, 0, x_len), R(1));
    for (int i = 0; i < x_len; i++) {
        theta[i] += step * x[i];
    }
}

static void learn_slot(const Model *model, State *state, Work *work, int index, Real load) {
    const Bank *bank = &model->banks[index];
    const Place *place = &model->places[index];
    Real hours = R(24) / R(model->per_day);
    const Term *target = &model->terms[place->terms];
    const Real *x = work->inputs + index * model->widest;
    int x_len = place->width;
    Real actual = (load - work->signals[target->signal] - R(target->centre)) / R(target->scale);
    /* es = w e, where e = y - yhat   (Rashidi, 4) */
    Real stress = critic(R(bank->stress) * R(1), work->signals, state->level->scale);
    Real error = (load - work->outputs[index]) / R(target->scale);
    for (int rule = 0; rule < bank->rules; rule++) {
        Real *theta = consequent_of(state->banks, bank, place, rule, 0);
        Real firing = work->firing[index * model->most_rules + rule];
        if (bank->update == UPDATE_EMOTIONAL) {
            /* theta += rate es mu x   (Rashidi, 2, 3, 5, and 6 with its sign put right) */
            descend(theta, x, x_len, R(bank->rate) * hours * stress * firing, error);
        } else if (firing > LEAST_WEIGHT) {
            /* An hour weighs 1 at any step, and a rule forgets only while it fires. */
            Real keep = R(1) - firing * hours / (R(24) * R(bank->memory_days));
            Real own_error = actual - dot(theta, x, 0, x_len);
            rls_learn(theta, x, x_len, own_error, firing * hours, keep, R(bank->ridge) * R(1), work->gain,
                    model->widest);
        }
    }
}

/* Tell whether at most an hour of that day had to be filled in. */
static bool is_complete(const Real *history, int history_width, int midnight, int per_day) {
    int filled = 0;
    for (int column = midnight; column < midnight + per_day; column++) {
        filled += history[MEASURED * history_width + column] != history[LOAD * history_width + column];
    }
    return 24 * filled <= per_day;
}

/* Return the rule's membership u, and update its error's spread sigma with zeta = `miss`. */
static Real combined_membership(Real *cluster, int cluster_len, const Bank *bank, Real firing, Real miss) {
    Real sigma = max_real(cluster[cluster_len + CLUSTER_ERROR], LEAST_CLUSTER_ERROR);
    cluster[cluster_len + CLUSTER_ERROR] = SQRT(sigma * sigma + firing / R(bank->memory_days) *
            (miss * miss - sigma * sigma));
    /* u = mu exp(-zeta / (2 sigma gamma_sigma))   (Černe, 9) */
    return firing * EXP(-R(0.5) * miss / (sigma * R(bank->tolerance)));
}

static void learn_rules(const Model *model, State *state, Work *work, int index, const Real *actual, int actual_len) {
    const Bank *bank = &model->banks[index];
    const Place *place = &model->places[index];
    const Real *x = work->inputs + index * model->widest;
    int x_len = place->width;
    const Real *z = work->inputs + (index * model->widest + place->width);
    int z_len = place->width + bank->premises - place->width;
    int size = floor_div(place->holidays - place->clusters, bank->rules);
    for (int rule = 0; rule < bank->rules; rule++) {
        Real weight = work->firing[index * model->most_rules + rule];
        if (bank->update == UPDATE_EVOLVING) {
            /* zeta = |y - x' theta|, over all outputs   (Černe, 8) */
            Real miss = R(0);
            for (int output = 0; output < actual_len; output++) {
                miss += ABS(actual[output] - dot(consequent_of(state->banks, bank, place, rule, output), x, 0, x_len));
            }
            Real *cluster = state->banks + (place->clusters + rule * size);
            int cluster_len = place->clusters + (rule + 1) * size - (place->clusters + rule * size);
            weight = combined_membership(cluster, cluster_len, bank, weight, miss / R(actual_len));
            move_cluster(cluster, cluster_len, z, z_len, POW(weight, R(bank->fuzziness) * R(1)), R(1) - R(1) /
                    R(bank->cluster_days));
        }
        /* Least squares weighted by u, forgetting at gamma_theta   (Černe, 11) */
        for (int output = 0; output < actual_len; output++) {
            Real *theta = consequent_of(state->banks, bank, place, rule, output);
            Real error = actual[output] - dot(theta, x, 0, x_len);
            Real keep = R(1) - R(1) / R(bank->memory_days);
            rls_learn(theta, x, x_len, error, max_real(weight, LEAST_WEIGHT), keep, R(bank->ridge) * R(1), work->gain,
                    model->widest);
        }
    }
}

static void learn_holiday(const Model *model, State *state, Work *work, int index, const Real *actual, int actual_len,
        Real *row) {
    const Bank *bank = &model->banks[index];
    const Place *place = &model->places[index];
    const Real *x = work->inputs + index * model->widest;
    row[0] = min_real(max_real(row[0], R(0)) + R(1), HOLIDAYS_KEPT);
    for (int output = 0; output < actual_len; output++) {
        /* The mean of the actual less the uncorrected forecast   (Černe, 18, 19) */
        Real error = actual[output];
        for (int rule = 0; rule < bank->rules; rule++) {
            const Real *theta = consequent_of(state->banks, bank, place, rule, output);
            error -= work->firing[index * model->most_rules + rule] * dot(theta, x, 0, place->width);
        }
        row[1 + output] += (error - row[1 + output]) / row[0];
    }
}

/* `load` is the day's last reading, which the history does not hold yet. */
static void learn_day(const Model *model, State *state, Work *work, const Moment *now, int index, Real load) {
    const Bank *bank = &model->banks[index];
    const Place *place = &model->places[index];
    int per_day = model->per_day;
    Real *history = state->history;
    int midnight = now->column - now->of_day;
    Real *day = work->scratch;
    int day_len = per_day;
    history[LOAD * model->columns + now->column] = load;
    history[MEASURED * model->columns + now->column] = history[LOAD * model->columns + now->column];
    if (!(is_complete(history, model->columns, midnight - per_day, per_day) &&
            is_complete(history, model->columns, midnight, per_day))) {
        return;
    }
    read_day(model, state, history + LOAD * model->columns, midnight, day, day_len);
    Pair value_1 = mean_and_spread(day, day_len);
    Real mean = value_1.first;
    Real spread = value_1.second;
    if (bank->output == OUTPUT_DAY_SHAPE && spread < FLAT * state->level->scale) {
        return;
    }

    const Term *target = &model->terms[place->terms];
    Real *actual = day;
    int actual_len = place->outputs;
    for (int output = 0; output < place->outputs; output++) {
        Real value = bank->output == OUTPUT_DAY_MEAN ? mean : spread;
        if (bank->output == OUTPUT_DAY_SHAPE) {
            value = (day[output] - mean) / spread; /* (Černe, 16) */
        }
        actual[output] = (value - work->signals[target->signal] - R(target->centre)) / R(target->scale);
    }
    int holiday = holiday_row(model, index, now->day);
    if (holiday >= 0) {
        learn_holiday(model, state, work, index, actual, actual_len, state->banks + holiday);
    } else if (bank->update != UPDATE_FROZEN) {
        learn_rules(model, state, work, index, actual, actual_len);
    }
}

/* Call this after `predict_fitted` for the same slot. Even a frozen bank updates its table of holidays. */
static void learn_fitted(const Model *model, State *state, Work *work, const Moment *now, int index, Real load) {
    const Bank *bank = &model->banks[index];
    if (bank->output != OUTPUT_SLOT) {
        if (now->of_day == model->per_day - 1) {
            learn_day(model, state, work, now, index, load);
        }
    } else if (bank->update != UPDATE_FROZEN) {
        learn_slot(model, state, work, index, load);
    }
}

#endif
