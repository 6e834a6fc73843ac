"""Faults that people have met with other plotter programs. Each test runs on every controller."""

import random
from dataclasses import replace

import numpy as np
import pytest

from bench.harness.cable import Fault, Killed
from bench.harness.trial import Trial, machine_named
from tests.support import altered, figure, on_progress
from trochplot.controllers.registry import session_for
from trochplot.core.errors import InputError, Interrupted, MachineError
from trochplot.job import journal_store
from trochplot.job.connection import Connection
from trochplot.job.journal import Journal
from trochplot.job.port import Port
from trochplot.sim.protocol_sim import connected_to

pytestmark = pytest.mark.sampled(2)

GRBLS = "reference", "grbl-legacy", "idraw+no switches", "grblhal", "fluidnc", "fluidnc+no banner"
SERVOS = "grbl-servo", "grbl-legacy-servo", "grbl-z-servo", "marlin+servo", "axidraw", "axidraw+3", "turntable"
ALL = *GRBLS, *SERVOS, "idraw", "marlin", "marlin+no homing", "reference-native", "turntable-grbl"
RIGS = "two-arm", "two-arm-fixed", "turntable", "polar", "turntable-grbl", "polar-grbl"

every_controller = pytest.mark.parametrize("name", ALL)
NEAR_MM = 0.05
HALT_S = 0.1  # no single move of a fine curve takes as long


def trial_on(name, text="hypo 7/3 0.8r 70", machine=None, **options):
    machine = machine or machine_named(name)
    return Trial(name, figure(text, **options).on(machine.sheet), random.Random(0), machine)


def finished(trial, attempts=1):
    assert [trial.is_done_by_one_attempt() for _ in range(attempts)] == [False] * (attempts - 1) + [True], (
        trial.messages
    )
    assert (trial.cues, trial.board.carriage.touching, journal_store.unfinished()) == ([], False, [])
    return trial.inspect()


def timed(trial, also=lambda drawn_s: None):
    """The board's clock, and the program's, at each report of progress."""
    seen, connection = [], Connection(Port(connected_to(trial.board)), session_for(trial.spec.machine), print)
    program = trial.spec.part(0).program
    connection.connect()
    connection.get_ready()
    connection.approach(program)
    start_s = trial.board.now_s
    connection.session.clear_progress()
    on_progress(connection, lambda drawn_s: also(drawn_s) or seen.append((trial.board.now_s - start_s, drawn_s)))
    connection.run(program)
    return np.transpose(seen)


def watch_motors(trial):
    """Gives a list that fills with the times at which X or Y moves."""
    carriage, times_s = trial.board.carriage, []
    visit = carriage._add_vertex

    def noting(x, y):
        if [x, y] != list(carriage._motor_path[-2:]):
            times_s.append(trial.board.now_s)
        visit(x, y)

    carriage._add_vertex = noting
    return times_s


# Motion


def longest_halt_s(trial, moves_s):
    """The longest that the motors stood still in the middle half of a run. A dead stop at speed counts as endless."""
    if max(getattr(trial.board, "dead_stops_mm_s", []), default=0) >= 15:
        return np.inf
    return np.diff(moves_s[len(moves_s) // 4 : -len(moves_s) // 4]).max()


@every_controller
def test_short_segments_do_not_starve_the_board_and_the_estimate_holds(name):
    moves_s = watch_motors(trial := trial_on(name, "epi 24/1 2.5r 40"))
    took_s = timed(trial)[0][-1]
    assert took_s == pytest.approx(trial.duration_s + 0.4, rel=0.04, abs=0.6)  # the 0.4 s are for checking the board
    assert len([stroke for stroke in trial.board.carriage.ink().strokes if stroke.size > 1]) == 1
    assert longest_halt_s(trial, moves_s) < HALT_S


@every_controller
def test_a_board_that_does_starve_is_found_out(name):
    moves_s, naps_s = watch_motors(trial := trial_on(name, "epi 24/1 2.5r 40")), [2.5]

    def nap_halfway(drawn_s):
        if naps_s and drawn_s > trial.duration_s / 2:
            trial.board.run(trial.board.now_s + naps_s.pop())

    timed(trial, nap_halfway)
    assert longest_halt_s(trial, moves_s) > HALT_S


@every_controller
def test_the_estimate_allows_for_acceleration(name):
    machine = machine_named(name)
    sluggish = machine.with_value("motors.x.max_accel_mm_s2", 50.0).with_value("motors.y.max_accel_mm_s2", 50.0)
    usual, trial = trial_on(name), trial_on(name, machine=sluggish)
    assert trial.duration_s > 1.25 * usual.duration_s
    assert timed(trial)[0][-1] == pytest.approx(trial.duration_s + 0.4, rel=0.04, abs=0.6)


@pytest.mark.parametrize("name", SERVOS)
def test_the_carriage_waits_for_a_slow_servo(name):
    trial = trial_on(name, machine=machine_named(name).with_value("pen.travel_s", 1.2), caption="A7")
    assert finished(trial).worst_mm < NEAR_MM + 0.03 * ("marlin" in name)  # which saves up moves of under 6 steps


# Jobs


@every_controller
def test_progress_is_never_ahead_of_the_pen_nor_far_behind(name):
    now_s, drawn_s = timed(trial := trial_on(name))
    assert (np.diff(drawn_s) > 0).all()
    assert (drawn_s <= now_s + trial.spec.machine.pen.travel_s).all()  # the first lift is spared if the pen is up
    assert np.median(now_s - drawn_s) < 1.5
    assert now_s.size > 15


@every_controller
@pytest.mark.parametrize("pen_speed_mm_s", [None, 8])
def test_a_stop_takes_under_a_second_inside_a_stroke_and_lifts_the_pen(name, pen_speed_mm_s):
    trial, asked_s = trial_on(name, "hypo 5/1 0.25r 100"), []
    trial.spec, moves_s = replace(trial.spec, pen_speed_mm_s=pen_speed_mm_s), watch_motors(trial)
    trial.cues.append((0.5, lambda: asked_s.append((trial.board.now_s, trial.board.carriage.touching))))
    trial.strike_at(0.5, "interrupt")
    with pytest.raises(Interrupted, match="The pen is up, and the board still knows its position"):
        trial.attempt()
    trial.board.run(trial.board.now_s + 5)
    ((at_s, was_drawing),) = asked_s
    assert was_drawing
    assert moves_s[-1] - at_s < 1
    assert not trial.board.carriage.touching


@every_controller
def test_pauses_leave_the_ink_of_an_unbroken_run(name):
    unbroken, trial = finished(trial_on(name, "hypo 7/3 1r 90")), trial_on(name, "hypo 7/3 1r 90")
    for share in 0.05, 0.3, 0.45, 0.6, 0.97:
        trial.strike_at(share, "pause")
    found = finished(trial)
    assert found.worst_mm < max(unbroken.worst_mm + 0.02, NEAR_MM)
    assert found.extra_mm - unbroken.extra_mm == pytest.approx(0, abs=5 * 0.3)
    assert len(trial.board.carriage.ink().strokes) >= 4


@every_controller
def test_modes_are_set_again_after_a_stop(name):
    trial = trial_on(name)
    trial.strike_at(0.5, "interrupt")
    assert not trial.is_done_by_one_attempt()
    leftovers = {"grbl": b"G20G91G93\n", "marlin": b"G91\nM220 S10\nM204 T5\n", "ebb": b"SC,5,27000\rCU,10,1\r"}
    trial.board.write(leftovers.get(trial.spec.machine.controller.firmware, b"noise"))
    trial.cable.leave_alone(1)
    start_s = trial.board.now_s
    assert finished(trial).worst_mm < NEAR_MM
    assert trial.board.now_s - start_s < trial.duration_s + 5


@every_controller
def test_a_journal_is_kept_unasked_and_a_killed_job_goes_on_where_the_ink_ends(name):
    unbroken, trial = finished(trial_on(name)), trial_on(name)
    trial.strike_at(0.4, "killed host")
    assert not trial.is_done_by_one_attempt(then_wait_s=0.1)  # the board may still be moving
    (journal,) = journal_store.unfinished()
    assert 15 < journal.progress.percent < 50
    found = finished(trial)
    assert (found.worst_mm < NEAR_MM, trial.placings) == (True, 0)
    assert found.extra_mm - unbroken.extra_mm < 0.3


@every_controller
@pytest.mark.parametrize("fault", ["disconnect", "power cut", "reset"])
def test_lines_that_were_acknowledged_but_never_drawn_are_drawn_again(name, fault):
    trial = trial_on(name, "hypo 7/3 0.8r 120")
    trial.strike_at(0.5, fault)
    found = finished(trial, attempts=2)
    assert max(found.missing_mm, found.stray_mm) < NEAR_MM
    assert found.extra_mm < 100


@every_controller
def test_a_board_that_resets_on_opening_is_not_trusted(name):
    trial = trial_on(name)
    trial.strike_at(0.5, "interrupt")
    assert not trial.is_done_by_one_attempt()
    trial.board.power_on()
    found = finished(trial)
    assert max(found.missing_mm, found.stray_mm) < NEAR_MM
    machine = trial.spec.machine
    assert (trial.placings, trial.messages.count("Homing.")) == (not machine.homes_fully, 2 * machine.controller.homing)


@every_controller
def test_a_reset_during_a_pause_is_noticed_and_lifts_the_pen_no_further(name):
    trial, heights = trial_on(name), []
    go_on = trial.wait_to_go_on

    def reset_meanwhile():
        heights.append(trial.board.carriage.steps[2])
        trial.board.power_on()
        go_on()

    trial.wait_to_go_on = reset_meanwhile
    trial.strike_at(0.5, "pause")
    assert not trial.is_done_by_one_attempt()
    assert journal_store.unfinished()[0].progress.lost
    assert [trial.board.carriage.steps[2]] == heights or name == "grbl-z-servo"  # whose Z drives no motor
    found = finished(trial)
    assert max(found.missing_mm, found.stray_mm) < NEAR_MM


@every_controller
def test_an_old_job_does_not_carry_on_after_reconnecting(name):
    trial = trial_on(name)
    if trial.spec.machine.controller.firmware == "grbl":  # so that its queue is still full
        trial.cues.append((0.5, lambda: trial.board.write(b"!")))
    trial.strike_at(0.5, "killed host")
    with pytest.raises(Killed):
        trial.attempt()
    trial.cable.leave_alone(6)
    moves_s = watch_motors(trial)
    Connection(Port(trial.cable), session_for(trial.spec.machine), print).connect(take_over=True)
    trial.board.run(trial.board.now_s + 10)
    assert moves_s == []


@pytest.mark.parametrize("name", [one for one in (*GRBLS, *SERVOS[:3]) if "idraw" not in one])  # which never locks
def test_a_board_that_boots_locked_is_homed_and_never_just_unlocked(name):
    homing = machine_named(name).with_value("controller.homing", True)
    trial = trial_on(name, machine=homing)
    trial.board.carriage.put(3000, 2000 * (-1 if name == "grbl-servo" else 1), trial.board.carriage.steps[2])
    connection = Connection(Port(trial.cable), session_for(machine_named(name)), print)
    trial.board.run(1)
    connection.connect()
    with pytest.raises(MachineError, match="locked until it is homed"):
        connection.get_ready()
    assert trial.board.state.startswith("Alarm")
    found = finished(trial)
    assert "Homing." in trial.messages
    assert max(found.missing_mm, found.stray_mm) < NEAR_MM


@pytest.mark.parametrize("name", ["marlin", "marlin+servo", "polar+switches"])
def test_other_boards_home_first_too(name):
    trial = trial_on(name)
    trial.board.carriage.put(3000, 2000, trial.board.carriage.steps[2])
    found = finished(trial)
    assert (trial.messages, max(found.missing_mm, found.stray_mm) < NEAR_MM + 0.03) == (["Homing."], True)


@every_controller
@pytest.mark.parametrize(("is_cancelled", "most_s"), [(False, 12), (True, 2)])
def test_a_board_that_goes_dead_does_not_hang_the_job(name, is_cancelled, most_s):
    trial, died_s = trial_on(name), []

    def die():
        died_s.append(trial.board.now_s)
        trial.board.write = lambda data: None
        trial.board.read = lambda: trial.board.output.clear()

    trial.cues.append((0.5, die))
    if is_cancelled:
        trial.strike_at(0.5, "interrupt")
    with pytest.raises((MachineError, Interrupted), match="check"):
        trial.attempt()
    assert trial.board.now_s - died_s[0] < most_s


@pytest.mark.parametrize("name", ["axidraw", "axidraw+3"])
def test_unpowered_motors_are_noticed_before_and_during_a_job(name):
    trial = trial_on(name)
    trial.board.motor_power = False
    assert not trial.is_done_by_one_attempt()
    trial.strike_at(0.5, "alarm")
    found = finished(trial, attempts=2)
    assert ["no power" in trial.messages[0], "lost their power" in trial.messages[1]] == [True, True]
    assert (found.worst_mm < NEAR_MM, trial.placings) == (True, 1)


def test_a_loss_of_power_is_marked_on_the_board_although_the_host_dies_as_it_learns_of_it(mocker):
    trial, save = trial_on("axidraw"), Journal.save

    def dying(journal, urgent=False, **changes):
        if not trial.board.motor_power and changes.get("lost"):
            trial.cable.write = mocker.Mock(side_effect=Killed)
            raise Killed
        save(journal, urgent, **changes)

    mocker.patch.object(Journal, "save", dying)
    trial.strike_at(0.5, "alarm")
    assert not trial.is_done_by_one_attempt()
    del trial.cable.write
    trial.cable.leave_alone(1)
    assert not trial.board.carriage.touching
    assert (finished(trial).worst_mm < NEAR_MM, trial.placings) == (True, 1)


# Rotary machines


@pytest.mark.parametrize("name", RIGS)
def test_a_rig_goes_on_through_the_centre_with_no_stray_circle_and_parks_within_half_a_turn(name):
    trial = trial_on(name, "epi 7/2 centre 120")
    for share, fault in (0.2, "pause"), (0.4, "interrupt"), (0.6, "killed host"), (0.999, "interrupt"):
        trial.strike_at(share, fault)
    assert [trial.is_done_by_one_attempt() for _ in range(2)] == [False, False]
    trial.cues.clear()
    machine, carriage = trial.spec.machine, trial.board.carriage
    assert finished(trial).worst_mm < 0.06
    motor_path_mm = np.reshape(carriage._motor_path, (-1, 2)).T / machine.motors.steps_per_mm
    parking_mm = motor_path_mm[:, -1:] - motor_path_mm[:, carriage._strokes[-1][1], None]
    assert not machine.rig.whole_turns(0.99 * parking_mm).any()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["turntable", "turntable-grbl"])
def test_endless_axes_are_rebased_after_a_resumed_job(name):
    trial = trial_on(name, "epi 2/31 0.5r 100")
    trial.strike_at(0.7, "killed host")
    assert finished(trial, attempts=2).worst_mm < 0.06
    assert np.abs(trial.board.carriage.steps[:2]).max() > 100_000
    connection = Connection(Port(trial.cable), session_for(trial.spec.machine), print)
    connection.connect()
    connection.go_to(np.zeros((2, 1)))
    assert np.abs(connection.session.position_mm).max() < 0.02


@pytest.mark.parametrize("name", ["marlin", "axidraw"])
def test_boards_that_cannot_rebase_are_given_no_rig(name):
    with pytest.raises((ValueError, InputError), match="cannot turn"):
        altered(name, rig=machine_named("polar").rig, paper=machine_named("polar").paper)


@pytest.mark.parametrize(("name", "after_s"), [("reference", 0.52), ("grbl-servo", 0.52), ("fluidnc+no banner", 0.75)])
def test_a_restart_while_a_pause_lifts_the_pen_is_noticed(name, after_s):
    def pause_and_restart():
        trial.cable.add(Fault(trial.board.now_s, "pause"))
        trial.cable.add(Fault(trial.board.now_s + after_s, "reset"))

    trial = trial_on(name)
    trial.cues.append((0.5, pause_and_restart))
    assert finished(trial, attempts=2).worst_mm < NEAR_MM
