/* Generated from kernels/effects/holidays.py. Do not edit. */
/* Learn how far a site rests on each public holiday.
 *
 *     a holiday's effect = (1 + depth) × the effect of a day off
 *
 * The depth starts at 0. It is -1 where the site works on that holiday, and above 0 where it rests more than usual. It
 * learns from what the banks missed, so a hot holiday is not taken for a working day. */
#ifndef FC_EFFECTS_HOLIDAYS_H
#define FC_EFFECTS_HOLIDAYS_H

#include "../codes.h"
#include "../core/calendar.h"
#include "../core/history.h"
#include "../layout.h"
#include "../model/banks.h"
#include "../model/causes.h"

#define DEPTH_RATE R(0.06) /* per hour, where a day off differs plainly from a working day */
#define WORKING R(-1)
#define DEEPEST R(0.6)
/* A holiday's error is this many usual errors, plus this share of the weather's part. */
#define HOLIDAY_NOISE R(2.5)
#define WEATHER_NOISE R(0.7)
#define CONVINCING_HOURS R(5) /* the threshold of Page's test, in those errors × hours */

/* `missed` is the banks' residual, in scales. */
static void learn_holiday_depth(const Model *model, State *state, Work *work, const Moment *now, Real missed) {
    int code = day_code(model, now->day);
    Level *level = state->level;
    if (!state->holidays || !((code & HOLIDAY) != 0) || model->banks[0].inputs != INPUTS_CAUSES) {
        level->holiday_evidence = R(0);
        return;
    }
    const Real *theta = rule_of(state, &model->places[0], fire(model, &model->banks[0], now->of_day).first);
    Real effect = STRONG * theta[DAY_OFF_CAUSE] + ((code & WEEKEND) != 0 ? R(0) : WEAK * theta[HOLIDAY_CAUSE] +
            theta[SUNDAY_CAUSE]);
    Real weather = ABS(work->parts[PART_WEATHER]) / level->scale;
    Real noise = HOLIDAY_NOISE * usual_error(model, state, now->of_day) + WEATHER_NOISE * weather;
    Real depth = state->holidays[code & HOLIDAY];
    Real hours = R(1) / R(model->per_hour);
    /* Most sites either rest or work, so Page's test of the other case can settle it within a morning. */
    Real other = depth < WORKING_DEPTH ? R(0) : WORKING;
    Real evidence = (code & WEEKEND) != 0 ? R(0) : hours * (ABS(missed) - ABS(missed - (other - depth) * effect)) /
            noise;
    level->holiday_evidence = max_real(level->holiday_evidence + evidence, R(0));
    if (level->holiday_evidence > CONVINCING_HOURS) {
        depth = other;
        level->holiday_evidence = R(0);
    } else {
        /* normalised least mean squares */
        depth += DEPTH_RATE * hours * missed * effect / (squared(effect) + squared(noise));
    }
    Real deepest = is_substitute(model, now->day) ? max_real(state->holidays[code & HOLIDAY], R(0)) : DEEPEST;
    state->holidays[code & HOLIDAY] = min_real(max_real(depth, WORKING), deepest);
}

#endif
