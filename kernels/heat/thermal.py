"""The thermal model of IEC 60076-7 has three first-order lags, driven by the load factor K = |load| / rating.

    top oil  tends to  air + top_oil_rise ((1 + R K²) / (1 + R))^x
    winding  tends to  k21 hot_spot_gradient K^y
    flow     tends to  (k21 - 1) hot_spot_gradient K^y
    hot spot = top oil + winding - flow

Each lag is solved exactly for a load that is level within a slot. The standard's difference equations would oscillate
at steps as long as ours.
"""

import math
from typing import NamedTuple

from feedercast.kernels.compiler import inner_kernel, kernel
from feedercast.kernels.layout import Struct

HIGHEST_FACTOR = 3.0  # A greater load counts as this. It is far beyond every limit, and no fuse would carry it.
HOTTEST_AGEING = 180.0  # °C; the law of ageing is not known beyond this


class Temperatures(NamedTuple):
    top_oil: float  # °C
    winding: float  # K; the standard's Δθh1
    flow: float  # K; Δθh2, which the oil carries off once it flows faster


class Lags(NamedTuple):
    """In one slot, each of the Temperatures goes this share of the way to its target."""

    top_oil: float
    winding: float
    flow: float


@kernel
def lags_of(transformer: Struct, per_hour: int) -> Lags:
    minutes = 60.0 / per_hour
    return Lags(
        1.0 - math.exp(-minutes / transformer.oil_minutes),
        1.0 - math.exp(-minutes / transformer.winding_minutes),
        1.0 - math.exp(-minutes / transformer.flow_minutes),
    )


@inner_kernel
def load_factor(transformer: Struct, load: float) -> float:
    return float(min(abs(load) / transformer.rating, HIGHEST_FACTOR))


@inner_kernel
def ambient_temperature(transformer: Struct, heat: Struct, air: float) -> float:
    """Return the temperature that the oil rises above. The hot day stands in where the air's is not known."""
    return float((air if abs(air) < 100.0 else transformer.hot_day) + transformer.enclosure + heat.offset)


@inner_kernel
def steady_state(transformer: Struct, factor: float, ambient: float) -> Temperatures:
    """Return the temperatures that the three lags tend to at that load factor."""
    losses = (1.0 + transformer.loss_ratio * factor * factor) / (1.0 + transformer.loss_ratio)
    gradient = transformer.hot_spot_gradient * math.pow(factor, transformer.winding_exponent)
    top_oil = ambient + transformer.top_oil_rise * math.pow(losses, transformer.oil_exponent)
    return Temperatures(top_oil, transformer.k21 * gradient, (transformer.k21 - 1.0) * gradient)


@inner_kernel
def a_slot_later(start: Temperatures, target: Temperatures, lags: Lags) -> Temperatures:
    return Temperatures(
        start.top_oil + lags.top_oil * (target.top_oil - start.top_oil),
        start.winding + lags.winding * (target.winding - start.winding),
        start.flow + lags.flow * (target.flow - start.flow),
    )


@inner_kernel
def hot_spot_of(temperatures: Temperatures) -> float:
    return temperatures.top_oil + temperatures.winding - temperatures.flow


@inner_kernel
def temperatures_in(heat: Struct) -> Temperatures:
    return Temperatures(heat.top_oil, heat.winding, heat.flow)


@inner_kernel
def store_temperatures(heat: Struct, temperatures: Temperatures) -> None:
    heat.top_oil, heat.winding, heat.flow = temperatures.top_oil, temperatures.winding, temperatures.flow
    heat.hot_spot = hot_spot_of(temperatures)


@inner_kernel
def ageing_rate(transformer: Struct, hot_spot: float) -> float:
    """The rate is 1 at 98 °C for kraft paper, where it doubles with each 6 K, and 1 at 110 °C for upgraded paper."""
    degrees = min(hot_spot, HOTTEST_AGEING)
    if transformer.upgraded_paper > 0.0:
        return math.exp(15000.0 / 383.0 - 15000.0 / (degrees + 273.0))
    return math.exp((degrees - 98.0) * (math.log(2.0) / 6.0))
