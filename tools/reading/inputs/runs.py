"""Read weather forecasts as they were issued. A run is the rows that share a value in the column `issued`."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from feedercast.edge.errors import DataError
from feedercast.edge.payloads.weather import WeatherSeries
from feedercast.edge.slots import Floats, power_spans, usual_spacing
from feedercast.edge.spelling.words import is_angle
from feedercast.edge.times import FAR, LONGEST_BRIDGE, zone_named
from feedercast.kernels.codes import DAY, HOUR, WEATHER_NAMES
from feedercast.tools.reading.columns.cells import Cells
from feedercast.tools.reading.columns.labels import label_of
from feedercast.tools.reading.columns.numbers import is_filled
from feedercast.tools.reading.inputs.archive import Archive
from feedercast.tools.reading.load.grid import blockwise, spans_in_slots
from feedercast.tools.reading.load.selection import rows_of_site
from feedercast.tools.reading.options import ReadOptions
from feedercast.tools.reading.time.clock import both_passes
from feedercast.tools.reading.time.rows import Rows
from feedercast.tools.reading.time.stamps import stamps_in
from feedercast.tools.reading.time.timeline import declared_offset, holds_dates
from feedercast.tools.reading.vocabulary import ISSUED_NAME
from feedercast.tools.wording.notes import counted, listed, moment, quoted

ISSUED = "issued"
WRITTEN_MIDNIGHT = r"(?i):|[ T]0[^1-9]|[ T]0$|\d ?am|\d{9}"  # 00:00, T00, 12 AM, 2024013100 or Unix time
LONGEST_LEAD = 11 * DAY  # no engine is told of weather further ahead


@dataclass(frozen=True, eq=False)
class Runs:
    """Each row has a time of issue, a time, and a value or NaN for each input."""

    issued: Floats
    times: Floats
    columns: Mapping[str, Floats]
    spacing: float  # seconds between the rows of a run
    is_mean: tuple[str, ...] = ()  # the inputs whose value is the mean of the interval that ends at its time
    known_shift: float = 0  # seconds from a row's time back to the start of its known inputs

    def on_slots(self, step: int, phase: int) -> Archive:
        """Interpolate within each run, as the daemon does with each message.

        The runs' unbroken stretches are laid end to end on one axis, days apart, so that one call serves them all.
        """
        rows = self._in_stretches()
        stretch, times = rows["stretch"].to_numpy(), rows["time"].to_numpy()
        firsts = np.flatnonzero(np.diff(stretch, prepend=-1))
        begins = (times[firsts] - self.spacing - phase) // step * step + phase
        counts = ((np.maximum.reduceat(times, firsts) + self.spacing - begins) // step + 1).astype(int)
        shifts = (np.arange(len(firsts)) * (counts.max() * step // DAY + 3) - begins // DAY) * DAY
        own = np.repeat(np.arange(len(firsts)), counts)
        slots = begins[own] + step * (np.arange(len(own)) - (counts.cumsum() - counts)[own])
        axis, wanted = times + shifts[stretch], slots + shifts[own]
        columns = {
            name: self._interpolated(name, axis, rows[number].to_numpy(), wanted, step)
            for number, name in enumerate(self.columns)
        }
        issued = rows[ISSUED].to_numpy()[firsts][own]
        held = (slots + step >= issued) & ~np.all(np.isnan(list(columns.values())), axis=0)
        start, kept = slots[held].min(initial=FAR), {name: column[held] for name, column in columns.items()}
        return Archive(step, phase, int(start), issued[held].astype(np.int64), slots[held].astype(np.int64), kept)

    def _in_stretches(self) -> pd.DataFrame:
        """Sort the rows by issue and time, and number the stretches. The inputs' columns go by their numbers."""
        rows = pd.DataFrame(dict(enumerate(self.columns.values()))).assign(issued=self.issued, time=self.times)
        rows = rows.groupby([ISSUED, "time"], as_index=False).last()
        breaks = (rows[ISSUED].diff() != 0) | (rows["time"].diff() > max(LONGEST_BRIDGE, self.spacing))
        rows["stretch"] = breaks.cumsum() - 1
        ends = rows.groupby("stretch").agg(issued=(ISSUED, "first"), first=("time", "first"), last=("time", "last"))
        if (ends["last"] - ends["first"]).median() >= LONGEST_BRIDGE:
            return rows
        # An archive by lead has each hour as forecast one, two and more days before, so a run is a few lone rows.
        # Each is interpolated with the newest rows beside it.
        inputs, newest = list(range(len(self.columns))), rows.drop(columns="stretch")
        newest[inputs] = newest.groupby("time")[inputs].ffill()
        beside = (
            pd.merge_asof(ends[[ISSUED]].assign(time=time).reset_index(), newest, on=ISSUED, by="time")
            for time in (ends["first"] - self.spacing, ends["last"] + self.spacing)
        )
        return pd.concat([rows, *beside]).sort_values(["stretch", "time"])

    def _interpolated(self, name: str, axis: Floats, values: Floats, wanted: Floats, step: int) -> Floats:
        if name not in WEATHER_NAMES:
            spans = power_spans(axis - self.known_shift, values, self.spacing)
            return spans_in_slots(spans, wanted, step, is_angle(name))
        # An empty cell leaves the older run's value, unless this quantity comes less often than the rows.
        fills = usual_spacing(axis[~np.isnan(values)], 0) > self.spacing and self.spacing == usual_spacing(axis, 0)
        period = {name: -self.spacing if name in self.is_mean else 0}

        def in_block(rows: slice, slots: Floats) -> Floats:
            return WeatherSeries(0, axis[rows], {name: values[rows]}, period, (), fills).at(slots, step)[name]

        return blockwise(axis, wanted, in_block)


def issued_columns(cells: Cells) -> list[str]:
    return [column for column in cells.table.columns if ISSUED_NAME.fullmatch(label_of(column).key)]


def check_one_place(rows: Rows, issued: Floats | None) -> None:
    """Refuse several places in one table; and several runs without `issued`, of which the latest would be taken."""
    cells, keys = rows.cells, rows.stamps.wall
    if issued is not None:
        keys = pd.factorize(np.nan_to_num(issued) + 1j * keys)[0].astype(float)  # a number for each pair
    elif len(np.unique(keys)) < 0.8 * len(keys):
        for column in cells.table.columns:
            if holds_dates(cells, column) and cells.table[column].groupby(keys).nunique().mean() > 1.2:
                both = listed([*rows.stamps.columns, column])
                raise DataError(f"{cells.name}: its times repeat: if one of {both} is when issued, name it `issued`")
    rows_of_site(cells, keys, (), None)


def issue_times(cells: Cells, rows: Rows, options: ReadOptions, notes: list[str]) -> Floats | None:
    """Give the time of issue of each of `rows` in UTC, or NaN for an empty cell. `cells` still has that column."""
    column, *more = issued_columns(cells)
    if more:
        raise DataError(f"{cells.name}: {listed([column, *more])} may each be the time of issue: keep one")
    written, issued = cells.table[column].loc[rows.cells.table.index], np.full(len(rows.cells.table), np.nan)
    filled = is_filled(written).to_numpy(bool)
    if not filled.any():
        return None
    own = replace(cells, table=written[filled].to_frame())
    stamps = stamps_in(own, column, options, [])
    if np.isnan(stamps.wall).any():
        line = own.table.index[np.isnan(stamps.wall)][0]
        cell = quoted(str(written[line]))
        raise DataError(f"{cells.name}: {cell} in line {line} is no time of issue: write it as 2024-03-01T06:00Z")
    if not np.any(stamps.wall % DAY) and not own.table[column].astype(str).str.contains(WRITTEN_MIDNIGHT).any():
        notes.append(f"{quoted(column)} has no time of day, so each forecast counts as issued at the end of its day")
        stamps = replace(stamps, wall=stamps.wall + DAY)
    times = stamps.wall - np.where(np.isnan(stamps.offset), declared_offset(own, [column], options), stamps.offset)
    if (local := np.isnan(times)).any():
        if not (zone := options.file_timezone or (rows.local_stamp and options.timezone)):
            raise DataError(f"{cells.name}: {quoted(column)} names no time zone: add --file-timezone, such as UTC")
        # Where the clocks change, the later of the two possible times is the safe one.
        wall = stamps.wall[local]
        later = both_passes(wall, zone_named(zone))[1]
        times[local] = np.where(np.isnan(later), both_passes(wall + HOUR, zone_named(zone))[1], later)
    issued[filled] = np.ceil(times)
    return issued


def runs_in(cells: Cells, issued: Floats, times: Floats, columns: Mapping[str, Floats], notes: list[str]) -> Runs:
    """Rows without a time of issue may come before the first run: they are what was observed then."""
    spacing, lead = usual_spacing(np.unique(times[np.isfinite(times)]), HOUR), times - issued
    if not np.any(lead > 0):
        cure = "if this is observed weather, remove the column `issued`"
        raise DataError(f"{cells.name}: no row was issued before its own time: {cure}")
    ahead = (lead >= -LONGEST_BRIDGE) & (lead <= LONGEST_LEAD)
    in_time = ahead & (lead >= 0) & ~np.all(np.isnan(list(columns.values())), axis=0)
    if not in_time.any():
        raise DataError(f"{cells.name}: no value was issued within {LONGEST_LEAD // DAY} days: check its dates")
    if (undated := np.isnan(issued) & (times >= (start := times[in_time].min()))).any():
        cure = "fill it in, or put observed weather into the load file"
        raise DataError(f"{cells.name}: line {cells.table.index[undated][0]} has no time of issue: {cure}")
    count, hours = counted(len(np.unique(issued[ahead])), "forecast"), lead[ahead].max() / HOUR
    notes.append(f"{count} as issued, from {moment(start)} on and up to {hours:.0f} hours ahead")
    return Runs(issued[ahead], times[ahead], {name: values[ahead] for name, values in columns.items()}, spacing)
