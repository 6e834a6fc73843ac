"""Curves that are made from another: moved, turned, scaled, mirrored, reversed or cut short."""

import cmath
import math
from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np

from trochplot.core.arrays import Floats, Points
from trochplot.geometry.curves.curve import Curve
from trochplot.geometry.curves.derivatives import Derivatives, rescaled

Shape = TypeVar("Shape", bound=Curve, covariant=True)


@dataclass(frozen=True)
class _Mapped(Curve, Generic[Shape]):
    """A curve under an affine map of the plane. It keeps its parameter."""

    curve: Shape

    @abstractmethod
    def _map(self, parts: Derivatives) -> Derivatives: ...

    @property
    def span(self) -> tuple[float, float]:
        return self.curve.span

    @property
    def joints(self) -> Floats:
        return self.curve.joints

    @property
    def vertices(self) -> Points | None:
        return None if (vertices := self.curve.vertices) is None else self._map([vertices])[0]

    def derivatives(self, t: Floats, order: int) -> Derivatives:
        return self._map(self.curve.derivatives(t, order))

    def knots(self, step_rad: float) -> Floats:
        return self.curve.knots(step_rad)


@dataclass(frozen=True)
class Placed(_Mapped[Shape]):
    """A curve turned anticlockwise about its origin, which is then moved to centre_mm. Its analysis still holds."""

    centre_mm: complex = 0j
    rotation_rad: float = 0.0

    @cached_property
    def length_mm(self) -> float:
        return self.curve.length_mm

    @property
    def turn(self) -> complex:
        return cmath.rect(1, self.rotation_rad)

    def _map(self, parts: Derivatives) -> Derivatives:
        value, *others = (self.turn * part for part in parts)
        return [self.centre_mm + value, *others]


@dataclass(frozen=True)
class Transformed(_Mapped[Curve]):
    """A curve under any affine map, which is given by the images of the two unit vectors and of the origin."""

    x_axis: complex = 1
    y_axis: complex = 1j
    origin_mm: complex = 0j

    def _map(self, parts: Derivatives) -> Derivatives:
        value, *others = (self.x_axis * part.real + self.y_axis * part.imag + 0j for part in parts)
        return [self.origin_mm + value, *others]


@dataclass(frozen=True)
class Reversed(Curve):
    """A curve from its end to its start. Its parameter is the negative of the curve's."""

    curve: Curve

    @property
    def span(self) -> tuple[float, float]:
        return -self.curve.span[1], -self.curve.span[0]

    @cached_property
    def length_mm(self) -> float:
        return self.curve.length_mm

    @property
    def joints(self) -> Floats:
        return -self.curve.joints[::-1]

    @property
    def vertices(self) -> Points | None:
        return None if (vertices := self.curve.vertices) is None else vertices[::-1]

    def derivatives(self, t: Floats, order: int) -> Derivatives:
        return rescaled(self.curve.derivatives(-t, order), -1)

    def knots(self, step_rad: float) -> Floats:
        return -self.curve.knots(step_rad)[::-1]


@dataclass(frozen=True)
class Portion(Curve):
    """The part of a curve from one parameter to another, which may be lower. Its own parameter starts at zero."""

    curve: Curve
    start: float
    end: float

    @property
    def sense(self) -> float:
        """Its direction: 1 if it runs the curve's way, and else −1."""
        return math.copysign(1, self.end - self.start)

    @property
    def span(self) -> tuple[float, float]:
        return 0.0, abs(self.end - self.start)

    @property
    def joints(self) -> Floats:
        return self._inside(self.curve.joints)

    def derivatives(self, t: Floats, order: int) -> Derivatives:
        return rescaled(self.curve.derivatives(self.start + self.sense * t, order), self.sense)

    def knots(self, step_rad: float) -> Floats:
        return np.concatenate([[0], self._inside(self.curve.knots(step_rad)), [self.span[1]]])

    def _inside(self, t: Floats) -> Floats:
        own, width = np.sort((t - self.start) * self.sense), self.span[1]
        return own[(own > 1e-9 * width) & (own < (1 - 1e-9) * width)]
