import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from feedercast import FeedercastError
from feedercast.tools.reading.daily import read_daily
from feedercast.tools.reading.history import regular_table
from feedercast.tools.reading.inputs.table import weather_file, weather_in_slots
from feedercast.tools.reading.options import ReadOptions

HOUR, DAY, NAN = 3600, 86400, np.nan
MIDNIGHT = 1_704_844_800  # 2024-01-10T00:00Z


def at(hour):
    return pd.Timestamp(MIDNIGHT + hour * HOUR, unit="s", tz="UTC")


def frame(*runs, name="temperature"):
    """Each run is its hour of issue, its first hour, and its hourly values."""
    rows = [(issued, first + n, value) for issued, first, values in runs for n, value in enumerate(values)]
    return pd.DataFrame(
        [(None if issued is None else at(issued), at(hour), value) for issued, hour, value in rows],
        columns=["issued", "time", name],
    )


def known_at(source, hour, step=HOUR, name="temperature", **flags):
    archive = weather_in_slots(source, ReadOptions(**flags), step, 0)[1]
    return archive.as_of(MIDNIGHT + round(hour * HOUR), 4 * DAY).columns.get(name, [])


TWO_RUNS = frame((0, 0, range(10)), (2.5, 3, [20, NAN, 22, 23, 24, 25, 26, 27]))


def test_each_slot_gets_the_newest_value_issued_by_then():
    assert len(known_at(TWO_RUNS, -1)) == 0
    assert_array_equal(known_at(TWO_RUNS, 2), range(2, 10))
    assert_array_equal(known_at(TWO_RUNS[::-1], 3), [20, 4, 22, 23, 24, 25, 26, 27])


def test_a_run_is_interpolated_within_itself_and_never_with_another():
    runs = frame((0, 0, range(10)), (1, 2, [20, 22, 24, 26, 28, 30, 32]))
    assert_array_equal(known_at(runs, 1, step=1800)[:5], [1, 1.5, 20, 21, 22])


def test_an_archive_by_lead_is_interpolated_between_its_newest_hours():
    runs = frame(*((hour - 24 * days, hour, [10 * days]) for hour in range(72) for days in (1, 2)))
    assert_array_equal(known_at(runs, 12, step=1800), [*[10] * 49, 15, *[20] * 47])


def test_a_known_input_is_held_and_not_known_before_its_issue():
    prices = frame((0, 0, range(8)), (1, 1, range(20, 28)), name="price")
    for hour, expected in ((0, [0, 0, 1, 1]), (1, [20, 20, 21, 21])):
        assert_array_equal(known_at(prices, hour, step=1800, name="price", known="price")[:4], expected)


def test_radiation_stamped_by_its_end_belongs_to_the_hour_before():
    runs = frame((0, 0, [0, 10, 20, 30, 40, 50, 60, 70]), name="radiation")
    assert_array_equal(known_at(runs, 0, name="radiation", weather_stamps="end")[:3], [10, 20, 30])


def test_the_load_file_s_weather_serves_until_the_archive_begins():
    load = pd.DataFrame({"load": range(16), "temperature": -5.0, "wind": 3.0}, pd.date_range(at(-4), at(11), freq="h"))
    runs = pd.concat([frame((None, -2, [-7, -7])), TWO_RUNS])
    table = regular_table(load, ReadOptions(weather=runs)).table
    assert list(table) == ["load", "temperature"]
    assert_array_equal(table["temperature"], [-5, -5, -7, -7, 0, 1, 2, 20, 4, 22, 23, 24, 25, 26, 27, NAN])


@pytest.mark.parametrize(
    ("header", "spelling"),
    [
        ("issued", lambda times: times.dt.tz_convert("Asia/Tokyo").map(pd.Timestamp.isoformat)),
        ("Issue time (UTC)", lambda times: times.dt.strftime("%d %b %Y %H:%M")),
        ("issued_at", lambda times: times.map(lambda time: int(time.timestamp()))),
    ],
)
def test_the_time_of_issue_is_read_as_people_write_it(header, spelling, saved):
    text = TWO_RUNS.assign(**{header: spelling(TWO_RUNS["issued"])})[[header, "time", "temperature"]]
    for hour in (2, 3):
        assert_array_equal(known_at(saved(text.to_csv(index=False)), hour), known_at(TWO_RUNS, hour))


@pytest.mark.parametrize(
    ("issued", "hour"),
    [
        *((date, 24) for date in ("2024-01-10", "10 Jan 2024", "Jan 10 2024", 20240110)),
        *((time, 0) for time in ("2024-01-10 00:00", "2024-01-10T00", 2024011000, MIDNIGHT)),
    ],
)
def test_a_run_with_only_a_date_is_known_from_the_end_of_that_day(issued, hour, saved):
    path, notes = saved(frame((0, 0, range(48))).assign(issued=issued)), []
    assert set(weather_file(path, ReadOptions(weather_timezone="UTC"), notes).runs.issued) == {MIDNIGHT + hour * HOUR}
    assert any("issued at the end of its day" in note for note in notes) == bool(hour)


def test_local_times_of_issue_are_on_the_file_s_clock():
    local = TWO_RUNS.assign(
        **{name: TWO_RUNS[name].dt.tz_convert("CET").dt.tz_localize(None) for name in ("issued", "time")}
    )
    assert_array_equal(known_at(local, 3, timezone="Europe/Berlin"), known_at(TWO_RUNS, 3))


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (TWO_RUNS.rename(columns={"issued": "run"}), "name it `issued`"),
        (TWO_RUNS.assign(issued=at(99)), "no row was issued before its own time"),
        (TWO_RUNS.assign(issued=at(-24 * 20)), "within 11 days"),
        (TWO_RUNS.assign(issued=TWO_RUNS["issued"].drop_duplicates()), "line 2 has no time of issue"),
        (TWO_RUNS.assign(issued=["soon", *TWO_RUNS["issued"][1:].astype(str)]), "'soon' in line 1"),
        (TWO_RUNS.assign(issued=TWO_RUNS["issued"].dt.tz_localize(None)), "add --weather-timezone"),
        (TWO_RUNS.assign(issue_date="2024-01-10"), "keep one"),
        (pd.concat([TWO_RUNS.assign(town="Ely"), TWO_RUNS.assign(town="Wem")]), "keep one place's table"),
    ],
)
def test_an_archive_that_could_be_misread_is_refused(table, words):
    with pytest.raises(FeedercastError, match=words):
        known_at(table, 3, timezone="Europe/Berlin")


def test_an_archive_is_not_taken_for_several_daily_series(saved):
    assert read_daily(saved(TWO_RUNS.to_csv(index=False)), ReadOptions(column="temperature")) is None
