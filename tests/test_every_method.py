"""What every method must do."""

import numpy as np
import pytest

from feedercast import Forecaster, backtest, load_bundle, train
from feedercast.edge.bundle.container import unpack
from feedercast.kernels.codes import STATE_MAGIC
from feedercast.kernels.sizes import state_in
from feedercast.tools.evaluation.scores import score
from feedercast.tools.training.material.series import feed
from feedercast.tools.training.methods import METHODS
from support import daemon
from support.running import SITE, STEP, TRAINED_UNTIL, altered, day, error_of, history, run_to, series, trained
from support.synthetic import synthetic_history

pytestmark = pytest.mark.parametrize("method", METHODS)


def is_sane(forecast):
    ordered = (np.diff(forecast.quantiles, axis=1) >= 0).all()
    return ordered and ((forecast.load > 150) & (forecast.load < 1000)).all()


@pytest.mark.slow
def test_training_twice_gives_the_same_bytes(method):
    assert train(history(), until=TRAINED_UNTIL, method=method, **SITE).data == trained(method).data


def test_training_sees_nothing_after_until(method):
    table = history().copy()
    table.loc[series().times >= day(0)] *= 1.5
    assert train(table, until=TRAINED_UNTIL, method=method, **SITE).data == trained(method).data


@pytest.mark.slow
@pytest.mark.parametrize("gate", [None, "10:00"])
def test_load_after_an_origin_does_not_change_its_forecast(method, gate):
    cut = 3 + (10 / 24 if gate else 0)
    tables = [
        backtest(table, test_start=TRAINED_UNTIL, test_end="2023-03-14", gate=gate, method=method, **SITE).table
        for table in (history(), altered(cut, 99, lambda load: load + 200))
    ]
    known = tables[0]["origin"].dt.as_unit("s").astype("int64") <= day(cut)
    plain, changed = (table.drop(columns=["actual", "naive"]) for table in tables)
    assert plain[known].equals(changed[known])
    assert not np.allclose(plain["forecast"][~known], changed["forecast"][~known])


@pytest.mark.slow
def test_it_beats_last_week_across_a_clock_change(method):
    table = backtest(history(), test_start=TRAINED_UNTIL, method=method, **SITE).table
    assert score(table).mae < 0.9 * score(table, "naive").mae
    assert 0.8 < score(table).coverage_90 < 0.97


def test_a_saved_bundle_and_state_resume_exactly(method, tmp_path):
    trained(method).save(tmp_path / "site.fcb")
    resumed = Forecaster(load_bundle(tmp_path / "site.fcb"), state=run_to(2.3125, method=method).state())
    feed(resumed, series(), day(5))
    assert resumed.state() == run_to(5, method=method).state()


@pytest.mark.slow
def test_the_daemon_gives_the_same_forecast(method, tmp_path):
    table = synthetic_history(days=560, start="2025-01-06")
    bundle = train(table, timezone=daemon.ZONE, until="2025-03-24", site="elm", method=method)
    bundle.save(tmp_path / "elm.fcb")
    bench, end = daemon.Bench(tmp_path), daemon.START + 3 * daemon.DAY
    bench.live(daemon.START, end)
    assert daemon.agree(bench.forecast["load"], daemon.expected(end, model=bundle))


def test_its_banks_adapt(method):
    learner = run_to(3, method=method)
    learned = state_in(learner.bundle.model, unpack(STATE_MAGIC, learner.state())["state"]).banks
    assert not np.allclose(learned, state_in(learner.bundle.model, learner.bundle.state).banks)


def test_forecasting_changes_nothing(method):
    forecaster = run_to(1.5, method=method)
    before = forecaster.state()
    first = forecaster.forecast(hours=48)
    forecaster.forecast(day(30))
    assert forecaster.state() == before
    assert np.array_equal(forecaster.forecast(hours=5).quantiles, first.quantiles[:10])


@pytest.mark.parametrize("days", [0.125, 3, 10, 30])
def test_it_forecasts_through_a_gap_and_recovers(method, days):
    table = altered(1, 1 + days, lambda load: np.nan)
    during = run_to(1 + days, table, method).forecast()
    assert is_sane(during)
    assert during.fallback == "no-readings"
    after = run_to(10 + days, table, method).forecast()
    assert after.fallback == "none"
    assert error_of(after) < 2 * error_of(run_to(10 + days, method=method).forecast())


def test_years_later_it_answers_with_the_weekly_profile(method):
    forecast = Forecaster(trained(method)).forecast(day(3000), hours=48)
    assert is_sane(forecast)
    assert forecast.fallback == "profile"
    assert np.array_equal(forecast.load, trained(method).profile(forecast.times))
    assert forecast.reasons == ("no good reading for 3000 days", "weather is missing for 96 of 96 slots")


def test_without_weather_it_says_so(method):
    forecaster = Forecaster(trained(method))
    blind = forecaster.forecast()
    feed(forecaster, series(), day(0))
    assert is_sane(blind)
    assert (blind.fallback, forecaster.forecast().fallback) == ("no-weather", "none")
    assert blind.last_reading == day(0) - STEP


@pytest.mark.slow
@pytest.mark.parametrize("minutes", [5, 60])
def test_two_weeks_without_weather_do_at_any_step(method, minutes):
    table = synthetic_history(days=17, step_minutes=minutes)[["load"]]
    result = backtest(table, timezone="Europe/Berlin", test_start="2023-01-16", gate="06:00", method=method)
    assert len(result.last.load) == 1440 // minutes
    assert is_sane(result.last)
    assert len(result.bundle.data) < 1_000_000


def test_load_that_turns_negative_is_forecast(method):
    table = history().assign(load=lambda table: table["load"] - 0.9 * table["radiation"] - 350)
    tested = backtest(table, test_start=TRAINED_UNTIL, method=method, **SITE).table
    exporting = tested[tested["actual"] < -100]
    assert (exporting["forecast"] < 0).mean() > 0.9
