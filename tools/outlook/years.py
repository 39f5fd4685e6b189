"""Read one value a year, from a table that has them or from the whole years of a load history."""

import calendar
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from feedercast.edge.errors import ConfigError, DataError
from feedercast.kernels.codes import HOUR
from feedercast.tools.outlook.table import year_column, yearly_table
from feedercast.tools.reading.daily import read_daily
from feedercast.tools.reading.formats.detect import read_cells
from feedercast.tools.reading.history import read_history
from feedercast.tools.reading.options import ReadOptions
from feedercast.tools.report.quality import spikes

WHOLE_YEAR = 0.95  # the least share of a year that must be measured


@dataclass(frozen=True)
class Years:
    values: "pd.Series[float]"  # positive, by rising year
    quantity: str  # such as "peak (MW)"
    notes: tuple[str, ...]


def read_years(paths: Sequence[Path], of: str | None, options: ReadOptions) -> Years:
    """Read a yearly table, or take each year's "peak" or "energy" from a history, as `of` says."""
    cells = read_cells(paths[0], options)
    notes: list[str] = []
    if (years := year_column(cells, options)) is not None:
        if len(paths) > 1 or of:
            raise ConfigError(
                f"{paths[0]} is a yearly table: give it alone, and pick its values with --column, not --of"
            )
        values = yearly_table(cells, years, options, notes)
    elif len(paths) == 1 and (days := read_daily(paths[0], options)) is not None:
        values = from_days(days, of or "peak", notes)
    else:
        values = from_slots(paths, of or "peak", options, notes)
    if (values <= 0).any():
        raise DataError(
            f"{paths[0]}: {values.idxmin()} has {values.min():g}, but intervals that grow by a ratio need values "
            "above zero: leave that year out"
        )
    return Years(values, str(values.name), tuple(notes))


def from_slots(paths: Sequence[Path], of: str, options: ReadOptions, notes: list[str]) -> "pd.Series[float]":
    reading = read_history(paths, options)
    load = reading.table["load"].tz_convert(options.timezone or "UTC")
    is_spike = spikes(load)
    if is_spike.any():
        notes.append(f"spikes are left out: {is_spike.sum()}, the largest {load[is_spike].abs().max():g}")
    years = whole_years(load.mask(is_spike), reading.step / HOUR, notes)
    unit = f" ({reading.unit}{'h' if of == 'energy' else ''})" if reading.unit else ""
    return (years["max"] if of == "peak" else years["mean"] * years["hours"]).rename(of + unit)


def from_days(days: "pd.Series[float]", of: str, notes: list[str]) -> "pd.Series[float]":
    years = whole_years(days, 24, notes)
    if of == "peak":
        return years["max"].rename(f"highest daily {days.name}")
    return (years["mean"] * years["hours"] / 24).rename(f"sum of daily {days.name}")


def whole_years(values: "pd.Series[float]", hours_each: float, notes: list[str]) -> pd.DataFrame:
    """Return the highest value, the mean and the hours of each calendar year that is nearly all measured."""
    years = values.groupby(pd.DatetimeIndex(values.index).year).agg(["max", "mean", "count"])
    years["hours"] = [24 * (365 + calendar.isleap(year)) for year in years.index]
    measured = years["count"] * hours_each / years["hours"]
    notes += [
        f"{year} is left out: only {math.floor(100 * share)}% of it is measured"
        for year, share in measured[measured < WHOLE_YEAR].items()
    ]
    return years[measured >= WHOLE_YEAR]
