"""Pairs points of a curve with the ink that runs alongside them."""

import numpy as np
from scipy.spatial import KDTree

from trochplot.core.arrays import Floats, Integers, Points
from trochplot.scan.vectors import as_rows

_LEVER_MM = 1.5  # a difference in direction of 20° counts as a millimetre
_LEAST_SPREAD_MM = 0.01


class Matcher:
    """Nearness counts direction as well as place, so that a line is not taken for one that crosses it."""

    def __init__(self, points_mm: Points, normals: Points) -> None:
        self.points_mm, self.normals = points_mm, normals
        self._tree = KDTree(as_rows(points_mm, _LEVER_MM * normals**2), balanced_tree=False)

    def nearest(self, points_mm: Points, normals: Points) -> Integers:
        """The side to which a normal points does not matter."""
        return np.asarray(self._tree.query(as_rows(points_mm, _LEVER_MM * normals**2), workers=-1)[1])


def trust(misses_mm: Floats) -> Floats:
    """Weights for the rows of a fit, which leave little say to those that miss by far more than most."""
    return np.asarray(1 / np.hypot(1, misses_mm / (3 * max(float(np.median(np.abs(misses_mm))), _LEAST_SPREAD_MM))))


def rms(values: Floats, weights: Floats | None = None) -> float:
    return float(np.sqrt(np.average(values**2, weights=None if weights is None else weights**2)))
