"""Stands at the machine in a person's place: it stops a job when operators say so, and shows how far the pen is."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from trochplot.controllers.pose import placing
from trochplot.core.errors import Interrupted, MachineError
from trochplot.core.ink import Pen
from trochplot.geometry.curves.transforms import Reversed
from trochplot.job.connection import Connection
from trochplot.kiosk.live_state import LiveState
from trochplot.kiosk.queue.store import Store
from trochplot.kiosk.worker.unfinished import UnfinishedJob
from trochplot.machine.profile import Machine

_LOOK_S = 0.1


class PersonNeeded(MachineError):
    def __init__(self, machine: Machine) -> None:
        super().__init__(f"The plotter does not know where its pen is. Leave the sheet, and {placing(machine)}.")


class CalledOff(Interrupted):
    """By the exhibit itself. Any other interruption comes from a button on the machine."""


class Attendant:
    """A job's Operator. It never waits: a job that has to stops, and goes on later from its journal."""

    def __init__(self, connection: Connection, store: Store, live: LiveState) -> None:
        self._connection, self._store, self._live = connection, store, live
        self._job: UnfinishedJob | None = None
        self._wants_stop: Callable[[], bool] = lambda: False
        self._looked_s, self._is_stopping, self._is_watching = -math.inf, False, False
        connection.on_turn = self._on_turn

    @contextmanager
    def stopping_if(self, wants_stop: Callable[[], bool]) -> Iterator[None]:
        """For moves that may be cut short. Lifting the pen is not one of them."""
        before, self._wants_stop = self._wants_stop, lambda: self._live.must_stop or wants_stop()
        self._looked_s, self._is_stopping = -math.inf, False
        try:
            yield
        except Interrupted as stop:
            raise CalledOff(str(stop)) if self._is_stopping else stop from None
        finally:
            self._wants_stop, self._is_stopping = before, False

    def follow(self, job: UnfinishedJob) -> None:
        """Shows the ink that its journal is sure of, which is what the board has reported as drawn."""
        self._job, live, progress = job, self._live, job.journal.progress
        if job.spec:
            (curve,) = job.spec.drawing.curves
            start, end = curve.span
            sense = -1 if isinstance(curve, Reversed) else 1
            live.t_start, live.t_end = sense * start, sense * end
            live.t = sense * (end if progress.stroke else start + progress.along)
            live.pen_down = self._is_watching and not progress.stroke and progress.along > 0
            live.progress = progress.percent / 100
            live.left_s = (1 - live.progress) * job.spec.plan(0).duration_s
            live.number = job.number

    def change_pen(self, pen: Pen, was_asked: bool) -> None:
        raise MachineError(f"The drawing asks for the pen {pen.name}, but an exhibit draws with one pen.")

    @contextmanager
    def watching(self, total_s: float) -> Iterator[Callable[[float], bool]]:
        self._is_watching = True
        try:
            yield lambda drawn_s: self._is_stopping
        finally:
            self._is_watching = self._live.pen_down = False

    def wait_to_go_on(self) -> None:
        raise Interrupted("Stopped with the pen up.")

    def place_pen(self, connection: Connection) -> None:
        raise PersonNeeded(connection.machine)

    def _on_turn(self) -> None:
        """It runs in the loop that feeds the board, so it only reads, and not often."""
        if (now_s := self._connection.port.now_s()) < self._looked_s + _LOOK_S:
            return
        self._looked_s = now_s
        self._live.beat()
        if self._job and self._is_watching:
            self.follow(self._job)
        if not self._is_stopping and self._wants_stop():
            self._is_stopping = True
            if not self._is_watching:  # as while homing, when a job offers no pause
                self._connection.interrupt()
