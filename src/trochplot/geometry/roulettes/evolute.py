"""The evolute: the path of the centre of curvature."""

import math
from dataclasses import dataclass

import numpy as np

from trochplot.core.arrays import Flags, Floats, Points
from trochplot.geometry.curves.curve import Curve, Formula
from trochplot.geometry.curves.derivatives import Derivatives, product, quotient
from trochplot.geometry.curves.shapes import Piece, arc
from trochplot.geometry.roulettes.involute import Involute
from trochplot.geometry.roulettes.roulette import Roulette, Wheel
from trochplot.geometry.roulettes.trochoid import Trochoid

_SAMPLES = 1025  # over half a lobe


@dataclass(frozen=True)
class Evolute(Formula):
    """A wheel's evolute: z + i·z'·g, where g = speed² / (α + βc) is the radius of curvature over the speed."""

    wheel: Wheel
    sharpness: float = 1.0  # how much faster than the linkage it turns, near an inflection

    @property
    def fastest_rate(self) -> float:
        return self.sharpness * max(self.wheel.linkage.fastest_rate, math.tau / self.wheel.period)

    def derivatives(self, t: Floats, order: int) -> Derivatives:
        z = self.wheel.derivatives(t, order + 1)
        return [own + 1j * across for own, across in zip(z, product(z[1:], self._stretch(t, order)), strict=False)]

    def _stretch(self, t: Floats, order: int) -> Derivatives:
        """The factor g, radius of curvature over speed, with its derivatives."""
        alpha, beta, gamma, delta = self.wheel.bending.terms
        if self.wheel.has_cusps:  # the two zeros cancel, and the evolute is another cycloid
            return [np.full(t.shape, delta / beta), *[0 * t] * order]
        rate = math.tau / self.wheel.period
        c, *changes = (rate**n * np.cos(rate * t + n * np.pi / 2) for n in range(order + 1))
        turning = alpha + beta * c
        turning[turning == 0] = 1e-30
        squared_speed = [gamma + delta * c, *(delta * one for one in changes)]
        return quotient(squared_speed, [turning, *(beta * one for one in changes)])


def in_view(curve: Wheel, points: Points) -> Flags:
    """Whether points are near enough to draw beside the curve. A cycloid's evolute is finite, so all of it is."""
    if isinstance(curve, Trochoid):
        return np.asarray(np.abs(points) <= curve.size_mm * (1.6 if curve.has_cusps else 0.75))
    return np.asarray(np.abs(points.imag) <= 4 * max(curve.wheel_radius_mm, curve.pen_mm))


def evolute(curve: Roulette) -> list[Curve]:
    """The parts of a curve's evolute that are in view. It runs off to infinity at flat points and inflections."""
    if isinstance(curve, Involute):
        return [arc(0, curve.base_radius_mm, 0, min(curve.span[1], math.tau))]
    assert isinstance(curve, Wheel)
    if curve.is_straight or not curve.pen_mm:
        return []
    t = np.linspace(0, curve.period / 2, _SAMPLES)
    near = in_view(curve, Evolute(curve).points(t))
    if near.all():
        return [Piece(Evolute(curve, sharpness=6), *curve.span)]

    # Every lobe is the same, and symmetric about both of its halves' ends. No run may span a change of sign.
    alpha, beta, _, _ = curve.bending.terms
    side = np.sign(alpha + beta * np.cos(math.tau * t / curve.period))
    near[1:] &= (side[1:] == side[:-1]) | curve.has_cusps
    changes = np.flatnonzero(np.diff(near, prepend=False, append=False))
    runs = []
    for low, high in zip(t[changes[::2]], t[changes[1::2] - 1], strict=True):
        if low == 0:
            runs.append((-high, high))
        elif high == t[-1]:
            runs.append((low, curve.period - low))
        else:
            runs += [(low, high), (-high, -low)]
    start, end = curve.span
    lobes = curve.period * np.arange(math.floor(start / curve.period), math.ceil(end / curve.period) + 1)
    clipped = ((max(lobe + low, start), min(lobe + high, end)) for lobe in lobes for low, high in runs)
    return [Piece(Evolute(curve, sharpness=12), low, high) for low, high in clipped if high - low > 1e-9 * curve.period]
