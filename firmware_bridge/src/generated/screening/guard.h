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

#define ABSURD_LOAD R(50) /* magnitudes; no switching or new estate does this */
/* magnitudes; the second during an outage, so that noise does not end it */
#define ZERO_LOAD R(0.005)
#define STILL_ZERO R(0.015)
/* a zero is an outage where the forecast exceeds both of these */
#define OUTAGE_MAGNITUDES R(0.3)
#define OUTAGE_SCALES R(3)
#define FLAT_RANGE R(0.1) /* scales; room for noise in the last digit */
#define FLAT_EXPECTED_RANGE R(1.5) /* scales; a site that is really flat is not expected to move this far */
#define LONGEST_DOUBT_DAYS 7 /* a flat or absurd load that lasts this long is the load after all */
#define NEW_SITE_DAYS 2

static void restart_flat_test(State *state, Real load, Real expected) {
    Level *level = state->level;
    level->flat_low = load;
    level->flat_high = level->flat_low;
    level->expected_low = expected;
    level->expected_high = level->expected_low;
    state->clock->flat_since = state->clock->next;
}

/* Tell whether the readings have stood still for hours in which the load should have moved. */
static bool is_flat(const Model *model, State *state, Real load, Real base, Real added) {
    Level *level = state->level;
    Real expected = base + added;
    level->flat_low = min_real(level->flat_low, load);
    level->flat_high = max_real(level->flat_high, load);
    level->expected_low = min_real(level->expected_low, expected);
    level->expected_high = max_real(level->expected_high, expected);
    if (level->flat_high - level->flat_low > FLAT_RANGE * level->scale) {
        restart_flat_test(state, load, expected);
    }
    bool lasted = state->clock->next - state->clock->flat_since >= FLAT_HOURS * model->per_hour;
    Real moved = level->expected_high - level->expected_low - SAME_SURPRISE * ABS(added);
    return lasted && moved > FLAT_EXPECTED_RANGE * level->scale;
}

static bool is_new_site(const Model *model, State *state) {
    return state->clock->readings < NEW_SITE_DAYS * model->per_day;
}

static bool is_absurd(State *state, Real load) {
    return ABS(load) > ABSURD_LOAD * max_real(state->level->magnitude, state->level->scale);
}

static bool reads_zero(State *state, Real load) {
    Real zero = state->clock->condition == CONDITION_OUTAGE ? STILL_ZERO : ZERO_LOAD;
    return ABS(load) < zero * state->level->magnitude;
}

static bool is_far_from_zero(State *state, Real load) {
    return ABS(load) > max_real(OUTAGE_MAGNITUDES * state->level->magnitude, OUTAGE_SCALES * state->level->scale);
}

/* Return the reading's condition. The forecast is `base`, plus `added` for the timetable and known inputs. */
static int check_reading(const Model *model, State *state, const Moment *now, Real load, Real base, Real added) {
    const Level *level = state->level;
    Real expected = base + added;
    if (is_absurd(state, load) && !(ABS(load - expected) < SAME_SURPRISE * ABS(added))) {
        restart_flat_test(state, load, expected);
        return has_leapt(model, state, now, load, 2) ? CONDITION_OK : CONDITION_SPIKE;
    }
    bool flat = is_flat(model, state, load, base, added) && !is_new_site(model, state);
    Real within = FLAT_RANGE * level->scale;
    if (reads_zero(state, load) && is_far_from_zero(state, min_real(ABS(expected), ABS(base)))) {
        within = max_real(within, ZERO_LOAD * level->magnitude);
        return has_rested(model, state, now, load, within, 1) ? CONDITION_OK : CONDITION_OUTAGE;
    }
    if (flat && !has_rested(model, state, now, load, within, FLAT_HOURS * model->per_hour)) {
        return reads_zero(state, load) ? CONDITION_OUTAGE : CONDITION_FLAT;
    }
    if (flat) {
        restart_flat_test(state, load, expected);
    }
    return CONDITION_OK;
}

/* A doubt ends when it has lasted a week, or longer than the readings that raised it. An outage never does. */
static int limit_doubt(const Model *model, State *state, int doubt) {
    Clock *clock = state->clock;
    int64_t longest = min_long(LONGEST_DOUBT_DAYS * model->per_day, clock->readings);
    clock->doubts = doubt == CONDITION_OK ? 0 : min_long(clock->doubts, longest) + 1;
    bool is_over = clock->doubts > longest && (doubt != CONDITION_OUTAGE || is_new_site(model, state));
    return is_over ? CONDITION_OK : doubt;
}

/* Tell whether a reading that is believed after a doubt shows that the level learned so far was wrong. */
static bool overturns_level(const Model *model, State *state, Real load) {
    return state->clock->doubts > 0 && (is_new_site(model, state) || is_absurd(state, load));
}

#endif
