"""Read a site's description of its transformer, and derive the constants. docs/transformers.md explains each key."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from feedercast.edge.amounts import Amount, amount_in
from feedercast.edge.errors import ConfigError
from feedercast.edge.tables import Table
from feedercast.edge.units import Circuit, circuit_in, load_factor, load_unit
from feedercast.kernels.layout import TRANSFORMER, Struct


class Cooling(NamedTuple):
    """These are IEC 60076-7's constants for one kind of cooling. From `loss_ratio` on, they are its examples."""

    x: float
    y: float
    k11: float
    k21: float
    k22: float
    oil_time_constant: float  # minutes
    winding_time_constant: float
    loss_ratio: float
    top_oil_rise: float  # K
    hot_spot_gradient: float


COOLINGS = {
    "distribution": Cooling(0.8, 1.6, 1, 1, 2, 180, 4, 5, 55, 23),
    "ONAN": Cooling(0.8, 1.3, 0.5, 2, 2, 210, 10, 6, 52, 26),
    "ONAF": Cooling(0.8, 1.3, 0.5, 2, 2, 150, 7, 6, 52, 26),
    "OF": Cooling(1, 1.3, 1, 1.3, 1, 90, 7, 6, 56, 22),
    "OD": Cooling(1, 2, 1, 1, 1, 90, 7, 6, 49, 29),
}
KIOSK = ((250, 500, 750), (10, 15, 20))  # kVA, and the K that a kiosk adds to the air
LARGE_KVA = 100_000  # beyond this size the limit of the current is lower
NUMBERS = {  # the keys that hold a number, with its meaning and its range
    "load_loss": ("the load loss at the rating, in any unit", 1e-6, 1e9),
    "no_load_loss": ("the no-load loss, in the same unit", 1e-6, 1e9),
    "top_oil_rise": ("kelvins of the top oil above the air, at the rating", 10, 100),
    "hot_spot_gradient": ("kelvins of the hot spot above the top oil, at the rating", 1, 50),
    "oil_time_constant": ("the minutes in which the oil follows the load", 30, 360),
    "winding_time_constant": ("the minutes in which the winding follows the load", 1, 30),
    "hot_spot_limit": ("the most °C that the hot spot may have (default: 120)", 60, 180),
    "top_oil_limit": ("the most °C that the top oil may have (default: 105)", 40, 140),
    "current_limit": ("the most load, as a multiple of the rating (default: 1.5, or 1.3 over 100 MVA)", 0.5, 2),
    "hot_day": ("the air's °C to assume where there is no weather (default: 35)", -20, 60),
}
TRANSFORMER_KEYS = {
    "rating": 'a number in the site\'s unit, or one with its own, such as "630 kVA"',
    "cooling": f"the kind of cooling on the nameplate: {', '.join(COOLINGS)}",
    "enclosure": "kiosk, none, or the kelvins that it adds to the air (default: a kiosk for distribution)",
    "paper": "kraft (the default) or upgraded",
    **{key: meaning for key, (meaning, _, _) in NUMBERS.items()},
}


@dataclass(frozen=True)
class TransformerSpec:
    rating: Amount
    cooling: str
    stated: Mapping[str, Any]  # the other keys that the site gives, with the two losses as their `loss_ratio`

    def described(self, unit: str) -> dict[str, Any]:
        """Return every key, with the default of those that are not stated. The rating is in the site's unit."""
        kva, is_distribution = self._kva(unit), self.cooling == "distribution"
        of_cooling = COOLINGS[self.cooling]._asdict()
        keys = {
            "rating": self.rating.in_unit(unit),
            "cooling": self.cooling,
            "enclosure": "kiosk" if is_distribution else "none",
            "paper": "kraft",
            **{key: value for key, value in of_cooling.items() if key in (*NUMBERS, "loss_ratio")},
            "hot_spot_limit": 120,
            "top_oil_limit": 105,
            "current_limit": 1.5 if is_distribution or kva <= LARGE_KVA else 1.3,
            "hot_day": 35,
            **self.stated,
        }
        added = {"kiosk": round(float(np.interp(kva, *KIOSK)), 1), "none": 0}
        return keys | {"enclosure": added.get(keys["enclosure"], keys["enclosure"])}

    def assumed(self, unit: str) -> list[str]:
        return [key for key in self.described(unit) if key not in ("rating", "cooling", *self.stated)]

    def in_words(self, unit: str) -> str:
        keys = self.described(unit)
        text = f"{keys['rating']:.5g} {unit}, {self.cooling}"
        if (known := load_unit(unit)) and known.base == "W" and not self.rating.unit:
            text += ' (not kVA: for that, write "kVA" and give the power factor)'
        return f"{text}; assumed: {', '.join(f'{key} {keys[key]}' for key in self.assumed(unit)) or 'nothing'}"

    def highest_load(self, unit: str) -> float:
        """Return the limit of the current, in the site's unit."""
        keys = self.described(unit)
        return float(keys["current_limit"] * keys["rating"])

    def constants(self, unit: str) -> Struct:
        """Return the struct that the kernels take."""
        keys, cooling = self.described(unit), COOLINGS[self.cooling]
        keys |= {
            "oil_exponent": cooling.x,
            "winding_exponent": cooling.y,
            "k21": cooling.k21,
            "oil_minutes": cooling.k11 * keys["oil_time_constant"],
            "winding_minutes": cooling.k22 * keys["winding_time_constant"],
            "flow_minutes": keys["oil_time_constant"] / cooling.k22,
            "upgraded_paper": keys["paper"] == "upgraded",
        }
        return np.array([tuple(keys[name] for name in TRANSFORMER.names or ())], TRANSFORMER)[0]

    def _kva(self, unit: str) -> float:
        """Return the kVA, which only choose defaults. An unknown size counts as large, the hotter case."""
        volts, phases, power_factor = self.rating.circuit or Circuit()
        with suppress(ConfigError):
            circuit = Circuit(volts, phases, power_factor or 1)
            return self.rating.size * load_factor(self.rating.unit or unit, "kVA", **circuit._asdict())
        return math.inf


def transformer_in(keys: Mapping[str, Any]) -> TransformerSpec:
    """Read a transformer from keywords or flags, which include the site's `volts`, `phases` and `power_factor`."""
    table = Table(keys, "the transformer")
    return transformer_spec(table.without(*Circuit._fields), circuit_in(table))


def transformer_spec(table: Table, circuit: Circuit) -> TransformerSpec:
    """Read and check a transformer's keys."""
    table.only(*TRANSFORMER_KEYS)
    if "rating" not in table or "cooling" not in table:
        raise table.error(f'give both its rating, such as "630 kVA", and its cooling: {", ".join(COOLINGS)}')
    rating = amount_in(written := table.data["rating"])
    if rating is None or not 1e-9 < rating.size < 1e15 or (rating.unit and not load_unit(rating.unit)):
        raise table.error(f'rating is {written!r:.40}: give a positive number, or one with its unit such as "630 kVA"')
    if (cooling := {name.lower(): name for name in COOLINGS}.get(table.text("cooling").lower())) is None:
        raise table.error(f"cooling cannot be {table.text('cooling')!r:.40}: use {', '.join(COOLINGS)}")
    stated: dict[str, Any] = {
        key: table.number(key, low=low, high=high) for key, (_, low, high) in NUMBERS.items() if key in table
    }
    if ("load_loss" in stated) != ("no_load_loss" in stated):
        raise table.error("load_loss and no_load_loss go together: give both or neither")
    if "load_loss" in stated:
        stated["loss_ratio"] = stated.pop("load_loss") / stated.pop("no_load_loss")
        if not 1 <= stated["loss_ratio"] <= 1000:
            raise table.error("load_loss must be 1 to 1000 times no_load_loss: give both in one unit")
    if "paper" in table:
        stated["paper"] = table.choice("paper", ("kraft", "upgraded"))
    if isinstance(table.data.get("enclosure"), str):
        stated["enclosure"] = table.choice("enclosure", ("kiosk", "none"))
    elif "enclosure" in table:
        stated["enclosure"] = table.number("enclosure", low=0, high=50)
    return TransformerSpec(rating._replace(circuit=circuit), cooling, stated)
