"""Stops Grbl: a feed hold, a reset, a lock, and the steps of a halt in mid-job.

A feed hold keeps the position but leaves the pen down, and a lift would wait behind the queued moves. A reset
empties the queue, but loses the position unless the motors are at rest. So: hold, wait for rest, reset, lift.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from trochplot.controllers.grbl.gcode import MODES, pen_lines
from trochplot.controllers.grbl.link import HOLD, REPLY_S, RESET, Link
from trochplot.controllers.script import TRIES, Script
from trochplot.controllers.session import Session, Trust
from trochplot.core.errors import MachineError
from trochplot.machine.pen import ServoLift
from trochplot.machine.profile import Machine

SLOW_BOARD_S = 10.0  # allowed on top of the profile's times, for a board with lower limits

_BANNER_S = 0.6  # Grbl pauses for half a second after an alarm
_RESTART_S, _STATUS_S = 0.04, 0.2
_STILL_S, _DRAIN_S = 0.15, 0.4
_AT_REST = ("Hold:0", "Door:0", "Door:1", "Alarm", "Sleep")


def hold(link: Link, machine: Machine) -> Script[None]:
    """Sends a feed hold, and returns once the motors rest, or there is no more hope of that."""
    braking_s = machine.motors.braking_s
    if link.is_fluidnc:
        yield from _await_answers(link)
    link.send_realtime(HOLD)
    link.status = last = None
    since_s = moved_s = link.now_s

    def over() -> bool:
        nonlocal last, moved_s
        status = link.status
        if status is not None and status is not last:
            if status.state == "Run":  # the byte may have been lost
                link.send_realtime(HOLD)
            if last is None or status.position != last.position or status.state in ("Run", "Hold:1"):
                moved_s = link.now_s
            last = status
            # Grbl 0.9 does not say when it has come to rest, and some relatives stay idle under a hold.
            if status.state in _AT_REST or link.now_s - moved_s >= _STILL_S:
                return True
        return link.alarm is not None or min(link.silence_s, link.now_s - since_s) > braking_s + REPLY_S / 2

    yield from link.poll_until(over, braking_s + SLOW_BOARD_S)


def _await_answers(link: Link) -> Script[None]:
    """Waits for FluidNC to take the lines that are on their way.

    If it is held between two lines, it runs the second after the reset. One that waits for room is dropped.
    """
    deadline_s = link.now_s + _DRAIN_S
    while not link.all_answered and link.now_s < deadline_s:
        answers = link.answers
        if not (yield from link.clock.wait(lambda: link.answers > answers, _STILL_S)):  # noqa: B023
            break


def reset(link: Link) -> Script[bool]:
    """Soft-resets the board, and returns whether it came back. One with no banner shows that by leaving its hold."""
    banners = link.banners

    def is_back() -> bool:
        return link.banners > banners or (link.status is not None and link.status.state in ("Idle", "Alarm"))

    for _ in range(TRIES + 1):  # the pause after an alarm swallows a reset
        link.send_realtime(RESET)
        link.forget_lines()
        yield from link.clock.wait(lambda: link.banners > banners, _RESTART_S if link.alarm is None else _BANNER_S)
        link.status = None
        if (yield from link.poll_until(is_back, _BANNER_S if link.alarm is None else _STATUS_S)):
            return True
        if link.alarm is None and link.status is None:
            break
    return False


def lock(link: Link, machine: Machine) -> Script[bool]:
    """Locks the board, so that no job trusts its position, and returns whether that worked.

    Grbl wakes from sleep locked, but that reset would move a servo. A feed hold is the fallback.
    """
    if not (link.is_legacy or isinstance(machine.pen, ServoLift)) and (yield from link.command(["$SLP"])):
        yield from link.poll_until(lambda: link.status and link.status.state == "Sleep", REPLY_S)  # only after the ok
        status = (yield from link.fresh_status()) if (yield from reset(link)) else None
        if status is None or status.state == "Alarm":
            return status is not None
    link.send_realtime(HOLD)  # no job starts on a board that is on hold, either
    return (yield from link.poll_until(lambda: link.status and link.status.is_held, REPLY_S))


class Halt:
    """One stop in mid-job. It tells the session of a lost position at once, for the host may not live to the end."""

    def __init__(self, link: Link, session: Session[Any], was_under_way: bool) -> None:
        """was_under_way says that the motors may have left the machine's zero, though no report has shown it."""
        self._link, self._session, self._machine = link, session, session.machine
        self._has_servo = isinstance(session.machine.pen, ServoLift)
        self._lift_s = session.machine.pen.travel_s + SLOW_BOARD_S
        self._has_restarted = link.has_restarted and link.alarm is None
        self._may_have_moved = was_under_way

    def stop(self) -> Script[bool]:
        """Holds and resets, and returns whether the board is at rest with an empty queue, and answers."""
        link = self._link
        if self._has_restarted or link.alarm is not None:
            self._session.lose_position()
        if self._has_restarted and self._has_servo:  # at once, for the restart may have sent it down
            yield from link.command(self._lift_lines())
        yield from hold(link, self._machine)
        self._may_have_moved |= link.has_moved
        if self._is_back_at_zero and link.alarm is None:
            self._has_restarted = True
            self._session.lose_position()
        if (yield from reset(link)):
            return True
        # It may still be listening. If it was not at rest it is now locked, and ignores this.
        yield from link.command(self._lift_lines(), REPLY_S / 4)
        return False

    def lift(self, confirm: Callable[[], Script[None]]) -> Script[bool]:
        """Lifts the pen, and returns whether it was free to move. confirm raises unless a trusted board has it up."""
        link, session, lines = self._link, self._session, self._lift_lines()
        if self._has_servo:  # at once, for the reset may have sent it down
            yield from link.command(lines[:1])
        status = yield from link.status_at_rest()
        if self._is_back_at_zero:
            session.lose_position()
        if status and status.state == "Alarm":
            session.lose_position()
            if "Z" in status.pins and not self._has_servo:
                return False
            yield from link.retry(["$X"])
        banners, was_away = link.banners, link.is_away
        is_relative = self._has_restarted and not self._has_servo  # such a lift must not be repeated
        send = link.command if is_relative else link.retry
        session.note_lift((yield from send(lines, self._lift_s if status else REPLY_S)))

        if session.trust == Trust.KNOWN:
            with suppress(MachineError):
                yield from confirm()
                session.note_rest(True)
            if link.banners > banners or (was_away and not link.is_away):  # it restarted while the pen rose
                session.lose_position()
                session.note_rest(False)
                if self._has_servo:
                    session.note_lift((yield from link.retry(lines, self._lift_s)))
            else:
                session.note_lift(session.pen_is_up and session.is_settled)
        return True

    @property
    def _is_back_at_zero(self) -> bool:
        """Whether the board has come back to its very zero, which is taken for a restart that showed no banner."""
        return self._link.is_at_zero and self._may_have_moved

    def _lift_lines(self) -> list[str]:
        session, up = self._session, self._machine.pen.value(down=False)
        if self._has_restarted and session.pen_is_up and not self._has_servo:  # a second lift might hit the top
            return [MODES]
        return pen_lines(self._machine, up, None if self._has_restarted else session.zero_mm[-1])
