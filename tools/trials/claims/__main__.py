"""Test the papers' claims on the development sites, and print the tables of docs/methods.md as Markdown."""

import argparse
import sys
from collections import defaultdict
from collections.abc import Callable, Mapping
from pathlib import Path

from scipy.stats import gmean

from feedercast.tools.training.methods import METHODS
from feedercast.tools.trials.claims import binh, cerne, dong_lou, liu_fang, rashidi
from feedercast.tools.trials.claims.hourly_site import HourlySite
from feedercast.tools.trials.claims.verdicts import COLUMNS, Contest, claim_row, markdown
from feedercast.tools.trials.sites import TrialSite, skill, trial_sites

ON_SITES: dict[str, Callable[[HourlySite], Mapping[str, Contest | None]]] = {
    "cerne": cerne.claims,
    "dong-lou": dong_lou.claims,
    "binh": binh.claims,
    "rashidi": rashidi.claims,
}
PAPERS = {
    "cerne": "Černe",
    "dong-lou": "Dong and Lou",
    "binh": "Binh",
    "rashidi": "Rashidi",
    "liu-fang": "Liu and Fang",
}


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with sites.toml; Liu and Fang's series are in ../tables")
    parser.add_argument("--only", nargs="+", choices=["methods", *PAPERS], default=["methods", *PAPERS])
    parser.add_argument("--cases", action="store_true", help="also print each site's figures, to standard error")
    args = parser.parse_args(arguments)
    sites = trial_sites(args.data)
    if "methods" in args.only:
        print(methods_table(sites), end="\n\n", flush=True)
    rows = []
    for paper in (paper for paper in PAPERS if paper in args.only):
        claims = cases_on(sites, paper) if paper in ON_SITES else liu_fang.claims(args.data / ".." / "tables")
        for number, (claim, cases) in enumerate(claims.items()):
            rows.append(claim_row("" if number else PAPERS[paper], claim, cases.values()))
            if args.cases:
                lines = (f"  {name:<16}{case.claimant:9.3f}{case.rival:9.3f}" for name, case in cases.items())
                print(f"{PAPERS[paper]}: {claim}", *lines, sep="\n", file=sys.stderr)
    if rows:
        print(markdown(COLUMNS, rows))


def methods_table(sites: list[TrialSite]) -> str:
    """Tabulate each method's MAE, at the sites' own steps."""
    skills = [[skill(site.backtest(method=method).table) for method in METHODS] for site in sites]
    means = gmean(skills)
    return markdown(["`--method`", *(f"`{method}`" for method in METHODS)], [["MAE", *map("{:.3f}".format, means)]])


def cases_on(sites: list[TrialSite], paper: str) -> dict[str, dict[str, Contest]]:
    """Return each claim's contest on each site that has days for it."""
    claims: dict[str, dict[str, Contest]] = defaultdict(dict)
    for site in sites:
        for claim, contest in ON_SITES[paper](HourlySite(site)).items():
            claims[claim] |= {site.name: contest} if contest else {}
    return {claim: cases for claim, cases in claims.items() if cases}


if __name__ == "__main__":
    main()
