"""Ink that is no line: the blobs that a wet pen leaves on its way, and blots that nothing explains."""

from dataclasses import replace

import cv2
import numpy as np

from trochplot.core.arrays import Points
from trochplot.scan.imaging.exact_curves import ExactCurves
from trochplot.scan.imaging.lines import InkLines
from trochplot.scan.imaging.view import sampled
from trochplot.scan.plane import nearest

RIM = 0.75  # of a line's width: how far from the pen's middle the paper may be dark
_DUST_MM = 0.35  # a speck on a line may stand out by so much
_LEAST_MM2 = 0.5  # of anything that is not dust
_BLOBS, _WIDEST_BLOB_MM = (1.15, 3.0), 0.9  # their width, in the line's; and what even a fine pen's may have
_AROUND, _ROUND = np.exp(2j * np.pi * np.arange(24) / 24), 0.93  # on a blob's rim, the ink is less deep than in it
_BROAD_MM = 0.8  # so broad a pen also pools ink where lines meet, in no round shape
_ON_CURVE_MM = 0.12


def without_blobs(lines: InkLines, exact: ExactCurves) -> tuple[InkLines, Points]:
    """Finds round swellings of a line, and puts their middles in place of the centres that their rims gave.

    Returns those middles too. Two lines that run together are as wide, but long, and are left as they are.
    """
    grid, half_mm = lines.view.grid, lines.widest_mm / 2
    inside = (lines.view.darkness > lines.level).astype(np.uint8)
    depths_mm = np.asarray(cv2.distanceTransform(inside, cv2.DIST_L2, cv2.DIST_MASK_5) / grid.px_per_mm, np.float32)
    is_peak = depths_mm >= cv2.dilate(depths_mm, np.ones((3, 3)))
    rows, columns = np.nonzero(is_peak & (depths_mm > _BLOBS[0] * half_mm + 0.5 / grid.px_per_mm))
    places, radii_mm = columns + 1j * rows, depths_mm[rows, columns]
    around_mm = sampled(depths_mm, places[:, None] + (radii_mm * grid.px_per_mm)[:, None] * _AROUND).max(axis=1)
    are_blobs = (around_mm < _ROUND * radii_mm) | (lines.widest_mm > _BROAD_MM)
    are_blobs &= radii_mm < max(_BLOBS[1] * half_mm, _WIDEST_BLOB_MM / 2)
    if not are_blobs.any() or not lines.points_mm.size:
        return lines, lines.points_mm[:0]
    middles_mm, radii_mm = grid.to_pixels.inverse(places[are_blobs]), radii_mm[are_blobs]

    distances_mm, n = nearest(lines.points_mm, middles_mm, float(radii_mm.max(initial=0)) + half_mm)
    (near,) = np.nonzero(np.isfinite(distances_mm))
    near = near[distances_mm[near] < radii_mm[n[near]] + half_mm]
    wrong = near[
        exact.nearest(lines.points_mm[near])[0] > np.maximum(exact.nearest(middles_mm)[0][n[near]], _ON_CURVE_MM)
    ]
    points_mm = lines.points_mm.copy()
    points_mm[wrong] = middles_mm[n[wrong]]
    return replace(lines, points_mm=points_mm), middles_mm[np.unique(n[wrong])]


def find_blots_mm(lines: InkLines, exact: ExactCurves, blobs_mm: Points) -> Points:
    """Finds ink that no centre line, blob or curve explains, and gives every fourth of its pixels."""
    grid, rim_mm = lines.view.grid, RIM * lines.widest_mm
    dark = (lines.view.darkness > lines.level).astype(np.uint8)
    _, labels, figures, _ = cv2.connectedComponentsWithStats(dark)
    explained = grid.mask(lines.points_mm, lines.widest_mm) | grid.mask(exact.points_mm, rim_mm)
    rows, columns = (2 * one for one in np.nonzero((dark > explained)[::2, ::2]))
    is_large = figures[labels[rows, columns].astype(int), cv2.CC_STAT_AREA] > _LEAST_MM2 * grid.px_per_mm**2
    points_mm = grid.to_pixels.inverse(columns + 1j * rows)[is_large]
    points_mm = points_mm[nearest(points_mm, blobs_mm)[0] > _BLOBS[1] * lines.widest_mm / 2]
    return np.asarray(points_mm[exact.nearest(points_mm)[0] > rim_mm + _DUST_MM])
