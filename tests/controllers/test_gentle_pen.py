"""Pen moves and travel keep to the profile's speeds on a faster board, and a drop can be slower still."""

import re

import numpy as np
import pytest

from tests.firmware.rigging import Drawn
from tests.support import altered, deviation_mm, plan_for, with_motors
from trochplot.controllers.registry import as_gcode, session_for
from trochplot.core.errors import Interrupted
from trochplot.job.connection import Connection
from trochplot.job.manual_control import ManualControl
from trochplot.job.port import Port
from trochplot.machine.catalogue import load_machine
from trochplot.machine.pen import ZLift
from trochplot.sim.grbl.board import GrblBoard
from trochplot.sim.protocol_sim import board_for, connected_to
from trochplot.sim.replay import replay

pytestmark = pytest.mark.sampled(4)

Z_PENS = "reference", "grbl-legacy", "grblhal", "fluidnc", "idraw", "marlin", "reference-native"
SERVOS = {
    **{name: load_machine(name) for name in ("grbl-servo", "grbl-legacy-servo", "axidraw", "axidraw-brushless")},
    "nextdraw": load_machine("nextdraw-8511"),
    "marlin": altered("marlin", pen={"lift": "servo", "up_value": 90, "down_value": 30, "travel_s": 0.1}),
    "ours": altered("reference-native", pen={"lift": "servo", "up_value": 1600, "down_value": 1120, "travel_s": 0.1}),
}


def by_hand_on(board, machine):
    connection = Connection(Port(connected_to(board)), session_for(machine), print)
    connection.connect()
    connection.get_ready()
    return ManualControl(connection)


def seconds_to_move_pen(board, machine, down):
    with by_hand_on(board, machine) as manual:
        manual.move_pen(machine.pen.value(not down))
        start_s = board.now_s
        manual.move_pen(machine.pen.value(down))
    assert board.carriage.touching == down
    return board.now_s - start_s


def job_on(machine, board_machine=None):
    job = Drawn(None, "hypo 3/1 0.5r 20", machine)
    job.board = board_for(board_machine or machine)
    return job


def note_servo(board, mocker):
    """A list that gets the time and the value of each command to the servo."""
    told, command = [], board.carriage.command_servo
    mocker.patch.object(
        board.carriage, "command_servo", lambda value, at_s: told.append((at_s, value)) or command(value, at_s)
    )
    return told


@pytest.mark.parametrize("name", Z_PENS)
@pytest.mark.parametrize(
    ("key", "slows_lift"), [("pen.motor.max_speed_mm_s", True), ("pen.lowering_speed_mm_s", False)]
)
def test_a_single_move_of_z_keeps_to_the_profile(name, key, slows_lift):
    fast = load_machine(name)
    slow, slow_s = fast.with_value(key, 0.25), abs(fast.pen.up_mm - fast.pen.down_mm) / 0.25
    drop_s, lift_s = (seconds_to_move_pen(board_for(fast), slow, down) for down in (True, False))
    assert slow_s <= drop_s < slow_s + 1
    assert (lift_s > slow_s) if slows_lift else (lift_s < 2)


@pytest.mark.parametrize("name", [*Z_PENS, *(f"servo {name}" for name in SERVOS)])
def test_a_gentle_drop_costs_the_time_that_the_estimate_says(name):
    machine = SERVOS[name[6:]] if name.startswith("servo") else load_machine(name)
    if isinstance(pen := machine.pen, ZLift):
        gentle = machine.with_value("pen.lowering_speed_mm_s", abs(pen.up_mm - pen.down_mm) / 3)
    else:
        gentle = machine.with_value("pen.lowering_s", 3.0)
    brisk, slow = (job_on(one, machine).draw() for one in (machine, gentle))
    estimated_s = slow.program.duration_s - brisk.program.duration_s
    assert 2.5 < estimated_s < 3.1
    assert slow.board.now_s - brisk.board.now_s == pytest.approx(estimated_s, abs=0.15)
    assert deviation_mm(slow.board.carriage.ink().strokes[-1:], slow.curves) < 0.03


@pytest.mark.parametrize("is_job", [True, False], ids=["job", "pen down"])
@pytest.mark.parametrize("name", SERVOS)
def test_a_servo_is_swept_down_and_lifted_at_once(name, is_job, mocker):
    machine = SERVOS[name].with_value("pen.lowering_s", 1.08)
    job, pen = job_on(machine), machine.pen
    told = note_servo(job.board, mocker)
    if is_job:
        job.draw()
    else:
        with by_hand_on(job.board, machine) as manual:
            for down in False, True, False:
                manual.move_pen(pen.value(down))
    times_s, values = np.array(told).T
    depths = (values - pen.up_value) / (pen.down_value - pen.up_value)
    bottom = np.flatnonzero(depths > 0.99)
    top = np.flatnonzero(depths[: bottom[0]] < 0.01)[-1]
    assert 1 < times_s[bottom[0]] - times_s[top + 1] < 1.25
    assert np.diff(depths[top : bottom[0] + 1]).max() < 0.21
    assert depths[bottom[-1] + 1 : bottom[-1] + 3].min() < 0.01


def test_a_file_keeps_z_and_travel_slow_on_a_fast_board():
    slow = with_motors(80, 20, 1000, pen__motor__max_speed_mm_s=5)
    program = as_gcode(plan_for("hypo 3/1 0.5r 20", slow))
    took_s = replay(program.lines, GrblBoard(altered())).duration_s
    assert took_s == pytest.approx(program.duration_s, rel=0.02)
    assert took_s > (2 * 115 + 40) / 20 + 3 * 3 / 5


def test_marlin_is_sent_no_g0_which_a_build_may_give_a_feed_of_its_own():
    lines = as_gcode(plan_for("hypo 3/1 0.5r 20", load_machine("marlin"))).lines
    assert {line.split()[0] for line in lines if re.search(r" [XYZ]-?\d", line)} == {"G1"}


@pytest.mark.parametrize("name", ["reference", "marlin", "reference-native"])
def test_an_interrupt_does_not_wait_for_a_slow_drop(name):
    job = job_on(load_machine(name).with_value("pen.lowering_speed_mm_s", 0.1))
    run = job.board.run

    def run_and_interrupt(*args, **options):
        run(*args, **options)
        if job.board.now_s > 10 and not struck_s:
            struck_s.append(job.board.now_s)
            job.cancel()

    struck_s, job.board.run = [], run_and_interrupt
    with pytest.raises(Interrupted, match="The pen is up"):
        job.draw()
    assert job.board.now_s - struck_s[0] < 3
    assert not job.board.carriage.touching


def test_our_firmware_lowers_the_pen_gently_after_a_hold_too():
    job, heights = job_on(altered("reference-native", pen__lowering_speed_mm_s=3)), []
    move = job.board.carriage.move

    def noted(*steps):
        move(*steps)
        heights.append((job.board.now_s, job.board.carriage.steps[2] / 80))

    job.board.carriage.move = noted
    job.draw((job.plan.edges_s[3] + 0.1, job.freeze_host))
    times_s, heights_mm = np.array(heights).T
    heights_mm = np.interp(np.arange(0, times_s[-1], 0.1), times_s, heights_mm)
    assert np.count_nonzero(np.diff((heights_mm > 1.5).astype(int)) < 0) == 2
    assert -np.diff(heights_mm).min() / 0.1 < 3.2


@pytest.mark.parametrize(
    ("name", "changes", "words"),
    [
        ("grbl-z-servo", {"pen__lowering_s": 0.5}, "only up and down"),
        ("grbl-servo", {"pen__servo": "brushless", "pen__up_value": 810, "pen__down_value": 630}, "EiBotBoard"),
        ("axidraw", {"pen__servo": "brushless"}, "between 450 and 1050"),
    ],
)
def test_a_lift_that_the_firmware_cannot_drive_is_refused(name, changes, words):
    with pytest.raises(ValueError, match=words):
        altered(name, **changes)
