"""The simulator's faults, on G-code whose ink can be worked out by hand."""

import math
from itertools import pairwise

import numpy as np
import pytest

from bench.harness.judge import densely
from tests.support import gap_mm, run
from trochplot.sim.protocol_sim import board_at
from trochplot.sim.replay import replay

SQUARE = "G0Z3", "G0X10Y10", "G0Z0", "G1X110F6000", "Y110", "X10", "Y10", "G0Z3"
CORNERS = np.array([10 + 10j, 110 + 10j, 110 + 110j, 10 + 110j, 10 + 10j])


def strokes(faults):
    board = board_at(f"sim://reference?{faults}")
    replay(SQUARE, board)
    return [stroke for stroke in board.carriage.ink().strokes if stroke.size > 1]


@pytest.mark.parametrize(
    ("faults", "corners"),
    [
        ("", CORNERS),
        ("scale=1.01,0.98", 1.01 * CORNERS.real + 0.98j * CORNERS.imag),
        ("skew_deg=2", CORNERS.real + CORNERS.imag * complex(math.sin(math.radians(2)), math.cos(math.radians(2)))),
        ("backlash_mm=1,0.4", [9.5 + 9.8j, 109.5 + 9.8j, 109.5 + 109.8j, 10.5 + 109.8j, 10.5 + 10.2j]),
    ],
)
def test_the_square_comes_out_as_on_such_a_machine(faults, corners):
    (stroke,) = strokes(faults)
    assert gap_mm(densely(stroke), densely(np.array(corners))) < 0.011


def test_lost_steps_shift_all_that_follows():
    (stroke,) = strokes("lost_mm=1,-2&lost_after_mm=150")
    assert (stroke[0], stroke[-1]) == pytest.approx((10 + 10j, 11 + 8j))
    assert np.abs(stroke - (110 + 10j)).min() < 1e-9


def test_a_skipping_pen_leaves_even_gaps():
    parts = strokes("skip_mm=3&skip_every_mm=100")
    assert [abs(after[0] - before[-1]) for before, after in pairwise(parts)] == pytest.approx([3] * 4)
    assert [np.abs(np.diff(part)).sum() for part in parts[1:-1]] == pytest.approx([100] * 3)


@pytest.mark.parametrize(
    ("faults", "reason"),
    [("scael=1", "scale"), ("arm_errors_mm=1", "on this machine"), ("scale=9", "scale"), ("skip_mm=nan", "skip_mm")],
)
def test_a_fault_that_there_is_not(faults, reason):
    result = run(f"draw epi 3/1 --port sim://?{faults}")
    assert result.exit_code == 2
    assert reason in result.stderr
