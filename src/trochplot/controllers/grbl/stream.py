"""Streams a program to Grbl by character counting, and watches the pen follow it."""

from collections.abc import Callable
from typing import Any

from trochplot.controllers.gcode.writer import Gcode
from trochplot.controllers.grbl.link import Link, Status
from trochplot.controllers.script import Script
from trochplot.controllers.session import Session
from trochplot.core.errors import MachineError

_STANDSTILL_S = 5.0  # beyond the longest wait for the pen
_HOLD_S = 600.0  # for a hold from the machine's own button or door
_NEAR_STEPS, _ASTRAY_MM = 2.5, 0.5


def stream(link: Link, program: Gcode, session: Session[Any], check: Callable[[], None]) -> Script[None]:
    """Keeps the session's drawn_s and sent_s. check raises if the job must stop."""
    machine, lines = program.machine, program.lines
    patience_s = max(machine.pen.travel_s, machine.pen.settle_s) + _STANDSTILL_S
    answers_before, sent, answered, strays = link.answers, 0, 0, 0
    status, active_s = link.status, link.now_s

    def follow(status: Status) -> None:
        """An ok only says that a line is queued. The reported position says which of the queued lines is running."""
        nonlocal strays
        motors_mm = machine.mixing @ link.work_mm(status)[:2, None]
        passing_s = program.passing_s(motors_mm, session.drawn_s, sent, _NEAR_STEPS * machine.step_mm)
        far_mm = _ASTRAY_MM + _NEAR_STEPS * machine.step_mm
        is_astray = passing_s is None and program.passing_s(motors_mm, session.drawn_s, sent, far_mm) is None
        session.drawn_s, strays = max(session.drawn_s, passing_s or 0), is_astray * (strays + 1)
        if strays > 1:  # one report may be garbled itself
            session.sent_s = session.drawn_s
            raise MachineError("The pen has left its path. The link may have garbled a line; check the cable.")

    while answered < len(lines):
        check()
        # Grbl skips a line that it cannot read, and runs the next. So a pen move waits, and is waited for.
        while (
            sent < len(lines) and link.has_room_for(lines[sent]) and (sent == answered or sent not in program.pen_edges)
        ):
            link.send(lines[sent])
            sent += 1
        session.sent_s = float(program.times_s[sent])
        link.poll()
        yield

        if link.refusal:  # what follows the refused line does not count as drawn
            session.sent_s = float(program.times_s[max(link.accepted - answers_before - 1, 0)])
            break
        if link.answers - answers_before > answered:
            answered, active_s = link.answers - answers_before, link.now_s
        if link.status and status and link.status is not status:
            if link.status.position != status.position or link.status.is_held != status.is_held:
                active_s = link.now_s
            if link.status.is_held and not status.is_held:
                session.notices.append("The machine is on hold; press its resume button to go on.")
            check()
            follow(status := link.status)
        held = status is not None and status.is_held
        if link.now_s - active_s > (limit_s := _HOLD_S if held else patience_s) and link.silence_s < 1:
            cause = "was left on hold" if held else "neither moved nor took a line"
            raise MachineError(f"The board {cause} for {limit_s:.0f} s.")
    check()
