import numpy as np
import pandas as pd
import pytest

from feedercast.edge.errors import DataError
from feedercast.tools.reading.history import regular_table
from feedercast.tools.reading.inputs.table import read_weather
from feedercast.tools.reading.options import ReadOptions


def days(start, mean, swing, zone, count=14):
    """Make hourly values that peak at 13:00 on the zone's clock."""
    times = pd.date_range(start, periods=24 * count, freq="h", tz=zone)
    return pd.Series(mean + swing * np.cos((times.hour - 13) / 24 * 2 * np.pi), times)


def read(zone, flags=None, **columns):
    return read_weather(pd.DataFrame(columns), ReadOptions(timezone=zone, **flags or {}))


@pytest.mark.parametrize("zone", ["America/New_York", "US/Central", "Europe/London"])
def test_a_winter_in_fahrenheit_is_asked_about(zone):
    winter = days("2024-01-10", 36, 9, zone)
    with pytest.raises(DataError, match=r"too warm for the place and season.*'temperature=temperature:UNIT'"):
        read(zone, temperature=winter)
    for unit, mean in (("F", 20 / 9), ("C", 36)):
        table = read(zone, {"weather_columns": f"temperature=temperature:{unit}"}, temperature=winter)
        assert table["temperature"].mean() == pytest.approx(mean)


@pytest.mark.parametrize(
    ("zone", "means"),
    [
        ("America/Chicago", [12, 20, 35, 33, 8, 15, 34, 35, 18, 12]),
        ("America/Chicago", [4, 13, 22, 13] * 7),
        ("America/Toronto", [38, 39]),
        ("UTC", [35, 47, 49]),
    ],
)
def test_a_cold_or_short_spell_in_fahrenheit_is_asked_about(zone, means):
    with pytest.raises(DataError, match="is hardly in C"):
        read(zone, temperature=days("2024-01-10", np.repeat(means, 24), 8, zone, len(means)))


def test_wind_in_tenths_is_asked_about_but_a_storm_is_not():
    assert read("UTC", wind=days("2024-01-10", 28, 9, "UTC", 3))["wind"].max() == 37
    with pytest.raises(DataError, match=r"blows at 45 m/s.*0\.1m/s for tenths"):
        read("UTC", wind=days("2024-01-10", 45, 9, "UTC"))


@pytest.mark.parametrize(
    ("zone", "start", "mean", "swing"),
    [
        ("America/Phoenix", "2023-07-10", 40, 7),
        ("Asia/Kuwait", "2016-07-15", 43, 10),
        ("America/New_York", "2024-01-10", 27, 3),
        ("Australia/Adelaide", "2014-01-10", 37, 9),
        ("Europe/London", "2022-07-12", 31, 9),
        ("Asia/Yakutsk", "2023-01-10", -55, 4),
        ("UTC", "2024-01-10", 38, 8),
        ("America/Chicago", "2017-02-10", 28, 10),
    ],
)
def test_real_extremes_pass(zone, start, mean, swing):
    assert read(zone, temperature=days(start, mean, swing, zone))["temperature"].mean() == pytest.approx(mean)


def test_tenths_of_a_degree_are_not_taken_for_fahrenheit():
    with pytest.raises(DataError, match=r"swings by.*0\.1C for tenths"):
        read("UTC", temperature=days("2024-01-10", 40, 35, "UTC"))


@pytest.mark.parametrize(("name", "unit", "factor"), [("wind", "mph", 0.44704), ("rain", "in", 25.4)])
def test_beside_fahrenheit_a_unit_must_be_named(name, unit, factor):
    columns = {"Temp (F)": days("2024-01-10", 36, 9, "UTC"), name: 2}
    with pytest.raises(DataError, match=f"beside Fahrenheit.*'{name}={name}:UNIT'"):
        read("UTC", **columns)
    np.testing.assert_allclose(read("UTC", {"weather_columns": f"{name}={name}:{unit}"}, **columns)[name], 2 * factor)


def test_radiation_that_is_too_weak_for_the_season_is_asked_about():
    zone = "Europe/Berlin"
    june, december = (days(start, 0, 51, zone).clip(0) for start in ("2024-06-10", "2024-12-10"))
    with pytest.raises(DataError, match=r"peaks at 51 W/m².*'radiation=radiation:UNIT'"):
        read(zone, radiation=june)
    table = read(zone, {"weather_columns": "radiation=radiation:J/cm2"}, radiation=june)
    assert table["radiation"].max() == pytest.approx(51e4 / 3600)
    assert read(zone, radiation=december)["radiation"].max() == 51


def test_a_year_of_hourly_sums_is_asked_about():
    zone = "Europe/Amsterdam"
    year = days("2023-01-01", 0, 1, zone, 365).clip(0)
    year *= 550 - 350 * np.cos(2 * np.pi * year.index.day_of_year / 365)
    assert read(zone, radiation=year)["radiation"].max() == pytest.approx(900, abs=1)
    with pytest.raises(DataError, match="peaks at 324 W/m²"):
        read(zone, radiation=0.36 * year)


@pytest.mark.parametrize(
    ("zone", "start", "count", "peak"),
    [
        ("Europe/Oslo", "2023-11-25", 55, 0),  # Tromsø's polar night
        ("Europe/Moscow", "2017-12-01", 31, 30),
        ("Asia/Shanghai", "2024-01-05", 7, 70),  # Chongqing under its winter cloud
        ("Asia/Kolkata", "2024-01-01", 30, 240),  # Punjab in fog
        ("Europe/Berlin", "2013-05-30", 4, 120),
    ],
)
def test_dark_weeks_pass(zone, start, count, peak):
    assert read(zone, radiation=days(start, 0, peak, zone, count).clip(0))["radiation"].max() == pytest.approx(peak)


def test_radiation_that_runs_ahead_of_the_sun_shows_another_clock():
    zone = "Europe/Berlin"
    sun = days("2024-06-10", 0, 800, zone).clip(0)
    local, utc = sun.tz_localize(None), sun.tz_convert(None)
    with pytest.raises(DataError, match=r"peaks 2\.\d hours before the sun's noon.*--weather-timezone"):
        read(zone, radiation=utc)
    for table in (read(zone, radiation=local), read(zone, {"weather_timezone": "UTC"}, radiation=utc)):
        assert table["radiation"].idxmax() == sun.idxmax()
    table = pd.DataFrame({"load": 5 + utc, "radiation": utc})
    with pytest.raises(DataError, match="--file-timezone"):
        regular_table(table, ReadOptions(timezone=zone))
    assert regular_table(table, ReadOptions(timezone=zone, file_timezone="UTC")).table["load"].idxmax() == sun.idxmax()


def test_hourly_sums_are_set_against_the_sun_at_the_middle_of_their_hour():
    ends = pd.date_range("2024-06-10 01:00", periods=240, freq="h")
    sums = pd.Series(800 * np.cos((ends.hour - 12.4) / 24 * 2 * np.pi), ends).clip(0)
    with pytest.raises(DataError, match="before the sun's noon"):
        read("Europe/Amsterdam", {"weather_stamps": "end"}, radiation=sums)


def test_a_humidity_that_is_mostly_zero_is_refused():
    columns = {"RH": days("2024-01-10", -3, 9, "UTC").clip(0), "U": 80, "temp": 4}
    with pytest.raises(DataError, match=r"'RH' is mostly 0.*humidity=COLUMN"):
        read("UTC", **columns)
    assert set(read("UTC", {"weather_columns": "humidity=U"}, **columns)["humidity"]) == {80}
    assert list(read("UTC", {"weather_columns": "humidity="}, **columns)) == ["temperature"]


def test_a_few_days_in_fahrenheit_are_found_in_a_long_file():
    zone = "Europe/London"
    year = days("2023-01-20", 6, 3, zone, 365)
    year["2024-01-15":"2024-01-18"] = 1.8 * year["2024-01-15":"2024-01-18"] + 32
    with pytest.raises(DataError, match=r"from 2024-01-15 to 2024-01-18, are too warm.*only some rows.*convert them"):
        read(zone, temperature=year)
    assert read(zone, {"weather_columns": "temperature=temperature:C"}, temperature=year)["temperature"].max() > 48


@pytest.mark.parametrize("part", [slice("2024-07-04 12:00", None), slice(None, "2024-06-20 12:00")])
def test_summer_weeks_in_fahrenheit_do_not_turn_the_rest_into_frost(part):
    summer = days("2024-06-01", 17, 4, "Europe/London", 60)
    summer[part] = 1.8 * summer[part] + 32
    with pytest.raises(DataError, match=r"warmer than the one before or after.*convert them"):
        read("Europe/London", temperature=summer)


def test_a_winter_and_a_summer_with_a_gap_between_them_pass():
    seasons = pd.concat([days("2024-01-10", -5, 4, "America/Chicago"), days("2024-07-10", 26, 4, "America/Chicago")])
    assert read("America/Chicago", temperature=seasons)["temperature"].max() == 30
