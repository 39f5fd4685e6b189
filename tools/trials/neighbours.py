"""Start each site without history, cold and `--like` its nearest neighbour, and score its days 2 to 8.

python -m feedercast.tools.trials.neighbours ../shared/data/city
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import gmean

from feedercast import Forecaster, train
from feedercast.edge.bundle import Bundle
from feedercast.kernels.codes import HOUR
from feedercast.tools.trials.sites import TrialSite, trial_sites

STARTS = 4  # for each site, evenly spread over its test
DAYS = 8


def first_days_error(site: TrialSite, bundle: Bundle, first: int) -> float:
    """Give the MAE of the midnight forecasts of a site whose readings begin on that day of its test."""
    forecaster, errors = Forecaster(bundle), []
    for day in range(first, first + DAYS):
        rows = site.table[site.day(day) : site.day(day + 1) - pd.Timedelta(seconds=1)]
        forecaster.set_weather(rows.index, **{name: rows[name] for name in bundle.weather if name in rows})
        if day > first:
            forecast = forecaster.forecast(site.day(day), len(rows) * bundle.step / HOUR)
            errors.append(np.abs(forecast.load - rows["load"].to_numpy()))
        forecaster.observe_many(rows.index, rows["load"])
    return float(np.nanmean(np.concatenate(errors)))


def starts_of(site: TrialSite) -> list[int]:
    return [number * (site.test_days - DAYS) // STARTS for number in range(STARTS)]


def cold_error(site: TrialSite) -> float:
    cold = train(step=site.step // 60, **site.options)
    return float(np.mean([first_days_error(site, cold, first) for first in starts_of(site)]))


def error_like(site: TrialSite, neighbour: TrialSite) -> float:
    errors = []
    for first in starts_of(site):
        like = train(neighbour.table, until=site.day(first), **neighbour.options)
        errors.append(first_days_error(site, train(like=like, **site.options), first))
    return float(np.mean(errors))


def nearest(site: TrialSite, sites: list[TrialSite]) -> TrialSite:
    def degrees_to(other: TrialSite) -> float:
        return float(np.hypot(*(other.options[key] - site.options[key] for key in ("latitude", "longitude"))))

    return min((other for other in sites if other is not site), key=degrees_to)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path, help="the folder with sites.toml")
    sites = trial_sites(parser.parse_args().data)
    rows = {site.name: {"cold": cold_error(site), "like": error_like(site, nearest(site, sites))} for site in sites}
    table = pd.DataFrame(rows).T
    table["ratio"] = table["like"] / table["cold"]
    table.loc["geometric mean"] = gmean(table)
    print(table.round(3).to_string())


if __name__ == "__main__":
    main()
