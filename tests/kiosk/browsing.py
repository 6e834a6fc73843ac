"""What the browser tests stand on: a real `trochplot kiosk` process, Chromium, and measurements of a page."""

import os
import re
import shutil
import socket
import threading
import time
from contextlib import contextmanager
from types import SimpleNamespace

import numpy as np
import pytest
import uvicorn
from playwright.sync_api import expect

from bench.harness.running import running_kiosk, wait_until
from trochplot.kiosk.config import folder as kiosk_folder
from trochplot.kiosk.server.app import make_app
from trochplot.kiosk.server.pin import Authenticator, make_pin

PATIENCE_S = 60  # for any one condition; only a failing test waits that long
QUIET_CHROMIUM = [
    "--disable-background-networking",
    "--disable-component-update",
    # Each new window would otherwise start processes for its address bar.
    "--disable-features=MediaRouter,OptimizationHints,PaintHolding,Translate,WebUIOmniboxAimPopup,WebUIOmniboxPopup",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
]
SMALL_DISPLAY, PHONE = (800, 480), (390, 844)
HOSTILE = "<img src=x onerror=alert(1)></title><script>alert(2)</script>&amp;"
GEARS = ["hypo 5/1", "hypo 7/5", "epi 1/1", "epi 7/2", "peri 5/7"]
IDLE_S = 600  # so that only the test's own clock makes a page idle
EXHIBIT = f"""
title = {{ en = "{HOSTILE}", de = "Rollende Räder" }}
gears = {GEARS}

[visitors]
address = "http://exhibit.test:8000"
queue = 3
idle_s = {IDLE_S}
"""


def chromium_path():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if not path:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("The browser tests need chromium on the PATH.")
    return path


@contextmanager
def exhibiting(folder, exhibit, *options, port=0):
    """Runs the real command, and waits until it has tried its plotter."""
    (path := folder / "exhibit.toml").write_text(exhibit, encoding="utf-8")
    with running_kiosk(str(path), *options, port=port, home=folder / "home") as kiosk:
        wait_until(lambda: kiosk.state()["status"] != "starting")
        yield kiosk


@contextmanager
def serving(kiosk):
    """Serves the pages of a VirtualKiosk, whose clock and worker go on only when the test says so."""
    pin = make_pin(path := kiosk_folder() / "pin.json")
    app = make_app(kiosk.config, kiosk.menu, kiosk.store, Authenticator(path), live := kiosk.live, now=kiosk.now)

    async def with_heartbeat(scope, receive, send):
        async def beat_and_send(message):
            live.heartbeat()
            await send(message)

        live.heartbeat()
        await app(scope, receive, beat_and_send)

    server = uvicorn.Server(uvicorn.Config(with_heartbeat, ws="none", lifespan="off", log_config=None))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        (thread := threading.Thread(target=server.run, args=[[listener]])).start()
        try:
            yield SimpleNamespace(url=f"http://127.0.0.1:{listener.getsockname()[1]}", pin=pin)
        finally:
            live.must_stop = server.should_exit = True
            thread.join()


@contextmanager
def switched_on(board, link, speed=4):
    """Offers a board as a serial port, as `simulate --link` does, while its carriage stays in the test's sight."""
    from trochplot.sim.terminal import pseudo_terminal, serve

    stop = threading.Event()
    with pseudo_terminal(link) as master:
        (thread := threading.Thread(target=serve, args=(board, master, speed, stop.is_set, lambda: None))).start()
        try:
            yield
        finally:
            stop.set()
            thread.join()
            board.power_on()


def points_of(path_data):
    """The corners of an SVG polyline, as complex numbers."""
    return np.array(re.findall(r"-?[\d.]+", path_data), dtype=float).view(complex)


def on_screen(shape, x=0, y=0):
    """Where a point in an SVG element's own coordinates is on the screen."""
    script = "(node, [x, y]) => new DOMPoint(x, y).matrixTransform(node.getScreenCTM()).toJSON()"
    point = shape.evaluate(script, [x, y])
    return point["x"], point["y"]


def is_in_sight(page, selector):
    """Whether an element is wholly within the window, without scrolling."""
    box, size = page.locator(selector).first.bounding_box(), page.viewport_size
    return (
        min(box["x"], box["y"], size["width"] - box["x"] - box["width"], size["height"] - box["y"] - box["height"]) >= 0
    )


def contrast(one, other):
    """WCAG 2's ratio for two colours like 'rgb(12, 21, 48)'."""

    def luminance(colour):
        channels = np.array(re.findall(r"[\d.]+", colour)[:3], dtype=float) / 255
        linear = np.where(channels <= 0.04045, channels / 12.92, ((channels + 0.055) / 1.055) ** 2.4)
        return linear @ [0.2126, 0.7152, 0.0722]

    darker, lighter = sorted([luminance(one), luminance(other)])
    return (lighter + 0.05) / (darker + 0.05)


_AUDIT = """() => {
  const shown = [...document.body.querySelectorAll("*")].filter((node) => node.checkVisibility());
  const hasText = (node) => [...node.childNodes].some((child) => child.nodeType === 3 && child.data.trim());
  const name = (node) => node.ariaLabel || node.textContent.trim();
  const behind = (node) => {
    const colour = getComputedStyle(node).backgroundColor;
    return colour === "rgba(0, 0, 0, 0)" ? behind(node.parentElement) : colour;
  };
  const paint = (node) => getComputedStyle(node)[node instanceof SVGElement ? "fill" : "color"];
  const controls = shown.filter((node) => node.matches("button, a, [role=slider]"));
  const wheel = document.querySelector("#dial .wheel-body"); // a circle's label may lie on it
  const spills = (node) => node.clientWidth && node.scrollWidth > node.clientWidth + 1;
  return {
    colours: [
      ...shown.filter(hasText).map((node) => [name(node), paint(node), behind(node)]),
      ...shown.filter((node) => node.matches("#dial text")).map((node) => [name(node), paint(node), paint(wheel)]),
    ],
    nameless: controls.filter((node) => !name(node)).map((node) => node.outerHTML),
    small: controls.filter((node) => Math.min(node.offsetWidth, node.offsetHeight) < 44).map(name),
    clipped: [document.documentElement, ...shown.filter((node) => node.matches("button, h1, p"))]
      .filter(spills).map(name),
  };
}"""


def blemishes(page):
    """Text that is faint or does not fit, and controls that have no name or are too small for a finger."""
    if pictures := os.environ.get("TROCHPLOT_SCREENSHOTS"):  # a folder, for looking at every screen that is audited
        page.screenshot(path=f"{pictures}/{time.time_ns()}.png")
    audit = page.evaluate(_AUDIT)
    colours = audit.pop("colours")
    assert colours, "The page shows no text."
    audit["faint"] = [text for text, colour, behind in colours if contrast(colour, behind) < 4.5]
    return {fault: texts for fault, texts in audit.items() if texts}


def pick(page, name):
    """From the attract screen to the pen screen."""
    page.tap("#start")
    page.tap(f"[data-gear='{name}']")


def pick_another(page, name):
    page.tap("#back")
    page.tap(f"[data-gear='{name}']")


def press(page, name):
    page.get_by_role("button", name=name, exact=True).tap()


def tap_pin(page, pin):
    for digit in pin:
        press(page, digit)
    page.tap("#enter")


def type_pin(page, pin):
    expect(page.locator("#pin")).to_be_focused()
    page.keyboard.type(f"{pin}\n")
    expect(page.locator("#status")).to_be_focused()
