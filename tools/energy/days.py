"""Read each day's energy and mean temperature from a daily series or from a load history."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from feedercast.edge.errors import ConfigError
from feedercast.kernels.codes import HOUR
from feedercast.tools.reading.columns.numbers import holds_numbers
from feedercast.tools.reading.daily import read_daily
from feedercast.tools.reading.formats.detect import read_cells
from feedercast.tools.reading.history import read_history
from feedercast.tools.reading.inputs.table import read_weather
from feedercast.tools.reading.inputs.weather import weather_columns
from feedercast.tools.reading.options import ReadOptions

LEAST_SHARE = 0.9  # with a smaller share of its slots, a day's energy is unknown


@dataclass(frozen=True, eq=False)
class Days:
    """Both series are by local date. The temperature may be empty, or reach further ahead."""

    quantity: str
    energy: "pd.Series[float]"
    temperature: "pd.Series[float]"
    notes: tuple[str, ...]


def read_days(paths: Sequence[Path], peak_hours: str | None, options: ReadOptions) -> Days:
    """Read a daily series or a load history. `peak_hours` is written as "17-20" or "9:30-11:30,17-20"."""
    spans = spans_of(peak_hours or "0-24")
    series = read_daily(paths[0], options)
    if series is None:
        days = from_history(paths, spans, f"energy of {peak_hours} h" if peak_hours else "energy", options)
    elif peak_hours or len(paths) > 1:
        raise ConfigError(
            f"{paths[0]} has one value a day: give it alone, and pick a column of peak hours with --column"
        )
    else:
        temperature = daily_temperature(paths[0], options.without_weather_file())
        days = Days(str(series.name), series, temperature, series.attrs["notes"])
    if isinstance(options.weather, str | Path):
        return replace(days, temperature=temperature_in(Path(options.weather), options))
    return days


def spans_of(text: str) -> list[tuple[float, float]]:
    """Parse `--peak-hours` into the start and end of each span, in local hours."""
    spans: list[tuple[float, float]] = []
    for part in text.split(","):
        match = re.fullmatch(r"\s*(\d\d?)(?::([0-5]\d))?\s*-\s*(\d\d?)(?::([0-5]\d))?\s*", part)
        start, end = (int(match[i]) + int(match[i + 1] or 0) / 60 for i in (1, 3)) if match else (0, 0)
        if not (spans[-1][1] if spans else 0) <= start < end <= 24:
            raise ConfigError(
                f"--peak-hours {text}: write rising local hours of one day, such as 17-20 or 9:30-11:30,17-20"
            )
        spans.append((start, end))
    return spans


def from_history(paths: Sequence[Path], spans: list[tuple[float, float]], quantity: str, options: ReadOptions) -> Days:
    zone, reading = zone_of(options), read_history(paths, options.without_weather_file())
    # Add a day at either end, so that a day begun or unfinished is seen to lack slots.
    times, margin = reading.table.index, pd.Timedelta(days=1)
    table = reading.table.reindex(pd.date_range(times[0] - margin, times[-1] + margin, freq=f"{reading.step}s"))
    local = pd.DatetimeIndex(table.index).tz_convert(zone).tz_localize(None)
    start, length = ((local - local.normalize()) / pd.Timedelta(hours=1)).to_numpy(), reading.step / HOUR
    in_spans = sum((start + length).clip(*span) - start.clip(*span) for span in spans)
    hours = pd.Series(in_spans, table.index).clip(0, length)

    dates = local.normalize()
    wanted, measured = hours.groupby(dates).sum(), hours.where(table["load"].notna(), 0).groupby(dates).sum()
    energy = ((table["load"] * hours).groupby(dates).sum() * wanted / measured).where(measured >= LEAST_SHARE * wanted)
    unit = f" ({reading.unit}h)" if reading.unit else ""
    return Days(quantity + unit, energy, mean_temperature(table, zone), reading.notes)


def zone_of(options: ReadOptions) -> str:
    if not options.timezone:
        raise ConfigError("a day is a local one: give --timezone, such as Europe/London")
    return options.timezone


def mean_temperature(table: pd.DataFrame, zone: str) -> "pd.Series[float]":
    if "temperature" not in table:
        return pd.Series(dtype=float)
    by_day = table["temperature"].groupby(pd.DatetimeIndex(table.index).tz_convert(zone).tz_localize(None).normalize())
    return by_day.mean().where(by_day.count() >= LEAST_SHARE * by_day.count().max())


def daily_temperature(path: Path, options: ReadOptions) -> "pd.Series[float]":
    """Read a daily temperature in the unit in which it is written, which does not matter to the method."""
    cells = read_cells(path, options)
    column, _ = weather_columns(cells, (), options.weather_columns).get("temperature", ("", None))
    usable = column and holds_numbers(cells, column)
    series = read_daily(path, replace(options, column=column, unit=None)) if usable else None
    return pd.Series(dtype=float) if series is None else series


def temperature_in(path: Path, options: ReadOptions) -> "pd.Series[float]":
    """Read each day's mean temperature from a weather file, daily or finer."""
    daily = daily_temperature(path, replace(options, time_column=None, select=None, sheet=None))
    return daily if len(daily) else mean_temperature(read_weather(path, options), zone_of(options))
