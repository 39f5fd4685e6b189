"""The room that a forecast leaves under its limits: the risk and the headroom of each slot."""

from collections.abc import Mapping

from feedercast.edge.forecasting.distribution import SIGNS, Distribution
from feedercast.edge.messages.forecast import Room
from feedercast.kernels.layout import Reals


def rooms(
    distribution: Distribution, limits: Mapping[str, Reals], dispatch: Reals | None, confidence: float
) -> dict[str, Room]:
    """By side."""
    return {
        side: Room(distribution.risk(limit, side), headroom(distribution, side, limit, dispatch, confidence))
        for side, limit in limits.items()
    }


def headroom(distribution: Distribution, side: str, limits: Reals, dispatch: Reals | None, confidence: float) -> Reals:
    """The limit less the load's quantile after the dispatch. Within a window, its negative is what is still to buy."""
    load = distribution.quantile(confidence if side == "import" else 1 - confidence)
    return limits - SIGNS[side] * (load if dispatch is None else load - dispatch)
