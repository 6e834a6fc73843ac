"""The flexing frame, against the closed forms for a mass on a spring."""

import math

import numpy as np
import pytest

from tests.support import altered, run
from trochplot.sim.frame import TICK_S, Frame

OMEGA = math.tau * 14


def pen_mm(motor_mm, damping=0.06, drag_mm_s2=0.0, name="reference"):
    """Where the pen is along X and Y, while both motors make this motion."""
    machine = altered(name, resonance={"y_hz": 14, "damping": damping})
    frame, steps = Frame(machine), motor_mm * machine.motors.x.steps_per_mm
    frame.put(steps[0], steps[0])
    for step in steps[1:]:
        frame.record(step, step)
    return frame.pen_path_mm([[0, frame.ticks]], drag_mm_s2)


@pytest.mark.parametrize("damping", [0, 0.06, 0.3])
def test_a_steady_acceleration_leaves_the_pen_behind_and_ringing(damping):
    t, root = TICK_S * np.arange(400), math.sqrt(1 - damping**2)
    x, y = pen_mm(500 * t**2, damping) - 500 * t**2
    wave = np.exp(-damping * OMEGA * t) * (np.cos(root * OMEGA * t) + damping / root * np.sin(root * OMEGA * t))
    assert y == pytest.approx(-1000 / OMEGA**2 * (1 - wave), abs=0.015)
    assert x == pytest.approx(0, abs=1e-9)


def test_the_papers_drag_holds_the_pen_back_by_its_force_over_the_springs():
    t = TICK_S * np.arange(1500)
    _, y = pen_mm(50 * t, 0.2, 400) - 50 * t
    assert y[-1] == pytest.approx(-400 / OMEGA**2 / math.sqrt(2), rel=0.05)


def test_a_corexy_rings_along_its_axes_and_not_along_its_belts():
    motors_mm = 500 * (TICK_S * np.arange(400)) ** 2  # which is a move along X alone, and X is stiff
    assert pen_mm(motors_mm, name="corexy") == pytest.approx(np.array([motors_mm] * 2), abs=1e-9)


def test_a_rig_has_no_such_frame():
    result = run("draw epi 3/1 --machine polar --port sim://?x_hz=20")
    assert (result.exit_code, "no fault 'x_hz' on this machine" in result.stderr) == (2, True)
