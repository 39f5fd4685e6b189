import numpy as np
import pandas as pd
import pytest

from feedercast.edge.errors import ConfigError, DataError
from feedercast.tools.reading.history import read_history, regular_table
from feedercast.tools.reading.options import ReadOptions


@pytest.mark.parametrize(
    ("name", "unit"),
    [
        ("Total Demand", None),
        ("Load (MW)", "MW"),
        ("P [kVA]", "kVA"),
        ("feeder_7_kw", "kW"),
        ("Current A", "A"),
        ("value", None),
    ],
)
def test_the_load_is_found_beside_other_numbers(name, unit, saved, history, assert_read):
    expected = history()
    reading = read_history(saved(expected.rename(columns={"load": name}).assign(price=3.5, temp=7.0)))
    assert_read(reading, expected)
    assert reading.unit == unit


def test_a_column_of_row_numbers_is_not_the_load(saved, history, assert_read):
    expected = history()
    assert_read(read_history(saved(expected.rename(columns={"load": "T1"}).to_csv())), expected)


def test_several_loads_name_the_flag(saved, history, assert_read):
    expected = history()
    path = saved(expected.rename(columns={"load": "Feeder A"}).assign(**{"Feeder B": 5}))
    with pytest.raises(DataError, match="--column one of 'Feeder A', 'Feeder B'"):
        read_history(path)
    with pytest.raises(DataError, match=r"no column 'Feeder C'.*'Feeder A'"):
        read_history(path, ReadOptions(column="Feeder C"))
    assert_read(read_history(path, ReadOptions(column="feeder_a")), expected)


def test_a_unit_that_contradicts_the_file_is_refused(saved, history):
    with pytest.raises(ConfigError, match="is in MW, not kW"):
        read_history(saved(history().rename(columns={"load": "load_MW"})), ReadOptions(unit="kW"))


@pytest.mark.parametrize(
    ("column", "sites"), [("site", ["Ash", "Elm"]), ("zone_id", [1, 2]), ("Anlage", ["Ash", "Elm"])]
)
def test_one_site_is_selected_from_many(column, sites, saved, history, assert_read):
    expected = history()
    path = saved(pd.concat([expected.assign(load=9, **{column: sites[0]}), expected.assign(**{column: sites[1]})]))
    with pytest.raises(DataError, match=f"--select '{column}={sites[0]}'"):
        read_history(path)
    with pytest.raises(DataError, match=f"no row matches.*'{sites[1]}'"):
        read_history(path, ReadOptions(select="Oak"))
    for select in (f"{column}={sites[1]}", str(sites[1])):
        assert_read(read_history(path, ReadOptions(select=select)), expected)


def test_a_historians_tags_are_sites_but_a_german_weekday_is_not(saved, history, assert_read):
    expected = history()
    with pytest.raises(DataError, match=r"--select 'Tag=T1\.MW'"):
        read_history(saved(expected.assign(Tag=["T1.MW", "T2.MW"] * 120)))
    fortnight = history(days=14)
    assert_read(
        read_history(saved(fortnight.assign(Tag=np.repeat(["Mi", "Do", "Fr", "Sa", "So", "Mo", "Di"] * 2, 48)))),
        fortnight,
    )


def test_sites_may_take_turns_day_by_day(saved, history, assert_read):
    expected = history()
    days = [day.assign(site=site) for _, day in expected.groupby(expected["time"].dt.date) for site in "ABC"]
    assert_read(read_history(saved(pd.concat(days)), ReadOptions(select="B")), expected)


def test_a_meter_that_was_replaced_is_one_site(saved, history, assert_read):
    expected = history()
    assert_read(read_history(saved(expected.assign(meter=np.repeat(["old", "new"], 120)))), expected)


def test_two_series_with_nothing_to_tell_them_apart_are_refused(saved, history):
    with pytest.raises(DataError, match="several different values"):
        read_history(saved(pd.concat([history(), history().assign(load=1)])))


def test_active_power_is_the_load_and_pressure_is_none(saved, history, assert_read):
    expected = history()
    assert_read(read_history(saved(expected.rename(columns={"load": "P (kW)"}).assign(Q_kvar=3))), expected)
    with pytest.raises(DataError, match="no column of load"):
        read_history(saved(expected.rename(columns={"load": "Pressure"})))


def test_a_column_of_units_counts(saved, history, assert_read):
    expected = history()
    assert_read(read_history(saved(expected.assign(load=expected["load"] / 2, UNITS="kWh"))), expected)


def test_minus_999_is_missing_unless_the_site_exports_that_much(saved, history, assert_read):
    table = history()
    table.loc[7, "load"] = -999
    assert_read(read_history(saved(table)), table.replace(-999, np.nan))
    table.loc[8, "load"] = -950
    assert_read(read_history(saved(table)), table)


def test_a_reading_of_bad_quality_is_missing(saved, history, assert_read):
    expected = history()
    bad = expected.index == 7
    path = saved(expected.assign(Quality=np.where(bad, "Bad - comm failure", "Good")))
    assert_read(read_history(path), expected.assign(load=expected["load"].mask(bad)))


def test_constant_ids_are_not_offered_as_the_load(saved, history, assert_read):
    ids = {"MPRN": 10000000001, "Meter Serial Number": np.repeat([301, 302], 120), "Konto": 4711, "Interval Length": 30}
    table = history().rename(columns={"load": "Määrä"}).assign(**ids)
    assert_read(read_history(saved(table)), history())
    with pytest.raises(DataError, match="one of 'Määrä', 'Muu'"):
        read_history(saved(table.assign(Muu=2 * table["Määrä"])))


def test_the_likely_sum_holds_no_total_of_its_other_terms_and_no_volts(history):
    table = (
        history().eval("Ash = load / 4\nElm = load - Ash\nHill = 1.01 * load\nVolts = load / 99").drop(columns="load")
    )
    with pytest.raises(DataError, match=r"one of 'Ash', 'Elm', 'Hill'$"):
        regular_table(table)
    with pytest.raises(DataError, match=r"one of 'Ash', 'Copy'$"):
        regular_table(table[["time", "Ash"]].eval("Copy = Ash"))
    with pytest.raises(DataError, match="no column of load"):
        regular_table(table[["time", "Volts"]])
