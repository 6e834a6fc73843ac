"""Checks an image of a sheet against the SOURCE that it was drawn from. It needs the [scan] extra."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self, get_args

from trochplot.app.prepared import Request
from trochplot.core.errors import InputError, Option, one_of, quoted
from trochplot.core.files import checked_format, write_whole
from trochplot.core.spec import Spec, as_given, read_by
from trochplot.core.units import read_length_mm, read_number
from trochplot.render.columns import columns
from trochplot.scan.imaging.image import Scan, read_scan
from trochplot.scan.imaging.registration import Reference, register
from trochplot.scan.measure.verdict import Verdict, judge
from trochplot.scan.report import words
from trochplot.scan.report.diagnosis import causes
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

    @classmethod
    def of(cls, request: Request, spec: ScanSpec, report: Path | None) -> Self:
        """Judges an image, and writes the report if one is named."""
        if report:
            checked_format(report, ".html", ".htm")
        prepared = request.changed(marks=True).prepare()
        registered = register(spec.scan(), prepared.drawing, spec.tolerance_mm, spec.scale_from)
        verdict = judge(registered, prepared.arrangement.machine, spec.tolerance_mm)
        found = causes(verdict, prepared.plan)
        if report:
            write_whole(report, page(verdict, prepared.title, spec.image.name, found))
        return cls(prepared.title, verdict, found)

    def as_data(self) -> dict[str, Any]:
        return self.verdict.as_data() | {"causes": self.causes}

    def in_words(self) -> list[str]:
        rows = columns(words.rows(self.verdict), "<<")
        return [f"{self.title}. {words.headline(self.verdict)}", *self.causes, "", *rows]
