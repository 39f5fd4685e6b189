import pandas as pd
import pytest

from feedercast.edge.errors import DataError
from feedercast.edge.units import load_unit
from feedercast.tools.reading.columns.labels import label_of
from feedercast.tools.reading.columns.unit_text import unread_prefix
from feedercast.tools.reading.history import read_history
from feedercast.tools.reading.options import ReadOptions

NAMES = {
    ("kWh", 1): [
        *("KWH 60 Forbruk", "Mains_A (kWhs)", "kWhDelivered", "KWHDEL", "consumptionKwh", "ImportkWh", "kWh (A+)"),
        *("Usage(Real energy in kilowatt-hours)", "Verbrauch in Kilowattstunden", "Energie (kW·h)", "Usage kW-hr"),
        *("Verbruik [kWu]", "Расход, кВт*ч", "電力量[kWh]", "使用量ｋＷｈ", "用电量(千瓦时)", "Energy (kWh/15min)"),
        *("Consumo (kilovatios hora)", "1-1:1.29.0 kWh Wert", "Import [kWh] (estimated)", "load_kwh_total"),
    ],
    ("MW", 1): [
        *("SUB1.TX1.MW", "SUB1.TX1.MW.AVG", "SUB1:TX1:MW", r"\\PI\North|MW", "MW_TX1", "TX1 MW net", "Carga (MWmed)"),
        *("ActivePowerMW", "Forbruk (MWh/h)", "负荷(兆瓦)", "Мощность, МВт", "Output MWe", "Trafo 40 MVA load MW"),
    ],
    ("W", 1): ["SUB1.TX1.W", "power_W_avg", "powerW", "Watts L1", "Leistung in W", "Power W (1)"],
    ("Wh", 1): ["Active energy Wh (1)", "Wh_total", "wattHours", "energy_wh_l1"],
    ("A", 1): ["FDR1.AMPS", "Strom in A"],
    ("kW", 1e4): [
        "実績(万kW)",
        "当日実績（万ｋＷ）",
        "负荷(万千瓦)",
        "Load (10^4 kW)",
        "Load (10⁴ kW)",
        "P [10,000 kW]",
    ],
    ("kW", 1e3): ["Load (x1000 kW)", "Load (kW x 1000)", "Load kW (×1,000)", "Load ('000 kW)", "供給(千kW)"],
    ("kWh", 1e3): ["Energy in thousands of kWh", "Arbeit (Tsd. kWh)", "тыс. кВт·ч"],
    ("kW", 0.1): ["P (0.1 kW)", "P [0,1 kW]", "P (kW/10)"],
    (None, 1): [
        *("Feeder A", "SUB1.TX1.A", "Trafo 630 kVA load", "Transformer (1000 kVA)", "Elm (100 kW)", "kWp", "Kwartier"),
        *("Price (EUR/kWh)", "cost per kWh (net)", "gw1.value", "Block W north", "gas", "what"),
    ],
}


@pytest.mark.parametrize("measure", NAMES, ids=str)
def test_a_unit_is_found_anywhere_in_a_name(measure):
    found = {name: label_of(name) for name in NAMES[measure]}
    found = {name: (label.unit and load_unit(label.unit).name, label.factor) for name, label in found.items()}
    assert found == dict.fromkeys(found, measure)


@pytest.mark.parametrize(
    ("title", "beside"),
    [
        ("", {"Yksikkötyyppi": "kWh"}),
        ("", {"x": "KWH", "Status": "A"}),
        ("", {"Read Type": "Active Import Interval (kWh)"}),
        ("", {"entity_id": "sensor.grid_import_kwh"}),
        ("", {"Tag": "SUB1.TX1.KWH", "Remark": "MW Foods"}),
        ("Unit: kWh\n", {}),
        ("Maßeinheit,kWh\nKW 24\nContracted power (kW),9.2\n", {}),
        ("PRM,Grandeur,Unité,Pas\n001,Energie active,kWh,\n", {}),
        ("Half-hourly consumption (kWh) of 12 W Main St\nSupply: 400 kVA\n", {}),
        ("# alle Werte in kWh\n", {}),
        ("Solar plant Elm (10 MW)\nExport of the plant in kWh\n", {}),
    ],
    ids=str,
)
def test_a_unit_is_found_in_the_cells_or_above_the_table(title, beside, saved, history, assert_read):
    expected = history()
    table = pd.DataFrame({"time": expected["time"], "Value": expected["load"] / 2, **beside})
    reading = read_history(saved(title + table.to_csv(index=False)))
    assert_read(reading, expected)
    assert reading.unit == "kW"
    assert any(note.startswith("the unit, kWh, is named in") for note in reading.notes)


@pytest.mark.parametrize(
    "rows", ["time,T,P\nTS,Deg C,MW\n,Avg,Avg\n", "time,T,P\n,°C,x1000 kW\n", ",°C,MW\ntime,T,P\n"], ids=repr
)
def test_a_row_of_units_may_stand_above_or_below_the_names(rows, saved, history):
    text = history().assign(T=3.5, P=1.5).to_csv(index=False, header=False, columns=["time", "T", "P"])
    reading = read_history(saved("Logger 7\n" + rows + text))
    assert (reading.table["load"].mean(), reading.unit) in ((1.5, "MW"), (1500, "kW"))


@pytest.mark.parametrize(
    ("title", "beside"),
    [
        ("Total,1000 kWh\nConnection: 100 kW\nTariff in ct/kWh\nWatt Street\n", {}),
        ("", {"Quality": "W", "site": "Solar 5 MW"}),
    ],
    ids=str,
)
def test_where_no_unit_is_named_the_summary_says_what_is_assumed(title, beside, saved, history):
    summary = read_history(saved(title + history().assign(**beside).to_csv(index=False))).summary()
    assert summary["unit"] is None
    assert "taken as kW (if not, use --unit" in summary["notes"][-1]


def test_each_row_may_have_its_own_prefix_but_not_its_own_quantity(saved, history, assert_read):
    expected = history()
    table = expected.assign(load=expected["load"] * ([1, 1000] * 120), unit=["kW", "W"] * 120)
    assert_read(read_history(saved(table)), expected)
    with pytest.raises(DataError, match="several units"):
        read_history(saved(table.assign(unit=["kW", "kvar"] * 120)))


def test_the_user_overrules_a_title_and_a_multiplier(saved, history, assert_read):
    expected = history()
    path = saved("Report on MWh\n" + expected.to_csv(index=False))
    assert_read(read_history(path, ReadOptions(unit="kW")), expected)
    path = saved(pd.DataFrame({"time": expected["time"], "P (kW x 10)": expected["load"] * 10}))
    assert_read(read_history(path, ReadOptions(unit="0.1 kW")), expected)


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Load(万kW)", "cp932"), ("Load 万kW", "gbk"), ("Load (十万kW)", "utf-8"), ("Load (?kW)", "utf-8")],
)
def test_a_unit_is_not_taken_for_the_part_that_is_understood(name, encoding, saved, history):
    path = saved(history().rename(columns={"load": name}), encoding=encoding)
    with pytest.raises(DataError, match=r"is not understood.*--encoding.*--unit"):
        read_history(path)
    cures = [ReadOptions(unit="10000 kW"), *([ReadOptions(encoding=encoding)] if encoding != "utf-8" else [])]
    for cure in cures:
        reading = read_history(path, cure)
        assert (reading.unit, reading.table["load"].iloc[0]) == ("kW", pytest.approx(1e4 * history()["load"][0]))


@pytest.mark.parametrize(
    ("header", "cell", "encoding", "flags"),
    [
        ("time,P(만kW)", "", "euc-kr", {"encoding": "euc-kr"}),
        ("time,P(萬kW)", "", "big5", {"encoding": "big5"}),
        ("Unit: 万kW\ntime,load", "", "cp932", {"encoding": "cp932"}),
        ("time,load,unit", ",十千kW", "utf-8", {"unit": "10000 kW"}),
    ],
)
def test_a_multiplier_that_is_not_understood_is_refused_wherever_it_stands(header, cell, encoding, flags, saved):
    path = saved("\n".join([header, *(f"2024-01-10T0{hour}:00Z,2{cell}" for hour in range(4))]).encode(encoding))
    with pytest.raises(DataError, match="is not understood: add --encoding"):
        read_history(path)
    assert set(read_history(path, ReadOptions(**flags)).table["load"]) == {20000}


def test_a_name_that_is_not_found_in_a_western_encoding_may_be_garbled(saved):
    path = saved("time,Obciążenie,B\n2024-01-10T00:00Z,1,2\n2024-01-10T01:00Z,1,2".encode("cp1250"))
    with pytest.raises(DataError, match="add --encoding"):
        read_history(path, ReadOptions(column="Obciążenie"))


@pytest.mark.parametrize(
    "name",
    [
        *("Consumo (mil kWh)", "Zużycie [tys. kWh]", "Verbruik (in duizend kWh)", "Load (1/10 kW)", "需要(10万kW)"),
        *("需要10万kW", "Load (ten thousand kW)", "Load (tenths of kW)", "Load (TWh)", "Load TWh", "Load (daW)"),
    ],
)
def test_an_unknown_multiplier_is_refused(name, saved, history):
    path = saved(history().rename(columns={"load": name}))
    with pytest.raises(DataError, match=r"is not understood.*--unit"):
        read_history(path)
    reading = read_history(path, ReadOptions(unit="100 kW"))
    assert (reading.unit, reading.table["load"].iloc[0]) == ("kW", pytest.approx(100 * history()["load"][0]))


def test_known_words_may_stand_before_a_unit():
    names = ["P (avg kW)", "P (Wirkleistung in kW)", "E (Netzbezug kWh)", "P (15 min max. kW)", "P (Feeder 1 kW)"]
    names += ["P (Elm Street, kW)", "E (1.8.0 kWh)", "P (net thousand kW)", "P (L1 kW)", "P (kW) (roof 5 MW)"]
    names += ["Load (SCADA MW)", "Energy (consumed kWh)", "Load (11kV MW)", "Load (T1+T2 MW)", "Potencia (activa kW)"]
    names += [name for (unit, _), own in NAMES.items() for name in own if unit]
    assert [name for name in names if unread_prefix(name, is_name=True)] == []
