"""Cartesian and CoreXY rigs, with a rectangular work area: motor positions are a linear map of the pen's.

Pen positions are measured from the work area's lower left corner.
"""

import math
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import model_validator

from trochplot.core.arrays import Floats, Jet, Points
from trochplot.core.schema import TWO, Extent, KeyProblem, Pair
from trochplot.core.sheet import Box
from trochplot.machine.kinematics.base import Bed, Discrepancy, Kinematics, Scale

_DIRECTIONS = {"right": (1.0, 0.0), "left": (-1.0, 0.0), "up": (0.0, 1.0), "down": (0.0, -1.0)}


class Gantry(Kinematics):
    """A rig whose joints are the machine's X and Y. Its pose is the pen's position."""

    calibrated = "scale", "skew_deg", "backlash_mm"
    is_linear = True

    work_area_mm: Extent
    origin_mm: Pair = (0.0, 0.0)
    x_direction: Literal["right", "left", "up", "down"] = "right"
    y_direction: Literal["right", "left", "up", "down"] = "up"
    scale: Annotated[tuple[Scale, Scale], TWO] = (1.0, 1.0)  # how far X and Y really go for a millimetre
    skew_deg: Discrepancy = 0.0  # how far the axis that runs up the paper leans to the right

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if np.dot(_DIRECTIONS[self.x_direction], _DIRECTIONS[self.y_direction]):
            across = "up or down" if self.x_direction in ("right", "left") else "right or left"
            raise KeyProblem("y_direction", f"runs along the same line as x_direction; use {across}.")
        if min(Box(0, 0, *self.work_area_mm).room_mm(complex(*self.origin_mm))) < 0:
            width, height = self.work_area_mm
            raise KeyProblem(
                "origin_mm", f"is outside the work area; keep it within [0, 0] to [{width:g}, {height:g}]."
            )
        return self

    @property
    def travel(self) -> list[tuple[float, float]]:
        ends = self._axes() @ (np.array([[0, 0], self.work_area_mm]) - self.origin_mm).T
        return [(min(row), max(row)) for row in ends.tolist()]

    @property
    def reach(self) -> Box:
        """The largest box that the pen can draw all of, on the machine as it really is."""
        spare_mm = max(self.backlash_mm) / 2
        (left, bottom), (right, top) = (
            np.array([[spare_mm] * 2, np.subtract(self.work_area_mm, spare_mm)]) - self.origin_mm
        )
        x, y = self._stretch() @ [[left, left, right, right], [bottom, top, bottom, top]]
        box = Box(*map(float, (x[:2].max(), y[::2].max(), x[2:].min(), y[1::2].min())))
        return box.moved(complex(*self.origin_mm))

    @property
    def bed(self) -> Bed:
        return Bed(self.work_area_mm, self.origin_mm, self.x_direction, self.y_direction)

    @property
    def leverage(self) -> float:
        return 1.0

    @property
    def posing(self) -> tuple[Floats, Floats]:
        return self._stretch() @ self._axes().T, np.array(self.origin_mm)[:, None]

    def forward(self, pose: Floats) -> Points:
        return np.asarray(pose[0] + 1j * pose[1])

    def inverse(self, pen: Points) -> Floats:
        return np.array([pen.real, pen.imag])

    def pose(self, pen: Jet[Points], branch: Floats) -> Jet[Floats]:
        return Jet(*map(self.inverse, pen))

    def pen_in(self, pose: Jet[Floats]) -> Jet[Points]:
        return Jet(*map(self.forward, pose))

    def _stretch(self) -> Floats:
        """The matrix from where the pen should be to where it is, both from the origin."""
        (across, up), skew_rad = np.abs(self._axes()).T @ self.scale, math.radians(self.skew_deg)
        return np.array([[across, up * math.sin(skew_rad)], [0, up * math.cos(skew_rad)]])

    def _axes(self) -> Floats:
        return np.array([_DIRECTIONS[self.x_direction], _DIRECTIONS[self.y_direction]])


class Cartesian(Gantry):
    """One motor for each axis."""

    kinematics: Literal["cartesian"]


class CoreXY(Gantry):
    """CoreXY and H-bot: one motor moves by X + Y, the other by X − Y."""

    kinematics: Literal["corexy"]
    mixed_by: Literal["firmware", "host"] = "firmware"

    @property
    def drive(self) -> Floats:
        return np.array([[1.0, 1.0], [1.0, -1.0]])

    @property
    def firmware_mixing(self) -> Floats:
        return self.drive if self.mixed_by == "firmware" else super().firmware_mixing
