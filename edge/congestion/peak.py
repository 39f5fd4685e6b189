"""Find the coming peak, which the status, the live page and the metrics show beside a verdict."""

from collections.abc import Mapping

from feedercast.edge.congestion.limits import SIDES
from feedercast.edge.forecasting.distribution import SIGNS, Distribution, is_level
from feedercast.edge.messages.verdict import Peak, Side
from feedercast.kernels.codes import MEDIAN
from feedercast.kernels.layout import Reals


def peak_of(distribution: Distribution, start: int, limits: Mapping[str, Reals]) -> Peak:
    """Return the peak of the side that is nearest to its limit or, without `limits`, of the side with more load."""
    if peaks := [_peak(distribution, start, side, limits[side]) for side in SIDES if side in limits]:
        return max(peaks, key=lambda peak: peak.load - (peak.limit or 0))
    medians = distribution.knots[:, MEDIAN]
    return _peak(distribution, start, "import" if medians.max() >= -medians.min() else "export", None)


def _peak(distribution: Distribution, start: int, side: Side, limits: Reals | None) -> Peak:
    """For import under a constant limit, the peak is the highest load of any slot. Else it is one slot's median."""
    if side == "import" and (limits is None or is_level(limits)):
        whole = distribution.whole()
        slot, (low, size, high) = whole.peak_slot, [float(f"{load:.7g}") for load in whole.peak.tolist()]
        spread: tuple[float | None, float | None] = (low, high)
    else:
        sizes = SIGNS[side] * distribution.knots[:, MEDIAN]
        slot = int((sizes if limits is None else sizes - limits).argmax())
        size, spread = float(f"{sizes[slot]:.7g}"), (None, None)
    limit = None if limits is None else float(limits[slot])
    return Peak(side, start + slot * distribution.step, max(size, 0.0), *spread, limit)
