import json

import pytest
from prometheus_client.parser import text_string_to_metric_families

from feedercast.edge.config import load_config
from feedercast.edge.congestion.listing import Question, congestion_list
from feedercast.edge.fleet_view.board import Board
from feedercast.edge.fleet_view.congestion_text import list_as_csv, list_as_table
from feedercast.edge.fleet_view.table import table_of
from feedercast.edge.outputs import prometheus
from feedercast.edge.times import iso
from support.daemon import DAY, HOUR, PLAIN, START, Bench
from support.fleet import STEP, forecast, messages, status, write_list

NOW = START + 300


@pytest.fixture
def board(tmp_path):
    return Board(load_config(write_list(tmp_path, ["elm"])))


def tell(board, site="elm", **by_leaf):
    for message in messages(site, **{"status": status(NOW), "forecast": forecast(NOW), **by_leaf}):
        board.take(*message)
    return board.site(site, NOW)


def test_the_worst_come_first_and_no_site_is_left_out(board):
    tell(board, "calm")
    tell(board, "near", forecast=forecast(NOW, limit=210))
    tell(board, "deaf", status=status(NOW, meter="silent"))
    tell(board, "tight", forecast=forecast(NOW, limit=199))
    tell(board, "tighter", forecast=forecast(NOW, limit=150))
    tell(board, "late", forecast=forecast(NOW - HOUR))
    tell(board, "orphan", status=status(NOW, "south"))
    tell(board, "broken", status=status(NOW, start="no bundle"))
    board.take("feedercast/daemon/south/availability", "offline")
    view = board.view(NOW)
    assert [(row["site"], row["state"]) for row in view["sites"]] == [
        *(("broken", "failed"), ("orphan", "offline"), ("elm", "unheard"), ("late", "stale")),
        *(("tighter", "ok"), ("tight", "ok"), ("deaf", "degraded"), ("near", "ok"), ("calm", "ok")),
    ]
    assert [(each["site"], each["start"], each["end"]) for each in view["congestion"]] == [
        (site, iso(START + 10 * STEP), iso(START + 11 * STEP)) for site in ("tighter", "tight")
    ]
    assert view["daemons"] == [
        {"name": "north", "online": True, "sites": 7},
        {"name": "south", "online": False, "sites": 1},
    ]

    for leaf in ("status", "forecast"):
        board.take(f"feedercast/calm/{leaf}", b"")
    assert board.site("calm", NOW) is None and len(board.rows(NOW)) == 8


def test_ages_grow_with_the_clock_but_not_in_a_replay(board):
    tell(board)
    later = board.site("elm", NOW + 2 * DAY)
    assert (later["reading_age_s"], later["weather_age_s"]) == (2 * DAY + 300, 2 * DAY + 600)
    assert (later["state"], later["peak"]) == ("stale", None)
    tell(board, status=status(NOW) | {"clock": "readings"})
    later = board.site("elm", NOW + 2 * DAY)
    assert (later["state"], later["reading_age_s"], round(later["peak"]["load"])) == ("ok", 300, 200)


def test_the_peak_is_where_the_load_comes_nearest_to_a_limit(board):
    def peak(message):
        return [tell(board, forecast=message)["peak"][key] for key in ("side", "load", "time", "share")]

    assert peak(forecast(NOW, limit=400)) == [
        "import",
        pytest.approx(200, abs=1),
        iso(START + 10 * STEP),
        pytest.approx(0.5, abs=0.01),
    ]
    assert peak(forecast(NOW, [50, -300])) == ["export", 300, iso(START + STEP), None]
    assert peak(forecast(NOW, [50, -300], limit=0, side="export")) == ["export", 300, iso(START + STEP), None]
    assert peak(forecast(NOW, [50, 20], limit=10, side="export")) == ["export", 0, iso(START + STEP), 0]


def spoiled(document):
    """With a wrong value in one place, at any depth."""
    yield from (None, "x", [], [None], [[1]], {"a": 1}, 1e308, 1e200, 0, -1)
    if isinstance(document, dict):
        yield from (document | {key: other} for key, value in document.items() for other in spoiled(value))
    elif isinstance(document, list | tuple) and document:
        yield from ([other, *document[1:]] for other in spoiled(document[0]))


@pytest.mark.parametrize("leaf", ["status", "forecast", "tomorrow", "recent"])
def test_a_message_that_is_no_daemons_is_a_problem_of_its_site_alone(board, leaf):
    recent = {"timezone": "Nowhere/Land", "error": {"slots": 3, "forecast": 1.0, "last_week": 0.0}}
    sound = {"status": status(NOW), "recent": recent}.get(leaf, forecast(NOW, limit=150))
    wrong = [json.dumps(each) for each in spoiled({"verdict": sound["verdict"]} if "verdict" in sound else sound)]
    healthy = messages("elm", status=status(NOW), forecast=forecast(NOW))
    for payload in ["on", "[]", "{}", b"\xff", '{"load": [NaN]}', "[" * 10_000, *wrong]:
        board.renew(healthy)
        board.take(f"feedercast/elm/{leaf}", payload)
        for question in (Question(confidence=0.95), Question(at_gate=True)):
            listing = congestion_list(board.verdicts(question, NOW))
            json.dumps(listing, allow_nan=False), list_as_table(listing), list_as_csv(listing)
        json.dumps(board.curves(["elm"]), allow_nan=False)
        view = board.view(NOW)
        json.dumps(view, allow_nan=False), table_of(view), prometheus.fleet_metrics(view)
        if payload not in wrong and leaf != "tomorrow":
            assert view["sites"][0]["state"] != "ok" and f"{leaf} message" in view["sites"][0]["problems"]
            json.dumps(board.site("elm", NOW), allow_nan=False)


def test_a_daemons_messages_give_the_table_and_the_metrics_the_same_figures(tmp_path):
    site = Bench(tmp_path, site=f"{PLAIN}\nimport_limit = 500")
    site.live(START, START + DAY)
    board = Board(site.config)
    for message in site.published:
        board.take(message.topic, message.payload)
    view = board.view(site.now + 600)
    (row,), error = view["sites"], site.last("feedercast/elm/recent")["error"]["forecast"]
    assert row["congested"] and row["peak"]["load"] >= 0.98 * site.forecast["peak"] > 500
    families = text_string_to_metric_families(prometheus.fleet_metrics(view))
    found = {each.name.removeprefix("feedercast_site_"): each.value for family in families for each in family.samples}
    assert (found["reading_age_seconds"], found["weather_age_seconds"]) == (605, DAY + 595)
    assert (found["peak"], found["peak_limit"], found["error"]) == (row["peak"]["load"], 500, error)
    assert found["limit_chance"] == site.forecast["limits"]["import"]["any_time"] and found["congested"] == 1
    assert table_of(view)[-1] == "Sites: 1. Ok: 1. Congested: 1."
    line = " ".join(table_of(view)[1].split())
    assert line.startswith(f"elm ok congested 10 min 24 h {found['peak']:.0f} kW Tue ")
    assert line.endswith(f"CET {found['peak_limit_ratio']:.0%} {found['limit_chance']:.0%} {error:.3g} kW")
