/* Generated from kernels/effects/holidays.py. Do not edit. */
/* Which public holidays a site keeps. Each is taken as a day off until the load has looked like a working day's. */
#ifndef FC_EFFECTS_HOLIDAYS_H
#define FC_EFFECTS_HOLIDAYS_H

#include "../codes.h"
#include "../core/calendar.h"
#include "../layout.h"

#define COMPARED_DAYS 14
#define LEANING R(0.2) /* towards a day off, so that a site whose days are all alike keeps its holidays */
#define HOLIDAY_RATE R(0.08) /* at its last hour, and less before; a whole day comes to a half */

/* Each hour of a holiday on a weekday, see which kind of the recent days it has lain closer to so far.
 *
 * To wait for its end would let a working day teach the banks what a holiday is like. */
static void learn_holiday_kept(const Model *model, State *state, const Moment *now) {
    int code = day_code(model, now->day);
    const Real *load = state->history + LOAD * model->columns;
    if (!state->holidays || floor_mod(now->of_day + 1, model->per_hour) || (code & WEEKEND) != 0 ||
            !((code & HOLIDAY) != 0)) {
        return;
    }
    Real from_work = R(0);
    Real from_rest = R(0);
    Real work_days = R(0);
    Real rest_days = R(0);
    for (int days = 1; days < COMPARED_DAYS + 1; days++) {
        Real distance = R(0);
        for (int column = now->column - now->of_day; column < now->column + 1; column++) {
            distance += ABS(load[column] - load[column - days * model->per_day]);
        }
        if (isnan(distance)) {
            continue;
        }
        if (is_rest_day(model, state, now->day - days)) {
            from_rest = from_rest + distance;
            rest_days = rest_days + R(1);
        } else {
            from_work = from_work + distance;
            work_days = work_days + R(1);
        }
    }
    /* evidence = (w - r) / (w + r), of the mean distances w from working days and r from days off */
    Real work = from_work * rest_days;
    Real rest = from_rest * work_days;
    if (work + rest > R(0)) {
        Real passed = R(now->of_day + 1) / R(model->per_day);
        Real evidence = (work - rest) / (work + rest) + LEANING / SQRT(passed);
        state->holidays[code & HOLIDAY] += HOLIDAY_RATE * passed * passed *
                (evidence - state->holidays[code & HOLIDAY]);
    }
}

#endif
