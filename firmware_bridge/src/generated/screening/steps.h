/* Generated from kernels/screening/steps.py. Do not edit. */
/* The load makes a step when a feeder is switched over, or when a large customer comes or goes.
 *
 *     load after the step = load + add + share load
 *
 * A step opens when the load leaps away from its forecast as it has not done before. While it is open, its line is fitted
 * to each reading and added to the forecast, and nothing else learns. If the load comes back, the step leaves no trace.
 * If it lasts, the past is restated by that line. */
#ifndef FC_SCREENING_STEPS_H
#define FC_SCREENING_STEPS_H

#include "../codes.h"
#include "../core/calendar.h"
#include "../core/history.h"
#include "../layout.h"
#include "precedents.h"
#include "step_fit.h"

/* A leap is the change of the residual over two slots, since a switching may fall within one. */
/* usual leaps that open a step; fewer for a large one, or the way back from the last */
#define LEAP R(7)
#define LEAP_BACK R(4.5)
#define FESTIVE_LEAP R(2) /* times as many, since a holiday's morning can look like a step */
#define OWN_LEAP R(0.4) /* the least share of a leap that the load itself must make, and not its forecast */
/* magnitudes: the least that opens one, and the least that keeps it open */
#define SMALLEST_STEP R(0.07)
#define FADED R(0.045)
#define FEWEST_DAYS 8 /* days of readings; until then a leap may be part of the site's weekly pattern */
/* the load is back when it is within this share of the step, and this many usual errors */
#define GONE R(0.4)
#define GONE_ERRORS R(5)
#define FURTHER_STEP R(0.2) /* a leap of this share of the step begins its fit anew */
/* a weekly step comes within this long of its time, which allows for a change of the clocks */
#define SAME_TIME_HOURS R(1.5)
#define FADE_HOURS R(8) /* the error from before the step dies away in this time */

/* A switching leaves between these shares of the load. Anything else may be a car, a trip or the nature of the site. */
#define LEAST_SWITCHED R(0.25)
#define MOST_SWITCHED R(4)
#define ERRATIC R(0.15) /* magnitudes: a usual error from which a site's leaps are not taken for switchings */
/* A step is believed after these hours. A timer that is an hour late must not pass for a small switching. */
#define SWITCHED_HOURS R(2)
#define OTHER_HOURS R(15)
#define OUTAGE_HOURS R(30)
/* magnitudes, and hours */
#define LARGE_STEP R(0.25)
#define LARGE_STEP_HOURS R(1)
/* usual errors that a large step must also pass to open early; the sun on solar panels does less */
#define LARGE_ERRORS R(7)
/* It has lasted after these hours, since its last leap or in all. A works that has shut down will be back. */
#define LASTING_HOURS R(30)
#define MOST_OPEN_HOURS R(72)
#define SHUTDOWN_HOURS R(336)
/* A step adds these shares of itself to the error: while it is not believed, and at first when it is. */
/* after those hours the second has halved */
#define DOUBTED_ERROR R(0.25)
#define YOUNG_ERROR R(0.16)
#define YOUNG_HOURS R(6)
#define TURNED R(0.05) /* the flow has reversed if it is this share of the expected load beyond zero */

/* A step or an event has this effect on a slot's forecast. */
typedef struct {
    Real change;
    Real kept; /* the share of the usual load's ups and downs that remains */
    Real error; /* the error to expect, in the load's unit */
    bool may_turn; /* whether it may take the load through zero, where the site has never been */
} Effect;

static inline bool has_open_step(State *state) {
    return state->clock->step_since != NEVER;
}

static bool is_outage(State *state) {
    return has_open_step(state) && state->step->share == -R(1);
}

static bool is_shut_down(State *state) {
    const Open_Step *step = state->step;
    return ABS(step->expected + step->change) < LEAST_SWITCHED * min_real(ABS(step->expected), state->level->magnitude);
}

static bool is_erratic(State *state) {
    return state->level->scale * state->level->error_month > ERRATIC * state->level->magnitude;
}

/* Tell whether the open step has the size of a switching. */
static bool is_switching(State *state) {
    bool is_huge = ABS(state->step->change) > (MOST_SWITCHED - R(1)) *
            max_real(ABS(state->step->expected), state->level->magnitude);
    return !(is_outage(state) || is_shut_down(state) || is_huge || is_erratic(state));
}

static bool is_believed(const Model *model, State *state) {
    const Open_Step *step = state->step;
    Real hours = is_outage(state) ? OUTAGE_HOURS : OTHER_HOURS;
    if (is_switching(state)) {
        hours = ABS(step->change) > LARGE_STEP * state->level->magnitude ? LARGE_STEP_HOURS : SWITCHED_HOURS;
    }
    if (!(is_outage(state) || is_erratic(state)) && way_back(state, step->expected, step->change) >= 0) {
        return true;
    }
    return step->readings >= max_real(hours * R(model->per_hour), R(2));
}

static bool has_lasted(const Model *model, State *state) {
    Real hours = state->step->readings / R(model->per_hour);
    if (is_shut_down(state)) {
        return hours >= SHUTDOWN_HOURS;
    }
    return hours >= MOST_OPEN_HOURS || state->step->fitted_hours >= LASTING_HOURS;
}

/* Return the open step's effect on a forecast. Until it is believed, it is expected to go on only briefly. */
static Effect step_effect(const Model *model, State *state, Real load, int ahead) {
    const Open_Step *step = state->step;
    Real change = step->add + step->share * load;
    bool is_near = step->readings >= R(2) && ahead < BRIEF_HOURS * model->per_hour && !is_outage(state);
    if (!(is_near || step->is_believed != 0)) {
        return (Effect){R(0), R(1), is_switching(state) ? DOUBTED_ERROR * ABS(change) : R(0), false};
    }
    Real error = YOUNG_ERROR * ABS(change) / (R(1) + step->readings / (YOUNG_HOURS * R(model->per_hour)));
    bool has_turned = (step->expected + step->change) * step->expected < -TURNED * step->expected * step->expected;
    return (Effect){change, R(1) + step->share, error, has_turned};
}

/* Keep the first row of the latest steps up to date with the open one, so that the site can name it. */
static void list_step(State *state, int64_t since) {
    const Open_Step *step = state->step;
    Listed_Step *first = &state->steps[0];
    for (int row = first->since != R(since) ? LISTED_STEPS - 1 : 0; row > 0; row--) {
        Listed_Step *older = &state->steps[row];
        const Listed_Step *newer = &state->steps[row - 1];
        older->since = newer->since;
        older->until = newer->until;
        older->has_lasted = newer->has_lasted;
        older->change = newer->change;
        older->add = newer->add;
        older->share = newer->share;
    }
    first->since = R(since);
    first->until = R(0);
    first->has_lasted = R(0);
    first->change = step->change;
    first->add = step->is_believed * step->add;
    first->share = step->is_believed * step->share;
}

static void count_reading(const Model *model, State *state) {
    Open_Step *step = state->step;
    step->readings = min_real(step->readings + R(1), SHUTDOWN_HOURS * R(model->per_hour));
    step->is_believed = R(is_believed(model, state));
    if (step->readings >= max_real((step->is_believed != 0 ? LARGE_STEP_HOURS : SWITCHED_HOURS) * R(model->per_hour),
            R(2))) {
        list_step(state, state->clock->step_since);
    }
}

static void open_step(State *state, const Moment *now) {
    Open_Step *step = state->step;
    step->add = R(0);
    step->share = R(0);
    step->readings = R(0);
    step->is_believed = R(0);
    step->residual = state->level->scale * (state->level->residual_before + R(2) * state->level->residual_hours) / R(3);
    state->clock->step_since = now->slot;
    state->level->shift_evidence = R(0);
    forget_fit(state);
}

/* End the open step, since the load has come back. */
static void close_step(State *state, const Moment *now) {
    if (has_open_step(state) && state->steps[0].since == R(state->clock->step_since)) {
        state->steps[0].until = R(now->slot);
    }
    state->clock->step_since = NEVER;
}

/* An outage is a step to nothing. It never restates the past, so the load is known when it returns. */
static void follow_outage(const Model *model, State *state, const Moment *now, Real expected) {
    if (!is_outage(state)) {
        close_step(state, now);
        open_step(state, now);
        state->step->share = -R(1);
        state->step->expected = expected;
        state->step->change = -expected;
    }
    count_reading(model, state);
}

/* Return the leap's size in usual leaps. After a gap, a usual leap is a usual error, and more with each day. */
static Real leap_size(const Model *model, State *state, const Moment *now, Real load, Real surprise) {
    const Level *level = state->level;
    int64_t gap = now->slot - state->clock->good_until;
    Real leap = min_real(ABS(surprise - level->scale * level->residual_before), ABS(surprise));
    Real usual = R(1) + R(gap) / R(model->per_day);
    if (gap <= 1) {
        Real two_slots_ago = level->last_load - level->scale * level->last_change;
        leap = min_real(leap, ABS(load - two_slots_ago) / OWN_LEAP);
        usual = level->usual_leap;
    }
    return leap / (usual * level->scale * usual_error(model, state, now->of_day));
}

/* Tell whether a reading opens a step. The forecast is `base`, plus `added` for the timetable and known inputs. */
static bool is_new_leap(const Model *model, State *state, const Moment *now, Real load, Real base, Real added) {
    /* What was to be added may not have come. */
    const Level *level = state->level;
    Real surprise = ABS(load - base - added) < ABS(load - base) ? load - base - added : load - base;
    if (ABS(surprise) <= max_real(SAME_SURPRISE * ABS(added), SMALLEST_STEP * level->magnitude)) {
        return false;
    }
    Real size = leap_size(model, state, now, base + surprise, surprise);
    Real before = level->scale * level->residual_before;
    if (size < LEAP_BACK || state->clock->readings < FEWEST_DAYS * model->per_day) {
        return false;
    }
    Real error = level->scale * usual_error(model, state, now->of_day);
    bool is_large = ABS(surprise) > max_real(LARGE_STEP * level->magnitude, LARGE_ERRORS * error) && !is_erratic(state);
    Real least = is_large || way_back(state, base + before, surprise - before) >= 0 ? LEAP_BACK : LEAP;
    least *= (day_code(model, now->day) & (HOLIDAY | YEAR_END)) != 0 ? FESTIVE_LEAP : R(1);
    if (size <= least || has_stepped(model, state, now->slot, surprise, SAME_TIME_HOURS)) {
        return false;
    }
    /* Single spikes are a precedent for its first reading, which is then learned, but not for a second like it. */
    bool is_second = is_large && level->scale * level->residual_last / surprise > R(1) - SAME_SURPRISE;
    return !has_leapt(model, state, now, load - base, is_second ? 2 : 1);
}

/* Fit the open step to a reading, and return that as it would have been without the step; NaN if it has closed. */
static Real follow_step(const Model *model, State *state, const Moment *now, Real load, Real forecast) {
    const Open_Step *step = state->step;
    const Level *level = state->level;
    Real hours = R(now->slot - state->clock->step_since) / R(model->per_hour);
    Real expected = forecast + step->residual * EXP(-hours / FADE_HOURS);
    Real error = level->scale * usual_error(model, state, now->of_day);
    Real effect = step->add + step->share * expected;
    bool has_faded = step->fitted_hours >= RAMP_HOURS && ABS(step->change) < FADED * level->magnitude;
    /* a step that multiplies does not show where the load is zero */
    bool can_tell = ABS(effect) > GONE * ABS(step->change);
    if (has_faded || (can_tell && ABS(load - expected) < min_real(GONE * ABS(effect), GONE_ERRORS * error))) {
        close_step(state, now);
        return MISSING;
    }
    Real leap = ABS(load - step->add - (R(1) + step->share) * (forecast + level->scale * level->residual_before));
    if (leap > max_real(LEAP_BACK * level->usual_leap * error * max_real(R(1) + step->share, R(1)), FURTHER_STEP *
            ABS(effect))) {
        forget_fit(state);
    }
    fit_step(model, state, load, expected, error);
    count_reading(model, state);
    bool tells_of_base = is_switching(state) && R(1) + step->share >= LEAST_SWITCHED;
    return tells_of_base ? (load - step->add) / (R(1) + step->share) : forecast;
}

#endif
