"""A device reads the heat ahead slot by slot. It has no room to keep every scenario's temperatures, as Python does."""

import math
from typing import NamedTuple

from feedercast.kernels.codes import HEAT_RESERVE
from feedercast.kernels.compiler import kernel
from feedercast.kernels.heat.allowed import fill_allowed_loads, fill_load_ceilings
from feedercast.kernels.heat.scenarios import TOP_OILS, play_heat
from feedercast.kernels.heat.thermal import store_temperatures, temperatures_in
from feedercast.kernels.layout import SCENARIOS, SLOT_LOADS, KnotTable, Reals, ScenarioTable, Struct
from feedercast.kernels.uncertainty.summaries import scenario_quantile


class HeatSpan(NamedTuple):
    """This holds a forecast from its origin. The slots from `first` to `end` are read at one level."""

    knots: KnotTable
    correlations: Reals
    air: Reals
    per_hour: int
    first: int
    end: int
    level: float


@kernel
def read_hot_spots(
    transformer: Struct, heat: Struct, span: HeatSpan, table: ScenarioTable, hot_spots: Reals, hottest: Reals
) -> float:
    """Fill the span's hot spots, and return the hours of life that it is expected to use.

    `hottest` gets each scenario's highest hot spot, less the cooling that `hot_spots` holds at first.
    """
    spots, oils, ageing = table[SLOT_LOADS : SLOT_LOADS + 1], table[TOP_OILS : TOP_OILS + 1], 0.0
    for i in range(SCENARIOS):
        hottest[i] = -math.inf
    for slot in range(span.end):
        own = hot_spots[max(slot - span.first, 0) :]  # its first place also takes the slot's ageing for a moment
        cooling, knots, air = own[0], span.knots[slot : slot + 1], span.air[slot : slot + 1]
        play_heat(transformer, heat, span.per_hour, knots, span.correlations, air, slot, table, spots, oils, own)
        if slot < span.first:
            own[0] = cooling
            continue
        for i in range(SCENARIOS):
            hottest[i] = max(hottest[i], spots[0, i] - cooling)
        ageing += own[0]
        own[0] = scenario_quantile(spots[0], span.level)
    return ageing


@kernel
def read_allowed_loads(
    transformer: Struct, heat: Struct, span: HeatSpan, hottest: float, allowed: Reals, margins: Reals, cooling: Reals
) -> None:
    """Fill the span's allowed loads, margins and cooling, and leave `heat` as it was."""
    start, slot = temperatures_in(heat), 0
    while slot < span.end:
        stop = slot + 1 if slot < span.first else span.end  # the slots before the span only move `heat` on
        knots, air = span.knots[slot:stop], span.air[slot:stop]
        fill_allowed_loads(transformer, heat, span.per_hour, knots, air, span.level, hottest, allowed, margins, cooling)
        slot = stop
    store_temperatures(heat, start)


@kernel
def read_heat(
    transformer: Struct,
    heat: Struct,
    span: HeatSpan,
    table: ScenarioTable,
    hot_spots: Reals,
    allowed: Reals,
    ceilings: Reals,
    scratch: Reals,
    whole: Reals,
) -> None:
    """Fill the span's hot spots, allowed loads and ceilings. `whole` gets its highest hot spot, chance and ageing."""
    for slot in range(span.end - span.first):
        hot_spots[slot] = 0.0
    whole[2] = read_hot_spots(transformer, heat, span, table, hot_spots, scratch)
    whole[0], whole[1] = scenario_quantile(scratch, span.level), 0.0
    for i in range(SCENARIOS):
        whole[1] += 1.0 / SCENARIOS if scratch[i] > transformer.hot_spot_limit else 0.0
    hottest = whole[0]
    if hottest > transformer.hot_spot_limit:
        read_allowed_loads(transformer, heat, span, hottest, allowed, ceilings, hot_spots)
        read_hot_spots(transformer, heat, span, table, hot_spots, scratch)
        hottest += max(scenario_quantile(scratch, span.level) - transformer.hot_spot_limit, 0.0) + HEAT_RESERVE
    # The cooling is no longer needed, so the margins overwrite it.
    read_allowed_loads(transformer, heat, span, hottest, allowed, ceilings, ceilings)
    knots = span.knots[span.first : span.end]
    fill_load_ceilings(transformer, heat, span.per_hour, knots, span.level, allowed, ceilings)
