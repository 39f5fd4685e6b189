"""`congestion` and `forecast` on a site list's files, and the same list from a daemon's messages."""

import io
import json
import subprocess
import sys
from datetime import date
from functools import cache

import pandas as pd
import pytest

from feedercast import train
from feedercast.cli import main
from feedercast.edge.congestion.listing import Question, congestion_list
from feedercast.edge.fleet_view.board import Board
from feedercast.edge.times import iso
from support import fleet
from support.broker import Broker, Client
from support.daemon import DAY, HOUR, PLAIN, START, STEP, ZONE, Bench, bundle, expected, frame

GATE = START + DAY + 10 * HOUR  # on Tuesday 25 March
WEDNESDAY = "--day 2025-03-26"
SITES = """
[defaults]
data = "load.csv"
import_limit = 560
[[site]]
id = "elm"
[[site]]
id = "=oak"
import_limit = 0.6
[[site]]
id = "ash"
import_limit = 2000
[[site]]
id = "lost"
"""


@cache
def for_a_week():
    return train(frame(0, START), timezone=ZONE, site="elm", days_ahead=7)


@pytest.fixture
def command(tmp_path, capsys, monkeypatch):
    """The readings end at the gate, and the weather goes on. =oak is elm in MW; `lost` has no bundle."""
    monkeypatch.chdir(tmp_path)
    table = frame(START, START + 10 * DAY)
    table = table.assign(load=table.load.iloc[: (GATE - START) // STEP]).rename(columns={"load": "load (kW)"})
    table.to_csv("load.csv", index_label="time")
    for site in ("elm", "ash"):
        bundle(site).save(f"{site}.fcb")
    bundle_in_megawatts().save("=oak.fcb")
    (tmp_path / "grid.toml").write_text(SITES)

    def run(line, status=1):
        assert main(line.split()) == status
        return capsys.readouterr()

    return run


@cache
def bundle_in_megawatts():
    table = frame(0, START)
    return train(table.assign(load=table.load / 1000), timezone=ZONE, site="=oak", unit="MW")


def test_the_list_is_ranked_leaves_no_site_out_and_is_the_same_in_each_form(command, tmp_path):
    table = command(f"congestion grid.toml {WEDNESDAY} --out list.csv --slots-out slots.csv").out
    listing = json.loads(command(f"congestion grid.toml {WEDNESDAY} --json").out)
    windows, rows, slots = pd.DataFrame(listing["windows"]), pd.read_csv("list.csv"), pd.read_csv("slots.csv")
    assert (listing["clear"], list(listing["not_judged"])) == (["ash"], ["lost"])
    assert set(windows.site) == {"elm", "=oak"} and (windows.chance >= 0.3).all()
    assert (windows.energy_over * windows.unit.map({"kW": 1, "MW": 1000})).is_monotonic_decreasing
    assert windows.start.min() >= iso(START + 2 * DAY) and windows.end.max() <= iso(START + 3 * DAY)
    assert set(windows.origin) == {iso(GATE)}

    watched = rows.note.str.startswith("congested: it read", na=False)
    assert set(rows.site[watched]) == {"elm"} and rows.start[watched].isna().all()
    rows = rows[~watched]
    assert list(rows.site) == [*windows.site.replace("=oak", "'=oak"), "lost"]
    assert list(rows.energy_over[:-1]) == list(windows.energy_over) and "lost.fcb" in rows.note.iloc[-1]
    assert list(slots.buy) == [float(power) for text in rows.buy[:-1] for power in text.split()]
    assert command(f"congestion grid.toml {WEDNESDAY} --csv").out == (tmp_path / "list.csv").read_text()
    assert "lost: lost.fcb" in table and "Sites congested: 2. Clear: 1. Not judged: 1." in table


@pytest.mark.parametrize("confidence", [0.7, 0.9, 0.95])
def test_what_to_buy_is_the_forecasts_quantile_less_the_limit(command, confidence):
    command(f"congestion grid.toml {WEDNESDAY} --site elm --confidence {confidence} --slots-out slots.csv", 0)
    curves = pd.read_csv(io.StringIO(command("forecast elm.fcb load.csv --hours 38", 0).out), index_col="time")
    buy = pd.read_csv("slots.csv", index_col="time").buy
    assert len(buy) and list(buy) == pytest.approx(
        list((curves[f"q{100 * confidence:.0f}"][buy.index] - 560).clip(0)), abs=1e-5
    )


def test_the_week_needs_a_bundle_that_looks_so_far(command):
    def week(status):
        return json.loads(
            command("congestion grid.toml --origin 2025-03-25T10:00 --week --site elm --json", status).out
        )

    assert "ends at 2025-03-27 11:00" in week(1)["not_judged"]["elm"] and week(1)["windows"]
    for_a_week().save("elm.fcb")
    assert {window["start"][:10] for window in week(0)["windows"]} >= {"2025-03-26", "2025-03-28", "2025-03-31"}


def test_old_files_give_no_list_for_tomorrow_and_a_measured_day_is_forecast_from_its_midnight(command):
    assert "end at 2025-03-25 10:00" in command("congestion grid.toml --site ash").out
    for flags, origin in (("--day 2025-03-24", START), ("--origin 2025-03-24T10:00", GATE - DAY)):
        windows = json.loads(command(f"congestion grid.toml --site elm --json {flags}", 0).out)["windows"]
        assert {window["origin"] for window in windows} == {iso(origin)}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("congestion grid.toml --day 26.3.", "write a date"),
        ("congestion grid.toml --days 8", "from 1 to 7"),
        ("congestion grid.toml --confidence 90", "such as 0.9"),
        ("congestion grid.toml --out load.csv", "would overwrite an input"),
        ("congestion grid.toml --from-broker --unit MW", "reads no files"),
        ("forecast grid.toml --out load.csv", "would overwrite an input"),
        ("forecast grid.toml load.csv", "give no others"),
    ],
)
def test_a_wrong_flag_gets_its_cure(command, line, message):
    assert message in command(line).err


def test_forecast_takes_a_list(command):
    output = command("forecast grid.toml")
    table = pd.read_csv(io.StringIO(output.out))
    assert table.groupby("site").unit.first().to_dict() == {"elm": "kW", "'=oak": "MW", "ash": "kW"}
    assert table.forecast[table.site == "elm"].to_numpy() == pytest.approx(expected(GATE))
    assert "site lost: lost.fcb" in output.err
    assert "Forecast 3 of 4" in command("forecast grid.toml --out next").out
    assert list(pd.read_csv("next/elm.csv").forecast) == list(table.forecast[table.site == "elm"])


@pytest.fixture
def daemon(tmp_path):
    site = Bench(tmp_path / "site", "commands = true", f'{PLAIN}\nimport_limit = 560\ngate = "10:00"')
    site.live(START, GATE)
    yield site
    site.kill()


def listed(daemon, question=None):
    board = Board(daemon.config)
    for message in daemon.published:
        board.take(message.topic, message.payload)
    return congestion_list(board.verdicts(question or Question(), daemon.now))


@pytest.mark.parametrize("confidence", [0.9, 0.99])
def test_a_daemons_messages_give_the_list_that_the_files_give(command, daemon, confidence):
    line = f"congestion grid.toml {WEDNESDAY} --site elm --json --confidence {confidence}"
    from_files, live = json.loads(command(line, 0).out)["windows"], listed(daemon, Question(confidence=confidence))
    assert from_files and not live["not_judged"] and not live["doubts"]
    for ours, theirs in zip(live["windows"], from_files, strict=True):
        for name in ("need", "booked", "buy"):
            assert ours.pop(name) == pytest.approx(theirs.pop(name), abs=1e-3)
        assert ours == pytest.approx(theirs, abs=1e-3)


def test_what_the_messages_do_not_cover_is_said(daemon):
    week = listed(daemon, Question(0, 7))
    assert "no forecast covers 2025-03-27: raise its `hours`" in week["not_judged"]["elm"]
    assert {window["start"][:10] for window in week["windows"]} == {"2025-03-25", "2025-03-26"}
    assert "is over" in listed(daemon, Question(date(2025, 3, 24)))["not_judged"]["elm"]
    assert "given way to the next gate" in listed(daemon, Question(0, at_gate=True))["not_judged"]["elm"]


def test_the_gates_list_takes_a_later_limit_only_by_a_revision(daemon):
    def limits(question):
        return {window["limit"] for window in listed(daemon, question)["windows"]}

    daemon.command(command="set_limit", name="works", **{"import": 400, "from": "2025-03-26T15:00", "to": "2025-03-26"})
    daemon.restart()
    daemon.wait()
    assert 400 in limits(Question()) - limits(Question(at_gate=True)) and daemon.status["tomorrow_outdated"]
    daemon.command(command="revise_tomorrow")
    daemon.restart()
    daemon.wait()
    assert 400 in limits(Question(at_gate=True)) and not daemon.status["tomorrow_outdated"]


def test_the_brokers_list_needs_no_desk_library(daemon, tmp_path):
    program = (
        "import sys; sys.modules.update(dict.fromkeys(['pandas', 'rich', 'holidays', 'scipy', 'pyarrow']));"
        "from feedercast.cli import main; sys.exit(main())"
    )
    with Broker(tmp_path) as broker, Client(broker) as client:
        for topic, payload in {message.topic: message.payload for message in daemon.published}.items():
            client.publish(topic, payload, retain=True)
        flags = [fleet.write_list(tmp_path, ["elm", "oak"], broker), "--from-broker", "--json", *WEDNESDAY.split()]
        done = subprocess.run([sys.executable, "-c", program, "congestion", *flags], capture_output=True, text=True)
    listing = json.loads(done.stdout)
    assert len(listing["windows"]) == len(listed(daemon)["windows"]) > 0 and done.returncode == 1
    assert (
        "its last forecast is of" in listing["not_judged"]["elm"] and "start its daemon" in listing["not_judged"]["oak"]
    )
    done = subprocess.run([sys.executable, "-c", program, "congestion", flags[0]], capture_output=True, text=True)
    assert "add --from-broker" in done.stderr
