"""A site offers no room that it may not have."""

import numpy as np
import pytest

from feedercast import Transformer
from feedercast.edge.fleet_view.board import Board
from feedercast.edge.spans import FORMULAS
from support.daemon import DAY, HOUR, PLAIN, START, bundle, history

LIMITED, FALLS = f"{PLAIN}\nimport_limit = 520", START + DAY + 10 * HOUR


@pytest.mark.parametrize("left", [0.02, 0.04])
def test_a_feeder_that_falls_to_a_small_rest_is_not_clear_for_days(bench, left):
    site = bench(site=LIMITED)
    site.live(START, FALLS + 4 * DAY, lambda time, load: load * (left if time >= FALLS else 1))
    assert site.forecast["verdict"]["days"][1]["state"] != "clear"


def test_a_site_that_is_not_judged_offers_no_headroom(bench):
    site = bench(site=LIMITED)
    site.live(START, FALLS + 2 * DAY, lambda time, load: load * (time < FALLS))
    assert site.forecast["verdict"]["headroom"] is None
    assert max(site.forecast["limits"]["import"]["headroom"]) <= 0


def test_the_worst_phase_of_an_export_is_the_most_negative():
    assert FORMULAS["max"](np.array([[-400.0, 5], [-250, 7], [-100, -6]])).tolist() == [-400, 7]


def test_an_oil_sensor_that_freezes_does_not_hold_the_oil_down():
    rows = history().loc[START - 2 * DAY : START + 9 * HOUR]
    given = rows.index.to_numpy(), rows.load, rows.temperature
    _, oils = Transformer(bundle(), rating=465, cooling="distribution").observe(*given)
    frozen = np.where(rows.index < START + 5 * HOUR, oils, oils[rows.index < START + 5 * HOUR][-1])
    _, followed = Transformer(bundle(), rating=465, cooling="distribution").observe(*given, top_oil=frozen)
    assert oils[-1] > frozen[-1] + 3 and followed[-1] == pytest.approx(oils[-1], abs=1)


def test_the_view_offers_no_headroom_of_a_daemon_that_has_gone_silent(bench):
    site = bench(site=LIMITED)
    site.live(START, START + HOUR)
    board = Board(site.config)
    for message in site.published:
        board.take(message.topic, message.payload)
    assert [bool(board.rows(site.now + later)[0]["headroom"]) for later in (0, HOUR)] == [True, False]


@pytest.mark.parametrize(("change", "before", "after", "limit"), [("-60%", 0.4, 1, 540), ("5%", 1.05, 1.5, 760)])
def test_more_load_than_an_event_was_to_leave_is_followed_within_hours(bench, change, before, after, limit):
    site, rises = bench(top="commands = true", site=f"{PLAIN}\nimport_limit = {limit}"), START + 2 * DAY + 8 * HOUR
    site.command(command="add_event", name="works", change=change, **{"from": "2025-03-24", "to": "2025-04-28"})
    site.live(START, rises, lambda time, load: before * load)
    assert site.forecast["verdict"]["days"][1]["state"] == "clear"
    site.live(rises, rises + 2 * HOUR, lambda time, load: after * load)
    assert site.forecast["verdict"]["days"][1]["state"] == "congested"
