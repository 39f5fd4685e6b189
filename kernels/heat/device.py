"""What a device reads of the heat ahead. It has no room to keep every scenario's temperatures, as Python does."""

import math

from feedercast.kernels.compiler import kernel
from feedercast.kernels.heat.allowed import fill_allowed_loads, fill_load_ceilings
from feedercast.kernels.heat.scenarios import TOP_OILS, play_heat
from feedercast.kernels.layout import SCENARIOS, SLOT_LOADS, KnotTable, Reals, ScenarioTable, Struct
from feedercast.kernels.uncertainty.summaries import among_scenarios


@kernel
def read_hot_spots(
    transformer: Struct,
    heat: Struct,
    per_hour: int,
    knots: KnotTable,
    correlations: Reals,
    air: Reals,
    first: int,
    level: float,
    table: ScenarioTable,
    hot_spots: Reals,
    hottest: Reals,
) -> tuple[float, float]:
    """For the slots from `first` on, fill the hot spots at that level, and each scenario's highest.

    Return the chance that the hot spot passes its limit, and the hours of life that those slots are expected to use.
    """
    spots, oils = table[SLOT_LOADS : SLOT_LOADS + 1], table[TOP_OILS : TOP_OILS + 1]
    ageing, passes = 0.0, 0
    for i in range(SCENARIOS):
        hottest[i] = -math.inf
    for slot in range(len(knots)):
        own = hot_spots[max(slot - first, 0) :]  # it holds the slot's ageing first
        play_heat(
            transformer, heat, per_hour, knots[slot : slot + 1], correlations, air[slot:], slot, table, spots, oils, own
        )
        if slot >= first:
            for i in range(SCENARIOS):
                hottest[i] = max(hottest[i], spots[0, i])
            ageing += own[0]
            own[0] = among_scenarios(spots[0], level)
    for i in range(SCENARIOS):
        passes += 1 if hottest[i] > transformer.hot_spot_limit else 0
    return passes / SCENARIOS, ageing


@kernel
def read_allowed_loads(
    transformer: Struct,
    heat: Struct,
    per_hour: int,
    knots: KnotTable,
    air: Reals,
    first: int,
    level: float,
    hottest: float,
    allowed: Reals,
    ceilings: Reals,
) -> None:
    """Fill both for the slots from `first` on. `heat` is used up."""
    for slot in range(first):  # only to move `heat` on
        fill_allowed_loads(
            transformer, heat, per_hour, knots[slot : slot + 1], air[slot:], level, hottest, allowed, ceilings
        )
    fill_allowed_loads(transformer, heat, per_hour, knots[first:], air[first:], level, hottest, allowed, ceilings)
    fill_load_ceilings(transformer, per_hour, knots[first:], level, allowed, ceilings)
