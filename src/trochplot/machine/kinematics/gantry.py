"""What rigs with a rectangular work area share: motor positions are a linear map of the pen's.

Pen positions are measured from the work area's lower left corner.
"""

from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from trochplot.core.arrays import Floats, Jet, Points
from trochplot.core.schema import Extent, KeyProblem, Pair
from trochplot.core.sheet import Box
from trochplot.machine.kinematics.base import Kinematics

_DIRECTIONS = {"right": (1.0, 0.0), "left": (-1.0, 0.0), "up": (0.0, 1.0), "down": (0.0, -1.0)}


class Gantry(Kinematics):
    work_area_mm: Extent
    origin_mm: Pair = (0.0, 0.0)
    x_direction: Literal["right", "left", "up", "down"] = "right"
    y_direction: Literal["right", "left", "up", "down"] = "up"

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if np.dot(_DIRECTIONS[self.x_direction], _DIRECTIONS[self.y_direction]):
            across = "up or down" if self.x_direction in ("right", "left") else "right or left"
            raise KeyProblem("y_direction", f"runs along the same line as x_direction; use {across}.")
        if min(self.reach.room_mm(complex(*self.origin_mm))) < 0:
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
        return Box(0, 0, *self.work_area_mm)

    def to_motors(self, pen: Jet[Points]) -> Jet[Floats]:
        matrix = self._matrix()
        parts = pen.value - complex(*self.origin_mm), pen.first, pen.second
        return Jet(*(matrix[:, :1] * part.real + matrix[:, 1:] * part.imag for part in parts))

    def to_pen(self, motors: Jet[Floats]) -> Jet[Points]:
        along_x, along_y = np.array([1, 1j]) @ np.linalg.inv(self._matrix())
        value, first, second = (along_x * m[0] + along_y * m[1] for m in motors)
        return Jet(value + complex(*self.origin_mm), first, second)

    def _matrix(self) -> Floats:
        return np.asarray(self.drive @ self._axes())

    def _axes(self) -> Floats:
        return np.array([_DIRECTIONS[self.x_direction], _DIRECTIONS[self.y_direction]])
