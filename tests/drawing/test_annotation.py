import unicodedata
from functools import reduce

import numpy as np
import pytest
import shapely

from bench.harness.judge import densely
from tests.support import MACHINES, REFERENCE, deviation_mm, figure, figure_of, gear, xy
from trochplot.controllers.grbl.gcode import encode
from trochplot.core.errors import InputError
from trochplot.core.ink import Pen
from trochplot.core.sheet import Box, Sheet
from trochplot.drawing import lettering
from trochplot.drawing.annotate import read_show
from trochplot.drawing.atlas import atlas
from trochplot.drawing.gears import GearFigure
from trochplot.drawing.layout import bounds_of
from trochplot.drawing.stroke_order import in_drawing_order
from trochplot.geometry.curves.curve import bounds, ends, flattened
from trochplot.geometry.curves.shapes import line
from trochplot.motion.motor_path import StraightPath
from trochplot.motion.plan import make_plan
from trochplot.motion.reach import ring_around_mm
from trochplot.sim.grbl.board import GrblBoard
from trochplot.sim.replay import replay

pytestmark = pytest.mark.sampled(2)

A4 = Sheet.with_margin(210, 297, 10)
FOR_ALL = "mechanism,features,construction,normals,curvature,evolute,caption"


def lines_of(curves):
    return [shapely.LineString(xy(flattened(curve, 0.02))) for curve in curves]


def draws_true(drawing, machine=REFERENCE):
    plan, board = make_plan(drawing, machine), GrblBoard(machine)
    for stroke in plan.strokes:
        rounding = 1e-9 * isinstance(stroke.path, StraightPath)  # a trapezoid is at the very limit
        at = stroke.motion((stroke.law.times_s[1:] + stroke.law.times_s[:-1]) / 2)
        assert (np.abs(at.second) <= (1 + rounding) * machine.motors.max_accel_mm_s2).all()
    assert not replay(encode(plan).lines, board).refusals
    assert len(board.carriage.ink().strokes) == len(drawing.curves)
    return deviation_mm(board.carriage.ink().strokes, drawing.curves) < 0.03


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rolling", "pen", "more"),
    [
        (gear("epi 7/2"), "transition:2", "circles,twin"),
        (gear("hypo 5/1"), "ball", "circles,twin"),
        (gear("peri 2/5"), "1.3r", "twin"),
        (gear("hypo 2/1"), "cusp", "circles,twin"),
        (gear("epi 3/1"), "0", "circles"),
        ("ortho", "0.6r", "circles"),
        ("involute", "cusp", ""),
    ],
    ids=str,
)
def test_every_annotation_fits_the_paper_and_plots(rolling, pen, more):
    drawing = figure_of(rolling, pen, show=read_show([FOR_ALL, more])).on(REFERENCE.sheet)
    assert REFERENCE.sheet.usable.holds(bounds_of(drawing.curves))
    assert draws_true(drawing)


@pytest.mark.parametrize("name", [*FOR_ALL.split(","), "circles", "twin"])
def test_each_annotation_adds_something_and_can_have_its_own_pen(name):
    drawing = figure("epi 3/1 1.5r 80", show=read_show([name])).on(REFERENCE.sheet, notes_pen=Pen("red"))
    assert [(layer.pen.name, layer.curves != ()) for layer in drawing.layers] == [("main", True), ("red", True)]
    assert len(drawing.layers[0].curves) == 1


def test_marks_turn_and_move_with_the_curve():
    art = figure("hypo 3/1 cusp 80", show=read_show(["features"]), rotation_deg=90, at_mm=60 + 120j).art(A4.usable)
    middles = np.array([line.centroid.coords[0] for line in lines_of(art.notes[:3])]) @ [1, 1j]
    assert np.sort(middles.round(3)) == pytest.approx(
        np.sort(60 + 120j + 40j * np.exp(2j * np.pi * np.arange(3) / 3)), abs=1e-3
    )


def test_the_size_suggested_for_an_annotated_figure_fits():
    show = read_show(["mechanism,caption"])
    with pytest.raises(InputError) as refusal:
        figure("epi 2/1 0.3r 230", show=show).on(REFERENCE.sheet)
    size = str(refusal.value).split("size_mm of ")[1].split()[0]
    assert 100 < figure(f"epi 2/1 0.3r {size}", show=show).on(REFERENCE.sheet).subjects[0].curve.size_mm < 210


@pytest.mark.parametrize("text", ["epi 7/2", "hypo 5/4", "peri 5/7", "hypo 2/1", "epi 12/1"])
@pytest.mark.parametrize("sheet", [A4, MACHINES["grbl-z"].sheet, REFERENCE.sheet], ids=["A4", "landscape", "square"])
def test_nothing_overlaps_in_an_atlas(mocker, text, sheet):
    written = mocker.spy(lettering, "letter")
    art = atlas(gear(text), sheet.usable)
    blocks = [shapely.MultiLineString(lines_of(label)).envelope for label in written.spy_return_list]
    blocks += [line.convex_hull for line in lines_of(art.lines)]
    assert shapely.STRtree(blocks).query(blocks, predicate="dwithin", distance=1).shape[1] == len(blocks)
    assert sheet.usable.holds(art.box)
    assert min(call.args[2] for call in written.call_args_list) >= 2.2


@pytest.mark.slow
@pytest.mark.parametrize("text", ["epi 7/2", "hypo 5/4", "peri 5/7"])
def test_an_atlas_draws_on_a4(text):
    machine = MACHINES["grbl-z"]
    assert draws_true(atlas(gear(text), machine.sheet.usable).drawing(machine.sheet, Pen()), machine)


@pytest.mark.slow
@pytest.mark.parametrize("cycloidal", [False, True])
def test_a_gear_pair_draws_on_a4_with_its_labels_clear(mocker, cycloidal):
    machine, written = MACHINES["grbl-z"], mocker.spy(lettering, "letter")
    art = GearFigure((10, 25), 6, "cycloidal" if cycloidal else "involute").art(machine.sheet.usable)
    everything = shapely.STRtree(lines_of(art.moved(-machine.sheet.usable.middle_mm).drawing(A4, Pen()).curves))
    for label in written.spy_return_list:
        inside = everything.query(shapely.MultiLineString(lines_of(label)).envelope.buffer(0.3), predicate="intersects")
        assert inside.size == len(label)
    assert draws_true(art.drawing(machine.sheet, Pen()), machine)


@pytest.mark.parametrize("character", "φ°äßµÖéçñ×β")
def test_no_letter_is_dropped(character):
    plain = {"ä": "a", "Ö": "O", "é": "e", "ç": "c", "ñ": "n"}.get(character, " ")
    assert len(lettering.letter(character, 0, 5)) > len(lettering.letter(plain, 0, 5))


LATIN = [chr(code) for code in range(0xA1, 0x180) if code != 0xAD] + [*"șțȘȚ€"]


def test_every_latin_letter_has_strokes_of_its_own_within_its_line():
    def strokes(text):
        return tuple(tuple(curve.corners.round(6)) for curve in lettering.letter(text, 0, 21))

    drawn = {strokes(letter): letter for letter in [*map(chr, range(0x21, 0x7F)), *LATIN]}
    assert set(LATIN) - set(drawn.values()) == {"Ð", "Í"}  # which look just like Đ and ĺ
    for letter in LATIN:
        box, half_mm = bounds_of(lettering.letter(letter, 0, 21)), lettering.width_mm(letter, 21) / 2 + 2
        assert -half_mm <= box.left_mm <= box.right_mm <= half_mm, letter
        assert -21 * lettering.DESCENT <= box.bottom_mm <= box.top_mm <= 28, letter
        assert strokes(unicodedata.normalize("NFD", letter)) == strokes(letter)


@pytest.mark.parametrize(
    ("letter", "base", "where"),
    [(*pair, "below") for pair in ("ąa", "ęe", "įi", "ųu", "șs", "țt", "ķk", "ļl", "ņn")]
    + [(*pair, "above") for pair in ("żz", "őo", "ūu", "ăa", "ğg", "ģg", "İI")],
)
def test_an_accent_is_added_on_its_side_of_the_whole_letter(letter, base, where):
    plain = lettering.letter(base, 0, 21)
    accent, body = bounds_of(lettering.letter(letter, 0, 21)[len(plain) :]), bounds_of(plain)
    assert accent.top_mm <= body.bottom_mm if where == "below" else accent.bottom_mm > body.top_mm


def test_a_letter_that_cannot_be_drawn_is_refused():
    with pytest.raises(InputError, match="has no '花'"):
        lettering.letter("a 花", 0, 5)


def test_capitals_stand_on_the_baseline_at_their_height():
    box = bounds_of(lettering.letter("HLH", 50 + 20j, 7))
    assert (box.bottom_mm, box.top_mm, box.middle_mm.real) == pytest.approx((20, 27, 50))


def test_strokes_are_ordered_for_little_travel():
    """Hatching in random order and directions should come out as a zigzag."""
    rng = np.random.default_rng(1)
    hatches = [line(*[x + 0j, x + 100j][:: rng.choice([1, -1])]) for x in rng.permutation(200)]
    tips = np.array([ends(curve) for curve in in_drawing_order(hatches)])
    assert sorted(tips[:, 0].real) == list(range(200))
    assert np.abs(tips[1:, 0] - tips[:-1, 1]).sum() == pytest.approx(199)


def test_scattered_dots_make_a_short_tour():
    """The best tour through n random points in a unit square is about 0.73·√n long; nearest-first gives 0.9·√n."""
    points = np.random.default_rng(2).random((400, 2)) @ [1, 1j]
    tips = np.array([ends(curve) for curve in in_drawing_order([line(point, point + 1e-4) for point in points])])
    assert np.abs(np.append(tips[:, 0], 0) - np.insert(tips[:, 1], 0, 0)).sum() < 0.83 * 20


@pytest.mark.parametrize(("text", "pen", "show"), [("hypo 5/4", "60mm", "mechanism"), ("peri 5/7", "30mm", "circles")])
def test_a_pen_in_mm_stays_while_the_wheels_shrink_to_fit(text, pen, show):
    drawing = figure_of(gear(text), pen, show=read_show([show])).on(REFERENCE.sheet)
    box = bounds_of(drawing.curves)
    assert drawing.subjects[0].curve.pen_mm == float(pen[:-2])
    assert REFERENCE.sheet.usable.holds(box)
    assert max(box.width_mm, box.height_mm) > 160


def test_a_caption_counts_what_is_drawn(mocker):
    written = mocker.spy(lettering, "letter")
    figure("epi 7/2 0.9999r 100", turns=0.25, show=read_show(["caption"])).on(REFERENCE.sheet)
    assert written.call_args.args[0].replace("\u00a0", " ").endswith("(a = 0.9999 r)\n2 inflections")


@pytest.mark.parametrize("show", ["mechanism,features,caption", "construction,twin", "curvature,evolute,normals"])
def test_passing_over_inner_strokes_changes_no_box_and_no_ring(show):
    drawing = figure("hypo 5/2 0.7r 90", show=read_show([show]), rotation_deg=20).on(REFERENCE.sheet)
    assert bounds_of(drawing.curves) == reduce(Box.joined, map(bounds, drawing.curves))
    for pivot_mm in 110 + 110j, 12 + 12j, 125 + 100j:
        radii_mm = np.abs(np.concatenate([densely(flattened(curve, 1e-4)) for curve in drawing.curves]) - pivot_mm)
        assert ring_around_mm(drawing, pivot_mm) == pytest.approx((radii_mm.min(), radii_mm.max()), abs=0.01)
