"""Follows any curve with a rig that turns, by inverse kinematics.

The rig's formulas give a pose for each point, but only up to whole turns, on one of two branches, and not at all at
a singular radius: over the pivot, or with the arms in line. So:

- Angles take the turn that is nearest to a continuous guide, worked out once along the knots.
- Where the curve touches a singular radius, the rig goes on along whichever branch continues its motion best.
- Across each touch a polynomial in the pose stands in for the formulas. It is narrowed until the pen stays on the
  curve. Where the rig has to turn on the spot, as on a corner over the pivot, it ends up very narrow, and does that.
"""

import math

import numpy as np

from trochplot.core.arrays import Floats, Integers, Jet, Points, map_chunks
from trochplot.geometry.curve import Curve, radial_extremes
from trochplot.machine.kinematics.rotary import Rotary
from trochplot.machine.profile import Machine
from trochplot.motion.track import Track

TOUCH_MM = 0.001

_STRAY_MM = 0.002  # of the pen from the curve, on a bridge
_NEAR_MM = 3.0  # a pass this close to a singular radius turns the rig faster than the curve's own knots show
_STEP_RAD = 0.1
_NARROWINGS = 40
_CHECKS = np.linspace(0, 1, 17)
_BRIDGE_KNOTS = np.linspace(-1, 1, 33)
_NEAR_KNOTS = 1.5 ** -np.arange(30.0)  # as shares of the room on each side

# From a quintic's value and two derivatives at 0 and at 1 to its coefficients.
_HERMITE = np.linalg.inv([[math.perm(n, k) * x ** max(n - k, 0) for n in range(6)] for x in (0, 1) for k in range(3)])


class Inverse(Track):
    is_tame = False

    def __init__(self, curve: Curve, machine: Machine, rig: Rotary) -> None:
        self.curve, self._machine, self._rig = curve, machine, rig
        t, radii_mm = radial_extremes(curve, machine.pivot_mm)
        gaps_mm = np.abs(radii_mm - np.array(rig.singular_radii_mm)[:, None]).min(axis=0)
        near = (gaps_mm < _NEAR_MM) & (np.ptp(radii_mm) > TOUCH_MM)  # a circle about the pivot has only noise
        spacing = np.diff(np.concatenate([[-np.inf], t, [np.inf]]))
        room = 0.45 * np.minimum(spacing[1:], spacing[:-1])[near]
        t, is_touch, knots = t[near], gaps_mm[near] < TOUCH_MM, curve.knots(_STEP_RAD)
        step = np.interp(t, (knots[1:] + knots[:-1]) / 2, np.maximum(np.diff(knots), np.diff(knots).mean()))
        room = np.minimum(room, step)

        self._touches = t[is_touch]
        self._build_bridges(room[is_touch], rig.has_both_branches(radii_mm.max()))
        widths = (self._ends - self._starts)[:, None]
        close = t[:, None] + room[:, None] * np.concatenate([-_NEAR_KNOTS, _NEAR_KNOTS])
        close = np.concatenate([close.ravel(), t])
        across = self._starts[:, None] + widths * (1 + _BRIDGE_KNOTS) / 2
        self._extra_knots = np.concatenate([close[self._bridge_at(close) < 0], across.ravel()])

        self._guide_t = self.knots(_STEP_RAD)
        self._guide = map_chunks(lambda t: self._pose(t, self._pen(t)).value, self._guide_t)
        self._guide[rig.is_angle] = np.unwrap(self._guide[rig.is_angle])

    def at(self, t: Floats) -> tuple[Jet[Points], Jet[Floats]]:
        pen = self.curve.at(t)
        pose = self._pose(t, self._machine.on_rig(pen))
        guide = np.stack([np.interp(t, self._guide_t, row) for row in self._guide])
        return pen, self._rig.motors_in(Jet(self._nearest(pose.value, guide), pose.first, pose.second))

    def knots(self, step_rad: float) -> Floats:
        own, (start, end) = self.curve.knots(step_rad), self.curve.span
        least = 1e-13 * (end - start)
        extra = np.sort(self._extra_knots[(self._extra_knots > start) & (self._extra_knots < end)])
        extra = extra[np.diff(extra, prepend=-np.inf) > least]
        above = np.searchsorted(own, extra).clip(1, own.size - 1)
        return np.union1d(own, extra[np.minimum(extra - own[above - 1], own[above] - extra) > least])

    def _build_bridges(self, halves: Floats, may_swap: bool) -> None:
        start, end = self.curve.span
        ones = np.ones(halves.size)
        for _ in range(_NARROWINGS):
            self._starts, self._ends = (
                np.maximum(self._touches - halves, start),
                np.minimum(self._touches + halves, end),
            )
            # The two branches mirror each other, so the choice is the same whichever the rig arrives on.
            swaps = may_swap & (self._bridges(ones, -ones)[1] < self._bridges(ones, ones)[1])
            self._branches = np.cumprod(np.concatenate([[1.0], np.where(swaps, -1.0, 1.0)]))
            self._polynomials = self._bridges(self._branches[:-1], self._branches[1:])[0]

            n = np.repeat(np.arange(halves.size), _CHECKS.size)
            t = self._starts[n] + (self._ends - self._starts)[n] * np.tile(_CHECKS, halves.size)
            strays_mm = np.abs(self._rig.pen_in(self._on_bridge(n, t)).value - self._pen(t).value)
            too_wide = strays_mm.reshape(-1, _CHECKS.size).max(axis=1, initial=0) > _STRAY_MM
            if not too_wide.any():
                return
            halves = np.where(too_wide, halves / 2, halves)
        raise AssertionError("a bridge of no width cannot stray")

    def _bridges(self, before: Floats, after: Floats) -> tuple[Floats, Floats]:
        """Each bridge's coefficients, and how far its two ends are from continuing each other."""
        (start, end), widths = self.curve.span, self._ends - self._starts
        low, high = (
            np.stack([pose.value, pose.first * widths, pose.second * widths**2])
            for pose in (self._rig.pose(self._pen(self._starts), before), self._rig.pose(self._pen(self._ends), after))
        )
        # At an end of the stroke there is nothing to meet, so the motion simply carries on.
        low, high = (
            np.where(self._starts > start, low, _carried(high, -1)),
            np.where(self._ends < end, high, _carried(low, 1)),
        )
        high[0] = self._nearest(high[0], low[0])
        mismatch = np.abs(high[0] - low[0] - (low[1] + high[1]) / 2) + np.abs(high[1] - low[1] - (low[2] + high[2]) / 2)
        scale_mm = np.where(self._rig.is_angle, self._rig.radii_mm[1], 1)
        is_inner = (self._starts > start) & (self._ends < end)
        return np.tensordot(_HERMITE, np.concatenate([low, high]), 1), is_inner * (scale_mm @ mismatch)

    def _pose(self, t: Floats, pen: Jet[Points]) -> Jet[Floats]:
        pose = self._rig.pose(pen, self._branches[np.searchsorted(self._touches, t)])
        if (bridged := (n := self._bridge_at(t)) >= 0).any():
            for part, stand_in in zip(pose, self._on_bridge(n[bridged], t[bridged]), strict=True):
                part[:, bridged] = stand_in
        return pose

    def _bridge_at(self, t: Floats) -> Integers:
        """The number of the bridge that each parameter is on, or −1."""
        starts, ends = self._starts.copy(), self._ends.copy()
        starts[starts <= self.curve.span[0]], ends[ends >= self.curve.span[1]] = -np.inf, np.inf
        n = np.searchsorted(starts, t, side="right") - 1
        return np.where(t <= np.append(ends, -np.inf)[n], n, -1)

    def _on_bridge(self, n: Integers, t: Floats) -> Jet[Floats]:
        widths, polynomial = self._ends[n] - self._starts[n], np.polynomial.polynomial
        share, own = (t - self._starts[n]) / widths, self._polynomials[:, :, n]
        return Jet(*(polynomial.polyval(share, polynomial.polyder(own, k), tensor=False) / widths**k for k in range(3)))

    def _pen(self, t: Floats) -> Jet[Points]:
        return self._machine.on_rig(self.curve.at(t))

    def _nearest(self, pose: Floats, other: Floats) -> Floats:
        """The same pose, in the turns that are nearest to the other's."""
        return np.asarray(pose + self._rig.is_angle[:, None] * math.tau * np.round((other - pose) / math.tau))


def _carried(jet: Floats, way: int) -> Floats:
    """A value and its two derivatives, one unit further on at steady acceleration."""
    return np.stack([jet[0] + way * jet[1] + jet[2] / 2, jet[1] + way * jet[2], jet[2]])
