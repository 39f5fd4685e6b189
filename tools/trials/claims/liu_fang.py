"""Repeat Liu and Fang's test on their own two series, by the RMSE of the last three years.

A search is repeated with ten seeds. Alabama's worst error recomputes as 2.09%, not the printed 2.79%, and its training
RMSE as 548.2, not 532.7.
"""

from pathlib import Path

import pandas as pd

from feedercast.tools.outlook.intervals import Intervals, errors, fit_intervals
from feedercast.tools.outlook.projection import HELD_OUT, outlook
from feedercast.tools.trials.claims.verdicts import Contest

SEEDS = range(10)
ALABAMA = Intervals(12135.5, 0.045)  # as chosen in section 3.2


def claims(tables: Path) -> dict[str, dict[str, Contest]]:
    """Return each claim's cases. Wong's model is the best of the paper's three rivals."""
    alabama, shanghai = (pd.read_csv(tables / f"liu_fang_{name}.csv", index_col=0) for name in ("alabama", "shanghai"))
    enrolments, load = alabama.iloc[:, 0], shanghai.iloc[:, 0]
    wong = errors(enrolments.to_numpy()[-HELD_OUT:], alabama["wong_forecast"].to_numpy()[-HELD_OUT:]).rmse
    return {
        "its intervals beat Wong's model on Alabama": {"as chosen": Contest(rmse(enrolments, ALABAMA), wong)},
        "so do those that a search finds": searches(enrolments, wong),
        "ours: these beat drift on Shanghai": searches(load, outlook(load, 1).errors("drift").rmse),
    }


def rmse(known: "pd.Series[float]", intervals: Intervals) -> float:
    return outlook(known, 1, given=intervals).errors("fuzzy").rmse


def searches(known: "pd.Series[float]", rival: float) -> dict[str, Contest]:
    training = known.to_numpy(float)[:-HELD_OUT]
    return {f"seed {seed}": Contest(rmse(known, fit_intervals(training, seed)), rival) for seed in SEEDS}
