"""Carries a rig across the places where its formulas fail: over the pivot, or with the arms in line.

Where the curve touches such a radius, the rig goes on along whichever branch continues its motion best. Across the
touch, a quintic in the pose stands in for the formulas. It is narrowed until the pen stays on the curve. Where the rig
has to turn on the spot, as on a corner over the pivot, the bridge ends up very narrow, and does just that.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.polynomial import polyder, polyval

from trochplot.core.arrays import Floats, Integers, Jet, Points
from trochplot.machine.kinematics.base import Kinematics

_STRAY_MM = 0.002
_NARROWINGS = 40
_CHECKS, _KNOTS = np.linspace(0, 1, 17), np.linspace(0, 1, 33)

# From a quintic's value and two derivatives at 0 and at 1 to its coefficients.
_HERMITE = np.linalg.inv([[math.perm(n, k) * x ** max(n - k, 0) for n in range(6)] for x in (0, 1) for k in range(3)])


@dataclass(frozen=True, eq=False)
class Bridges:
    """Quintic Hermite pieces that stand in for a rig's poses across the singular places of one curve."""

    starts: Floats
    ends: Floats
    branches: Floats  # before each bridge, and after the last
    polynomials: Floats  # by power, row of the pose, and bridge

    @property
    def knots(self) -> Floats:
        return self.across(_KNOTS)

    def across(self, shares: Floats) -> Floats:
        return np.asarray(self.starts[:, None] + (self.ends - self.starts)[:, None] * shares).ravel()

    def branch_at(self, t: Floats) -> Floats:
        return self.branches[np.searchsorted(self.ends, t)]

    def number_at(self, t: Floats) -> Integers:
        """The number of the bridge that each parameter is on, or −1."""
        slack = 1e-6 * (self.ends - self.starts)  # rounding may carry a parameter past the end of its stroke
        n = np.searchsorted(self.starts - slack, t, side="right") - 1
        return np.where(t <= (self.ends + slack)[n], n, -1)

    def pose(self, n: Integers, t: Floats) -> Jet[Floats]:
        widths, own = self.ends[n] - self.starts[n], self.polynomials[:, :, n]
        share = (t - self.starts[n]) / widths
        return Jet(*(polyval(share, polyder(own, k), tensor=False) / widths**k for k in range(3)))


@dataclass(frozen=True)
class BridgeBuilder:
    """Fits the bridges for a curve on a rig."""

    rig: Kinematics
    pen: Callable[[Floats], Jet[Points]]  # from the pivot
    span: tuple[float, float]
    may_swap: bool

    def build(self, touches: Floats, halves: Floats) -> Bridges:
        """The widest bridges over these touches that keep the pen on the curve, at most halves to either side."""
        n, ones = np.repeat(np.arange(touches.size), _CHECKS.size), np.ones(touches.size)
        for _ in range(_NARROWINGS):
            starts, ends = np.clip([touches - halves, touches + halves], *self.span)
            # The two branches mirror each other, so the choice is the same whichever the rig arrives on.
            swapped, kept = (self._mismatch_mm(*self._banks(starts, ends, ones, after)) for after in (-ones, ones))
            swaps = self.may_swap & (swapped < kept) & (starts > self.span[0]) & (ends < self.span[1])
            branches = np.cumprod(np.concatenate([[1.0], np.where(swaps, -1.0, 1.0)]))
            banks = np.concatenate(self._banks(starts, ends, branches[:-1], branches[1:]))
            bridges = Bridges(starts, ends, branches, np.tensordot(_HERMITE, banks, 1))

            t = bridges.across(_CHECKS)
            strays_mm = np.abs(self.rig.pen_in(bridges.pose(n, t)).value - self.pen(t).value)
            too_wide = strays_mm.reshape(-1, _CHECKS.size).max(axis=1) > _STRAY_MM
            if not too_wide.any():
                return bridges
            halves = np.where(too_wide, halves / 2, halves)
        raise AssertionError("a bridge of no width cannot stray")

    def _banks(self, starts: Floats, ends: Floats, before: Floats, after: Floats) -> tuple[Floats, Floats]:
        """The pose at both ends of each bridge, with two derivatives by the share of its width."""
        widths = ends - starts
        low, high = (
            np.stack([pose.value, pose.first * widths, pose.second * widths**2])
            for pose in (self.rig.pose(self.pen(starts), before), self.rig.pose(self.pen(ends), after))
        )
        # At an end of the stroke there is nothing to meet, so the motion simply carries on.
        low = np.where(starts > self.span[0], low, _carried(high, -1))
        high = np.where(ends < self.span[1], high, _carried(low, 1))
        high[0] = self.rig.nearest(high[0], low[0])
        return low, high

    def _mismatch_mm(self, low: Floats, high: Floats) -> Floats:
        """How far the two banks are from continuing each other."""
        gaps = np.abs(high[:2] - low[:2] - (low[1:] + high[1:]) / 2).sum(axis=0)
        return np.asarray(np.where(self.rig.is_endless, self.rig.reach.width_mm / 2, 1) @ gaps)


def _carried(jet: Floats, way: int) -> Floats:
    """A value and its two derivatives, one unit further on at steady acceleration."""
    return np.stack([jet[0] + way * jet[1] + jet[2] / 2, jet[1] + way * jet[2], jet[2]])
