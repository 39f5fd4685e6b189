/* Generated from kernels/core/calendar.py. Do not edit. */
/* Work out the local time and the kind of day from the bundle's tables alone. */
#ifndef FC_CORE_CALENDAR_H
#define FC_CORE_CALENDAR_H

#include "../codes.h"
#include "../layout.h"

#define SATURDAY 5
#define SUNDAY 6
#define WORKING_DEPTH R(-0.55) /* below this depth the site works on a holiday: see effects/holidays.py */

/* A moment is a slot and its place in local time. */
typedef struct {
    int64_t slot;
    int64_t day; /* local, since 1970 */
    int of_day; /* the slot's number in its local day */
    int column; /* in the history */
    int skipped; /* columns that the clock jumped over to reach it */
    int left; /* slots from it until the day ends or the clock changes */
} Moment;

static int zone_at(const Model *model, int64_t time) {
    int low = 0;
    int high = model->zone_count;
    while (high - low > 1) {
        int middle = floor_div(low + high, 2);
        if (model->zone_times[middle] <= time) {
            low = middle;
        } else {
            high = middle;
        }
    }
    return low;
}

/* Return the slot's number on the local wall clock. */
static int64_t local_slot(const Model *model, int64_t slot) {
    int64_t time = slot * model->site.step + model->site.phase;
    return floor_div_long(time + model->zone_offsets[zone_at(model, time)], model->site.step);
}

/* Place a slot in local time. The history in use has room for `days_on` days after today. */
static Moment moment_of(const Model *model, State *state, int64_t slot, int days_on) {
    int step = model->site.step;
    int per_day = model->per_day;
    int64_t time = slot * step + model->site.phase;
    int zone = zone_at(model, time);
    int64_t local = floor_div_long(time + model->zone_offsets[zone], step);
    int64_t day = floor_div_long(local, per_day);
    int of_day = (int)(local - day * per_day);
    int skipped = 0;
    if (model->zone_times[zone] > time - step) {
        skipped = (int)min_long(max_long(local - local_slot(model, slot - 1) - 1, 0), per_day);
    }
    int left = per_day - of_day;
    if (zone + 1 < model->zone_count && model->zone_times[zone + 1] < time + left * step) {
        left = floor_div((int)(model->zone_times[zone + 1] - time + step - 1), step);
    }
    /* Only a zone that moves across the date line meets these bounds. */
    int row = model->shape.past_days + (int)min_long(max_long(day - state->clock->day, -1), days_on);
    return (Moment){slot, day, of_day, row * per_day + of_day, skipped, left};
}

/* Move on by that many slots, which must be fewer than `now.left`. */
static inline Moment later(Moment *now, int slots) {
    int skipped = slots ? 0 : now->skipped;
    return (Moment){now->slot + slots, now->day, now->of_day + slots, now->column + slots, skipped, now->left - slots};
}

/* Monday is 0. */
static inline int weekday(int64_t day) {
    return floor_mod_long(day + 3, 7);
}

static inline int day_code(const Model *model, int64_t day) {
    int64_t index = day - model->site.first_day;
    if (0 <= index && index < model->calendar_days) {
        return model->calendar[index];
    }
    return weekday(day) >= SATURDAY ? WEEKEND : 0;
}

/* Tell whether the public calendar has that day as a weekend or a holiday. */
static inline bool is_day_off(const Model *model, int64_t day) {
    return (day_code(model, day) & (WEEKEND | HOLIDAY)) != 0;
}

/* Return the day's code, but without its holiday if this site has been seen to work on that. */
static inline int site_day_code(const Model *model, State *state, int64_t day) {
    int code = day_code(model, day);
    return state->holidays && state->holidays[code & HOLIDAY] < WORKING_DEPTH ? code & ~HOLIDAY : code;
}

/* Tell whether that is a weekday off for a holiday that fell on the weekend beside it. */
static bool is_substitute(const Model *model, int64_t day) {
    int code = day_code(model, day);
    for (int days = -3; days < 2; days++) {
        if ((code & HOLIDAY) != 0 &&
                (day_code(model, day + days) & (WEEKEND | HOLIDAY)) == (WEEKEND | (code & HOLIDAY))) {
            return !((code & WEEKEND) != 0);
        }
    }
    return false;
}

/* Return how far the site rests for a holiday on that day: 0 if there is none, and 1 as on any day off. */
static Real holiday_rest(const Model *model, State *state, int64_t day) {
    int holiday = day_code(model, day) & HOLIDAY;
    Real depth = state->holidays ? state->holidays[holiday] : R(0);
    return holiday ? R(1) + (is_substitute(model, day) ? min_real(depth, R(0)) : depth) : R(0);
}

static inline bool is_rest_day(const Model *model, State *state, int64_t day) {
    return (site_day_code(model, state, day) & (WEEKEND | HOLIDAY)) != 0;
}

/* Return the weekday. A holiday on which the site rests counts as the last day of the weekend. */
static inline int site_weekday(const Model *model, State *state, int64_t day) {
    if ((site_day_code(model, state, day) & HOLIDAY) != 0) {
        for (int days = 0; days < 7; days++) {
            if ((day_code(model, day + days) & WEEKEND) != 0 && !((day_code(model, day + days + 1) & WEEKEND) != 0)) {
                return weekday(day + days);
            }
        }
    }
    return weekday(day);
}

/* Return the time of year in radians since the December solstice. */
static Real year_angle(const Model *model, int64_t slot) {
    return R(2) * PI * R(floor_mod_long(slot * model->site.step - SOLSTICE, YEAR_SECONDS)) / R(YEAR_SECONDS);
}

#endif
