"""What is published, when, and what of it is kept."""

import json
import re

import numpy as np
import pytest

import feedercast
from feedercast.cli import main
from feedercast.edge.config import broker, config, sites
from feedercast.edge.record.reader import Record
from feedercast.edge.times import iso
from support.daemon import DAY, FORECAST, HOUR, PLAIN, START, STEP, TOMORROW, ZONE, agree, bundle, expected, history
from support.shared import ROOT


def test_the_forecast_has_quantiles_peak_energy_and_risks(bench):
    mean = history().load.mean()
    site = bench(site=f"{PLAIN}\nhours = 36\nimport_limit = {mean}\nexport_limit = {mean}")
    site.live(START, START + HOUR)
    forecast = site.forecast
    load, bands = np.array(forecast["load"]), np.array(list(forecast["quantiles"].values()))
    assert forecast["times"] == [iso(START + HOUR + slot * STEP) for slot in range(72)]
    assert (forecast["valid_until"], forecast["unit"]) == (iso(START + 37 * HOUR), "kW")
    assert agree(load[:48], expected(START + HOUR))
    assert bands.shape == (7, 72) and (np.diff(bands, axis=0) >= 0).all()
    assert (forecast["peak"], forecast["peak_time"]) == (load.max(), forecast["times"][load.argmax()])
    assert forecast["energy"] == pytest.approx(load.sum() / 2)
    risks = forecast["limits"]
    assert (risks["import"]["warning"], risks["export"]["warning"]) == (True, False)
    assert risks["import"]["any_time"] >= max(risks["import"]["per_slot"]) > 0.9


def test_a_silent_meter_still_gets_a_forecast_at_each_slot(bench):
    site = bench()
    for _ in range(6):
        site.wait(STEP + 1)
    site.wait()
    origins = {forecast["origin"] for forecast in site.all(FORECAST)}
    assert len(origins) >= 5 and site.forecast["origin"] == iso(START + 6 * STEP)
    assert site.forecast["reading_age_s"] == 6 * STEP + 6
    assert site.status["state"] == "degraded" and "no good reading for 3 hours" in site.status["problems"]["meter"]
    site.live(START + 6 * STEP, START + 8 * STEP)
    assert site.status["state"] == "ok"


@pytest.mark.slow
def test_tomorrow_goes_out_once_a_day_and_is_whole_when_the_clocks_change(bench):
    site = bench(site=f'{PLAIN}\ngate = "10:00"')
    site.live(START, START + 7 * DAY)
    days = site.all(TOMORROW)
    assert [len(day["load"]) for day in days] == [48, 48, 48, 48, 48, 46, 48]
    assert (days[0]["origin"], days[0]["times"][0]) == (iso(START + 10 * HOUR), iso(START + DAY))
    assert days[6]["origin"] == iso(START + 6 * DAY + 9 * HOUR)

    site.restart()
    assert site.all(TOMORROW) == [*days, days[-1]]
    with Record(site.config.state) as record:
        gates, midnights = record.forecasts("elm", "gate"), record.forecasts("elm", "midnight")
    assert all(agree(kept.load, day["load"]) for kept, day in zip(gates, days, strict=True))
    assert [len(kept.load) for kept in midnights] == [48, 48, 48, 48, 48, 48, 46, 48]
    assert {(kept.bundle, kept.version, kept.fallback) for kept in gates} == {
        (bundle().digest, feedercast.__version__, "none")
    }


def test_a_gate_that_was_missed_is_made_up_for(bench):
    site = bench(site=f'{PLAIN}\ngate = "10:00"', now=START + 13 * HOUR)
    assert (site.last(TOMORROW)["origin"], site.last(TOMORROW)["times"][0]) == (iso(site.now), iso(START + DAY))


@pytest.mark.slow
@pytest.mark.parametrize("gap", [HOUR, 3 * DAY, 10 * DAY, 182 * DAY, 400 * DAY])
def test_a_late_start_forecasts_at_once_and_recovers(bench, gap):
    start = START + gap
    site = bench(now=start)
    first, usual = site.forecast, history().load.mean()
    assert first["origin"] == iso(start) and first["fallback"] != "none" and first["reasons"]
    assert first["reading_age_s"] == gap
    assert 0.5 * usual < np.mean(first["load"]) < 2 * usual

    stop = start + 3 * DAY
    site.live(start, stop)
    error = np.abs(site.forecast["load"] - history().load.loc[stop:].to_numpy()[:48]).mean()
    assert site.forecast["fallback"] == "none" and error < 0.15 * usual


@pytest.mark.slow
def test_a_cold_bundle_learns_on_the_spot_and_keeps_it(bench):
    site = bench()
    cold = ["train", "--cold", "--timezone", ZONE, "--step", "30", "--unit", "kW", "--site", "elm"]
    assert main([*cold, "--out", str(site.path.with_name("elm.fcb"))]) == 0
    site.path.write_text(f'state = "cold"\n{site.path.read_text()}')
    site.restart()
    assert site.forecast["reasons"][0] == "no reading yet"
    stop = START + 4 * DAY
    site.live(START, stop)
    learned = site.forecast["load"]
    assert np.abs(learned - history().load.loc[stop:].to_numpy()[:48]).mean() < 0.15 * history().load.mean()
    site.restart()
    assert site.forecast["load"] == learned


def test_the_manual_has_every_field_and_key(bench):
    site = bench(site=f"{PLAIN}\nimport_limit = 450")
    manual = (ROOT / "docs/daemon.md").read_text()
    example = json.loads(manual.split("```json")[1].split("```")[0])
    assert set(example) == set(site.forecast)
    assert list(example["limits"]["import"]) == list(site.forecast["limits"]["import"])
    names = {*site.status, *site.status["counts"], *config.TOP_KEYS, *broker.BROKER_KEYS, *sites.SITE_KEYS}
    assert names <= set(re.findall(r"`\[*(\w+)\]*`", manual))
