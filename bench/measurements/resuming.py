"""Real firmware through a pause, a Ctrl-C and a killed host in one stroke, judged by its step pins."""

import random
from concurrent.futures import ProcessPoolExecutor
from dataclasses import astuple, dataclass
from itertools import repeat
from pathlib import Path

import numpy as np

from bench.harness.curves import SIX, Curve
from bench.harness.grbl import set_up_grbl
from bench.harness.judge import judge
from bench.harness.machines import PEN_UP_MM, REFERENCE
from bench.harness.trial import Trial, machine_named, own_home
from bench.harness.uno import Uno
from bench.report import Report, span
from trochplot.app.prepared import read_request
from trochplot.job.flashing import built_image

_FAULTS = (0.3, "pause"), (0.5, "interrupt"), (0.7, "killed host")
_STANDSTILL_S = 0.1


@dataclass(frozen=True)
class Resumed:
    """The measurements of a stroke that was stopped three times and resumed."""

    deviation_mm: float
    accel_over_limit: float
    stop_s: float  # from the key to the last step, at most
    ends_well: bool  # done, with the pen up, and with no call for a person


def resumed_on(uno: Uno, name: str, curve: Curve) -> Resumed:
    machine = machine_named(name)
    if machine.controller.firmware == "grbl":
        set_up_grbl(uno, [(REFERENCE.steps_per_mm, REFERENCE.speed_mm_s, REFERENCE.accel_mm_s2)] * 3)
    figure = read_request((curve.kind, curve.ratio), pen=curve.words[3], size_mm=curve.words[5]).source.figure
    trial = Trial(name, figure.on(machine.sheet), random.Random(0), board=uno)
    for share, kind in _FAULTS:
        trial.strike_at(share, kind)
    with own_home():
        endings = [trial.is_done_by_one_attempt(then_wait_s=0.7) for _ in range(3)]
    steps = uno.steps()
    times_s = steps.times_s[steps.axes < 2]
    rests_s = times_s[:-1][np.diff(times_s) > _STANDSTILL_S]
    stop_s = max(rests_s[rests_s > fault.at_s - _STANDSTILL_S][0] - fault.at_s for fault in trial.cable.happened[:2])
    is_up = uno.position[2] == PEN_UP_MM * REFERENCE.steps_per_mm
    verdict, ends_well = (
        judge(curve, REFERENCE, steps),
        endings == [False, False, True] and is_up and not trial.placings,
    )
    return Resumed(verdict.deviation_mm, verdict.accel_over_limit, float(stop_s), bool(ends_well))


def resuming(grbl: Path, report: Report) -> None:
    rows = []
    with built_image(".elf") as ours, ProcessPoolExecutor() as pool:
        for title, name, image in ("Grbl 1.1h", "reference", grbl), ("Ours", "reference-native", ours):
            runs = list(pool.map(_run, repeat(image), repeat(name), SIX))
            deviations_mm, loads, stops_s, endings = (list(column) for column in zip(*map(astuple, runs), strict=True))
            rows.append((title, span(deviations_mm, 4), span(stops_s, 2), span(loads, 2)))
            report.at_most(f"Resuming on {title}: deviation", max(deviations_mm), 0.05)
            report.at_most(f"Resuming on {title}: time to stop", max(stops_s), 1)
            report.at_most(f"Resuming on {title}: the count of bad endings", endings.count(False), 0)
    report.table("Resuming", ("Firmware", "Deviation, mm", "Time to stop, s", "Acceleration / limit"), rows)


def _run(image: Path, name: str, curve: Curve) -> Resumed:
    with Uno(image) as uno:
        return resumed_on(uno, name, curve)
