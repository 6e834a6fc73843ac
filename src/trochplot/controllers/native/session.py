"""Finds a board with trochplot's firmware, brings it to the origin, draws, and ends every failure with the pen up."""

import numpy as np

from trochplot.controllers.native.frames import FINE_STEPS, VERSION, Command, Reason, Report, Trust
from trochplot.controllers.native.homing import home
from trochplot.controllers.native.link import Link
from trochplot.controllers.native.player import SILENCE_S, Player
from trochplot.controllers.native.segments import Segments, lift, pen_steps, travel
from trochplot.controllers.pose import pose_after_reset, start_afresh
from trochplot.controllers.session import Script, Session
from trochplot.core.errors import MachineError, TrochplotError
from trochplot.machine.pen import ServoPen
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

        report = yield from link.ask(Command.HOLD, self._stopping_s, lambda report: report.is_still)
        if report is None:
            raise MachineError("The board reports, but does not hear; check the cable.")
        if report.trust != Trust.FRESH and report.has_servo != isinstance(machine.pen, ServoPen):
            raise MachineError(f"The board was last used with another kind of pen; {start_afresh(machine)}.")
        if report.trust == Trust.LOST and not machine.controller.homing:
            raise MachineError(f"The board has lost its position; {start_afresh(machine)}.")
        self._player.trust = report.trust
        if report.trust == Trust.FRESH and not machine.controller.homing:
            self.assumed_pose = pose_after_reset(machine, np.zeros(3))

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
            raise MachineError(f"The board has been silent for {SILENCE_S:g} s.")
        if player.has_restarted:
            raise MachineError("The board restarted before the job began.")
        needs_homing = machine.controller.homing and report.trust != Trust.KNOWN
        # A board that has just started is at Z0, whatever servo it may remember.
        yield from self._lift(report, 0 if report.trust == Trust.FRESH else report.steps[2], known=not needs_homing)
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
        if report.trust == Trust.FRESH or report.steps[2] != up_steps:
            yield from self._player.play(lift(machine, from_steps))

    def _halt(self) -> Script[str]:
        """Returns a sentence on how the machine was left."""
        player, machine, restarted = self._player, self._machine, self._player.has_restarted
        timeout_s = self._stopping_s if self._link.silence_s < SILENCE_S else 0.5
        report = yield from self._link.ask(Command.HOLD, timeout_s, lambda report: report.is_still)
        if report is None:
            return "If it has power, the board brakes and lifts the pen by itself; check that it did."
        restarted |= player.has_restarted
        player.cancelled, player.trust = False, report.trust
        known = report.trust == Trust.KNOWN
        is_up = report.steps[2] == pen_steps(machine, down=False) and not restarted
        if restarted or not (is_up or report.reason == Reason.STOP_BUTTON or report.trust == Trust.FRESH):
            try:  # after a restart the pen is taken to be down, as it most likely is
                yield from self._lift(report, pen_steps(machine, down=True) if restarted else report.steps[2], known)
                is_up = True
            except TrochplotError:
                yield from self._link.ask(Command.HOLD, 0.5)
        pen = "The pen is up" if is_up else "The pen may still be down"
        if known:
            return f"{pen}, and the board still knows its position."
        return f"{pen}. The board does not know its position; {start_afresh(machine)}."

    @property
    def _stopping_s(self) -> float:
        motors, pen = self._machine.motors, self._machine.pen
        braking_s = float((motors.max_speed_mm_s / motors.max_accel_mm_s2).max())
        return 3 * (braking_s + pen.travel_s + pen.settle_s) + SILENCE_S
