"""The published targets, by the benchmark's own scorer.

After a gain, or a trade that is meant, write each site's new scores from `tests/`:  python test_accuracy.py
"""

import importlib
import io
import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from feedercast.tools.trials.retraining import year_of_service
from feedercast.tools.trials.sites import trial_sites
from support.shared import SHARED, needs_shared, takes_long

pytestmark = [needs_shared, pytest.mark.slow]
SCORES = Path(__file__).with_name("golden") / "scores.json"


def scored(script, *flags):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    command = [sys.executable, "-B", SHARED / "bench" / script, "--json", *flags]
    return pd.read_json(io.StringIO(subprocess.check_output(command, env=os.environ | {"PATH": path}, text=True))).T


def assert_nothing_is_lost(table):
    ratios = table[["mae", "pinball"]] / pd.read_json(SCORES).T.loc[table.index]
    assert (ratios.max() < 1.01).all() and (mean_of(ratios) < 1.003).all()


def against_chronos(table, metric):
    return table[f"{metric}:feedercast"] / table[f"{metric}:chronos-2"]


def mean_of(ratios):
    return np.exp(np.log(ratios).mean())


@pytest.mark.parametrize(
    ("gate", "mae", "pinball"), [([], 0.872, 0.893), pytest.param(["--gate"], 0.869, 0.879, marks=takes_long)]
)
def test_on_large_sites_auto_is_an_eighth_ahead_of_chronos_and_its_bands_hold(gate, mae, pinball):
    table = scored("score.py", *gate)
    assert mean_of(against_chronos(table, "mae")) <= mae
    assert mean_of(against_chronos(table, "pinball")) <= pinball
    assert table["cover90"].between(0.87, 0.93).all()
    assert table["cover80"].between(0.73, 0.86).all()
    assert (table["mae:feedercast"] < table.filter(regex="mae:(chronos|openstef)").min(axis=1)).all()
    if not gate:
        assert_nothing_is_lost(table)


def test_on_rough_sites_auto_is_ahead_of_chronos_and_its_bands_hold():
    table = scored("score.py", "--edge")
    assert max(mean_of(against_chronos(table, metric)) for metric in ("mae", "pinball")) <= 0.965
    assert against_chronos(table, "mae").max() <= 1.1
    assert table["cover90"].drop("gefcom14-solar-1").between(0.87, 0.93).all()
    assert 0.87 <= table.loc["gefcom14-solar-1", "cover90"] <= 0.95  # every night lies inside its band
    assert table.loc["ev-jpl", "cover80"] <= 0.85  # though it is idle most of the time
    assert table.loc["london-flex", "mae:feedercast"] <= 0.66
    assert_nothing_is_lost(table)


@takes_long
def test_on_rough_sites_a_whole_days_peak_energy_and_overload_are_forecast():
    table = scored("days.py", "--edge")
    assert mean_of(table["peak"]) <= 0.65
    assert table[["peak80", "energy80"]].median().between(0.75, 0.85).all()
    assert (table["mean"].abs() <= 0.03).sum() >= 11
    assert table["over"].between(0.5, 2).sum() >= 9
    assert table["skill"].mean() >= 0.21
    assert table["skill"].min() >= -0.05 and table["over"].between(1 / 3, 3).all()


def test_the_city_s_switchings_and_faults_cost_no_site_its_lead():
    table = scored("score.py", "--city")
    assert mean_of(against_chronos(table, "mae")) <= 0.8 and mean_of(against_chronos(table, "pinball")) <= 0.82
    assert against_chronos(table, "mae").max() <= 1.05
    assert table["cover90"].between(0.87, 0.93).all()
    assert_nothing_is_lost(table)


def test_a_switching_is_followed_within_three_hours():
    table = scored("service.py", "switched").drop("all")
    assert (table["mae / plain"] <= [2.0, 1.6, 1.19, 1.08]).all()
    assert table["cover90"].between(0.8, 0.96).all()


def test_a_cold_site_is_as_good_as_chronos_in_its_first_month():
    table = scored("service.py", "young")
    table, coverage = table[["mae / chronos", "pinball / chronos"]], table["cover90"]
    assert (table.loc["all"] <= [1.0, 1.04]).all() and (table.max() <= [1.08, 1.12]).all()
    assert coverage.between(0.85, 0.95).all()


def test_with_weather_as_issued_it_leads_chronos_and_its_bands_hold():
    table = scored("service.py", "issued")
    assert (table.loc["all", ["mae / chronos", "pinball / chronos"]] <= [0.89, 0.91]).all()
    assert table["cover90"].between(0.89, 0.93).all()


def test_with_weather_as_issued_each_sites_band_holds_in_its_first_three_weeks(monkeypatch):
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.syspath_prepend(SHARED / "bench")
    service = importlib.import_module("service")  # Its table has only the mean of the sites.
    for story in service.issued([site for folder in service.FOLDERS["issued"] for site in service.sites(folder)]):
        story = replace(story, questions=story.questions[:21])
        days = pd.DataFrame(service.losses(story, service.by_feedercast(story)))
        assert 0.85 <= days["inside"].sum() / days["slots"].sum() <= 0.95, story.site.name


def test_the_band_holds_for_a_year_where_the_weather_forecast_ends_with_tomorrow():
    [site] = [site for site in trial_sites(SHARED / "data/issued") if site.name == "bigdeal-3"]
    served = replace(site, test_start=pd.Timestamp("2018-01-01", tz=site.options["timezone"]))
    coverage = year_of_service(served, SHARED / "data/issued/forecasts/bigdeal.csv.gz")
    assert all(0.87 <= coverage[way] <= 0.93 for way in ("never", "record", "files"))


def test_the_small_faults_are_handled():
    subprocess.run([sys.executable, "-B", SHARED / "bench/cases.py"], check=True)


if __name__ == "__main__":
    tables = [scored("score.py", *group) for group in ([], ["--edge"], ["--city"])]
    SCORES.write_text(pd.concat(tables)[["mae", "pinball"]].to_json(orient="index", double_precision=4) + "\n")
