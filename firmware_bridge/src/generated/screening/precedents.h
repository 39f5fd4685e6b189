/* Generated from kernels/screening/precedents.py. Do not edit. */
/* A surprise is no fault and no switching if the site has done the same before. The history tells whether it has. */
#ifndef FC_SCREENING_PRECEDENTS_H
#define FC_SCREENING_PRECEDENTS_H

#include "../core/calendar.h"
#include "../core/history.h"
#include "../layout.h"

#define SAME_SURPRISE R(0.35) /* an earlier surprise counts as the same if it is at most this share smaller */
#define LARGER_SURPRISE R(3) /* or at most this many times larger, since the base load may have learned the rest */
#define FLAT_HOURS 3
/* This many precedents are needed at any time of day. In a comparable slot, one is enough. */
#define LEAPS_BEFORE 3
#define RESTS_BEFORE 4
/* what lasted longer was a switching or a dead meter */
#define LONGEST_BLOCK_HOURS 14
#define LONGEST_REST_DAYS 4

/* Tell whether that column is this time yesterday, on the last day of today's kind, or last week. */
static bool is_comparable_slot(const Model *model, State *state, const Moment *now, int column) {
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

/* Return the first column that is itself in doubt, and so cannot serve as a precedent. */
static int doubt_began(State *state, const Moment *now, int64_t since) {
    return (int)max_long(now->column - (now->slot - min_long(state->clock->good_until, since)), 0);
}

/* Tell whether the load has held this level before: often for hours, or `shortest` slots up to a comparable one. */
static bool has_rested(const Model *model, State *state, const Moment *now, Real load, Real within, int shortest) {
    const Real *measured = state->history + MEASURED * model->columns;
    int times = 0;
    int run = 0;
    for (int column = 0, column_end = doubt_began(state, now, state->clock->flat_since); column <
            column_end; column++) {
        run = ABS(measured[column] - load) <= within ? run + 1 : 0;
        times += run == FLAT_HOURS * model->per_hour;
        bool is_a_rest = shortest <= run && run <= LONGEST_REST_DAYS * model->per_day;
        if (times == RESTS_BEFORE || (is_a_rest && is_comparable_slot(model, state, now, column))) {
            return true;
        }
    }
    return false;
}

/* Tell whether that slot lies within a step that was believed, and has ended. */
static bool was_switched(State *state, int64_t slot) {
    int found = 0;
    for (int step_index = 0; step_index < LISTED_STEPS; step_index++) {
        const Listed_Step *step = &state->steps[step_index];
        found += step->since <= R(slot) && R(slot) < step->until && (step->add != R(0) || step->share != R(0));
    }
    return found > 0;
}

/* Tell whether the load has leapt like this before: over a comparable slot, or often for `shortest` slots.
 *
 * An earlier surprise counts if it came at once, or if it was kept out of the base load. A hot day does neither. */
static bool has_leapt(const Model *model, State *state, const Moment *now, Real surprise, int shortest) {
    int times = 0;
    int run = 0;
    int last_day = -1;
    Real least = R(1) - SAME_SURPRISE;
    Real earlier = R(0);
    Real last = R(0); /* the excess of two columns ago and of one, as shares of the surprise */
    for (int column = 0, column_end = doubt_began(state, now, now->slot); column < column_end; column++) {
        Real share = excess_at(model, state, column) / surprise;
        Real kept_out = (state->history[MEASURED * model->columns + column] - state->history[LOAD * model->columns +
                column]) / surprise;
        bool is_as_large = least < share && share < LARGER_SURPRISE &&
                (run > 0 || kept_out > least || !(share - earlier < least));
        run = is_as_large ? run + 1 : 0;
        earlier = last;
        last = share;
        if (0 < run && run <= LONGEST_BLOCK_HOURS * model->per_hour && is_comparable_slot(model, state, now, column)) {
            /* One switching is no precedent for the next, unless the same came as long before it. */
            int before = 2 * column - now->column;
            bool is_repeated = before >= 0 && excess_at(model, state, before) / surprise > least;
            if (is_repeated || !was_switched(state, now->slot - (now->column - column))) {
                return true;
            }
        }
        if (run == shortest && column / model->per_day != last_day) {
            times = times + 1;
            last_day = column / model->per_day;
        }
    }
    return times >= LEAPS_BEFORE;
}

/* Tell whether a similar step lasted from this time a week or two ago. The restated history no longer shows it. */
static bool has_stepped(const Model *model, State *state, int64_t since, Real change, Real hours) {
    int found = 0;
    int week = 7 * model->per_day;
    for (int step_index = 0; step_index < LISTED_STEPS; step_index++) {
        const Listed_Step *step = &state->steps[step_index];
        Real apart = R(since) - step->since;
        bool is_on_time = min_real(ABS(apart - R(week)), ABS(apart - R(2 * week))) <= hours * R(model->per_hour);
        bool is_alike = R(1) / LARGER_SURPRISE < step->change / change && step->change / change < LARGER_SURPRISE;
        found += step->has_lasted > R(0) && is_on_time && is_alike;
    }
    return found > 0;
}

#endif
