"""Whether the paper, the pen's blobs or the camera could account for a photo's verdict, so that it cannot be trusted.

The ink is moved towards the curves by the modes of the paper's uncertainty. That fit does see the curve under test,
so it can never pass a sheet. It can only keep a machine from being blamed.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from trochplot.core.arrays import Floats, Points
from trochplot.scan.imaging.registration import RegisteredScan
from trochplot.scan.imaging.uncertainty import Uncertainty
from trochplot.scan.measure.deviation import Deviation
from trochplot.scan.measure.matching import Matcher, are_alongside, rms
from trochplot.scan.measure.rig_fit import RigFit
from trochplot.scan.measure.verdict import Verdict
from trochplot.scan.plane import across, normals_of, robust_weights

LIKELY = 2.5  # in standard deviations of the paper's uncertainty
_POSSIBLE, _UTMOST = 8.0, 40.0  # likewise, since a bend may have been mistaken for another
_AS_WRONG = 2.5  # if the fit is plainly wrong about the drawing's shape, its scale may be so much more wrong
_MOST_LEFT = 1 / 3  # of a deviation that bends explain for the most part
_CLEARLY_BETTER, _AS_GOOD = 0.75, 1.5  # what a machine's fault leaves unexplained, for what the paper does
_PROBES, _ROUNDS, _NOISE_MM, _INDEPENDENT = 1500, 8, 0.02, 200
_LONG = "flat_point", "inflection"  # the features that reach far enough for a bend to change them
_SLIGHT = 1 / 3  # of the tolerance
_REST_OF_RULING_MM = 10.0  # a dragged pen leaves a longer line
_WIDE_MM = 0.6  # of a line: a finer pen's blobs are too small to matter
_BESIDE_BLOBS = 0.02  # of all centres


@dataclass(frozen=True, eq=False)
class _Excuses:
    """The moves that the paper's uncertainty allows the ink, as a linear problem about ink matched to the curves."""

    registered: RegisteredScan
    uncertainty: Uncertainty
    terms: Floats  # how far each mode moves each probe across its line
    weights: Floats
    of_shape_mm: Floats  # the misses in the marked frame
    misses_mm: Floats  # and in the true one

    @classmethod
    def of(cls, registered: RegisteredScan, uncertainty: Uncertainty) -> Self:
        exact, lines = registered.exact, registered.lines
        (led,) = np.nonzero(exact.ways_mm)
        probes = led[:: 1 + led.size // _PROBES]
        points_mm, normals = exact.points_mm[probes], normals_of(exact.ways_mm[probes])
        ink, modes_mm = Matcher(lines.points_mm, lines.normals), uncertainty.at(points_mm)
        terms, sought_mm = across(modes_mm.T, normals), points_mm
        for _ in range(_ROUNDS):  # in the marked frame, where scale and skew do not put ink beside the wrong line
            found_mm = ink.points_mm[ink.nearest(sought_mm, normals)]
            weights = robust_weights(np.abs(found_mm - sought_mm)) * np.sqrt(_INDEPENDENT / probes.size) / _NOISE_MM
            of_shape_mm, kept = across(found_mm - points_mm, normals), are_alongside(found_mm - sought_mm, normals)
            sought_mm = points_mm + modes_mm @ _ridge(terms * weights, of_shape_mm * weights, _UTMOST)
        misses_mm = across(registered.to_true(found_mm) - points_mm, normals)
        return cls(registered, uncertainty, terms[:, kept], weights[kept], of_shape_mm[kept], misses_mm[kept])

    @property
    def needed_for_shape(self) -> float:
        """How many standard deviations it takes to explain the drawing's shape."""
        return float(np.linalg.norm(self._best(self.of_shape_mm, _UTMOST)))

    def left_mm(self, deviations: float) -> Floats:
        """The misses after the best move within so many standard deviations."""
        return self.misses_mm - self._best(self.misses_mm, deviations) @ self.terms

    def largest_left_mm(self, deviations: float) -> float:
        """The deviation of all the ink after that move."""
        to_true, amounts = self.registered.to_true, self._best(self.misses_mm, deviations)

        def moved(points_mm: Points) -> Points:
            return to_true(points_mm) - self.uncertainty.at(points_mm, amounts)

        def moved_back(points_mm: Points) -> Points:
            marked_mm = to_true.inverse(points_mm)
            for _ in range(2):
                marked_mm = to_true.inverse(points_mm + self.uncertainty.at(marked_mm, amounts))
            return marked_mm

        return Deviation.of(self.registered, moved, moved_back).largest_mm

    def _best(self, misses_mm: Floats, deviations: float) -> Floats:
        return _ridge(self.terms * self.weights, misses_mm * self.weights, deviations)


def _ridge(terms: Floats, targets: Floats, longest: float) -> Floats:
    """Ridge regression with a unit prior, or with as much more damping as keeps the solution that short."""
    strengths, axes = np.linalg.eigh(terms @ terms.T)
    tries = (targets @ terms.T @ axes) / (strengths + np.geomspace(1, 1e9, 400)[:, None])
    return np.asarray(axes @ tries[np.argmax(np.linalg.norm(tries, axis=1) <= longest)])


def may_hide_a_fault(verdict: Verdict) -> bool:
    """Whether a sheet that seems to pass could be off by twice the tolerance, with the photo's scale making up for it.

    Only scale and skew count: a bend would have to match any other fault along its whole line.
    """
    registered = verdict.registered
    if not registered.uncertainty or registered.reference == "none":
        return False
    points_mm = registered.exact.some_mm(_PROBES)
    across_paper, up, skew_rad = registered.uncertainty.of_scale(registered.location.anchors_mm)
    radius_mm = np.abs(points_mm - registered.location.anchors_mm.mean()).max()
    doubt_mm = radius_mm * max(across_paper, up, skew_rad / 2)
    return bool(verdict.deviation.largest_mm + doubt_mm > 2 * verdict.tolerance_mm)


def may_be_ruling(verdict: Verdict) -> bool:
    """Whether a sheet of ruled paper, whose curves are about in place, has only scraps of extra line.

    Ruling is taken out as straight lines, so scraps of it stay where a bend was misjudged.
    """
    if not (verdict.registered.lines.view.is_ruled and verdict.stray) or verdict.missing:
        return False
    is_in_place = verdict.deviation.from_ink_mm.max() < 2 * verdict.tolerance_mm
    return bool(is_in_place and verdict.stray[0].length_mm < _REST_OF_RULING_MM)


def may_be_blobs(verdict: Verdict) -> bool:
    """Whether all that is wrong is a few centres within a wide pen's own line. A blob's rim is misread so."""
    deviation, tolerance_mm = verdict.deviation, verdict.tolerance_mm
    is_under_ink = max(deviation.largest_mm, _WIDE_MM / 2) < verdict.registered.lines.width_mm / 2
    are_few = 0 < np.mean(deviation.from_curve_mm > tolerance_mm) < _BESIDE_BLOBS
    return bool(is_under_ink and are_few and deviation.from_ink_mm.max() <= tolerance_mm)


def may_be_the_paper(verdict: Verdict, rig_fit: Callable[[], RigFit]) -> bool:
    """Whether a sheet that seems to fail could be a good one on bent paper."""
    registered, tolerance_mm = verdict.registered, verdict.tolerance_mm
    if not (uncertainty := registered.uncertainty) or registered.location.is_mirrored:
        return False
    if verdict.deviation.largest_mm <= tolerance_mm:
        kinds = {one.kind for one in verdict.findings if one.status == "contradicted"}
        if verdict.closes is False or not kinds <= set(_LONG) or verdict.of_shape.rms_mm < _SLIGHT**2 * tolerance_mm:
            return False
    excuses = _Excuses.of(registered, uncertainty)
    possible = max(_POSSIBLE, _AS_WRONG * excuses.needed_for_shape)
    if excuses.largest_left_mm(possible) > max(tolerance_mm, _MOST_LEFT * verdict.deviation.largest_mm):
        return False

    # The paper could do it. But if a fault of the machine fits the ink much better, that is no coincidence.
    misses_mm, distances = excuses.left_mm(np.inf), [one.pen_distance for one in verdict.curves]
    pens_mm = [one.rms_mm for one in distances if one and not one.agrees_with(one.curve.pen_r)]
    by_pen = min(pens_mm, default=np.inf) / max(rms(misses_mm, robust_weights(misses_mm)), 1e-6)
    share = min(by_pen, rig_fit().rms_mm / max(rms(misses_mm), 1e-6))
    if share < _CLEARLY_BETTER:
        return False
    return share > _AS_GOOD or excuses.largest_left_mm(LIKELY) <= tolerance_mm
