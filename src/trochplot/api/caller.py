"""A program in the place of the person at the terminal."""

import atexit
import logging
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from trochplot.controllers.session import Notice
from trochplot.core.errors import Interrupted, worded
from trochplot.core.ink import Pen
from trochplot.job.operator import Drawn, Event, Operator, Started

LOG = logging.getLogger("trochplot")

_LIFTING_S = 20.0

_running: set["Caller"] = set()


class Caller(Operator):
    """The operator for one call of draw or resume."""

    def __init__(
        self, owner: object, confirm: Callable[[str], bool] | None, progress: Callable[[float, float], object] | None
    ) -> None:
        if not all(one is None or callable(one) for one in (confirm, progress)):
            raise TypeError("confirm and progress take functions; to be asked nothing, leave confirm out.")
        self._owner, self._confirm, self._progress = owner, confirm, progress
        self.is_there = self.confirms = confirm is not None
        self._told_s: float | None = None
        self._must_stop, self._ended = threading.Event(), threading.Event()

    @contextmanager
    def running(self) -> Iterator[None]:
        """Registers the call for stop. A signal takes its usual effect once the pen is up and the port closed."""
        _running.add(self)
        try:
            yield
        finally:
            _running.discard(self)
            self._ended.set()
            if self.caught_signal:
                signal.raise_signal(self.caught_signal)

    def notify(self, event: Event) -> None:
        match event:
            case Notice():
                LOG.log(logging.WARNING if event.is_warning else logging.INFO, worded(event.words))
            case Drawn() if self._must_stop.is_set():
                raise Interrupted("Stopped.")
            case Drawn() if self._progress and event.drawn_s != self._told_s:
                self._told_s = event.drawn_s
                self._progress(float(event.drawn_s), event.total_s)
            case Started():
                self._told_s = None

    def agrees(self, fact: str, question: str, default: bool = True) -> bool:
        return self._confirm is not None and self._confirm(f"{fact} {question}")

    def put_in(self, pen: Pen) -> None:
        if not self.confirms:
            super().put_in(pen)
        if not self.agrees(f"Put in the pen {pen.name} without moving the carriage.", "Is it in?"):
            raise Interrupted("Stopped. The pen is up and parked.")


def stop(owner: object) -> None:
    for caller in list(_running):
        if caller._owner is owner:
            caller._must_stop.set()


@atexit.register
def _stop_all() -> None:
    """Stops jobs in other threads, which would otherwise end with the program and leave their pens on the paper."""
    for caller in (callers := list(_running)):
        caller._must_stop.set()
    for caller in callers:
        caller._ended.wait(_LIFTING_S)
