"""The bands keep to what the site can do."""

import numpy as np

from feedercast import Forecaster, train
from support.stored import format_1_bundle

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


def test_a_plants_cap_holds():
    brightness = np.random.default_rng(0).uniform(50, 200, (60, 1))
    assert after(np.minimum(brightness * SUN, 100)).quantile(0.999).max() == 100


def test_a_bundle_of_format_1_has_no_floor_since_its_days_may_be_a_winters():
    forecast = after(200 * spiky(30), format_1_bundle("elm"))
    assert forecast.quantile(0.001).min() < 0
