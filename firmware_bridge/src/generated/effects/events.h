/* Generated from kernels/effects/events.py. Do not edit. */
/* An event is a named span in which the load is not the usual one. Each name learns its effect from its occasions:
 *
 *     effect = add + share load + by_hour[hour]
 *
 * where `load` is what would have been forecast. A shutdown to a base of 19 has a share of -1 and adds 19; a match only
 * adds; Ramadan moves the load between hours. A name that is stated with another change is learned apart, so what
 * an operator states for one occasion wins. Nothing else learns during an event, so the day after it is a usual one. */
#ifndef FC_EFFECTS_EVENTS_H
#define FC_EFFECTS_EVENTS_H

#include "../core/calendar.h"
#include "../core/rls.h"
#include "../layout.h"
#include "../screening/steps.h"

/* A name's row has these columns. Its rule is one of `rls.py` with two inputs, and takes the load in the row's unit. */
#define NAME 0
#define LAST_DAY 1
#define LOAD_UNIT 2
#define HOURS_SEEN 3
#define MEAN_MISS 4
#define EVENT_RULE 5
#define BY_HOUR 12
#define HOURS_BY_HOUR 36
#define STATED_ADD 60
#define STATED_SHARE 61
#define EVENT_RIDGE R(0.02) /* small, since the load varies by only a fraction of its unit */
#define EVENT_MEMORY_HOURS R(480) /* counted only while the event is on */
#define HOUR_MEMORY R(6) /* times that an hour of the day has been seen */
#define MISS_MEMORY_HOURS R(72)
/* the error of a first occasion, as shares of the load and of the stated change */
#define UNSEEN_ERROR R(0.15)
#define STATED_ERROR R(0.3)
#define FIRST_GUESS_HOURS R(6) /* the weight of that first guess */
/* mean misses; and the share of its evidence that a rule then keeps */
#define SURPRISING_MISS R(5)
#define KEPT_IF_SURPRISED R(0.1)
#define MISS_AHEAD R(1.3) /* the error a day ahead, against that of an effect that has just been learned */

/* A span is a range of indices into the model's events. */
typedef struct {
    int first;
    int end;
} Span;

/* Tell whether the event touches any of that many slots. */
static inline bool covers(const Model *model, const Event *event, int64_t slot, int slots) {
    int64_t start = slot * model->site.step + model->site.phase;
    return event->start < start + slots * model->site.step && event->end > start;
}

/* Return a span that holds every event that touches those slots. */
static Span events_within(const Model *model, int64_t slot, int slots) {
    int first = 0;
    int end = 0;
    for (int index = 0; index < model->event_count; index++) {
        if (covers(model, &model->events[index], slot, slots)) {
            first = end ? first : index;
            end = index + 1;
        }
    }
    return (Span){first, end};
}

/* A row of format 2 does not say what was stated. It serves if it has learned at least half of this change. */
static bool may_be_as_stated(const Real *known, const Event *event) {
    Real stated = R(event->add) + R(event->share) * known[LOAD_UNIT];
    Real learned = known[EVENT_RULE] + known[EVENT_RULE + 1];
    return known[STATED_SHARE] == NOT_KEPT && learned * stated >= R(0.5) * stated * stated;
}

/* Find the row with the event's name and stated change, or -1. With no stated change, take the name's latest. */
static int row_of(const Model *model, State *state, const Event *event) {
    const Real *rows = state->event_effects;
    int rows_len = state->event_effects ? model->event_names : 0;
    int found = -1;
    bool states_nothing = R(event->add) == R(0) && R(event->share) == R(0);
    for (int row = 0; row < rows_len; row++) {
        bool is_as_stated = rows[row * EVENT_REALS + STATED_ADD] == R(event->add) && rows[row * EVENT_REALS +
                STATED_SHARE] == R(event->share);
        is_as_stated = is_as_stated || may_be_as_stated(rows + row * EVENT_REALS, event);
        if (rows[row * EVENT_REALS + NAME] == R(event->name) && rows[row * EVENT_REALS + LOAD_UNIT] > R(0) &&
                (is_as_stated || states_nothing)) {
            found = found < 0 || rows[row * EVENT_REALS + LAST_DAY] > rows[found * EVENT_REALS + LAST_DAY] ? row :
                    found;
        }
    }
    return found;
}

static Effect effect_of(const Model *model, State *state, const Event *event, int of_day, Real load) {
    int row = row_of(model, state, event);
    if (row < 0) {
        Real change = R(event->add) + R(event->share) * load;
        Real error = change != 0 ? STATED_ERROR * ABS(change) : UNSEEN_ERROR * ABS(load);
        return (Effect){change, R(1) + R(event->share), error, R(event->add) != R(0)};
    }
    const Real *known = state->event_effects + row * EVENT_REALS;
    Real share = known[EVENT_RULE + 1] / known[LOAD_UNIT];
    Real change = known[EVENT_RULE] + share * load + known[BY_HOUR + floor_div(of_day, model->per_hour)];
    return (Effect){change, R(1) + share, MISS_AHEAD * known[MEAN_MISS], R(event->add) != R(0)};
}

/* Apply the events that cover the slot, each on top of the earlier ones, and note the parts of slot `ahead`. */
static Effect events_effect(const Model *model, State *state, Work *work, const Span *span, const Moment *now,
        Real load, int ahead) {
    Effect total = (Effect){R(0), R(1), R(0), false};
    int layer = 0;
    for (int index = span->first; index < span->end; index++) {
        if (covers(model, &model->events[index], now->slot, 1)) {
            Effect one = effect_of(model, state, &model->events[index], now->of_day, load + total.change);
            Real error = max_real(total.error, one.error);
            bool may_turn = total.may_turn || one.may_turn;
            total = (Effect){total.change + one.change, total.kept * one.kept, error, may_turn};
            if (0 <= ahead && ahead < model->detailed) {
                work->event_parts[(ahead * EVENT_LAYERS + layer) * 2] = R(model->events[index].name);
                work->event_parts[(ahead * EVENT_LAYERS + layer) * 2 + 1] += one.change;
            }
            layer = min_int(layer + 1, EVENT_LAYERS - 1);
        }
    }
    return total;
}

static inline Real *stalest_row(const Model *model, State *state) {
    int stalest = 0;
    for (int row = 0; row < (state->event_effects ? model->event_names : 0); row++) {
        if (state->event_effects[row * EVENT_REALS + LAST_DAY] < state->event_effects[stalest * EVENT_REALS +
                LAST_DAY]) {
            stalest = row;
        }
    }
    Real *known = state->event_effects + stalest * EVENT_REALS;
    return known;
}

/* Start a row from the stated change. It replaces the name that has not happened for longest. */
static void start_name(const Model *model, State *state, const Event *event, int of_day, Real load) {
    Real error = effect_of(model, state, event, of_day, load).error;
    Real *known = stalest_row(model, state);
    for (int i = 0; i < EVENT_REALS; i++) {
        known[i] = R(0);
    }
    known[NAME] = R(event->name);
    known[LOAD_UNIT] = max_real(state->level->magnitude, state->level->scale);
    known[MEAN_MISS] = error;
    Real value_1 = R(event->add);
    Real value_2 = R(event->share);
    Real *value_3 = known + EVENT_RULE;
    known[STATED_ADD] = value_1;
    known[STATED_SHARE] = value_2;
    Real *rule = value_3;
    Real value_4 = R(event->add);
    Real value_5 = R(event->share) * known[LOAD_UNIT];
    rule[0] = value_4;
    rule[1] = value_5;
    rule[2] = R(1) / EVENT_RIDGE;
    rule[4] = rule[2];
}

/* The event that began last learns what the others leave. `expected` is the forecast without any. */
static void learn_event(const Model *model, State *state, Work *work, Span *span, const Moment *now, Real expected,
        Real load) {
    if (!((state->event_effects ? model->event_names : 0) != 0)) {
        return;
    }
    const Event *event = &model->events[span->end - 1];
    Real *x = work->row;
    int x_len = 2;
    expected += events_effect(model, state, work, &(Span){span->first, span->end - 1}, now, expected, -1).change;
    if (row_of(model, state, event) < 0) {
        start_name(model, state, event, now->of_day, expected);
    }
    if (row_of(model, state, event) < 0) { /* a name that no row can hold */
        return;
    }
    Real *known = state->event_effects + row_of(model, state, event) * EVENT_REALS;
    Real hours = R(1) / R(model->per_hour);
    int hour = floor_div(now->of_day, model->per_hour);
    if (known[STATED_SHARE] == NOT_KEPT) {
        known[STATED_ADD] = R(event->add);
        known[STATED_SHARE] = R(event->share);
    }
    Real miss = load - expected - effect_of(model, state, event, now->of_day, expected).change;
    /* More load than expected must be followed at once: a shutdown may have ended early. Less load is learned slowly,
     * since a match that ends early must not be forgotten for its next time. */
    Real excess = ABS(load) - ABS(load - miss);
    bool is_surprise = excess > max_real(SURPRISING_MISS * known[MEAN_MISS], SMALLEST_STEP * state->level->magnitude);
    int64_t value_1 = now->day;
    Real value_2 = min_real(ABS(known[HOURS_SEEN]) + hours, MISS_MEMORY_HOURS);
    known[LAST_DAY] = R(value_1);
    known[HOURS_SEEN] = value_2;
    known[MEAN_MISS] += hours / (known[HOURS_SEEN] + FIRST_GUESS_HOURS) * (ABS(miss) - known[MEAN_MISS]);

    Real value_3 = R(1);
    Real value_4 = expected / known[LOAD_UNIT];
    x[0] = value_3;
    x[1] = value_4;
    Real keep = is_surprise ? KEPT_IF_SURPRISED : R(1) - hours / EVENT_MEMORY_HOURS;
    rls_learn(known + EVENT_RULE, x, x_len, miss, hours, keep, EVENT_RIDGE, work->gain, model->widest);
    miss = load - expected - effect_of(model, state, event, now->of_day, expected).change;
    known[HOURS_BY_HOUR + hour] = min_real(ABS(known[HOURS_BY_HOUR + hour]) + hours, HOUR_MEMORY);
    if (isfinite(miss)) {
        known[BY_HOUR + hour] += hours / (known[HOURS_BY_HOUR + hour] + R(1)) * miss;
    }
}

#endif
