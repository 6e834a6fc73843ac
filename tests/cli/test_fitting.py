"""Designs on other paper and at other sizes, and paper that turns. All is judged by where the ink lies."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

from bench.harness.judge import densely
from tests.support import REFERENCE, gap_mm, run, svg_strokes
from trochplot import InputError, Plotter, curve, design
from trochplot.app.prepared import read_request
from trochplot.core.files import shipped
from trochplot.core.sheet import Box
from trochplot.drawing.design import Design
from trochplot.machine.catalogue import built_in, load_machine

pytestmark = pytest.mark.sampled(2)

MINE = """paper = [200, 300]
[[curves]]
kind = "hypo"
ratio = "5/2"
pen = "12mm"
size_mm = 100
at_mm = [60, 220]
repeat = { count = 2, move_mm = [30, -10], pen_step = "3mm" }
[[gears]]
teeth = 12
module_mm = 4
flanks = "cycloidal"
rolling_radius_mm = 8
at_mm = [150, 100]
plain = true
[[texts]]
text = "Łódź"
height_mm = 10
at_mm = [50, 60]
"""


@pytest.fixture(autouse=True)
def _files():
    Path("mine.toml").write_text(MINE, encoding="utf-8")
    Path("small.toml").write_text(built_in()["reference"].read_text().replace("[220, 220]", "[180, 150]"))


def box_of(strokes):
    points = np.concatenate(strokes)
    return Box(points.real.min(), points.imag.min(), points.real.max(), points.imag.max())


def previewed(words):
    result = run(f"preview {words} -o a.svg")
    assert result.exit_code == 0, result.stderr
    return svg_strokes("a.svg")


def one_of_each_shape():
    """Built-in machines that differ in their paper, their reach or the room for their marks."""
    machines = {name: load_machine(name) for name in built_in()}
    shapes = {(one.sheet, one.reach, one.pen.width_mm, one.has_adjustable_arms): name for name, one in machines.items()}
    return list(shapes.values())


def paper_mm():
    return tuple(map(float, re.search(r'viewBox="0 0 (\S+) (\S+)"', Path("a.svg").read_text()).groups()))


@pytest.mark.parametrize("marks", [False, pytest.param(True, marks=pytest.mark.slow)], ids=["plain", "marks"])
@pytest.mark.parametrize("name", shipped("designs"))
def test_a_built_in_design_fills_a_small_plotter(name, marks):
    prepared = read_request((name,), machine="small.toml", marks=marks).prepare()
    strokes = prepared.drawing.unmarked().ideal_ink(0.01).strokes
    box = box_of(strokes)
    assert prepared.arrangement.machine.sheet.usable.holds(box)
    assert box.middle_mm == pytest.approx(90 + 75j, abs=0.02)
    assert box.height_mm > (105 if marks else 139.5)
    if marks:
        assert np.abs(np.concatenate(strokes)[:, None] - prepared.drawing.marks.centres_mm).min() > 6.99


@pytest.mark.slow
def test_the_small_plotter_draws_what_preview_shows():
    result = run("draw toy-box --machine small.toml --marks -o ink.svg")
    assert (result.exit_code, "fitted to this machine" in result.stderr) == (0, True)
    ink, exact = svg_strokes("ink.svg"), previewed("toy-box --machine small.toml --marks")
    assert gap_mm(*(np.concatenate([densely(one, 0.04) for one in strokes]) for strokes in (ink, exact))) < 0.05


@pytest.mark.slow
@pytest.mark.parametrize("machine", one_of_each_shape())
def test_every_built_in_design_is_on_the_paper_and_in_reach_of_every_built_in_machine(machine):
    for name in shipped("designs"):
        for marks in False, True:
            prepared = read_request((name,), machine=machine, marks=marks).prepare()
            box = box_of(prepared.drawing.ideal_ink(0.2).strokes)
            assert Box(0, 0, *prepared.request.setup.machine.paper.size_mm).holds(box), name
            assert prepared.arrangement.machine.reach.holds(box), name


@pytest.mark.parametrize("name", shipped("designs"))
def test_a_built_in_design_that_fits_is_left_as_it_is_written(name):
    written = Design.load(shipped("designs")[name]).on(REFERENCE.sheet, REFERENCE.pen.style).ordered()
    prepared = read_request((name,), machine="reference").prepare()
    assert (prepared.drawing.sheet, prepared.remarks) == (written.sheet, ())
    assert np.array_equal(*(np.concatenate(one.ideal_ink(0.5).strokes) for one in (prepared.drawing, written)))


def test_each_pen_of_a_fitted_design_lies_where_it_does_in_the_whole():
    whole = previewed("dahlia --machine small.toml")
    assert np.array_equal(previewed("dahlia --machine small.toml --only-pen amber")[0], whole[-1])


@pytest.mark.parametrize(
    ("options", "longest_mm", "paper"),
    [
        ("--size 10cm", 100, (220, 220)),
        ("--size 400 --paper A2", 400, (420, 594)),
        ("--fit", 210, (220, 220)),
        ("--fit --machine small.toml", 140, (180, 150)),
        ("--fit --paper 300x100", 90, (300, 100)),
    ],
)
def test_size_and_fit_scale_every_part_of_a_design_alike(options, longest_mm, paper):
    own, scaled = previewed("mine.toml"), previewed(f"mine.toml {options}")
    before, after = box_of(own), box_of(scaled)
    assert (after.height_mm, *paper_mm()) == pytest.approx((longest_mm, *paper), abs=0.02)
    assert after.middle_mm == pytest.approx(complex(*paper) / 2, abs=0.02)
    expected = [after.middle_mm + (one - before.middle_mm) * longest_mm / before.height_mm for one in own]
    assert gap_mm(*(np.concatenate([densely(one, 0.04) for one in strokes]) for strokes in (scaled, expected))) < 0.05


def test_other_paper_moves_a_design_and_keeps_its_size():
    own, moved = box_of(previewed("mine.toml")), box_of(previewed("mine.toml --paper 400x400"))
    assert moved.corners_mm == pytest.approx(own.moved(100 + 50j).corners_mm, abs=1e-3)
    assert "add --fit" in run("preview mine.toml --paper A5 -o a.svg").stderr


def test_a_design_with_no_lengths_fills_other_paper():
    Path("free.toml").write_text('paper = "A3"\n[[curves]]\nkind = "epi"\nratio = 2')
    assert box_of(previewed("free.toml --paper 100x120")).width_mm == pytest.approx(90, abs=0.02)


def test_a_built_in_design_shrinks_to_other_paper_and_grows_only_if_asked():
    widths_mm = [
        box_of(previewed(f"banknote --machine corexy --paper {one}")).width_mm for one in ("A5", "A3", "A3 --fit")
    ]
    assert widths_mm == pytest.approx([128, 192, 277], abs=0.5)


def test_a_design_fits_itself_to_a_rigs_reach():
    points = np.concatenate(previewed("banknote --machine turntable --arms 40,40"))
    assert 79 < np.abs(points - (105 + 105j)).max() < 80.001


def test_python_takes_the_same_options():
    for source, options in (design("mine.toml", size_mm="9cm"), "--size 90"), (design("mine.toml", fit=True), "--fit"):
        strokes = Plotter(paper="A5").preview(source).strokes_mm
        assert np.concatenate(strokes) @ [1, 1j] == pytest.approx(
            np.concatenate(previewed(f"mine.toml --paper A5 {options}")), abs=1e-3
        )
        assert source._repr_svg_().startswith("<svg")
    with pytest.raises(InputError, match="only one of them"):
        design("dahlia", size_mm=50, fit=True)


def test_a_design_is_analysed_at_its_new_size():
    assert json.loads(run("analyze banknote --size 96 --json").stdout)["size_mm"] == pytest.approx(96, rel=1e-3)


@pytest.mark.parametrize(
    ("words", "paper"),
    [
        ("epi 7/2 --paper A3 --machine corexy", (420, 297)),
        ("epi 7/2 --paper a4 --size 50 --machine grbl-z", (297, 210)),
        ("dahlia --paper A3 --machine corexy", (420, 297)),
        ("epi 7/2 --paper A3 --size 50 --machine grbl-z", (420, 297)),  # only so is its middle within reach
        ("epi 7/2 --paper A4 --machine corexy", (210, 297)),  # which fits either way
        ("epi 7/2 --paper A3-portrait --machine corexy", (297, 420)),
        ("epi 7/2 --paper 297x420 --machine corexy", (297, 420)),
        ("epi 7/2 --paper A3", (297, 420)),  # which fits neither way
        ("epi 7/2 --paper A4 --size 20 --at 100,200 --machine grbl-z", (210, 297)),  # off the turned sheet
    ],
)
def test_paper_turns_only_where_the_machine_needs_it(words, paper):
    result = run(f"preview {words} -o a.svg")
    assert (paper_mm(), "taken as A" in result.stderr) == (paper, paper[0] > paper[1])


@pytest.mark.slow
@pytest.mark.parametrize("words", ["gear --teeth 9 --plain", "atlas epi 1", "calibrate"])
def test_it_turns_for_every_kind_of_sheet(words):
    names = "A4", "A4-landscape"
    results = [run(f"{words} --machine grbl-z --paper {name} -o {name}.gcode") for name in names]
    assert Path("A4.gcode").read_bytes() == Path("A4-landscape.gcode").read_bytes()
    assert results[0].stdout == results[1].stdout


def test_it_turns_in_python():
    plotter = Plotter("corexy", paper="A3")
    assert (plotter.preview(curve("epi", 3)).paper_mm, "420 × 297" in repr(plotter)) == ((420, 297), True)
