"""Learn the values that every new site starts from, and write them into the package.

Each site is trained from zeros on its whole history. Each folder has the same say, however many sites it holds.
"""

import argparse
import json
from itertools import pairwise
from pathlib import Path

import numpy as np

from feedercast.edge.bundle.blank import blank_state
from feedercast.kernels.layout import Reals
from feedercast.kernels.model.causes import DAY_OFF_CAUSE
from feedercast.tools.reading.options import ReadOptions
from feedercast.tools.training.site import SiteOptions, history_from
from feedercast.tools.training.starting_values import CAUSE_STARTS, FILE, coefficients_of
from feedercast.tools.training.train import state_after, train_on
from feedercast.tools.trials.sites import TrialSite, trial_sites

MIDDLE = (0.3, 0.4, 0.5, 0.6, 0.7)  # The mean of these quantiles is typical, whatever a wind farm does.
INDEPENDENT = 0.2  # the share of each variance that is taken as independent, since the sites are few
LEAST_VARIANCE = 1e-4
DAY_OFF_VARIANCE_FACTOR = 6.0  # a few sites close altogether, at any hour


def learned_from_zeros(site: TrialSite) -> tuple[tuple[str, ...], dict[str, Reals]]:
    """Train a site from zeros, and return the names of its banks and its coefficients."""
    history = history_from(site.table, ReadOptions(timezone=site.options["timezone"]))
    bundle = train_on(history, SiteOptions(**site.options), None)
    blank = bundle.with_arrays({"state": blank_state(bundle.model)})
    return bundle.bank_names, coefficients_of(blank.with_arrays({"state": state_after(blank, history)}))


def typical(values: Reals, weights: Reals) -> Reals:
    """Return a robust weighted mean over the sites, which are the first axis."""
    repeated = np.repeat(values, np.round(5 * weights / weights.max()).astype(int), axis=0)
    return np.asarray(np.nanquantile(repeated, MIDDLE, axis=0).mean(axis=0))


def covariance_of(apart: Reals, weights: Reals) -> Reals:
    """Return the covariance over sites and rules. Sites have different kinds of weather, so each is taken by itself."""
    width = apart.shape[-1]
    covariance = np.zeros((width, width))
    for first, end in pairwise(np.unique(CAUSE_STARTS) if width == CAUSE_STARTS[-1] else (0, width)):
        has = ~np.isnan(apart[:, 0, first])
        part = apart[has, :, first:end]
        products = np.einsum("s,sri,srj->ij", weights[has], part, part)
        covariance[first:end, first:end] = products / (weights[has].sum() * part.shape[1])
    if width == CAUSE_STARTS[-1]:
        covariance[DAY_OFF_CAUSE, DAY_OFF_CAUSE] *= DAY_OFF_VARIANCE_FACTOR
    return np.asarray((1 - INDEPENDENT) * covariance + np.diag(INDEPENDENT * covariance.diagonal() + LEAST_VARIANCE))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, nargs="+", help="folders with sites.toml")
    parser.add_argument("--out", type=Path, default=FILE)
    args = parser.parse_args()
    folders = [[learned_from_zeros(site) for site in trial_sites(folder)] for folder in args.data]
    weights = np.array([1 / len(folder) for folder in folders for _ in folder])
    banks, first = folders[0][0]
    stacks = {name: np.array([site[name] for folder in folders for _, site in folder]) for name in first}
    means = {name: typical(stack, weights) for name, stack in stacks.items()}
    covariances = {name: covariance_of(stacks[name] - means[name], weights) for name in banks}
    stored = {
        "means": {name: each.round(3).tolist() for name, each in means.items()},
        "covariances": {name: each.round(5).tolist() for name, each in covariances.items()},
    }
    args.out.write_text(json.dumps(stored, separators=(",", ":")) + "\n")


if __name__ == "__main__":
    main()
