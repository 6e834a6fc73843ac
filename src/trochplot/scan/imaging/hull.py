"""The part of a sheet in which ink counts."""

import cv2
import numpy as np

from trochplot.core.arrays import Flags, Points
from trochplot.scan.vectors import as_rows, unit


def hull_of(points_mm: Points) -> Points:
    """Anticlockwise, and with no more corners than it takes."""
    hull = cv2.approxPolyDP(cv2.convexHull(as_rows(points_mm).astype(np.float32)), 0.2, closed=True)
    return np.asarray(hull[:, 0] @ np.array([1, 1j]))


def are_within(points_mm: Points, hull: Points, beyond_mm: float) -> Flags:
    are_inside = np.ones(points_mm.size, dtype=bool)
    for corner, side in zip(hull, unit(np.roll(hull, -1) - hull), strict=True):
        are_inside &= ((points_mm - corner) * side.conjugate()).imag > -beyond_mm
    return are_inside
