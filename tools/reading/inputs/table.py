"""Read the weather and the known columns, from the load's table or from a file of their own."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from feedercast.edge.errors import DataError
from feedercast.edge.slots import Floats, in_order, usual_spacing
from feedercast.edge.times import LONGEST_BRIDGE
from feedercast.kernels.codes import HOUR
from feedercast.tools.reading.columns.cells import frame_cells
from feedercast.tools.reading.formats.detect import read_cells
from feedercast.tools.reading.inputs.archive import Archive
from feedercast.tools.reading.inputs.climate import sun_offset
from feedercast.tools.reading.inputs.known import (
    Known,
    known_columns,
    known_in,
    known_in_slots,
    known_spans,
    note_unused,
    with_stated_ends,
)
from feedercast.tools.reading.inputs.runs import Runs, check_one_place, issue_times, issued_columns, runs_in
from feedercast.tools.reading.inputs.weather import Weather, by_time, weather_columns, weather_in, weather_on_slots
from feedercast.tools.reading.load.grid import check_span, table_of
from feedercast.tools.reading.options import DEFAULTS, STEP_MINUTES, FileOrTable, ReadOptions
from feedercast.tools.reading.time.rows import Rows, rows_in, stamps_mark, utc_times
from feedercast.tools.reading.time.steps import step_of
from feedercast.tools.reading.time.timeline import lengths_stated
from feedercast.tools.wording.notes import lasting, listed

PRECEDING = ("radiation", "rain")  # these are of the interval before a stamp that marks an end, as Open-Meteo's do


@dataclass(frozen=True)
class InputTable:
    """These are the inputs that a table has besides any load."""

    name: str
    columns: tuple[str, ...]
    weather: Weather
    known: Known
    runs: Runs | None = None  # the rows that have a time of issue; `weather` and `known` are of the others


def read_weather(source: FileOrTable, options: ReadOptions = DEFAULTS, step: int | None = None) -> pd.DataFrame:
    """Read a weather file in standard units, with the columns of `options.known` that it has, by UTC slot start.

    Slots last `step` seconds. By default they are the file's own, and at most an hour long.
    """
    return weather_in_slots(source, options, step, 0)[0]


def weather_in_slots(
    source: FileOrTable, options: ReadOptions, step: int | None, phase: int
) -> tuple[pd.DataFrame, Archive | None]:
    """Give the table of `read_weather`, and the runs if there are any. One slot starts at `phase`."""
    found = weather_file(source, options, [])
    stamps = [quantity.times for quantity in found.weather.values()] + [begin for begin, _, _ in found.known.values()]
    times = np.unique(np.concatenate([*stamps, found.runs.times if found.runs else []]))
    check_span(found.name, times)
    if step is None:
        own = step_of(times)
        step, phase = (own, 60 * round(times[-1] / 60)) if own and own // 60 in STEP_MINUTES else (HOUR, 0)
    last = max([times[-1], *(end[-1] - 1 for _, end, _ in found.known.values())])
    slots = np.arange((times[0] - phase) // step, (last - phase) // step + 1) * step + phase
    inputs = weather_on_slots(found.weather, slots, step) | known_in_slots(
        [found.known], options.known_names, slots, step
    )
    archive = found.runs.on_slots(step, phase % step) if found.runs else None
    return table_of(archive.laid_over(inputs, slots.astype(np.int64)) if archive else inputs, slots, step), archive


def weather_file(source: FileOrTable, options: ReadOptions, notes: list[str]) -> InputTable:
    own = ReadOptions(
        **{name: getattr(options, name) for name in ("timezone", "decimal", "encoding", "weather_columns", "known")},
        file_timezone=options.weather_timezone,
        time_column=options.weather_time_column,
        stamps=options.weather_stamps,
        date_order=options.weather_date_order or options.date_order,
    )
    clock = replace(own, timezone=options.file_timezone or options.timezone)
    try:
        if isinstance(source, pd.DataFrame | pd.Series):
            cells = frame_cells(pd.DataFrame(source), "the weather")
        else:
            cells = read_cells(source, own)
        dated = issued_columns(cells)
        rows = rows_in(replace(cells, table=cells.table.drop(columns=dated)), clock, notes)
        issued = issue_times(cells, rows, clock, notes) if dated else None
        check_one_place(rows, issued)
        times = utc_times(rows, np.ones(len(rows.cells.table), dtype=bool), clock, notes)
        shift = usual_spacing(np.sort(times), HOUR) if stamps_mark(rows, own) == "end" else 0
        found = inputs_in(rows, times, (), own, notes, 0, shift, issued)
    except DataError as error:
        raise DataError(with_weather_flags(str(error))) from None
    if found.known and not shift and (lengths := lengths_stated(rows.cells, rows.stamps, clock)) is not None:
        stated = in_order(times, lengths)
        found.known.update({name: with_stated_ends(spans, *stated) for name, spans in found.known.items()})
    weather, path = found.weather, cells.name
    if not (weather or found.known or found.runs):
        if not found.columns:
            raise DataError(f"{path}: it has no column of numbers beside its times: give a file with the weather")
        raise DataError(
            f"{path}: no weather among {listed(found.columns)}: "
            "name its columns with --weather-columns, such as temperature=T2, or with --known"
        )
    if not weather:
        return found
    spacing = found.runs.spacing if found.runs else min(usual_spacing(each.times, HOUR) for each in weather.values())
    if spacing > LONGEST_BRIDGE:
        raise DataError(f"{path}: a row every {lasting(spacing)}: weather is needed at least every 6 hours")
    notes.append(f"a row every {lasting(spacing)}")
    if shift or any("utc_offset_seconds" in line for line in rows.cells.title):
        for name in weather.keys() & PRECEDING:
            weather[name] = replace(weather[name], times=weather[name].times - spacing, is_mean=True)
        return replace(found, runs=found.runs and replace(found.runs, is_mean=PRECEDING))
    return found


def with_weather_flags(message: str) -> str:
    """A weather file has flags of its own for its time, and none that pick a part of it."""
    message = re.sub("--(?:file-(?=timezone)|(?=time-column|date-order|stamps))", "--weather-", message)
    return re.sub(r": [^:]*--(sheet|select).*", ": keep one place's table in it", message)


def inputs_in(
    rows: Rows,
    stamps: Floats,
    load: Collection[str],
    options: ReadOptions,
    notes: list[str],
    weather_shift: float,
    known_shift: float,
    issued: Floats | None = None,
) -> InputTable:
    """The shifts are seconds from a stamp back to the time of its weather, and to the start of its known values."""
    cells, used = rows.cells, (*rows.stamps.columns, *load)
    known = known_in(cells, stamps, used, options, notes)
    used = (*used, *known_columns(cells, options).values())
    columns = weather_columns(cells, used, options.weather_columns)
    times = stamps - weather_shift if weather_shift and columns else stamps
    weather = by_time(times, by_row := weather_in(cells, times, columns, options, notes))
    sun = weather.get("radiation") if rows.local_stamp and not options.file_timezone else None
    if sun and (doubt := sun_offset(sun.times + weather_shift - known_shift / 2, sun.values, options.timezone)):
        cure = f"name the stamps' clock with --file-timezone, such as UTC, or {options.timezone} if they are local"
        raise DataError(f"{cells.name}: {doubt}: {cure}")
    note_unused(cells, (*used, *(column for column, _ in columns.values())), notes)
    runs = None
    if issued is not None and (by_row or known):
        runs = replace(runs_in(cells, issued, stamps, by_row | known, notes), known_shift=known_shift)
        for values in (by_row | known).values():
            values[~np.isnan(issued)] = np.nan
        weather = by_time(times, by_row)
    spans = {name: known_spans(stamps, own, known_shift) for name, own in known.items() if np.isfinite(own).any()}
    return InputTable(cells.name, tuple(cells.table.columns), weather, spans, runs)
