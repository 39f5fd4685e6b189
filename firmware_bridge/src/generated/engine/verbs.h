/* Generated from kernels/engine/verbs.py. Do not edit. */
/* The engine has three verbs: set_inputs, observe and forecast. Time is counted in slots since 1970. */
#ifndef FC_ENGINE_VERBS_H
#define FC_ENGINE_VERBS_H

#include "../codes.h"
#include "../core/calendar.h"
#include "../core/history.h"
#include "../core/weather.h"
#include "../effects/snow.h"
#include "forecast.h"
#include "reading.h"
#include "../layout.h"
#include "../model/rhythm.h"
#include "../screening/steps.h"
#include "../uncertainty/far.h"
#include "../uncertainty/peaks.h"
#include "../uncertainty/sides.h"

#define LARGEST_PLAUSIBLE R(50) /* magnitudes; a base load beyond this comes from a bank gone wrong */

/* Make that slot the next, and its local day the history's today. */
static void move_clock(const Model *model, State *state, Work *work, int64_t slot) {
    int64_t day = floor_div_long(local_slot(model, slot), model->per_day);
    state->clock->next = slot;
    if (day > state->clock->day) {
        drop_oldest(model, state->history, model->columns, (day - state->clock->day) * model->per_day);
        state->clock->day = day;
        learn_peak_bias(model, state);
        survey_sides(model, state, work);
        end_snow_day(state);
    }
}

static void observe_next(Model *model, State *state, Work *work, Real load) {
    Moment now = moment_of(model, state, state->clock->next, 0);
    int condition = CONDITION_MISSING;
    if (!(isnan(load) && has_lapsed(model, state))) {
        condition = take_reading(model, state, work, &now, load);
    } else if (is_any_known(model, state, now.slot)) {
        weather_at(model, state, now.slot, now.of_day, work->weather);
        smooth_weather(model, state->smoothed, work->weather);
    }
    if (condition == CONDITION_OK && !has_open_step(state)) {
        watch_sides(model, state, load);
    }
    note_residual(model, state, now.slot, condition == CONDITION_OK);
    learn_far(model, state, &now, MISSING);
    advance_inputs(model, state, now.slot, now.of_day);
    state->clock->condition = condition;
    move_clock(model, state, work, now.slot + 1);
}

/* Store a slot's inputs. NaN leaves a value as it was. A cold state starts at the first slot that it is given. */
static void set_inputs(const Model *model, State *state, Work *work, int64_t slot, const Real *values) {
    if (state->clock->next == NEVER) {
        move_clock(model, state, work, slot);
    }
    store_inputs(model, state, slot, values);
}

/* Take in the reading of the next slot or of a later one. NaN is a missing reading. */
static void observe(Model *model, State *state, Work *work, int64_t slot, Real load) {
    /* Slots without readings change nothing once the history has lapsed and the inputs have run out. */
    for (int64_t _ = 0, __end = state->clock->next == NEVER ? 0 :
            min_long(slot - state->clock->next, (LAPSE_DAYS + 1) * model->per_day); _ < __end; _++) {
        observe_next(model, state, work, MISSING);
    }
    if (slot != state->clock->next) {
        move_clock(model, state, work, slot);
    }
    observe_next(model, state, work, ABS(load) < LARGEST_LOAD ? load : MISSING);
}

/* Fill the work space from the next slot on, and return its Fallback. The state is only read. */
static int forecast(Model *model, State *state, Work *work, int slots) {
    const Clock *clock = state->clock;
    const Level *level = state->level;
    bool is_plausible = forecast_by_banks(model, state, work, slots) < LARGEST_PLAUSIBLE *
            (level->magnitude + level->scale);
    bool lacks_inputs = false;
    bool informed = false;
    for (int ahead = 0; ahead < slots; ahead++) {
        lacks_inputs = lacks_inputs || work->unknown_weather[ahead] > R(0) || work->unknown_inputs[ahead] > R(0);
        informed = informed || !has_lapsed(model, state) || is_any_known(model, state, clock->next + ahead);
    }
    /* With weather the banks can still correct an old usual day; and a cold bundle has no profile. */
    if (!is_plausible || clock->good_until == NEVER || (!informed && R(model->site.profile_error) > R(0))) {
        forecast_by_profile(model, state, work, slots);
        return FALLBACK_PROFILE;
    }
    if (clock->next - clock->good_until > STALE_HOURS * model->per_hour) {
        return FALLBACK_NO_READINGS;
    }
    return lacks_inputs ? FALLBACK_NO_WEATHER : FALLBACK_NONE;
}

#endif
