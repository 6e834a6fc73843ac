"""Finds the centre lines of ink, to a fraction of a pixel.

A ridge of darkness would lie between two lines that run together. So this starts from the edges: a centre is halfway
to the opposite edge, or, where that is too far for one line, half a line's width in. Blur moves an edge that
faces other ink, as in the crotch of a crossing, so those are left out. Each centre then moves to the median of its
neighbours', and one with too few, as on a speck of dust, is dropped.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import cv2
import numpy as np
from scipy.spatial import KDTree

from trochplot.core.arrays import Flags, Floats, Integers, Points, chunks
from trochplot.scan.imaging.image import Raster
from trochplot.scan.imaging.view import TopView, sampled
from trochplot.scan.plane import as_rows, nearest, unit

_FAINTEST = 0.3  # of a clean line's darkness, and of its edge's steepness
_STEP_PX = 0.5  # between samples across an edge
_WIDEST = 1.15  # of the usual width, for one line
_OUTSIDE, _OPEN = 1.5 * np.exp(1j * np.radians([-55, 0, 55])), 0.35  # in half widths, and of the line's darkness
_NEIGHBOURS, _REACH_PX, _LEAST_NEIGHBOURS = 15, 8.0, 7
_CORNER_MM = 2.5  # a hollow edge with a smaller radius is where two lines meet, or has a better one opposite
_PARALLEL = np.cos(np.radians(25))
_OF_THE_PEAK = 0.5  # darker than this is inside a line


@dataclass(frozen=True, eq=False)
class Edges:
    """Points on the edges of ink, to a fraction of a pixel, each with its distance from the opposite edge."""

    points_mm: Points
    inwards: Points  # unit vectors
    halves_mm: Floats  # of the way to the opposite edge; nan where there is none near
    steepness: Floats  # of the darkness, per mm

    @classmethod
    def in_view(cls, view: TopView, blur_px: float, clean: float | None, widest_mm: float) -> Self:
        """Finds the edges by Canny's method, and refines each along its gradient.

        clean is the steepness of a clean line's edge. With none, the view must show little but lines.
        """
        px_per_mm = view.grid.px_per_mm
        smooth = cv2.GaussianBlur(view.darkness, (0, 0), blur_px)
        slopes = cv2.merge([cv2.Scharr(smooth, cv2.CV_32F, n, 1 - n, scale=px_per_mm / 32) for n in (1, 0)])
        del smooth
        clean = max(clean or float(np.percentile(np.linalg.norm(slopes, axis=2), 98)), 1e-3)
        across, down = (np.clip(slopes[..., n] * (1000 / clean), -3e4, 3e4).astype(np.int16) for n in (0, 1))
        rows, columns = np.nonzero(cv2.Canny(across, down, 800 * _FAINTEST, 1300 * _FAINTEST, L2gradient=True))
        places, inwards = columns + 1j * rows, unit(slopes[rows, columns] @ np.array([1, 1j]))

        steps = np.arange(-3, widest_mm * px_per_mm / _STEP_PX + 3) * _STEP_PX
        found = np.empty((3, places.size))
        for part in chunks(places.size):
            found[:, part] = _both_edges(slopes, places[part], inwards[part], steps)
        near, far, steepness = found
        points_mm = view.grid.to_pixels.inverse(places + near * inwards)
        return cls(points_mm, inwards.conj(), (far - near) / (2 * px_per_mm), steepness)

    def where(self, kept: Flags) -> "Edges":
        return Edges(self.points_mm[kept], self.inwards[kept], self.halves_mm[kept], self.steepness[kept])


def _both_edges(slopes: Raster, places: Points, inwards: Points, steps: Floats) -> Floats:
    """Rows: how far in the darkness rises fastest, how far in it next falls fastest, and the rate of the rise."""
    both = sampled(slopes, places[:, None] + inwards[:, None] * steps)
    rising = both[..., 0] * inwards.real[:, None] + both[..., 1] * inwards.imag[:, None]
    rows, inner = np.arange(places.size), rising[:, 2:-2]

    def peak(n: Integers) -> Floats:
        """The place of an extreme, by a parabola through samples a pixel apart."""
        before, here, after = (rising[rows, n + k].astype(float) for k in (-2, 0, 2))
        bend = before - 2 * here + after
        return np.asarray(steps[n] + np.clip((before - after) / np.where(bend, bend, 1), -2, 2) * _STEP_PX)

    first = 2 + inner[:, :3].argmax(axis=1)
    steepness = rising[rows, first]
    falls = (inner <= rising[:, 1:-3]) & (inner < rising[:, 3:-1]) & (inner < -_FAINTEST * steepness[:, None])
    falls[:, :3] = False
    return np.array([peak(first), np.where(falls.any(axis=1), peak(2 + falls.argmax(axis=1)), np.nan), steepness])


@dataclass(frozen=True, eq=False)
class InkLines:
    """The centre lines and the edges of the ink in a view."""

    view: TopView
    points_mm: Points  # on centre lines
    normals: Points
    edges_mm: Points  # all of them, those of dots too
    halves_mm: Floats  # for each of those, half the width that a line has there
    level: float  # the darkness from which on a place is inside a line

    @classmethod
    def of(cls, view: TopView, edges: Edges, pens: Integers | None = None) -> Self:
        """Finds centre lines from edges. Where pens differ in width, pens says which may have drawn each edge."""
        pens = np.zeros(edges.points_mm.size, dtype=np.int64) if pens is None else pens
        usual_mm, peaks = np.zeros(pens.size), []
        for own in (pens == pen for pen in np.unique(pens)):
            usual_mm[own] = _usual_halves_mm(edges.points_mm[own], edges.halves_mm[own])
            peaks.append(np.median(view.darkness_at((edges.points_mm + edges.inwards * usual_mm)[own])))
        is_single = edges.halves_mm < _WIDEST * usual_mm
        centres = edges.points_mm + edges.inwards * np.where(is_single, edges.halves_mm, usual_mm)
        outside = edges.points_mm[:, None] - (edges.inwards * usual_mm)[:, None] * _OUTSIDE
        darkness, peak = view.darkness_at(centres), float(min(peaks, default=1.0))
        is_open = (view.darkness_at(outside).max(axis=1, initial=0) < _OPEN * darkness) & (darkness > _FAINTEST * peak)
        centres, inwards, halves_mm = centres[is_open], edges.inwards[is_open], usual_mm[is_open]
        centres, normals, is_sure = _smoothed(centres, inwards, halves_mm, _REACH_PX / view.grid.px_per_mm)
        tips, tip_normals = _tips(centres, inwards, normals, is_sure, halves_mm)
        points_mm, normals = np.append(centres[is_sure], tips), np.append(normals[is_sure], tip_normals)
        return cls(view, points_mm, normals, edges.points_mm, usual_mm, _OF_THE_PEAK * peak)

    @cached_property
    def width_mm(self) -> float:
        """The median width of a line as the image shows it, with its blur."""
        return 2 * float(np.median(self.halves_mm)) if self.halves_mm.size else 0.0

    @cached_property
    def widest_mm(self) -> float:
        """The width of the widest pen's line."""
        return 2 * float(self.halves_mm.max(initial=0))

    @property
    def spacing_mm(self) -> float:
        """The length of line that each centre point stands for."""
        return 0.5 / self.view.grid.px_per_mm

    def cover(self, points_mm: Points) -> Flags:
        return self.view.darkness_at(points_mm) > self.level


def _usual_halves_mm(points_mm: Points, halves_mm: Floats) -> Floats:
    """Half the width of a single line at each edge, fitted as a plane since a photo's focus may vary."""
    if not (known := np.isfinite(halves_mm)).any():
        return np.zeros(halves_mm.size)
    start_mm = np.percentile(halves_mm[known], 30)  # low, since lines that run together only ever look wider
    usual_mm, places = np.full(halves_mm.size, start_mm), as_rows(points_mm - points_mm.mean()) / 100
    terms = np.column_stack([np.ones(len(places)), places])
    for band in 0.3, 0.15:
        near = np.abs(halves_mm - usual_mm) < band * usual_mm
        chosen, excess_mm = terms[near], halves_mm[near] - start_mm
        usual_mm = start_mm + terms @ np.linalg.solve(chosen.T @ chosen + np.eye(3), excess_mm @ chosen)
    return usual_mm


def _smoothed(centres: Points, inwards: Points, halves_mm: Floats, reach_mm: float) -> tuple[Points, Points, Flags]:
    """The centres, their normals, and which have enough neighbours on the same edge."""
    moved, normals, is_sure = centres.copy(), inwards.copy(), np.zeros(centres.size, dtype=bool)
    tree = KDTree(places := as_rows(centres, reach_mm * inwards), balanced_tree=False)
    for part in chunks(centres.size):
        n = tree.query(places[part], _NEIGHBOURS, distance_upper_bound=reach_mm, workers=-1)[1]
        # All is in each centre's own frame, where its normal is 1.
        ways = (centres.take(n, mode="clip") - centres[part, None]) / inwards[part, None]
        facings = inwards.take(n, mode="clip") / inwards[part, None]
        counted = (n < centres.size) & (facings.real > _PARALLEL)
        counted &= np.abs((ways * (facings + 1).conj()).real) <= 2 * halves_mm[part, None]  # not the next line's edge
        others = counted & (np.arange(_NEIGHBOURS) > 0)
        bend, turn = _slope_and_height(ways.imag, facings.imag, others)
        is_sure[part] = sure = (counted.sum(axis=1) >= _LEAST_NEIGHBOURS) & (bend * _CORNER_MM < 1)
        normal = np.where(sure, np.exp(1j * turn), 1)  # its own may be a speck's
        normals[part] *= normal
        # It may be on a circle with its neighbours, or at the round end of their line. It moves only as both say.
        moves_mm = [_medians((ways * one.conj()).real, counted) for one in ((facings + normal[:, None]) / 2, facings)]
        moved[part] += normals[part] * sure * np.clip(0, np.minimum(*moves_mm), np.maximum(*moves_mm))
    return moved, normals, is_sure


def _slope_and_height(x: Floats, y: Floats, counted: Flags) -> tuple[Floats, Floats]:
    """Fits a straight line to the counted points of each row, by least squares."""
    count = np.maximum(counted.sum(axis=1), 1)
    mean_x, mean_y = (x * counted).sum(axis=1) / count, (y * counted).sum(axis=1) / count
    x = (x - mean_x[:, None]) * counted
    slope = (x * y).sum(axis=1) / ((x * x).sum(axis=1) + 1e-9)
    return slope, mean_y - slope * mean_x


def _medians(values: Floats, counted: Flags) -> Floats:
    """The median of the counted values in each row."""
    count = counted.sum(axis=1, keepdims=True)
    middles = np.take_along_axis(np.sort(np.where(counted, values, np.inf)), np.hstack([count - 1, count]) // 2, axis=1)
    return np.asarray(middles.mean(axis=1))


def _tips(
    centres: Points, inwards: Points, normals: Points, is_sure: Flags, halves_mm: Floats
) -> tuple[Points, Points]:
    """Centres and normals at the round ends of lines and cusps, which lie just ahead of two straight edges."""
    if is_sure.all() or not is_sure.any():
        return centres[:0], normals[:0]
    n = nearest(centres[~is_sure], centres[is_sure])[1]
    behind, across = centres[is_sure][n], normals[is_sure][n]
    way = (centres[~is_sure] - behind) / across
    faces_back = (inwards[~is_sure] / across).imag * np.sign(way.imag) < -0.9
    are_tips = faces_back & (np.abs(way.real) < np.abs(way.imag)) & (np.abs(way) < 2 * halves_mm[~is_sure])
    return (behind + 1j * way.imag * across)[are_tips], across[are_tips]
