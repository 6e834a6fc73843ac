"""Registration marks, the calibration sheet, and the warning about fine features."""

import re

import numpy as np
import pytest
import shapely

from tests.support import REFERENCE, altered, exact_points, figure, run, xy
from trochplot.app.prepared import read_request
from trochplot.app.setup import Setup
from trochplot.app.sheets import calibration_request
from trochplot.drawing.marks import INNER_RINGS
from trochplot.machine.catalogue import built_in
from trochplot.placement.legibility import too_fine

pytestmark = pytest.mark.sampled(4)


def test_no_turn_or_mirror_image_has_the_same_marks():
    ways = {tuple(rings[n:] + rings[:n]) for rings in (INNER_RINGS, INNER_RINGS[::-1]) for n in range(4)}
    assert len(ways) == 8


@pytest.mark.parametrize("name", built_in())
def test_every_machine_reaches_its_marks_and_its_calibration_sheet(name):
    prepared, test_sheet = (
        read_request(("epi", "3/1"), machine=name, marks=True).prepare(),
        calibration_request(Setup.read({"machine": name})),
    )
    marks, points_mm = prepared.drawing.marks, exact_points(prepared.drawing.subjects[0], 0.1)
    assert np.abs(points_mm[:, None] - marks.centres_mm).min() > 1.39 * marks.radius_mm
    assert test_sheet.prepare().drawing.marks == marks
    assert min(prepared.plan().duration_s, test_sheet.prepare().plan().duration_s) > 0


def test_marks_leave_a_round_figure_as_it_is_and_shrink_one_that_needs_the_corners():
    def sizes_mm(*words, **more):
        return [
            read_request(words, marks=on, **more).prepare().drawing.subjects[0].curve.size_mm for on in (False, True)
        ]

    assert len(set(sizes_mm("epi", "7/2"))) == 1
    plain_mm, marked_mm = sizes_mm("hypo", "4/1", rotate_deg=45, pen="ball", paper="80x80")
    assert marked_mm < plain_mm


@pytest.mark.parametrize(
    ("options", "reason"), [("--size 20 --at 20,20", "runs into the registration marks"), ("--paper 35x35", "larger")]
)
def test_with_no_room_for_marks_nothing_is_drawn(options, reason):
    result = run(f"draw epi 7/2 --marks {options}")
    assert result.exit_code == 2
    assert reason in result.stderr


def warnings(text, machine=REFERENCE):
    return too_fine(figure(text).on(machine.sheet), machine)


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("epi 5/1 1.05r 40", "crossings"),
        ("epi 7/2 transition:2 5", "crossings"),
        ("hypo 105/52 0.8r 100", "crossings"),
        ("hypo 5/1 ball 3", "flat points"),
        ("hypo 5/1 0.4r 30", "inflections"),
        ("epi 60/1 cusp 8", "cusps"),
    ],
)
def test_the_size_that_is_advised_is_the_least_that_shows_all(text, kind):
    large = altered(rig__work_area_mm=(2000, 2000), paper__size_mm=(2000, 2000))
    (warning,), stem = warnings(text, large), text.rpartition(" ")[0]
    assert re.match(f"Finer than the pen can show.*{kind}", warning)
    size_mm = float(re.search(r"size of ([\d.]+) mm", warning)[1])
    assert warnings(f"{stem} {size_mm}", large) == []
    assert warnings(f"{stem} {0.98 * size_mm}", large) != []


@pytest.mark.parametrize("size_mm", [30, 50, 70, 90, 150])
def test_it_warns_just_when_the_pen_fills_a_loop(size_mm):
    text = f"epi 5/1 1.15r {size_mm}"
    line = shapely.LineString(xy(exact_points(figure(text).on(REFERENCE.sheet).curves[0], 0.05)))
    holes = len(line.buffer(REFERENCE.pen.width_mm / 2).interiors)
    assert (holes, bool(warnings(text))) in [(1, True), (6, False)]


def test_coarse_steps_are_named_and_draw_says_so_first():
    coarse = altered(motors__x__steps_per_mm=2, motors__y__steps_per_mm=2)
    assert "the steps can show (1 mm)" in warnings("epi 5/1 1.15r 100", coarse)[0]
    said = run("draw epi 5/1 --pen 1.05r --size 40").stderr
    assert said.index("Finer than the pen") < said.index("Drawing on")
