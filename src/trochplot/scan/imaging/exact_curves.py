"""What was to be drawn, in a form that can be searched, and the hull within which ink counts."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import cv2
import numpy as np
from scipy.spatial import KDTree

from trochplot.core.arrays import Flags, Floats, Integers, Points, subdivide
from trochplot.drawing.drawing import Drawing
from trochplot.scan.plane import as_rows, nearest, unit, workers_for

_CHORD_MM, _SPACING_MM = 0.002, 0.08
_MOST_POINTS = 1_500_000


@dataclass(frozen=True, eq=False)
class ExactCurves:
    """A drawing's exact curves as closely spaced points, each with the numbers of its pen and its stroke."""

    points_mm: Points
    ways_mm: Points  # to the next point; zero at the end of a stroke
    pens: Integers
    strokes: Integers

    @classmethod
    def of(cls, drawing: Drawing) -> Self:
        """Samples a drawing, without its registration marks."""
        spacing_mm = max(_SPACING_MM, drawing.length_mm / _MOST_POINTS)
        strokes, pens = [], []
        for pen, layer in enumerate(drawing.unmarked().ideal_ink(_CHORD_MM * (spacing_mm / _SPACING_MM) ** 2).layers):
            for corners in layer.strokes:
                pieces = np.ceil(np.abs(np.diff(corners)) / spacing_mm).astype(np.int64)
                strokes.append(subdivide(corners.real, pieces) + 1j * subdivide(corners.imag, pieces))
                pens.append(np.full(strokes[-1].size, pen))
        ways_mm = np.concatenate([np.diff(stroke, append=stroke[-1]) for stroke in strokes])
        numbers = np.repeat(np.arange(len(strokes)), [stroke.size for stroke in strokes])
        return cls(np.concatenate(strokes), ways_mm, np.concatenate(pens), numbers)

    def nearest(self, points_mm: Points) -> tuple[Floats, Integers]:
        """Each point's distance from the curves, and the index of the nearest sample."""
        n = self._tree.query(as_rows(points_mm), workers=workers_for(points_mm))[1]
        distances_mm = []
        for start in n, n - 1:
            way, offset = self.ways_mm[start], points_mm - self.points_mm[start]
            distances_mm.append(np.abs(offset - unit(way) * np.clip((offset / unit(way)).real, 0, np.abs(way))))
        return np.minimum(*distances_mm), n

    def some_mm(self, count: int) -> Points:
        """At most so many of the points, spread evenly."""
        return self.points_mm[:: 1 + self.points_mm.size // count]

    def within(self, middle_mm: complex, half_side_mm: float) -> Integers:
        """The indices of the samples in a square, in order."""
        found = self._tree.query_ball_point([middle_mm.real, middle_mm.imag], half_side_mm, np.inf, return_sorted=True)
        return np.array(found, dtype=np.int64)

    def pens_at(self, edges_mm: Points, widths_mm: Floats) -> Integers:
        """The pen whose line each edge belongs to. A wide line hides the edges of a fine one that runs within it."""
        distances_mm, n = self.nearest(edges_mm)
        pens = self.pens[n]
        for pen in np.flatnonzero(widths_mm > widths_mm.min()):
            (finer,) = np.nonzero(widths_mm[pens] < widths_mm[pen])
            to_pen_mm = nearest(edges_mm[finer], self.points_mm[self.pens == pen], widths_mm[pen])[0]
            wins = 2 * (to_pen_mm - distances_mm[finer]) < widths_mm[pen] - widths_mm[pens[finer]]
            pens[finer[wins]], distances_mm[finer[wins]] = pen, to_pen_mm[wins]
        return np.asarray(pens)

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(as_rows(self.points_mm), balanced_tree=False)


def hull_of(points_mm: Points) -> Points:
    """The convex hull, anticlockwise and with no more corners than it takes."""
    hull = cv2.approxPolyDP(cv2.convexHull(as_rows(points_mm).astype(np.float32)), 0.2, closed=True)
    return np.asarray(hull[:, 0] @ np.array([1, 1j]))


def are_within(points_mm: Points, hull: Points, beyond_mm: float) -> Flags:
    are_inside = np.ones(points_mm.size, dtype=bool)
    for corner, side in zip(hull, unit(np.roll(hull, -1) - hull), strict=True):
        are_inside &= ((points_mm - corner) * side.conjugate()).imag > -beyond_mm
    return are_inside
