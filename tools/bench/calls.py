"""Time the public calls of whichever feedercast runs this file: `python -P calls.py ENGINE TABLE.pickle`.

It uses public names only, so that it can time another install too. All times are processor times.
"""

import json
import pickle
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import feedercast

LIVE_DAYS = 14
REPEATS = 5  # the fastest counts
LONG_ENOUGH = 3.0  # seconds; beyond this there is no repeat


def seconds_for(work: Callable[[], object]) -> float:
    times: list[float] = []
    while len(times) < 2 or (len(times) < REPEATS and sum(times) < LONG_ENOUGH):
        began = time.process_time()
        work()
        times.append(time.process_time() - began)
    return min(times)


def live_seconds(bundle: Any, table: pd.DataFrame, engine: str, forecasts: bool = True) -> float:
    """Time a reading and a 24-hour forecast. The mean over two weeks includes practice forecasts and midnights."""
    per_day, seconds = 86400 // bundle.step, pd.DatetimeIndex(table.index).as_unit("s").astype("int64").to_numpy()
    first, spent = int(np.searchsorted(seconds, bundle.history_end)), np.full(LIVE_DAYS, np.inf)
    for _ in range(REPEATS):
        forecaster = feedercast.Forecaster(bundle, engine)
        for day in range(LIVE_DAYS):
            rows = slice(first + day * per_day, first + (day + 8) * per_day)
            weather = {name: table[name].to_numpy()[rows] for name in table.columns[1:]}
            forecaster.set_weather(seconds[rows], **weather)
            readings = list(zip(seconds[rows][:per_day].tolist(), table.iloc[rows, 0].tolist(), strict=False))
            began = time.process_time()
            for slot, load in readings:
                forecaster.observe(slot, load)
                if forecasts:
                    forecaster.forecast()
            spent[day] = min(spent[day], time.process_time() - began)
    return float(spent.mean() / per_day)


def costs(engine: str, table: pd.DataFrame, site: dict[str, Any]) -> dict[str, float]:
    """Time each call, with the table's first half as training data. Its columns are the load and then the weather."""
    middle = table.index[len(table) // 2]
    bundle = feedercast.train(table, until=middle, **site)
    return {
        "reading µs": 1e6 * live_seconds(bundle, table, engine, forecasts=False),
        "reading and forecast µs": 1e6 * live_seconds(bundle, table, engine),
        "training s": seconds_for(lambda: feedercast.train(table[:middle], **site)),
        "training and backtest s": seconds_for(lambda: feedercast.backtest(table, test_start=middle, **site)),
    }


if __name__ == "__main__":
    if sys.argv[1] == "numba":  # training takes no choice of engine: be a machine that had no compiler
        modules: dict[str, Any] = sys.modules
        modules["feedercast.firmware_bridge.binding"] = None
    columns, seconds, site = pickle.loads(Path(sys.argv[2]).read_bytes())
    print(json.dumps(costs(sys.argv[1], pd.DataFrame(columns, pd.to_datetime(seconds, unit="s", utc=True)), site)))
