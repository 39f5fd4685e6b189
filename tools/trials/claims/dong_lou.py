"""Test Dong and Lou's claims of section 7 in the paper's setting: the inputs of Table 1, and rules trained once.

The network sees the same inputs. Rules are counted for a group of days, with equal weights, as harmony alone leaves
them.
"""

from dataclasses import replace
from typing import cast

from feedercast.kernels.codes import DAY
from feedercast.tools.training.methods import dong_lou
from feedercast.tools.training.methods.design import Fit, Material
from feedercast.tools.training.methods.signals import Signals
from feedercast.tools.trials.claims import rivals
from feedercast.tools.trials.claims.hourly_site import HourlySite
from feedercast.tools.trials.claims.verdicts import Contest

ANY_COUNT = (1, 2, 3)  # counts of labels, among which harmony alone decides
FEW_DAYS = 28


def claims(site: HourlySite) -> dict[str, Contest]:
    design = dong_lou.design(site.training, looks_ahead=False)
    type_2, network = site.run_frozen(design), rivals.grouped_networks(site, cast(Fit, design.banks[0].fit))
    type_1 = site.run_frozen(dong_lou.design(site.training, weightings=dong_lou.TYPE_1, looks_ahead=False))
    built, series = site.run(dong_lou.design(site.training)), site.training.series
    recent = replace(site.training, series=series.between(series.times[-1] - FEW_DAYS * DAY, series.times[-1] + 1))
    rules = rule_count(site.training, dong_lou.TYPE_2)
    return {
        "type-2 beats type-1 on working days": site.mae(type_2, type_1, ~site.days_off),
        "and on days off": site.mae(type_2, type_1, site.days_off),
        "it beats a neural network on working days": site.mae(type_2, network, ~site.days_off),
        "and the network on days off": site.mae(type_2, network, site.days_off),
        "type-2 makes fewer rules than type-1": Contest(rules, rule_count(site.training, dong_lou.TYPE_1)),
        "a long history makes fewer than four weeks": Contest(rules, rule_count(recent, dong_lou.TYPE_2)),
        "ours: the profile and the weather ahead help": site.mae(built, site.run(design)),
    }


def rule_count(material: Material, weightings: dong_lou.Weightings) -> float:
    """Return the paper's m under the first weighting, before any rule is dropped, as a mean over the groups of days."""
    signals = Signals(material, "dong-lou")
    samples = dong_lou.samples_of(signals, *dong_lou.terms_of(signals, looks_ahead=False))
    groups = [samples.of_group(group).z[:, 1:] for group in range(dong_lou.DAY_GROUPS)]
    return sum(len(dong_lou.grid_of_rules(inputs, weightings[0], ANY_COUNT)) for inputs in groups) / len(groups)
