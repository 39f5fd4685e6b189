"""Two daemons on the wall clock and a real broker drive the page in a real browser. The last tests end them."""

import csv
import re
import time
from contextlib import ExitStack
from itertools import pairwise
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

from support import fleet
from support.broker import Broker, Client
from support.browser import DESK, PHONE, fits, launched, needs_chromium, watched_pages
from support.daemon import DAY, STEP, Process, bundle, reading, write_config

pytestmark = needs_chromium

ODD = """<img src=x> "&amp;' %?"""
SITES = f'''meter = "meter/elm"\npart = "north"\nimport_limit = 450
[[site]]\nid = "oak"\nmeter = "meter/oak"\npart = "south"\nimport_limit = 1200
[[site]]\nid = """{ODD}"""\nbundle = "odd.fcb"\nmeter = "meter/{{id}}"\npart = "south"'''


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    """elm is congested, oak is well, and the odd site has a problem that quotes its name."""
    folder = tmp_path_factory.mktemp("grid")
    with ExitStack() as running:
        broker = running.enter_context(Broker(folder))
        config = write_config(folder, site=SITES, broker=broker)
        bundle(site="oak").save(folder / "oak.fcb")
        bundle(site=ODD).save(folder / "odd.fcb")
        client = running.enter_context(Client(broker, "feedercast/+/status"))
        daemons = {part: running.enter_context(Process(config, "--part", part)) for part in ("north", "south")}
        server = running.enter_context(fleet.served(config))
        now = bundle().slot_start(time.time())
        slots = range(now - DAY, now + STEP, STEP)
        readings = [reading(slot, load) for slot, load in zip(slots, bundle().profile(slots).tolist(), strict=True)]
        for site in ("elm", "oak", ODD):
            client.wait(f"feedercast/{site}/status")
            client.publish(f"meter/{site}", readings)
            client.wait_json(f"feedercast/{site}/status", lambda status: status["state"] == "ok")
        client.publish(f"meter/{ODD}", "<b>junk</b>")
        yield SimpleNamespace(broker=broker, server=server, readings=readings, **daemons)


@pytest.fixture(scope="module")
def browser():
    yield from launched()


@pytest.fixture
def visit(browser, grid):
    yield from watched_pages(browser, grid.server.address)


def names(page):
    return page.locator("#sites tbody a")


def opened(visit, device):
    page = visit(device)
    expect(names(page)).to_have_text(["elm", ODD, "oak"])
    return page


def test_at_a_desk_by_mouse(visit, grid):
    page = opened(visit, DESK)
    expect(page.locator("#sites .badge")).to_have_text(["congested", "degraded", "no limit", "clear"])
    expect(page.locator("#congestion tbody a").first).to_have_text("elm")
    expect(page.locator("#unjudged li")).to_have_text([f"Not judged, having no limit: {ODD}"])
    with page.expect_download() as download:
        page.get_by_role("link", name="Tomorrow’s list").click()
    notes = {row["site"]: row["note"] for row in csv.DictReader(download.value.path().read_text().splitlines())}
    assert "no limit" in notes[ODD] and "elm" in notes
    for order in ([ODD, "elm", "oak"], ["oak", "elm", ODD]):
        page.get_by_role("button", name=re.compile("^Site")).click()
        expect(names(page)).to_have_text(order)
    page.get_by_role("button", name="1 degraded").click()
    expect(page.locator("#sites tbody th p")).to_contain_text([f"meter/{ODD}"])
    page.get_by_role("button", name="3 sites").click()
    page.get_by_role("searchbox").fill("NORTH")
    expect(names(page)).to_have_text(["elm"])
    assert fits(page, DESK)

    page.locator("#sites td.peak").click()
    expect(page.locator("#legend span")).to_have_text(["Measured", "Forecast", "Import limit", "30–70%", "5–95%"])
    expect(page.locator("#purchases")).to_contain_text("chance of passing the import limit")
    page.locator("#chart").hover(position={"x": 200, "y": 100})
    expect(page.locator("#readout")).to_contain_text("Measured")
    loads = {f"Measured {each['value']:,.0f} kW" for each in grid.readings}
    assert page.locator("#readout span").inner_text() in loads
    page.go_back()
    expect(page.get_by_role("searchbox")).to_have_value("NORTH")


def test_on_a_phone_by_touch_and_names_stay_text(visit):
    page = opened(visit, PHONE)
    page.get_by_label("Sort by").select_option("site")
    expect(names(page)).to_have_text([ODD, "elm", "oak"])
    assert fits(page, PHONE)
    names(page).first.tap()
    expect(page.locator("#site h1")).to_have_text(ODD)
    expect(page.locator("#problems li").first).to_contain_text(f"meter/{ODD}")
    for across, told in ((60, "Measured"), (280, "Forecast")):
        page.locator("#chart").tap(position={"x": across, "y": 100})
        expect(page.locator("#readout")).to_contain_text(told)
    assert fits(page, PHONE) and page.locator("img").count() == 0
    page.get_by_role("link", name="All sites").tap()
    expect(names(page).first).to_be_visible()


def test_a_week_and_small_amounts_can_be_read_on_a_phone(visit, grid):
    now = int(time.time())
    week = fleet.forecast(now, [1.00965432, 1.0382, *[0.5] * 334], spread=1e-6, limit=1)
    news, page = fleet.messages("yew", status=fleet.status(now), forecast=week), visit(PHONE)
    with Client(grid.broker) as client:
        for message in news:
            client.publish(*message)
        page.get_by_role("searchbox").fill("yew")
        names(page).get_by_text("yew").tap()
        expect(page.locator(".slots > span")).to_contain_text(["0.0097", "0.0382"])
        expect(page.locator("#chart .day").nth(4)).to_be_visible()
        boxes = [label.bounding_box() for label in page.locator("#chart .day").all()]
        assert all(one["x"] + one["width"] < other["x"] for one, other in pairwise(boxes))
        page.close()
        for topic, _ in news:
            client.publish(topic, "")


def test_by_keyboard_alone(visit):
    page = opened(visit, DESK)
    page.keyboard.type("/oak")
    expect(names(page)).to_have_text(["oak"])
    for _ in range(2 + page.locator("#sites thead button").count()):
        page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(page.locator("#site h1")).to_be_focused()
    chart = page.get_by_role("slider")
    expect(chart).to_be_visible()
    for key in ("Tab", "Home", "ArrowRight"):
        page.keyboard.press(key)
    expect(chart).to_have_attribute("aria-valuenow", "1")
    page.keyboard.press("End")
    expect(chart).to_have_attribute("aria-valuetext", re.compile("Forecast .* 5–95% .* Import limit 1,200 kW"))
    page.keyboard.press("Escape")
    expect(names(page)).to_be_focused()


def test_of_a_large_fleet_only_the_worst_are_drawn_and_any_can_be_found(visit, grid):
    now, others = int(time.time()), [f"yew-{number}" for number in range(400)]
    news = {"status": fleet.status(now), "forecast": fleet.forecast(now)}
    page = visit(DESK)
    with Client(grid.broker) as client:
        for topic, payload in (message for site in others for message in fleet.messages(site, **news)):
            client.publish(topic, payload, wait=False)
        expect(page.get_by_role("button", name="401 well")).to_be_visible()
        expect(names(page)).to_have_count(100)
        page.locator("#sites .more").click()
        expect(names(page).nth(100)).to_be_focused()
        page.get_by_role("searchbox").fill("yew-399")
        expect(names(page)).to_have_text(["yew-399"])
        for topic, _ in (message for site in others for message in fleet.messages(site, **news)):
            client.publish(topic, "", wait=False)
        expect(page.get_by_role("button", name="3 sites", exact=True)).to_be_visible()


def test_a_killed_daemon_a_lost_broker_and_a_lost_server_each_show(visit, grid):
    page = opened(visit, DESK)
    names(page).last.focus()
    grid.south.kill()
    expect(page.locator("#offline")).to_have_text("1 daemon offline: test-south (2 sites)")
    expect(page.locator("#sites .badge")).to_have_text(["offline", "not judged", "offline", "no limit", "congested"])
    expect(page.locator("#unjudged a")).to_have_text(["oak", ODD])
    expect(page.locator("#sites").get_by_role("link", name="oak")).to_be_focused()

    grid.broker.stop()
    expect(page.get_by_role("alert")).to_contain_text("No news from the broker")
    expect(page).to_have_title(re.compile("not live"))
    grid.broker.start()  # with nothing retained, so only the daemon that lives is heard again
    expect(page.locator("#sites .badge")).to_have_text(["unheard", "not judged", "unheard", "not judged", "congested"])
    expect(page.get_by_role("alert")).to_be_hidden()

    grid.server.terminate()
    expect(page.get_by_role("alert")).to_contain_text("lost its server")
