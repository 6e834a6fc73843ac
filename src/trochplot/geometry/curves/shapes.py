"""Simple curves, and curves made from other curves."""

import cmath
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Generic, Protocol, TypeVar

import numpy as np

from trochplot.core.arrays import Floats, Jet, Points
from trochplot.geometry.curves.curve import Curve, measured_length_mm
from trochplot.geometry.curves.linkage import Linkage

Shape = TypeVar("Shape", bound=Curve, covariant=True)


class SmoothPath(Protocol):
    """It has no start or end."""

    @property
    def fastest_rate(self) -> float:
        """Radians that its fastest part turns for each unit of t."""

    def at(self, t: Floats) -> Jet[Points]: ...


@dataclass(frozen=True)
class Mirrored:
    """In the x axis."""

    path: SmoothPath

    @property
    def fastest_rate(self) -> float:
        return self.path.fastest_rate

    def at(self, t: Floats) -> Jet[Points]:
        jet = self.path.at(t)
        return Jet(jet.value.conj(), jet.first.conj(), jet.second.conj())


@dataclass(frozen=True)
class Piece:
    """A path from start to end, which may lie below start. Its own parameter runs from 0 to 1."""

    path: SmoothPath
    start: float
    end: float

    @property
    def span(self) -> tuple[float, float]:
        return 0.0, 1.0

    @cached_property
    def length_mm(self) -> float:
        return measured_length_mm(self)

    def at(self, t: Floats) -> Jet[Points]:
        rate = self.end - self.start
        jet = self.path.at(self.start + rate * t)
        return Jet(jet.value, rate * jet.first, rate**2 * jet.second)

    def knots(self, step_rad: float) -> Floats:
        turn_rad = abs(self.end - self.start) * self.path.fastest_rate
        return np.linspace(0, 1, 1 + max(2, math.ceil(turn_rad / step_rad)))


def line(start: complex, end: complex) -> Piece:
    return Piece(Linkage(carrier=start, slide=end - start), 0, 1)


def arc(centre: complex, radius_mm: float, start_rad: float, end_rad: float) -> Piece:
    return Piece(Linkage(carrier=centre, q=1, arm=radius_mm), start_rad, end_rad)


def circle(centre: complex, radius_mm: float) -> Piece:
    return arc(centre, radius_mm, 0, math.tau)


@dataclass(frozen=True)
class Placed(Generic[Shape]):
    """A curve turned anticlockwise about its origin, which is then moved to centre_mm."""

    curve: Shape
    centre_mm: complex = 0j
    rotation_rad: float = 0.0

    @property
    def span(self) -> tuple[float, float]:
        return self.curve.span

    @property
    def length_mm(self) -> float:
        return self.curve.length_mm

    @property
    def turn(self) -> complex:
        return cmath.rect(1, self.rotation_rad)

    def at(self, t: Floats) -> Jet[Points]:
        jet, turn = self.curve.at(t), self.turn
        return Jet(self.centre_mm + turn * jet.value, turn * jet.first, turn * jet.second)

    def knots(self, step_rad: float) -> Floats:
        return self.curve.knots(step_rad)


@dataclass(frozen=True)
class Reversed:
    curve: Curve

    @property
    def span(self) -> tuple[float, float]:
        return -self.curve.span[1], -self.curve.span[0]

    @property
    def length_mm(self) -> float:
        return self.curve.length_mm

    def at(self, t: Floats) -> Jet[Points]:
        jet = self.curve.at(-t)
        return Jet(jet.value, -jet.first, jet.second)

    def knots(self, step_rad: float) -> Floats:
        return -self.curve.knots(step_rad)[::-1]
