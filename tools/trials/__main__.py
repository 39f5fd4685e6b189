"""Run trials on every development site, and print a table for each."""

import argparse
from pathlib import Path

import pandas as pd
from scipy.stats import gmean

from feedercast.tools.trials import faults, papers, parts, plans, service
from feedercast.tools.trials.sites import trial_sites

TRIALS = {
    trial.__name__: trial
    for trial in (
        *(service.banks, service.origins, service.less, service.cold, service.noisy_weather, service.warnings),
        *(parts.parts, faults.shift, faults.spike),
        *(plans.noise, plans.schedule, plans.shutdown),
        papers.extra_banks,
    )
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with sites.toml")
    parser.add_argument("--only", nargs="+", choices=TRIALS, default=list(TRIALS))
    args = parser.parse_args()
    sites = trial_sites(args.data)
    for name in args.only:
        table = pd.DataFrame({site.name: TRIALS[name](site) for site in sites}).T
        if name == "warnings":
            table.loc["sum"] = table.sum()
        else:
            table.loc["geometric mean"] = gmean(table, nan_policy="omit")
        print(f"{name}: {TRIALS[name].__doc__}\n{table.round(3).to_string()}\n", flush=True)


if __name__ == "__main__":
    main()
