"""Tells a person where a board believes the pen to be, and what to do when it does not know."""

from trochplot.core.arrays import Floats
from trochplot.core.units import decimal
from trochplot.machine.kinematics.rotary import Rotary
from trochplot.machine.pen import ZPen
from trochplot.machine.profile import Machine


def start_afresh(machine: Machine) -> str:
    if machine.controller.homing:
        return "press the board's reset button, and the next job will home it"
    pose = "on the origin, at its Z0 height," if isinstance(machine.pen, ZPen) else "on the origin"
    what = "turn the rig to its zero marks" if isinstance(machine.rig, Rotary) else f"put the pen {pose}"
    return f"{what} and press the board's reset button or replug it"


def pose_after_reset(machine: Machine, position_mm: Floats) -> str:
    """position_mm is the controller's X, Y and Z."""
    x, y, z = position_mm
    point = machine.pen_at(machine.rig.firmware_mixing @ position_mm[:2, None])[0]
    origin = "at the origin, with the rig on its zero marks" if isinstance(machine.rig, Rotary) else "at the origin"
    place = origin if x == y == 0 else f"at X{decimal(x, 3)} Y{decimal(y, 3)}"
    pose = f"{place} ({decimal(point.real, 1)}, {decimal(point.imag, 1)} mm from the paper's lower left corner)"
    if isinstance(machine.pen, ZPen):
        heights = {machine.pen.down_mm: "down on the paper", machine.pen.up_mm: "raised"}
        pose += f", {heights.get(z, 'at the height')} (Z{decimal(z, 3)})"
    return f"The board has just reset, so it takes the pen to be {pose}."
