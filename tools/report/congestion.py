"""The congestion list in hindsight: what it said to buy, against the load that came."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from feedercast.edge.forecasting.distribution import SIGNS
from feedercast.tools.evaluation.purchases import purchases
from feedercast.tools.report.days import ONE_HOUR
from feedercast.tools.report.evidence import Evidence, limits_in
from feedercast.tools.report.quality import lone_spikes


@dataclass(frozen=True)
class CongestionReview:
    """Energies are in the site's unit times hours."""

    days: pd.DataFrame  # by day and side, the latest first, where any of these is not 0: listed, bought, over, left
    held: float | None  # the share of the listed slots that the purchase kept inside the limit
    confidences: list[float]  # at which the amounts were listed
    caught: float | None  # the share of the energy beyond the limit that lay in them


def congestion_review(site: Evidence) -> CongestionReview | None:
    """Of each day's first forecast, which is the gate's if there is one. None if no measured slot has a limit.

    What was published stands as it was. Only a forecast that came without a verdict is judged here.
    """
    first = site.table.sort_values("origin", kind="stable").drop_duplicates("time").set_index("time").sort_index()
    sound, parts = site.load[~lone_spikes(site.load, site.step)], []
    for _, day in first.groupby("origin") if limits_in(first) else ():
        if not ("confidence" in day and day["confidence"].notna().all()):
            times = pd.DatetimeIndex(day.index).as_unit("s").astype("int64").to_numpy()
            day = day.assign(confidence=site.confidence, **purchases(site.judged(day), times))
        for side, limit in limits_in(day).items():
            amounts = {name: day.get(f"{side}_{name}", np.nan) for name in ("need", "buy")}
            over = (SIGNS[side] * sound.reindex(day.index) - limit).clip(lower=0)
            columns = {"side": side, "over": over, "confidence": day["confidence"], **amounts}
            parts.append(pd.DataFrame(columns).dropna(subset="over"))
    if not any(map(len, parts)):
        return None
    slots = pd.concat(parts)
    listed, bought, need, over = (
        slots["buy"].notna(),
        slots["buy"].fillna(0.0),
        slots["need"].fillna(0.0),
        slots["over"],
    )
    figures = pd.DataFrame(
        {"listed": 1.0 * listed, "bought": bought, "over": over, "left": (over - need).clip(lower=0)}
    )
    days = figures.groupby([site.wall_times(slots.index).normalize(), slots["side"]]).sum() * (site.step / ONE_HOUR)
    return CongestionReview(
        days[days.any(axis=1)].sort_index(ascending=False),
        float((over <= need)[listed].mean()) if listed.any() else None,
        sorted(set(slots["confidence"])),
        float(over[listed].sum() / over.sum()) if over.any() else None,
    )
