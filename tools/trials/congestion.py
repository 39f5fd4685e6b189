"""Buy what the congestion list says on each test day, under an import limit that some of them pass."""

import argparse
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from feedercast.edge.congestion.judge import judge_day
from feedercast.edge.congestion.windows import CONFIDENCE
from feedercast.edge.forecasting.forecast import Forecast
from feedercast.edge.messages.verdict import CLEAR, DayVerdict
from feedercast.kernels.layout import Reals
from feedercast.tools.evaluation.backtesting import Backtest
from feedercast.tools.evaluation.purchases import purchases
from feedercast.tools.trials.sites import show_by_folder

KEY = """slots: those listed. held: the share of them that the purchase kept inside the limit.
caught: the share of the real energy beyond the limit that lay in them.
bought: the energy, as a multiple of that beyond the limit.
margin: the same for last week's load plus the least fixed margin, in hindsight, that leaves no more slots over it.
over, clear, wrongly: the days that passed the limit, those that were called clear, and those that were both."""


def outcome(over: Reals, last_week_over: Reals, buy: Reals) -> dict[str, float]:
    """Score the purchases, from each slot's load less the limit, and the same a week earlier."""
    listed, excess, bought = np.isfinite(buy), over.clip(0), np.nan_to_num(buy)
    # An overloaded slot stays so under any margin that is less than its rise since last week.
    rises = np.append(np.sort((over - last_week_over)[over > 0])[::-1], -np.inf)
    margin = rises[np.count_nonzero(over > bought)]
    return {
        "slots": int(listed.sum()),
        "held": (over <= bought)[listed].mean() if listed.any() else np.nan,
        "caught": excess[listed].sum() / excess.sum(),
        "bought": bought.sum() / excess.sum(),
        "margin": (last_week_over + margin).clip(0).sum() / excess.sum(),
    }


def judged(day: Forecast, limit: float, confidence: float, side: str = "import") -> DayVerdict:
    return judge_day("", day.distribution, day.origin, {side: np.full(len(day.load), limit)}, None, confidence)


def to_buy(day: Forecast, limit: float, confidence: float, side: str = "import") -> Reals:
    return purchases(judged(day, limit, confidence, side), day.times)[f"{side}_buy"]


def site_outcome(result: Backtest, confidence: float, one_in: int = 5) -> dict[str, float]:
    table = result.table
    peaks = table.groupby("origin")["actual"].agg(lambda day: day.max(skipna=False))
    limit = float(peaks.quantile(1 - 1 / one_in))
    clear = peaks[[judged(day, limit, confidence).state == CLEAR for day in result.forecasts.values()]].dropna()
    days = {"days": peaks.count(), "over": (peaks > limit).sum(), "clear": len(clear), "wrongly": (clear > limit).sum()}
    buy = np.concatenate([to_buy(day, limit, confidence) for day in result.forecasts.values()])
    actual, naive = table["actual"].to_numpy(), table["naive"].to_numpy()
    known = np.isfinite(actual + naive)
    return outcome(actual[known] - limit, naive[known] - limit, buy[known]) | days


def summary(table: pd.DataFrame) -> str:
    total, median = table.sum(), table.median()
    held = (table["held"] * table["slots"]).sum() / total["slots"]
    return (
        f"Held, pooled: {held:.1%}. At the median site, caught: {median['caught']:.1%}; bought: {median['bought']:.2f}"
        f" against {median['margin']:.2f}. Less is bought at {(table['bought'] < table['margin']).sum()}"
        f" of {len(table)} sites. Clear: {total['clear'] / total['days']:.1%} of the days,"
        f" and {total['wrongly'] / total['clear']:.1%} of those passed the limit,"
        f" which is {total['wrongly'] / total['over']:.1%} of all that did."
    )


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, epilog=KEY)
    parser.add_argument("data", type=Path, nargs="+", help="folders with sites.toml")
    parser.add_argument("--gate", metavar="HH:MM", help="forecast from this time on the day before (default: midnight)")
    parser.add_argument("--confidence", type=float, default=CONFIDENCE)
    parser.add_argument("--one-in", type=int, default=5, metavar="N", help="one day in N passes the limit (default: 5)")
    args = parser.parse_args(argv)
    show_by_folder(
        args.data, lambda site: site_outcome(site.backtest(gate=args.gate), args.confidence, args.one_in), summary
    )
    print(KEY)


if __name__ == "__main__":
    main()
