"""Work out the load that a transformer may carry in each slot, which depends on what it has carried before.

At a level of confidence, the load follows that quantile of its size. Such a path lacks the scenarios' ups and downs, so
its temperatures are moved until its highest hot spot is their quantile at the same level. Then the load is cut wherever
it would pass a limit. Relief fades with the oil's lag, so buying no earlier than that buys the least.

After that cut the hot spot stays at its limit for hours, and the scenarios have more occasions to pass it. So the
caller takes the cooling off each of them, and cuts once more: with `hottest` raised by what their quantile then lies
beyond the limit, and by HEAT_RESERVE.
"""

import math

from feedercast.kernels.compiler import entry_point, inner_kernel, kernel
from feedercast.kernels.heat.thermal import (
    Lags,
    OilCurve,
    Temperatures,
    a_slot_later,
    hot_spot_of,
    lags_of,
    load_factor,
    oil_curve,
    steady_state,
    store_temperatures,
    temperatures_in,
)
from feedercast.kernels.layout import KnotTable, Reals, Struct
from feedercast.kernels.uncertainty.distribution import load_at

# With all its headroom taken, the hot spot is near its limit all day, and has about this many occasions to pass it.
OCCASIONS = 20.0
HALVINGS = 16  # steps of the bisection for a load
NEGLIGIBLE_HEAT = 0.5  # K. Heat never quite fades, so without this no slot before a window would have any headroom.


@inner_kernel
def factor_at(transformer: Struct, knots: Reals, level: float) -> float:
    """Return the load factor of import or export, whichever is greater at that level, since both heat alike."""
    x = math.log(level / (1.0 - level))
    return load_factor(transformer, max(load_at(knots, x), -load_at(knots, -x), 0.0))


@kernel
def largest_factor(
    transformer: Struct, start: Temperatures, lags: Lags, oil: OilCurve, hot_spot: float, top_oil: float
) -> float:
    """Find the greatest load factor, up to the limit of the current, that ends a slot within both temperatures."""
    low, high, factor = 0.0, transformer.current_limit, transformer.current_limit
    for _ in range(HALVINGS):
        end = a_slot_later(start, steady_state(transformer, factor, oil), lags)
        if hot_spot_of(end) <= hot_spot and end.top_oil <= top_oil:
            low = factor
        else:
            high = factor
        if low == high:
            break
        factor = 0.5 * (low + high)
    return low


@entry_point
def fill_allowed_loads(
    transformer: Struct,
    heat: Struct,
    per_hour: int,
    knots: KnotTable,
    air: Reals,
    level: float,
    hottest: float,
    allowed: Reals,
    margins: Reals,
    cooling: Reals,
) -> None:
    """Fill one day's allowed loads, the temperatures' margins to their limits, and how far the cut cools the hot spot.

    `hottest` is the scenarios' highest hot spot at that level. `heat` moves on to the day's end as if nothing were
    bought, so that the next day does not count on it.
    """
    lags, cut, highest = lags_of(transformer, per_hour), temperatures_in(heat), -math.inf
    for slot in range(len(knots)):
        oil = oil_curve(transformer, heat, air[slot])
        target = steady_state(transformer, factor_at(transformer, knots[slot], level), oil)
        store_temperatures(heat, a_slot_later(temperatures_in(heat), target, lags))
        highest, cooling[slot] = max(highest, heat.hot_spot), heat.hot_spot
    hot_spot, top_oil = transformer.hot_spot_limit + highest - hottest, transformer.top_oil_limit + highest - hottest
    for slot in range(len(knots)):
        oil = oil_curve(transformer, heat, air[slot])
        most = largest_factor(transformer, cut, lags, oil, hot_spot, top_oil)
        target = steady_state(transformer, min(factor_at(transformer, knots[slot], level), most), oil)
        cut = a_slot_later(cut, target, lags)
        cooling[slot] -= hot_spot_of(cut)
        allowed[slot] = most * transformer.rating
        margins[slot] = min(hot_spot - hot_spot_of(cut), top_oil - cut.top_oil)


@entry_point
def fill_load_ceilings(
    transformer: Struct, heat: Struct, per_hour: int, knots: KnotTable, level: float, allowed: Reals, margins: Reals
) -> None:
    """Turn each slot's margin into the load that it may carry even if every other slot does the same.

    The allowed load itself would not do, since a slot that takes all of it leaves no room for the peak that follows.
    """
    lags, surer = lags_of(transformer, per_hour), 1.0 - (1.0 - level) / OCCASIONS
    oil = OilCurve(0.0, oil_curve(transformer, heat, 0.0).rise)
    usual = Temperatures(0.0, 0.0, 0.0)
    high = Temperatures(0.0, 0.0, 0.0)
    for slot in range(len(knots)):
        usual = a_slot_later(usual, steady_state(transformer, factor_at(transformer, knots[slot], level), oil), lags)
        high = a_slot_later(high, steady_state(transformer, factor_at(transformer, knots[slot], surer), oil), lags)
        margins[slot] -= min(hot_spot_of(high) - hot_spot_of(usual), max(margins[slot], 0.0))
    for slot in range(len(knots) - 2, -1, -1):
        margins[slot] = min(margins[slot], max(margins[slot + 1], NEGLIGIBLE_HEAT) / (1.0 - lags.top_oil))
    # The lags are linear, so the gap between the two paths depends neither on their start nor on the air.
    path = Temperatures(0.0, 0.0, 0.0)
    filled = Temperatures(0.0, 0.0, 0.0)
    for slot in range(len(knots)):
        most = allowed[slot] / transformer.rating
        factor = min(factor_at(transformer, knots[slot], level), most)
        path = a_slot_later(path, steady_state(transformer, factor, oil), lags)
        fits = largest_factor(
            transformer, filled, lags, oil, hot_spot_of(path) + margins[slot], path.top_oil + margins[slot]
        )
        factor = min(max(fits, factor), most)
        filled = a_slot_later(filled, steady_state(transformer, factor, oil), lags)
        margins[slot] = factor * transformer.rating
