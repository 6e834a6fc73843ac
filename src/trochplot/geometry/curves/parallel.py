"""The curve that keeps a distance from another."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from trochplot.core.arrays import Floats, Integers, interval_of, running_total, subdivide, with_knots
from trochplot.geometry.curves.curve import Curve, cached_knots, is_closed, with_cusps
from trochplot.geometry.curves.derivatives import Derivatives, rescaled
from trochplot.geometry.curves.runs import Runs

KINK_RAD = 1e-6  # a joint that turns by less needs no arc


class _Pieces(NamedTuple):
    """The runs of the curve, each followed by an arc round its last point if that is a corner or a cusp."""

    edges: Floats  # the parallel's own parameters
    run: Integers
    start: Floats  # the curve's parameters, which are equal for an arc
    end: Floats
    turn_rad: Floats  # of an arc


@dataclass(frozen=True)
class Parallel(Curve):
    """The points at a distance along a curve's normals, joined by an arc round each of its corners and cusps.

    Where the curve bends towards it more tightly than that distance, it runs backwards, and makes a swallowtail.
    """

    curve: Curve
    right_mm: float  # negative for the left

    @property
    def span(self) -> tuple[float, float]:
        return 0.0, float(self._pieces.edges[-1])

    @property
    def joints(self) -> Floats:
        return self._pieces.edges[1:-1]

    @property
    def outward_mm(self) -> float:
        return self.right_mm * outward_side(self.curve)

    def curve_parameter(self, t: Floats) -> Floats:
        """The parameters of the curve's points on whose normals its own lie."""
        pieces = self._pieces
        return np.interp(t, pieces.edges, np.append(pieces.start, pieces.end[-1]))

    def derivatives(self, t: Floats, order: int) -> Derivatives:
        feet, tangents = self._frame(t, order)
        return [foot - 1j * self.right_mm * tangent for foot, tangent in zip(feet, tangents, strict=True)]

    def forward_speed(self, t: Floats) -> Floats:
        """Its speed in the curve's direction, which is negative where it runs backwards."""
        feet, tangents = self._frame(t, 1)
        return np.asarray(((feet[1] - 1j * self.right_mm * tangents[1]) / tangents[0]).real)

    @cached_knots
    def knots(self, step_rad: float) -> Floats:
        pieces, own = self._pieces, self._runs.knots(step_rad)
        own = own[~np.isin(own, self._runs.edges)]
        n = np.searchsorted(pieces.run, interval_of(self._runs.edges, own))
        along = pieces.edges[n] + (own - pieces.start[n]) / self._rates[n]
        around = subdivide(pieces.edges, np.ceil(np.abs(pieces.turn_rad) / step_rad).clip(1).astype(np.int64))
        return with_cusps(self, with_knots(around, along))

    @cached_property
    def _runs(self) -> Runs:
        return Runs(self.curve)

    @cached_property
    def _pieces(self) -> _Pieces:
        runs, knots = self._runs, self._runs.knots(0.25)
        steps_mm = np.abs(np.diff(self.curve.points(knots))) + np.abs(self.right_mm * runs.turns_between_rad(knots))
        along_mm = np.interp(runs.edges, knots, running_total(steps_mm))
        turns_rad = runs.turns_rad()
        is_kept = np.column_stack([np.ones(runs.count, dtype=bool), np.abs(turns_rad) > KINK_RAD])

        def in_turn(of_runs: Floats, of_arcs: Floats) -> Floats:
            return np.asarray(np.column_stack([of_runs, of_arcs])[is_kept])

        # Its parameter grows with the distance and the turn, so that no piece is too short in it to resolve.
        widths = in_turn(np.diff(along_mm) + 1e-6 * abs(self.right_mm), np.abs(self.right_mm * turns_rad))
        starts, ends = in_turn(runs.edges[:-1], runs.edges[1:]), in_turn(runs.edges[1:], runs.edges[1:])
        return _Pieces(running_total(widths), np.nonzero(is_kept)[0], starts, ends, in_turn(0 * turns_rad, turns_rad))

    @cached_property
    def _rates(self) -> Floats:
        return np.asarray((self._pieces.end - self._pieces.start) / np.diff(self._pieces.edges))

    def _frame(self, t: Floats, order: int) -> tuple[Derivatives, Derivatives]:
        """The curve's points and its unit tangents, with their derivatives by t."""
        pieces, runs = self._pieces, self._runs
        n = interval_of(pieces.edges, t)
        since, rate, run = t - pieces.edges[n], self._rates[n], pieces.run[n]
        points, tangents = runs.frame(run, pieces.start[n] + rate * since, order)
        feet = rescaled(points[:-1], rate)
        if not pieces.turn_rad.any():
            return feet, rescaled(tangents, rate)
        spin = pieces.turn_rad[n] / (pieces.edges[n + 1] - pieces.edges[n])
        turn = np.exp(1j * spin * since)
        # On a run the spin is zero, and on an arc the rate is.
        changes = [rate**k * tangents[k] + (1j * spin) ** k * turn * tangents[0] for k in range(1, order + 1)]
        return feet, [turn * tangents[0], *changes]


def outward_side(curve: Curve) -> int:
    """1 if the outside of a closed curve is to its right, and −1 if to its left. For an open curve, 1.

    A curve that crosses itself is judged by the sense in which it goes round the greater area.
    """
    if not is_closed(curve):
        return 1
    points = curve.points(curve.knots(0.1))
    swept = ((points[:-1] - points[0]).conj() * np.diff(points)).imag
    return -1 if swept.sum() < -1e-3 * np.abs(swept).sum() else 1
