"""A bundle declares its inputs and its state's sections, and both engines size themselves from those tables."""

import numpy as np
import pytest

from feedercast import Forecaster
from feedercast.edge.bundle.arrays import arrays_of, model_from
from feedercast.edge.bundle.blank import blank_state
from feedercast.edge.bundle.container import first_container, unpack
from feedercast.kernels.codes import DAY, HOUR, STATE_MAGIC, Kind
from feedercast.kernels.layout import INPUT, SECTION
from feedercast.kernels.sizes import STATE_SECTIONS
from feedercast.tools.training.material.series import Series, feed
from feedercast.tools.training.train import train
from support.firmware import PLACE, history

LATER_SECTION = np.array([1.5, np.nan, -7.0])


def grown(bundle):
    """With one more row in each table. No engine has heard of the section."""
    pump = np.array([(Kind.AMOUNT, 0.0, 1.0, -3.0, 3.0, 1.0, 1.0)], INPUT)
    arrays = arrays_of(bundle.model._asdict() | {"inputs": np.append(bundle.model.inputs, pump)})
    state = blank_state(model_from(arrays)) + LATER_SECTION.tobytes()
    arrays["sections"] += np.array([(len(STATE_SECTIONS), len(LATER_SECTION))], SECTION).tobytes()
    about = bytes(bundle.arrays["about"]).replace(b'"known": []', b'"known": ["pump"]')
    return bundle.with_arrays(arrays | {"state": state, "about": about})


@pytest.mark.slow
def test_both_engines_learn_from_an_added_input_and_carry_an_added_section():
    table = history(60).assign(pump=np.random.default_rng(0).integers(0, 2, len(history(60))))
    table["load"] += 100 * table["pump"]
    bundle, series = grown(train(step=60, **PLACE)), Series.from_table(table, HOUR, ["pump"])
    origin, forecasts = int(series.times[0]) + 60 * DAY, []
    for engine in ("c", "numba"):
        forecaster = Forecaster(bundle, engine)
        feed(forecaster, series, origin)
        forecasts.append(Forecaster(bundle, engine, forecaster.state()).forecast())
        assert bytes(unpack(STATE_MAGIC, first_container(forecaster.state()))["state"]).endswith(
            LATER_SECTION.tobytes()
        )
    effect, runs = forecasts[0].parts["pump"], series.between(origin, origin + DAY).known["pump"] == 1
    assert effect[runs].mean() - effect[~runs].mean() == pytest.approx(100, rel=0.1)
    np.testing.assert_allclose(forecasts[0].quantiles, forecasts[1].quantiles, rtol=1e-7)
