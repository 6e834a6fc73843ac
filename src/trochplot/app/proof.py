"""The test figure that ends `setup`: a letter F, which shows size and handedness at a glance."""

from dataclasses import dataclass

import numpy as np

from trochplot.app.prepared import PreparedDrawing, Request
from trochplot.core.errors import InputError
from trochplot.drawing.drawing import Drawing, Layer
from trochplot.geometry.curves.shapes import Polyline
from trochplot.placement.marking import reaches

_WIDTH = 0.75  # of its height
_HEIGHTS_MM = 40, 20, 12
_STROKES = [0, 1j, _WIDTH + 1j], [0.55j, 0.5 + 0.55j]
_PLACES = 25  # that are tried, each way


@dataclass(frozen=True, kw_only=True)
class ProofRequest(Request):
    """A request for the test figure."""

    def laid_out(self) -> PreparedDrawing:
        """The figure as near the origin as the paper allows, where a machine of wrong scale goes least astray."""
        machine, origin_mm = self.machine, self.machine.pen_at(np.zeros((2, 1)))[0]
        for height_mm in _HEIGHTS_MM:
            half_mm = height_mm * complex(_WIDTH, 1) / 2
            room = machine.sheet.usable.grown(-abs(half_mm))
            xs, ys = (
                np.linspace(room.left_mm, room.right_mm, _PLACES),
                np.linspace(room.bottom_mm, room.top_mm, _PLACES),
            )
            centres_mm = [
                one for one in (xs + 1j * ys[:, None]).ravel().tolist() if reaches(machine, one, abs(half_mm))
            ]
            if centres_mm and min(room.width_mm, room.height_mm) >= 0:
                corner_mm = min(centres_mm, key=lambda one: abs(one - origin_mm)) - half_mm
                curves = tuple(Polyline([corner_mm + height_mm * point for point in one]) for one in _STROKES)
                return PreparedDrawing(
                    "Test figure", Drawing.of(machine.sheet, [Layer(machine.pen.style, curves)]), self
                )
        raise InputError("The pen reaches too little of this paper for the test figure; give a larger --paper.")
