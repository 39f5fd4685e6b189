"""Read a table that has a row for each year."""

import re
from dataclasses import replace

import pandas as pd

from feedercast.edge.errors import DataError
from feedercast.tools.reading.columns.cells import Cells
from feedercast.tools.reading.columns.numbers import holds_numbers, numbers_in
from feedercast.tools.reading.load.selection import is_row_number, rows_of_site
from feedercast.tools.reading.options import ReadOptions
from feedercast.tools.wording.notes import listed, quoted

LONGEST = 5000  # rows; a longer file is a history
MOST_STAMPS_A_YEAR = 12  # months are refused here, by line; days and slots make a history
YEAR = r"(?:19|20)\d\d"
# 2019, 2019.0, 2019*, FY2019; 2019/20, which is named by its first year; a date that begins or ends with its year.
SPELLINGS = re.compile(
    rf"(?:[FC]Y ?)?({YEAR})(?:[.,]0+|\*|年|[-/–.]\d.*)?|(?:\d\d?|[^\W\d_]+)[-/. ]+\w+[-/., ]+({YEAR})(?:[ T].*)?"
)


def year_column(cells: Cells, options: ReadOptions) -> str | None:
    """Find the column of years, or return None if the file is finer than yearly."""
    if len(cells.table) > LONGEST:
        return None
    names = [cells.column(options.time_column, "--time-column")] if options.time_column else list(cells.table.columns)
    # Loads near 2000 look like years, so a column that is named as one goes first.
    for name in sorted(names, key=lambda name: "year" not in name.lower()):
        years = years_in(cells.table[name]).dropna()
        if 2 * len(years) >= len(cells.table):
            return name if cells.table[name].groupby(years).nunique().max() <= MOST_STAMPS_A_YEAR else None
    return None


def years_in(column: pd.Series) -> pd.Series:
    found = [SPELLINGS.fullmatch(str(cell)) for cell in column]
    return pd.Series([int(match[1] or match[2]) if match else None for match in found], column.index, dtype="Int64")


def yearly_table(cells: Cells, years: str, options: ReadOptions, notes: list[str]) -> "pd.Series[float]":
    """Return the values by rising year. Note rows without a year, such as a total, and years without a value."""
    found = years_in(cells.table[years])
    notes += [f"line {line} has no year, but {quoted(cell)}" for line, cell in cells.table[years][found.isna()].items()]
    cells, found = replace(cells, table=cells.table[found.notna()]), found.dropna()
    chosen = rows_of_site(cells, found.to_numpy(float), [years], options.select)
    cells = replace(cells, table=cells.table[chosen])
    column = value_column(cells, years, options)
    rows = pd.DataFrame({"year": found[chosen], "value": numbers_in(cells, column, options, notes)})
    rows = rows.dropna().drop_duplicates().astype({"year": int})
    if not (again := rows[rows["year"].duplicated()]).empty:
        raise DataError(
            f"{cells.name}: line {again.index[0]} gives {again['year'].iloc[0]} a second value: keep one row a year"
        )
    values = rows.set_index("year")["value"].sort_index().rename(column)
    if len(values) and (absent := sorted(set(range(values.index[0], values.index[-1])) - set(values.index))):
        notes.append(f"no value for {', '.join(map(str, absent))}")
    return values


def value_column(cells: Cells, years: str, options: ReadOptions) -> str:
    if options.column:
        return cells.column(options.column, "--column")
    numeric = [name for name in cells.table.columns if name != years and holds_numbers(cells, name)]
    numeric = [name for name in numeric if not is_row_number(cells, name)]
    if not numeric:
        raise DataError(f"{cells.name}: no column of numbers beside the years: add one, without units in its cells")
    if len(numeric) > 1:
        raise DataError(f"{cells.name}: several columns hold numbers: give --column one of {listed(numeric)}")
    return numeric[0]
