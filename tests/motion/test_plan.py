import math

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy import sparse
from scipy.optimize import linprog

from tests.support import MACHINES, REFERENCE, SIX, altered, figure_of, figures, gear, machines, plan_for, with_motors
from trochplot.drawing.drawing import Drawing, Layer
from trochplot.geometry.curves.shapes import Polyline
from trochplot.geometry.curves.transforms import Placed, Reversed
from trochplot.motion.motor_path import StraightPath
from trochplot.motion.phases import Stroke, Trajectory
from trochplot.motion.plan import make_plan
from trochplot.motion.strokes import motor_path_of
from trochplot.motion.time_optimal import Limits, fastest_law


def stroke_of(plan):
    return next(phase for phase in plan.phases if isinstance(phase, Stroke))


@given(figures, machines, st.none() | st.floats(5, 150))
@example(figure_of(gear("epi 7/5"), "1.125r", 10), MACHINES["corexy"], None)  # which bends sharply as it leaves rest
def test_no_limit_is_passed(figure, machine, cap_mm_s):
    """Judged from the positions alone, so that a wrong derivative or a jump between phases shows too."""
    plan = make_plan(figure.on(machine.sheet), machine, cap_mm_s)
    time_s, step_s = np.linspace(0, plan.duration_s, 100_000, retstep=True)
    at = plan.sample(time_s)
    speeds, accels = np.diff(at.motors.value) / step_s, np.diff(at.motors.value, 2) / step_s**2
    assert (np.abs(speeds) <= machine.motors.max_speed_mm_s * (1 + 1e-6)).all()
    assert (np.abs(accels) <= machine.motors.max_accel_mm_s2 * (1 + 1e-5)).all()
    assert np.abs(np.diff(at.pen.value))[at.pen_down[1:]].max() / step_s <= (cap_mm_s or math.inf)
    assert np.abs(at.motors.first[:, 1:] - speeds).max() <= machine.motors.max_accel_mm_s2.max() * step_s
    assert at.motors.value[:, [0, -1]] == pytest.approx(np.zeros((2, 2)), abs=1e-9)
    assert not at.pen_down[[0, -1]].any()


@pytest.mark.parametrize(("text", "bound_s"), SIX.items())
def test_as_fast_as_the_known_bounds(text, bound_s):
    assert stroke_of(plan_for(text)).duration_s == pytest.approx(bound_s, rel=0.004)


@pytest.mark.parametrize("name", ["corexy", "uneven motors"])
@pytest.mark.parametrize(("text", "cap_mm_s"), [("peri 2/3 0.6r 90", None), ("hypo 3/1 1.5r 150", 90)])
def test_as_fast_as_a_linear_program_finds(name, text, cap_mm_s):
    machine = MACHINES[name]
    stroke = stroke_of(plan_for(text, machine, cap_mm_s))
    t, h = np.linspace(*stroke.path.curve.span, 3001, retstep=True)
    nodes, middles = stroke.motors(t), stroke.motors(t[1:] - h / 2)
    rows = [
        sparse.diags([bend / 2 - slope / (2 * h), bend / 2 + slope / (2 * h)], [0, 1], shape=(3000, 3001)) / limit
        for slope, bend, (limit,) in zip(middles.first, middles.second, machine.motors.max_accel_mm_s2, strict=True)
    ]
    load = np.maximum(
        (np.abs(nodes.first) / machine.motors.max_speed_mm_s).max(axis=0),
        np.abs(stroke.path.curve.at(t).first) / (cap_mm_s or math.inf),
    )
    highest = np.concatenate([[0], load[1:-1] ** -2, [0]])
    matrix = sparse.vstack([*rows, *(-row for row in rows)])
    best = linprog(-np.ones(3001), matrix, np.ones(12_000), bounds=np.column_stack([0 * t, highest]))
    rates = np.sqrt(best.x.clip(0))
    assert stroke.duration_s == pytest.approx((2 * h / (rates[1:] + rates[:-1])).sum(), rel=0.004)


def test_a_straight_line_is_a_trapezoid():
    assert stroke_of(plan_for("hypo 2/1 cusp 200")).duration_s == pytest.approx(200 / 200 + 200 / 1000, rel=0.004)


@pytest.mark.parametrize("name", ["reference", "corexy", "uneven motors"])
@pytest.mark.parametrize("cap_mm_s", [math.inf, 30])
def test_straight_strokes_take_as_long_as_the_general_planner_finds(name, cap_mm_s):
    machine = MACHINES[name]
    curve = Reversed(Placed(Polyline([0, 90, 91 + 2j, 30 + 50j]), 40 + 30j, 0.3))
    plan = make_plan(Drawing(machine.sheet, (Layer(machine.pen.style, (curve,)),)), machine, cap_mm_s)
    (lines,) = plan.strokes
    path, limits = motor_path_of(curve, machine), Limits(machine, cap_mm_s)
    general = Trajectory(path, fastest_law(path, limits), limits)
    assert isinstance(lines.path, StraightPath)
    assert lines.duration_s == pytest.approx(general.duration_s, rel=0.005)
    shares = np.linspace(0, 1, 50)
    at, expected = lines.motion(shares * lines.duration_s), general.motion(shares * general.duration_s)
    assert at.value == pytest.approx(expected.value, abs=0.5)
    assert at.first == pytest.approx(expected.first, abs=8)


@pytest.mark.parametrize("cap_mm_s", [None, 20])
def test_stops_exactly_on_every_cusp(cap_mm_s):
    stroke = stroke_of(plan_for("hypo 7/3 cusp 180", pen_speed_mm_s=cap_mm_s))
    at = stroke.motion(stroke.law.time_at(np.arange(8) * math.tau / 7))
    assert np.abs(at.first).max() < 1e-8
    assert np.hypot(*(at.value - 110)) == pytest.approx(90, abs=1e-9)


@pytest.mark.parametrize("machine", [REFERENCE, with_motors(80, 500, 20)], ids=["reference", "sluggish"])
def test_limits_hold_across_the_seams_of_a_long_plan(machine):
    stroke = stroke_of(plan_for("epi 400/1 0.002r 200", machine))
    at = stroke.motion((stroke.law.times_s[1:] + stroke.law.times_s[:-1]) / 2)
    busiest = np.maximum(
        np.abs(at.first) / machine.motors.max_speed_mm_s, np.abs(at.second) / machine.motors.max_accel_mm_s2
    ).max(axis=0)
    assert stroke.law.knots.size > 100_000
    assert busiest.max() <= 1
    assert np.median(busiest) > 0.98


def test_lifts_dwells_and_travel_are_part_of_the_plan():
    plan = plan_for("epi 3/1 cusp 100", MACHINES["grbl-servo"])
    assert [type(phase).__name__ for phase in plan.phases] == [
        *("PenMove", "Dwell", "Travel", "PenMove", "Dwell", "Stroke", "PenMove", "Dwell", "Travel")
    ]
    assert [phase.duration_s for phase in plan.phases[3:5]] == [0.15, 0.05]


def test_the_profile_caps_the_pen_unless_told_otherwise():
    machine = altered(pen__max_speed_mm_s=25)
    for asked, expected in ((None, 25), (40, 40)):
        stroke = stroke_of(plan_for("epi 3/1 0r 100", machine, asked))
        assert stroke.duration_s == pytest.approx(100 * math.pi / expected, rel=0.01)


def test_a_plan_cannot_be_changed():
    with pytest.raises(ValueError, match="read-only"):
        stroke_of(plan_for("epi 3/1 cusp 100")).law.rates[1] = 0
