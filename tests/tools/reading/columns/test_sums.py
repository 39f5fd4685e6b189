import numpy as np
import pandas as pd
import pytest

from feedercast.cli import main
from feedercast.edge.errors import DataError
from feedercast.tools.reading.columns.proposals import likely_sum
from feedercast.tools.reading.columns.sums import terms_in, written_sum
from feedercast.tools.reading.daily import read_daily
from feedercast.tools.reading.history import read_history
from feedercast.tools.reading.options import ReadOptions


@pytest.mark.parametrize(
    ("text", "terms"),
    [
        ("A + B - C", "A + B - C"),
        ("A+B-C", "A + B - C"),
        ("-A", "-A"),
        ("MAX( A,-B + C, A-)", "max(A, -B + C, A-)"),
        ("A+ - A-", "A+ - A-"),
        ("F-1 + F-2", "F-1 + F-2"),
        ("Load - North − C", "Load - North - C"),
    ],
)
def test_a_name_may_hold_a_sign(text, terms):
    names = {name: name for name in ("A", "B", "C", "A+", "A-", "F-1", "F-2", "Load", "Load - North")}
    assert written_sum(terms_in(text, names.get)) == terms


@pytest.mark.parametrize(
    ("names", "total"),
    [
        ("Import T1 kWh|Import T2 kWh|Export T1 kWh|Export T2 kWh", "0 + 1 - 2 - 3"),
        ("Afname Nacht|Injectie Nacht|Afname Dag|Injectie Dag", "0 + 2 - 1 - 3"),
        ("1.8.0|1.8.1|1.8.2|2.8.0", "0 - 3"),
        ("Bezug HT|Bezug NT|Einspeisung|Blindbezug", "0 + 1 - 2"),
        ("Produced (Wh)|Consumed (Wh)|Exported to Grid (Wh)|Imported from Grid (Wh)", "3 - 2"),
        ("Consumption|Surplus Generation", "0 - 1"),
        ("A+|A-|R+|R-", "0 - 1"),
        ("P L1 (W)|P L2 (W)|P L3 (W)|Voltage L1", "0 + 1 + 2"),
        ("Demand (MW)|Demand (MW) (Adjusted)", ""),
        ("meter_count_import|consumption_import", ""),
        ("Customers|Energy", ""),
        ("V1|V2|V3", ""),
        ("U12|U23|U31", ""),
        ("Tension L1|Tension L2|Tension L3|Courant L1|Courant L2|Courant L3", "max(3, 4, 5)"),
        ("current_1|current_2|current_3|current_neutral", "max(0, 1, 2)"),
        ("Current L1 (A)|Current L2 (A)|Current L3 (A)|Voltage L1 (V)", "max(0, 1, 2)"),
        ("Ia|Ib|Ic|In", "max(0, 1, 2)"),
        ("I1|I2|I3", "max(0, 1, 2)"),
        ("Amps Red|Amps Yellow|Amps Blue", "max(0, 1, 2)"),
        ("Phase A (A)|Phase B (A)|Phase C (A)", "max(0, 1, 2)"),
        ("I L1 (A)|I L2 (A)|I L3 (A)|P L1 (W)|P L2 (W)|P L3 (W)", "3 + 4 + 5"),
        ("Feeder 1 (A)|Feeder 2 (A)|Feeder 3 (A)", ""),
        ("Transformer (MW)|Ash (MW)|Elm (MW)", ""),
        ("GT1 (MW)|Feeder 1 (MW)|Feeder 2 (MW)", "1 + 2"),
        ("National demand (MW)|Transmission demand (MW)", ""),
        ("T1 (MW)|T2 (MW)|Volts", "0 + 1"),
        ("F1 (MW)|F2 (MW)|Total (MW)|Forecast F1 (MW)", "0 + 1"),
    ],
)
def test_the_likely_sum(names, total):
    names = names.split("|")
    assert written_sum([term._replace(name=names.index(term.name)) for term in likely_sum(names)]) == total


def test_a_name_that_exists_as_written_wins(saved, history):
    path = saved(history().assign(A=1.5, B=2.5, AB=9.5, **{"A - B": 7.5}))
    means = [read_history(path, ReadOptions(column=text)).table["load"].mean() for text in ("A - B", "a + b", "B-A")]
    assert means == [7.5, 4, 1]
    with pytest.raises(DataError, match="no column 'C'"):
        read_history(path, ReadOptions(column="A + C"))


@pytest.fixture
def tariffs(history):
    table = history()
    by_day = table["time"].dt.hour >= 7
    return table, table["load"].where(by_day) / 2, table["load"].mask(by_day) / 2


def test_the_message_proposes_the_sum_and_one_register_gets_a_note(tariffs, saved, assert_read):
    expected, day, night = tariffs
    rows = [
        expected.assign(load=load, unit="kWh", Register=name).dropna() for name, load in (("HT", day), ("NT", night))
    ]
    path = saved(
        pd.concat([*rows, expected.assign(load=0, unit="kWh", Register="Export")])
        .replace("HT", "Import HT")
        .replace("NT", "Import NT")
    )
    with pytest.raises(DataError, match=r"likely --select 'Register=Import HT \+ Import NT - Export'$"):
        read_history(path)
    assert_read(read_history(path, ReadOptions(select="Register=Import HT + Import NT - Export")), expected)
    assert_read(read_history(path, ReadOptions(select="import ht + import nt")), expected)
    assert any("only a part" in note for note in read_history(path, ReadOptions(select="Import NT")).notes)


def test_an_empty_cell_is_0_only_where_terms_take_turns(tariffs, saved, assert_read):
    expected, day, night = tariffs
    table = pd.DataFrame({"time": expected["time"], "T1 kWh": day, "T2 kWh": night, "Annex kWh": 0.0})
    table.loc[20, "T1 kWh"] = table.loc[30:33, "Annex kWh"] = np.nan
    with pytest.raises(DataError, match=r"likely --column 'T1 kWh \+ T2 kWh'"):
        read_history(saved(table))
    reading = read_history(saved(table), ReadOptions(column="T1 + T2 + Annex"))
    assert_read(reading, expected.assign(load=expected["load"].mask(expected.index.isin([20, 30, 31, 32, 33]))))


def test_feeders_that_fail_in_turn_do_not_take_turns(saved, history):
    table = history().assign(A=[1.5] * 150 + [None] * 90, B=[None] * 90 + [2.5] * 150)
    assert read_history(saved(table), ReadOptions(column="A + B")).table["load"].value_counts().to_dict() == {4: 60}


def test_registers_are_differenced_each_by_itself(saved, history):
    expected = history()
    rise = np.append(0, expected["load"].cumsum() / 2)
    table = pd.DataFrame({"time": pd.date_range("2024-01-10", periods=241, freq="30min", tz="UTC")})
    table = table.assign(Import_kWh=9000 + rise, Export_Wh=5e6 + 2000 * rise, Spare_kWh=123.4)
    table.loc[100:, "Export_Wh"] -= table.loc[100, "Export_Wh"]
    load = read_history(saved(table), ReadOptions(column="Import - Export + Spare")).table["load"]
    np.testing.assert_allclose(load, -expected["load"].mask(expected.index == 99))


def test_series_that_are_logged_on_change_are_added_by_time(saved):
    changes = [("a", "00:00:01", 10), ("a", "00:22:30", 30), ("a", "00:45:07", 0)]
    changes += [("b", "00:00:00", 1), ("b", "00:30:00", 2), ("b", "00:46:00", 0)]
    path = saved(["entity_id,state,last_changed", *(f"{id_},{state},2024-01-10T{at}Z" for id_, at, state in changes)])
    load = read_history(path, ReadOptions(select="a + b", step=15)).table["load"]
    np.testing.assert_allclose(load, [11, 21, 32])


@pytest.mark.parametrize(
    "flags",
    [{"select": "file=north + south"}, {"column": "north.csv + south.csv"}, {"select": "feeder=N + S"}],
    ids=str,
)
def test_files_are_added_up_in_one_unit_and_step(flags, saved, history, assert_read):
    expected = history()
    north = saved(expected.assign(load=expected["load"] - 500, unit="kW", feeder="N"), "north.csv")
    south = saved(history(minutes=15).assign(load=0.5, unit="MW", feeder="S"), "south.csv")
    with pytest.raises(DataError, match=r"--select 'file=north \+ south'"):
        read_history([north, saved(expected.assign(load=5), "south.txt")])
    assert_read(read_history([north, south], ReadOptions(**flags)), expected)


def test_the_terms_may_lie_in_several_files_each(saved, history, assert_read):
    expected = history()
    one, other = (pd.DataFrame({"time": expected["time"], name: expected["load"] / 2}) for name in ("F-1", "F-2"))
    paths = [saved(part, f"{number}.csv") for number, part in enumerate([one[:99], other, one[99:]])]
    assert_read(read_history(paths, ReadOptions(column="F-1 + F-2")), expected)
    with pytest.raises(DataError, match="no file has 'F-3'"):
        read_history(paths, ReadOptions(column="F-1 + F-2 + F-3"))


def test_terms_must_measure_the_same(saved, history):
    with pytest.raises(DataError, match="'Q_kvar' in kvar cannot be added to kW"):
        read_history(saved(history().assign(P_kW=1.5, Q_kvar=2.5)), ReadOptions(column="P + Q"))


def test_a_daily_series_may_be_a_sum(saved):
    path = saved(["date,In (kWh),Out (kWh)", "2024-01-30,12,2", "2024-01-31,13,4"])
    assert list(read_daily(path, ReadOptions(column="In - Out"))) == [10, 9]


@pytest.mark.parametrize(
    ("flags", "cure"), [("--column A --column B", "--column 'A + B'"), ("--select r=A --select r=B", "'r=A + B'")]
)
def test_a_repeated_flag_names_the_sum(flags, cure, capsys):
    assert main(["inspect", "load.csv", *flags.split()]) == 1
    assert cure in capsys.readouterr().err


def test_repeated_conditions_all_hold(saved, history, capsys):
    path = saved(
        pd.concat(history().assign(load=int(site + meter), site=site, meter=meter) for site in "12" for meter in "34")
    )
    assert main(["inspect", str(path), "--json", "--select", "site=2", "--select", "meter=3"]) == 0
    assert '"mean": 23.0' in capsys.readouterr().out
