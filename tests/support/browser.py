"""Headless Chromium, driven by Playwright."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.brokers import in_ci

# Only a failing test waits this long.
PATIENCE_MS = 90_000

_QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


@contextmanager
def browser_page(address):
    """A page that fails the test if a script fails, opens a dialog, or asks for anything outside `address`."""
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        (pytest.fail if in_ci() else pytest.skip)("needs chromium on PATH")
    expect.set_options(timeout=PATIENCE_MS)
    troubles = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=_QUIET)
        # Far from Eastern time, and with another way of writing numbers.
        page = browser.new_page(viewport={"width": 1280, "height": 900}, timezone_id="Asia/Tokyo", locale="de-DE")
        page.set_default_timeout(PATIENCE_MS)
        page.on("pageerror", troubles.append)
        page.on("dialog", lambda dialog: (troubles.append(dialog.message), dialog.dismiss()))
        page.on("console", lambda said: "Content Security Policy" in said.text and troubles.append(said.text))
        page.on("request", lambda request: request.url.startswith(address) or troubles.append(request.url))
        page.goto(address)
        yield page
        browser.close()
    assert not troubles


def beside_browser(function, *arguments):
    """Call something that runs an event loop: Playwright has this thread's."""
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(function, *arguments).result()


def rows(page, selector):
    """The text of each cell in the tables under a selector."""
    script = "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"
    return page.locator(f"{selector} tbody tr").evaluate_all(script)


def open_day(page, resource, day):
    page.evaluate("address => { location.hash = address }", urlencode({"resource": resource, "day": day}))
    wait_for_chart(page, resource, day)


def wait_for_chart(page, resource, day):
    expect(page.locator("#day-title bdi")).to_have_text(resource)
    expect(page.locator("#choose-day")).to_have_value(day)
    expect(page.locator("#chart .legend")).to_be_visible()
    page.evaluate("drawing")


def plotted(page, name):
    """A line's value in each interval."""
    return page.evaluate("name => byId('chart').data.find(trace => trace.name === name).y", name)[::2]


def chart_range(page):
    return page.evaluate("byId('chart').layout.xaxis.range")


def point_at(page, interval):
    """Move the mouse to the middle of an interval, counted from midnight."""
    area = page.locator("#chart .nsewdrag").first
    area.scroll_into_view_if_needed()
    box, (first, last) = area.bounding_box(), chart_range(page)
    page.mouse.move(box["x"] + box["width"] * (interval + 0.5 - first) / (last - first), box["y"] + box["height"] / 2)
