import numpy as np
import pytest

from feedercast import Forecaster
from feedercast.edge.errors import ConfigError
from feedercast.edge.forecasting.distribution import Distribution
from feedercast.kernels.codes import LEVELS
from support.daemon import bundle

SLOT = np.array([[80.0, 85, 95, 100, 105, 120, 130]])
FINE_LEVELS = (np.arange(20_000) + 0.5) / 20_000


def of(quantiles, slots=1):
    return Distribution.from_quantiles(quantiles.repeat(slots, axis=0), 900)


def draws(distribution):
    return np.array([distribution.quantile(level)[0] for level in FINE_LEVELS])


@pytest.mark.parametrize("index", range(len(LEVELS)))
def test_a_quantile_and_the_chance_beyond_it_agree(index):
    assert of(SLOT).quantile(LEVELS[index]) == pytest.approx(SLOT[0, index])
    assert of(SLOT).risk(SLOT[0, index]).any_time == pytest.approx(1 - LEVELS[index])
    assert of(SLOT - 200).risk(200 - SLOT[0, index], "export").any_time == pytest.approx(LEVELS[index])


def test_the_mean_and_the_excess_are_those_of_the_quantiles():
    loads = draws(of(SLOT))
    assert of(SLOT).mean() == pytest.approx(loads.mean(), rel=1e-4)
    for limit in (0, 90, 100, 125, 150):
        risk = of(SLOT).risk(limit)
        assert risk.excess == pytest.approx(np.maximum(loads - limit, 0).mean(), rel=1e-2)
        assert risk.energy_over == risk.excess[0] / 4


def test_the_chance_falls_with_the_limit_beyond_the_quantiles_too():
    chances = [of(SLOT).risk(limit).per_slot[0] for limit in range(25, 190, 5)]
    assert (np.diff(chances) < 0).all()
    assert chances[0] > 0.998 and chances[-1] < 0.002


def test_the_day_lies_between_its_worst_slot_and_independent_slots():
    risk = of(SLOT, 96).risk(150)
    assert 2 * risk.per_slot[0] < risk.any_time < 1 - (1 - risk.per_slot[0]) ** 96
    assert not risk.warning
    assert of(SLOT, 96).risk(125).warning


def test_a_limit_may_differ_by_slot_and_be_endless():
    risk = of(SLOT, 3).risk([100, np.inf, 120])
    assert risk.per_slot == pytest.approx([0.5, 0, 0.1])
    assert 0.5 <= risk.any_time <= 0.6


def test_the_peak_lies_above_any_slot_and_the_energy_varies_less_than_each():
    whole = of(SLOT, 96).whole()
    assert SLOT[0, 5] < whole.peak[1] < whole.peak[2]
    assert 24 * SLOT[0, 1] < whole.energy[0] < 24 * of(SLOT).mean()[0] < whole.energy[2] < 24 * SLOT[0, 5]
    assert of(SLOT, 96).risk(whole.peak[1]).any_time == pytest.approx(0.5, abs=0.01)


def test_the_likely_peak_is_where_the_load_is_high_or_unsure():
    day = SLOT.repeat(96, axis=0)
    day[70:74] = 100 + 6 * (SLOT - 100)
    assert Distribution.from_quantiles(day, 900).whole().peak_slot in range(70, 74)


def test_a_band_without_width_is_certain():
    assert [of(np.full((1, 7), 10.0), 4).risk(limit).any_time for limit in (9, 11)] == [1, 0]


@pytest.mark.parametrize(
    ("ask", "cure"),
    [
        (lambda slot: slot.risk(1, "upper"), "use import or export"),
        (lambda slot: slot.quantile(90), "such as 0.9"),
        (lambda slot: slot[:0].whole(), "holds no slot"),
    ],
)
def test_a_wrong_question_is_named(ask, cure):
    with pytest.raises(ConfigError, match=cure):
        ask(of(SLOT))


@pytest.mark.parametrize(("limit", "cure"), [(np.nan, "give a number"), ([1, 2], "one for each slot")])
def test_a_forecast_names_a_wrong_limit(limit, cure):
    with pytest.raises(ConfigError, match=cure):
        Forecaster(bundle()).forecast().risk(limit)


def test_room_below_zero_is_passed_for_certain():
    assert of(SLOT, 4).risk(-5).any_time == pytest.approx(1)
