"""Holds `verify` and `calibrate` to simulated images of sheets whose ink is known."""

import json
import math
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from bench.harness.camera.flatbed import Flatbed
from bench.harness.camera.phone import Phone
from bench.harness.meter import Run, metered
from bench.harness.sheets import DrawnSheet
from bench.report import Report, span
from trochplot.app.prepared import Request, read_request
from trochplot.app.setup import Setup
from trochplot.app.sheets import calibration_request
from trochplot.core.ink import Ink
from trochplot.geometry.roulettes.pen_place import pen_at_distance
from trochplot.machine.catalogue import load_machine

TOLERANCE_MM = 0.3
MACHINE = "grbl-z"  # it takes A4

_ACCURACY_MM = {"scan": 0.05, "photo": 0.15}
_GEARS = "epi 7/2", "epi 3/1", "epi 5/3", "hypo 5/1", "hypo 7/3", "hypo 8/3", "hypo 9/2", "peri 5/7", "hypo 13/5"
INKS = "#16213e", "#000000", "#b3261e", "#1d4ed8", "#15803d", "#7e22ce", "#ea580c"
_FAULTS = "none", "scale", "skew", "backlash", "lost", "none", "skip"
_CAUSES = {"scale": "of the size", "skew": "off square", "backlash": "backlash", "lost": "were lost", "skip": "skipped"}
_CROOKED = "scale=1.01&skew_deg=0.3&backlash_mm=0.2"
_CROWDED = {name: read_request((name,)) for name in ("rose-window", "toy-box", "banknote", "seven-loops")} | {
    "hypo 105/52 --pen 0.8r": read_request(("hypo", "105/52"), pen="0.8r")
}


def trochplot(folder: Path, *words: object) -> Run:
    return metered([sys.executable, "-m", "trochplot", *words], folder, check=False)


@dataclass(frozen=True)
class Case:
    """A drawing, the fault that it is drawn with, and the camera and the ink that make its image."""

    request: Request
    fault: str
    faults: str
    camera: Flatbed | Phone
    suffix: str
    ink: str

    @classmethod
    def seeded(cls, seed: int, number: int) -> "Case":
        """The random case of that number. Scans and photos take turns, and so do the faults."""
        rng, fault = np.random.default_rng([seed, number]), _FAULTS[number % len(_FAULTS)]
        request = random_request(rng)
        camera = _camera(rng, "photo" if number % 2 else "scan")
        suffix = ".jpg" if number % 2 else str(rng.choice([".png", ".jpg", ".tif", ".pdf"]))
        faults = random_faults(rng, fault, request.value_of("size_mm"), (0.1, 1.5))
        return cls(request, fault, faults, camera, suffix, str(rng.choice(INKS)))

    @property
    def kind(self) -> str:
        return "scan" if isinstance(self.camera, Flatbed) else "photo"

    @property
    def has_reference(self) -> bool:
        return self.kind == "scan" or self.camera.shows_edges


def _request(gear: str, pen: str, size_mm: float, **more: Any) -> Request:
    typed = {"pen": pen, "size_mm": f"{size_mm:.1f}", "machine": MACHINE, "paper": "A4 landscape", "marks": True}
    return read_request(tuple(gear.split()), **typed | more)


def random_request(rng: np.random.Generator) -> Request:
    gear = str(rng.choice(_GEARS))
    pens = ["ball", "cusp", "centre", f"{rng.uniform(0.3, 2.5):.2f}r", "transition:1"]
    pen, size_mm = str(rng.choice(pens[: 4 + (gear != "hypo 7/3")])), rng.uniform(80, 185)
    return _request(gear, pen, size_mm, rotate_deg=f"{rng.uniform(0, 360):.1f}")


def _camera(rng: np.random.Generator, kind: str, **fixed: Any) -> Flatbed | Phone:
    if kind == "scan":  # a flatbed has no room to turn A4 by much
        return Flatbed.random(rng, rotation_deg=90 * rng.integers(4) + rng.uniform(-3, 3), **fixed)
    return Phone.random(rng, rotation_deg=180 * rng.integers(2) + rng.uniform(-15, 15), **fixed)


def random_faults(rng: np.random.Generator, fault: str, size_mm: float, range_mm: tuple[float, float]) -> str:
    """The simulator's query for a fault of that kind, sized so that the ink is off by about that much."""
    off_mm, sign = math.exp(rng.uniform(*np.log(range_mm))), rng.choice([-1, 1])
    first, second = rng.permutation([off_mm, off_mm * rng.choice([0, rng.random(), 1])])
    return {
        "scale": f"scale={1 + sign * 2 * first / size_mm:.5f},{1 + sign * 2 * second / size_mm:.5f}",
        "skew": f"skew_deg={sign * math.degrees(min(4 * off_mm / size_mm, 0.015)):.3f}",
        "backlash": f"backlash_mm={min(first, 0.9):.3f},{min(second, 0.9):.3f}",
        "lost": f"lost_mm={sign * first:.3f},{second:.3f}&lost_after_mm={rng.uniform(250, 450):.0f}",
        "skip": f"skip_mm={2 * off_mm + 0.3:.2f}&skip_every_mm={rng.uniform(150, 500):.0f}",
    }.get(fault, "")


def _in_colour(ink: Ink, colour: str) -> Ink:
    return replace(ink, layers=tuple(replace(one, pen=replace(one.pen, colour=colour)) for one in ink.layers))


def verified(image: Path, request: Request, *more: object) -> Run:
    rolling, pen, size_mm, rotate_deg = map(request.value_of, ["rolling", "pen", "size_mm", "rotate_deg"])
    typed = {"--pen": pen.label, "--size": size_mm, "--rotate": rotate_deg, "--paper": request.setup.paper}
    options = [word for pair in typed.items() for word in pair]
    return trochplot(
        image.parent, "verify", image, *str(rolling).split(), *options, "--machine", MACHINE, "--json", *more
    )


@dataclass(frozen=True)
class Outcome:
    """A case's true deviation, and what `verify` made of its image."""

    case: Case
    truth_mm: float
    run: Run

    @classmethod
    def of(cls, case: Case, folder: Path) -> "Outcome":
        sheet, image = DrawnSheet.of(case.request.prepare(), case.faults), folder / f"sheet{case.suffix}"
        case.camera.save(_in_colour(sheet.ink, case.ink), image)
        run = verified(image, case.request, "-o", folder / "report.html")
        return cls(case, sheet.deviation_mm("rigid" if case.has_reference else "homography"), run)

    @property
    def data(self) -> dict[str, Any]:
        return json.loads(self.run.printed or "{}")

    @property
    def error_mm(self) -> float:
        return abs(self.data.get("max_deviation_mm", math.inf) - self.truth_mm)

    @property
    def names_its_fault(self) -> bool:
        return _CAUSES.get(self.case.fault, "?") in " ".join(self.data.get("causes", []))


def scans(report: Report, count: int, seed: int) -> None:
    with tempfile.TemporaryDirectory() as name:
        outcomes = [Outcome.of(Case.seeded(seed, number), Path(name)) for number in range(count)]
        _report_accuracy(report, outcomes)
        _report_verdicts(report, outcomes)
        rng = np.random.default_rng(seed)
        heads = ["Image", "Pen drawn", "True, mm", "Measured, mm", "Gap at the touch points, mm", "Verdict"]
        report.table("epi 7/2 against transition 2", heads, _pens(report, rng, Path(name)))
        heads = ["Sheet", "Image", "Verdict", "Error, mm", "Confirmed", "Too fine", "Seconds", "MB"]
        report.table("Crowded sheets, drawn well", heads, _crowded(report, rng, Path(name)))
        heads = ["Machine", "Image", "Before, mm", "After, mm", "Measured"]
        report.table("Calibration", heads, _calibrations(report, rng, Path(name)))


def _report_accuracy(report: Report, outcomes: list[Outcome]) -> None:
    rows = []
    for kind, has_reference in ("scan", True), ("photo", True), ("photo", False):
        own = [one for one in outcomes if (one.case.kind, one.case.has_reference) == (kind, has_reference)]
        if not own:
            continue
        name = kind if kind == "scan" else f"photo {'with' if has_reference else 'without'} edges"
        errors_mm, seconds = [one.error_mm for one in own], max(one.run.seconds for one in own)
        megabytes = max(one.run.megabytes for one in own)
        rows.append(
            [
                name,
                len(own),
                f"{np.median(errors_mm):.3f}",
                f"{max(errors_mm):.3f}",
                f"{seconds:.1f}",
                f"{megabytes:.0f}",
            ]
        )
        report.at_most(f"The error of deviation from a {name}", max(errors_mm), _ACCURACY_MM[kind])
        report.at_most(f"The time for a {name}", seconds, 10)
        report.at_most(f"The memory for a {name}", megabytes, 1500)
    heads = ["Image", "Count", "Median error, mm", "Worst error, mm", "Longest, s", "Most memory, MB"]
    report.table("Deviation, against the simulated ink's own", heads, rows)


def _report_verdicts(report: Report, outcomes: list[Outcome]) -> None:
    rows = []
    for low, high in (0, 0.5), (0.5, 1), (1, 2), (2, math.inf):
        own = [one for one in outcomes if low < one.truth_mm / TOLERANCE_MM <= high]
        passed, failed = (sum(one.run.status == status for one in own) for status in (0, 1))
        named = sum(one.names_its_fault for one in own)
        rows.append([f"{low:g} to {high:g}", len(own), passed, failed, len(own) - passed - failed, named])
        if low == 0 or high == math.inf:
            report.at_most(f"Wrong verdicts at {rows[-1][0]} tolerances", len(own) - (failed if low else passed), 0)
    heads = ["True deviation, in tolerances", "Sheets", "Passed", "Failed", "Not judged", "Fault named"]
    report.table("Verdicts", heads, rows)


def _pens(report: Report, rng: np.random.Generator, folder: Path) -> Iterator[list[object]]:
    meant = _request("epi 7/2", "transition:2", 180)
    pen_r = meant.prepare().drawing.subjects[0].curve.pen_r
    for share in 0.98, 1, 1.02:
        ink = DrawnSheet.of(meant.changed(pen=pen_at_distance(share * pen_r)).prepare()).ink
        for kind in _ACCURACY_MM:
            _camera(rng, kind).save(ink, image := folder / "pen.jpg")
            data = json.loads(verified(image, meant).printed)
            pen, verdict = data["curves"][0]["pen"], "passed" if data["passed"] else "failed"
            gaps_mm = [one["gap_mm"] for one in data["features"] if "gap_mm" in one]
            true_mm, measured = share * pen["intended_mm"], f"{pen['best_mm']:.2f} ± {pen['uncertainty_mm']:.2f}"
            yield [kind, f"{share:.0%}", f"{true_mm:.2f}", measured, span(gaps_mm, 2), verdict]
            report.at_most(f"Wrong verdicts on a pen at {share:.0%}", data["passed"] != (share == 1), 0)
            report.at_most("The pen distance's error", abs(pen["best_mm"] - true_mm), pen["uncertainty_mm"])


def _crowded(report: Report, rng: np.random.Generator, folder: Path) -> Iterator[list[object]]:
    """Rows for crowded sheets that are drawn well. Only their verdict has a target."""
    for words, request in _CROWDED.items():
        sheet = DrawnSheet.of(request.changed(marks=True).prepare())
        for kind in _ACCURACY_MM:
            _camera(rng, kind, shows_edges=True).save(sheet.ink, image := folder / "crowded.jpg")
            run = trochplot(folder, "verify", image, *words.split(), "--json")
            data = json.loads(run.printed)
            error_mm, counts = abs(data["max_deviation_mm"] - sheet.deviation_mm("rigid")), data["counts"]
            figures = f"{error_mm:.3f}", counts["confirmed"], counts["too_fine"], f"{run.seconds:.1f}"
            yield [f"`{words}`", kind, "passed" if data["passed"] else "failed", *figures, f"{run.megabytes:.0f}"]
            report.at_most(f"Wrong verdicts on {words}", run.status, 0)


def _calibrations(report: Report, rng: np.random.Generator, folder: Path) -> Iterator[list[object]]:
    """Rows for crooked machines before and after `calibrate`. Ink is compared where it lies, with nothing fitted."""
    machines = {
        "reference": _CROOKED,
        "reference-native": _CROOKED,
        "corexy": _CROOKED,
        "turntable": "arm_errors_mm=0.8,-0.5&zero_errors_deg=0.4,-0.7&backlash_mm=0.05",
        "polar": "slide_scale=1.01&slide_error_mm=0.6&table_error_deg=0.4&backlash_mm=0.05,0.2",
    }
    image, profile = folder / "calibration.jpg", folder / "calibrated.toml"

    def worst_mm(name: str, faults: str) -> float:
        curves = ("epi 7/2", "transition:2"), ("hypo 7/3", "cusp"), ("hypo 5/1", "ball")
        requests = (_request(*one, 160, machine=name, paper=None, marks=False) for one in curves)
        return max(DrawnSheet.of(request.prepare(), faults).deviation_mm("place") for request in requests)

    for name, faults in machines.items():
        ink, before_mm = (
            DrawnSheet.of(calibration_request(Setup.read({"machine": name})).prepare(), faults).ink,
            worst_mm(name, faults),
        )
        for kind in _ACCURACY_MM:
            _camera(rng, kind, shows_edges=True).save(ink, image)
            run = trochplot(folder, "calibrate", image, "--machine", name, "-o", profile)
            after_mm = math.inf if run.status else worst_mm(str(profile), faults)
            rig = load_machine(name if run.status else str(profile)).rig
            measured = "; ".join(f"{key} {getattr(rig, key)}" for key in rig.calibrated)
            yield [name, kind, f"{before_mm:.2f}", f"{after_mm:.3f}", measured]
            if kind == "scan":
                report.at_most(f"The deviation on {name} after calibration", after_mm, 0.1)
