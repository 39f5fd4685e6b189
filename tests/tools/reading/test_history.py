import json

import numpy as np
import pandas as pd
import pytest

from feedercast.edge.errors import DataError
from feedercast.edge.slots import slot_means
from feedercast.tools.reading.daily import read_daily
from feedercast.tools.reading.history import read_history, regular_table
from feedercast.tools.reading.options import ReadOptions


def register(table, start=50_000.0):
    """The readings in kWh of a register under that half-hourly load."""
    times = pd.date_range(table["time"].iloc[0], periods=len(table) + 1, freq="30min")
    return pd.DataFrame({"time": times, "kWh": start + np.append(0, table["load"].cumsum() / 2)})


def without(table, *rows):
    return table.assign(load=table["load"].mask(table.index.isin(rows)))


def test_zeros_and_export_are_kept_and_lost_rows_are_never_filled(saved, history, assert_read):
    expected = history()
    expected["load"] = (expected["load"] - 1200).round(-2)
    lost = np.random.default_rng(0).choice(np.arange(1, 239), 100, replace=False)
    assert_read(read_history(saved(expected.drop(lost))), without(expected, *lost))


def test_unsorted_and_repeated_rows_are_put_right_and_told(saved, history, assert_read):
    expected = history()
    stale, empty = expected[:3].assign(load=1), expected[5:6].assign(load=np.nan)
    reading = read_history(saved(pd.concat([stale, expected.sample(frac=1, random_state=0), expected[9:19], empty])))
    assert_read(reading, expected)
    assert {"the rows were not in order of time", "left out 14 repeated rows"} <= set(reading.notes)
    assert any(note.startswith("3 repeats had another value") for note in reading.notes)


def test_a_loggers_jitter_is_ignored(saved, history, assert_read):
    expected = history()
    late = pd.to_timedelta(np.random.default_rng(0).integers(-3, 9, len(expected)), unit="s")
    assert_read(read_history(saved(expected.assign(time=expected["time"] + late))), expected)


def test_energy_becomes_mean_power(saved, history, assert_read):
    expected = history(minutes=15)
    reading = read_history(saved(pd.DataFrame({"time": expected["time"], "Energy (kWh)": expected["load"] / 4})))
    assert_read(reading, expected)
    assert reading.unit == "kW"


def test_an_archive_that_changes_its_step_is_read_at_the_longer(saved, history, assert_read):
    hourly, fine = history(minutes=60), history("2024-01-15", minutes=15)
    energy = pd.concat([hourly, fine.assign(load=fine["load"] / 4)])
    expected = pd.concat([hourly, fine.resample("1h", on="time").mean().reset_index()])
    assert_read(read_history(saved(energy), ReadOptions(unit="kWh")), expected)


@pytest.mark.parametrize(("minutes", "step", "slot"), [(1, None, "15min"), (15, 60, "1h")])
def test_finer_rows_are_averaged_from_local_midnight(minutes, step, slot, saved, history, assert_read):
    table = history(days=2, minutes=minutes, zone="Asia/Kolkata")
    reading = read_history(saved(table), ReadOptions(timezone="Asia/Kolkata", step=step))
    assert_read(reading, table.resample(slot, on="time").mean().reset_index())


def test_load_is_never_made_finer(saved, history):
    with pytest.raises(DataError, match="15 minutes are finer than its rows: train with --step 30"):
        read_history(saved(history()), ReadOptions(step=15))
    with pytest.raises(DataError, match="at least hourly"):
        read_history(saved(history(minutes=180)))


def test_a_counter_gives_mean_power(saved, history, assert_read):
    assert_read(read_history(saved(register(history()))), history())


def test_a_counter_without_a_unit_is_not_taken_for_power(saved, history, assert_read):
    path = saved(register(history()).rename(columns={"kWh": "load"}))
    with pytest.raises(DataError, match="--kind counter"):
        read_history(path)
    assert_read(read_history(path, ReadOptions(kind="counter")), history())


@pytest.mark.parametrize(("fault", "lost"), [("reset", [99]), ("rollover", []), ("stray zero", [99, 100])])
def test_a_counters_fault_makes_no_spike(fault, lost, saved, history, assert_read):
    table = register(history(), start=930_000 if fault == "rollover" else 50_000)
    if fault == "reset":
        table.loc[100:, "kWh"] -= table.loc[100, "kWh"]
    elif fault == "rollover":
        table["kWh"] %= 1_000_000
    else:
        table.loc[100, "kWh"] = 0
    reading = read_history(saved(table))
    assert_read(reading, without(history(), *lost))
    assert any("the counter falls 1 time" in note for note in reading.notes)


def test_a_net_register_names_the_flag(saved, history):
    expected = history()
    expected["load"] -= 1200
    path = saved(register(expected, start=5e6))
    with pytest.raises(DataError, match="--kind net-counter"):
        read_history(path)
    np.testing.assert_allclose(read_history(path, ReadOptions(kind="net-counter")).table["load"], expected["load"])


def test_home_assistants_history_is_weighed_by_time(saved):
    states = {
        "00:00:00": 100,
        "00:05:00": 400,
        "00:45:30": "unavailable",
        "01:00:00": 50,
        "01:29:00": 200,
        "01:31:00": 7,
    }
    rows = [f"sensor.grid,{state},2024-01-10T{time}.000Z" for time, state in states.items()]
    other = [f"sensor.pv,5,2024-01-10T00:{minute}:11.000Z" for minute in (10, 20)]
    path = saved(["entity_id,state,last_changed", *rows, *other])
    with pytest.raises(DataError, match="--select"):
        read_history(path)
    load = read_history(path, ReadOptions(select="sensor.grid", step=15)).table["load"]
    np.testing.assert_allclose(load, [300, 400, 400, np.nan, 50, 60])


def test_a_polled_meter_is_averaged_and_its_outage_stays_missing(saved):
    seconds = np.r_[0:1800:10, 5400:7200:10]
    table = pd.DataFrame({"timestamp": 1_700_000_100 + seconds, "W": 100 + seconds // 900})
    np.testing.assert_allclose(read_history(saved(table)).table["load"], [100, 101, 101, *[np.nan] * 3, 106, 107])


def test_changes_in_a_file_give_what_they_give_live(saved):
    chance = np.random.default_rng(0)
    times, values = 1_700_000_000 + np.cumsum(chance.exponential(400, 500)).round(), chance.integers(0, 3000, 500)
    load = read_history(saved(pd.DataFrame({"timestamp": times, "W": values}))).table["load"]
    live = slot_means(times, values, "power", load.index.as_unit("s").asi8, 900, hold=6 * 3600)
    np.testing.assert_allclose(load, live)
    assert load.count() > 200


@pytest.mark.parametrize("kind", ["power", "energy", "counter"])
def test_no_slot_depends_on_later_load(kind, saved, history):
    def read(load):
        table = history().assign(load=load)
        table = register(table) if kind == "counter" else table
        return read_history(saved(table.drop(100)), ReadOptions(kind=kind)).table["load"]

    load = history()["load"]
    before, after = read(load), read(load.where(load.index < 100, 3 * load))
    pd.testing.assert_series_equal(before[:100], after[:100], check_exact=True)
    assert after.iloc[101] == pytest.approx(3 * before.iloc[101])


def test_several_files_join_in_any_order_and_unit(saved, history, assert_read):
    expected = history()
    late = saved(expected[100:].rename(columns={"load": "load_kW"}), "late.csv", sep=";", decimal=",")
    early = saved(pd.DataFrame({"time": expected["time"], "W": (expected["load"] * 1000).round()})[:110], "early.csv")
    reading = read_history([late, early])
    assert_read(reading, expected)
    assert reading.unit == "kW"
    assert "late.csv: utf-8 text separated by semicolons" in reading.notes


def test_a_counter_runs_on_from_file_to_file(saved, history, assert_read):
    table = register(history())
    assert_read(read_history([saved(table[:100], "a.csv"), saved(table[100:], "b.csv")]), history())


def test_a_frame_has_its_time_in_the_index_or_a_column(history, assert_read):
    expected = history(zone="Europe/Berlin")
    indexed = expected.set_index("time").rename_axis(None)
    for frame in (expected, indexed, indexed.tz_localize(None), expected.astype(str), indexed.astype("Float64")):
        before = frame.copy()
        reading = regular_table(frame, ReadOptions(timezone="Europe/Berlin"))
        assert_read(reading, expected)
        reading.table.iloc[0, 0] = -1
        pd.testing.assert_frame_equal(frame, before)


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (pd.DataFrame(), "no rows"),
        (pd.DataFrame({"load": [1.0, 2.0]}), "no column of dates"),
        (pd.DataFrame({"load": [True, False]}, pd.date_range("2024", periods=2, tz="UTC")), "holds no numbers"),
    ],
)
def test_a_frame_without_a_history_is_refused(frame, message):
    with pytest.raises(DataError, match=message):
        regular_table(frame)


def test_the_summary_is_json(history):
    summary = json.loads(json.dumps(regular_table(without(history(), 3)).summary(), allow_nan=False))
    assert (summary["first"], summary["count"], summary["missing"]) == ("2024-01-10T00:00:00Z", 239, 1)


def test_a_daily_series_is_read_by_local_date(saved, history):
    series = read_daily(saved(["Datum;Energie (MWh)", "30.01.2024;12,5", "31.01.2024;13", "02.02.2024;14"]))
    np.testing.assert_equal(series.to_numpy(), [12.5, 13, np.nan, 14])
    assert (series.index[0], series.attrs["unit"]) == (pd.Timestamp("2024-01-30"), "MWh")
    in_utc = saved(["time,load", "2024-01-29T23:00Z,1", "2024-01-30T23:00Z,2"])
    assert read_daily(in_utc, ReadOptions(timezone="Europe/Berlin")).index[0] == pd.Timestamp("2024-01-30")
    assert read_daily(saved(history())) is None


@pytest.mark.parametrize("kind", ["power", "counter"])
def test_a_long_file_is_read_the_same_in_blocks(kind, saved, history, monkeypatch):
    table = history("2024-10-25", minutes=1, zone="Europe/Berlin").drop([77, 3000])
    table = table.assign(time=table["time"].dt.strftime("%d.%m.%Y %H:%M"), temp=table["load"] / 99, plan=table["load"])
    table["load"] = table["load"].cumsum() if kind == "counter" else table["load"]
    path, options = saved(table, sep=";", decimal=","), ReadOptions(timezone="Europe/Berlin", kind=kind, known="plan")
    whole = read_history(path, options)
    for module in ("columns.cells", "load.grid", "columns.numbers"):
        monkeypatch.setattr(f"feedercast.tools.reading.{module}.BLOCK_ROWS", 1000)
    monkeypatch.setattr("feedercast.tools.reading.load.grid.MARGIN", 20)
    in_blocks = read_history(path, options)
    pd.testing.assert_frame_equal(in_blocks.table, whole.table, check_exact=True)
    assert in_blocks.notes == whole.notes
