"""Read back the forecasts that `backtest` or `export` wrote."""

import numpy as np
import pandas as pd

from feedercast.edge.errors import DataError
from feedercast.edge.forecasting.forecast import QUANTILE_NAMES
from feedercast.kernels.codes import HOUR, SHORTEST_STEP
from feedercast.tools.evaluation.purchases import PURCHASE_COLUMNS
from feedercast.tools.reading.columns.cells import Cells
from feedercast.tools.reading.columns.numbers import numbers_in
from feedercast.tools.reading.options import ReadOptions
from feedercast.tools.wording.notes import listed, quoted

STAMPS = ("origin", "time")
FORECAST = ("forecast", *QUANTILE_NAMES)
MEASURED = ("actual", "naive")
OPTIONAL = ("mean", "import_limit", "export_limit", "confidence", *PURCHASE_COLUMNS)
LONGEST_LEAD_DAYS = 9  # a week ahead, from a gate
LONGEST_SPAN = pd.Timedelta(days=30 * 366)  # one mistyped year would otherwise fill the memory with empty slots


def holds_forecasts(cells: Cells) -> bool:
    return {"origin", "forecast"} <= set(columns_of(cells))


def columns_of(cells: Cells) -> dict[str, str]:
    return {name.lower(): name for name in cells.table.columns}


def forecast_rows(cells: Cells, options: ReadOptions, notes: list[str]) -> pd.DataFrame:
    """Return the table that tools/evaluation/scores.py describes, in the order of origin and time."""
    names = columns_of(cells)
    if absent := [name for name in (*STAMPS, *FORECAST, *MEASURED) if name not in names]:
        raise DataError(f"{cells.name}: no column {listed(absent)}: give the file as backtest or export wrote it")
    table = pd.DataFrame(
        {name: stamps_in(cells, names[name]) for name in STAMPS}
        | {
            name: numbers_in(cells, names[name], options, notes)
            for name in (*FORECAST, *MEASURED, *OPTIONAL)
            if name in names
        }
        | {name: cells.table[names[name]].str.lower() for name in ("fallback", "reason") if name in names}
    ).drop_duplicates()
    lead_days = (table["time"] - table["origin"]).dt.days
    faults = {
        "lacks a forecast or a quantile": table[list(FORECAST)].isna().any(axis=1),
        "gives a slot a second forecast from the same origin": table.duplicated(list(STAMPS)),
        f"has a time that is not in the {LONGEST_LEAD_DAYS} days after its origin": lead_days // LONGEST_LEAD_DAYS != 0,
        "lies decades from the rest": (table["time"] - table["time"].median()).abs() > LONGEST_SPAN,
    }
    for fault, found in faults.items():
        if found.any():
            raise DataError(f"{cells.name}: line {found.idxmax()} {fault}: mend or remove it")
    return table.sort_values(list(STAMPS), ignore_index=True)


def stamps_in(cells: Cells, column: str) -> pd.Series:
    stamps = pd.to_datetime(cells.table[column], format="ISO8601", utc=True, errors="coerce")
    if stamps.isna().any():
        line = stamps.index[stamps.isna()][0]
        raise DataError(
            f"{cells.name}: {quoted(cells.table[column][line])} in line {line} is not a time "
            "such as 2024-01-31T23:30:00Z: give the file as backtest or export wrote it"
        )
    return stamps


def step_of(cells: Cells, table: pd.DataFrame) -> pd.Timedelta:
    """Return the longest step on whose grid all the times lie."""
    seconds = (table["time"] - table["time"].min()) // pd.Timedelta(seconds=1)
    step = int(np.gcd.reduce(seconds.to_numpy()))
    if not SHORTEST_STEP <= step <= HOUR:
        raise DataError(f"{cells.name}: the times are not slots of 5 to 60 minutes: give a whole file of forecasts")
    return pd.Timedelta(seconds=step)
