"""Backtest any design, and try what the papers' banks would add to `auto`. The papers' claims are in `claims/`."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from unittest.mock import patch

from feedercast.tools.evaluation.backtesting import Backtest
from feedercast.tools.training.methods import METHODS, auto
from feedercast.tools.training.methods.design import Design, Material
from feedercast.tools.trials.sites import TrialSite, skill

Method = Callable[[Material], Design]


def backtest_of(site: TrialSite, method: Method) -> Backtest:
    """Backtest a variant that is not among the methods, by registering it for as long as it runs."""
    with patch.dict(METHODS, variant=method):
        return site.backtest(method="variant")


def skills(site: TrialSite, methods: dict[str, Method]) -> dict[str, float]:
    return {name: skill(backtest_of(site, method).table) for name, method in methods.items()}


def extra_banks(site: TrialSite) -> dict[str, float]:
    """The MAE from midnight of `auto`, and of `auto` with each paper's banks added."""
    papers = ("cerne", "dong-lou", "binh", "rashidi")
    return skills(site, {"auto": auto.design} | {f"+ {name}": partial(joined, METHODS[name]) for name in papers})


def joined(method: Method, material: Material) -> Design:
    usual, extra = auto.design(material), method(material)
    return replace(usual, banks=usual.banks + extra.banks, speciality=extra.speciality)
