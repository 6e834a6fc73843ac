"""Strokes with corners, such as letters and gear outlines.

Each piece is run through with a cosine ease, so the first derivative is zero at every joint. To the planner a
corner is then one more cusp, and it stops there with no special case.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from trochplot.core.arrays import Floats, Integers, Jet, Points, interval_of, running_total, subdivide
from trochplot.geometry.curve import Curve

_BESIDE_JOINT = 1e-10  # of the span


class _Joined(ABC):
    def __init__(self, lengths_mm: Floats) -> None:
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
        rate = np.pi / (self._joints[piece + 1] - self._joints[piece])
        angle = rate * (t - self._joints[piece])
        first, second = rate * np.sin(angle) / 2, rate**2 * np.cos(angle) / 2
        jet = self._pieces_at(piece, (1 - np.cos(angle)) / 2)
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
        self._corners = corners[np.insert(np.diff(corners) != 0, 0, True)]
        super().__init__(np.abs(np.diff(self._corners)))

    def _pieces_at(self, piece: Integers, share: Floats) -> Jet[Points]:
        way = self._corners[piece + 1] - self._corners[piece]
        return Jet(self._corners[piece] + share * way, way, np.zeros_like(way))

    def _steps(self, step_rad: float) -> Integers:
        return np.ones(self._corners.size - 1, dtype=np.int64)


class Chain(_Joined):
    """Smooth curves, each starting where the one before it ends, and the whole repeated evenly around the origin."""

    def __init__(self, curves: Sequence[Curve], copies: int = 1) -> None:
        self._curves, self._copies = tuple(curves), copies
        super().__init__(np.tile([curve.length_mm for curve in self._curves], copies))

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
