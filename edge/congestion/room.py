"""Work out the room that a forecast leaves under its limits, among which a transformer's heat is one."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from feedercast.edge.congestion.heat import HeatForecast
from feedercast.edge.congestion.windows import SLOT_CHANCE
from feedercast.edge.forecasting.distribution import SIGNS, WARNING_CHANCE, Distribution, Risk
from feedercast.edge.messages.forecast import Room
from feedercast.kernels.layout import Reals


@dataclass(eq=False)
class HeatedLoad(Distribution):
    """This load's limit falls as the load rises, since the transformer is then hotter.

    Each knot is moved by the distance between its own limit and the stated one. So the knots less the stated limit are
    the excess at every level of confidence, as they are under any other limit.
    """

    unheated: Distribution  # moved in the same way, for the limits that are not the heat's
    too_hot: NDArray[np.bool_]  # [slots, SCENARIOS]
    warns_from: float = WARNING_CHANCE

    def __getitem__(self, slots: slice) -> "HeatedLoad":
        """On a day that is listed, the purchase holds only if it also covers the lesser peaks of heat."""
        parts = self.unheated[slots], self.too_hot[slots]
        return HeatedLoad(self.knots[slots], self.correlations, self.step, *parts, warns_from=SLOT_CHANCE)

    def risk(self, limit: ArrayLike, side: str = "import") -> Risk:
        """The chance at any time is that of the temperatures, in the slots where this side may be at fault."""
        risk, unheated = super().risk(limit, side), self.unheated.risk(limit, side)
        of_heat = float(self.too_hot[risk.per_slot > 0].any(axis=0).mean())
        warning = unheated.warning or of_heat >= self.warns_from
        return replace(risk, any_time=max(of_heat, unheated.any_time), warning=warning)


def with_heat(
    distribution: Distribution, side: str, limits: Reals, heat: HeatForecast | None
) -> tuple[Distribution, Reals]:
    """Return the load and the limits of one side. With a transformer, the limits are at its forecast's confidence."""
    if heat is None or (heat.allowed_knots >= limits[:, None]).all():
        return distribution, limits
    sign, own = SIGNS[side], np.minimum(heat.allowed_knots, limits[:, None])
    stated = replace(distribution, knots=own).quantile(heat.confidence)
    sizes = np.maximum.accumulate(np.sort(sign * distribution.knots) - own, axis=1) + stated[:, None]
    unheated = replace(distribution, knots=distribution.knots + sign * (stated - limits)[:, None])
    too_hot = (heat.hot_spots > heat.now.hot_spot_limit) | (heat.top_oils > heat.now.top_oil_limit)
    return HeatedLoad(np.sort(sign * sizes), distribution.correlations, distribution.step, unheated, too_hot), stated


def rooms(
    distribution: Distribution,
    limits: Mapping[str, Reals],
    dispatch: Reals | None,
    confidence: float,
    heat: HeatForecast | None = None,
) -> dict[str, Room]:
    """Return the risk and the headroom of each side."""
    found = {}
    for side, own in limits.items():
        load, limit = with_heat(distribution, side, own, heat)
        risk = risk_with(load, limit, side, dispatch)
        found[side] = Room(limit, risk, headroom(distribution, side, own, dispatch, confidence, heat))
    return found


def risk_with(load: Distribution, limits: Reals, side: str, dispatch: Reals | None) -> Risk:
    """A dispatch that adds load, such as a battery that charges, takes up room. Relief leaves the risk standing."""
    return load.risk(limits if dispatch is None else limits + np.minimum(SIGNS[side] * dispatch, 0), side)


def headroom(
    distribution: Distribution,
    side: str,
    limits: Reals,
    dispatch: Reals | None,
    confidence: float,
    heat: HeatForecast | None,
) -> Reals:
    """Return the limit less the load's quantile after the dispatch. In a window, its negative is still to buy."""
    load = distribution.quantile(confidence if side == "import" else 1 - confidence)
    ceilings = limits if heat is None else np.minimum(limits, heat.ceilings)
    return ceilings - SIGNS[side] * (load if dispatch is None else load - dispatch)
