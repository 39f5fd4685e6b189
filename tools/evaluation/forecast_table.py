"""Lay forecasts out as a table, and write that as CSV."""

from collections.abc import Mapping
from pathlib import Path
from typing import TextIO

import numpy as np
import pandas as pd

from feedercast.edge.forecasting.forecast import QUANTILE_NAMES, SPAN_NAMES, Forecast
from feedercast.kernels.codes import HOUR


def forecast_table(by_origin: dict[int, Forecast]) -> pd.DataFrame:
    forecasts = list(by_origin.values())
    lengths = [len(forecast.load) for forecast in forecasts]
    quantiles = np.concatenate([forecast.quantiles for forecast in forecasts])
    return pd.DataFrame(
        {
            "origin": pd.to_datetime(np.repeat(list(by_origin), lengths), unit="s", utc=True),
            "time": pd.to_datetime(np.concatenate([forecast.times for forecast in forecasts]), unit="s", utc=True),
            "forecast": np.concatenate([forecast.load for forecast in forecasts]),
            **dict(zip(QUANTILE_NAMES, quantiles.T, strict=True)),
            "fallback": np.repeat([forecast.fallback for forecast in forecasts], lengths),
            "mean": np.concatenate([forecast.mean for forecast in forecasts]),
        }
    )


def day_table(by_origin: dict[int, Forecast], slots: pd.DataFrame, limits: Mapping[str, float]) -> pd.DataFrame:
    """Tabulate each forecast as a whole. `slots` has the load; a day that lacks a reading has no measured figures."""
    rows = []
    for forecast, (origin, actual) in zip(by_origin.values(), slots.groupby("origin")["actual"], strict=True):
        whole, row = forecast.distribution.whole(), {"origin": origin}
        for name, values in (("peak", whole.peak), ("energy", whole.energy)):
            row |= {f"{name}_{level}": value for level, value in zip(SPAN_NAMES, values, strict=True)}
        for side, limit in limits.items():
            risk, prefix = forecast.risk(limit, side), "" if side == "import" else f"{side}_"
            row |= {f"{prefix}chance": risk.any_time, f"{prefix}energy_over": risk.energy_over}
        row["likely_peak_time"] = pd.Timestamp(forecast.times[whole.peak_slot], unit="s", tz="UTC")
        row["actual_peak"] = actual.max(skipna=False)
        row["actual_energy"] = actual.sum(skipna=False) * forecast.step / HOUR
        rows.append(row)
    return pd.DataFrame(rows)


def write_forecasts(table: pd.DataFrame, target: Path | TextIO) -> None:
    """Times are in ISO 8601 and UTC; numbers have ten significant digits."""
    times = {
        str(name): np.datetime_as_string(table[name].dt.tz_localize(None).to_numpy(), "s", "UTC")
        for name in table.select_dtypes("datetimetz")
    }
    table.assign(**times).to_csv(target, index=False, float_format="%.10g", lineterminator="\n")
