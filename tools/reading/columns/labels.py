"""What a column's name says: its words, its unit, and whether it is load or weather."""

import re
from functools import lru_cache
from typing import NamedTuple

from feedercast.edge.spelling.words import BRACKETED, key_of
from feedercast.edge.units import is_angle, load_unit, weather_unit
from feedercast.kernels.codes import WEATHER_NAMES
from feedercast.tools.reading.columns.unit_text import LOAD_WORD, PER_UNIT, measure_of, measures_in, normal

# A name counts only if all of it fits: "oil temperature" is not the weather, nor "wind generation" the wind.
QUALIFIERS = "(total|net|active|actual|real|system|site|grid|feeder|mean|avg|average|measured|electric(al|ity)?)*"
LOAD_NAME = re.compile(f"{QUALIFIERS}({LOAD_WORD}){QUALIFIERS}")
NOT_LOAD = re.compile(
    "pressure|price|preis|prijs|prix|precio|prezzo|cost|kosten|voltage|frequency|cloud|direction|dewpoint|latitude"
    "|longitude"
)
PLAIN_VALUE = re.compile("(read|mess|meet)?(values?|werte?|waarde)|state|reading|y|valeur|valore?|verdi|varde")
UNIT_NAME = re.compile(
    "(eng(ineering)?|measurement|value|reading|energy|power|consumption|usage)?units?(s?ofmeasure(ment)?|name|type|symbol)?|uom|(mass|mess)?einheit"
    "|(meet)?eenheid|unite(demesure)?|unidade?(demedida)?|unita(dimisura)?|(male|mat)?enhe[td]|yksikko(tyyppi)?|jednos?tka"
)
WEATHER_LABELS = {
    name: re.compile(f"(mean|avg|average|forecast)?({pattern})(at)?(2m|10m)?(mean|avg|average|forecast)?")
    for name, pattern in {
        "temperature": "(air|ambient|outdoor|outside|drybulb|luft|aussen)?temp(erature|eratur|eratuur|eratura)?(air)?"
        "|t2m|tair|tamb|drybulb",
        "radiation": "(global|solar|shortwave|globalhorizontal)?(radiation|irradiance|irradiation)|ghi|globalstrahlung",
        "wind": "wind(speed|spd|geschwindigkeit|snelheid)?|wspd|ws10m",
        "humidity": "(rel|relative)?humidity|rh|rhum|(relative)?luftfeuchte|luftfeuchtigkeit",
        "rain": "rain(fall)?|precip(itation)?|prcp|niederschlag|neerslag",
    }.items()
}


class Label(NamedTuple):
    key: str  # the name without unit, case, accents, spaces and punctuation
    unit: str | None
    aside: str | None = None  # what stands in brackets, if that is no known unit
    factor: float = 1  # 10,000 for "万kW"


@lru_cache(maxsize=4096)
def label_of(name: str) -> Label:
    """Split "Load (kW)", "load_kW", "Load in kW", "KWH 60 Forbruk" or "kW" into name and unit."""
    name = normal(name)
    asides, outside = BRACKETED.findall(name), BRACKETED.sub("", name).strip()
    found = measures_in(name, is_name=True)
    for aside in filter(is_unit, asides):
        factor = next((measure.factor for measure in found if measure.unit == load_unit(aside)), 1)
        return Label(key_of(outside), aside.strip(), None, factor)
    if found and (found[-1].factor != 1 or found[-1].written not in outside):
        return Label(key_of(outside.replace(found[-1].written, "")), found[-1].unit.name, None, found[-1].factor)
    for gap in re.finditer(r"^|(\s+in)?[\s_,/-]+|(?<=[a-z]{2})(?=[kMG]W|[CF]$|°)", outside):
        unit = outside[gap.end() :].replace("_", "")
        # "Feeder A" is not in amps, nor "power in" in inches.
        if is_unit(unit) and unit.lower() != "in" and (unit.lower() != "a" or name.lower().startswith("current")):
            if (asides and not load_unit(unit)) or (load_unit(unit) and PER_UNIT.search(outside[: gap.end()])):
                break
            return Label(key_of(outside[: gap.start()]), unit)
    if found:
        return Label(key_of("".join(outside.rsplit(found[-1].written, 1))), found[-1].unit.name)
    return Label(key_of(outside), None, asides[0] if asides else None)


def is_unit(text: str) -> bool:
    return bool(load_unit(text)) or any(weather_unit(name, text) for name in WEATHER_NAMES)


def is_unit_cell(text: str) -> bool:
    """As in a row of units, where one may have a multiplier."""
    return len(text) < 40 and (is_unit(text) or bool(measure_of(text)))


def weather_named(column: str) -> str | None:
    """The weather quantity that a column of that name holds."""
    label = label_of(column)
    if (label.unit and load_unit(label.unit)) or is_angle(column):  # "Wind (MW)", "Wind (°)"
        return None
    return next((name for name, pattern in WEATHER_LABELS.items() if pattern.fullmatch(label.key)), None)
