"""Every claim on one short, made-up site. The whole run takes minutes, and is for the desk."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

from feedercast.tools.training.methods import dong_lou, rashidi
from feedercast.tools.trials import papers
from feedercast.tools.trials.claims import cerne, rivals
from feedercast.tools.trials.claims.__main__ import ON_SITES, PAPERS, main
from feedercast.tools.trials.claims.hourly_site import HourlySite
from feedercast.tools.trials.sites import TrialSite, skill
from support.fitted import SITE
from support.shared import ROOT, SHARED, needs_shared, takes_long
from support.synthetic import synthetic_history

PAGE = (ROOT / "docs" / "methods.md").read_text(encoding="utf-8")
HISTORY = synthetic_history(days=87, start="2023-10-16")  # the clock changes in the training, and the test has holidays
START, CUT, END = (pd.Timestamp(day, tz=SITE["timezone"]) for day in ("2023-12-25", "2024-01-03", "2024-01-09"))
RIVALS = {
    "grouped networks": lambda site: rivals.grouped_networks(site, dong_lou.design_type_1(site.training).banks[0].fit),
    "daily network": lambda site: rivals.daily_network(site, rashidi.design(site.training).banks[0].fit),
    "regressions": partial(rivals.regressions, robust=False),
    "robust regressions": partial(rivals.regressions, robust=True),
    "SARIMA": rivals.sarima,
    "ARMA": rivals.arma,
    "unsplit": partial(cerne.unsplit, speciality=(0.2, 0.2, 0.3)),
}


def site_of(history):
    return HourlySite(TrialSite("made-up", history, SITE, START, END))


@pytest.mark.slow
@pytest.mark.parametrize("paper", ON_SITES)
def test_each_claim_is_a_contest_and_has_a_row_in_the_manual(paper):
    claims = ON_SITES[paper](site_of(HISTORY))
    assert all(0 < figure < 250 for contest in claims.values() for figure in contest)
    ties = {claim for claim, contest in claims.items() if contest.claimant == contest.rival}
    assert ties <= {"and on days off"}  # so few days off leave one rule, whose labels have no say
    assert f"| {PAPERS[paper]} | {next(iter(claims))} |" in PAGE
    assert [claim for claim in claims if f"| {claim} |" not in PAGE] == []


@pytest.mark.slow
@pytest.mark.parametrize("rival", RIVALS)
def test_a_rival_forecasts_and_sees_no_load_after_its_origin(rival):
    site, changed = site_of(HISTORY), site_of(HISTORY.assign(load=HISTORY["load"] + 300 * (HISTORY.index >= CUT)))
    plain, other = RIVALS[rival](site), RIVALS[rival](changed)
    cut = site.start + (CUT - START).days
    assert np.array_equal(plain[site.start : cut + 1], other[site.start : cut + 1])
    assert not np.allclose(plain[cut + 1 : site.end], other[cut + 1 : site.end])
    assert site.mae(plain, plain).claimant < 1.3


def test_the_engine_is_scored_as_its_backtest_is():
    site = site_of(HISTORY)
    expected = skill(site.site.backtest(method="rashidi").table)
    assert site.mae(site.run(rashidi.design(site.training)), site.naive) == pytest.approx((expected, 1))


def test_a_forecast_with_a_gap_is_not_scored_on_fewer_hours():
    site = site_of(HISTORY)
    with pytest.raises(ValueError, match="lacks hours"):
        site.mae(np.where(np.arange(24) == 18, np.nan, site.naive), site.naive)


@pytest.mark.slow
def test_each_papers_banks_change_what_auto_forecasts():
    errors = papers.extra_banks(site_of(HISTORY).site)
    assert len(set(errors.values())) == len(errors) > 1


@needs_shared
@takes_long
def test_the_command_prints_the_manuals_rows(capsys):
    main([str(SHARED / "data"), "--only", "liu-fang"])
    lines = capsys.readouterr().out.splitlines()
    assert len(lines) == 5
    assert [line for line in lines if line not in PAGE] == []
