"""Made-up archives of weather forecasts, whose errors grow with the lead."""

import numpy as np
import pandas as pd

HOUR = pd.Timedelta(hours=1)


def runs_of(table, start, end, every="6h", hours=66, late="0min"):
    """Hourly runs of the table's weather, each published `late` after its first hour begins."""
    random, hourly, parts = np.random.default_rng(1), table.drop(columns="load").asfreq("h"), []
    for first in pd.date_range(start, end, freq=every, tz="UTC"):
        run = hourly[first : first + hours * HOUR].copy()
        run["temperature"] += random.normal(0, 0.4, len(run)).cumsum()
        run[["radiation", "wind"]] *= random.uniform(0.7, 1.3, 2)
        parts.append(run.round(2).rename_axis("time").reset_index().assign(issued=first + pd.Timedelta(late)))
    return pd.concat(parts, ignore_index=True)
