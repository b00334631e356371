"""Drives the dashboard in Chromium, and leaves screenshots in target/screenshots.

Usage: python scripts/check_dashboard.py [BONDTAPE [--screenshot]]. With --screenshot it only takes
docs/dashboard.png again. $CHROMIUM names a browser that is not on PATH.
"""

import io
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from playwright.sync_api import Browser, Locator, Page, WebSocketRoute, expect, sync_playwright

from service import DAY, PATIENCE_S, REPO, Service, binary, live

SCREENSHOTS = REPO / "target" / "screenshots"
MARKUP = "<img src=x onerror=alert(1)>"
HOSTILE = ["__proto__", "A/B?c#d%", "<b>'x'</b>"]
TOKEN = "a-token-for-this-check"
NEVER_STALE = ["--stale-after", "3600"]


@contextmanager
def dashboard(browser: Browser, url: str, prepare: Callable[[Page], None] | None = None) -> Iterator[Page]:
    """The page, which must run without an error and ask no other host for anything."""
    problems: list[str] = []
    page = browser.new_page(viewport={"width": 1440, "height": 900})
    page.set_default_timeout(1000 * PATIENCE_S)
    page.on("pageerror", lambda error: problems.append(str(error)))
    page.on("console", lambda line: problems.extend([line.text] if "Policy" in line.text else []))
    page.on("request", lambda sent: problems.extend([] if sent.url.startswith(url) else [sent.url]))
    if prepare:
        prepare(page)
    page.goto(url)
    yield page
    page.close()
    assert not problems, problems


def until(page: Page, read: Callable[[], object], expected: object) -> None:
    deadline = time.monotonic() + PATIENCE_S
    while (found := read()) != expected:
        assert time.monotonic() < deadline, f"{found} is not {expected}"
        page.wait_for_timeout(100)


def api(page: Page, route: str) -> Any:
    return page.request.get(f"{page.url}api/{route}").json()


def figure(value: float | None, form: str) -> str:
    """As the page writes it."""
    if value is None:
        return "–"
    text = format(value, form)
    return text.lstrip("+-") if float(text) == 0 else text.replace("-", "−")


def column(page: Page, key: str) -> Locator:
    return page.locator(f"#board td.{key}")


def symbols(page: Page) -> list[str]:
    return column(page, "symbol").all_text_contents()


def sort_by(page: Page, key: str) -> None:
    page.locator(f"#board th.{key} button").press("Enter")


def simulate(folder: Path, *flags: str) -> list[str | Path]:
    """Writes a simulated day, and gives the flags of a service for it."""
    subprocess.run([str(binary()), "simulate", "--out", str(folder), *flags], check=True, timeout=PATIENCE_S)
    return ["--bonds", folder / "bonds.csv", "--curve", folder / "curve.json", *NEVER_STALE]


def send(service: Service, rows: list[str], *flags: str | Path) -> None:
    events = service.folder / f"events-{time.monotonic_ns()}.csv"
    events.write_text("\n".join(["time,symbol,type,side,price,qty", *rows, ""]))
    service.publish(events, "--stream", events.stem, *flags)


def settle(page: Page) -> dict[str, Any]:
    """Waits until the page shows the API's last board, and gives that."""
    until(page, lambda: api(page, "status")["silence_s"] > 2, True)
    board: dict[str, Any] = api(page, "board")["data"]
    expect(page.locator("#shown")).to_have_text(f"{len(board['bonds']):,} of {len(board['bonds']):,}")
    for path in page.locator("#terms .path:not(.base), #bond .path:not(.base)").all():
        expect(path).to_have_attribute("d", re.compile(r"(H[^H]+){30}"))
    expect(page.locator("#trades td").first).to_be_visible()
    return board


def check_board(page: Page, bonds: list[dict[str, Any]]) -> None:
    """Each column, sorted both ways, against the API."""
    forms = {"price": ".3f", "change": "+.3f", "yield_pct": ".2f", "change_bp": "+.1f"}
    for key, form in (forms | {"duration_years": ".2f", "g_spread_bp": "+.1f"}).items():
        values = sorted(
            (bond[key] for bond in bonds if bond[key] is not None), reverse=key != "duration_years"
        )
        for order in (values, values[::-1]):
            sort_by(page, key)
            absent = [None] * (len(bonds) - len(values))
            expect(column(page, key)).to_have_text([figure(value, form) for value in order + absent])
    sort_by(page, "turnover")
    liquidity = sorted(api(page, "liquidity")["data"], key=lambda bond: (-bond["turnover"], bond["symbol"]))
    expect(column(page, "symbol")).to_have_text([bond["symbol"] for bond in liquidity])
    for side in ("bid", "ask"):
        prices = [bond[side] and bond[side]["price"] for bond in liquidity]
        expect(column(page, side)).to_have_text([figure(price, ".3f") for price in prices])
    expect(page.locator("#change-from")).to_contain_text("first trade seen today")
    page.locator("#least").fill("80")
    liquid = {symbol for symbol, lqx in api(page, "scores")["data"].items() if lqx >= 80}
    until(page, lambda: set(symbols(page)), liquid)
    page.locator("#least").fill("")
    expect(column(page, "symbol")).to_have_count(len(bonds))


def check_keyboard(page: Page) -> None:
    order, chosen = symbols(page), page.locator("#chosen-symbol")
    page.locator("#board").focus()
    for key, place in [("End", -1), ("ArrowUp", -2), ("Home", 0), ("ArrowDown", 1)]:
        page.keyboard.press(key)
        expect(chosen).to_have_text(order[place])
        expect(page.locator("#board [aria-selected=true]")).to_be_in_viewport(ratio=0.9)
    page.keyboard.type("/ofz 26238")
    expect(column(page, "symbol")).to_have_text(["SU26238RMFS4"])
    page.keyboard.press("Enter")
    expect(chosen).to_have_text("SU26238RMFS4")
    page.keyboard.press("Escape")
    expect(column(page, "symbol")).to_have_text(order)
    expect(page.locator("#board")).to_be_focused()
    book = api(page, "books/SU26238RMFS4")["data"]
    for side, tone in [("bids", "up"), ("asks", "down")]:
        expect(page.locator(f"#ladder .{tone}")).to_have_text([f"{at['price']:.3f}" for at in book[side][:8]])
    trades = api(page, "history/trades?symbol=SU26238RMFS4")["data"][-100:][::-1]
    expect(page.locator("#trades td:nth-child(2)")).to_have_text([f"{at['price']:.3f}" for at in trades])


def check_curve(page: Page) -> None:
    status = api(page, "status")
    curves = [api(page, "curve")["data"], status["opening_curve"], status["published"]["curve"]]
    ours, opening, theirs = ({at["years"]: at["yield_pct"] for at in curve["yields"]} for curve in curves)
    terms = [0.25, 1, 2, 3, 5, 7, 10, 15]
    expect(page.locator(".term b")).to_have_text([f"{ours[years]:.2f}%" for years in terms])
    changes = [figure(100 * (ours[years] - opening[years]), "+.1f") + " bp" for years in terms]
    expect(page.locator(".term output")).to_have_text(changes)
    expect(page.locator("#published-key")).to_contain_text(f"{status['published']['distance_bp']:.1f} bp")
    tip = page.locator("#tip")

    def centre(selector: str) -> tuple[float, float]:
        x, y = page.evaluate(
            "(at) => { const b = document.querySelector(at).getBoundingClientRect();"
            " return [b.x + b.width / 2, b.y + b.height / 2]; }",
            selector,
        )
        return x, y

    others = page.locator("#curve .other")
    expect(others).to_have_attribute("d", "")
    page.get_by_label("Base", exact=True).press("ArrowRight")
    expect(others).not_to_have_attribute("d", "")
    by_duration = centre("#curve .ring")
    page.mouse.move(*by_duration)
    expect(tip).to_contain_text("OFZ 26238")
    page.get_by_label("Duration", exact=True).press("ArrowRight")
    until(page, lambda: centre("#curve .ring")[0] > by_duration[0] + 100, True)
    ten = page.locator("#curve text", has_text=re.compile("^10Y$"))
    ten.hover(force=True)
    expect(tip).to_contain_text(f"{theirs[10]:.3f}%, ours {figure(100 * (ours[10] - theirs[10]), '+.1f')} bp")
    page.locator("h1").hover()


def check_shapes(page: Page) -> None:
    for scheme, panel in [("dark", "rgb(16, 21, 29)"), ("light", "rgb(255, 255, 255)")]:
        page.emulate_media(color_scheme="dark" if scheme == "dark" else "light")
        expect(page.locator("#bond")).to_have_css("background-color", panel)
        expect(page.locator("html")).to_have_js_property("scrollHeight", 900)
        expect(page.locator("html")).to_have_js_property("scrollWidth", 1440)
        page.screenshot(path=SCREENSHOTS / f"wide-{scheme}.png")
    page.set_viewport_size({"width": 390, "height": 844})
    expect(page.locator("html")).to_have_js_property("scrollWidth", 390)
    page.locator("#board [aria-selected=true] .name").scroll_into_view_if_needed()
    for side in ("bid", "ask"):
        expect(page.locator(f"#board [aria-selected=true] .{side}")).to_be_in_viewport(ratio=0.9)
    page.screenshot(path=SCREENSHOTS / "phone.png", full_page=True)


def check_day(browser: Browser, folder: Path) -> None:
    """The page is opened late in the day, and must show all of it."""
    flags = simulate(folder, "--events", "8000", "--instruments", "40", "--publish-every", "3600")
    with live(*flags) as service:
        service.publish(folder, "--no-close")
        with dashboard(browser, service.url) as page:
            expect(page.locator("#state")).to_have_text("Simulated")
            check_board(page, settle(page)["bonds"])
            check_keyboard(page)
            check_curve(page)
            check_shapes(page)


def check_states(browser: Browser) -> None:
    """Each state of the status, put into a real service's stream, has a look of its own."""
    changes: dict[str, Any] = {}

    def relay(socket: WebSocketRoute) -> None:
        def change(text: str | bytes) -> None:
            message = json.loads(text)
            if message.get("topic") == "status":
                message["data"] |= changes
            socket.send(json.dumps(message))

        socket.connect_to_server().on_message(change)

    late = {"name": "moex", "state": "up", "detail": MARKUP, "counts": {}, "delayed_s": 900}
    states: list[tuple[str, str, dict[str, Any]]] = [
        ("Simulated", "not market prices", {}),
        ("Live", "", {"simulated": False}),
        ("Delayed", "15 min late", {"sources": [late]}),
        ("Stale", "for 45 s", {"stale": True, "silence_s": 45}),
        ("Refusing data", "unknown order", {"refusing": {"refused": {"unknown_order": 9, "overfill": 1}}}),
    ]
    with (
        live("--demo", "--speed", "1") as service,
        dashboard(browser, service.url, lambda page: page.route_web_socket("**/ws", relay)) as page,
    ):
        looks = set()
        for state, reason, fields in states:
            changes |= {"stale": False} | fields
            expect(page.locator("#state")).to_have_text(state)
            expect(page.locator("#reason")).to_contain_text(reason)
            looks.add(page.locator("header").evaluate("(node) => getComputedStyle(node).background"))
            page.screenshot(path=SCREENSHOTS / f"{state.split()[0].lower()}.png")
        assert len(looks) == len(states), looks
        expect(page.locator("#delayed")).to_be_visible()
        expect(page.locator("main")).to_have_css("filter", "grayscale(1)")
        page.locator("summary").click()
        expect(page.locator("#sources")).to_contain_text(MARKUP)


def check_long_board(browser: Browser, folder: Path) -> None:
    """3,000 bonds behind a token, through a restart, a close and a new day."""
    names = [*HOSTILE, *(f"B{number:04}" for number in range(2997))]
    terms = [f"{name},{MARKUP if name in HOSTILE else ''},1000,7,182,2028-01-19" for name in names]
    bonds, token = folder / "terms.csv", folder / "token"
    bonds.write_text("\n".join(["symbol,name,face,coupon_pct,period_days,maturity", *terms, ""]))
    token.write_text(TOKEN)
    secret: list[str | Path] = ["--token-file", token]
    flags = ["--bonds", bonds, "--curve", DAY / "curve.json", *secret, *NEVER_STALE]
    flags += ["--state", folder / "state", "--out", folder / "out"]

    def trade(when: str, symbol: str, price: float) -> str:
        return f"2026-06-{when}:00+03:00,{symbol},trade,,{price},5"

    with live(*flags) as service, dashboard(browser, service.url) as page:
        state, scroller = page.locator("#state"), page.locator("#scroller")
        page.locator("#login input").fill(TOKEN)
        page.locator("#login button").click()
        expect(state).to_have_text("Waiting")
        send(service, [trade("25T10:00", name, 90) for name in names], "--no-close", *secret)
        expect(state).to_have_text("Live")
        expect(page.locator("#shown")).to_have_text("3,000 of 3,000")
        assert len(symbols(page)) < 100
        for symbol in HOSTILE:
            page.locator("#search").fill(symbol)
            expect(column(page, "symbol")).to_have_text([symbol])
            column(page, "name").click()
            expect(page.locator("#chosen-symbol")).to_have_text(symbol)
            expect(page.locator("#trades td")).to_have_text(["10:00:00", "90.000", "5", "main"])
        expect(page.locator("#chosen")).to_have_text(MARKUP)
        expect(page.locator("img, #board b")).to_have_count(0)

        page.locator("#search").fill("B2")
        sort_by(page, "symbol")
        page.locator("#board").press("End")
        row = page.locator("#board [aria-selected=true]")
        expect(row).to_contain_text("B2996")
        top = scroller.evaluate("(node) => node.scrollTop")

        def expect_kept(change: str) -> None:
            expect(row.locator(".change")).to_have_text(change)
            expect(row).to_contain_text("B2996")
            expect(page.locator("#board")).to_be_focused()
            expect(scroller).to_have_js_property("scrollTop", top)
            expect(page.locator("#board tbody tr:not(.stale) .symbol")).to_have_text(["B2996"])

        send(service, [trade("25T10:20", "B2996", 90.25)], "--no-close", *secret)
        expect_kept("+0.250")
        expect(page.locator("#curve-stale")).to_have_text("Stale: unchanged since 10:00")
        expect(page.locator("#yield-path .path").first).to_have_attribute("d", re.compile(r"(H[^H]+){20}"))
        page.screenshot(path=SCREENSHOTS / "long.png")
        service.process.terminate()
        service.process.wait(PATIENCE_S)
        expect(state).to_have_text("Offline")
        expect(page.locator("main")).to_have_css("filter", "grayscale(1)")
        page.screenshot(path=SCREENSHOTS / "offline.png")

        with live(*flags, "--listen", service.url.split("/")[2]) as again:
            expect(state).to_have_text("Live")
            expect_kept("+0.250")
            send(again, [trade("25T10:21", "B2996", 90.5)], *secret)
            expect(state).to_have_text("Closed")
            expect(page.locator("#price")).to_have_text("90.500")
            page.screenshot(path=SCREENSHOTS / "closed.png")
            send(again, [trade(f"26T10:0{at}", "B2996", 90.125) for at in range(5)], "--no-close", *secret)
            expect(state).to_have_text("Live")
            expect(page.locator("#change-from")).to_contain_text("the close of 2026-06-25")
            expect(column(page, "change")).to_have_text(["−0.375"])
            expect(page.locator("#trades td:nth-child(2)")).to_have_text(["90.125"] * 5)


def save_small(png: bytes, path: Path) -> None:
    """A palette makes it a third of the size. The checks run without Pillow."""
    from PIL import Image

    image = Image.open(io.BytesIO(png)).convert("RGB")
    image.quantize(method=Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(path, optimize=True)


def take_screenshot(browser: Browser, folder: Path) -> None:
    """The simulated market in the late afternoon."""
    flags = simulate(folder, "--events", "80000", "--publish-every", "60", "--jump", "-25")
    before, after = folder.parent / "before.csv", folder.parent / "after.csv"
    subprocess.run([str(binary()), "convert", str(folder), "--out", str(before)], check=True)
    header, *rows = before.read_text().splitlines(keepends=True)
    before.write_text(header + "".join(row for row in rows if row[11:16] < "17:24"))
    after.write_text(header + "".join(row for row in rows if row[11:16] >= "17:24"))
    with live(*flags) as service:
        service.publish(before, "--no-close")
        with dashboard(browser, service.url, lambda page: page.emulate_media(color_scheme="dark")) as page:
            expect(page.locator("#state")).to_have_text("Simulated")
            settle(page)
            publish = [str(binary()), "publish", str(after), "--to", service.ingest, "--speed", "10"]
            with subprocess.Popen(publish) as publisher:
                try:
                    expect(page.locator("#clock")).to_contain_text(re.compile(" 17:(2[5-9]|[3-5])"))
                    save_small(page.screenshot(), REPO / "docs" / "dashboard.png")
                finally:
                    publisher.terminate()


def main() -> None:
    chromium = os.environ.get("CHROMIUM") or shutil.which("chromium")
    if not chromium:
        raise SystemExit("chromium is not on PATH; install it, or set CHROMIUM")
    expect.set_options(timeout=1000 * PATIENCE_S)
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as name:
        # Text with coloured edges would double the size of a screenshot.
        flags = ["--disable-quic", "--disable-lcd-text"]
        browser, folder = playwright.chromium.launch(executable_path=chromium, args=flags), Path(name)
        if "--screenshot" in sys.argv[2:]:
            return take_screenshot(browser, folder / "day")
        check_day(browser, folder / "day")
        check_states(browser)
        check_long_board(browser, folder)
    print(f"the dashboard works; screenshots are in {SCREENSHOTS}")


if __name__ == "__main__":
    main()
