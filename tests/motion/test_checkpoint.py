import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import REFERENCE, altered, figure, plan_for
from trochplot.core.ink import Pen
from trochplot.drawing.gears import GearFigure
from trochplot.machine.catalogue import load_machine
from trochplot.motion.checkpoint import Checkpoint, checkpoint_at, passing_s, rest_of, time_of_s
from trochplot.motion.plan import make_plan
from trochplot.motion.reach import set_up
from trochplot.motion.travel import frame

PLANS = [
    plan_for("hypo 7/3 1r 90"),
    plan_for("hypo 5/1 0.25r 60", caption="MWO"),
    plan_for("epi 7/2 centre 100", load_machine("polar")),
    plan_for("epi 7/2 0.8r 100", load_machine("two-arm")),
    plan_for("hypo 5/1 0.25r 60", altered(rig__backlash_mm=(0.2, 0.1)), caption="MWO"),
    make_plan(GearFigure((7,), 6, plain=True).art(REFERENCE.sheet.usable).drawing(REFERENCE.sheet, Pen()), REFERENCE),
]


def pen_at(plan, time_s):
    return plan.sample(np.array([time_s])).pen.value[0]


def inked_mm(plan, until_s=np.inf):
    samples = plan.sample(np.linspace(0, min(until_s, plan.duration_s), 20_000))
    return np.abs(np.diff(samples.pen.value))[samples.pen_down[1:] | samples.pen_down[:-1]].sum()


@settings(max_examples=60)
@given(st.sampled_from(PLANS), st.floats(0, 1))
def test_the_rest_starts_still_on_the_curve_keeps_the_limits_and_completes_the_line(plan, share):
    checkpoint = checkpoint_at(plan, time_s := share * plan.duration_s)
    rest = rest_of(plan, checkpoint)
    if checkpoint.parameter:
        start_s = time_of_s(rest, checkpoint) if any(plan.machine.rig.backlash_mm) else 0  # after the lead-in
        assert pen_at(rest, start_s) == pytest.approx(pen_at(plan, time_s), abs=1e-3)
        assert not rest.motion_at(rest.edges_s[rest.stroke_numbers[0]]).first.round(9).any()
    slack_mm = sum(plan.machine.rig.backlash_mm)  # the samples jump by the motors' lead where a stroke begins
    assert inked_mm(plan, time_s) + inked_mm(rest) == pytest.approx(inked_mm(plan), abs=0.05 + slack_mm)
    motion, motors = rest.sample(np.linspace(0, rest.duration_s, 20_000)).motors, plan.machine.motors
    assert (np.abs(motion.second) <= 1.002 * motors.max_accel_mm_s2).all()
    assert (np.abs(motion.first) <= 1.002 * motors.max_speed_mm_s).all()
    assert rest.end_mm == pytest.approx(plan.end_mm)


@given(st.sampled_from(PLANS), st.floats(0, 1), st.floats(0, 1))
def test_a_place_in_the_rest_is_a_place_in_the_whole(plan, first, second):
    rest = rest_of(plan, checkpoint_at(plan, first * plan.duration_s))
    later = checkpoint_at(rest, second * rest.duration_s)
    assert pen_at(plan, time_of_s(plan, later)) == pytest.approx(pen_at(rest, time_of_s(rest, later)), abs=1e-3)


def test_a_checkpoint_means_the_same_at_any_speed():
    slow = plan_for("hypo 7/3 1r 90", pen_speed_mm_s=10)
    assert pen_at(slow, time_of_s(slow, checkpoint_at(PLANS[0], 3))) == pytest.approx(pen_at(PLANS[0], 3))


def test_where_a_curve_closes_the_first_pass_counts():
    plan = PLANS[0]
    start_s = time_of_s(plan, Checkpoint())
    start_mm = plan.motion_at(start_s).value
    assert checkpoint_at(plan, passing_s(plan, start_mm, start_s, plan.duration_s, 0.03)) < Checkpoint(0, 0.01)
    assert passing_s(plan, start_mm, start_s + 1, plan.duration_s, 0.03) > start_s + 3
    assert passing_s(plan, start_mm, start_s + 1, start_s + 2, 0.03) is None


def test_a_frame_is_the_drawings_box_with_the_pen_up():
    drawing = figure("hypo 3/1 1r 100").on(REFERENCE.sheet)
    plan, whole = frame(drawing, REFERENCE), make_plan(drawing, REFERENCE)
    stroke = whole.sample(np.linspace(0, whole.duration_s, 20_000))
    ink, corners = stroke.pen.value[stroke.pen_down], plan.strokes[0].path.corners
    assert not plan.sample(np.linspace(0, plan.duration_s, 1000)).pen_down.any()
    assert [*corners.min(axis=1), *corners.max(axis=1)] == pytest.approx(
        [ink.real.min(), ink.imag.min(), ink.real.max(), ink.imag.max()], abs=1e-3
    )


@pytest.mark.parametrize("name", ["two-arm", "two-arm-fixed", "polar"])
def test_on_a_rig_it_is_the_outer_circle(name):
    machine = load_machine(name)
    drawing = figure("hypo 5/2 0.8r 120").on(machine.sheet)
    plan = frame(drawing, set_up(drawing, machine).machine)
    times_s = np.linspace(*plan.edges_s[plan.stroke_numbers[0] :][:2], 200)
    assert np.abs(plan.sample(times_s).pen.value - machine.pivot_mm) == pytest.approx(60, abs=0.01)
