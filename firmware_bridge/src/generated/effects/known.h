/* Generated from kernels/effects/known.py. Do not edit. */
/* Learn the effect of inputs that are known ahead beside the weather, such as a price, a plan or a direction.
 *
 *     load = base load + sum over the inputs of  trust x' theta
 *
 * One rule for the whole day learns theta, in the load's unit. Its effect is taken out of each reading before anything
 * else learns from it, so yesterday's plan does not show in today's forecast. An input is trusted once it has foretold
 * errors better than chance would, so one that says nothing costs nothing. */
#ifndef FC_EFFECTS_KNOWN_H
#define FC_EFFECTS_KNOWN_H

#include "../codes.h"
#include "../core/calendar.h"
#include "../core/history.h"
#include "../core/rls.h"
#include "../core/weather.h"
#include "../layout.h"

#define RESPONSE_HOURS 3 /* a response may come this long before or after its cause */
#define BUSIEST R(3) /* magnitudes; the profile's height counts up to here */
#define STRONG_WIND R(8) /* m/s; a direction matters as the wind does, and no more beyond this */
#define KNOWN_MEMORY_DAYS R(400)
#define ERROR_HOURS R(1.5) /* the time constant of the base load's error */
#define EFFECT_HOURS R(672) /* the memory of each input's mean effect: four weeks */
/* standard errors of the evidence, between which the trust goes from 0 to 1 */
#define DOUBTFUL R(2)
#define CONVINCING R(3.5)
#define CHANCE_HOURS R(24) /* an error may agree with an input by chance for this long */
#define LARGEST_EVIDENCE R(3) /* usual errors, beyond twice the effect foretold */
/* the rows of `state.known_last`; the second has the error, and 1 if it is fresh */
#define LAST_UNUSUAL 0
#define LAST_ERROR 1

static inline int width_of(const Model *model, int column) {
    return model->inputs[column].kind == KIND_ANGLE ? ANGLE_INPUTS : AMOUNT_INPUTS;
}

/* Return the input `hours` away, in its scale from its centre. Where that is unknown, the slot's own stands in. */
static inline Real amount_near(const Model *model, State *state, int at, int hours, int column) {
    const Input *given = &model->inputs[column];
    Real value = input_near(model, state, at, hours * model->per_hour, column, state->inputs[at * model->input_count +
            column]);
    return min_real(max_real((value - R(given->centre)) / R(given->scale), R(given->lowest)), R(given->highest));
}

/* Fill x for a line that bends at the centre and above it, may grow with the load, and may lead or lag. */
static void amount_inputs(const Model *model, State *state, const Moment *now, int column, Real *x) {
    const Input *given = &model->inputs[column];
    int at = floor_mod_long(now->slot, model->ring);
    const Level *level = state->level;
    Real profile = ABS(R(model->profile[weekday(now->day) * model->per_day + now->of_day]));
    Real busy = R(model->site.profile_error) > R(0) ? min_real(profile / max_real(level->magnitude, level->scale),
            BUSIEST) - R(1) : R(0);
    x[0] = amount_near(model, state, at, 0, column);
    x[1] = max_real(-x[0], R(0)) / R(given->low);
    x[2] = max_real(x[0] - R(given->bend), R(0));
    x[3] = busy * x[0];
    x[4] = busy * x[1];
    for (int hours = 1; hours < RESPONSE_HOURS + 1; hours++) {
        x[3 + 2 * hours] = amount_near(model, state, at, -hours, column) - x[0];
        x[4 + 2 * hours] = amount_near(model, state, at, hours, column) - x[0];
    }
}

/* Fill x with the angle's first two harmonics, scaled by the wind if the site has that, and the first unscaled. */
static void angle_inputs(const Model *model, State *state, const Moment *now, int column, Real *x) {
    int at = floor_mod_long(now->slot, model->ring);
    Real strength = R(1);
    if (model->weather_columns[WIND] >= 0) {
        Real wind = input_near(model, state, at, 0, model->weather_columns[WIND], STRONG_WIND) / STRONG_WIND;
        strength = R(3) * wind * wind * wind / (wind * wind * wind + R(1));
    }
    Real angle = state->inputs[at * model->input_count + column] * (PI / R(180));
    Real sine = SIN(angle);
    Real cosine = COS(angle);
    x[0] = strength * sine;
    x[1] = strength * cosine;
    x[2] = strength * R(2) * sine * cosine;
    x[3] = strength * (cosine * cosine - sine * sine);
    x[4] = sine;
    x[5] = cosine;
}

/* Fill x for a slot. An input that is missing gets what is usual at that time, and its bit in the result. */
static int known_inputs(const Model *model, State *state, Work *work, const Moment *now) {
    int first = 0;
    int missing = 0;
    for (int number = 0; number < model->known_count; number++) {
        int column = model->input_count - model->known_count + number;
        Real *x = work->known + first;
        int width = width_of(model, column);
        if (isnan(state->inputs[floor_mod_long(now->slot, model->ring) * model->input_count + column])) {
            missing |= 1 << number;
            for (int i = 0; i < width; i++) {
                x[i] = state->known_usual[now->of_day * model->known_width + (first + i)];
            }
        } else if (model->inputs[column].kind == KIND_ANGLE) {
            angle_inputs(model, state, now, column, x);
        } else {
            amount_inputs(model, state, now, column, x);
        }
        first += width;
    }
    return missing;
}

/* Return a trust from 0 to 1, by the t statistic of the error e on the effect f:  sum(f e) / sqrt(variance). */
static inline Real trust_in(State *state, int number) {
    const Real *merits = state->known_merits + number * KNOWN_MERITS;
    Real variance = max_real(merits[SQUARED_EFFECT], merits[CHANCE_VARIANCE]);
    Real evidence = variance > R(0) ? merits[AGREEMENT] / SQRT(variance) : R(0);
    return min_real(max_real((evidence - DOUBTFUL) / (CONVINCING - DOUBTFUL), R(0)), R(1));
}

/* Add up the inputs' effects, after `known_inputs`. For a forecast's slot `ahead`, note each one's part too. */
static Real known_effect(const Model *model, State *state, Work *work, int ahead) {
    int first = 0;
    Real total = R(0);
    for (int number = 0; number < model->known_count; number++) {
        int end = first + width_of(model, model->input_count - model->known_count + number);
        Real part = trust_in(state, number) * dot(state->known, work->known, first, end);
        if (0 <= ahead && ahead < model->detailed) {
            work->known_parts[ahead * model->known_count + number] = part;
        }
        first = end;
        total = total + part;
    }
    return total;
}

/* Return the variance that the missing inputs would have explained, in scales². */
static Real missing_variance(const Model *model, State *state, int missing) {
    Real variance = R(0);
    for (int number = 0; number < model->known_count; number++) {
        Real size = state->known_merits[number * KNOWN_MERITS + EFFECT_SIZE] / state->level->scale;
        variance += ((missing >> number) & 1) != 0 ? size * size : R(0);
    }
    return variance;
}

/* Return the base load's share of a surprise, by its variance against that of the inputs that are missing.
 *
 * An input that stays away is forgotten, and what it does becomes part of the base load. */
static Real base_share_of(const Model *model, State *state, const Moment *now, Real surprise, int missing) {
    Real error = usual_error(model, state, now->of_day);
    Real share = error * error / (error * error + missing_variance(model, state, missing));
    for (int number = 0; number < model->known_count; number++) {
        state->known_merits[number * KNOWN_MERITS + EFFECT_SIZE] *= R(1) - rate_for(model, EFFECT_HOURS) *
                R((missing >> number) & 1);
    }
    return share * surprise;
}

/* Tell whether an amount lies far from its centre in this slot, and so may be behind a surprise. */
static bool is_planned(const Model *model, State *state, const Moment *now) {
    for (int column = model->input_count - model->known_count; column < model->input_count; column++) {
        if (model->inputs[column].kind == KIND_AMOUNT && ABS(amount_near(model, state,
                floor_mod_long(now->slot, model->ring), 0, column)) > R(1)) {
            return true;
        }
    }
    return false;
}

/* Tell whether a known input may explain a surprise, by being far from its centre or by being missing. */
static bool may_be_planned(const Model *model, State *state, const Moment *now, int missing) {
    return is_planned(model, state, now) || missing_variance(model, state, missing) >
            squared(state->level->error_month);
}

/* Return the part of the inputs' effect that a forecast leaves out because it is not trusted yet. */
static Real withheld(const Model *model, State *state, const Real *unusual) {
    int first = 0;
    Real total = R(0);
    for (int number = 0; number < model->known_count; number++) {
        int end = first + width_of(model, model->input_count - model->known_count + number);
        int value_1 = end;
        Real value_2 = total + (R(1) - trust_in(state, number)) * dot(state->known, unusual, first, end);
        first = value_1;
        total = value_2;
    }
    return total;
}

/* Test each input's effect, before the rule learns. `error` is the usual error, in the load's unit. */
static void update_merits(const Model *model, State *state, const Real *change, Real surprise, Real error,
        int missing) {
    int first = 0;
    Real keep = R(1) - R(1) / (R(model->per_day) * KNOWN_MEMORY_DAYS);
    Real lasting = R(1) - rate_for(model, CHANCE_HOURS);
    for (int number = 0; number < model->known_count; number++) {
        int end = first + width_of(model, model->input_count - model->known_count + number);
        Real *merits = state->known_merits + number * KNOWN_MERITS;
        if (!(((missing >> number) & 1) != 0)) {
            Real predicted = dot(state->known, change, first, end) / error;
            Real reach = LARGEST_EVIDENCE + R(2) * ABS(predicted);
            Real observed = min_real(max_real(predicted + surprise / error, -reach), reach);
            merits[AGREEMENT] = keep * merits[AGREEMENT] + predicted * observed / R(model->per_hour);
            merits[SQUARED_EFFECT] = keep * merits[SQUARED_EFFECT] + predicted * predicted / R(model->per_hour);
            /* Its variance is sum(f²) if errors are independent. Where they last, it is that of Newey and West (1987). */
            Real chance = predicted * (observed - predicted) / R(model->per_hour);
            Real recent = merits[RECENT_CHANCE] * lasting;
            merits[CHANCE_VARIANCE] = keep * merits[CHANCE_VARIANCE] + chance * (chance + R(2) * recent);
            merits[RECENT_CHANCE] = recent + chance;
            Real size = trust_in(state, number) * ABS(dot(state->known, state->known_last + LAST_UNUSUAL *
                    model->known_width, first, end));
            merits[EFFECT_SIZE] += rate_for(model, EFFECT_HOURS) * (size - merits[EFFECT_SIZE]);
        }
        first = end;
    }
}

/* Call this after `known_inputs`. `error` is what the base load's forecast and the effect together missed. */
static void learn_known(const Model *model, State *state, Work *work, const Moment *now, Real error, int missing) {
    const Real *x = work->known;
    int x_len = model->known_width;
    Real *change = work->known + model->known_width;
    int change_len = model->known_width;
    Real *usual = state->known_usual + now->of_day * model->known_width;
    Real scale = state->level->scale;
    Real *unusual = state->known_last + LAST_UNUSUAL * model->known_width;
    Real *last = state->known_last + LAST_ERROR * model->known_width;
    Real days = state->usual[now->of_day * model->usual_width + USUAL_DAYS];
    /* What is the same each day is in the usual load already, so only u = x - usual x can teach. And the base load's
     * error lasts for hours, so the rule learns from changes:  e - rho e_last  on  u - rho u_last   (Cochrane-Orcutt) */
    Real rho = state->clock->good_until == now->slot && last[1] != 0 ? R(1) - rate_for(model, ERROR_HOURS) : R(0);
    for (int i = 0; i < model->known_width; i++) {
        change[i] = x[i] - usual[i] - rho * unusual[i];
        unusual[i] = x[i] - usual[i];
        usual[i] += (x[i] - usual[i]) / min_real(max_real(days, R(0)) + R(1), USUAL_DAYS_KEPT);
    }
    error -= withheld(model, state, unusual);
    Real before = dot(state->known, unusual, 0, x_len);
    Real surprise = error - rho * last[0];
    bool teaches = days > R(0) && missing != (1 << model->known_count) - 1;
    if (teaches) {
        update_merits(model, state, change, surprise, scale * usual_error(model, state, now->of_day), missing);
        Real weight = robust_weight(state->known, x_len, surprise / scale, R(1) / R(model->per_day)) /
                R(model->per_hour);
        Real keep = R(1) - R(1) / (R(model->per_day) * KNOWN_MEMORY_DAYS);
        rls_learn(state->known, change, change_len, surprise, weight, keep, KNOWN_RIDGE, work->gain, model->widest);
    }
    last[0] = error + before - dot(state->known, unusual, 0, x_len);
    last[1] = R(teaches);
}

#endif
