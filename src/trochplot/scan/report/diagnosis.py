"""Names what is wrong with the machine. A cause is named only if it explains much of what was measured."""

from collections.abc import Callable, Iterator

import numpy as np

from trochplot.core.units import decimal, format_length
from trochplot.motion.plan import Plan
from trochplot.scan.measure.mechanics import Mechanics
from trochplot.scan.measure.verdict import Verdict
from trochplot.scan.report.words import MIRRORED, place

_TELLING = 1 / 3  # of the tolerance: the least effect worth naming
_LEFT = 0.5  # of what there was to explain, at most
_NOISE_MM = 0.03
_CALIBRATE = "`trochplot calibrate` corrects that"
_UNEXPLAINED = "No single fault explains it; check that SOURCE and its options are what was drawn."
_SKIPPED = "The pen skipped, unless the image hides or blurs that place; change it, lower it, or use --pen-speed."
_RIG = f"The rig's lengths or zero marks are not as its profile says; {_CALIBRATE}."


def causes(verdict: Verdict, make_plan: Callable[[], Plan]) -> list[str]:
    """Sentences. A sheet that passed has none."""
    if verdict.passed:
        return []
    shape, least_mm = verdict.of_shape, _TELLING * verdict.tolerance_mm
    scale, pens, plan = list(_of_scale(verdict)), list(_of_pens(verdict)), make_plan()
    displaced_mm = np.quantile(shape.from_curve_mm[shape.from_curve_mm <= _astray_mm(verdict)], 0.98)
    may_be_mechanical = displaced_mm > least_mm and (not plan.machine.rig.is_linear or not pens)
    mechanical = list(_of_mechanics(verdict, plan)) if may_be_mechanical else []
    found = [MIRRORED] * verdict.registered.is_mirrored
    if _RIG in mechanical:  # which changes the size and the pen distance too
        return found + mechanical
    found += scale
    if pens:
        return found + pens
    if absent := _absent_pens(verdict):
        return [*found, f"Nothing of the pen {' or '.join(absent)} shows; if it is pale, scan in colour."]
    if not mechanical and min(map(np.median, (shape.from_curve_mm, shape.from_ink_mm))) > verdict.tolerance_mm:
        return [*found, _UNEXPLAINED]
    if verdict.missing and not (mechanical and shape.from_ink_mm.max() < 2 * displaced_mm):  # that ink lies beside
        found.append(_SKIPPED)
    if verdict.stray and not mechanical:
        found.append("There is ink where none should be; check that the pen lifts clear, and that the sheet was clean.")
    return found + mechanical or [_UNEXPLAINED]


def _absent_pens(verdict: Verdict) -> list[str]:
    """Beside others that are there."""
    pens, is_bare = verdict.registered.outline.pens, verdict.of_shape.from_ink_mm > verdict.tolerance_mm
    shares = {one.pen.name: is_bare[pens == n].mean() for n, one in enumerate(verdict.registered.drawing.layers)}
    return [name for name, share in shares.items() if share > _LEFT and min(shares.values()) < _LEFT / 10]


def _astray_mm(verdict: Verdict) -> float:
    """Ink that is farther from the curves than any curve is from ink has not come from one."""
    return max(float(verdict.of_shape.from_ink_mm.max()), verdict.tolerance_mm, verdict.of_shape.from_curve_mm.min())


def _of_scale(verdict: Verdict) -> Iterator[str]:
    if not (found := verdict.registered.scale_and_skew):
        return
    (across, up, skew_deg), points_mm = found, verdict.registered.outline.points_mm
    radius_mm = np.abs(points_mm - verdict.registered.lines.view.grid.box.middle_mm).max()
    if radius_mm * max(abs(across - 1), abs(up - 1)) > _TELLING * verdict.tolerance_mm:
        yield f"The machine draws {across:.2%} of the size across and {up:.2%} up; {_CALIBRATE}."
        if doubt := verdict.registered.doubt:
            yield f"That is much; first check that {doubt} is right."
    if radius_mm * abs(np.radians(skew_deg)) / 2 > _TELLING * verdict.tolerance_mm:
        yield f"Its axes are {abs(skew_deg):.2f}° off square; {_CALIBRATE}."


def _of_pens(verdict: Verdict) -> Iterator[str]:
    for pen in (curve.pen for curve in verdict.curves):
        if pen and not pen.agrees_with(pen.curve.pen_r) and pen.rms_mm < _LEFT / 2 * verdict.of_shape.rms_mm:
            best, intended = decimal(pen.best_r, 4), decimal(pen.curve.pen_r, 4)
            yield f"The ink is a true curve, but of a pen at {best}r, not {intended}r."


def _of_mechanics(verdict: Verdict, plan: Plan) -> Iterator[str]:
    start, least_mm = Mechanics.by_marks(verdict.registered, plan), _TELLING * verdict.tolerance_mm
    planned, commanded, fit = plan.machine.rig, start.commanded, start.explaining(least_mm)
    if fit.has_loss:
        along_mm, at_mm = commanded.along_mm[fit.loss_at], commanded.pens_mm[fit.loss_at]
        yield (
            f"Steps were lost ({_by_motor(*fit.lost_mm)}) or the paper moved, after about "
            f"{format_length(along_mm)} of line, near {place(at_mm)}; lower the speed or the acceleration."
        )
    if fit.rms_mm > max(_LEFT * verdict.of_shape.rms_mm, _NOISE_MM):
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
