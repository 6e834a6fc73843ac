"""Finds the edges of ink to a fraction of a pixel, and how far off the opposite edge is."""

from dataclasses import dataclass
from typing import Self

import cv2
import numpy as np

from trochplot.core.arrays import Flags, Floats, Integers, Points, chunks
from trochplot.scan.imaging.view import Raster, TopView, sampled
from trochplot.scan.vectors import unit

FAINTEST = 0.3  # of a clean line's darkness, and of its edge's steepness

_STEP_PX = 0.5


@dataclass(frozen=True, eq=False)
class Edges:
    points_mm: Points
    inwards: Points  # unit vectors
    halves_mm: Floats  # of the way to the opposite edge; nan where there is none near
    steepness: Floats  # of the darkness, per mm

    @classmethod
    def in_view(cls, view: TopView, blur_px: float, clean: float | None, widest_mm: float) -> Self:
        """clean is the steepness of a line's edge. With none, the view must show little but lines."""
        px_per_mm = view.grid.px_per_mm
        smooth = cv2.GaussianBlur(view.darkness, (0, 0), blur_px)
        slopes = cv2.merge([cv2.Scharr(smooth, cv2.CV_32F, n, 1 - n, scale=px_per_mm / 32) for n in (1, 0)])
        del smooth
        clean = max(clean or float(np.percentile(np.linalg.norm(slopes, axis=2), 98)), 1e-3)
        across, down = (np.clip(slopes[..., n] * (1000 / clean), -3e4, 3e4).astype(np.int16) for n in (0, 1))
        rows, columns = np.nonzero(cv2.Canny(across, down, 800 * FAINTEST, 1300 * FAINTEST, L2gradient=True))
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
        """By a parabola through samples a pixel apart."""
        before, here, after = (rising[rows, n + k].astype(float) for k in (-2, 0, 2))
        bend = before - 2 * here + after
        return np.asarray(steps[n] + np.clip((before - after) / np.where(bend, bend, 1), -2, 2) * _STEP_PX)

    first = 2 + inner[:, :3].argmax(axis=1)
    steepness = rising[rows, first]
    falls = (inner <= rising[:, 1:-3]) & (inner < rising[:, 3:-1]) & (inner < -FAINTEST * steepness[:, None])
    falls[:, :3] = False
    return np.array([peak(first), np.where(falls.any(axis=1), peak(2 + falls.argmax(axis=1)), np.nan), steepness])
