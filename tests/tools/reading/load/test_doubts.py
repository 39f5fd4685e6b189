import re
from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest

from feedercast.cli import main
from feedercast.edge.errors import DataError
from feedercast.tools.reading.history import read_history, regular_table
from feedercast.tools.reading.load.doubts import TrainedLoad
from feedercast.tools.reading.options import ReadOptions


def test_a_load_that_is_always_well_below_zero_is_asked_about(saved, history, assert_read, capsys):
    demand = history()
    demand.loc[7:40, "load"] = 0
    export = demand.assign(load=-demand["load"])
    path = saved(export)
    with pytest.raises(DataError, match=r"--column='-load' if it is demand, or --column='\+load' if it is a generator"):
        read_history(path)
    assert_read(read_history(path, ReadOptions(column="-load")), demand)
    assert_read(read_history(path, ReadOptions(column="+load")), export)
    assert_read(regular_table(export.set_index("time")["load"], ReadOptions(column="-load")), demand)
    assert not main(["inspect", str(path), "--column=-load"])
    assert f"{demand['load'].max()}" in capsys.readouterr().out


def test_a_sum_below_zero_is_asked_about_too(saved, history, assert_read):
    path = saved(history().eval("A = -load / 2\nB = A").drop(columns="load"))
    with pytest.raises(DataError, match="--column='-A - B'"):
        read_history(path, ReadOptions(column="A + B"))
    assert_read(read_history(path, ReadOptions(column="-A - B")), history())


def test_solar_export_needs_no_flag(history, assert_read):
    solar = history().assign(load=-np.maximum(history()["load"] - 1400, 2))
    assert_read(regular_table(solar), solar)
    block = history().assign(load=np.where(history()["load"] > 1400, -history()["load"], 0))
    assert_read(regular_table(block), block)


@pytest.mark.parametrize(
    "name",
    [
        "Current Inst",
        "feeder_current",
        "IL1",
        "I_avg",
        "Strom L1",
        "Stromstärke",
        "Courant de charge",
        "Corriente de carga",
        "Power Transformer Current",
        "Imax",
        "TX1_I",
        "L1 A",
        "Ström",
        "Prąd",
    ],
)
def test_a_current_without_a_unit_is_not_taken_as_kw(name, saved, history):
    path = saved(history().rename(columns={"load": name}))
    with pytest.raises(DataError, match="--unit A"):
        read_history(path)
    with pytest.raises(DataError, match="--unit A"):
        read_history(path, ReadOptions(column=name))
    assert read_history(path, ReadOptions(unit="A")).unit == "A"


@pytest.mark.parametrize(
    ("name", "unit"), [("Current power", None), ("IT load", None), ("Current (A)", "A"), ("Current (kW)", "kW")]
)
def test_other_names_with_that_word_pass(name, unit, history):
    assert regular_table(history().rename(columns={"load": name})).unit == unit


@pytest.mark.parametrize("name", ["Strom", "Strömförbrukning", "Zużycie prądu", "Frequenzumrichter", "Ström (kW)"])
def test_words_for_electricity_are_no_current(name, history, assert_read):
    assert_read(regular_table(history().rename(columns={"load": name})), history())


@pytest.mark.parametrize("name", ["Netzfrequenz", "Fréquence", "Netzspannung"])
def test_the_grid_s_frequency_and_voltage_are_no_load(name, history):
    with pytest.raises(DataError, match="no column of load"):
        regular_table(history().rename(columns={"load": name}))


@pytest.mark.parametrize("share", ["%", "p.u."])
def test_a_share_of_a_rating_is_not_taken_as_kw(share, history):
    table = history().rename(columns={"load": f"Load ({share})"})
    with pytest.raises(DataError, match=f"is a share of a rating.*--unit {share} "):
        regular_table(table)
    assert regular_table(table, ReadOptions(unit=share)).unit == share
    regular_table(table, trained=TrainedLoad(share, 0))


@pytest.mark.parametrize(("factor", "verb", "unit"), [(1000, "rises", "W"), (0.001, "falls", "MW")])
def test_a_change_of_unit_is_refused_with_its_time(factor, verb, unit, saved, history, assert_read):
    table = history(days=20)
    table.loc[500:, "load"] *= factor
    with pytest.raises(DataError, match=rf"{verb} about 1,000-fold at 2024-01-20 10:00 UTC.*split.*'\+load'"):
        regular_table(table)
    parts = {"kW": table[:500], unit: table[500:]}
    paths = [saved(part.rename(columns={"load": f"load ({own})"}), f"{own}.csv") for own, part in parts.items()]
    assert_read(read_history(paths), history(days=20))
    assert_read(regular_table(table, ReadOptions(column="+load")), table)


def test_a_few_days_in_another_unit_are_refused(history):
    table = history(days=20)
    table.loc[300:420, "load"] *= 1000
    with pytest.raises(DataError, match="rises about 1,000-fold at 2024-01-16 06:00"):
        regular_table(table)


@pytest.mark.parametrize("case", ["the last hours", "every other month", "few decimals"])
def test_other_changes_of_unit_are_refused(case, history):
    table = history(days=360, minutes=60)
    in_kw = table.index > len(table) - 9 if case == "the last hours" else table["time"].dt.month % 2 == 0
    megawatts = (table["load"] / 4000).round(1 if case == "few decimals" else 6)
    with pytest.raises(DataError, match="1,000-fold"):
        regular_table(table.assign(load=megawatts.mask(in_kw, table["load"] / 4)))


@pytest.mark.parametrize("factor", [1000, 0.001])
def test_a_change_of_unit_is_found_in_a_fickle_load(factor, history):
    table = history(days=70)
    table["load"] *= np.repeat(np.random.default_rng(1).choice([0.005, 0.3, 1], 70), 48)
    regular_table(table)
    table.loc[2000:, "load"] *= factor
    with pytest.raises(DataError, match="1,000-fold"):
        regular_table(table)


def test_a_meter_that_idles_before_its_feeder_is_switched_on_is_no_change_of_unit(history, assert_read):
    table = history(days=20)
    table.loc[:47, "load"] = [2] * 26 + [1] + [2] * 20 + [5]
    assert_read(regular_table(table), table)


def test_the_last_night_of_a_solar_site_is_no_change_of_unit(history, assert_read):
    table = history(days=10.2)
    table["load"] = np.where(table["time"].dt.hour.between(7, 17), -table["load"], table["load"] / 1000)
    assert_read(regular_table(table), table)


@pytest.mark.parametrize(("level", "noise"), [(900, 40), (1.4, 0), (0, 2)], ids=["shift", "at rest", "dead meter"])
def test_a_real_fall_is_no_change_of_unit(level, noise, history, assert_read):
    table = history(days=20)
    table.loc[500:, "load"] = np.random.default_rng(0).normal(level, noise, 460)
    assert_read(regular_table(table), table)


@pytest.mark.parametrize("span", [65536, 6553.6, 655360, 2**32])
def test_export_that_is_logged_without_a_sign_is_negative(span, history):
    net = (history()["load"] - 1200).round()
    reading = regular_table(history().assign(load=net % span))
    np.testing.assert_allclose(reading.table["load"], net, atol=1e-6)
    assert any(f"{span} less the power" in note for note in reading.notes)


def test_a_rare_export_is_negative_beside_a_sentinel(history, assert_read):
    table = history().round({"load": 0})
    table.loc[[50, 51, 52, 200], "load"] = [-236, -436, -136, -36]
    logged = table.assign(load=table["load"] % 65536)
    table.loc[9, "load"], logged.loc[9, "load"] = np.nan, 2**32 - 1
    assert_read(regular_table(logged, ReadOptions(high_values="export")), table)


@pytest.mark.parametrize(("running", "span"), [(64_500, 65536), (650, 655.36), (60_500, 65536), (53_500, 65536)])
def test_a_machine_and_a_switched_export_look_alike_and_are_asked_about(running, span, history, assert_read):
    table, runs = history(), np.arange(240) % 48 > 43
    table["load"] = table["load"] % 300 * span / 65536 + running * runs
    with pytest.raises(DataError, match=f"--high-values load if .* --high-values export if .* {span} less"):
        regular_table(table)
    assert_read(regular_table(table, ReadOptions(high_values="load")), table)
    assert_read(regular_table(table, ReadOptions(high_values="export")), table.assign(load=table["load"] - span * runs))


def test_ramps_prove_an_export_of_nearly_half_the_span(history, assert_read):
    net = history().assign(load=4000 + np.arange(240) - 33_000 * np.sin(np.arange(240) * np.pi / 24).clip(0).round(3))
    assert_read(regular_table(net.assign(load=net["load"] % 65536)), net)


def test_a_load_that_passes_through_half_the_span_needs_no_flag(history, assert_read):
    table = history().assign(load=(history()["load"] - 650) * 44)
    assert_read(regular_table(table), table)


def test_a_change_of_unit_is_found_in_one_term(history):
    table = history(days=20).eval("F1 = load\nF2 = load\nF3 = load\nF4 = load")
    table.loc[500:, "F3"] *= 1000
    with pytest.raises(DataError, match=r"'F3' rises about 1,000-fold.*'\+F1\+F2\+F3\+F4'"):
        regular_table(table, ReadOptions(column="F1+F2+F3+F4"))
    np.testing.assert_allclose(
        regular_table(table, ReadOptions(column="+F1+F2+F3+F4")).table["load"], 3 * table["F1"] + table["F3"]
    )


@pytest.mark.parametrize(("rows", "level", "noise"), [(60, -0.4, 0), (60, 0, 0.3), (20, 0, 0.3), (300, 0, 0)])
def test_an_outage_does_not_hide_a_negative_demand(rows, level, noise, history):
    table = history(days=10).eval("load = -load")
    table.loc[: rows - 1, "load"] = np.random.default_rng(0).normal(level, noise, rows)
    with pytest.raises(DataError, match="if it is demand"):
        regular_table(table)


def test_a_wind_farm_and_a_standby_generator_need_no_flag(history, assert_read):
    table, slot = history(days=30), np.arange(1440)
    for export in ((np.sin(slot / 70) + 0.5).clip(0, 1) * 2000, np.where(slot % 150 < 8, 900 + slot % 7, 0)):
        assert_read(regular_table(table.assign(load=-export)), table.assign(load=-export))


@pytest.mark.parametrize("column", ["last_changed", "time"])
@pytest.mark.parametrize("sensor", ["standby", "counter", "daily counter"])
def test_a_solar_sensor_keeps_its_winter_nights(sensor, column, saved):
    times = pd.date_range("2024-01-10", periods=5 * 144, freq="10min", tz="UTC")
    power = (3000 * np.cos((np.arange(720) % 144 - 72) * np.pi / 72) - 1500).clip(0).round()
    energy = power.reshape(5, -1).cumsum(axis=1).ravel() if sensor == "daily counter" else 1e6 + power.cumsum()
    name, state = ("W", np.where(power > 0, power, -2)) if sensor == "standby" else ("kWh", energy / 6000)
    log = pd.DataFrame({column: times, name: state})[np.diff(state, prepend=np.nan) != 0]
    load = read_history(saved(log[log[column].dt.day != 13])).table["load"]
    assert (load["2024-01-10 17:00":"2024-01-11 07:00"].abs() <= (2 if sensor == "standby" else 0.003)).all()
    assert load["2024-01-13 17:00":"2024-01-13 23:00"].isna().all()


@pytest.mark.parametrize(("column", "last_day"), [("last_changed", 14), ("time", 13)])
def test_a_sensor_that_logs_changes_rests_at_zero_all_night(column, last_day, saved):
    days = [pd.date_range(f"2024-01-{day} 08:00", periods=49, freq="10min", tz="UTC") for day in (10, 11, last_day)]
    times = days[0].append(days[1:])
    power = np.tile([*range(100, 148), 0], 3)
    load = read_history(saved(pd.DataFrame({"entity_id": "sensor.pv", "state": power, column: times})))
    load = load.table["load"]
    assert list(load["2024-01-10 16:00":"2024-01-11 07:45"]) == [0] * 64
    assert load["2024-01-12 16:00" : f"2024-01-{last_day} 07:45"].isna().all()


@pytest.mark.parametrize(("unit", "lowest", "is_asked"), [("MW", -1.5, False), ("kW", -20, True), ("kW", 600, True)])
def test_a_bundle_tells_whether_its_site_exports_so_much(unit, lowest, is_asked, history):
    export = history().eval("kW = -load").drop(columns="load")
    with pytest.raises(DataError, match="--column='-kW' if it is demand") if is_asked else nullcontext():
        assert regular_table(export, trained=TrainedLoad(unit, lowest)).table["load"].max() < 0


@pytest.mark.parametrize(("column", "word"), [("load", "negative"), ("-load", "positive")])
@pytest.mark.parametrize(("outage", "time"), [(0, "10:00"), (6, "13:00")])
def test_a_meter_that_is_turned_round_is_refused_with_its_time(column, word, outage, time, history):
    table = history(days=20)
    table.loc[500:, "load"] *= -1
    table.loc[500 : 499 + outage, "load"] = 0
    with pytest.raises(DataError, match=f"turns {word} at 2024-01-20 {time} UTC.*change the sign") as refusal:
        regular_table(table, ReadOptions(column=column))
    cure = re.search("--column='(.*)'", str(refusal.value))[1]
    load = regular_table(table, ReadOptions(column=cure)).table["load"]
    np.testing.assert_allclose(load, table.eval(column))
    regular_table(table, trained=TrainedLoad("kW", -2000))


@pytest.mark.parametrize("source", ["generator", "wind"])
def test_days_of_real_export_are_no_turned_meter(source, history, assert_read):
    table = history(days=20)
    table["load"] -= 2800 * np.interp(table.index, (500, 501 if source == "generator" else 520), (0, 1))
    assert_read(regular_table(table), table)
