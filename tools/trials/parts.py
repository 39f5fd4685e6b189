"""Measure what each part of `auto` contributes."""

from dataclasses import replace
from functools import partial

from feedercast.tools.training.methods.auto import CAUSES, HOURLY, RECENT, SEASON
from feedercast.tools.training.methods.design import Design, Material
from feedercast.tools.trials.papers import skills
from feedercast.tools.trials.sites import TrialSite

ALL = Design((CAUSES, HOURLY, RECENT, SEASON), mixes=True)
DESIGNS = {
    "causes": Design((CAUSES,)),
    "+ hourly": Design((CAUSES, HOURLY)),
    "+ mixer": Design((CAUSES, HOURLY), mixes=True),
    "+ recent": Design((CAUSES, HOURLY, RECENT), mixes=True),
    "+ season": ALL,
    "practice at noon": replace(ALL, practice_hours=(12,)),
}


def parts(site: TrialSite) -> dict[str, float]:
    """The MAE from midnight as the parts are added one by one, and of them all with one practice hour."""
    return skills(site, {name: partial(given, design) for name, design in DESIGNS.items()})


def given(design: Design, material: Material) -> Design:
    return design
