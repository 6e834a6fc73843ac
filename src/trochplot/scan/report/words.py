"""A verdict in words, for the terminal and for the page."""

import math
from collections import Counter
from collections.abc import Iterator

from trochplot.core.errors import Option, Words
from trochplot.core.units import decimal, format_length
from trochplot.geometry.roulettes.trochoid import Trochoid
from trochplot.scan.imaging.registration import RegisteredScan
from trochplot.scan.measure.deviation import Defect
from trochplot.scan.measure.feature_checker import Finding
from trochplot.scan.measure.verdict import CurveVerdict, MeasuredDistance, Verdict

Row = tuple[str, str]

MIRRORED = "The sheet is a mirror image. Unless the picture is, an axis runs the wrong way; run `trochplot setup`."

_NAMES = {"tangency": "touch point", "flat_point": "flat run"}
_FLAT_MM = 0.5
_PLACES_NAMED = 3
_NEAREST_CIRCLES = 4


def place(point_mm: complex) -> str:
    return f"({point_mm.real:.0f}, {point_mm.imag:.0f})"


def name_of(code: str) -> str:
    """The words for a finding's kind or status."""
    return _NAMES.get(code, code.replace("_", " "))


def headline(verdict: Verdict) -> str:
    if not verdict.passed:
        return "Failed: the paper does not agree."
    if verdict.registered.reference == "none":
        return "Passed: the paper agrees in shape. Scale and skew were not judged."
    if not verdict.registered.location.has_size:
        return "Passed: the paper agrees in shape. Its size was not judged."
    return "Passed: the paper agrees."


def remarks(verdict: Verdict) -> Iterator[Words]:
    """What a reader needs beside the verdict: what it leaves out, and any figure that seems to contradict it."""
    registered = verdict.registered
    if not registered.drawing.marks:
        yield (
            "The sheet has no marks, so the drawing was laid on its own ink. That cannot show a mirror image, and it "
            "hides part of any lost steps or backlash; draw with ",
            Option("marks", True),
            " to judge those.",
        )
    if not registered.location.has_size and registered.reference != "none":
        size_mm = registered.size_factor * registered.drawing.size_mm
        yield f"It measures {size_mm:.1f} mm. That was not judged, as no ", Option("size_mm"), " was given."
    for number, curve in enumerate(verdict.curves if verdict.passed else (), 1):
        if (fit := curve.pen_distance) and not fit.agrees_with(fit.curve.pen_r):
            whose = f"Curve {number}'s" if verdict.curves[1:] else "The"
            off_mm = abs(fit.best_r - fit.curve.pen_r) * fit.curve.wheel_radius_mm
            paper = " Paper that is not quite flat can do that." if verdict.registered.uncertainty else ""
            yield (
                f"{whose} pen distance fits best {off_mm:.2f} mm from the intended one, which is more than its "
                f"uncertainty but leaves the ink within the tolerance.{paper} To tell, judge a scan with a smaller ",
                Option("tolerance_mm"),
                ".",
            )


def undecided(verdict: Verdict) -> Words:
    """Why a photo's verdict cannot be trusted, and what to do."""
    off = f"the ink seems off by {verdict.deviation.largest_mm:.2f} mm"
    if verdict.passed:
        cause = f"{off}, but this photo's scale is too uncertain for a tolerance of {verdict.tolerance_mm:g} mm"
    elif verdict.deviation.largest_mm <= verdict.tolerance_mm:
        cause = "a feature seems to be bent, but the paper may be bent instead"
    else:
        cause = f"{off}, but the paper's bends or the camera could account for that"
    return f"{cause}; {how_to_flatten(verdict.registered)}"


def may_be_ruling(verdict: Verdict) -> Words:
    cause = (
        f"there are scraps of extra line, as near {place(verdict.stray[0].at_mm)}, but they may be the paper's ruling"
    )
    return f"{cause}; {how_to_flatten(verdict.registered)}"


def may_be_blobs(verdict: Verdict) -> Words:
    deviation, enough_mm = verdict.deviation, math.ceil(10 * verdict.registered.lines.width_mm / 2) / 10
    cause = f"the ink seems off by {deviation.largest_mm:.2f} mm near {place(deviation.largest_at_mm)}"
    return f"{cause}, but a blob of so wide a pen could account for that; use ", Option("tolerance_mm", enough_mm)


def how_to_flatten(registered: RegisteredScan) -> str:
    edges = "" if registered.shows_all_edges else "show all four edges of the paper on a table of another colour, "
    return f"{edges}weigh the corners down and take it from straight above, or scan it"


def rows(verdict: Verdict) -> Iterator[Row]:
    """The verdict as a table of labels and text. Places are in mm from the paper's lower left corner."""
    deviation = verdict.deviation
    largest = f"{deviation.largest_mm:.2f} mm at most, near {place(deviation.largest_at_mm)}"
    yield "Deviation", f"{largest}; {deviation.rms_mm:.2f} mm RMS; tolerance {verdict.tolerance_mm:g} mm"
    yield "Scale and skew", _scale(verdict)
    if (relief_mm := verdict.registered.frame.relief_mm) is not None:
        yield "Paper", f"{relief_mm:.1f} mm from flat, which is allowed for" if relief_mm > _FLAT_MM else "flat"
    yield "Line width", f"{verdict.registered.lines.width_mm:.2f} mm, as the image shows it"
    yield "Missing ink", _defects(verdict.missing)
    yield "Stray ink", _defects(verdict.stray)
    for number, curve in enumerate(verdict.curves, 1):
        if verdict.curves[1:]:
            own = curve.subject.curve
            name = own.gear if isinstance(own, Trochoid) else type(own).__name__.lower()
            yield f"Curve {number}", f"{name} at {place(curve.subject.centre_mm)}"
        yield from _of_curve(curve, verdict.tolerance_mm)


def reference_of(registered: RegisteredScan) -> str:
    sheet = registered.drawing.sheet
    paper = f"the edges of paper of {sheet.width_mm:g} × {sheet.height_mm:g} mm"
    return paper if registered.reference == "edges" else "the scanner's resolution"


def measurements(finding: Finding) -> str:
    if finding.status == "contradicted" and not finding.measured:
        return "not in the ink"
    return ", ".join(f"{name.removesuffix('_mm')} {value:z.2f} mm" for name, value in finding.measured.items())


def _scale(verdict: Verdict) -> str:
    if not (found := verdict.registered.scale_and_skew):
        return "not judged: neither a scanner's resolution nor the edges of paper of a known size were to go by"
    across, up, skew_deg = found
    return f"{across:.2%} across, {up:.2%} up, {skew_deg:z.2f}° skew, by {reference_of(verdict.registered)}"


def _defects(found: list[Defect]) -> str:
    named = [f"{format_length(one.length_mm)} near {place(one.at_mm)}" for one in found[:_PLACES_NAMED]]
    more = [f"and {len(found) - _PLACES_NAMED:,} more"] if found[_PLACES_NAMED:] else []
    return ", ".join(named + more) or "none"


def _of_curve(curve: CurveVerdict, tolerance_mm: float) -> Iterator[Row]:
    if (gap_mm := curve.closure_mm) is not None:
        yield "Closes", f"yes, within {gap_mm:.2f} mm" if gap_mm <= tolerance_mm else f"no, by {gap_mm:.2f} mm"
    for kind in dict.fromkeys(finding.kind for finding in curve.findings):
        own = [finding for finding in curve.findings if finding.kind == kind]
        counts = Counter(finding.status.replace("too_fine", "too fine to tell") for finding in own)
        parts = [", ".join(f"{count:,} {status}" for status, count in sorted(counts.items()))]
        for name in dict.fromkeys(name for finding in own for name in finding.measured):
            values = [finding.measured[name] for finding in own if name in finding.measured]
            ends = dict.fromkeys(f"{pick(values):z.2f}" for pick in (min, max))
            parts.append(f"{name.removesuffix('_mm')} {' to '.join(ends)} mm")
        yield name_of(kind).capitalize() + "s" * (len(own) > 1), "; ".join(parts)
    if curve.unexamined:
        yield "Other features", f"{curve.unexamined:,} too fine to tell"
    if curve.pen_distance:
        yield from _of_pen_distance(curve.pen_distance)


def _of_pen_distance(fit: MeasuredDistance) -> Iterator[Row]:
    wheel_mm = fit.curve.wheel_radius_mm
    best = f"{fit.best_r * wheel_mm:.2f} ± {max(fit.uncertainty_r * wheel_mm, 0.01):.2f} mm ({decimal(fit.best_r, 4)}r)"
    yield "Pen distance", f"{best} fits best; {fit.curve.pen_mm:.2f} mm was intended"
    nearest = sorted(fit.circles_r.items(), key=lambda one: abs(one[1] - fit.best_r))[:_NEAREST_CIRCLES]
    circles = (
        f"{name} {radius_r * wheel_mm:.2f} mm" + " (fits)" * fit.agrees_with(radius_r)
        for name, radius_r in sorted(nearest, key=lambda one: one[1])
    )
    yield "Special circles", ", ".join(circles)
