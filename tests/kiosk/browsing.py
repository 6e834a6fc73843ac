"""What the browser tests stand on: a real `trochplot kiosk` process, Chromium, and measurements of a page."""

import os
import re
import shutil
from contextlib import contextmanager

import numpy as np
import pytest

from bench.harness.running import running_kiosk, wait_until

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


def points_of(path_data):
    """The corners of an SVG polyline, as complex numbers."""
    return np.array(re.findall(r"-?[\d.]+", path_data), dtype=float).view(complex)


def on_screen(shape, x=0, y=0):
    """Where a point in an SVG element's own coordinates is on the screen."""
    script = "(node, [x, y]) => new DOMPoint(x, y).matrixTransform(node.getScreenCTM()).toJSON()"
    point = shape.evaluate(script, [x, y])
    return point["x"], point["y"]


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
    audit = page.evaluate(_AUDIT)
    colours = audit.pop("colours")
    assert colours, "The page shows no text."
    audit["faint"] = [text for text, colour, behind in colours if contrast(colour, behind) < 4.5]
    return {fault: texts for fault, texts in audit.items() if texts}
