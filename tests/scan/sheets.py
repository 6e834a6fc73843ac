"""Small sheets, so that an image takes a second to make and to judge."""

import json
from functools import cache

from bench.harness.camera.flatbed import Flatbed
from bench.harness.camera.phone import Phone
from bench.harness.sheets import DrawnSheet
from tests.support import run
from trochplot.app.prepared import read_request

PAPER = "120x100"
SCANNER = Flatbed(dpi=300, rotation_deg=90.8, dust=10)
PHONE = Phone(
    pixels=(1600, 1200), rotation_deg=172, tilt_deg=20, shadow=0.3, paper="#f3ead2", orientation=6, lens=0.002
)


def request(text, **more):
    """From 'epi 7/2 0.8r 70'."""
    kind, ratio, pen, size = text.split()
    return read_request((kind, ratio), pen=pen, size_mm=size, **{"paper": PAPER, "marks": True} | more)


def words(text):
    kind, ratio, pen, size = text.split()
    return f"{kind} {ratio} --pen {pen} --size {size} --paper {PAPER}"


@cache
def drawn(text, faults="", **more):
    return DrawnSheet.of(request(text, **more).prepare(), faults)


def verified(image, text, options=""):
    """The exit status must say what the JSON does."""
    result = run(f"verify {image} {words(text)} --json {options}")
    assert result.stdout, result.stderr
    data = json.loads(result.stdout)
    assert result.exit_code == (0 if data["passed"] else 1)
    return data


def judged(text, faults="", camera=SCANNER, against=None, options=""):
    camera.save(drawn(text, faults).ink, "sheet.jpg")
    return verified("sheet.jpg", against or text, options)


def features(data, kind):
    return [one for one in data["features"] if one["kind"] == kind]


def statuses(data, kind):
    return [one["status"] for one in features(data, kind)]
