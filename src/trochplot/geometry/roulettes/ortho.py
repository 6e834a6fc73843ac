"""The orthotrochoid: a wheel of radius r rolls to the right on a straight line, with the pen at distance a.

x = r·t − a·sin t        y = r − a·cos t

It is moved so that the middle of the hub's path is the origin.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from trochplot.core.arrays import Floats, Points
from trochplot.geometry.curves.curve import Curve, bounds
from trochplot.geometry.curves.linkage import Linkage
from trochplot.geometry.curves.shapes import line
from trochplot.geometry.roulettes.roulette import Bending, Wheel


@dataclass(frozen=True)
class Ortho(Wheel):
    """The curve of a pen on a wheel that rolls along a straight line."""

    wheel_radius_mm: float
    pen_mm: float
    turns: float  # of the wheel, an arch each

    @cached_property
    def linkage(self) -> Linkage:
        r = self.wheel_radius_mm
        return Linkage(carrier=-math.pi * r * self.turns, slide=r, q=-1, arm=-1j * self.pen_mm)

    @property
    def bending(self) -> Bending:
        return Bending(0, -1, self.wheel_radius_mm, -self.pen_mm)

    @property
    def span(self) -> tuple[float, float]:
        return 0.0, math.tau * self.turns

    @cached_property
    def size_mm(self) -> float:
        """Its width or its height, whichever is greater."""
        box = bounds(self)
        return box.longer_side_mm

    @property
    def track(self) -> Curve:
        return line(*self.pole(np.array(self.span)))

    def pole(self, t: Floats) -> Points:
        return self.linkage.hub(t) - 1j * self.wheel_radius_mm
