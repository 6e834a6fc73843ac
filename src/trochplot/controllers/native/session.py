"""Finds a board with trochplot's firmware, brings it to the origin, draws, and ends every failure with the pen up."""

from contextlib import suppress

import numpy as np

from trochplot.controllers.native.frames import FINE_STEPS, VERSION, Command, Reason, Report, Trust
from trochplot.controllers.native.homing import home
from trochplot.controllers.native.link import Link
from trochplot.controllers.native.player import SILENCE_S, SILENT, Player
from trochplot.controllers.native.segments import Segments, lift, pen_steps, travel
from trochplot.controllers.pose import pose_after_reset, pose_before_homing, start_afresh
from trochplot.controllers.session import Script, Session
from trochplot.core.errors import MachineError, TrochplotError
from trochplot.machine.pen import ServoPen, ZPen
from trochplot.machine.profile import Machine

_BOOT_S = 3.0
_FLASH = "put trochplot's on it with `trochplot firmware flash --port PORT`"


class NativeSession(Session[Segments]):
    def __init__(self, machine: Machine) -> None:
        self._link = Link()
        super().__init__(self._link)
        self._machine = machine.within_step_rate()
        self._player = Player(self._link, self._machine, self.notices)

    def cancel(self) -> None:
        self._player.cancelled = True

    def _connect(self) -> Script[None]:
        link, machine = self._link, self._machine
        # The board reports by itself. Nothing is sent before that, for other firmware might take it for a command.
        deadline_s = link.now_s + _BOOT_S
        while not (link.report or link.other_version is not None or b"Grbl" in link.noise) and link.now_s < deadline_s:
            yield
        if link.other_version is not None:
            raise MachineError(f"The board's firmware speaks protocol {link.other_version}, not {VERSION}; {_FLASH}.")
        if b"Grbl" in link.noise and not link.report:
            raise MachineError(f'The board runs Grbl. Use a profile with firmware = "grbl", or {_FLASH}.')
        if not link.report:
            raise MachineError(f"The board does not report. Check the port; if it has other firmware, {_FLASH}.")

        report = yield from self._hold()
        if report is None:
            raise MachineError("The board reports, but does not hear; check the cable.")
        if report.trust != Trust.FRESH and report.has_servo != isinstance(machine.pen, ServoPen):
            raise MachineError(f"The board was last used with another kind of pen; {start_afresh(machine)}.")
        self._player.trust = report.trust
        self._refuse_if_lost(report)
        if report.trust == Trust.FRESH and not machine.controller.homing:
            self.assumed_pose = pose_after_reset(machine, np.zeros(3))
        elif report.trust != Trust.KNOWN and isinstance(machine.pen, ZPen):
            self.assumed_pose = pose_before_homing(machine.pen, _z_steps(report) / machine.pen.motor.steps_per_mm)

    def _refuse_if_lost(self, report: Report) -> None:
        if report.trust == Trust.LOST and not self._machine.controller.homing:
            raise MachineError(f"The board has lost its position; {start_afresh(self._machine)}.")

    def _draw(self, program: Segments) -> Script[None]:
        def on_played(seconds: float) -> None:
            self.drawn_s = seconds

        try:
            yield from self._to_origin()
            start_steps = self._player.report.steps
            yield from self._player.play(program, on_played=on_played)
            # The board's count of steps wraps around.
            gap_steps = (self._player.report.steps - start_steps - program.net_steps + 2**31) % 2**32 - 2**31
            if np.abs(gap_steps).max() > 1 / FINE_STEPS:
                raise MachineError(f"The board played every move, but ended {np.abs(gap_steps).max():.1f} steps off.")
            self.drawn_s = program.duration_s
        except TrochplotError as failure:
            raise type(failure)(f"{failure} {(yield from self._halt())}") from None

    def _to_origin(self) -> Script[None]:
        player, machine = self._player, self._machine
        report = yield from self._link.ask(Command.QUERY, SILENCE_S)
        if report is None:
            raise MachineError(SILENT)
        if player.has_restarted:
            raise MachineError("The board restarted before the job began.")
        self._refuse_if_lost(report)
        needs_homing = machine.controller.homing and report.trust != Trust.KNOWN
        yield from self._lift(report, _z_steps(report), known=not needs_homing)
        if needs_homing:
            self.notices.append("Homing.")
            yield from home(player)
        yield from player.play(travel(machine, -player.report.steps[:2] / machine.motors.steps_per_mm[:, 0]))

    def _lift(self, report: Report, z_steps: float, known: bool) -> Script[None]:
        """Also takes whole turns off the count of endless axes."""
        machine, up_steps = self._machine, pen_steps(self._machine, down=False)
        motors_mm = report.steps[:2, None] / machine.motors.steps_per_mm
        unwound = (motors_mm - machine.rig.whole_turns(motors_mm)) * machine.motors.steps_per_mm
        from_steps = up_steps if isinstance(machine.pen, ServoPen) else z_steps
        yield from self._player.place(np.append(unwound, from_steps), Trust.KNOWN if known else Trust.LOST)
        was_elsewhere = report.trust == Trust.FRESH or report.steps[2] != up_steps  # then a servo needs its time
        if was_elsewhere or from_steps != up_steps:
            yield from self._player.play(lift(machine, from_steps))

    def _halt(self) -> Script[str]:
        """Returns a sentence on how the machine was left."""
        player, restarted = self._player, self._player.has_restarted
        if (report := (yield from self._hold())) is None:
            return "If it has power, the board brakes and lifts the pen by itself; check that it did."
        restarted |= player.has_restarted
        player.cancelled, player.trust = False, report.trust
        is_untouched = report.trust == Trust.FRESH and not restarted
        if not (is_untouched or report.reason == Reason.STOP_BUTTON or (self._is_up(report) and not restarted)):
            with suppress(TrochplotError):  # the report that follows tells what came of it
                z_steps = player.pen_steps if restarted else report.steps[2]
                yield from self._lift(report, z_steps, known=report.trust == Trust.KNOWN)
            report = yield from self._hold()
        pen = "The pen is up" if report and self._is_up(report) else "The pen may still be down"
        if report and report.trust == Trust.KNOWN:
            return f"{pen}, and the board still knows its position."
        return f"{pen}. The board does not know its position; {start_afresh(self._machine)}."

    def _hold(self) -> Script[Report | None]:
        motors = self._machine.motors
        braking_s = float((motors.max_speed_mm_s / motors.max_accel_mm_s2).max())
        timeout_s = 3 * braking_s + self._player.pen_cycle_s + SILENCE_S if self._link.silence_s < SILENCE_S else 0.5
        return self._link.ask(Command.HOLD, timeout_s, until_still=True)

    def _is_up(self, report: Report) -> bool:
        return report.trust != Trust.FRESH and report.steps[2] == pen_steps(self._machine, down=False)


def _z_steps(report: Report) -> float:
    """A board that has just started is at Z0, whatever servo it may remember."""
    return 0.0 if report.trust == Trust.FRESH else float(report.steps[2])
