"""Sheets with no marks, which are laid on their own ink."""

from dataclasses import replace

import pytest

from bench.harness.camera.stock import Bend, Ruling
from bench.harness.sheets import DrawnSheet
from tests.scan.sheets import PAPER, PHONE, SCANNER, drawn, verified, words
from tests.support import run
from trochplot.app.prepared import read_request

pytestmark = pytest.mark.sampled(0)

LOOPS = "epi 7/2 transition:2 75"
CAMERAS = {
    "scan": replace(SCANNER, rotation_deg=33),
    "photo": replace(PHONE, rotation_deg=100, bends=(Bend("curl", 2),), pixels=(2000, 1500)),
    "no edges": replace(PHONE, shows_edges=False),
    "squared": replace(PHONE, ruling=Ruling(5, (1, 1j))),
}


def judged(text, camera, faults="", against=None):
    CAMERAS[camera].save(drawn(text, faults, marks=False).ink, "sheet.jpg")
    return verified("sheet.jpg", against or text)


@pytest.mark.parametrize("camera", CAMERAS)
def test_a_good_sheet_passes_and_is_told_what_was_not_judged(camera):
    data = judged(LOOPS, camera)
    assert (data["passed"], data["registered_on"], data["counts"]["confirmed"]) == (True, "curves", 35)
    assert data["max_deviation_mm"] < 0.15
    assert (data["scale"] is None) == (camera == "no edges")
    assert "has no marks" in data["remarks"][0]


@pytest.mark.parametrize("camera", ["scan", "photo", "no edges"])
def test_another_pen_fails(camera):
    data = judged("epi 7/2 3.75r 75", camera, against=LOOPS)
    assert "but of a pen at 3.7" in data["causes"][-1]


def test_scale_is_judged_along_the_papers_axes():
    assert judged(LOOPS, "photo", "scale=1.03,1")["scale"] == pytest.approx([1.03, 1], abs=0.004)


def test_a_drawing_of_no_given_size_may_have_any():
    SCANNER.save(drawn("hypo 8/3 0.8r 52", marks=False).ink, "sheet.jpg")
    result = run("verify sheet.jpg hypo 8/3 --pen 0.8r")
    assert result.exit_code == 0
    assert "Its size was not judged" in result.stdout
    assert "It measures 52.0 mm" in result.stdout


@pytest.mark.parametrize("design", ["rose-window", "seven-loops", "toy-box"])
def test_a_design_is_found(design):
    ink = DrawnSheet.of(read_request((design,)).prepare()).ink
    replace(PHONE, pixels=(4000, 3000), tilt_deg=12, rotation_deg=95).save(ink, "sheet.jpg")
    result = run(f"verify sheet.jpg {design}")
    assert result.exit_code == 0, result.output


def test_an_oval_with_nothing_to_go_by_is_too_weak_to_tell():
    CAMERAS["no edges"].save(drawn("hypo 2/1 0.3r 70", marks=False).ink, "sheet.jpg")
    result = run(f"verify sheet.jpg {words('hypo 2/1 0.5r 70')}")
    assert (result.exit_code, "any oval" in result.stderr) == (2, True)
    SCANNER.save(drawn("hypo 2/1 0.3r 70", marks=False).ink, "sheet.jpg")
    assert not verified("sheet.jpg", "hypo 2/1 0.5r 70")["passed"]
    assert verified("sheet.jpg", "hypo 2/1 0.3r 70")["passed"]


def test_another_drawing_does_not_pass():
    SCANNER.save(drawn(LOOPS, marks=False).ink, "sheet.jpg")
    result = run(f"verify sheet.jpg hypo 5/1 --pen cusp --size 70 --paper {PAPER}")
    assert (result.exit_code, "check what was drawn" in result.stderr) == (2, True)
