"""A cap on the pen's speed changes how fast a drawing is made, and not how much is sent."""

import re
from itertools import islice

import numpy as np
import pytest

from bench.harness.trial import machine_named
from tests.controllers.test_gcode import watched
from tests.job.test_field_faults import finished, timed, trial_on
from tests.support import REFERENCE, deviation_mm, figure, plan_for
from trochplot.controllers.registry import as_gcode, encode
from trochplot.machine.catalogue import load_machine
from trochplot.sim.grbl.board import GrblBoard
from trochplot.sim.replay import replay

pytestmark = pytest.mark.sampled(2)


@pytest.mark.parametrize("text", ["hypo 2/1 cusp 180", "epi 7/2 2r 120", "hypo 7/3 1r 60"])
@pytest.mark.parametrize("name", ["reference", "corexy", "marlin"])
def test_a_slow_pen_gets_no_more_lines_than_a_fast_one(name, text):
    machine = load_machine(name)
    fast, *slow = (len(as_gcode(plan_for(text, machine, cap)).lines) for cap in (None, 1, 0.1))
    assert max(slow) <= 1.1 * fast


@pytest.mark.parametrize("text", ["hypo 2/1 cusp 40", "epi 12/1 1r 30", "hypo 7/1 1.05274r 34"])
@pytest.mark.parametrize("speed_mm_s", [0.1, 3, 40])
def test_long_slow_lines_keep_the_shape_the_speed_and_the_estimate(text, speed_mm_s):
    drawing, program = figure(text).on(REFERENCE.sheet), encode(plan := plan_for(text, REFERENCE, speed_mm_s))
    result = replay(program.lines, board := GrblBoard(REFERENCE))
    assert deviation_mm(board.carriage.ink().strokes, drawing.curves) < 0.02
    assert result.duration_s == pytest.approx(program.duration_s, rel=0.02)
    assert program.duration_s == pytest.approx(plan.duration_s, rel=0.03)
    assert max(float(feed) for feed in re.findall(r"F([\d.]+)", "".join(program.lines[4:-3]))) <= 60 * speed_mm_s


@pytest.mark.parametrize("speed_mm_s", [30, 80, 150])
def test_a_capped_pen_keeps_the_limit_of_acceleration(speed_mm_s):
    assert watched(encode(plan_for("hypo 7/3 0.9r 60", REFERENCE, speed_mm_s)).lines).peak_load() < 1.05


@pytest.mark.parametrize("name", ["turntable-grbl", "polar-grbl"])
def test_on_a_rig_one_feed_a_line_keeps_the_pen_near_its_cap(name):
    program = encode(plan_for("hypo 5/2 0.8r 150", load_machine(name), 1))
    is_drawing = np.diff(program.times_s) > 0.1
    is_drawing[:8] = is_drawing[-8:] = False
    starts_mm, ways_mm = program.motor_path_mm[:, :-1][:, is_drawing], np.diff(program.motor_path_mm)[:, is_drawing]
    pen_mm = np.array([program.machine.pen_at(starts_mm + share * ways_mm) for share in np.linspace(0, 1, 11)])
    speeds_mm_s = 10 * np.abs(np.diff(pen_mm, axis=0)) / np.diff(program.times_s)[is_drawing]
    assert 0.85 < speeds_mm_s.min() < speeds_mm_s.max() < 1.15


def test_an_axidraw_takes_a_job_of_days_and_makes_its_moves_as_they_are_sent():
    program = encode(plan_for("hypo 301/150 0.8r 180", load_machine("axidraw"), 0.1))
    assert program.duration_s > 6 * 86_400
    *_, last = islice(program.moves(), 2000)
    assert last.end_mm == pytest.approx(program.plan.motion_at(program.least_plan_s(last.end_s)).value, abs=0.01)


def test_a_host_that_dies_leaves_grbl_seconds_of_work_and_not_minutes():
    trial = trial_on("reference", "hypo 2/1 cusp 40", machine_named("reference").with_value("pen.max_speed_mm_s", 0.1))
    trial.strike_at(0.05, "killed host")
    assert not trial.is_done_by_one_attempt(then_wait_s=30)
    assert trial.board.state == "Idle"


@pytest.mark.slow
@pytest.mark.parametrize("text", ["hypo 2/1 cusp 8", "hypo 3/1 cusp 8"])
def test_grbl_is_still_never_left_waiting(text):
    trial = trial_on("reference", text, machine_named("reference").with_value("pen.max_speed_mm_s", 0.1))
    assert timed(trial)[0][-1] == pytest.approx(trial.duration_s, abs=1)


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["pause", "interrupt", "killed host", "power cut"])
@pytest.mark.parametrize("name", ["reference", "grbl-legacy", "fluidnc", "marlin"])
def test_a_job_stops_promptly_within_a_long_line_and_goes_on_from_there(name, fault):
    trial = trial_on(name, "hypo 2/1 cusp 12", machine_named(name).with_value("pen.max_speed_mm_s", 0.2))
    assert np.diff(trial.spec.part(0).program.times_s).max() > 3
    struck_mm = []
    trial.cues.append((0.23, lambda: struck_mm.append(trial.board.carriage.ink().length_mm)))
    trial.strike_at(0.23, fault)
    if fault == "interrupt":
        assert not trial.is_done_by_one_attempt(then_wait_s=0)
        assert not trial.board.carriage.touching
        if name == "marlin":  # Grbl's simulated ink grows by whole lines
            assert trial.board.carriage.ink().length_mm - struck_mm[0] < 0.4
        assert trial.board.now_s - trial.cable.happened[0].at_s < 4
    found = finished(trial, attempts=1 + (fault in ("killed host", "power cut")))
    assert found.worst_mm < 0.05
    assert found.extra_mm < (4 if fault == "power cut" else 0.2)
