"""Pairs points of a curve with the ink that runs alongside them, and shares out the ink among the strokes."""

import numpy as np
from scipy.spatial import KDTree

from trochplot.core.arrays import Flags, Floats, Integers, Points
from trochplot.geometry.curves.curve import Curve, even_parameters
from trochplot.scan.imaging.exact_curves import ExactCurves
from trochplot.scan.plane import as_rows, normals_of, workers_for

_LEVER_MM = 1.5  # a difference in direction of 20° counts as a millimetre
_ALONGSIDE_MM = 0.3
_PROBES, _COINCIDING = 200, 0.1  # a stroke that is nearest at this share of a curve's points runs along it
_LEAF = 48  # points. With fewer, a search from far off the ink visits many more leaves


class Matcher:
    """Finds nearest neighbours by direction as well as place, so that a line is not taken for one that crosses it."""

    def __init__(self, points_mm: Points, normals: Points) -> None:
        self.points_mm, self.normals = points_mm, normals
        self._tree = KDTree(as_rows(points_mm, _LEVER_MM * normals**2), _LEAF, balanced_tree=False)

    def nearest(self, points_mm: Points, normals: Points) -> Integers:
        """The index of the best match for each point. The side to which a normal points does not matter."""
        places = as_rows(points_mm, _LEVER_MM * normals**2)
        return np.asarray(self._tree.query(places, workers=workers_for(points_mm))[1])


def are_alongside(ways_mm: Points, normals: Points) -> Flags:
    """Which ways to the matched ink lead across the line. The others found none, as in a gap or a crossing."""
    along_mm = np.abs((ways_mm / normals).imag)
    return np.asarray(along_mm <= max(_ALONGSIDE_MM, np.median(along_mm)))


def rms(values: Floats, weights: Floats | None = None) -> float:
    return float(np.sqrt(np.average(values**2, weights=None if weights is None else weights**2)))


class InkByStroke:
    """Assigns each point of ink to the stroke that is nearest in place and direction."""

    def __init__(self, exact: ExactCurves, points_mm: Points, normals: Points) -> None:
        self._points_mm, self._normals = points_mm, normals
        is_led = exact.ways_mm != 0
        self._strokes = exact.strokes[is_led]
        starts_mm, ways_mm = exact.points_mm[is_led], exact.ways_mm[is_led]
        self._matcher = Matcher(starts_mm, normals_of(ways_mm)) if self._strokes.any() else None
        self._owners = self._nearest_strokes(points_mm, normals)

    def ink_of(self, curve: Curve) -> Matcher | None:
        """The ink of the strokes that run along a curve, or None if they have no centre line."""
        jet = curve.at(even_parameters(curve, _PROBES))
        strokes, counts = np.unique(self._nearest_strokes(jet.value, normals_of(jet.first)), return_counts=True)
        own = np.isin(self._owners, strokes[counts >= min(_COINCIDING * _PROBES, counts.max())])
        return Matcher(self._points_mm[own], self._normals[own]) if own.any() else None

    def _nearest_strokes(self, points_mm: Points, normals: Points) -> Integers:
        if not self._matcher:
            return np.zeros(points_mm.size, dtype=np.int64)
        return np.asarray(self._strokes[self._matcher.nearest(points_mm, normals)])
