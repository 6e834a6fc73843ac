"""Strokes with corners, such as letters and gear outlines.

Each piece is run through with a cosine ease, so the first derivative is zero at every joint. To the planner a
corner is then one more cusp, and it stops there with no special case.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from trochplot.core.arrays import Floats, Integers, Jet, Points, interval_of, running_total, subdivide
from trochplot.geometry.curves.curve import Curve, ends
from trochplot.geometry.curves.linkage import Linkage
from trochplot.geometry.curves.shapes import Piece, Placed, Reversed

_BESIDE_JOINT = 1e-10  # of the span


class _Joined(ABC):
    def __init__(self, lengths_mm: Floats, eases_rad: Floats) -> None:
        """eases_rad has the angles that each piece's cosine runs from and to."""
        self._eases_rad = eases_rad
        self.length_mm = float(lengths_mm.sum())
        # With these widths the second derivative is about as large on both sides of a joint.
        self._joints = running_total(np.sqrt(lengths_mm))
        self.span = 0.0, float(self._joints[-1])

    @abstractmethod
    def _pieces_at(self, piece: Integers, share: Floats) -> Jet[Points]:
        """Points a share of the way along pieces, with derivatives by the share."""

    @abstractmethod
    def _steps(self, step_rad: float) -> Integers:
        """How many knot intervals each piece would need by itself."""

    def at(self, t: Floats) -> Jet[Points]:
        piece = interval_of(self._joints, t)
        low, high = self._eases_rad[piece].T
        rate = (high - low) / (self._joints[piece + 1] - self._joints[piece])
        angle, swing = low + rate * (t - self._joints[piece]), np.cos(low) - np.cos(high)
        first, second = rate * np.sin(angle) / swing, rate**2 * np.cos(angle) / swing
        jet = self._pieces_at(piece, (np.cos(low) - np.cos(angle)) / swing)
        return Jet(jet.value, jet.first * first, jet.first * second + jet.second * first**2)

    def knots(self, step_rad: float) -> Floats:
        steps = np.maximum(2 * self._steps(step_rad), int(np.pi / 2 / step_rad) + 1)
        # The second derivative jumps at a joint. A knot on either side lets the planner see both values.
        margin = np.minimum(_BESIDE_JOINT * self.span[1], np.diff(self._joints) / steps / 10)
        beside = np.concatenate([self._joints[1:-1] - margin[:-1], self._joints[1:-1] + margin[1:]])
        return np.sort(np.concatenate([subdivide(self._joints, steps), beside]))


class Polyline(_Joined):
    def __init__(self, points: Sequence[complex] | Points) -> None:
        corners = np.array(points, dtype=complex)
        self.corners: Points = corners[np.insert(np.diff(corners) != 0, 0, True)]
        super().__init__(np.abs(np.diff(self.corners)), np.tile([0, np.pi], (self.corners.size - 1, 1)))

    def _pieces_at(self, piece: Integers, share: Floats) -> Jet[Points]:
        way = self.corners[piece + 1] - self.corners[piece]
        return Jet(self.corners[piece] + share * way, way, np.zeros_like(way))

    def _steps(self, step_rad: float) -> Integers:
        return np.ones(self.corners.size - 1, dtype=np.int64)


class Chain(_Joined):
    """Smooth curves, each starting where the one before it ends, and the whole repeated evenly around the origin."""

    def __init__(self, curves: Sequence[Curve], copies: int = 1) -> None:
        self._curves, self._copies = tuple(curves), copies
        lengths_mm, eases_rad = [curve.length_mm for curve in curves], [_ease_rad(curve) for curve in curves]
        super().__init__(np.tile(lengths_mm, copies), np.tile(eases_rad, (copies, 1)))

    def _pieces_at(self, piece: Integers, share: Floats) -> Jet[Points]:
        copy, numbers = np.divmod(piece, len(self._curves))
        parts = np.empty((3, share.size), dtype=complex)
        for number, curve in enumerate(self._curves):
            (start, end), chosen = curve.span, numbers == number
            jet = curve.at(start + (end - start) * share[chosen])
            parts[:, chosen] = jet.value, jet.first * (end - start), jet.second * (end - start) ** 2
        return Jet(*parts * np.exp(2j * np.pi * copy / self._copies))

    def _steps(self, step_rad: float) -> Integers:
        return np.tile([curve.knots(step_rad).size - 1 for curve in self._curves], self._copies)


def corners_of(curve: Curve) -> Points | None:
    """The ends and corners of a stroke that is made of straight lines. None for any other."""
    match curve:
        case Polyline():
            return curve.corners
        case Piece(path=Linkage(p=0, arm=0)) if curve.length_mm:
            return ends(curve)
        case Reversed() if (corners := corners_of(curve.curve)) is not None:
            return corners[::-1]
        case Placed() if (corners := corners_of(curve.curve)) is not None:
            return np.asarray(curve.centre_mm + corners * curve.turn)
    return None


def radial_range(corners: Points, centre: complex) -> tuple[float, float]:
    """The least and greatest distance from a point to the straight lines between corners."""
    starts, sides = corners[:-1] - centre, np.diff(corners)
    nearest = starts + sides * np.clip(-(starts / sides).real, 0, 1)
    return float(np.abs(nearest).min()), float(np.abs(corners - centre).max())


def _ease_rad(curve: Curve) -> tuple[float, float]:
    """An end that is a cusp is at rest already, and easing it again would flatten it past what knots can follow."""
    first, last = np.abs(curve.at(np.array(curve.span)).first)
    return np.pi / 2 if first < 1e-9 * last else 0, np.pi / 2 if last < 1e-9 * first else np.pi
