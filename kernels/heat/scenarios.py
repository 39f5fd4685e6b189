"""Run the temperatures in each of a forecast's scenarios. Ageing is convex in the load, so no single curve would do."""

from feedercast.kernels.compiler import entry_point
from feedercast.kernels.heat.thermal import (
    Temperatures,
    a_slot_later,
    ageing_rate,
    hot_spot_of,
    lags_of,
    load_factor,
    oil_curve,
    steady_state,
)
from feedercast.kernels.layout import (
    PEAK_SLOTS,
    PEAKS,
    SCENARIOS,
    SLOT_LOADS,
    SUMS,
    KnotTable,
    Reals,
    ScenarioTable,
    Struct,
)
from feedercast.kernels.uncertainty.distribution import draw_loads, error_process, move_both_errors

# The temperatures take these rows of the scenarios' table, so that a device needs no second table.
TOP_OILS, WINDINGS, FLOWS = PEAKS, PEAK_SLOTS, SUMS


@entry_point
def play_heat(
    transformer: Struct,
    heat: Struct,
    per_hour: int,
    knots: KnotTable,
    correlations: Reals,
    air: Reals,
    first: int,
    table: ScenarioTable,
    hot_spots: ScenarioTable,
    top_oils: ScenarioTable,
    ageing: Reals,
) -> None:
    """Fill each scenario's temperatures in each slot, and the hours of life that the slot uses in their mean.

    These are the slots from `first` on, counted from the origin. Unless that is 0, `table` is as the last call left it.
    """
    process, lags = error_process(correlations, per_hour), lags_of(transformer, per_hour)
    if first == 0:
        for i in range(SCENARIOS):
            table[TOP_OILS, i], table[WINDINGS, i], table[FLOWS, i] = heat.top_oil, heat.winding, heat.flow
    for slot in range(len(knots)):
        move_both_errors(process, first + slot, table)
        draw_loads(knots[slot], table)
        oil, rates = oil_curve(transformer, heat, air[slot]), 0.0
        for i in range(SCENARIOS):
            target = steady_state(transformer, load_factor(transformer, table[SLOT_LOADS, i]), oil)
            now = a_slot_later(Temperatures(table[TOP_OILS, i], table[WINDINGS, i], table[FLOWS, i]), target, lags)
            table[TOP_OILS, i], table[WINDINGS, i], table[FLOWS, i] = now.top_oil, now.winding, now.flow
            top_oils[slot, i], hot_spots[slot, i] = now.top_oil, hot_spot_of(now)
            rates += ageing_rate(transformer, hot_spots[slot, i])
        ageing[slot] = rates / (SCENARIOS * per_hour)
