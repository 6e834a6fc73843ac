"""Whole jobs on simulated rigs, and on the simulated board with our own firmware."""

import numpy as np
import pytest

from tests.firmware.rigging import NATIVE, Drawn
from tests.support import REFERENCE, altered, deviation_mm
from trochplot.controllers.native import frames
from trochplot.core.errors import Interrupted, MachineError
from trochplot.machine.catalogue import load_machine
from trochplot.sim.grbl.board import GrblBoard
from trochplot.sim.native.board import NativeBoard
from trochplot.sim.protocol_sim import board_for

pytestmark = pytest.mark.sampled(1)

RIGS = "two-arm", "two-arm-fixed", "turntable", "polar", "turntable-grbl", "polar-grbl"


def job_on(machine=NATIVE, text="hypo 7/3 0.8r 120", **options):
    job = Drawn(None, text, machine, **options)
    job.board = board_for(job.machine)
    return job


def deviation_of(job):
    return deviation_mm(job.board.carriage.ink().strokes, job.curves)


@pytest.mark.parametrize("name", ["reference-native", *RIGS])
def test_a_stopped_job_lifts_the_pen_and_the_next_lands_on_it_without_unwinding(name):
    job = job_on(load_machine(name))
    carriage = job.board.carriage
    with pytest.raises(Interrupted, match="The pen is up, and the board still knows its position"):
        job.draw((0.8 * job.program.duration_s, job.cancel))
    assert not carriage.touching
    start_s, parked_mm = job.board.now_s, job.machine.pen_at(np.zeros((2, 1)))[0]
    assert job.draw().pose is None
    assert job.board.now_s - start_s < job.program.duration_s + (5.5 if "grbl" in name else 2)  # Grbl: no banner
    assert deviation_of(job) < (0.02 if name == "reference-native" else 0.05)
    assert (carriage.position_mm, carriage.touching) == (pytest.approx(parked_mm), False)


@pytest.mark.parametrize("name", ["turntable", "turntable-grbl"])
def test_turns_that_are_no_whole_number_of_steps_leave_no_drift(name):
    job = job_on(altered(name, rig__carrier_reduction="37/21", rig__arm_reduction="11/7"), "epi 2/1 1r 100")
    for _ in range(12):
        job.draw()
    turns = np.array(job.board.carriage.steps[:2]) / (3200 * np.array([37 / 21, 11 / 7]))
    assert np.abs(turns).min() > 11
    assert np.abs(turns - turns.round()).max() < 0.7 / 5000


def test_a_thousand_turns_end_on_the_step():
    program = job_on(load_machine("two-arm"), "epi 1/1000 0.5r 100").program.segments
    assert (program.net_steps % [12_800, 9_600, 1]).tolist() == [0, 0, 0]
    assert abs(program.net_steps[0]) == pytest.approx(1000 * 12_800, abs=12_800)


def test_grbl_is_not_wound_past_what_it_can_count():
    job = job_on(load_machine("turntable-grbl"))
    job.draw()
    job.board.planner.set_position((-(2**23) / 80 + 57.6, 0, 0))
    job.board.write(b"\x18")
    with pytest.raises(MachineError, match=r"more turns than Grbl holds exactly; turn the rig to its zero marks"):
        job.draw()


def test_progress_follows_the_pen():
    job, seen = job_on(), []
    job.draw(*((at_s, lambda: seen.append(job.board.now_s - job.session.drawn_s)) for at_s in range(1, 6)))
    assert np.ptp(seen) < 0.02
    assert "at the origin" in job.pose


@pytest.mark.parametrize("name", ["reference-native", "polar"])
def test_a_host_that_stalls_costs_only_time(name):
    job = job_on(load_machine(name))
    job.draw((2, job.freeze_host), (4, lambda: job.freeze_host(60)))
    assert len(job.board.carriage.ink().strokes) == 3
    assert deviation_of(job) < 0.04
    assert (
        job.notices
        == ["The board ran short of moves, so it stopped and lifted the pen. It goes on from the same point."] * 2
    )


@pytest.mark.parametrize("way", ["write", "read"])
def test_a_cut_wire_ends_the_job_with_the_pen_up(way):
    job = job_on()

    def cut():
        job.cut_s = job.board.now_s
        wire = job.board._to_board if way == "write" else job.board._to_host
        wire.send = lambda data, now_s: None

    with pytest.raises(MachineError, match="lifts the pen by itself"):
        job.draw((2, cut))
    assert job.board.now_s - job.cut_s < 12
    assert not job.board.carriage.touching


@pytest.mark.parametrize("name", ["reference-native", "polar"])
def test_a_restart_is_noticed_and_the_position_is_not_trusted_again(name):
    job = job_on(load_machine(name))
    with pytest.raises(MachineError, match=r"restarted in the middle of the job\. The pen is up"):
        job.draw((2, job.board.power_on))
    assert not job.board.carriage.touching
    with pytest.raises(MachineError, match="lost its position"):
        job.draw()


@pytest.mark.parametrize("at_s", [0.4, 2], ids=["pen up", "pen down"])
def test_after_a_restart_a_z_pen_ends_at_its_up_height(at_s):
    job = job_on(altered("reference-native", controller__homing=True))
    with pytest.raises(MachineError, match="check the pen's height"):
        job.draw((at_s, job.board.power_on))
    assert job.board.carriage.steps[2] == 240
    assert job.draw().pose == "The board will home X and Y but not Z, so it takes the pen to be raised (Z3)."
    assert deviation_mm(job.board.carriage.ink().strokes[-1:], job.curves) < 0.03


def test_a_hold_in_a_long_first_lift_keeps_the_z_motors_limit():
    job = job_on(altered("reference-native", pen__up_mm=-20, pen__down_mm=-23, pen__motor__max_speed_mm_s=20))
    move, moves = job.board.carriage.move, []

    def watched(dx, dy, dz):
        move(dx, dy, dz)
        moves.append(dz)
        if len(moves) == 30:
            job.cancel()

    job.board.carriage.move = watched
    with pytest.raises(Interrupted, match="The pen is up"):
        job.draw()
    assert job.board.carriage.steps[2] == -1600
    assert np.abs(np.convolve(moves, np.ones(20))).max() <= 20 * 80 * 20 * 0.002048 + 1


def test_a_slow_z_is_waited_for():
    job = job_on(altered("reference-native", pen__motor__max_speed_mm_s=0.5))
    assert deviation_of(job.draw((9, job.freeze_host))) < 0.02


@pytest.mark.slow
def test_a_hold_that_nobody_ends_is_bounded():
    job = job_on()
    with pytest.raises(MachineError, match=r"left on hold for 600 s\. The pen is up"):
        job.draw((2, lambda: setattr(job.board, "buttons", 16)))
    assert job.notices == ["The machine is on hold; press its resume button to go on."]


@pytest.mark.parametrize(
    ("machine", "start_steps"),
    [
        (altered("reference-native", controller__homing=True), (4000, 900)),
        (altered("reference-native", controller__homing=True, controller__switches_at=(220, 0)), (4000, -50)),
        (
            altered(
                "reference-native", controller__homing=True, rig={"kinematics": "corexy", "work_area_mm": (220, 220)}
            ),
            (900, 300),
        ),
        (
            altered("two-arm", controller__homing=True, controller__switches_at=(-20, 45), rig__coupling=1),
            (5000, -7000),
        ),
        (altered("polar", controller__homing=True, controller__switches_at=(0, 145), rig__coupling_mm=8), (-30, 500)),
    ],
    ids=["near end", "far end", "corexy", "arms", "polar"],
)
def test_homing_finds_the_origin_from_anywhere(machine, start_steps):
    job = job_on(machine)
    job.board.carriage.steps[:2] = start_steps
    job.board.carriage.move(0, 0, 0)
    assert bool(job.draw().pose) == (machine.pen.lift == "z")
    assert (job.draw().pose, job.notices) == (None, ["Homing."])
    assert deviation_mm(job.board.carriage.ink().strokes[-2:], job.curves) < 0.08


@pytest.mark.parametrize(("switches", "message"), [(0, "X switch never closed"), (1, "X switch stays closed")])
def test_a_broken_switch_ends_the_homing(switches, message):
    job = job_on(altered("reference-native", controller__homing=True))
    job.board._switches = lambda: switches
    with pytest.raises(MachineError, match=rf"{message}.*The pen is up\. The board does not know its position"):
        job.draw()


def test_other_firmware_is_named_and_is_sent_nothing(mocker):
    job = Drawn(GrblBoard(REFERENCE))
    write = mocker.spy(job.board, "write")
    with pytest.raises(MachineError, match=r"runs Grbl.*trochplot firmware flash"):
        job.draw()
    assert not write.called
    mocker.patch.object(frames, "VERSION", 2)
    with pytest.raises(MachineError, match=r"speaks protocol 1.*trochplot firmware flash"):
        Drawn(NativeBoard(NATIVE)).draw()


def test_a_grbl_profile_on_our_firmware_says_so():
    with pytest.raises(MachineError, match="runs trochplot's own firmware"):
        Drawn(NativeBoard(NATIVE), machine=REFERENCE).draw()
