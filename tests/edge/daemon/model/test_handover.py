import numpy as np
import pytest

from feedercast import Forecaster, train
from feedercast.edge.bundle.saved_state import state_from
from feedercast.edge.daemon.model.handover import with_bands_of
from feedercast.tools.training.material.series import Series, feed
from support.daemon import DAY, START, STEP, bundle, reading, weather
from support.running import SITE
from support.synthetic import synthetic_history

STOP = START + 20 * DAY


@pytest.fixture
def served(bench):
    """A site whose weather forecasts have been some degrees out, while its files have what was observed."""
    site = bench(top="commands = true")
    for day, error in zip(range(START, STOP, DAY), np.random.default_rng(0).normal(0, 4, 20), strict=True):
        site.now = day + 10
        site.send("weather", weather(day, error=error))
        site.now = day + DAY
        site.send("meter", *map(reading, range(day, day + DAY, STEP)))
        site.wait()
    return site


def band(site):
    quantiles = site.forecast["quantiles"]
    return np.mean(np.subtract(quantiles["q95"], quantiles["q05"]))


@pytest.mark.slow
@pytest.mark.parametrize("way", ["command", "restart"])
def test_a_retrained_bundle_takes_over_the_bands_and_keeps_them(served, way, monkeypatch):
    def load(new):
        new.save(served.path.with_name("elm.fcb"))
        served.command(command="load_bundle") if way == "command" else served.restart()
        served.wait()
        assert served.forecast["bundle"] == new.digest
        return band(served)

    before, taken_over = band(served), load(bundle(until=STOP - DAY))
    served.sql("DELETE FROM checkpoints")
    served.restart()
    served.wait()
    assert band(served) == taken_over
    assert load(bundle(until=STOP)) == pytest.approx(before, rel=0.1)
    monkeypatch.setattr("feedercast.edge.daemon.model.bundles.hand_over", lambda *_: None)
    without = load(bundle(until=STOP - STEP))
    assert without < 0.85 * before and taken_over == pytest.approx(before, rel=0.15)


def test_nothing_is_handed_to_another_method_or_to_a_bundle_that_learns_those_days_in_service(served):
    for new in (bundle(until=STOP, method="hourly"), bundle(until=START + DAY, method="hourly")):
        new.save(served.path.with_name("elm.fcb"))
        assert served.command(command="load_bundle")["ok"]
        assert served.sql("SELECT * FROM base_states") == []


def is_handed_over(old, service, table):
    forecaster, new = Forecaster(old), train(table, **SITE)
    feed(forecaster, Series.from_table(service, STEP), int(service.index[-1].timestamp()) + STEP)
    return with_bands_of(new, old.model, state_from(forecaster.state(), old)[0]) != new.state


@pytest.mark.parametrize("has_weather", [True, False])
@pytest.mark.parametrize("start", ["cold", "trained"])
def test_the_wide_bands_of_a_site_that_had_no_weather_are_not_handed_to_a_bundle_that_has_it(start, has_weather):
    table = synthetic_history(100)
    old = train(step=30, **SITE) if start == "cold" else train(table[: 40 * 48], **SITE)
    service = table[40 * 48 :] if has_weather else table[40 * 48 :][["load"]]
    assert is_handed_over(old, service, table) == has_weather


def test_a_step_does_not_make_a_long_history_count_as_a_short_one():
    table = synthetic_history(200)
    switched = table[170 * 48 :].assign(load=table.load * np.where(np.arange(len(table)) < 195 * 48, 1, 0.7))
    assert is_handed_over(train(table[: 170 * 48], **SITE), switched, table)
    assert not is_handed_over(train(table[140 * 48 : 170 * 48], **SITE), switched, table)
