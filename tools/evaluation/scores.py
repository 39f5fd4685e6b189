"""Score forecasts. The backtest and the report both do so here.

The table has a row for each forecast slot, with the columns origin, time, forecast, actual and naive, and optionally
the quantiles q05 to q95.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from feedercast.edge.errors import DataError

NAIVE = "same time last week"
WEEKS_BACK = 8
# One load under this share of the mean size would outweigh twenty ordinary ones in a percentage error.
NEAR_ZERO = 0.05


@dataclass(frozen=True)
class Scores:
    """Errors are in the load's unit unless marked. The last three are None for a forecast without quantiles."""

    slots: int
    mae: float
    rmse: float
    mape: float | None  # in percent; None where the load comes near zero or changes sign
    peak_error: float  # the mean absolute error of each origin's highest load
    pinball: float | None = None  # twice the mean pinball loss, which makes it comparable with the MAE
    coverage_90: float | None = None  # the share (0 to 1) of loads inside the 5-95% band
    coverage_80: float | None = None  # the same for the 10-90% band


def score(table: pd.DataFrame, column: str = "forecast") -> Scores:
    """Score the forecast with its quantiles, or another column (such as "naive") alone, on the same rows."""
    rows = scorable(table)
    if rows.empty:
        raise DataError("nothing to score: no forecast slot has both a measured load and one from an earlier week")
    actual = rows["actual"].to_numpy(float)
    error = np.abs(rows[column].to_numpy(float) - actual)
    peaks = rows.groupby("origin")[[column, "actual"]].max()
    levels = quantile_levels(rows) if column == "forecast" else {}
    return Scores(
        slots=len(rows),
        mae=float(error.mean()),
        rmse=float(np.sqrt(np.mean(error**2))),
        mape=float(100 * np.mean(error / np.abs(actual))) if clear_of_zero(actual) else None,
        peak_error=float((peaks[column] - peaks["actual"]).abs().mean()),
        pinball=pinball(rows, levels) if levels else None,
        coverage_90=float(inside(rows, "q05", "q95").mean()) if levels else None,
        coverage_80=float(inside(rows, "q10", "q90").mean()) if levels else None,
    )


def scorable(table: pd.DataFrame) -> pd.DataFrame:
    """Return the rows on which the forecast and the baseline can both be judged."""
    return table.dropna(subset=["actual", "naive"])


def quantile_levels(table: pd.DataFrame) -> dict[str, float]:
    """Map the table's quantile columns to their levels: {"q05": 0.05, ...}."""
    return {name: int(name[1:]) / 100 for name in table.filter(regex=r"^q\d\d$").columns}


def inside(table: pd.DataFrame, low: str, high: str) -> "pd.Series[bool]":
    """Tell whether each measured load lies in the band between two quantiles, edges included."""
    return table["actual"].between(table[low], table[high])


def pinball(table: pd.DataFrame, levels: dict[str, float]) -> float:
    miss = table[["actual"]].to_numpy(float) - table[list(levels)].to_numpy(float)
    level = np.array(list(levels.values()))
    return float(2 * np.maximum(level * miss, (level - 1) * miss).mean())


def clear_of_zero(load: np.ndarray) -> bool:
    # A change of sign leaves some load on the far side of zero from the mean.
    return bool((load * np.sign(load.mean())).min() > NEAR_ZERO * np.abs(load).mean())


def same_time_last_week(load: "pd.Series[float]") -> "pd.Series[float]":
    """Return the naive forecast: the load 168 hours earlier, or whole weeks further back where that is missing."""
    naive = pd.Series(np.nan, index=load.index, name="naive")
    for weeks in range(1, WEEKS_BACK + 1):
        naive = naive.fillna(load.shift(freq=pd.Timedelta(weeks=weeks)))
    return naive


def actual_and_naive(load: "pd.Series[float]", times: "pd.Series[pd.Timestamp] | pd.Index") -> dict[str, np.ndarray]:
    """Return those two columns for a forecast's times. The baseline also reaches the slots not yet measured."""
    load = load.reindex(load.index.union(pd.DatetimeIndex(times).unique()))
    return {"actual": load.reindex(times).to_numpy(), "naive": same_time_last_week(load).reindex(times).to_numpy()}
