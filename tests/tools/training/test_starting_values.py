import json
import subprocess
import sys

import numpy as np
import pytest

from feedercast import Forecaster, train
from feedercast.edge.bundle.blank import blank_state
from feedercast.tools.training.material.series import feed
from feedercast.tools.training.starting_values import FILE
from support.running import DAY, SITE, day, error_of, history, series, trained
from support.shared import SHARED, needs_shared


def first_errors(bundle, table, days):
    """Of the forecasts from those days of a site that starts when `trained` ends."""
    forecaster, errors = Forecaster(bundle), []
    forecaster.observe(day(0) - bundle.step, np.nan)
    for number in days:
        feed(forecaster, series(table), day(number))
        errors.append(error_of(forecaster.forecast(hours=18), table))
    return np.mean(errors)


def test_a_cold_site_is_better_in_its_first_days_than_one_that_starts_from_zeros():
    cold = train(step=30, **SITE)
    zeros = cold.with_arrays({"state": blank_state(cold.model)})
    assert first_errors(cold, history(), range(2, 12)) < 0.97 * first_errors(zeros, history(), range(2, 12))


def test_a_neighbour_of_another_size_lends_its_shape_to_the_first_day_and_its_rules_to_the_first_week():
    table = history().assign(load=history()["load"] * 7)
    cold, like = train(step=30, **SITE), train(step=30, like=trained(), **SITE)
    assert first_errors(like, table, [0.125]) < 0.4 * first_errors(cold, table, [0.125])
    assert first_errors(like, table, range(1, 8)) < 0.8 * first_errors(cold, table, range(1, 8))


def test_the_bands_hold_when_a_site_that_was_trained_on_observations_gets_forecasts():
    dice, table = np.random.default_rng(0), history().copy()
    served = series().times >= day(0)
    table.loc[served, "temperature"] += np.repeat(dice.normal(0, 1.5, len(table) // 24 + 1), 24)[: served.sum()]
    table.loc[served, "radiation"] *= np.repeat(dice.uniform(0.7, 1.3, len(table) // 48 + 1), 48)[: served.sum()]
    forecaster, inside = Forecaster(trained()), []
    for number in range(21):
        feed(forecaster, series(table), day(number))
        band, load = forecaster.forecast().quantiles, series().between(day(number), day(number) + DAY).load
        inside.append(((band[:, 0] <= load) & (load <= band[:, -1])).mean())
    assert 0.85 < np.mean(inside) < 0.97


@needs_shared
@pytest.mark.slow
def test_the_command_learns_values_of_the_stored_shapes(tmp_path):
    command = ["-m", "feedercast.tools.trials.starting_values", SHARED / "data/edge", "--out", tmp_path / "values.json"]
    subprocess.run([sys.executable, *command], check=True, capture_output=True)
    learned, stored = (json.loads(file.read_text()) for file in (tmp_path / "values.json", FILE))
    for part, arrays in stored.items():
        assert {name: np.shape(each) for name, each in learned[part].items()} == {
            name: np.shape(each) for name, each in arrays.items()
        }
    assert np.corrcoef(np.ravel(learned["means"]["mixer"]), np.ravel(stored["means"]["mixer"]))[0, 1] > 0.6
