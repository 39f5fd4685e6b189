"""Test Černe's three contributions, the holidays, and the comparisons of section V-A.

The whole day is one bank with the inputs of all three. The regressions and SARIMA see the temperature and its square,
and SARIMA is a model for each hour of the day.
"""

import math
from dataclasses import replace

import numpy as np

from feedercast.kernels.codes import Output, Signal
from feedercast.kernels.layout import Reals
from feedercast.tools.training.methods import cerne
from feedercast.tools.training.methods.gustafson_kessel import fit_clusters, predict
from feedercast.tools.training.methods.signals import Signals, complete_rows
from feedercast.tools.training.methods.takagi_sugeno import CONSTANT
from feedercast.tools.trials.claims import rivals
from feedercast.tools.trials.claims.hourly_site import Days, HourlySite, carried_forward
from feedercast.tools.trials.claims.verdicts import Contest

TABLE_V_CLUSTER_DAYS = (50.0, 100.0, math.inf)


def claims(site: HourlySite) -> dict[str, Contest | None]:
    """Return each claim's contest, or None where the site's test has no such day."""
    design, no_table = cerne.design(site.training), cerne.design(site.training, keeps_holidays=False)
    built, frozen, sarima = site.run(design), site.run_frozen(design), rivals.sarima(site)
    plain = site.run(cerne.design(site.training, tolerance=math.inf), tolerance=math.inf)
    by_errors = site.run_frozen(cerne.design(site.training, tolerance=0.0))
    banks = (replace(bank, cluster_days=days) for bank, days in zip(design.banks, TABLE_V_CLUSTER_DAYS, strict=True))
    whole = unsplit(site, no_table.speciality)
    winter = np.isin(site.dates.month, (6, 7, 8) if site.site.options.get("latitude", 0) < 0 else (12, 1, 2))

    def on(days: Days, rival: Reals) -> Contest | None:
        return site.mae(built, rival, days) if site.tested(days).any() else None

    return {
        "the split day beats a whole one, both frozen": site.mae(site.run_frozen(no_table), whole),
        "adapting beats a frozen model": site.mae(built, frozen),
        "the combined membership beats the plain one": site.mae(built, plain),
        "and fuzzy c-regression, both frozen": site.mae(frozen, by_errors),
        "holiday handling helps on holidays": on(site.signals.holidays, site.run(no_table)),
        "it beats a regression for each weekday and hour": site.mae(built, rivals.regressions(site, robust=False)),
        "and a robust one": site.mae(built, rivals.regressions(site, robust=True)),
        "and SARIMA": site.mae(built, sarima),
        "and SARIMA on Mondays": on(site.dates.day_of_week == 0, sarima),
        "and SARIMA in winter": on(winter, sarima),
        "and SARIMA on holidays": on(site.signals.holidays, sarima),
        "ours: slower clusters beat Table V's": site.mae(built, site.run(replace(design, banks=tuple(banks)))),
    }


def unsplit(site: HourlySite, speciality: tuple[float, float, float]) -> Reals:
    """One bank, fitted as the shape's is, gives all 24 hours less yesterday's mean from the inputs of all three."""
    past, signals = Signals(site.training, "cerne"), site.signals
    for each in (past, signals):
        each.set_speciality(speciality)
    changes, premises = cerne.inputs_of(Output.DAY_MEAN, past)
    regressors = [*changes, *cerne.inputs_of(Output.DAY_SHAPE, past)[0], Signal.YESTERDAY_SPREAD]
    x, z = (
        carried_forward(signals.daily(terms))
        for terms in ([*map(past.term, regressors), CONSTANT], [*map(past.term, premises)])
    )
    base, scale = carried_forward(signals[Signal.DAY_MEAN]), cerne.target_of(Output.DAY_MEAN, past)[0].scale
    y = (signals.whole_days - base) / scale
    rows, bank = np.flatnonzero(complete_rows(x, z, y)[: site.start]), cerne.SHAPE
    rules = fit_clusters(z[rows], x[rows], y[rows], bank.rules, bank.fuzziness, cerne.OFFLINE_TOLERANCE, bank.ridge)
    return base + scale * predict(rules, bank.fuzziness, z, x)
