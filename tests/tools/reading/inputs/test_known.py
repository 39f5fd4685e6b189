import numpy as np
import pandas as pd
import pytest

from feedercast.edge.errors import FeedercastError
from feedercast.tools.reading.history import read_history, regular_table
from feedercast.tools.reading.inputs.table import read_weather
from feedercast.tools.reading.load.doubts import TrainedLoad
from feedercast.tools.reading.options import ReadOptions

PRICES = np.random.default_rng(0).uniform(-0.1, 0.5, 240).round(4)


@pytest.mark.parametrize("known", ["price, Plan", ["price", "Plan"]])
def test_known_columns_keep_their_values_and_the_users_names(known, saved, history, assert_read):
    expected = history()
    table = expected.rename(columns={"load": "P (kW)"}).assign(**{"Price (EUR/kWh)": PRICES, "plan_kW": 7 * PRICES})
    for reading in (
        read_history(saved(table), ReadOptions(known=known)),
        regular_table(table, ReadOptions(known=known)),
    ):
        assert_read(reading, expected)
        assert (list(reading.table), reading.known) == (["load", "price", "Plan"], ("price", "Plan"))
        np.testing.assert_array_equal(reading.table["price"], PRICES)
        assert (reading.summary()["weather"], reading.summary()["known"]) == ([], ["price", "Plan"])
        assert not any("--known" in note for note in reading.notes)


@pytest.mark.parametrize("words", [(True, False), ("ON", "off"), ("true", 0)])
def test_a_switch_is_one_or_zero(words, saved, history):
    table = history().assign(pump=[*words] * 120)
    for reading in (
        read_history(saved(table), ReadOptions(known="pump")),
        regular_table(table, ReadOptions(known="pump")),
    ):
        assert list(reading.table["pump"]) == [1, 0] * 120


@pytest.mark.parametrize("where", ["load file", "weather file", "frame"])
def test_an_hourly_price_is_held_and_its_hole_stays_missing(where, saved, history):
    table, hourly = history(minutes=15), history(minutes=60)[["time"]].assign(price=PRICES[:120])
    hourly.loc[30:40, "price"] = np.nan
    weather = {"load file": None, "weather file": saved(hourly, "prices.csv"), "frame": hourly}[where]
    path = saved((table if where != "load file" else table.merge(hourly, how="left")).assign(temperature=5))
    reading = read_history(path, ReadOptions(known="price", weather=weather))
    np.testing.assert_allclose(reading.table["price"], np.repeat(hourly["price"], 4))
    assert (reading.table["temperature"] == 5).all()
    assert "'price' is missing in 9% of the slots: an empty cell is not 0" in reading.notes


def test_a_list_of_changes_holds_each_to_the_next(saved, history):
    changes = [f"2024-01-{day}T{hour}:00Z,{price}" for day in range(10, 16) for hour, price in (("00", 1), ("07", 3))]
    options = ReadOptions(known="tariff", weather=saved(["time,tariff", *changes], "tariff.csv"))
    assert list(read_history(saved(history()), options).table["tariff"]) == ([1] * 14 + [3] * 34) * 5


def test_a_price_belongs_to_the_interval_that_its_stamp_ends(saved, history):
    table = history().assign(price=PRICES, hourly=np.where(np.arange(240) % 2, PRICES, np.nan))
    table["time"] += pd.Timedelta("30min")
    reading = read_history(saved(table), ReadOptions(known="price,hourly", stamps="end"))
    np.testing.assert_array_equal(reading.table["price"], PRICES)
    np.testing.assert_allclose(reading.table["hourly"], np.repeat(PRICES[1::2], 2))


def test_finer_values_are_averaged_and_a_direction_as_an_angle(saved, history):
    table = history().assign(plan=[350, 20] * 120, wind_direction=[350, 20] * 120)
    read = read_history(saved(table), ReadOptions(known="plan,wind_direction", step=60)).table
    assert list(read) == ["load", "plan", "wind_direction"]
    np.testing.assert_allclose(read[["plan", "wind_direction"]], [[185, 5]] * 120)


def test_rows_after_the_last_reading_keep_their_known_values(saved, history):
    table = history().assign(price=PRICES)
    table.loc[192:, "load"] = np.nan
    np.testing.assert_array_equal(read_history(saved(table), ReadOptions(known="price")).table["price"], PRICES)


def test_a_weather_file_alone_gives_its_last_price_for_all_its_interval(saved):
    path = saved(["time,temp,price", "2024-01-10T00:00Z,1,10", "2024-01-10T01:00Z,2,30"])
    assert list(read_weather(path, ReadOptions(known="price,plan"), step=1800)["price"]) == [10, 10, 30, 30]


@pytest.mark.parametrize(
    ("known", "message"),
    [
        ("tariff", "no column 'tariff'.*'price'"),
        ("blank", "'blank' has no values"),
        ("price,Price", "twice"),
        ("price,price_", "twice"),
        ("band", "no numbers, but 'high'"),
        ("time", "holds the time"),
        ("Load", "rename"),
        ("wind", "weather is used without"),
        ("a,b,c,d,e,f,g,h,i", "keep the 8"),
    ],
)
def test_a_name_that_cannot_serve_is_refused(known, message, saved, history):
    with pytest.raises(FeedercastError, match=message):
        read_history(saved(history().assign(price=PRICES, band="high", blank="")), ReadOptions(known=known))


def test_a_forecast_may_do_without_a_known_column(saved, history):
    reading = read_history(saved(history()), ReadOptions(known="price"), TrainedLoad("kW", 0))
    assert reading.known == ()
    assert any(note.startswith("'price' is missing in 100%") for note in reading.notes)


def test_an_unused_column_gets_a_note_that_names_the_flag(saved, history):
    table = history().assign(price=PRICES, pump="on", temperature=5, serial=30012345, remark="fine", **{"Wind (°)": 20})
    reading = read_history(saved(table))
    assert "not used: 'price', 'pump', 'Wind (°)' (for what is known ahead, use --known)" in reading.notes
    assert list(reading.table) == ["load", "temperature"]


def test_a_list_of_spans_holds_each_to_its_end(saved, history):
    spans = [f"2024-01-{day}T08:00Z,2024-01-{day}T09:59Z,{day}" for day in range(10, 15)]
    options = ReadOptions(known="plan", weather=saved(["from,to,plan", *spans], "plan.csv"))
    plan = read_history(saved(history()), options).table["plan"].dropna()
    assert (list(plan), set(plan.index.hour)) == (list(np.repeat(range(10, 15), 4)), {8, 9})


@pytest.mark.parametrize("form", ["${}", "{} €", "{}\xa0€/kWh", "GBP {}", "{}%", "{}°"])
def test_a_value_may_have_its_currency_or_sign_beside_it(form, saved, history):
    path = saved(history().assign(price=[form.format(price) for price in PRICES]))
    np.testing.assert_array_equal(read_history(path, ReadOptions(known="price")).table["price"], PRICES)
    assert any("not used: 'price" in note for note in read_history(path, ReadOptions()).notes)


@pytest.mark.parametrize("units", [",-,$,,-", ",kW,EUR/MWh,on/off,°", ",kW,p/kWh,0/1,deg"])
def test_known_columns_may_have_a_row_of_units(units, saved, history):
    table = history()[["time", "load"]].assign(price=PRICES, pump=1, wind_direction=90)
    path = saved(table.to_csv(index=False).replace("\n", f"\n{units}\n", 1))
    reading = read_history(path, ReadOptions(known="price,pump,wind_direction"))
    np.testing.assert_allclose(reading.table, table.drop(columns="time"))


@pytest.mark.parametrize("space", ["\u00a0", "\u202f"])
def test_a_price_may_have_a_no_break_space_before_its_currency(space, saved, history):
    table = read_history(saved(history().assign(price=f"12,5{space}€"), sep=";"), ReadOptions(known="price")).table
    assert set(table["price"]) == {12.5}
