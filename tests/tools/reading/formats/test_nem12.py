import numpy as np
import pandas as pd
import pytest

from feedercast.edge.errors import DataError
from feedercast.tools.reading.history import read_history
from feedercast.tools.reading.options import ReadOptions

SYDNEY = {"timezone": "Australia/Sydney"}
HEADER = "100,NEM12,202401200400,MDP,RETAILER"


def channel(suffix, value, days=(10, 11), unit="KWH", minutes=30, nmi="4100000001", quality="A"):
    values = ",".join([str(value)] * (1440 // minutes))
    records = (f"300,202401{day},{values},{quality},,,20240120040000," for day in days)
    return [f"200,{nmi},E1E2B1Q1,{suffix},{suffix},N1,77,{unit},{minutes},", *records]


METER = [*channel("B1", 0.25), *channel("E1", 2), *channel("E2", 500, unit="WH"), *channel("Q1", 9, unit="KVARH")]


@pytest.mark.parametrize(
    "lines",
    [
        [HEADER, *METER, "500,O,S01,20240120040000,", "900"],
        METER,
        [line.replace(",", ";").replace(".", ",") + ";;;\r" for line in (HEADER, *METER, "900")],
    ],
    ids=["whole", "without its header", "from a spreadsheet"],
)
def test_the_load_is_import_less_export_in_market_time(lines, saved):
    reading = read_history(saved(lines), ReadOptions(**SYDNEY))
    assert (reading.unit, reading.table.index[0]) == ("kW", pd.Timestamp("2024-01-09T14:00Z"))
    assert list(reading.table["load"]) == [4.5] * 96


@pytest.mark.parametrize(("flags", "load"), [({"select": "E1"}, 4), ({"column": "E1 - B1"}, 3.5)])
def test_channels_may_be_chosen(flags, load, saved):
    assert set(read_history(saved([HEADER, *METER]), ReadOptions(**flags)).table["load"]) == {load}


def test_null_data_is_missing_and_a_later_day_replaces_an_earlier(saved):
    lines = [HEADER, *channel("E1", 0, [10], quality="N"), *channel("E1", 1, [11], quality="V")]
    lines += ["400,1,10,A,,", "400,11,12,N,,", "400,13,48,S14,,", *channel("E1", 1, [12, 13]), *channel("E1", 3, [13])]
    expected = [np.nan] * 48 + [2] * 10 + [np.nan] * 2 + [2] * 84 + [6] * 48
    np.testing.assert_equal(read_history(saved(lines)).table["load"].to_numpy(), expected)


def test_a_meter_may_gain_a_channel_and_a_finer_step(saved):
    before = [HEADER, *channel("E1", 3)]
    after = [HEADER, *channel("E1", 0.5, [12], minutes=5), *channel("B1", 0.25, [12], minutes=5)]
    for paths in (saved(before + after), [saved(before, "a.csv"), saved(after, "b.csv")]):
        np.testing.assert_allclose(read_history(paths).table["load"], [6] * 96 + [3] * 48)


def test_one_of_several_meters_is_chosen_or_they_are_added(saved):
    path = saved([HEADER, *METER, *channel("E1", 1, nmi="4100000002")])
    with pytest.raises(DataError, match="--select 'NMI=4100000001'"):
        read_history(path)
    for select, load in (("4100000002", 2), ("NMI=4100000001 + 4100000002", 6.5)):
        assert set(read_history(path, ReadOptions(select=select)).table["load"]) == {load}


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ([HEADER, METER[0], METER[1][:99]], "line 3 is no whole NEM12 record"),
        ([HEADER, METER[0], channel("E1", 1, minutes=15)[1]], "line 3"),
        ([HEADER, METER[1]], "line 2"),
        ([HEADER, METER[0], "900"], "without a day"),
        (["100,NEM13,202401200400,MDP,RETAILER", "250,4100000001,11,1,11,11,77,E,100"], "ask for NEM12"),
    ],
)
def test_a_faulty_file_is_refused_by_its_line(lines, message, saved):
    with pytest.raises(DataError, match=message):
        read_history(saved(lines))


@pytest.mark.parametrize(
    ("lines", "loads"),
    [
        ([*channel("E1", 1, [10, 11, 12]), *channel("E2", 2, [10])], [6, 2, 2]),
        ([*channel("E1", 1, [10]), *channel("E2", 2, [11, 12]), *channel("B1", 0.5, [10, 11, 12])], [1, 3, 3]),
        ([*channel("E1", 1, [10]), *channel("B1", 0.5, [10, 11])], [1, np.nan]),
        ([*channel("E1", 1), *channel("E2", 2, [10]), *channel("E2", 0, [11], quality="N")], [6, np.nan]),
    ],
    ids=["retired", "replaced", "only export is left", "null is not retired"],
)
def test_a_retired_channel_counts_as_zero(lines, loads, saved):
    np.testing.assert_equal(read_history(saved([HEADER, *lines])).table["load"].to_numpy(), np.repeat(loads, 48))


def test_forward_estimates_are_missing(saved):
    lines = [HEADER, *channel("E1", 1, [10], quality="V"), "400,1,31,A,,", "400,32,48,E52,,"]
    load = read_history(saved([*lines, *channel("E1", 1, [11], quality="E52")])).table["load"]
    np.testing.assert_equal(load.to_numpy(), [2] * 31 + [np.nan] * 65)


@pytest.mark.parametrize("quality", ["E52", "S14"])
def test_the_newest_version_of_a_day_counts_in_any_order(quality, saved):
    actual = channel("E1", 1)
    older = [line.replace("20240120", "20240112") for line in channel("E1", 9, [11], quality=quality)]
    older += channel("E1", 1, [12])[1:]
    older[-1] = older[-1].replace("20240120", "20240112")
    for paths in (saved([HEADER, *actual, *older]), [saved(actual, "a.csv"), saved(older, "b.csv")]):
        assert list(read_history(paths).table["load"]) == [2] * 144


def test_every_day_may_be_revised_but_another_meter_is_no_revision(saved):
    actual = channel("E1", 1)
    older = [line.replace("20240120", "20240112") for line in channel("E1", 9, quality="S14")]
    for paths in (saved([HEADER, *actual, *older]), [saved(actual, "a.csv"), saved(older, "b.csv")]):
        assert list(read_history(paths).table["load"]) == [2] * 96
    with pytest.raises(DataError, match="give one site's files"):
        read_history([saved(actual, "a.csv"), saved(channel("E1", 9, nmi="4100000002"), "b.csv")])


def test_channels_give_apparent_power(saved):
    lines = [HEADER, *channel("E1", 1), *channel("B1", 3), *channel("Q1", 1.5, unit="KVARH")]
    reading = read_history(saved(lines), ReadOptions(column="apparent(E1 - B1, Q1)"))
    assert (reading.unit, set(reading.table["load"])) == ("kVA", {-5})


@pytest.mark.parametrize("values", [np.arange(48) + 1.0, 5000 + np.arange(48) % 2], ids=["rising", "steady"])
def test_intervals_are_never_taken_for_a_register(values, saved):
    days = [f"300,202401{day},{','.join(map(str, values))},A,,,20240120040000," for day in (10, 11)]
    assert list(read_history(saved([HEADER, channel("E1", 0)[0], *days])).table["load"]) == list(2 * values) * 2


@pytest.mark.parametrize("minutes", [30, 5])
def test_files_are_compared_day_by_day(minutes, saved):
    substitute = [
        line.replace("20240120", "20240112") for line in channel("E1", 9, [10], "KWH", minutes, quality="S14")
    ]
    correction = [line.replace("20240120", "20240115") for line in channel("E1", 1, [10])]
    paths = [saved(substitute + channel("E1", 1, [11, 12]), "a.csv"), saved(correction, "b.csv")]
    for order in (paths, paths[::-1]):
        assert list(read_history(order).table["load"]) == [2] * 144
