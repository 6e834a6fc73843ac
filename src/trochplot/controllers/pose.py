"""Tells a person where a board believes the pen to be, and what to do when it does not know."""

from trochplot.core.arrays import Floats
from trochplot.core.units import decimal
from trochplot.machine.kinematics.rotary import Rotary
from trochplot.machine.pen import ZPen
from trochplot.machine.profile import Machine


def start_afresh(machine: Machine) -> str:
    has_z, reset = isinstance(machine.pen, ZPen), "press the board's reset button"
    where = "on the origin, at its Z0 height" if has_z else "on the origin"
    place = "turn the rig to its zero marks" if isinstance(machine.rig, Rotary) else f"put the pen {where}"
    if machine.controller.firmware == "grbl":
        by_hand = f"{place}{',' * ('Z0' in place)} and {reset} or replug it"
        return f"{reset}, and the next job will home it" if machine.controller.homing else by_hand
    # Our firmware holds the motors until it is reset, and does not home Z.
    if machine.controller.homing:
        return "the next job will home it" + ", but check the pen's height when it asks" * has_z
    return f"{reset}, which frees the motors, and then {place}"


def pose_after_reset(machine: Machine, position_mm: Floats) -> str:
    """position_mm is the controller's X, Y and Z."""
    x, y, z = position_mm
    point = machine.pen_at(machine.rig.firmware_mixing @ position_mm[:2, None])[0]
    origin = "at the origin, with the rig on its zero marks" if isinstance(machine.rig, Rotary) else "at the origin"
    place = origin if x == y == 0 else f"at X{decimal(x, 3)} Y{decimal(y, 3)}"
    pose = f"{place} ({decimal(point.real, 1)}, {decimal(point.imag, 1)} mm from the paper's lower left corner)"
    height = f", {_height(machine.pen, z)}" if isinstance(machine.pen, ZPen) else ""
    return f"The board has just reset, so it takes the pen to be {pose}{height}."


def pose_before_homing(pen: ZPen, z_mm: float) -> str:
    return f"The board will home X and Y but not Z, so it takes the pen to be {_height(pen, z_mm)}."


def _height(pen: ZPen, z_mm: float) -> str:
    words = {pen.down_mm: "down on the paper", pen.up_mm: "raised"}
    return f"{words.get(z_mm, 'at the height')} (Z{decimal(z_mm, 3)})"
