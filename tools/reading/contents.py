"""Read what one table holds of a site: the terms of its load, its weather and its known columns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from feedercast.edge.slots import Floats
from feedercast.tools.reading.columns.cells import CHANNEL, Cells
from feedercast.tools.reading.columns.load_unit import stated_unit, unit_of
from feedercast.tools.reading.columns.numbers import holds_numbers
from feedercast.tools.reading.columns.proposals import MOST_PROPOSED, meter_terms
from feedercast.tools.reading.columns.sums import SumTerm, written_sum
from feedercast.tools.reading.inputs.known import known_columns
from feedercast.tools.reading.inputs.table import InputTable, inputs_in
from feedercast.tools.reading.load.bad_values import load_in
from feedercast.tools.reading.load.selection import SeriesRows, load_columns, series_chosen
from feedercast.tools.reading.load.series import Samples, load_of, with_kinds
from feedercast.tools.reading.load.total import LoadPart
from feedercast.tools.reading.options import ReadOptions
from feedercast.tools.reading.time.rows import Rows, rows_in, utc_times
from feedercast.tools.reading.time.steps import snapped
from feedercast.tools.wording.notes import quoted


@dataclass(frozen=True)
class TableContents:
    parts: list[LoadPart]
    inputs: list[InputTable]  # of each series
    time_columns: tuple[str, ...]
    notes: list[str]


def chosen_in(rows: Rows, options: ReadOptions, is_only_file: bool) -> tuple[list[SeriesRows], list[SumTerm]]:
    """Choose the series and the columns that the load is the sum of."""
    cells, select, column = rows.cells, options.select, options.column
    if cells.channels and column and cells.find(column) is None:  # people think of a meter's channels as columns
        select, column = ",".join(filter(None, [select, f"{CHANNEL}={column}"])), None
    choices = series_chosen(cells, rows.stamps.wall, (), select, is_only_file)
    used = known_columns(cells, options).values()
    taken = rows.only(np.any([choice.rows for choice in choices], axis=0))
    return choices, load_columns(taken.cells, used, column, is_only_file)


def contents_of(tables: Sequence[Callable[[], Cells]], options: ReadOptions) -> list[TableContents]:
    """Each table is fetched when its turn comes, so that only one is in memory."""
    contents = [content_in(fetch, options, len(tables) == 1) for fetch in tables]
    # A file of whole days shows that its stamps are ends. So are those of a part of a month that is exported alike.
    by_ends = {one.time_columns for one in contents if one.parts[0].load.marks == "end"}
    return [
        content_in(fetch, replace(options, stamps="end"), is_only_file=False)
        if one.time_columns in by_ends and one.parts[0].load.step and not one.parts[0].load.marks
        else one
        for fetch, one in zip(tables, contents, strict=True)
    ]


def content_in(fetch: Callable[[], Cells], options: ReadOptions, is_only_file: bool) -> TableContents:
    """Where there are several files, the others may hold some of the terms."""
    notes: list[str] = []
    rows = rows_in(fetch(), options, notes)
    choices, columns = chosen_in(rows, options, is_only_file)
    note_partial_load(rows, choices, columns, notes)
    series = [rows.only(choice.rows) for choice in choices]
    is_apparent = any(term.function == "apparent" for term in (*choices[0].terms, *columns))
    read = [samples_in(own, columns, options, notes, is_apparent) for own in series]
    samples = iter(with_kinds([found for _, own in read for found in own], options))
    whole = series[0] if len(series) == 1 else rows.only(np.any([choice.rows for choice in choices], axis=0))
    parts, inputs = [], []
    for choice, own, (times, _) in zip(choices, series, read, strict=True):
        for column in columns:
            terms = (*choice.terms, column) if column.text else choice.terms
            load = load_of(next(samples), whole, options, notes)
            if revised := own.cells.revised:
                load = replace(load, revised=np.interp(load.times, times, own.cells.table.index.map(revised)))
            parts.append(LoadPart(terms, column, rows.cells.name, load))
        stamps = snapped(times, load.step) if load.step else times
        used = [column.name for column in columns]
        inputs.append(inputs_in(own, stamps, used, options, notes, load.shift, load.shift))
    return TableContents(parts, inputs, rows.stamps.columns, notes)


def samples_in(
    rows: Rows, columns: list[SumTerm], options: ReadOptions, notes: list[str], is_apparent: bool
) -> tuple[Floats, list[Samples]]:
    """Give each row's time in UTC, and each column's values, for one series."""
    cells = rows.cells
    values = [load_in(cells, column.name, options, notes) for column in columns]
    times = utc_times(rows, np.any([np.isfinite(own) for own in values], axis=0), options, notes)
    written = [stated_unit(cells, column.name) for column in columns]
    samples, kind = [], cells.kinds.get(cells.table.index[0], "")
    for column, own, found in zip(columns, values, written, strict=True):
        # A term without a unit has that of the others.
        found = found or next((other._replace(factor=1) for other in written if other), None)
        unit, factor = unit_of(cells, column.name, found, options, notes, is_apparent)
        scaled = own if np.all(factor == 1) else own * factor  # a long column is not copied for nothing
        samples.append(Samples(cells.name, column.name, times, scaled, unit, kind))
    return times, samples


def note_partial_load(rows: Rows, choices: list[SeriesRows], columns: list[SumTerm], notes: list[str]) -> None:
    """One tariff's register has no load while another runs, and import has none while the site exports."""
    cells = rows.cells
    if len(choices) > 1 or len(columns) > 1 or len(cells.table.columns) > 4 * MOST_PROPOSED:
        return

    def note(name: str, names: list[str], flag: str, start: str = "") -> None:
        terms = meter_terms(names)
        if name in (term.name for term in terms):
            notes.append(f"{quoted(name)} is likely only a part of the load: use {flag} {start + written_sum(terms)!r}")

    if meter_terms(names := list(cells.table.columns)):
        note(columns[0].name, [name for name in names if holds_numbers(cells, name)], "--column")
    row = int(np.argmax(choices[0].rows))
    for term, column in product(choices[0].terms, names):
        if cells.table[column].iat[row] == term.name:
            note(term.name, list(cells.table[column].unique()[: 4 * MOST_PROPOSED]), "--select", f"{column}=")
