"""What a Grbl board can reach and count, and whether a program stays within that."""

import numpy as np

from trochplot.controllers.gcode.writer import Gcode
from trochplot.controllers.grbl.link import Link
from trochplot.controllers.homing import Rail
from trochplot.controllers.pose import start_afresh
from trochplot.core.arrays import Floats
from trochplot.core.errors import MachineError
from trochplot.machine.pen import ZLift
from trochplot.machine.profile import Machine

_SLACK_MM = 0.01


def machine_rails(link: Link, machine: Machine, inside_mm: Floats) -> dict[str, Rail]:
    """The travel of each axis that is homed, or held to it by soft limits, in machine coordinates.

    inside_mm is any point within it.
    """
    rails, has_z = {}, isinstance(machine.pen, ZLift) and (machine.grbl.homes_z or link.settings.get(20))
    for axis, name in enumerate("XYZ" if has_z else "XY"):
        travel_mm, pull_off_mm = link.settings.get(130 + axis), link.settings.get(27, 0.0)
        if not travel_mm or (link.is_fluidnc and name not in link.homes):
            continue
        home_mm, homes_low = link.homes.get(name, (0.0, int(link.settings.get(23, 0)) >> axis & 1))
        inwards = 1 if homes_low else -1
        if link.is_fluidnc or "Z" in link.options:  # that option puts the zero where homing ends
            switch_mm, pull_off_mm = home_mm, 0.0
        elif machine.grbl.variant == "servo" and inside_mm[axis] > -_SLACK_MM:  # as cprezzi's fork is usually built
            switch_mm, pull_off_mm = (0.0, 0.0) if inwards > 0 else (travel_mm, pull_off_mm)
        else:
            switch_mm = -travel_mm if inwards > 0 else 0.0
        rails[name] = Rail(switch_mm, switch_mm + inwards * pull_off_mm, switch_mm + inwards * travel_mm)
    return rails


def check_travel(link: Link, program: Gcode, rails: dict[str, Rail]) -> None:
    """Refuses a program that would leave the rails, as on a homed board whose work zero was never set."""
    assert link.status
    for name, rail in rails.items():
        axis = "XYZ".index(name)
        (low_mm, high_mm), used_mm = sorted([rail.switch_mm, rail.far_mm]), program.positions_mm[axis]
        # Only FluidNC says whether it homes Z. On another board, a Z that is not inside its rail has not been homed.
        is_inside = low_mm < link.work_mm(link.status)[axis] < high_mm - _SLACK_MM
        if name == "Z" and not (is_inside or link.is_fluidnc or link.settings.get(20)):
            continue
        if used_mm.min() < low_mm - _SLACK_MM or used_mm.max() > high_mm + _SLACK_MM:
            raise MachineError(
                f"From the board's work zero, the pen would leave the travel of {name} (${130 + axis}); run "
                "`trochplot setup`, or set the origin with `trochplot jog`, which sends G10 L20 P1 X0 Y0 Z0."
            )


def check_count(link: Link, program: Gcode) -> None:
    """Only a hard reset clears the machine position. At twice the planner's bound, it is good to about a step."""
    machine = program.machine
    steps = (program.positions_mm[:2] + link.offset_mm[:2, None]) * machine.motors.steps_per_mm
    if np.abs(steps).max() > 2 * machine.grbl.farthest_steps:
        raise MachineError(f"The board has counted more turns than Grbl holds exactly; {start_afresh(machine)}.")
