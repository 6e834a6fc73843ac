"""The symmetry of any closed curve about the origin, found by laying its farthest points on each other."""

from typing import NamedTuple

import numpy as np

from trochplot.core.arrays import Points
from trochplot.geometry.curves.curve import Curve, is_closed, radial_extremes

_ALIKE = 1e-6  # of the curve's radius
_PROBES = 24


class Symmetry(NamedTuple):
    rotations: int  # turns of the paper, the whole one included, after which it looks the same; 0 for a circle
    mirror_lines: int


def symmetry(curve: Curve) -> Symmetry:
    """The symmetry of a curve whose parameter runs alike over parts that are alike. An open curve has none."""
    if not is_closed(curve):
        return Symmetry(1, 0)
    (start, end), (t, radii_mm) = curve.span, radial_extremes(curve, 0)
    tolerance_mm = _ALIKE * radii_mm.max()
    if np.ptp(radii_mm) < tolerance_mm:
        return Symmetry(0, 0)
    farthest = t[radii_mm > radii_mm.max() - 1e-4 * tolerance_mm]
    ahead = (end - start) * (np.arange(1, _PROBES + 1) ** 2 * np.sqrt(0.5) % 1)  # in step with no period
    places = farthest[:, None] + np.array([1, -1])[:, None, None] * ahead
    tips = curve.points(farthest)
    views = curve.points((places.ravel() - start) % (end - start) + start).reshape(places.shape)
    views = views * (np.abs(tips) / tips)[:, None]  # each as seen with its tip on +x, onward and backward

    def images(view: Points) -> int:
        """The number of different tips from which the curve looks like that."""
        angles_rad = np.sort(np.angle(tips[(np.abs(views - view).max(axis=2) < tolerance_mm).any(axis=0)]))
        return int((np.diff(angles_rad, append=angles_rad[:1] + 2 * np.pi) > 10 * _ALIKE).sum())

    return Symmetry(images(views[0, 0]), images(views[0, 0].conj()))
