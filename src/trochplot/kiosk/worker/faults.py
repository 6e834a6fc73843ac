"""Records faults, and what each needs before motion goes on. They are stored, so a restart forgets none.

A fault has the code of its error while that lasts. Those that only wait for an operator to resume are `started`,
`interrupted`, `repeated` and `recovered`.
"""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from trochplot.core.errors import Interrupted, TrochplotError
from trochplot.kiosk.config import KioskConfig
from trochplot.kiosk.queue.store import Store
from trochplot.kiosk.worker.exhibit_operator import PositionLost, StopRequested

_log = logging.getLogger(__name__)

MOST_ATTEMPTS = 3


def record_start(store: Store, config: KioskConfig) -> None:
    """Halts a new worker that must not go on unasked, and drops what operators said, which may be hours old."""
    with store.transaction():
        state = store.state()
        has_work = bool(store.current() or store.queue() or state.attempts or config.exhibit.playlist.curves)
        if state.attempts >= MOST_ATTEMPTS:
            _halt(store, "repeated", f"The drawing was cut off {MOST_ATTEMPTS} times in a row.")
        elif has_work and not config.auto_resumes:
            _halt(store, "started", "The exhibit has started, and auto_resume is off.")
        if state.at_origin:
            fault = "The exhibit has restarted; check that the pen is still on the origin."
            store.update_state(needs="origin", fault=fault, fault_code="position-lost")
        store.update_state(at_origin=False, wants_home=False, may_finish=False, guide_stage="aim", guide_request="")


def record_failure(store: Store, failure: TrochplotError, auto_resumes: bool) -> None:
    """Records what an error leaves to be done. While the position is lost, that is still to place the pen."""
    with store.transaction():
        state, message = store.state(), str(failure)
        needs = "origin" if state.needs == "origin" or isinstance(failure, PositionLost) else "plotter"
        store.update_state(wants_home=False, guide_request="")
        if (state.needs, state.fault) == (needs, message):  # a plotter that stays away is logged once
            return
        _log.error("%s", message)
        store.update_state(needs=needs, fault=message, fault_code=failure.code, may_finish=False)
        was_stopped = isinstance(failure, Interrupted)  # by a person at the machine, so no file overrules it
        if needs == "plotter" and (was_stopped or not auto_resumes or state.attempts >= MOST_ATTEMPTS):
            store.update_state(is_halted=True)


def record_connection(store: Store) -> None:
    """Clears a fault, or asks for a resume, once the plotter's position is certain or homing will make it so."""
    with store.transaction():
        state = store.state()
        if state.is_halted and state.needs != "resume":
            _log.warning(fault := "The plotter is ready, and waits for an operator to resume.")
            store.update_state(needs="resume")
            if state.attempts >= MOST_ATTEMPTS:
                store.update_state(fault_code="repeated")
            elif state.fault_code not in ("started", "interrupted"):  # any other has stopped being true
                store.update_state(fault=fault, fault_code="recovered")
        elif state.needs and not state.is_halted:
            _log.info("The plotter is back.")
            store.update_state(needs="", fault="", fault_code="")


@contextmanager
def counting_attempt(store: Store) -> Iterator[None]:
    """Counts an attempt to move until one ends well. It counts first, so a crash is not retried for ever either."""
    store.increment(attempts=1)
    try:
        yield
    except StopRequested:
        store.update_state(attempts=0)
        raise
    store.update_state(attempts=0)


def _halt(store: Store, code: str, fault: str) -> None:
    store.update_state(is_halted=True)
    if not store.state().fault:
        store.update_state(fault=fault, fault_code=code)
