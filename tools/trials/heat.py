"""Give each site a transformer that passes 120 °C on one test day in five, and buy what the list says at the gate."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from feedercast.edge.congestion.heat import WARM_UP, Transformer
from feedercast.edge.congestion.windows import CONFIDENCE
from feedercast.kernels.codes import HOUR
from feedercast.tools.evaluation.backtesting import Backtest
from feedercast.tools.evaluation.heat import measurements
from feedercast.tools.training.material.series import Series
from feedercast.tools.trials.congestion import to_buy
from feedercast.tools.trials.sites import TrialSite, show_by_folder

LIMIT, GATE = 120.0, "10:00"
KEY = """Days that lack a reading are left out. inside: those whose highest hot spot lay in its 10-90% band.
hot: those that passed 120 °C. cool over, hot under: the days that the nameplate misjudges, in either way.
listed: those with a window. held: listed days that the purchase kept inside the limit.
missed: hot days without a window. bought, nameplate: the energy, in hours at the rating, that the list bought, and that
it would have bought with the rating as a limit of the load."""


def fitting_rating(site: TrialSite, first: Backtest, keys: dict[str, Any]) -> float:
    bundle, starts = first.bundle, [day.origin for day in first.forecasts.values()]
    times = np.arange(starts[0] - WARM_UP, first.last.times[-1] + 1, bundle.step)
    loads, air, _ = measurements(Series.from_table(site.table, bundle.step), times)

    def too_hot(rating: float) -> float:
        spots = Transformer(bundle, rating=rating, **keys).observe(times, loads, air)[0]
        spots[np.isnan(loads)] = np.nan
        return float(np.nanquantile(np.maximum.reduceat(spots, np.searchsorted(times, starts)), 0.8)) - LIMIT

    return float(brentq(too_hot, bundle.peak / 10, 10 * bundle.peak))


def site_outcome(site: TrialSite, keys: dict[str, Any]) -> dict[str, float]:
    rating = fitting_rating(site, site.backtest(gate=GATE), keys)
    result = site.backtest(gate=GATE, rating=rating, **keys)
    days = result.days
    days["nameplate"] = [
        np.nansum([to_buy(day, rating, CONFIDENCE, side) for side in ("import", "export")]) * day.step / HOUR
        for day in result.forecasts.values()
    ]
    days["over_nameplate"] = result.table["actual"].abs().groupby(result.table["origin"]).max().to_numpy() > rating
    days = days.dropna(subset="actual_hot_spot")
    listed, hot = days["buy_energy"] > 0, days["actual_hot_spot"] > LIMIT
    return {
        "days": len(days),
        "inside": days["actual_hot_spot"].between(days["hot_spot_q10"], days["hot_spot_q90"]).sum(),
        "hot": hot.sum(),
        "cool over": (days["over_nameplate"] & ~hot).sum(),
        "hot under": (~days["over_nameplate"] & hot).sum(),
        "listed": listed.sum(),
        "held": (listed & (days["hot_spot_after_buying"] <= LIMIT)).sum(),
        "missed": (hot & ~listed).sum(),
        "bought": days["buy_energy"].sum() / rating,
        "nameplate": days["nameplate"].sum() / rating,
    }


def summary(table: pd.DataFrame) -> str:
    total = table.sum()
    return (
        f"Pooled over {total['days']:.0f} days: inside the band {total['inside'] / total['days']:.1%};"
        f" held {total['held'] / total['listed']:.1%} of {total['listed']:.0f} listed;"
        f" missed {total['missed'] / total['hot']:.1%} of {total['hot']:.0f} hot;"
        f" bought {total['bought']:.0f} against {total['nameplate']:.0f};"
        f" cool over the nameplate {total['cool over']:.0f}, hot under it {total['hot under']:.0f}."
    )


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, epilog=KEY)
    parser.add_argument("data", type=Path, nargs="+", help="folders with sites.toml")
    parser.add_argument("--cooling", default="distribution")
    parser.add_argument("--enclosure", choices=("kiosk", "none"), default="kiosk")
    args = parser.parse_args(argv)
    keys = {"cooling": args.cooling, "enclosure": args.enclosure}
    show_by_folder(args.data, lambda site: site_outcome(site, keys), summary)
    print(KEY)


if __name__ == "__main__":
    main()
