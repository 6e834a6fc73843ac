"""Gives a curve with joints a parameter in which the planner needs no special case for them.

Each piece is run through by a cubic Hermite ease. At a corner that brings the first derivative to zero, so the corner
is one more cusp, and the pen stops there. At a tangent joint it makes the derivative the same on both sides.
"""

from itertools import pairwise

import numpy as np

from trochplot.core.arrays import Floats, Integers, bisect, interval_of, padded, running_total, subdivide, with_knots
from trochplot.geometry.curves.curve import Curve
from trochplot.geometry.curves.derivatives import Derivatives, composed

_TANGENT_RAD = 1e-3  # at 200 mm/s, such a kink changes a motor's speed by 0.2 mm/s
_INSIDE = 1e-9  # of a piece: so far inside its ends, its own derivatives are read and not its neighbour's
_BESIDE_JOINT = 1e-10  # of the span


class Eased(Curve):
    """A curve with a continuous first derivative, and the shape of one that has joints."""

    def __init__(self, curve: Curve) -> None:
        self._curve, self.length_mm = curve, curve.length_mm
        self._joints = joints = np.concatenate([curve.span[:1], curve.joints, curve.span[1:]])
        knots, widths = curve.knots(0.25), np.diff(joints)
        lengths_mm = np.diff(np.interp(joints, knots, running_total(np.abs(np.diff(curve.points(knots)))))) + 1e-12
        inside = joints[:-1] + _INSIDE * widths, joints[1:] - _INSIDE * widths
        leaving, arriving = tangents = np.array([curve.derivatives(t, 1)[1] * widths for t in inside])
        moves = np.abs(tangents) > 1e-6 * lengths_mm  # an end that is a cusp is at rest already, and needs no ease
        is_tangent = (
            moves[0, 1:] & moves[1, :-1] & (np.abs(np.angle(leaving[1:] * arriving[:-1].conj())) < _TANGENT_RAD)
        )

        # With these widths the second derivative is about as large on both sides of a corner.
        run = np.insert(np.cumsum(~is_tangent), 0, 0)
        self._edges = running_total(lengths_mm / np.sqrt(np.bincount(run, lengths_mm))[run])
        speeds = np.where(moves, np.abs(tangents) / np.diff(self._edges), 1)
        wanted = padded(is_tangent * np.minimum(speeds[0, 1:], speeds[1, :-1]), np.inf)
        self._slopes = np.where(moves, np.minimum([wanted[:-1], wanted[1:]] / speeds, 1), 1)  # at both ends of each
        first, last = self._slopes
        self._cubics = np.array([first, 3 - 2 * first - last, first + last - 2])  # the factors of u, u² and u³

    @property
    def span(self) -> tuple[float, float]:
        return 0.0, float(self._edges[-1])

    def curve_parameter(self, t: Floats) -> Floats:
        """The parameter that the original curve has at the same points."""
        n, shares = self._shares(t)
        return np.asarray(self._joints[n] + (self._joints[n + 1] - self._joints[n]) * shares[0])

    def derivatives(self, t: Floats, order: int) -> Derivatives:
        n, (share, *changes) = self._shares(t)
        width = self._joints[n + 1] - self._joints[n]
        inside = share.clip(_INSIDE, 1 - _INSIDE)
        parts = self._curve.derivatives(self._joints[n] + width * inside, order)
        # A Taylor step covers the rest of the way, so that a cusp on a joint is exactly at rest.
        parts = [*(part + width * (share - inside) * slope for part, slope in pairwise(parts)), parts[-1]]
        return composed(parts, [share, *(width * one for one in changes), *[0 * t] * order])

    def knots(self, step_rad: float) -> Floats:
        edges, own = self._edges, np.setdiff1d(self._curve.knots(step_rad), self._joints)
        n = interval_of(self._joints, own)
        steps = np.ceil(np.pi / 4 * (2 - self._slopes.sum(axis=0)) / step_rad).clip(2).astype(np.int64)
        # The second derivative jumps at a joint. A knot on either side lets the planner see both values.
        margin = np.minimum(_BESIDE_JOINT * edges[-1], np.diff(edges) / steps / 10)
        beside = edges[1:-1] - margin[:-1], edges[1:-1] + margin[1:]
        shares = (own - self._joints[n]) / np.diff(self._joints)[n]
        if (is_eased := self._slopes.min(axis=0)[n] < 1 - 1e-12).any():
            (a, b, c), wanted = self._cubics[:, n[is_eased]], shares[is_eased]
            shares[is_eased] = bisect(lambda u: u * (a + u * (b + u * c)) > wanted, 0 * wanted, 0 * wanted + 1)
        mapped = edges[n] + shares * np.diff(edges)[n]
        return with_knots(subdivide(edges, steps), np.concatenate([mapped, *beside]))

    def _shares(self, t: Floats) -> tuple[Integers, Derivatives]:
        """The piece that each parameter is on, and the share of the way through it, with three derivatives."""
        n = interval_of(self._edges, t)
        width, (a, b, c) = self._edges[n + 1] - self._edges[n], self._cubics[:, n]
        u = (t - self._edges[n]) / width
        cubic = u * (a + u * (b + u * c)), a + u * (2 * b + 3 * c * u), 2 * b + 6 * c * u, 6 * c
        return n, [part / width**k for k, part in enumerate(cubic)]
