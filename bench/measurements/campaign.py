"""Seeded jobs with faults at random moments, on every simulated controller."""

import random
import re
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from fractions import Fraction

from bench.harness.cable import KINDS, Fault, Hung
from bench.harness.trial import Inspection, Trial, machine_named, own_home
from bench.report import Report
from trochplot.core.ink import Pen
from trochplot.drawing.drawing import Drawing
from trochplot.drawing.figure import Figure
from trochplot.drawing.wheel_series import WheelSeries
from trochplot.geometry.roulettes.gear import Gear, Kind
from trochplot.geometry.roulettes.pen_place import read_pen_place
from trochplot.job import journal_store
from trochplot.machine.profile import Machine

TOLERANCE_MM = 0.1  # a third of a fine pen's line
CONTROLLERS = {
    "Grbl 1.1": ["reference", "reference+homing", "corexy", "turntable-grbl"],
    "Grbl 0.9": ["grbl-legacy"],
    "Servo forks": ["grbl-servo", "grbl-legacy-servo", "grbl-z-servo"],
    "DrawCore": ["idraw"],
    "grblHAL": ["grblhal"],
    "FluidNC": ["fluidnc", "fluidnc+no banner"],
    "Marlin": ["marlin", "marlin+no homing", "marlin+servo"],
    "EBB 2.x": ["axidraw"],
    "EBB 3.x": ["axidraw+3"],
    "Our firmware": ["reference-native", "turntable", "polar+switches"],
}
MACHINES = [name for names in CONTROLLERS.values() for name in names]

FAILURES = "stray ink", "false done", "hang"

_VERDICTS = "complete", "clear stop", "hidden byte", "dropped pen", *FAILURES
_RESTARTS = "reset", "alarm", "power cut", "disconnect"
_ATTEMPTS = 8
_MANUAL_SHARE = 0.25  # how often someone moves the machine by hand before resuming
_REFUSALS = re.compile(rb"error:|!(?!7)[0-9]+ Err")  # an EiBotBoard says !7 of a command that it has run
_ANSWER_BYTES = 600  # a garbled line is answered within so many


@dataclass(frozen=True)
class Outcome:
    """One job of the campaign: what went wrong in it, what the host said, and how its sheet was judged."""

    seed: int
    machine: str
    faults: tuple[Fault, ...]
    messages: tuple[str, ...]
    inspection: Inspection
    verdict: str


def random_drawing(chance: random.Random, machine: Machine) -> Drawing:
    """A small trochoid, and one time in four a caption in a second pen."""
    ratio = Fraction(*chance.choice([(5, 2), (7, 3), (4, 1), (7, 2), (3, 1)]))
    gear, pen = Gear(chance.choice([Kind.EPI, Kind.HYPO]), ratio), chance.choice(["cusp", "ball", "0.8r", "1.5r"])
    caption = chance.choice([None, None, None, "A7"])
    figure = Figure(
        WheelSeries(gear, pen=read_pen_place(pen), rotate_deg=chance.uniform(0, 360)),
        chance.uniform(30, 70),
        caption=caption,
    )
    return figure.on(machine.sheet, machine.pen.style, Pen("notes", "#cc0000") if caption else None)


def run_job(seed: int) -> Outcome:
    chance, name = random.Random(seed), MACHINES[seed % len(MACHINES)]
    trial, ending = Trial(name, random_drawing(chance, machine_named(name)), chance), "clear stop"
    for _ in range(chance.randint(1, 3)):  # the late ones strike the recovery from the early ones
        trial.cable.add(Fault(chance.uniform(0, trial.duration_s + 5), chance.choice(KINDS)))
    with own_home():
        try:
            for _ in range(_ATTEMPTS):
                if trial.is_done_by_one_attempt(then_wait_s=chance.uniform(0.3, 3)):
                    ending = "complete"
                    break
                if not journal_store.unfinished():  # it never began, and the message asks for a reset
                    trial.board.power_on()
                elif chance.random() < _MANUAL_SHARE:
                    trial.move_manually(chance.choice([0, 4 + 3j]))
        except Hung:
            ending = "hang"
    found = trial.inspect()
    return Outcome(seed, name, tuple(trial.cable.happened), tuple(trial.messages), found, verdict(trial, ending, found))


def verdict(trial: Trial, ending: str, found: Inspection) -> str:
    """Names a job's result as one of _VERDICTS, from how it ended and from its ink."""
    cable, machine = trial.cable, trial.spec.machine
    # Grbl_Pen_Servo drops its pen whenever it starts or raises an alarm, before any host can speak.
    drops_pen = machine.controller.kind == "z-servo" and any(fault.kind in _RESTARTS for fault in cable.happened)
    is_stray = max(found.stray_mm, 0 if drops_pen else found.dot_mm) > TOLERANCE_MM
    is_false = ending == "complete" and (found.missing_mm > TOLERANCE_MM or trial.board.carriage.touching)
    if ending == "hang" or not (is_stray or is_false):
        return "dropped pen" if ending == "complete" and found.dot_mm > TOLERANCE_MM else ending
    has_checksums = (
        machine.controller.firmware in ("marlin", "trochplot") or machine.value_of("controller.generation") == 3
    )
    if not has_checksums and any(not _REFUSALS.search(cable.heard, n, n + _ANSWER_BYTES) for n in cable.garbled_at):
        return "hidden byte"
    return "stray ink" if is_stray else "false done"


def faults(report: Report, count: int, seed: int) -> None:
    with ProcessPoolExecutor() as pool:
        outcomes = list(pool.map(run_job, range(seed * count, (seed + 1) * count), chunksize=10))
    rows = []
    for title, names in (CONTROLLERS | {"All": MACHINES}).items():
        own = [one for one in outcomes if one.machine in names]
        tally = Counter(one.verdict for one in own)
        worst_mm = max((one.inspection.worst_mm for one in own if one.verdict == "complete"), default=0)
        counts = len(own), sum(len(one.faults) for one in own), *(tally[name] for name in _VERDICTS)
        rows.append((title, *counts, f"{worst_mm:.3f}"))
    report.table("Faults", ("Controller", "Jobs", "Faults", *map(str.capitalize, _VERDICTS), "Deviation, mm"), rows)
    for one in outcomes:
        if one.verdict in FAILURES:
            happened = ", ".join(f"{fault.kind} at {fault.at_s:.2f} s" for fault in one.faults)
            report.misses.append(f"{one.verdict} in job {one.seed} on {one.machine}, after {happened}")
