"""How long the host takes, and how much memory, as whole processes."""

import compileall
import json
import math
import sys
import tempfile
from dataclasses import replace
from pathlib import Path
from statistics import median

import trochplot
from bench.harness.curves import SIX
from bench.harness.machines import REFERENCE
from bench.harness.meter import Run, metered
from bench.harness.senders import FULL_FEED, OURS, PROGRAMS
from bench.report import Report

_RUNS = 5
_SHORT, _TENFOLD = "hypo 105/52 --pen 0.8r --size 180", "hypo 1051/520 --pen 0.8r --size 180"
_LONG = [
    _TENFOLD,
    "hypo 401/200 --size 180",
    "epi 601/7 --pen 6r --size 180",
    "hypo 1051/520 --pen 0.8r --machine polar-grbl",
    "hypo 7/3 --pen 0.5r --size 180 --laps 200 --pen-to 1.4r --twist 90",  # a guilloché of over 200 m
    "roll ellipse:150x100 --wheel-radius 9.1 --pen 1.5r --laps 290 --pen-to 2.2r",
]
_OTHER = [
    "--help",
    "analyze hypo 105/52 --pen 0.8r --json",
    "analyze epi 10000/9999 --pen 2r",
    "atlas epi 7/2 -o atlas.gcode",
    "atlas epi 7/2 --machine turntable-grbl -o atlas.gcode",
    "draw epi 7/2 --pen transition:2 --size 180",
]
_ABSURD = [
    "epi 7/2 --laps 999999999 --twist 3",
    "hypo 7/3 --pen 0.8r --laps 2400 --twist 90",
    "epicycles 60@1 25@3.14159265 5@2",
    "epicycles 99999@1 5@3 2@7",
    "roll ellipse:160x100 --wheel-radius 0.001",
    "roll ellipse:160x100 --lobes 2000 --pen 10000r",
    "roll rect:160x100 --inside --wheel-radius 70",
    "roll rect:160x100 --inside --lobes 1",
    "roll polygon:5 --wheel-radius 500",
    "epi 7/2 --offset 5000",
    "epi 3/1 --size 50 --offset -40 --trim",
]
# The command line encodes for a timed board only as it draws, which here would take days.
_ENCODE = """
import dataclasses, sys
from trochplot.app.prepared import read_request
spec = read_request(("epi", "301/300"), machine=sys.argv[1]).prepare().job_spec()
spec = dataclasses.replace(spec, pen_speed_mm_s=float(sys.argv[2]) or None)
print(spec.duration_s, len(getattr(spec.part(0).program, "lines", ())))
"""
_SLOWEST_MM_S = {"reference": 0.1, "marlin": 0.1, "turntable-grbl": 0.1, "axidraw": 0.1, "reference-native": 1.5}


def host(report: Report) -> None:
    compileall.compile_dir(Path(trochplot.__file__).parent, quiet=1)  # as installing does, and has done for vpype
    with tempfile.TemporaryDirectory() as name:
        folder, rows = Path(name), []
        for curve in SIX:
            ours, peer = _costs([sender.command(curve, REFERENCE, folder) for sender in (OURS, FULL_FEED)], folder)
            rows.append([f"`{curve}`", f"{ours.seconds:.2f}", f"{peer.seconds:.2f}"])
            report.at_most(f"{curve}: seconds to make the G-code", ours.seconds, peer.seconds)
        report.table("Making the G-code", ["Curve", "trochplot, s", "vpype, s"], rows)

        sources, rows = [_SHORT, *_LONG], []
        commands = [_trochplot(f"gcode {source} --json -o job.gcode") for source in sources]
        costs = dict(zip(sources, _costs(commands, folder), strict=True))
        for source, cost in costs.items():
            drawing_s = json.loads(cost.printed)["estimated_s"]
            figures = f"{drawing_s:,.0f}", f"{cost.seconds:.2f}", f"{drawing_s / cost.seconds:.0f}"
            rows.append([f"`{source}`", *figures, f"{cost.megabytes:.0f}"])
            report.at_most(f"{source}: megabytes", cost.megabytes, 500)
            if drawing_s >= 300:
                report.at_most(f"{source}: seconds to make the G-code", cost.seconds, drawing_s / 100)
        report.at_most("The time for ten times the line", costs[_TENFOLD].seconds, 12 * costs[_SHORT].seconds)
        report.table("Long drawings", ["`trochplot gcode …`", "Drawing, s", "Host, s", "Ratio", "MB"], rows)

        others = zip(_OTHER, _costs(list(map(_trochplot, _OTHER)), folder), strict=True)
        report.table(
            "Other commands", ["`trochplot …`", "Seconds"], ([f"`{w}`", f"{c.seconds:.2f}"] for w, c in others)
        )

        refusals = _costs([_trochplot(f"gcode {source}") for source in _ABSURD], folder, check=False)
        for source, cost in zip(_ABSURD, refusals, strict=True):
            report.at_most(f"{source}: seconds to refuse it", cost.seconds if cost.status == 2 else math.inf, 1)
        rows = [[f"`{source}`", f"{cost.seconds:.2f}"] for source, cost in zip(_ABSURD, refusals, strict=True)]
        report.table("Absurd requests", ["`trochplot gcode …`", "Seconds to refuse it"], rows)


def slow_pens(report: Report) -> None:
    """Measures what a very slow pen costs the host. Our own firmware is measured near the longest job it is given."""
    rows = []
    with tempfile.TemporaryDirectory() as name:
        for machine, slowest_mm_s in _SLOWEST_MM_S.items():
            runs = [metered([sys.executable, "-c", _ENCODE, machine, cap], Path(name)) for cap in (0, slowest_mm_s)]
            (_, fast_lines), (drawing_s, lines) = (map(float, run.printed.split()) for run in runs)
            counts = f"{fast_lines:,.0f} / {lines:,.0f}" if lines else ""
            costs = (f"{runs[0].seconds:.1f} / {runs[1].seconds:.1f}", " / ".join(f"{r.megabytes:.0f}" for r in runs))
            rows.append([f"`{machine}`", slowest_mm_s, f"{drawing_s / 3600:.0f}", counts, *costs])
            report.at_most(f"{machine} with a slow pen: megabytes", runs[1].megabytes, 500)
            report.at_most(f"{machine} with a slow pen: lines", lines, 2 * fast_lines)
    heads = ["Machine", "`--pen-speed`", "Drawing, h", "Lines", "Host, s", "MB"]
    report.table("epi 301/300 at the profile's speed / with a slow pen", heads, rows)


def _trochplot(words: str) -> list[str | Path]:
    return [PROGRAMS / "trochplot", *words.split()]


def _costs(commands: list[list[str | Path]], folder: Path, check: bool = True) -> list[Run]:
    """Each command's median time and peak memory. They take turns, so a slow spell of the computer falls on all."""
    rounds = [[metered(command, folder, check=check) for command in commands] for _ in range(_RUNS)]
    return [
        replace(runs[0], seconds=median(run.seconds for run in runs), megabytes=max(run.megabytes for run in runs))
        for runs in zip(*rounds, strict=True)
    ]
