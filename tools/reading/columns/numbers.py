"""Read a column's numbers. What is not a number is missing: never 0 or 1."""

from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import compute

from feedercast.edge.errors import DataError
from feedercast.edge.slots import Floats
from feedercast.edge.spelling.numbers import NEGATIVE, WITH_COMMA, WITH_POINT, in_ascii
from feedercast.tools.reading.columns.cells import BLOCK_ROWS, Cells, blocks_of, is_text
from feedercast.tools.reading.options import DEFAULTS, ReadOptions
from feedercast.tools.wording.notes import counted, quoted


def numbers_in(cells: Cells, column: str, options: ReadOptions = DEFAULTS, notes: list[str] | None = None) -> Floats:
    """Give NaN where a cell holds no number, and add to the notes what was assumed or left out."""
    notes = [] if notes is None else notes
    found = cells.table[column]
    if found.dtype.kind in "iuf":
        values = found.to_numpy(dtype=float, na_value=np.nan)
        invalid = np.isinf(values)
    else:
        values = parsed_numbers(cells, column, options.decimal, notes)
        invalid = ~np.isfinite(values) & (found != "").to_numpy(dtype=bool)
    if not invalid.any():
        return values
    first = found[invalid]
    notes.append(
        f"{quoted(column)} has no number in {counted(len(first), 'cell')}, such as {quoted(first.iloc[0])} "
        f"in line {first.index[0]}: taken as missing"
    )
    return np.where(invalid, np.nan, values)


def holds_numbers(cells: Cells, column: str) -> bool:
    """A fair share of numbers is enough, since a meter may be "unavailable" most of the time."""
    found = cells.table[column]
    if not is_text(found):
        return found.dtype.kind != "M" and bool(found.notna().any())
    sample = normalized(sample_of(found))
    return bool(len(sample)) and bool(sample.str.fullmatch(f"({WITH_POINT}|{WITH_COMMA})").mean() > 0.2)


def sample_of(column: pd.Series, count: int = 200) -> pd.Series:
    """Take some filled cells from all along a column."""
    sample = evenly_spaced(column, count)
    return sample if is_filled(sample).all() else evenly_spaced(column[is_filled(column)], count)


def evenly_spaced(column: pd.Series, count: int) -> pd.Series:
    places = np.linspace(0, len(column) - 1, min(count, len(column)), dtype=int)
    if len(column) <= BLOCK_ROWS:
        return column.iloc[places]
    # To take rows from a column in many pieces, Arrow would first copy it into one.
    return pd.Series([column.iat[place] for place in places], column.index[places], column.dtype)


def is_filled(column: pd.Series) -> pd.Series:
    return column != "" if is_text(column) else column.notna()


def parsed_numbers(cells: Cells, column: str, decimal: str | None, notes: list[str]) -> Floats:
    text, values = cells.table[column], np.empty(len(cells.table))
    if decimal == "point" or (decimal is None and cells.separator == ","):
        with suppress(pa.ArrowInvalid):
            for rows, block in blocks_of(text):
                values[rows] = as_floats(block.mask(block == ""))
            return values
    votes, if_comma = 0, []  # the cells such as 1,234, and their values if the decimal mark is a comma
    for rows, block in blocks_of(text):
        block = normalized(block)
        point, comma = spellings(block)
        swapped = block.str.replace(".", "", regex=False).str.replace(",", ".", regex=False)
        values[rows] = as_floats(ungrouped(block.where(point, swapped)).where(point | comma))
        votes += votes_for_point(point, comma)
        if (doubtful := (point & comma & block.str.contains("[.,]")).to_numpy(bool)).any():
            if_comma.append((rows.start + np.flatnonzero(doubtful), as_floats(ungrouped(swapped[doubtful]))))
    if if_comma:
        first = normalized(text.iloc[if_comma[0][0][0] :].iloc[:1])
        count = sum(len(places) for places, _ in if_comma)
        if (decimal or mark_of(votes) or decimal_mark(cells, text, first, count, notes)) == "comma":
            for places, others in if_comma:
                values[places] = others
    return values


def ungrouped(text: pd.Series) -> pd.Series:
    """Drop the marks between thousands."""
    return text.str.replace("[, ']", "", regex=True)


def as_floats(text: pd.Series) -> Floats:
    return np.asarray(compute.cast(pa.array(text), pa.float64()).to_numpy(zero_copy_only=False))


def normalized(text: pd.Series) -> pd.Series:
    if text.str.contains(r"[^\x00-\x7f]").any():
        text = text.map(in_ascii).astype(text.dtype)
    return text.str.replace(NEGATIVE, r"-\1\2", regex=True)


def spellings(text: pd.Series) -> tuple[pd.Series, pd.Series]:
    """Tell which cells are numbers if the decimal mark is a point, and which if it is a comma."""
    return text.str.fullmatch(WITH_POINT), text.str.fullmatch(WITH_COMMA)


def decimal_mark(cells: Cells, text: pd.Series, doubtful: pd.Series, count: int, notes: list[str]) -> str:
    """Settle numbers such as 1,234, where their column shows no mark, by the other columns or by the separator."""
    mark, has_comma = None, "," in doubtful.iloc[0]
    if count > 20 and text.str.fullmatch(r"-?\d{3}").any():
        mark = "point" if has_comma else "comma"  # 998 beside 1,002, and never 1,02
    if mark is None and cells.separator:  # a workbook's typed numbers say nothing about its text
        samples = pd.concat([sample_of(cells.table[name]).astype(text.dtype) for name in cells.table])
        mark = mark_of(votes_for_point(*spellings(normalized(samples))))
    if mark is None and has_comma and cells.separator == ",":
        notes.append(f"the comma in {doubtful.iloc[0]} marks thousands (if not, use --decimal comma)")
        return "point"
    if mark is None and (has_comma or cells.separator == ";"):
        raise DataError(
            f"{cells.name}: {quoted(doubtful.iloc[0])} in line {doubtful.index[0]} may have decimals or thousands: "
            "name the decimal mark with --decimal point or --decimal comma"
        )
    return mark or "point"


def votes_for_point(point: pd.Series, comma: pd.Series) -> int:
    return int((point & ~comma).sum()) - int((comma & ~point).sum())


def mark_of(votes: int) -> str | None:
    return None if votes == 0 else "point" if votes > 0 else "comma"
