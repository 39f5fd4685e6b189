/* Generated from kernels/model/similar_days.py. Do not edit. */
/* Each day of the last four weeks is a rule whose consequent is its own load at this time. Similar days fire most.
 *
 * A day fires by  1 / distance⁴.  It is near if it is of the same kind, if days that far back have matched this weekday of
 * late, if its hours before the origin were like today's, and if its causes were. That catches what no linear rule can: a
 * plant that is either idle or at work, a car park that is quiet every other Friday. */
#ifndef FC_MODEL_SIMILAR_DAYS_H
#define FC_MODEL_SIMILAR_DAYS_H

#include "../core/calendar.h"
#include "../core/history.h"
#include "../layout.h"

/* These add to a day's distance, which starts at 1. Differences of load are in scales. */
#define PER_DAY_OF_AGE R(0.0025)
#define OTHER_KIND_OF_DAY R(11)
#define OTHER_DAY_OFF R(0.3) /* Saturday, for a Sunday */
#define FORECAST_DAY R(0.2) /* one that is itself a forecast */
/* their mean difference counts for about 6 hours of lead */
#define LAST_HOURS 2
#define PER_LAST_HOURS R(0.3)
#define FADING_LEAD R(6)
#define LAST_HALF_DAY 10
#define PER_LAST_HALF_DAY R(0.2)
#define PER_CAUSES R(0.22)
#define PER_OUTLYING R(0.1) /* usual errors from the banks' consensus */

#define LIKENESS_DAYS 120 /* the memory of how well each lag has matched */
#define LIKENESS_PRIOR_DAYS 14 /* the weight of the first guess, that all match alike */
#define LARGEST_MISMATCH R(6) /* scales */
#define NOISE R(0.05) /* scales, added to the usual error so that it is never zero */
#define MEDIAN_SOFTNESS R(0.2) /* usual errors within which the days count as in a mean */
/* put the marks near the quantiles 30% and 7% of a normal load */
#define INNER_MARK R(1.6)
#define OUTER_MARK R(2.2)

/* The rows of `work.distances`, by day, and of `work.similar`, by slot. */
#define BY_LAST_HOURS 0
#define BY_LAST_HALF_DAY 1
#define BY_DAY 2
#define FAR_BELOW 0
#define BELOW 1
#define MIDDLE 2
#define ABOVE 3
#define FAR_ABOVE 4
#define SIMILAR_MEAN 5
#define SCATTER 6

/* Measure how far the hours before the origin lie from the same hours of each earlier day. */
static void compare_origins(const Model *model, State *state, Work *work, const Moment *origin) {
    const Real *load = state->history + LOAD * model->columns;
    int near = LAST_HOURS * model->per_hour;
    int far = LAST_HALF_DAY * model->per_hour;
    for (int day = 0; day < model->similar_days; day++) {
        const Real *ours = load + (origin->column - far);
        const Real *theirs = load + max_int(origin->column - far - (day + 1) * model->per_day, 0);
        Real early = R(0);
        Real late = R(0);
        for (int i = 0; i < far - near; i++) {
            early += isnan(ours[i] - theirs[i]) ? R(0) : ours[i] - theirs[i];
        }
        for (int i = far - near; i < far; i++) {
            late += isnan(ours[i] - theirs[i]) ? R(0) : ours[i] - theirs[i];
        }
        work->distances[BY_LAST_HOURS * model->similar_days + day] = ABS(late) / (R(near) * state->level->scale);
        work->distances[BY_LAST_HALF_DAY * model->similar_days + day] = ABS(early + late) /
                (R(far) * state->level->scale);
    }
}

/* Work out each earlier day's distance from the day of `now`, before its slots are looked at. */
static void compare_days(const Model *model, State *state, Work *work, const Moment *now) {
    bool rests = is_rest_day(model, state, now->day);
    int weekday = site_weekday(model, state, now->day);
    Real hours_to_noon = R(max_long(now->slot - now->of_day + model->per_day / 2 - state->clock->next, 0)) /
            R(model->per_hour);
    Real best = ENDLESS;
    for (int day = 0; day < (state->likeness ? model->similar_days : 0); day++) {
        if (is_rest_day(model, state, now->day - day - 1) == rests) {
            best = min_real(best, state->likeness[weekday * model->similar_days + day]);
        }
    }
    for (int day = 0; day < model->similar_days; day++) {
        int64_t then = now->day - day - 1;
        Real distance = R(1) + PER_DAY_OF_AGE * R(day) + (then > state->clock->day - 1 ? FORECAST_DAY : R(0));
        distance += PER_LAST_HOURS * work->distances[BY_LAST_HOURS * model->similar_days + day] /
                (R(1) + hours_to_noon / FADING_LEAD);
        distance += PER_LAST_HALF_DAY * work->distances[BY_LAST_HALF_DAY * model->similar_days + day];
        if (is_rest_day(model, state, then) != rests) {
            distance += OTHER_KIND_OF_DAY;
        } else {
            distance += rests && site_weekday(model, state, then) != weekday ? OTHER_DAY_OFF : R(0);
            distance += state->likeness ? (state->likeness[weekday * model->similar_days + day] - best) /
                    (best + NOISE) : R(0);
        }
        work->distances[BY_DAY * model->similar_days + day] = distance;
    }
}

/* Put each day's firing mu into the scratch space, and add up the sums for the days' mean and median. */
static void fire_days(const Model *model, State *state, Work *work, const RecentDays *window, const Moment *now,
        int slots) {
    int64_t ahead = now->slot - state->clock->next;
    Real per_scale = R(1) / state->level->scale;
    Real *out = work->similar;
    const Real *consensus = work->consensus + ahead;
    const Real *first_bank = work->walked + ahead;
    Real *errors = out + SCATTER * STRETCH;
    Real *mass = out + FAR_ABOVE * STRETCH;
    Real *mean = out + SIMILAR_MEAN * STRETCH;
    Real *pull = out + ABOVE * STRETCH;
    Real *middle = out + MIDDLE * STRETCH;
    INDEPENDENT for (int i = 0; i < slots; i++) {
        errors[i] = state->usual[(now->of_day + i) * model->usual_width + USUAL_ERROR] + NOISE;
        out[BELOW * STRETCH + i] = PER_OUTLYING / errors[i];
        mass[i] = R(0);
        mean[i] = R(0);
        pull[i] = R(0);
        middle[i] = R(0);
    }
    bool has_residuals = model->rows > FIRST_RESIDUAL;
    const Real *outlying = out + BELOW * STRETCH;
    Real per_causes = has_residuals ? PER_CAUSES * per_scale : R(0);
    for (int day = 0; day < model->similar_days; day++) {
        int column = now->column - (day + 1) * model->per_day;
        Real distance = work->distances[BY_DAY * model->similar_days + day];
        const Real *loads = past_from(model, state, window, LOAD, column);
        Real *firing = work->scratch + day * STRETCH;
        const Real *residuals = past_from(model, state, window, has_residuals ? FIRST_RESIDUAL : LOAD, column);
        INDEPENDENT for (int i = 0; i < slots; i++) {
            Real e = (loads[i] - consensus[i]) * per_scale;
            Real d = distance + per_causes * ABS(first_bank[i] - loads[i] + residuals[i]) + outlying[i] * ABS(e);
            /* One step of Weiszfeld's median from the consensus:  sum(v e) / sum(v),  where v = mu / (|e| + softness) */
            Real reach = ABS(e) + MEDIAN_SOFTNESS * errors[i];
            Real v = R(1) / (d * d * (d * d) * reach);
            bool has_load = v > R(0); /* v is NaN for a day without one */
            v = has_load ? v : R(0);
            e = has_load ? e : R(0);
            reach = has_load ? reach : R(0);
            firing[i] = v * reach;
            mass[i] += v * reach;
            mean[i] += v * reach * e;
            pull[i] += v;
            middle[i] += v * e;
        }
    }
}

/* Fill `work.similar` for up to STRETCH slots of one day, in scales from the consensus, after `compare_days`. */
static void similar_loads(const Model *model, State *state, Work *work, const RecentDays *window, const Moment *now,
        int slots) {
    fire_days(model, state, work, window, now, slots);
    const Real *consensus = work->consensus + (now->slot - state->clock->next);
    Real per_scale = R(1) / state->level->scale;
    Real *out = work->similar;
    Real *middle = out + MIDDLE * STRETCH;
    Real *per_mass = out + SCATTER * STRETCH;
    Real *above = out + ABOVE * STRETCH;
    Real *below = out + BELOW * STRETCH;
    Real *far_above = out + FAR_ABOVE * STRETCH;
    Real *far_below = out + FAR_BELOW * STRETCH;
    INDEPENDENT for (int i = 0; i < slots; i++) {
        per_mass[i] = far_above[i] > R(0) ? R(1) / far_above[i] : R(0);
        middle[i] = above[i] > R(0) ? middle[i] / above[i] : R(0);
        above[i] = R(0);
        below[i] = R(0);
        far_above[i] = R(0);
        far_below[i] = R(0);
    }
    /* Add up the first and second moments on each side of the median. */
    for (int day = 0; day < model->similar_days; day++) {
        const Real *loads = past_from(model, state, window, LOAD, now->column - (day + 1) * model->per_day);
        const Real *firing = work->scratch + day * STRETCH;
        INDEPENDENT for (int i = 0; i < slots; i++) {
            Real e = (loads[i] - consensus[i]) * per_scale - middle[i];
            Real up = e > R(0) ? e : R(0);
            Real down = e < R(0) ? -e : R(0);
            above[i] += firing[i] * up;
            below[i] += firing[i] * down;
            far_above[i] += firing[i] * up * up;
            far_below[i] += firing[i] * down * down;
        }
    }
    INDEPENDENT for (int i = 0; i < slots; i++) {
        Real up = above[i] * per_mass[i];
        Real down = below[i] * per_mass[i];
        out[SIMILAR_MEAN * STRETCH + i] *= per_mass[i];
        far_above[i] = middle[i] + OUTER_MARK * SQRT(far_above[i] * per_mass[i]);
        far_below[i] = middle[i] - OUTER_MARK * SQRT(far_below[i] * per_mass[i]);
        above[i] = middle[i] + INNER_MARK * up;
        below[i] = middle[i] - INNER_MARK * down;
        out[SCATTER * STRETCH + i] = up + down;
    }
}

/* Update the mean distance of this weekday's load from that of each earlier day of its kind. */
static void learn_likeness(const Model *model, State *state, const Moment *now, Real load) {
    if (!state->likeness) {
        return;
    }
    bool rests = is_rest_day(model, state, now->day);
    Real *mismatches = state->likeness + site_weekday(model, state, now->day) * model->similar_days;
    Real rate = R(7) / R(min_long(LIKENESS_DAYS * model->per_day, state->clock->readings + LIKENESS_PRIOR_DAYS *
            model->per_day));
    for (int day = 0; day < model->similar_days; day++) {
        Real mismatch = ABS(load - state->history[LOAD * model->columns + (now->column - (day + 1) * model->per_day)]) /
                state->level->scale;
        if (!isnan(mismatch) && is_rest_day(model, state, now->day - day - 1) == rests) {
            mismatches[day] += rate * (min_real(mismatch, LARGEST_MISMATCH) - mismatches[day]);
        }
    }
}

#endif
