"""Read dispatched amounts from rows of `from,to,amount`, a series, or a column beside the load."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from feedercast.edge.config.moments import moment_in
from feedercast.edge.errors import ConfigError, DataError
from feedercast.edge.slots import Floats, Spans, usual_spacing
from feedercast.edge.spans import NO_SPANS, amounts_in_slots, flattened, implied_ends
from feedercast.edge.spelling.dates import iso_times
from feedercast.edge.spelling.words import end_named
from feedercast.edge.tables import Table
from feedercast.edge.units import load_factor
from feedercast.kernels.codes import HOUR
from feedercast.tools.reading.columns.cells import Cells, frame_cells
from feedercast.tools.reading.columns.labels import label_of
from feedercast.tools.reading.columns.load_unit import stated_unit
from feedercast.tools.reading.columns.numbers import holds_numbers, is_filled, numbers_in
from feedercast.tools.reading.formats.detect import read_cells
from feedercast.tools.reading.inputs.events import UntrainedSite
from feedercast.tools.reading.options import ReadOptions
from feedercast.tools.reading.time.rows import rows_in, stamps_mark, utc_times
from feedercast.tools.reading.time.timeline import declared_offset, holds_dates
from feedercast.tools.reading.vocabulary import DISPATCH_NAMES, SUBSTATION_NAME
from feedercast.tools.wording.notes import listed, quoted


def dispatch_in_slots(options: ReadOptions, unit: str, slots: Floats, step: int, notes: list[str]) -> Floats:
    amounts = amounts_in_slots(read_dispatch(options, unit, step, notes), slots, step)
    lowered, raised = (f"{np.maximum(sign * amounts, 0).sum() * step / HOUR:.4g} {unit}h" for sign in (1, -1))
    notes.append(f"the dispatch lowered the readings by {lowered} and raised them by {raised}: that is undone")
    return amounts


def read_dispatch(options: ReadOptions, unit: str, step: int, notes: list[str]) -> Spans:
    """Give flat spans in `unit`, which is also that of a column that names none. Rows that overlap add up."""
    own = replace(options, column=None, time_column=None, select=None, sheet=None, kind=None, unit=None, step=None)
    source = options.dispatch
    if isinstance(source, pd.DataFrame | pd.Series):
        table = source.to_frame(source.name or "dispatch") if isinstance(source, pd.Series) else source
        cells = frame_cells(table, "the dispatch")
    elif lists_nothing(Path(str(source))):
        return NO_SPANS
    else:
        cells = read_cells(Path(str(source)), own)
    for column in cells.table.columns:
        if SUBSTATION_NAME.fullmatch(label_of(column).key) and cells.table[column].nunique() > 1:
            raise DataError(f"{cells.name}: {quoted(column)} names several sites: give each a file of its own")
    ends = {end: [name for name in cells.table.columns if end_named(name) == end][:2] for end in ("start", "end")}
    if all(ends.values()):
        column = amount_column(cells, [*ends["start"], *ends["end"]])
        starts, stops = stated_spans(cells, ends["start"], ends["end"], own)
        amounts, is_energy = amounts_in(cells, column, own, unit)
    else:
        rows = rows_in(cells, own, [])
        if others := [name for name in rows.cells.table.columns if holds_dates(rows.cells, name)]:
            raise DataError(f"{cells.name}: {quoted(others[0])} holds times too: name the columns from,to,amount")
        cells, column = rows.cells, amount_column(rows.cells, [])
        starts = utc_times(rows, np.ones(len(cells.table), dtype=bool), own, [])
        order = np.argsort(starts, kind="stable")[: np.count_nonzero(~np.isnan(starts))]
        amounts, is_energy = amounts_in(cells, column, own, unit)
        starts, amounts = starts[order], amounts[order]
        if stamps_mark(rows, own) == "end":
            starts = starts - (spacing if (spacing := usual_spacing(starts, step)) <= HOUR else step)
        stops = implied_ends(starts, amounts, step, None, sparse=True)
        longest = (stops - starts)[amounts != 0].max(initial=0) / 60
        notes.append(f"the dispatch states no ends, so a row is taken to last up to {longest:.0f} minutes")
    power = amounts * HOUR / np.maximum(stops - starts, 1) if is_energy else amounts
    return flattened((starts, stops, power), adding=True)


def lists_nothing(path: Path) -> bool:
    """A site that has not been dispatched yet has a header alone."""
    return path.is_file() and 2 < path.stat().st_size < 200 and not re.search(rb"\d\0?\d", path.read_bytes())


def amount_column(cells: Cells, used: list[str]) -> str:
    numbers = [name for name in cells.table.columns if name not in used and holds_numbers(cells, name)]
    named = [[name for name in numbers if pattern.fullmatch(label_of(name).key)] for pattern in DISPATCH_NAMES]
    found = next(filter(None, named), numbers)
    if len(found) != 1:
        raise DataError(f"{cells.name}: among {listed(cells.table.columns)}, name one column of numbers `dispatch`")
    if label_of(found[0]).key == "load":
        raise DataError(f"{cells.name}: it holds the load, and no dispatch: add a column named `dispatch`")
    return found[0]


def stated_spans(cells: Cells, starts: list[str], ends: list[str], options: ReadOptions) -> tuple[Floats, Floats]:
    """Read each row's start and end as an event's are read. Each may be a date and a clock time."""
    text = cells.table.astype("string").fillna("")
    firsts, lasts = (text[columns].agg(" ".join, axis=1).str.strip() for columns in (starts, ends))
    if (lasts == "").any():
        raise DataError(f"{cells.name}: line {(lasts == '').idxmax()} has no end: write from,to,amount")
    offset = declared_offset(cells, [*starts, *ends], options)
    zone = (options.file_timezone or options.timezone) if np.isnan(offset) else "UTC"
    rows = list(zip((f"{cells.name}: line {line}" for line in text.index), firsts, lasts, strict=True))
    times = iso_times({time: where for where, *span in rows for time in span}, zone, options.date_order)
    site = UntrainedSite(zone, "", cells.name)
    tables = (Table({"from": times[first], "to": times[last]}, where) for where, first, last in rows)
    spans = [[site.seconds_at(moment_in(table, key)) for key in table.data] for table in tables]
    first, last = np.round((np.array(spans, float).T - np.nan_to_num(offset)) / 60) * 60
    if (last <= first).any():
        raise DataError(f"{rows[np.argmax(last <= first)][0]} must end after it starts")
    return first, last


def amounts_in(cells: Cells, column: str, options: ReadOptions, unit: str) -> tuple[Floats, bool]:
    """Give the amounts in `unit`, and tell whether they are energy. An empty cell is no dispatch."""
    amounts = numbers_in(cells, column, options)
    if (unread := ~np.isfinite(amounts) & is_filled(cells.table[column]).to_numpy(dtype=bool)).any():
        line = cells.table.index[unread][0]
        raise DataError(f"{cells.name}: the dispatch {quoted(cells.table[column][line])} in line {line} is no number")
    written = stated_unit(cells, column)
    try:
        factor = load_factor(written.unit.name, unit) * written.factor if written else 1.0
    except ConfigError as error:
        raise DataError(f"{cells.name}: {error}: give the dispatch in {unit}") from None
    return np.nan_to_num(amounts * factor), bool(written and written.unit.is_energy)
