"""Takes simulated flexing machines from the resonance sheet, through its scan and the profile, to a drawing."""

import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bench.harness.camera.flatbed import Flatbed
from bench.harness.sheets import DrawnSheet
from bench.measurements import charts
from bench.measurements.scans import trochplot
from bench.report import Report
from trochplot.app.prepared import read_request
from trochplot.app.setup import Setup
from trochplot.app.sheets import resonance_request
from trochplot.machine.catalogue import load_machine
from trochplot.machine.profile import Resonance

_HEADS = ["Machine", "True Hz", "Measured", "True damping", "Measured", "Before, mm", "After, mm"]


@dataclass(frozen=True)
class Case:
    """A built-in machine, and the frame that it has in the simulator. An axis with no frequency is stiff."""

    machine: str
    x_hz: float | None
    y_hz: float | None
    damping: float = 0.06

    @property
    def faults(self) -> str:
        axes = [f"{key}={hz}" for key, hz in (("x_hz", self.x_hz), ("y_hz", self.y_hz)) if hz]
        return "&".join([*axes, f"damping={self.damping}"] if axes else [])

    def calibrated(self, folder: Path, scanner: Flatbed) -> Path | None:
        """The profile that `calibrate --resonance` writes from a scan of this machine's sheet, if it writes one."""
        sheet = DrawnSheet.of(resonance_request(Setup(profile=load_machine(self.machine))).prepare(), self.faults)
        scanner.save(sheet.ink, image := folder / "scan.png")
        profile = folder / "profile.toml"
        run = trochplot(folder, "calibrate", "--resonance", image, "--machine", self.machine, "-o", profile)
        if run.status:
            raise RuntimeError(f"{self}: {run.complaint.decode()}")
        return profile if profile.exists() else None

    def loops(self, profile: Path | None) -> DrawnSheet:
        """The fine loops of the six curves, drawn on this frame with that profile."""
        request = read_request(("epi", "24/1"), pen="2.5r", size_mm="40", machine=str(profile or self.machine))
        return DrawnSheet.of(request.prepare(), self.faults)


_CASES = [
    Case("reference-native", 22, 14),
    Case("reference", 22, 14),
    Case("reference-native", 10, 60),
    Case("reference-native", 45, 31, 0.03),
    Case("reference-native", 17, 26, 0.15),
    Case("grbl-servo", None, 18),
    Case("corexy", 12, 20),
    Case("axidraw", 25, 11),
    Case("axidraw-minikit", 19, 15),
    Case("marlin", 20, 13),
    Case("reference", None, None),
    Case("axidraw", None, None),
]


def ringing(report: Report, seed: int, pictures: Path) -> None:
    scanners = [Flatbed.random(np.random.default_rng([seed, n])) for n in range(len(_CASES))]
    with ProcessPoolExecutor() as pool:
        outcomes = list(pool.map(_measured, _CASES, scanners))
    rows = []
    for case, (found, *sheets) in zip(_CASES, outcomes, strict=True):
        true_hz, found_hz = (case.x_hz, case.y_hz), found.frequencies_hz if found else (None, None)
        before_mm, after_mm = (sheet.deviation_mm("place") for sheet in sheets)
        frequencies = [", ".join(f"{hz:g}" if hz else "stiff" for hz in pair) for pair in (true_hz, found_hz)]
        dampings = [case.damping if any(true_hz) else "", found.damping if found else ""]
        rows.append([f"`{case.machine}`", *frequencies, *dampings, f"{before_mm:.3f}", f"{after_mm:.3f}"])
        for true, measured in zip(true_hz, found_hz, strict=True):
            report.at_most(f"{case}: the frequency's error", abs((measured or 0) - (true or 0)), 0.03 * (true or 0))
        if case is _CASES[0]:
            report.at_most(f"{case}: deviation after over before", after_mm / before_mm, 1 / 3)
            charts.loops(*sheets, pictures)
    report.table("From the resonance sheet to a drawing", _HEADS, rows)


def _measured(case: Case, scanner: Flatbed) -> tuple[Resonance | None, DrawnSheet, DrawnSheet]:
    with tempfile.TemporaryDirectory() as folder:
        profile = case.calibrated(Path(folder), scanner)
        return profile and load_machine(str(profile)).resonance, case.loops(None), case.loops(profile)
