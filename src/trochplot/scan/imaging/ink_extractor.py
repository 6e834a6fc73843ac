"""Measures the ink of a sheet whose marks are roughly located: first the marks, and then all its lines."""

from dataclasses import dataclass, replace

import numpy as np

from trochplot.core.arrays import Points
from trochplot.core.ink import Pen
from trochplot.core.sheet import Box
from trochplot.drawing.marks import Marks
from trochplot.scan.imaging.exact_curves import ExactCurves, are_within
from trochplot.scan.imaging.image import Pixels, Unjudgeable
from trochplot.scan.imaging.lines import Edges, InkLines
from trochplot.scan.imaging.view import PixelGrid, TopView
from trochplot.scan.plane import Homography, as_rows, unit

BEYOND_MM = 2.0  # how far a view must reach past the ink


@dataclass(frozen=True, eq=False)
class InkExtractor:
    """Finds centre lines in an image, from rectified views of the sheet at one resolution."""

    pixels: Pixels
    pixel_mm: float
    px_per_mm: float  # of its views
    marks: Marks

    def refine_marks(self, to_image: Homography) -> tuple[Homography, Edges]:
        """A better homography, from the centre lines of the marks' rings; and their edges, as a sample of clean ink."""
        marks, found_mm, samples = self.marks, [], []
        for number, centre_mm in enumerate(marks.centres_mm):
            grid = PixelGrid(Box.around(centre_mm, 0.9 * marks.clear_mm), self.px_per_mm)
            view = TopView.of(self.pixels, to_image, grid, marks.radius_mm)
            samples.append(Edges.in_view(view, self._blur_px, None, marks.radius_mm / 4))
            points_mm = InkLines.of(view, samples[-1]).points_mm
            found_mm.append(_ring_centre_mm(points_mm, centre_mm, marks.radii_mm(number)))
        sample = Edges(*map(np.concatenate, zip(*(vars(one).values() for one in samples), strict=True)))
        return Homography.through(np.array(marks.centres_mm), to_image(np.array(found_mm))), sample

    def centre_lines(
        self, to_image: Homography, grid: PixelGrid, exact: ExactCurves, hull: Points, sample: Edges, pens: list[Pen]
    ) -> InkLines:
        """Finds the centre lines of the ink within the hull of all that was to be drawn."""
        widths_mm, contrasts = [pen.width_mm for pen in pens], [_contrast(pen) for pen in pens]
        widest_mm = 2 * float(np.nanmedian(sample.halves_mm)) + max(widths_mm) - widths_mm[0]
        clean = float(np.median(sample.steepness)) * max(min(contrasts) / contrasts[0], 0.4)
        crowded = replace(grid, px_per_mm=4).mask(exact.points_mm, widest_mm)
        view = TopView.of(self.pixels, to_image, grid, max(self.marks.radius_mm, 8 * widest_mm), crowded)
        edges = Edges.in_view(view, self._blur_px, clean, 1.6 * widest_mm)
        edges = edges.where(are_within(edges.points_mm, hull, BEYOND_MM / 2 + widest_mm))
        return InkLines.of(view, edges, exact.pens_at(edges.points_mm, np.array(widths_mm)) if pens[1:] else None)

    @property
    def _blur_px(self) -> float:
        return max(0.9, 0.6 * self.pixel_mm * self.px_per_mm)


def _contrast(pen: Pen) -> float:
    return max(1 - min(bytes.fromhex(pen.colour[1:])) / 255, 0.1)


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
