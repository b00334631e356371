"""Drives the dashboard in Chromium, and leaves screenshots in target/screenshots.

Usage: python scripts/check_dashboard.py [BONDTAPE]. $CHROMIUM names a browser that is not on PATH.
"""

import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import Browser, Page, expect, sync_playwright

from service import DAY, PATIENCE_S, REPO, live

SCREENSHOTS = REPO / "target" / "screenshots"
MARKUP = "<img src=x onerror=alert(1)>"
TOKEN = "a-token-for-this-check"


@contextmanager
def dashboard(browser: Browser, url: str) -> Iterator[Page]:
    """The page, which must run without an error and ask no other host for anything."""
    problems: list[str] = []
    page = browser.new_page(viewport={"width": 1280, "height": 900})
    page.set_default_timeout(1000 * PATIENCE_S)
    page.on("pageerror", lambda error: problems.append(str(error)))
    page.on("console", lambda line: problems.extend([line.text] if "Policy" in line.text else []))
    page.on("request", lambda sent: problems.extend([] if sent.url.startswith(url) else [sent.url]))
    page.goto(url)
    yield page
    page.close()
    assert not problems, problems


def photograph(page: Page, name: str) -> None:
    for shape, width in [("narrow", 390), ("wide", 1280)]:
        page.set_viewport_size({"width": width, "height": 900})
        page.wait_for_timeout(600)
        page.screenshot(path=SCREENSHOTS / f"{name}-{shape}.png", full_page=True)
        expect(page.locator("html")).to_have_js_property("scrollWidth", width)


def check_demo(browser: Browser) -> None:
    with live("--demo", "--speed", "120") as service, dashboard(browser, service.url) as page:
        expect(page.locator("#state")).to_have_text("Live")
        expect(page.locator("#simulated")).to_be_visible()
        expect(page.locator("#board tbody tr")).to_have_count(63)
        expect(page.locator("#curve .bid")).to_have_count(32)
        expect(page.locator("#curve .ask")).to_have_count(32)
        expect(page.locator("#map .dot")).to_have_count(63)
        page.locator('#board tr[data-symbol="SU26238RMFS4"] button').dispatch_event("click")
        expect(page.locator("#chosen")).to_have_text("SU26238RMFS4")
        expect(page.locator("#ladder .buy").first).to_contain_text(re.compile(r"5\d\.\d{3}"))
        photograph(page, "live")
        page.locator("#least").fill("80")
        expect(page.locator("#shown")).to_have_text(re.compile(r"^80: ([1-9]|1\d) of 6\d bonds$"))
        service.process.terminate()
        expect(page.locator("#state")).to_contain_text("Offline")


def check_quiet_feed(browser: Browser, folder: Path) -> None:
    """Behind a token, with markup for a bond's name."""
    bonds, token = folder / "bonds.csv", folder / "token"
    bonds.write_text((DAY / "bonds.csv").read_text().replace("OFZ 26238", MARKUP))
    token.write_text(TOKEN)
    flags: list[str | Path] = ["--bonds", bonds, "--curve", DAY / "curve.json", "--token-file", token]
    with live(*flags, "--stale-after", "1") as service, dashboard(browser, service.url) as page:
        page.locator("#login input").fill(TOKEN)
        page.locator("#login button").click()
        expect(page.locator("#state")).to_have_text("Waiting for a feed")
        service.publish(DAY, "--no-close", "--token-file", token)
        expect(page.locator("#state")).to_contain_text("Stale: no event for")
        expect(page.locator(".market").first).to_have_css("filter", "grayscale(1)")
        expect(page.locator("#board")).to_contain_text(MARKUP)
        expect(page.locator("img")).to_have_count(0)
        photograph(page, "stale")
        service.publish(DAY, "--token-file", token)
        expect(page.locator("#state")).to_have_text("Closed 2026-06-25")


def main() -> None:
    chromium = os.environ.get("CHROMIUM") or shutil.which("chromium")
    if not chromium:
        raise SystemExit("chromium is not on PATH; install it, or set CHROMIUM")
    expect.set_options(timeout=1000 * PATIENCE_S)
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-quic"])
        check_demo(browser)
        check_quiet_feed(browser, Path(folder))
    print(f"the dashboard works; screenshots are in {SCREENSHOTS}")


if __name__ == "__main__":
    main()
