from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from feedercast import FeedercastError, Forecaster, train
from feedercast.kernels.sizes import state_in
from feedercast.tools.training.material.series import feed
from support.running import DAY, SITE, STEP, day, error_of, history, run_to, series, trained


@pytest.fixture
def forecaster():
    return Forecaster(trained())


def test_one_by_one_equals_all_at_once(forecaster):
    ahead, other = series().between(day(0), day(2)), Forecaster(trained())
    for time, load in zip(ahead.times, ahead.load, strict=True):
        forecaster.observe(datetime.fromtimestamp(time, UTC), load)
    other.observe_many(history().index[np.isin(series().times, ahead.times)], ahead.load)
    assert forecaster.state() == other.state()
    assert forecaster.next_time == day(2)


@pytest.mark.parametrize("days", [1, 16, 40])
def test_a_jump_equals_a_walk_through_missing_readings(days):
    jumped, walked = run_to(1), run_to(1)
    gap = np.arange(day(1), day(1 + days), STEP)
    walked.observe_many(gap, np.full(len(gap), np.nan))
    for forecaster in (jumped, walked):
        forecaster.observe(day(1 + days), 400.0)
    assert jumped.state() == walked.state()


def test_what_is_not_to_be_learned_counts_as_missing(forecaster):
    other = Forecaster(trained())
    forecaster.observe(day(0), 900.0, learn=False)
    other.observe(day(0), np.nan)
    assert forecaster.state() == other.state()
    assert forecaster.condition == "missing"


def test_colder_weather_raises_the_forecast_and_kelvin_is_left_out():
    forecaster, ahead = run_to(0), series().between(day(0), day(1))
    before = forecaster.forecast()
    forecaster.set_weather(ahead.times, temperature=ahead.weather["temperature"] + 273.15, rain=np.ones(48))
    assert np.array_equal(forecaster.forecast().load, before.load)
    forecaster.set_weather(ahead.times, temperature=ahead.weather["temperature"] - 5)
    assert (forecaster.forecast().load - before.load).mean() == pytest.approx(45, abs=12)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda f: f.observe(day(-1), 1.0), "has been observed"),
        (lambda f: f.observe(day(0) + 60, 1.0), "not the start of a 30-minute slot"),
        (lambda f: f.observe(day(0) * 1000, 1.0), "not milliseconds"),
        (lambda f: f.observe(datetime(2024, 1, 1), 1.0), "no time zone"),
        (lambda f: f.observe_many(pd.date_range("2024-01-01", periods=2), [1, 2]), "no time zone"),
        (lambda f: f.observe_many([day(1), day(0)], [1, 2]), "must rise"),
        (lambda f: f.observe_many([day(0), np.nan], [1, 2]), "out of range"),
        (lambda f: f.observe_many([day(0)], [1, 2]), "one for each"),
        (lambda f: f.set_weather([day(0)], temp=[1]), "unknown weather 'temp'"),
        (lambda f: f.forecast(day(-1)), "has been observed"),
        (lambda f: f.forecast(hours=72), "horizon"),
        (lambda f: Forecaster(f.bundle, engine="gpu"), "unknown engine"),
        (lambda f: Forecaster(f.bundle, state=f.state()[:-8]), "cut off"),
        (lambda f: Forecaster(trained("hourly"), state=f.state()), "another bundle"),
    ],
)
def test_misuse_is_named_and_changes_nothing(forecaster, call, words):
    before = forecaster.state()
    with pytest.raises(FeedercastError, match=words):
        call(forecaster)
    assert forecaster.state() == before


@given(st.lists(st.tuples(st.integers(1, 2000), st.floats(), st.floats(), st.integers(1, 400)), max_size=8))
def test_no_reading_or_weather_makes_a_forecast_or_the_state_unusable(events):
    forecaster = Forecaster(trained())
    for skip, load, weather, repeats in events:
        times = forecaster.next_time + STEP * (skip - 1 + np.arange(repeats))
        forecaster.set_weather(times, temperature=np.full(repeats, weather), wind=np.full(repeats, weather))
        forecaster.observe_many(times, np.full(repeats, load))
        quantiles = forecaster.forecast(hours=48).quantiles
        assert np.isfinite(quantiles).all()
        assert (np.diff(quantiles) >= 0).all()
    assert Forecaster(trained(), state=forecaster.state()).next_time == forecaster.next_time


def test_a_cold_bundle_answers_at_once_and_learns_on_the_spot():
    forecaster = Forecaster(train(step=30, **SITE))
    assert forecaster.next_time is None
    unborn = forecaster.forecast(day(0))
    assert (unborn.fallback, unborn.reasons) == ("profile", ("no reading yet",))
    feed(forecaster, series().between(day(0), day(99)), day(0) + STEP)
    first = series().between(day(0), day(1)).load[0]  # the starting values then add a little for the hour and weather
    assert forecaster.forecast().load[:4] == pytest.approx(first, rel=0.02)
    assert forecaster.forecast().load == pytest.approx(first, rel=0.15)
    feed(forecaster, series(), day(15))
    assert forecaster.forecast().fallback == "none"
    assert error_of(forecaster.forecast()) < 20


def test_a_part_of_a_forecast_has_its_own_peak_energy_and_fallback(forecaster):
    ahead = series().between(day(0), day(1))
    forecaster.set_weather(ahead.times, **ahead.weather)
    whole = forecaster.forecast(hours=48)
    today, tomorrow = whole.between(day(0), day(1)), whole.between(day(1), day(2))
    assert (today.fallback, tomorrow.fallback) == ("none", "no-weather")
    assert tomorrow.origin == day(1)
    assert tomorrow.peak == whole.load[48:].max()
    assert (tomorrow.peak_time - day(1)) / DAY == pytest.approx(18.3 / 24, abs=0.03)
    assert today.energy + tomorrow.energy == pytest.approx(whole.load.sum() / 2)
    assert sum(whole.weights.values()) == pytest.approx(1)


def test_banks_that_have_gone_wrong_give_way_to_the_typical_week():
    state_in(trained().model, state := bytearray(trained().state)).banks[:] *= 1e4
    forecast = Forecaster(trained().with_arrays({"state": state})).forecast()
    assert forecast.fallback == "profile" and np.array_equal(forecast.load, trained().profile(forecast.times))
