"""What visitors and operators can ask of the exhibit."""

import logging
import threading
from collections.abc import Callable
from datetime import datetime

from trochplot.kiosk.choice import Choice
from trochplot.kiosk.config import KioskConfig
from trochplot.kiosk.queue.database import QueueEntry
from trochplot.kiosk.queue.store import Store
from trochplot.kiosk.refusal import Refusal
from trochplot.kiosk.server.menu import Menu

_log = logging.getLogger(__name__)


class Controls:
    """The exhibit's commands. Each is checked and stored in one transaction, and the worker then acts on it."""

    def __init__(self, config: KioskConfig, store: Store, menu: Menu, now: Callable[[], datetime]) -> None:
        self._exhibit, self._store, self._menu, self._now = config.exhibit, store, menu, now
        self._submitting = threading.Lock()  # so that a crowd neither overfills the queue nor plans all at once

    def submit(self, choice: Choice) -> QueueEntry:
        with self._submitting:
            if not self._exhibit.hours.is_open(self._now()):
                raise Refusal("closed", "The exhibit is closed.")
            if (waiting := len(self._store.queue())) >= self._exhibit.visitors.queue:
                raise Refusal("queue_full", f"{waiting} drawings are waiting; try again when one is done.")
            return self._store.add(choice, self._menu.checked_duration_s(choice))

    def pause(self) -> None:
        with self._store.transaction():
            self._store.update_state(hold=self._store.state().hold or "paused", wants_home=False)

    def change_pen(self) -> None:
        self._store.update_state(hold="pen", wants_home=False)

    def resume(self, at_origin: bool = False) -> None:
        """Ends a pause, a change of pen or a fault. at_origin counts only if the plotter has asked for the origin."""
        with self._store.transaction():
            state = self._store.state()
            if state.needs == "plotter" or (state.needs == "origin" and not at_origin):
                raise _not_now(state.needs, state.fault)
            if state.needs == "origin":
                self._store.update_state(at_origin=True)
            if state.hold == "pen":
                self._store.update_state(pen_ink_mm=0)
            self._store.update_state(hold="", needs="", fault="", is_halted=False, attempts=0)

    def cancel(self, number: int) -> None:
        if not self._store.end(number, "cancelled"):
            raise _not_now("over", f"Drawing {number} is neither waiting nor being drawn.")
        _log.info("Drawing %d is cancelled.", number)

    def reorder(self, number: int, place: int) -> None:
        with self._store.transaction():
            queue = self._store.queue()
            if not (entry := next((one for one in queue if one.number == number), None)):
                raise _not_now("over", f"Drawing {number} is not waiting.")
            queue.remove(entry)
            queue.insert(place - 1, entry)
            self._store.set_order(queue)

    def home(self) -> None:
        with self._store.transaction():
            if refusal := why_not_home(self._store):
                raise refusal
            self._store.update_state(wants_home=True)

    def new_sheet(self) -> None:
        with self._store.transaction():
            if current := self._store.current():
                raise _not_now("unfinished", f"Drawing {current.number} is not finished; let it finish, or cancel it.")
            self._store.change_sheet(is_blank=True)


def why_not_home(store: Store) -> Refusal | None:
    state, current = store.state(), store.current()
    if state.needs in ("plotter", "origin"):
        return _not_now(state.needs, state.fault)
    if current and state.allows_motion:
        return _not_now("drawing", "A drawing is under way; pause it first.")
    return None if current or store.free_slots() else _not_now("paper", "Nothing moves until a new sheet is loaded.")


def _not_now(reason: str, message: str) -> Refusal:
    return Refusal("not_now", message, reason=reason)
