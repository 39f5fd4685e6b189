"""The room that a forecast leaves under its limits, among which a transformer's heat is one."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from feedercast.edge.congestion.heat import HeatForecast
from feedercast.edge.forecasting.distribution import SIGNS, WARNING_CHANCE, Distribution, Risk
from feedercast.edge.messages.forecast import Room
from feedercast.kernels.layout import Reals


@dataclass(eq=False)
class HeatedLoad(Distribution):
    """A load whose limit falls as the load rises, since the transformer is then hotter.

    Each knot is moved by the distance between its own limit and the stated one. So the knots less the stated limit are
    the excess at every level of confidence, as they are under any other limit.
    """

    unheated: Distribution  # moved in the same way, for the limits that are not the heat's

    def __getitem__(self, slots: slice) -> "HeatedLoad":
        return HeatedLoad(self.knots[slots], self.correlations, self.step, self.unheated[slots])

    def risk(self, limit: ArrayLike, side: str = "import") -> Risk:
        """The allowed loads come from each day's highest hot spot, so the likeliest slot has the chance of them all."""
        risk = super().risk(limit, side)
        any_time = max(float(risk.per_slot.max(initial=0)), self.unheated.risk(limit, side).any_time)
        return replace(risk, any_time=any_time, warning=any_time >= WARNING_CHANCE)


def with_heat(
    distribution: Distribution, side: str, limits: Reals, heat: HeatForecast | None
) -> tuple[Distribution, Reals]:
    """The load and the limits of one side. With a transformer, the limits are those at its forecast's confidence."""
    if heat is None or (heat.allowed_knots >= limits[:, None]).all():
        return distribution, limits
    sign, own = SIGNS[side], np.minimum(heat.allowed_knots, limits[:, None])
    stated = replace(distribution, knots=own).quantile(heat.confidence)
    sizes = np.maximum.accumulate(np.sort(sign * distribution.knots) - own, axis=1) + stated[:, None]
    unheated = replace(distribution, knots=distribution.knots + sign * (stated - limits)[:, None])
    return HeatedLoad(np.sort(sign * sizes), distribution.correlations, distribution.step, unheated), stated


def rooms(
    distribution: Distribution,
    limits: Mapping[str, Reals],
    dispatch: Reals | None,
    confidence: float,
    heat: HeatForecast | None = None,
) -> dict[str, Room]:
    """By side."""
    found = {}
    for side, own in limits.items():
        load, limit = with_heat(distribution, side, own, heat)
        found[side] = Room(load.risk(limit, side), headroom(distribution, side, own, dispatch, confidence, heat))
    return found


def headroom(
    distribution: Distribution,
    side: str,
    limits: Reals,
    dispatch: Reals | None,
    confidence: float,
    heat: HeatForecast | None,
) -> Reals:
    """The limit less the load's quantile after the dispatch. Within a window, its negative is what is still to buy."""
    load = distribution.quantile(confidence if side == "import" else 1 - confidence)
    ceilings = limits if heat is None else np.minimum(limits, heat.ceilings)
    return ceilings - SIGNS[side] * (load if dispatch is None else load - dispatch)
