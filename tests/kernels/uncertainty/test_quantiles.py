import numpy as np

from feedercast import Forecaster, backtest, train
from feedercast.tools.evaluation.scores import score
from support import daemon
from support.running import run_to, trained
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


def test_the_band_keeps_its_upper_half_in_a_cold_spell_beyond_the_last_weeks():
    def reach_at_the_peak(colder):
        forecaster, rows = Forecaster(daemon.bundle()), daemon.history().loc[daemon.START :][:96]
        forecaster.set_weather(rows.index.to_numpy(), temperature=rows.temperature - colder)
        forecaster.set_weather(rows.index.to_numpy(), radiation=rows.radiation, wind=rows.wind)
        quantiles = forecaster.forecast(hours=48).quantiles[48:]
        peak = quantiles[quantiles[:, 3].argmax()]
        return peak[-1] - peak[3]

    assert reach_at_the_peak(13) > 0.8 * reach_at_the_peak(0)


def coverage_after(change, days):
    """Train on observed weather, and then give the share of the next days' readings that lie inside their band."""
    inside = []
    for seed in range(6):
        table = synthetic_history(100 + days, seed=seed)
        forecaster = Forecaster(train(table[: 100 * 48], timezone="Europe/Berlin"))
        for day in np.split(np.arange(100 * 48, len(table)), days):
            rows = change(table.iloc[day], np.random.default_rng(day[0] + seed))
            forecaster.set_weather(rows.index, **rows.drop(columns="load").to_dict("series"))
            low, *_, high = forecaster.forecast().quantiles.T
            inside.append(rows.load.between(low, high).mean())
            forecaster.observe_many(rows.index, rows.load)
    return np.mean(inside)


def test_the_band_holds_in_the_first_weeks_of_weather_forecasts_after_training_on_observations():
    def forecast_weather(rows, dice):
        return rows.assign(temperature=rows.temperature + dice.normal(0, 0.5, 48).cumsum() * 0.6)

    assert 0.85 < coverage_after(forecast_weather, 21) < 0.95


def test_the_band_narrows_again_where_the_weather_forecasts_turn_out_exact():
    assert 0.87 < coverage_after(lambda rows, _: rows, 21) < 0.93
