"""What rigs that turn about a pivot share. Pen positions are measured from that pivot."""

from abc import abstractmethod
from fractions import Fraction
from typing import Annotated

import numpy as np
from pydantic import Field

from trochplot.core.arrays import Flags, Floats, Jet, Points
from trochplot.core.errors import InputError, quoted
from trochplot.core.schema import Positive, parsed
from trochplot.core.sheet import Box
from trochplot.core.units import exact_number
from trochplot.machine.kinematics.base import Kinematics


def _quotient(text: str) -> float:
    top, bottom, *more = [*map(exact_number, text.replace(":", "/").split("/")), Fraction(1)]
    if top is None or not bottom or more[1:]:
        raise InputError(f'{quoted(text)} is not a ratio; write a number, or tooth counts like "80/20".')
    return float(top / bottom)


Reduction = Annotated[float, Field(strict=True, ge=0.01, le=10_000), parsed(_quotient)]
Coupling = Annotated[float, Field(strict=True, ge=-10_000, le=10_000), parsed(_quotient)]
Angle = Annotated[float, Field(strict=True, ge=-360, le=360)]


class Rotary(Kinematics):
    """A rig that reaches a ring about a pivot, and gives pose and pen_in with exact derivatives.

    Its pose is as seen from the paper, in radians and mm. Two poses put the pen on each point, one on each branch.
    Angles come in any turn, and derivatives are useless close to a singular radius.
    """

    motor_turn_mm: Positive = 40.0  # belt travel for one turn of a motor

    @property
    @abstractmethod
    def ring_mm(self) -> tuple[float, float]: ...

    @property
    def reach(self) -> Box:
        return Box.around(0j, self.ring_mm[1])

    def forward(self, pose: Floats) -> Points:
        return self.pen_in(Jet.still(pose)).value

    def inverse(self, pen: Points) -> Floats:
        return self.pose(Jet.still(pen), np.ones(1)).value

    def can_draw_at(self, pen: Points) -> Flags:
        inner_mm, outer_mm = self.ring_mm
        return np.asarray((inner_mm <= np.abs(pen)) & (np.abs(pen) <= outer_mm))


def radius_and_angle(pen: Jet[Points]) -> tuple[Jet[Floats], Jet[Floats]]:
    # The logarithm of a point has these two as its parts.
    point = np.where(np.abs(pen.value) < 1e-30, 1e-30, pen.value)
    radius, first = np.abs(point), pen.first / point
    second = pen.second / point - first**2
    radial = Jet(radius, radius * first.real, radius * (second.real + first.real**2))
    return radial, Jet(np.angle(point), first.imag, second.imag)


def from_polar(length: Jet[Floats], angle: Jet[Floats]) -> Jet[Points]:
    """The points length·exp(i·angle), with their derivatives."""
    along = np.exp(1j * angle.value)
    second = length.second + 2j * length.first * angle.first + length.value * (1j * angle.second - angle.first**2)
    return Jet(length.value * along, (length.first + 1j * length.value * angle.first) * along, second * along)
