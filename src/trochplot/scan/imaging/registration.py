"""From a located sheet to its ink, in millimetres.

The marks and the paper's edges alone say where the sheet is, so the curves cannot pull the measurement towards
themselves. That gives the *marked* frame, in which the paper is unbent and the marks are where they were meant to be,
whatever the machine's scale and skew. The *true* frame needs a reference that the machine had no part in. It is laid
on the marks by a turn and a shift only. On a sheet with no marks, the whole drawing stands in for them.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from trochplot.core.arrays import Flags, Points
from trochplot.core.errors import Option, Words
from trochplot.core.units import MM_PER_INCH
from trochplot.drawing.drawing import Drawing
from trochplot.scan.imaging.blots import find_blots_mm, without_blobs
from trochplot.scan.imaging.curve_search import aligning, fixes_a_view
from trochplot.scan.imaging.exact_curves import ExactCurves, are_within
from trochplot.scan.imaging.frames import PaperFrame, Reference, paper_frame
from trochplot.scan.imaging.image import Unjudgeable
from trochplot.scan.imaging.ink_extractor import InkExtractor, InkSample
from trochplot.scan.imaging.lines import InkLines
from trochplot.scan.imaging.location import Location
from trochplot.scan.imaging.uncertainty import Uncertainty
from trochplot.scan.imaging.view import are_in_frame
from trochplot.scan.plane import AFFINE, PROJECTIVE, RIGID, SIMILAR, Homography, unit

CUT_MM = 0.2  # the spread of the size of paper as it is sold

_COARSEST = 0.6  # a pixel, as a share of the tolerance
_SHARP_MM = 0.5  # blur may make a fine line so wide, and wider by the tolerance
_LARGE = 0.03  # for an error of scale
_PROBES = 500


@dataclass(frozen=True, eq=False)
class RegisteredScan:
    """The ink that an image shows, in millimetres on the sheet. Its lines and blots are in the marked frame."""

    location: Location
    frame: PaperFrame
    lines: InkLines  # with the marks' own
    blots_mm: Points

    @property
    def drawing(self) -> Drawing:
        return self.location.drawing

    @property
    def exact(self) -> ExactCurves:
        return self.location.exact

    @property
    def reference(self) -> Reference:
        return self.frame.reference

    @property
    def shows_all_edges(self) -> bool:
        return bool((border := self.location.border) and all(side.size for side in border.sides))

    @cached_property
    def to_true(self) -> Homography:
        """From the marked frame to the true one. With no reference, it changes nothing."""
        return Homography(np.eye(3)) if self.reference == "none" else self.frame.from_drawing.then(self._laying)

    @property
    def paper_turn(self) -> complex | None:
        """The direction of the paper's lower edge in the true frame, if the edges show."""
        if self.reference == "none" or not (border := self.location.border):
            return None
        corners_mm = np.array([0, 1, 0, 1]) if self.frame.fit else self._flat_corners_mm(border.corners)
        return complex(unit(np.diff(self._laying(corners_mm + 0j))[::2].sum()))

    @cached_property
    def uncertainty(self) -> Uncertainty | None:
        """That of the ink's place in the true frame. A flatbed's has none."""
        freedom = PROJECTIVE if self.reference == "none" else RIGID if self.location.has_size else SIMILAR
        fit, box = self.frame.fit, self.lines.view.grid.box
        return Uncertainty.of(fit, self.frame.from_drawing, box, self._anchors_mm, freedom) if fit else None

    def off_marks(self, points_mm: Points) -> Flags:
        """Which points are clear of the registration marks."""
        if not (marks := self.drawing.marks):
            return np.ones(points_mm.shape, dtype=bool)
        return np.asarray(np.all([np.abs(points_mm - one) > 0.9 * marks.clear_mm for one in marks.centres_mm], axis=0))

    @property
    def scale_and_skew(self) -> tuple[float, float, float] | None:
        """The machine's scale across and up the paper, and its lean to the right in degrees. None with no reference."""
        if self.reference == "none":
            return None
        jacobian = self.to_true.jacobian(self.lines.view.grid.box.middle_mm)
        if (
            not self.drawing.marks
        ):  # a round figure may have been matched at any of its turns, so go by the paper's axes
            turn = self._laying.matrix[:2, :2]
            jacobian = np.linalg.solve(turn, jacobian @ turn).astype(float)
        across, up = np.array([1, 1j]) @ jacobian
        return abs(across), abs(up), 90 - float(np.angle(up / across, deg=True))

    @property
    def size_factor(self) -> float:
        """How large the drawing is on the paper, for what it was laid out as."""
        return float(self.frame.from_drawing(self._anchors_mm).std() / self._anchors_mm.std())

    @property
    def suspect(self) -> "Words | None":
        """What to check, if both scales are so far off that the reference may be at fault."""
        if not self.scale_and_skew or np.abs(np.subtract(self.scale_and_skew[:2], 1)).min() < _LARGE:
            return None
        return Option("paper") if self.reference == "edges" else ("the image's resolution (", Option("scan_dpi"), ")")

    @property
    def _anchors_mm(self) -> Points:
        return self.location.anchors_mm if self.drawing.marks else self.exact.some_mm(_PROBES)

    @cached_property
    def _laying(self) -> Homography:
        """From the paper to the true frame."""
        resized = Homography.similarity(1 if self.location.has_size else 1 / self.size_factor)
        return resized.then(Homography.rigid(resized(self.frame.from_drawing(self._anchors_mm)), self._anchors_mm))

    def _flat_corners_mm(self, corners: Points) -> Points:
        return self.location.to_image.inverse.then(self.frame.from_drawing)(corners[[0, 1, 3, 2]])


def register(
    location: Location, tolerance_mm: float, wanted: Reference | None, is_linear: bool, cut_mm: float = CUT_MM
) -> RegisteredScan:
    """Unbends the sheet and extracts its ink. The last three arguments are as for paper_frame."""
    exact, marks = location.exact, location.drawing.marks
    if not are_in_frame(location.to_image(location.hull_mm), location.pixels, 1).all():
        raise Unjudgeable("it is cropped, and part of the drawing is outside it")
    extractor = InkExtractor(location)
    if marks:
        to_image, sample = extractor.measure_marks(marks)
        _check_detail(location, sample, tolerance_mm)
        location = replace(location, to_image=to_image)
    frame = paper_frame(location, wanted, cut_mm, is_linear)
    if not marks:
        frame = _laid_on_curves(frame, extractor, exact)
        sample = extractor.sample_curves(frame.drawing_to_image)
        _check_detail(location, sample, tolerance_mm)
    lines, blobs_mm = without_blobs(extractor.centre_lines(frame.drawing_to_image, sample), exact)
    found = RegisteredScan(location, frame, lines, blots_mm := find_blots_mm(lines, exact, blobs_mm))
    return replace(found, blots_mm=blots_mm[found.off_marks(blots_mm) & are_within(blots_mm, location.hull_mm, 0)])


def _laid_on_curves(frame: PaperFrame, extractor: InkExtractor, exact: ExactCurves) -> PaperFrame:
    """The frame with the drawing laid on its ink as a whole, with perspective only if the paper does not give that."""
    is_oval = not fixes_a_view(exact)
    if is_oval and frame.reference == "none":
        cause = "it has no marks and no scale, and any oval looks like this drawing from some side"
        raise Unjudgeable((f"{cause}; scan it, show the paper's edges, or draw it with ", Option("marks", True)))
    points_mm, from_drawing = exact.some_mm(_PROBES), frame.from_drawing
    ink_mm = from_drawing(extractor.dark_points_mm(frame.drawing_to_image))
    if is_oval:  # which many affine maps fit, so this starts from the one with no strain
        meant, drawn = points_mm - points_mm.mean(), ink_mm - ink_mm.mean()
        factor = complex(np.sqrt(unit((drawn**2).sum() * (meant**2).sum().conjugate())) * drawn.std() / meant.std())
        from_drawing = Homography.similarity(factor, ink_mm.mean() - factor * points_mm.mean())
        from_drawing = aligning(from_drawing.inverse(ink_mm), exact, SIMILAR).inverse.then(from_drawing)
    elif frame.is_measured:
        from_drawing = Homography.affine(points_mm, from_drawing(points_mm))
    change = aligning(from_drawing.inverse(ink_mm), exact, AFFINE if frame.is_measured else PROJECTIVE)
    return replace(frame, from_drawing=change.inverse.then(from_drawing))


def _check_detail(location: Location, sample: InkSample, tolerance_mm: float) -> None:
    """Refuses an image that is too coarse or too blurred for the tolerance, and says which it is good for."""
    for_pixels_mm, for_blur_mm = location.pixel_mm / _COARSEST, sample.blur_mm - _SHARP_MM
    if tolerance_mm >= max(for_pixels_mm, for_blur_mm):
        return
    offer = ", or add ", Option("tolerance_mm", math.ceil(20 * max(for_pixels_mm, for_blur_mm) + 0.1) / 20)
    if for_blur_mm > for_pixels_mm:
        cause = f"it is too blurred for a tolerance of {tolerance_mm:g} mm, with lines {sample.blur_mm:.2f} mm wide"
        raise TooRough(f"{cause}; take it again", offer)
    needed = math.ceil(MM_PER_INCH / (_COARSEST * tolerance_mm))
    raise TooRough(
        f"it is too coarse, with {MM_PER_INCH / location.pixel_mm:.0f} dpi of the sheet where a tolerance of "
        f"{tolerance_mm:g} mm needs {needed}; use the original if this is a shrunken copy, take it from nearer",
        offer,
    )


class TooRough(Unjudgeable):
    """The error for an image that only a wider tolerance could judge."""

    def __init__(self, reason: str, offer: Words) -> None:
        super().__init__((reason, offer, ", which it can judge"))
        self.reason = reason
