/* Generated from kernels/effects/timetable.py. Do not edit. */
/* The timetable holds blocks of load that come by the clock: daily, on working days or weekly.
 *
 *     load = base load + timetable[weekday, time of day]
 *
 * A car's charger or a pump can dwarf the rest of a site, and no rule with weeks of memory follows it in days without
 * ringing at other hours. So when the same abrupt surprise has come two or three times running, it goes into the
 * timetable, and out of the history. It leaves in the same way when it stops. */
#ifndef FC_EFFECTS_TIMETABLE_H
#define FC_EFFECTS_TIMETABLE_H

#include "../codes.h"
#include "../core/calendar.h"
#include "../core/history.h"
#include "known.h"
#include "../layout.h"

#define BLOCK_ERROR 7 /* the timetable's row after the weekdays: the mean miss of its blocks at each time of day */
/* In usual errors: a surprise that changes or lengthens a block, one that starts a new one, one that need come only
 * twice, and a block under which the base is lost. */
#define CHANGE R(2)
#define SURPRISE R(5)
#define PLAIN_SURPRISE R(12)
#define DWARFING R(30)
#define SMALLEST_BLOCK R(0.3) /* magnitudes; the usual load follows a smaller one well enough */
#define ALIKE R(0.5) /* two surprises are the same if the smaller is this share of the larger */
/* shares of its size; an abrupt block passes both within a slot or two */
#define ONSET_HIGH R(0.4)
#define ONSET_LOW R(0.2)
#define REMNANT R(0.15) /* this share of a block may seem to be left when it has stopped */
#define EVIDENCE_DAYS 14
#define SETTLED_USUAL_DAYS R(3) /* until then the usual load is quick enough itself */
/* the rates at which a block's size is learned, each time that it comes */
#define BLOCK_RATE R(0.1)
#define DWARFING_RATE R(0.3)
/* each time; and each day, once its block has gone */
#define BLOCK_ERROR_RATE R(0.15)
#define BLOCK_ERROR_FADE R(0.05)
/* a block that misses by this share of its size, such as the sun's, goes back into the base */
#define UNRELIABLE R(0.3)
#define DAILY 0
#define BY_KIND 1
#define WEEKLY 2

/* A surprise is a reading's distance from the first bank's forecast plus the timetable's `block`. */
typedef struct {
    Real size;
    Real block;
    Real error; /* the usual one, in the load's unit */
} Surprise;

static inline Real block_at(const Model *model, State *state, int64_t day, int of_day) {
    return state->timetable ? state->timetable[site_weekday(model, state, day) * model->per_day + of_day] : R(0);
}

/* Tell whether any weekday has a block at that time. */
static bool has_any_block(const Model *model, State *state, int of_day) {
    int blocks = 0;
    for (int day = 0; day < 7; day++) {
        blocks += state->timetable[day * model->per_day + of_day] != R(0);
    }
    return blocks > 0;
}

static inline bool is_alike(Real one, Real other) {
    return one * other >= R(0) && min_real(ABS(one), ABS(other)) >= ALIKE * max_real(ABS(one), ABS(other));
}

static bool is_festive(const Model *model, State *state, int64_t day) {
    return (site_day_code(model, state, day) & (HOLIDAY | YEAR_END)) != 0;
}

/* Tell whether that earlier day is comparable: it was measured, and the timetable treats it as it does today. */
static bool is_comparable_day(const Model *model, State *state, const Moment *now, int days, Real block) {
    bool measured = !isnan(state->history[MEASURED * model->columns + (now->column - days * model->per_day)]);
    bool same = is_alike(state->timetable[weekday(now->day - days) * model->per_day + now->of_day], block);
    return measured && same && !is_festive(model, state, now->day - days);
}

static bool agrees(const Model *model, State *state, const Moment *now, int days, const Surprise *surprise) {
    Real then = excess_at(model, state, now->column - days * model->per_day) - surprise->block;
    return is_comparable_day(model, state, now, days, surprise->block) && is_alike(then, surprise->size);
}

/* Tell whether the last days of that pattern had the same surprise. */
static bool has_recurred(const Model *model, State *state, const Moment *now, const Surprise *surprise, int pattern) {
    int wanted = ABS(surprise->size) > PLAIN_SURPRISE * surprise->error ? 1 : 2;
    bool rests = is_rest_day(model, state, now->day);
    for (int days = 1; days < EVIDENCE_DAYS + 1; days++) {
        bool fits = pattern == BY_KIND ? is_rest_day(model, state, now->day - days) == rests : days % 7 == 0;
        if ((fits || pattern == DAILY) && is_comparable_day(model, state, now, days, surprise->block)) {
            if (!agrees(model, state, now, days, surprise)) {
                return false;
            }
            wanted -= 1;
            if (wanted == 0) {
                return true;
            }
        }
    }
    return false;
}

/* Tell whether the surprise began abruptly since this time yesterday. Weather and a lasting shift do not. */
static bool began_abruptly(const Model *model, State *state, const Moment *now, Real size) {
    for (int column = now->column - 1; column > now->column - model->per_day; column--) {
        Real then = excess_at(model, state, column) / size;
        Real before = excess_at(model, state, column - 1) / size;
        if (then < ONSET_LOW) {
            return true;
        }
        if (!(then > ONSET_HIGH) && !(before > ONSET_HIGH)) {
            return model->per_hour > 1 && before < ONSET_LOW;
        }
    }
    return false;
}

/* Change a past base load. `drift` is how far earlier changes have moved the usual load; return its new value. */
static Real restate(const Model *model, State *state, int column, Real change, Real drift) {
    state->history[LOAD * model->columns + column] += change;
    state->history[FIRST_RESIDUAL * model->columns + column] += change - drift;
    return drift + (change - drift) / USUAL_DAYS_KEPT;
}

/* Take the surprise out of the days that had it, and so out of the usual load. Return its mean size. */
static Real take_out_of_base(const Model *model, State *state, Work *work, const Moment *now,
        const Surprise *surprise) {
    Real total = R(0);
    int count = 1;
    Real drift = R(0);
    for (int days = EVIDENCE_DAYS; days > 0; days--) {
        int column = now->column - days * model->per_day;
        Real change = R(0);
        if (agrees(model, state, now, days, surprise)) {
            total = total + excess_at(model, state, column) - surprise->block - drift;
            count = count + 1;
            change = drift - state->history[FIRST_RESIDUAL * model->columns + column];
        }
        drift = restate(model, state, column, change, drift);
    }
    state->usual[now->of_day * model->usual_width + USUAL_LOAD] += drift;
    work->outputs[0] += drift;
    return (total + surprise->size - drift) / R(count);
}

/* Give up that block on all its weekdays: the base load has had it all along. */
static void put_into_base(const Model *model, State *state, const Moment *now, Real block) {
    Real drift = R(0);
    for (int days = EVIDENCE_DAYS; days > 0; days--) {
        int column = now->column - days * model->per_day;
        Real held = state->history[MEASURED * model->columns + column] - state->history[LOAD * model->columns + column];
        bool had_it = is_alike(block_at(model, state, now->day - days, now->of_day), block) && is_alike(held, block);
        drift = restate(model, state, column, had_it ? held : R(0), drift);
    }
    state->usual[now->of_day * model->usual_width + USUAL_LOAD] += drift;
    for (int day = 0; day < 7; day++) {
        if (is_alike(state->timetable[day * model->per_day + now->of_day], block)) {
            state->timetable[day * model->per_day + now->of_day] = R(0);
        }
    }
}

/* Return a bit for each weekday that gets the block, or 0 if the surprise has not recurred. */
static int weekdays_to_set(const Model *model, State *state, const Moment *now, const Surprise *surprise) {
    bool daily = has_recurred(model, state, now, surprise, DAILY);
    if (!daily && !has_recurred(model, state, now, surprise, BY_KIND)) {
        return has_recurred(model, state, now, surprise, WEEKLY) << weekday(now->day);
    }
    bool week_old = agrees(model, state, now, 7, surprise);
    int weekdays = 1 << weekday(now->day);
    for (int days = 1; days < 7; days++) {
        bool shares = 0;
        if (week_old) { /* then each weekday has its own evidence */
            shares = agrees(model, state, now, days, surprise);
        } else {
            shares = daily || is_rest_day(model, state, now->day - days) == is_rest_day(model, state, now->day);
            shares = shares && is_alike(state->timetable[weekday(now->day - days) * model->per_day + now->of_day],
                    surprise->block);
        }
        weekdays |= shares << weekday(now->day - days);
    }
    return weekdays;
}

/* Enter the surprise in the timetable if it has recurred, and return whether it has. */
static bool revise_timetable(const Model *model, State *state, Work *work, const Moment *now,
        const Surprise *surprise) {
    Real before = block_at(model, state, now->day - (now->of_day == 0), (now->of_day ? now->of_day : model->per_day) -
            1);
    bool is_new = !(surprise->block != 0) && !(before != 0 && is_alike(before, surprise->size));
    Real least = is_new ? max_real(SURPRISE * surprise->error, SMALLEST_BLOCK * state->level->magnitude) : CHANGE *
            surprise->error;
    if (ABS(surprise->size) <= least || state->usual[now->of_day * model->usual_width + USUAL_DAYS] <
            SETTLED_USUAL_DAYS) {
        return false;
    }
    if (is_festive(model, state, now->day) || is_planned(model, state, now)) {
        return false;
    }
    int weekdays = weekdays_to_set(model, state, now, surprise);
    if (!weekdays || (is_new && !began_abruptly(model, state, now, surprise->size))) {
        return false;
    }
    Real left = ABS(surprise->size + surprise->block);
    bool has_stopped = left < min_real(SURPRISE * surprise->error + REMNANT * ABS(surprise->block), ALIKE *
            ABS(surprise->block));
    Real block = has_stopped ? R(0) : surprise->block + take_out_of_base(model, state, work, now, surprise);
    /* The last misses are explained, but a block that varies from day to day will miss again. */
    if (surprise->block != 0) {
        Real misses = state->timetable[BLOCK_ERROR * model->per_day + now->of_day];
        state->timetable[BLOCK_ERROR * model->per_day + now->of_day] = min_real(misses, R(0.5) * UNRELIABLE *
                ABS(block));
    }
    for (int day = 0; day < 7; day++) {
        if (((weekdays >> day) & 1) != 0) {
            state->timetable[day * model->per_day + now->of_day] = block;
        }
    }
    return true;
}

/* Learn the timetable from a believed load. Return that without its block, or NaN if too little of it is base. */
static Real base_load(const Model *model, State *state, Work *work, const Moment *now, Real load, Real consensus) {
    if (!state->timetable) {
        return load;
    }
    Real *table = state->timetable;
    Real block = block_at(model, state, now->day, now->of_day);
    Real error = state->level->scale * usual_error(model, state, now->of_day);
    Surprise surprise = (Surprise){load - work->outputs[0] - block, block, error +
            (block != 0 ? R(0) : table[BLOCK_ERROR * model->per_day + now->of_day])};
    if (revise_timetable(model, state, work, now, &surprise)) {
        return MISSING;
    }
    if (block == R(0)) {
        table[BLOCK_ERROR * model->per_day + now->of_day] *= has_any_block(model, state, now->of_day) ? R(1) : R(1) -
                BLOCK_ERROR_FADE;
        return load;
    }
    Real miss = load - consensus - block;
    table[BLOCK_ERROR * model->per_day + now->of_day] += BLOCK_ERROR_RATE *
            (ABS(miss) - table[BLOCK_ERROR * model->per_day + now->of_day]);
    /* The banks, which work in scales, could not take such a block back. */
    bool dwarfs = ABS(block) > DWARFING * error;
    if (table[BLOCK_ERROR * model->per_day + now->of_day] > UNRELIABLE * ABS(block) && !dwarfs) {
        put_into_base(model, state, now, block);
        return load;
    }
    if (ABS(miss) > ABS(load - consensus)) { /* it has not come today */
        return load;
    }
    for (int day = 0; day < 7; day++) {
        if (is_alike(table[day * model->per_day + now->of_day], block)) {
            table[day * model->per_day + now->of_day] += (dwarfs ? DWARFING_RATE : BLOCK_RATE) * miss;
        }
    }
    return dwarfs ? MISSING : load - block;
}

static void clear_timetable(const Model *model, State *state) {
    for (int row = 0; row < (state->timetable ? 8 : 0); row++) {
        for (int of_day = 0; of_day < model->per_day; of_day++) {
            state->timetable[row * model->per_day + of_day] = R(0);
        }
    }
}

#endif
