"""One sheet on a simulated machine, drawn and resumed through the same job code as `draw` and `resume`."""

import os
import random
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from typing import Any
from unittest.mock import patch

import numpy as np
from scipy.spatial import cKDTree

from bench.harness.cable import Cable, Fault, Killed
from bench.harness.judge import densely
from trochplot.app.service import Service
from trochplot.controllers.session import Notice
from trochplot.core.errors import TrochplotError, worded
from trochplot.core.ink import Pen
from trochplot.drawing.drawing import Drawing
from trochplot.geometry.curves.curve import flattened
from trochplot.job import journal_store
from trochplot.job.connection import Connection
from trochplot.job.job_spec import JobSpec
from trochplot.job.manual_control import ManualControl
from trochplot.job.operator import Drawn, Event, Operator
from trochplot.job.port import Port
from trochplot.job.recovery import check_drawing
from trochplot.machine.catalogue import load_machine
from trochplot.machine.profile import Machine
from trochplot.motion.reach import set_up
from trochplot.sim.board import Board
from trochplot.sim.protocol_sim import board_for

_CHANGES = {
    "homing": {"controller.homing": True},
    "switches": {"controller.homing": True, "controller.switches_at": (0.0, 145.0)},
    "no homing": {"controller.homing": False, "pen.down_mm": 0.0, "pen.up_mm": 2.0},
    "no switches": {"controller.homing": False},
    "3": {"controller.generation": 3},
    "servo": {"pen": load_machine("grbl-servo").pen},
    "pulses": {"pen": load_machine("turntable").pen},
    "z": {"pen": load_machine("reference").pen},
    "z unhomed": {"controller.homes_z": False},
    "no banner": {},
}
_PATIENCE_S = 900  # the longest of the job's own waits is for a hold button: 600 s


@cache
def machine_named(name: str) -> Machine:
    """A built-in profile, with any changes after a +."""
    profile, *changes = name.split("+")
    machine = load_machine(profile)
    for key, value in (item for change in changes for item in _CHANGES[change].items()):
        machine = machine.with_value(key, value)
    return machine


@contextmanager
def own_home() -> Iterator[None]:
    """Sets a temporary TROCHPLOT_HOME, which keeps a trial's journal apart from the user's and other trials'."""
    with tempfile.TemporaryDirectory() as folder, patch.dict(os.environ, TROCHPLOT_HOME=folder):
        yield


@dataclass(frozen=True)
class Inspection:
    """How a sheet's ink differs from its drawing."""

    missing_mm: float  # the farthest that the drawing is from any ink
    stray_mm: float  # and any line of ink from the drawing
    dot_mm: float  # and any dot
    extra_mm: float  # how much more line there is than the drawing has

    @property
    def worst_mm(self) -> float:
        return max(self.missing_mm, self.stray_mm, self.dot_mm)


class Trial(Operator):
    """A sheet, its board and its cable. It is also the job's operator, who does whatever is asked."""

    is_there = True

    def __init__(
        self, name: str, drawing: Drawing, chance: random.Random, machine: Machine | None = None, board: Any = None
    ) -> None:
        """Simulates the named machine's board, unless one is given. That needs a carriage only to place the pen."""
        self._profile = machine or machine_named(name)
        self.spec = JobSpec(drawing, set_up(drawing, self._profile).machine)
        self.duration_s = sum(part.program.duration_s for part in self.spec.parts())
        self.board = board or board_for(self.spec.machine)
        if "no banner" in name:
            self.board.prints_banner = False
            self.board.power_on()
        self.cable = Cable(self.board, chance, self._press)
        self.messages: list[str] = []
        self.placings = 0
        self.cues: list[tuple[float, Callable[[], None]]] = []  # each is called once, when that share is drawn
        self._wants_pause = False
        self._drawn: JobSpec | None = None  # as read back from the journal, once

    def attempt(self) -> None:
        """Does what `resume` does, or `draw` if there is no journal."""
        service, journal = self._service(self.duration_s), next(iter(journal_store.unfinished()), None)
        self._wants_pause = False
        if is_resuming := journal is not None:
            self._drawn = self._drawn or journal.job_spec()
            check_drawing(self._drawn, journal.progress)
        else:
            if self.connection.connect() and isinstance(self.board, Board):  # it asks whether the pen is at the origin
                self.board.carriage.put(0, 0, 0)
            self.connection.require_usable()
            journal, _ = service.begin("", self.spec, self._profile)
        with journal.kept():
            if is_resuming:
                service.recover(journal, self._drawn, at_origin=False)
            service.draw(journal, self._drawn if is_resuming else self.spec)
            journal.discard()

    def is_done_by_one_attempt(self, then_wait_s: float = 2.0) -> bool:
        try:
            self.attempt()
        except (TrochplotError, Killed) as failure:
            self.messages.append(str(failure) or "Killed.")
            self.cable.leave_alone(then_wait_s)
            return False
        return True

    def move_manually(self, way_mm: complex) -> None:
        """Moves the machine between attempts, as `pen up`, `jog` and `home` do."""
        connection = self._service().connection
        with suppress(TrochplotError, Killed):
            connection.connect(take_over=True)
            with ManualControl(connection) as manual:
                manual.move_pen(connection.machine.pen.value(down=False))
                if way_mm:
                    manual.move_by(way_mm)
                    manual.go_home()
        self.cable.leave_alone(1)

    def strike_at(self, share: float, kind: str) -> None:
        """Injects a fault of that kind once that share of the drawing is done."""
        self.cues.append((share, lambda: self.cable.add(Fault(self.board.now_s, kind))))

    def inspect(self) -> Inspection:
        """Measures the ink against the drawing. A dot at the origin, where a pen is put to start, is ignored."""
        drawing, ink = self.spec.drawing, self.board.carriage.ink()
        origin = self.spec.machine.pen_at(np.zeros((2, 1)))[0]
        strokes = [stroke for stroke in ink.strokes if np.abs(stroke - origin).max() > 1]
        if not strokes:
            return Inspection(np.inf, 0, 0, -drawing.length_mm)
        wanted = dense_points([flattened(curve, 0.002) for curve in drawing.curves])
        lines, dots = ([one for one in strokes if (one.size == 1) == is_dot] for is_dot in (False, True))
        strays_mm = (
            float(cKDTree(wanted).query(dense_points(some))[0].max()) if some else 0.0 for some in (lines, dots)
        )
        missing_mm = float(cKDTree(dense_points(strokes)).query(wanted)[0].max())
        return Inspection(missing_mm, *strays_mm, ink.length_mm - drawing.length_mm)

    def put_in(self, pen: Pen) -> None:
        if isinstance(self.board, Board):
            self.board.carriage.change_pen(pen)

    def notify(self, event: Event) -> None:
        if isinstance(event, Notice) and event.is_warning:
            self.messages.append(worded(event.words))
        while isinstance(event, Drawn) and self.cues and event.drawn_s >= self.cues[0][0] * event.total_s:
            self.cues.pop(0)[1]()

    def wants_pause(self) -> bool:
        return self._wants_pause

    def wait_to_go_on(self) -> None:
        self._wants_pause = False
        self.board.run(self.board.now_s + 1)

    def place_pen(self, connection: Connection) -> None:
        self.placings += 1
        self.board.carriage.put(0, 0, 0)

    def _service(self, drawing_s: float = 0.0) -> Service:
        service = Service(Port(self.cable), self.spec.machine, self)
        self.connection, self.cable.deadline_s = service.connection, self.board.now_s + drawing_s + _PATIENCE_S
        return service

    def _press(self, kind: str) -> None:
        self._wants_pause = kind == "pause"
        if kind == "interrupt":
            self.connection.interrupt()


def dense_points(lines: list[np.ndarray], spacing_mm: float = 0.02) -> np.ndarray:
    points = np.concatenate([densely(line, spacing_mm) for line in lines])
    return np.column_stack([points.real, points.imag])
