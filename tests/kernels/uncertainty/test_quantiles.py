from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from feedercast import Forecaster, backtest, train
from feedercast.tools.evaluation.scores import score
from feedercast.tools.trials.sites import trial_sites
from support import daemon
from support.running import run_to, trained
from support.shared import SHARED, needs_shared
from support.synthetic import synthetic_history


def width(forecast):
    return forecast.quantiles[:, -1] - forecast.quantiles[:, 0]


def test_the_band_widens_with_the_lead():
    widths = np.mean([width(run_to(number).forecast(hours=48)) for number in range(7)], axis=0)
    assert widths[0] < 0.9 * widths[48]


def test_the_band_widens_without_weather():
    assert width(Forecaster(trained()).forecast()).mean() > 1.3 * width(run_to(0).forecast()).mean()


def test_coverage_returns_after_the_load_turns_noisy():
    history = synthetic_history(200)
    noisy = history.index >= "2023-04-01"
    history.loc[noisy, "load"] += np.random.default_rng(0).exponential(40, noisy.sum())
    scores = score(backtest(history, timezone="Europe/Berlin", test_start="2023-05-01").table)
    assert 0.87 < scores.coverage_90 < 0.93
    assert 0.77 < scores.coverage_80 < 0.83


@pytest.mark.parametrize(("inner", "outer"), [(0.5, 0.95), (0.95, 0.99)])
def test_the_band_keeps_its_upper_half_in_a_cold_spell_beyond_the_last_weeks(inner, outer):
    def reach_at_the_peak(colder):
        forecaster, rows = Forecaster(daemon.bundle()), daemon.history().loc[daemon.START :][:96]
        forecaster.set_weather(rows.index.to_numpy(), temperature=rows.temperature - colder)
        forecaster.set_weather(rows.index.to_numpy(), radiation=rows.radiation, wind=rows.wind)
        forecast = forecaster.forecast(hours=48)
        return (forecast.quantile(outer) - forecast.quantile(inner))[48 + forecast.load[48:].argmax()]

    assert reach_at_the_peak(13) > 0.8 * reach_at_the_peak(0)


@cache
def first_weeks(error):
    """Train sites with much heating on observed weather, and serve them forecasts that err by this much in two days.

    Give the share of the readings that lay inside their band, as [origin, lead].
    """
    inside = []
    for seed in range(10):
        table, dice = synthetic_history(123, seed=seed), np.random.default_rng(seed)
        table["load"] += 18 * np.maximum(15 - table.temperature, 0)
        forecaster = Forecaster(train(table[:4800], timezone="Europe/Berlin"))
        for origin in range(4800, 4800 + 21 * 48, 12):
            rows = table[origin : origin + 96]
            told = rows.temperature + dice.normal(0, error / np.sqrt(96), 96).cumsum()
            forecaster.set_weather(rows.index, temperature=told, radiation=rows.radiation, wind=rows.wind)
            low, *_, high = forecaster.forecast(hours=48).quantiles.T
            inside.append(rows.load.between(low, high))
            forecaster.observe_many(rows.index[:12], rows.load[:12])
    return np.reshape(inside, (10, -1, 96)).mean(axis=0)


def test_the_band_is_ready_for_the_errors_of_weather_forecasts_after_training_on_observations():
    assert first_weeks(1)[:8].mean() > 0.82


def test_the_second_days_band_follows_the_errors_of_the_weather_forecast_within_days():
    assert first_weeks(0)[8:, 48:].mean() < 0.94 and first_weeks(2)[8:, 48:].mean() > 0.82


def test_the_errors_of_the_weather_forecast_do_not_make_the_next_hours_band_too_wide():
    assert 0.87 < first_weeks(2)[8:, :6].mean() < 0.93


@pytest.mark.slow
@needs_shared
def test_the_band_holds_also_in_the_hours_in_which_it_is_narrowest():
    inside = []
    for site in trial_sites(SHARED / "data/city"):
        table = site.plain.table.dropna(subset="actual").eval("width = q95 - q05")
        narrowest = table[table.groupby("origin")["width"].rank(pct=True) <= 0.1]
        inside.append(narrowest.eval("q05 <= actual <= q95").mean())
    assert 0.87 < np.mean(inside) < 0.93


def test_a_papers_quantiles_learn_that_the_errors_are_skewed():
    history = synthetic_history(200)
    history["load"] += np.random.default_rng(0).exponential(80, len(history))
    table = backtest(history, timezone="Europe/Berlin", test_start="2023-05-01", method="cerne").table
    assert 0.03 < (table.actual < table.q05).mean() < 0.07 and 0.03 < (table.actual > table.q95).mean() < 0.07


@pytest.mark.slow
@needs_shared
def test_the_band_holds_on_the_first_days_after_two_months_without_readings():
    inside = []
    for site in (site for site in trial_sites(SHARED / "data") if site.test_days > 300):
        for back in (60, 180):
            table = site.table.copy()
            table.loc[site.day(back - 60) : site.day(back), "load"] = np.nan
            days = replace(site, table=table).backtest(test_start=site.day(back + 1), test_end=site.day(back + 3))
            inside += days.table.dropna(subset="actual").eval("q05 <= actual <= q95").tolist()
    assert 0.8 < np.mean(inside) < 0.93
