"""Measures trochplot's own firmware, and the rigs on both firmwares."""

from concurrent.futures import ProcessPoolExecutor
from itertools import count, product, repeat
from pathlib import Path

import numpy as np

from bench.harness.curves import SIX, Curve
from bench.harness.grbl import set_up_grbl, stream
from bench.harness.jobs import draw, inked, pen_on_rig, step_travel_mm
from bench.harness.judge import Verdict, acceleration, gap_mm, judge
from bench.harness.machines import BED_MM, REFERENCE
from bench.harness.uno import HZ, Uno
from bench.report import Report, span
from trochplot.app.prepared import read_request
from trochplot.controllers.native import segments
from trochplot.controllers.registry import encode
from trochplot.job.flashing import built_image
from trochplot.machine.catalogue import load_machine
from trochplot.machine.profile import Machine, Motors
from trochplot.motion.plan import make_plan
from trochplot.motion.travel import journey

_RIGS = "two-arm", "two-arm-fixed", "turntable", "polar", "turntable-grbl", "polar-grbl"
_RIG_CURVES = SIX[0], SIX[2], Curve("hypo", "5/2", 1.5, 180)  # BALL, transition 2, through the centre
_RATE_STEPS, _RATE_STEPS_PER_MM = 20_000, 400


def six(report: Report) -> None:
    with built_image(".elf") as image, ProcessPoolExecutor() as pool:
        verdicts = list(pool.map(_on_reference, repeat(image), SIX))
    rows = []
    for curve, one in zip(SIX, verdicts, strict=True):
        rows.append(
            [f"`{curve}`", f"{one.time_over_bound:.3f}", f"{one.accel_over_limit:.3f}", f"{one.deviation_mm:.4f}"]
        )
        report.at_most(f"{curve} on our firmware: time", one.time_over_bound, 1.01)
        report.at_most(f"{curve} on our firmware: acceleration", one.accel_over_limit, 1.05)
        report.at_most(f"{curve} on our firmware: deviation", one.deviation_mm, 0.02)
    report.table("On our own firmware", ["Curve", "Time / bound", "Acceleration / limit", "Deviation, mm"], rows)


def rigs(grbl: Path, report: Report) -> None:
    with built_image(".elf") as image, ProcessPoolExecutor() as pool:
        names, curves = zip(*product(_RIGS, _RIG_CURVES), strict=True)
        figures = list(pool.map(_on_rig, [grbl if "grbl" in name else image for name in names], names, curves))
    rows = []
    for name, (millimetres, steps, loads) in zip(_RIGS, np.reshape(figures, (len(_RIGS), -1, 3)).mT, strict=True):
        rows.append([f"`{name}`", span(list(millimetres)), span(list(steps), 2), span(list(loads))])
        report.at_most(f"{name}: deviation in steps", steps.max(), 2)
        report.at_most(f"{name}: acceleration", loads.max(), 1.05)
    report.table("Rigs", ["Profile", "Deviation, mm", "In steps' travel", "Acceleration / limit"], rows)


def step_rates(grbl: Path, report: Report) -> None:
    """Measures each firmware's top step rate, with X and Y at one rate while the rest of the move still arrives."""
    with built_image(".elf") as image, Uno(image) as uno:
        machine = load_machine("reference-native")
        motor = machine.motors.x.model_copy(update={"steps_per_mm": _RATE_STEPS_PER_MM, "max_speed_mm_s": 1000})
        machine = machine.model_copy(update={"motors": Motors(x=motor, y=motor)})
        notices = draw(uno, machine, segments.encode(journey(machine, np.zeros((2, 1)), np.full((2, 1), 200.0))))
        ours = (0 if notices else _rate(uno)), uno.longest_interrupt_cycles
    theirs = 0.0, 0
    for rate in count(28_000, 1000):
        if not (measured := _grbl_rate(grbl, rate)) or measured[0] < 0.98 * rate:
            break
        theirs = measured
    rows = (
        [name, f"{rate:,.0f}", f"{cycles}", f"{1e6 * cycles / HZ:.1f}"]
        for name, (rate, cycles) in (("trochplot", ours), ("Grbl 1.1h", theirs))
    )
    report.table("Step rate", ["Firmware", "Steps/s on each of two axes", "Longest step interrupt, cycles", "µs"], rows)
    report.at_most("50,000 steps/s over our step rate", 50_000 / max(ours[0], 1), 1)


def _grbl_rate(image: Path, rate: int) -> tuple[float, int] | None:
    speed_mm_s = rate / _RATE_STEPS_PER_MM
    with Uno(image) as uno:
        set_up_grbl(uno, [(_RATE_STEPS_PER_MM, speed_mm_s, REFERENCE.accel_mm_s2)] * 2)
        stream(uno, ["$1=0"])  # or its pause after a move would count as an interrupt
        try:  # moves so long that reading them costs it almost nothing
            stream(uno, [*(f"G0X{mm}Y{mm}" for mm in range(5, 125, 5)), "G4P0"], patience_s=3)
        except (TimeoutError, RuntimeError):
            return None
        return _rate(uno), uno.longest_interrupt_cycles


def _rate(uno: Uno) -> float:
    """The best step rate that the slower axis kept up over many steps."""
    steps = uno.steps()
    times_s = (steps.times_s[steps.axes == axis] for axis in (0, 1))
    return min(_RATE_STEPS / float((own[_RATE_STEPS:] - own[:-_RATE_STEPS]).min()) for own in times_s)


def _drawn(uno: Uno, machine: Machine, curve: Curve) -> Machine:
    """Draws a curve on the Uno, and returns the machine with its arms set."""
    request = read_request((curve.kind, curve.ratio), pen=curve.words[3], size_mm=curve.words[5])
    plan = make_plan(request.source.figure.on(machine.sheet), machine)
    if notices := draw(uno, plan.machine, encode(plan)):
        raise RuntimeError(notices[0])
    return plan.machine


def _on_reference(image: Path, curve: Curve) -> Verdict:
    with Uno(image) as uno:
        _drawn(uno, load_machine("reference-native"), curve)
        return judge(curve, REFERENCE, uno.steps())


def _on_rig(image: Path, name: str, curve: Curve) -> tuple[float, float, float]:
    """Deviation in mm and in steps' travel, and acceleration over its limit."""
    machine = load_machine(name)
    with Uno(image) as uno:
        if machine.controller.firmware == "grbl":  # stock Grbl drives no servo, so a Z axis stands in
            pen = load_machine("reference").pen.model_copy(update={"max_speed_mm_s": machine.pen.max_speed_mm_s})
            machine = machine.model_copy(update={"pen": pen})
            set_up_grbl(uno, [(m.steps_per_mm, m.max_speed_mm_s, m.max_accel_mm_s2) for m in machine.steppers])
        machine = _drawn(uno, machine, curve)
        steps = inked(uno, machine)
    exact = curve.at(curve.parameters(0.004)) - BED_MM / 2 * (1 + 1j) + machine.pivot_mm
    deviation_mm = gap_mm(pen_on_rig(machine, steps.positions), exact)
    limits = (machine.motors.max_accel_mm_s2 * machine.motors.steps_per_mm)[:, 0]
    window_s = max(0.025, np.sqrt(50 / limits.min()))
    load = max(np.abs(acceleration(steps, axis, window_s)[1]).max() / limits[axis] for axis in set(steps.axes))
    return deviation_mm, deviation_mm / step_travel_mm(machine, steps.positions), float(load)
