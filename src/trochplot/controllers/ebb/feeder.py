"""Feeds moves to an EiBotBoard, which stops dead whenever its short queue runs out.

Above a certain speed that may cost steps. So for as long as such a move is in the queue, the board's mark says that
its position is lost. A host that dies just then leaves it so.
"""

from collections import deque
from typing import Any

import numpy as np

from trochplot.controllers.ebb.link import MARKS, PAIR, Link
from trochplot.controllers.ebb.moves import Move, MoveProgram, pen_line
from trochplot.controllers.pose import off_path_error
from trochplot.controllers.script import Script
from trochplot.controllers.session import Session, Trust
from trochplot.core.errors import Interrupted, MachineError
from trochplot.motion.checkpoint import first_pass

_QUERY_S = 0.06
_GAP_S = 0.002
_SLOW_CLOCK = 1.01  # allowed for in the board; the queue's depth keeps that from adding up
_BUTTON = 0x20
_ASTRAY_MM = 0.1


def power_error() -> MachineError:
    return MachineError("The motors lost their power", "check the plotter's supply", code="no-power")


class Feeder:
    def __init__(self, link: Link, session: Session[Any], depth: int) -> None:
        """depth is that of the queue, behind the move that is running."""
        self.has_braked = False  # so the queue ends at rest, whatever its speed before that
        self._link, self._session, self._depth = link, session, depth
        self._latest = deque[Move](maxlen=depth + 4)  # the motors are between the ends of the first and the last
        self._dry_s = 0.0  # when the queue will have run out
        self._moves_until_safe = 0  # until the last that was too fast for a dead stop has certainly run

    @property
    def is_at_speed(self) -> bool:
        return self._moves_until_safe > 0

    def play(self, program: MoveProgram) -> Script[None]:
        """Keeps the session's drawn_s and sent_s."""
        link, session = self._link, self._session
        asked_s, asked, reached_s = link.now_s, 0, 0.0
        self._latest.append(Move("", 0.0, 0.0, 0.0, program.start_mm))
        for move in program.moves():
            if session.cancelled:
                yield from self._brake(program)
                raise Interrupted("Interrupted.")
            yield from self._queue(move)
            if link.now_s - asked_s < _QUERY_S:
                continue
            asked_s, asked = link.now_s, asked + 1  # one at a time, for each delays the next move
            if asked % 3 == 0:
                reached_s = yield from self._reached_s()
            elif asked % 3 == 1:  # the counters run on without power, so only this shows that the pen kept up
                if not (yield from link.reads_power(link.command)) or link.power_was_lost:
                    link.power_was_lost = True
                    # The board hears of it before the journal's slow disk does. It moves the pen once power is back.
                    for line in f"SN,{MARKS[Trust.LOST]}", pen_line(session.machine, down=False, wait_ms=0):
                        yield from link.command(line)
                    raise power_error()
                session.note_drawn(reached_s)
            elif (yield from link.flags(link.command)) & _BUTTON:
                session.notify("The pause button was pressed.")
                session.cancel()
        self.has_braked = True

    def _brake(self, program: MoveProgram) -> Script[None]:
        for move in program.braking(self._latest[-1]):
            yield from self._queue(move)
        self.has_braked = True

    def _queue(self, move: Move) -> Script[None]:
        link, was_at_speed = self._link, self.is_at_speed
        self._session.note_sent(move.end_s)
        if move.speed_mm_s > self._session.machine.ebb.dead_stop_mm_s:
            if not was_at_speed:
                yield from link.command(f"SN,{MARKS[Trust.LOST]}")
            self._moves_until_safe = self._depth + 3
        self._require_in_time(was_at_speed)
        yield from link.command(move.line)
        self._require_in_time(was_at_speed)
        self._latest.append(move)
        queued_s = max(self._dry_s - link.now_s, 0) + _SLOW_CLOCK * move.duration_s
        most_s = sum(one.duration_s for one in list(self._latest)[-self._depth - 1 :])  # that the queue can hold
        self._dry_s = link.now_s + min(queued_s, most_s)
        if self._moves_until_safe == 1:
            yield from link.command(f"SN,{MARKS[Trust.KNOWN]}")
        self._moves_until_safe = max(self._moves_until_safe - 1, 0)

    def _require_in_time(self, was_at_speed: bool) -> None:
        if was_at_speed and self._link.now_s > self._dry_s - _GAP_S:
            cause = "The moves ran out at speed, for the computer or the link was too slow."
            raise MachineError(cause, code="position-lost")

    def _reached_s(self) -> Script[float]:
        """The program's time at the step counters."""
        machine, moves = self._session.machine, self._latest
        steps = np.array((yield from self._link.command("QS", PAIR)), dtype=float)[:, None]
        motor_path_mm = np.hstack([move.end_mm for move in moves])
        place = first_pass(machine.rig, motor_path_mm, steps / machine.motors.steps_per_mm, _ASTRAY_MM)
        if place is None:
            self._session.note_sent(self._session.drawn_s)
            raise off_path_error()
        return float(np.interp(place, np.arange(len(moves)), [move.end_s for move in moves]))
