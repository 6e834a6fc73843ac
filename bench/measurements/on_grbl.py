"""Draws on real Grbl, and holds the drawing, the estimate and the simulator to their targets."""

import json
import subprocess
import tempfile
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from statistics import mean

from bench.harness.curves import SIX, Curve, seeded
from bench.harness.grbl import run_on_grbl
from bench.harness.judge import Verdict, inking, judge
from bench.harness.plotters import OTHERS, REFERENCE, Plotter
from bench.harness.senders import FULL_FEED, GCODE, LOWERED_FEED, OURS, Sender, Trochplot
from bench.measurements import charts
from bench.report import Report, span
from trochplot.machine.catalogue import load_machine
from trochplot.sim.grbl.board import GrblBoard
from trochplot.sim.replay import replay

_HEADS = ["Time / bound", "Acceleration / limit", "Deviation, mm", "Estimate / job", "Simulator / job"]


@dataclass(frozen=True)
class Trial:
    curve: Curve
    plotter: Plotter
    sender: Sender
    verdict: Verdict
    lines: int
    estimate_over_job: float | None
    simulator_over_job: float

    def __str__(self) -> str:
        return f"{self.curve} by {self.sender} on the {self.plotter.name} machine"


def six(image: Path, report: Report, pictures: Path) -> None:
    senders = OURS, FULL_FEED, LOWERED_FEED
    trials = _trials(image, SIX, [REFERENCE], senders)
    ours, *peers = ([trial for trial in trials if trial.sender == sender] for sender in senders)
    report.table("The six curves", ["Curve", *_HEADS], ([f"`{t.curve}`", *_cells([t])] for t in ours))
    report.table("Beside vpype", ["G-code", *_HEADS], ([some[0].sender, *_cells(some)] for some in (ours, *peers)))
    _check(trials, report)
    charts.against_vpype({str(some[0].sender): [t.verdict for t in some] for some in (ours, *peers)}, pictures)


def random_curves(image: Path, report: Report, count: int, seed: int) -> None:
    trials = _trials(image, seeded(count, seed), [REFERENCE], [OURS])
    rows = [[f"`{t.curve}`", *_cells([t])] for t in trials]
    report.table(f"{count} random curves, seed {seed}", ["Curve", *_HEADS], [*rows, ["All", *_cells(trials)]])
    _check(trials, report)


def machines(image: Path, report: Report) -> None:
    trials = _trials(image, SIX, OTHERS, [OURS])
    rows = ([plotter.name, *_cells([t for t in trials if t.plotter == plotter])] for plotter in OTHERS)
    report.table("The six curves on other machines", ["Machine", *_HEADS], rows)
    _check(trials, report)


def tolerances(image: Path, report: Report) -> None:
    senders = [OURS, Trochplot(0.02), Trochplot(0.1)]
    trials = _trials(image, SIX, [REFERENCE], senders)
    groups = ([t for t in trials if t.sender == sender] for sender in senders)
    rows = ([some[0].sender, f"{sum(t.lines for t in some):,}", *_cells(some)[:3]] for some in groups)
    report.table("The six curves by tolerance", ["G-code", "Lines", *_HEADS[:3]], rows)


def pins(image: Path, pictures: Path) -> None:
    curve = SIX[3]
    with tempfile.TemporaryDirectory() as name:
        subprocess.run(OURS.command(curve, REFERENCE, Path(name)), check=True, capture_output=True)
        lines = Path(name, GCODE).read_text().splitlines()
    charts.to_the_pins(curve, lines, inking(run_on_grbl(image, REFERENCE, lines), REFERENCE), pictures)


_done: dict[tuple[Curve, Plotter, Sender], Trial] = {}


def _trials(image: Path, curves: list[Curve], plotters: list[Plotter], senders: Sequence[Sender]) -> list[Trial]:
    cases = list(product(curves, plotters, senders))
    with ProcessPoolExecutor() as pool:
        pending = {case: pool.submit(_trial, image, *case) for case in cases if case not in _done}
        _done.update({case: future.result() for case, future in pending.items()})
    return [_done[case] for case in cases]


def _trial(image: Path, curve: Curve, plotter: Plotter, sender: Sender) -> Trial:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        printed = subprocess.run(sender.command(curve, plotter, folder), check=True, capture_output=True).stdout
        lines = (folder / GCODE).read_text().splitlines()
        machine = load_machine(str(plotter.save_profile(folder / "machine.toml")))
    verdict = judge(curve, plotter, run_on_grbl(image, plotter, lines))
    estimate = json.loads(printed)["estimated_s"] / verdict.job_s if isinstance(sender, Trochplot) else None
    simulated = replay(lines, GrblBoard(machine)).duration_s / verdict.job_s
    return Trial(curve, plotter, sender, verdict, len(lines), estimate, simulated)


def _check(trials: list[Trial], report: Report) -> None:
    for trial in trials:
        report.at_most(f"{trial}: the simulator's error", abs(trial.simulator_over_job - 1), 0.02)
        if trial.estimate_over_job:
            verdict = trial.verdict
            report.at_most(f"{trial}: the estimate's error", abs(trial.estimate_over_job - 1), 0.02)
            report.at_most(f"{trial}: acceleration", verdict.accel_over_limit, 1.05)
            report.at_most(f"{trial}: deviation in steps", verdict.deviation_mm * trial.plotter.steps_per_mm, 2)
    # The bound knows only the motors. On other machines the link or the processor may bind first.
    timed = [trial for trial in trials if trial.sender == OURS and trial.plotter == REFERENCE]
    for trial in timed:
        report.at_most(f"{trial}: time", trial.verdict.time_over_bound, 1.05)
    if timed:
        report.at_most("The mean time", mean(trial.verdict.time_over_bound for trial in timed), 1.03)


def _cells(trials: list[Trial]) -> list[str]:
    """Each figure's range. For the time, also its mean."""

    times = [trial.verdict.time_over_bound for trial in trials]
    return [
        span(times) + (f", mean {mean(times):.3f}" if len(trials) > 1 else ""),
        span([trial.verdict.accel_over_limit for trial in trials]),
        span([trial.verdict.deviation_mm for trial in trials], 4),
        span([trial.estimate_over_job for trial in trials if trial.estimate_over_job]),
        span([trial.simulator_over_job for trial in trials]),
    ]
