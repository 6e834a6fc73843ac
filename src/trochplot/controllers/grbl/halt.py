"""The steps by which a Grbl board is stopped in mid-job.

A feed hold keeps the position but leaves the pen down, and a lift would wait behind the queued moves. A reset
empties the queue, but loses the position unless the motors are at rest. So: hold, wait for rest, reset, lift.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from trochplot.controllers.grbl.exchanges import REPLY_S, command, insist, status_at_rest
from trochplot.controllers.grbl.gcode import MODES, pen_lines
from trochplot.controllers.grbl.link import Link
from trochplot.controllers.grbl.stops import SLOW_BOARD_S, hold, reset
from trochplot.controllers.script import Script
from trochplot.controllers.session import Session, Trust
from trochplot.core.errors import MachineError
from trochplot.machine.pen import ServoLift


class Halt:
    """It keeps the session's trust and pen_is_up. A loss is noted at once, for the host may not live to the end."""

    def __init__(self, link: Link, session: Session[Any], was_under_way: bool) -> None:
        """was_under_way says that the motors may have left the machine's zero, though no report has shown it."""
        self._link, self._session, self._machine = link, session, session.machine
        self._has_servo = isinstance(session.machine.pen, ServoLift)
        self._lift_s = session.machine.pen.travel_s + SLOW_BOARD_S
        self._has_restarted = link.has_restarted and link.alarm is None
        self._may_have_moved = was_under_way

    def stop(self) -> Script[bool]:
        """Whether the board is at rest with an empty queue, and answers."""
        link = self._link
        if self._has_restarted or link.alarm is not None:
            self._session.lose_position()
        if self._has_restarted and self._has_servo:  # at once, for the restart may have sent it down
            yield from command(link, self._lift_lines())
        yield from hold(link, self._machine)
        self._may_have_moved |= link.has_moved
        if self._is_back_at_zero and link.alarm is None:
            self._has_restarted = True
            self._session.lose_position()
        if (yield from reset(link)):
            return True
        # It may still be listening. If it was not at rest it is now locked, and ignores this.
        yield from command(link, self._lift_lines(), REPLY_S / 4)
        return False

    def lift(self, confirm: Callable[[], Script[None]]) -> Script[bool]:
        """Whether the pen was free to move. confirm raises unless a board that knows its position has it up."""
        link, session, lines = self._link, self._session, self._lift_lines()
        if self._has_servo:  # at once, for the reset may have sent it down
            yield from command(link, lines[:1])
        status = yield from status_at_rest(link)
        if self._is_back_at_zero:
            session.lose_position()
        if status and status.state == "Alarm":
            session.lose_position()
            if "Z" in status.pins and not self._has_servo:
                return False
            yield from insist(link, ["$X"])
        banners, was_away = link.banners, link.is_away
        send = command if self._has_restarted and not self._has_servo else insist  # a relative lift must not repeat
        session.note_lift((yield from send(link, lines, self._lift_s if status else REPLY_S)))

        if session.trust == Trust.KNOWN:
            with suppress(MachineError):
                yield from confirm()
                session.note_rest(True)
            if link.banners > banners or (was_away and not link.is_away):  # it restarted while the pen rose
                session.lose_position()
                session.note_rest(False)
                if self._has_servo:
                    session.note_lift((yield from insist(link, lines, self._lift_s)))
            else:
                session.note_lift(session.pen_is_up and session.is_settled)
        return True

    @property
    def _is_back_at_zero(self) -> bool:
        """A restart may show no banner. A board that has come back to its very zero is taken to have had one."""
        return self._link.is_at_zero and self._may_have_moved

    def _lift_lines(self) -> list[str]:
        session, up = self._session, self._machine.pen.value(down=False)
        if self._has_restarted and session.pen_is_up and not self._has_servo:  # a second lift might hit the top
            return [MODES]
        return pen_lines(self._machine, up, None if self._has_restarted else session.zero_mm[-1])
