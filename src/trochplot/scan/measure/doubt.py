"""Whether the paper's bends or the camera could account for a photo's verdict, so that it cannot be trusted.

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
_POSSIBLE = 8.0  # likewise, since a bend may have been mistaken for another
_CLEARLY_BETTER, _AS_GOOD = 0.75, 1.5  # what a machine's fault leaves unexplained, for what the paper does
_PROBES, _ROUNDS, _NOISE_MM, _INDEPENDENT = 1500, 8, 0.02, 200
_LONG = "flat_point", "inflection"  # the features that reach far enough for a bend to change them
_SLIGHT = 1 / 3  # of the tolerance


@dataclass(frozen=True, eq=False)
class _Excuse:
    """The move of the ink, within so many standard deviations of the paper's, that brings it nearest to the curves."""

    registered: RegisteredScan
    uncertainty: Uncertainty
    amounts: Floats  # of each mode
    misses_mm: Floats  # that remain

    @classmethod
    def within(cls, deviations: float, registered: RegisteredScan, uncertainty: Uncertainty) -> Self:
        exact, lines, to_true = registered.exact, registered.lines, registered.to_true
        (led,) = np.nonzero(exact.ways_mm)
        probes = led[:: 1 + led.size // _PROBES]
        points_mm, normals = exact.points_mm[probes], normals_of(exact.ways_mm[probes])
        ink, modes_mm = Matcher(lines.points_mm, lines.normals), uncertainty.at(points_mm)
        terms, amounts = across(modes_mm.T, normals), np.zeros(modes_mm.shape[1])
        # The ink is sought in the marked frame, where scale and skew do not put it beside the wrong line.
        sought_mm, stretch_mm = points_mm, to_true(points_mm) - points_mm
        for _ in range(_ROUNDS):
            found_mm = ink.points_mm[ink.nearest(sought_mm, normals)]
            weights = robust_weights(np.abs(found_mm - sought_mm)) * np.sqrt(_INDEPENDENT / probes.size) / _NOISE_MM
            shape = _ridge(terms * weights, across(found_mm - points_mm, normals) * weights, _POSSIBLE)
            misses_mm = across(found_mm + stretch_mm - points_mm, normals)
            amounts, usable = (
                _ridge(terms * weights, misses_mm * weights, deviations),
                are_alongside(found_mm - sought_mm, normals),
            )
            sought_mm = points_mm + modes_mm @ shape
        return cls(registered, uncertainty, amounts, (misses_mm - amounts @ terms)[usable])

    def holds(self, tolerance_mm: float) -> bool:
        return Deviation.of(self.registered, self._to_true, self._from_true).largest_mm <= tolerance_mm

    def _to_true(self, points_mm: Points) -> Points:
        return self.registered.to_true(points_mm) - self.uncertainty.at(points_mm, self.amounts)

    def _from_true(self, points_mm: Points) -> Points:
        marked_mm = self.registered.to_true.inverse(points_mm)
        for _ in range(2):
            marked_mm = self.registered.to_true.inverse(points_mm + self.uncertainty.at(marked_mm, self.amounts))
        return marked_mm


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


def may_be_the_paper(verdict: Verdict, rig_fit: Callable[[], RigFit]) -> bool:
    """Whether a sheet that seems to fail could be a good one on bent paper."""
    registered, tolerance_mm = verdict.registered, verdict.tolerance_mm
    if not (uncertainty := registered.uncertainty) or registered.location.is_mirrored:
        return False
    if verdict.deviation.largest_mm <= tolerance_mm:
        kinds = {one.kind for one in verdict.findings if one.status == "contradicted"}
        if verdict.closes is False or not kinds <= set(_LONG) or verdict.of_shape.rms_mm < _SLIGHT**2 * tolerance_mm:
            return False
    possible = _Excuse.within(_POSSIBLE, registered, uncertainty)
    if not possible.holds(tolerance_mm):
        return False

    # The paper could do it. But if a fault of the machine fits the ink much better, that is no coincidence.
    misses_mm, distances = possible.misses_mm, [one.pen_distance for one in verdict.curves]
    pens_mm = [one.rms_mm for one in distances if one and not one.agrees_with(one.curve.pen_r)]
    by_pen = min(pens_mm, default=np.inf) / max(rms(misses_mm, robust_weights(misses_mm)), 1e-6)
    share = min(by_pen, rig_fit().rms_mm / max(rms(misses_mm), 1e-6))
    if share < _CLEARLY_BETTER:
        return False
    return share > _AS_GOOD or _Excuse.within(LIKELY, registered, uncertainty).holds(tolerance_mm)
