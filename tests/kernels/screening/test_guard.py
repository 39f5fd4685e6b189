import numpy as np
import pytest

from feedercast import Forecaster, train
from support.running import DAY, STEP, altered, day, error_of, run_to

NOON = 1.5
SLOT = STEP / DAY


def week_error(table=None):
    return np.mean([error_of(run_to(number, table).forecast()) for number in range(3, 10)])


@pytest.mark.parametrize("factor", [50, -50, 4, 1e12])
def test_one_wild_reading_is_not_learned_from(factor):
    table = altered(NOON, NOON + SLOT, lambda load: factor * load)
    assert run_to(NOON + SLOT, table).condition == "spike"
    assert week_error(table) == pytest.approx(week_error(), rel=0.01)


def test_a_jump_is_believed_when_the_next_reading_agrees():
    assert run_to(NOON + 2 * SLOT, altered(NOON, 9, lambda load: 3 * load)).condition == "ok"


@pytest.mark.parametrize(
    ("fault", "verdict"),
    [
        (lambda load: 0 * load, "outage"),
        (lambda load: np.full_like(load, load[0]), "flat"),
        (lambda load: load[0] + np.arange(len(load)) % 3 / 10, "flat"),
        (lambda load: 1000 * load, "spike"),
    ],
)
def test_a_faulty_day_is_named_and_leaves_the_next_week_alone(fault, verdict):
    table = altered(NOON, NOON + 1, fault)
    assert run_to(NOON + 1, table).condition == verdict
    assert run_to(NOON + 1.1, table).condition == "ok"
    assert week_error(table) < 1.05 * week_error()


def test_what_lasts_over_a_week_is_the_load_after_all():
    table = altered(1, 99, lambda load: 1000 * load)
    assert run_to(7, table).condition != "ok"
    forecaster = run_to(28, table)
    assert forecaster.condition == "ok"
    assert error_of(forecaster.forecast(), table) < 0.1 * 450 * 1000


def test_a_feeder_that_reads_nothing_is_forecast_so_but_stays_an_outage_and_is_known_when_it_returns():
    table = altered(1.4, 35, lambda load: 0 * load)
    for number in (3, 9, 34):
        forecaster = run_to(number, table)
        assert forecaster.condition == "outage" and forecaster.forecast().peak < 10
    assert error_of(run_to(36, table).forecast()) < 3 * week_error()


def cold_after(loads):
    forecaster = Forecaster(train(timezone="UTC", step=30))
    forecaster.observe_many(day(0) + STEP * np.arange(len(loads)), loads)
    return forecaster


@pytest.mark.parametrize("load", [0.0, 250.0, -3.0])
def test_a_site_that_is_really_flat_is_fine(load):
    forecaster = cold_after(np.full(48 * 60, load))
    assert (forecaster.condition, forecaster.forecast().fallback) == ("ok", "none")
    assert np.allclose(forecaster.forecast().quantiles, load, atol=0.05)


@pytest.mark.parametrize("first", [0.0, 1e9])
def test_a_wrong_first_reading_does_not_set_the_level(first):
    loads = 100 + 20 * np.sin(2 * np.pi * np.arange(48 * 11) / 48)
    forecast = cold_after([first, *loads[1:-48]]).forecast()
    assert np.abs(forecast.load - loads[-48:]).mean() < 2
