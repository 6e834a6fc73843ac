import re

import numpy as np
import pytest
from hypothesis import given, settings

from tests.support import (
    MACHINES,
    REFERENCE,
    SIX,
    altered,
    deviation_mm,
    figure,
    figures,
    machines,
    plan_for,
    program_for,
    with_motors,
)
from trochplot.controllers.grbl.gcode import encode
from trochplot.motion.plan import make_plan
from trochplot.sim.grbl.board import GrblBoard
from trochplot.sim.replay import replay


class Watched(GrblBoard):
    """Notes where the motors are every millisecond."""

    def __init__(self, machine):
        self.track = []
        super().__init__(machine)

    def _handle_event(self):
        while len(self.track) / 1000 < self.now_s:
            self.track.append(self.planner.position_mm(len(self.track) / 1000)[:2])
        super()._handle_event()

    def peak_accel_mm_s2(self):
        x = np.array([np.convolve(axis, np.ones(5) / 5, "valid") for axis in np.transpose(self.track)])
        return np.abs(x[:, 50:] - 2 * x[:, 25:-25] + x[:, :-50]).max() / 0.025**2


@given(figures, machines)
@settings(max_examples=30)
def test_ink_follows_the_curve(wanted, machine):
    drawing = wanted.on(machine.sheet)
    plan = make_plan(drawing, machine)
    program, board = encode(plan), GrblBoard(machine)
    result = replay(program.lines, board)
    assert not result.refusals
    assert len(board.carriage.ink().strokes) == 1
    assert deviation_mm(board.carriage.ink().strokes, drawing.curves) < 0.025
    assert board.carriage.steps[:2] == [0, 0]
    assert not board.carriage.touching
    assert result.duration_s == pytest.approx(program.duration_s, rel=0.02, abs=0.2)
    assert program.duration_s == pytest.approx(plan.duration_s, rel=0.05)


@pytest.mark.parametrize("text", SIX)
def test_the_feeds_keep_grbl_near_the_acceleration_limit(text):
    board = Watched(REFERENCE)
    replay(program_for(text).lines, board)
    assert 950 < board.peak_accel_mm_s2() < 1150


def test_without_those_feeds_it_would_not_be():
    board = Watched(REFERENCE)
    replay([re.sub(r"F[\d.]+", "F20000", line) for line in program_for("epi 7/2 transition:2 180").lines], board)
    assert board.peak_accel_mm_s2() > 1300


@pytest.mark.parametrize(
    "machine",
    [altered(controller__baud=9600), altered(controller__junction_deviation_mm=0.001), with_motors(80, 350, 6000)],
    ids=["slow link", "strict corners", "fast motors"],
)
def test_a_board_that_cannot_keep_up_gets_a_slower_plan_and_never_runs_dry(machine):
    plan = plan_for("epi 5/2 2r 120", machine)
    program = encode(plan)
    assert program.duration_s > 1.02 * plan.duration_s
    assert replay(program.lines, GrblBoard(machine)).duration_s == pytest.approx(program.duration_s, rel=0.02, abs=0.2)


@pytest.mark.parametrize("text", ["hypo 2/1 cusp 100", "hypo 5/1 ball 100", "epi 3/1 cusp 0.1", "epi 500/1 cusp 50"])
@pytest.mark.parametrize("name", MACHINES)
def test_lines_are_plain(text, name):
    for line in program_for(text, MACHINES[name]).lines:
        assert re.fullmatch(r"([GMXYZFSP]-?\d+(\.\d*[1-9])?)+", line), line
        assert not re.search(r"-0(?![.\d])|G[23](?!\d)", line), line
        assert len(line) < 40


def test_a_stroke_shorter_than_a_step_is_a_dot():
    board = GrblBoard(REFERENCE)
    replay(encode(plan_for("epi 3/1 cusp 100", turns=1e-6)).lines, board)
    assert board.carriage.ink().strokes == (pytest.approx([160 + 110j]),)


def test_the_carriage_waits_for_the_servo():
    machine = MACHINES["grbl-servo"]
    lines, curves = program_for("hypo 3/1 cusp 80", machine).lines, figure("hypo 3/1 cusp 80").on(machine.sheet).curves

    def deviation_of(lines):
        board = GrblBoard(machine)
        replay(lines, board)
        return deviation_mm(board.carriage.ink().strokes, curves)

    assert deviation_of(lines) < 0.025
    assert deviation_of([line for line in lines if not line.startswith("G4")]) > 0.1


def test_hundreds_of_turns_end_on_the_step_they_began():
    board = GrblBoard(REFERENCE)
    replay(program_for("hypo 401/200 0.8r 6").lines, board)
    (stroke,) = board.carriage.ink().strokes
    assert stroke[0] == stroke[-1]
