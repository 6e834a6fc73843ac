"""A calibrated profile on real firmware. The pulses drive a crooked machine, modelled here apart from the planner."""

import math
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path

import numpy as np

from bench.harness.curves import SIX, Curve
from bench.harness.grbl import set_up_grbl
from bench.harness.jobs import draw
from bench.harness.judge import acceleration, gap_mm, inking
from bench.harness.machines import REFERENCE
from bench.harness.uno import Steps, Uno
from bench.report import Report, span
from trochplot.app.prepared import read_request
from trochplot.controllers.registry import encode
from trochplot.job.flashing import built_image
from trochplot.machine.catalogue import load_machine
from trochplot.motion.plan import make_plan

_SCALE, _SKEW_DEG, _PLAY_MM = 1.01, 0.3, 0.2
_PROFILES = "reference", "reference-native"


def corrected(grbl: Path, report: Report) -> None:
    with built_image(".elf") as ours, ProcessPoolExecutor() as pool:
        names, curves, are_corrected = zip(*product(_PROFILES, SIX, (False, True)), strict=True)
        images = [ours if "native" in name else grbl for name in names]
        figures = np.reshape(list(pool.map(_drawn, images, names, curves, are_corrected)), (2, len(SIX), 2, 3))
    rows = []
    for name, own in zip(_PROFILES, figures, strict=True):
        (before_mm, _, before_s), (after_mm, loads, after_s) = own.transpose(1, 2, 0)
        rows.append(
            [f"`{name}`", span(list(before_mm), 2), *map(span, map(list, (after_mm, loads, after_s / before_s)))]
        )
        report.at_most(f"{name} with corrections: deviation", after_mm.max(), 0.1)
        report.at_most(f"{name} with corrections: acceleration", loads.max(), 1.05)
    heads = ["Profile", "Before, mm", "After, mm", "Acceleration / limit", "Time after / before"]
    report.table("Corrections on real firmware", heads, rows)


def _drawn(image: Path, name: str, curve: Curve, is_corrected: bool) -> tuple[float, float, float]:
    machine, (kind, ratio, _, pen, _, size) = load_machine(name), curve.words
    drawing = read_request((kind, ratio), pen=pen, size_mm=size, machine=name).prepare().drawing
    if is_corrected:
        errors = {"scale": (_SCALE, _SCALE), "skew_deg": _SKEW_DEG, "backlash_mm": (_PLAY_MM, _PLAY_MM)}
        machine = machine.with_value("rig", machine.rig.model_copy(update=errors))
    with Uno(image) as uno:
        if "native" not in name:
            set_up_grbl(uno, [(REFERENCE.steps_per_mm, REFERENCE.speed_mm_s, REFERENCE.accel_mm_s2)] * 3)
        draw(uno, machine, encode(make_plan(drawing, machine)))
        steps = uno.steps()
    x, y = inking(_behind_slack_belts(steps), REFERENCE).positions[:2] / REFERENCE.steps_per_mm
    ink = _SCALE * (x + 1j * y * np.exp(-1j * math.radians(_SKEW_DEG)))
    inked = inking(steps, REFERENCE)
    accel = max(np.abs(acceleration(inked, axis, REFERENCE.window_s)[1]).max() for axis in (0, 1))
    load = accel / REFERENCE.steps_per_mm / REFERENCE.accel_mm_s2
    return gap_mm(ink, curve.at(curve.parameters(0.004))), load, float(np.ptp(steps.times_s))


def _behind_slack_belts(steps: Steps) -> Steps:
    rows, half = steps.positions.tolist(), _PLAY_MM * REFERENCE.steps_per_mm / 2
    for row in rows[:2]:
        pen = 0.0
        for n, motor in enumerate(row):
            pen += math.copysign(max(abs(motor - pen) - half, 0), motor - pen)
            row[n] = pen
    return Steps(steps.times_s, steps.axes, steps.signs, np.array(rows))
