"""A shaped plan draws true on a frame that flexes, and keeps every promise of an unshaped one."""

import csv
import io
import math
import random
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lsim

from bench.harness.sheets import DrawnSheet
from bench.harness.trial import Trial, machine_named
from tests.job.test_field_faults import finished, timed, trial_on
from tests.support import MACHINES, REFERENCE, SIX, altered, exact_points, figure, figures, gap_mm, plan_for, run
from trochplot.app.prepared import read_request
from trochplot.core.errors import InputError
from trochplot.machine.catalogue import built_in, load_machine
from trochplot.machine.profile import Resonance
from trochplot.motion.deflection import errors_mm
from trochplot.motion.phases import Travel
from trochplot.motion.plan import make_plan

STEP_S = 0.0005
LOOPS = "epi 12/1 2.5r 24"
FRAME = "x_hz=22&y_hz=14"


def shaped(machine=REFERENCE, x_hz=22, y_hz=14, damping=0.06):
    return machine.with_value("resonance", Resonance(x_hz=x_hz, y_hz=y_hz, damping=damping))


def profile_with(name, table="x_hz = 22\ny_hz = 14"):
    Path("mine.toml").write_text(f"{built_in()[name].read_text()}\n[resonance]\n{table}\n")
    return "mine.toml"


def swung(samples, hertz, damping=0.06):
    """The pen of a Cartesian machine, by SciPy's solution of the springs' equation."""
    rows = []
    for motor_mm, omega in zip(samples.motors.value, math.tau * np.array(hertz), strict=True):
        pull = [2 * damping * omega, omega**2]
        rows.append(motor_mm[0] + lsim((pull, [1, *pull]), motor_mm - motor_mm[0], samples.time_s)[1])
    return rows[0] + 1j * rows[1]


def sampled(plan, step_s=STEP_S):
    return plan.sample(np.arange(0, plan.duration_s, step_s))


def pen_gap_mm(plan, hertz, damping=0.06):
    samples = sampled(plan)
    ink = swung(samples, hertz, damping)[samples.pen_down]
    between = np.interp(np.arange(0, ink.size - 1, 0.1), np.arange(ink.size), ink)
    return gap_mm(between, exact_points(plan.strokes[0].curve, 0.005))


@pytest.mark.sampled(1)
@pytest.mark.parametrize("text", SIX)
def test_the_pen_keeps_to_the_curve_at_almost_no_cost_in_time(text):
    plan = plan_for(text, shaped(load_machine("reference-native")))
    assert pen_gap_mm(plan, (22, 14)) < 0.025 < 0.11 < pen_gap_mm(plan_for(text), (22, 14))
    assert max(pen_gap_mm(plan, (22 * k, 14 * k)) for k in (0.9, 1.1)) < 0.08
    assert plan.strokes[0].duration_s < 1.025 * SIX[text]


@pytest.mark.sampled(1)
@pytest.mark.parametrize(("x_hz", "y_hz", "damping"), [(10, 10, 0.06), (12, 45, 0.02), (60, 35, 0.06), (15, 18, 0.2)])
def test_other_frames_gain_a_factor_of_four(x_hz, y_hz, damping):
    plans = plan_for(LOOPS), plan_for(LOOPS, shaped(REFERENCE, x_hz, y_hz, damping))
    before_mm, after_mm = (pen_gap_mm(plan, (x_hz, y_hz), damping) for plan in plans)
    assert after_mm < before_mm / 4


@pytest.mark.parametrize("way_mm", [(0.3, 0), (4, -7), (150, 90)])
def test_a_travel_leaves_no_ringing(way_mm):
    def ringing_mm(machine):
        start, end = np.full((2, 1), 20.0), 20 + np.array(way_mm, float)[:, None]
        travel, times_s = Travel.between(start, end, machine), np.arange(0, 1.5, STEP_S)
        samples = plan_for(LOOPS).sample(times_s)
        samples.motors.value[:] = travel.motion(times_s.clip(0, travel.duration_s)).value
        return np.abs(swung(samples, (22, 14)) - complex(*end[:, 0]))[times_s > travel.duration_s].max()

    assert ringing_mm(shaped()) < 0.002 < 0.05 < ringing_mm(REFERENCE)


frames = st.tuples(st.floats(10, 60), st.floats(10, 60) | st.none(), st.floats(0, 0.2))
bodies = st.sampled_from([*MACHINES.values(), altered(rig__backlash_mm=(0.3, 0.1)), load_machine("axidraw")])


@settings(max_examples=12)
@given(figures, bodies, frames)
def test_the_motors_keep_their_limits(drawn, machine, frame):
    plan = make_plan(drawn.on(machine.sheet), shaped(machine, *frame))
    motors_mm, limits = sampled(plan, 0.01).motors.value, machine.motors
    assert (np.abs(np.diff(motors_mm)) / 0.01 / limits.max_speed_mm_s).max() < 1.003
    assert (np.abs(np.diff(motors_mm, 2)) / 0.01**2 / limits.max_accel_mm_s2).max() < 1.01
    assert np.abs(plan.end_mm).max() < 1e-9


@pytest.mark.parametrize("text", ["epi 1/1 0r 220", "hypo 4/1 1r 220", "hypo 4/1 0.33r 220"])
def test_a_curve_that_touches_the_ends_of_travel_stays_inside_them(text):
    machine = shaped(altered(paper__margin_mm=0), 10, 10)
    motors_mm = sampled(plan_for(text, machine)).motors.value
    assert -1e-4 < motors_mm.min() < 219.5 < motors_mm.max() < 220 + 1e-4  # a hundredth of a step


@pytest.mark.sampled(1)
@pytest.mark.parametrize("name", ["reference", "reference-native", "corexy", "grbl-servo", "axidraw"])
def test_simulated_boards_draw_three_times_more_exactly(name):
    typed = {"words": ("epi", "12/1"), "pen": "2.5r", "size_mm": "24", "pen_speed_mm_s": "100"}
    sheets = (read_request(**typed, machine=one).prepare() for one in (name, profile_with(name)))
    before_mm, after_mm = (DrawnSheet.of(one, FRAME).deviation_mm("place") for one in sheets)
    assert after_mm < before_mm / 3


def test_grbl_is_never_asked_for_more_speed_than_its_queue_can_brake_from():
    """It would brake by itself on the diagonal sides, and the pen would ring by 0.1 mm."""
    sheet = read_request(("hypo", "12/1"), pen="ball", size_mm="171", machine=profile_with("reference")).prepare()
    assert DrawnSheet.of(sheet, "drag_mm_s2=0").deviation_mm("place") < 0.05


def test_backlash_is_taken_up_as_well():
    machine = shaped(altered("reference-native", rig__backlash_mm=(0.3, 0.3)))
    assert finished(trial_on("reference-native", LOOPS, machine, caption="4A")).worst_mm < 0.06


@pytest.mark.sampled(1)
@pytest.mark.parametrize("name", ["reference", "reference-native", "corexy", "axidraw", "marlin"])
@pytest.mark.parametrize("fault", ["pause", "killed host"])
def test_a_job_goes_on_with_no_gap(name, fault):
    machine = shaped(machine_named(name))
    trial = Trial(name, figure("hypo 7/3 0.8r 70").on(machine.sheet), random.Random(0), machine)
    trial.strike_at(0.4, fault)
    found = finished(trial, 1 if fault == "pause" else 2)
    assert found.missing_mm < (0.15 if name == "marlin" else 0.1)
    assert found.stray_mm < 0.3  # a board brakes as it likes, and that is not shaped


@pytest.mark.sampled(1)
@pytest.mark.parametrize("name", ["reference", "reference-native", "axidraw", "marlin"])
def test_the_estimate_is_the_boards_time(name):
    board_s, estimate_s = timed(trial_on(name, machine=shaped(machine_named(name))))
    assert -0.15 < board_s[-1] - estimate_s[-1] < 0.45  # some boards take 0.3 s to be checked


def test_the_predicted_error_is_that_of_the_springs():
    plan = plan_for(LOOPS, shaped())
    with_shaping, without = np.abs(errors_mm(plan.machine, sampled(plan), plan.machine.resonance)).max(axis=1)
    assert with_shaping == pytest.approx(pen_gap_mm(plan, (22, 14)), abs=0.005)
    assert without == pytest.approx(pen_gap_mm(plan_for(LOOPS), (22, 14)), rel=0.15)


def test_the_chart_shows_the_predicted_error_only_of_a_frame_that_flexes():
    for machine, count in ("reference", 0), (profile_with("reference"), 1):
        assert run(f"plan hypo 5/2 --size 30 --machine {machine} -o plan.svg").exit_code == 0
        assert Path("plan.svg").read_text().count("Predicted error") == count


def test_the_tables_pen_is_on_the_curve_although_the_motors_are_not():
    run(f"plan epi 1/1 --pen 0r --size 20 --machine {profile_with('reference')} -o plan.csv")
    rows = [row for row in csv.DictReader(io.StringIO(Path("plan.csv").read_text())) if row["pen_down"] == "1"]
    radii_mm = [abs(complex(float(row["x_mm"]), float(row["y_mm"])) - 110 - 110j) for row in rows]
    assert radii_mm == pytest.approx([10] * len(rows), abs=0.001)
    assert rows


@pytest.mark.parametrize(
    ("name", "table", "words"),
    [
        ("polar", "x_hz = 20", "is for Cartesian and CoreXY machines"),
        ("reference", "damping = 0.1", "calibrate --resonance"),
        ("reference", "x_hz = 1320", "resonance.x_hz"),
        ("reference", "x_hz = 20\ndamping = 6", "resonance.damping"),
    ],
)
def test_a_table_that_cannot_be_shaped_for_is_refused(name, table, words):
    with pytest.raises(InputError, match=words):
        load_machine(profile_with(name, table))


@pytest.mark.parametrize(("board_hz", "is_shaped", "warnings"), [(40, True, 1), (0, True, 0), (40, False, 0)])
def test_a_marlin_that_shapes_too_is_warned_of(board_hz, is_shaped, warnings, mocker):
    machine = machine_named("marlin")
    trial = trial_on("marlin", "hypo 3/1 0.5r 10", shaped(machine) if is_shaped else machine)
    more = ["echo:; Input Shaping:", f"echo:  M593 X F{board_hz:.2f} D0.15", f"echo:  M593 Y F{board_hz:.2f} D0.15"]
    listing = type(trial.board.settings).listing
    mocker.patch.object(type(trial.board.settings), "listing", lambda self: listing(self) + more)
    finished(trial)
    assert sum("M593 F0" in message for message in trial.messages) == warnings
