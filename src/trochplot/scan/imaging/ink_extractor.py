"""Measures the ink of a located sheet: first a sample of it, on the marks if it has any, and then all its lines."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from trochplot.core.arrays import Floats, Points
from trochplot.core.ink import Pen
from trochplot.core.sheet import Box
from trochplot.drawing.marks import Marks
from trochplot.scan.imaging.exact_curves import are_within
from trochplot.scan.imaging.image import Unjudgeable
from trochplot.scan.imaging.lines import Edges, InkLines
from trochplot.scan.imaging.location import Location, box_around
from trochplot.scan.imaging.ruling import without_ruling
from trochplot.scan.imaging.view import PixelGrid, TopView, darkness_of
from trochplot.scan.plane import Homography, Map, as_rows, unit

_BEYOND_MM = 2.0  # how far the view reaches past the ink
_VIEW_PX_PER_MM, _VIEW_PIXELS = (12.0, 16.0), 30e6
_PATCH_MM, _PATCHES = 5.0, 8  # half the side of a sample of the curves, and their number
_ROUGH_PX_PER_MM, _MOST_DARK_POINTS = 8.0, 10_000


@dataclass(frozen=True)
class InkSample:
    """How the first pen's clean line looks in the image."""

    half_mm: float  # of its width
    steepness: float  # of the darkness at its edge, per mm
    darkness: float

    @classmethod
    def of(cls, seen: list[tuple[TopView, Edges]]) -> Self:
        halves_mm, steepness, darkness = np.hstack([_looks(view, edges) for view, edges in seen])
        if not halves_mm.size:
            raise Unjudgeable("its lines are too faint or too blurred to be measured")
        return cls(*(float(np.median(one)) for one in (halves_mm, steepness, darkness)))

    @property
    def blur_mm(self) -> float:
        """How wide a line of no width would show. A broad pen's line is wider, but has edges just as steep."""
        return min(2 * self.half_mm, 2 / math.sqrt(math.e) * self.darkness / self.steepness)


def _looks(view: TopView, edges: Edges) -> Floats:
    edges = edges.where(np.isfinite(edges.halves_mm))
    darkness = view.darkness_at(edges.points_mm + edges.inwards * edges.halves_mm)
    is_ink = darkness > 0.6 * np.quantile(darkness, 0.9) if darkness.size else np.s_[:]  # and no ruled line
    return np.array([edges.halves_mm, edges.steepness, darkness])[:, is_ink]


@dataclass(frozen=True, eq=False)
class InkExtractor:
    """Finds centre lines in an image, from rectified views of the sheet at one resolution."""

    location: Location

    def measure_marks(self, marks: Marks) -> tuple[Homography, InkSample]:
        """A better homography, from the centre lines of the marks' rings; and how their ink looks."""
        to_image, found_mm, seen = self.location.to_image, [], []
        for number, centre_mm in enumerate(marks.centres_mm):
            seen.append(self._patch(to_image, centre_mm, 0.9 * marks.clear_mm, marks.radius_mm))
            found_mm.append(_ring_centre_mm(InkLines.of(*seen[-1]).points_mm, centre_mm, marks.radii_mm(number)))
        return Homography.through(np.array(marks.centres_mm), to_image(np.array(found_mm))), InkSample.of(seen)

    def sample_curves(self, to_image: Map) -> InkSample:
        """How the ink looks where the first pen's lines are least crowded."""
        exact = self.location.exact
        places_mm = np.random.default_rng(0).choice(exact.points_mm[exact.pens == 0], 5 * _PATCHES).tolist()
        places_mm = sorted(places_mm, key=lambda one: exact.within(one, _PATCH_MM).size)[:_PATCHES]
        return InkSample.of([self._patch(to_image, one, _PATCH_MM, _PATCH_MM) for one in places_mm])

    def dark_points_mm(self, to_image: Map) -> Points:
        """Points spread evenly over the ink."""
        grid = replace(self._grid, px_per_mm=min(_ROUGH_PX_PER_MM, self._grid.px_per_mm))
        darkness = self._view(to_image, grid, 1.0).darkness
        rows, columns = np.nonzero(
            darkness > np.quantile(darkness[grid.mask(self.location.exact.points_mm, 0) > 0], 0.8) / 2
        )
        points_mm = np.random.default_rng(0).permutation(grid.to_pixels.inverse(columns + 1j * rows))
        points_mm = points_mm[are_within(points_mm, self.location.hull_mm, _BEYOND_MM)][:_MOST_DARK_POINTS]
        return np.asarray(points_mm)

    def centre_lines(self, to_image: Map, sample: InkSample) -> InkLines:
        """Finds the centre lines of the ink within the hull of all that was to be drawn."""
        location, pens = self.location, [layer.pen for layer in self.location.drawing.layers]
        widths_mm, contrasts = (
            [pen.width_mm for pen in pens],
            [_contrast(pen, location.is_pale_on_dark) for pen in pens],
        )
        widest_mm = 2 * sample.half_mm + max(widths_mm) - widths_mm[0]
        view = self._view(to_image, self._grid, widest_mm)
        clean = sample.steepness * max(min(contrasts) / contrasts[0], 0.4)
        edges = Edges.in_view(view, self._blur_px, clean, 1.6 * widest_mm)
        edges = edges.where(are_within(edges.points_mm, location.hull_mm, _BEYOND_MM / 2 + widest_mm))
        owners = location.exact.pens_at(edges.points_mm, np.array(widths_mm)) if pens[1:] else None
        return InkLines.of(view, edges, owners)

    def _view(self, to_image: Map, grid: PixelGrid, widest_mm: float) -> TopView:
        """The whole drawing, with any ruling taken out of its darkness."""
        location, marks, coarse = self.location, self.location.drawing.marks, replace(grid, px_per_mm=4)
        crowded, is_bare = (
            coarse.mask(location.exact.points_mm, widest_mm),
            coarse.filled(location.hull_mm, _BEYOND_MM + widest_mm),
        )
        is_bare &= 1 - crowded
        if marks:
            is_bare &= 1 - coarse.mask(np.array(marks.centres_mm), marks.radius_mm + widest_mm)
        picture = grid.picture(location.pixels, to_image)
        window_mm = max(marks.radius_mm if marks else _PATCH_MM, 8 * widest_mm)
        plain = without_ruling(picture, is_bare, grid.px_per_mm)
        darkness = darkness_of(plain, window_mm * grid.px_per_mm, crowded)
        return TopView(grid, ~picture if location.is_pale_on_dark else picture, darkness, plain is not picture)

    def _patch(self, to_image: Map, middle_mm: complex, half_mm: float, window_mm: float) -> tuple[TopView, Edges]:
        grid = replace(self._grid, box=Box.around(middle_mm, half_mm))
        picture = grid.picture(self.location.pixels, to_image)
        view = TopView(grid, picture, darkness_of(picture, window_mm * grid.px_per_mm))
        return view, Edges.in_view(view, self._blur_px, None, 0.4 * window_mm)

    @cached_property
    def _grid(self) -> PixelGrid:
        box = box_around(self.location.hull_mm).grown(_BEYOND_MM + 0.2)
        most_px_per_mm = math.sqrt(_VIEW_PIXELS / (box.width_mm * box.height_mm))
        return PixelGrid(box, min(float(np.clip(1 / self.location.pixel_mm, *_VIEW_PX_PER_MM)), most_px_per_mm))

    @cached_property
    def _blur_px(self) -> float:
        return max(0.9, 0.6 * self.location.pixel_mm * self._grid.px_per_mm)


def _contrast(pen: Pen, is_pale_on_dark: bool) -> float:
    channels = bytes.fromhex(pen.colour[1:])
    return max(max(channels) / 255 if is_pale_on_dark else 1 - min(channels) / 255, 0.1)


def _ring_centre_mm(points_mm: Points, centre_mm: complex, radii_mm: list[float]) -> complex:
    """Fits the common centre of a mark's rings to points on them, from a first guess."""
    for band in 0.15, 0.15, 0.1:
        arms = points_mm - centre_mm
        misses_mm = np.abs(arms)[:, None] - radii_mm
        misses_mm = np.take_along_axis(misses_mm, np.abs(misses_mm).argmin(axis=1)[:, None], axis=1)[:, 0]
        if (near := np.abs(misses_mm) < band * radii_mm[0]).sum() < 50:
            raise Unjudgeable("a registration mark is too faint or too blurred to be measured")
        # A ring that is too large or oval must not move its centre, even where it has a gap.
        outwards = unit(arms[near])
        terms = np.column_stack([as_rows(outwards, outwards**2), np.ones(outwards.size)])
        centre_mm += complex(*np.linalg.lstsq(terms, misses_mm[near])[0][:2])
    return centre_mm
