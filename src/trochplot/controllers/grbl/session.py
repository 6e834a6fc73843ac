"""Streams a program to Grbl by character counting, and watches the board while it draws."""

import numpy as np

from trochplot.controllers.grbl.codes import alarm_in_words, error_in_words
from trochplot.controllers.grbl.greeting import Greeting, disagreements, greet
from trochplot.controllers.grbl.halt import abandon_homing, halt
from trochplot.controllers.grbl.homing import check_travel, home
from trochplot.controllers.grbl.link import Link, Status
from trochplot.controllers.grbl.script import fresh_status
from trochplot.controllers.grbl.unwinding import unwind
from trochplot.controllers.pose import pose_after_reset
from trochplot.controllers.program import Program
from trochplot.controllers.session import Script, Session
from trochplot.core.errors import Interrupted, MachineError, TrochplotError
from trochplot.machine.kinematics.rotary import Rotary
from trochplot.machine.profile import Machine

_SILENCE_S = 3.0
_STANDSTILL_S = 5.0  # beyond the longest wait for the pen
_HOLD_S = 600.0  # for a hold from the machine's own button or door
_STEPPER_BLOCKS = 6  # moves that have left the planner and are still being stepped


class GrblSession(Session[Program]):
    """For Grbl 1.1."""

    _greeting: Greeting

    def __init__(self, machine: Machine) -> None:
        self._link = Link(machine.grbl.receive_buffer_bytes)
        super().__init__(self._link)
        self._machine = machine
        self._banners = 0
        self._cancelled = self._needs_homing = False

    def cancel(self) -> None:
        self._cancelled = True

    def _connect(self) -> Script[None]:
        self._greeting = yield from greet(self._link, self._machine)
        self._banners, self._link.alarm = self._link.banners, None
        if differences := disagreements(self._link.settings, self._machine):
            self.notices.append(
                f"The board's settings differ from the profile ({'; '.join(differences)}), "
                "so the drawing may be slower or rougher than planned."
            )
        if self._machine.grbl.homing:
            self._needs_homing = self._greeting.was_reset or self._greeting.locked
        elif self._greeting.was_reset:
            self.assumed_pose = pose_after_reset(self._machine, -self._greeting.offset_mm)

    def _draw(self, program: Program) -> Script[None]:
        link, machine, greeting = self._link, self._machine, self._greeting
        if isinstance(machine.rig, Rotary):
            greeting = yield from unwind(link, machine, greeting, program)
        if self._needs_homing:
            self.notices.append("Homing.")
            try:
                yield from home(link, self._check)
            except TrochplotError as failure:
                raise type(failure)(f"{failure} {(yield from abandon_homing(link))}") from None
            self._needs_homing = False
        if machine.grbl.homing:
            yield from check_travel(link, machine, greeting, program)
        try:
            yield from self._stream(program, greeting)
            yield from self._confirm_parked(program, greeting)
        except TrochplotError as failure:
            restarted = link.banners > self._banners and link.alarm is None
            raise type(failure)(f"{failure} {(yield from halt(link, machine, greeting, restarted))}") from None

    def _stream(self, program: Program, greeting: Greeting) -> Script[None]:
        link, pen, lines = self._link, self._machine.pen, program.lines
        patience_s = max(pen.travel_s, pen.settle_s) + _STANDSTILL_S
        answers_before, sent, answered = link.answers, 0, 0
        status, active_s = link.status, link.now_s
        while answered < len(lines):
            self._check()
            while sent < len(lines) and link.has_room_for(lines[sent]):
                link.send(lines[sent])
                sent += 1
            link.poll()
            yield

            if link.answers - answers_before > answered:
                answered, active_s = link.answers - answers_before, link.now_s
            if link.status and status and link.status is not status:
                if link.status.position != status.position or _is_held(link.status) != _is_held(status):
                    active_s = link.now_s
                if _is_held(link.status) and not _is_held(status):
                    self.notices.append("The machine is on hold; press its resume button to go on.")
                status = link.status
                self._follow(status, program, greeting, answered)
            held = status is not None and _is_held(status)
            if link.now_s - active_s > (limit_s := _HOLD_S if held else patience_s) and link.silence_s < 1:
                cause = "was left on hold" if held else "neither moved nor took a line"
                raise MachineError(f"The board {cause} for {limit_s:.0f} s.")
        self._check()

    def _follow(self, status: Status, program: Program, greeting: Greeting, answered: int) -> None:
        """An ok only says that a line is queued. The reported position says which of the queued lines is running."""
        oldest = answered - self._machine.grbl.planner_blocks - _STEPPER_BLOCKS
        first = max(oldest, int(np.searchsorted(program.times_s, self.drawn_s)) - 1, 0)
        self.drawn_s = max(self.drawn_s, program.time_near_s(greeting.work_position_mm(status), first, answered))

    def _confirm_parked(self, program: Program, greeting: Greeting) -> Script[None]:
        for _ in range(2):  # the first report may have been made before the last ok
            status = yield from fresh_status(self._link, _SILENCE_S)
        if status is None:
            raise MachineError("The board stopped answering at the end of the job.")
        steps_per_mm = np.array([motor.steps_per_mm for motor in self._machine.steppers])
        gap_mm = (greeting.work_position_mm(status) - program.positions_mm[:, -1])[: len(steps_per_mm)]
        gap_mm[:2] -= self._machine.rig.whole_turns(gap_mm[:2, None])[:, 0]  # the program's last offset takes them off
        gap_mm = np.abs(gap_mm)
        if (gap_mm > np.maximum(1 / steps_per_mm, 0.1)).any():
            raise MachineError(f"The board took every line, but ended {gap_mm.max():.2f} mm from where it should park.")
        self.drawn_s = program.duration_s

    def _check(self) -> None:
        link = self._link
        if link.alarm is not None:
            raise MachineError(f"The board raised an alarm: {alarm_in_words(link.alarm)}.")
        if link.banners > self._banners:
            raise MachineError("The board restarted in the middle of the job.")
        if link.refusal:
            raise MachineError(f"The board refused the line {link.refusal[0]}: {error_in_words(link.refusal[1])}.")
        if link.silence_s > _SILENCE_S:
            raise MachineError(f"The board has been silent for {_SILENCE_S:g} s.")
        if self._cancelled:
            raise Interrupted("Interrupted.")


def _is_held(status: Status) -> bool:
    return status.state.startswith(("Hold", "Door"))
