"""Judges a registered scan against its drawing, and gives the result as data."""

from collections import Counter
from dataclasses import dataclass
from typing import Any, get_args

import numpy as np

from trochplot.geometry.curves.transforms import Placed
from trochplot.geometry.roulettes import features
from trochplot.geometry.roulettes.roulette import Roulette, Wheel
from trochplot.machine.profile import Machine
from trochplot.placement.legibility import MOST_EXAMINED, step_limit_mm
from trochplot.scan.imaging.registration import RegisteredScan
from trochplot.scan.measure.deviation import Defect, Deviation
from trochplot.scan.measure.feature_checker import FeatureChecker, Finding, Status
from trochplot.scan.measure.matching import InkByStroke, Matcher
from trochplot.scan.measure.roulette_fit import RouletteFit
from trochplot.scan.measure.trace import Trace

_ERROR_PIXELS = 0.2  # of the ink's place, that no fit would show
_LEAST_SHOWN = 0.1  # of a curve. With fewer centre lines, it is too crowded to be followed
_VAGUEST = 0.1  # of the curve's size, for a pen distance that is worth telling
_FITS_MM = 0.5  # a fit that leaves more has not found the curve


@dataclass(frozen=True)
class MeasuredDistance:
    """The pen distance that best fits the ink, with its uncertainty, in radii of the wheel."""

    curve: Wheel
    best_r: float
    uncertainty_r: float
    rms_mm: float

    @property
    def circles_r(self) -> dict[str, float]:
        """The radii of the wheel's special circles, by their words for --pen."""
        zones = features.zone_table(self.curve)
        return {str(zone.pen): zone.inner_r for zone in zones if zone.is_circle and zone.inner_r}

    def agrees_with(self, pen_r: float) -> bool:
        return abs(self.best_r - pen_r) <= self.uncertainty_r


@dataclass(frozen=True)
class CurveVerdict:
    """What the ink shows of one rolling curve: its features, its closure and its pen distance."""

    subject: Placed[Roulette]
    findings: tuple[Finding, ...]
    unexamined: int  # features of kinds that have too many
    closure_mm: float | None
    pen_distance: MeasuredDistance | None


@dataclass(frozen=True, eq=False)
class Verdict:
    """All that an image says about a sheet, and whether it passes."""

    registered: RegisteredScan
    tolerance_mm: float
    deviation: Deviation  # in the true frame
    of_shape: Deviation  # in the marked frame
    missing: list[Defect]
    stray: list[Defect]
    curves: tuple[CurveVerdict, ...]

    @property
    def findings(self) -> list[Finding]:
        return [finding for curve in self.curves for finding in curve.findings]

    @property
    def closes(self) -> bool | None:
        """Whether every closed curve's ink meets its start. None if no curve is meant to."""
        gaps_mm = [curve.closure_mm for curve in self.curves if curve.closure_mm is not None]
        return max(gaps_mm) <= self.tolerance_mm if gaps_mm else None

    @property
    def passed(self) -> bool:
        is_sound = not (self.registered.location.is_mirrored or self.missing or self.stray or self.closes is False)
        agrees = all(finding.status != "contradicted" for finding in self.findings)
        return is_sound and agrees and self.deviation.largest_mm <= self.tolerance_mm

    def as_data(self) -> dict[str, Any]:
        registered, (across, up, skew_deg) = self.registered, self.registered.scale_and_skew or (None, None, None)
        data = {
            "passed": self.passed,
            "tolerance_mm": self.tolerance_mm,
            "max_deviation_mm": self.deviation.largest_mm,
            "rms_deviation_mm": self.deviation.rms_mm,
            "max_deviation_at": _place(self.deviation.largest_at_mm),
            "shape_deviation_mm": self.of_shape.largest_mm,
            "scale_from": registered.reference,
            "scale": across and [across, up],
            "skew_deg": skew_deg,
            "mirrored": registered.location.is_mirrored,
            "pixel_mm": registered.location.pixel_mm,
            "registered_on": "marks" if registered.drawing.marks else "curves",
            "paper_relief_mm": registered.frame.relief_mm,
            "line_width_mm": registered.lines.width_mm,
            "missing_ink": [_place(one.at_mm) | {"length_mm": one.length_mm} for one in self.missing],
            "stray_ink": [_place(one.at_mm) | {"length_mm": one.length_mm} for one in self.stray],
            "closes": self.closes,
            "counts": dict.fromkeys(get_args(Status), 0) | Counter(one.status for one in self.findings),
            "curves": [_curve_data(curve) for curve in self.curves],
            "features": [
                {"curve": number, "kind": one.kind, "status": one.status} | _place(one.at_mm) | one.measured
                for number, curve in enumerate(self.curves, 1)
                for one in curve.findings
            ],
        }
        return dict(_rounded(data))


def judge(registered: RegisteredScan, machine: Machine, tolerance_mm: float) -> Verdict:
    of_shape, to_true = Deviation.of(registered, np.asarray, np.asarray), registered.to_true
    deviation = of_shape if registered.reference == "none" else Deviation.of(registered, to_true, to_true.inverse)
    lines, own = registered.lines, registered.off_marks(registered.lines.points_mm)
    by_stroke = InkByStroke(registered.exact, lines.points_mm[own], lines.normals[own])
    curves = []
    for layer in registered.drawing.layers:
        finest_mm = max(layer.pen.width_mm, lines.width_mm, step_limit_mm(machine))
        for subject in layer.roulettes:
            trace, distance = _traced(subject, registered, by_stroke.ink_of(subject))
            checker = FeatureChecker(trace, registered.exact, registered.blots_mm, tolerance_mm, finest_mm)
            curves.append(_of_curve(subject, checker, distance))
    missing, stray = of_shape.missing(tolerance_mm), of_shape.stray(tolerance_mm)
    return Verdict(registered, tolerance_mm, deviation, of_shape, missing, stray, tuple(curves))


def _traced(
    subject: Placed[Roulette], registered: RegisteredScan, ink: Matcher | None
) -> tuple[Trace, MeasuredDistance | None]:
    """Follows a curve through its ink, and measures its pen distance if the ink can tell it."""
    curve, lines, intended, distance = subject.curve, registered.lines, RouletteFit.as_intended(subject), None
    if not ink or ink.points_mm.size * lines.spacing_mm < _LEAST_SHOWN * curve.length_mm:
        return Trace.unfollowed(intended, lines), None
    fit, guide = intended.fitted(ink)
    if fit.rms_mm < _FITS_MM and isinstance(curve, Wheel):
        error_mm = float(np.hypot(fit.rms_mm, _ERROR_PIXELS * registered.location.pixel_mm))
        distance = MeasuredDistance(curve, fit.pen_r, fit.sensitivity * error_mm, fit.rms_mm)
        guide = guide if distance.agrees_with(curve.pen_r) and guide.rms_mm < 2 * error_mm else fit
        distance = distance if distance.uncertainty_r * curve.wheel_radius_mm < _VAGUEST * curve.size_mm else None
    elif guide.rms_mm > _FITS_MM:
        guide = intended
    return Trace.of(guide, lines, ink), distance


def _of_curve(subject: Placed[Roulette], checker: FeatureChecker, distance: MeasuredDistance | None) -> CurveVerdict:
    counts = {name: features.places(subject.curve, name) for name in features.FINDERS}
    examined = [name for name, count in counts.items() if 0 < count <= MOST_EXAMINED]
    findings = tuple(one for name in examined for one in checker.findings(name))
    unexamined = sum(count for count in counts.values() if count > MOST_EXAMINED)
    return CurveVerdict(subject, findings, unexamined, checker.closure_mm(), distance)


def _curve_data(verdict: CurveVerdict) -> dict[str, Any]:
    data = _place(verdict.subject.centre_mm) | {"closure_mm": verdict.closure_mm, "unexamined": verdict.unexamined}
    if not (distance := verdict.pen_distance):
        return data | {"pen": None}
    wheel_mm = distance.curve.wheel_radius_mm
    fields = {
        "best_mm": distance.best_r * wheel_mm,
        "uncertainty_mm": distance.uncertainty_r * wheel_mm,
        "intended_mm": distance.curve.pen_mm,
        "wheel_radius_mm": wheel_mm,
        "circles_mm": {name: radius_r * wheel_mm for name, radius_r in distance.circles_r.items()},
    }
    return data | {"pen": fields}


def _place(point_mm: complex) -> dict[str, Any]:
    return {"x_mm": point_mm.real, "y_mm": point_mm.imag}


def _rounded(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _rounded(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_rounded(item) for item in value]
    return round(float(value), 5) if isinstance(value, float) else value
