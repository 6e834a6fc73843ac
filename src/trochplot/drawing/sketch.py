"""Collects the thin lines, marks and labels that explain a figure."""

import cmath
import math
from collections.abc import Iterable

import numpy as np

from trochplot.core.arrays import Floats, Points, running_total
from trochplot.core.sheet import Box
from trochplot.drawing import lettering
from trochplot.drawing.layout import STAND_IN
from trochplot.geometry.curves.curve import Curve, flattened
from trochplot.geometry.curves.shapes import Piece, Polyline, circle
from trochplot.geometry.curves.transforms import Placed

_DASH_MM = 4.0  # a dash with its gap
_MAX_DASHES = 200
_SPACING_MM = 0.4  # of the points that stand for ink when a label looks for room
_MAX_POINTS = 100_000
_DIRECTIONS = np.exp(1j * np.pi * (np.arange(16) + 2) / 8)


class Sketch:
    """A figure's annotations, given in its own frame and turned with it. Lettering stays upright."""

    def __init__(self, rotation_rad: float, text_mm: float) -> None:
        self.text_mm = text_mm
        self._rotation_rad, self._turn = rotation_rad, cmath.rect(1, rotation_rad)
        self._curves: list[Curve] = []
        self._labels: list[tuple[str, Points, bool]] = []

    def add(self, *curves: Curve) -> None:
        self._curves += [Placed(curve, 0, self._rotation_rad) for curve in curves if curve.length_mm > 1e-6]

    def dashed(self, curve: Curve, dash_mm: float = _DASH_MM) -> None:
        """Adds a line or an arc in dashes. dash_mm is the length of one with its gap."""
        assert isinstance(curve, Piece)
        count = min(max(round(curve.length_mm / dash_mm), 3), _MAX_DASHES)
        step = (curve.end - curve.start) / count
        for n in range(count):
            self.add(Piece(curve.formula, curve.start + (n + 0.2) * step, curve.start + (n + 0.8) * step))

    def mark(self, point: complex, shape: str = "ring", scale: float = 1.0) -> None:
        self._curves += marker(shape, self._turn * point, scale * self.text_mm)

    def label(self, text: str, anchors: Iterable[complex], leader: bool = False) -> None:
        """Adds a label, which finish puts beside whichever anchor has the most room."""
        self._labels.append((text, self._turn * np.array(list(anchors), dtype=complex), leader))

    def finish(self, figure: Iterable[Curve]) -> list[Curve]:
        """Places the labels, clear of its own curves and the figure's where it can, and gives all its curves."""
        curves = list(self._curves)
        if not self._labels:
            return curves
        ink = np.concatenate([_points_along(curve) for curve in [*figure, *curves]])
        taken = np.empty(0, dtype=complex)
        for text, anchors, leader in self._labels:
            half = complex(lettering.width_mm(text, self.text_mm), self.text_mm) / 2
            anchor, edge, middle = self._place(half, anchors, leader, ink, taken)
            added = lettering.letter(text, middle - 1j * half.imag, self.text_mm)
            added = [*added, Polyline([anchor, edge])] if leader else added
            taken = np.concatenate([taken, *map(_points_along, added)])
            curves += added
        return curves

    def _place(self, half: complex, anchors: Points, leader: bool, ink: Points, taken: Points) -> tuple[complex, ...]:
        """The best place for a label of that half size: its anchor, the end of a leader from that, and its middle."""
        gaps_mm = self.text_mm * np.array([1.0, 2.0, 3.0] if leader else [0.1, 0.45, 0.8])
        padded = half + self.text_mm * complex(0.3, 0.2 + lettering.DESCENT)
        to_edge = 1 / np.maximum(np.abs(_DIRECTIONS.real) / padded.real, np.abs(_DIRECTIONS.imag) / padded.imag)
        edges = (gaps_mm[:, None] * _DIRECTIONS).ravel()
        middles = edges + np.tile(to_edge * _DIRECTIONS, gaps_mm.size)

        def covered(points: Points, anchor: complex) -> Floats:
            near = points[np.abs(points - anchor) < np.abs(middles).max() + abs(padded)][:5000]
            gaps = near - (anchor + middles)[:, None]
            return np.asarray(((np.abs(gaps.real) < padded.real) & (np.abs(gaps.imag) < padded.imag)).sum(axis=1))

        def sticks_out(anchor: complex) -> Floats:
            """How far each place reaches outside the figure's box, where a label would make the figure smaller."""
            x, y = (anchor + middles).real, (anchor + middles).imag
            beyond = np.maximum(np.abs(x - box.middle_mm.real) + half.real - box.width_mm / 2, 0)
            return np.asarray(beyond + np.maximum(np.abs(y - box.middle_mm.imag) + half.imag - box.height_mm / 2, 0))

        box = Box(ink.real.min(), ink.imag.min(), ink.real.max(), ink.imag.max())
        costs = np.array([3 * covered(ink, a) + 50 * covered(taken, a) + sticks_out(a) for a in anchors])
        costs += np.abs(edges) / self.text_mm
        n, way = divmod(int(costs.argmin()), middles.size)
        return anchors[n], anchors[n] + edges[way], anchors[n] + middles[way]


def marker(shape: str, point: complex, size_mm: float) -> list[Curve]:
    radius_mm = size_mm / 2
    if shape == "ring":
        return [circle(point, 0.55 * radius_mm)]
    if shape == "plus":
        return [Polyline([point - way, point + way]) for way in (radius_mm, 1j * radius_mm)]
    corners, first_rad = {"triangle": (3, math.pi / 2), "diamond": (4, 0), "square": (4, math.pi / 4)}[shape]
    return [Polyline(point + radius_mm * np.exp(1j * (first_rad + np.linspace(0, math.tau, corners + 1))))]


def around(centre: complex, radius_mm: float) -> Points:
    """Anchors for the label of a circle."""
    return np.asarray(centre + radius_mm * np.exp(1j * np.linspace(0, math.tau, 24, endpoint=False)))


def _points_along(curve: Curve) -> Points:
    points = flattened(STAND_IN.get()(curve), _SPACING_MM / 2)
    along_mm = running_total(np.abs(np.diff(points)))
    count = min(int(along_mm[-1] / _SPACING_MM) + 2, _MAX_POINTS)
    return np.asarray(np.interp(np.linspace(0, along_mm[-1], count), along_mm, points))
