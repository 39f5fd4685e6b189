import pandas as pd
import pytest

from feedercast.edge.errors import DataError
from feedercast.tools.reading.history import read_history
from feedercast.tools.reading.options import ReadOptions

BERLIN = ReadOptions(timezone="Europe/Berlin")


@pytest.mark.parametrize(
    "spelling",
    [
        *("%Y-%m-%d %H:%M", "%Y/%m/%d %H:%M:%S", "%Y-%m-%dT%H:%M:%S.%f%z", "%Y-%m-%d %H:%M:%S,000", "%Y-%m-%dT%H"),
        *("%d.%m.%Y %H:%M", "%d.%m.%y %H:%M Uhr", "%d.%m.%Y %H.%M", "%d/%m/%Y %Hh%M", "%H:%M %d-%m-%Y"),
        *("%m/%d/%Y %I:%M:%S %p", "%m/%d/%y %I %p", "%d-%b-%y %H:%M", "%B %d, %Y %I:%M%p", "%d%b%Y:%H:%M:%S"),
        *("%a %b %d %H:%M:%S %Y", "%a, %d %b %Y %H:%M:%S %z", "%Y-%m-%d %H:%M %Z", "%Y年%m月%d日 %H:%M"),
        *("%Y%m%d%H", "%Y%m%d%H%M", "%Y%m%dT%H%M%S", "%Y%m%d:%H%M", "%d.%m.%Y %H:%M - %d.%m.%Y %H:59"),
    ],
)
def test_a_stamp_in_any_spelling(spelling, saved, history, assert_read):
    expected = history(minutes=60, zone="Europe/Berlin")
    assert_read(read_history(saved(expected.assign(time=expected["time"].dt.strftime(spelling))), BERLIN), expected)


@pytest.mark.parametrize("month", ["März", "mars", "mrt", "marzo"])
def test_month_names_of_other_languages(month, saved, history, assert_read):
    expected = history("2024-03-04", zone="Europe/Berlin")
    spelled = expected.assign(time=expected["time"].dt.strftime(f"%d {month} %Y %H:%M"))
    assert_read(read_history(saved(spelled), BERLIN), expected)


@pytest.mark.parametrize(("epoch", "unit"), [("1970-01-01", "1s"), ("1970-01-01", "1ms"), ("1899-12-30", "1D")])
def test_unix_time_and_spreadsheet_serials(epoch, unit, saved, history, assert_read):
    expected = history()
    numbers = (expected["time"] - pd.Timestamp(epoch, tz="UTC")) / pd.Timedelta(unit)
    assert_read(read_history(saved(expected.assign(time=numbers.round(6))), ReadOptions(timezone="UTC")), expected)


@pytest.mark.parametrize(
    "columns",
    [
        {"Date": "%d/%m/%Y", "Time": "%H:%M"},
        {"Datum": "%d.%m.%Y", "bis": "%H:59", "von": "%H:%M"},
        {"date": "%Y%m%d", "hour": "%H"},
        {"date": "%Y-%m-%d", "time": "%H%M"},
        {"Year": "%Y", "Month": "%m", "Day": "%d", "Hour": "%H", "Minute": "%M"},
        {"created": "2024-06-01 12:00", "end": "%Y-%m-%d %H:59", "start": "%Y-%m-%d %H:%M"},
    ],
    ids=" ".join,
)
def test_a_time_in_several_columns(columns, saved, history, assert_read):
    expected = history(minutes=60, zone="Europe/Berlin")
    table = pd.DataFrame({name: expected["time"].dt.strftime(spelling) for name, spelling in columns.items()})
    assert_read(read_history(saved(table.assign(P=expected["load"])), BERLIN), expected)


@pytest.mark.parametrize(
    ("name", "zone"),
    [
        ("Time (UTC)", "UTC"),
        ("utc_timestamp", "UTC"),
        ("Time UTC+3", "Etc/GMT-3"),
        ("Time (UTC+1/+2)", "Europe/Berlin"),
    ],
)
def test_a_zone_in_the_columns_name_counts(name, zone, saved, history, assert_read):
    expected = history(zone=zone)
    table = pd.DataFrame({name: expected["time"].dt.tz_localize(None), "load": expected["load"]})
    assert_read(read_history(saved(table), BERLIN), expected)


def test_a_date_that_fits_two_orders_names_the_flag(saved, history, assert_read):
    expected = history("2024-02-01", days=1, zone="Europe/Berlin")
    path = saved(expected.assign(time=expected["time"].dt.strftime("%d/%m/%Y %H:%M")))
    with pytest.raises(DataError, match=r"'01/02/2024'.*--date-order dmy or mdy"):
        read_history(path, BERLIN)
    assert_read(read_history(path, ReadOptions(timezone="Europe/Berlin", date_order="dmy")), expected)


def test_stamps_without_a_zone_name_the_flag(saved):
    with pytest.raises(DataError, match="add --timezone"):
        read_history(saved(["time,load", "2024-01-01 00:00,1", "2024-01-01 01:00,2"]))


def test_an_ambiguous_abbreviation_is_looked_up_in_the_sites_zone(saved):
    path = saved(["time,load", "2024-01-01 00:00 CST,1", "2024-01-01 01:00 CST,2"])
    assert read_history(path, ReadOptions(timezone="America/Chicago")).table.index[0].hour == 6
    assert read_history(path, ReadOptions(timezone="Asia/Shanghai")).table.index[0].hour == 16
    with pytest.raises(DataError, match=r"'CST'.*--file-timezone"):
        read_history(path, BERLIN)


@pytest.mark.parametrize(
    "wild", ["1970-01-01 00:00:07", "2099-12-31 23:59:59", "2001-01-01 00:00:00", "9999-12-31 00:00:00"]
)
def test_one_wild_stamp_is_left_out_and_told(wild, saved, history, assert_read):
    expected = history()
    reading = read_history(saved(expected.to_csv(index=False) + f"{wild}+00:00,5\n"))
    assert_read(reading, expected)
    assert any(wild in note and "line 242" in note for note in reading.notes)


def test_many_unreadable_stamps_are_refused(saved, history):
    table = history().astype(str)
    table.loc[::3, "time"] = "2024-13-45 00:00"
    with pytest.raises(DataError, match=r"no time in 80 rows.*line 2"):
        read_history(saved(table))


def test_a_span_past_the_limit_is_refused(saved, history):
    with pytest.raises(DataError, match="over 40 years"):
        read_history(saved(pd.concat([history("1980-01-01"), history()])))
