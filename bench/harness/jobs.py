"""Draws on the emulated Uno through the same job code as `trochplot draw`, and rebuilds the ink from the pins."""

import cmath

import numpy as np

from bench.harness.uno import SERVO_PIN, Steps, Uno
from trochplot.controllers.program import Program
from trochplot.controllers.registry import session_for
from trochplot.core.errors import worded
from trochplot.job.connection import Connection
from trochplot.job.port import Port
from trochplot.machine.pen import ZLift
from trochplot.machine.profile import Machine
from trochplot.sim.protocol_sim import connected_to


def draw(uno: Uno, machine: Machine, program: Program) -> list[str]:
    """Connects to the Uno and runs a program. Returns the job's notices."""
    notices = list[str]()
    connection = Connection(Port(connected_to(uno)), session_for(machine), lambda words: notices.append(worded(words)))
    connection.connect()
    connection.draw(program)
    return notices


def servo_pulses(uno: Uno) -> tuple[np.ndarray, np.ndarray]:
    """When each pulse ended, and its width in µs."""
    times_s, _ = uno.edges(SERVO_PIN)
    return times_s[1::2], 1e6 * np.diff(times_s)[::2]


def inked(uno: Uno, machine: Machine) -> Steps:
    """The steps of X and Y while the pen may touch the paper. A servo's may, until its travel time after a lift."""
    steps, pen = uno.steps(), machine.pen
    if isinstance(pen, ZLift):
        down = np.abs(steps.positions[2] / pen.motor.steps_per_mm - pen.down_mm) < 0.1
    else:
        times_s, widths_us = servo_pulses(uno)
        lowered = np.insert(np.abs(widths_us - pen.up_value) > 20, 0, False)
        down = np.any([lowered[np.searchsorted(times_s, steps.times_s - lag_s)] for lag_s in (0, pen.travel_s)], axis=0)
    return steps[down & (steps.axes < 2)]


def pen_on_rig(machine: Machine, steps: np.ndarray) -> np.ndarray:
    """Where X and Y steps put a rig's pen on the paper, worked out from the mechanism and not by the planner's code."""
    rig, (x_mm, y_mm) = machine.rig, steps[:2] / machine.motors.steps_per_mm
    middle = complex(*machine.paper.size_mm) / 2
    if rig.kinematics == "polar":
        table = x_mm / rig.motor_turn_mm / rig.table_reduction
        on_slide = cmath.rect(1, np.radians(rig.table_zero_deg)) * (rig.slide_zero_mm + y_mm + rig.coupling_mm * table)
        return middle + on_slide / _turned(table)
    first = x_mm / rig.motor_turn_mm / rig.carrier_reduction
    second = y_mm / rig.motor_turn_mm / rig.arm_reduction + rig.coupling * first
    carrier = cmath.rect(rig.carrier_mm[1], np.radians(rig.carrier_zero_deg))
    arm = cmath.rect(rig.arm_mm[1], np.radians(rig.arm_zero_deg)) * _turned(second)
    return middle + ((carrier + arm) / _turned(first) if rig.layout == "turntable" else carrier * _turned(first) + arm)


def step_travel_mm(machine: Machine, steps: np.ndarray) -> float:
    """The most that one step of one motor moves the pen, anywhere along a motor path."""
    moved = (pen_on_rig(machine, steps[:2] + np.eye(2)[:, [axis]]) for axis in (0, 1))
    return max(float(np.abs(points - pen_on_rig(machine, steps)).max()) for points in moved)


def _turned(turns: np.ndarray) -> np.ndarray:
    return np.exp(2j * np.pi * turns)
