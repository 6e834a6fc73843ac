"""Finds the paper's edges. They give a photo its scale, and their bow measures the distortion of its lens.

Rays run outwards from the ink, and each stops at its first sharp change of light, which a shadow is too soft for.
Some stop early, on dust or a note, so a side is the straight line on which most of them end.
"""

from collections.abc import Callable
from dataclasses import dataclass

import cv2
import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import minimize_scalar

from trochplot.core.arrays import Floats, Integers, Points
from trochplot.core.sheet import Box
from trochplot.scan.imaging.image import Pixels
from trochplot.scan.imaging.view import sampled
from trochplot.scan.plane import Homography, unit

_RAYS, _TAPS_MM = 80, np.linspace(-1, 1, 9)
_STEP_MM = 0.04
_FARTHEST = 0.45, 1.3  # of the inked box, outwards; a machine may draw at half the size
_MOST_MM = 1200.0  # OpenCV looks up fewer than 2^15 places in a row
_LEAST_CONTRAST = 0.08
_SHARP_MM, _SOFT_MM = 0.28, 2.0  # an edge has most of its contrast within the first; a shadow has not
_STRAIGHT_MM, _LEAST_SHARE = 0.6, 0.5
_GAMMA = 2.2
_MOST_DISTORTION = 0.06


@dataclass(frozen=True, eq=False)
class Border:
    """The four edges of the paper, as points in an image."""

    sides: tuple[Points, ...]  # pixels on the lower, right, upper and left edge

    @property
    def corners(self) -> Points:
        """The points where the sides' lines meet, anticlockwise from the lower left."""
        middles, ways = np.array([_line_through(side)[:2] for side in self.sides]).T
        before, ways_before = np.roll(middles, 1), np.roll(ways, 1)
        return np.asarray(middles + ways * ((before - middles) / ways_before).imag / (ways / ways_before).imag)

    @property
    def misses_px(self) -> Floats:
        """How far each point is from the straight line of its side."""
        return np.concatenate([_line_through(side)[2] for side in self.sides])

    def moved(self, move: Callable[[Points], Points]) -> "Border":
        return Border(tuple(map(move, self.sides)))


def find_border(pixels: Pixels, to_image: Homography, inked: Box) -> Border | None:
    """Finds the first sharp, straight edge on each side of the ink. None unless all four show."""
    corners, sides = np.array(inked.corners_mm), []
    for start, end in zip(corners, np.roll(corners, -1), strict=True):
        reaches_mm = (share * max(inked.width_mm, inked.height_mm) for share in _FARTHEST)
        tries = (_side(pixels, to_image, start, end, reach_mm) for reach_mm in reaches_mm)
        if (side := next((one for one in tries if one.size >= _LEAST_SHARE * _RAYS), None)) is None:
            return None
        sides.append(side)
    return Border(tuple(sides))


def _side(pixels: Pixels, to_image: Homography, start: complex, end: complex, reach_mm: float) -> Points:
    """Pixels on a straight edge to the right of that line."""
    along, along_mm = (end - start) / abs(end - start), np.linspace(0, abs(end - start), _RAYS)
    rays = start + along * (along_mm[:, None] - 1j * np.arange(0, min(reach_mm, _MOST_MM), _STEP_MM))
    light = sum((sampled(pixels, to_image(rays + along * tap_mm)) / np.float32(255)) ** _GAMMA for tap_mm in _TAPS_MM)
    found_mm = _first_steps_mm(np.asarray(light))
    return to_image(start + along * (along_mm - 1j * found_mm)[_on_one_line(along_mm, found_mm)])


def _first_steps_mm(light: Floats) -> Floats:
    """Along each ray, where the light first changes sharply; nan if it never does."""

    def change(across_mm: float) -> Floats:
        steps = round(across_mm / _STEP_MM)
        wide = np.pad(smooth, [(0, 0), (steps, steps), (0, 0)], mode="edge")
        return np.asarray(np.abs(wide[:, 2 * steps :] - wide[:, : -2 * steps]).max(axis=2))

    smooth = gaussian_filter1d(light, 2, axis=1)
    sharp, slope = change(_SHARP_MM), np.abs(np.gradient(smooth, axis=1)).sum(axis=2)
    is_step = (sharp > _LEAST_CONTRAST * (smooth.max(axis=2) + 1e-3)) & (sharp > 0.65 * change(_SOFT_MM))
    window = np.arange(-round(_SHARP_MM / _STEP_MM), round(1.5 * _SHARP_MM / _STEP_MM))
    around = is_step.argmax(axis=1)[:, None] + window
    slopes = np.take_along_axis(slope, around.clip(0, slope.shape[1] - 1), axis=1)
    weights = np.maximum(slopes - 0.7 * slopes.max(axis=1, keepdims=True), 1e-12)
    return np.where(is_step.any(axis=1), _STEP_MM * np.average(around, axis=1, weights=weights), np.nan)


def _on_one_line(x: Floats, y: Floats) -> Integers:
    """The indices of the most points that lie on a line through two of them: RANSAC, trying all far pairs."""
    first, second = np.triu_indices(x.size, x.size // 4)
    lines = y[first, None] + ((y[second] - y[first]) / (x[second] - x[first]))[:, None] * (x - x[first, None])
    near = np.abs(lines - y) < _STRAIGHT_MM
    return np.flatnonzero(near[near.sum(axis=1).argmax()])


def _line_through(points: Points) -> tuple[complex, complex, Floats]:
    """Fits a line by total least squares, without the worst fifth: a point, its direction, and all distances."""
    kept = points
    for _ in range(3):
        middle = kept.mean()
        way = unit(np.sqrt(((kept - middle) ** 2).sum()))
        misses = np.abs(((points - middle) / way).imag)
        kept = points[misses <= np.percentile(misses, 80)]
    return complex(middle), complex(way), misses


@dataclass(frozen=True)
class Lens:
    """A lens's radial distortion: a point r half diagonals from the middle shows at r·(1 + distortion·r²)."""

    size: tuple[int, int]
    distortion: float

    @classmethod
    def fitted_to(cls, border: Border, pixels: Pixels) -> "Lens":
        """The lens whose removal makes the paper's edges straightest (the plumb-line method)."""
        size = pixels.shape[1], pixels.shape[0]

        def bow(distortion: float) -> float:
            return float(np.log1p(border.moved(cls(size, distortion).undistorted).misses_px ** 2).sum())

        best = minimize_scalar(bow, bounds=(-_MOST_DISTORTION, _MOST_DISTORTION), options={"xatol": 1e-6})
        return cls(size, float(best.x))

    def undistorted(self, points: Points) -> Points:
        ideal = seen = (points - self._middle) / abs(self._middle)
        for _ in range(6):
            ideal = seen / (1 + self.distortion * np.abs(ideal) ** 2)
        return np.asarray(self._middle + ideal * abs(self._middle))

    def undistorted_image(self, pixels: Pixels) -> Pixels:
        middle, terms = self._middle, np.array([self.distortion, 0, 0, 0])
        camera = np.array([[abs(middle), 0, middle.real], [0, abs(middle), middle.imag], [0, 0, 1]])
        across, down = cv2.initUndistortRectifyMap(camera, terms, np.eye(3), camera, self.size, cv2.CV_32FC1)
        return np.asarray(cv2.remap(pixels, across, down, cv2.INTER_CUBIC, None, cv2.BORDER_REPLICATE))

    @property
    def _middle(self) -> complex:
        return complex(self.size[0] - 1, self.size[1] - 1) / 2
