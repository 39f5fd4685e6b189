import numpy as np

from feedercast import Forecaster, backtest
from feedercast.kernels.sizes import state_in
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


def test_the_doubt_about_the_weather_widens_tomorrows_band_but_not_the_next_slots():
    def widths(doubt):
        state = bytearray((bundle := daemon.bundle()).state)
        state_in(bundle.model, state).level["weather_doubt"] = doubt
        forecaster, rows = Forecaster(bundle.with_arrays({"state": state})), daemon.history().loc[daemon.START :][:96]
        forecaster.set_weather(rows.index.to_numpy(), **rows.drop(columns="load").to_dict("series"))
        return width(forecaster.forecast(hours=48))

    widening = widths(0.5) / widths(0.0)
    assert widening[0] < 1.01 and widening[48:].mean() > 1.2
