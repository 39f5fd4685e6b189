"""Cells hold a table's named columns before any meaning is given to them."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

import pandas as pd

from feedercast.edge.errors import DataError
from feedercast.edge.spelling.numbers import WITH_UNIT
from feedercast.edge.spelling.separators import PADDING
from feedercast.edge.spelling.words import BRACKETED, key_of
from feedercast.edge.units import load_unit
from feedercast.tools.reading.columns.header import distinct
from feedercast.tools.reading.columns.labels import is_unit, label_of
from feedercast.tools.reading.vocabulary import UNIT_NAME
from feedercast.tools.wording.notes import listed

TEXT = pd.StringDtype("pyarrow")
CHANNEL = "channel"
BLOCK_ROWS = 2**17  # long columns are worked through in blocks, so that no step holds several copies of one


@dataclass(frozen=True)
class Cells:
    """The table's index is the line number. Its columns are text, unless the source gives them types."""

    name: str
    table: pd.DataFrame
    form: str
    separator: str | None = None
    title: tuple[str, ...] = ()
    channels: Mapping[str, int] = field(default_factory=dict)  # where the format says it: each one's sign in the load
    kinds: Mapping[int, str] = field(default_factory=dict)  # by line, where the format says "energy" or a counter
    meter: str = ""  # where the format names it, and lets a later file correct an earlier
    revised: Mapping[int, float] = field(default_factory=dict)  # by line, where the format says when: YYYYMMDDhhmmss

    def find(self, wanted: str, loosely: bool = True) -> str | None:
        """Find the column that a user means, in any case and with any unit. `loosely` ignores punctuation too."""
        spellings: list[Callable[[str], str]] = [str, str.casefold]
        spellings += [key_of, without_brackets, lambda name: label_of(name).key] if loosely else [without_brackets]
        if loosely and self.form.startswith("JSON"):  # a path to the value
            spellings.append(lambda name: key_of(name.rpartition(".")[2]))
        for spelling in spellings:
            found = [name for name in self.table.columns if spelling(name) == spelling(wanted) != ""]
            if len(found) == 1:
                return found[0]
        return None

    def column(self, wanted: str, flag: str) -> str:
        if (found := self.find(wanted)) is None:
            raise self.no_column(wanted, flag)
        return found

    def no_column(self, wanted: str, flag: str) -> DataError:
        may_be_garbled = not wanted.isascii() and self.separator and not self.form.startswith("utf")
        cure = "; if those are garbled, add --encoding" if may_be_garbled else ""
        return DataError(f"{self.name}: no column {wanted!r}: give {flag} one of {listed(self.table.columns)}{cure}")


def without_brackets(name: str) -> str:
    return BRACKETED.sub("", name).strip().casefold()


def is_text(column: pd.Series) -> bool:
    """Tell whether the column holds text, and not the numbers or times of a DataFrame or a Parquet file."""
    return column.dtype.kind not in "iufM"


def blocks(count: int) -> list[slice]:
    return [slice(start, start + BLOCK_ROWS) for start in range(0, count, BLOCK_ROWS)]


def blocks_of(column: pd.Series) -> Iterator[tuple[slice, pd.Series]]:
    return ((rows, column.iloc[rows]) for rows in blocks(len(column)))


def frame_cells(frame: pd.DataFrame, name: str = "the table", form: str = "a DataFrame") -> Cells:
    if frame.empty:
        raise DataError(f"{name}: no rows of data")
    if isinstance(frame.index, pd.PeriodIndex):
        frame = frame.to_timestamp()
    if not pd.api.types.is_integer_dtype(frame.index) or frame.index.name:
        frame = frame.rename_axis(str(frame.index.name or "time")) if frame.index.nlevels == 1 else frame
        frame = frame.reset_index(allow_duplicates=True)
    frame = frame.set_axis(distinct([str(column) for column in frame.columns]), axis=1)
    frame = frame.set_axis(pd.RangeIndex(1, len(frame) + 1))
    for column in frame.columns:
        if is_text(frame[column]):
            frame[column] = frame[column].astype(TEXT).fillna("").str.strip(PADDING)
    return Cells(name, frame, form)


def with_units_in_names(table: pd.DataFrame) -> pd.DataFrame:
    """A column of "12.5 kW" becomes one of numbers called "... (kW)". Grafana mixes "950 W" and "1.2 kW"."""
    for name in table.columns:
        if UNIT_NAME.fullmatch(key_of(name)) or not any(map(WITH_UNIT.fullmatch, table[name].iloc[:5])):
            continue
        parts = table[name].str.extract(f"^{WITH_UNIT.pattern}$")
        units = sorted(filter(is_unit, parts[1].dropna().unique()), key=len)
        exponents = exponents_of(units)
        if exponents:
            numbers = parts[0] + parts[1].map(exponents).astype(TEXT)
            table = table.assign(**{name: numbers.fillna(table[name])})
            if label_of(name).unit != units[0]:
                table = table.rename(columns={name: f"{BRACKETED.sub('', name).strip()} ({units[0]})"})
    return table


def exponents_of(units: list[str]) -> dict[str, str]:
    """Give the exponent that turns a number in each unit into the first unit, or none if they cannot be mixed."""
    if len(units) <= 1:
        return dict.fromkeys(units, "")
    known = [unit for unit in map(load_unit, units) if unit]
    if len(known) < len(units) or len({(unit.base, unit.name[-1]) for unit in known}) > 1:
        return {}
    return {name: f"e{round(math.log10(unit.size / known[0].size))}" for name, unit in zip(units, known, strict=True)}
