/* Generated from kernels/engine/forecast.py. Do not edit. */
/* A forecast walks the banks through the slots ahead, and then mixes them and gives each slot its distribution. */
#ifndef FC_ENGINE_FORECAST_H
#define FC_ENGINE_FORECAST_H

#include "../codes.h"
#include "../core/calendar.h"
#include "../core/history.h"
#include "../core/rls.h"
#include "../core/weather.h"
#include "../effects/curtailment.h"
#include "../effects/events.h"
#include "../effects/known.h"
#include "../effects/snow.h"
#include "../effects/timetable.h"
#include "../layout.h"
#include "../model/banks.h"
#include "../model/causes.h"
#include "../model/mixer.h"
#include "../model/nowcast.h"
#include "../model/rhythm.h"
#include "../model/similar_days.h"
#include "../screening/steps.h"
#include "../uncertainty/far.h"
#include "../uncertainty/peaks.h"
#include "../uncertainty/quantiles.h"
#include "../uncertainty/sides.h"
#include "../uncertainty/spread.h"

/* the error's variance grows by this share for each day by which a lead passes the practice's horizon */
#define DRIFT R(0.15)
#define MOST_DRIFT_DAYS R(32)
#define LEAST_WIDENING R(0.05)

/* All slots of one forecast share these values. */
typedef struct {
    int hour; /* local, in which the last good reading ended */
    Shares shares;
    Cycle cycle;
    int walked; /* slots */
} Origin;

/* Fill the banks' outputs from the next slot on. Their own consensus stands in for the load. */
static Origin walk(Model *model, State *state, Work *work, int slots) {
    /* The mixer looks either side of a slot, and its answer must not depend on how many slots are asked for. */
    int walked = min_int(slots + SMOOTHING_HOURS * model->per_hour, model->horizon);
    int ahead = 0;
    RecentDays window = (RecentDays){work->history, model->window_columns, model->window_start};
    open_window(model, state, work);
    for (int kind = 0; kind < WEATHER_KINDS; kind++) {
        work->anomalies[kind] = R(0);
    }
    while (ahead < walked) {
        Moment first = moment_of(model, state, state->clock->next + ahead, model->window_days);
        describe_day(model, state, work, &first);
        for (int i = 0, i_end = min_int(first.left, walked - ahead); i < i_end; i++) {
            Moment now = later(&first, i);
            work->unknown_weather[ahead] = weather_at(model, state, now.slot, now.of_day, work->weather);
            carry_anomalies(model, state, work, now.slot, now.of_day);
            smooth_weather(model, work->smoothed, work->weather);
            describe_slot(model, state, work, &now, work->smoothed);
            work->consensus[ahead] = predict_banks(model, state, work, &window, &now);
            record(model, &window, &now, MISSING, work->consensus[ahead], work->outputs);
            work->weather_parts[ahead] = work->parts[PART_WEATHER];
            work->load[ahead] = state->snow->loss != 0 ? lost_yield(model, state, work, &now) : R(0);
            for (int bank = 0; bank < model->bank_count; bank++) {
                work->walked[bank * model->horizon + ahead] = work->outputs[bank];
                for (int part = 0; part < (model->detailed ? PARTS : 0); part++) {
                    work->bank_parts[(ahead * model->bank_count + bank) * PARTS + part] = work->parts[bank * PARTS +
                            part];
                }
            }
            ahead += 1;
        }
    }
    compare_origins(model, state, work, (Moment[]){moment_of(model, state, state->clock->next, 0)});
    Real hour = R(floor_mod_long(local_slot(model, state->clock->good_until), model->per_day)) / R(model->per_hour);
    return (Origin){(int)hour, origin_shares(model, hour), find_cycle(model, state), walked};
}

/* Find the similar days' loads for a stretch from slot `ahead` on. The result's `left` is the stretch's length. */
static Moment open_stretch(Model *model, State *state, Work *work, int ahead, int slots) {
    Moment now = moment_of(model, state, state->clock->next + ahead, model->window_days);
    int count = min_int(min_int(now.left, slots - ahead), STRETCH);
    if (ahead == 0 || now.of_day <= now.skipped) {
        compare_days(model, state, work, &now);
    }
    similar_loads(model, state, work, &(RecentDays){work->history, model->window_columns, model->window_start}, &now,
            count);
    return (Moment){now.slot, now.day, now.of_day, now.column, now.skipped, count};
}

/* Return the index into the tables of leads. `lead` counts slots from the last good reading. */
static inline int lead_index(const Model *model, int64_t lead) {
    return lead == 0 ? 0 : 1 + floor_div((int)min_long(lead, PRACTICE_HORIZON_HOURS * model->per_hour - 1),
            model->per_hour);
}

/* Return the mixer's base load for a slot whose row already holds the similar days' input. */
static inline Real mix(const Model *model, State *state, Work *work, const Origin *origin, int ahead, Real overdue,
        Real *row) {
    Real *x = row + MIXER_COLUMNS;
    Real *theta = work->gain;
    const Level *level = state->level;
    int64_t lead = state->clock->next + ahead - state->clock->good_until;
    Real consensus = work->consensus[ahead];
    mixer_inputs(model, state, work, ahead, origin->walked, x);
    x[BANK_INPUTS + model->bank_count] = cycle_ahead(model, state, &origin->cycle, ahead);
    if (overdue > R(0)) {
        fade_readings(model, x, overdue);
    }
    blend_rules(model, state, &origin->shares, lead_index(model, lead), theta);
    if (model->detailed) {
        Real rest = R(1);
        for (int bank = 0; bank < model->bank_count; bank++) {
            rest -= theta[BANK_INPUTS + bank];
        }
        for (int bank = 0; bank < model->bank_count; bank++) {
            work->weights[ahead * model->bank_count + bank] = theta[BANK_INPUTS + bank] + rest / R(model->bank_count);
        }
    }
    if (lead < model->per_hour) {
        note_latest(level, work->gain + model->widest);
        return nowcast(state->nowcast + origin->hour * model->nowcast_rule, work->gain + model->widest, consensus,
                level->scale, R(lead + 1) / R(model->per_hour), theta);
    }
    return consensus + level->scale * dot(theta, x, 0, model->mixer_width);
}

/* Fill the row from which the base load's quantiles follow, for slot `i` of a stretch. */
static inline void fill_row(const Model *model, State *state, Work *work, const Origin *origin, const Moment *first,
        int i, Real *row) {
    int ahead = (int)(first->slot - state->clock->next) + i;
    int64_t lead = first->slot + i - state->clock->good_until;
    Real overdue = max_real(R(lead) / R(model->per_day) - R(PRACTICE_HORIZON_HOURS) / R(24), R(0));
    for (int mark = 0; mark < SIMILAR_MARKS; mark++) {
        row[MARK_COLUMNS + mark] = work->similar[mark * STRETCH + i];
    }
    row[MIXER_COLUMNS + SIMILAR_INPUT] = work->similar[SIMILAR_MEAN * STRETCH + i];
    row[CONSENSUS] = work->consensus[ahead];
    row[FORECAST] = row[CONSENSUS];
    if (model->mixes) {
        row[FORECAST] = mix(model, state, work, origin, ahead, overdue, row);
    }

    Real *x = row + SPREAD_COLUMNS;
    int x_len = MIXER_COLUMNS - SPREAD_COLUMNS;
    spread_inputs(model, state, first->of_day + i, work->weather_parts[ahead], work->similar[SCATTER * STRETCH + i], x);
    row[SPREAD] = expected_spread(state->spread + model->lead_bands[lead_index(model, lead)] * model->spread_rule, x,
            x_len);
    row[WIDENING] = R(1);
    Real unknown = work->unknown_weather[ahead];
    if (overdue > R(0) || unknown > R(0)) {
        /* What is not known adds its variance: the weather's usual effect, and the level's drift. */
        Real blind = unknown * state->level->weather_effect / row[SPREAD];
        row[WIDENING] = SQRT(R(1) + DRIFT * min_real(overdue, MOST_DRIFT_DAYS) + blind * blind);
    }
}

static void clear_parts(const Model *model, Work *work, int slots) {
    for (int ahead = 0; ahead < slots; ahead++) {
        work->unknown_inputs[ahead] = R(0);
    }
    for (int ahead = 0; ahead < (model->detailed ? slots : 0); ahead++) {
        work->block_parts[ahead] = R(0);
        for (int bank = 0; bank < model->bank_count; bank++) {
            work->weights[ahead * model->bank_count + bank] = R(bank == model->bank_count - 1);
        }
        for (int layer = 0; layer < EVENT_LAYERS; layer++) {
            work->event_parts[(ahead * EVENT_LAYERS + layer) * 2] = R(0);
            work->event_parts[(ahead * EVENT_LAYERS + layer) * 2 + 1] = R(0);
        }
    }
}

/* Apply the open step and then the events to a forecast and its error. A step leaves the `known` part alone. */
static Effect step_and_events(const Model *model, State *state, Work *work, const Moment *now, const Span *events,
        Real own, Real known, Real error) {
    int ahead = (int)(now->slot - state->clock->next);
    Effect step = (Effect){R(0), R(1), R(0), false};
    if (has_open_step(state)) {
        step = step_effect(model, state, own, ahead);
    }
    error = SQRT(squared(step.kept * error) + squared(step.error));
    Effect event = events_effect(model, state, work, events, now, own + known + step.change, ahead);
    error = max_real(ABS(event.kept) * error, event.error);
    return (Effect){step.change + event.change, step.kept * event.kept, error, step.may_turn || event.may_turn};
}

static void curtail_slot(const Model *model, State *state, Work *work, const Moment *now) {
    int ahead = (int)(now->slot - state->clock->next);
    Real cut = curtailed(model, state, now, work->load[ahead]);
    work->load[ahead] += cut;
    for (int k = 0; k < KNOTS; k++) {
        work->knots[ahead * KNOTS + k] += curtailed(model, state, now, work->knots[ahead * KNOTS + k]);
    }
    if (model->detailed) {
        work->known_parts[ahead * model->known_count + negative_input(model, state, now)] += cut;
    }
}

/* Go from the base load's row to the distribution of the load, by adding all that is not base load. */
static inline void finish_slot(const Model *model, State *state, Work *work, const Moment *now, Real block,
        const Span *events) {
    Real *row = work->row;
    int ahead = (int)(now->slot - state->clock->next);
    Real scale = state->level->scale;
    int lead = lead_index(model, now->slot - state->clock->good_until);
    Real variance = R(0);
    Real planned = R(0);
    Real known = work->load[ahead];
    if (model->known_count) {
        int missing = known_inputs(model, state, work, now);
        planned = known_effect(model, state, work, ahead);
        variance = missing_variance(model, state, missing);
        known = known + planned;
        work->unknown_inputs[ahead] = R(missing);
        row[SPREAD] += plan_spread(state, planned);
    }
    Real spread = row[SPREAD] * widening_of(state, lead, row) * far_widening(model, state, ahead);
    if (block != 0) {
        variance += max_real(squared(state->timetable[BLOCK_ERROR * model->per_day + now->of_day] / scale) - spread *
                spread, R(0));
    }
    if (model->detailed) {
        work->block_parts[ahead] = block;
    }
    if (variance > R(0)) {
        spread = SQRT(spread * spread + variance);
    }
    Real usual = row[FORECAST] + block + known;
    Real lift = R(0);
    bool turns = false;
    if (has_open_step(state) || events->end) {
        Effect effect = step_and_events(model, state, work, now, events, usual - known, known, scale * spread);
        lift = effect.change;
        spread = effect.error / scale;
        turns = effect.may_turn && (usual + lift) * bounded(work, usual, false) <= R(0);
    }
    turns = turns || is_pushed_past_zero(work, usual + lift, scale * spread, planned, work->weather_parts[ahead]);

    Real *knots = work->knots + ahead * KNOTS;
    distances_of(model, state, work, lead, row);
    place_quantiles(model, state, work, row, block + known + lift, max_real(spread / row[SPREAD], LEAST_WIDENING),
            knots);
    shape_ends(work, turns, knots);
    if (lift == R(0)) {
        hold_down_records(work, knots);
    }
    work->load[ahead] = is_shaped(state) ? knots[MEDIAN] : bounded(work, usual + lift, turns);
    if (model->known_count && negative_input(model, state, now) >= 0) {
        curtail_slot(model, state, work, now);
    }
}

/* Fill the forecast, and return the largest size of the base load plus its spread, as a check of its sanity. */
static Real forecast_by_banks(Model *model, State *state, Work *work, int slots) {
    note_edges(model, state, work);
    note_correlations(state, work);
    note_peak_biases(state, work);
    clear_parts(model, work, slots);
    Origin origin = walk(model, state, work, slots);
    Span events = events_within(model, state->clock->next, slots);
    int ahead = 0;
    Real largest = R(0);
    while (ahead < slots) {
        Moment first = open_stretch(model, state, work, ahead, slots);
        int day = site_weekday(model, state, first.day);
        for (int i = 0; i < first.left; i++) {
            fill_row(model, state, work, &origin, &first, i, work->row);
            Real block = state->timetable ? state->timetable[day * model->per_day + (first.of_day + i)] : R(0);
            finish_slot(model, state, work, (Moment[]){later(&first, i)}, block, &events);
            Real size = ABS(work->row[FORECAST]) + state->level->scale * work->row[SPREAD] * work->row[WIDENING];
            largest = isfinite(size + sum(work->knots + (ahead + i) * KNOTS, KNOTS)) ? max_real(largest, size) :
                    ENDLESS;
        }
        ahead += first.left;
    }
    return largest;
}

/* As a last resort, forecast the weekly profile of the training history. */
static void forecast_by_profile(const Model *model, State *state, Work *work, int slots) {
    clear_parts(model, work, slots);
    for (int ahead = 0; ahead < slots; ahead++) {
        Moment now = moment_of(model, state, state->clock->next + ahead, 0);
        Real *knots = work->knots + ahead * KNOTS;
        Real load = R(model->profile[weekday(now.day) * model->per_day + now.of_day]) * R(1);
        for (int k = 0; k < LEVEL_COUNT; k++) {
            knots[FIRST_LEVEL + k] = load + R(model->site.profile_error) * FIRST_MULTIPLES[k];
        }
        shape_ends(work, false, knots);
        work->load[ahead] = knots[MEDIAN];
    }
    for (int ahead = 0; ahead < (model->detailed ? slots : 0); ahead++) {
        for (int number = 0; number < model->known_count; number++) {
            work->known_parts[ahead * model->known_count + number] = R(0);
        }
        for (int bank = 0; bank < model->bank_count; bank++) {
            work->weights[ahead * model->bank_count + bank] = R(0);
            for (int part = 0; part < PARTS; part++) {
                work->bank_parts[(ahead * model->bank_count + bank) * PARTS + part] = R(0);
            }
        }
    }
}

#endif
