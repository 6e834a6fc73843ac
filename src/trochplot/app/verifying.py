"""Holds an image of a sheet against the SOURCE that it was drawn from. It needs the [scan] extra."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from trochplot.app.source import SourceRequest
from trochplot.core.errors import InputError
from trochplot.core.files import checked_format, write_whole
from trochplot.core.units import optional, parse_length_mm, parse_number
from trochplot.render.columns import columns
from trochplot.scan.imaging.image import Scan, read_scan
from trochplot.scan.imaging.reference import Reference
from trochplot.scan.imaging.registration import sight
from trochplot.scan.measure.verdict import Verdict, judge
from trochplot.scan.report import words
from trochplot.scan.report.diagnosis import causes
from trochplot.scan.report.page import page

_TOLERANCES_MM = 0.05, 10
_RESOLUTIONS_DPI = 50, 20_000


@dataclass(frozen=True)
class Verification:
    title: str
    verdict: Verdict
    causes: list[str]

    @classmethod
    def of(
        cls,
        source: SourceRequest,
        image: Path,
        tolerance: str,
        scan_dpi: str | None,
        scale_from: Reference | None,
        report: Path | None,
    ) -> Self:
        tolerance_mm, (least_mm, most_mm) = parse_length_mm(tolerance, "--tolerance"), _TOLERANCES_MM
        if not least_mm <= tolerance_mm <= most_mm:
            raise InputError(f"A tolerance of {tolerance_mm:g} mm is out of range; use {least_mm} to {most_mm} mm.")
        if report:
            checked_format(report, ".html", ".htm")
        prepared = replace(source, marks=True).prepare()
        registered = sight(scan_in(image, scan_dpi), prepared.drawing, tolerance_mm, scale_from)
        verdict = judge(registered, prepared.arrangement.machine, tolerance_mm)
        found = causes(verdict, prepared.plan)
        if report:
            write_whole(report, page(verdict, prepared.title, image.name, found))
        return cls(prepared.title, verdict, found)

    def as_data(self) -> dict[str, Any]:
        return self.verdict.as_data() | {"causes": self.causes}

    def in_words(self) -> list[str]:
        rows = columns(words.rows(self.verdict), "<<")
        return [f"{self.title}. {words.headline(self.verdict)}", *self.causes, "", *rows]


def scan_in(image: Path, scan_dpi: str | None) -> Scan:
    dpi, (least, most) = optional(parse_number, scan_dpi, "--scan-dpi"), _RESOLUTIONS_DPI
    if dpi is not None and not least <= dpi <= most:
        raise InputError(f"--scan-dpi must be between {least} and {most}, not {dpi:g}.")
    return read_scan(image, dpi)
