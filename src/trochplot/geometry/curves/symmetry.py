"""The symmetry of any closed curve about the origin, found by laying its farthest points on each other."""

from typing import NamedTuple

import numpy as np

from trochplot.core.arrays import Points, scattered
from trochplot.geometry.curves.arc_length import ArcLength
from trochplot.geometry.curves.curve import Curve, is_closed, radial_extremes

_ALIKE = 1e-5  # of the curve's radius
_PROBES = 24


class Symmetry(NamedTuple):
    rotations: int  # turns of the paper, the whole one included, after which it looks the same; 0 for a circle
    mirror_lines: int


def symmetry(curve: Curve) -> Symmetry:
    """The order of its rotational symmetry, and its mirror lines. An open curve counts as having neither."""
    if not is_closed(curve):
        return Symmetry(1, 0)
    t, radii_mm = radial_extremes(curve, 0)
    tolerance_mm = _ALIKE * radii_mm.max()
    if np.ptp(radii_mm) < tolerance_mm:
        return Symmetry(0, 0)
    farthest, length = t[radii_mm > radii_mm.max() - tolerance_mm / 100], ArcLength(curve)
    ahead_mm = length.total_mm * scattered(_PROBES)
    places_mm = length.up_to_mm(farthest)[:, None] + np.array([1, -1])[:, None, None] * ahead_mm
    tips = curve.points(farthest)
    views = curve.points(length.parameter_at(places_mm.ravel() % length.total_mm)).reshape(places_mm.shape)
    views = views * (np.abs(tips) / tips)[:, None]  # each as seen with its tip on +x, onward and backward

    def images(view: Points) -> int:
        """The number of different tips from which the curve looks like that."""
        angles_rad = np.sort(np.angle(tips[(np.abs(views - view).max(axis=2) < tolerance_mm).any(axis=0)]))
        return int((np.diff(angles_rad, append=angles_rad[:1] + 2 * np.pi) > _ALIKE).sum())

    return Symmetry(images(views[0, 0]), images(views[0, 0].conj()))
