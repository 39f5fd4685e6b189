"""A real Chromium, at a desk or on a phone. The generators are the bodies of fixtures."""

import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from support.broker import PATIENCE

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
DESK = {"viewport": {"width": 1280, "height": 720}}
PHONE = {"viewport": {"width": 360, "height": 740}, "is_mobile": True, "has_touch": True}

on_both_devices = pytest.mark.parametrize(
    "device", [pytest.param(DESK, id="desk"), pytest.param(PHONE, id="phone", marks=pytest.mark.slow)]
)
needs_chromium = pytest.mark.skipif(not CHROMIUM, reason="no Chromium on PATH")


def launched():
    expect.set_options(timeout=1000 * PATIENCE / 2)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


def watched_pages(browser, address):
    """Each visit must end without an error in the console, and without a request for anything beyond that address."""
    complaints, requests = [], set()

    def opened(device, fragment=""):
        page = browser.new_page(timezone_id="America/Los_Angeles", **device)
        page.set_default_timeout(1000 * PATIENCE)
        page.on("console", lambda message: message.type in ("error", "warning") and complaints.append(message.text))
        page.on("pageerror", lambda error: complaints.append(str(error)))
        page.on("request", lambda request: requests.add(request.url))
        page.goto(address + fragment)
        return page

    yield opened
    for context in browser.contexts:
        context.close()
    assert [text for text in complaints if "net::ERR_" not in text] == []  # a test may stop the server
    assert {url for url in requests if not url.startswith(address)} == set()


def press(target, device):
    target.tap() if device is PHONE else target.click()


def fits(page, device):
    return page.evaluate("document.documentElement.scrollWidth") <= device["viewport"]["width"]
