"""The thermal model against the standard's worked examples, and against Alliander's implementation."""

import numpy as np
import pandas as pd
import pytest

from feedercast.edge.congestion.transformer import transformer_in
from feedercast.edge.forecasting.engines import heat_arithmetic
from feedercast.kernels.layout import HEAT
from support.shared import SHARED, needs_shared

# fmt: off
FACTORS = [
    0.81, 0.87, 0.88, 0.86, 0.90, 0.92, 0.95, 0.96, 0.97, 1.00, 1.70, 1.70, 1.73, 1.72, 1.69, 1.68, 1.71, 1.69, 1.67,
    1.68, 1.63, 1.59, 1.53, 1.49, 1.41, 1.38, 1.32, 1.28, 1.21, 1.19, 0.87, 0.88, 0.87, 0.86, 0.85, 0.87, 0.83, 0.86,
    0.85, 0.82, 0.86,
]
AIR = [
    30.3, 29.9, 29.8, 29.5, 29.6, 29.5, 29.5, 28.9, 29.0, 28.6, 28.0, 28.7, 27.8, 28.1, 27.9, 27.1, 26.9, 26.7, 27.2,
    26.7, 26.9, 26.5, 26.2, 26.3, 25.4, 25.6, 25.3, 24.8, 24.5, 24.3, 24.1, 24.3, 24.1, 23.4, 23.6, 23.8, 23.1, 23.3,
    23.1, 22.3, 22.2,
]
# fmt: on
OUTDOORS = {"cooling": "distribution", "enclosure": "none"}


def follow(factors, air, minutes, oil=np.nan, heat=None, **keys):
    """The hot spots, the top oils and the state."""
    constants, heat = (
        transformer_in({"rating": 1, **keys}).constants("kVA"),
        np.zeros(1, HEAT) if heat is None else heat,
    )
    loads, usual, air, oils, spots = (np.zeros(len(factors)) + each for each in (factors, 0, air, oil, 0))
    heat_arithmetic().follow_readings(constants, heat[0], 60 // minutes, loads, usual, air, oils, spots)
    return spots, oils, heat[0]


@pytest.mark.parametrize("cooling", ["distribution", "ONAN", "ONAF", "OF", "OD"])
def test_each_cooling_gives_98_degrees_and_normal_ageing_at_its_rating(cooling):
    spots, _, heat = follow([1] * 24, 20, 60, cooling=cooling, enclosure="none")
    assert spots == pytest.approx(98) and heat["aged_hours"] == pytest.approx(24)


def test_the_standards_example_of_an_overload():
    """IEC 60076-7:2005, Annex C. Its own difference equations run about 2 K ahead of the exact solution."""
    keys = {"top_oil_rise": 45, "hot_spot_gradient": 35, "load_loss": 8, "no_load_loss": 1, "paper": "upgraded"}
    spots, _, heat = follow(FACTORS, AIR, 3, cooling="ONAF", **keys)
    assert spots[[0, 10, 20, 40]] == pytest.approx([90.5, 116.5, 174.4, 100.6], abs=0.06)
    assert spots[[0, 10, 20, 40]] == pytest.approx([90.5, 118.6, 176.1, 99.3], abs=2.2)
    assert 60 * heat["aged_hours"] == pytest.approx(7914, abs=2)


def test_the_standards_example_of_steps_in_the_load():
    ends = np.array([190, 365, 500, 705, 730, 745]) // 5
    heat = np.zeros(1, HEAT)
    heat["top_oil"], heat["has_started"] = 38.3, 1
    keys = {"top_oil_rise": 38.3, "hot_spot_gradient": 20.3, "load_loss": 1000, "no_load_loss": 1}
    factors = np.repeat([1, 0.6, 1.5, 0.3, 2.1, 0], np.diff(ends, prepend=0))
    spots, oils, _ = follow(factors, 25.6, 5, heat=heat, cooling="ONAF", **keys)
    assert oils[ends - 1] == pytest.approx([61.9, 44.4, 89.2, 35, 67.9, 60.3], abs=1.1)
    assert spots[ends - 1] == pytest.approx([83.8, 54.0, 127, 37.5, 138.6, 75.3], abs=1.1)


@pytest.mark.slow
@needs_shared
@pytest.mark.parametrize("cooling", ["distribution", "ONAN", "ONAF"])
def test_a_year_of_real_load_heats_it_as_in_allianders_model(cooling):
    pytest.importorskip("transformer_thermal_model")
    from transformer_thermal_model import schemas, transformer
    from transformer_thermal_model.cooler import CoolerType
    from transformer_thermal_model.model import Model
    from transformer_thermal_model.schemas.thermal_model.initial_state import InitialLoad

    year = pd.read_csv(SHARED / "data/sites/stentaway.csv.gz", index_col=0, parse_dates=True)[-17520:]
    year = year[["load", "temperature"]].interpolate(limit_direction="both")
    factors, air = 1.4 * year["load"].abs().to_numpy() / year["load"].max(), year["temperature"].to_numpy()
    ratio, rise, gradient = (5, 55, 23) if cooling == "distribution" else (6, 52, 26)
    sheet = schemas.UserTransformerSpecifications(
        load_loss=ratio,
        no_load_loss=1,
        nom_load_sec_side=1,
        amb_temp_surcharge=0,
        top_oil_temp_rise=rise,
        winding_oil_gradient=gradient,
        hot_spot_fac=1,
    )
    if cooling == "distribution":
        unit = transformer.DistributionTransformer(sheet)
    else:
        unit = transformer.PowerTransformer(sheet, cooling_type=CoolerType(cooling))
    profile = schemas.InputProfile.create(year.index.tz_localize(None), factors, air)
    theirs = Model(profile, unit, initial_condition=InitialLoad(initial_load=factors[0])).run()

    spots, oils, _ = follow(factors, air, 30, cooling=cooling, enclosure="none")
    assert spots.max() > 110
    assert np.abs(spots - theirs.hot_spot_temp_profile).max() < 0.01
    assert np.abs(oils - theirs.top_oil_temp_profile).max() < 0.01


def test_a_sensor_corrects_the_oil_and_what_follows():
    """The real unit runs 20 K hotter than its description, and its sensor falls silent for the last two hours."""
    factors = 0.8 + 0.3 * np.sin(np.arange(144) * np.pi / 24)
    true_spots, true_oils, _ = follow(factors, 40, 30, **OUTDOORS)
    spots, _, _ = follow(factors, 20, 30, np.where(np.arange(144) < 140, true_oils, np.nan), **OUTDOORS)
    assert spots[48:] == pytest.approx(true_spots[48:], abs=1.5)


@pytest.mark.parametrize(("rise", "within"), [(25, 23), (100, 28)])
def test_a_sensor_far_from_the_model_corrects_the_rise_at_a_load_that_it_has_not_seen(rise, within):
    """The description says 55 K. Taken for an error of the air alone, it leaves the last slot 27 and 40 K off."""
    factors = np.append(np.full(144, 0.6), np.full(12, 1.3))
    true_oils = follow(factors, 20, 30, **OUTDOORS, top_oil_rise=rise)[1]
    sensor = np.append(true_oils[:144] + 0.01 * (np.arange(144) % 2), [np.nan] * 12)
    assert follow(factors, 20, 30, sensor, **OUTDOORS)[1][-1] == pytest.approx(true_oils[-1], abs=within)


@pytest.mark.parametrize("air_at_last", [np.nan, -5])
def test_a_winter_without_weather_is_not_taken_for_a_transformer_that_runs_cool(air_at_last):
    """The sensor reads 40 K below the hot day's oil. It ends as the load rises, and the air may then be known."""
    factors = np.append(np.full(144, 0.6), np.full(4, 1.4))
    true_oils = follow(factors, -5, 30, cooling="OF")[1]
    sensor = np.append(true_oils[:144] + 0.01 * (np.arange(144) % 2), [np.nan] * 4)
    oils = follow(factors, np.append(np.full(144, np.nan), [air_at_last] * 4), 30, sensor, cooling="OF")[1]
    assert -0.1 < oils[-1] - true_oils[-1] < 4


@pytest.mark.parametrize("fault", [[245, 243, 244], [113], [0] * 30, [-127] * 5])
def test_a_sensors_spike_or_fault_code_changes_nothing(fault):
    factors = 0.8 + 0.3 * np.sin(np.arange(96) * np.pi / 24)
    spots, oils, _ = follow(factors, 20, 30, **OUTDOORS)
    oils[40 : 40 + len(fault)] = fault
    assert follow(factors, 20, 30, oils, **OUTDOORS)[0] == pytest.approx(spots)


def test_a_stuck_sensor_does_not_hide_an_overload_for_long():
    factors = np.minimum(0.5 + np.arange(96) / 60, 1.4)
    spots, oils, _ = follow(factors, 20, 30, **OUTDOORS)
    assert follow(factors, 20, 30, oils[0], **OUTDOORS)[0][-1] == pytest.approx(spots[-1], abs=2)


def test_a_meters_spike_and_a_gap_use_hardly_any_life():
    calm = follow([0.6] * 48, 20, 30, **OUTDOORS)[2]["aged_hours"]
    assert follow([0.6] * 9 + [900] + [0.6] * 38, 20, 30, **OUTDOORS)[2]["aged_hours"] < calm + 24
    spots, _, heat = follow([1.2] + [np.nan] * 47, 20, 30, **OUTDOORS)
    assert spots == pytest.approx(spots[0]) and heat["aged_hours"] == pytest.approx(2 ** ((spots[0] - 98) / 6) / 2)
