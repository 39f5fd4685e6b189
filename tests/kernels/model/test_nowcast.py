import numpy as np

from feedercast import Forecaster, train
from support.running import SITE, STEP, TRAINED_UNTIL, day, history, series


def test_the_first_hour_trusts_the_last_reading_where_the_load_is_steady():
    """The load stands still from 02:00 to 04:00 UTC, at a level that no cause explains."""
    table = history().copy()
    table["load"] = table["load"].mask(table.index.hour.isin([2, 3])).ffill()
    table["load"] += np.random.default_rng(0).normal(0, 1, len(table))
    forecaster, known = Forecaster(train(table, until=TRAINED_UNTIL, **SITE)), series(table)
    steady, ramping = [], []
    for origin in range(day(0), day(14), 3600):
        load = known.between(origin - STEP, origin + 3600).load
        errors = np.abs(forecaster.forecast(hours=1).load - load[1:]).mean(), np.abs(load[0] - load[1:]).mean()
        {2: steady, 15: ramping}.get(origin // 3600 % 24, []).append(errors)
        forecaster.observe_many([origin, origin + STEP], load[1:])
    assert np.divide(*np.mean(steady, axis=0)) < 1.4
    assert np.divide(*np.mean(ramping, axis=0)) < 0.5
