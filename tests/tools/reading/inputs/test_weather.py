import numpy as np
import pandas as pd
import pytest

from feedercast.edge.errors import ConfigError, DataError
from feedercast.tools.reading.history import read_history
from feedercast.tools.reading.inputs.table import read_weather
from feedercast.tools.reading.options import ReadOptions

CELSIUS = np.linspace(5, 30, 240)


@pytest.mark.parametrize(
    ("column", "written", "name", "standard"),
    [
        ("Air temperature (°F)", CELSIUS * 1.8 + 32, "temperature", CELSIUS),
        ("temp_K", CELSIUS + 273.15, "temperature", CELSIUS),
        ("temperature", CELSIUS + 273.15, "temperature", CELSIUS),
        ("temperature", CELSIUS * 1.8 + 32, "temperature", CELSIUS),
        ("wind_speed_10m (km/h)", 36, "wind", 10),
        ("RH", 0.8, "humidity", 80),
        ("GHI [Wh/m²]", 200, "radiation", 400),
        ("Precipitation (mm)", 1, "rain", 2),
    ],
)
def test_weather_is_found_by_name_and_converted(column, written, name, standard, saved, history):
    table = read_history(saved(history().assign(**{column: written}))).table
    assert list(table) == ["load", name]
    np.testing.assert_allclose(table[name], standard)


def test_what_only_sounds_like_weather_is_left_alone(saved, history):
    others = {"Oil temperature": 70, "Wind (MW)": 30, "wind_direction": 200}
    assert list(read_history(saved(history().assign(**others))).table) == ["load"]


def test_a_mark_for_missing_is_missing_and_told(saved, history):
    reading = read_history(saved(history().assign(temperature=np.where(np.arange(240) == 9, -999, CELSIUS))))
    assert list(np.flatnonzero(reading.table["temperature"].isna())) == [9]
    assert any("-999" in note for note in reading.notes)


def test_unusual_names_and_units_are_given_by_flag(saved, history):
    path = saved(history().assign(T2=41, radiation=np.arange(240) * 1e4))
    with pytest.raises(DataError, match=r"radiation cannot be.*--weather-columns"):
        read_history(path)
    table = read_history(path, ReadOptions(weather_columns="temperature=T2:F,radiation=")).table
    assert list(table) == ["load", "temperature"]
    np.testing.assert_allclose(table["temperature"], 5)
    for wrong in ("heat=T2", "temperature=T2:R"):
        with pytest.raises(ConfigError, match="--weather-columns"):
            read_history(path, ReadOptions(weather_columns=wrong))


def test_a_coarser_file_is_interpolated_but_not_across_a_long_hole(saved, history):
    hours = np.array([0, 3, 6, 9, 24, 27, 30])
    weather = pd.DataFrame({"time": pd.Timestamp("2024-01-10") + pd.to_timedelta(hours, "h"), "temp": hours})
    options = ReadOptions(timezone="Asia/Tokyo", weather=saved(weather, "weather.csv"), weather_timezone="UTC")
    temperature = read_history(saved(history()), options).table["temperature"].to_numpy()
    np.testing.assert_allclose(temperature[:18], np.arange(18) / 2)
    assert np.isnan(temperature[19:48]).all()
    assert temperature[49] == 24.5


def test_a_finer_file_is_averaged(saved, history):
    weather = history(minutes=10).assign(wind=np.tile([1, 2, 6], 240)).drop(columns="load")
    np.testing.assert_allclose(
        read_history(saved(history()), ReadOptions(weather=saved(weather, "w.csv"))).table["wind"], 3
    )


def test_open_meteos_csv_has_one_offset_and_the_preceding_hours_radiation(saved):
    place = [
        "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation",
        "52.5,13.4,38.0,7200,Europe/Berlin,GMT+2",
        "",
    ]
    rows = [f"2024-01-10T{hour}:00,{hour},{hour}0" for hour in range(10, 16)]
    path = saved([*place, "time,temperature_2m (°C),shortwave_radiation (W/m²)", *rows])
    assert read_weather(path).loc["2024-01-10T09:00Z"].to_dict() == {"temperature": 11, "radiation": 120}
    assert read_weather(path, step=1800).loc["2024-01-10T09:30Z", "temperature"] == 11.5


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["time,pressure", "2024-01-10T00:00Z,990", "2024-01-10T01:00Z,991"], "--weather-columns"),
        (["time,temp", "2020-01-10T00:00Z,9", "2020-01-10T01:00Z,9"], "no weather from 2024-01-10"),
        (["time,temp", "2024-01-10T00:00Z,9", "2024-01-11T00:00Z,9"], "every 6 hours"),
        (["time,temp", "2024-01-10 00:00 IST,9", "2024-01-10 01:00 IST,9"], "--weather-timezone"),
    ],
)
def test_a_weather_file_that_cannot_serve_is_refused(lines, message, saved, history):
    with pytest.raises(DataError, match=rf"weather\.csv: .*{message}"):
        read_history(saved(history()), ReadOptions(weather=saved(lines, "weather.csv")))


STATION = [
    "# T  : Temperature (in 0.1 degrees Celsius)",
    "# Q  : Global radiation (in J/cm2) during the hour",
    "# STN,YYYYMMDD,   HH,    T,    Q",
    *(f"  260,20240110,{hour:5},{hour + 30:5},{36 * (hour == 12):5}" for hour in range(1, 25)),
]


@pytest.mark.parametrize("unit", ["0.1C", "0.1 °C", "tenths of C"])
def test_a_station_s_file_in_tenths_with_hours_that_end(unit, saved):
    path = saved(STATION)
    with pytest.raises(DataError, match=r"'T', the temperature is in tenths.*0\.1C"):
        read_weather(path, ReadOptions(weather_timezone="UTC", weather_columns="temperature=T"))
    flags = ReadOptions(weather_timezone="UTC", weather_columns=f"temperature=T:{unit},radiation=Q:J/cm2")
    table = read_weather(path, flags)
    assert table.loc["2024-01-10T11:00Z"].to_dict() == pytest.approx({"temperature": 4.1, "radiation": 100})


def test_tenths_may_stand_in_a_column_s_name(saved, history):
    table = read_history(saved(history().assign(**{"Temperature (0.1 °C)": 10 * CELSIUS}))).table
    np.testing.assert_allclose(table["temperature"], CELSIUS)


def test_a_weather_file_has_its_own_flags_for_time(saved):
    path = saved(["D,K,rain", *(f"01/02/2024,{hour},{hour}" for hour in range(24))])
    with pytest.raises(DataError, match="--weather-date-order"):
        read_weather(path, ReadOptions(timezone="UTC"))
    flags = {"weather_date_order": "mdy", "weather_time_column": "D,K", "weather_stamps": "end"}
    table = read_weather(path, ReadOptions(timezone="UTC", date_order="dmy", **flags))
    assert table.loc["2024-01-02T05:00Z", "rain"] == 6


def test_the_summary_shows_the_weather_s_values(saved, history):
    summary = read_history(saved(history().assign(temperature=CELSIUS))).summary()
    assert summary["weather_values"] == [{"name": "temperature", "unit": "C", "min": 5, "mean": 17.5, "max": 30}]
