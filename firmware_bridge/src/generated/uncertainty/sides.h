/* Generated from kernels/uncertainty/sides.py. Do not edit. */
/* Shape the two ends of a slot's distribution: their tails, the headroom near the recent peaks, and a bound at zero.
 *
 * Each end is worked out as the upper one: the lower is that of the load's mirror image. */
#ifndef FC_UNCERTAINTY_SIDES_H
#define FC_UNCERTAINTY_SIDES_H

#include "../codes.h"
#include "../core/history.h"
#include "../layout.h"
#include "distribution.h"
#include "peaks.h"

#define AT_TOP R(0.02) /* as a share of the load's range */
/* a load rests if it has been at its lowest so long, below this share of its peak */
#define RESTING_HOURS R(12)
#define STANDBY R(0.1)
#define PUSH_MARGIN R(1.5) /* a plan turns the flow if it pushes this many times as far as any that did not */
#define RECENT_DAYS 14
#define FEWEST_PEAKS 7 /* days */
#define HIGH_PEAK_SHARE 6 /* one day in this many passes the high peak */

/* a tail's length is in this blend of the 90% band, and its half on that side */
#define BAND_SHARE R(0.3)
#define SIDE_SHARE R(1.4)
#define LEAST_HEADROOM R(0.02) /* as a share of the band */
/* as a share of the band's height above the usual peak, so that a record can be forecast */
#define RISING_HEADROOM R(0.5)
#define ENDS_MEMORY_DAYS R(50)
/* A site with a limit of its own, such as a wind farm or a clipped solar plant, is forecast records that never come.
 * They are counted in hours, and not by their size, so that a hot day which fell short says little against the next one. */
/* the times in which a record fades, and the evidence about it */
#define RECORD_DAYS R(90)
#define RECORD_MEMORY_DAYS R(100)
#define RECORD_SLACK R(1.5) /* hours may be forecast beyond the record for each that comes */
#define CLOSE_TO_RECORD R(0.5) /* as a share of the 90% band */
#define YOUNG_DAYS 28
/* from these counts on, records are held down in part, and wholly */
#define DOUBTED_HOURS R(6)
#define DISMISSED_HOURS R(12)
#define MOST_HOURS R(40) /* so that a limit that was lifted is soon forgotten */
/* The bend begins this share of the way down to the usual peak, or of the 90% band if that is less: a load that is sure
 * to reach its record must be forecast there. */
#define BELOW_RECORD R(0.21)
/* Each prior is a first guess, its weight, and two bounds. */
static const Real TAIL_PRIOR[] = {R(0.3), R(0.005), R(0.02), R(50)};
static const Real HEADROOM_PRIOR[] = {R(4), R(0.0002), R(0.05), R(20)};

#define OUTER_LEVEL 8 /* the knot of 95% */
/* the columns of `work.edges` */
#define TAIL 0
#define HEADROOM 1
#define KNEE 2
#define CEILING 3
#define BOUND 4
#define RESTS 5
#define LEAST_PUSH 6
#define RECORD 7
#define BEYOND_RECORD 8

static void forget_sides(State *state) {
    for (int side_index = 0; side_index < (state->sides ? 2 : 0); side_index++) {
        Side *side = &state->sides[side_index];
        side->highest = -LARGEST_LOAD;
        side->highest_before = side->highest;
        side->watched_days = R(0);
        side->hours_at_top = R(0);
        side->hours_in_vain = R(0);
        side->push_in_vain = R(0);
        side->surveyed = R(0);
        side->record = -LARGEST_LOAD;
    }
}

static inline Real highest_of(const Side *side) {
    return max_real(side->highest, side->highest_before);
}

/* Note how near a believed reading comes to the extremes. */
static void watch_sides(const Model *model, State *state, Real load) {
    for (int index = 0; index < (state->sides ? 2 : 0); index++) {
        Side *side = &state->sides[index];
        Real value = index ? -load : load;
        Real span = max_real(highest_of(side), value) + max_real(highest_of(&state->sides[1 - index]), -value);
        Real depth = highest_of(side) - value;
        if (depth < -AT_TOP * span) {
            side->hours_at_top = R(0);
        } else if (depth <= AT_TOP * span) {
            side->hours_at_top += R(1) / R(model->per_hour);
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

/* At midnight, find the range and the peaks of the days in the history. */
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
            peak = min_real(peak, highest_of(side)); /* which leaves out what was not believed */
            if (peak > -LARGEST_LOAD) {
                sort_in(peaks, count, peak);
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
            Real older = max_real(min_real(side->record, highest_of(side)) - side->top_peak, R(0));
            side->record = side->top_peak + older * (R(1) - R(1) / RECORD_DAYS);
            side->push_in_vain *= R(1) - R(1) / RECORD_DAYS;
        }
        if (state->clock->next - state->clock->good_until < model->per_day) {
            side->watched_days += R(1);
        }
        if (side->watched_days >= WATCH_DAYS) {
            side->highest_before = side->highest;
            side->highest = -LARGEST_LOAD;
            side->watched_days = R(0);
            side->hours_at_top *= R(0.5);
        }
    }
}

/* Tell whether the load has passed zero on that side by no more than a meter's noise. */
static bool stays_at_zero(State *state, int index) {
    Real highest = highest_of(&state->sides[index]);
    Real opposite = highest_of(&state->sides[1 - index]);
    return -LARGEST_LOAD < highest && highest <= (opposite < LARGEST_LOAD ? AT_TOP * max_real(opposite, R(0)) : R(0));
}

/* Tell whether the site has a known amount, which may lift its load beyond all that it has been. */
static bool takes_plans(const Model *model) {
    int amounts = 0;
    for (int i = 0; i < model->input_count; i++) {
        amounts += model->inputs[i].kind == KIND_AMOUNT;
    }
    return amounts > 0;
}

static inline Real ratio_of(Real met, Real due, const Real *prior) {
    return min_real(max_real((met + prior[0] * prior[1]) / (ABS(due) + prior[1]), prior[2]), prior[3]);
}

/* Fill `work.edges`, which shapes the ends of every slot until the state changes. */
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
        edge[RECORD] = edge[KNEE];
        edge[RESTS] = R(0);
        edge[LEAST_PUSH] = R(0);
        edge[BEYOND_RECORD] = R(1);
        if (!state->sides) {
            continue;
        }
        const Side *side = &state->sides[index];
        edge[TAIL] = ratio_of(side->tail_met, side->tail_due, TAIL_PRIOR);
        edge[HEADROOM] = ratio_of(side->peak_met, side->peak_due, HEADROOM_PRIOR);
        edge[LEAST_PUSH] = PUSH_MARGIN * side->push_in_vain;
        if (stays_at_zero(state, index)) {
            bool is_near = highest_of(side) >= -STANDBY * highest_of(&state->sides[1 - index]);
            edge[BOUND] = max_real(highest_of(side), R(0));
            edge[RESTS] = R(is_near && side->hours_at_top >= RESTING_HOURS);
        }
        if (side->surveyed != 0) {
            edge[KNEE] = side->usual_peak;
            edge[CEILING] = side->top_peak;
            edge[RECORD] = max_real(side->record, side->top_peak);
        }
        if (side->surveyed != 0 && model->mixes && highest_of(side) < LARGEST_LOAD && !takes_plans(model)) {
            Real kept = (DISMISSED_HOURS - side->hours_in_vain) / (DISMISSED_HOURS - DOUBTED_HOURS);
            edge[BEYOND_RECORD] = min_real(max_real(kept, R(0)), R(1));
        }
    }
}

/* Keep the load on its side of zero, unless the flow `turns`. */
static inline Real bounded(Work *work, Real load, bool turns) {
    return turns ? load : max_real(min_real(load, work->edges[BOUND]), R(0) - work->edges[EDGES + BOUND]);
}

/* Return by how much more than its error a plan takes the forecast past the bound on the plan's side. */
static inline Real push_past_zero(Work *work, Real load, Real error, Real planned) {
    Real past = planned > R(0) ? load - work->edges[BOUND] : -load - work->edges[EDGES + BOUND];
    return min_real(past, ABS(planned)) - error;
}

/* Note a forecast that a plan took past a bound which the load then kept.
 *
 * A battery can turn the flow, and a stop flag or a price cannot. Nothing but trial tells them apart. */
static void learn_pushes(State *state, Work *work, Real forecast, Real error, Real planned, Real load) {
    if (state->sides && load == bounded(work, load, false)) {
        Side *side = &state->sides[planned > R(0) ? 0 : 1];
        side->push_in_vain = max_real(side->push_in_vain, push_past_zero(work, forecast, error, planned));
    }
}

/* Tell whether a plan, or the weather, may turn a flow that has never turned.
 *
 * No weather makes a load export that rests near zero, such as a heater's. */
static inline bool is_pushed_past_zero(Work *work, Real load, Real error, Real planned, Real of_weather) {
    bool by_plan = push_past_zero(work, load, error, planned) > work->edges[(planned > R(0) ? 0 : 1) * EDGES +
            LEAST_PUSH];
    bool by_weather = of_weather < -error && error - load > work->edges[EDGES + BOUND];
    return by_plan || (by_weather && !(work->edges[EDGES + RESTS] != 0));
}

/* Add the outer knots to the inner ones, bend those that lie above the usual peak, and apply the bounds. */
static inline void shape_ends(Work *work, bool turns, Real *knots) {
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
        knots[k] = bounded(work, knots[k], turns);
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

/* Count the hours in which the load came close to its record and stopped, though it was expected to go on.
 *
 * The record is that of midnight, since one that rose with each reading would hardly ever be passed. A young site's
 * bands are wide and its record is low, which says nothing of a limit. */
static void learn_records(const Model *model, State *state, const Real *knots, Real load, Real days) {
    Real close = CLOSE_TO_RECORD * (knots[OUTER_LEVEL] - knots[FIRST_LEVEL]);
    for (int index = 0; index < (state->clock->readings >= YOUNG_DAYS * model->per_day ? (state->sides ? 2 : 0) :
            0); index++) {
        Side *side = &state->sides[index];
        Real sign = index ? -R(1) : R(1);
        Real in_vain = -side->hours_in_vain / RECORD_MEMORY_DAYS;
        if (side->surveyed != 0 && sign * load >= side->record - close) {
            in_vain += R(24) * (beyond(knots, sign, side->record).first - RECORD_SLACK * R(sign * load > side->record));
        }
        side->hours_in_vain = min_real(side->hours_in_vain + days * in_vain, MOST_HOURS);
    }
}

/* Where records were long forecast in vain, keep only a share of the next ones. The rest bends below. */
static inline void hold_down_records(Work *work, Real *knots) {
    Real band = knots[OUTER_LEVEL] - knots[FIRST_LEVEL];
    for (int index = 0; index < 2; index++) {
        const Real *edge = work->edges + index * EDGES;
        Real sign = index ? -R(1) : R(1);
        Real kept = edge[BEYOND_RECORD];
        Real room = BELOW_RECORD * min_real(edge[RECORD] - edge[KNEE], band);
        for (int k = 0, k_end = kept < R(1) ? KNOTS : 0; k < k_end; k++) {
            Real height = sign * knots[k] - (edge[RECORD] - room);
            if (height > R(0)) {
                knots[k] -= sign * (R(1) - kept) * height * height / (height + room);
            }
        }
    }
}

#endif
