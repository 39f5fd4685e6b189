"""Read the columns that are known ahead, such as a price. A value holds for its interval and is never interpolated."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from feedercast.edge.errors import ConfigError, DataError
from feedercast.edge.slots import JITTER, Floats, Spans, in_order, usual_spacing
from feedercast.edge.spelling.words import is_angle
from feedercast.kernels.codes import HOUR
from feedercast.tools.reading.columns.cells import Cells, is_text
from feedercast.tools.reading.columns.labels import weather_named
from feedercast.tools.reading.columns.numbers import holds_numbers, numbers_in, sample_of
from feedercast.tools.reading.load.grid import spans_in_slots
from feedercast.tools.reading.load.selection import is_identifier, is_row_number
from feedercast.tools.reading.options import ReadOptions
from feedercast.tools.reading.time.timeline import holds_dates
from feedercast.tools.wording.notes import listed, quoted

SWITCHES = dict.fromkeys(("true", "on", "yes", "wahr", "waar", "vrai", "ja"), "1")
SWITCHES |= dict.fromkeys(("false", "off", "no", "falsch", "onwaar", "faux", "nein", "nee"), "0")
# As a spreadsheet formats money and shares. Cents are left: beside euros they would be another unit.
SIGN = "[ \u00a0\u202f]*([$€£¥₹%°]|eur|gbp|usd|chf)(/[km]wh)?[ \u00a0\u202f]*"
MOST_EXAMINED = 40  # unused columns; an export of a thousand meters needs no note on each

Known = dict[str, Spans]  # by name


def known_columns(cells: Cells, options: ReadOptions) -> dict[str, str]:
    """Find the column for each name of `--known` that the table has."""
    columns: dict[str, str] = {}
    for name in options.known_names:
        if (column := cells.find(name)) in columns.values():
            raise ConfigError(f"{cells.name}: --known names the column {quoted(column)} twice: name it once")
        if column is not None:
            columns[name] = column
    return columns


def known_in(
    cells: Cells, stamps: Floats, used: Collection[str], options: ReadOptions, notes: list[str]
) -> dict[str, Floats]:
    """Give each known input row for row. NaN is missing."""
    known, columns = {}, known_columns(cells, options)
    if taken := [name for name in options.known_names if columns.get(name, name) in used]:
        raise ConfigError(f"{cells.name}: {quoted(taken[0])} holds the time or the load: leave it out of --known")
    for name, column in columns.items():
        numeric = as_plain_numbers(cells, column)
        if len(filled := sample_of(cells.table[column])) and not holds_numbers(numeric, column):
            raise DataError(
                f"{cells.name}: {quoted(column)} holds no numbers, but {quoted(filled.iloc[0])}: "
                "write numbers or on and off in it, or leave it out of --known"
            )
        values = numbers_in(numeric, column, options, notes)
        if (valid := np.isfinite(values) & np.isfinite(stamps)).any():
            known[name] = np.where(valid, values, np.nan)
            notes.append(f"{quoted(column)} is known ahead" + (", as an angle" if is_angle(name) else ""))
    return known


def as_plain_numbers(cells: Cells, column: str) -> Cells:
    """Write on and off as 1 and 0 in that column, and its numbers without a currency, % or °."""
    found = cells.table[column]
    if not is_text(found):
        return cells
    plain = found.str.lower().replace(SWITCHES).str.replace(SIGN, "", regex=True)
    return replace(cells, table=cells.table.assign(**{column: plain}))


def known_spans(stamps: Floats, values: Floats, shift: float) -> Spans:
    """At a steady pace a value holds for one step, and a hole stays missing. In a list of changes, until the next.

    `shift` is the seconds from a stamp back to the start of its row's interval.
    """
    row_spacing, valid = usual_spacing(stamps, HOUR), ~np.isnan(values)
    stamps, values = in_order(stamps[valid], values[valid])
    spacing, gaps = usual_spacing(stamps, row_spacing), np.diff(stamps, append=np.inf)
    near = gaps < JITTER * spacing
    steady = spacing <= row_spacing <= HOUR or np.mean(near & (gaps > spacing / JITTER)) > 2 / 3
    lengths = np.where(near if steady else np.isfinite(gaps), gaps, spacing)
    # Among rows stamped by their ends, an hour's price stands at the hour's end, or in its first row.
    begin = stamps - (spacing if shift and steady and not np.any(stamps % min(spacing, HOUR)) else shift)
    return begin, begin + lengths, values


def with_stated_ends(spans: Spans, times: Floats, lengths: Floats) -> Spans:
    """End each value after the length that the row of its time states, but no later than the next row."""
    begin, end, values = spans
    stated, following = begin + lengths[np.searchsorted(times, begin)], np.append(begin[1:], np.inf)
    return begin, np.where(stated > begin, np.minimum(stated, following), end), values


def known_in_slots(parts: Sequence[Known], names: Sequence[str], slots: Floats, step: int) -> dict[str, Floats]:
    """Join each input from all files that have it. Where they overlap, the later in the list counts."""
    columns: dict[str, Floats] = {}
    for name in names:
        for part in (part for part in parts if name in part):
            values = spans_in_slots(part[name], slots, step, is_angle(name))
            columns[name] = np.where(np.isnan(values), columns.get(name, np.nan), values)
    return columns


def note_unused(cells: Cells, used: Collection[str], notes: list[str]) -> None:
    """Name the columns of numbers that nothing was made of."""
    others = [column for column in cells.table.columns if column not in used and not weather_named(column)]
    unused = []
    for column in others[:MOST_EXAMINED]:
        sample = as_plain_numbers(replace(cells, table=sample_of(cells.table[column]).to_frame()), column)
        if holds_numbers(sample, column) and not any(
            is_kind(cells, column) for is_kind in (is_identifier, is_row_number, holds_dates)
        ):
            unused.append(column)
    if unused:
        notes.append(f"not used: {listed(unused + others[MOST_EXAMINED:])} (for what is known ahead, use --known)")
