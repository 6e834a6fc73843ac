"""The exhibit's Operator: it stops a job when staff ask for that, and publishes the pen's progress."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from trochplot.controllers.pose import placing
from trochplot.controllers.session import Notice, Turn
from trochplot.core.errors import Interrupted, MachineError, worded
from trochplot.job.connection import Connection
from trochplot.job.operator import Event, Operator, Started, Stopped
from trochplot.kiosk.live_state import LiveState
from trochplot.kiosk.worker.unfinished import UnfinishedJob
from trochplot.machine.profile import Machine

_POLL_S = 0.1


def position_lost(machine: Machine) -> MachineError:
    words = f"The plotter does not know where its pen is. Leave the sheet, and {placing(machine)}."
    return PositionLost(words, code="position-lost")


class PositionLost(MachineError):
    """The plotter does not know where its pen is, and cannot go on until a person has put it on the origin."""


class StopRequested(Interrupted):
    """The exhibit itself has stopped a move. Any other interruption comes from a button on the machine."""


class ExhibitOperator(Operator):
    """An Operator with no person behind it. It never waits: a job stops instead, and resumes from its journal."""

    def __init__(self, live: LiveState, tell: Callable[[str], None]) -> None:
        self._live, self._tell = live, tell
        self._job: UnfinishedJob | None = None
        self._wants_stop: Callable[[], bool] = lambda: False
        self._polled_s, self._is_stopping, self._is_drawing = -math.inf, False, False

    @contextmanager
    def stopping_if(self, wants_stop: Callable[[], bool]) -> Iterator[None]:
        """Stops the moves inside once wants_stop holds, by StopRequested. Lifting the pen does not belong inside."""
        before, self._wants_stop = self._wants_stop, lambda: self._live.must_stop or wants_stop()
        self._polled_s, self._is_stopping = -math.inf, False
        try:
            yield
        except Interrupted as stop:
            raise StopRequested(str(stop)) if self._is_stopping else stop from None
        finally:
            self._wants_stop, self._is_stopping = before, False

    def publish(self, job: UnfinishedJob) -> None:
        """Publishes a job's progress in the LiveState: that of its journal, which the board has reported as drawn."""
        self._job, live, progress = job, self._live, job.journal.progress
        if job.spec:
            live.t_start, live.t, live.t_end = job.parameters
            live.pen_down = self._is_drawing and progress.parameter > 0
            live.progress = progress.percent / 100
            live.left_s = (1 - live.progress) * job.spec.plan(0).duration_s
            live.number = job.number

    def notify(self, event: Event) -> None:
        """Handles a job's event. It runs in the loop that feeds the board, so it only reads the disk, and seldom."""
        match event:
            case Notice():
                self._tell(worded(event.words))
            case Started():
                self._is_drawing = True
            case Stopped():
                self._is_drawing = self._live.pen_down = False
            case Turn() if event.now_s >= self._polled_s + _POLL_S:
                self._polled_s = event.now_s
                self._live.heartbeat()
                if self._job and self._is_drawing:
                    self.publish(self._job)
                self._is_stopping = self._is_stopping or self._wants_stop()

    def wants_pause(self) -> bool:
        return self._is_stopping

    def wants_stop(self) -> bool:
        return self._is_stopping and not self._is_drawing  # as while homing, when a job offers no pause

    def place_pen(self, connection: Connection) -> None:
        raise position_lost(connection.machine)
