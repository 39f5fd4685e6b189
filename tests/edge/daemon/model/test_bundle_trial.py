import re

import numpy as np
import pytest

import feedercast
from feedercast.cli import main
from feedercast.edge.daemon.model import bundle_trial
from support.daemon import DAY, START, STEP, ZONE, bundle, frame, history

STOP = START + 5 * DAY
REPLY = "feedercast/elm/reply"


def short_bundle():
    return feedercast.train(frame(START - 4 * DAY, START), timezone=ZONE, unit="kW", site="elm")


@pytest.fixture
def site(bench):
    site = bench(top="commands = true")
    site.live(START, STOP)
    short_bundle().save(site.path.with_name("short.fcb"))
    return site


def backtest_error(first):
    table = feedercast.backtest(frame(first, STOP + 3 * DAY), timezone=ZONE, test_start=START, test_end=STOP).table
    return pytest.approx(np.abs(table.forecast - table.actual).mean())


def test_a_bundle_of_four_days_does_not_replace_a_long_one_in_silence(site):
    reply = site.command(command="load_bundle", file="short.fcb", only_if_better=True, id="1")
    assert (reply["id"], reply["ok"], site.forecast["bundle"]) == ("1", False, bundle().digest)
    assert reply["comparison"] == {
        "days": 5,
        "trained_days": 0,
        "old_error": backtest_error(history().index[0]),
        "new_error": backtest_error(START - 4 * DAY),
        "old_history_days": 77,
        "new_history_days": 4,
    }
    reply = site.command(command="load_bundle", file="short.fcb")
    assert reply["ok"] and "4 days of history and the old 77" in reply["message"]
    assert "`rollback`" in site.status["problems"]["bundle"]
    assert site.command(command="load_bundle", only_if_better=True)["ok"]
    assert (site.forecast["bundle"], site.status["problems"]) == (bundle().digest, {})


def test_the_status_also_tells_of_a_short_bundle_in_the_configs_file(site):
    short_bundle().save(site.path.with_name("elm.fcb"))
    site.daemon.site_list.read(new_bundles=True)
    site.wait()
    assert "4 days of history has replaced one with 77" in site.status["problems"]["bundle"]


def offer(site, table, **options):
    feedercast.train(table, timezone=ZONE, unit="kW", site="elm", **options).save(site.path.with_name("new.fcb"))
    return site.command(command="load_bundle", file="new.fcb", only_if_better=True)


@pytest.mark.parametrize("until", [STOP, STOP - 2 * DAY])
def test_a_bundle_trained_up_to_today_is_judged_as_a_backtest_would_judge_it(site, until):
    """The record is younger than the rewind, so the bundle bridges the days between by itself."""
    assert site.command(command="load_bundle", file="short.fcb")["ok"]
    reply = offer(site, frame(START - 40 * DAY, until))
    assert (reply["ok"], reply["comparison"]["days"], reply["comparison"]["trained_days"]) == (True, 5, 0)
    assert reply["comparison"]["new_error"] == pytest.approx(backtest_error(START - 40 * DAY).expected, rel=0.01)


def test_a_bundle_trained_up_to_today_that_is_worse_or_the_same_is_not_loaded(site):
    worse = offer(site, frame(history().index[0], STOP), inputs="none")
    same = offer(site, frame(history().index[0], STOP))["comparison"]
    assert worse["comparison"]["days"] == 5 and worse["comparison"]["new_error"] > 1.5 * same["new_error"]
    assert same["new_error"] == pytest.approx(same["old_error"], rel=bundle_trial.LEAST_GAIN)
    assert site.forecast["bundle"] == bundle().digest


def test_weather_that_the_site_does_not_get_earns_a_bundle_nothing(site):
    """Its humidity gives the load away, and is not among the daemon's weather."""
    table = frame(history().index[0], STOP)
    comparison = offer(site, table.assign(humidity=table.load / 10))["comparison"]
    assert comparison["new_error"] > comparison["old_error"]


@pytest.mark.parametrize(("factor", "method"), [(1, "cerne"), (1.3, "auto")])
def test_days_that_a_bundle_cannot_be_rewound_from_are_not_scored(site, factor, method):
    table = frame(history().index[0], STOP - DAY)
    table = table.assign(load=table.load * np.where(np.arange(len(table)) < len(table) - 96, 1, factor))
    reply = offer(site, table, method=method)
    assert (reply["ok"], reply["comparison"]["days"], reply["comparison"]["trained_days"]) == (False, 1, 4)
    assert "trained on them" in reply["message"] and "--until" in reply["message"]


def test_forecasts_go_on_during_a_trial_and_a_restart_does_not_lose_it(site, monkeypatch):
    monkeypatch.setattr(bundle_trial, "SLOTS_A_PIECE", 20)
    site.send("feedercast/elm/command", {"command": "load_bundle", "file": "short.fcb"})
    site.live(STOP, STOP + 2 * STEP)
    assert site.all(REPLY) == [] and site.forecast["reading_age_s"] < 10
    site.restart()
    while not site.all(REPLY):
        site.wait()
    site.wait()
    assert site.last(REPLY)["comparison"]["old_error"] == backtest_error(history().index[0])
    assert site.forecast["bundle"] == short_bundle().digest


def test_commands_take_effect_in_their_order(site):
    site.send("feedercast/elm/command", {"command": "load_bundle", "file": "short.fcb"}, {"command": "rollback"})
    site.wait()
    assert [reply["ok"] for reply in site.all(REPLY)] == [True, True] and site.forecast["bundle"] == bundle().digest


def test_an_export_for_a_device_leaves_the_rewind_out(tmp_path, capsys):
    bundle().save(tmp_path / "elm.fcb")
    assert main(["export", str(tmp_path / "elm.fcb"), "--c", str(tmp_path / "c")]) == 0
    flash = int(re.search(r"([\d,]+) bytes of flash", capsys.readouterr().out)[1].replace(",", ""))
    assert flash == pytest.approx(len(bundle().data) - len(bundle().arrays["rewind"]), abs=64)


def test_a_refused_bundle_in_the_configs_file_stays_out_until_it_is_asked_for(site):
    short_bundle().save(site.path.with_name("elm.fcb"))
    assert not site.command(command="load_bundle", only_if_better=True)["ok"]
    for upset in (lambda: site.daemon.site_list.read(new_bundles=True), site.restart):
        upset()
        site.wait(STEP)
        assert site.forecast["bundle"] == bundle().digest
    assert site.command(command="load_bundle")["ok"] and site.forecast["bundle"] == short_bundle().digest
