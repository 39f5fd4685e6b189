"""Every view shows the daemon's verdict, after the forecast has moved away from the gate's."""

import csv
import json
import re
from contextlib import closing
from urllib.request import urlopen

import pytest

from feedercast.cli import main
from feedercast.edge.fleet_view.board import Board
from feedercast.edge.fleet_view.server import FleetServer
from feedercast.edge.fleet_view.subscriber import Subscriber
from feedercast.tools.wording.amounts import amount
from support.daemon import DAY, HOUR, PLAIN, START, STEP, frame

NOW = START + 15 * HOUR
SITE = f'{PLAIN}\ndata = "load.csv"\nimport_limit = 560\ngate = "10:00"\nconfidence = 0.95'
FIGURES = ("chance", "peak_over", "energy_over")


def bought(windows):
    return {window["start"]: window["buy"] for window in windows}


def test_the_message_both_lists_the_status_the_page_the_metrics_and_the_report_agree(wired, tmp_path, capsys):
    site = wired(SITE)
    site.live(START, NOW)
    site.command(command="add_event", name="match", change="15%", **{"from": "2025-03-25T16:00", "to": "2025-03-25"})
    verdict = site.forecast["verdict"]
    windows = [window for day in verdict["days"] for window in day["windows"]]
    tomorrows = bought(verdict["days"][1]["windows"])
    assert tomorrows and bought(site.listing("--at-gate")["windows"]) not in ({}, tomorrows)

    assert bought(site.listing()["windows"]) == tomorrows
    assert bought(site.listing("--day", "all")["windows"]) == bought(windows)

    table = frame(START, START + 4 * DAY)
    table.assign(load=table.load.iloc[: (NOW - START) // STEP]).to_csv(
        site.path.with_name("load.csv"), index_label="time"
    )
    capsys.readouterr()
    assert main(["congestion", str(site.path), "--json", "--day", "all"]) == 0
    from_files = sorted(json.loads(capsys.readouterr().out)["windows"], key=lambda window: window["start"])
    for theirs, ours in zip(from_files, windows, strict=True):
        assert (theirs["start"], theirs["end"]) == (ours["start"], ours["end"])
        assert [*theirs["buy"], *map(theirs.get, FIGURES)] == pytest.approx(
            [*ours["buy"], *map(ours.get, FIGURES)], abs=1e-3
        )

    assert main(["status", str(site.path), "--json"]) == 1
    assert bought(json.loads(capsys.readouterr().out)["congestion"]) == bought(windows)

    with closing(Subscriber(board := Board(site.config))), FleetServer(board, "127.0.0.1", 0) as server:

        def get(path):
            with urlopen(server.url + path) as reply:
                return reply.read().decode()

        assert bought(json.loads(get("fleet.json"))["congestion"]) == bought(windows)
        assert bought(json.loads(get("congestion.json"))["windows"]) == tomorrows
        rows = csv.DictReader(get("congestion.csv?day=all").splitlines())
        assert {row["start"]: list(map(float, row["buy"].split())) for row in rows if row["start"]} == bought(windows)
        metrics = get("metrics")
    assert 'feedercast_site_verdict{site="elm",verdict="congested"} 1' in metrics
    chance = max(risk["chance"] for day in verdict["days"] for risk in day["risks"])
    assert float(re.search(r"^feedercast_site_limit_chance\S+ (\S+)", metrics, re.MULTILINE)[1]) == chance

    assert main(["report", str(site.config.state), "--out", str(tmp_path / "report.html")]) == 0
    section = (tmp_path / "report.html").read_text().split('<section class="verdict">')[1].split("</section>")[0]
    assert section.count("To buy") == len(windows)
    assert all(amount(sum(window["buy"]) * STEP / HOUR) in section for window in windows)
