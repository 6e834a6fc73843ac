"""Draws on Marlin, which can neither hold its feed nor say where the pen is while it moves.

So little is ever queued, and a stop lets that run out. The line number, which a reset or another host sets back,
tells a later job whether the position is still good.
"""

from collections import deque
from contextlib import suppress

import numpy as np

from trochplot.controllers.gcode.writer import Gcode
from trochplot.controllers.homing import HOMING_S, homed_axes
from trochplot.controllers.link import SILENCE_S
from trochplot.controllers.marlin import gcode, replies
from trochplot.controllers.marlin.link import START_UP_S, Link
from trochplot.controllers.pose import how_left
from trochplot.controllers.script import Script
from trochplot.controllers.session import Session, Trust
from trochplot.core.errors import MachineError, TrochplotError, followed_by
from trochplot.core.units import decimal
from trochplot.machine.pen import ZLift
from trochplot.machine.profile import Machine

_MARKS = {Trust.FRESH: 0, Trust.LOST: 50_000_000, Trust.KNOWN: 60_000_000}  # the line numbers' start
_AHEAD_S = 0.55  # of motion in the board's queue
_COMMAND_SLOTS = 4
_MOVING_S = 30.0
_SLACK_MM = 0.01


class MarlinSession(Session[Gcode]):
    """A session with a printer that runs Marlin."""

    _link: Link

    def __init__(self, machine: Machine) -> None:
        super().__init__(machine, Link(self._check_cancel))
        self._limits_mm: replies.Limits | None = None
        self._is_homed = False

    def connect(self, take_over: bool = False, zero_mm: tuple[float, ...] | None = None) -> Script[None]:
        link, controller = self._link, self.machine.marlin
        number = yield from link.find(controller.baud, _MOVING_S if take_over else 0)
        link.resync(number)
        self.trust = max((one for one in Trust if number >= _MARKS[one]), key=_MARKS.__getitem__)

        yield from self._locate(_MOVING_S)
        self.firmware = (yield from link.report(["M115"], replies.name_in)) or "Marlin"
        listed = yield from link.report(["M503", "M211"], replies.listing_in)
        self.settings, self._limits_mm = listed or ({}, None)
        self._is_homed = controller.homing and self.trust == Trust.KNOWN
        # Between jobs a printer is easily pushed, or used from its own menu. Homing costs little.
        if self._is_homed and self.machine.homes_fully and not take_over:
            self.trust = Trust.FRESH

    def accept(self, z_mm: float | None = None) -> Script[None]:
        if z_mm is not None:
            yield from self._link.send([f"G92 Z{decimal(z_mm, 3)}"])
            self.pen_value = z_mm
        yield from self._link.send(gcode.modes(self.machine))
        yield from self._mark(Trust.KNOWN)

    def set_origin(self, z_mm: float = 0.0) -> Script[None]:
        homed = homed_axes(self.machine)
        if axes := "XYZ"[len(homed) : len(self.machine.steppers)]:
            words = (f"{axis}{decimal(z_mm * (axis == 'Z'), 3)}" for axis in axes)
            yield from self._link.send(["G92 " + " ".join(words)])
        self.pen_is_up = False
        yield from self._locate(SILENCE_S)
        if not homed:
            yield from self.accept()

    def home(self) -> Script[None]:
        machine, pen = self.machine, self.machine.pen
        yield from self._mark(Trust.LOST)
        try:
            yield from self._link.send(gcode.modes(machine))
            is_guess = "Z" in homed_axes(machine)  # then any height that is clear will do
            lift = pen.value(down=False) + is_guess * (self.pen_value - pen.value(down=True))
            lines = [*gcode.pen_lines(pen, lift, is_lift=True), gcode.homing_line(machine)]
            yield from self._link.send(lines, _MOVING_S)
            yield from self._locate(HOMING_S, line_timeout_s=HOMING_S)
            self._is_homed = True
            yield from self._move_pen(pen.value(down=False))
        except TrochplotError as failure:
            raise followed_by(failure, " Nothing was drawn, but the printer may still be homing.") from None
        yield from self._mark(Trust.KNOWN)
        self.is_settled = True

    def distrust(self) -> Script[None]:
        return self._mark(Trust.LOST)

    def check(self, program: Gcode) -> None:
        if not (self._is_homed and self._limits_mm):
            return
        homed = homed_axes(self.machine)
        for axis, used_mm, low_mm, high_mm in zip(homed, program.positions_mm, *self._limits_mm, strict=False):
            if used_mm[1:].max() > high_mm + _SLACK_MM or used_mm[1:].min() < min(low_mm, used_mm[0]) - _SLACK_MM:
                cause = f"The printer would cut {axis} off at {low_mm:g} and {high_mm:g} mm"
                cause += f", but the pen is to go from {used_mm.min():g} to {used_mm.max():g}"
                raise MachineError(cause, "keep within that, and check the profile's work area", code="board-settings")

    def _run(self, program: Gcode) -> Script[None]:
        link, clock, pen = self._link, self._link.clock, self.machine.pen
        yield from self._locate(SILENCE_S)
        self._start(program)
        # A line has been run once so many later ones have been taken, because the board holds no more.
        starts_s = deque[float](maxlen=self.machine.marlin.planner_blocks + _COMMAND_SLOTS + 1)  # of the last moves
        is_move = np.asarray(np.diff(program.positions_mm).any(axis=0))
        empty_s = clock.now_s  # when the queue will have run out

        def has_room() -> bool:
            return empty_s - clock.now_s <= _AHEAD_S

        for n in range(len(program.lines)):
            for line, end_s in gcode.pieces(program, n):
                yield from clock.wait(has_room, np.inf, self._check_cancel)
                start_s, self.sent_s = self.sent_s, end_s
                yield from link.send([line], SILENCE_S + _AHEAD_S + pen.move_s(down=True) + pen.settle_s)
                empty_s = max(empty_s, clock.now_s) + end_s - start_s
                starts_s += [start_s] if is_move[n] else []
                if len(starts_s) == starts_s.maxlen:
                    self.drawn_s = starts_s[0]
        yield from self._locate(_MOVING_S)
        self._require_at_end(program)

    def _halt(self, failure: TrochplotError) -> Script[str]:
        link, pen = self._link, self.machine.pen
        if link.has_restarted or (link.fault and "Unknown" not in link.fault):
            self.trust = Trust.LOST
        up = pen.value(down=False)
        with suppress(TrochplotError):
            if link.has_restarted:  # Z is at zero now, wherever it was
                up -= pen.value(down=not self.pen_is_up) if isinstance(pen, ZLift) else 0
                yield from link.clock.wait(lambda: link.silence_s > 1, START_UP_S)
                yield from self._mark(Trust.LOST)
            elif (yield from link.expected_number()) is None and (yield from link.expected_number()) is None:
                link.send_unnumbered(gcode.pen_lines(pen, up, is_lift=True))  # it may still be listening
                return how_left(self)
            link.fault = None
            yield from self._move_pen(up, is_lift=True)
            self.pen_is_up = self.is_settled = True
            if self.trust == Trust.LOST:
                yield from self._mark(Trust.LOST)
        if link.has_restarted:
            self.trust = Trust.LOST
        return how_left(self)

    def _move_pen(self, value: float, is_lift: bool = False) -> Script[None]:
        pen = self.machine.within_step_rate().pen
        lines = gcode.pen_lines(pen, value, is_lift or value == pen.value(down=False))
        yield from self._link.send(lines, SILENCE_S + _AHEAD_S + pen.move_s(down=True))
        yield from self._locate(_MOVING_S + pen.move_s(down=True))

    def _mark(self, trust: Trust) -> Script[None]:
        """Records on the board how far its position is trusted, in the range of its line numbers."""
        if trust != Trust.KNOWN:
            self.trust, self._is_homed = trust, False
        yield from self._link.renumber(_MARKS[trust])
        self.trust = trust

    def _locate(self, timeout_s: float, line_timeout_s: float = SILENCE_S + _AHEAD_S) -> Script[None]:
        x, y, z = yield from self._link.position_at_rest(timeout_s, line_timeout_s)
        self._rest_at(self.machine.mixing @ np.array([[x], [y]]), z)
