"""Read the columns that are known ahead, such as a price. A value holds for its interval and is never interpolated."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from feedercast.edge.errors import ConfigError, DataError
from feedercast.edge.slots import JITTER, Floats, in_order, usual_spacing
from feedercast.edge.spans import held_in_slots
from feedercast.edge.units import is_angle
from feedercast.kernels.codes import HOUR
from feedercast.tools.reading.columns.cells import Cells
from feedercast.tools.reading.columns.labels import weather_named
from feedercast.tools.reading.columns.numbers import holds_numbers, numbers_in, sample_of
from feedercast.tools.reading.load.grid import blockwise
from feedercast.tools.reading.load.selection import is_identifier, is_row_number
from feedercast.tools.reading.options import ReadOptions
from feedercast.tools.reading.time.timeline import holds_dates
from feedercast.tools.wording.notes import listed, quoted

SWITCHES = dict.fromkeys(("true", "on", "yes", "wahr", "waar", "vrai", "ja"), "1")
SWITCHES |= dict.fromkeys(("false", "off", "no", "falsch", "onwaar", "faux", "nein", "nee"), "0")
# As a spreadsheet formats money and shares. Cents are left: beside euros they would be another unit.
SIGN = "[ \u00a0\u202f]*([$€£¥₹%°]|eur|gbp|usd|chf)(/[km]wh)?[ \u00a0\u202f]*"
MOST_EXAMINED = 40  # unused columns; an export of a thousand meters needs no note on each


@dataclass(frozen=True)
class KnownSpans:
    """Each value of one column holds from its begin to its end. They are in order of time."""

    begin: Floats
    end: Floats
    values: Floats

    def until(self, times: Floats, lengths: Floats) -> "KnownSpans":
        """End each value as its row states, but no later than the next row."""
        stated, following = self.begin + lengths[np.searchsorted(times, self.begin)], np.append(self.begin[1:], np.inf)
        return replace(self, end=np.where(stated > self.begin, np.minimum(stated, following), self.end))

    def in_slots(self, slots: Floats, step: int, as_angle: bool) -> Floats:
        def means(rows: slice, own: Floats) -> Floats:
            return held_in_slots((self.begin[rows], self.end[rows], self.values[rows]), own, step, as_angle=as_angle)

        return blockwise(self.begin, slots, means)


Known = dict[str, KnownSpans]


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
    for name in (name for name in options.known_names if columns.get(name, name) in used):
        raise ConfigError(f"{cells.name}: {quoted(name)} holds the time or the load: leave it out of --known")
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
    if found.dtype.kind in "iufM":
        return cells
    plain = found.str.lower().replace(SWITCHES).str.replace(SIGN, "", regex=True)
    return replace(cells, table=cells.table.assign(**{column: plain}))


def known_spans(stamps: Floats, values: Floats, shift: float) -> KnownSpans:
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
    return KnownSpans(begin, begin + lengths, values)


def known_in_slots(parts: Sequence[Known], names: Sequence[str], slots: Floats, step: int) -> dict[str, Floats]:
    """Join each input from all files that have it. Where they overlap, the later in the list counts."""
    columns: dict[str, Floats] = {}
    for name in names:
        for part in (part for part in parts if name in part):
            values = part[name].in_slots(slots, step, is_angle(name))
            columns[name] = np.where(np.isnan(values), columns.get(name, np.nan), values)
    return columns


def note_unused(cells: Cells, used: Collection[str], notes: list[str]) -> None:
    """Name the columns of numbers that nothing was made of."""
    others = [column for column in cells.table.columns if column not in used and not weather_named(column)]
    unused = [
        column
        for column in others[:MOST_EXAMINED]
        if holds_numbers(
            as_plain_numbers(replace(cells, table=sample_of(cells.table[column]).to_frame()), column), column
        )
        and not (is_identifier(cells, column) or is_row_number(cells, column) or holds_dates(cells, column))
    ]
    if unused:
        notes.append(f"not used: {listed(unused + others[MOST_EXAMINED:])} (for what is known ahead, use --known)")
