"""Finds a sheet in an image, to about a pixel: its drawing, by the marks or by its own shape, and the paper's edges."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import cv2
import numpy as np

from trochplot.core.arrays import Floats, Points
from trochplot.core.errors import Option, Words
from trochplot.core.sheet import Box
from trochplot.core.units import MM_PER_INCH
from trochplot.drawing.drawing import Drawing
from trochplot.scan.imaging.border import Border, find_border, turn_of_edges
from trochplot.scan.imaging.curve_search import find_curve, fixes_a_view
from trochplot.scan.imaging.exact_curves import ExactCurves, are_within, hull_of
from trochplot.scan.imaging.image import Pixels, Raster, Scan, Unjudgeable
from trochplot.scan.imaging.marks import find_marks
from trochplot.scan.imaging.view import darkness_of
from trochplot.scan.plane import Homography, as_rows

_SEARCH_PX = 2400  # the longer side of the copy that is searched
_INK, _BLANK_SHARE = 0.16, 1e-4
_DARK_PAPER = 110  # of 255
_FLAT = 0.01  # of the marks' diagonal: the most perspective that a flatbed's image may seem to have
_LIKELY_SCALES = 0.2, 5.0  # wrong microstepping gives a half, or a quarter


@dataclass(frozen=True, eq=False)
class Location:
    """Where a drawing is in an image, as if the paper were flat."""

    scan: Scan
    is_pale_on_dark: bool
    drawing: Drawing
    exact: ExactCurves
    to_image: Homography
    has_size: bool = True  # that it was meant to have

    @cached_property
    def pixels(self) -> Pixels:
        """The image with dark ink on pale paper."""
        return ~self.scan.pixels if self.is_pale_on_dark else self.scan.pixels

    @cached_property
    def hull_mm(self) -> Points:
        """The convex hull of all that was to be drawn."""
        marks, turns = self.drawing.marks, np.exp(2j * np.pi * np.arange(16) / 16)[:, None]
        return hull_of(np.append(self.exact.points_mm, marks.centres_mm + marks.radius_mm * turns if marks else []))

    @cached_property
    def anchors_mm(self) -> Points:
        """Four points that fix the drawing's place: the marks, or the corners of its box."""
        marks = self.drawing.marks
        return np.array(marks.centres_mm if marks else box_around(self.hull_mm).corners_mm)

    @property
    def pixel_mm(self) -> float:
        """The coarsest pixel on the curves."""
        return 1 / float(self.to_image.scales(hull_of(self.exact.points_mm)).min())

    @property
    def is_mirrored(self) -> bool:
        return bool(np.linalg.det(self.to_image.jacobian(self.anchors_mm.mean())) > 0)  # since an image's y runs down

    @cached_property
    def by_resolution(self) -> Homography | None:
        """From the paper to a flatbed's image. A camera's resolution means nothing, and may outlive its tags."""
        if not self.scan.dpi:
            return None
        places, terms = self.to_image(self.anchors_mm), np.column_stack([as_rows(self.anchors_mm), np.ones(4)])
        perspective = 4 * np.abs(terms @ np.linalg.lstsq(terms, places)[0] - places).max() / abs(places[2] - places[0])
        found = Homography.similarity(self.scan.dpi / MM_PER_INCH, mirrored=not self.is_mirrored)
        is_flat = perspective < _FLAT or not (self.drawing.marks or fixes_a_view(self.exact))
        return found if is_flat and self._is_likely(found) else None

    @cached_property
    def border(self) -> Border | None:
        pixels, paper_mm = self.scan.pixels, self.paper_mm
        turn = 1 if self.drawing.marks else turn_of_edges(pixels, self.to_image, self.hull_mm)
        square = Homography.similarity(turn).then(self.to_image)
        border = find_border(pixels, square, box_around(self.hull_mm / turn).grown(1.2), paper_mm)
        if border and not self.drawing.marks:  # then nothing but the edges says which way the paper lies
            width_mm, height_mm = np.abs(np.diff(square.inverse(border.corners[:3])))
            if not all(side.size for side in border.sides):
                return None
            if (width_mm - height_mm) * (paper_mm.real - paper_mm.imag) < 0:
                border = Border((*border.sides[1:], border.sides[0]), np.roll(border.corners, -1))
        return border if border and self._is_likely(by_corners(border, paper_mm)) else None

    @property
    def paper_mm(self) -> complex:
        """The paper's width and height."""
        return complex(self.drawing.sheet.width_mm, self.drawing.sheet.height_mm)

    @property
    def scale(self) -> float:
        """Roughly how large the drawing is for what was meant; 1 if nothing shows that."""
        from_paper = self.by_resolution or (self.border and by_corners(self.border, self.paper_mm))
        if not from_paper:
            return 1.0
        return float(
            np.sqrt(np.abs(np.linalg.det(self.to_image.then(from_paper.inverse).jacobian(self.anchors_mm.mean()))))
        )

    def scales(self, from_paper: Homography) -> Floats:
        """How large the drawing is for what was meant, if that is how the paper lies in the image."""
        return self.to_image.then(from_paper.inverse).scales(self.anchors_mm)

    def at_any_size(self, drawing: Drawing) -> Self:
        """The same place, for the same drawing at another size, which is not to be judged."""
        exact = ExactCurves.of(drawing)
        was, box = box_around(self.exact.points_mm), box_around(exact.points_mm)
        factor = (was.width_mm + was.height_mm) / (box.width_mm + box.height_mm)
        to_image = Homography.similarity(factor, was.middle_mm - factor * box.middle_mm).then(self.to_image)
        return replace(self, drawing=drawing, exact=exact, to_image=to_image, has_size=False)

    def _is_likely(self, from_paper: Homography) -> bool:
        scales = self.scales(from_paper)
        return bool(_LIKELY_SCALES[0] < scales.min() and scales.max() < _LIKELY_SCALES[1])


def box_around(points_mm: Points) -> Box:
    return Box(points_mm.real.min(), points_mm.imag.min(), points_mm.real.max(), points_mm.imag.max())


def by_corners(border: Border, paper_mm: complex) -> Homography:
    """From a flat sheet, in mm from its middle, to the image."""
    return Homography.through(
        np.array(Box(0, 0, paper_mm.real, paper_mm.imag).corners_mm) - paper_mm / 2, border.corners
    )


def locate(scan: Scan, drawings: Sequence[Drawing], tolerance_mm: float) -> Location:
    """Finds whichever of the drawings the image shows. One with no marks is taken only if no marks show."""
    shrink = min(_SEARCH_PX / max(scan.pixels.shape), 1)
    small = np.asarray(cv2.resize(scan.pixels, None, None, shrink, shrink, cv2.INTER_AREA), np.uint8)
    enlarged = Homography.similarity(1 / shrink, (1 / shrink - 1) * (0.5 + 0.5j))
    marked, reasons = [one for one in drawings if one.marks], list[Words]()
    for is_pale in _polarities(small):
        darkness = cv2.GaussianBlur(darkness_of(~small if is_pale else small, max(small.shape) / 50), (0, 0), 0.7)
        number, to_small, rings = find_marks(darkness, [one.marks for one in marked if one.marks])
        if to_small:
            return Location(scan, is_pale, marked[number], ExactCurves.of(marked[number]), to_small.then(enlarged))
        for drawing in (one for one in drawings if not one.marks):
            to_small = find_curve(darkness, exact := ExactCurves.of(drawing))
            # Rings within a drawing may be its own. Those beside it are marks, which must not be passed over.
            if to_small and np.sum(~are_within(to_small.inverse(rings), hull_of(exact.points_mm), 0)) < 2:
                return Location(scan, is_pale, drawing, exact, to_small.then(enlarged))
        reasons.append(_why_not(darkness, rings.size))

    usable = drawings[0].sheet.usable
    pixel_mm = math.sqrt(usable.width_mm * usable.height_mm / scan.pixels[..., 0].size)
    raise Unjudgeable("it is too coarse to show the drawing" if pixel_mm > 3 * tolerance_mm else reasons[0])


def _polarities(small: Pixels) -> list[bool]:
    """Whether the ink may be paler than the paper, the likelier answer first."""
    height, width = small.shape[:2]
    middle = small[height // 5 : height - height // 5, width // 5 : width - width // 5].max(axis=2)
    if np.median(middle) > 1.5 * _DARK_PAPER and np.quantile(middle, 0.999) < 1.3 * np.median(middle):
        return [False]
    is_pale = ((middle.astype(np.float32) - cv2.medianBlur(middle, 31)) ** 3).mean() > 0
    return [True, False] if is_pale else [False] + [True] * bool(np.median(middle) < _DARK_PAPER)


def _why_not(darkness: Raster, marks_seen: int) -> Words:
    same = Option("machine"), " and ", Option("paper"), " that the sheet was drawn with"
    if marks_seen >= 4:
        return "a mark is missing or not where it should be; give the ", same
    if marks_seen >= 2:
        return f"only {marks_seen} of the 4 registration marks can be seen; it may be cropped"
    if (darkness > _INK).mean() < _BLANK_SHARE:
        return "it is blank"
    cause = (
        "it has no registration marks, or is too blurred to show them, and no ink in it can be matched to the drawing"
    )
    return f"{cause}; check what was drawn, or draw the sheet with ", Option("marks", True)
