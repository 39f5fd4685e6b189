"""These trials add something that is known ahead to a real site. Each figure is an MAE against the plain site's."""

import numpy as np
import pandas as pd

from feedercast.tools.evaluation.scores import score
from feedercast.tools.trials.faults import error_over
from feedercast.tools.trials.sites import TrialSite

BLOCK_HOURS, BLOCK_CHANCE = 3, 0.2  # a schedule is on or off for that long at a time
SHUTDOWN_DAYS, DAYS_AFTER, LEFT_RUNNING = 5, 3, 0.4


def against_plain(site: TrialSite, table: pd.DataFrame, known: str | None) -> float:
    return score(site.with_table(table).backtest(known=known).table).mae / score(site.plain.table).mae


def noise(site: TrialSite) -> dict[str, float]:
    """With a known input of pure noise."""
    return {
        "noise": against_plain(
            site, site.table.assign(dice=np.random.default_rng(0).normal(size=len(site.table))), "dice"
        )
    }


def schedule(site: TrialSite) -> dict[str, float]:
    """With random blocks of the load's mean size added to it: with their schedule as a known input, and without."""
    table = site.table
    blocks = ((table.index - table.index[0]) // pd.Timedelta(hours=BLOCK_HOURS)).to_numpy()
    plan = (np.random.default_rng(0).random(blocks[-1] + 1) < BLOCK_CHANCE)[blocks] * table["load"].abs().mean()
    pumped = table.assign(load=table["load"] + plan)
    return {
        "known": against_plain(site, pumped.assign(plan=plan), "plan"),
        "not known": against_plain(site, pumped, None),
    }


def shutdown(site: TrialSite) -> dict[str, float]:
    """Over a fourth shutdown and the days after it, with the four as events and without."""
    last, table = site.test_days // 2, site.table.copy()
    apart = min((site.day(last) - table.index[0]).days // 5, 91)
    events = [
        ("shutdown", site.day(day), site.day(day + SHUTDOWN_DAYS)) for day in range(last, last - 4 * apart, -apart)
    ]
    for _, start, end in events:
        table.loc[(table.index >= start) & (table.index < end), "load"] *= LEFT_RUNNING
    stopped, span = site.with_table(table), (last, last + SHUTDOWN_DAYS + DAYS_AFTER)
    plain = error_over(site, site.plain.table, *span)
    return {
        "as events": error_over(site, stopped.backtest(events=events).table, *span) / plain,
        "not known": error_over(site, stopped.backtest().table, *span) / plain,
    }
