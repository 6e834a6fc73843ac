"""Names what is wrong with the machine. A cause is named only if it explains much of what was measured."""

from collections.abc import Callable, Iterator

import numpy as np

from trochplot.core.errors import Option, Words
from trochplot.core.units import decimal, format_length
from trochplot.scan.measure.doubt import LIKELY
from trochplot.scan.measure.frame_fit import FrameFit
from trochplot.scan.measure.rig_fit import RigFit
from trochplot.scan.measure.verdict import Verdict
from trochplot.scan.report.words import MIRRORED, place

SIGNIFICANT = 1 / 3  # of the tolerance: the least effect worth naming
_MOST_LEFT = 0.5  # of what there was to explain, at most
_NOISE_MM, _OF_RELIEF = 0.03, 0.05
_CALIBRATE = "`trochplot calibrate` corrects that"
_UNEXPLAINED = "No single fault explains it; check that ", Option("source"), " and its options are what was drawn."
_SKIPPED = (
    "The pen skipped, unless the image hides or blurs that place; change it, lower it, or use ",
    Option("pen_speed_mm_s"),
    ".",
)
_DISPLACED = (
    ("The ink is out of place; check ", Option("source"), " and its options, or draw with ", Option("marks", True)),
    " to learn whether the machine is at fault.",
)
_RIG = f"The rig's lengths or zero marks are not as its profile says; {_CALIBRATE}."


def causes(
    verdict: Verdict, rig_fit: Callable[[], RigFit], frame_fit: Callable[[], FrameFit], is_linear: bool
) -> list[Words]:
    """The likely causes of a failed verdict, as sentences for the user. A sheet that passed has none."""
    if verdict.passed:
        return []
    shape, least_mm = verdict.of_shape, SIGNIFICANT * verdict.tolerance_mm
    distances = list(_of_pen_distances(verdict))
    displaced_mm = np.quantile(shape.from_curve_mm[shape.from_curve_mm <= _stray_limit_mm(verdict)], 0.98)
    may_be_mechanical = displaced_mm > least_mm and (not is_linear or not distances)
    has_marks = verdict.registered.drawing.marks  # without them, where the pen began and which way it ran is unknown
    mechanical = list(_of_mechanics(verdict, rig_fit())) if may_be_mechanical and has_marks else []
    found: list[Words] = [MIRRORED] * verdict.registered.location.is_mirrored
    if is_linear and has_marks and displaced_mm > least_mm and (ringing := _of_ringing(verdict, frame_fit())):
        return [*found, *_of_scale(verdict, 0), ringing]
    if _RIG in mechanical:  # which changes the size and the pen distance too
        return found + mechanical
    found += _of_scale(verdict, 0 if mechanical or distances else float(displaced_mm))
    if distances:
        return found + distances
    if absent := _absent_pens(verdict):
        return [*found, f"Nothing of the pen {' or '.join(absent)} shows; if it is pale, scan in colour."]
    if not has_marks and displaced_mm > verdict.tolerance_mm:
        return [*found, _DISPLACED]
    if not mechanical and min(map(np.median, (shape.from_curve_mm, shape.from_ink_mm))) > verdict.tolerance_mm:
        return [*found, _UNEXPLAINED]
    if verdict.missing and not (mechanical and shape.from_ink_mm.max() < 2 * displaced_mm):  # that ink lies beside
        found.append(_SKIPPED)
    if verdict.stray and not mechanical:
        found.append("There is ink where none should be; check that the pen lifts clear, and that the sheet was clean.")
    return found + mechanical or [_UNEXPLAINED]


def _absent_pens(verdict: Verdict) -> list[str]:
    """The names of the pens whose ink is mostly missing, while another pen's is there."""
    pens, is_bare = verdict.registered.exact.pens, verdict.of_shape.from_ink_mm > verdict.tolerance_mm
    shares = {one.pen.name: is_bare[pens == n].mean() for n, one in enumerate(verdict.registered.drawing.layers)}
    return [name for name, share in shares.items() if share > _MOST_LEFT and min(shares.values()) < _MOST_LEFT / 10]


def _stray_limit_mm(verdict: Verdict) -> float:
    """The distance from the curves beyond which ink has not come from one: the farthest that any is from ink."""
    return max(float(verdict.of_shape.from_ink_mm.max()), verdict.tolerance_mm, verdict.of_shape.from_curve_mm.min())


def _of_scale(verdict: Verdict, unexplained_mm: float) -> Iterator[Words]:
    """In a photo, a shape that is off by unexplained_mm shows that the scale may be off by more."""
    if not (found := verdict.registered.scale_and_skew):
        return
    (across, up, skew_deg), points_mm = found, verdict.registered.exact.points_mm
    radius_mm = np.abs(points_mm - verdict.registered.lines.view.grid.box.middle_mm).max()
    uncertainty, anchors_mm = verdict.registered.uncertainty, verdict.registered.location.anchors_mm
    least = SIGNIFICANT * verdict.tolerance_mm / radius_mm * np.array([1, 1, 2])
    if uncertainty:
        least = np.maximum(least, LIKELY * uncertainty.of_scale(anchors_mm)).clip(2 * unexplained_mm / radius_mm)
    is_off = np.abs([across - 1, up - 1, np.radians(skew_deg)]) > least
    if is_off[:2].any():
        yield f"The machine draws {across:.2%} of the size across and {up:.2%} up; {_CALIBRATE}."
        if suspect := verdict.registered.suspect:
            yield "That is much; first check that ", suspect, " is right."
    if is_off[2]:
        yield f"Its axes are {abs(skew_deg):.2f}° off square; {_CALIBRATE}."


def _of_pen_distances(verdict: Verdict) -> Iterator[Words]:
    for fit in (curve.pen_distance for curve in verdict.curves):
        if fit and not fit.agrees_with(fit.curve.pen_r) and fit.rms_mm < _MOST_LEFT / 2 * verdict.of_shape.rms_mm:
            best, intended = decimal(fit.best_r, 4), decimal(fit.curve.pen_r, 4)
            yield f"The ink is a true curve, but of a pen at {best}r, not {intended}r."


def _of_ringing(verdict: Verdict, fit: FrameFit) -> str | None:
    """A flexing frame widens every bend, as a longer pen arm would. So it has to explain the ink better than that."""
    rivals_mm = [curve.pen_distance.rms_mm for curve in verdict.curves if curve.pen_distance]
    if not any(fit.frequencies_hz) or fit.rms_mm > min([_MOST_LEFT * fit.before_mm, *rivals_mm]):
        return None
    rings = " and ".join(f"{hz:.0f} Hz along {axis}" for axis, hz in zip("XY", fit.frequencies_hz, strict=True) if hz)
    return f"The frame flexes, and the pen rings at about {rings}; `trochplot calibrate --resonance` corrects that."


def _of_mechanics(verdict: Verdict, fit: RigFit) -> Iterator[Words]:
    planned, commanded, least_mm = fit.planned, fit.commanded, SIGNIFICANT * verdict.tolerance_mm
    if relief_mm := verdict.registered.frame.relief_mm:  # what is left of a bend may pass for a slight fault
        least_mm = max(least_mm, _OF_RELIEF * relief_mm)
    if fit.has_loss and planned.leverage * np.hypot(*fit.lost_mm) > least_mm:
        along_mm, at_mm = commanded.along_mm[fit.loss_at], commanded.points_mm[fit.loss_at]
        yield (
            f"Steps were lost ({_by_motor(*fit.lost_mm)}) or the paper moved, after about "
            f"{format_length(along_mm)} of line, near {place(at_mm)}; lower the speed or the acceleration."
        )
    if fit.rms_mm > max(_MOST_LEFT * verdict.of_shape.rms_mm, _NOISE_MM):
        return
    rig = fit.rig
    if planned.leverage * np.abs(rig.leads_mm - planned.leads_mm).max() > least_mm:
        yield f"The belts have backlash ({_by_motor(*rig.backlash_mm)}); tighten them, or run `trochplot calibrate`."
    if not rig.is_linear:
        same_play = rig.model_copy(update={"backlash_mm": planned.backlash_mm})
        drawn_mm, meant_mm = commanded.drawn_by(same_play).value, commanded.drawn_by(planned).value
        factor = np.vdot(drawn_mm, meant_mm) / np.vdot(drawn_mm, drawn_mm)
        if np.abs(factor * drawn_mm - meant_mm).max() > least_mm:
            yield _RIG


def _by_motor(x_mm: float, y_mm: float) -> str:
    return f"{abs(x_mm):.2f} mm on X and {abs(y_mm):.2f} mm on Y"
