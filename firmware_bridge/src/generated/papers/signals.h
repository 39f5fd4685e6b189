/* Generated from kernels/papers/signals.py. Do not edit. */
/* The signals are all that a fitted bank may look at, in natural units. The bank's terms pick from them.
 *
 * Numbers in brackets are the equations of Černe, Dovžan and Škrjanc (2018). */
#ifndef FC_PAPERS_SIGNALS_H
#define FC_PAPERS_SIGNALS_H

#include "../codes.h"
#include "../core/calendar.h"
#include "../core/history.h"
#include "../core/weather.h"
#include "../layout.h"

static Real speciality(const Model *model, int64_t day) {
    Real before = R(1) * R(is_day_off(model, day - 1));
    Real after = R(1) * R(is_day_off(model, day + 1));
    /* D(k) = max(S(k), gp S(k+1) + gm S(k-1) + gb S(k-1) S(k+1))   (1-3) */
    Real nearby = R(model->constants[0]) * after + R(model->constants[1]) * before + R(model->constants[2]) * before *
            after;
    return max_real(R(1) * R(is_day_off(model, day)), nearby);
}

/* The usual load stands in where the history is empty. */
static Real load_in(const Model *model, State *state, const Real *load, int column, int of_day) {
    return isnan(load[column]) ? usual_load(model, state, of_day) : load[column];
}

static void read_day(const Model *model, State *state, const Real *load, int midnight, Real *day, int day_len) {
    for (int of_day = 0; of_day < day_len; of_day++) {
        day[of_day] = load_in(model, state, load, midnight + of_day, of_day);
    }
}

static Pair mean_and_spread(const Real *day, int day_len) {
    /* M = mean(E)   (12);   sd = sqrt(mean((E - M)²))   (13) */
    Real mean = sum(day, day_len) / R(day_len);
    Real squares = R(0);
    for (int load_index = 0; load_index < day_len; load_index++) {
        Real load = day[load_index];
        squares += (load - mean) * (load - mean);
    }
    return (Pair){mean, SQRT(squares / R(day_len))};
}

/* Average the weather over the day that starts at that slot. `weather` is scratch space. */
static void mean_weather(const Model *model, State *state, int64_t midnight, Real *weather, Real *means) {
    int per_day = model->per_day;
    for (int name = 0; name < WEATHER_KINDS; name++) {
        means[name] = R(0);
    }
    for (int of_day = 0; of_day < per_day; of_day++) {
        weather_at(model, state, midnight + of_day, of_day, weather);
        weather[RAIN] = min_real(weather[RAIN], RAIN_CAP); /* (5) */
        for (int name = 0; name < WEATHER_KINDS; name++) {
            means[name] += weather[name] / R(per_day);
        }
    }
}

static void day_causes(const Model *model, State *state, Work *work, const Moment *now) {
    Real *signals = work->signals;
    bool off = is_day_off(model, now->day);
    signals[SIGNAL_ZERO] = R(0);
    signals[SIGNAL_ONE] = R(1);
    signals[SIGNAL_WEEKDAY] = R(weekday(now->day));
    signals[SIGNAL_SEASON] = COS(year_angle(model, now->slot - now->of_day));
    signals[SIGNAL_DAY_OFF] = R(off);
    signals[SIGNAL_DAY_GROUP] = off ? R(2) : R(1) - R(is_day_off(model, now->day - 1));
    signals[SIGNAL_SPECIALITY] = speciality(model, now->day);
    signals[SIGNAL_SPECIALITY_CHANGE] = signals[SIGNAL_SPECIALITY] - speciality(model, now->day - 1);

    Real *today = signals + SIGNAL_DAY_WEATHER;
    Real *yesterday = signals + SIGNAL_YESTERDAY_WEATHER;
    /* one turn of the ring on, so that it is never negative */
    int64_t midnight = now->slot - now->of_day + model->ring;
    mean_weather(model, state, midnight, work->scratch, today);
    mean_weather(model, state, midnight - model->per_day, work->scratch, yesterday);
    for (int name = 0; name < WEATHER_KINDS; name++) {
        signals[SIGNAL_WEATHER_CHANGE + name] = today[name] - yesterday[name];
    }
}

/* Fill the last days' means, and the profile: a mean of recent days of today's kind, weighted to the latest. */
static void past_days(const Model *model, State *state, Work *work, const Real *load, const Moment *now) {
    Real *signals = work->signals;
    Real *profile = work->profile;
    int profile_len = model->per_day;
    int per_day = model->per_day;
    Real *day = work->scratch;
    int day_len = per_day;
    Real recency = R(1);
    Real mass = R(0);
    for (int of_day = 0; of_day < per_day; of_day++) {
        profile[of_day] = R(0);
    }
    for (int days = 1; days < PROFILE_DAYS + 1; days++) {
        read_day(model, state, load, now->column - now->of_day - days * per_day, day, day_len);
        Pair value_1 = mean_and_spread(day, day_len);
        Real mean = value_1.first;
        Real spread = value_1.second;
        if (days <= MEAN_LAGS) {
            signals[SIGNAL_DAY_MEAN + days - 1] = mean;
        }
        if (days == 1) {
            signals[SIGNAL_YESTERDAY_SPREAD] = spread;
        }
        Real weight = is_day_off(model, now->day - days) == is_day_off(model, now->day) ? recency : OTHER_KIND *
                recency;
        mass += weight;
        recency *= PROFILE_DECAY;
        for (int of_day = 0; of_day < per_day; of_day++) {
            profile[of_day] += weight / mass * (day[of_day] - profile[of_day]);
        }
    }
    Pair value_2 = mean_and_spread(profile, profile_len);
    signals[SIGNAL_PROFILE_MEAN] = value_2.first;
    signals[SIGNAL_PROFILE_SPREAD] = value_2.second;
}

/* Fill `work.signals` for a slot. The daily signals are kept for as long as a forecast stays in that day. */
static void gather_signals(const Model *model, State *state, Work *work, const Real *history, int history_width,
        const Moment *now) {
    Real *signals = work->signals;
    const Real *load = history + LOAD * history_width;
    int per_day = model->per_day;
    if (now->slot == state->clock->next || now->of_day <= now->skipped) {
        day_causes(model, state, work, now);
        past_days(model, state, work, load, now);
    }
    signals[SIGNAL_HOUR] = R(24) * (R(now->of_day) + R(0.5)) / R(per_day);
    for (int name = 0; name < WEATHER_KINDS; name++) {
        signals[SIGNAL_WEATHER + name] = work->weather[name];
        signals[SIGNAL_UNUSUAL_WEATHER + name] = R(0);
    }
    for (int i = 0; i < model->input_count; i++) {
        int kind = model->inputs[i].kind;
        Real usual = state->usual[now->of_day * model->usual_width + (USUAL_INPUTS + i)];
        if (kind < WEATHER_KINDS && !isnan(usual)) {
            signals[SIGNAL_UNUSUAL_WEATHER + kind] = work->weather[kind] - usual;
        }
    }
    for (int i = 0; i < 5; i++) {
        int column = now->column - EARLIER_HOURS[i] * floor_div(per_day, 24);
        signals[SIGNAL_EARLIER_LOAD + i] = load_in(model, state, load, column, floor_mod(column, per_day));
    }
    signals[SIGNAL_PROFILE] = work->profile[now->of_day];
    /* The profile's mean and spread stand in until a bank forecasts them. */
    signals[SIGNAL_FORECAST_MEAN] = signals[SIGNAL_PROFILE_MEAN];
    signals[SIGNAL_FORECAST_SPREAD] = signals[SIGNAL_PROFILE_SPREAD];
}

#endif
