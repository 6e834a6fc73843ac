"""The paper turns on a table, under a pen on a slide that points at the table's axis: z = r·exp(iθ)."""

import math
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from trochplot.core.arrays import Floats, Jet, Points
from trochplot.core.schema import KeyProblem, Number, Pair
from trochplot.machine.kinematics.base import ENDLESS, Discrepancy, Scale
from trochplot.machine.kinematics.rotary import Angle, Reduction, Rotary, from_polar, radius_and_angle


class Polar(Rotary):
    """A turning table and a slide. Its pose is the slide's angle on the paper, and the pen's place along it."""

    calibrated = "slide_scale", "slide_error_mm", "table_error_deg", "backlash_mm"

    kinematics: Literal["polar"]
    slide_mm: Pair  # its ends, from the table's axis; the first is negative if the pen can pass over the axis
    table_reduction: Reduction = 1.0  # turns of its motor for one of the table
    coupling_mm: Number = 0.0  # how far the slide moves out for one turn of the table, while its own motor stands
    table_zero_deg: Angle = 0.0  # where the slide points on the paper, at the origin
    slide_zero_mm: Number = 0.0  # and where the pen is along it
    slide_scale: Scale = 1.0  # how far the slide really goes for a millimetre
    slide_error_mm: Discrepancy = 0.0  # and by how much the two zeros are really greater
    table_error_deg: Discrepancy = 0.0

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
    def joint_names(self) -> tuple[str, str]:
        return "table", "slide"

    @property
    def leverage(self) -> float:
        turn_mm = math.hypot(math.tau * self.slide_mm[1], self.coupling_mm)
        return max(1, turn_mm / (self.motor_turn_mm * self.table_reduction))

    @property
    def ring_mm(self) -> tuple[float, float]:
        near_mm, far_mm = self._ends_mm
        return max(near_mm, 0), far_mm

    @property
    def singular_radii_mm(self) -> list[float]:
        return [0.0]

    def has_both_branches(self, radius_mm: float) -> bool:
        return radius_mm <= -self._ends_mm[0]

    def pose(self, pen: Jet[Points], branch: Floats) -> Jet[Floats]:
        """The pose for the pen's places. The branch says on which side of the axis the pen is."""
        radius, angle = radius_and_angle(Jet(*(branch * part for part in pen)))
        return Jet(*(np.array([a, branch * r]) for a, r in zip(angle, radius, strict=True)))

    def pen_in(self, pose: Jet[Floats]) -> Jet[Points]:
        return from_polar(Jet(*(part[1] for part in pose)), Jet(*(part[0] for part in pose)))

    @property
    def posing(self) -> tuple[Floats, Floats]:
        # When the table turns one way, the slide turns the other way around the paper.
        zeros = math.radians(self.table_zero_deg + self.table_error_deg), self.slide_zero_mm + self.slide_error_mm
        return np.diag([-math.radians(1), self.slide_scale]), np.array(zeros)[:, None]

    @property
    def turn_error_deg(self) -> float:
        return self.table_error_deg

    def turned(self, by_deg: float) -> Self:
        return self.model_copy(update={"table_error_deg": self.table_error_deg + by_deg})

    @property
    def _ends_mm(self) -> tuple[float, float]:
        """The ends of what the pen can draw along the slide, on the rig as it really is."""
        (near_mm, far_mm), spare_mm = self.travel[1], self.backlash_mm[1] / 2
        zero_mm = self.slide_zero_mm + self.slide_error_mm
        return zero_mm + self.slide_scale * (near_mm + spare_mm), zero_mm + self.slide_scale * (far_mm - spare_mm)
