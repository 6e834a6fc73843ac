"""Feeds moves to an EiBotBoard, which stops dead whenever its short queue runs out.

Above a certain speed that may cost steps. So for as long as such a move is in the queue, the board's mark says that
its position is lost. A host that dies just then leaves it so.
"""

from typing import Any

import numpy as np

from trochplot.controllers.ebb.link import Link
from trochplot.controllers.ebb.moves import Move, MoveProgram
from trochplot.controllers.ebb.queries import MARKS, PAIR, reads_power
from trochplot.controllers.pose import LEFT_PATH
from trochplot.controllers.script import Script
from trochplot.controllers.session import Session, Trust
from trochplot.core.errors import Interrupted, MachineError

POWER_LOST = "The motors lost their power; check the plotter's supply."

_QUERY_S = 0.06
_GAP_S = 0.002
_SLOW_CLOCK = 1.01  # allowed for in the board; the queue's depth keeps that from adding up
_BUTTON = 0x20
_ASTRAY_MM = 0.1


class Feeder:
    def __init__(self, link: Link, session: Session[Any], depth: int) -> None:
        """depth is that of the queue, behind the move that is running."""
        self.has_braked = False  # so the queue ends at rest, whatever its speed before that
        self._link, self._session, self._depth = link, session, depth
        self._dry_s = 0.0  # when the queue will have run out
        self._moves_until_safe = 0  # until the last that was too fast for a dead stop has certainly run

    @property
    def is_at_speed(self) -> bool:
        return self._moves_until_safe > 0

    def play(self, program: MoveProgram) -> Script[None]:
        """Keeps the session's drawn_s and sent_s."""
        link, session = self._link, self._session
        asked_s, asked, reached_s = link.now_s, 0, 0.0
        for n in range(program.count):
            if session.cancelled:
                yield from self._brake(program, n)
                raise Interrupted("Interrupted.")
            session.sent_s = float(program.times_s[n + 1])
            yield from self._queue(program.move(n))
            if link.now_s - asked_s < _QUERY_S:
                continue
            asked_s, asked = link.now_s, asked + 1  # one at a time, for each delays the next move
            if asked % 3 == 0:
                reached_s = yield from self._reached_s(program, n + 1)
            elif asked % 3 == 1:  # the counters run on without power, so only this shows that the pen kept up
                if not (yield from reads_power(link.command)) or link.power_was_lost:
                    link.power_was_lost = True
                    raise MachineError(POWER_LOST)
                session.drawn_s = max(session.drawn_s, reached_s)
            elif (yield from link.flags(link.command)) & _BUTTON:
                session.notices.append("The pause button was pressed.")
                session.cancel()
        self.has_braked = True

    def _brake(self, program: MoveProgram, n: int) -> Script[None]:
        for move, end_s in program.braking(n):
            self._session.sent_s = end_s
            yield from self._queue(move)
        self.has_braked = True

    def _queue(self, move: Move) -> Script[None]:
        link, was_at_speed = self._link, self.is_at_speed
        if move.speed_mm_s > self._session.machine.ebb.dead_stop_mm_s:
            if not was_at_speed:
                yield from link.command(f"SN,{MARKS[Trust.LOST]}")
            self._moves_until_safe = self._depth + 3
        self._require_in_time(was_at_speed)
        yield from link.command(move.line)
        self._require_in_time(was_at_speed)
        queued_s = max(self._dry_s - link.now_s, 0) + _SLOW_CLOCK * move.duration_s
        self._dry_s = link.now_s + min(queued_s, (self._depth + 1) * move.duration_s)
        if self._moves_until_safe == 1:
            yield from link.command(f"SN,{MARKS[Trust.KNOWN]}")
        self._moves_until_safe = max(self._moves_until_safe - 1, 0)

    def _require_in_time(self, was_at_speed: bool) -> None:
        if was_at_speed and self._link.now_s > self._dry_s - _GAP_S:
            raise MachineError("The moves ran out at speed, for the computer or the link was too slow.")

    def _reached_s(self, program: MoveProgram, sent: int) -> Script[float]:
        """The program's time at the step counters."""
        steps = np.array((yield from self._link.command("QS", PAIR)), dtype=float)[:, None]
        since_s = float(program.times_s[max(sent - self._depth - 2, 0)])
        passing_s = program.passing_s(steps / program.machine.motors.steps_per_mm, since_s, sent, _ASTRAY_MM)
        if passing_s is None:
            self._session.sent_s = self._session.drawn_s
            raise MachineError(LEFT_PATH)
        return passing_s
