"""The live page in a real browser. Each test has a board and a server of its own, on a clock that stands still."""

import csv
import json
import re
from functools import partialmethod
from itertools import pairwise
from types import SimpleNamespace
from urllib.request import urlopen

import pytest
from playwright.sync_api import expect

from feedercast.edge.config import load_config
from feedercast.edge.fleet_view.board import Board
from feedercast.edge.fleet_view.server import FleetServer
from feedercast.edge.messages.heat import DayHeat, HeatCurves, HeatNow
from feedercast.edge.times import iso
from support import fleet
from support.browser import DESK, PHONE, fits, launched, needs_chromium, on_both_devices, press, watched_pages
from support.daemon import DAY, HOUR, START

pytestmark = needs_chromium

NOW = START + 11 * HOUR  # on Monday 24 March 2025, in Berlin
ODD = """<img src=x> "&amp;' %?"""
PROBLEM = "<b>junk</b> came on its topic, and more of it came later, " * 4 + "so `feedercast check` shows what"


def forecast(peaks=(), size=1.0, hours=48, unit="kW", side="import"):
    """The load is 100 under a limit of 200, but for `peaks` by the hour from today's midnight. All is times `size`."""
    sign, peaks = 1 if side == "import" else -1, dict(peaks)
    load = [sign * size * peaks.get(11 + slot // 2, 100) for slot in range(96)]
    message = fleet.forecast(NOW, load, spread=size * 1e-6, side=side, limit=size * 200)
    message["load"] = message["load"][: 2 * hours]
    return json.loads(json.dumps(message).replace('"kW"', f'"{unit}"'))


def recent(load, **more):
    about = {"site": "elm", "unit": "kW", "step_minutes": 30, "timezone": "Europe/Berlin", "error": None}
    return about | {"start": iso(NOW - DAY), "readings": [load / 2] * 46 + [load, None], **more}


def tell(board, site, **by_leaf):
    for message in fleet.messages(site, **{"status": fleet.status(NOW), **by_leaf}):
        board.take(*message)


@pytest.fixture
def board(tmp_path):
    """elm is congested on both days, and oak, in MW, tomorrow. ash is well, fir is down, and one has a problem."""
    board = Board(load_config(fleet.write_list(tmp_path, ["fir"])))
    elm = forecast({16: 150, 17: 190, 18: 250, 42: 230}, hours=24)
    tell(board, "elm", forecast=elm, recent=recent(123), tomorrow=forecast({40: 280}))
    tell(board, "oak", forecast=forecast({32: 300}, size=0.01, unit="MW"), recent=recent(1.5))
    tell(board, "ash", forecast=forecast(), status=fleet.status(NOW) | {"reasons": ["weather is missing"]})
    tell(board, ODD, forecast=fleet.forecast(NOW), status=fleet.status(NOW, meter=PROBLEM))
    return board


@pytest.fixture
def server(board, monkeypatch):
    monkeypatch.setattr("feedercast.edge.fleet_view.server.time", SimpleNamespace(time=lambda: NOW))
    monkeypatch.setattr(FleetServer, "serve_forever", partialmethod(FleetServer.serve_forever, 0.02))  # to end soon
    with FleetServer(board, "127.0.0.1", 0) as server:
        yield server


@pytest.fixture(scope="module")
def browser():
    yield from launched()


@pytest.fixture
def visit(browser, server):
    yield from watched_pages(browser, server.url)


def names(page):
    return page.locator("#sites tbody a")


def hours_of(row, kind):
    """From and to which hour of the two days that part of a timeline's row reaches."""
    return row.locator(kind).evaluate("part => { const box = part.getBBox(); return [box.x, box.x + box.width]; }")


def downloaded(page, device):
    with page.expect_download() as download:
        press(page.get_by_role("button", name="Download"), device)
    return download.value.suggested_filename, download.value.path().read_text()


@pytest.mark.parametrize("device", [DESK, PHONE], ids=["desk", "phone"])
def test_the_first_screen_shows_where_and_when_the_trouble_is(visit, board, device):
    for number in range(6):
        tell(board, f"yew-{number}", forecast=forecast({44: 300}, side="export"))
    page = visit(device)
    rows = page.locator("#timeline .rows a")
    expect(rows.locator(".name")).to_have_text(["elm", "oak", *(f"yew-{number}" for number in range(6))])
    expect(rows.first.locator(".when")).to_have_text("Mon 18:00–19:00 +1 >99%")
    expect(page.locator("#timeline .days")).to_have_text("Today, Mon 24 MarTomorrow, Tue 25 Mar")
    expect(rows.last).to_be_in_viewport(ratio=1)
    assert [hours_of(rows.first, kind) for kind in (".past", ".shade-0", ".shade-1", ".shade-3")] == [
        *([0, 11], [11, 35], [16, 17], [17, 18])
    ]
    # Its second window lies beyond the end of the message's curve.
    assert hours_of(rows.first, ".outline") == hours_of(rows.first, ".shade-4") == [18, 43]
    assert hours_of(rows.last, ".shade-4") == [44, 45]
    expect(page.locator("#unjudged")).to_contain_text("Not judged: fir")

    expect(page.locator("td.of-load")).to_contain_text(["1,500 kW", "123 kW"])
    oak = page.locator("#sites tbody[data-key=oak]")
    expect(oak.locator(".of-share")).to_have_text("150%of 2,000 kW")
    assert oak.locator(".curve path").evaluate_all("all => all.map(path => path.classList[0])") == [
        *("reading", "load", "import")
    ]
    assert fits(page, device)


@on_both_devices
def test_the_list_is_of_one_day_and_one_kind_and_its_download_is_what_is_shown(visit, server, device):
    page = visit(device)
    summary, total, when = (page.locator(each) for each in ("#congestion .summary", "#total", "#windows td.when"))
    expect(summary).to_have_text("The current list, for Tue 25 Mar: 2 windows, and 1 site clear.")
    expect(when).to_have_text(["Tue 25 Mar 08:00–09:00", "Tue 25 Mar 18:00–19:00"])
    expect(total).to_have_text("To buy: 1,030 kWh of import")
    name, text = downloaded(page, device)
    with urlopen(f"{server.url}congestion.csv") as reply:
        assert (name, text) == ("congestion_2025-03-25_current.csv", reply.read().decode())
    rows = list(csv.DictReader(text.splitlines()))
    assert [row["site"] for row in rows] == page.locator("#congestion a").all_text_contents()
    assert (rows[0]["start"], rows[0]["start_local"]) == ("2025-03-25T07:00:00Z", "2025-03-25 08:00+01:00")

    page.get_by_role("searchbox").fill("elm")
    expect(total).to_have_text("To buy: 30 kWh of import")
    page.get_by_label("List", exact=True).select_option("Gate’s list")
    expect(summary).to_contain_text("The list as issued at the gate, for Tue 25 Mar, of the matching sites only")
    expect(when).to_have_text(["Tue 25 Mar 16:00–17:00"])
    name, text = downloaded(page, device)
    assert name == "congestion_2025-03-25_gate_part.csv"
    assert [(row["site"], row["list"]) for row in csv.DictReader(text.splitlines())] == [("elm", "gate")]

    page.get_by_label("List", exact=True).select_option("Current list")
    page.get_by_label("Day").select_option("Today")
    expect(when).to_have_text(["Mon 24 Mar 18:00–19:00"])


@on_both_devices
def test_search_finds_what_the_page_shows_and_the_choices_outlast_a_reload(visit, device):
    page = visit(device)
    search = page.get_by_role("searchbox")
    expect(names(page)).to_have_text(["fir", "oak", "elm", ODD, "ash"])
    for words, found in (("DOWN", "fir"), ("well", "ash"), ("weather", "ash"), ("junk check", ODD), ("18:00", "elm")):
        search.fill(words)
        expect(names(page)).to_have_text([found])
    search.fill("")
    search.fill(page.locator("#windows [data-key='0 elm'] [data-label='Buy in all']").text_content())
    expect(names(page)).to_contain_text(["elm"])
    search.fill("larch")
    expect(page.locator("#fleet")).to_have_text(re.compile(r"well\s+No site matches\.$"), use_inner_text=True)

    search.fill("congested")
    if device is PHONE:
        page.get_by_label("Sort by").select_option("site")
        page.get_by_label("Reverse the order").tap()
    else:
        page.locator("[data-sort=site]").dblclick()
    press(page.locator("tbody[data-key=oak] .of-peak"), device)
    expect(page.locator("#site h1")).to_have_text("oak")
    page.reload()
    expect(page).to_have_title(re.compile("oak · feedercast"))
    press(page.get_by_role("link", name="All sites"), device)
    expect(search).to_have_value("congested")
    expect(names(page)).to_have_text(["oak", "elm"])


@on_both_devices
def test_a_sites_page_sets_the_last_days_forecast_beside_what_came_and_names_its_changes(visit, board, device):
    events = [{"name": "<i>Cup final</i>", "from": iso(NOW + 7 * HOUR), "to": iso(NOW + 9 * HOUR)}]
    steps = [{"time": iso(NOW - 3 * HOUR), "change": 40.0, "until": None}]
    status = fleet.status(NOW) | {"events": events, "steps": steps}
    tell(board, "elm", status=status, recent=recent(123, forecast=[70] * 48))
    page = visit(device, "#site=elm")
    expect(page.locator("#badges span")).to_have_text(["Mon 24 Mar: congested", "Tue 25 Mar: congested"])
    expect(page.locator("#changes li")).to_have_text(
        ["Step, +40 kW since Mon 24 Mar, 08:00", "<i>Cup final</i> Mon 24 Mar 18:00–20:00"]
    )
    chart = page.get_by_role("slider", name="Load")
    (chart.tap if device is PHONE else chart.hover)(position={"x": 60, "y": 100})
    expect(page.locator("#load .readout span")).to_have_text(["Measured 61.5 kW", "Forecast at midnight 70 kW"])
    chart.press("End")  # tomorrow's window lies beyond the message's curve; the gate's forecast is no part of this one
    expect(chart).to_have_attribute("aria-valuetext", re.compile("^Tue 25 Mar, 18:30; Forecast 230 kW"))
    assert fits(page, device)


@on_both_devices
def test_a_sites_page_shows_its_headroom_and_its_transformers_heat(visit, board, device):
    message = forecast({18: 250})
    band = {name: [degrees] * 96 for name, degrees in (("q10", 90), ("q50", 95), ("q90", 101))}
    message["heat"] = HeatCurves(band, band, [0] * 96, [30] * 96, {"enclosure": "kiosk"}, ["enclosure"]).to_json()
    message["verdict"]["heat"] = HeatNow(88, 70, 120, 105, 12.5, START).to_json()
    message["verdict"]["days"][0]["heat"] = DayHeat(110, 118, 126, 0.4, 30).to_json()
    message["verdict"]["days"][0]["windows"][0]["cause"] = "heat"
    tell(board, "elm", forecast=message)
    page = visit(device, "#site=elm")
    expect(page.locator("#tiles div")).to_contain_text(["Headroom at 11:00100 kW", "Hot spot at 11:0088 °C"])
    expect(page.locator("#load .readout")).to_contain_text(re.compile("18:[03]0.*Import headroom −50 kW"))
    expect(page.locator("#heat .readout span")).to_contain_text(["Hot spot 95 °C", "90 to 101 °C", "limit 120 °C"])
    expect(page.locator("#heat li")).to_contain_text(["Mon 24 Mar: up to 118 °C", "Assumed: enclosure = kiosk"])
    expect(page.locator("#purchases")).to_contain_text("limit that the transformer’s heat sets")
    assert fits(page, device)
    page.goto(page.url.replace("elm", "oak"))
    expect(page.locator("#tiles")).to_contain_text("Headroom at 11:001 MW")
    expect(page.locator("#heat")).to_be_hidden()
    board.take("feedercast/daemon/north/availability", "offline")
    expect(page.locator("#site")).not_to_contain_text("eadroom")


@on_both_devices
def test_names_and_problems_stay_text_and_are_shown_whole(visit, device):
    page = visit(device)
    press(page.get_by_role("button", name="1 degraded"), device)
    expect(names(page)).to_have_text([ODD])
    problem = page.locator("#sites .remarks p")
    expect(problem).to_have_text(f"meter: {PROBLEM.replace('`', '')}")
    assert problem.evaluate("text => text.scrollHeight <= text.clientHeight") and fits(page, device)
    press(names(page), device)
    expect(page.locator("#site h1")).to_have_text(ODD)
    expect(page.locator("#problems code")).to_have_text("feedercast check")
    expect(page.get_by_role("slider")).to_be_visible()
    assert fits(page, device) and page.locator("img").count() == 0


def test_on_a_phone_a_finger_can_hit_every_link_and_button(visit):
    page = visit(PHONE)
    expect(page.locator("#reasons a")).to_have_count(2)
    heights = page.locator(":is(a, button, select):visible").evaluate_all("all => all.map(each => each.offsetHeight)")
    assert len(heights) > 20 and min(heights) >= 44


def test_a_week_and_small_amounts_can_be_read_on_a_phone(visit, board):
    tell(board, "yew", forecast=fleet.forecast(NOW, [1.00965432, 1.0382, *[0.5] * 334], spread=1e-6, limit=1))
    page = visit(PHONE, "#site=yew")
    expect(page.locator(".slots > span")).to_contain_text(["0.0097", "0.0382"])
    days = page.locator(".chart .day")
    expect(days.nth(4)).to_be_visible()
    boxes = days.evaluate_all("all => all.map(label => label.getBoundingClientRect().toJSON())")
    assert all(one["right"] < other["left"] for one, other in pairwise(boxes))


@pytest.mark.slow
def test_by_keyboard_alone(visit):
    page = visit(DESK)
    expect(names(page)).to_have_count(5)
    page.keyboard.type("/oak")
    expect(names(page)).to_have_text(["oak"])
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(page.locator("#site h1")).to_be_focused()
    chart = page.get_by_role("slider")
    expect(chart).to_be_visible()
    for key in ("Tab", "Home", "ArrowRight"):
        page.keyboard.press(key)
    expect(chart).to_have_attribute("aria-valuenow", "1")
    page.keyboard.press("Escape")
    expect(page.locator("#timeline .rows a")).to_be_focused()


@pytest.mark.slow
def test_an_update_leaves_the_focus_where_it_is(visit, board):
    page = visit(DESK, "#day=all")
    links = page.locator("#windows a")
    expect(links).to_have_text(["oak", "elm", "elm"])
    link = links.last.element_handle()
    link.focus()
    link.evaluate("link => link.addEventListener('blur', () => (link.blurred = true))")
    tell(board, "elm", forecast=forecast({18: 2500, 42: 2300}))
    expect(links).to_have_text(["elm", "elm", "oak"])
    assert link.evaluate("link => link === document.activeElement && !link.blurred")


@pytest.mark.slow
@on_both_devices
def test_while_the_broker_is_lost_the_download_says_why_there_is_none(visit, board, device):
    page = visit(device)
    expect(page.get_by_role("button", name="Download")).to_be_enabled()
    board.set_trouble("it has stopped answering", NOW)
    expect(page.locator("#refusal")).to_contain_text("There is no download while the broker is not heard")
    expect(page.get_by_role("button", name="Download")).to_be_disabled()
    expect(page.locator("#congestion .summary")).to_contain_text("2 windows, and 0 sites clear")


@pytest.mark.slow
def test_a_lone_replay_is_listed_by_its_own_dates(visit, board, tmp_path):
    board.renew([])
    board.follow(load_config(fleet.write_list(tmp_path, ["elm"])))
    then = NOW - 30 * DAY
    tell(board, "elm", status=fleet.status(then) | {"clock": "readings"}, forecast=fleet.forecast(then, limit=150))
    page = visit(DESK)
    expect(page.locator("#groups button").first).to_have_text("1 site")
    expect(page.locator("#day option")).to_have_text(["Sat 22 Feb", "Sun 23 Feb", "All coming days"])
    expect(page.locator("#windows td.when")).to_have_text(["Sat 22 Feb 16:00–16:30"])
    assert hours_of(page.locator("#timeline .rows a"), ".shade-4") == [16, 16.5]


@pytest.mark.slow
def test_of_2000_sites_only_the_worst_are_drawn_and_any_can_be_found(visit, board):
    calm, congested = forecast(), forecast({42: 300})
    for number in range(1995):
        tell(board, f"yew-{number}", forecast=calm if number % 10 else congested, recent=recent(number))
    page, asked = visit(DESK), set()
    expect(page.get_by_role("button", name="2,000 sites")).to_be_visible()
    expect(names(page)).to_have_count(50)
    expect(page.locator("#timeline .rows a")).to_have_count(14)
    page.locator("#sites .more").click()
    expect(names(page).nth(50)).to_be_focused()
    expect(page.locator("#sites tbody").last.locator(".curve .load")).to_be_attached()
    page.on("request", lambda request: asked.update(re.findall("site=([^&]*)", request.url)))
    page.get_by_role("searchbox").fill("yew-1993")
    expect(page.locator("td.of-load")).to_have_text(["1,993 kW"])
    assert asked == {"yew-1993"}
