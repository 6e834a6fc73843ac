"""What visitors and operators can ask of the exhibit."""

import logging
import threading
from collections.abc import Callable
from datetime import datetime

from trochplot.kiosk.choice import Choice
from trochplot.kiosk.config import KioskConfig
from trochplot.kiosk.queue.database import ExhibitState, GuideRequest, QueueEntry
from trochplot.kiosk.queue.store import Store
from trochplot.kiosk.refusal import Refusal
from trochplot.kiosk.server.menu import Menu

_log = logging.getLogger(__name__)


class Controls:
    """The exhibit's commands. Each is checked and stored in one transaction, and the worker then acts on it."""

    def __init__(self, config: KioskConfig, store: Store, menu: Menu, now: Callable[[], datetime]) -> None:
        self._exhibit, self._store, self._menu, self._now = config.exhibit, store, menu, now
        self._landmarks = config.landmarks
        self._submitting = threading.Lock()  # so that a crowd neither overfills the queue nor plans all at once

    def ordered(self, choice: Choice, job_id: str) -> QueueEntry | None:
        """The entry that an order has made already, for a client that got no answer and asks again."""
        if (entry := self._store.by_id(job_id)) and entry.choice != choice:
            raise Refusal("bad_request", "That id belongs to another curve; make a new one for each order.")
        return entry

    def submit(self, choice: Choice, job_id: str = "") -> QueueEntry:
        with self._submitting:
            if entry := self.ordered(choice, job_id):
                return entry
            if not self._exhibit.hours.is_open(self._now()):
                raise Refusal("closed", "The exhibit is closed.")
            if (waiting := len(self._store.queue())) >= self._exhibit.visitors.queue:
                raise Refusal("queue_full", f"{waiting} drawings are waiting; try again when one is done.")
            return self._store.add(choice, self._menu.checked_duration_s(choice), job_id=job_id)

    def pause(self) -> None:
        self._hold("paused")

    def change_pen(self) -> None:
        self._hold("pen")

    def release(self, new_pen: bool = False) -> None:
        """Ends a pause or a change of pen, but no fault. Without a new pen, all is as it was before the change."""
        with self._store.transaction():
            state = self._store.state()
            if state.hold == "pen" and new_pen:
                self._store.update_state(pen_ink_mm=0)
            stays_paused = state.hold == "pen" and state.was_paused and not new_pen
            self._store.update_state(hold="paused" if stays_paused else "", was_paused=False)

    def resume(self, at_origin: bool = False) -> None:
        """Ends a pause, a change of pen or a fault. at_origin counts only if the plotter has asked for the origin."""
        with self._store.transaction():
            state = self._store.state()
            if state.needs == "plotter" or (state.needs == "origin" and not at_origin):
                raise _not_now(state.needs, state.fault)
            if state.needs == "origin":
                _require_rest(state)
                self._store.update_state(at_origin=True)
            self.release(new_pen=True)
            self._store.end_fault()

    def guide(self, **fields: object) -> None:
        """Asks for one step in placing the pen. Stages come in their order, but one may always start again."""
        request, stages = GuideRequest.model_validate(fields), self._landmarks.stages
        with self._store.transaction():
            state = self._store.state()
            if state.needs != "origin":
                raise _not_now("placed", "The plotter has not asked where its pen is.")
            if state.hold == "pen":
                raise _not_now("pen", "The pen is being changed.")
            _require_rest(state)
            stage = state.guide_stage
            if request.stage:
                is_due = request.stage in ("aim", stages[stages.index(stage) + 1])
            else:
                is_due = stage == "aim" or (stage == "height" and bool(request.up_mm))
            if not is_due:
                raise _not_now("stage", f"That does not belong to the stage {stage}.")
            self._store.update_state(guide_request=request.model_dump_json())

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

    def _hold(self, hold: str) -> None:
        """Stops whatever moves. A pause during a change of pen outlasts it if the change is taken back."""
        with self._store.transaction():
            state = self._store.state()
            holds = {state.hold, hold}
            was_paused = "pen" in holds and ("paused" in holds or state.was_paused)
            hold = "pen" if "pen" in holds else hold
            self._store.update_state(hold=hold, was_paused=was_paused, wants_home=False, guide_request="")


def why_not_home(store: Store) -> Refusal | None:
    state, current = store.state(), store.current()
    if state.needs in ("plotter", "origin"):
        return _not_now(state.needs, state.fault)
    if current and state.allows_motion:
        return _not_now("drawing", "A drawing is under way; pause it first.")
    return None if current or store.free_slots() else _not_now("paper", "Nothing moves until a new sheet is loaded.")


def _require_rest(state: ExhibitState) -> None:
    if state.guide_request:
        raise _not_now("moving", "The machine is still moving.")


def _not_now(reason: str, message: str) -> Refusal:
    return Refusal("not_now", message, reason=reason)
