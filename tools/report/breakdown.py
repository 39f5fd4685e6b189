"""Break the errors down by lead time, hour, month and day. Each function takes `Evidence.scored`."""

import numpy as np
import pandas as pd

from feedercast.tools.evaluation.scores import Scores, inside, score

BANDS = {"5–95%": ("q05", "q95"), "10–90%": ("q10", "q90"), "30–70%": ("q30", "q70")}
PROMISED = {band: (int(high[1:]) - int(low[1:])) / 100 for band, (low, high) in BANDS.items()}
ERRORS = ["error", "naive_error"]


def by_lead(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the mean absolute errors in the first hour after the origin, the second, and so on."""
    leads = rows.groupby(np.floor(rows["lead"]).astype(int) + 1)[ERRORS]
    # The extra hour of autumn's long day has one sample a year, which would look like a finding.
    return leads.mean()[4 * leads.size() >= leads.size().median()]


def by_hour(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.groupby(rows["local"].dt.hour)[ERRORS].mean()


def by_month(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.groupby(rows["local"].dt.to_period("M").dt.start_time)[ERRORS].mean()


def worst_days(rows: pd.DataFrame, count: int) -> pd.DataFrame:
    """Return the local days with the largest mean error. One that is mostly unmeasured cannot be compared."""
    days = rows.groupby(rows["local"].dt.normalize()).agg(
        error=("error", "mean"), naive_error=("naive_error", "mean"), slots=("time", "nunique")
    )
    return days.query("2 * slots >= slots.max()").nlargest(count, "error")


def coverage(rows: pd.DataFrame) -> pd.DataFrame:
    """Tell for each row and band whether the load lay inside. The mean of any stretch is its coverage."""
    return pd.DataFrame({band: inside(rows, *edges) for band, edges in BANDS.items()}).set_index(rows["local"])


def scores_by_kind(rows: pd.DataFrame) -> dict[str, Scores]:
    """Score the forecasts from midnight and from a gate apart, since those from the gate are harder."""
    from_gate = rows["from_gate"]
    if from_gate.nunique() == 1:
        return {"feedercast": score(rows)}
    return {"feedercast, from midnight": score(rows[~from_gate]), "feedercast, from the gate": score(rows[from_gate])}
