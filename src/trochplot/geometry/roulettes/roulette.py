"""Curves drawn by a pen on something that rolls. Each lies about the origin."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from trochplot.core.arrays import Floats, Points
from trochplot.geometry.curves.curve import Curve, gauss_rule
from trochplot.geometry.curves.derivatives import Derivatives
from trochplot.geometry.curves.linkage import Linkage

ON_CIRCLE = 1e-12  # a pen this close to a special circle, relative to its radius, is on it


class Roulette(Curve):
    """A curve drawn by a linkage that stands for something rolling on a track."""

    @property
    @abstractmethod
    def linkage(self) -> Linkage: ...

    @property
    @abstractmethod
    def size_mm(self) -> float:
        """The overall size by which users scale it. Each kind says how it is measured."""

    @property
    def period(self) -> float:
        """The parameter's range for one lobe, arch or turn: 2π by default. Cusps lie on multiples of half of it."""
        return math.tau

    @property
    @abstractmethod
    def track(self) -> Curve:
        """The fixed circle or line that is rolled on."""

    @property
    @abstractmethod
    def tightest_bend_mm(self) -> float:
        """The least radius of curvature: zero at a cusp, infinite for a straight line."""

    @abstractmethod
    def pole(self, t: Floats) -> Points:
        """The point of contact, which is the instantaneous centre of rotation."""

    def derivatives(self, t: Floats, order: int) -> Derivatives:
        return self.linkage.derivatives(t, order)

    def knots(self, step_rad: float) -> Floats:
        start, end = self.span
        half = self.period / 2
        step = half / max(1, math.ceil(half * self.linkage.fastest_rate / step_rad))
        inner = step * np.arange(math.floor(start / step + 1e-3) + 1, math.ceil(end / step - 1e-3))
        return np.concatenate([[start], inner if inner.size else [(start + end) / 2], [end]])


@dataclass(frozen=True)
class Bending:
    """A wheel's speed and curvature in closed form: speed² = γ + δc, and curvature = (α + βc) / speed³.

    c is the cosine of the angle between the linkage's two velocities, whose signed sizes are u and w.
    """

    p: float
    q: float
    u: float
    w: float

    @property
    def terms(self) -> tuple[float, float, float, float]:
        """The coefficients α, β, γ and δ."""
        p, q, u, w = self.p, self.q, self.u, self.w
        return p * u * u + q * w * w, (p + q) * u * w, u * u + w * w, 2 * u * w

    def turning(self, c: float) -> float:
        """The curvature's numerator α + βc, factored so that it keeps its precision near a cusp or a flat point."""
        p, q, u, w = self.p, self.q, self.u, self.w
        return ((1 + c) * (u + w) * (p * u + q * w) + (1 - c) * (u - w) * (p * u - q * w)) / 2

    def curvature(self, c: float) -> float:
        speed_squared = ((1 + c) * (self.u + self.w) ** 2 + (1 - c) * (self.u - self.w) ** 2) / 2
        return abs(self.turning(c)) / math.sqrt(speed_squared) ** 3 if speed_squared else math.inf

    @property
    def tightest(self) -> float:
        """The c of greatest curvature, which is extreme at c = ±1 and at most once between."""
        alpha, beta, gamma, delta = self.terms
        between = 2 * gamma / delta - 3 * alpha / beta if beta else 1.0
        return max([1.0, -1.0, *([between] if abs(between) < 1 - 1e-9 else [])], key=self.curvature)


class Wheel(Roulette):
    """A roulette whose pen is on a rolling wheel. Its shape repeats with every lobe."""

    wheel_radius_mm: float
    pen_mm: float

    @property
    @abstractmethod
    def bending(self) -> Bending:
        """Its speed and curvature, as functions of c = cos(2πt / period)."""

    @property
    def pen_r(self) -> float:
        return self.pen_mm / self.wheel_radius_mm

    @property
    def has_cusps(self) -> bool:
        return math.isclose(self.pen_r, 1, rel_tol=ON_CIRCLE)

    @property
    def is_straight(self) -> bool:
        bending = self.bending
        return (self.has_cusps and bending.p == -bending.q) or not (self.pen_mm or bending.p)

    @property
    def nearest_phase(self) -> float:
        """The first t at which the pen is nearest to the pole, and slowest."""
        return self.period / 2 if self.bending.p * self.bending.q > 0 else 0.0

    @property
    def tightest_bend_mm(self) -> float:
        if self.is_straight:
            return math.inf
        return 0.0 if self.has_cusps else 1 / self.bending.curvature(self.bending.tightest)

    @cached_property
    def length_mm(self) -> float:
        # The speed is smooth between its extremes, which are half a lobe apart.
        nodes, weights = gauss_rule(64)
        half = self.period / 2

        def between(start: float, end: float) -> float:
            t = (start + end + (end - start) * nodes) / 2
            return float(np.abs(self.derivatives(t, 1)[1]) @ weights) * (end - start) / 2

        def from_zero(t: float) -> float:
            return t // half * between(0, half) + between(t // half * half, t)

        return from_zero(self.span[1]) - from_zero(self.span[0])
