"""A block that comes on the clock, on top of a small home."""

from functools import partial

import numpy as np
import pytest

from feedercast import Forecaster, train

MONDAY, DAY, STEP, PER_DAY = 1_704_672_000, 86400, 1800, 48
BASE, BEGINS = 0.4, 28  # kW; the day of the first block, a Monday
HOURS = slice(4, 12)
WEEKDAYS = {"daily": range(7), "on weekdays": range(5), "weekly": [2]}
LEARNED_IN = {"daily": 5, "on weekdays": 14, "weekly": 21}


def home(days):
    evening = 1 + 0.5 * np.exp(-(((np.arange(PER_DAY) - 38) / 4) ** 2))
    return BASE * evening * np.random.default_rng(0).normal(1, 0.05, (days, PER_DAY))


def live(loads):
    """Each day's forecast from its midnight, and the verdict on each reading."""
    forecaster, forecasts, verdicts = Forecaster(train(timezone="UTC", step=30)), [], []
    for day, readings in enumerate(loads):
        forecasts.append(forecaster.forecast(MONDAY + day * DAY).load)
        for slot, load in enumerate(readings):
            forecaster.observe(MONDAY + day * DAY + slot * STEP, load)
            verdicts.append(forecaster.condition)
    return np.array(forecasts), np.reshape(verdicts, loads.shape)


@pytest.mark.parametrize("size", [2, 30, 1000])
@pytest.mark.parametrize("pattern", WEEKDAYS)
def test_it_is_forecast_from_its_first_slot_and_only_in_its_hours_until_it_stops(pattern, size):
    learned, stops = BEGINS + LEARNED_IN[pattern], BEGINS + 42
    loads = home(stops + LEARNED_IN[pattern] + 7)
    block = np.zeros_like(loads)
    block[[day for day in range(BEGINS, stops) if day % 7 in WEEKDAYS[pattern]], HOURS] = size * BASE
    forecasts, verdicts = live(loads + block)

    for days in (slice(learned, stops), slice(stops + LEARNED_IN[pattern], None)):
        miss = np.abs(forecasts - loads - block)[days]
        assert (miss < np.maximum(0.15 * (loads + block)[days], 0.5 * BASE)).all()
        assert (verdicts[days] == "ok").all()


def with_varying_block(pattern, blocks):
    """Give the readings of each day that has had eight blocks before it, and their forecast."""
    loads, forecaster = home(200), Forecaster(train(timezone="UTC", step=30))
    booked = [day for day in range(BEGINS, len(loads)) if day % 7 in WEEKDAYS[pattern]]
    loads[booked, HOURS] += blocks((len(booked), 1))
    for day, readings in enumerate(loads):
        if day in booked[8:]:
            yield readings, forecaster.forecast()
        forecaster.observe_many(MONDAY + day * DAY + STEP * np.arange(PER_DAY), readings)


@pytest.mark.parametrize("size", [2, 12])
@pytest.mark.parametrize(("pattern", "least"), [("daily", 0.85), ("on weekdays", 0.82), ("weekly", 0.72)])
def test_the_band_is_as_wide_as_a_block_varies(pattern, least, size):
    dice, inside = np.random.default_rng(0), []
    for _ in range(4):
        for readings, forecast in with_varying_block(pattern, partial(dice.normal, size, 0.12 * size)):
            inside.append(((forecast.quantile(0.05) < readings) & (readings < forecast.quantile(0.95)))[HOURS])
    assert least < np.mean(inside) < 0.95


def test_a_block_that_dwarfs_the_site_never_makes_the_banks_fail_however_much_it_varies():
    for dice in map(np.random.default_rng, range(4)):
        days = with_varying_block("daily", partial(dice.normal, 16, 4.5))
        assert {forecast.fallback for _, forecast in days} == {"none"}


def test_a_large_car_that_charges_on_some_nights_hardly_disturbs_the_other_hours():
    errors = []
    for dice in map(np.random.default_rng, range(4)):
        days = with_varying_block("daily", lambda shape, dice=dice: 18 * (dice.random(shape) < 0.3))
        errors += [np.abs(forecast.load - readings)[HOURS.stop + 2 :].mean() for readings, forecast in days]
    assert np.mean(errors) < 0.065 * BASE


def test_a_depot_that_is_otherwise_idle_is_forecast():
    loads = np.zeros((42, PER_DAY))
    loads[[day for day in range(42) if day % 7 < 5], :8] = 500
    forecasts, verdicts = live(loads)
    assert np.abs(forecasts - loads)[21:].max() < 0.15 * 500
    assert (verdicts[21:] == "ok").all()


def test_a_works_that_rests_on_sundays_is_not_a_dead_meter():
    loads = 1000 * home(56)
    loads[6::7] = 12.0
    forecasts, verdicts = live(loads)
    assert (verdicts[28:] == "ok").all()
    assert forecasts[34::7, 2:].max() < 0.2 * loads[5].mean()
    assert forecasts[34::7, :2].max() < 0.25 * loads[5].mean()  # a young site's first hour leans on the last reading
    assert np.median(forecasts[34::7]) == pytest.approx(12, abs=6)
