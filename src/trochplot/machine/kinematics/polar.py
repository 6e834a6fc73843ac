"""The paper turns on a table, under a pen on a slide that points at the table's axis: z = r·exp(iθ)."""

import math
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from trochplot.core.arrays import Flags, Floats, Jet, Points
from trochplot.core.schema import KeyProblem, Number, Pair
from trochplot.machine.kinematics.base import ENDLESS
from trochplot.machine.kinematics.rotary import Angle, Reduction, Rotary, radius_and_angle, turned


class Polar(Rotary):
    kinematics: Literal["polar"]
    slide_mm: Pair  # its ends, from the table's axis; the first is negative if the pen can pass over the axis
    table_reduction: Reduction = 1.0  # turns of its motor for one of the table
    coupling_mm: Number = 0.0  # how far the slide moves out for one turn of the table, while its own motor stands
    table_zero_deg: Angle = 0.0  # where the slide points on the paper, at the origin
    slide_zero_mm: Number = 0.0  # and where the pen is along it

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        near_mm, far_mm = self.slide_mm
        if far_mm < max(near_mm + 1, -near_mm):
            raise KeyProblem("slide_mm", "must end with the end that is farther from the axis, like [-20, 150].")
        if not near_mm <= self.slide_zero_mm <= far_mm:
            raise KeyProblem(
                "slide_zero_mm", f"is off the slide, or missing; set it between {near_mm:g} and {far_mm:g}."
            )
        return self

    @property
    def drive(self) -> Floats:
        return np.array([[self.motor_turn_mm * self.table_reduction / 360, 0], [-self.coupling_mm / 360, 1]])

    @property
    def travel(self) -> list[tuple[float, float]]:
        return [ENDLESS, (self.slide_mm[0] - self.slide_zero_mm, self.slide_mm[1] - self.slide_zero_mm)]

    @property
    def leverage(self) -> float:
        turn_mm = math.hypot(math.tau * self.slide_mm[1], self.coupling_mm)
        return max(1, turn_mm / (self.motor_turn_mm * self.table_reduction))

    @property
    def is_angle(self) -> Flags:
        return np.array([True, False])

    @property
    def radii_mm(self) -> tuple[float, float]:
        return max(self.slide_mm[0], 0), self.slide_mm[1]

    @property
    def singular_radii_mm(self) -> list[float]:
        return [0.0]

    def has_both_branches(self, radius_mm: float) -> bool:
        return radius_mm <= -self.slide_mm[0]

    def pose(self, pen: Jet[Points], branch: Floats) -> Jet[Floats]:
        """The branch says on which side of the axis the pen is."""
        radius, angle = radius_and_angle(Jet(*(branch * part for part in pen)))
        return Jet(*(np.array([a, branch * r]) for a, r in zip(angle, radius, strict=True)))

    def pen_in(self, pose: Jet[Floats]) -> Jet[Points]:
        return turned(Jet(*(part[1] for part in pose)), Jet(*(part[0] for part in pose)))

    @property
    def posing(self) -> tuple[Floats, Floats]:
        # When the table turns one way, the slide turns the other way around the paper.
        origin = np.array([[math.radians(self.table_zero_deg)], [self.slide_zero_mm]])
        return np.diag([-math.radians(1), 1]), origin
