"""The messages describe a site's transformer with these. Temperatures are in °C, at the end of a slot.

The insulation's ageing is in hours at its rated temperature, so a day at that temperature uses 24.
"""

from dataclasses import dataclass

from feedercast.edge.messages.codec import Instant, Json, Message


@dataclass
class HeatNow(Message):
    """This describes the transformer at the forecast's origin."""

    hot_spot: float
    top_oil: float
    hot_spot_limit: float
    top_oil_limit: float
    aged_hours: float  # the life used so far
    aged_since: Instant


@dataclass
class DayHeat(Message):
    """This describes one day, if nothing is bought. The quantiles are of the day's highest hot spot."""

    q10: float
    q50: float
    q90: float
    chance: float  # that the hot spot passes its limit
    ageing_hours: float  # the life that the day is expected to use


@dataclass
class HeatCurves(Message):
    """This describes the transformer in each slot of a forecast, if nothing is bought."""

    hot_spot: dict[str, list[float]]  # by q10, q50 and q90
    top_oil: dict[str, list[float]]
    chance: list[float]  # that the hot spot is beyond its limit
    air: list[float]  # with the hot day where the weather is missing
    transformer: Json  # the description in force, by the keys of the config
    assumed: list[str]  # those of its keys that the config does not state
