"""Seeded jobs with faults, on every simulated controller, through the same job code as `draw` and `resume`."""

import os
import random
import re
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from unittest.mock import patch

import numpy as np
from scipy.spatial import cKDTree

from bench.cable import KINDS, Cable, Fault, Hung, Killed
from bench.report import Report
from trochplot.controllers.choice import session_for
from trochplot.core.errors import TrochplotError
from trochplot.core.ink import PenStyle
from trochplot.drawing.figure import Figure
from trochplot.drawing.series import Series
from trochplot.geometry.curve import polyline
from trochplot.geometry.gear import Gear, Kind
from trochplot.job import shelf
from trochplot.job.job import Job
from trochplot.job.journal import Journal
from trochplot.job.order import Order
from trochplot.job.plotter import Plotter
from trochplot.job.port import Port
from trochplot.job.recovery import check_drawing, recover
from trochplot.machine.catalogue import load_machine
from trochplot.machine.profile import Machine
from trochplot.motion.reach import set_up
from trochplot.sim.board import Board
from trochplot.sim.protocol_sim import board_for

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
    "Our firmware": ["reference-native", "turntable", "polar+homing"],
}
MACHINES = [name for names in CONTROLLERS.values() for name in names]

_CHANGES = {
    "homing": {"controller.homing": True},
    "no homing": {"controller.homing": False, "pen.down_mm": 0.0, "pen.up_mm": 2.0},
    "3": {"controller.generation": 3},
    "servo": {"pen": load_machine("grbl-servo").pen},
}
_RESTARTS = "reset", "alarm", "power cut", "disconnect"
_ATTEMPTS = 8
_PATIENCE_S = 900  # the longest of the job's own waits is for a hold button: 600 s
_REFUSALS = re.compile(rb"error:|!(?!7)[0-9]+ Err")  # an EiBotBoard says !7 of a command that it has run


@dataclass(frozen=True)
class Outcome:
    seed: int
    machine: str
    faults: tuple[Fault, ...]
    ending: str  # done, stopped or hung
    messages: tuple[str, ...]
    missing_mm: float  # the farthest that the drawing is from any ink
    stray_mm: float  # and the ink from the drawing
    twice_mm: float  # how much more line there is than the drawing has
    was_hidden: bool  # the board took a garbled line for a good one
    has_dot: bool  # off the drawing, where the firmware dropped the pen by itself

    @property
    def verdict(self) -> str:
        is_wrong = self.stray_mm > TOLERANCE_MM or (self.ending == "done" and self.missing_mm > TOLERANCE_MM)
        if self.ending == "done" and self.has_dot and not is_wrong:
            return "dropped pen"
        if self.ending == "hung" or not is_wrong:
            return {"done": "complete", "stopped": "clear stop"}.get(self.ending, "hang")
        return "hidden byte" if self.was_hidden else "stray ink" if self.stray_mm > TOLERANCE_MM else "false done"


class Attendant:
    """Does what the job asks of a person."""

    def __init__(self, board: Board) -> None:
        self.board, self.wants_pause = board, False

    def change_pen(self, pen: PenStyle, was_asked: bool) -> None:
        self.board.carriage.change_pen(pen)

    @contextmanager
    def watching(self, total_s: float) -> Iterator[Callable[[float], bool]]:
        yield lambda drawn_s: self.wants_pause

    def wait_to_go_on(self) -> None:
        self.wants_pause = False
        self.board.run(self.board.now_s + 1)

    def place_pen(self, plotter: Plotter) -> None:
        self.board.carriage.put(0, 0, 0)


@cache
def machine_named(name: str) -> Machine:
    profile, _, change = name.partition("+")
    machine = load_machine(profile)
    for key, value in _CHANGES.get(change, {}).items():
        machine = machine.with_value(key, value)
    return machine.with_value("controller.switches_at", (0.0, 145.0)) if name == "polar+homing" else machine


def board_named(name: str, order: Order) -> Board:
    board = board_for(order.machine)
    if name.endswith("no banner"):
        board.prints_banner = False
        board.power_on()
    return board


def random_order(chance: random.Random, machine: Machine) -> Order:
    gear = Gear(
        chance.choice([Kind.EPI, Kind.HYPO]), Fraction(*chance.choice([(5, 2), (7, 3), (4, 1), (7, 2), (3, 1)]))
    )
    pen = chance.choice(["cusp", "ball", "0.8r", "1.5r"])
    caption = chance.choice([None, None, None, "A7"])
    figure = Figure(Series(gear, pen, None, chance.uniform(0, 360)), chance.uniform(30, 70), caption=caption)
    drawing = figure.on(machine.sheet, machine.pen.style, PenStyle("notes", "#cc0000") if caption else None)
    return Order(drawing, set_up(drawing, machine).machine)


def attempt(cable: Cable, order: Order, attendant: Attendant, messages: list[str]) -> None:
    """What `draw` does, or `resume` if there is a journal."""
    plotter = Plotter(Port(cable), session_for(order.machine), messages.append)

    def on_key(kind: str) -> None:
        attendant.wants_pause = kind == "pause"
        if kind == "interrupt":
            plotter.interrupt()

    cable.on_key, attendant.wants_pause = on_key, False
    journal = next(iter(shelf.unfinished()), None)
    if journal:
        check_drawing(order, journal.progress)
    else:
        if plotter.connect():  # it asks whether the pen is at the origin
            attendant.place_pen(plotter)
        plotter.require_usable()
    with (journal or (fresh := Journal.start("", cable.port, order.machine, {}, messages.append))).kept():
        if journal:
            recover(plotter, order, journal, attendant, at_origin=False)
        Job(plotter, order, journal or fresh, attendant).finish()


def run_job(seed: int, name: str | None = None, faults: Callable[[float], list[Fault]] | None = None) -> Outcome:
    """faults is given how long the drawing takes. With none, the seed chooses one to three."""
    chance, name = random.Random(seed), name or MACHINES[seed % len(MACHINES)]
    order = random_order(chance, machine_named(name))
    board, total_s = board_named(name, order), sum(part.program.duration_s for part in order.parts())
    chosen = [Fault(chance.uniform(0, total_s + 5), chance.choice(KINDS)) for _ in range(chance.randint(1, 3))]
    cable, messages, ending = Cable(board, faults(total_s) if faults else chosen, chance), list[str](), "stopped"
    with tempfile.TemporaryDirectory() as folder, patch.dict(os.environ, TROCHPLOT_HOME=folder):
        for _ in range(_ATTEMPTS):
            cable.deadline_s = board.now_s + total_s + _PATIENCE_S
            try:
                attempt(cable, order, Attendant(board), messages)
                ending = "done"
                break
            except Hung:
                ending = "hung"
                break
            except (TrochplotError, Killed) as failure:
                messages.append(f"{board.now_s:.2f} s: {str(failure) or 'Killed.'}")
            cable.close()
            cable.leave_alone(chance.uniform(0.3, 3))
            if not shelf.unfinished() and board.machine.controller.firmware == "grbl":  # as the message says
                board.power_on()
    is_down = board.carriage.touching and ending == "done"
    # Grbl_Pen_Servo drops its pen whenever it starts or raises an alarm, before any host can speak.
    drops_pen = name == "grbl-z-servo" and {fault.kind for fault in cable.happened} & set(_RESTARTS)
    missing_mm, stray_mm, dot_mm, twice_mm = judge(order, board)
    has_checksums = order.machine.controller.firmware in ("marlin", "trochplot")
    was_hidden = not has_checksums and any(not _REFUSALS.search(cable.heard, n, n + 600) for n in cable.garbled_at)
    facts = (
        np.inf if is_down else missing_mm,
        max(stray_mm, 0 if drops_pen else dot_mm),
        twice_mm,
        was_hidden,
        dot_mm > TOLERANCE_MM,
    )
    return Outcome(seed, name, tuple(cable.happened), ending, tuple(messages), *facts)


def judge(order: Order, board: Board) -> tuple[float, float, float, float]:
    """How far the ink falls short, how far its lines and its dots stray, and how much of it is extra.

    A dot at the origin is no stray ink, for that is where a pen is put down to start.
    """
    origin = order.machine.pen_at(np.zeros((2, 1)))[0]
    ink = board.carriage.ink()
    strokes = [stroke for stroke in ink.strokes if np.abs(stroke - origin).max() > 1]
    if not strokes:
        return np.inf, 0.0, 0.0, 0.0
    wanted = _points([polyline(curve, 0.002) for curve in order.drawing.curves])
    lines, dots = ([one for one in strokes if (one.size == 1) == is_dot] for is_dot in (False, True))
    stray_mm, dot_mm = (float(cKDTree(wanted).query(_points(some))[0].max()) if some else 0.0 for some in (lines, dots))
    return (
        float(cKDTree(_points(strokes)).query(wanted)[0].max()),
        stray_mm,
        dot_mm,
        ink.length_mm - order.drawing.length_mm,
    )


def _points(lines: list[np.ndarray], spacing_mm: float = 0.02) -> np.ndarray:
    parts = []
    for line in lines:
        along_mm = np.concatenate([[0], np.cumsum(np.abs(np.diff(line)))])
        parts.append(np.interp(np.union1d(np.arange(0, along_mm[-1], spacing_mm), along_mm), along_mm, line))
    points = np.concatenate(parts)
    return np.column_stack([points.real, points.imag])


def faults(report: Report, count: int, seed: int) -> None:
    with ProcessPoolExecutor() as pool:
        outcomes = list(pool.map(run_job, range(seed * count, (seed + 1) * count), chunksize=10))
    verdicts, rows = ("complete", "clear stop", "hidden byte", "dropped pen", "stray ink", "false done", "hang"), []
    for title, names in (CONTROLLERS | {"All": MACHINES}).items():
        own = [one for one in outcomes if one.machine in names]
        tally = Counter(one.verdict for one in own)
        worst_mm = max((max(one.missing_mm, one.stray_mm) for one in own if one.verdict == "complete"), default=0)
        counts = len(own), sum(len(one.faults) for one in own), *(tally[verdict] for verdict in verdicts)
        rows.append((title, *counts, f"{worst_mm:.3f}"))
    report.table("Faults", ("Controller", "Jobs", "Faults", *map(str.capitalize, verdicts), "Deviation, mm"), rows)
    for one in outcomes:
        if one.verdict in verdicts[4:]:
            happened = ", ".join(f"{fault.kind} at {fault.at_s:.2f} s" for fault in one.faults)
            report.misses.append(f"{one.verdict} in job {one.seed} on {one.machine}, after {happened}")
