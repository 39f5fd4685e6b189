/* Generated from kernels/screening/guard.py. Do not edit. */
/* The guard decides which readings are not the load: an absurd one, a meter that reads nothing, or one that is stuck.
 *
 * Robust weights alone would let them in through the lags. The guard doubts a reading by the forecast, but the history
 * keeps what it doubts. So what recurs is load, and so is a level at which the site has rested before. */
#ifndef FC_SCREENING_GUARD_H
#define FC_SCREENING_GUARD_H

#include "../codes.h"
#include "../core/calendar.h"
#include "../layout.h"
#include "precedents.h"

#define ABSURD R(50) /* magnitudes; no switching or new estate does this */
#define NOTHING R(0.005) /* magnitudes */
/* an outage is nothing, where both of these were expected */
#define MUCH_MAGNITUDES R(0.3)
#define MUCH_SCALES R(3)
#define FLAT_RANGE R(0.1) /* scales; room for noise in the last digit */
#define FLAT_EXPECTED_RANGE R(1.5) /* scales; a site that is really flat is not expected to move this far */
#define PATIENCE_DAYS 7 /* a flat or absurd load that lasts this long is the load after all */
#define NOVICE_DAYS 2

/* Begin a new stretch of readings. */
static void watch_flat(State *state, Real load, Real expected) {
    Level *level = state->level;
    level->flat_low = load;
    level->flat_high = level->flat_low;
    level->expected_low = expected;
    level->expected_high = level->expected_low;
    state->clock->flat_since = state->clock->next;
}

/* Whether the readings have stood still for hours in which the load should have moved. */
static bool is_flat(const Model *model, State *state, Real load, Real base, Real added) {
    Level *level = state->level;
    Real expected = base + added;
    level->flat_low = min_real(level->flat_low, load);
    level->flat_high = max_real(level->flat_high, load);
    level->expected_low = min_real(level->expected_low, expected);
    level->expected_high = max_real(level->expected_high, expected);
    if (level->flat_high - level->flat_low > FLAT_RANGE * level->scale) {
        watch_flat(state, load, expected);
    }
    bool lasted = state->clock->next - state->clock->flat_since >= FLAT_HOURS * model->per_hour;
    Real moved = level->expected_high - level->expected_low - SAME_SURPRISE * ABS(added);
    return lasted && moved > FLAT_EXPECTED_RANGE * level->scale;
}

static bool is_novice(const Model *model, State *state) {
    return state->clock->readings < NOVICE_DAYS * model->per_day;
}

static bool is_absurd(State *state, Real load) {
    return ABS(load) > ABSURD * max_real(state->level->magnitude, state->level->scale);
}

static bool is_nothing(State *state, Real load) {
    return ABS(load) < NOTHING * state->level->magnitude;
}

static bool is_much(State *state, Real load) {
    return ABS(load) > max_real(MUCH_MAGNITUDES * state->level->magnitude, MUCH_SCALES * state->level->scale);
}

/* `base` is the forecast of the base load, and `added` what the timetable and the known inputs add to it. */
static int suspect(const Model *model, State *state, const Moment *now, Real load, Real base, Real added) {
    const Level *level = state->level;
    Real expected = base + added;
    if (is_absurd(state, load) && !(ABS(load - expected) < SAME_SURPRISE * ABS(added))) {
        watch_flat(state, load, expected);
        return has_leapt(model, state, now, load, 2) ? CONDITION_OK : CONDITION_SPIKE;
    }
    bool flat = is_flat(model, state, load, base, added) && !is_novice(model, state);
    Real within = FLAT_RANGE * level->scale;
    if (is_nothing(state, load) && is_much(state, min_real(ABS(expected), ABS(base)))) {
        within = max_real(within, NOTHING * level->magnitude);
        return has_rested(model, state, now, load, within, 1) ? CONDITION_OK : CONDITION_OUTAGE;
    }
    if (flat && !has_rested(model, state, now, load, within, FLAT_HOURS * model->per_hour)) {
        return is_nothing(state, load) ? CONDITION_OUTAGE : CONDITION_FLAT;
    }
    if (flat) {
        watch_flat(state, load, expected);
    }
    return CONDITION_OK;
}

/* A doubt ends when it has lasted a week, or longer than the readings that raised it. An outage never does. */
static int limit_doubt(const Model *model, State *state, int doubt) {
    Clock *clock = state->clock;
    int64_t patience = min_long(PATIENCE_DAYS * model->per_day, clock->readings);
    clock->doubts = doubt == CONDITION_OK ? 0 : min_long(clock->doubts, patience) + 1;
    bool is_over = clock->doubts > patience && (doubt != CONDITION_OUTAGE || is_novice(model, state));
    return is_over ? CONDITION_OK : doubt;
}

/* Whether a reading that is believed after a doubt shows that the level learned so far was wrong. */
static bool overturns_level(const Model *model, State *state, Real load) {
    return state->clock->doubts > 0 && (is_novice(model, state) || is_absurd(state, load));
}

#endif
