import numpy as np
import pandas as pd
import pytest

from feedercast.edge.errors import DataError
from feedercast.tools.reading.history import read_history
from feedercast.tools.reading.options import ReadOptions

ZONE = "Europe/Berlin"
BERLIN = ReadOptions(timezone=ZONE)
changes = pytest.mark.parametrize("start", ["2024-03-29", "2024-10-25"])


def on_the_wall(table):
    return table.assign(time=table["time"].dt.tz_localize(None))


@pytest.mark.parametrize(("start", "slots"), [("2024-03-29", 92), ("2024-10-25", 100)])
@pytest.mark.parametrize("order", ["oldest first", "newest first", "sorted as text"])
def test_local_stamps_across_a_change_lose_and_double_nothing(start, slots, order, saved, history, assert_read):
    expected = history(start, minutes=15, zone=ZONE)
    table = on_the_wall(expected)
    orders = {
        "oldest first": table,
        "newest first": table[::-1],
        "sorted as text": table.sort_values("time", kind="stable"),
    }
    reading = read_history(saved(orders[order]), BERLIN)
    assert_read(reading, expected)
    assert np.sum(reading.table.index.tz_convert(ZONE).day_of_week == 6) == slots


@pytest.mark.parametrize(
    ("zone", "start"),
    [("America/Santiago", "2024-04-05"), ("Australia/Lord_Howe", "2024-04-05"), ("Europe/Dublin", "2024-10-25")],
)
def test_changes_at_midnight_of_half_an_hour_and_with_negative_saving(zone, start, saved, history, assert_read):
    expected = history(start, zone=zone)
    assert_read(read_history(saved(on_the_wall(expected)), ReadOptions(timezone=zone)), expected)


def test_a_row_lost_from_the_repeated_hour_moves_no_other(saved, history, assert_read):
    expected = history("2024-10-25", minutes=15, zone=ZONE)
    lost = expected["time"] == pd.Timestamp("2024-10-27T00:15Z")
    assert_read(
        read_history(saved(on_the_wall(expected[~lost])), BERLIN), expected.assign(load=expected["load"].mask(lost))
    )


@changes
@pytest.mark.parametrize("minutes", [15, 60])
@pytest.mark.parametrize("clock_read_at", ["start", "end"])
def test_interval_ends_in_either_habit(start, minutes, clock_read_at, saved, history, assert_read):
    expected, step = history(start, minutes=minutes, zone=ZONE), pd.Timedelta(minutes=minutes)
    ends = (
        on_the_wall(expected)["time"] + step
        if clock_read_at == "start"
        else (expected["time"] + step).dt.tz_localize(None)
    )
    path = saved(expected.assign(time=ends))
    assert_read(read_history(path, ReadOptions(timezone=ZONE, stamps="end")), expected)


def test_24_00_shows_that_stamps_are_ends(saved, history, assert_read):
    expected = history(minutes=60, zone=ZONE)
    spelled = [f"{time:%Y-%m-%d} {time.hour + 1:02}:00" for time in expected["time"]]
    assert_read(read_history(saved(expected.assign(time=spelled)), BERLIN), expected)


def test_a_midnight_that_closes_its_date_is_the_next_days(saved, history, assert_read):
    expected = history(zone=ZONE)
    ends = (expected["time"] + pd.Timedelta("30min")).dt.strftime("%H:%M")
    table = pd.DataFrame({"Datum": expected["time"].dt.date, "Uhrzeit": ends, "Wert": expected["load"]})
    assert_read(read_history(saved(table), BERLIN), expected)


def test_stamps_that_look_like_ends_name_the_flag(saved, history):
    table = on_the_wall(history())
    with pytest.raises(DataError, match="--stamps end"):
        read_history(saved(table.assign(time=table["time"] + pd.Timedelta("30min"))), BERLIN)


@changes
def test_stamps_that_ignore_the_change_name_the_flag(start, saved, history, assert_read):
    expected = history(start)
    path = saved(on_the_wall(expected))
    with pytest.raises(DataError, match="--file-timezone"):
        read_history(path, BERLIN)
    assert_read(read_history(path, ReadOptions(timezone=ZONE, file_timezone="UTC")), expected)


@pytest.mark.parametrize(("start", "count", "told"), [("2024-03-29", 238, "skipped"), ("2024-10-25", 240, "only once")])
def test_local_days_that_all_have_24_hours_are_read_when_the_user_says_so(start, count, told, saved, history):
    reading = read_history(saved(on_the_wall(history(start))), ReadOptions(file_timezone=ZONE))
    assert reading.table["load"].count() == count
    assert any(told in note for note in reading.notes)


@changes
@pytest.mark.parametrize("minutes", [15, 30, 60])
@pytest.mark.parametrize("layout", ["long", "wide"])
def test_periods_count_from_local_midnight(start, minutes, layout, saved, history, assert_read):
    expected = history(start, minutes=minutes, zone=ZONE)
    table = pd.DataFrame({"date": expected["time"].dt.date, "load": expected["load"]})
    table["period"] = table.groupby("date").cumcount() + 1
    if layout == "wide":
        table = table.pivot(index="date", columns="period", values="load").reset_index()
    assert_read(read_history(saved(table), BERLIN), expected)


@pytest.mark.parametrize("first", ["0:00", "0:30"])
def test_a_row_a_day_under_clock_times(first, saved, history, assert_read):
    expected = history(zone=ZONE)
    times = pd.date_range(f"2024-01-01 {first}", periods=48, freq="30min").strftime("%H:%M")
    table = pd.DataFrame(expected["load"].to_numpy().reshape(5, 48), columns=times)
    table.insert(0, "Date", expected["time"].dt.date.unique())
    assert_read(read_history(saved(table.assign(Total=7)), BERLIN), expected)


@pytest.mark.parametrize("written_in", [ZONE, "UTC", "Asia/Kolkata"])
@pytest.mark.parametrize("start", ["2024-01-10", "2024-10-25"])
def test_whole_days_with_offsets_show_that_stamps_are_ends(written_in, start, saved, history, assert_read):
    expected = history(start, zone=ZONE)
    table = expected.assign(time=(expected["time"] + pd.Timedelta("30min")).dt.tz_convert(written_in))
    assert_read(read_history(saved(table), BERLIN), expected)
    assert_read(read_history([saved(table[:96], "whole.csv"), saved(table[96:-7], "part.csv")], BERLIN), expected[:-7])


@pytest.mark.parametrize(("start", "cut_in"), [("2024-01-10", "UTC"), ("2024-06-10", "Etc/GMT-1")])
def test_whole_days_of_another_clock_are_not_taken_for_ends(start, cut_in, saved, history, assert_read):
    expected = history(start, minutes=60, zone=cut_in)
    assert_read(read_history(saved(expected.assign(time=expected["time"].dt.tz_convert("UTC"))), BERLIN), expected)


def test_days_that_are_whole_on_two_clocks_name_the_flag(saved, history):
    table = history(minutes=60)
    with pytest.raises(DataError, match="--stamps end"):
        read_history(saved(table.assign(time=table["time"].dt.tz_convert(ZONE))), BERLIN)


@pytest.mark.parametrize(
    "names",
    [
        ["Van datum", "Van tijdstip", "Tot datum", "Tot tijdstip"],
        ["Date de début", "Heure de début", "Date de fin", "Heure de fin"],
        ["Startdatum", "Startzeit", "Enddatum", "Endzeit"],
        ["FROMDATE", "FROMTIME", "TODATE", "TOTIME"],
        ["Date", "Time", "Date.1", "Time.1"],
    ],
    ids=" ".join,
)
@pytest.mark.parametrize("days", [1, 2])
def test_from_and_to_in_four_columns(names, days, saved, history, assert_read):
    expected = history("2024-01-20", days, zone=ZONE)
    ends = (expected["time"], expected["time"] + pd.Timedelta("30min"))
    columns = [times.dt.strftime(form) for times in ends for form in ("%d/%m/%Y", "%H:%M")]
    table = pd.DataFrame(dict(zip(names, columns, strict=True))).assign(kW=expected["load"])
    assert_read(read_history(saved(table), ReadOptions(timezone=ZONE, date_order="dmy")), expected)


@pytest.mark.parametrize(
    "columns",
    [
        {"time": "%d.%m.%Y %H:%M (%Z) - %d.%m.%Y %H:59 (%Z)"},
        {"time": "%d.%m.%Y %H:%M %Z bis %H:59 %Z"},
        {"time": "%Y-%m-%dT%H:%M%z/%Y-%m-%dT%H:59%z"},
        {"date": "%d.%m.%Y", "time": "%H:%M %Z"},
        {"date": "%d.%m.%Y", "time": "%H:%M (%Z) - %H:59 (%Z)"},
        {"time": "%d.%m.%Y %H:%M", "Zeitzone": "%Z"},
    ],
    ids=str,
)
def test_marks_tell_the_repeated_hour_apart_in_any_order_of_rows(columns, saved, history, assert_read):
    expected = history("2024-10-25", minutes=60, zone=ZONE)
    table = pd.DataFrame({name: expected["time"].dt.strftime(form) for name, form in columns.items()})
    assert_read(
        read_history(saved(table.assign(kW=expected["load"]).iloc[np.r_[:50, 51, 50, 52:121]]), BERLIN), expected
    )


@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M-%H:59", "%m/%d/%Y %I:%M %p - %I:59 %p", "%d %b %Y %H:%M %z"])
def test_a_dash_begins_a_range_or_an_offset(form, saved, history, assert_read):
    expected = history(minutes=60, zone="America/Chicago")
    options = BERLIN if "%z" in form else ReadOptions(timezone="America/Chicago")
    assert_read(read_history(saved(expected.assign(time=expected["time"].dt.strftime(form))), options), expected)


@pytest.mark.parametrize("seconds", [10, 30, 40])
@pytest.mark.parametrize("kind", ["power", "energy", "counter"])
def test_several_rows_a_minute_without_seconds(kind, seconds, saved):
    times = pd.date_range("2024-01-20", "2024-01-20 03:00", freq=f"{seconds}s")
    load = np.where(times.hour == 1, 30, 10) + np.resize([1, -1], len(times))
    values = {"power": load, "energy": load * seconds / 3600, "counter": np.cumsum(np.roll(load, 1)) * seconds / 3600}
    table = pd.DataFrame({"time": times.strftime("%m/%d/%Y %H:%M"), "kW" if kind == "power" else "kWh": values[kind]})
    for rows in (table, table[::-1]):
        np.testing.assert_allclose(
            read_history(saved(rows), BERLIN).table["load"], np.repeat([10, 30, 10], 4), rtol=0.05
        )


def test_a_column_for_each_stamp_of_a_year(saved, history, assert_read):
    expected = history(days=366, minutes=60, zone=ZONE)
    header = ",".join(["id", "unit", *expected["time"].dt.strftime("%d.%m.%Y %H:%M"), "Total"])
    rows = [
        ",".join([name, unit, *expected["load"].astype(str), "9"]) for name, unit in (("cost", "EUR"), ("in", "kWh"))
    ]
    path = saved(["Energy", header, *rows])
    with pytest.raises(DataError, match="--select"):
        read_history(path, BERLIN)
    assert_read(read_history(path, ReadOptions(timezone=ZONE, select="in")), expected)


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_a_column_for_each_day(suffix, tmp_path, history, assert_read):
    expected = history(zone=ZONE)
    table = expected.assign(day=expected["time"].dt.date, Time=expected["time"].dt.strftime("%H:%M"))
    table, path = table.pivot(index="Time", columns="day", values="load"), tmp_path / f"load.{suffix}"
    table.to_csv(path) if suffix == "csv" else table.to_excel(path)
    assert_read(read_history(path, BERLIN), expected)
