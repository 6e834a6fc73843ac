"""Photos as people take them: of paper that is bent, ruled or black, drawn with any pen, and shrunk on the way."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import trochplot
from bench.harness.camera.phone import Phone
from bench.harness.camera.stock import Bend, Ruling
from bench.measurements.photos import Outcome, Photo
from tests.scan.sheets import PAPER, PHONE, SCANNER, drawn, judged, verified, words
from tests.support import run
from trochplot.core.files import shipped
from trochplot.core.sheet import Sheet

pytestmark = pytest.mark.sampled(0)

LOOPS, A4_LOOPS, STAR = "epi 7/2 transition:2 75", "epi 7/2 transition:2 180", "hypo 7/3 cusp 75"
A4 = {"machine": "grbl-z", "paper": "297x210"}
A4_PHONE = Phone((3264, 2448), rotation_deg=4, tilt_deg=12, tilt_direction_deg=60, lens=0.004, shadow=0.3)
CURL = (Bend("curl", 2.5),)


def on_a4(bends, text=A4_LOOPS, faults="", **more):
    replace(A4_PHONE, bends=bends, **more).save(drawn(text, faults, **A4).ink, "sheet.jpg")
    return verified("sheet.jpg", A4_LOOPS, "--machine grbl-z --paper 297x210")


def refusal(text=LOOPS, options=""):
    result = run(f"verify sheet.jpg {words(text)} --json {options}")
    assert (result.exit_code, result.stdout) == (2, "")
    return result.stderr


def with_pen(ink, **changes):
    return replace(ink, layers=tuple(replace(one, pen=replace(one.pen, **changes)) for one in ink.layers))


@pytest.mark.parametrize(
    ("bend", "has_tags"),
    [
        (Bend("curl", 6), True),
        (Bend("curl", 3, 90), False),
        (Bend("bow", 6, 90), False),
        (Bend("bow", 3), True),
        (Bend("bow", 3, 35), True),
        (Bend("fold", 2, share=0.5), False),
        (Bend("end", 6, 135), True),
    ],
    ids=lambda one: f"{one.kind} {one.direction_deg}" if isinstance(one, Bend) else None,
)
def test_a_good_sheet_passes_however_it_is_bent(bend, has_tags):
    data = on_a4((bend,), camera_tags=has_tags)
    assert (data["passed"], data["scale_from"]) == (True, "edges")
    assert data["max_deviation_mm"] < 0.2
    assert 0.4 * bend.height_mm < data["paper_relief_mm"] < 1.4 * bend.height_mm


@pytest.mark.slow
@pytest.mark.parametrize(
    "bends",
    [
        (Bend("fold", 1.6, 159, 0.33),),
        (Bend("curl", 4, 49, 0.27), Bend("end", 4.5, 138, 0.2)),
        (Bend("wave", 1.5, 2), Bend("end", 3, 127, 0.25)),
    ],
    ids=["a slanting fold", "a slanting curl and a corner", "a wave and a corner"],
)
def test_cockled_paper_does_not_hide_its_bends(bends):
    data = on_a4(bends, cockle_mm=0.06)
    assert (data["passed"], data["scale_from"]) == (True, "edges")


@pytest.mark.parametrize(
    ("text", "faults", "cause"),
    [
        (A4_LOOPS, "scale=1.009,1", "of the size"),
        (A4_LOOPS, "backlash_mm=0.8,0.4", "backlash"),
        (A4_LOOPS, "skip_mm=2&skip_every_mm=900", "skipped"),
        ("epi 7/2 3.94r 180", "", "but of a pen at 3.9"),
    ],
)
def test_bends_explain_no_fault_away_and_add_none(text, faults, cause):
    (said,) = on_a4((Bend("curl", 4),), text, faults)["causes"]
    assert cause in said


def test_a_bend_that_may_be_mistaken_for_another_is_not_blamed_on_the_machine():
    """With no focal length, a diagonal bow's edges are much like those of a straight bow through another lens."""
    replace(A4_PHONE, bends=(Bend("bow", 3, 35),), camera_tags=False).save(drawn(A4_LOOPS, **A4).ink, "sheet.jpg")
    result = run(f"verify sheet.jpg {words(A4_LOOPS)} --machine grbl-z --paper 297x210")
    assert result.exit_code == 0 or "weigh the corners down" in result.stderr


@pytest.mark.sampled(1)
def test_bends_that_no_edges_show_are_not_blamed_on_the_machine():
    replace(PHONE, bends=CURL, shows_edges=False).save(drawn(LOOPS).ink, "sheet.jpg")
    assert "show all four edges" in refusal()
    assert judged(LOOPS, camera=replace(PHONE, bends=CURL))["passed"]


@pytest.mark.parametrize("faults", ["backlash_mm=0.6,0.3", "lost_mm=0.5,0&lost_after_mm=600"])
def test_a_fault_that_no_bend_is_like_fails_with_no_edges(faults):
    assert not judged(LOOPS, faults, replace(PHONE, shows_edges=False))["passed"]


def test_a_bulge_that_leaves_the_edges_flat_is_not_blamed_on_the_machine():
    ink = drawn(LOOPS).ink
    strokes = tuple(one + 0.6 * np.exp(-(np.abs(one - 60 - 50j) ** 2) / 35**2) for one in ink.strokes)
    PHONE.save(replace(ink, layers=(replace(ink.layers[0], strokes=strokes),)), "sheet.jpg")
    assert "weigh the corners down" in refusal()


def test_ink_that_is_only_displaced_is_neither_missing_nor_stray():
    data = judged(LOOPS, "lost_mm=1.5,1&lost_after_mm=600")
    assert (data["passed"], data["missing_ink"], data["stray_ink"]) == (False, [], [])


@pytest.mark.parametrize("kept", [(0, 0, 1, 0.93), (0.06, 0.02, 1, 1)], ids=["an edge cut off", "off centre"])
def test_a_cropped_photo_still_gives_the_scale(kept):
    replace(PHONE, orientation=1, rotation_deg=0, tilt_deg=8, fill=0.97).save(drawn(LOOPS, "scale=1.03").ink, "a.png")
    Image.open("a.png").crop(np.multiply(kept, [1600, 1200] * 2).tolist()).save("sheet.jpg", quality=90)
    assert verified("sheet.jpg", LOOPS)["scale"] == pytest.approx([1.03, 1.03], abs=0.005)


def test_other_paper_than_was_named_is_not_an_error_of_scale():
    PHONE.save(replace(drawn(LOOPS).ink, sheet=Sheet.with_margin(128, 100, 10)), "sheet.jpg")
    assert "--scale-from none" in refusal()
    assert verified("sheet.jpg", LOOPS, "--scale-from none")["passed"]


@pytest.mark.parametrize(
    ("ruling", "colour"),
    [
        (Ruling(margin_mm=30), "#16213e"),
        (Ruling(5, (1, 1j), "#7fa6d6"), "#1d4ed8"),
        (Ruling(5, (1, 1j), "#989ca4", 0.25, offset_mm=2.1), "#b3261e"),
    ],
    ids=["lined", "blue on blue", "squares beside the edges"],
)
def test_ruled_lines_are_not_ink_and_hide_no_fault(ruling, colour):
    camera, ink = replace(PHONE, ruling=ruling), with_pen(drawn(STAR).ink, colour=colour)
    camera.save(ink, "sheet.jpg")
    data = verified("sheet.jpg", STAR)
    assert (data["passed"], data["scale"]) == (True, pytest.approx([1, 1], abs=0.003))

    strokes = (*with_pen(drawn(STAR, "skip_mm=2&skip_every_mm=400").ink).strokes, np.array([30 + 16j, 50 + 16j]))
    camera.save(replace(ink, layers=(replace(ink.layers[0], strokes=strokes),)), "sheet.jpg")
    data = verified("sheet.jpg", STAR)
    assert data["missing_ink"]
    assert [one["y_mm"] for one in data["stray_ink"]] == [pytest.approx(16, abs=0.5)]


@pytest.mark.parametrize("faults", ["", "skip_mm=2&skip_every_mm=400"])
def test_white_gel_on_black_paper(faults):
    camera = replace(PHONE, paper="#262628", is_gel=True, table="#b98f5e")
    camera.save(with_pen(drawn(LOOPS, faults).ink, colour="#f4f4f0", width_mm=0.5), "sheet.jpg")
    data = verified("sheet.jpg", LOOPS)
    assert (data["passed"], bool(data["missing_ink"]), data["scale_from"]) == (not faults, bool(faults), "edges")


def test_a_felt_tips_width_is_measured_whatever_the_profile_says():
    replace(PHONE, blobs=1.8).save(with_pen(drawn(STAR).ink, width_mm=1.0), "sheet.jpg")
    Path("felt.toml").write_text(shipped()["reference"].read_text().replace("[pen]", "[pen]\nwidth_mm = 1.0"))
    for options in "", "--machine felt.toml":
        data = verified("sheet.jpg", STAR, options)
        assert (data["passed"], data["line_width_mm"]) == (True, pytest.approx(1, abs=0.2))


def test_a_shrunken_photo_is_offered_a_tolerance_that_works():
    replace(PHONE, sent_px=700).save(drawn(STAR).ink, "sheet.jpg")
    (offer,) = re.findall(r"--tolerance [\d.]+", refusal(STAR))
    assert verified("sheet.jpg", STAR, offer)["passed"]
    assert offer in refusal(STAR, f"--tolerance {float(offer.split()[1]) - 0.06}")


def test_a_pen_distance_that_differs_is_remarked_on_though_the_sheet_passes():
    data = judged("hypo 5/1 0.512r 75", against="hypo 5/1 0.5r 75")
    assert (data["passed"], "pen distance fits best" in data["remarks"][0]) == (True, True)
    assert judged("hypo 5/1 0.5r 75")["remarks"] == []


def test_results_name_options_as_their_front_does():
    SCANNER.save(drawn(LOOPS, "skip_mm=2&skip_every_mm=400").ink, "sheet.jpg")
    curve = trochplot.curve("epi", "7/2", pen="transition:2", size_mm=75)
    assert "use pen_speed_mm_s." in trochplot.Plotter(paper=PAPER).verify("sheet.jpg", curve)["causes"][0]
    assert "use --pen-speed." in verified("sheet.jpg", LOOPS)["causes"][0]


@pytest.mark.parametrize(("number", "doubt"), [(121, "a blob of so wide a pen"), (145, "may be the paper's ruling")])
def test_a_blob_beside_a_line_or_a_rest_of_ruling_is_not_blamed_on_the_machine(number, doubt):
    outcome = Outcome.of(Photo.seeded(7, number), Path.cwd())
    assert outcome.run.status == 0 or (outcome.run.status == 2 and doubt in outcome.run.complaint.decode())
