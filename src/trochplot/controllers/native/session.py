"""Finds a board with trochplot's firmware, draws, and ends every failure with the pen up."""

from contextlib import suppress

import numpy as np

from trochplot.controllers.identify import FLASH
from trochplot.controllers.link import SILENCE_S, silent_error
from trochplot.controllers.native.frames import FINE_STEPS, VERSION, Command, Reason, Report
from trochplot.controllers.native.link import Link
from trochplot.controllers.native.player import Player
from trochplot.controllers.native.segments import SegmentProgram, pen_move, pen_steps, steps_for
from trochplot.controllers.pose import how_left, start_afresh
from trochplot.controllers.script import Script
from trochplot.controllers.session import Session, Trust
from trochplot.core.errors import MachineError, TrochplotError
from trochplot.machine.pen import ServoLift, ZLift
from trochplot.machine.profile import Machine

_FIRST_REPORT_S = 3.0
_SILENT_HOLD_S = 0.5  # to a board that has been silent
_AHEAD_OF_PINS_S = 0.03  # the board counts a segment as played when it has prepared it


class NativeSession(Session[SegmentProgram]):
    """A session with trochplot's own firmware."""

    vouches_for_position = True
    _link: Link

    def __init__(self, machine: Machine) -> None:
        super().__init__(machine, Link())
        self._player = Player(self._link, machine.within_step_rate(), self.notify, self._check_cancel)

    def connect(self, take_over: bool = False, zero_mm: tuple[float, ...] | None = None) -> Script[None]:
        link, machine = self._link, self.machine
        # The board reports by itself. Nothing is sent before that, for other firmware might take it for a command.
        yield from link.clock.wait(lambda: link.report or link.other_version is not None, _FIRST_REPORT_S)
        if link.other_version is not None:
            cause = f"The board's firmware speaks protocol {link.other_version}, not {VERSION}"
            raise MachineError(cause, FLASH, code="wrong-firmware")
        if not link.report:
            cause = "The board does not report"
            raise MachineError(cause, f"check the port and the profile. If it is an Uno, {FLASH}", code="no-answer")

        report = yield from self._hold()
        if report is None:
            raise MachineError("The board reports, but does not hear", "check the cable", code="no-answer")
        has_other_pen = report.trust != Trust.FRESH and report.has_servo != isinstance(machine.pen, ServoLift)
        if has_other_pen and not take_over:
            cause = "The board was last used with another kind of pen"
            raise MachineError(cause, f"reset it, and {start_afresh(machine)}", code="position-lost")
        self.firmware = f"trochplot, protocol {VERSION}"
        self._player.trust = report.trust
        if has_other_pen:  # whose count means nothing for this one
            yield from self._place(report, pen_steps(machine, down=False), Trust.LOST)
        self._note(self._player.report)

    def accept(self, z_mm: float | None = None) -> Script[None]:
        def script() -> Script[None]:
            report = yield from self._query()
            if isinstance(self.machine.pen, ServoLift):  # it cannot be placed without being told where to go
                yield from self._lift(report, 0, Trust.KNOWN)
            else:
                z_steps = _reported_pen_steps(report, self.machine) if z_mm is None else steps_for(self.machine, z_mm)
                yield from self._place(report, z_steps, Trust.KNOWN)
            self._note(self._player.report)

        return self._guarded(script())

    def set_origin(self, z_mm: float = 0.0) -> Script[None]:
        def script() -> Script[None]:
            report, homing = (yield from self._query()), self.machine.controller.homing
            trust = Trust.KNOWN if not homing or report.trust == Trust.KNOWN else Trust.LOST
            if isinstance(self.machine.pen, ServoLift):
                yield from self._lift(report, 0, trust)
            x, y, pen = self._player.report.steps
            pen = pen if isinstance(self.machine.pen, ServoLift) else steps_for(self.machine, z_mm)
            yield from self._player.place(np.array([x * homing, y * homing, pen]), trust)
            self.pen_is_up = False
            self._note(self._player.report)

        return self._guarded(script())

    def home(self) -> Script[None]:
        def script() -> Script[None]:
            self.trust = Trust.LOST
            yield from self._query_and_lift(Trust.LOST)
            yield from self._player.home()
            self._note(self._player.report)

        return self._guarded(script())

    def distrust(self) -> Script[None]:
        self.trust, report = Trust.LOST, (yield from self._query())
        yield from self._place(report, _reported_pen_steps(report, self.machine), Trust.LOST)

    def _move_pen(self, value: float) -> Script[None]:
        report, machine = (yield from self._query()), self._player.machine
        yield from self._player.play(pen_move(machine, report.steps[2], steps_for(machine, value)))
        self._note(self._player.report)

    def _run(self, program: SegmentProgram) -> Script[None]:
        def on_progress(played_s: float, sent_s: float) -> None:
            self.drawn_s, self.sent_s = max(played_s - _AHEAD_OF_PINS_S, 0), sent_s

        player = self._player
        yield from self._query_and_lift(None)
        self._start(program)
        start_steps = player.report.steps
        yield from player.play(program.segments, on_progress=on_progress)
        # The board's count of steps wraps around.
        gap_steps = (player.report.steps - start_steps - program.segments.net_steps + 2**31) % 2**32 - 2**31
        if np.abs(gap_steps).max() > 1 / FINE_STEPS:
            cause = f"The board played every move, but ended {np.abs(gap_steps).max():.1f} steps off."
            raise MachineError(cause, code="off-path")
        self._note(player.report)

    def _halt(self, failure: TrochplotError) -> Script[str]:
        player, restarted = self._player, self._player.has_restarted
        if restarted:
            self.trust = Trust.LOST
        if (report := (yield from self._hold())) is None:
            return "If it has power, the board brakes and lifts the pen by itself; check that it did."
        restarted |= player.has_restarted
        self.cancelled, player.trust = False, report.trust
        is_untouched = report.trust == Trust.FRESH and not restarted
        if not (is_untouched or report.reason == Reason.STOP_BUTTON or (self._is_up(report) and not restarted)):
            self.trust = Trust.KNOWN if report.trust == Trust.KNOWN else Trust.LOST
            with suppress(TrochplotError):  # the report that follows tells what came of it
                yield from self._lift(report, player.pen_steps if restarted else report.steps[2], self.trust)
            report = yield from self._hold()
        if report:
            self._note(report)
        self.is_settled, self.pen_is_up = report is not None, report is not None and self._is_up(report)
        return how_left(self)

    def _query(self) -> Script[Report]:
        if (report := (yield from self._link.ask(Command.QUERY, SILENCE_S))) is None:
            raise silent_error()
        if self._player.has_restarted:
            raise MachineError("The board restarted before the job began.", code="restarted")
        self._locate(report)
        return report

    def _query_and_lift(self, trust: Trust | None) -> Script[None]:
        """Reads the board and lifts the pen. With no trust given, the board's own must be good."""
        report = yield from self._query()
        if trust is None and report.trust != Trust.KNOWN:
            raise MachineError("The board has lost its position.", code="position-lost")
        yield from self._lift(report, _reported_pen_steps(report, self.machine), trust or Trust.KNOWN)
        self._note(self._player.report)

    def _lift(self, report: Report, z_steps: float, trust: Trust) -> Script[None]:
        up_steps = pen_steps(self.machine, down=False)
        from_steps = up_steps if isinstance(self.machine.pen, ServoLift) else z_steps
        yield from self._place(report, from_steps, trust)
        was_elsewhere = report.trust == Trust.FRESH or report.steps[2] != up_steps  # then a servo needs its time
        if was_elsewhere or from_steps != up_steps:
            yield from self._player.play(pen_move(self._player.machine, from_steps, up_steps))

    def _place(self, report: Report, z_steps: float, trust: Trust) -> Script[None]:
        """Sets the pen's count and the trust. X and Y stay, but for whole turns taken off endless axes."""
        steps_per_mm = self.machine.motors.steps_per_mm
        motors_mm = report.steps[:2, None] / steps_per_mm
        unwound_steps = (motors_mm - self.machine.rig.whole_turns(motors_mm)) * steps_per_mm
        return self._player.place(np.append(unwound_steps, z_steps), trust)

    def _hold(self) -> Script[Report | None]:
        stopping_s = 3 * self.machine.motors.braking_s + self._player.pen_cycle_s
        timeout_s = stopping_s + SILENCE_S if self._link.silence_s < SILENCE_S else _SILENT_HOLD_S
        if report := (yield from self._link.ask(Command.HOLD, timeout_s, until_still=True)):
            self._locate(report)
        return report

    def _note(self, report: Report) -> None:
        self._locate(report)
        self.trust, self._player.pen_steps = report.trust, _reported_pen_steps(report, self.machine)

    def _locate(self, report: Report) -> None:
        machine, pen = self.machine, self.machine.pen
        z_mm = _reported_pen_steps(report, machine) / pen.motor.steps_per_mm if isinstance(pen, ZLift) else 0.0
        self._rest_at(report.steps[:2, None] / machine.motors.steps_per_mm, z_mm)

    def _is_up(self, report: Report) -> bool:
        return report.trust != Trust.FRESH and float(report.steps[2]) == pen_steps(self.machine, down=False)


def _reported_pen_steps(report: Report, machine: Machine) -> float:
    """The pen's position in a report. A board that has just started is at Z0, whatever servo it may remember."""
    if report.trust != Trust.FRESH:
        return float(report.steps[2])
    return 0.0 if isinstance(machine.pen, ZLift) else pen_steps(machine, down=False)
