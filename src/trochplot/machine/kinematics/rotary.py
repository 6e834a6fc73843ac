"""What rigs that turn about a pivot share. Pen positions are measured from that pivot."""

import math
from abc import abstractmethod
from fractions import Fraction
from functools import lru_cache
from typing import Annotated, Self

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
    """The pose is what the pen's place follows from, as seen from the paper: angles in radians, lengths in mm.

    Two poses put the pen on each point, one on each branch. They meet at the singular radii.
    """

    motor_turn_mm: Positive = 40.0  # belt travel for one turn of a motor

    @abstractmethod
    def pose(self, pen: Jet[Points], branch: Floats) -> Jet[Floats]:
        """branch is 1 or −1. Angles come in any turn, and derivatives are useless close to a singular radius."""

    @abstractmethod
    def pen_in(self, pose: Jet[Floats]) -> Jet[Points]: ...

    @property
    @abstractmethod
    def is_angle(self) -> Flags:
        """For each row of a pose."""

    @property
    @abstractmethod
    def radii_mm(self) -> tuple[float, float]:
        """The pen reaches the ring between these."""

    @property
    @abstractmethod
    def singular_radii_mm(self) -> list[float]: ...

    @abstractmethod
    def has_both_branches(self, radius_mm: float) -> bool:
        """Whether it can draw out to this radius on either."""

    @property
    @abstractmethod
    def posing(self) -> tuple[Floats, Floats]:
        """The matrix from joints to pose, and the pose at the origin."""

    @property
    @abstractmethod
    def turn_error_deg(self) -> float:
        """How far the whole rig is really turned against the paper."""

    @abstractmethod
    def turned(self, by_deg: float) -> Self:
        """With that much more of that error."""

    @property
    def reach(self) -> Box:
        radius_mm = self.radii_mm[1]
        return Box(-radius_mm, -radius_mm, radius_mm, radius_mm)

    def nearest(self, pose: Floats, other: Floats) -> Floats:
        """The same pose, in the turns that are nearest to the other's."""
        return np.asarray(pose + self.is_angle[:, None] * math.tau * np.round((other - pose) / math.tau))

    def unwrapped(self, poses: Floats) -> Floats:
        """Each in the turns that are nearest to the one before it."""
        return np.where(self.is_angle[:, None], np.unwrap(poses), poses)

    def motors_in(self, pose: Jet[Floats]) -> Jet[Floats]:
        matrix, origin = _motors_by_pose(self)
        return Jet(matrix @ (pose.value - origin), matrix @ pose.first, matrix @ pose.second)

    def to_pen(self, motors: Jet[Floats]) -> Jet[Points]:
        forwards, origin = _motors_by_pose(self)
        matrix = np.linalg.inv(forwards)
        return self.pen_in(Jet(origin + matrix @ motors.value, matrix @ motors.first, matrix @ motors.second))


@lru_cache(maxsize=8)
def _motors_by_pose(rig: Rotary) -> tuple[Floats, Floats]:
    posing, origin = rig.posing
    return rig.drive @ np.linalg.inv(posing), origin


def radius_and_angle(pen: Jet[Points]) -> tuple[Jet[Floats], Jet[Floats]]:
    # The logarithm of a point has these two as its parts.
    point = np.where(np.abs(pen.value) < 1e-30, 1e-30, pen.value)
    radius, first = np.abs(point), pen.first / point
    second = pen.second / point - first**2
    radial = Jet(radius, radius * first.real, radius * (second.real + first.real**2))
    return radial, Jet(np.angle(point), first.imag, second.imag)


def from_polar(length: Jet[Floats], angle: Jet[Floats]) -> Jet[Points]:
    """length·exp(i·angle)"""
    along = np.exp(1j * angle.value)
    second = length.second + 2j * length.first * angle.first + length.value * (1j * angle.second - angle.first**2)
    return Jet(length.value * along, (length.first + 1j * length.value * angle.first) * along, second * along)
