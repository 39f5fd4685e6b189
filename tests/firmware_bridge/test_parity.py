"""C against numba. `make parity` does the same over the whole record of the development sites."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from feedercast.edge.forecasting import distribution
from feedercast.edge.forecasting.forecaster import Forecaster
from feedercast.firmware_bridge import binding
from feedercast.firmware_bridge.binding import lib
from feedercast.kernels.codes import DAY, HOUR
from feedercast.kernels.uncertainty import distribution as numba_distribution
from feedercast.tools.bench.builds import disagreement, forecasts_of, series_after
from feedercast.tools.firmware.compact import ever_smaller
from feedercast.tools.firmware.tape import Tape
from feedercast.tools.training.material.series import feed
from feedercast.tools.training.methods import METHODS
from support import everything
from support.firmware import history, trained, troubled


@pytest.mark.slow
@pytest.mark.parametrize(("step", "method"), [*((30, method) for method in METHODS), (5, "auto"), (60, "auto")])
def test_the_engines_agree_through_every_fault(step, method):
    assert disagreement(trained(step, method), troubled(step)) < 1e-6


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_each_engine_resumes_the_others_state(method):
    bundle = trained(30, method)
    series, unbroken, state = series_after(bundle, troubled(30)), Forecaster(bundle, "c"), None
    for turn, engine in enumerate(("numba", "c", "numba", "c"), 1):
        relay = Forecaster(bundle, engine, state)
        feed(relay, series, bundle.history_end + turn * (6 * DAY + HOUR))
        state = relay.state()
    feed(unbroken, series, relay.next_time)
    np.testing.assert_allclose(relay.forecast().quantiles, unbroken.forecast().quantiles, rtol=1e-7)


def weeks_ahead(bundle, engine):
    """All that can be read of a week's forecasts, through every fault; and the state at the end."""
    forecaster, series, numbers = Forecaster(bundle, engine), everything.series(has_faults=True), []
    for origin in series.times[:-168:61].tolist():
        feed(forecaster, series, origin)
        week = forecaster.forecast(hours=168)
        numbers += [week.load, week.distribution.knots.ravel(), *week.parts.values(), week.quantile(0.99), week.mean]
        numbers += [week.peak_quantiles(), week.energy_quantiles(), week.risk(600).excess]
    return np.concatenate(numbers), forecaster.state()


@pytest.mark.slow
@pytest.mark.parametrize("size", ["whole", "smallest"])
def test_the_engines_agree_with_known_inputs_events_and_a_week(size):
    bundle = everything.bundle() if size == "whole" else list(ever_smaller(everything.bundle()))[-1].bundle
    np.testing.assert_allclose(weeks_ahead(bundle, "c")[0], weeks_ahead(bundle, "numba")[0], atol=5e-4, rtol=0)


@pytest.mark.parametrize("side", ["import", "export"])
def test_numbas_quantiles_means_risks_and_scenarios_are_those_of_c(side, monkeypatch):
    """A forecast reads its distribution with C wherever that is built, so each engine is put in its place."""
    forecast, read = Forecaster(everything.bundle()).forecast(hours=48), {}
    knots = forecast.distribution.knots - forecast.load.mean()  # so that it both imports and exports
    varying = np.where(np.arange(48) % 7, np.linspace(20, 200, 48), np.inf)
    for engine in (binding, numba_distribution):
        monkeypatch.setattr(distribution, "arithmetic", lambda engine=engine: engine)
        slots = distribution.Distribution(knots, forecast.distribution.correlations, HOUR)
        risks = [slots.risk(limit, side) for limit in (varying, np.quantile(np.abs(knots), 0.7))]
        whole = slots.whole((0.01, 0.5, 0.9), side)
        read[engine] = np.concatenate(
            [
                *(slots.quantile(level) for level in (0.0001, 0.02, 0.5, 0.97)),
                *(slots.mean(), whole.peak, whole.energy, [whole.peak_slot]),
                *(np.r_[risk.per_slot, risk.excess, risk.any_time] for risk in risks),
            ]
        )
        assert all(risk.any_time > 0 for risk in risks)
    assert numba_distribution.play_scenarios.signatures
    np.testing.assert_allclose(read[numba_distribution], read[binding], rtol=1e-12, atol=1e-12)


@pytest.mark.parametrize("width", [256, 512])
def test_wide_vectors_give_the_bits_of_the_portable_path(width):
    if lib.binding_use_vectors(512) < width:
        pytest.skip(f"this processor or this build has no vectors of {width} bits")
    bundles = [everything.bundle(), *(trained(60, method) for method in METHODS)]

    def outcomes():
        tape = Tape.every(series_after(bundles[1], troubled(60)), 61 * HOUR)
        numbers, state = weeks_ahead(bundles[0], "c")
        return [
            numbers.tobytes(),
            state,
            *(forecasts_of(Forecaster(each, "c"), tape).tobytes() for each in bundles[1:]),
        ]

    try:
        assert lib.binding_use_vectors(width) == width
        wide, wide_scenarios = outcomes(), lib.verbs.play_scenarios
        assert lib.binding_use_vectors(0) == 0 and lib.verbs.play_scenarios != wide_scenarios
        assert [ours == theirs for ours, theirs in zip(outcomes(), wide, strict=True)] == [True] * len(wide)
    finally:
        lib.binding_use_vectors(512)


@pytest.mark.slow
def test_sites_on_several_threads_do_not_share_their_scratch():
    bundle = trained(30)
    tapes = [Tape.every(series_after(bundle, table), 5 * HOUR) for table in (history(30), troubled(30))] * 2

    def play(tape):
        return forecasts_of(Forecaster(bundle, "c"), tape)

    with ThreadPoolExecutor(len(tapes)) as pool:
        np.testing.assert_array_equal(list(pool.map(play, tapes)), [play(tape) for tape in tapes])
