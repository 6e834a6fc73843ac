"""The command lines that make G-code for a curve: ours, and the usual way through vpype."""

import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bench.harness.curves import Curve
from bench.harness.machines import BED_MM, PEN_UP_MM, BenchMachine

PROGRAMS = Path(sys.executable).parent
GCODE = "job.gcode"

_SVG_SPACING_MM = 0.1


@dataclass(frozen=True)
class Trochplot:
    """Makes G-code with `trochplot gcode`."""

    tolerance_mm: float | None = None

    def __str__(self) -> str:
        return "trochplot" + (f" --tolerance {self.tolerance_mm}" if self.tolerance_mm else "")

    def command(self, curve: Curve, machine: BenchMachine, folder: Path) -> list[str | Path]:
        """The command line that writes GCODE in the folder."""
        profile = machine.save_profile(folder / "machine.toml")
        options = ["--machine", profile, *(["--tolerance", str(self.tolerance_mm)] if self.tolerance_mm else [])]
        return [PROGRAMS / "trochplot", "gcode", *curve.words, *options, "--json", "-o", folder / GCODE]


@dataclass(frozen=True)
class Vpype:
    """Makes G-code with vpype's linesimplify and gwrite, at one feed."""

    tolerance_mm: float
    feed_mm_min: int | None = None  # none: more than the machine can do

    def __str__(self) -> str:
        return f"vpype, {f'F{self.feed_mm_min}' if self.feed_mm_min else 'full feed'}"

    def command(self, curve: Curve, machine: BenchMachine, folder: Path) -> list[str | Path]:
        """The command line that writes GCODE. Its input SVG is made here, so that is not counted against vpype."""
        points = curve.at(curve.parameters(_SVG_SPACING_MM))
        pairs = " ".join(f"{x:.4f},{BED_MM - y:.4f}" for x, y in np.column_stack([points.real, points.imag]))
        (svg := folder / "curve.svg").write_text(
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{BED_MM}mm" height="{BED_MM}mm" '
            f'viewBox="0 0 {BED_MM} {BED_MM}"><polyline fill="none" stroke="black" points="{pairs}"/></svg>'
        )
        feed_mm_min = self.feed_mm_min or round(2 * 60 * machine.speed_mm_s)
        (config := folder / "vpype.toml").write_text(
            rf"""[gwrite.bench]
            unit = "mm"
            vertical_flip = true
            document_start = "G21\nG90\nG0Z{PEN_UP_MM}\nF{feed_mm_min}\n"
            segment_first = "G0X{{x:.3f}}Y{{y:.3f}}\nG0Z0\n"
            segment = "G1X{{x:.3f}}Y{{y:.3f}}\n"
            line_end = "G0Z{PEN_UP_MM}\n"
            document_end = "G0X0Y0\n"
            """
        )
        simplify = ["linesimplify", "-t", f"{self.tolerance_mm}mm"]
        return [PROGRAMS / "vpype", "-c", config, "read", svg, *simplify, "gwrite", "-p", "bench", folder / GCODE]


Sender = Trochplot | Vpype
OURS, FULL_FEED, LOWERED_FEED = Trochplot(), Vpype(0.02), Vpype(0.035, 8000)
