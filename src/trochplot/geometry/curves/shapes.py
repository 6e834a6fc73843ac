"""Lines, arcs, polylines and splines."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from trochplot.core.arrays import Floats, Integers, Points, subdivide
from trochplot.geometry.curves.curve import Curve, Formula, ends, with_cusps
from trochplot.geometry.curves.derivatives import Derivatives, rescaled
from trochplot.geometry.curves.linkage import Linkage
from trochplot.geometry.curves.path import Piecewise, check_joined


@dataclass(frozen=True)
class Piece(Curve):
    """The part of a formula from start to end, which may lie below start. Its own parameter runs from 0 to 1."""

    formula: Formula
    start: float
    end: float

    @property
    def span(self) -> tuple[float, float]:
        return 0.0, 1.0

    @property
    def vertices(self) -> Points | None:
        is_line = isinstance(link := self.formula, Linkage) and not (link.p or link.arm)
        return ends(self) if is_line and self.length_mm else None

    def derivatives(self, t: Floats, order: int) -> Derivatives:
        rate = self.end - self.start
        return rescaled(self.formula.derivatives(self.start + rate * t, order), rate)

    def knots(self, step_rad: float) -> Floats:
        turn_rad = abs(self.end - self.start) * self.formula.fastest_rate
        return np.linspace(0, 1, 1 + max(2, math.ceil(turn_rad / step_rad)))


def line(start: complex, end: complex) -> Piece:
    return Piece(Linkage(carrier=start, slide=end - start), 0, 1)


def arc(centre: complex, radius_mm: float, start_rad: float, end_rad: float) -> Piece:
    return Piece(Linkage(carrier=centre, q=1, arm=radius_mm), start_rad, end_rad)


def circle(centre: complex, radius_mm: float) -> Piece:
    return arc(centre, radius_mm, 0, math.tau)


@dataclass(frozen=True, eq=False, init=False)
class Polyline(Piecewise):
    """Straight sides from corner to corner. The pen stops at each corner."""

    corners: Points

    def __init__(self, corners: Sequence[complex] | Points) -> None:
        points = np.array(corners, dtype=complex)
        object.__setattr__(self, "corners", points[np.insert(np.diff(points) != 0, 0, True)])

    @property
    def count(self) -> int:
        return self.corners.size - 1

    @property
    def vertices(self) -> Points:
        return self.corners

    @cached_property
    def length_mm(self) -> float:
        return float(np.abs(np.diff(self.corners)).sum())

    def knots(self, step_rad: float) -> Floats:
        return np.arange(self.count + 1.0)

    def on_pieces(self, piece: Integers, share: Floats, order: int) -> Derivatives:
        way = self.corners[piece + 1] - self.corners[piece]
        return [self.corners[piece] + share * way, way, *[0 * way] * order][: order + 1]


@dataclass(frozen=True, eq=False)
class Spline(Piecewise):
    """Bézier curves of one degree, each starting where the one before it ends."""

    controls: Points  # a row of control points for each

    def __post_init__(self) -> None:
        check_joined(self.controls)

    @property
    def count(self) -> int:
        return len(self.controls)

    def knots(self, step_rad: float) -> Floats:
        # A Bézier curve turns no farther than its control polygon, but not evenly. A leg of no length may hide a turn.
        legs = np.diff(self.controls)
        turns = legs[:, 1:] * legs[:, :-1].conj()
        turns_rad = np.where(turns == 0, np.pi / 2, np.abs(np.angle(turns))).sum(axis=1)
        pieces = np.ceil(2 * turns_rad / step_rad).clip(2).astype(np.int64)
        return with_cusps(self, subdivide(np.arange(self.count + 1.0), pieces))

    def on_pieces(self, piece: Integers, share: Floats, order: int) -> Derivatives:
        """Evaluates by De Casteljau's algorithm. A derivative is the Bézier curve on the controls' differences."""
        parts, controls = [], self.controls[piece].T
        for _ in range(order + 1):
            points = controls
            while len(points) > 1:
                points = points[:-1] + share * np.diff(points, axis=0)
            parts.append(points.sum(axis=0))
            controls = (len(controls) - 1) * np.diff(controls, axis=0)
        return parts


def bezier(*controls: complex) -> Spline:
    return Spline(np.array([controls], dtype=complex))
