"""The page in a real browser."""

import re

import pytest
from playwright.sync_api import expect

from feedercast.cli import main
from support.broker import eventually
from support.browser import DESK, PHONE, fits, launched, needs_chromium, on_both_devices, press, watched_pages
from support.records import DAY, START, alter, write_site

pytestmark = needs_chromium

NAME, UNIT, BANK = "<script>", "</script><b>kW", "<a href='#'>%{y}</a></script>"
CHARTS = {"latest", "history", "by-lead", "by-hour", "by-month", "coverage", "day", "weights"}


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    """Enough sites for the worker processes. The weakest has the odd names, 12 gaps, and a spike on 10 January."""
    folder = tmp_path_factory.mktemp("fleet")
    write_site(folder, NAME, UNIT, error=25, bank=BANK, limit=600)
    alter(folder, f"UPDATE readings SET load = 20000 WHERE time = {START + 8 * DAY + 3600}")
    alter(folder, f"DELETE FROM readings WHERE (time - {START}) % {DAY} = 7200 AND time < {START + 12 * DAY}")
    for site in ("ash", "elm", "oak", "W" * 100):
        write_site(folder, site, days=8, error=1)
    assert main(["report", str(folder), "--out", str(folder / "report.html")]) == 0
    return (folder / "report.html").as_uri()


@pytest.fixture(scope="module")
def browser():
    yield from launched()


@pytest.fixture
def visit(browser, fleet):
    yield from watched_pages(browser, fleet)


def open_site(page):
    page.get_by_role("link", name=NAME).click()
    site = page.locator("#site-1[aria-busy=false]")
    site.wait_for()
    return site


def axis(chart, name):
    return chart.evaluate(f"chart => chart.layout.{name}.range")


@on_both_devices
def test_every_chart_is_drawn_within_the_screen_and_names_stay_text(visit, device):
    page = visit(device)
    page.get_by_role("searchbox").fill("ELM")
    expect(page.locator("#ranking tbody th:visible > :first-child")).to_have_text(["elm"])
    page.get_by_role("searchbox").fill("")
    assert fits(page, device)

    site = open_site(page)
    drawn = site.locator(".chart:has(.trace path)").evaluate_all("charts => charts.map(chart => chart.dataset.chart)")
    assert set(drawn) == CHARTS
    assert fits(page, device)
    expect(site.locator("h1")).to_have_text(NAME)
    expect(site.locator(".tile").first).to_contain_text(UNIT)
    expect(site.locator("[data-chart=weights] .legendtext").first).to_have_text(BANK)
    expect(site.locator("[data-chart=latest] .legend")).to_contain_text("Import limit")
    expect(page).to_have_title(f"{NAME} · feedercast report")

    page.get_by_role("link", name="All sites").click()
    expect(page.locator("h1:visible")).to_have_text("5 sites")
    expect(page).to_have_title("5 sites · feedercast report")


@pytest.mark.slow
@on_both_devices
def test_every_day_of_congestion_can_be_seen_and_opens_the_gates_forecast_of_that_day(visit, device):
    page = visit(device, "#site-1")
    site = page.locator("#site-1[aria-busy=false]")
    for section, noun, count in ((".congestion", "rows", 16), (".quality", "incidents", 13)):
        rows = site.locator(f"{section} tbody tr:visible")
        expect(rows).to_have_count(8)
        press(site.get_by_role("button", name=f"Show all {count} {noun}"), device)
        expect(rows).to_have_count(count)
    day = site.locator(".congestion tr", has_text="Tue 3 Jan 2023")
    expect(day).to_contain_text(re.compile(r"import,\s+\d\d:\d0–\d\d:\d0"))
    press(day.get_by_role("button"), device)
    expect(site.locator(".period")).to_have_text(re.compile("^Tue,? 3 Jan 2023$"))

    def miss():
        """The gate's forecasts are 50 too high, and those from midnight 25."""
        site.locator("[data-chart=history]").press("Home")
        told = site.locator(".history .values").text_content()
        measured, forecast = re.match(r"2023-01-03 00:00: Measured ([\d.]+); .*Forecast ([\d.]+)", told).groups()
        return round(float(forecast) - float(measured))

    eventually(lambda: miss() == 50)
    press(site.get_by_role("button", name="Gate’s forecast"), device)
    eventually(lambda: miss() == 25)
    assert fits(page, device)


@pytest.mark.slow
def test_the_history_zooms_in_the_sites_time_and_fits_the_load_in_view(visit):
    page = visit(DESK)
    site = open_site(page)
    history = site.locator("[data-chart=history]")

    def days_after(button):
        site.get_by_role("button", name=button, exact=True).click()
        return [stamp[:16].replace("T", " ").removesuffix(" 00:00") for stamp in axis(history, "xaxis")]

    assert days_after("3 days") == ["2023-01-16", "2023-01-19"]
    assert days_after("Earlier") == ["2023-01-13", "2023-01-16"]
    assert days_after("1 day") == ["2023-01-15", "2023-01-16"]
    assert days_after("All") == ["2023-01-02", "2023-01-19"]

    history.scroll_into_view_if_needed()
    box = history.locator(".nsewdrag").bounding_box()
    page.mouse.move(box["x"] + 0.7 * box["width"], box["y"] + 50)
    page.mouse.down()
    page.mouse.move(box["x"] + 0.9 * box["width"], box["y"] + 50, steps=4)
    page.mouse.up()
    assert [stamp[:10] for stamp in axis(history, "xaxis")] == ["2023-01-13", "2023-01-17"]
    page.wait_for_function("chart => chart.layout.yaxis.range[1] < 1000", arg=history.element_handle())

    site.get_by_role("button", name="Show all 13 incidents").click()
    assert days_after("Tue 10 Jan 2023, 01:00") == ["2023-01-09 01:00", "2023-01-12 01:00"]
    page.wait_for_function("chart => chart.layout.yaxis.range[1] > 20000", arg=history.element_handle())


@pytest.mark.slow
def test_a_tap_zooms_to_one_day_and_one_on_the_chart_leaves_the_zoom_as_it_is(visit):
    page = visit(PHONE)
    site = open_site(page)
    history = site.locator("[data-chart=history]")
    site.get_by_role("button", name="Earlier").tap()
    site.get_by_role("button", name="1 day").tap()
    expect(site.locator(".period")).to_have_text(re.compile("^Sun,? 15 Jan 2023$"))
    zoomed = axis(history, "xaxis")
    # The first tap may fall in the redrawing, which takes its label away.
    eventually(lambda: history.tap() or "Measured" in history.locator(".hoverlayer").text_content())
    assert axis(history, "xaxis") == zoomed


@pytest.mark.slow
def test_the_keyboard_reaches_the_baseline_and_the_values_and_the_focus_follows(visit):
    page = visit(DESK)
    page.get_by_role("link", name=NAME).press("Enter")
    site = page.locator("#site-1[aria-busy=false]")
    expect(site.locator("h1")).to_be_focused()
    site.get_by_role("button", name="Baseline").press("Enter")
    expect(site.get_by_role("button", name="Baseline")).to_have_attribute("aria-pressed", "true")
    for key in ("Tab", "Tab", "End", *["PageUp"] * 4, "ArrowLeft"):
        page.keyboard.press(key)
    told = re.compile(r"^2023-01-17 23:00: Measured \S+ Baseline \S+ Import limit 600; Forecast \S+ 95% \S+ 5% \S+$")
    expect(site.locator(".history .values")).to_have_text(told)
    for chart, text in (("by-hour", "0:00: Baseline"), ("coverage", "5–95% "), ("weights", f"{BANK} 75%")):
        site.locator(f"[data-chart={chart}]").press("ArrowRight")
        expect(site.locator(f"[data-chart={chart}] + .values")).to_contain_text(text)
    site.get_by_role("link", name="All sites").press("Enter")
    expect(page.get_by_role("link", name=NAME)).to_be_focused()
