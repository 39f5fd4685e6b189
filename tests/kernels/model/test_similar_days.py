import numpy as np
import pytest

from feedercast import Forecaster, train
from feedercast.tools.training.material.series import Series, feed
from feedercast.tools.trials.sites import trial_sites
from support.shared import SHARED, needs_shared


@pytest.mark.slow
@needs_shared
def test_the_morning_tells_how_full_a_car_park_will_be():
    [site] = (site for site in trial_sites(SHARED / "data/edge") if site.name == "ev-jpl")
    series, errors = Series.from_table(site.table, site.step), []
    forecaster = Forecaster(train(site.table, until=site.test_start, **site.options))
    for day in range(site.test_days - 1):
        midnight = int(site.day(day).timestamp())
        rest = (midnight + 9 * 3600, midnight + 24 * 3600)
        for origin in (midnight, rest[0]):
            feed(forecaster, series, origin)
            errors.append(np.abs(forecaster.forecast().between(*rest).load - series.between(*rest).load))
    assert np.nanmean(errors[1::2]) < 0.83 * np.nanmean(errors[::2])
