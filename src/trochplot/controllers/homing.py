"""Which axes are homed and how far they can travel, on any controller."""

from dataclasses import dataclass

from trochplot.machine.pen import ZLift
from trochplot.machine.profile import Machine

HOMING_S = 180.0  # the longest that a board may take over it by itself


@dataclass(frozen=True)
class Rail:
    """The travel of one axis, as a board measures it from the homing switch."""

    switch_mm: float  # the end at the switch, as far as the board lets the axis go
    home_mm: float  # where homing leaves it, clear of the switch
    far_mm: float  # the other end

    @property
    def inwards(self) -> int:
        """The sign of a move away from the switch."""
        return 1 if self.far_mm > self.home_mm else -1

    @property
    def usable_mm(self) -> tuple[float, float]:
        """The lowest and the highest position that keep off the switch."""
        return min(self.home_mm, self.far_mm), max(self.home_mm, self.far_mm)

    def moved(self, by_mm: float) -> "Rail":
        return Rail(self.switch_mm + by_mm, self.home_mm + by_mm, self.far_mm + by_mm)


def homed_axes(machine: Machine) -> str:
    """The letters of the axes whose zero comes from a switch. They always come first in XYZ."""
    if not machine.controller.homing:
        return ""
    return "XYZ" if machine.controller.homes_z and isinstance(machine.pen, ZLift) else "XY"
