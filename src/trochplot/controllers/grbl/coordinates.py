"""Grbl's coordinates: keeps the work zero on the origin, and checks a program against the travel and the step count.

A reset clears a G92 offset, and endless axes move it by whole turns.
"""

import re

import numpy as np

from trochplot.controllers.gcode.writer import Gcode
from trochplot.controllers.grbl.gcode import MODES
from trochplot.controllers.grbl.link import SAME_MM, Link
from trochplot.controllers.homing import Rail
from trochplot.controllers.pose import start_afresh
from trochplot.controllers.script import TRIES, Script, confirmed
from trochplot.core.arrays import Floats
from trochplot.core.errors import MachineError
from trochplot.core.units import decimal
from trochplot.machine.pen import ZLift
from trochplot.machine.profile import Machine

_SLACK_MM = 0.01


def machine_position_mm(link: Link) -> Script[Floats]:
    """Reads the machine position of a board at rest, and brings the link's offsets up to date."""
    if not ((yield from link.read_table("$#", link.offsets)) and link.offsets.keys() >= {"G54", "G92"}):
        raise MachineError("The board did not list its offsets ($#).", code="garbled")
    if (status := (yield from link.status_at_rest())) is None:
        raise MachineError("The board does not say where it is.", code="no-answer")
    return link.work_mm(status) + link.offset_mm


def is_as_powered_on(link: Link) -> Script[bool]:
    """Whether the board is at zero with no feed, as after a restart with no banner. A job always leaves a feed."""
    return link.is_at_zero and not re.search(r"\bF[0.]*[1-9]", (yield from confirmed(link.read_modes)) or "")


def set_zero(link: Link, zero_mm: Floats) -> Script[Floats]:
    """Sets the work zero of as many axes as zero_mm has, and returns the work position. Nothing moves."""
    for _ in range(TRIES):
        if not (yield from link.retry([MODES])):
            break
        machine_mm, axes = (yield from machine_position_mm(link)), slice(zero_mm.size)
        if np.allclose(link.offset_mm[axes], zero_mm, atol=SAME_MM, rtol=3e-7):  # Grbl has 32-bit floats
            return machine_mm - link.offset_mm
        work_mm = zip("XYZ", machine_mm[axes] - zero_mm, strict=False)
        yield from link.retry(["G92" + "".join(f"{axis}{decimal(mm, 4)}" for axis, mm in work_mm)])
    raise MachineError("The board did not take its modes and its offset (G92).", code="garbled")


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
            cause = f"From the board's work zero, the pen would leave the travel of {name} (${130 + axis})"
            remedy = "run `trochplot setup`, or set the origin with `trochplot jog`, which sends G10 L20 P1 X0 Y0 Z0"
            raise MachineError(cause, remedy, code="board-settings")


def check_count(link: Link, program: Gcode) -> None:
    """Refuses a program whose machine positions are too large for Grbl to hold exactly.

    Only a hard reset clears the machine position. At twice the planner's bound, it is good to about a step.
    """
    machine = program.machine
    steps = (program.positions_mm[:2] + link.offset_mm[:2, None]) * machine.motors.steps_per_mm
    if np.abs(steps).max() > 2 * machine.grbl.farthest_steps:
        cause = "The board has counted more turns than Grbl holds exactly"
        raise MachineError(cause, start_afresh(machine), code="position-lost")
