"""A curve as smooth runs between its joints and cusps, with its direction, which stays exact beside a cusp."""

from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.polynomial import Polynomial

from trochplot.core.arrays import Flags, Floats, Integers, Points, interval_of, map_chunks, padded, with_knots
from trochplot.geometry.curves.curve import Curve, gauss_rule, is_closed
from trochplot.geometry.curves.derivatives import Derivatives, magnitude, quotient

# A pen that slows to this share of what it gains from knot to knot counts as stopping. Its normal would swing round
# faster than a parameter can resolve, and a cusp in its place moves a parallel curve by less than a micrometre.
NEARLY_AT_REST = 1e-3

_STEP_RAD = 0.25
_NEAR_CUSP = 1 / 8  # of the way to the next knot
_UNEVEN = 3
_FADE_IN = Polynomial([0, 4, 0, -6, 0, 4, 0, -1])  # (1 − (1 − u²)⁴) / u
_STILL = 1e-9  # of the usual speed
_LULL = 0.2  # of the speed half way to the next knot; beside a cusp, the acceleration gives twice that speed
_HALVINGS = 32


class Runs:
    """The runs of a curve. Run n lies between edges n and n + 1."""

    def __init__(self, curve: Curve, at_rest: float = NEARLY_AT_REST) -> None:
        self.curve, knots = curve, curve.knots(_STEP_RAD)
        gaps = sliding_window_view(np.pad(np.diff(knots), 2), 4).max(axis=1)  # a cusp may lie all but on another knot
        speeds = np.abs(map_chunks(lambda t: curve.derivatives(t, 1)[1], knots))
        self._still_speed = _STILL * float(np.median(speeds))  # below it, the direction is lost in rounding
        shares = map_chunks(self._speed_share, knots, gaps)
        is_cusp = (shares < at_rest) & (shares <= padded(shares, -1)[2:]) & (shares < padded(shares, -1)[:-2])
        joints = np.concatenate([knots[:1], curve.joints, knots[-1:]])
        is_clear = np.abs(knots - joints[_nearest(joints, knots)]) > at_rest * gaps
        self.edges = with_knots(joints, knots[is_cusp & is_clear])

        ends = np.array([self.edges[:-1], self.edges[1:]])
        gaps = gaps[_nearest(knots, ends)]
        # Just inside its ends, a run's own derivatives are read, and not its neighbour's.
        self._ends = ends + np.array([[1], [-1]]) * (1e-10 * gaps + 64 * np.spacing(np.abs(knots).max()))
        is_at_rest = self._speed_share(self._ends.ravel(), gaps.ravel()).reshape(2, -1) < 2 * at_rest
        self._gaps = np.minimum(gaps, np.diff(self.edges))
        self._near_cusp = is_at_rest * _NEAR_CUSP * self._gaps

    @property
    def count(self) -> int:
        return self.edges.size - 1

    def inside(self, run: Integers, t: Floats) -> Floats:
        """The parameters, kept within their runs."""
        return np.asarray(t.clip(self._ends[0, run], self._ends[1, run]))

    def tangents(self, run: Integers, t: Floats, order: int) -> Derivatives:
        """The unit tangents at parameters on runs, with their derivatives."""
        return self.frame(run, t, order)[1]

    def frame(self, run: Integers, t: Floats, order: int) -> tuple[Derivatives, Derivatives]:
        """The points, with one more derivative than was asked for, and the unit tangents."""
        t = self.inside(run, t)
        parts = self.curve.derivatives(t, order + 1)
        headings = np.array(parts[1:], dtype=complex)
        for end, sense in ((0, 1), (1, -1)) if self._near_cusp.any() else ():
            cusps = self.edges[run + end]
            if (is_near := np.abs(t - cusps) < self._near_cusp[end, run]).any():
                headings[:, is_near] = sense * self._beside_cusps(end, run[is_near], t[is_near], order)
        return parts, quotient(list(headings), magnitude(list(headings)))

    def turns_rad(self) -> Floats:
        """The anticlockwise turn from each run into the next. An open curve's last is zero."""
        runs = np.arange(self.count)

        def turns(share: float) -> Floats:
            leaving = self.tangents(runs, self.edges[:-1] + share * self._gaps[0], 0)[0]
            return np.angle(np.roll(leaving, -1) / self.tangents(runs, self.edges[1:] - share * self._gaps[1], 0)[0])

        # A cusp turns half round, in the sense of the tight bend whose limit it is.
        turns_rad, roughly_rad = turns(0), turns(0.01)
        turns_rad += np.where(np.abs(turns_rad - roughly_rad) > np.pi, np.copysign(2 * np.pi, roughly_rad), 0)
        turns_rad[-1] *= is_closed(self.curve)
        return turns_rad

    def turns_between_rad(self, knots: Floats) -> Floats:
        """The anticlockwise turn from each knot to the next, leaving out corners and cusps."""
        return map_chunks(self._turn_rad, knots[:-1], knots[1:])

    def total_turn_rad(self) -> float:
        return float(self.turns_between_rad(self.knots(_STEP_RAD)).sum() + self.turns_rad().sum())

    def knots(self, step_rad: float) -> Floats:
        """The curve's knots, with more wherever its tangent turns by over step_rad between two, or turns unevenly."""
        knots = with_knots(self.edges, self.curve.knots(step_rad))
        found, low, high = [knots], knots[:-1], knots[1:]
        for _ in range(_HALVINGS):
            is_wide = map_chunks(partial(self._is_wide, step_rad), low, high)
            low, high = low[is_wide], high[is_wide]
            if not low.size:
                break
            found.append(middle := (low + high) / 2)
            low, high = np.append(low, middle), np.append(middle, high)
        return np.unique(np.concatenate(found))

    def _is_wide(self, step_rad: float, low: Floats, high: Floats) -> Flags:
        run, turn_rad = interval_of(self.edges, (low + high) / 2), np.abs(self._turn_rad(low, high))
        # Where the pen all but stops, it does most of its turning at the slow end.
        slow, fast = np.sort([np.abs(self.curve.derivatives(self.inside(run, t), 1)[1]) for t in (low, high)], axis=0)
        has_cusp = (self._near_cusp[:, run] * (np.array([low, high]) == self.edges[[run, run + 1]])).any(axis=0)
        is_wide = (turn_rad > 1.01 * step_rad) | ((fast > _UNEVEN * slow) & ~has_cusp)
        return np.asarray(is_wide & (fast > self._still_speed))

    def _turn_rad(self, low: Floats, high: Floats) -> Floats:
        run = interval_of(self.edges, (low + high) / 2)
        return np.angle(self.tangents(run, high, 0)[0] / self.tangents(run, low, 0)[0])

    def _speed_share(self, t: Floats, gaps: Floats) -> Floats:
        """The speed, as a share of what the acceleration adds over a gap."""
        jet = self.curve.at(t)
        return np.asarray(np.abs(jet.first) / (np.abs(jet.second) * gaps + np.abs(jet.first) + 1e-300))

    def _beside_cusps(self, end: int, run: Integers, t: Floats, order: int) -> Points:
        """The velocity over (t − cusp), which is the mean acceleration since the cusp and so loses no digits.

        Whatever speed is left at the cusp fades in with the distance from it.
        """
        cusps, near, (nodes, weights) = self._ends[end, run], self._near_cusp[end, run], gauss_rule(4)
        shares = (1 + nodes[:, None]) / 2
        parts = self.curve.derivatives((cusps + shares * (t - cusps)).ravel(), order + 2)[2:]
        left = self.curve.derivatives(cusps, 1)[1]
        return np.array(
            [
                weights @ (shares**n * part.reshape(nodes.size, -1)) / 2
                + left * _FADE_IN.deriv(n)((t - cusps) / near) / near ** (n + 1)
                for n, part in enumerate(parts)
            ]
        )


def dwells(curve: Curve) -> bool:
    """Whether the pen somewhere rests with all but no acceleration, which leaves its direction there unknown."""
    knots = curve.knots(_STEP_RAD)
    steps, jet = np.diff(knots), curve.at(knots)
    middles = np.abs(curve.derivatives(knots[:-1] + steps / 2, 1)[1])
    gaps, nearby = (np.maximum(padded(one)[1:], padded(one)[:-1]) for one in (steps, middles))
    is_lull = (np.abs(jet.first) + np.abs(jet.second) * gaps < _LULL * nearby) & ~np.isin(knots, curve.joints)
    return bool(is_lull.any() or middles.min() < 10 * _STILL * np.median(middles))


def _nearest(rising: Floats, values: Floats) -> Integers:
    """For each value, the index of the nearest among rising ones."""
    return np.searchsorted((rising[1:] + rising[:-1]) / 2, values)
