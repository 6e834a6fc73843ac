import math
from pathlib import Path

import pytest

from tests.support import MACHINES, REFERENCE, figure_of
from trochplot.core.errors import InputError
from trochplot.core.files import home, shipped
from trochplot.core.ink import Pen
from trochplot.drawing.design import Design
from trochplot.drawing.layout import bounds_of
from trochplot.geometry.roulettes.gear import Kind, read_gear
from trochplot.motion.plan import make_plan

TEXT = """\
version = 1
title = "Größe"
paper = "A5 landscape"

[pens.Blue]
colour = "navy"
[pens.red]
colour = "#C00"
width_mm = 0.8

[[curves]]
kind = "hypo"
ratio = "5/2"
pen = "0.5r"
size_mm = 80
at_mm = [50, 70]
drawn_with = "red"
repeat = { count = 3, pen_step = "0.25r", rotate_deg = 10 }

[[curves]]
kind = "epi"
ratio = 3.5
wheel_radius_mm = "0.5cm"
at_mm = [150, 90]
show = "mechanism"
show_with = "red"

[[gears]]
teeth = 12
module_mm = 2
at_mm = [150, 30]
plain = true

[[texts]]
text = "Jäkel"
at_mm = [50, 15]
drawn_with = "blue"
"""


def design_of(text=TEXT, encoding="utf-8"):
    Path("mine.toml").write_bytes(text.encode(encoding))
    return Design.load(Path("mine.toml"))


def drawing_of(text=TEXT):
    return design_of(text).on(REFERENCE.sheet, Pen(width_mm=0.4))


def test_strokes_are_grouped_by_pen_on_the_designs_own_paper():
    drawing = drawing_of()
    assert [layer.pen for layer in drawing.layers] == [
        Pen("Blue", "#000080", 0.4),
        Pen("red", "#cc0000", 0.8),
    ]
    assert (drawing.sheet.width_mm, drawing.sheet.height_mm) == (210, 148)
    assert [(one.centre_mm, one.curve.wheel_radius_mm) for one in drawing.subjects] == [(150 + 90j, 5), (50 + 70j, 16)]


def copies(repeat, curve='pen = "0.5r"\nsize_mm = 80'):
    text = f'[[curves]]\nkind = "hypo"\nratio = "96/60"\n{curve}\nrepeat = {{ count = 3, {repeat} }}'
    return design_of(text).file.curves[0].figure(None).off_paper()


def test_repeats():
    assert [math.degrees(one.rotation_rad) for one in copies("rotate_deg = 10")] == pytest.approx([0, 10, 20])
    assert [one.curve.pen_r for one in copies('pen_to = "cusp"')] == pytest.approx([0.5, 0.75, 1])
    assert [one.curve.size_mm for one in copies("scale = 0.5")] == pytest.approx([80, 40, 20])
    assert [one.centre_mm for one in copies("move_mm = [2, -1]")] == [0, 2 - 1j, 4 - 2j]


def test_stepping_the_pen_keeps_the_wheel_and_sizes_the_largest_copy():
    curves = [one.curve for one in copies('pen_step = "2mm"')]
    assert len({curve.wheel_radius_mm for curve in curves}) == 1
    assert [curve.size_mm for curve in curves] == pytest.approx([72, 76, 80])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings(encoding):
    assert design_of(TEXT.replace("\n", "\r\n"), encoding).file == design_of().file


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("size_mm = 80", "size = 80", "curves[1].size is not a known key; did you mean size_mm?"),
        ("size_mm = 80", "size_mm = 800", "curves[1].size_mm: The drawing"),
        ("ratio = 3.5", "", "curves[2].ratio: epi needs a ratio"),
        ('"0.5r"', "0.5", "curves[1].pen: The pen distance 0.5 needs a unit"),
        ('"0.25r"', '"-0.3r"', "past the wheel's centre"),
        ('"navy"', '"navvy"', "pens.Blue.colour = 'navvy' is not a colour; did you mean navy?"),
        ('drawn_with = "red"', 'drawn_with = "redd"', "curves[1].drawn_with is 'redd', which is not one of the pens"),
        ('"mechanism"', '"mechanics"', "].show: 'mechanics' cannot be shown; did you mean mechanism?"),
        ("count = 3", "count = 3000", "curves[1].repeat.count is 3000; it must be at most 1000."),
        (', pen_step = "0.25r", rotate_deg = 10', "", "would draw one curve over itself"),
        ("[[gears]]", "[gears]", "gears is a table; it must be a list"),
        ("teeth = 12", "teeth = 2", "gears[1]: A gear cannot have 2 teeth"),
        ("Jäkel", "☃", "texts[1].text: The plotter's lettering has no '☃'"),
        ("count = 3", "count = 1000, scale = 0.7", "use a count of 20 or less"),
        ("version = 1", "version = 9", "upgrade"),
    ],
)
def test_a_mistake_is_named_by_file_and_place(old, new, message):
    with pytest.raises(InputError) as refusal:
        drawing_of(TEXT.replace(old, new, 1))
    assert str(refusal.value).startswith("mine.toml: ")
    assert message in str(refusal.value)


def test_paper_that_the_machine_cannot_reach_is_refused_before_planning():
    drawing = drawing_of('paper = "A3"\n[[curves]]\nkind = "epi"\nratio = 2')
    with pytest.raises(InputError, match="but the pen reaches x = 0 to 220"):
        make_plan(drawing, REFERENCE)


@pytest.mark.parametrize("name", shipped("designs"))
def test_shipped_designs_suit_every_shipped_machine(name):
    box = bounds_of(Design.load(shipped("designs")[name]).on(REFERENCE.sheet, Pen()).curves)
    assert all(machine.reach.holds(box) for machine in MACHINES.values())
    assert min(box.width_mm, box.height_mm) > 160


def toy(kind, ratio, pen):
    return figure_of(read_gear(Kind(kind), ratio), pen).off_paper()[0].curve


@pytest.mark.parametrize(("ratio", "points"), [("96/60", 8), ("105/52", 105), ("105/56", 15)])
def test_the_toys_holes_run_inward_from_the_rim(ratio, points):
    last = int(ratio.split("/")[1]) // 2 - 7
    first, second, innermost = (toy("hypo", ratio, f"hole:{n}") for n in (1, 2, last))
    assert first.gear.lobes == points
    assert 1 > first.pen_r > second.pen_r > innermost.pen_r > 0


HOLES = {24: 5, 30: 8, 32: 9, 36: 11, 40: 13, 42: 14, 45: 16, 48: 17, 50: 18, 52: 19, 56: 21, 60: 23}
HOLES |= {63: 25, 64: 25, 72: 29, 75: 31, 80: 33, 84: 35}


@pytest.mark.parametrize(("teeth", "holes"), HOLES.items())
def test_each_wheel_has_the_toys_number_of_holes(teeth, holes):
    assert toy("hypo", f"105/{teeth}", f"hole:{holes}").pen_r > 0
    with pytest.raises(InputError, match=f"has {holes} holes"):
        toy("hypo", f"105/{teeth}", f"hole:{holes + 1}")


@pytest.mark.parametrize(
    ("kind", "ratio", "pen", "message"),
    [
        ("hypo", "8/5", "hole:1", "in tooth counts.*use 96 or 105"),
        ("hypo", "96/61", "hole:1", "no wheel of 61 teeth"),
        ("hypo", "96/60", "hole:24", "use hole:1 to hole:23"),
        ("epi", "96/60", "hole:1", "144 or 150"),
    ],
)
def test_what_the_toy_does_not_have(kind, ratio, pen, message):
    with pytest.raises(InputError, match=message):
        toy(kind, ratio, pen)


def test_a_saved_gear_set_replaces_the_toy():
    home().mkdir()
    (home() / "gear-set.toml").write_text(
        "module_mm = 1\nfirst_hole_mm = 2\nhole_spacing_mm = 1\nrings = [{ outside = 70, inside = 50 }]\n"
        "wheels = [{ teeth = 20, holes_mm = [8, 4.5] }]"
    )
    assert toy("hypo", "50/20", "hole:2").pen_r == pytest.approx(0.45)
