"""Epi-, peri- and hypotrochoids, all in one form:

    z(t) = A·exp(ipt) + a·exp(iqt)

A is the carrier's length, a the pen's distance from the wheel's centre, and p and q the gear's whole numbers.
At t = 0 both arms point along +x, so a point farthest from the centre lies there.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from trochplot.core.arrays import Floats, Points
from trochplot.core.errors import InputError
from trochplot.geometry.curves.curve import Curve
from trochplot.geometry.curves.linkage import Linkage
from trochplot.geometry.curves.shapes import circle
from trochplot.geometry.roulettes.gear import Gear
from trochplot.geometry.roulettes.roulette import Bending, Wheel


@dataclass(frozen=True)
class Trochoid(Wheel):
    """The curve of a pen on a wheel that rolls on a fixed wheel, whole or in part."""

    gear: Gear
    wheel_radius_mm: float
    pen_mm: float
    turns: float | None = None  # of the carrier, from t = 0; None for the whole curve

    def __post_init__(self) -> None:
        if self.turns is not None and not 1e-6 <= self.turns <= self.whole_turns:
            whole = f"{self.whole_turns:g} turn{'s' * (self.whole_turns > 1)}"
            raise InputError(
                f"{self.gear} is complete after {whole}, so it cannot be drawn for {self.turns:g}; "
                f"use a number above 0 and up to {self.whole_turns:g}."
            )

    @property
    def carrier_mm(self) -> float:
        return self.gear.carrier_r * self.wheel_radius_mm

    @property
    def size_mm(self) -> float:
        """Diameter of the outer circle."""
        return 2 * (self.carrier_mm + self.pen_mm)

    @cached_property
    def linkage(self) -> Linkage:
        return Linkage(p=self.gear.p, carrier=self.carrier_mm, q=self.gear.q, arm=self.pen_mm)

    @property
    def bending(self) -> Bending:
        p, q = self.gear.p, self.gear.q
        return Bending(p, q, math.copysign(q * self.wheel_radius_mm, p), q * self.pen_mm)

    @property
    def period(self) -> float:
        return math.tau / self.gear.lobes

    @property
    def track(self) -> Curve:
        return circle(0, float(self.gear.ratio) * self.wheel_radius_mm)

    @property
    def whole_turns(self) -> float:
        """Turns of the carrier that draw every point once."""
        if self.pen_mm == 0:  # a circle
            return 1
        return 0.5 if self.is_straight else self.gear.turns  # the Cardan line would be run back over

    @property
    def is_whole(self) -> bool:
        return self.turns in (None, self.whole_turns)

    @cached_property
    def span(self) -> tuple[float, float]:
        """The first and the last parameter. A closed curve starts at its tightest bend, where rest costs least."""
        turns, start = self.turns or self.whole_turns, 0.0
        if self.is_whole and self.pen_mm:
            start = self.nearest_phase if self.has_cusps else math.acos(self.bending.tightest) / self.gear.lobes
        return start, start + math.tau * (turns / self.gear.turns)

    @property
    def twin(self) -> "Trochoid":
        """The same curve from the twin gear. A circle, with the pen on the hub, has none."""
        gear = self.gear.twin
        return Trochoid(gear, self.pen_mm / gear.carrier_r, self.carrier_mm)

    def pole(self, t: Floats) -> Points:
        return np.asarray(self.linkage.hub(t) * (1 - self.gear.p / self.gear.q))
