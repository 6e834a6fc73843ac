"""Finds the paper's edges. They give a photo its scale, and their bow shows how the paper bends.

Rays run outwards from the ink. An edge is a sharp step of colour along them: a shadow is too soft for that, and a ruled
line has the same paper on both sides. The first step counts most. Some rays stop early, on a note or a finger, so a
side is the unbroken path across the rays that gathers the most steps, found by dynamic programming.
"""

from dataclasses import dataclass

import cv2
import numpy as np
from scipy.ndimage import gaussian_filter1d

from trochplot.core.arrays import Flags, Integers, Points
from trochplot.core.sheet import Box
from trochplot.scan.imaging.image import Pixels, Raster
from trochplot.scan.imaging.view import are_in_frame, sampled
from trochplot.scan.plane import Homography, unit

_RAYS, _TAPS_MM = 80, np.linspace(-0.8, 0.8, 5)
_STEP_MM, _STEPS_IN_CELL = 0.1, 3
_FINE_STEP_MM = 0.04
_FARTHEST, _MOST_MM = 1.3, 1200.0  # of the inked box, outwards, as a machine may draw at half the size; and at most
_LINE_MM = 2.4  # anything narrower is a line on the paper
_LEAST_CONTRAST, _FULL_CONTRAST = 0.03, 0.1
_SHARP_MM, _SOFT_MM, _SHARE_IN_SHARP = 0.3, 2.0, 0.55  # an edge has that much of its contrast within the first
_STEEPEST, _TURN_COST = 0.4, 0.06  # of a path across the rays
_LEAST_SHARE = 0.25  # of a side's rays
_OFF_CORNER_MM, _KINK_RAD, _LEAST_RUN = 2.5, 0.08, 4
_GAMMA = 2.2


@dataclass(frozen=True, eq=False)
class Border:
    """The paper's edges, as points in an image. One of the four may have none."""

    sides: tuple[Points, ...]  # pixels along the lower, right, upper and left edge
    corners: Points  # pixels where straight lines through them meet, anticlockwise from the lower left


def find_border(pixels: Pixels, to_image: Homography, inked: Box, paper_mm: complex) -> Border | None:
    """Finds the edges around the ink, which must lie about square to them. None unless at least three show."""
    box = np.array(inked.corners_mm)
    reach_mm = min(_FARTHEST * max(inked.width_mm, inked.height_mm), _MOST_MM)
    starts, ends = box, np.roll(box, -1)
    ways = unit(ends - starts)
    for _ in range(2):  # beside the ink, and then from corner to corner
        sides = [_side_mm(pixels, to_image, *line, reach_mm) for line in zip(starts, ends, strict=True)]
        if sum(not side.size for side in sides) > 1:
            return None
        corners = _corners_mm(sides, paper_mm)
        starts = box + ways * (((corners - box) / ways).real + _OFF_CORNER_MM)
        ends = box + ways * (((np.roll(corners, -1) - box) / ways).real - _OFF_CORNER_MM)
        reach_mm = min(reach_mm, float(np.abs(corners - box).max()) + 20)
    return Border(tuple(map(to_image, sides)), to_image(corners))


def turn_of_edges(pixels: Pixels, to_image: Homography, hull: Points) -> complex:
    """The direction of the paper's edges around a convex hull, up to a quarter turn."""
    ways = np.exp(2j * np.pi * np.arange(4 * _RAYS) / (4 * _RAYS))[:, None]
    normals, middle = -1j * unit(np.roll(hull, -1) - hull), hull.mean()
    to_hull_mm = 1 / ((ways / normals).real / ((hull - middle) / normals).real).max(axis=1, keepdims=True)
    rays = middle + ways * (to_hull_mm + np.arange(1, min(8 * to_hull_mm.max(), _MOST_MM), _STEP_MM))
    steps = _steps(_without_lines(sampled(pixels, to_image(rays)).astype(np.float32)))
    hits = rays[np.arange(len(rays)), steps.argmax(axis=1)][steps.any(axis=1)]
    votes = unit(hits - np.roll(hits, 2)) ** 4
    if not votes.size:
        return 1
    agree = np.abs(votes - votes[:, None]) < 0.2
    return complex(unit(votes[agree[agree.sum(axis=1).argmax()]].mean()) ** 0.25)


def _side_mm(pixels: Pixels, to_image: Homography, start: complex, end: complex, reach_mm: float) -> Points:
    """Points on an edge to the right of that line. There are none if too little of one shows."""
    along = (end - start) / abs(end - start)
    rays = np.linspace(start, end, _RAYS)[:, None] - 1j * along * np.arange(0, reach_mm, _STEP_MM)
    places, aside = to_image(rays), to_image(rays[:, :1] + along) - to_image(rays[:, :1])
    shown = np.minimum.accumulate(are_in_frame(places, pixels, 3), axis=1)
    taps = [sampled(pixels, places + tap_mm * aside) for tap_mm in _TAPS_MM]
    colours = np.asarray(np.mean(taps, axis=0, dtype=np.float32))
    most_cells = int(np.ceil(_STEEPEST * abs(end - start) / _RAYS / (_STEP_MM * _STEPS_IN_CELL)))
    found, is_step = _best_path(_steps(_without_lines(colours)) * shown, most_cells)
    if is_step.mean() < _LEAST_SHARE:
        # On a table of the paper's own colour, an edge shows only by the line of its shadow. It must be the only line.
        steps = _steps(colours) * shown
        lines = np.diff(cv2.dilate(steps, np.ones((1, 11))) > 0, axis=1, prepend=False).sum(axis=1) / 2
        found, is_step = _best_path(steps * (lines <= 1)[:, None], most_cells)
        if is_step.mean() < 2 * _LEAST_SHARE:
            return np.empty(0, complex)
    points = _refined_mm(pixels, to_image, rays[np.arange(_RAYS), found][is_step], along)
    # Where the path has strayed onto a shadow or the table's grain, it is jagged.
    runs = np.cumsum(np.abs(np.angle(np.diff(points)[1:] / np.diff(points)[:-1])) > _KINK_RAD)
    runs = np.concatenate([[0], runs, runs[-1:]])
    return np.asarray(points[np.bincount(runs)[runs] >= _LEAST_RUN])


def _without_lines(colours: Raster) -> Raster:
    window = np.ones((1, round(_LINE_MM / _STEP_MM) + 1), np.uint8)
    return cv2.morphologyEx(cv2.morphologyEx(colours, cv2.MORPH_CLOSE, window), cv2.MORPH_OPEN, window)


def _steps(colours: Raster) -> Raster:
    """How much each place along each ray looks like the paper's edge, from 0 to 1."""

    def shifted(values: Raster, by_mm: float) -> Raster:
        numbers = np.arange(values.shape[1]) + round(by_mm / _STEP_MM)
        return values.take(numbers, axis=1, mode="clip")

    def largest(channels: Raster) -> Raster:
        return np.maximum(np.maximum(channels[..., 0], channels[..., 1]), channels[..., 2])

    def change(across_mm: float) -> Raster:
        return largest(np.abs(shifted(colours, across_mm) - shifted(colours, -across_mm)))

    sharp = change(_SHARP_MM)
    contrast = sharp / (largest(colours) + 60) * 1.25  # noise is no smaller in the dark
    contrast *= (contrast > _LEAST_CONTRAST) & (sharp > _SHARE_IN_SHARP * change(_SOFT_MM))
    earlier = shifted(np.maximum.accumulate(contrast, axis=1), -3 * _SHARP_MM)
    return np.asarray(np.minimum(contrast / _FULL_CONTRAST, 1) * np.exp(-np.minimum(earlier / _FULL_CONTRAST, 2)))


def _best_path(steps: Raster, most_cells: int) -> tuple[Integers, Flags]:
    """The place on each ray of the path that gathers most, and whether there is a step (Viterbi's algorithm)."""
    cells = steps[:, : steps.shape[1] // _STEPS_IN_CELL * _STEPS_IN_CELL].reshape(len(steps), -1, _STEPS_IN_CELL)
    gains, moves = cells.max(axis=2), np.arange(-most_cells, most_cells + 1)[:, None]
    sources, totals = (np.arange(gains.shape[1]) + moves).clip(0, gains.shape[1] - 1), [gains[0]]
    for row in gains[1:]:
        totals.append(row + (totals[-1][sources] - _TURN_COST * np.abs(moves)).max(axis=0))
    path = [totals.pop().argmax()]
    for total in reversed(totals):
        path.append(sources[(total[sources[:, path[-1]]] - _TURN_COST * np.abs(moves[:, 0])).argmax(), path[-1]])
    found = np.array(path[::-1])
    return found * _STEPS_IN_CELL + 1, gains[np.arange(len(gains)), found] > 0.2


def _refined_mm(pixels: Pixels, to_image: Homography, points: Points, along: complex) -> Points:
    """Moves each point to where the light changes fastest, to a fraction of a pixel."""
    out_mm = np.arange(-2, 1, _FINE_STEP_MM)
    rays, taps_mm = points[:, None] - 1j * along * out_mm, np.linspace(-1, 1, 9) * unit(points[-1] - points[0])
    light = sum((sampled(pixels, to_image(rays + tap_mm)) / np.float32(255)) ** _GAMMA for tap_mm in taps_mm)
    light = gaussian_filter1d(light, 2, axis=1)
    unlike = np.abs(light - np.median(light[:, out_mm < -0.6], axis=1, keepdims=True)).sum(axis=2)
    rises, shift = np.gradient(unlike, axis=1) * (out_mm > -0.8), round(_SHARP_MM / 2 / _FINE_STEP_MM)
    # A ruled line may run just inside the edge and be steeper. Then the paper's colour comes back before the edge.
    before, after = np.roll(unlike, shift, axis=1), np.roll(unlike, -shift, axis=1)
    line = np.roll(np.maximum.accumulate(unlike * (out_mm > -1), axis=1), shift, axis=1)
    later = rises * ((before < 0.85 * line) & (after > 0.9 * line) & (line > 0.3 * after) & (out_mm > -0.5))
    tops = np.where(later.max(axis=1) > 0.35 * rises.max(axis=1), later.argmax(axis=1), rises.argmax(axis=1))
    slopes = np.abs(np.gradient(light, axis=1)).sum(axis=2)
    slopes *= (np.abs(out_mm - out_mm[tops, None]) < _SHARP_MM) & (rises > 0)
    weights = np.maximum(slopes - 0.7 * slopes.max(axis=1, keepdims=True), 1e-12)
    return np.asarray(np.average(rays, axis=1, weights=weights))


def _corners_mm(sides: list[Points], paper_mm: complex) -> Points:
    """Where the sides' lines meet. One that does not show is put across the paper from its opposite."""
    across_mm = 1j * paper_mm.imag, -paper_mm.real, -1j * paper_mm.imag, paper_mm.real
    lines = [_line_through(side if side.size else sides[n - 2] - across_mm[n]) for n, side in enumerate(sides)]
    middles, ways = np.array(lines).T
    before, ways_before = np.roll(middles, 1), np.roll(ways, 1)
    return np.asarray(middles + ways * ((before - middles) / ways_before).imag / (ways / ways_before).imag)


def _line_through(points: Points) -> tuple[complex, complex]:
    """Fits a line by total least squares, without the worst fifth: a point on it, and its direction."""
    kept = points
    for _ in range(3):
        middle = kept.mean()
        way = unit(np.sqrt(((kept - middle) ** 2).sum()))
        misses = np.abs(((points - middle) / way).imag)
        kept = points[misses <= np.percentile(misses, 80)]
    return complex(middle), complex(way)
