/* Generated from kernels/effects/snow.py. Do not edit. */
/* With snow on the panels, or a solar plant that is switched off, the sun shines and its yield does not come.
 *
 *     load = base load + loss × yield
 *
 * The yield is what the first bank puts down to radiation. So the base load keeps its sun, and has it back when the snow
 * has gone. A weather forecast can be as wrong for a day, so other days are forecast with a loss only after two. */
#ifndef FC_EFFECTS_SNOW_H
#define FC_EFFECTS_SNOW_H

#include "../codes.h"
#include "../core/calendar.h"
#include "../core/history.h"
#include "../core/rls.h"
#include "../layout.h"
#include "../model/banks.h"

#define PLAIN_YIELD R(5) /* usual errors; above this, a day's yield so far can be told from none */
/* measured losses. The yield is itself an estimate. */
#define COVERED R(0.7)
#define UNCOVERED R(0.5)
#define MOST_LOSS R(1.5)
#define LASTING_DAYS R(2)

/* Return the solar yield in the load's unit, for the slot whose causes are in `work`. */
static Real solar_yield(const Model *model, State *state, Work *work, const Moment *now) {
    if (!model->mixes || model->weather_columns[RADIATION] < 0 || model->banks[0].inputs != INPUTS_CAUSES) {
        return R(0);
    }
    int first = CALENDAR_CAUSES + WEATHER_CAUSES[TEMPERATURE] * ((model->site.weather >> TEMPERATURE) & 1);
    const Real *theta = rule_of(state, &model->places[0], fire(model, &model->banks[0], now->of_day).first);
    return max_real(-state->level->scale * dot(theta, work->causes, first, first + WEATHER_CAUSES[RADIATION]), R(0));
}

/* Return what the loss adds to a slot's forecast. */
static Real lost_yield(const Model *model, State *state, Work *work, const Moment *now) {
    const Snow *snow = state->snow;
    bool is_seen_today = now->day == state->clock->day && snow->expected > R(0);
    return is_seen_today || snow->days >= LASTING_DAYS ? snow->loss * solar_yield(model, state, work, now) : R(0);
}

/* Update today's loss with a reading that lay `missed` above its forecast. Return the load that the loss adds. */
static Real learn_snow(const Model *model, State *state, Work *work, const Moment *now, Real missed) {
    Snow *snow = state->snow;
    Real expected = solar_yield(model, state, work, now);
    Real error = state->level->scale * usual_error(model, state, now->of_day);
    if (expected > error) {
        snow->expected += expected;
        snow->missed += min_real(max_real(missed, -expected), R(2) * expected);
        snow->errors += error;
        if (snow->expected > PLAIN_YIELD * snow->errors) {
            Real loss = snow->missed / snow->expected;
            snow->loss = (snow->loss != 0 ? UNCOVERED : COVERED) < loss && loss < MOST_LOSS ? loss : R(0);
        }
    }
    return snow->loss * expected;
}

static void end_snow_day(State *state) {
    Snow *snow = state->snow;
    snow->days = snow->loss != 0 ? min_real(snow->days + R(1), LASTING_DAYS) : R(0);
    snow->expected = R(0);
    snow->missed = R(0);
    snow->errors = R(0);
}

#endif
