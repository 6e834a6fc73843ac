import math
import re
from itertools import pairwise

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
from trochplot.drawing.drawing import Drawing, Layer
from trochplot.geometry.curves.shapes import Polyline
from trochplot.motion.plan import make_plan
from trochplot.sim.grbl.board import GrblBoard
from trochplot.sim.replay import replay

pytestmark = pytest.mark.sampled(1)


class Watched(GrblBoard):
    """Notes where the motors are every millisecond."""

    def __init__(self, machine):
        self.track = []
        super().__init__(machine)

    def _handle_event(self):
        while len(self.track) / 1000 < self.now_s:
            self.track.append(self.planner.position_mm(len(self.track) / 1000)[:2])
        super()._handle_event()

    def peak_load(self):
        """Acceleration over its limit, read over 25 ms or as long as 25 steps take."""
        motors = self.machine.motors
        lag = max(25, round(1000 * math.sqrt(50 / (motors.max_accel_mm_s2 * motors.steps_per_mm).min())))
        track = self.machine.rig.firmware_mixing @ np.transpose(self.track)
        x = np.array([np.convolve(axis, np.ones(lag // 5) / (lag // 5), "valid") for axis in track])
        second = (x[:, 2 * lag :] - 2 * x[:, lag:-lag] + x[:, : -2 * lag]) / (lag / 1000) ** 2
        return (np.abs(second) / motors.max_accel_mm_s2).max()


def watched(lines, machine=REFERENCE):
    board = Watched(machine)
    board.result = replay(lines, board)
    assert not board.result.refusals
    return board


@pytest.mark.slow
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


NEARLY_CUSPS = ["hypo 7/1 1.05274r 34", "epi 8/1 0.95624r 108", "hypo 14/9 0.87627r 45"]
OTHER_MACHINES = {
    "slow": with_motors(80, 50, 200),
    "coarse": with_motors(20, 200, 1000),
    "fast": with_motors(80, 350, 4000),
    "corexy": MACHINES["corexy"],
    "uneven motors": MACHINES["uneven motors"],
}


@pytest.mark.parametrize("text", [*SIX, *NEARLY_CUSPS])
def test_grbl_draws_at_the_limit_and_not_past_it(text):
    plan = plan_for(text)
    board = watched(encode(plan).lines)
    assert 0.95 < board.peak_load() < 1.05
    assert board.result.duration_s < 1.03 * plan.duration_s + 0.05
    assert deviation_mm(board.carriage.ink().strokes, figure(text).on(REFERENCE.sheet).curves) < 0.015


@pytest.mark.parametrize("text", ["hypo 7/3 0.9r 60", "epi 5/2 2r 70"])
@pytest.mark.parametrize("name", OTHER_MACHINES)
def test_the_limit_holds_on_other_machines(name, text):
    assert watched(program_for(text, OTHER_MACHINES[name]).lines, OTHER_MACHINES[name]).peak_load() < 1.05


def test_one_feed_would_pass_the_limit():
    lines = [re.sub(r"F[\d.]+", "F20000", line) for line in program_for("epi 7/2 transition:2 180").lines]
    assert watched(lines).peak_load() > 1.3


def test_so_would_the_plans_own_feeds_uncorrected(mocker):
    mocker.patch("trochplot.controllers.gcode.feeds._CORRECTION_POWERS", ())
    assert watched(program_for("hypo 14/9 0.87627r 45").lines).peak_load() > 1.05


def test_a_looser_tolerance_gives_fewer_lines_and_still_keeps_the_limit():
    plan, curves = plan_for("hypo 8/3 0.8r 120"), figure("hypo 8/3 0.8r 120").on(REFERENCE.sheet).curves
    counts = []
    for tolerance_mm in 0.003, 0.02, 0.06, 0.2:
        lines = encode(plan, tolerance_mm).lines
        board = watched(lines)
        assert tolerance_mm / 3 < deviation_mm(board.carriage.ink().strokes, curves) < tolerance_mm + 0.0125
        assert board.peak_load() < 1.05
        counts.append(len(lines))
    assert all(fewer < 0.75 * more for more, fewer in pairwise(counts))


def test_a_straight_stroke_is_one_move_a_side_with_gentle_corners(mocker):
    corners = 20 + 20j + np.cumsum(6 * np.exp(1j * np.cumsum(np.linspace(0.1, 3, 24))))
    drawing = Drawing(REFERENCE.sheet, (Layer(REFERENCE.pen.style, (Polyline(corners + 40 + 40j),)),))
    lines = encode(make_plan(drawing, REFERENCE)).lines
    board = watched(lines)
    assert len(lines) < 8 + 2 * 23
    assert deviation_mm(board.carriage.ink().strokes, drawing.curves) < 0.02
    assert board.peak_load() < 1.07  # whole steps read up to 0.03 high here
    mocker.patch("trochplot.controllers.gcode.feeds._ALLOWED_CORNER_LOAD", 2)
    assert watched(encode(make_plan(drawing, REFERENCE)).lines).peak_load() > 1.07


def test_no_move_asks_for_more_steps_than_the_board_can_make():
    machine = with_motors(400, 200, 1000)
    track = np.array(watched(program_for("epi 3/1 1.5r 60", machine).lines, machine).track)
    assert 29_000 < 400 * np.abs(track[20:] - track[:-20]).max() / 0.02 < 30_300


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
