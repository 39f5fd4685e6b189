"""Sum up a day's forecast by its peak, its energy and its risks, and show how well such figures have held."""

from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from feedercast.edge.forecasting.distribution import SIGNS
from feedercast.edge.messages.verdict import DayVerdict
from feedercast.kernels.layout import Reals
from feedercast.tools.report.evidence import Evidence
from feedercast.tools.report.quality import ONE_HOUR


class DayPeak(NamedTuple):
    top: float  # of the forecast's curve
    top_time: pd.Timestamp
    quantiles: Reals  # 10, 50 and 90%
    likely_time: pd.Timestamp
    measured: float | None  # once the day is over


@dataclass(frozen=True)
class DayFigures:
    """Times are on the site's clock. Peaks and risks are by side, and are 0 if the load stays on the other side."""

    day: pd.Timestamp
    origin: pd.Timestamp
    is_over: bool
    peaks: dict[str, DayPeak]
    energy: float  # under the forecast's curve
    mean_energy: float
    energy_quantiles: Reals
    verdict: DayVerdict | None  # None if the daemon's own verdict stands for it


def figures_of(site: Evidence, slots: pd.DataFrame) -> DayFigures:
    """Work out the figures of one forecast, whose rows are by time."""
    distribution, times, hours = site.distribution(slots), site.wall_times(slots.index), site.step / ONE_HOUR
    peaks, is_over = {}, bool(site.is_over(slots.index)[-1])
    for side in site.sides:
        sizes, whole = SIGNS[side] * slots["forecast"].to_numpy(), distribution.whole(side=side)
        measured = (SIGNS[side] * slots["actual"]).dropna()
        peaks[side] = DayPeak(
            top=max(0.0, float(sizes.max())),
            top_time=times[int(sizes.argmax())],
            quantiles=whole.peak.clip(0),
            likely_time=times[whole.peak_slot],
            measured=max(0.0, float(measured.max())) if is_over and len(measured) else None,
        )
    return DayFigures(
        day=times[0].normalize(),
        origin=site.wall_times(slots["origin"])[0],
        is_over=is_over,
        peaks=peaks,
        energy=float(slots["forecast"].sum()) * hours,
        mean_energy=float(mean_of(site, slots).sum()) * hours,
        energy_quantiles=distribution.whole().energy,
        verdict=None if site.verdict else site.judged(slots),
    )


def mean_of(site: Evidence, slots: pd.DataFrame) -> Reals:
    """Return the mean as it was issued, if that was kept, or else that of the distribution."""
    if "mean" in slots and slots["mean"].notna().all():
        return slots["mean"].to_numpy(float)
    return site.distribution(slots).mean()


def day_errors(site: Evidence) -> pd.DataFrame:
    """Score the peak on each side and the energy, a row each, over each forecast's scored slots.

    The columns are the mean absolute errors of the `curve`, the `median` and the `naive` forecast, and the share of
    days `inside` the 10-90% range.
    """
    days, hours = [], site.step / ONE_HOUR
    for _, slots in site.scored.set_index("time").groupby("origin"):
        distribution, loads = site.distribution(slots), slots[["actual", "forecast", "naive"]].to_numpy()
        days += [(side, *(SIGNS[side] * loads).max(axis=0), *distribution.whole(side=side).peak) for side in site.sides]
        days.append(("energy", *(loads.sum(axis=0) * hours), *distribution.whole().energy))
    table = pd.DataFrame(days, columns=["figure", "actual", "curve", "naive", "low", "median", "high"])
    errors = table[["curve", "median", "naive"]].sub(table["actual"], axis=0).abs()
    errors["inside"] = table["actual"].between(table["low"], table["high"])
    return errors.groupby(table["figure"], sort=False).mean()
