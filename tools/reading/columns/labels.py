"""A column's name tells its unit, and whether it holds load or weather."""

import re
from functools import lru_cache
from typing import NamedTuple

from feedercast.edge.spelling.words import BRACKETED, is_angle, key_of, words_of
from feedercast.edge.units import load_unit, weather_unit
from feedercast.kernels.codes import WEATHER_NAMES
from feedercast.tools.reading.columns.unit_text import PER_UNIT, plain_letters, scaled_unit_of, units_in
from feedercast.tools.reading.vocabulary import (
    CURRENT_SYMBOL,
    CURRENT_WORD,
    LOAD_WORD,
    NOT_LOAD,
    OTHER_SYMBOL,
    VOLTS_OR_COUNT,
    WEATHER_LABELS,
)


class Label(NamedTuple):
    key: str  # the name without unit, case, accents, spaces and punctuation
    unit: str | None
    remark: str | None = None  # what stands in brackets, if that is no known unit
    factor: float = 1  # 10,000 for "万kW"


@lru_cache(maxsize=4096)
def label_of(name: str) -> Label:
    """Split "Load (kW)", "load_kW", "Load in kW", "KWH 60 Forbruk" or "kW" into name and unit."""
    name = plain_letters(name)
    remarks, outside = BRACKETED.findall(name), BRACKETED.sub("", name).strip()
    found = units_in(name, is_name=True)
    for remark in filter(is_unit, remarks):
        factor = next((each.factor for each in found if each.unit == load_unit(remark)), 1)
        return Label(key_of(outside), remark.strip(), None, factor)
    if found and (found[-1].factor != 1 or found[-1].written not in outside):
        return Label(key_of(outside.replace(found[-1].written, "")), found[-1].unit.name, None, found[-1].factor)
    for gap in re.finditer(r"^|(\s+in)?[\s_,/-]+|(?<=[a-z]{2})(?=[kMG]W|[CF]$|°)", outside):
        unit = outside[gap.end() :].replace("_", "")
        # Neither "Feeder A" nor "A-" is in amps, and "power in" is not in inches.
        if is_unit(unit) and unit.lower() != "in" and (key_of(unit) != "a" or name.lower().startswith("current")):
            if (remarks and not load_unit(unit)) or (load_unit(unit) and PER_UNIT.search(outside[: gap.end()])):
                break
            return Label(key_of(outside[: gap.start()]), unit)
    if found:
        return Label(key_of("".join(outside.rsplit(found[-1].written, 1))), found[-1].unit.name)
    return Label(key_of(outside), None, remarks[0] if remarks else None)


def is_unit(text: str) -> bool:
    return bool(load_unit(text)) or any(weather_unit(name, text) for name in WEATHER_NAMES)


def is_unit_cell(text: str) -> bool:
    """In a row of units, a unit may have a multiplier."""
    return len(text) < 40 and (is_unit(text) or bool(scaled_unit_of(text)))


def weather_named(column: str) -> str | None:
    """Give the weather quantity that a column of that name holds, if any."""
    label = label_of(column)
    if (label.unit and load_unit(label.unit)) or is_angle(column):  # "Wind (MW)", "Wind (°)"
        return None
    return next((name for name, pattern in WEATHER_LABELS.items() if pattern.fullmatch(label.key)), None)


def is_current(name: str) -> bool:
    """Tell whether the name is that of a current, by its unit or else by its words."""
    if unit := load_unit(label_of(name).unit or ""):
        return unit.base == "A"
    # "Current demand" is the present one, and "IT load" is not the current of phase T.
    rest = re.sub(rf"(?i)(current|^I[A-Z]\b)(?=[^(\[]*({LOAD_WORD}|year|month|week))", "", name)
    return bool(CURRENT_SYMBOL.search(rest)) or any(map(CURRENT_WORD.fullmatch, words_of(rest)))


def is_other_quantity(column: str) -> bool:
    """Tell whether the name is that of a price, a voltage, a count or the like."""
    by_word = any(map(VOLTS_OR_COUNT.fullmatch, words_of(column))) or OTHER_SYMBOL.search(column)
    return bool(NOT_LOAD.search(key_of(column)) or (by_word and not load_unit(label_of(column).unit or "")))
