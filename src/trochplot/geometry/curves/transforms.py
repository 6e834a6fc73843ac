"""Curves that are made from another: moved, turned, scaled, mirrored, drifting, reversed or cut."""

import cmath
import math
from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np

from trochplot.core.arrays import Floats, Points, interval_of, running_total, subdivide, with_knots
from trochplot.geometry.curves.curve import Curve, cached_knots, with_cusps
from trochplot.geometry.curves.derivatives import Derivatives, product, rescaled

Shape = TypeVar("Shape", bound=Curve, covariant=True)


@dataclass(frozen=True)
class _Moved(Curve, Generic[Shape]):
    """A curve whose points have been moved. It keeps its parameter."""

    curve: Shape

    @property
    def span(self) -> tuple[float, float]:
        return self.curve.span

    @property
    def joints(self) -> Floats:
        return self.curve.joints


@dataclass(frozen=True)
class _Mapped(_Moved[Shape]):
    """A curve under an affine map of the plane."""

    @abstractmethod
    def _map(self, parts: Derivatives) -> Derivatives: ...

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
class Spinning(Placed[Shape]):
    """An outline that an animation turns about its centre, by an angle after which it looks the same."""

    spin_rad: float = 0.0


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
class Drifting(_Moved[Curve]):
    """A curve that turns evenly about the origin as it is drawn, and grows or shrinks geometrically."""

    twist_rad: float = 0.0  # anticlockwise, by its end
    scale_to: float = 1.0

    def log_factor(self, t: Floats) -> Points:
        """The logarithm of the factor by which it multiplies the curve's points."""
        return np.asarray(self._rate * (t - self.span[0]))

    def derivatives(self, t: Floats, order: int) -> Derivatives:
        factor = np.exp(self.log_factor(t))
        return product([self._rate**n * factor for n in range(order + 1)], self.curve.derivatives(t, order))

    @cached_knots
    def knots(self, step_rad: float) -> Floats:
        knots = self.curve.knots(step_rad)
        pieces = np.ceil(np.diff(knots) * abs(self._rate) / step_rad).clip(1).astype(np.int64)
        return with_cusps(self, subdivide(knots, pieces))

    @property
    def _rate(self) -> complex:
        return complex(math.log(self.scale_to), self.twist_rad) / (self.span[1] - self.span[0])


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


@dataclass(frozen=True)
class Spliced(Curve):
    """Stretches of a curve, each starting where the one before it ends. Its own parameter starts at zero."""

    curve: Curve
    stretches: tuple[tuple[float, float], ...]  # the curve's parameters at the start and the end of each

    @property
    def span(self) -> tuple[float, float]:
        return 0.0, float(self._edges[-1])

    @cached_property
    def joints(self) -> Floats:
        return with_knots(self._edges, self._own(self.curve.joints))[1:-1]

    def curve_parameter(self, t: Floats) -> Floats:
        """The parameter that the whole curve has at the same points."""
        n = interval_of(self._edges, t)
        return np.asarray(self._bounds[n, 0] + (t - self._edges[n]))

    def derivatives(self, t: Floats, order: int) -> Derivatives:
        return self.curve.derivatives(self.curve_parameter(t), order)

    def knots(self, step_rad: float) -> Floats:
        return with_knots(self._edges, self._own(self.curve.knots(step_rad)))

    @cached_property
    def _bounds(self) -> Floats:
        return np.array(self.stretches)

    @cached_property
    def _edges(self) -> Floats:
        return running_total(self._bounds[:, 1] - self._bounds[:, 0])

    def _own(self, t: Floats) -> Floats:
        """Its own parameters for those of the curve's that lie on its stretches."""
        n = (np.searchsorted(self._bounds[:, 0], t) - 1).clip(0)
        start, end = self._bounds[n].T
        return np.asarray((self._edges[n] + (t - start))[(t > start) & (t < end)])
