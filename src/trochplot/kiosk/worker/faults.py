"""What a fault needs before motion goes on. It is kept on the desk, so a restart forgets none."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from trochplot.kiosk.config import KioskConfig
from trochplot.kiosk.queue.store import Store
from trochplot.kiosk.worker.attendant import CalledOff

_log = logging.getLogger(__name__)

MOST_ATTEMPTS = 3


def note_start(store: Store, config: KioskConfig) -> None:
    """What an operator said to an earlier process may be hours old."""
    with store.changing():
        desk = store.desk()
        has_work = bool(store.begun() or store.queue() or desk.attempts or config.exhibit.playlist.curves)
        if desk.attempts >= MOST_ATTEMPTS:
            store.note(is_halted=True, fault=desk.fault or f"The drawing was cut off {MOST_ATTEMPTS} times in a row.")
        elif has_work and not config.auto_resumes:
            store.note(is_halted=True, fault=desk.fault or "The exhibit has started, and auto_resume is off.")
        if desk.at_origin:
            store.note(needs="origin", fault="The exhibit has restarted; check that the pen is still on the origin.")
        store.note(at_origin=False, wants_home=False)


def note_failure(store: Store, message: str, auto_resumes: bool) -> None:
    with store.changing():
        desk = store.desk()
        if (desk.needs, desk.fault) != ("plotter", message):  # a plotter that stays away is logged once
            _log.error("%s", message)
            is_halted = desk.is_halted or not auto_resumes or desk.attempts >= MOST_ATTEMPTS
            store.note(needs="plotter", fault=message, is_halted=is_halted, wants_home=False)


def note_lost_position(store: Store, message: str) -> None:
    _log.error("%s", message)
    store.note(needs="origin", fault=message, wants_home=False)


def note_connection(store: Store) -> None:
    """The position is certain, or homing will make it so."""
    with store.changing():
        desk = store.desk()
        if desk.is_halted and desk.needs != "resume":
            _log.warning("The plotter is ready, and waits for an operator to resume.")
            store.note(needs="resume")
        elif desk.needs and not desk.is_halted:
            _log.info("The plotter is back.")
            store.note(needs="", fault="")


@contextmanager
def counting_attempt(store: Store) -> Iterator[None]:
    """It is counted first, so that what brings the whole process down is not tried for ever either."""
    store.count(attempts=1)
    try:
        yield
    except CalledOff:
        store.note(attempts=0)
        raise
    store.note(attempts=0)
