"""Serve sites for a year with forecasts of the weather, and retrain them every 28 days.

python -m feedercast.tools.trials.retraining ../shared/data
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from feedercast.edge.bundle.saved_state import state_from
from feedercast.edge.daemon.model.handover import with_bands_of
from feedercast.edge.forecasting.forecaster import Forecaster
from feedercast.edge.tables import read_toml
from feedercast.kernels.codes import HOUR
from feedercast.tools.reading.options import ReadOptions
from feedercast.tools.training.material.series import feed
from feedercast.tools.training.site import SiteOptions, history_from
from feedercast.tools.training.train import train_on
from feedercast.tools.trials.sites import TrialSite, trial_sites

FEWEST_DAYS = 300  # of service, for a site to count
EVERY_DAYS, GATE = 28, 13 * HOUR
# Each way has its history's source, and whether the daemon's handover takes place.
WAYS = {"never": None, "record": ("record", True), "files": ("files", True), "files, no handover": ("files", False)}


def with_real_errors(site: TrialSite, errors: pd.DataFrame) -> pd.DataFrame:
    """Add another place's errors at 1 to 3 days to the site's own weather. That of radiation is a factor."""
    true = site.table[site.test_start :].filter(errors.columns).resample("h").first()
    hours = np.arange(len(true))
    runs = []
    for days in (1, 2, 3):
        error, run = (own := errors[errors["days"] == days]).iloc[hours % len(own)].set_axis(true.index), true.copy()
        for name in run.columns:
            run[name] = run[name] * error[name] if name == "radiation" else run[name] + error[name]
        issued = pd.DatetimeIndex(run.index).floor("6h") - pd.Timedelta(days=days)
        runs.append(run.assign(issued=issued).reset_index())
    table = pd.concat(runs)
    return table.assign(wind=table["wind"].clip(lower=0)) if "wind" in table else table


def year_of_service(site: TrialSite, runs: pd.DataFrame | Path) -> dict[str, float]:
    """Give the share of tomorrow's readings inside the 5-95% band, from the first retraining on."""
    files = history_from(site.table, ReadOptions())
    served = history_from(site.table, ReadOptions(weather=runs)).series
    options = SiteOptions(**site.options, inputs=list(served.weather))
    histories = {"files": files, "record": replace(files, series=replace(served, archive=None))}
    first = train_on(files, options, site.test_start)
    start = first.local_day(first.history_end or 0)
    days = range(start, min(start + 364, first.local_day(served.times[-1]) - 1))
    bundles = {
        (source, day): train_on(history, options, first.day_start(day))
        for source, history in histories.items()
        for day in days[EVERY_DAYS::EVERY_DAYS]
    }
    coverage = {}
    for name, way in WAYS.items():
        forecaster, inside = Forecaster(first), []
        for day in days:
            if way and (new := bundles.get((way[0], day))):
                feed(forecaster, served, first.slot_from(first.day_start(day)))
                old = forecaster.bundle
                state = with_bands_of(new, old.model, state_from(forecaster.state(), old)[0])
                forecaster = Forecaster(new.with_arrays({"state": state}) if way[1] else new)
            feed(forecaster, served, origin := first.slot_start(first.day_start(day, GATE)))
            begin, end = (first.slot_from(first.day_start(day + ahead)) for ahead in (1, 2))
            bands = forecaster.forecast(origin, (end - origin) / HOUR).between(begin, end).quantiles
            load = served.between(begin, end).load
            inside.append(((bands[:, 0] <= load) & (load <= bands[:, -1]))[np.isfinite(load)])
        coverage[name] = float(np.concatenate(inside[EVERY_DAYS:]).mean())
    return coverage


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path, help="the folder with sites.toml, and the archives in issued/")
    data = parser.parse_args().data
    errors, rows = pd.read_csv(data / "issued/errors.csv.gz").drop(columns="time"), {}
    for site in trial_sites(data):
        if site.test_days >= FEWEST_DAYS and site.table.columns.isin(errors.columns).any():
            rows[site.name] = year_of_service(site, with_real_errors(site, errors))
    archives = read_toml(data / "issued/sites.toml").data
    for site in trial_sites(data / "issued"):
        issued = pd.to_datetime(pd.read_csv(file := data / "issued" / archives[site.name]["forecasts"])["issued"])
        end = site.table.index[-1]
        start = max(end - pd.Timedelta(days=365), issued.min()).tz_convert(site.options["timezone"]).ceil("D")
        if (end - start).days >= FEWEST_DAYS:
            rows[site.name] = year_of_service(replace(site, test_start=start), file)
    print(pd.DataFrame(rows).T.round(3).to_string())


if __name__ == "__main__":
    main()
