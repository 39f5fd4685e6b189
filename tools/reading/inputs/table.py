"""Read the weather and the known columns, from the load's table or from a file of their own."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from feedercast.edge.errors import DataError
from feedercast.edge.slots import Floats, in_order, usual_spacing
from feedercast.edge.times import LONGEST_BRIDGE
from feedercast.kernels.codes import HOUR
from feedercast.tools.reading.columns.cells import frame_cells
from feedercast.tools.reading.formats.detect import read_cells
from feedercast.tools.reading.inputs.climate import sun_offset
from feedercast.tools.reading.inputs.known import Known, known_columns, known_in, known_in_slots, note_unused
from feedercast.tools.reading.inputs.weather import Weather, in_slots, weather_columns, weather_in
from feedercast.tools.reading.load.grid import check_span, table_of
from feedercast.tools.reading.load.selection import rows_of_site
from feedercast.tools.reading.options import DEFAULTS, STEP_MINUTES, ReadOptions
from feedercast.tools.reading.time.rows import Rows, rows_in, stamps_mark, utc_times
from feedercast.tools.reading.time.steps import step_of
from feedercast.tools.reading.time.timeline import lengths_stated
from feedercast.tools.wording.notes import lasting, listed

PRECEDING = ("radiation", "rain")  # these are of the interval before a stamp that marks an end, as Open-Meteo's do
WeatherSource: TypeAlias = str | Path | pd.DataFrame | pd.Series


@dataclass(frozen=True)
class InputTable:
    """It holds what a table has besides any load."""

    name: str
    columns: tuple[str, ...]
    weather: Weather
    known: Known


def read_weather(
    source: WeatherSource, options: ReadOptions = DEFAULTS, step: int | None = None, phase: int = 0
) -> pd.DataFrame:
    """Read a weather file in standard units, with the columns of `options.known` that it has, by UTC slot start.

    Slots last `step` seconds and one starts at `phase`. By default they are the file's own, and at most an hour long.
    """
    found = weather_file(source, options, [])
    stamps = [quantity.times for quantity in found.weather.values()] + [spans.begin for spans in found.known.values()]
    times = np.unique(np.concatenate(stamps))
    check_span(found.name, times)
    if step is None:
        own = step_of(times)
        step, phase = (own, 60 * round(times[-1] / 60)) if own and own // 60 in STEP_MINUTES else (HOUR, 0)
    last = max([times[-1], *(spans.end[-1] - 1 for spans in found.known.values())])
    slots = np.arange((times[0] - phase) // step, (last - phase) // step + 1) * step + phase
    known = known_in_slots([found.known], options.known_names, slots, step)
    return table_of(in_slots(found.weather, slots, step) | known, slots, step)


def weather_file(source: WeatherSource, options: ReadOptions, notes: list[str]) -> InputTable:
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
        rows = rows_in(cells, clock, notes)
        rows = rows.only(rows_of_site(rows.cells, rows.stamps.wall, (), None))
        times = utc_times(rows, np.ones(len(rows.cells.table), dtype=bool), clock, notes)
        shift = usual_spacing(times, HOUR) if stamps_mark(rows, own) == "end" else 0
        found = inputs_in(rows, times, (), own, notes, (0, shift))
    except DataError as error:
        raise DataError(with_weather_flags(str(error))) from None
    if found.known and not shift and (lengths := lengths_stated(rows.cells, rows.stamps, clock)) is not None:
        found.known.update({name: spans.until(*in_order(times, lengths)) for name, spans in found.known.items()})
    weather, path = found.weather, cells.name
    if not weather and not found.known:
        raise DataError(
            f"{path}: no weather among {listed(found.columns)}: "
            "name its columns with --weather-columns, such as temperature=T2, or with --known"
        )
    if not weather:
        return found
    spacing = min(usual_spacing(quantity.times, HOUR) for quantity in weather.values())
    if spacing > LONGEST_BRIDGE:
        raise DataError(f"{path}: a row every {lasting(spacing)}: weather is needed at least every 6 hours")
    notes.append(f"a row every {lasting(spacing)}")
    if shift or any("utc_offset_seconds" in line for line in rows.cells.title):
        for name in weather.keys() & PRECEDING:
            weather[name] = replace(weather[name], times=weather[name].times - spacing, is_mean=True)
    return found


def with_weather_flags(message: str) -> str:
    """A weather file has flags of its own for its time, and none that pick a part of it."""
    message = re.sub("--(?:file-(?=timezone)|(?=time-column|date-order|stamps))", "--weather-", message)
    return re.sub(r": [^:]*--(sheet|select).*", ": keep one place's table in it", message)


def inputs_in(
    rows: Rows, stamps: Floats, load: Collection[str], options: ReadOptions, notes: list[str], shifts: Sequence[float]
) -> InputTable:
    """The shifts are seconds from a stamp back to the time of its weather, and to the start of its known values."""
    cells, used = rows.cells, (*rows.stamps.columns, *load)
    known = known_in(cells, stamps, shifts[1], used, options, notes)
    used = (*used, *known_columns(cells, options).values())
    columns = weather_columns(cells, used, options.weather_columns)
    weather = weather_in(cells, stamps - shifts[0] if shifts[0] and columns else stamps, columns, options, notes)
    sun = weather.get("radiation") if rows.local_stamp and not options.file_timezone else None
    if sun and (doubt := sun_offset(sun.times + shifts[0] - shifts[1] / 2, sun.values, options.timezone)):
        cure = f"name the stamps' clock with --file-timezone, such as UTC, or {options.timezone} if they are local"
        raise DataError(f"{cells.name}: {doubt}: {cure}")
    note_unused(cells, (*used, *(column for column, _ in columns.values())), notes)
    return InputTable(cells.name, tuple(cells.table.columns), weather, known)
