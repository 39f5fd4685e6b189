/* Generated from kernels/model/banks.py. Do not edit. */
/* A bank is a set of Takagi-Sugeno rules: memberships times local linear models.
 *
 * A bank corrects its parent, or the usual load if it has none:  output = parent + scale sum_i mu_i x' theta_i
 * The papers' banks work differently: see `papers/fitted.py`. */
#ifndef FC_MODEL_BANKS_H
#define FC_MODEL_BANKS_H

#include "../codes.h"
#include "../core/calendar.h"
#include "../core/history.h"
#include "../core/rls.h"
#include "../layout.h"
#include "inputs.h"
#include "../papers/adaptation.h"
#include "../papers/fitted.h"
#include "../papers/signals.h"

#define LAGS 2 /* lag_inputs fills this many */
#define LEAST_FIRING R(0.02) /* a rule that fires less than this is not worth an update */

/* These two rules share a slot. */
typedef struct {
    int first;
    int second;
    Real share; /* the second's membership; the first has the rest */
} Firing;

static inline Real *rule_of(State *state, const Place *place, int rule) {
    return state->banks + (place->start + rule * place->stride);
}

static inline Firing fire(const Model *model, const Bank *bank, int of_day) {
    Real position = (R(of_day) + R(0.5)) * R(bank->rules) / R(model->per_day); /* of the slot's middle, in rules */
    if (bank->membership == MEMBERSHIP_HOURS) {
        return (Firing){(int)position, 0, R(0)};
    }
    int second = (int)(position + R(0.5)); /* each triangle peaks in the middle of its hours */
    int first = (second ? second : bank->rules) - 1;
    return (Firing){first, second < bank->rules ? second : 0, position + R(0.5) - R(second)};
}

/* Return the bank's inputs. All banks of causes share the same array. */
static inline Real *inputs_of(const Model *model, Work *work, int index) {
    return model->banks[index].inputs == INPUTS_CAUSES ? work->unusual : work->inputs + index * model->widest;
}

static inline void gather_inputs(const Model *model, State *state, Work *work, const RecentDays *window,
        const Moment *now, int index) {
    const Bank *bank = &model->banks[index];
    Real *x = work->inputs + index * model->widest;
    lag_inputs(model, state, window, now->column, usual_load(model, state, now->of_day), x);
    if (bank->inputs == INPUTS_RESIDUALS) {
        residual_inputs(model, state, window, model->places[bank->parent].row, now->column, x + LAGS);
    } else {
        part_inputs(work->parts + bank->parent * PARTS, state->level->scale, x + LAGS);
    }
}

static inline void add_rule(const Model *model, State *state, Work *work, int index, int rule, Real membership) {
    const Place *place = &model->places[index];
    const Real *x = inputs_of(model, work, index);
    Real *parts = work->parts + index * PARTS;
    const Real *theta = rule_of(state, place, rule);
    Real size = membership * state->level->scale;
    if (model->banks[index].inputs == INPUTS_CAUSES) {
        parts[PART_CALENDAR] += size * dot(theta, x, 0, CALENDAR_CAUSES);
        parts[PART_WEATHER] += size * dot(theta, x, CALENDAR_CAUSES, place->width);
    } else {
        parts[PART_RECENT_LOAD] += size * dot(theta, x, 0, place->width);
    }
}

/* Fill each bank's parts and output for a slot; return their consensus. */
static inline Real predict_banks(const Model *model, State *state, Work *work, const RecentDays *window,
        const Moment *now) {
    Real total = R(0);
    Real usual = usual_load(model, state, now->of_day);
    cause_inputs(model, state->usual + now->of_day * model->usual_width, work->causes, work->unusual);
    if (model->term_count) {
        gather_signals(model, state, work, window->rows, window->rows_width, now);
    }
    for (int index = 0; index < model->bank_count; index++) {
        const Bank *bank = &model->banks[index];
        Real *parts = work->parts + index * PARTS;
        for (int part = 0; part < PARTS; part++) {
            parts[part] = bank->parent >= 0 ? work->parts[bank->parent * PARTS + part] : R(0);
        }
        parts[PART_PROFILE] = usual;
        if (bank->inputs == INPUTS_SIGNALS) {
            predict_fitted(model, state, work, now, index);
        } else {
            if (bank->inputs != INPUTS_CAUSES) {
                gather_inputs(model, state, work, window, now, index);
            }
            Firing firing = fire(model, bank, now->of_day);
            add_rule(model, state, work, index, firing.first, R(1) - firing.share);
            if (firing.share > R(0)) {
                add_rule(model, state, work, index, firing.second, firing.share);
            }
        }
        work->outputs[index] = parts[0] + parts[1] + parts[2] + parts[3];
        total += work->outputs[index];
    }
    return model->mixes ? total / R(model->bank_count) : work->outputs[model->bank_count - 1];
}

/* Update a rule by its own error, weighted by its membership. `miss` is the parent's error, in scales. */
static void learn_rule(const Model *model, State *state, Work *work, int index, int number, Real membership,
        Real miss) {
    if (membership <= LEAST_FIRING) {
        return;
    }
    const Bank *bank = &model->banks[index];
    const Place *place = &model->places[index];
    Real *rule = rule_of(state, place, number);
    const Real *x = inputs_of(model, work, index);
    int x_len = place->width;
    Real error = miss - dot(rule, x, 0, x_len);
    Real days = membership * R(bank->rules) / R(model->per_day);
    /* an hour weighs 1 at any step */
    Real weight = membership / R(model->per_hour) * robust_weight(rule, x_len, error, days);
    rls_learn(rule, x, x_len, error, weight, R(1) - days / R(bank->memory_days), R(bank->ridge) * R(1), work->gain,
            model->widest);
}

/* Call this after `predict_banks` for the same slot. */
static void learn_banks(const Model *model, State *state, Work *work, const Moment *now, Real load) {
    for (int index = 0; index < model->bank_count; index++) {
        const Bank *bank = &model->banks[index];
        if (bank->inputs == INPUTS_SIGNALS) {
            learn_fitted(model, state, work, now, index, load);
        } else if (bank->update == UPDATE_RLS) {
            Real base = bank->parent >= 0 ? work->outputs[bank->parent] : usual_load(model, state, now->of_day);
            Firing firing = fire(model, bank, now->of_day);
            Real miss = (load - base) / state->level->scale;
            learn_rule(model, state, work, index, firing.first, R(1) - firing.share, miss);
            learn_rule(model, state, work, index, firing.second, firing.share, miss);
        }
    }
}

#endif
