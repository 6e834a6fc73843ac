"""Whole jobs against the simulated board, with faults on the way."""

import math
import os
import signal

import numpy as np
import pytest
import serial

from tests.support import MACHINES, REFERENCE, altered, deviation_mm, figure, on_progress, program_for
from trochplot.controllers.grbl.session import GrblSession
from trochplot.core.errors import Interrupted, MachineError
from trochplot.job.connection import Connection
from trochplot.job.port import Port
from trochplot.sim.grbl.board import GrblBoard
from trochplot.sim.protocol_sim import connected_to

pytestmark = pytest.mark.sampled(2)

CURVE = "hypo 7/3 0.8r 120"


class Bench:
    def __init__(self, machine=REFERENCE, board_machine=None):
        self.machine = machine
        self.board = GrblBoard(board_machine or machine)
        self.program = program_for(CURVE, machine)
        self.curves = figure(CURVE).on(machine.sheet).curves
        self.notices, self.progress = [], []

    def prepare(self, *lines):
        for line in ("", *lines):
            self.board.write(line.encode("latin-1"))
            self.board.run(self.board.now_s + 5)
        self.board.read()

    def draw(self, fault=None, at_s=3.0):
        """fault is called once, when at_s of the program is drawn."""
        self.device, self.session = connected_to(self.board), GrblSession(self.machine)
        pending = [fault] if fault else []

        def watch(drawn_s):
            self.progress.append((self.board.now_s, drawn_s))
            if pending and drawn_s >= at_s:
                self.fault_s = self.board.now_s
                pending.pop()()

        job = Connection(Port(self.device), self.session, self.notices.append)
        self.pose = job.connect()
        on_progress(job, watch)
        job.draw(self.program)

    def fails(self, message, fault=None, kind=MachineError, **options):
        with pytest.raises(kind, match=message) as failure:
            self.draw(fault, **options)
        return str(failure.value)

    def garble(self, change):
        write = self.board.write
        self.board.write = lambda data: write(change(data))

    @property
    def deviation_mm(self):
        return deviation_mm(self.board.carriage.ink().strokes, self.curves)

    @property
    def at_rest_with_pen_up(self):
        return self.board.planner.at_rest and not self.board.carriage.touching


@pytest.mark.parametrize("name", MACHINES)
def test_a_job_ends_only_when_the_machine_has_parked(name):
    bench = Bench(MACHINES[name])
    bench.draw()
    assert bench.at_rest_with_pen_up
    assert bench.board.carriage.steps[:2] == [0, 0]
    assert bench.board.receiver.lost_bytes == 0
    assert bench.deviation_mm < 0.025
    assert not bench.notices


def test_progress_follows_the_pen_and_not_the_sending():
    bench = Bench(altered(controller__planner_blocks=200, controller__receive_buffer_bytes=4096))
    bench.draw()
    now_s, drawn_s = np.transpose(bench.progress)
    assert (np.diff(drawn_s) > 0).all()
    assert drawn_s[-1] == bench.program.duration_s
    assert np.ptp((now_s - drawn_s)[(drawn_s > 1.3) & (drawn_s < 6.3)]) < 0.02  # in the stroke


def test_a_reset_board_says_its_pose_and_a_running_one_keeps_its_position():
    bench = Bench()
    bench.draw()
    assert "at the origin" in bench.pose
    assert "down on the paper (Z0)" in bench.pose
    bench.draw()
    assert bench.pose is None
    first, second = bench.board.carriage.ink().strokes
    assert np.array_equal(first, second)


@pytest.mark.parametrize("name", ["reference", "grbl-servo"])
def test_a_reset_before_the_port_opened_is_noticed_too(name):
    bench = Bench(MACHINES[name])
    bench.prepare()
    bench.draw()
    assert "at the origin" in bench.pose


@pytest.mark.parametrize("name", ["reference", "corexy", "axes swapped, Z down"])
@pytest.mark.parametrize("at_s", [0.01, 0.6, 1.15, 3.0, 6.0])
def test_a_cancelled_job_lifts_the_pen_and_the_next_one_lands_on_it(name, at_s):
    bench = Bench(MACHINES[name])
    bench.fails("The pen is up, and the board still knows", lambda: bench.session.cancel(), Interrupted, at_s=at_s)
    assert bench.at_rest_with_pen_up
    assert bench.board.now_s - bench.fault_s < 2
    bench.draw()
    assert bench.deviation_mm < 0.025


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGTSTP])
def test_signals_stop_the_job_cleanly(number):
    bench, before = Bench(), signal.getsignal(number)
    bench.fails("The pen is up", lambda: os.kill(os.getpid(), number), Interrupted)
    assert bench.at_rest_with_pen_up
    assert signal.getsignal(number) is before


def test_a_broken_terminal_does_not_leave_the_pen_down(mocker):
    bench = Bench()
    bench.fails("gone", mocker.Mock(side_effect=BrokenPipeError("gone")), BrokenPipeError)
    assert bench.at_rest_with_pen_up


@pytest.mark.parametrize("reports", ["$10=1\n", "$10=0\n", "$13=1\n"])
def test_work_offsets_survive_a_stop(reports):
    bench = Bench()
    bench.prepare(reports, "G10L2P1X-7Y3Z2\n", "G92X0Y0Z0\n")
    bench.fails("still knows", lambda: bench.session.cancel(), Interrupted)
    assert bench.board.carriage.steps[2] == 3 * 80
    bench.draw()
    assert bench.deviation_mm < 0.025


@pytest.mark.parametrize("leftover", ["G20G91G93\n", "G10L2P2X9\n|G55\n", "G0X12", "\x91\x91\x91"])
def test_what_another_program_left_behind_does_no_harm(leftover):
    bench = Bench()
    bench.prepare(*leftover.split("|"))
    overrides = []
    bench.draw(lambda: overrides.append(bench.board.planner.feed_percent), at_s=0)
    assert bench.deviation_mm < 0.025
    assert overrides == [100]


def test_a_refused_line_stops_the_job():
    bench = Bench()
    message = bench.fails(
        r"refused the line X.*not supported \(error:20\)", lambda: bench.garble(lambda d: d.replace(b"Y", b"W"))
    )
    assert "The pen is up" in message
    assert bench.at_rest_with_pen_up


@pytest.mark.parametrize("name", ["reference", "grbl-servo"])
def test_after_an_alarm_the_pen_is_up_and_no_job_trusts_the_position(name):
    bench = Bench(MACHINES[name])
    message = bench.fails(r"limit switch was hit \(ALARM:1\)", lambda: bench.board.hit_limit_switch())
    assert "The pen is up. The board has lost its position and is left locked" in message
    assert bench.at_rest_with_pen_up
    bench.fails("lost its position")


def test_a_servo_that_a_reset_would_drop_is_left_up_and_its_board_on_hold():
    bench = Bench(altered("grbl-servo", pen__up_value=70, pen__down_value=20))
    bench.fails("left locked", lambda: bench.board.power_on())
    bench.board.run(math.inf)
    assert bench.at_rest_with_pen_up
    bench.fails("on hold and may have lost its position")


@pytest.mark.parametrize("name", ["reference", "axes swapped, Z down"])
def test_a_board_that_restarts_in_mid_job(name):
    bench = Bench(MACHINES[name])
    bench.fails(r"restarted in the middle of the job\. The pen is up.*left locked", lambda: bench.board.power_on())
    assert bench.at_rest_with_pen_up


def test_a_board_that_hears_but_is_not_heard_is_still_stopped():
    bench = Bench()
    bench.fails("silent.*may still be down", lambda: setattr(bench.board, "say", lambda *lines, **options: None))
    assert bench.board.now_s - bench.fault_s < 6
    assert bench.at_rest_with_pen_up


def test_cancelling_a_dead_board_takes_under_two_seconds():
    bench = Bench()
    bench.fails("may still be down", lambda: (bench.garble(lambda data: b""), bench.session.cancel()), Interrupted)
    assert bench.board.now_s - bench.fault_s < 2


def test_lines_that_vanish_do_not_hang_the_job():
    bench = Bench()
    swallow = [True]
    bench.fails(
        "neither moved nor took a line.*The pen is up",
        lambda: bench.garble(lambda data: b"" if b"F" in data and swallow and swallow.pop() else data),
    )
    assert bench.at_rest_with_pen_up


def test_a_job_that_ends_in_the_wrong_place_is_not_done():
    bench = Bench()
    bench.fails("0.30 mm from where it should park", lambda: bench.garble(lambda d: d.replace(b"G1X0Y0", b"G1X.3Y0")))


def test_a_pen_that_leaves_its_path_is_stopped():
    bench = Bench()
    bench.fails("left its path.*The pen is up", lambda: bench.garble(lambda data: data.replace(b"X1", b"X2")))
    assert bench.board.now_s - bench.fault_s < 3


def test_a_pulled_cable(mocker):
    bench = Bench()
    bench.fails(
        "link to sim:// was lost", lambda: mocker.patch.object(bench.device, "read", side_effect=serial.SerialException)
    )


def test_a_hold_from_the_machine_is_waited_out():
    bench = Bench()

    def hold():
        bench.board.write(b"!")
        bench.garble(lambda data: data + b"~" * (bench.board.now_s > bench.fault_s + 60))

    bench.draw(hold)
    assert bench.notices == ["The machine is on hold; press its resume button to go on."]
    assert bench.deviation_mm < 0.025


def test_but_not_for_ever():
    bench = Bench()
    bench.fails("left on hold for 600 s. The pen is up", lambda: bench.board.write(b"!"))


def test_a_much_slower_board_is_warned_of_and_waited_for():
    bench = Bench(board_machine=altered(motors__x__max_speed_mm_s=5))
    bench.draw()
    assert "$110 is 300, not 12000" in bench.notices[0]
    assert bench.deviation_mm < 0.025


def test_a_machine_with_switches_is_homed():
    bench = Bench(altered(controller__homing=True))
    bench.board.carriage.move(4000, 800, 240)
    bench.draw()
    assert (bench.pose, bench.notices) == (None, ["Homing."])
    assert deviation_mm(bench.board.carriage.ink().strokes[-1:], bench.curves) < 0.025


@pytest.mark.parametrize(
    ("name", "before", "message"),
    [
        ("reference", ["$22=1\n", "$SLP\n", "\x18"], "locked until it is homed"),
        ("reference", ["!", "G0X50\n"], "on hold"),
        ("grbl-servo", ["$32=1\n"], "laser mode"),
    ],
)
def test_a_board_that_is_not_ready_is_left_alone(name, before, message):
    bench = Bench(MACHINES[name])
    bench.prepare(*before)
    bench.fails(message)
    assert bench.board.carriage.steps == [0, 0, 0]


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        (b"", "does not answer"),
        (b"\xf8\x80x", "no Grbl reply"),
        (b"start\necho:Marlin 2.1.2\n", "sent 'echo:Marlin 2.1.2', which is no Grbl reply"),
    ],
)
def test_something_else_on_the_port(reply, message):
    session, sent = GrblSession(REFERENCE), []
    session.begin(session.connect())
    with pytest.raises(MachineError, match=message):
        sent.extend((tenth, session.step(reply * (tenth == 5), tenth / 10)) for tenth in range(70))
    assert all(data == b"" or (data == b"?" and tenth >= 25) for tenth, data in sent)


@pytest.mark.parametrize("zero", ["G10L2P1X0Y0Z0", "G10L2P1Y-100", "G10L2P1Z0"])
def test_a_homed_board_whose_work_zero_is_wrong_draws_nothing(zero):
    bench = Bench(altered(controller__homing=True))
    bench.prepare("$X\n", zero + "\n")
    bench.board.power_on()
    bench.fails("would leave the travel.*G10 L20")
    assert bench.board.carriage.overrun_mm() == 0
    assert not bench.board.carriage.ink().strokes


def test_interrupted_homing_leaves_the_pen_alone():
    bench, sent = Bench(altered(controller__homing=True)), []

    def cancel_once_homing(data):
        sent.append(data)
        if b"$H" in data:
            bench.session.cancel()
        return data

    bench.garble(cancel_once_homing)
    bench.fails("Nothing was drawn", kind=Interrupted)
    assert b"Z" not in b"".join(sent)
    assert bench.board.state == "Alarm"


def test_a_host_that_was_suspended_does_not_blame_the_board():
    bench = Bench()
    bench.draw(lambda: bench.board.run(bench.board.now_s + 30))
    assert bench.deviation_mm < 0.025
