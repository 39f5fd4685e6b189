"""Limits that change, and revisions of tomorrow."""

import pandas as pd
import pytest

from feedercast.edge.record.reader import Record
from feedercast.tools.records.export import export_site
from support.daemon import DAY, HOUR, PLAIN, START, TOMORROW

WORKS = {"name": "works", "import": 300, "from": "2025-03-25T08:00", "to": "2025-03-25T12:00"}


@pytest.fixture
def site(bench):
    rules = 'limits = [{ hours = "00:00-06:00", import = inf, from = 2025-01-01 }]'
    site = bench(top="commands = true", site=f'{PLAIN}\ngate = "10:00"\nimport_limit = 2000\n{rules}')
    site.live(START, START + 12 * HOUR)
    return site


def test_a_commanded_limit_warns_in_its_slots_lasts_and_is_withdrawn(site):
    assert not site.forecast["limits"]["import"]["warning"]
    assert site.command(command="set_limit", **WORKS)["ok"]
    site.restart()
    risk = site.forecast["limits"]["import"]
    assert risk["limit_per_slot"] == [2000] * 24 + [None] * 12 + [2000] * 4 + [300] * 8
    assert (risk["limit"], risk["warning"], risk["per_slot"]) == (300, True, [0] * 40 + [1] * 8)
    assert site.command(command="list_limits")["limits"] == [
        {"import": 2000, "source": "config"},
        {"hours": "00:00-06:00", "import": "none", "from": "2025-01-01", "source": "config"},
        {**WORKS, "source": "command"},
    ]
    assert "did you mean 'works'" in site.command(command="remove_limit", name="work")["message"]
    assert site.command(command="remove_limit", name="works")["ok"]
    site.restart()
    assert site.forecast["limits"]["import"]["limit"] == 2000


def test_the_messages_name_each_window_and_what_to_buy_at_the_site_s_confidence(bench):
    site = bench(top="commands = true", site=f'{PLAIN}\ngate = "10:00"\nimport_limit = 2000\nconfidence = 0.95')
    site.live(START, START + 12 * HOUR)
    assert site.forecast["windows"] == site.last(TOMORROW)["windows"] == []
    site.command(command="set_limit", **WORKS)
    site.command(command="revise_tomorrow")
    for message in (site.forecast, site.last(TOMORROW)):
        (window,) = message["windows"]
        slots = slice(first := message["times"].index(window["start"]), first + 8)
        assert (window["start"], window["end"]) == ("2025-03-25T07:00:00Z", "2025-03-25T11:00:00Z")
        assert (window["side"], window["chance"], window["confidence"]) == ("import", 1, 0.95)
        assert window["buy"] == pytest.approx([load - 300 for load in message["quantiles"]["q95"][slots]])
        assert window["energy_over"] == pytest.approx(sum(load - 300 for load in message["mean"][slots]) / 2)


def test_a_limit_that_is_withdrawn_while_the_disk_fails_stays_withdrawn(site):
    site.command(command="set_limit", **WORKS)
    site.break_disk()
    site.command(command="remove_limit", name="works")
    site.command(command="set_limit", name="all", **{"import": 900})
    site.daemon.housekeeping.mend_store()
    site.restart()
    assert (
        site.forecast["limits"]["import"]["limit"] == 900 and "limit_per_slot" not in site.forecast["limits"]["import"]
    )


def test_tomorrow_changes_only_by_a_numbered_revision_and_the_record_keeps_each(site, tmp_path):
    first = site.last(TOMORROW)
    site.command(command="set_limit", **WORKS)
    assert site.last(TOMORROW) == first and first["revision"] == 0
    assert [site.command(command="revise_tomorrow")["revision"] for _ in range(2)] == [1, 2]
    site.restart()
    revised = site.last(TOMORROW)
    assert (revised["revision"], revised["times"]) == (2, first["times"])
    assert revised["limits"]["import"]["warning"] and revised["origin"] > first["origin"]

    with Record(site.config.state) as record:
        assert [kept.kind for kept in record.forecasts("elm")] == ["midnight", "gate"]
        export_site(record, "elm", tmp_path)
    issued, revisions = (pd.read_csv(tmp_path / folder / "elm.csv") for folder in ("forecasts", "revisions"))
    assert issued[issued.kind == "gate"].forecast.tolist() == pytest.approx(first["load"])
    assert revisions.groupby("kind").import_limit.min().to_dict() == {"revision-1": 300, "revision-2": 300}

    site.live(START + 12 * HOUR, START + DAY + HOUR)
    assert "wait for the gate" in site.command(command="revise_tomorrow")["message"]


def test_a_site_whose_first_limit_is_misspelled_is_not_said_to_have_none(bench):
    site = bench()
    site.live(START, START + HOUR)
    config = site.path.read_text()
    for line, state in (("", "no limit"), ("import_limt = 900", "not judged"), ("import_limit = 900", "clear")):
        site.path.write_text(config + line)
        site.daemon.site_list.read(new_bundles=False)
        site.wait()
        site.wait()
        assert {day["state"] for day in site.forecast["verdict"]["days"]} == {state}
