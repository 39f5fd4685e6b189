"""Unfold a table whose columns are times into one with a row for each interval."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from feedercast.edge.errors import DataError
from feedercast.edge.spelling.dates import DATE, clock_seconds
from feedercast.edge.spelling.numbers import NUMBER
from feedercast.tools.reading.columns.cells import TEXT, Cells, is_text, with_units_in_names
from feedercast.tools.reading.columns.header import SAMPLE_ROWS, TextRows, distinct
from feedercast.tools.reading.columns.labels import label_of
from feedercast.tools.wording.notes import listed

FEWEST_PERIODS = 23
MAX_TRANSPOSED = 10_000_000  # cells
CLOCK_NAME = re.compile(r"\D*(\d{1,2}:\d\d.*)")
NUMBER_NAME = re.compile(r"(?i)(h|he|hh|hr|hour|hour ?ending|p|sp|period|interval|q|qh|t|v|kwh?|)[ _]?([0-9]{1,3})h?")


def unfolded(cells: Cells, notes: list[str]) -> Cells:
    """Unfold a table that has a row a day. Any other is left as it is."""
    names = list(cells.table.columns)
    clocks = {name: found[1] for name in names if (found := CLOCK_NAME.fullmatch(name))}
    numbers = {name: found[2] for name in names if (found := NUMBER_NAME.fullmatch(re.sub(r" *[(\[].*", "", name)))}
    periods, label = (clocks, "time of day") if len(clocks) > len(numbers) else (numbers, "period")
    if len(periods) < FEWEST_PERIODS or has_clock_times(cells, [name for name in names if name not in periods]):
        return cells
    if periods is clocks:
        periods = in_order_of_day(clocks)
    _, unit, _, factor = label_of(next(iter(periods)))
    unit = unit if factor == 1 else f"x{factor:.10g} {unit}"
    notes.append(f"one row a day, with {len(periods)} columns such as {listed(list(periods)[:2])}")
    table = cells.table.drop(columns=list(periods)).iloc[np.repeat(np.arange(len(cells.table)), len(periods))]
    table[label] = np.tile(list(periods.values()), len(cells.table))
    table[f"load ({unit})" if unit else "load"] = cells.table[list(periods)].to_numpy().ravel()
    texts = [column for column in table.columns if is_text(table[column])]
    return replace(cells, table=table.astype(dict.fromkeys(texts, TEXT)))


def row_of_stamps(sample: TextRows) -> int | None:
    """Find the row that heads its columns with dates, if the rows below have numbers there."""
    for number, row in enumerate(sample[:20]):
        if len(row) > 3 and len(dated := [place for place, cell in enumerate(row[:40]) if DATE.search(cell)]) > 2:
            below = [other[place] for other in sample[number + 1 :] for place in dated if other[place : place + 1]]
            filled = list(filter(None, below))
            is_header = 2 * sum(bool(NUMBER.match(cell)) and not DATE.search(cell) for cell in filled) > len(filled)
            return number if is_header and not any(map(DATE.search, filled)) else None
    return None


def transposed(blank: Cells, every: Iterable[Sequence[str]]) -> Cells:
    """Unfold a table with a column for each stamp or day, and a row for each series or time of day."""
    rows = list(every)
    start = row_of_stamps(rows[:SAMPLE_ROWS]) or 0
    header, body = rows[start], {line: row for line, row in enumerate(rows, 1) if line > start + 1 and any(row)}
    dated = [place for place, cell in enumerate(header) if DATE.search(cell)]
    if len(dated) * len(body) > MAX_TRANSPOSED:
        raise DataError(f"{blank.name}: {len(body):,} rows of {len(dated):,} times: export fewer series at a time")
    names = distinct([*(header[place] or f"column {place + 1}" for place in range(dated[0])), "date", "load"])

    def column(place: int) -> list[str]:
        return [row[place] if place < len(row) else "" for row in body.values()]

    columns = [column(place) * len(dated) for place in range(dated[0])]
    columns.append([header[place] for place in dated for _ in body])
    columns.append([cell for place in dated for cell in column(place)])
    table = pd.DataFrame(dict(zip(names, columns, strict=True)), list(body) * len(dated), dtype=TEXT)
    title = tuple(",".join(filter(None, row)) for row in rows[:start] if any(row))
    return replace(
        blank, table=with_units_in_names(table), form=f"{blank.form}, with a column for each time", title=title
    )


def has_clock_times(cells: Cells, columns: list[str]) -> bool:
    """With a time of day in its rows, a table's numbered columns are meters, not hours."""
    return any(clock_seconds(str(cell)) > 0 for name in columns for cell in cells.table[name].iloc[:9])


def in_order_of_day(clocks: dict[str, str]) -> dict[str, str]:
    """Midnight after 23:30 is the end of the row's day."""
    names = list(clocks)
    if np.sum(np.sign(np.diff([clock_seconds(clock) for clock in clocks.values()]))) < 0:
        names.reverse()
    ordered = {name: clocks[name] for name in names}
    if clock_seconds(ordered[names[-1]]) == 0:
        ordered[names[-1]] = "24:00"
    return ordered
