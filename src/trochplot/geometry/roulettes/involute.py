"""The involute: a straight line rolls on a base circle, and the pen is on the line."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from trochplot.core.arrays import Floats, Points
from trochplot.geometry.curves.curve import Curve
from trochplot.geometry.curves.linkage import Linkage
from trochplot.geometry.curves.shapes import circle
from trochplot.geometry.roulettes.roulette import Roulette


def involute_from(start: complex) -> Linkage:
    """The involute that leaves its base circle at start. t is the angle rolled."""
    return Linkage(p=1, carrier=start, slide=-1j * start)


@dataclass(frozen=True)
class Involute(Roulette):
    """The involute of a circle about the origin, from its cusp on +x."""

    base_radius_mm: float
    turns: float  # of the line

    @cached_property
    def linkage(self) -> Linkage:
        return involute_from(self.base_radius_mm)

    @property
    def span(self) -> tuple[float, float]:
        return 0.0, math.tau * self.turns

    @cached_property
    def length_mm(self) -> float:
        return self.base_radius_mm * self.span[1] ** 2 / 2

    @property
    def size_mm(self) -> float:
        """The diameter of the circle through its outer end."""
        return 2 * self.base_radius_mm * math.hypot(1, self.span[1])

    @property
    def track(self) -> Curve:
        return circle(0, self.base_radius_mm)

    @property
    def tightest_bend_mm(self) -> float:
        return 0.0

    def pole(self, t: Floats) -> Points:
        return np.asarray(self.base_radius_mm * np.exp(1j * t))
