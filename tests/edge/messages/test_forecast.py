import json

import numpy as np
import pytest

from feedercast.edge.messages.forecast import ForecastMessage, _written_in_c
from support.daemon import PLAIN, START, STEP, Bench


@pytest.mark.parametrize("decimals", range(1, 16))
def test_the_curves_hold_the_numbers_that_numpy_rounds_to(decimals):
    chance = np.random.default_rng(decimals)
    for digits in (0, 1, 2, 3, 7, 8):
        values = chance.normal(size=200) * 10.0 ** (digits - decimals)
        values[:40] = (chance.integers(-500, 500, 40) + 0.5) / 10.0**decimals  # ties
        values[40:43] = 0, -0.0, 10.0 ** (digits - decimals)
        read = [number for row in _written_in_c(values.reshape(4, -1), decimals) for number in json.loads(row)]
        assert read == values.round(decimals).tolist() and {type(number) for number in read} == {float}


def test_the_quick_encoding_is_the_plain_one(tmp_path, monkeypatch):
    made, encode = [], ForecastMessage.encode
    monkeypatch.setattr(ForecastMessage, "encode", lambda message: made.append(message) or encode(message))
    Bench(tmp_path, site=f"{PLAIN}\nimport_limit = 500\nquantiles = [0.01]").live(START, START + 2 * STEP)
    assert made[-1].verdict.days[0].windows
    assert json.loads(encode(made[-1])) == json.loads(json.dumps(made[-1].to_json()))
    made[-1].forecast.load[3] = np.nan
    with pytest.raises(ValueError):
        encode(made[-1])
