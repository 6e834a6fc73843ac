"""Streams a program to Grbl by character counting, and watches the pen follow it."""

from collections.abc import Callable
from typing import Any

import numpy as np

from trochplot.controllers.gcode.writer import Gcode
from trochplot.controllers.grbl.link import Link
from trochplot.controllers.grbl.replies import Status
from trochplot.controllers.pose import off_path_error
from trochplot.controllers.script import ON_HOLD, Script, Watchdog
from trochplot.controllers.session import Session
from trochplot.core.arrays import running_total

_NEAR_STEPS, _ASTRAY_MM = 2.5, 0.5
_AHEAD_S = 10.0  # of moves in the queue, beyond braking. The board draws them even if the host dies
_SLOWEST_OVERRIDE = 0.1
_FALLING_SILENT_S = 1.0  # then silence is the better word for what is wrong


class Stream:
    """The sending of one program. It tells the session how much is sent and how much is drawn."""

    def __init__(self, link: Link, session: Session[Any], program: Gcode) -> None:
        assert link.status
        self._link, self._session, self._program = link, session, program
        self._status, self._answers_before = link.status, link.answers
        self._sent = self._strays = 0
        self._is_queue_empty = False  # which outweighs drawn_s, for that may lag where a path doubles back
        self._ahead_s = _AHEAD_S + program.machine.motors.braking_s
        self._moving_s = running_total(np.diff(program.times_s) * np.diff(program.motor_path_mm).any(axis=0))
        self._standstill = Watchdog(link.clock, "neither moved nor took a line")
        self._no_progress = Watchdog(link.clock, "got no further")

    def run(self, check: Callable[[], None]) -> Script[None]:
        """Sends every line and waits for its answer. check raises if the job must stop."""
        link, program = self._link, self._program
        while self._answered < len(program.lines):
            check()
            self._fill_buffer()
            link.poll()
            yield

            if link.refusal:  # what follows the refused line does not count as drawn
                self._session.note_sent(float(program.times_s[max(link.accepted - self._answers_before - 1, 0)]))
                break
            if link.status and link.status is not self._status:
                check()
                self._follow(link.status)
            if link.silence_s < _FALLING_SILENT_S:
                self._require_progress()
        check()

    @property
    def _answered(self) -> int:
        return self._link.answers - self._answers_before

    @property
    def _is_far_ahead(self) -> bool:
        """Whether X and Y have enough to do for now. At a slow feed, a full queue would last for minutes."""
        times_s, drawn_s = self._program.times_s, self._session.drawn_s
        if times_s[self._sent] - drawn_s < self._ahead_s or self._is_queue_empty:
            return False
        n = int(np.searchsorted(times_s, drawn_s, side="right")) - 1
        moved_s = np.interp(drawn_s, times_s[n : n + 2], self._moving_s[n : n + 2])
        return bool(self._moving_s[self._sent] - moved_s > self._ahead_s)

    def _fill_buffer(self) -> None:
        link, program = self._link, self._program
        while self._sent < len(program.lines) and link.has_room_for(line := program.lines[self._sent]):
            # Grbl skips a line that it cannot read, and runs the next. So a pen move waits, and is waited for.
            if self._sent in program.pen_edges and self._sent > self._answered:
                break
            if self._is_far_ahead:
                break
            link.send(line)
            self._sent, self._is_queue_empty = self._sent + 1, False
        self._session.note_sent(float(program.times_s[self._sent]))

    def _follow(self, status: Status) -> None:
        """Finds a reported position on the motor path, to know what is drawn. An ok only says that a line is queued."""
        session, program, machine = self._session, self._program, self._program.machine
        if status.is_held and not self._status.is_held:
            session.notify(ON_HOLD)
        self._status, self._is_queue_empty = status, status.state == "Idle" and self._answered == self._sent
        motors_mm, near_mm = machine.mixing @ self._link.work_mm(status)[:2, None], _NEAR_STEPS * machine.step_mm
        if (passing_s := program.passing_s(motors_mm, session.drawn_s, self._sent, near_mm)) is not None:
            session.note_drawn(passing_s)
            self._strays = 0
        elif program.passing_s(motors_mm, session.drawn_s, self._sent, near_mm + _ASTRAY_MM) is not None:
            self._strays = 0
        else:
            self._strays += 1
        if self._strays > 1:  # one report may be garbled itself
            session.note_sent(session.drawn_s)
            raise off_path_error()

    def _require_progress(self) -> None:
        """Raises if the board stands still, or if it moves without getting what is queued drawn."""
        session, status, pen = self._session, self._status, self._program.machine.pen
        pen_s, queued_s = max(pen.move_s(down=True), pen.settle_s), session.sent_s - session.drawn_s
        self._standstill.check((self._answered, status.position), status.is_held, pen_s)
        self._no_progress.check((self._answered, session.drawn_s), status.is_held, pen_s + queued_s / _SLOWEST_OVERRIDE)
