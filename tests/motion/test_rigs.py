"""Plans for rigs that turn. The pen's place is always worked out from the motors, by the benchmark's own formulas."""

import re
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bench.harness.jobs import pen_on_rig
from tests.support import altered, deviation_mm, figure, figure_of, gears, pens, plan_for
from trochplot.core.errors import InputError
from trochplot.drawing.drawing import Drawing, Layer
from trochplot.geometry.curves.shapes import Polyline, circle, line
from trochplot.machine.catalogue import load_machine
from trochplot.motion.motor_path import SmoothPath, StraightPath
from trochplot.motion.phases import Travel
from trochplot.motion.plan import make_plan
from trochplot.motion.reach import set_up
from trochplot.placement.sizing import within_reach

pytestmark = pytest.mark.sampled(2)

PIVOT = 105 + 105j
EVEN_ARMS = altered("two-arm-fixed", rig__carrier_mm=45, rig__arm_mm=45)
UNEVEN_ARMS = altered("two-arm-fixed", rig__carrier_mm=60, rig__arm_mm=30, rig__coupling=1, rig__arm_zero_deg=70)
ONE_SIDED = altered("polar", rig__slide_mm=(0, 150), rig__coupling_mm=40, rig__table_zero_deg=30, rig__slide_zero_mm=9)
RIGS = {
    **{name: load_machine(name) for name in ("two-arm", "two-arm-fixed", "turntable", "polar")},
    "coupled crank": altered("turntable", rig__carrier_mm=80, rig__arm_mm=80, rig__coupling="-1/3"),
    "one-sided slide": ONE_SIDED,
}


def strokes_of(plan):
    return [stroke for stroke in plan.strokes if isinstance(stroke.path, SmoothPath)]


def plan_of(curve, machine):
    return make_plan(Drawing(machine.sheet, (Layer(machine.pen.style, (curve,)),)), machine)


def check(plan, curves):
    """Judged from the motors' positions alone, so that a jump, a wrong turn or a wrong derivative shows."""
    machine, (time_s, step_s) = plan.machine, np.linspace(0, plan.duration_s, 60_000, retstep=True)
    at = plan.sample(time_s)
    assert (np.abs(np.diff(at.motors.value)) / step_s <= machine.motors.max_speed_mm_s * 1.002).all()
    assert (np.abs(np.diff(at.motors.value, 2)) / step_s**2 <= machine.motors.max_accel_mm_s2 * 1.01).all()
    assert machine.rig.overrun(at.motors.value) < 0.003
    pen = pen_on_rig(machine, at.motors.value * machine.motors.steps_per_mm)
    assert pen == pytest.approx(at.pen.value, abs=1e-6)
    assert pen[-1] == pytest.approx(pen[0], abs=1e-6)
    for stroke in strokes_of(plan):
        t = (stroke.law.knots[1:] + stroke.law.knots[:-1]) / 2
        pen = pen_on_rig(machine, stroke.motors(t).value * machine.motors.steps_per_mm)
        assert np.abs(pen - stroke.path.at(t)[0].value).max() < 0.003
        between = stroke.motion(stroke.law.time_at(t))
        assert (np.abs(between.first) <= machine.motors.max_speed_mm_s * 1.002).all()
        assert (np.abs(between.second) <= machine.motors.max_accel_mm_s2 * 1.01).all()
    assert np.abs(np.diff(at.pen.value))[at.pen_down[1:]].sum() == pytest.approx(
        sum(c.length_mm for c in curves), rel=1e-3, abs=0.02
    )
    for move in (phase for phase in plan.phases if isinstance(phase, Travel)):
        turns = np.abs(np.diff(move.ends)[:, 0] / np.diag(machine.rig.drive)) / 360
        assert turns[: 1 if machine.rig.kinematics == "polar" else 2].max() <= 0.5 + 1e-9


@pytest.mark.slow
@given(gears, pens, st.sampled_from(list(RIGS)), st.sampled_from([None, 100 + 105j, 90 + 120j]), st.floats(0, 360))
@settings(max_examples=50)
def test_any_trochoid_on_any_rig(rolling, pen, name, centre_mm, rotation_deg):
    machine = RIGS[name]
    drawing = within_reach(figure_of(rolling, pen, rotation_deg=rotation_deg, at_mm=centre_mm), machine, machine.sheet)
    check(make_plan(drawing, machine), drawing.curves)


@pytest.mark.parametrize(
    ("text", "machine"),
    [
        ("hypo 5/2 centre 150", EVEN_ARMS),  # through the centre
        ("epi 3/1 centre 150", RIGS["polar"]),
        ("hypo 2/1 cusp 150", RIGS["polar"]),
        ("hypo 4/1 0.5r 180", EVEN_ARMS),  # touching the edge
        ("epi 5/1 2r 180", UNEVEN_ARMS),
        ("epi 3/1 0r 180", EVEN_ARMS),  # along the edge
        ("epi 3/1 0r 60", UNEVEN_ARMS),
    ],
)
def test_it_passes_singular_places_without_a_stop(text, machine):
    plan = plan_for(text, machine)
    check(plan, figure(text).on(machine.sheet).curves)
    (stroke,) = strokes_of(plan)
    pen = plan.machine.to_pen(stroke.motion(np.linspace(0.2, stroke.duration_s - 0.2, 5000)))
    assert np.abs(pen.first).min() > 15


@pytest.mark.parametrize("machine", [EVEN_ARMS, RIGS["polar"], ONE_SIDED], ids=["arms", "polar", "one-sided"])
@pytest.mark.parametrize(
    "curve",
    [
        *(line(PIVOT - 30 + miss_mm * 1j, PIVOT + 40 + miss_mm * 1j) for miss_mm in (0, 1e-7, 9e-4, 1.1e-3, 0.05, 2)),
        line(PIVOT, PIVOT + 90j),
        line(PIVOT - 90, PIVOT),
        Polyline(PIVOT + np.array([20, 0, 30j, 90j, 10 + 50j, 0])),
        circle(PIVOT + 45, 45),
        circle(PIVOT + 0.01, 0.01),
    ],
)
def test_lines_and_corners_on_the_pivot_and_the_edge(machine, curve):
    check(plan_of(curve, machine), [curve])


@pytest.mark.parametrize("text", ["hypo 3/1 cusp 180", "hypo 3/1 centre 180", "epi 2/1 1r 180"])
@pytest.mark.parametrize("machine", [EVEN_ARMS, ONE_SIDED], ids=["arms", "one-sided"])
def test_cusps_on_the_edge_and_a_slide_that_ends_on_the_axis(text, machine):
    check(plan_for(text, machine), figure(text).on(machine.sheet).curves)


@pytest.mark.parametrize(
    ("name", "coupling", "motor_ratio"),
    [  # epi 7/2: the carrier makes 2 turns while the arm makes 9. The reductions are 4 and 3.
        ("two-arm", 0, Fraction(2 * 4, 9 * 3)),
        ("two-arm", 1, Fraction(2 * 4, (9 - 2) * 3)),
        ("two-arm", "1/3", Fraction(2 * 4, 9 * 3 - 2)),
        ("turntable", 0, Fraction(-2 * 4, (9 - 2) * 3)),
    ],
)
def test_adjustable_arms_keep_the_gears_ratio(name, coupling, motor_ratio):
    machine = altered(name, rig__coupling=coupling)
    setting = set_up(figure("epi 7/2 1.5r 180").on(machine.sheet), machine)
    assert (setting.arms_mm, setting.is_geared, setting.twin) == (pytest.approx((67.5, 22.5)), True, None)
    (stroke,) = strokes_of(plan_for("epi 7/2 1.5r 180", machine))
    x, y = stroke.motion(np.linspace(0, stroke.duration_s, 999)).value - stroke.ends[:, :1]
    assert x == pytest.approx(float(motor_ratio) * y, abs=1e-9)
    assert abs(x[-1]) == pytest.approx(2 * 4 * 40, abs=1e-9)


def test_the_twin_gear_is_chosen_when_only_it_fits():
    machine, wanted = RIGS["two-arm"], figure("epi 1/1 8r 180")
    setting = set_up(wanted.on(machine.sheet), machine)
    assert (setting.arms_mm, str(setting.twin)) == (pytest.approx((72, 18)), "peri 1/2")
    check(plan_for("epi 1/1 8r 180", machine), wanted.on(machine.sheet).curves)


@pytest.mark.parametrize(
    ("text", "centre_mm", "machine", "size_mm"),
    [
        ("hypo 4/1 0.5r 190", None, EVEN_ARMS, 180),
        ("epi 3/1 1r 80", None, UNEVEN_ARMS, 100),  # the hole in the middle
        ("hypo 7/3 1r 50", None, RIGS["two-arm"], 87.5),
        ("epi 3/1 0r 150", PIVOT + 12 + 16j, altered("polar", rig__slide_mm=(0, 91)), 142),
    ],
)
def test_what_is_out_of_reach_is_refused_with_the_size_that_fits(text, centre_mm, machine, size_mm):
    with pytest.raises(InputError, match="size") as refusal:
        within_reach(figure(text, at_mm=centre_mm), machine, machine.sheet)
    advised = re.findall(r"[\d.]*\d", str(refusal.value))[-1]
    assert float(advised) == pytest.approx(size_mm, rel=0.006)
    assert plan_for(f"{text.rpartition(' ')[0]} {advised}", machine, at_mm=centre_mm).duration_s > 0


def test_a_pen_distance_in_mm_is_searched_for_a_size():
    machine = altered("polar", rig__slide_mm=(20, 100), rig__slide_zero_mm=20)
    with pytest.raises(InputError, match="nearest size_mm that would fit"):
        within_reach(figure("hypo 5/3 40mm 199"), machine, machine.sheet)


@pytest.mark.parametrize("name", RIGS)
def test_letters_are_straight_moves_that_bow_by_less_than_a_step(name):
    machine, letter = RIGS[name], Polyline(PIVOT - 50 + np.array([0, 2.5j, 1 + 0.5j, 2 + 2.5j, 2, -2 - 0.3j]))
    plan = plan_of(letter, machine)
    (lines,) = plan.strokes
    assert isinstance(lines.path, StraightPath)
    motors = lines.motion(np.linspace(0, lines.duration_s, 5000)).value
    assert deviation_mm([pen_on_rig(plan.machine, 80 * motors)], [letter]) < 0.015
    check(plan, [letter])


def test_a_curve_through_a_hole_in_the_reach_fits_at_no_size():
    with pytest.raises(InputError, match=r"0 to 50 mm from the pivot.*reaches 30 to 90 mm; no size fits"):
        within_reach(figure("hypo 3/1 centre 100"), UNEVEN_ARMS, UNEVEN_ARMS.sheet)


def test_on_grbl_a_long_curve_winds_and_unwinds_within_what_a_float_can_count():
    machine = altered("turntable-grbl", motors__x__steps_per_mm=4000, controller__max_steps_per_s=1e6)
    plan = plan_for("hypo 31/15 0.8r 120", machine)
    assert len(strokes_of(plan)) == 3
    assert max(np.abs(stroke.ends[0]).max() for stroke in strokes_of(plan)) * 4000 < 2**22
    check(plan, figure("hypo 31/15 0.8r 120").on(machine.sheet).curves)
