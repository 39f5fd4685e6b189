"""The causes are what is known of a slot in advance, from the calendar and the weather.

Each is scaled to vary by about 1 in physical units, not by the site's own statistics, so that two weeks of winter
set the same knots as ten years. A larger factor weakens the ridge on that cause.
"""

import math

from feedercast.kernels.codes import DAY, HUMIDITY, RADIATION, TEMPERATURE, WEEKEND, WIND, YEAR_END
from feedercast.kernels.compiler import inner_kernel, kernel
from feedercast.kernels.core.calendar import (
    SUNDAY,
    Moment,
    holiday_rest,
    is_rest_day,
    site_day_code,
    weekday,
    year_angle,
)
from feedercast.kernels.core.weather import input_near
from feedercast.kernels.layout import (
    CALENDAR_CAUSES,
    RADIATION_HOURS,
    TEMPERATURE_DAY,
    TEMPERATURE_HOURS,
    WEATHER_CAUSES,
    WIND_HOURS,
    Long,
    Model,
    Reals,
    State,
    Work,
)

TEMPERATURE_SCALE = 6.0  # °C
RADIATION_SCALE = 200.0  # W/m²
WIND_SCALE = 3.0  # m/s
HUMIDITY_SCALE = 15.0  # %
MILD = 15.0  # °C, near which neither heating nor cooling runs
USUAL_HUMIDITY = 70.0  # %
HALF_POWER = 18.0  # (wind / WIND_SCALE)³ at which a turbine gives half its power: 8 m/s
TREND_HOURS = 3  # the weather's trend over this long tells of clouds, and mends a forecast whose clock is off
AXIAL_TILT = 0.4091  # radians
TWILIGHT = 16.0  # makes the daylight go from -2 to 2 while the sun is within 7° of the horizon
STRONG = 2.0  # the factor of a cause that is known to matter
WEAK = 0.3  # the holiday's factor; small, so that one on which the site works does not mislead the rules
YEAR_END_WEEKEND = 0.6  # Christmas on a weekend has this share of the year end's effect on a working day
DAY_OFF_CAUSE, SUNDAY_CAUSE, HOLIDAY_CAUSE, DAYLIGHT_CAUSE, SUN_CAUSE = 1, 2, 3, 8, 9
# These index `work.sky`. The sine of the sun's height is  SUN_MEAN + SUN_SWING cos(hour angle).
SEASON_COSINE, SEASON_SINE, SUN_MEAN, SUN_SWING = range(4)


@inner_kernel
def above(temperature: float, knot: float) -> float:
    return max(temperature - knot, 0.0) * (1.0 / TEMPERATURE_SCALE)


@inner_kernel
def below(temperature: float, knot: float) -> float:
    return max(knot - temperature, 0.0) * (1.0 / TEMPERATURE_SCALE)


@kernel
def describe_day(model: Model, state: State, work: Work, now: Moment) -> None:
    """Fill the causes that hold all day, and the sun's path in `work.sky`."""
    code, off, out = site_day_code(model, state, now.day), is_rest_day(model, state, now.day), work.causes
    after_off = not off and is_rest_day(model, state, now.day - 1)
    before_off = not off and is_rest_day(model, state, now.day + 1)
    out[0] = 0.0  # the constant's place
    rest = holiday_rest(model, state, now.day)
    out[DAY_OFF_CAUSE] = STRONG * max(rest, 1.0 if code & WEEKEND else 0.0)
    # A holiday is like a Sunday, also on a Saturday.
    out[SUNDAY_CAUSE] = 1.0 if weekday(now.day) == SUNDAY else min(rest, 1.0)
    out[HOLIDAY_CAUSE] = 0.0 if code & WEEKEND else WEAK * rest
    out[4] = STRONG * (code & YEAR_END != 0) * (YEAR_END_WEEKEND * (rest > 0.0) if code & WEEKEND else not off)
    out[5] = after_off
    out[6] = before_off
    out[7] = after_off and before_off  # a bridge day

    season = year_angle(model, now.slot - now.of_day + model.per_day // 2)
    work.sky[SEASON_COSINE], work.sky[SEASON_SINE] = math.cos(season), math.sin(season)
    work.sky[SUN_MEAN] = work.sky[SUN_SWING] = 0.0
    if not math.isnan(model.site.latitude):
        latitude, declination = model.site.latitude * (math.pi / 180.0), -AXIAL_TILT * work.sky[SEASON_COSINE]
        work.sky[SUN_MEAN] = math.sin(latitude) * math.sin(declination)
        work.sky[SUN_SWING] = math.cos(latitude) * math.cos(declination)


@inner_kernel
def sun_height(model: Model, work: Work, slot: Long) -> float:
    """Return the sine of the sun's elevation in the middle of the slot, to a few degrees, or 0 at an unknown place."""
    site = model.site
    if math.isnan(site.latitude):
        return 0.0
    solar_time = (slot * site.step + site.phase + site.step // 2 + int(site.longitude * (DAY / 360.0))) % DAY
    # cos(hour angle) = sin(w pi / 2), where w runs from -1 at midnight to 1 at noon; to 1e-4 by a polynomial
    w = 1.0 - abs(solar_time * (4.0 / DAY) - 2.0)
    return float(work.sky[SUN_MEAN] + work.sky[SUN_SWING] * w * (1.5703 - w * w * (0.6421 - w * w * 0.0718)))


@inner_kernel
def temperature_causes(work: Work, smoothed: Reals, out: Reals) -> None:
    """Fill a piecewise linear basis for the temperature now, in the last hours, and in the last day."""
    now, hours, day = work.weather[TEMPERATURE], smoothed[TEMPERATURE_HOURS], smoothed[TEMPERATURE_DAY]
    out[0] = now * (1.0 / TEMPERATURE_SCALE)
    out[1] = above(now, 19.0)
    out[2] = below(hours, 8.0)
    out[3] = below(hours, MILD)
    out[4] = above(hours, MILD)
    out[5] = above(hours, 20.0)
    out[6] = above(hours, 26.0)
    out[7] = below(day, MILD)
    out[8] = above(day, MILD)
    out[9] = above(day, 21.0)
    # Heating and cooling are switched on by season, and for other hours on days off.
    warmth, off = out[4] - out[3], work.causes[DAY_OFF_CAUSE] / (STRONG * STRONG)
    out[10] = warmth * work.sky[SEASON_COSINE]
    out[11] = warmth * work.sky[SEASON_SINE]
    out[12] = off * out[3]
    out[13] = off * above(hours, 17.0)


@inner_kernel
def weather_ahead(model: Model, state: State, work: Work, at: int, hours: int, kind: int) -> float:
    """Return the weather some hours ahead, or the present weather where that is not known."""
    column = model.weather_columns[kind]
    if column < 0:
        return float(work.weather[kind])
    return input_near(model, state, at, hours * model.per_hour, column, work.weather[kind])


@inner_kernel
def wind_causes(model: Model, state: State, work: Work, at: int, smoothed: Reals, out: Reals) -> None:
    # A forecast's fronts come an hour or two early or late.
    wind = 0.4 * (work.weather[WIND] + weather_ahead(model, state, work, at, 1, WIND))
    wind = (wind + 0.2 * weather_ahead(model, state, work, at, 2, WIND)) * (1.0 / WIND_SCALE)
    cube = wind * wind * wind
    power, half = cube * cube, HALF_POWER * HALF_POWER  # the square makes the curve steep, as a turbine's is
    out[0] = wind
    out[1] = smoothed[WIND_HOURS] * (1.0 / WIND_SCALE)
    out[2] = WIND_SCALE * power / (power + half)  # a turbine's output, weighted like the wind


@inner_kernel
def describe_slot(model: Model, state: State, work: Work, now: Moment, smoothed: Reals) -> None:
    """Complete `work.causes` for a slot: the sun's, then those of each kind of weather that the site has."""
    weather, has, at = work.weather, model.site.weather, now.slot % model.ring
    sun = sun_height(model, work, now.slot)
    work.causes[DAYLIGHT_CAUSE] = min(max(TWILIGHT * sun, -STRONG), STRONG)  # it switches the lighting
    work.causes[SUN_CAUSE] = 3.0 * max(sun, 0.0)  # as much as a clear sky's radiation
    out = work.causes[CALENDAR_CAUSES:]
    if has >> TEMPERATURE & 1:
        temperature_causes(work, smoothed, out)
        trend = weather_ahead(model, state, work, at, TREND_HOURS, TEMPERATURE) - weather[TEMPERATURE]
        out[14] = trend / TEMPERATURE_SCALE
        out = out[WEATHER_CAUSES[TEMPERATURE] :]
    if has >> RADIATION & 1:
        out[0] = weather[RADIATION] * (1.0 / RADIATION_SCALE)
        out[1] = smoothed[RADIATION_HOURS] * (1.0 / RADIATION_SCALE)
        out[2] = math.sqrt(max(out[0], 0.0))  # the first light does the most
        out = out[WEATHER_CAUSES[RADIATION] :]
    if has >> WIND & 1:
        wind_causes(model, state, work, at, smoothed, out)
        out = out[WEATHER_CAUSES[WIND] :]
    if has >> HUMIDITY & 1:
        out[0] = (weather[HUMIDITY] - USUAL_HUMIDITY) * (1.0 / HUMIDITY_SCALE)
        out[1] = out[0] * above(weather[TEMPERATURE], MILD)
        out[2] = (weather_ahead(model, state, work, at, TREND_HOURS, HUMIDITY) - weather[HUMIDITY]) / HUMIDITY_SCALE
