import numpy as np
import pytest
from scipy.stats import norm

from feedercast.edge.congestion.judge import judge_day
from feedercast.edge.congestion.windows import windows_of
from feedercast.edge.forecasting.distribution import Distribution
from feedercast.edge.forecasting.forecast import LEVELS

STEP = 1800


def windows(medians, limit=100.0, side="import"):
    """With the chance of the whole. Each slot's error has a standard deviation of 5."""
    distribution = Distribution.from_quantiles(np.add.outer(np.array(medians, float), 5 * norm.ppf(LEVELS)), STEP)
    risk = distribution.risk(limits := np.full(len(medians), limit), side)
    return windows_of(distribution, 0, side, risk, limits, np.zeros(len(limits)), 0.9), risk.any_time


def slots(*arguments):
    return [(window.start // STEP, window.end // STEP) for window in windows(*arguments)[0]]


def test_a_window_bridges_an_hour_but_not_a_slot_without_a_limit():
    assert slots([110, 0, 0, 110, 0, 0, 0, 110]) == [(0, 4), (7, 8)]
    assert slots([110, 0, 110], np.array([100, np.inf, 100])) == [(0, 1), (2, 3)]
    assert slots([110, 0, 0, 0, 95]) == [(0, 1)]


@pytest.mark.parametrize(("side", "sign"), [("import", 1), ("export", -1)])
def test_the_amounts_are_positive_on_either_side(side, sign):
    (window,), _ = windows(sign * np.array([0, 130, 0, 150]), side=side)
    assert window.buy == pytest.approx([36.41, 0, 56.41], abs=0.01)
    assert (window.peak_over, window.energy_over) == pytest.approx((50, 40), abs=1)


def test_no_window_is_likelier_than_its_day():
    for first in range(30):
        (window,), chance = windows([0] * first + [99] * 12 + [0] * (36 - first))
        assert 0.3 < window.chance <= round(chance, 3)


def test_a_risk_that_is_spread_over_the_day_is_to_watch():
    distribution = Distribution.from_quantiles(np.add.outer(np.full(48, 92.5), 5 * norm.ppf(LEVELS)), STEP)
    day = judge_day("2025-03-24", distribution, 0, {"import": np.full(48, 100.0)}, None, 0.9)
    assert (day.state, day.windows) == ("to watch", ()) and "at some time" in day.warnings[0]


@pytest.mark.parametrize(
    ("limit", "confidence", "state"),
    [
        (105, 0.9, "to watch"),
        (105, 0.5, "to watch"),
        (110, 0.9, "clear"),
        (110, 0.99, "to watch"),
        (130, 0.99, "clear"),
    ],
)
def test_a_day_is_clear_only_with_the_confidence_of_a_purchase(limit, confidence, state):
    """One slot passes 105 with a chance of 16%, and 110 with one of 2%."""
    distribution = Distribution.from_quantiles(np.add.outer([0.0, 100.0, 0.0], 5 * norm.ppf(LEVELS)), STEP)
    day = judge_day("2025-03-24", distribution, 0, {"import": np.full(3, float(limit))}, None, confidence)
    assert (day.state, day.windows) == (state, ())
