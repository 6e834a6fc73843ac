"""What homing does, on any controller."""

from trochplot.machine.pen import ZPen
from trochplot.machine.profile import Machine

HOMING_S = 180.0  # the longest that a board may take over it by itself


def homed_axes(machine: Machine) -> str:
    """Those whose zero comes from a switch. They always come first in XYZ."""
    if not machine.controller.homing:
        return ""
    return "XYZ" if machine.controller.homes_z and isinstance(machine.pen, ZPen) else "XY"
