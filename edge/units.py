"""Recognise units of load and of weather as people and devices spell them, and convert between them."""

import math
import re
import unicodedata
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from feedercast.edge.errors import ConfigError
from feedercast.edge.tables import Table


class LoadUnit(NamedTuple):
    name: str
    base: str  # W, VA, var or A
    size: float  # in the base unit, times hours for energy
    is_energy: bool

    @property
    def power(self) -> str:
        """Return the unit of power that goes with this one: kW for kWh, and for kW itself."""
        return self.name.removesuffix("h") if "J" not in self.name else "kW"


class Circuit(NamedTuple):
    """These values turn amps, kVA and kW into each other."""

    volts: float | None = None  # between lines for three phases, else to neutral
    phases: int = 3
    power_factor: float | None = None


def circuit_in(table: Table) -> Circuit:
    if (phases := table.integer("phases", 3)) not in (1, 3):
        raise table.error("phases must be 1 or 3")
    volts = table.number("volts", None, low=1, high=2e6)
    return Circuit(volts, phases, table.number("power_factor", None, low=0.01, high=1))


PREFIXES = {"": 1.0, "k": 1e3, "M": 1e6, "G": 1e9}
LOAD_UNITS = {
    unit.name.lower(): unit
    for prefix, size in PREFIXES.items()
    for unit in (
        *(LoadUnit(prefix + base, base, size, False) for base in ("W", "VA", "var", "A")),
        *(LoadUnit(f"{prefix}{base}h", base, size, True) for base in ("W", "VA", "var")),
        LoadUnit(prefix + "J", "W", size / 3600, True),
    )
    if unit.name not in ("MA", "GA")
}
# A unit in words: its prefix, its base and its hour, in the languages of Europe and East Asia.
LOAD_WORDS = re.compile(
    "(?:(?P<k>k|kilo|chilo|quilo|к|кило|千|キロ)|(?P<m>m|mega|м|мега|兆|メガ)|(?P<g>g|giga|г|吉))?"
    "(?:(?P<w>w|watt(?:s|ia?)?|vatios?|вт|ватт|瓦|ワット)|(?P<va>va|voltamperes?|ва|伏安)|(?P<var>var|вар)"
    "|(?P<a>amps?|amp[eè]res?|amperios?))"
    "(?P<h>h|hs|hrs?|hours?|stunden?|std|uur|uren|heures?|horas?|or[ae]|timm?(?:er?|ar)|tuntia?|ч|час|год|小?[时時])?"
)

# standard = value × factor + offset. The first unit of each is the standard; sums of energy and rain are an hour's.
WEATHER_UNITS: dict[str, dict[str, tuple[float, float]]] = {
    "temperature": {"C": (1, 0), "K": (1, -273.15), "F": (5 / 9, -160 / 9)},
    "radiation": {
        "W/m2": (1, 0),
        "kW/m2": (1e3, 0),
        "Wh/m2": (1, 0),
        "kWh/m2": (1e3, 0),
        "J/m2": (1 / 3600, 0),
        "kJ/m2": (1e3 / 3600, 0),
        "MJ/m2": (1e6 / 3600, 0),
        "J/cm2": (1e4 / 3600, 0),
    },
    "wind": {"m/s": (1, 0), "km/h": (1 / 3.6, 0), "mph": (0.44704, 0), "kn": (1852 / 3600, 0)},
    "humidity": {"%": (1, 0), "fraction": (100, 0)},
    "rain": {"mm/h": (1, 0), "mm": (1, 0), "mm/3h": (1 / 3, 0), "in": (25.4, 0), "in/h": (25.4, 0)},
    "cloud": {"%": (1, 0)},
}
WEATHER_WORDS = {
    "C": ("degc", "celsius"),
    "K": ("kelvin",),
    "F": ("degf", "fahrenheit"),
    "W/m2": ("wm-2", "wm2"),
    "m/s": ("ms", "ms-1", "mps"),
    "km/h": ("kmh", "kph"),
    "mph": ("mp/h",),
    "kn": ("kt", "kts", "knot", "knots"),
    "%": ("percent", "pct", "%rh"),
    "in": ("inch", "inches"),
}
# In standard units, a little beyond the records on Earth. Radiation sensors read slightly below zero at night.
WEATHER_RANGES = {
    "temperature": (-90.0, 60.0),
    "radiation": (-20.0, 1600.0),
    "wind": (0.0, 115.0),
    "humidity": (0.0, 105.0),
    "rain": (0.0, 400.0),
    "cloud": (0.0, 100.0),
}


def spelling(text: str) -> str:
    """Simplify a unit's spelling: `°C`, `W/m²` and `kW h` become `c`, `w/m2` and `kwh`."""
    plain = unicodedata.normalize("NFKC", text.replace("º", "")).lower()
    return "".join(letter for letter in plain if letter not in " °^·_")


def load_unit(text: str) -> LoadUnit | None:
    """Look a unit up, or return None. Case does not matter, since no feeder is measured in milliwatts."""
    word = re.sub(r"[-.*⋅∙×]", "", spelling(text))
    word = re.sub("^([kmg]w)(h/h|s|el?|ac|med)$|^(w)h/h$", r"\1\3", word).replace("kwu", "kwh")  # kWh/h is kW
    if found := LOAD_WORDS.fullmatch(word):
        word = "".join(part for part, written in found.groupdict().items() if written)
    return LOAD_UNITS.get(word)


def load_factor(
    source: str, target: str, *, volts: float | None = None, phases: int = 3, power_factor: float | None = None
) -> float:
    """Return the factor from `source` to `target`. Energy counts as its power times hours: Wh to kW is 0.001.

    Amps need `volts`: between lines for three phases, else to neutral. VA and amps against W need `power_factor`.
    """
    if source == target and load_unit(source) is None:
        return 1.0
    have, want = load_unit(source), load_unit(target)
    if have is None or want is None:
        raise ConfigError(f"unknown unit {target if have else source!r}: use one such as W, kW, MW, kVA, A or kWh")
    bases = {have.base, want.base}
    if len(bases) == 1:
        return have.size / want.size
    if "var" in bases:
        raise ConfigError(f"{have.name} cannot become {want.name}: reactive power is another quantity")
    needs = {"volts": "A" in bases and volts is None, "power_factor": "W" in bases and power_factor is None}
    if lacking := [key for key, lacks in needs.items() if lacks]:
        raise ConfigError(f"to turn {have.name} into {want.name}, set {' and '.join(lacking)}")
    volt_amperes = {"VA": 1.0, "W": 1 / (power_factor or 1), "A": (volts or 1) * math.sqrt(phases)}
    return have.size * volt_amperes[have.base] / (want.size * volt_amperes[want.base])


def weather_unit(name: str, text: str) -> str | None:
    """Return the key in WEATHER_UNITS[name] that is so spelt, or None."""
    word = spelling(text)
    return next((unit for unit in WEATHER_UNITS[name] if word in (unit.lower(), *WEATHER_WORDS.get(unit, ()))), None)


def standard_weather(name: str, values: ArrayLike, unit: str) -> NDArray[np.float64]:
    """Convert the values to the standard unit: °C, W/m², m/s, % or mm/h."""
    known = weather_unit(name, unit)
    if known is None:
        raise ConfigError(f"unknown unit {unit!r} of {name}: use {', '.join(WEATHER_UNITS[name])}")
    factor, offset = WEATHER_UNITS[name][known]
    return np.asarray(values, dtype=np.float64) * factor + offset
