"""Two daemons on the wall clock and a real broker drive the page in a real browser."""

import re
import time
from contextlib import ExitStack
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

from support import fleet
from support.broker import Broker, Client
from support.browser import DESK, launched, needs_chromium, watched_pages
from support.daemon import DAY, STEP, Process, bundle, reading, write_config

pytestmark = [needs_chromium, pytest.mark.slow]

SITES = """meter = "meter/elm"\npart = "north"\nimport_limit = 450
[[site]]\nid = "oak"\nmeter = "meter/oak"\npart = "south"\nimport_limit = 1200"""


@pytest.fixture
def grid(tmp_path):
    """elm is congested, and oak is clear."""
    with ExitStack() as running:
        broker = running.enter_context(Broker(tmp_path))
        config = write_config(tmp_path, site=SITES, broker=broker)
        bundle(site="oak").save(tmp_path / "oak.fcb")
        client = running.enter_context(Client(broker, "feedercast/+/status"))
        daemons = {part: running.enter_context(Process(config, "--part", part)) for part in ("north", "south")}
        server = running.enter_context(fleet.served(config))
        now = bundle().slot_start(time.time())
        slots = range(now - DAY, now + STEP, STEP)
        readings = [reading(slot, load) for slot, load in zip(slots, bundle().profile(slots).tolist(), strict=True)]
        for site in ("elm", "oak"):
            client.wait(f"feedercast/{site}/status")
            client.publish(f"meter/{site}", readings)
            client.wait_json(f"feedercast/{site}/status", lambda status: status["meter"] == "ok")
        yield SimpleNamespace(broker=broker, server=server, readings=readings, **daemons)


@pytest.fixture
def browser():
    yield from launched()


@pytest.fixture
def visit(browser, grid):
    yield from watched_pages(browser, grid.server.address)


def test_it_shows_the_daemons_sites_and_then_a_killed_daemon_a_lost_broker_and_a_lost_server(visit, grid):
    page = visit(DESK)
    # Either may also be degraded, for the time between its bundle's history and today.
    badges = page.locator("#sites .badge:not([data-tone=degraded])")
    expect(badges).to_have_text(["congested", "clear"])
    expect(page.locator("#timeline .name")).to_have_text([re.compile("^elm")])
    loads = "|".join(f"{each['value']:,.0f}" for each in grid.readings[-2:])
    expect(page.locator("td.of-load")).to_have_text([re.compile(f"^({loads}) kW$")] * 2)

    grid.south.kill()
    expect(page.locator("#offline")).to_have_text("1 daemon offline: test-south (1 site)")
    expect(badges).to_have_text(["offline", "not judged", "congested"])
    expect(page.locator("#unjudged a")).to_have_text(["oak"])

    grid.broker.stop()
    expect(page.get_by_role("alert")).to_contain_text("No news from the broker")
    expect(page).to_have_title(re.compile("not live"))
    grid.broker.start()  # with nothing retained, so only the daemon that lives is heard again
    expect(badges).to_have_text(["unheard", "not judged", "congested"])
    expect(page.get_by_role("alert")).to_be_hidden()

    grid.server.terminate()
    expect(page.get_by_role("alert")).to_contain_text("lost its server")
    expect(page.locator("#refusal")).to_contain_text("no download while the server is lost")
