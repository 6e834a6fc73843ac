"""Input shaping, judged at a pen that hangs by springs on the step pulses of each controller."""

import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from bench.harness.curves import SIX, Curve, seeded
from bench.harness.ebb import RecordingBoard
from bench.harness.grbl import run_on_grbl
from bench.harness.jobs import draw
from bench.harness.judge import Verdict, gap_mm, judge, on_springs
from bench.harness.machines import REFERENCE
from bench.harness.uno import Steps, Uno
from bench.report import Report, span
from trochplot.app.prepared import read_request
from trochplot.controllers.program import Program
from trochplot.controllers.registry import encode
from trochplot.job.flashing import built_image
from trochplot.machine.catalogue import load_machine
from trochplot.machine.profile import Machine, Resonance
from trochplot.motion.plan import make_plan

Hertz = tuple[float, float]

_HERTZ: Hertz = 22, 14
_OTHER_HERTZ: list[Hertz] = [(10, 10), (12, 35), (60, 45)]
_OURS, _EBB, _GRBL = "Our firmware", "EBB, simulated", "Grbl 1.1h"
_TARGETS = {_OURS: (0.04, 1.03), _EBB: (0.04, 1.03), _GRBL: (0.08, 1.08)}  # at the pen in mm, and time over the bound
_MISTUNED_MM = 0.09
_EXACT_MM = 0.02  # less than this is the steps' own error, which slowing down does not mend
_HEADS = ["Unshaped, mm", "Shaped, mm", "10% off, mm", "Time / bound", "Acceleration / limit"]
_ACCEL_SHARES = 0.85 ** np.arange(1, 25)


@dataclass(frozen=True)
class Run:
    """A curve on the reference machine with some controller. The frame rings whether it is shaped or not."""

    controller: str
    curve: Curve
    hertz: Hertz = _HERTZ
    is_shaped: bool = True
    accel_share: float = 1.0

    def __str__(self) -> str:
        return f"{self.curve} on {self.controller} at {self.hertz[0]:g} and {self.hertz[1]:g} Hz"

    @property
    def machine(self) -> Machine:
        machine = load_machine("reference-native" if self.controller == _OURS else "reference")
        if self.controller == _EBB:
            axidraw = load_machine("axidraw")
            machine = machine.model_copy(update={"controller": axidraw.controller, "pen": axidraw.pen})
            machine = machine.with_value("pen.max_speed_mm_s", None)
        for axis in "xy":
            machine = machine.with_value(f"motors.{axis}.max_accel_mm_s2", self.accel_share * REFERENCE.accel_mm_s2)
        resonance = Resonance(x_hz=self.hertz[0], y_hz=self.hertz[1], damping=0.06)
        return machine.with_value("resonance", resonance if self.is_shaped else None)

    def program(self) -> Program:
        kind, ratio, _, pen, _, size = self.curve.words
        figure, machine = read_request((kind, ratio), pen=pen, size_mm=size).source.figure, self.machine
        return encode(make_plan(figure.on(machine.sheet), machine))

    def steps(self, image: Path | None) -> Steps:
        if self.controller == _GRBL:
            return run_on_grbl(image, REFERENCE, self.program().lines)
        if self.controller == _EBB:
            draw(board := RecordingBoard(self.machine.with_value("resonance", None)), self.machine, self.program())
            return board.steps()
        with Uno(image) as uno:
            draw(uno, self.machine, self.program())
            return uno.steps()


@dataclass(frozen=True)
class Outcome:
    """A run's verdict at the step pins, and its deviation at the pen."""

    run: Run
    verdict: Verdict
    pen_mm: float
    mistuned_mm: tuple[float, ...]  # on a frame that rings 10% lower, and 10% higher

    @classmethod
    def of(cls, run: Run, image: Path | None = None) -> "Outcome":
        steps, exact = run.steps(image), run.curve.at(run.curve.parameters(0.004))
        gaps_mm = [gap_mm(on_springs(steps, REFERENCE, k * np.array(run.hertz)), exact) for k in (1, 0.9, 1.1)]
        return cls(run, judge(run.curve, REFERENCE, steps), gaps_mm[0], tuple(gaps_mm[1:]))


def shaping(grbl: Path, report: Report, count: int, seed: int) -> None:
    sets = [(name, "The six", SIX, _HERTZ) for name in _TARGETS]
    sets += [(name, f"{count} random", seeded(count, seed), _HERTZ) for name in _TARGETS]
    sets += [(_EBB, "The six", SIX, hertz) for hertz in _OTHER_HERTZ]
    with built_image(".elf") as ours, ProcessPoolExecutor() as pool:

        def rows() -> Iterator[list[str]]:
            for name, which, curves, hertz in sets:
                of = partial(Outcome.of, image=grbl if name == _GRBL else ours)
                compared = curves if curves is SIX or name == _GRBL else []
                unshaped = list(pool.map(of, [Run(name, curve, hertz, is_shaped=False) for curve in compared]))
                shaped = list(pool.map(of, [Run(name, curve, hertz) for curve in curves]))
                yield [name, which, f"{hertz[0]}, {hertz[1]}", *_cells(unshaped, shaped)]
                for n, one in enumerate(shaped):
                    _check(one, unshaped[n].mistuned_mm if name == _GRBL else (_MISTUNED_MM,) * 2, report)

        report.table("Shaping", ["Controller", "Curves", "Hz", *_HEADS], rows())
        rivals = [[f"`{curve}`", *cells] for curve, cells in zip(SIX, pool.map(_rival, SIX), strict=True)]
    report.table("Unshaped and as exact", ["Curve", "At the pen, mm", "Acceleration / limit", "Time / shaped"], rivals)
    _planning(report)


def _cells(unshaped: list[Outcome], shaped: list[Outcome]) -> list[str]:
    figures = [(o.pen_mm, max(o.mistuned_mm), o.verdict.time_over_bound, o.verdict.accel_over_limit) for o in shaped]
    return [span([one.pen_mm for one in unshaped]), *map(span, zip(*figures, strict=True))]


def _check(shaped: Outcome, most_mistuned_mm: tuple[float, ...], report: Report) -> None:
    run, (most_mm, most_time) = shaped.run, _TARGETS[shaped.run.controller]
    report.at_most(f"{run}: deviation at the pen", shaped.pen_mm, most_mm)
    for own_mm, target_mm in zip(shaped.mistuned_mm, most_mistuned_mm, strict=True):
        report.at_most(f"{run}: deviation 10% off", own_mm, target_mm)
    report.at_most(f"{run}: time", shaped.verdict.time_over_bound, most_time)
    report.at_most(f"{run}: acceleration", shaped.verdict.accel_over_limit, 1.05)


def _rival(curve: Curve) -> list[str]:
    """Lowers the acceleration of unshaped motion until its pen is as exact as the shaped one's."""
    shaped, exact = Outcome.of(Run(_EBB, curve)), curve.at(curve.parameters(0.004))
    for share in _ACCEL_SHARES:
        steps = Run(_EBB, curve, is_shaped=False, accel_share=share).steps(None)
        if (pen_mm := gap_mm(on_springs(steps, REFERENCE, _HERTZ), exact)) < max(shaped.pen_mm, _EXACT_MM):
            break
    longer = judge(curve, REFERENCE, steps).time_over_bound / shaped.verdict.time_over_bound
    return [f"{pen_mm:.3f}", f"{share:.2f}", f"{longer:.1f}"]


def _planning(report: Report) -> None:
    def planning_s(run: Run) -> float:
        began_s = time.process_time()
        run.program()
        return time.process_time() - began_s

    rows = []
    for name in _TARGETS:
        before_s, after_s = (
            np.array([min(planning_s(Run(name, curve, is_shaped=is_shaped)) for _ in range(3)) for curve in SIX])
            for is_shaped in (False, True)
        )
        rows.append([name, span(list(before_s), 2), span(list(after_s / before_s), 2)])
        report.at_most(f"Planning for {name}, shaped over unshaped", max(after_s / before_s), 2)
    report.table("Planning and encoding the six", ["Controller", "Unshaped, s", "Shaped / unshaped"], rows)
