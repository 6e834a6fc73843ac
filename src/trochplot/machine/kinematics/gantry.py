"""What rigs with a rectangular work area share: motor positions are a linear map of the pen's.

Pen positions are measured from the work area's lower left corner.
"""

import math
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import model_validator

from trochplot.core.arrays import Floats, Jet, Points
from trochplot.core.schema import TWO, Extent, KeyProblem, Pair
from trochplot.core.sheet import Box
from trochplot.machine.kinematics.base import Discrepancy, Kinematics, Scale

_DIRECTIONS = {"right": (1.0, 0.0), "left": (-1.0, 0.0), "up": (0.0, 1.0), "down": (0.0, -1.0)}


class Gantry(Kinematics):
    calibrated = "scale", "skew_deg", "backlash_mm"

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
        """The joints are the machine's X and Y."""
        ends = self._axes() @ (np.array([[0, 0], self.work_area_mm]) - self.origin_mm).T
        return [(float(row.min()), float(row.max())) for row in ends]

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

    def to_motors(self, pen: Jet[Points]) -> Jet[Floats]:
        matrix = self._matrix()
        parts = pen.value - complex(*self.origin_mm), pen.first, pen.second
        return Jet(*(matrix[:, :1] * part.real + matrix[:, 1:] * part.imag for part in parts))

    def to_pen(self, motors: Jet[Floats]) -> Jet[Points]:
        along_x, along_y = np.array([1, 1j]) @ np.linalg.inv(self._matrix())
        value, first, second = (along_x * m[0] + along_y * m[1] for m in motors)
        return Jet(value + complex(*self.origin_mm), first, second)

    def _matrix(self) -> Floats:
        return np.asarray(self.drive @ self._axes() @ np.linalg.inv(self._stretch()))

    def _stretch(self) -> Floats:
        """From where the pen should be to where it is, both from the origin."""
        (across, up), skew_rad = np.abs(self._axes()).T @ self.scale, math.radians(self.skew_deg)
        return np.array([[across, up * math.sin(skew_rad)], [0, up * math.cos(skew_rad)]])

    def _axes(self) -> Floats:
        return np.array([_DIRECTIONS[self.x_direction], _DIRECTIONS[self.y_direction]])
