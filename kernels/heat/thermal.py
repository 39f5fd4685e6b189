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
# Sun, rain and a wrong enclosure move the oil alike at any load. A sensor that is further off than they can explain
# shows that the unit is not cooled as described, and that error grows with the load.
AIR_ERROR = 10.0  # K
LEAST_RISE = 0.2  # as a share of the stated one


class Temperatures(NamedTuple):
    top_oil: float  # °C
    winding: float  # K; the standard's Δθh1
    flow: float  # K; Δθh2, which the oil carries off once it flows faster


class OilCurve(NamedTuple):
    """The top oil's target follows from these two, once a sensor has corrected them."""

    ambient: float  # °C; the oil rises above this
    rise: float  # K, at the rated load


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
def is_known(air: float) -> bool:
    return abs(air) < 100.0


@inner_kernel
def oil_curve(transformer: Struct, heat: Struct, air: float) -> OilCurve:
    """Share the sensor's offset out between the air and the oil's rise. The hot day stands in for unknown air."""
    of_air = min(max(heat.offset, -AIR_ERROR - transformer.enclosure), AIR_ERROR)
    rise = max(transformer.top_oil_rise + heat.offset - of_air, LEAST_RISE * transformer.top_oil_rise)
    outside = air if is_known(air) else transformer.hot_day + heat.hot_day_offset
    return OilCurve(float(outside + transformer.enclosure + heat.offset - (rise - transformer.top_oil_rise)), rise)


@inner_kernel
def steady_state(transformer: Struct, factor: float, oil: OilCurve) -> Temperatures:
    """Return the temperatures that the three lags tend to at that load factor."""
    losses = (1.0 + transformer.loss_ratio * factor * factor) / (1.0 + transformer.loss_ratio)
    gradient = transformer.hot_spot_gradient * math.pow(factor, transformer.winding_exponent)
    top_oil = oil.ambient + oil.rise * math.pow(losses, transformer.oil_exponent)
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
