"""Holds `verify` and `calibrate` to photos as people take them: of bent, ruled and black paper, on any desk."""

import json
import math
import re
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from bench.harness.camera.phone import PALE_TABLES, Phone
from bench.harness.camera.stock import Bend, Ruling
from bench.harness.meter import Run
from bench.harness.sheets import DrawnSheet
from bench.measurements.scans import INKS, MACHINE, TOLERANCE_MM, random_faults, random_request, trochplot, verified
from bench.report import Report
from trochplot.app.prepared import Request
from trochplot.app.setup import Setup
from trochplot.app.sheets import calibration_request
from trochplot.core.ink import Ink
from trochplot.geometry.roulettes.pen_place import pen_at_distance
from trochplot.machine.catalogue import load_machine

_KINDS = "plain", "ruled", "plain", "black", "felt tip", "ruled", "plain", "messenger", "no marks"
_FAULTS = "scale", "skew", "backlash", "lost", "skip", "pen"
_BAD_EVERY = 4
_CUT_MM = 0.3  # how far the paper may be off its size


@dataclass(frozen=True)
class Photo:
    """A drawing, the fault that it is drawn with, and all that goes into its photo."""

    kind: str
    request: Request
    drawn: Request
    fault: str
    faults: str
    phone: Phone
    pen: dict[str, Any]  # what differs from the profile's
    cut_mm: complex
    suffix: str

    @classmethod
    def seeded(cls, seed: int, number: int) -> "Photo":
        """The random photo of that number. Every fourth is of a bad sheet."""
        rng, kind = np.random.default_rng([seed, number, 1]), _KINDS[number % len(_KINDS)]
        fault = "none" if (number + 1) % _BAD_EVERY else _FAULTS[number // _BAD_EVERY % 7 % len(_FAULTS)]
        drawn = request = random_request(rng).changed(marks=kind != "no marks")
        if fault == "pen":
            curve = request.prepare().drawing.subjects[0].curve
            drawn = request.changed(pen=pen_at_distance(curve.pen_r + rng.uniform(0.8, 2) / curve.wheel_radius_mm))
        pen = {"colour": str(rng.choice(INKS))} | {
            "black": {"colour": str(rng.choice(["#f4f4f0", "#d8d8dc", "#e2c778"])), "width_mm": rng.uniform(0.4, 0.7)},
            "felt tip": {"width_mm": rng.uniform(0.8, 1.1)},
        }.get(kind, {})
        special = {
            "ruled": {"ruling": Ruling.random(rng)},
            "black": {"paper": "#262628", "is_gel": True, "table": str(rng.choice([*PALE_TABLES, "#8a5f3c"]))},
            "felt tip": {"blobs": 1.8},
            "messenger": {"sent_px": 1600},
        }.get(kind, {})
        faults = random_faults(rng, fault, request.value_of("size_mm"), (0.5, 1.5))
        suffix = ".jpg" if kind == "messenger" else str(rng.choice([".jpg", ".jpg", ".jpg", ".heic", ".webp"]))
        cut_mm = complex(*rng.uniform(-_CUT_MM, _CUT_MM, 2))
        return cls(kind, request, drawn, fault, faults, Phone.casual(rng, **special), pen, cut_mm, suffix)

    def take(self, image: Path) -> float:
        """Draws the sheet and photographs it. Returns the ink's true deviation."""
        sheet = replace(DrawnSheet.of(self.drawn.prepare(), self.faults), drawing=self.request.prepare().drawing)
        paper = sheet.ink.sheet
        paper = replace(paper, width_mm=paper.width_mm + self.cut_mm.real, height_mm=paper.height_mm + self.cut_mm.imag)
        layers = tuple(replace(one, pen=replace(one.pen, **self.pen)) for one in sheet.ink.layers)
        self.phone.save(Ink(paper, layers), image)
        return sheet.deviation_mm("rigid" if sheet.drawing.marks else "fitted")


@dataclass(frozen=True)
class Outcome:
    """What `verify` made of a photo. One that a messenger shrank is judged at the tolerance that `verify` offers."""

    photo: Photo
    truth_mm: float
    tolerance_mm: float
    run: Run

    @classmethod
    def of(cls, photo: Photo, folder: Path) -> "Outcome":
        truth_mm, tolerance_mm = photo.take(image := folder / f"photo{photo.suffix}"), TOLERANCE_MM
        run = verified(image, photo.request, "-o", folder / "report.html")
        if photo.kind == "messenger" and (offer := re.search(rb"--tolerance ([\d.]*\d)", run.complaint)):
            tolerance_mm = float(offer[1])
            run = verified(image, photo.request, "--tolerance", tolerance_mm)
        return cls(photo, truth_mm, tolerance_mm, run)

    @property
    def error_mm(self) -> float:
        return abs(json.loads(self.run.printed)["max_deviation_mm"] - self.truth_mm)


def photos(report: Report, count: int, seed: int) -> None:
    with tempfile.TemporaryDirectory() as name:
        outcomes = [Outcome.of(Photo.seeded(seed, number), Path(name)) for number in range(count)]
        _report_verdicts(report, outcomes)
        heads = ["Paper", "Written", "Error of scale"]
        report.table("Calibrating a perfect machine", heads, _calibrations(report, seed, Path(name)))


def _report_verdicts(report: Report, outcomes: list[Outcome]) -> None:
    good = [one for one in outcomes if one.photo.fault == "none"]
    faulty = [one for one in outcomes if one.photo.fault != "none"]
    bad = [one for one in faulty if one.truth_mm >= 2 * one.tolerance_mm]
    groups = {f"Good, {kind}": [one for one in good if one.photo.kind == kind] for kind in dict.fromkeys(_KINDS)} | {
        "All good": good,
        "Faulty, under 2 tolerances": [one for one in faulty if one not in bad],
        "Faulty, over 2 tolerances": bad,
    }

    def share(own: list[Outcome], *statuses: int) -> float:
        return sum(one.run.status in statuses for one in own) / max(len(own), 1)

    def row(name: str, own: list[Outcome]) -> list[object]:
        errors_mm = [one.error_mm for one in own if one.run.printed] or [math.nan]
        counts = (sum(one.run.status == status for one in own) for status in range(3))
        return [name, len(own), *counts, f"{np.median(errors_mm):.3f}", f"{max(errors_mm):.3f}"]

    heads = ["Sheets", "Count", "Passed", "Failed", "Not judged", "Median error, mm", "Worst error, mm"]
    report.table("Photos as people take them", heads, (row(name, own) for name, own in groups.items()))
    runs = [one.run for one in outcomes]
    costs = np.array([(run.seconds, run.cpu_seconds, run.megabytes) for run in runs])
    rows = [
        [name, *(f"{one:.1f}" for one in pick(costs, axis=0))]
        for name, pick in (("Median", np.median), ("Most", np.max))
    ]
    report.table("A photo's cost", ["", "Seconds", "CPU seconds", "MB"], rows)
    report.at_most("The share of good sheets that do not pass", 1 - share(good, 0), 0.05)
    report.at_most("The share of good sheets that fail", share(good, 1), 0.01)
    report.at_most("The share of sheets that pass at twice the tolerance", share(bad, 0), 0)
    report.at_most("The time for a photo", costs[:, 0].max(), 10)
    report.at_most("The memory for a photo", costs[:, 2].max(), 1500)


def _calibrations(report: Report, seed: int, folder: Path) -> Iterator[list[object]]:
    rng, image, profile = np.random.default_rng([seed, 2]), folder / "calibration.jpg", folder / "calibrated.toml"
    ink = DrawnSheet.of(calibration_request(Setup.read({"machine": MACHINE, "paper": "A4 landscape"})).prepare()).ink
    papers = {"flat": ()} | {
        f"{kind} of {height_mm} mm at {direction_deg}°": (Bend(kind, height_mm, direction_deg),)
        for kind, height_mm in (("curl", 3), ("curl", 6), ("bow", 3), ("fold", 2))
        for direction_deg in (0, 55)
    }
    for name, bends in papers.items():
        Phone.casual(rng, bends=bends, fill=0.9).save(ink, image)
        run = trochplot(folder, "calibrate", image, "--machine", MACHINE, "--paper", "A4 landscape", "-o", profile)
        error = 0 if run.status else np.abs(np.subtract(load_machine(str(profile)).rig.scale, 1)).max()
        yield [name, *(("no", "") if run.status else ("yes", f"{error:.3%}"))]
        report.at_most(f"The error of scale from paper with a {name}", error, 0.001)
        report.at_most(f"Blame for the machine from paper with a {name}", run.status == 1, 0)
