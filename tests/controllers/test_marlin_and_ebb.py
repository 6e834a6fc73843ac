"""The encoders and links of Marlin and the EiBotBoard, by the rules of their firmware."""

import random
import re
from functools import reduce
from operator import xor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bench.harness.cable import Fault
from tests.job.test_field_faults import finished, trial_on
from tests.support import altered, figure, plan_for, run
from trochplot.controllers.marlin import replies
from trochplot.controllers.marlin.gcode import pieces
from trochplot.controllers.marlin.link import framed
from trochplot.controllers.registry import as_gcode, encode
from trochplot.core.ink import Pen
from trochplot.machine.catalogue import load_machine
from trochplot.motion.plan import make_plan

FAST_AXIDRAW = altered("axidraw", pen__max_speed_mm_s=None)
PROGRAMS = [encode(plan_for(text, FAST_AXIDRAW)) for text in ("hypo 7/3 1r 150", "epi 7/2 3r 150", "epi 1/1 0r 40")]


def numbers_in(lines):
    return np.array([line.split(",")[1:] for line in lines if line.startswith("SM")], dtype=int).reshape(-1, 3)


def test_a_line_is_framed_as_marlins_manual_shows():
    assert framed(3, "T0") == b"N3 T0*57\n"
    assert int(framed(60_000_000, "G1 X1").split(b"*")[1]) == reduce(xor, b"N60000000 G1 X1")


@pytest.mark.parametrize("pen_speed_mm_s", [None, 4])
def test_marlin_gets_no_move_that_it_would_save_up_or_that_would_delay_a_stop(pen_speed_mm_s):
    program = encode(plan_for("hypo 7/3 1r 60", load_machine("marlin"), pen_speed_mm_s, caption="A7"))
    here, start_s, steps, durations_s = {"X": 0.0, "Y": 0.0}, 0.0, [], []
    for line, end_s in (piece for n in range(len(program.lines)) for piece in pieces(program, n)):
        target = here | {axis: float(mm) for axis, mm in re.findall(r"([XY])(-?[\d.]+)", line)}
        if target != here:
            steps.append(80 * max(abs(target[axis] - here[axis]) for axis in "XY"))
            durations_s.append(end_s - start_s)
        here, start_s = target, end_s
        assert len(framed(99_999_999, line)) < 95
    assert round(min(steps)) >= 6
    assert max(durations_s) < 0.2


def test_a_file_for_marlin_lifts_and_homes_before_it_moves():
    lines = run("gcode hypo 5/2 --size 50 --machine marlin").stdout.splitlines()
    assert lines[:6] == ["G21", "G91", "G1 Z2 F300", "G28", "G21", "G90"]


@pytest.mark.parametrize(
    ("machine", "name", "line"),
    [
        ("marlin", "red", "M0 Pen 2: red"),
        ("marlin", "Grün; (fine)*\nG28", "M0 Pen 2: Grun fine G28"),
        ("marlin", "S5 deep 2, tips -.3", "M0 Pen 2: S_5 deep_2 tips_3"),  # each would be a time limit for the wait
        ("marlin", "青", "M0 Pen 2"),
        ("marlin", "x" * 200, "M0 Pen 2: " + "x" * 40),
        ("reference", "red", "M0"),  # Grbl would refuse any text
    ],
)
def test_a_file_names_the_next_pen_where_the_firmware_can_show_it(machine, name, line):
    machine, pens = load_machine(machine), [Pen(), Pen(name)]
    plan = make_plan(figure("hypo 3/1 0.5r 20", caption="1").on(machine.sheet, *pens), machine)
    assert [one for one in as_gcode(plan).lines if one.startswith("M0")] == [line]


def test_marlins_reports_are_read_in_both_of_their_forms():
    assert replies.position_in(["X:0.00 Y:127.00 Z:-1.50 E:0.00 Count X: 0 Y:10160 Z:-600"]) == (0, 127, -1.5)
    old = "echo:Soft endstops: On  Min:  X0.00 Y0.00 Z0.00   Max:  X220.00 Y210.00 Z250.00"
    assert replies.limits_in([old]) == ((0, 0, 0), (220, 210, 250))
    assert replies.limits_in([old.replace("On", "Off")]) is None


@pytest.mark.parametrize(
    "build", [{"advanced_ok": True}, {"says_wait": True}, {"has_m503": False}, {"ignores_repeats": False}]
)
def test_every_build_of_marlin_gets_garbled_lines_again(build):
    trial = trial_on("marlin")
    vars(trial.board).update(build)
    for n in range(40):
        trial.cable.add(Fault(n / 2, random.Random(n).choice(["corrupted byte", "dropped byte", "lost reply"])))
    assert finished(trial).worst_mm < 0.05
    assert trial.cable.heard.count(b"checksum") > 2


def test_a_printer_with_no_servo_is_found_out_before_it_draws():
    trial = trial_on("marlin+servo")
    trial.board = trial.cable.board = trial_on("marlin").board
    assert not trial.is_done_by_one_attempt()
    assert re.search("Unknown command.*M280", trial.messages[-1])
    assert trial.board.carriage.steps[:2] == [0, 0]


@pytest.mark.parametrize("program", PROGRAMS)
def test_timed_moves_keep_to_the_step_rate_and_lose_no_step(program):
    moves = numbers_in(move.line for move in program.moves())
    assert (np.abs(moves[:, 1:]) <= 25 * moves[:, :1]).all()
    assert not moves[:, 1:].sum(axis=0).any()


@given(st.sampled_from(PROGRAMS), st.floats(0, 0.999))
def test_braking_stays_on_the_path_and_within_the_limits(program, share):
    moves = list(program.moves())
    moves = moves[: int(share * len(moves)) + 1]
    braking = list(program.braking(moves[-1]))
    played = [*moves[-20:], *braking]
    times_s, motor_path_mm = (
        np.cumsum([move.duration_s for move in played]),
        np.hstack([move.end_mm for move in played]),
    )
    at_s = np.arange(times_s[0] + 0.03, times_s[-1] + 0.03, 0.001)
    for row_mm in motor_path_mm:  # over 30 ms, where rounding is worth 2 steps and the moves' steady speeds a sixteenth
        early, middle, late = (np.interp(at_s + lag_s, times_s, row_mm) for lag_s in (-0.03, 0, 0.03))
        assert np.abs(early - 2 * middle + late).max(initial=0) <= 2500 * 0.03**2 * 17 / 16 + 2 / 80
    assert sum(move.duration_s for move in braking) < 0.4
    if braking:
        end_mm = moves[-1].end_mm[:, 0] + numbers_in(move.line for move in braking)[:, 1:].sum(axis=0) / 80
        planned_mm = program.plan.motion_at(program.least_plan_s(braking[-1].end_s)).value[:, 0]
        assert end_mm == pytest.approx(planned_mm, abs=0.01)


@pytest.mark.parametrize("name", ["axidraw", "axidraw+3"])
@pytest.mark.parametrize(("fault", "placings"), [("pause", 0), ("killed host", 1)])
def test_at_speed_a_pause_brakes_and_a_dead_stop_loses_the_position(name, fault, placings):
    trial = trial_on(name, "hypo 5/1 0.25r 150", FAST_AXIDRAW.with_value("controller.generation", 2 + ("3" in name)))
    trial.strike_at(0.5, fault)
    found = finished(trial, attempts=1 + placings)
    assert (trial.placings, max(trial.board.dead_stops_mm_s) > 80) == (placings, bool(placings))
    assert max(found.missing_mm, found.stray_mm) < 0.05


def test_the_button_stops_an_axidraw_which_is_left_fit_for_other_programs():
    trial = trial_on("axidraw+3")
    trial.cues.append((0.5, trial.board.press_button))
    assert not trial.is_done_by_one_attempt()
    assert trial.messages[0] == "The pause button was pressed."
    trial.board.write(b"QU,3\r")
    trial.board.run(trial.board.now_s + 1)
    assert trial.board.read() == b"QU,1\r\nOK\r\n"
