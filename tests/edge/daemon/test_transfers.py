"""A planned transfer between two sites of a daemon, and the same list from their files."""

import json

import numpy as np
import pytest

from feedercast.cli import main
from feedercast.edge.forecasting.transfers import Circuit, transfer_factor
from feedercast.edge.times import iso
from support import pair
from support.daemon import DAY, HOUR, START, STEP, bundle
from support.pair import NO_EVENTS, NOON, SATURDAY, TUESDAY, WORKS, WORKS_FILE, last, live, tables, tomorrow

FILED = 'events = "../events.csv"'
UNMOVED, MOVED = {"elm": "congested", "oak": "clear"}, {"elm": "clear", "oak": "congested"}


@pytest.fixture(autouse=True)
def events_file(tmp_path):
    pair.oak_bundle().save(tmp_path / "oak.fcb")
    (tmp_path / "events.csv").write_text(NO_EVENTS)
    return tmp_path / "events.csv"


@pytest.fixture
def at_noon(bench):
    def make(*keys, **more):
        daemon = bench(top="commands = true", site=pair.sites(*keys, **more))
        live(daemon, START, NOON, tables())
        return daemon

    return make


def states(daemon):
    return {site: tomorrow(daemon, site)["state"] for site in ("elm", "oak")}


def why_not_judged(daemon, site="oak"):
    assert tomorrow(daemon, site)["state"] != "clear"
    return "; ".join(tomorrow(daemon, site)["not_judged"])


def edit(daemon, file, text):
    file.write_text(text)
    for _ in range(2):  # it must stand still
        daemon.daemon.housekeeping.watch_event_files()
    daemon.wait()


def relist(daemon, old, new):
    daemon.path.write_text(daemon.path.read_text().replace(old, new))
    for _ in range(2):  # the second ends a hand-over
        daemon.daemon.site_list.read(new_bundles=False)
    daemon.wait()


def from_files(daemon):
    pair.write_files(daemon.path.parent, {site: table.loc[START:] for site, table in tables().items()}, NOON)
    out, origin = daemon.path.with_name("desk.json"), iso(NOON)
    main(["congestion", str(daemon.path), "--origin", origin, "--out", str(out)])
    return json.loads(out.read_text())


@pytest.mark.slow
def test_a_command_changes_both_verdicts_at_once_and_outlasts_a_restart(wired):
    daemon = wired(pair.sites(oak="explain = true\nhours = 36"))
    live(daemon, START, NOON, tables())
    assert daemon.listing()["verdicts"] == UNMOVED
    daemon.published.clear()
    reply = daemon.command(command="add_event", **WORKS)
    assert reply["message"].endswith("40% of elm is then fed from oak")
    topics = [message.topic for message in daemon.published]
    assert topics.index("feedercast/oak/forecast") < topics.index("feedercast/elm/reply")
    for _ in range(2):
        listing, at_the_desk = daemon.listing(status=0), from_files(daemon)
        assert listing["verdicts"] == at_the_desk["verdicts"] == MOVED
        assert [each["buy"] for each in at_the_desk["windows"]] == [
            pytest.approx(each["buy"], abs=1e-3) for each in listing["windows"]
        ]
        daemon.restart()
    span = {"from": iso(TUESDAY), "to": iso(SATURDAY)}
    assert last(daemon, "elm", "status")["events"] == [{"name": "works", **span, "fed_from": "oak"}]
    assert last(daemon, "oak", "status")["events"] == [{"name": "works (from elm)", **span, "taken_from": "elm"}]
    gain, left = last(daemon, "oak")["parts"]["works (from elm)"], last(daemon, "elm")["load"]
    assert gain[:48] == pytest.approx(np.append(np.zeros(24), left[24:]) * 0.4 / 0.6 / 1000, rel=0.01)

    daemon.command(command="add_event", **WORKS | {"change": "-10 kW"})
    assert daemon.listing()["verdicts"] == UNMOVED
    assert last(daemon, "oak")["parts"]["works (from elm)"][24:] == pytest.approx([0.01] * 48)
    daemon.command(command="add_event", **WORKS)
    daemon.send("feedercast/oak/command", {"command": "remove_event", "name": "works (from elm)"})
    assert "a transfer of elm" in last(daemon, "oak", "reply")["message"]
    daemon.command(command="remove_event", name="works")
    assert daemon.listing()["verdicts"] == from_files(daemon)["verdicts"] == UNMOVED
    assert not last(daemon, "oak", "status")["events"]


def test_a_file_changes_both_verdicts_and_one_that_cannot_be_read_leaves_neither_clear(at_noon, events_file):
    daemon = at_noon(FILED)
    edit(daemon, events_file, WORKS_FILE.replace("2025-03-28", "Friday"))
    assert "events.csv: line 2" in why_not_judged(daemon) and "line 2" in from_files(daemon)["not_judged"]["oak"]
    for text, expected in ((WORKS_FILE, MOVED), (NO_EVENTS, UNMOVED)):
        edit(daemon, events_file, text)
        assert states(daemon) == from_files(daemon)["verdicts"] == expected
        assert last(daemon, "oak", "status")["state"] == "ok"


@pytest.mark.slow
def test_both_follow_it_through_and_back_without_a_step_also_if_it_is_told_late(at_noon):
    daemon, loads, errors = at_noon(), tables(0.3), []  # less moves than was planned
    live(daemon, NOON, TUESDAY + 6 * HOUR, loads)
    assert all(last(daemon, site, "status")["steps"] for site in loads)
    daemon.command(command="add_event", **WORKS)
    live(daemon, TUESDAY + 6 * HOUR, TUESDAY + DAY, loads)
    for day in range(TUESDAY + DAY, SATURDAY + 2 * DAY, DAY):
        errors += [pair.error_of(daemon, site, loads) for site in loads]
        live(daemon, day, day + DAY, loads)
    assert max(errors) < 0.03 and not daemon.sql("SELECT * FROM steps")


@pytest.mark.slow
def test_one_that_is_to_stay_becomes_a_step_when_it_is_removed(at_noon):
    daemon, loads = at_noon(), tables(0.4, stop=START + 30 * DAY)
    daemon.command(command="add_event", **WORKS | {"to": "9999-12-31"})
    live(daemon, NOON, TUESDAY + 9 * DAY, loads)
    assert all(pair.error_of(daemon, site, loads) < 0.05 for site in loads)
    daemon.command(command="remove_event", name="works")
    assert all(pair.error_of(daemon, site, loads) < 0.05 for site in loads) and states(daemon) == MOVED
    assert daemon.sql("SELECT site, time FROM steps") == [("elm", TUESDAY), ("oak", TUESDAY)]


@pytest.mark.slow
def test_a_taker_is_to_watch_while_the_switching_is_overdue(at_noon):
    daemon = at_noon()
    daemon.command(command="add_event", **WORKS)
    live(daemon, NOON, TUESDAY + 3 * HOUR, tables())
    assert states(daemon)["oak"] == "congested"
    live(daemon, TUESDAY + 3 * HOUR, TUESDAY + 30 * HOUR, tables())
    assert states(daemon) == {"elm": "congested", "oak": "to watch"}
    assert "'works (from elm)' differs from its plan" in tomorrow(daemon, "oak")["warnings"][0]


def scaled(loads, site, factor, start, stop):
    table = loads[site]
    return loads | {site: table.assign(load=table.load.mask(table.index.isin(range(start, stop)), factor * table.load))}


def why_watched(daemon, site):
    assert states(daemon)[site] == "to watch"
    return "; ".join(tomorrow(daemon, site)["warnings"])


def test_a_taker_is_to_watch_if_its_giver_is_to_draw_more_than_so_far(at_noon):
    daemon = at_noon(oak_limit=0.87)
    daemon.command(command="add_event", **WORKS)
    live(daemon, NOON, NOON + 2 * DAY, tables(0.4))
    assert states(daemon)["oak"] == "clear"
    daemon.command(command="add_event", name="match", change=400, **{"from": "2025-03-27T17:00", "to": "2025-03-27"})
    assert "differs from its plan" in why_watched(daemon, "oak")


def test_a_step_during_a_transfer_leaves_the_giver_to_watch(at_noon):
    daemon = at_noon()
    daemon.command(command="add_event", **WORKS | {"change": "1%"})
    live(daemon, NOON, NOON + 3 * DAY, scaled(tables(0.01), "elm", 0.6, NOON + DAY, SATURDAY))
    assert "differs from its plan" in why_watched(daemon, "elm")


def test_a_taker_is_to_watch_if_its_giver_may_take_back_a_step(at_noon):
    daemon = at_noon(oak_limit=0.7)
    daemon.command(command="add_event", **WORKS | {"from": "2025-03-27"})
    live(daemon, NOON, NOON + 2 * DAY, scaled(tables(), "elm", 0.45, NOON, SATURDAY))
    assert why_watched(daemon, "oak").startswith("at elm, the load fell")


def test_a_step_and_an_overdue_transfer_are_watched_together(at_noon):
    daemon = at_noon(oak_limit=0.7)
    daemon.command(command="add_event", **WORKS)
    live(daemon, NOON, NOON + 2 * DAY, scaled(tables(), "oak", 0.6, NOON, SATURDAY))
    assert "its earlier level, with its events and transfers as planned" in why_watched(daemon, "oak")


@pytest.mark.parametrize("hours", [1, 8])
def test_a_switching_that_comes_early_is_the_transfer_and_ends_with_it(at_noon, hours):
    daemon, loads = at_noon("hours = 48", "hours = 48"), tables(0.4, TUESDAY - hours * HOUR)
    daemon.command(command="add_event", **WORKS)
    live(daemon, NOON, SATURDAY - 12 * HOUR, loads)
    assert max(pair.error_of(daemon, site, loads) for site in loads) < 0.05


@pytest.mark.slow
def test_a_step_that_came_days_before_a_long_transfer_is_watched_until_that_ends(at_noon):
    daemon, end = at_noon(), START + 11 * DAY - HOUR
    daemon.command(command="add_event", **WORKS | {"from": "2025-03-26T12:00", "to": "2025-04-03"})
    live(daemon, NOON, end - 12 * HOUR, tables(0.4, NOON, end))
    assert "its earlier level" in why_watched(daemon, "elm")


def test_a_taker_is_not_judged_on_those_days_while_its_giver_is_not(at_noon):
    daemon = at_noon(oak_limit=2)
    daemon.command(command="add_event", **WORKS)
    live(daemon, NOON, NOON + 3 * HOUR, tables(), silent=["elm"])
    assert "elm is not judged (no good reading for 3 hours)" in why_not_judged(daemon)
    assert last(daemon, "oak")["verdict"]["days"][0]["state"] == "clear" and last(daemon, "oak")["reasons"]
    live(daemon, NOON + 3 * HOUR, NOON + 3 * HOUR + STEP, tables())
    assert tomorrow(daemon, "oak")["state"] == "clear"


def test_a_taker_whose_meter_reads_nothing_is_not_judged(at_noon):
    daemon, loads = at_noon(oak_limit=2), tables(0.4)
    daemon.command(command="add_event", **WORKS)
    live(daemon, NOON, TUESDAY + HOUR, loads)
    live(daemon, TUESDAY + HOUR, TUESDAY + HOUR + STEP, loads | {"oak": 0 * loads["oak"]})
    assert "reads nothing" in why_not_judged(daemon)


@pytest.mark.parametrize("by_command", [True, False])
def test_a_giver_that_moves_or_fails_leaves_its_taker_not_judged(at_noon, events_file, by_command):
    daemon = at_noon(f"{FILED}\n# part", oak_limit=2)
    daemon.command(command="add_event", **WORKS) if by_command else edit(daemon, events_file, WORKS_FILE)
    relist(daemon, "# part", 'part = "north"')
    for _ in range(2):
        assert "another daemon serves elm" in why_not_judged(daemon)
        daemon.restart()
    relist(daemon, 'part = "north"', "# part")
    assert tomorrow(daemon, "oak")["state"] == "clear"
    daemon.path.with_name("elm.fcb").write_bytes(b"")
    daemon.restart()
    assert "elm" in why_not_judged(daemon)


def test_a_taker_that_moves_takes_the_transfer_along_and_works_again_beside_its_giver(at_noon):
    daemon = at_noon("# giver", "# taker")
    daemon.command(command="add_event", **WORKS)
    relist(daemon, "# taker", 'part = "north"')
    assert "another daemon serves oak" in last(daemon, "elm", "status")["problems"]["transfer"]
    daemon.part = "north"
    daemon.restart()
    assert "another daemon serves elm" in why_not_judged(daemon)
    relist(daemon, "# giver", 'part = "north"')
    assert states(daemon) == MOVED and not tomorrow(daemon, "oak")["not_judged"]


def test_a_transfer_that_is_written_in_another_part_s_file_is_seen(at_noon, events_file):
    daemon = at_noon(f'{FILED}\npart = "north"')
    edit(daemon, events_file, WORKS_FILE)
    assert "another daemon serves elm" in why_not_judged(daemon)
    edit(daemon, events_file, NO_EVENTS)
    assert tomorrow(daemon, "oak")["state"] == "clear"


@pytest.mark.parametrize(
    ("keys", "changes", "cure"),
    [
        ({}, {"fed_from": "Oak"}, "did you mean 'oak'"),
        ({}, {"fed_from": "elm"}, "itself"),
        ({}, {"change": 0}, "needs a change"),
        ({}, {"change": "140%"}, "at most 100%"),
        ({}, {"fed_from": 7}, "fed_from"),
        ({"oak": 'part = "north"'}, {}, "the same `part`"),
    ],
)
def test_a_command_that_cannot_work_is_refused(bench, keys, changes, cure):
    daemon = bench(top="commands = true", site=pair.sites(**keys))
    reply = daemon.command(command="add_event", **WORKS | changes)
    assert not reply["ok"] and cure in reply["message"] and not daemon.sql("SELECT * FROM events")


def test_units_are_converted_only_where_a_site_says_how(at_noon, events_file, tmp_path):
    pair.oak_bundle("MVA").save(tmp_path / "oak.fcb")
    daemon = at_noon(FILED, "explain = true\n# factor")
    assert "set power_factor" in daemon.command(command="add_event", **WORKS)["message"]
    edit(daemon, events_file, WORKS_FILE.replace("40%", "90"))
    assert all("set power_factor" in why_not_judged(daemon, site) for site in ("elm", "oak"))
    relist(daemon, "# factor", "power_factor = 0.9")
    assert last(daemon, "oak")["parts"]["works (from elm)"][-1] == pytest.approx(0.1)
    assert last(daemon, "elm", "status")["state"] == "ok"


def test_a_transfer_in_a_file_that_sites_share_leaves_none_clear(at_noon, events_file):
    daemon = at_noon(FILED, FILED, oak_limit=2)
    edit(daemon, events_file, WORKS_FILE)
    reasons = from_files(daemon)["not_judged"]
    assert all(
        "shared by several" in why_not_judged(daemon, site) and "shared" in reasons[site] for site in ("elm", "oak")
    )


def test_sites_that_feed_each_other_come_to_rest(at_noon):
    daemon = at_noon()
    daemon.command(command="add_event", **WORKS)
    daemon.send("feedercast/oak/command", {"command": "add_event", **WORKS, "change": "0.1 MW", "fed_from": "elm"})
    live(daemon, NOON, TUESDAY, tables())
    true = tables(0.4)
    loads = {"elm": true["elm"] + 100, "oak": true["oak"] - 0.1}
    assert all(pair.error_of(daemon, site, loads) < 0.03 for site in loads)
    daemon.published.clear()
    daemon.wait()
    assert not daemon.published


def test_amps_are_converted_at_the_voltage_of_the_site_that_measures_them():
    factor = transfer_factor(bundle(), Circuit(20_000, power_factor=1), pair.oak_bundle("A"), Circuit(10_000))
    assert factor == pytest.approx(1000 / (3**0.5 * 10_000))


def test_a_second_transfer_does_not_undo_what_the_first_has_taught(at_noon):
    site, loads = at_noon(), tables(0.4)
    site.command(command="add_event", **WORKS | {"change": "25%"})
    live(site, NOON, NOON + 2 * DAY, loads)
    before = tomorrow(site, "oak")["risks"][0]["chance"]
    site.command(command="add_event", **WORKS | {"name": "more", "change": "2%", "from": "2025-03-27"})
    assert tomorrow(site, "oak")["risks"][0]["chance"] >= before > 0.3
