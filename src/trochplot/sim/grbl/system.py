"""Grbl's $ commands: settings, reports, jogging and homing. Each yields as the main loop does."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from trochplot.sim.grbl import settings as keys
from trochplot.sim.grbl.reports import HELP
from trochplot.sim.grbl.words import Refused, read_number

if TYPE_CHECKING:
    from trochplot.sim.grbl.firmware import Firmware, Hardware


class SystemCommands:
    def __init__(self, hardware: Hardware, loop: Firmware) -> None:
        self._board, self._settings, self._planner, self._loop = hardware, hardware.settings, hardware.planner, loop

    def run(self, text: str) -> Iterator[float]:
        """text follows the $. The commands here work in more states than Idle and Alarm."""
        board, state = self._board, self._loop.state
        if text[:1] in ("$", "G", "C", "X") and len(text) > 1:
            raise Refused(3)
        if not text:
            board.say(HELP)
        elif text == "G":
            board.say(self._loop.reports.modes())
        elif text == "$" and state != "Run":
            board.say(*self._settings.listing())
        elif text == "X":
            if state == "Alarm":
                self._loop.mode = ""
                board.say("[MSG:Caution: Unlocked]")
        elif text == "C" and state in ("Idle", "Check"):
            self._loop.mode, self._loop.wants_reset = "Check", state == "Check"
            board.say("[MSG:Disabled]" if self._loop.wants_reset else "[MSG:Enabled]")
        elif text[0] == "J" and state in ("Idle", "Jog"):
            yield from self._jog(text)
        elif state in ("Idle", "Alarm") and text[0] not in "CJ":
            yield from self._maintain(text)
        else:
            raise Refused(8)

    def _maintain(self, text: str) -> Iterator[float]:
        board, settings, controller = self._board, self._settings, self._board.machine.grbl
        if text[0] == "H" and not settings[keys.HOMING]:
            raise Refused(5)
        if text == "H":
            yield from self._home()
        elif text == "#":
            board.say(*self._loop.reports.places())
        elif text == "I":
            sizes = f"{controller.planner_blocks},{controller.receive_buffer_bytes}"
            board.say(f"[VER:1.1h.20190830:{settings.build_info}]", f"[OPT:V,{sizes}]")
        elif text == "N":
            board.say(*(f"$N{n}={line}" for n, line in enumerate(settings.startup_lines)))
        elif text == "SLP":
            self._loop.mode, self._loop.reports.overrides_in = "Sleep", 0
            board.carriage.command_servo(0, board.now_s)
        elif text in ("RST=$", "RST=#", "RST=*"):
            settings.restore(text[-1])
            board.say("[MSG:Restoring defaults]")
            self._loop.wants_reset = True
        elif text.startswith("I="):
            settings.build_info = text[2:]
        elif text[0] in "#HIRS":
            raise Refused(3)
        else:
            yield from self._assign(text)

    def _assign(self, text: str) -> Iterator[float]:
        is_line = text[0] == "N"
        if is_line and self._loop.mode:
            raise Refused(8)
        number, end = read_number(text, is_line)
        if text[end : end + 1] != "=":
            raise Refused(3)
        if is_line:
            yield from self._loop.perform(self._loop.gcode.execute(text[end + 1 :]))
            self._settings.startup_lines[int(number) % 2] = text[end + 1 :]
        else:
            value, end = read_number(text, end + 1)
            if end < len(text):
                raise Refused(3)
            self._settings.store(int(number), value)
            if number == keys.REPORT_INCHES:
                self._loop.reports.offset_in = 0
        yield from self._loop.write_eeprom()

    def _jog(self, text: str) -> Iterator[float]:
        if text[1:2] != "=":
            raise Refused(3)
        move = self._loop.gcode.jog(text[2:])
        if self._loop.beyond_soft_limits(move.target):
            raise Refused(15)
        self._loop.gcode.position = move.target
        yield from self._loop.queue(move)
        self._planner.start(self._board.now_s)
        self._loop.mode = "Jog" if self._planner.running else ""

    def _home(self) -> Iterator[float]:
        """Z first, then X and Y, each to a switch at its high end. Machine zero is there, so all else is negative."""
        board, settings = self._board, self._settings
        self._loop.mode = "Home"
        pull_off_mm, scale = settings[keys.PULL_OFF], settings.axes(keys.STEPS_PER_MM)
        x, y, z = (
            round((mm - pull_off_mm) * per_mm)
            for mm, per_mm in zip(keys.axis_ends_mm(board.machine)[1], scale, strict=True)
        )
        a, b = (round(steps) for steps in board.machine.rig.firmware_mixing @ (x, y) - board.carriage.steps[:2])
        board.carriage.move(0, 0, z - board.carriage.steps[2])
        yield board.now_s + 1 + max(abs(a) / scale[0], abs(b) / scale[1]) / max(settings[keys.HOMING_SEEK] / 60, 1)
        board.carriage.move(a, b, 0)
        self._loop.gcode.position = (-pull_off_mm,) * 3
        self._planner.set_position(self._loop.gcode.position)
        self._loop.mode = ""
        yield from self._loop.startup_lines()
