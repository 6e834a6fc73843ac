"""From an image to the ink on a sheet, in millimetres.

The marks alone say where the sheet is, so the curves cannot pull the measurement towards themselves. That gives the
*marked* frame, in which the marks are where they were meant to be, whatever the machine's scale and skew. The *true*
frame needs a reference that the machine had no part in. It is laid on the marks by a turn and a shift only.
"""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from trochplot.core.arrays import Flags, Floats, Points
from trochplot.core.errors import Option
from trochplot.core.sheet import Box
from trochplot.core.units import MM_PER_INCH
from trochplot.drawing.drawing import Drawing
from trochplot.scan.imaging.border import Border, Lens, find_border
from trochplot.scan.imaging.exact_curves import ExactCurves, are_within, hull_of
from trochplot.scan.imaging.image import Scan, Unjudgeable
from trochplot.scan.imaging.ink_extractor import BEYOND_MM, InkExtractor
from trochplot.scan.imaging.lines import InkLines, find_blots_mm
from trochplot.scan.imaging.marks import locate_marks
from trochplot.scan.imaging.view import PixelGrid
from trochplot.scan.plane import Homography, as_rows, unit

Reference = Literal["resolution", "edges", "none"]  # what gives the true scale

_COARSEST = 0.6  # a pixel, as a share of the tolerance
_BLURRIEST = 1.0  # what blur may add to a line's width, likewise
_VIEW_PX_PER_MM = 12.0, 16.0
_VIEW_PIXELS = 30e6
_LARGE = 0.03  # for an error of scale
_FLAT = 0.01  # of the marks' diagonal: the most perspective that a flatbed's image may seem to have
_LIKELY_SCALES = 0.2, 5.0  # wrong microstepping gives a half, or a quarter
_RESIZED = 0.02  # if both the marks and the paper belie a resolution by so much, it is no longer true


@dataclass(frozen=True, eq=False)
class RegisteredScan:
    """The ink that an image shows, in millimetres on the sheet. Its lines and blots are in the marked frame."""

    drawing: Drawing
    exact: ExactCurves
    lines: InkLines  # with the marks' own
    blots_mm: Points
    pixel_mm: float  # the coarsest on the sheet
    is_mirrored: bool
    reference: Reference
    to_true: Homography  # with no reference, it changes nothing
    paper_turn: complex | None  # the direction of the paper's lower edge in the true frame, if that shows

    def off_marks(self, points_mm: Points) -> Flags:
        """Which points are clear of the registration marks."""
        marks = self.drawing.marks
        assert marks
        return np.asarray(np.all([np.abs(points_mm - one) > 0.9 * marks.clear_mm for one in marks.centres_mm], axis=0))

    @property
    def scale_and_skew(self) -> tuple[float, float, float] | None:
        """The machine's scale across and up the paper, and its lean to the right in degrees. None with no reference."""
        if self.reference == "none":
            return None
        across, up = np.array([1, 1j]) @ self.to_true.jacobian(self.lines.view.grid.box.middle_mm)
        return abs(across), abs(up), 90 - float(np.angle(up / across, deg=True))

    @property
    def doubt(self) -> str | None:
        """What to check, if both scales are so far off that the reference may be at fault."""
        if not self.scale_and_skew or np.abs(np.subtract(self.scale_and_skew[:2], 1)).min() < _LARGE:
            return None
        return "--paper" if self.reference == "edges" else "the image's resolution (--scan-dpi)"


def register(scan: Scan, drawing: Drawing, tolerance_mm: float, wanted: Reference | None = None) -> RegisteredScan:
    """Locates the sheet in an image, and extracts its ink. With no reference wanted, it takes the best there is."""
    marks, exact = drawing.marks, ExactCurves.of(drawing)
    assert marks
    centres_mm, pixels = np.array(marks.centres_mm), scan.pixels
    rims_mm = (centres_mm[:, None] + marks.radius_mm * np.exp(2j * np.pi * np.arange(16) / 16)).ravel()
    inked_mm = np.concatenate([exact.points_mm, rims_mm])
    inked = Box(inked_mm.real.min(), inked_mm.imag.min(), inked_mm.real.max(), inked_mm.imag.max())

    _check_resolution(math.sqrt(inked.width_mm * inked.height_mm / pixels[..., 0].size), tolerance_mm)
    to_image = locate_marks(pixels, marks)
    pixel_mm = 1 / float(to_image.scales(centres_mm).min())
    _check_resolution(pixel_mm, tolerance_mm)
    places = as_rows(to_image(inked_mm))
    if (places < 1).any() or (places > np.array(pixels.shape[1::-1]) - 2).any():
        raise Unjudgeable("it is cropped, and part of the drawing is outside it")

    dpi = scan.dpi if scan.dpi and _is_flatbed(to_image, centres_mm, scan.dpi) else None
    border = find_border(pixels, to_image, inked.grown(0.8))
    if border and not dpi:
        lens = Lens.fitted_to(border, pixels)
        pixels, border = lens.undistorted_image(pixels), border.moved(lens.undistorted)
        to_image = Homography.through(centres_mm, lens.undistorted(to_image(centres_mm)))

    most_px_per_mm = math.sqrt(_VIEW_PIXELS / (inked.width_mm * inked.height_mm))
    grid = PixelGrid(inked.grown(BEYOND_MM), min(float(np.clip(1 / pixel_mm, *_VIEW_PX_PER_MM)), most_px_per_mm))
    extractor = InkExtractor(pixels, pixel_mm, grid.px_per_mm, marks)
    to_image, sample = extractor.refine_marks(to_image)
    half_mm, pens = float(np.nanmedian(sample.halves_mm)), [layer.pen for layer in drawing.layers]
    if 2 * half_mm > max(pens[0].width_mm, marks.radius_mm / 10) + _BLURRIEST * tolerance_mm:
        raise Unjudgeable(
            f"its lines are {2 * half_mm:.2f} mm wide, too blurred for a tolerance of {tolerance_mm:g} mm; "
            "take it again, or put the pen's real width in the profile"
        )
    hull = hull_of(inked_mm)
    lines = extractor.centre_lines(to_image, grid, exact, hull, sample, pens)
    truth, blots_mm = _true_frame(to_image, drawing, dpi, border, wanted), find_blots_mm(lines, exact)
    found = RegisteredScan(drawing, exact, lines, blots_mm, pixel_mm, *truth)
    return replace(found, blots_mm=blots_mm[found.off_marks(blots_mm) & are_within(blots_mm, hull, 0)])


def _check_resolution(pixel_mm: float, tolerance_mm: float) -> None:
    if pixel_mm > _COARSEST * tolerance_mm:
        needed = math.ceil(MM_PER_INCH / (_COARSEST * tolerance_mm))
        raise Unjudgeable(
            f"it is too coarse, with no more than {MM_PER_INCH / pixel_mm:.0f} dpi of the sheet; "
            f"a tolerance of {tolerance_mm:g} mm needs {needed}"
        )


def _is_flatbed(to_image: Homography, centres_mm: Points, dpi: float) -> bool:
    """Whether there is no perspective and the dpi is likely. A camera's means nothing, and may outlive its tags."""
    places, terms = to_image(centres_mm), np.column_stack([as_rows(centres_mm), np.ones(4)])
    perspective = 4 * np.abs(terms @ np.linalg.lstsq(terms, places)[0] - places).max() / abs(places[2] - places[0])
    return bool(perspective < _FLAT) and _is_likely(to_image.scales(centres_mm) * MM_PER_INCH / dpi)


def _is_likely(scales: Floats) -> bool:
    return bool(_LIKELY_SCALES[0] < scales.min() and scales.max() < _LIKELY_SCALES[1])


def _true_frame(
    to_image: Homography, drawing: Drawing, dpi: float | None, border: Border | None, wanted: Reference | None
) -> tuple[bool, Reference, Homography, complex | None]:
    """Whether the sheet is mirrored, the reference, the map to the true frame, and the paper's turn in that."""
    assert drawing.marks
    centres_mm, sheet = np.array(drawing.marks.centres_mm), drawing.sheet
    is_mirrored = bool(np.linalg.det(to_image.jacobian(centres_mm.mean())) > 0)  # since an image's y runs down
    from_image: dict[Reference, Homography] = {}
    if dpi:
        from_image["resolution"] = Homography.similarity(MM_PER_INCH / dpi, mirrored=not is_mirrored)
    if border:
        by_edges = Homography.through(border.corners, np.array(Box(0, 0, sheet.width_mm, sheet.height_mm).corners_mm))
        if _is_likely(to_image.then(by_edges).scales(centres_mm)):
            from_image["edges"] = by_edges
    errors = {name: np.abs(to_image.then(one).scales(centres_mm) - 1).max() for name, one in from_image.items()}
    is_resized = len(errors) == 2 and errors["resolution"] > errors["edges"] + _RESIZED
    from_image["none"] = to_image.inverse
    if (reference := wanted or ("edges" if is_resized else next(iter(from_image)))) not in from_image:
        lacks = "the paper's four edges do not show" if wanted == "edges" else "it is no flatbed's, or states no dpi"
        raise Unjudgeable((f"{lacks}; leave out ", Option("scale_from")))

    by_reference = from_image[reference]
    aligned = by_reference.then(Homography.rigid(by_reference(to_image(centres_mm)), centres_mm))
    lower_edge = np.diff(aligned(border.corners[[0, 1, 3, 2]]))[::2].sum() if border and "edges" in from_image else None
    return is_mirrored, reference, to_image.then(aligned), None if lower_edge is None else complex(unit(lower_edge))
