/* Generated from kernels/uncertainty/sides.py. Do not edit. */
/* The two ends of a slot's distribution: their tails, the headroom near the recent peaks, and a floor or a cap.
 *
 * Each end is worked out as the upper one: the lower is that of the load's mirror image. */
#ifndef FC_UNCERTAINTY_SIDES_H
#define FC_UNCERTAINTY_SIDES_H

#include "../codes.h"
#include "../core/history.h"
#include "../layout.h"
#include "distribution.h"

#define WATCH_DAYS R(365) /* an extreme is remembered for one to two of these */
/* of the load's range */
#define AT_TOP R(0.02)
#define NEAR_TOP R(0.1)
#define PILED_HOURS R(12) /* at the top, and more densely than just below it, before that counts as a cap */
#define RECENT_DAYS 14
#define FEWEST_PEAKS 7 /* days */
#define HIGH_PEAK_SHARE 6 /* one day in this many passes the high peak */

/* a tail's length is in this blend of the 90% band, and its half on that side */
#define BAND_SHARE R(0.3)
#define SIDE_SHARE R(1.4)
#define LEAST_HEADROOM R(0.02) /* of the band */
#define RISING_HEADROOM R(0.5) /* of the band's height above the usual peak, so that a record can be forecast */
#define ENDS_MEMORY_DAYS R(50)
/* The first guess, its weight, and the bounds. */
static const Real TAIL_PRIOR[] = {R(0.3), R(0.005), R(0.02), R(50)};
static const Real HEADROOM_PRIOR[] = {R(4), R(0.0002), R(0.05), R(20)};

#define OUTER_LEVEL 8 /* the knot of 95% */
/* the columns of `work.edges` */
#define TAIL 0
#define HEADROOM 1
#define KNEE 2
#define CEILING 3
#define BOUND 4

static void forget_sides(State *state) {
    for (int side_index = 0; side_index < (state->sides ? 2 : 0); side_index++) {
        Side *side = &state->sides[side_index];
        side->highest = -LARGEST_LOAD;
        side->highest_before = side->highest;
        side->watched_days = R(0);
        side->hours_at_top = R(0);
        side->hours_near_top = R(0);
        side->surveyed = R(0);
    }
}

static inline Real highest_of(const Side *side) {
    return max_real(side->highest, side->highest_before);
}

/* Note how near a believed reading comes to the extremes. */
static void watch_sides(const Model *model, State *state, Real load) {
    Real hours = R(1) / R(model->per_hour);
    for (int index = 0; index < (state->sides ? 2 : 0); index++) {
        Side *side = &state->sides[index];
        Real value = index ? -load : load;
        Real span = max_real(highest_of(side), value) + max_real(highest_of(&state->sides[1 - index]), -value);
        Real depth = highest_of(side) - value;
        if (depth < -AT_TOP * span) {
            side->hours_at_top = R(0);
            side->hours_near_top = R(0);
        } else if (depth <= AT_TOP * span) {
            side->hours_at_top += hours;
        } else if (depth <= NEAR_TOP * span) {
            side->hours_near_top += hours;
        }
        side->highest = max_real(side->highest, value);
        side->top_peak = max_real(side->top_peak, value);
        side->recent_high = max_real(side->recent_high, index ? -state->level->last_load : state->level->last_load);
    }
}

static Real highest_in(const Real *values, Real sign, int first, int end) {
    Real highest = -LARGEST_LOAD;
    for (int column = first; column < end; column++) {
        highest = max_real(highest, sign * values[column]); /* which passes over NaN */
    }
    return highest;
}

/* At midnight: the range and the peaks of the days in the history. */
static void survey_sides(const Model *model, State *state, Work *work) {
    Real *peaks = work->scratch;
    int today = model->shape.past_days * model->per_day;
    for (int index = 0; index < (state->sides ? 2 : 0); index++) {
        Side *side = &state->sides[index];
        Real sign = index ? -R(1) : R(1);
        int count = 0;
        for (int day = 1; day < model->shape.past_days; day++) {
            int midnight = day * model->per_day;
            Real peak = highest_in(state->history + MEASURED * model->columns, sign, midnight, midnight +
                    model->per_day);
            int place = count;
            peak = min_real(peak, highest_of(side)); /* which leaves out what was not believed */
            if (peak > -LARGEST_LOAD) { /* sorted in, the highest first */
                while (place > 0 && peaks[place - 1] < peak) {
                    peaks[place] = peaks[place - 1];
                    place -= 1;
                }
                peaks[place] = peak;
                count += 1;
            }
        }
        side->recent_high = highest_in(state->history + LOAD * model->columns, sign, today - RECENT_DAYS *
                model->per_day, today);
        side->surveyed = R(count >= FEWEST_PEAKS && side->recent_high > -LARGEST_LOAD && !has_lapsed(model, state));
        if (side->surveyed != 0) {
            side->top_peak = peaks[0];
            side->high_peak = peaks[floor_div(count, HIGH_PEAK_SHARE)];
            side->usual_peak = peaks[floor_div(count, 2)];
        }
        if (state->clock->next - state->clock->good_until < model->per_day) {
            side->watched_days += R(1);
        }
        if (side->watched_days >= WATCH_DAYS) {
            side->highest_before = side->highest;
            side->highest = -LARGEST_LOAD;
            side->watched_days = R(0);
            side->hours_at_top = R(0.5) * side->hours_at_top;
            side->hours_near_top = R(0.5) * side->hours_near_top;
        }
    }
}

/* Zero where the load has never passed it; else a level against which it piles up, unless a plan can lift that. */
static Real bound_of(const Model *model, const Side *side) {
    Real highest = highest_of(side);
    if (highest <= R(0)) {
        return highest > -LARGEST_LOAD ? R(0) : ENDLESS;
    }
    for (int i = 0; i < model->input_count; i++) {
        if (model->inputs[i].kind == KIND_AMOUNT) {
            return ENDLESS;
        }
    }
    bool piles_up = side->hours_at_top >= PILED_HOURS && side->hours_at_top * (NEAR_TOP - AT_TOP) >
            side->hours_near_top * AT_TOP;
    return piles_up && highest < LARGEST_LOAD ? highest : ENDLESS;
}

static inline Real ratio_of(Real met, Real due, const Real *prior) {
    return min_real(max_real((met + prior[0] * prior[1]) / (ABS(due) + prior[1]), prior[2]), prior[3]);
}

/* What shapes the ends of every slot, for as long as the state stays. */
static void note_edges(const Model *model, State *state, Work *work) {
    for (int index = 0; index < 2; index++) {
        Real *edge = work->edges + index * EDGES;
        Real value_1 = TAIL_PRIOR[0];
        Real value_2 = HEADROOM_PRIOR[0];
        edge[TAIL] = value_1;
        edge[HEADROOM] = value_2;
        edge[KNEE] = ENDLESS;
        edge[CEILING] = edge[KNEE];
        edge[BOUND] = edge[KNEE];
        if (state->sides) {
            const Side *side = &state->sides[index];
            edge[TAIL] = ratio_of(side->tail_met, side->tail_due, TAIL_PRIOR);
            edge[HEADROOM] = ratio_of(side->peak_met, side->peak_due, HEADROOM_PRIOR);
            edge[BOUND] = bound_of(model, side);
            if (side->surveyed != 0) {
                edge[KNEE] = side->usual_peak;
                edge[CEILING] = side->top_peak;
            }
        }
    }
}

/* An event's `lift` moves a cap out of the way, but not a bound at zero. */
static inline Real bounded(Work *work, Real load, Real lift) {
    Real cap = work->edges[BOUND];
    Real floor = work->edges[EDGES + BOUND];
    cap = cap != 0 ? cap + max_real(lift, R(0)) : cap;
    floor = floor != 0 ? floor + max_real(-lift, R(0)) : floor;
    return max_real(min_real(load, cap), R(0) - floor);
}

/* Add the outer knots to the inner ones, bend those that lie above the usual peak, and apply the bounds. */
static inline void shape_ends(Work *work, Real lift, Real *knots) {
    Real band = knots[OUTER_LEVEL] - knots[FIRST_LEVEL];
    for (int index = 0; index < 2; index++) {
        const Real *edge = work->edges + index * EDGES;
        int way = index ? -1 : 1;
        Real median = R(way) * knots[MEDIAN];
        Real outer = R(way) * knots[MEDIAN + way * (OUTER_LEVEL - MEDIAN)];
        Real length = edge[TAIL] * (BAND_SHARE * band + SIDE_SHARE * (outer - median));
        Real knee = max_real(edge[KNEE], outer);
        Real rise = outer > edge[KNEE] ? RISING_HEADROOM * (knee - edge[KNEE]) : R(0);
        for (int i = 0; i < FIRST_LEVEL; i++) {
            Real load = outer + TAIL_LENGTHS[i] * length;
            if (load > knee) {
                /* A height h above the knee becomes  h room / (h + room),  which never reaches the room. */
                Real room = edge[HEADROOM] * (max_real(edge[CEILING] - knee, R(0)) + LEAST_HEADROOM * band + rise);
                load = knee + (load - knee) * room / (load - knee + room);
            }
            knots[MEDIAN + way * (OUTER_LEVEL - MEDIAN + 1 + i)] = R(way) * load;
        }
    }
    for (int k = 0; k < KNOTS; k++) {
        knots[k] = bounded(work, knots[k], lift);
    }
}

/* Lengthen each tail, and widen the headroom, until as much load is forecast beyond their marks as comes. */
static void learn_ends(State *state, Work *work, const Real *knots, Real load, Real days) {
    Real rate = days / ENDS_MEMORY_DAYS;
    Real per_scale = R(1) / state->level->scale;
    for (int index = 0; index < (state->sides ? 2 : 0); index++) {
        Side *side = &state->sides[index];
        const Real *edge = work->edges + index * EDGES;
        Real sign = index ? -R(1) : R(1);
        Real mark = knot(knots, sign, OUTER_LEVEL);
        side->tail_met += rate * (max_real(sign * load - mark, R(0)) * per_scale - side->tail_met);
        side->tail_due += rate * (beyond(knots, sign, mark).second * per_scale / edge[TAIL] - side->tail_due);
        if (side->surveyed != 0) {
            mark = max_real(side->high_peak, sign * knots[MEDIAN]);
            side->peak_met += rate * (max_real(sign * load - mark, R(0)) * per_scale - side->peak_met);
            side->peak_due += rate * (beyond(knots, sign, mark).second * per_scale / edge[HEADROOM] - side->peak_due);
        }
    }
}

#endif
