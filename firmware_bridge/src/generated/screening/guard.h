/* Generated from kernels/screening/guard.py. Do not edit. */
/* The guard: which readings are not the load. Robust weights alone would let them in through the lags.
 *
 * It doubts a reading by the forecast, but the history keeps what it doubts. So what recurs is load, and so is a level at
 * which the site has rested before. */
#ifndef FC_SCREENING_GUARD_H
#define FC_SCREENING_GUARD_H

#include "../codes.h"
#include "../core/calendar.h"
#include "../core/history.h"
#include "../layout.h"

#define ABSURD R(20) /* magnitudes; no switching does this */
#define JUMP R(12) /* scales; believed once the next reading agrees */
#define NOTHING R(0.005) /* magnitudes */
/* an outage is nothing, where both of these were expected */
#define MUCH_MAGNITUDES R(0.3)
#define MUCH_SCALES R(3)
#define FLAT_RANGE R(0.1) /* scales; room for noise in the last digit */
#define FLAT_HOURS 3
#define FLAT_EXPECTED_RANGE R(1.5) /* scales; a site that is really flat is not expected to move this far */
#define SAME_SURPRISE R(0.35) /* of a surprise, by which an earlier one may differ */
#define TIMES_BEFORE 2 /* at any time of day. At the same time on the day that matches today, once is enough. */
#define PATIENCE_DAYS 7 /* what lasts this long is the load after all */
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

static bool is_absurd(State *state, Real load) {
    return ABS(load) > ABSURD * max_real(state->level->magnitude, state->level->scale);
}

/* Whether nothing has come where much was expected. */
static bool is_nothing(State *state, Real load, Real expected) {
    Real much = max_real(MUCH_MAGNITUDES * state->level->magnitude, MUCH_SCALES * state->level->scale);
    return ABS(load) < NOTHING * state->level->magnitude && ABS(expected) > much;
}

/* Whether that is this time yesterday, on the last day of today's kind, or last week. */
static bool is_echo(const Model *model, State *state, const Moment *now, int column) {
    if (floor_mod(now->column - column, model->per_day)) {
        return false;
    }
    int days = floor_div(now->column - column, model->per_day);
    int alike = 1;
    while (alike < 7 && is_rest_day(model, state, now->day - alike) != is_rest_day(model, state, now->day)) {
        alike += 1;
    }
    return days == 1 || days == alike || days == 7;
}

/* The column from which the history is part of what is in doubt, and cannot speak for it. */
static int doubt_began(State *state, const Moment *now, int64_t since) {
    return (int)max_long(now->column - (now->slot - min_long(state->clock->good_until, since)), 0);
}

/* Whether the load has stood at this level before: for hours, or for `shortest` slots up to an echo. */
static bool has_rested(const Model *model, State *state, const Moment *now, Real load, int shortest) {
    const Real *measured = state->history + MEASURED * model->columns;
    int times = 0;
    int run = 0;
    Real within = max_real(FLAT_RANGE * state->level->scale, NOTHING * state->level->magnitude * R(shortest == 1));
    for (int column = 0, column_end = doubt_began(state, now, state->clock->flat_since); column <
            column_end; column++) {
        run = ABS(measured[column] - load) <= within ? run + 1 : 0;
        times += run == FLAT_HOURS * model->per_hour;
        if (times == TIMES_BEFORE || (run >= shortest && is_echo(model, state, now, column))) {
            return true;
        }
    }
    return false;
}

/* Whether the load has made this leap before: at an echo, or on other days for `shortest` slots. */
static bool has_leapt(const Model *model, State *state, const Moment *now, Real load, Real surprise, int shortest) {
    Real within = SAME_SURPRISE * ABS(surprise);
    int times = 0;
    int run = 0;
    int last_day = -1;
    for (int column = 0, column_end = doubt_began(state, now, now->slot); column < column_end; column++) {
        if (ABS(state->history[MEASURED * model->columns + column] - load) <= within &&
                is_echo(model, state, now, column)) {
            return true;
        }
        run = ABS(excess_at(model, state, column) - surprise) <= within ? run + 1 : 0;
        if (run >= shortest && column / model->per_day != last_day) {
            times = times + 1;
            last_day = column / model->per_day;
        }
    }
    return times >= TIMES_BEFORE;
}

/* `base` is the forecast of the base load, and `added` what the timetable and the known inputs add to it. */
static int suspect(const Model *model, State *state, const Moment *now, Real load, Real base, Real added) {
    const Level *level = state->level;
    Real expected = base + added;
    /* What was to be added may not have come. */
    Real surprise = ABS(load - expected) < ABS(load - base) ? load - expected : load - base;
    bool is_due = ABS(surprise) < SAME_SURPRISE * ABS(added);
    if (is_absurd(state, load) && !is_due) {
        return has_leapt(model, state, now, load, load - base, 2) ? CONDITION_OK : CONDITION_SPIKE;
    }
    bool flat = is_flat(model, state, load, base, added);
    if (is_nothing(state, load, min_real(ABS(expected), ABS(base)))) {
        return has_rested(model, state, now, load, 1) ? CONDITION_OK : CONDITION_OUTAGE;
    }
    if (flat && state->clock->readings >= NOVICE_DAYS * model->per_day) {
        if (!has_rested(model, state, now, load, FLAT_HOURS * model->per_hour)) {
            return CONDITION_FLAT;
        }
        watch_flat(state, load, expected);
    }
    Real jump = min_real(ABS(surprise / level->scale - level->residual_last), ABS(surprise / level->scale));
    if (jump > JUMP && state->clock->doubts == 0 && !is_due) {
        return has_leapt(model, state, now, load, load - base, 1) ? CONDITION_OK : CONDITION_SPIKE;
    }
    return CONDITION_OK;
}

/* The final verdict. A doubt ends when it has lasted a week, or longer than the readings that raised it. */
static int judge(const Model *model, State *state, int verdict) {
    Clock *clock = state->clock;
    int64_t patience = min_long(PATIENCE_DAYS * model->per_day, clock->readings);
    clock->doubts = verdict == CONDITION_OK ? 0 : min_long(clock->doubts, patience) + 1;
    return clock->doubts > patience ? CONDITION_OK : verdict;
}

/* Whether a reading that has outlasted the guard's doubt shows that the level learned so far was wrong. */
static bool overturns_level(const Model *model, State *state, Real load) {
    bool novice = state->clock->readings < NOVICE_DAYS * model->per_day;
    return state->clock->doubts > 0 && (novice || is_absurd(state, load));
}

#endif
