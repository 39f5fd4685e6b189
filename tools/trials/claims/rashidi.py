"""Test Rashidi's Table 1 on the paper's inputs, which hold no past load, and test what our additions do.

The critic is ours, and so is the descent on each reading, which follows the two sites whose level jumps; the network,
on the paper's learning days, does not. ARMA is a model for each hour of the day.
"""

from typing import cast

import numpy as np

from feedercast.kernels.layout import Reals
from feedercast.tools.training.methods import rashidi
from feedercast.tools.training.methods.design import Fit
from feedercast.tools.trials.claims import rivals
from feedercast.tools.trials.claims.hourly_site import HourlySite
from feedercast.tools.trials.claims.verdicts import Contest


def claims(site: HourlySite) -> dict[str, Contest]:
    designs = rashidi.design(site.training, from_profile=False), rashidi.design(site.training)
    paper, built = map(site.run, designs)
    network, our_network = (rivals.daily_network(site, cast(Fit, design.banks[0].fit)) for design in designs)
    arma, no_critic = rivals.arma(site), site.run(rashidi.design(site.training, stress=0.0))
    return {
        "it beats a neural network": site.mae(paper, network),
        "and the network in a day's worst hour": site.worst_hour(paper, network),
        "it beats ARMA": site.mae(paper, arma),
        "and ARMA in a day's worst hour": site.worst_hour(paper, arma),
        "ours: starting from the profile helps": site.mae(built, paper),
        "ours: then it beats a network that does too": site.mae(built, our_network),
        "ours: then it beats ARMA": site.mae(built, arma),
        "ours: the critic helps with the day's peak": peak_errors(site, built, no_critic),
    }


def peak_errors(site: HourlySite, claimant: Reals, rival: Reals) -> Contest:
    *peaks, actual = (np.nanmax(load[site.tested()], axis=1) for load in (claimant, rival, site.naive, site.actual))
    *errors, naive = np.abs(np.array(peaks) - actual).mean(axis=1)
    return Contest(*np.divide(errors, naive))
