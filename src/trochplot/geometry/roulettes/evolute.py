"""The evolute: the path of the centre of curvature."""

import math
from dataclasses import dataclass

import numpy as np

from trochplot.core.arrays import Flags, Floats, Jet, Points
from trochplot.geometry.curves.curve import Curve
from trochplot.geometry.curves.shapes import Piece, arc
from trochplot.geometry.roulettes.involute import Involute
from trochplot.geometry.roulettes.roulette import Roulette, Wheel
from trochplot.geometry.roulettes.trochoid import Trochoid

_SAMPLES = 1025  # over half a lobe


@dataclass(frozen=True)
class Evolute:
    """z + i·z'·g, where g = speed² / (α + βc) is the radius of curvature over the speed."""

    wheel: Wheel
    sharpness: float = 1.0  # how much faster than the linkage it turns, near an inflection

    @property
    def fastest_rate(self) -> float:
        return self.sharpness * max(self.wheel.linkage.fastest_rate, math.tau / self.wheel.period)

    def at(self, t: Floats) -> Jet[Points]:
        link, z = self.wheel.linkage, self.wheel.at(t)
        third = -1j * (link.p**3 * link.hub(t) + link.q**3 * link.arm * np.exp(1j * link.q * t))
        g = self._stretch(t)
        return Jet(
            z.value + 1j * z.first * g.value,
            z.first + 1j * (z.second * g.value + z.first * g.first),
            z.second + 1j * (third * g.value + 2 * z.second * g.first + z.first * g.second),
        )

    def _stretch(self, t: Floats) -> Jet[Floats]:
        alpha, beta, gamma, delta = self.wheel.bending.terms
        if self.wheel.has_cusps:  # the two zeros cancel, and the evolute is another cycloid
            return Jet(np.full(t.shape, delta / beta), 0 * t, 0 * t)
        rate = math.tau / self.wheel.period
        c, slope = np.cos(rate * t), -rate * np.sin(rate * t)
        turning = alpha + beta * c
        turning[turning == 0] = 1e-30
        by_c = (delta * alpha - beta * gamma) / turning**2
        return Jet((gamma + delta * c) / turning, by_c * slope, -by_c * (rate**2 * c + 2 * beta * slope**2 / turning))


def in_view(curve: Wheel, points: Points) -> Flags:
    """Whether points are near enough to draw beside the curve. A cycloid's evolute is finite, so all of it is."""
    if isinstance(curve, Trochoid):
        return np.asarray(np.abs(points) <= curve.size_mm * (1.6 if curve.has_cusps else 0.75))
    return np.asarray(np.abs(points.imag) <= 4 * max(curve.wheel_radius_mm, curve.pen_mm))


def evolute(curve: Roulette) -> list[Curve]:
    """The parts that are in view. It runs off to infinity at flat points and inflections."""
    if isinstance(curve, Involute):
        return [arc(0, curve.base_radius_mm, 0, min(curve.span[1], math.tau))]
    assert isinstance(curve, Wheel)
    if curve.is_straight or not curve.pen_mm:
        return []
    t = np.linspace(0, curve.period / 2, _SAMPLES)
    near = in_view(curve, Evolute(curve).at(t).value)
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
