/* Generated from kernels/model/mixer.py. Do not edit. */
/* The mixer corrects the banks' consensus from their disagreement and from the latest residuals.
 *
 *     forecast = consensus + scale x' (shared[band] + sum_o mu_o own[o, group])
 *
 * It has two layers on the same inputs. One rule for each band of leads is shared by all origins and forgets within
 * weeks; on top of it, one for each practice hour o and group of leads learns what is peculiar to that time of day. */
#ifndef FC_MODEL_MIXER_H
#define FC_MODEL_MIXER_H

#include "../codes.h"
#include "../core/rls.h"
#include "../layout.h"

#define SHARED_MEMORY_DAYS R(25)
#define OWN_MEMORY_DAYS R(300)
/* small, since the last load may lie several scales from the forecast for other hours */
#define LAST_LOAD_WEIGHT R(0.3)
#define SMOOTHING_HOURS 2 /* the mixer looks this far either side of a slot */
/* These inputs come first. Those of the banks follow, and then the cycle and the wider smoothing. */
#define LAST_RESIDUAL_INPUT 0
#define HOURS_RESIDUAL_INPUT 1
#define LAST_LOAD_INPUT 2
#define SMOOTHING_INPUT 3
#define SIMILAR_INPUT 4
#define BANK_INPUTS 5

/* These two practice hours lie either side of a local hour. */
typedef struct {
    int earlier;
    int later;
    Real share; /* the later one's membership */
} Shares;

/* Return how far the consensus lies below the mean of its neighbours. */
static inline Real smoothing(Work *work, int ahead, int slots, int reach) {
    if (!(reach <= ahead && ahead < slots - reach)) {
        return R(0);
    }
    return R(0.5) * (work->consensus[ahead - reach] + work->consensus[ahead + reach]) - work->consensus[ahead];
}

/* Fill all inputs but those of the similar days and the cycle, for slot `ahead` of a walk of `slots`. */
static inline void mixer_inputs(const Model *model, State *state, Work *work, int ahead, int slots, Real *x) {
    const Level *level = state->level;
    Real consensus = work->consensus[ahead];
    Real per_scale = R(1) / state->level->scale;
    int hour = model->per_hour;
    x[LAST_RESIDUAL_INPUT] = level->residual_last;
    x[HOURS_RESIDUAL_INPUT] = level->residual_hours;
    x[LAST_LOAD_INPUT] = LAST_LOAD_WEIGHT * (level->last_load - consensus) * per_scale;
    x[SMOOTHING_INPUT] = smoothing(work, ahead, slots, max_int(floor_div(hour, 2), 1)) * per_scale;
    for (int bank = 0; bank < model->bank_count; bank++) {
        x[BANK_INPUTS + bank] = (work->walked[bank * model->horizon + ahead] - consensus) * per_scale;
    }
    Real wider = smoothing(work, ahead, slots, hour) + smoothing(work, ahead, slots, SMOOTHING_HOURS * hour);
    x[model->mixer_width - 1] = R(0.5) * wider * per_scale;
}

/* Fade the inputs out once the readings are older than the practice's horizon, since no rule has seen that. */
static void fade_readings(const Model *model, Real *x, Real days_overdue) {
    Real fade = EXP(-days_overdue);
    for (int i = 0; i < model->mixer_width; i++) {
        bool from_readings = i <= LAST_LOAD_INPUT || i == BANK_INPUTS + model->bank_count;
        x[i] *= from_readings ? fade : R(0.5) + R(0.5) * fade;
    }
}

static Shares origin_shares(const Model *model, Real hour) {
    const int32_t *hours = model->practice_hours;
    int earlier = model->origins - 1;
    for (int i = 0; i < model->origins; i++) {
        if (R(hours[i]) <= hour) {
            earlier = i;
        }
    }
    int later = earlier + 1 < model->origins ? earlier + 1 : 0;
    Real since = hour - R(hours[earlier]);
    int apart = floor_mod(hours[later] - hours[earlier] + 23, 24) + 1;
    return (Shares){earlier, later, (since < R(0) ? since + R(24) : since) / R(apart)};
}

/* Fill theta with the coefficients for that origin and lead. */
static inline void blend_rules(const Model *model, State *state, const Shares *at, int lead, Real *theta) {
    int group = model->lead_groups[lead];
    const Real *shared = state->shared_mixer + model->lead_bands[lead] * model->mixer_rule;
    const Real *earlier = state->mixer + (at->earlier * model->groups + group) * model->own_mixer_rule;
    const Real *later = state->mixer + (at->later * model->groups + group) * model->own_mixer_rule;
    INDEPENDENT for (int i = 0; i < model->mixer_width; i++) {
        theta[i] = shared[i] + (R(1) - at->share) * earlier[i] + at->share * later[i];
    }
}

/* Count the rows of a practice forecast that go to the same rule as this lead. */
static int leads_alike(const int32_t *table, int lead) {
    int count = 0;
    for (int i = 0; i < LEADS; i++) {
        count += table[i] == table[lead];
    }
    return count;
}

static void learn_mixer(const Model *model, State *state, int origin, int lead, const Real *row, Real load, Real *gain,
        int gain_width) {
    const Real *x = row + MIXER_COLUMNS;
    int x_len = model->pending_width - MIXER_COLUMNS;
    Real *shared = state->shared_mixer + model->lead_bands[lead] * model->mixer_rule;
    Real *own = state->mixer + (origin * model->groups + model->lead_groups[lead]) * model->own_mixer_rule;
    Real error = (load - row[CONSENSUS]) / state->level->scale - dot(shared, x, 0, x_len);

    /* Neighbouring hours of one forecast say much the same, so n of them weigh as the root of n. */
    if (!model->shape.fixed_mixer) {
        int alike = leads_alike(model->lead_groups, lead);
        Real own_error = error - dot(own, x, 0, x_len);
        Real days = R(1) / R(alike);
        Real weight = robust_weight(own, x_len, own_error, days) / SQRT(R(alike));
        rls_learn(own, x, x_len, own_error, weight, R(1) - days / OWN_MEMORY_DAYS, MIXER_RIDGE, gain, gain_width);
    }

    int alike = leads_alike(model->lead_bands, lead);
    Real days = R(1) / R(alike * model->origins);
    Real weight = robust_weight(shared, x_len, error, days) / SQRT(R(alike));
    rls_learn(shared, x, x_len, error, weight, R(1) - days / SHARED_MEMORY_DAYS, SHARED_MIXER_RIDGE, gain, gain_width);
}

#endif
