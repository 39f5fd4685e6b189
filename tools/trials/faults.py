"""These trials disturb the load, each at several dates spread over the test."""

import numpy as np
import pandas as pd

from feedercast.tools.evaluation.scores import score
from feedercast.tools.trials.sites import TrialSite

DATES = 6


def days_of(site: TrialSite) -> list[int]:
    return [int(day) for day in np.linspace(3, site.test_days - 10, DATES)]


def error_over(site: TrialSite, table: pd.DataFrame, first: int, end: int) -> float:
    return score(table[table["time"].between(site.day(first), site.day(end), inclusive="left")]).mae


def shift(site: TrialSite) -> dict[str, float]:
    """With the load × 0.6 from a midnight on: the relative error against the undisturbed run's, over the dates."""
    spans = {"day 2": (1, 2), "day 4": (3, 4), "days 4 to 10": (3, 10)}
    disturbed, plain = dict.fromkeys(spans, 0.0), dict.fromkeys(spans, 0.0)
    for day in days_of(site):
        table = site.table.copy()
        table.loc[site.day(day) :, "load"] *= 0.6
        shifted = site.with_table(table).backtest(test_end=site.day(day + 10).date()).table
        for name, (first, end) in spans.items():
            disturbed[name] += error_over(site, shifted, day + first, day + end) / 0.6
            plain[name] += error_over(site, site.plain.table, day + first, day + end)
    return {name: disturbed[name] / plain[name] for name in spans}


def spike(site: TrialSite) -> dict[str, float]:
    """With one reading of 50 times the mean size: the next week's MAE against the undisturbed run's. The worst date."""
    ratios = []
    for number, day in enumerate(days_of(site)):
        table = site.table.copy()
        table.loc[site.day(day) + pd.Timedelta(hours=4 * number), "load"] = 50 * table["load"].abs().mean()
        spiked = site.with_table(table).backtest(test_end=site.day(day + 8).date()).table
        ratios.append(error_over(site, spiked, day + 1, day + 8) / error_over(site, site.plain.table, day + 1, day + 8))
    return {"next week": max(ratios, key=lambda ratio: abs(ratio - 1))}
