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
from bench.harness.machines import OTHERS, REFERENCE, BenchMachine
from bench.harness.rolling import ROLLING
from bench.harness.senders import FULL_FEED, GCODE, LOWERED_FEED, OURS, Sender, Trochplot
from bench.measurements import charts
from bench.report import Report, span
from trochplot.machine.catalogue import load_machine
from trochplot.sim.grbl.board import GrblBoard
from trochplot.sim.replay import replay

_HEADS = ["Time / bound", "Acceleration / limit", "Deviation, mm", "Estimate / job", "Simulator / job"]


@dataclass(frozen=True)
class Result:
    """One curve from one sender on one machine: its verdict, and the predicted times over the true one."""

    curve: Curve
    machine: BenchMachine
    sender: Sender
    verdict: Verdict
    lines: int
    estimate_over_job: float | None
    simulator_over_job: float

    def __str__(self) -> str:
        return f"{self.curve} by {self.sender} on the {self.machine.name} machine"


def six(image: Path, report: Report, pictures: Path) -> None:
    senders = OURS, FULL_FEED, LOWERED_FEED
    results = _measure_all(image, SIX, [REFERENCE], senders)
    ours, *peers = ([result for result in results if result.sender == sender] for sender in senders)
    report.table("The six curves", ["Curve", *_HEADS], ([f"`{one.curve}`", *_cells([one])] for one in ours))
    report.table("Beside vpype", ["G-code", *_HEADS], ([some[0].sender, *_cells(some)] for some in (ours, *peers)))
    _check(results, report)
    charts.against_vpype({str(some[0].sender): [one.verdict for one in some] for some in (ours, *peers)}, pictures)


def random_curves(image: Path, report: Report, count: int, seed: int) -> None:
    results = _measure_all(image, seeded(count, seed), [REFERENCE], [OURS])
    rows = [[f"`{one.curve}`", *_cells([one])] for one in results]
    report.table(f"{count} random curves, seed {seed}", ["Curve", *_HEADS], [*rows, ["All", *_cells(results)]])
    _check(results, report)


def rolling_curves(image: Path, report: Report) -> None:
    results = _measure_all(image, ROLLING, [REFERENCE], [OURS])
    rows = [[f"`{one.curve}`", *_cells([one])] for one in results]
    report.table("Epicycles, drift, tracks and offsets", ["Curve", *_HEADS], [*rows, ["All", *_cells(results)]])
    _check(results, report)


def other_machines(image: Path, report: Report) -> None:
    results = _measure_all(image, SIX, OTHERS, [OURS])
    rows = ([machine.name, *_cells([one for one in results if one.machine == machine])] for machine in OTHERS)
    report.table("The six curves on other machines", ["Machine", *_HEADS], rows)
    _check(results, report)


def tolerances(image: Path, report: Report) -> None:
    senders = [OURS, Trochplot(0.02), Trochplot(0.1)]
    results = _measure_all(image, SIX, [REFERENCE], senders)
    groups = ([one for one in results if one.sender == sender] for sender in senders)
    rows = ([some[0].sender, f"{sum(one.lines for one in some):,}", *_cells(some)[:3]] for some in groups)
    report.table("The six curves by tolerance", ["G-code", "Lines", *_HEADS[:3]], rows)


def pins(image: Path, pictures: Path) -> None:
    curve = SIX[3]
    with tempfile.TemporaryDirectory() as name:
        subprocess.run(OURS.command(curve, REFERENCE, Path(name)), check=True, capture_output=True)
        lines = Path(name, GCODE).read_text().splitlines()
    charts.to_the_pins(curve, lines, inking(run_on_grbl(image, REFERENCE, lines), REFERENCE), pictures)


_done: dict[tuple[Curve, BenchMachine, Sender], Result] = {}


def _measure_all(
    image: Path, curves: list[Curve], machines: list[BenchMachine], senders: Sequence[Sender]
) -> list[Result]:
    cases = list(product(curves, machines, senders))
    with ProcessPoolExecutor() as pool:
        pending = {case: pool.submit(_measure, image, *case) for case in cases if case not in _done}
        _done.update({case: future.result() for case, future in pending.items()})
    return [_done[case] for case in cases]


def _measure(image: Path, curve: Curve, machine: BenchMachine, sender: Sender) -> Result:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        printed = subprocess.run(sender.command(curve, machine, folder), check=True, capture_output=True).stdout
        lines = (folder / GCODE).read_text().splitlines()
        profile = load_machine(str(machine.save_profile(folder / "machine.toml")))
    verdict = judge(curve, machine, run_on_grbl(image, machine, lines))
    estimate = json.loads(printed)["estimated_s"] / verdict.job_s if isinstance(sender, Trochplot) else None
    simulated = replay(lines, GrblBoard(profile)).duration_s / verdict.job_s
    return Result(curve, machine, sender, verdict, len(lines), estimate, simulated)


def _check(results: list[Result], report: Report) -> None:
    for result in results:
        report.at_most(f"{result}: the simulator's error", abs(result.simulator_over_job - 1), 0.02)
        if result.estimate_over_job:
            verdict = result.verdict
            report.at_most(f"{result}: the estimate's error", abs(result.estimate_over_job - 1), 0.02)
            report.at_most(f"{result}: acceleration", verdict.accel_over_limit, 1.05)
            report.at_most(f"{result}: deviation in steps", verdict.deviation_mm * result.machine.steps_per_mm, 2)
    # The bound knows only the motors. On other machines the link or the processor may bind first.
    timed = [result for result in results if result.sender == OURS and result.machine == REFERENCE]
    for result in timed:
        report.at_most(f"{result}: time", result.verdict.time_over_bound, 1.05)
    if timed:
        report.at_most("The mean time", mean(result.verdict.time_over_bound for result in timed), 1.03)


def _cells(results: list[Result]) -> list[str]:
    """Each figure's range. For the time, also its mean."""
    times = [result.verdict.time_over_bound for result in results]
    return [
        span(times) + (f", mean {mean(times):.3f}" if len(results) > 1 else ""),
        span([result.verdict.accel_over_limit for result in results]),
        span([result.verdict.deviation_mm for result in results], 4),
        span([result.estimate_over_job for result in results if result.estimate_over_job]),
        span([result.simulator_over_job for result in results]),
    ]
