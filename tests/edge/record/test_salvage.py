"""A record that is cut short or has damaged pages."""

import json
import os
import shutil
import sqlite3
import time
from contextlib import closing

import pytest

from feedercast.cli import main
from feedercast.edge.times import iso
from feedercast.tools.records.backfill import backfill
from support.daemon import DAY, PLAIN, START, STEP, Bench, agree, expected, frame, history

STOP, PAGE = START + 20 * DAY, 4096
TRUTH = history().load.loc[START : STOP - 1].to_dict()


@pytest.fixture(scope="module")
def lived(tmp_path_factory):
    site = Bench(tmp_path_factory.mktemp("lived"))
    site.live(START, STOP)
    site.kill()
    return site.path.parent


@pytest.fixture
def file(lived, tmp_path):
    return shutil.copytree(lived, tmp_path / "site") / "site-state/record.sqlite"


def restarted(file):
    """Whatever was lost, nothing is invented, the status names each slot that lacks, and a backfill restores it."""
    site = Bench(file.parents[1], now=STOP + 5)
    found, status = site.readings(), site.status
    assert status["durable"] and "damaged" in status["problems"]["storage"]
    assert len(list(file.parent.glob("record.sqlite.*.damaged"))) == 1
    assert found.items() <= TRUTH.items()
    assert site.gaps() == dict.fromkeys(TRUTH.keys() - found.keys(), "damage")
    assert ("lost" in status["problems"]) == (found != TRUTH)
    backfill(frame(START, STOP), site.config)
    site.restart()
    assert site.readings() == TRUTH and "lost" not in site.status["problems"]
    site.kill()
    return found, site


def root_of(table, file):
    with closing(sqlite3.connect(file)) as database:
        [(root,)] = database.execute("SELECT rootpage FROM sqlite_schema WHERE name = ?", [table])
    return (root - 1) * PAGE


def leaves_of_readings(file):
    """Offsets in the file, in the order of time."""
    page = file.read_bytes()[root_of("readings", file) :][:PAGE]
    cells = [int.from_bytes(page[12 + 2 * cell :][:2]) for cell in range(int.from_bytes(page[3:5]))]
    return [(int.from_bytes(page[place : place + 4]) - 1) * PAGE for place in (*cells, 8)]


def spoil(file, *offsets):
    with file.open("r+b") as opened:
        for offset in offsets:
            opened.seek(offset)
            opened.write(b"\xff" * PAGE)


@pytest.mark.parametrize("cut", [3, PAGE, PAGE + 100, 50 * PAGE])
def test_a_cut_costs_only_the_pages_that_it_takes(file, cut):
    size = file.stat().st_size - cut
    gone = sum(offset + PAGE > size for offset in leaves_of_readings(file))
    os.truncate(file, size)
    found, _ = restarted(file)
    assert len(found) >= len(TRUTH) - 200 * gone


def test_readings_between_and_behind_damaged_pages_are_saved_and_so_is_what_the_lost_ones_taught(file):
    spoil(file, *leaves_of_readings(file)[0:4:2])
    site = Bench(file.parents[1], now=STOP + 5)
    assert agree(site.forecast["load"], expected(STOP)) and len(site.status["gaps"]) == 2
    assert len(TRUTH) - 400 < len(site.readings()) < len(TRUTH) and site.readings().items() <= TRUTH.items()


@pytest.mark.parametrize(
    "harm", [lambda file: os.truncate(file, 0), lambda file: spoil(file, 0)], ids=["empty", "head"]
)
def test_a_record_of_which_nothing_is_left_does_not_start_afresh_in_silence(file, harm):
    harm(file)
    found, site = restarted(file)
    fresh = Bench(file.parents[2] / "fresh", now=STOP + 5)
    backfill(frame(START, STOP), fresh.config)
    fresh.restart()
    assert found == {} and site.forecast["load"] == fresh.forecast["load"]
    assert f"from {iso(START)} to {iso(STOP)}" in site.all("feedercast/elm/status")[0]["problems"]["lost"]


def damaged_site(folder, table, limit="import_limit = 900"):
    """Its daemon is down."""
    site = Bench(folder, "commands = true", f'{PLAIN}\ndata = "load.csv"\n{limit}')
    frame(START - DAY, START + 3 * DAY).assign(load=frame(START - DAY, START).load).to_csv(folder / "load.csv")
    assert site.command(command="set_limit", name="works", **{"import": 950})["ok"]
    site.live(START, START + DAY)
    site.kill()
    spoil(file := site.config.state / "record.sqlite", root_of(table, file))
    return site


def at_the_desk(site):
    status = main(
        ["congestion", str(site.path), "--origin", "2025-03-25", "--out", str(out := site.path.parent / "l.json")]
    )
    return json.loads(out.read_text())["verdicts"]["elm"], status


def states(site):
    return {day["state"] for day in site.forecast["verdict"]["days"]}


@pytest.mark.parametrize(
    ("table", "limit", "afterwards"),
    [("limits", "import_limit = 900", "clear"), ("events", "", "clear"), ("limits", "", "no limit")],
)
def test_no_day_is_clear_while_a_limit_or_an_event_may_be_lost(tmp_path, table, limit, afterwards):
    site = damaged_site(tmp_path, table, limit)
    for _ in ("before the repair", "after it"):
        assert at_the_desk(site) == ("not judged", 1)
        site.restart()
        assert states(site) == {"not judged"} and table in site.status["problems"]["resend"]
    (site.config.state / "resend").unlink()
    site.daemon.housekeeping.mend_store()
    site.live(START + DAY, START + DAY + STEP)
    assert states(site) == {afterwards} and "resend" not in site.status["problems"]
    assert at_the_desk(site) == (afterwards, 0)


def test_nor_is_one_while_a_full_disk_keeps_the_record_from_being_rebuilt(tmp_path, caplog):
    site = damaged_site(tmp_path, "limits")
    (site.config.state / "probe").symlink_to("/dev/full")
    site.restart()
    assert not site.status["durable"] and states(site) == {"not judged"} and "may have lost limits" in caplog.text
    site.daemon.housekeeping.mend_store()
    site.live(START + DAY, START + DAY + STEP)
    assert site.status["durable"] and states(site) == {"not judged"}


def test_a_daemon_that_could_never_write_has_lost_nothing(tmp_path):
    (tmp_path / "site-state").touch()
    site = Bench(tmp_path, "commands = true", f"{PLAIN}\nimport_limit = 900")
    site.live(START, START + STEP)
    assert not site.status["durable"] and states(site) == {"clear"}


def test_a_site_is_judged_again_a_week_after_a_loss(tmp_path):
    site = damaged_site(tmp_path, "events")
    site.restart()
    for days, state in ((6.9, "not judged"), (7.1, "clear")):
        os.utime(site.config.state / "resend", (time.time() - days * DAY,) * 2)
        site.restart()
        assert states(site) == {state}


def test_damage_to_what_no_verdict_needs_leaves_the_days_clear(tmp_path):
    site = damaged_site(tmp_path, "gaps")
    site.restart()
    assert states(site) == {"clear"} and at_the_desk(site) == ("clear", 0)


def test_a_cut_while_the_daemon_runs_is_noticed(file):
    site = Bench(file.parents[1], now=STOP + 5)
    os.truncate(file, file.stat().st_size - PAGE)
    site.daemon.housekeeping.mend_store()
    site.live(STOP, STOP + STEP)
    assert "damaged" in site.status["problems"]["storage"] and site.status["durable"]
    assert site.readings().items() >= TRUTH.items()


def test_export_reads_what_is_left_and_says_so(file, caplog):
    os.truncate(file, file.stat().st_size - PAGE)
    before = file.read_bytes()
    assert main(["export", str(file.parent), "--csv", str(file.parents[1] / "out")]) == 0
    assert (file.parents[1] / "out/history/elm.csv").read_text().count("\n") > 800
    assert "is damaged" in caplog.text and file.read_bytes() == before
