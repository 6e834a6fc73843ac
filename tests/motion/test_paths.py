"""A path of many pieces is drawn as fast as the shape that they make, and stops only at its real corners."""

import math
from itertools import pairwise

import numpy as np
import pytest

from tests.support import MACHINES, REFERENCE, deviation_mm
from trochplot.controllers.registry import as_gcode
from trochplot.drawing.drawing import Drawing, Layer
from trochplot.geometry.curves.path import Path
from trochplot.geometry.curves.shapes import Spline, arc, circle, line
from trochplot.geometry.curves.transforms import Placed, Transformed
from trochplot.machine.catalogue import load_machine
from trochplot.motion.plan import make_plan
from trochplot.sim.grbl.board import GrblBoard
from trochplot.sim.replay import replay

CENTRE = 110 + 110j


def plan_of(curve, machine=REFERENCE):
    return make_plan(Drawing(machine.sheet, (Layer(machine.pen.style, (curve,)),)), machine)


def arcs(angles_rad, centre=CENTRE):
    return Path(tuple(arc(centre, 50, start, end) for start, end in pairwise(angles_rad)))


def beziers(count):
    """The usual cubic approximation of a circle."""
    ends = 50 * np.exp(1j * np.linspace(0, math.tau, count + 1))
    handles = 4j / 3 * math.tan(math.tau / count / 4) * ends
    return Spline(CENTRE + np.column_stack([ends[:-1], (ends + handles)[:-1], (ends - handles)[1:], ends[1:]]))


def sampled(stroke):
    return stroke.motion(np.linspace(0, stroke.duration_s, 50_000))


def assert_within_limits(stroke):
    at, motors = sampled(stroke), stroke.limits.machine.motors
    step_s = stroke.duration_s / 49_999
    assert (np.abs(at.first) <= 1.002 * motors.max_speed_mm_s).all()
    assert (np.abs(np.diff(at.first)) / step_s <= 1.01 * motors.max_accel_mm_s2).all()  # which a jolt would pass


EVEN = np.linspace(0, math.tau, 33)
UNEVEN = math.tau * np.linspace(0, 1, 33) ** 4


@pytest.mark.parametrize("name", ["reference", "corexy", "uneven motors"])
@pytest.mark.parametrize(
    "curve", [arcs(EVEN), arcs(UNEVEN), Path((arcs(EVEN[:9]), arcs(EVEN[8:]))), beziers(8)], ids=range(4)
)
def test_a_circle_in_pieces_takes_the_circles_time(curve, name):
    (whole,), (joined,) = (plan_of(one, MACHINES[name]).strokes for one in (circle(CENTRE, 50), curve))
    assert joined.duration_s == pytest.approx(whole.duration_s, rel=0.005)
    assert_within_limits(joined)


def test_so_it_does_on_a_rig():
    machine = load_machine("polar")
    centre = machine.pivot_mm + 20
    (whole,), (joined,) = (plan_of(one, machine).strokes for one in (circle(centre, 50), arcs(EVEN, centre)))
    assert joined.duration_s == pytest.approx(whole.duration_s, rel=0.005)


def test_the_pen_rests_at_a_corner_and_not_where_a_line_meets_an_arc():
    hook = Path((line(-60 - 10j, -10j), arc(0, 10, -math.pi / 2, math.pi / 2), line(10j, 40j), line(40j, 70j)))
    (stroke,) = plan_of(Placed(hook, CENTRE)).strokes
    at = REFERENCE.to_pen(sampled(stroke))
    resting = at.value[np.abs(at.first) < 0.5] - CENTRE
    assert np.unique(resting.round(1)) == pytest.approx([-60 - 10j, 10j, 70j])
    assert_within_limits(stroke)


@pytest.mark.parametrize("curve", [arcs(UNEVEN), Transformed(beziers(4), 1, 0.3 + 0.5j, 20j)], ids=range(2))
def test_the_board_draws_it_exactly_and_in_the_planned_time(curve):
    plan, board = plan_of(curve), GrblBoard(REFERENCE)
    result = replay(list(as_gcode(plan).lines), board)
    assert deviation_mm(board.carriage.ink().strokes[-1:], [curve]) < 0.025
    assert result.duration_s == pytest.approx(plan.duration_s, rel=0.03)
