"""Review the congestion list in hindsight: what it said to buy, against the load that came."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from feedercast.edge.forecasting.distribution import SIGNS
from feedercast.tools.evaluation.purchases import purchases
from feedercast.tools.report.evidence import Evidence, limits_in
from feedercast.tools.report.quality import ONE_HOUR, lone_spikes, runs
from feedercast.tools.training.material.series import unix_seconds


@dataclass(frozen=True)
class CongestionReview:
    """Energies are in the site's unit times hours.

    `days` has a row for each day and side with a window or an overload, the latest first. Its columns are the hours
    that were `listed`; the energy `bought`, and the part of it that is `unchecked` for want of a reading; and the
    energy that was `over` the limit, and `left` over it after the purchase.
    """

    days: pd.DataFrame
    windows: dict[tuple[Hashable, ...], list[pd.DatetimeIndex]]  # by day and side: each one's local start and end
    held: float | None  # the share of the listed, measured slots that the purchase kept inside the limit
    confidences: list[float]  # at which the amounts were listed
    caught: float | None  # the share of the energy beyond the limit that lay in the windows


def congestion_review(site: Evidence) -> CongestionReview | None:
    """Review each day's first forecast, the gate's if there is one. Return None if no past slot has a limit."""
    if not any(map(len, parts := _listed_slots(site))):
        return None
    slots = pd.concat(parts)
    listed, bought, over = slots["buy"].notna(), slots["buy"].fillna(0.0), slots["over"]
    left = (over - slots["need"].fillna(0.0)).clip(lower=0)
    figures = pd.DataFrame(
        {"listed": 1.0 * listed, "bought": bought, "unchecked": bought * over.isna(), "over": over, "left": left}
    )
    day_and_side = [site.wall_times(slots.index).normalize(), slots["side"]]
    days = figures.groupby(day_and_side).sum(min_count=1) * (site.step / ONE_HOUR)
    windows = {
        key: [site.wall_times(pd.Index([start, start + length])) for start, length in runs(marked, site.step)]
        for key, marked in listed.groupby(day_and_side)
    }
    checked = left[listed].dropna()
    return CongestionReview(
        days=days[days.any(axis=1)].sort_index(ascending=False),
        windows=windows,
        held=float((checked == 0).mean()) if len(checked) else None,
        confidences=sorted(set(slots["confidence"])),
        caught=float(over[listed].sum() / over.sum()) if over.any() else None,
    )


def _listed_slots(site: Evidence) -> list[pd.DataFrame]:
    """Tabulate the past slots of each day and side: what was listed, and by how much the load was `over`.

    What was published stands as it was. Only a forecast that came without a verdict is judged here.
    """
    first, sound, parts = site.first_history, site.load[~lone_spikes(site.load, site.step)], []
    for _, day in first.groupby("origin") if limits_in(first) else ():
        if not ("confidence" in day and day["confidence"].notna().all()):
            day = day.assign(confidence=site.confidence, **purchases(site.judged(day), unix_seconds(day.index)))
        for side, limit in limits_in(day).items():
            amounts = {name: day.get(f"{side}_{name}", np.nan) for name in ("need", "buy")}
            over = (SIGNS[side] * sound.reindex(day.index) - limit.fillna(np.inf)).clip(lower=0)
            columns = {"side": side, "over": over, "confidence": day["confidence"], **amounts}
            parts.append(pd.DataFrame(columns)[site.is_over(day.index)])
    return parts
