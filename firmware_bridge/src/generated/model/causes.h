/* Generated from kernels/model/causes.py. Do not edit. */
/* The causes are what is known of a slot in advance, from the calendar and the weather.
 *
 * Each is scaled to vary by about 1 in physical units, not by the site's own statistics, so that two weeks of winter
 * set the same knots as ten years. A larger factor weakens the ridge on that cause. */
#ifndef FC_MODEL_CAUSES_H
#define FC_MODEL_CAUSES_H

#include "../codes.h"
#include "../core/calendar.h"
#include "../core/weather.h"
#include "../layout.h"

#define TEMPERATURE_SCALE R(6) /* °C */
#define RADIATION_SCALE R(200) /* W/m² */
#define WIND_SCALE R(3) /* m/s */
#define HUMIDITY_SCALE R(15) /* % */
#define MILD R(15) /* °C, near which neither heating nor cooling runs */
#define USUAL_HUMIDITY R(70) /* % */
#define HALF_POWER R(18) /* (wind / WIND_SCALE)³ at which a turbine gives half its power: 8 m/s */
#define TREND_HOURS 3 /* the weather's trend over this long tells of clouds, and mends a forecast whose clock is off */
#define AXIAL_TILT R(0.4091) /* radians */
#define TWILIGHT R(16) /* makes the daylight go from -2 to 2 while the sun is within 7° of the horizon */
#define STRONG R(2) /* the factor of a cause that is known to matter */
#define WEAK R(0.3) /* the holiday's factor; small, so that one on which the site works does not mislead the rules */
#define YEAR_END_WEEKEND R(0.6) /* Christmas on a weekend has this share of the year end's effect on a working day */
#define DAY_OFF_CAUSE 1
#define SUNDAY_CAUSE 2
#define HOLIDAY_CAUSE 3
#define DAYLIGHT_CAUSE 8
#define SUN_CAUSE 9
/* These index `work.sky`. The sine of the sun's height is  SUN_MEAN + SUN_SWING cos(hour angle). */
#define SEASON_COSINE 0
#define SEASON_SINE 1
#define SUN_MEAN 2
#define SUN_SWING 3

static inline Real above(Real temperature, Real knot) {
    return max_real(temperature - knot, R(0)) * (R(1) / TEMPERATURE_SCALE);
}

static inline Real below(Real temperature, Real knot) {
    return max_real(knot - temperature, R(0)) * (R(1) / TEMPERATURE_SCALE);
}

/* Fill the causes that hold all day, and the sun's path in `work.sky`. */
static void describe_day(const Model *model, State *state, Work *work, const Moment *now) {
    int code = site_day_code(model, state, now->day);
    bool off = is_rest_day(model, state, now->day);
    Real *out = work->causes;
    bool after_off = !off && is_rest_day(model, state, now->day - 1);
    bool before_off = !off && is_rest_day(model, state, now->day + 1);
    out[0] = R(0); /* the constant's place */
    Real rest = holiday_rest(model, state, now->day);
    out[DAY_OFF_CAUSE] = STRONG * max_real(rest, (code & WEEKEND) != 0 ? R(1) : R(0));
    /* A holiday is like a Sunday, also on a Saturday. */
    out[SUNDAY_CAUSE] = weekday(now->day) == SUNDAY ? R(1) : min_real(rest, R(1));
    out[HOLIDAY_CAUSE] = (code & WEEKEND) != 0 ? R(0) : WEAK * rest;
    out[4] = STRONG * R((code & YEAR_END) != 0) * ((code & WEEKEND) != 0 ? YEAR_END_WEEKEND * R(rest > R(0)) : R(!off));
    out[5] = R(after_off);
    out[6] = R(before_off);
    out[7] = R(after_off && before_off); /* a bridge day */

    Real season = year_angle(model, now->slot - now->of_day + model->per_day / 2);
    Real value_1 = COS(season);
    Real value_2 = SIN(season);
    work->sky[SEASON_COSINE] = value_1;
    work->sky[SEASON_SINE] = value_2;
    work->sky[SUN_MEAN] = R(0);
    work->sky[SUN_SWING] = R(0);
    if (!isnan(R(model->site.latitude))) {
        Real latitude = R(model->site.latitude) * (PI / R(180));
        Real declination = -AXIAL_TILT * work->sky[SEASON_COSINE];
        work->sky[SUN_MEAN] = SIN(latitude) * SIN(declination);
        work->sky[SUN_SWING] = COS(latitude) * COS(declination);
    }
}

/* Return the sine of the sun's elevation in the middle of the slot, to a few degrees, or 0 at an unknown place. */
static inline Real sun_height(const Model *model, Work *work, int64_t slot) {
    const Site *site = &model->site;
    if (isnan(R(site->latitude))) {
        return R(0);
    }
    int solar_time = floor_mod_long(slot * site->step + site->phase + floor_div(site->step, 2) +
            (int)(R(site->longitude) * (R(DAY) / R(360))), DAY);
    /* cos(hour angle) = sin(w pi / 2), where w runs from -1 at midnight to 1 at noon; to 1e-4 by a polynomial */
    Real w = R(1) - ABS(R(solar_time) * (R(4) / R(DAY)) - R(2));
    return work->sky[SUN_MEAN] + work->sky[SUN_SWING] * w * (R(1.5703) - w * w * (R(0.6421) - w * w * R(0.0718)));
}

/* Fill a piecewise linear basis for the temperature now, in the last hours, and in the last day. */
static inline void temperature_causes(Work *work, const Real *smoothed, Real *out) {
    Real now = work->weather[TEMPERATURE];
    Real hours = smoothed[TEMPERATURE_HOURS];
    Real day = smoothed[TEMPERATURE_DAY];
    out[0] = now * (R(1) / TEMPERATURE_SCALE);
    out[1] = above(now, R(19));
    out[2] = below(hours, R(8));
    out[3] = below(hours, MILD);
    out[4] = above(hours, MILD);
    out[5] = above(hours, R(20));
    out[6] = above(hours, R(26));
    out[7] = below(day, MILD);
    out[8] = above(day, MILD);
    out[9] = above(day, R(21));
    /* Heating and cooling are switched on by season, and for other hours on days off. */
    Real warmth = out[4] - out[3];
    Real off = work->causes[DAY_OFF_CAUSE] / (STRONG * STRONG);
    out[10] = warmth * work->sky[SEASON_COSINE];
    out[11] = warmth * work->sky[SEASON_SINE];
    out[12] = off * out[3];
    out[13] = off * above(hours, R(17));
}

/* Return the weather some hours ahead, or the present weather where that is not known. */
static inline Real weather_ahead(const Model *model, State *state, Work *work, int at, int hours, int kind) {
    int column = model->weather_columns[kind];
    if (column < 0) {
        return work->weather[kind];
    }
    return input_near(model, state, at, hours * model->per_hour, column, work->weather[kind]);
}

static inline void wind_causes(const Model *model, State *state, Work *work, int at, const Real *smoothed, Real *out) {
    /* A forecast's fronts come an hour or two early or late. */
    Real wind = R(0.4) * (work->weather[WIND] + weather_ahead(model, state, work, at, 1, WIND));
    wind = (wind + R(0.2) * weather_ahead(model, state, work, at, 2, WIND)) * (R(1) / WIND_SCALE);
    Real cube = wind * wind * wind;
    Real power = cube * cube;
    Real half = HALF_POWER * HALF_POWER; /* the square makes the curve steep, as a turbine's is */
    out[0] = wind;
    out[1] = smoothed[WIND_HOURS] * (R(1) / WIND_SCALE);
    out[2] = WIND_SCALE * power / (power + half); /* a turbine's output, weighted like the wind */
}

/* Complete `work.causes` for a slot: the sun's, then those of each kind of weather that the site has. */
static inline void describe_slot(const Model *model, State *state, Work *work, const Moment *now,
        const Real *smoothed) {
    const Real *weather = work->weather;
    int has = model->site.weather;
    int at = floor_mod_long(now->slot, model->ring);
    Real sun = sun_height(model, work, now->slot);
    work->causes[DAYLIGHT_CAUSE] = min_real(max_real(TWILIGHT * sun, -STRONG), STRONG); /* it switches the lighting */
    work->causes[SUN_CAUSE] = R(3) * max_real(sun, R(0)); /* as much as a clear sky's radiation */
    Real *out = work->causes + CALENDAR_CAUSES;
    if (((has >> TEMPERATURE) & 1) != 0) {
        temperature_causes(work, smoothed, out);
        Real trend = weather_ahead(model, state, work, at, TREND_HOURS, TEMPERATURE) - weather[TEMPERATURE];
        out[14] = trend / TEMPERATURE_SCALE;
        out = out + WEATHER_CAUSES[TEMPERATURE];
    }
    if (((has >> RADIATION) & 1) != 0) {
        out[0] = weather[RADIATION] * (R(1) / RADIATION_SCALE);
        out[1] = smoothed[RADIATION_HOURS] * (R(1) / RADIATION_SCALE);
        out[2] = SQRT(max_real(out[0], R(0))); /* the first light does the most */
        out = out + WEATHER_CAUSES[RADIATION];
    }
    if (((has >> WIND) & 1) != 0) {
        wind_causes(model, state, work, at, smoothed, out);
        out = out + WEATHER_CAUSES[WIND];
    }
    if (((has >> HUMIDITY) & 1) != 0) {
        out[0] = (weather[HUMIDITY] - USUAL_HUMIDITY) * (R(1) / HUMIDITY_SCALE);
        out[1] = out[0] * above(weather[TEMPERATURE], MILD);
        out[2] = (weather_ahead(model, state, work, at, TREND_HOURS, HUMIDITY) - weather[HUMIDITY]) / HUMIDITY_SCALE;
    }
}

#endif
