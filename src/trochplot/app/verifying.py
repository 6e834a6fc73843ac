"""Checks an image of a sheet against the SOURCE that it was drawn from. It needs the [scan] extra."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any, Self, get_args

from trochplot.app.prepared import PreparedDrawing, Request
from trochplot.app.sources import CurveSpec
from trochplot.core.errors import InputError, Misfit, Option, Wording, one_of, quoted, worded
from trochplot.core.files import checked_format, write_whole
from trochplot.core.spec import Spec, as_given, read_by
from trochplot.core.units import read_length_mm, read_number
from trochplot.drawing.marks import FINE_PEN_MM
from trochplot.render.columns import columns
from trochplot.scan.imaging.frames import Reference
from trochplot.scan.imaging.image import Scan, Unjudgeable, read_scan
from trochplot.scan.imaging.location import Location, locate
from trochplot.scan.imaging.registration import register
from trochplot.scan.measure.doubt import may_be_blobs, may_be_ruling, may_be_the_paper, may_hide_a_fault
from trochplot.scan.measure.frame_fit import FrameFit
from trochplot.scan.measure.rig_fit import RigFit
from trochplot.scan.measure.verdict import Verdict, judge
from trochplot.scan.report import words
from trochplot.scan.report.diagnosis import SIGNIFICANT, causes
from trochplot.scan.report.page import page

_TOLERANCES_MM = 0.05, 10
_RESOLUTIONS_DPI = 50, 20_000


@dataclass(frozen=True)
class ScanSpec(Spec):
    """An image of a sheet, and how it is to be judged."""

    image: Path
    tolerance_mm: float = read_by(read_length_mm, 0.3)
    scan_dpi: float | None = read_by(read_number)
    scale_from: Reference | None = read_by(as_given)

    def __post_init__(self) -> None:
        (least_mm, most_mm), (least_dpi, most_dpi) = _TOLERANCES_MM, _RESOLUTIONS_DPI
        if not least_mm <= self.tolerance_mm <= most_mm:
            cause = "A ", Option("tolerance_mm", is_noun=True), f" of {self.tolerance_mm:g} mm is out of range"
            raise InputError(cause, f"use {least_mm} to {most_mm} mm")
        if (dpi := self.scan_dpi) is not None and not least_dpi <= dpi <= most_dpi:
            raise InputError((Option("scan_dpi"), f" must be between {least_dpi} and {most_dpi}, not {dpi:g}."))
        if self.scale_from not in (None, *(references := get_args(Reference))):
            cause_words = Option("scale_from"), f" cannot be {quoted(str(self.scale_from))}"
            raise InputError(cause_words, f"use {one_of(references)}")

    def scan(self) -> Scan:
        return read_scan(self.image, self.scan_dpi)


@dataclass(frozen=True)
class Verification:
    """The verdict on a sheet, with the likely causes if it has failed."""

    title: str
    verdict: Verdict
    causes: list[str]
    remarks: list[str]

    @classmethod
    def of(cls, request: Request, spec: ScanSpec, report: Path | None, wording: Wording) -> Self:
        """Judges an image, and writes the report if one is named. Its sentences name options by the wording."""
        if report:
            checked_format(report, ".html", ".htm")
        prepared, location = _located(request, spec)
        machine, tolerance_mm = prepared.arrangement.machine, spec.tolerance_mm
        registered = register(location, tolerance_mm, spec.scale_from, machine.rig.is_linear)
        verdict = judge(registered, machine, tolerance_mm)
        rig_fit = cache(lambda: RigFit.by_marks(registered, prepared.plan()).fitted(SIGNIFICANT * tolerance_mm))
        if may_hide_a_fault(verdict) if verdict.passed else may_be_the_paper(verdict, rig_fit):
            raise Unjudgeable(words.undecided(verdict))
        if may_be_ruling(verdict):
            raise Unjudgeable(words.may_be_ruling(verdict))
        if may_be_blobs(verdict):
            raise Unjudgeable(words.may_be_blobs(verdict))
        frame_fit = cache(lambda: FrameFit.of(registered, prepared.plan()))
        found = [worded(one, wording) for one in causes(verdict, rig_fit, frame_fit, machine.rig.is_linear)]
        remarks = [worded(one, wording) for one in words.remarks(verdict)]
        if report:
            write_whole(report, page(verdict, prepared.title, spec.image.name, found, remarks))
        return cls(prepared.title, verdict, found, remarks)

    def as_data(self) -> dict[str, Any]:
        return self.verdict.as_data() | {"causes": self.causes, "remarks": self.remarks}

    def in_words(self) -> list[str]:
        rows = columns(words.rows(self.verdict), "<<")
        return [f"{self.title}. {words.headline(self.verdict)}", *self.causes, *self.remarks, "", *rows]


def _located(request: Request, spec: ScanSpec) -> tuple[PreparedDrawing, Location]:
    """The layout that the image shows, and where."""
    layouts = _layouts(request)
    location = locate(spec.scan(), [one.drawing for one in layouts], spec.tolerance_mm)
    prepared = next(one for one in layouts if one.drawing is location.drawing)
    if location.drawing.marks or not isinstance(request.source, CurveSpec) or request.source.figure.has_scale:
        return prepared, location
    # With no marks and no size given, it may be a toy's drawing of any size.
    with suppress(InputError):
        size_mm = location.scale * prepared.drawing.size_mm
        prepared = request.changed(marks=False, size_mm=size_mm).on_likeliest_paper()
    return prepared, location.at_any_size(prepared.drawing)


def _layouts(request: Request) -> list[PreparedDrawing]:
    """How the sheet may have been drawn: with marks, with a finer pen's smaller marks, or with none."""
    setup, found = request.setup, []
    requests = [request.changed(marks=True), request.changed(marks=False)]
    if setup.profile.pen.width_mm > FINE_PEN_MM:
        fine = replace(setup, marks=True, profile=setup.profile.with_value("pen.width_mm", FINE_PEN_MM))
        requests.insert(1, replace(request, setup=fine))
    for one in requests:
        with suppress(Misfit):
            found.append(one.on_likeliest_paper())
    return found or [request.changed(marks=False).prepare()]
