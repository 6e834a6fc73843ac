"""Checks that a program stays within what a Grbl board can reach and count."""

import numpy as np

from trochplot.controllers.gcode.writer import Gcode
from trochplot.controllers.grbl.link import Link
from trochplot.controllers.homing import homed_axes
from trochplot.controllers.pose import start_afresh
from trochplot.core.errors import MachineError

_SLACK_MM = 0.01


def check_travel(link: Link, program: Gcode) -> None:
    """Homing makes machine positions negative, so a board whose G54 zero was never set would overrun its bed."""
    assert link.status
    machine = program.machine
    for axis, name in enumerate("XYZ"[: len(machine.steppers)]):
        travel_mm, zero_mm = link.settings.get(130 + axis, np.inf), link.offset_mm[axis]
        here_mm = link.work_mm(link.status)[axis] + zero_mm
        # A build with the option Z puts zero at the switch, and $23 says which switches are at the low end.
        positive = "Z" in link.options and int(link.settings.get(23, 0)) >> axis & 1
        low_mm, high_mm = (0, travel_mm) if positive else (-travel_mm, 0)
        if link.is_fluidnc or machine.grbl.variant == "servo":  # these may count upwards from their switches
            low_mm, high_mm = -travel_mm, travel_mm
        if name == "Z" and not (name in homed_axes(machine) and low_mm < here_mm < high_mm - _SLACK_MM):
            continue
        used_mm = program.positions_mm[axis] + zero_mm
        if used_mm.min() < low_mm - _SLACK_MM or used_mm.max() > high_mm + _SLACK_MM:
            raise MachineError(
                f"From the board's work zero, the pen would leave the travel of {name} (${130 + axis}); set the "
                "origin with `trochplot jog`, which sends G10 L20 P1 X0 Y0 Z0."
            )


def check_count(link: Link, program: Gcode) -> None:
    """Only a hard reset clears the machine position. At twice the planner's bound, it is good to about a step."""
    machine = program.machine
    steps = (program.positions_mm[:2] + link.offset_mm[:2, None]) * machine.motors.steps_per_mm
    if np.abs(steps).max() > 2 * machine.grbl.farthest_steps:
        raise MachineError(f"The board has counted more turns than Grbl holds exactly; {start_afresh(machine)}.")
