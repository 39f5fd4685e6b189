import numpy as np
import pandas as pd
import pytest

from feedercast.tools.trials.congestion import outcome, site_outcome
from feedercast.tools.trials.sites import trial_sites
from support.shared import SHARED, needs_shared


def test_the_figures_of_a_day_worked_by_hand():
    """Two slots stay over, so the margin may leave the two largest rises, 9 and 6, and must cover that of 3."""
    over, last_week = np.array([4.0, 2, -1, 3, 1, -5]), np.array([-2.0, 1, 0, 0, -8, 2])
    buy = np.array([3, 2, 1, 5, np.nan, np.nan])
    assert outcome(over, last_week, buy) == {"slots": 4, "held": 0.75, "caught": 0.9, "bought": 1.1, "margin": 1.6}


@pytest.mark.slow
@needs_shared
def test_what_is_bought_holds_nine_slots_in_ten_and_the_windows_catch_most_of_the_overload():
    table = pd.DataFrame([site_outcome(site.plain, 0.9) for site in trial_sites(SHARED / "data")])
    assert np.average(table.held, weights=table.slots) == pytest.approx(0.9, abs=0.05)
    assert table.caught.median() >= 0.7 and table.bought.median() < table.margin.median()
