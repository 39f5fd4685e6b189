"""The bands keep to what the site can do."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

from feedercast import Forecaster, backtest, train
from feedercast.tools.trials.congestion import judged
from feedercast.tools.trials.sites import trial_sites
from support.shared import SHARED, needs_shared
from support.stored import format_1_bundle
from support.synthetic import drift, synthetic_history

MONDAY, DAY, STEP, PER_DAY = 1_704_672_000, 86400, 1800, 48
SUN = np.maximum(-np.cos(2 * np.pi * (np.arange(PER_DAY) + 0.5) / PER_DAY), 0)


def after(loads, bundle=None):
    forecaster = Forecaster(bundle or train(timezone="UTC", step=30))
    forecaster.observe_many((forecaster.next_time or MONDAY) + STEP * np.arange(loads.size), loads.ravel())
    return forecaster.forecast(hours=48)


def spiky(days):
    return np.random.default_rng(0).exponential(1, (days, PER_DAY)) ** 2


def test_a_site_that_has_never_been_below_zero_gets_no_quantile_below_it():
    forecast = after(spiky(40))
    assert forecast.quantile(0.001).min() >= 0
    assert forecast.risk(0.01, "export").any_time == 0


def test_the_mean_of_a_spiky_load_adds_up_to_its_energy_and_the_peak_is_a_real_one():
    loads = spiky(150)
    forecast = after(loads)
    assert forecast.load.mean() < 0.5 * loads.mean()
    assert 0.8 < forecast.mean.mean() / loads.mean() < 1.2
    usual_peak = np.median(loads.reshape(-1, 2 * PER_DAY).max(axis=1))
    assert forecast.peak < 0.2 * usual_peak
    assert 0.65 < forecast.peak_quantiles([0.5])[0] / usual_peak < 1.35


def test_new_solar_panels_are_followed_within_a_week():
    loads = np.random.default_rng(0).normal(1, 0.1, (47, PER_DAY))
    loads[40:] -= 4 * SUN
    forecast = after(loads)
    assert np.abs(forecast.load[:PER_DAY] - (1 - 4 * SUN)).max() < 0.6
    assert forecast.risk(2, "export").warning


def test_a_plant_that_is_clipped_is_forecast_up_to_its_limit_and_no_further():
    brightness = np.random.default_rng(0).uniform(50, 200, (60, 1))
    assert after(np.minimum(brightness * SUN, 100)).quantile(0.999).max() == 100


def test_a_bundle_of_format_1_has_no_floor_since_its_days_may_be_a_winters():
    forecast = after(200 * spiky(30), format_1_bundle("elm"))
    assert forecast.quantile(0.001).min() < 0


def test_one_reading_a_hair_below_zero_does_not_take_the_floor_away():
    loads = spiky(40)
    loads[30, 7] = -0.05
    assert after(loads).quantile(0.001).min() >= -0.05


@cache
def wind_farm():
    """Its output levels off softly below 1."""
    dice, times = np.random.default_rng(0), pd.date_range("2024-01-01", periods=150 * PER_DAY, freq="30min", tz="UTC")
    wind = 7 * np.interp(np.arange(len(times)) / 24, np.arange(301), dice.weibull(2, 301))
    errors = np.interp(np.arange(len(times)) / 8, np.arange(901), dice.normal(0, 1.5, 901))
    output = dice.uniform(0.85, 1, len(times)) / (1 + np.exp(7 - wind - errors))
    return backtest(pd.DataFrame({"load": output, "wind": wind}, times), timezone="UTC").table


def test_records_that_never_come_are_no_longer_forecast():
    assert wind_farm()["q95"].max() < 1.02 and wind_farm()["forecast"].max() > 0.9


def test_a_wind_farms_band_stays_above_zero_in_a_calm():
    assert wind_farm()["q05"].min() >= 0


def test_a_cold_snap_that_was_forecast_in_vain_does_not_hold_down_the_next():
    table = synthetic_history(280)
    forecaster = Forecaster(train(table[: 272 * PER_DAY], timezone="Europe/Berlin"))
    for day, colder in enumerate([0, 25, 25, 25, 0, 0, 0, 25], 272):
        rows = table[day * PER_DAY : (day + 1) * PER_DAY]
        forecaster.set_weather(rows.index, temperature=rows.temperature - colder, radiation=rows.radiation)
        forecaster.set_weather(rows.index, wind=rows.wind)
        forecast = forecaster.forecast()
        forecaster.observe_many(rows.index[:26], rows.load[:26])
        forecaster.set_weather(rows.index, temperature=rows.temperature)
        forecaster.observe_many(rows.index[26:], rows.load[26:])
    assert forecast.risk(1.1 * table.load[-90 * PER_DAY :].max()).any_time > 0.5


@pytest.mark.slow
@needs_shared
def test_no_city_site_is_called_clear_on_the_summers_hottest_day_under_a_limit_that_it_passes():
    for site in trial_sites(SHARED / "data/city"):
        result = site.backtest(test_end="2022-02-01", gate="10:00")
        *_, before, hottest = result.forecasts.values()
        assert judged(hottest, result.table["actual"].max() / 1.05, 0.9).state != "clear", site.name
        assert site.name != "city-north" or judged(before, 110, 0.9).windows  # its flat top had been 107, and was 115


@pytest.mark.slow
@needs_shared
def test_a_few_bright_days_that_fell_short_leave_a_record_export_its_chance():
    [site] = [site for site in trial_sites(SHARED / "data") if site.name == "staplegrove"]
    [day] = site.backtest(test_start="2020-04-14", test_end="2020-04-14").forecasts.values()
    assert day.risk(1.48, "export").any_time > 0.1  # It had exported 1.46 at most that spring, and did 1.50.


def test_a_flat_top_that_grows_is_no_limit():
    is_open = np.tile(np.abs(np.arange(PER_DAY) - 26) < 10, (100, 1))
    growth = 1.001 ** np.arange(100)[:, None]
    loads = (300 + 600 * is_open) * growth * np.random.default_rng(0).normal(1, 0.004, is_open.shape)
    assert after(loads).risk(loads.max()).any_time > 0.1


@pytest.mark.slow
@needs_shared
def test_a_young_sites_wide_bands_are_no_sign_of_a_limit():
    [site] = [site for site in trial_sites(SHARED / "data/edge") if site.name == "rye-net"]
    table = site.table["2020-09-27":"2020-10-20"]
    [day] = backtest(table, **site.options, test_start="2020-10-19", test_end="2020-10-19").forecasts.values()
    assert day.risk(26.25).any_time > 0.3  # It had read 25 at most, and read 27.4.


@pytest.mark.parametrize("seed", [1, 2])
def test_a_springs_first_clear_day_may_export_though_the_site_never_has(seed):
    table, day = synthetic_history(120, start="2023-11-27", seed=seed, timezone="UTC"), np.arange(120).repeat(PER_DAY)
    winter = np.cos(2 * np.pi * (table.index.day_of_year - 15) / 365)
    clear_sky = np.maximum(np.tile(SUN, 120) - 0.3 * winter, 0) * (550 - 200 * winter)
    radiation = np.select([day >= 115, day >= 70], [clear_sky, 0.6 * table.radiation], table.radiation)
    table = table.assign(load=table.load + 0.12 * table.radiation - 1.45 * radiation, radiation=radiation)
    assert table.load[day < 115].min() > 0 and table.load[day == 115].min() < -100
    result = backtest(table, timezone="UTC", latitude=52, longitude=0, test_start="2024-03-21", test_end="2024-03-21")
    assert next(iter(result.forecasts.values())).risk(30, "export").any_time > 0.5


def test_a_solar_plants_battery_may_be_planned_to_charge_from_the_grid_for_the_first_time():
    table, dice = synthetic_history(100, start="2023-04-03", timezone="UTC")[["radiation"]], np.random.default_rng(0)
    at_noon = np.abs(np.arange(len(table)) % PER_DAY - dice.integers(21, 27, 100).repeat(PER_DAY)) < 2
    charge = at_noon * table.radiation.to_numpy() * dice.uniform(0, 1.8, 100).repeat(PER_DAY)
    charge[-44:-40] = 400
    table = table.assign(charge=charge, load=charge - 2 * table.radiation * dice.uniform(0.95, 1.05, len(table)))
    forecast = backtest(table, timezone="UTC", known="charge", test_start="2023-07-11").table
    assert forecast["forecast"][4:8].to_numpy() == pytest.approx(400, rel=0.15) and forecast["q95"][24:].max() <= 0


@pytest.mark.parametrize("standby", [0, 20])
def test_an_offices_battery_may_be_planned_to_export_for_the_first_time(standby):
    table, dice = synthetic_history(100, start="2023-04-03", timezone="UTC")[[]], np.random.default_rng(0)
    slot = np.arange(len(table)) % PER_DAY
    discharge = (np.abs(slot - dice.integers(18, 32, 100).repeat(PER_DAY)) < 2) * dice.uniform(0, 300, 100).repeat(
        PER_DAY
    )
    discharge[-8:-4] = 300
    load = standby + ((slot >= 14) & (slot < 36)) * dice.normal(500, 20, len(table)) - discharge
    result = backtest(table.assign(plan=discharge, load=load), timezone="UTC", known="plan", test_start="2023-07-11")
    assert next(iter(result.forecasts.values())).risk(150, "export").any_time > 0.9


@pytest.mark.slow
@needs_shared
@pytest.mark.parametrize("name", ["gefcom14-solar-1", "gefcom14-wind-1"])
def test_a_generator_that_is_told_to_stop_is_seldom_forecast_to_import(name):
    [site] = [site for site in trial_sites(SHARED / "data/edge") if site.name == name]
    table, stop = site.table[: 300 * 24], (np.random.default_rng(1).random(300) < 0.2).repeat(24)
    table = table.assign(stop=1.0 * stop, load=-table.load * ~stop)
    result = backtest(table, timezone="UTC", known="stop", test_start=table.index[200 * 24].date())
    assert result.table.query("q95 > 0")["origin"].nunique() <= 3  # of 32 days with a stop


@pytest.mark.slow
@needs_shared
def test_a_battery_that_got_less_than_its_plan_on_last_winters_dull_days_may_still_be_planned_to_import():
    [site] = [site for site in trial_sites(SHARED / "data/edge") if site.name == "gefcom14-solar-1"]
    table = site.table[: 300 * 24]
    sun, hour = 1000 * table.load.to_numpy(), np.arange(len(table)) % 24
    noon = sun.reshape(-1, 24).mean(axis=0).argmax()
    for seed in range(4):
        dice = np.random.default_rng(seed)
        plan = dice.uniform(0, 400, 300).repeat(24) * (np.abs(hour - noon - dice.integers(-2, 3, 300).repeat(24)) < 2)
        charge, at_night = np.minimum(plan, sun), np.flatnonzero(hour == (noon + 12) % 24)[-1]
        plan[at_night : at_night + 2] = charge[at_night : at_night + 2] = 200
        history = table.assign(plan=plan, load=charge - sun)
        result = backtest(history, timezone="UTC", known="plan", test_start=table.index[at_night].date())
        assert next(iter(result.forecasts.values())).risk(100).any_time > 0.9


@pytest.mark.parametrize("standby", [0, 5])
def test_a_heaters_band_stays_above_zero_on_mild_days(standby):
    table = synthetic_history(400, start="2023-04-03", timezone="UTC")
    demand = np.maximum(14 - table.temperature, 0) * np.random.default_rng(0).uniform(25, 35, len(table))
    result = backtest(table.assign(load=standby + demand), timezone="UTC", test_start="2023-10-01")
    assert result.table["q05"].min() >= 0


@pytest.mark.parametrize("standby", [0, 20])
def test_a_pump_that_is_told_to_stop_is_never_forecast_to_export(standby):
    table, dice = synthetic_history(120, timezone="UTC")[[]], np.random.default_rng(1)
    slot = np.arange(len(table)) % PER_DAY
    stop = (dice.random(120) < 0.2).repeat(PER_DAY) & (slot >= 20) & (slot < 40)
    running = (slot >= 14) & (slot < 36) & ~stop
    table = table.assign(stop=1.0 * stop, load=standby + running * (400 + 40 * drift(dice, len(table), PER_DAY, 1)))
    result = backtest(table, timezone="UTC", known="stop", test_start="2023-02-01")
    assert result.table["q05"].min() >= 0


@pytest.mark.slow
@needs_shared
def test_a_wind_farm_is_never_forecast_past_zero_though_its_steps_are_followed():
    [site] = [site for site in trial_sites(SHARED / "data/edge") if site.name == "gefcom14-wind-1"]
    assert site.backtest(test_start="2012-03-01").table["q05"].min() >= 0


def test_half_of_the_days_peak_below_the_median_peak_though_the_slots_do_not_tell():
    """The load's one spike a day may come at any time, which no correlation of its errors can express."""
    dice = np.random.default_rng(0)
    loads = dice.normal(1, 0.05, (200, PER_DAY))
    loads[np.arange(200), dice.integers(PER_DAY, size=200)] += dice.uniform(0.2, 0.4, 200)
    forecaster, above = Forecaster(train(timezone="UTC", step=30)), []
    for day, readings in enumerate(loads):
        above.append(readings.max() > forecaster.forecast(MONDAY + day * DAY).peak_quantiles([0.5])[0])
        forecaster.observe_many(MONDAY + day * DAY + STEP * np.arange(PER_DAY), readings)
    assert 0.35 < np.mean(above[100:]) < 0.7


def test_the_floor_at_zero_needs_no_readings_that_pile_up_against_it():
    loads = np.exp(np.random.default_rng(0).normal(0, 0.3, (5, PER_DAY))) * np.array([[1], [3], [1], [4], [1]])
    assert after(loads).quantile(0.001).min() >= 0


def test_the_seventh_days_band_widens_for_a_load_that_wanders():
    wandering = 1000 + np.random.default_rng(0).normal(0, 3, 200 * PER_DAY).cumsum()
    forecaster = Forecaster(train(timezone="UTC", step=30, days_ahead=7))
    forecaster.observe_many(MONDAY + STEP * np.arange(len(wandering)), wandering)
    low, high = (forecaster.forecast(hours=168).quantile(level)[-1] for level in (0.1, 0.9))
    assert 0.75 < (high - low) / (2 * 1.28 * 3 * np.sqrt(7 * PER_DAY)) < 1.33  # a random walk's own 80% band


def test_the_band_goes_on_widening_while_readings_stay_away():
    wandering = 1000 + np.random.default_rng(0).normal(0, 3, 100 * PER_DAY).cumsum()
    forecaster = Forecaster(train(timezone="UTC", step=30))
    forecaster.observe_many(MONDAY + STEP * np.arange(len(wandering)), wandering)
    first, sixth = (np.ptp(forecaster.forecast(forecaster.next_time + days * DAY).quantiles[-1]) for days in (1, 6))
    assert sixth > 1.4 * first


def test_the_far_tail_bends_below_a_height_that_the_load_never_passes():
    dice = np.random.default_rng(0)
    loads = dice.uniform(0, 1, (150, PER_DAY)) ** 4 + dice.normal(1, 0.04, (150, PER_DAY))
    assert after(loads).quantile(0.999).mean() == pytest.approx(np.quantile(loads, 0.999), rel=0.05)


@pytest.mark.parametrize("lasting_days", [1 / PER_DAY, 0.3])
def test_the_band_of_the_energy_is_as_wide_as_the_errors_are_lasting(lasting_days):
    loads = 100 + 5 * drift(np.random.default_rng(0), 200 * PER_DAY, PER_DAY, lasting_days)
    energies = loads.reshape(-1, 2 * PER_DAY).sum(axis=1) / 2
    assert 0.7 < np.ptp(after(loads).energy_quantiles([0.1, 0.9])) / (2 * 1.28 * energies.std()) < 1.3


def test_the_band_narrows_within_days_when_the_load_has_calmed_down():
    errors = 5 * drift(np.random.default_rng(0), 130 * PER_DAY, PER_DAY, 0.1)
    calmed = np.where(np.arange(len(errors)) < 120 * PER_DAY, errors, 0.3 * errors)
    before, now = (np.ptp(after(100 + each).quantiles[PER_DAY:], axis=1).mean() for each in (errors, calmed))
    assert 0.25 < now / before < 0.36


def test_a_solar_plants_nights_do_not_narrow_the_band_of_its_days():
    loads = (SUN * np.random.default_rng(0).normal(100, 10, (150, PER_DAY))).ravel()
    history = pd.DataFrame({"load": loads}, pd.date_range("2024-01-01", periods=len(loads), freq="30min", tz="UTC"))
    days = backtest(history, timezone="UTC", test_start="2024-03-01").table.query("actual > 0")
    assert 0.875 < days.actual.between(days.q05, days.q95).mean() < 0.93
