/* Generated from kernels/core/weather.py. Do not edit. */
/* Inputs that are known ahead are kept in a ring. Where the weather is missing from it, the usual stands in. */
#ifndef FC_CORE_WEATHER_H
#define FC_CORE_WEATHER_H

#include "../codes.h"
#include "../layout.h"

/* The bounds are in °C, W/m², m/s, % and mm/h. A value outside them is a fault or another unit, and is left out. */
static const Real LOWEST[] = {R(-90), R(-50), R(0), R(0), R(0)};
static const Real HIGHEST[] = {R(65), R(1600), R(115), R(110), R(400)};
/* Unusual weather lasts this long beyond the end of its forecast. Sunshine and rain say little of the next hours. */
static const Real ANOMALY_HOURS[] = {R(36), R(0.5), R(8), R(12), R(0.5)};
/* the time constants of a building's air and of its walls */
#define QUICK_HOURS R(2.5)
#define SLOW_HOURS R(20)

/* Return the rate of an exponential mean with that time constant: 1 - exp(-step / hours), in Padé's form. */
static inline Real rate_for(const Model *model, Real hours) {
    return R(model->site.step) / (hours * R(HOUR) + R(0.5) * R(model->site.step));
}

static void store_inputs(const Model *model, State *state, int64_t slot, const Real *values) {
    if (!(0 <= slot - state->clock->next && slot - state->clock->next < model->shape.days_ahead * model->per_day)) {
        return;
    }
    for (int i = 0; i < model->input_count; i++) {
        int kind = model->inputs[i].kind;
        bool possible = 0;
        if (kind >= WEATHER_KINDS) {
            possible = ABS(values[i]) < LARGEST_LOAD;
        } else {
            possible = model->weather_columns[kind] >= 0 && (LOWEST[kind] <= values[i] && values[i] <= HIGHEST[kind]);
        }
        if (possible) {
            state->inputs[floor_mod_long(slot, model->ring) * model->input_count + i] = values[i];
        }
    }
}

/* Return the input that lies `slots` from the index `at` of the ring, less than a day either way. */
static inline Real input_near(const Model *model, State *state, int at, int slots, int column, Real otherwise) {
    at += slots;
    Real value = state->inputs[(at + model->ring * ((at < 0) - (at >= model->ring))) * model->input_count + column];
    return isnan(value) ? otherwise : value;
}

static bool is_any_known(const Model *model, State *state, int64_t slot) {
    int known = 0;
    for (int kind = 0; kind < WEATHER_KINDS; kind++) {
        int column = model->weather_columns[kind];
        known += column >= 0 && !isnan(state->inputs[floor_mod_long(slot, model->ring) * model->input_count + column]);
    }
    return known > 0;
}

/* Fill `weather` for a slot; return the share of the site's weather that is not known for it.
 *
 * Weather that has never been given does not count as missing, since a cold bundle has room for every kind. */
static inline Real weather_at(const Model *model, State *state, int64_t slot, int of_day, Real *weather) {
    int at = floor_mod_long(slot, model->ring);
    int inputs = 0;
    int unknown = 0;
    for (int kind = 0; kind < WEATHER_KINDS; kind++) {
        int column = model->weather_columns[kind];
        weather[kind] = NEUTRAL_WEATHER[kind];
        if (column < 0) {
            continue;
        }
        Real known = state->inputs[at * model->input_count + column];
        Real usual = state->usual[of_day * model->usual_width + (USUAL_INPUTS + column)];
        if (!isnan(known) || !isnan(usual)) {
            weather[kind] = isnan(known) ? usual : known;
            inputs += 1;
            unknown += isnan(known);
        }
    }
    return unknown ? R(unknown) / R(inputs) : R(0);
}

/* Where the weather runs out within a forecast, let its last distance from the usual die away slowly. */
static inline void carry_anomalies(const Model *model, State *state, Work *work, int64_t slot, int of_day) {
    int at = floor_mod_long(slot, model->ring);
    for (int kind = 0; kind < WEATHER_KINDS; kind++) {
        int column = model->weather_columns[kind];
        if (column < 0 || isnan(state->usual[of_day * model->usual_width + (USUAL_INPUTS + column)])) {
            continue;
        }
        if (isnan(state->inputs[at * model->input_count + column])) {
            work->anomalies[kind] *= R(1) - min_real(rate_for(model, ANOMALY_HOURS[kind]), R(1));
            work->weather[kind] = max_real(work->weather[kind] + work->anomalies[kind], LOWEST[kind]);
        } else {
            work->anomalies[kind] = work->weather[kind] - state->usual[of_day * model->usual_width +
                    (USUAL_INPUTS + column)];
        }
    }
}

static inline void smooth_weather(const Model *model, Real *smoothed, const Real *weather) {
    Real quick = rate_for(model, QUICK_HOURS);
    Real slow = rate_for(model, SLOW_HOURS);
    smoothed[TEMPERATURE_HOURS] += quick * (weather[TEMPERATURE] - smoothed[TEMPERATURE_HOURS]);
    smoothed[TEMPERATURE_DAY] += slow * (weather[TEMPERATURE] - smoothed[TEMPERATURE_DAY]);
    smoothed[RADIATION_HOURS] += quick * (weather[RADIATION] - smoothed[RADIATION_HOURS]);
    smoothed[WIND_HOURS] += quick * (weather[WIND] - smoothed[WIND_HOURS]);
}

/* Let a slot's inputs count towards the usual, and free the ring's oldest place for the days ahead. */
static void advance_inputs(const Model *model, State *state, int64_t slot, int of_day) {
    const Real *known = state->inputs + floor_mod_long(slot, model->ring) * model->input_count;
    Real *usual = state->usual + (of_day * model->usual_width + USUAL_INPUTS);
    Real *freed = state->inputs + floor_mod_long(slot + model->shape.days_ahead * model->per_day, model->ring) *
            model->input_count;
    for (int i = 0; i < model->input_count; i++) {
        if (isnan(usual[i])) {
            usual[i] = known[i];
        } else if (!isnan(known[i])) {
            usual[i] += USUAL_WEATHER_RATE * (known[i] - usual[i]);
        }
        freed[i] = MISSING;
    }
}

#endif
