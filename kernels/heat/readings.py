"""The temperatures follow the measured load and air, and a measured top oil corrects them."""

import math

from feedercast.kernels.codes import COLDEST_OIL, HOTTEST_OIL
from feedercast.kernels.compiler import entry_point, kernel
from feedercast.kernels.heat.thermal import (
    Temperatures,
    a_slot_later,
    ageing_rate,
    is_known,
    lags_of,
    load_factor,
    oil_curve,
    steady_state,
    store_temperatures,
    temperatures_in,
)
from feedercast.kernels.layout import Reals, Struct

SPIKE_FACTOR = 2.0  # The standard allows no load beyond this, so a leap to it may be the meter's, and uses no life.
OIL_LEAP = 10.0  # K
STUCK_HOURS = 6.0
OFFSET_HOURS = 6.0  # the sensor's distance from the model is averaged over this long
FADING_HOURS = 12.0  # without the sensor, that offset fades in this time


@kernel
def believes_oil(heat: Struct, measured: float, expected: float, hours: float) -> bool:
    """Trust a reading far from the model once the next is close to it but not equal, as an error code would be."""
    heat.sensor_hours += hours
    if not COLDEST_OIL < measured < HOTTEST_OIL:
        return False
    change, heat.sensor = abs(measured - heat.sensor), measured
    if change > 0.0:
        heat.sensor_hours = 0.0
    elif measured < expected:  # it may be stuck, so it must not hold the oil down
        return False
    return bool(heat.sensor_hours < STUCK_HOURS and (abs(measured - expected) < OIL_LEAP or 0.0 < change < OIL_LEAP))


@kernel
def follow_reading(
    transformer: Struct, heat: Struct, per_hour: int, load: float, usual: float, air: float, top_oil: float
) -> None:
    """Take in one slot. A missing load counts as the usual one or the last, whichever is greater, and uses no life."""
    hours, is_read = 1.0 / per_hour, math.isfinite(load)
    factor = load_factor(transformer, load) if is_read else max(load_factor(transformer, usual), heat.last_factor)
    target = steady_state(transformer, factor, oil_curve(transformer, heat, air))
    if heat.has_started == 0.0:
        store_temperatures(heat, target)
        heat.has_started = 1.0
    now = a_slot_later(temperatures_in(heat), target, lags_of(transformer, per_hour))
    is_believed, fade = believes_oil(heat, top_oil, now.top_oil, hours), hours / FADING_HOURS
    # An error in the oil's target shows in the oil at the rate 1 / oil_minutes.
    miss = (top_oil - now.top_oil) * min(transformer.oil_minutes / (60.0 * OFFSET_HOURS), 1.0)
    # Without the air, a miss tells nothing of the transformer: in winter the hot day is wrong by 30 K or more.
    heat.offset += miss if is_believed and is_known(air) else -fade * heat.offset
    heat.hot_day_offset += miss if is_believed and not is_known(air) else -fade * heat.hot_day_offset
    if is_believed:
        now = Temperatures(top_oil, now.winding, now.flow)
    store_temperatures(heat, now)
    if is_read:
        if factor <= SPIKE_FACTOR or factor <= 2.0 * heat.last_factor:
            heat.aged_hours += hours * ageing_rate(transformer, heat.hot_spot)
        heat.last_factor = min(factor, transformer.current_limit)


@entry_point
def follow_readings(
    transformer: Struct, heat: Struct, per_hour: int, loads: Reals, usual: Reals, air: Reals, oils: Reals, spots: Reals
) -> None:
    """Take in slots that follow each other. `oils` holds the measured top oil, and gets the top oil that counts."""
    for slot in range(len(loads)):
        follow_reading(transformer, heat, per_hour, loads[slot], usual[slot], air[slot], oils[slot])
        oils[slot], spots[slot] = heat.top_oil, heat.hot_spot
