"""The exact curves of a drawing, as closely spaced points."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.spatial import KDTree

from trochplot.core.arrays import Floats, Integers, Points, subdivide
from trochplot.drawing.drawing import Drawing
from trochplot.scan.projection import as_rows, unit

_CHORD_MM, _SPACING_MM = 0.002, 0.08
_MOST_POINTS = 1_500_000


@dataclass(frozen=True, eq=False)
class Outline:
    points_mm: Points
    ways_mm: Points  # to the next point; zero at the end of a stroke
    pens: Integers

    @classmethod
    def of(cls, drawing: Drawing) -> Self:
        """Without its registration marks."""
        spacing_mm = max(_SPACING_MM, drawing.length_mm / _MOST_POINTS)
        strokes, pens = [], []
        for pen, layer in enumerate(drawing.unmarked().ideal_ink(_CHORD_MM * (spacing_mm / _SPACING_MM) ** 2).layers):
            for corners in layer.strokes:
                pieces = np.ceil(np.abs(np.diff(corners)) / spacing_mm).astype(np.int64)
                strokes.append(subdivide(corners.real, pieces) + 1j * subdivide(corners.imag, pieces))
                pens.append(np.full(strokes[-1].size, pen))
        ways_mm = np.concatenate([np.diff(stroke, append=stroke[-1]) for stroke in strokes])
        return cls(np.concatenate(strokes), ways_mm, np.concatenate(pens))

    def nearest(self, points_mm: Points) -> tuple[Floats, Integers]:
        """Each point's distance from the curves, and the number of the nearest of ours."""
        n = self._tree.query(as_rows(points_mm), workers=-1)[1]
        distances_mm = []
        for start in n, n - 1:
            way, offset = self.ways_mm[start], points_mm - self.points_mm[start]
            distances_mm.append(np.abs(offset - unit(way) * np.clip((offset / unit(way)).real, 0, np.abs(way))))
        return np.minimum(*distances_mm), n

    def pen_near(self, points_mm: Points) -> Integers:
        return np.asarray(self.pens[self.nearest(points_mm)[1]])

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(as_rows(self.points_mm), balanced_tree=False)
