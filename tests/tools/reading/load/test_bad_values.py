import numpy as np
import pandas as pd
import pytest

from feedercast.tools.reading.history import read_history, regular_table
from feedercast.tools.reading.load.bad_values import with_signs


@pytest.mark.parametrize("every", [240, 10, 1.25])
@pytest.mark.parametrize(
    "mark",
    [
        4294967295,
        4294967290,
        4294967.295,
        429496.7295,
        "4.29E+09",
        2147483647,
        -2147483648,
        -2147483.648,
        65535,
        6553.5,
        32767,
        -32768,
        2**64 - 1,
        -(2**63),
        "3.4028235e38",
        "9.91e37",
        99999,
        999999.9,
        -9999,
    ],
)
def test_not_available_is_missing_however_many_rows_say_it(mark, every, saved, history, assert_read):
    expected = history()
    marked = expected.index % every < 1
    reading = read_history(saved(expected.assign(load=expected["load"].astype(str).mask(marked, str(mark)))))
    assert_read(reading, expected.assign(load=expected["load"].mask(marked)))
    assert any(f"stands for no reading, {marked.sum()} time" in note for note in reading.notes)


def test_several_marks_in_one_file_are_all_missing(history):
    table = history()
    table.loc[:3, "load"] = [65535, 4294967295, -32768, -9999]
    assert regular_table(table).table["load"].count() == 236


@pytest.mark.parametrize("values", [[9999, 9100], [65535, 60000], [0, 9999], [0.5, 1000], [1, 4300], [2, 430000]])
def test_a_real_value_that_looks_like_a_mark_is_kept(values, history, assert_read):
    table = history().assign(load=values * 120)
    assert_read(regular_table(table), table)


def register(load):
    times = pd.date_range("2024-01-10", periods=len(load) + 1, freq="30min", tz="UTC")
    return pd.DataFrame({"time": times, "kWh": 1e7 + np.append(0, np.cumsum(load) / 2)})


def test_a_register_may_stand_near_a_mark(history):
    expected = history()
    load = regular_table(register(expected["load"]).eval("kWh = kWh + 4.2847e9")).table["load"]
    np.testing.assert_allclose(load, expected["load"])


def test_a_registers_leap_is_missing(history, assert_read):
    expected = history()
    leaps = expected.index.isin([50, 170])
    reading = regular_table(register(expected["load"] + 300_000 * leaps))
    assert_read(reading, expected.assign(load=expected["load"].mask(leaps)))
    assert "the register leaps 2 times, first at 2024-01-11 01:00 UTC: taken as missing" in reading.notes


def test_a_register_that_stuck_is_missing_until_it_has_caught_up(history, assert_read):
    expected, table = history(), register(history()["load"])
    table.loc[101:130, "kWh"] = table.loc[100, "kWh"]
    assert_read(regular_table(table), expected.assign(load=expected["load"].mask(expected.index.isin(range(100, 131)))))


def test_a_pump_on_a_timer_is_no_leap(history, assert_read):
    expected = history().assign(load=np.where(np.arange(240) % 48 == 3, 50, 0.25))
    assert_read(regular_table(register(expected["load"])), expected)


@pytest.mark.parametrize("peak", [633, 654])
def test_a_feeder_that_trips_at_its_peak_is_not_taken_for_export(peak):
    load = peak * (0.8 + 0.2 * np.sin(np.arange(2000) / 15))
    load[load.argmax()] = 0
    assert with_signs("elm.csv", load, None, []).tolist() == load.tolist()
