"""Time each engine on quarter-hours. These are processor times, so other work on the machine counts less."""

import json
import pickle
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from feedercast.tools.bench import calls
from feedercast.tools.bench.daemon import daemon_costs
from feedercast.tools.demo import victoria
from feedercast.tools.training.material.series import unix_seconds
from feedercast.tools.training.train import train
from feedercast.tools.trials.sites import TrialSite

SITE: dict[str, Any] = victoria.SITE
STEP = "15min"
ROUNDS = 2  # the installs take turns, and the fastest round counts


def victoria_for(years: int) -> pd.DataFrame:
    """Repeat the demo's 47 weeks for that many years, up to now."""
    table = victoria.victoria_table().resample(STEP).interpolate()
    times = pd.date_range(end=pd.Timestamp.now("UTC").floor("D"), periods=years * 365 * 96, freq=STEP, name="time")
    return pd.DataFrame(np.resize(table.iloc[: 47 * 7 * 96], (len(times), 2)), times, table.columns)


def timed_by(python: Path, engine: str, job: Path) -> "pd.Series[float]":
    printed = subprocess.run([python, "-P", calls.__file__, engine, job], check=True, stdout=subprocess.PIPE).stdout
    return pd.Series(json.loads(printed))


def week_over_two_days(table: pd.DataFrame, engine: str) -> float:
    middle = table.index[len(table) // 2]

    week, two_days = (train(table, until=middle, days_ahead=days, **SITE) for days in (7, None))
    return calls.live_seconds(week, table, engine, False) / calls.live_seconds(two_days, table, engine, False)


def speed(pythons: dict[str, Path]) -> pd.DataFrame:
    """each engine on a year of training and one of backtest"""
    columns = {}
    with TemporaryDirectory() as folder:
        table, job = victoria_for(2), Path(folder, "job.pickle")
        seconds = unix_seconds(table.index).tolist()
        job.write_bytes(pickle.dumps((table.to_dict("list"), seconds, SITE)))
        for engine in ("c", "numba"):
            rounds = [{name: timed_by(python, engine, job) for name, python in pythons.items()} for _ in range(ROUNDS)]
            for name in pythons:
                columns[engine, name] = pd.concat([each[name] for each in rounds], axis=1).min(axis=1)
            if "baseline" in pythons:
                columns[engine, "ratio"] = columns[engine, "now"] / columns[engine, "baseline"]
            others = daemon_costs(train(table, **SITE), engine)
            others["a reading with seven days ahead, against two"] = week_over_two_days(table, engine)
            columns[engine, "now"] = pd.concat([columns[engine, "now"], pd.Series(others)])
    return pd.DataFrame(columns).reindex(columns["c", "now"].index)


def peers(sites: list[TrialSite]) -> pd.DataFrame:
    """against the peers whose timings, from `peers.py --speed`, come on standard input"""
    timings = [json.loads(line) for line in sys.stdin.readlines() if line.startswith("{")]
    named = {site.name: site for site in sites}
    three_years = named["victoria"].table.resample(STEP).interpolate(limit=1)
    fit = calls.seconds_for(lambda: named["victoria"].with_table(three_years).backtest())
    rows = {}
    for timing in timings:
        site = named[timing["site"]]
        ours = calls.live_seconds(site.plain.bundle, site.table, "c")
        rows[timing["peer"]] = {
            "its forecast s": timing["forecast_seconds"],
            "our reading and forecast µs": 1e6 * ours,
            "times as fast": timing["forecast_seconds"] / ours,
            "its fit s": timing["fit_seconds"],
            "our three years s": fit,
        }
    return pd.DataFrame(rows)
