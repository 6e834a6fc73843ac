"""Shares out the ink among a drawing's strokes, so that no curve is measured on another's, or on an annotation."""

import numpy as np

from trochplot.core.arrays import Integers, Points
from trochplot.geometry.curves.curve import Curve, even_parameters
from trochplot.scan.imaging.outline import Outline
from trochplot.scan.measure.matching import Matcher
from trochplot.scan.vectors import normals_of

_PROBES, _COINCIDING = 200, 0.1  # a stroke that is nearest at this share of a curve's points runs along it


class Ownership:
    """Each point of ink goes to the stroke that is nearest in place and direction."""

    def __init__(self, outline: Outline, points_mm: Points, normals: Points) -> None:
        self._points_mm, self._normals = points_mm, normals
        is_led = outline.ways_mm != 0
        self._strokes = outline.strokes[is_led]
        self._outline = (
            Matcher(outline.points_mm[is_led], normals_of(outline.ways_mm[is_led])) if self._strokes.any() else None
        )
        self._owners = self._nearest_strokes(points_mm, normals)

    def ink_of(self, curve: Curve) -> Matcher | None:
        """None if no centre line is its own."""
        jet = curve.at(even_parameters(curve, _PROBES))
        strokes, counts = np.unique(self._nearest_strokes(jet.value, normals_of(jet.first)), return_counts=True)
        own = np.isin(self._owners, strokes[counts >= min(_COINCIDING * _PROBES, counts.max())])
        return Matcher(self._points_mm[own], self._normals[own]) if own.any() else None

    def _nearest_strokes(self, points_mm: Points, normals: Points) -> Integers:
        if not self._outline:
            return np.zeros(points_mm.size, dtype=np.int64)
        return np.asarray(self._strokes[self._outline.nearest(points_mm, normals)])
