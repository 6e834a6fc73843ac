"""Records faults, and what each needs before motion goes on. They are stored, so a restart forgets none."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from trochplot.kiosk.config import KioskConfig
from trochplot.kiosk.queue.store import Store
from trochplot.kiosk.worker.exhibit_operator import StopRequested

_log = logging.getLogger(__name__)

MOST_ATTEMPTS = 3


def record_start(store: Store, config: KioskConfig) -> None:
    """Halts a new worker that must not go on unasked, and drops what operators said, which may be hours old."""
    with store.transaction():
        state = store.state()
        has_work = bool(store.current() or store.queue() or state.attempts or config.exhibit.playlist.curves)
        if state.attempts >= MOST_ATTEMPTS:
            _halt(store, f"The drawing was cut off {MOST_ATTEMPTS} times in a row.")
        elif has_work and not config.auto_resumes:
            _halt(store, "The exhibit has started, and auto_resume is off.")
        if state.at_origin:
            store.update_state(
                needs="origin", fault="The exhibit has restarted; check that the pen is still on the origin."
            )
        store.update_state(at_origin=False, wants_home=False)


def record_failure(store: Store, message: str, auto_resumes: bool) -> None:
    with store.transaction():
        state = store.state()
        if (state.needs, state.fault) != ("plotter", message):  # a plotter that stays away is logged once
            _log.error("%s", message)
            is_halted = state.is_halted or not auto_resumes or state.attempts >= MOST_ATTEMPTS
            store.update_state(needs="plotter", fault=message, is_halted=is_halted, wants_home=False)


def record_lost_position(store: Store, message: str) -> None:
    _log.error("%s", message)
    store.update_state(needs="origin", fault=message, wants_home=False)


def record_connection(store: Store) -> None:
    """Clears a fault, or asks for a resume, once the plotter's position is certain or homing will make it so."""
    with store.transaction():
        state = store.state()
        if state.is_halted and state.needs != "resume":
            _log.warning("The plotter is ready, and waits for an operator to resume.")
            store.update_state(needs="resume")
        elif state.needs and not state.is_halted:
            _log.info("The plotter is back.")
            store.update_state(needs="", fault="")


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


def _halt(store: Store, fault: str) -> None:
    store.update_state(is_halted=True, fault=store.state().fault or fault)
