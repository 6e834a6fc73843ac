"""Verdicts on simulated images, against the truth about the simulated ink."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageOps

from bench.harness.sheets import DrawnSheet
from bench.measurements.scans import TOLERANCE_MM, Case, Outcome
from tests.scan.sheets import PAPER, PHONE, SCANNER, drawn, judged, request, statuses, verified, words
from tests.support import run
from trochplot.app.prepared import read_request

pytestmark = pytest.mark.sampled(0)

LOOPS = "epi 7/2 transition:2 75"


@pytest.mark.parametrize("number", [0, 3])
def test_cases_of_the_benchmark_at_full_size(number):
    outcome = Outcome.of(Case.seeded(1, number), Path.cwd())
    assert outcome.error_mm < {"scan": 0.05, "photo": 0.15}[outcome.case.kind]
    assert outcome.run.status == (outcome.truth_mm > TOLERANCE_MM)


@pytest.mark.sampled(2)
@pytest.mark.parametrize(("camera", "reference"), [(SCANNER, "resolution"), (PHONE, "edges")])
def test_a_good_sheet_passes(camera, reference):
    data = judged(LOOPS, camera=camera)
    assert (data["passed"], data["closes"], data["scale_from"]) == (True, True, reference)
    assert data["rms_deviation_mm"] < 0.03
    assert data["rms_deviation_mm"] < data["max_deviation_mm"] < 0.12
    assert data["missing_ink"] == data["stray_ink"] == data["causes"] == []


@pytest.mark.sampled(1)
@pytest.mark.parametrize("camera", [SCANNER, PHONE], ids=["scan", "photo"])
@pytest.mark.parametrize(
    ("faults", "cause", "figures"),
    [
        ("scale=1.02,1", "of the size", [102, 100]),
        ("skew_deg=1.5", "off square", [1.5]),
        ("backlash_mm=0.9,0.4", "backlash", [0.9, 0.4]),
        ("lost_mm=0.7,0&lost_after_mm=600", "were lost", [0.7, 0]),
        ("skip_mm=2&skip_every_mm=400", "skipped", []),
    ],
)
def test_a_fault_is_measured_and_named(camera, faults, cause, figures):
    data = judged(LOOPS, faults, camera)
    assert not data["passed"]
    assert data["max_deviation_mm"] == pytest.approx(drawn(LOOPS, faults).deviation_mm("rigid"), abs=0.1)
    (said,) = data["causes"]
    assert cause in said
    assert list(map(float, re.findall(r"\d+\.\d+", said)))[: len(figures)] == pytest.approx(figures, abs=0.1)


def test_with_no_reference_it_judges_shape_alone_and_says_so():
    data = judged(LOOPS, "scale=1.02,1&skew_deg=1", replace(PHONE, shows_edges=False, lens=0))
    assert (data["passed"], data["scale_from"], data["scale"], data["skew_deg"]) == (True, "none", None, None)
    assert "Scale and skew were not judged" in run(f"verify sheet.jpg {words(LOOPS)}").stdout


def test_the_tolerance_decides():
    assert not judged(LOOPS, "scale=1.012")["passed"]
    assert verified("sheet.jpg", LOOPS, "--tolerance 0.06cm")["passed"]


def with_strokes(ink, change):
    (layer,) = ink.layers
    return replace(ink, layers=(replace(layer, strokes=tuple(change(list(layer.strokes)))),))


def test_a_stray_line_is_found_where_it_is():
    line = np.array([15 + 45j, 15 + 55j])
    SCANNER.save(with_strokes(drawn(LOOPS).ink, lambda strokes: [*strokes, line]), "sheet.png")
    data = verified("sheet.png", LOOPS)
    (stray,) = data["stray_ink"]
    assert (stray["x_mm"], stray["y_mm"], stray["length_mm"]) == pytest.approx((15, 50, 10), abs=2)
    assert (data["passed"], data["missing_ink"]) == (False, [])


def test_a_smudge_is_stray_and_confirms_nothing_beneath_it():
    SCANNER.save(drawn(LOOPS).ink, "sheet.png")
    pixels, middle = np.array(Image.open("sheet.png")), SCANNER.pixel_of(drawn(LOOPS).ink.sheet, 68.4 + 50j)
    rows, columns = np.indices(pixels.shape[:2])
    light = np.clip((np.abs(columns + 1j * rows - middle) - 10) / 25, 0.15, 1)
    Image.fromarray((pixels * light[..., None]).astype(np.uint8)).save("sheet.jpg")
    data = verified("sheet.jpg", LOOPS)
    assert (data["passed"], data["stray_ink"][0]["x_mm"]) == (False, pytest.approx(68.4, abs=2))
    assert statuses(data, "tangency").count("confirmed") == 6


def test_a_spur_too_short_for_a_centre_line_fails():
    SCANNER.save(with_strokes(drawn(LOOPS).ink, lambda old: [*old, np.array([97.5, 98.25]) + 50j]), "sheet.png")
    assert verified("sheet.png", LOOPS)["max_deviation_mm"] == pytest.approx(0.7, abs=0.2)


@pytest.mark.parametrize("camera", [replace(SCANNER, dpi=400), replace(PHONE, pixels=(2800, 2100))])
def test_wrong_microstepping_is_no_excuse_to_judge_shape_alone(camera):
    assert judged(LOOPS, "scale=0.5,1", camera)["scale"] == pytest.approx([0.5, 1], abs=0.005)


def test_a_curve_that_stops_short_does_not_close():
    text = "hypo 5/1 0.5r 70"

    def shortened(strokes):
        curve = strokes.pop()
        along_mm = np.cumsum(np.abs(np.diff(curve, prepend=curve[0])))
        return [*strokes, np.interp(np.linspace(0, along_mm[-1] - 1.5, 2000), along_mm, curve)]

    SCANNER.save(with_strokes(drawn(text).ink, shortened), "sheet.png")
    data = verified("sheet.png", text)
    assert (data["passed"], data["closes"]) == (False, False)
    assert data["curves"][0]["closure_mm"] == pytest.approx(1.5, abs=0.25)
    assert data["missing_ink"][0]["length_mm"] == pytest.approx(1.5, abs=0.3)


def test_a_mirror_image_fails():
    SCANNER.save(drawn(LOOPS).ink, "sheet.png")
    ImageOps.mirror(Image.open("sheet.png")).save("sheet.png", dpi=(300, 300), compress_level=1)
    data = verified("sheet.png", LOOPS)
    assert (data["passed"], data["mirrored"]) == (False, True)


def test_another_curve_fails_and_blames_no_machine():
    data = judged(LOOPS, against="hypo 7/3 cusp 70")
    assert "check that SOURCE" in " ".join(data["causes"])
    assert data["counts"]["confirmed"] == 0


def test_a_rigs_errors_are_named_as_such():
    on_rig = request(text := "hypo 5/1 ball 70", machine="two-arm-fixed", paper="150x150")
    SCANNER.save(DrawnSheet.of(on_rig.prepare(), "arm_errors_mm=1,-0.7&zero_errors_deg=0.5,-0.8").ink, "sheet.jpg")
    (said,) = verified("sheet.jpg", text, "--machine two-arm-fixed --paper 150x150")["causes"]
    assert "lengths or zero marks" in said


def test_no_curve_is_measured_on_another_or_on_an_annotation():
    Path("two.toml").write_text(
        '[pens.wide]\ncolour = "#c0392b"\nwidth_mm = 0.5\n[pens.fine]\ncolour = "blue"\nwidth_mm = 0.25\n'
        '[[curves]]\nkind = "hypo"\nratio = "5/1"\npen = "ball"\nsize_mm = 70\ndrawn_with = "wide"\n'
        '[[curves]]\nkind = "hypo"\nratio = "12/5"\npen = "0.9r"\nsize_mm = 64\ndrawn_with = "fine"\n'
        'show = ["mechanism", "circles"]\n'
    )
    SCANNER.save(DrawnSheet.of(read_request(("two.toml",), paper=PAPER, marks=True).prepare()).ink, "sheet.png")
    result = run(f"verify sheet.png two.toml --paper {PAPER}")
    assert result.exit_code == 0, result.stdout
    assert "5 confirmed; straightness" in result.stdout

    wide = read_request(("two.toml",), paper=PAPER, marks=True, only_pen="wide")
    SCANNER.save(DrawnSheet.of(wide.prepare()).ink, "sheet.png")
    assert "Nothing of the pen fine shows" in run(f"verify sheet.png two.toml --paper {PAPER}").stdout


@pytest.mark.sampled(1)
def test_the_report_needs_no_other_file_and_shows_every_feature():
    SCANNER.save(drawn(LOOPS).ink, name := "<b>&.png")
    data = verified(name, LOOPS, "-o report.html")
    page = Path("report.html").read_text(encoding="utf-8")
    assert {link[:5] for link in re.findall(r"(?:href|src)=['\"]([^'\"]*)", page)} == {"data:"}
    assert page.count("<image") == len(data["features"]) + 2  # the overlay, and the largest deviation
    assert "&lt;b&gt;&amp;.png" in page
    assert "Passed" in page
