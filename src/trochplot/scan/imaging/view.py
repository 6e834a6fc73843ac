"""Rectifies part of an image and evens out its light, so that the paper is seen as from straight above."""

from dataclasses import dataclass

import cv2
import numpy as np

from trochplot.core.arrays import Flags, Floats, Points, chunks
from trochplot.core.sheet import Box
from trochplot.scan.imaging.image import Pixels, Raster
from trochplot.scan.plane import Homography, Map, as_rows

_MOST_ROWS = 30_000  # OpenCV looks up fewer than 2^15 at a time
_MAP_CELL_PX, _BAND_CELLS = 16, 32  # a map is worked out on a grid so coarse, and so many rows of it at a time
_LIGHT_CELLS = 21  # across the widest ink
_SHADOW_CELLS, _SHADOW = 5, 0.1  # a sharp one takes that share of the light within so many


def sampled(raster: Raster, places: Points) -> Raster:
    """The raster's values at these places, interpolated bilinearly. Beyond its border, they are as on the border."""
    if not places.size:
        return np.empty(places.shape + raster.shape[2:], raster.dtype)
    rows = places.reshape(len(places), -1).astype(np.complex64)
    parts = [
        cv2.remap(raster, rows[part, :, None].view(np.float32), None, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE)
        for part in chunks(len(rows), _MOST_ROWS)
    ]
    return np.concatenate(parts).reshape(places.shape + raster.shape[2:])


def are_in_frame(places: Points, raster: Raster, margin_px: float) -> Flags:
    (height, width), x, y = raster.shape[:2], places.real, places.imag
    return np.asarray((np.minimum(x, y) >= margin_px) & (x <= width - 1 - margin_px) & (y <= height - 1 - margin_px))


def darkness_of(pixels: Pixels, widest_px: float, crowded: Raster | None = None) -> Raster:
    """Flat-field correction: each pixel's darkness from 0 for bare paper to 1, in the colour that ink takes out most.

    Bare paper is estimated by a morphological closing, which fills in every dark thing narrower than widest_px and so
    follows a shadow or a tint. Where crowded, a mask of any size, says that no paper may show, the window is wider.
    """
    size, (paper, is_sharp) = pixels.shape[1::-1], _coarse_paper(pixels, widest_px, crowded)
    # On the coarse grid, a sharp shadow's edge would be left over as a line.
    at_edge = cv2.resize(is_sharp.astype(np.uint8), size, interpolation=cv2.INTER_NEAREST) > 0
    fine = _closed(cv2.blur(pixels, (3, 3)), 2 * round(widest_px / 2) + 1) if is_sharp.any() else pixels
    lightest = np.ones(pixels.shape[:2], np.float32)
    for channel in range(3):
        level = cv2.GaussianBlur(paper[..., channel].astype(np.float32), (0, 0), 1) + 1
        level = cv2.resize(level, size, interpolation=cv2.INTER_LINEAR)
        np.add(fine[..., channel], np.float32(1), out=level, where=at_edge)
        np.minimum(lightest, np.divide(pixels[..., channel], level, out=level), out=lightest)
    return np.subtract(1, lightest, out=lightest)


def _coarse_paper(pixels: Pixels, widest_px: float, crowded: Raster | None) -> tuple[Raster, Raster]:
    """The bare paper's colour on a coarse grid, and where that changes sharply."""
    shrink = min(_LIGHT_CELLS / widest_px, 1)
    size = [max(round(side * shrink), 1) for side in pixels.shape[1::-1]]
    small, cells = cv2.resize(pixels, size, interpolation=cv2.INTER_AREA), 2 * round(widest_px * shrink / 2) + 1
    paper, window = _closed(small, cells), _square(_SHADOW_CELLS)
    is_sharp = np.asarray((cv2.erode(paper, window) < (1 - _SHADOW) * cv2.dilate(paper, window)).any(axis=2))
    if crowded is not None:
        crowded = cv2.resize(crowded, size, interpolation=cv2.INTER_NEAREST)
        while (solid := cv2.morphologyEx(crowded, cv2.MORPH_OPEN, _square(cells))).any() and cells < len(small):
            cells, is_solid = 2 * cells + 1, cv2.dilate(solid, _square(_LIGHT_CELLS)) > 0
            paper, is_sharp = np.where(is_solid[..., None], _closed(small, cells), paper), is_sharp & ~is_solid
    return paper, is_sharp


def _square(side: int) -> Raster:
    return np.ones((side, side), np.uint8)


def _closed(image: Raster, side: int) -> Raster:
    """Morphological closing. The image is padded, or the corner between its border and a shadow would fill in too."""
    continued = cv2.copyMakeBorder(image, side, side, side, side, cv2.BORDER_REPLICATE)
    return cv2.morphologyEx(continued, cv2.MORPH_CLOSE, _square(side))[side:-side, side:-side]


@dataclass(frozen=True, eq=False)
class PixelGrid:
    """A grid of square pixels over a box of the paper."""

    box: Box
    px_per_mm: float

    @property
    def size(self) -> tuple[int, int]:
        return round(self.box.width_mm * self.px_per_mm) + 1, round(self.box.height_mm * self.px_per_mm) + 1

    @property
    def to_pixels(self) -> Homography:
        corner = complex(-self.box.left_mm, self.box.top_mm)
        return Homography.similarity(self.px_per_mm, self.px_per_mm * corner, mirrored=True)

    def picture(self, pixels: Pixels, to_image: Map) -> Pixels:
        (width, height), cell_px = self.size, _MAP_CELL_PX
        columns, rows = (cell_px * np.arange(side // cell_px + 2) for side in self.size)
        coarse = to_image(self.to_pixels.inverse(columns + 1j * rows[:, None])).astype(np.complex64)[..., None]
        picture, flags = np.empty((height, width, 3), np.uint8), cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        for band in chunks(height, _BAND_CELLS * cell_px):
            spread = np.array([[1, 0, 0], [0, 1, band.start]]) / cell_px
            places = cv2.warpAffine(coarse.view(np.float32), spread, (width, len(picture[band])), flags=flags)
            picture[band] = cv2.remap(pixels, places, None, cv2.INTER_CUBIC, None, cv2.BORDER_REPLICATE)
        return picture

    def filled(self, hull_mm: Points, beyond_mm: float) -> Raster:
        """A raster that is 1 within a convex polygon, and about so far beyond."""
        corners = as_rows(self.to_pixels(hull_mm)).round().astype(np.int32)
        inside = cv2.fillConvexPoly(np.zeros(self.size[::-1], np.uint8), corners, 1)
        return cv2.dilate(inside, _square(2 * round(beyond_mm * self.px_per_mm) + 1))

    def mask(self, points_mm: Points, radius_mm: float) -> Raster:
        """A raster that is 1 within about radius_mm of any of the points."""
        (width, height), places = self.size, self.to_pixels(points_mm).round()
        mask = np.zeros((height, width), np.uint8)
        mask[places.imag.astype(int).clip(0, height - 1), places.real.astype(int).clip(0, width - 1)] = 1
        return cv2.dilate(mask, _square(2 * round(radius_mm * self.px_per_mm) + 1))


@dataclass(frozen=True, eq=False)
class TopView:
    """A rectified part of the sheet, in colour and as darkness."""

    grid: PixelGrid
    pixels: Pixels
    darkness: Raster
    is_ruled: bool = False  # the ruling has then been taken out of the darkness

    def darkness_at(self, points_mm: Points) -> Floats:
        return sampled(self.darkness, self.grid.to_pixels(points_mm)).astype(np.float64)
