"""Read a site's files into one regular table."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from feedercast.edge.errors import DataError
from feedercast.edge.slots import Floats
from feedercast.edge.spelling.words import key_of
from feedercast.edge.times import ISO_FORMAT
from feedercast.edge.units import WEATHER_UNITS, load_factor, load_unit
from feedercast.kernels.codes import WEATHER_NAMES
from feedercast.tools.reading.columns.cells import Cells, frame_cells
from feedercast.tools.reading.columns.labels import label_of
from feedercast.tools.reading.contents import contents_of
from feedercast.tools.reading.formats.detect import read_cells
from feedercast.tools.reading.inputs.archive import Archive
from feedercast.tools.reading.inputs.dispatch import dispatch_in_slots
from feedercast.tools.reading.inputs.known import known_in_slots
from feedercast.tools.reading.inputs.table import InputTable, weather_file
from feedercast.tools.reading.inputs.weather import joined_weather, weather_on_slots
from feedercast.tools.reading.load import grid
from feedercast.tools.reading.load.doubts import TrainedLoad, check_load, implied_unit
from feedercast.tools.reading.load.faults import faults_in
from feedercast.tools.reading.load.total import added_up, joined_parts
from feedercast.tools.reading.options import DEFAULTS, ReadOptions
from feedercast.tools.wording.amounts import percent
from feedercast.tools.wording.notes import listed, moment, quoted

DEFAULT_UNIT = "kW"
FIGURES = ["min", "mean", "max"]  # that the summary gives of each quantity of weather


@dataclass(frozen=True)
class Reading:
    """A reading is a load history on a regular UTC grid of slot starts, and notes on how it was read."""

    table: pd.DataFrame  # load, the weather that was found, and the known columns; NaN is missing
    step: int  # seconds
    unit: str | None  # of power
    notes: tuple[str, ...]
    known: tuple[str, ...] = ()  # the columns that are known ahead, as the user named them
    archive: Archive | None = None  # the weather file's runs; the table has the last that they said in time

    def notes_assuming(self, unit: str) -> tuple[str, ...]:
        """Add a note that the load is taken to be in `unit`, unless the file or a flag names one."""
        assumed = f"no unit is named, so the load is taken as {unit} (if not, use --unit); for energy, give --unit kWh"
        return self.notes if self.unit else (*self.notes, assumed)

    def summary(self) -> dict[str, object]:
        load, weather = self.table["load"], self.table.filter(WEATHER_NAMES)
        return {
            "first": f"{load.index[0]:{ISO_FORMAT}}",
            "last": f"{load.index[-1]:{ISO_FORMAT}}",
            "step_minutes": self.step // 60,
            "unit": self.unit,
            "count": int(load.count()),
            "missing": int(load.isna().sum()),
            "mean": float(load.mean()),
            "peak": float(load.max()),
            "peak_time": f"{load.idxmax():{ISO_FORMAT}}",
            "weather": list(weather),
            "weather_values": [
                {"name": name, "unit": next(iter(WEATHER_UNITS[name])), **weather[name].agg(FIGURES).round(1).to_dict()}
                for name in weather.columns[weather.count() > 0]
            ],
            "known": list(self.known),
            "notes": list(self.notes_assuming(DEFAULT_UNIT)),
        }


def read_history(
    paths: str | Path | Sequence[str | Path], options: ReadOptions = DEFAULTS, trained: TrainedLoad | None = None
) -> Reading:
    """Read one site's load from one file or several, with the weather in them or in `options.weather`.

    For a site that is `trained`, a name in `options.known` that no file has is noted, not refused.
    """
    files = [Path(path) for path in ([paths] if isinstance(paths, str | Path) else paths)]
    if not files:
        raise DataError("no load file was given")
    name = str(files[0]) if len(files) == 1 else f"{files[0]} to {files[-1]}"
    return history_of(name, [partial(read_cells, file, options) for file in files], options, trained)


def regular_table(
    frame: pd.DataFrame | pd.Series, options: ReadOptions = DEFAULTS, trained: TrainedLoad | None = None
) -> Reading:
    """Read a DataFrame as a file is read; its time is the index or a column. A Series of any name is the load."""
    if isinstance(frame, pd.Series):
        column = frame.name if isinstance(frame.name, str) and frame.name.strip() else "load"
        sign = re.sub("[^-+].*", "", options.column or "")
        frame, options = frame.to_frame(column), replace(options, column=sign + column)
    return history_of("the table", [partial(frame_cells, frame)], options, trained)


def history_of(
    name: str, tables: Sequence[Callable[[], Cells]], options: ReadOptions, trained: TrainedLoad | None
) -> Reading:
    weather_notes: list[str] = []
    weather_table = None if options.weather is None else weather_file(options.weather, options, weather_notes)
    runs = weather_table.runs if weather_table else None
    if weather_table and weather_table.weather:  # it replaces the load file's; a file of prices alone does not
        # Before an archive begins, the load file serves for the quantities that the archive has.
        left_out = (quantity for quantity in WEATHER_NAMES if not (runs and quantity in runs.columns))
        options = replace(options, weather_columns=",".join(f"{quantity}=" for quantity in left_out))
    contents = contents_of(tables, options)
    parts = [part for one in contents for part in one.parts]
    inputs = [found for one in contents for found in one.inputs]
    notes = notes_by_file([(Path(one.parts[0].file).name, one.notes) for one in contents])
    parts = joined_parts(name, parts, notes)
    slots, step, values, unit, terms = added_up(name, parts, options, notes)
    unit = unit or implied_unit(name, parts, trained, notes)
    lowest = trained.lowest / load_factor(unit or trained.unit, trained.unit) if trained else 0
    check_load(name, parts, values, terms, slots, step, lowest)
    known_unit = load_unit(unit or (trained.unit if trained else DEFAULT_UNIT))
    if parts[0].term.function == "max" and known_unit and known_unit.base != "A":
        notes.append("the load is the highest of several powers: if they are phases, give limits and ratings per phase")
    weather = weather_on_slots(joined_weather([found.weather for found in inputs]), slots, step)
    archive = runs.on_slots(step, int(slots[0]) % step) if runs else None
    if weather_table:
        filed = weather_on_slots(weather_table.weather, slots, step)
        own = filed or known_in_slots([weather_table.known], options.known_names, slots, step)
        own = archive.laid_over(own, slots.astype(np.int64)) if archive else own
        covered = share_covered(weather_table.name, [*own.values()], slots, needed=not (archive and weather))
        notes += [f"{Path(weather_table.name).name}: {note}" for note in (*weather_notes, covered)]
        weather |= {name: np.where(np.isnan(each), weather.get(name, np.nan), each) for name, each in filed.items()}
        inputs.append(weather_table)
    known = known_in_slots([found.known for found in inputs], options.known_names, slots, step)
    if archive:
        laid = archive.laid_over(weather | known, slots.astype(np.int64))
        weather = {name: laid[name] for name in WEATHER_NAMES if name in laid}
        known = {name: laid[name] for name in options.known_names if name in laid}
    check_known(name, known, inputs, options, not trained, notes)
    if options.dispatch is not None:
        values = values + dispatch_in_slots(options, unit or DEFAULT_UNIT, slots, step, notes)
    notes += faults_in(values, slots, step)
    table = grid.table_of({"load": values} | weather | known, slots, step)
    return Reading(table, step, unit, tuple(dict.fromkeys(notes)), tuple(known), archive)


def share_covered(name: str, columns: Sequence[Floats], slots: Floats, needed: bool) -> str:
    covered = np.mean(np.any([np.isfinite(column) for column in columns], axis=0))
    if needed and not covered:
        raise DataError(f"{name}: no weather from {moment(slots[0])} to {moment(slots[-1])}, the time of the load")
    return f"it covers {covered:.0%} of the history"


def check_known(
    file: str, known: dict[str, Floats], tables: list[InputTable], options: ReadOptions, needed: bool, notes: list[str]
) -> None:
    """Note the gaps in each known input. One that is `needed` must have some value."""
    for name in options.known_names:
        missing = float(np.isnan(known[name]).mean()) if name in known else 1
        if missing == 1 and needed:
            columns = dict.fromkeys(column for table in tables for column in table.columns)
            if key_of(name) in (label_of(column).key for column in columns):
                raise DataError(
                    f"{file}: {quoted(name)} has no values at the time of the load: leave it out of --known"
                )
            raise DataError(f"{file}: no column {quoted(name)}: give --known some of {listed(columns)}")
        if missing:
            notes.append(f"{quoted(name)} is missing in {percent(missing)} of the slots: an empty cell is not 0")


def notes_by_file(by_file: Sequence[tuple[str, list[str]]]) -> list[str]:
    """Give a note once if it holds for every file, and else under its file's name."""
    common = [note for note in by_file[0][1] if all(note in notes for _, notes in by_file)]
    return common + [f"{file}: {note}" for file, notes in by_file for note in notes if note not in common]
