"""Accuracy on real load, for a clone that has no development sites."""

import pytest

from feedercast import backtest
from feedercast.tools.demo.victoria import SITE, write_victoria
from feedercast.tools.evaluation.scores import score


@pytest.mark.slow
@pytest.mark.parametrize(("gate", "share"), [(None, 0.455), ("10:00", 0.495)], ids=["midnight", "gate"])
def test_over_half_a_year_the_error_is_under_half_of_last_weeks_and_the_bands_hold(gate, share, tmp_path):
    """The shares leave 3% of room. From midnight, `hourly` alone or a model without the weather would fail."""
    table = backtest(write_victoria(tmp_path), test_start="2014-06-01", gate=gate, **SITE).table
    scores = score(table)
    assert scores.mae <= share * score(table, "naive").mae
    assert (scores.coverage_90, scores.coverage_80) == pytest.approx((0.9, 0.8), abs=0.04)
