"""Find the load's unit in its column's name, a column of units, the cells that name the series, or the title."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from feedercast.edge.errors import ConfigError, DataError
from feedercast.edge.slots import Floats
from feedercast.edge.spelling.numbers import NUMBER
from feedercast.edge.spelling.words import key_of
from feedercast.edge.units import LoadUnit, load_unit
from feedercast.tools.reading.columns.cells import Cells
from feedercast.tools.reading.columns.labels import label_of
from feedercast.tools.reading.columns.numbers import sample_of
from feedercast.tools.reading.columns.unit_text import (
    AMBIGUOUS_UNITS,
    RATED,
    ScaledUnit,
    scaled_unit_of,
    units_in,
    unread_prefix,
)
from feedercast.tools.reading.options import ReadOptions
from feedercast.tools.reading.vocabulary import NOT_LOAD, UNIT_NAME
from feedercast.tools.wording.notes import quoted

NEAREST = 12  # columns beside the load that may name its unit


class StatedUnit(NamedTuple):
    unit: LoadUnit
    factor: float | Floats  # for all rows, or for each
    place: str  # where it stands, if not in the column's name
    is_sure: bool = True  # else --unit overrules it


def stated_unit(cells: Cells, column: str) -> StatedUnit | None:
    label = label_of(column)
    if unit := load_unit(label.unit or ""):
        return StatedUnit(unit, label.factor, "")
    names = list(cells.table.columns)
    # The nearest first, and of two the one after the values.
    near = [names[place] for place in np.argsort(np.abs(np.arange(len(names)) - names.index(column) - 0.25))[1:NEAREST]]
    texts = [name for name in near if isinstance(cell := cells.table[name].iat[0], str) and not NUMBER.fullmatch(cell)]
    for find in (in_column_of_units, in_name_of_series):
        for name in texts:
            if found := find(cells, name):
                return found
    return in_title(cells.title)


def in_column_of_units(cells: Cells, name: str) -> StatedUnit | None:
    """The column may have any name, unless its cells could be flags: "A" also marks an actual reading."""
    if not UNIT_NAME.fullmatch(key_of(name)) and key_of(name) != "measurement":
        sample = sample_of(cells.table[name]).unique()
        if not all(load_unit(cell) and (cell.lower() not in AMBIGUOUS_UNITS or cell == "Wh") for cell in sample):
            return None
    found = {cell: scaled for cell in cells.table[name].unique()[:NEAREST] if (scaled := scaled_unit_of(cell))}
    if not found:
        return None
    first = next(iter(found.values())).unit
    if any((scaled.unit.base, scaled.unit.is_energy) != (first.base, first.is_energy) for scaled in found.values()):
        raise DataError(f"{cells.name}: {quoted(name)} has several units: keep one with --select '{name}=UNIT'")
    factors = {cell: scaled.factor * scaled.unit.size / first.size for cell, scaled in found.items()}
    if len(set(factors.values())) == 1:
        return StatedUnit(first, max(factors.values()), quoted(name))
    codes, spellings = pd.factorize(cells.table[name])
    return StatedUnit(first, np.array([factors.get(cell, np.nan) for cell in spellings])[codes], quoted(name))


def in_name_of_series(cells: Cells, name: str) -> StatedUnit | None:
    """Every row may hold a name such as "Active Import Interval (kW)" or "SUB1.TX1.MW"."""
    sample = sample_of(cells.table[name]).unique()
    found = [units_in(cell, is_name=False)[-1:] for cell in sample[:NEAREST] if not NOT_LOAD.search(cell.lower())]
    return only_unit((scaled for one in found for scaled in one), quoted(name)) if all(found) else None


def in_title(lines: Sequence[str]) -> StatedUnit | None:
    """Take what follows or stands below the word "unit", or else the only unit that is named without a figure."""
    place, rows = "the title", [re.split(r"[:=;]|,(?!\d+\s?[^\W\d])", line[:1000]) for line in lines]
    stated = []
    for row, below in zip(rows, [*rows[1:], []], strict=False):
        for number, cell in enumerate(row):
            if UNIT_NAME.fullmatch(key_of(cell.rpartition(".")[2])):
                adjacent = [scaled_unit_of(other) for other in row[number + 1 : number + 2]]
                # Empty cells are gone from the lines, so the place in the line below may be another.
                stated += list(filter(None, adjacent)) or list(filter(None, map(scaled_unit_of, below)))
    # "Contracted power (kW), 9.2" is about its own figure.
    prose = [line for line in lines if not re.search(r"[hWA)\]]\s*[:=,]\s*[-\d.,]+$", line)]
    prose = [line for line in prose if not (RATED.search(line) and re.search(r"[,:=]\s*\d", line))]
    return only_unit(stated or (scaled for line in prose for scaled in units_in(line, is_name=False)), place)


def only_unit(units: Iterable[ScaledUnit], place: str) -> StatedUnit | None:
    distinct = {(scaled.unit, scaled.factor) for scaled in units}
    return StatedUnit(*distinct.pop(), place, is_sure=False) if len(distinct) == 1 else None


def unit_of(
    cells: Cells, column: str, stated: StatedUnit | None, options: ReadOptions, notes: list[str], is_apparent: bool
) -> tuple[LoadUnit | None, float | Floats]:
    """Combine the file's unit with the user's. Give that unit, and the factor that turns the values into it."""
    file, given = cells.name, options.load_unit
    texts = [column]
    if not label_of(column).unit:
        unit_columns = [name for name in cells.table.columns if UNIT_NAME.fullmatch(key_of(name))]
        texts += [*cells.title, *(f"({cells.table[name].iat[0]})" for name in unit_columns)]
    for text in () if options.unit else texts:
        if prefix := unread_prefix(text, is_name=text == column):
            raise DataError(
                f"{file}: {quoted(prefix)} before the unit in {quoted(text)} is not understood: "
                "add --encoding if it is garbled, and else --unit, such as kW or '1000 kWh'"
            )
    if not given and (scaled := scaled_unit_of(options.unit or "")):  # corrects the file's multiplier
        stated = StatedUnit(scaled.unit, scaled.factor, "--unit")
    # Apparent power is formed of kW and kvar, and is in kVA: any of the three will do for --unit.
    if given and stated and (given.size != stated.unit.size if is_apparent else given.power != stated.unit.power):
        if stated.is_sure:
            raise ConfigError(
                f"{file}: {quoted(column)} is in {stated.unit.name}, not {given.name}: drop or correct --unit"
            )
        stated = None
    unit = stated.unit if stated and not (given and given.is_energy) else given
    if unit and "J" in unit.name:
        raise DataError(f"{file}: {quoted(column)} is in {unit.name}: convert it to Wh, kWh or MWh")
    if stated is None:
        return unit, 1
    if stated.place:
        notes.append(f"the unit, {stated.unit.name}, is named in {stated.place}")
    if not isinstance(stated.factor, np.ndarray) and stated.factor != 1:
        name = stated.unit.name
        notes.append(f"a value of 1 is {stated.factor:,g} {name} (if not, use one such as --unit '0.1 {name}')")
    return unit, stated.factor
