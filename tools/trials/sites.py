"""Load the development sites from a folder with `sites.toml` and `sites/NAME.csv.gz`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from feedercast.edge.tables import read_toml
from feedercast.tools.evaluation.backtesting import Backtest, backtest
from feedercast.tools.evaluation.scores import score
from feedercast.tools.reading.history import read_history

SITE_KEYS = ("timezone", "country", "subdivision", "latitude", "longitude")


@dataclass(frozen=True, eq=False)
class TrialSite:
    name: str
    table: pd.DataFrame
    options: dict[str, Any]  # of `train`
    test_start: pd.Timestamp  # local midnights
    test_end: pd.Timestamp

    def backtest(self, **changes: Any) -> Backtest:
        period: dict[str, Any] = {"test_start": self.test_start.date(), "test_end": self.test_end.date()}
        return backtest(self.table, **self.options | period | changes)

    @cached_property
    def plain(self) -> Backtest:
        return self.backtest()

    def day(self, number: int) -> pd.Timestamp:
        """Return the midnight that starts that day of the test."""
        return self.test_start + pd.DateOffset(days=number)

    @property
    def step(self) -> int:
        return int((self.table.index[1] - self.table.index[0]).seconds)

    @property
    def test_days(self) -> int:
        return (self.test_end - self.test_start).days

    def with_table(self, table: pd.DataFrame) -> "TrialSite":
        return replace(self, table=table)


def trial_sites(folder: Path) -> list[TrialSite]:
    return [
        TrialSite(
            name,
            read_history(folder / "sites" / f"{name}.csv.gz").table,
            {key: facts[key] for key in SITE_KEYS if facts.get(key, "") != ""},
            *(pd.Timestamp(facts[key]).tz_localize(facts["timezone"]) for key in ("test_start", "test_end")),
        )
        for name, facts in sorted(read_toml(folder / "sites.toml").data.items())
    ]


def show_by_folder(
    folders: Sequence[Path], row_of: Callable[[TrialSite], dict[str, float]], summary: Callable[[pd.DataFrame], str]
) -> None:
    """Print a row for each site, and a summary of each folder and of them all."""
    tables = {}
    for folder in folders:
        rows = {site.name: row_of(site) for site in trial_sites(folder)}
        tables[folder] = table = pd.DataFrame.from_dict(rows, orient="index")
        print(f"{folder}\n{table.round(3).to_string()}\n{summary(table)}\n", flush=True)
    if len(tables) > 1:
        print(f"All sites\n{summary(pd.concat(tables))}\n")


def skill(table: pd.DataFrame) -> float:
    """Return the MAE as a multiple of that of the same time last week."""
    return score(table).mae / score(table, "naive").mae
