"""What the browser tests stand on: a real `trochplot kiosk` process, Chromium, and measurements of a page."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
import urllib.request

import numpy as np
import pytest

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


def until(condition):
    """The condition's first true value."""
    deadline = time.monotonic() + PATIENCE_S
    while not (value := condition()):
        assert time.monotonic() < deadline, "The condition never came true."
        time.sleep(0.05)
    return value


class Command:
    """A trochplot process with a home of its own. It is killed, with its children, as by a power cut."""

    def __init__(self, folder, *arguments):
        self._log = folder / f"{arguments[0]}.log"
        with self._log.open("w") as output:
            self._process = subprocess.Popen(
                [sys.executable, "-m", "trochplot", *arguments],
                cwd=folder,
                env=os.environ | {"TROCHPLOT_HOME": str(folder / "home")},
                stdout=output,
                stderr=output,
                start_new_session=True,
            )

    def says(self, pattern):
        def found():
            assert self._process.poll() is None, self._log.read_text()
            return re.search(pattern, self._log.read_text())

        return until(found)

    def close(self):
        if self._process.returncode is None:
            os.killpg(self._process.pid, signal.SIGKILL)
            self._process.wait()


class Kiosk:
    """`trochplot kiosk` on a loopback port of its own choice, which it keeps when it is started again."""

    def __init__(self, folder):
        self._folder, self._command, self._port = folder, None, 0
        self.url = self.pin = self._token = None

    def start(self, exhibit, *options):
        (self._folder / "exhibit.toml").write_text(exhibit, encoding="utf-8")
        self._command = Command(self._folder, "kiosk", "exhibit.toml", "--listen", f"127.0.0.1:{self._port}", *options)
        self.url, self._port = self._command.says(r"is at (http://127\.0\.0\.1:(\d+))/").groups()
        self.pin, self._token = self.pin or self._command.says(r"PIN is (\d+)")[1], None
        until(lambda: self.ask("/api/state")["status"] != "starting")
        return self

    def close(self):
        if self._command:
            self._command.close()

    def read(self, path, body=None):
        headers = {"Content-Type": "application/json", "Origin": self.url, "Authorization": f"Bearer {self._token}"}
        request = urllib.request.Request(self.url + path, None if body is None else json.dumps(body).encode(), headers)
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=PATIENCE_S) as answer:
            return answer.read().decode()

    def ask(self, path, body=None):
        return json.loads(self.read(path, body))

    def operate(self, route, body=None):
        self._token = self._token or self.ask("/api/operator/login", {"pin": self.pin})["token"]
        return self.ask(f"/api/operator/{route}", body)

    def queue(self, curve):
        """From 'hypo 5/1 ball' to the job's number."""
        return self.ask("/api/jobs", dict(zip(("kind", "ratio", "pen"), curve.split(), strict=True)))["number"]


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


_SURVEY = """() => {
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
    survey = page.evaluate(_SURVEY)
    colours = survey.pop("colours")
    assert colours, "The page shows no text."
    survey["faint"] = [text for text, colour, behind in colours if contrast(colour, behind) < 4.5]
    return {fault: texts for fault, texts in survey.items() if texts}
