"""Grbl's $ commands: settings, reports, jogging and homing. Each yields as the main loop does."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from trochplot.sim.gcode.axes import switches_mm
from trochplot.sim.grbl import settings as keys
from trochplot.sim.grbl.words import Refused, read_number

if TYPE_CHECKING:
    from trochplot.sim.grbl.firmware import Firmware, Hardware

_FINE_SEARCH_S = 1.0


class SystemCommands:
    def __init__(self, board: Hardware, firmware: Firmware) -> None:
        self._board, self._settings, self._planner = board, board.settings, board.planner
        self._firmware, self._reports = firmware, firmware.reports

    def run(self, text: str) -> Iterator[float]:
        """text follows the $. The commands here work in more states than Idle and Alarm."""
        board, state = self._board, self._firmware.state
        if text[:1] in ("$", "G", "C", "X") and len(text) > 1:
            raise Refused(3)
        if not text:
            board.say(*self._reports.help)
        elif text == "G":
            board.say(self._reports.modes())
        elif text == "$" and state != "Run":
            board.say(*self._settings.listing())
        elif text == "X":
            if state == "Alarm":
                self._firmware.mode = ""
                self._firmware.tell("Caution: Unlocked")
        elif text == "C" and state in ("Idle", "Check"):
            self._firmware.mode, self._firmware.wants_reset = "Check", state == "Check"
            self._firmware.tell("Disabled" if self._firmware.wants_reset else "Enabled")
        elif text[0] == "J" and state in ("Idle", "Jog"):
            yield from self._jog(text)
        elif state in ("Idle", "Alarm") and text[0] not in "CJ":
            yield from self._maintain(text)
        else:
            raise Refused(8)

    def _maintain(self, text: str) -> Iterator[float]:
        board, settings = self._board, self._settings
        if text[0] == "H" and not settings[keys.HOMING]:
            raise Refused(5)
        if text == "H":
            yield from self._home()
        elif text == "#":
            board.say(*self._reports.places())
        elif text == "I":
            board.say(*self._reports.build())
        elif text == "N":
            board.say(*(f"$N{n}={line}" for n, line in enumerate(settings.startup_lines)))
        elif text == "SLP":
            self._firmware.mode, self._reports.until_overrides = "Sleep", 0
            self._firmware.set_spindle(None)
        elif text in ("RST=$", "RST=#", "RST=*"):
            settings.restore(text[-1])
            self._firmware.tell("Restoring defaults")
            self._firmware.wants_reset = True
        elif text.startswith("I="):
            settings.build_info = text[2:]
        elif text[0] in "#HIRS":
            raise Refused(3)
        else:
            yield from self._assign(text)

    def _assign(self, text: str) -> Iterator[float]:
        is_line = text[0] == "N"
        if is_line and self._firmware.mode:
            raise Refused(8)
        number, end = read_number(text, is_line)
        if text[end : end + 1] != "=":
            raise Refused(3)
        if is_line:
            yield from self._firmware.perform(self._firmware.gcode.execute(text[end + 1 :]))
            self._settings.startup_lines[int(number) % 2] = text[end + 1 :]
        else:
            value, end = read_number(text, end + 1)
            if end < len(text):
                raise Refused(3)
            self._settings.store(int(number), value)
            if number == keys.REPORT_INCHES:
                self._reports.until_offset = 0
        yield from self._firmware.write_eeprom()

    def _jog(self, text: str) -> Iterator[float]:
        if text[1:2] != "=":
            raise Refused(3)
        move = self._firmware.gcode.jog(text[2:])
        if self._firmware.beyond_soft_limits(move.target_mm):
            raise Refused(15)
        self._firmware.gcode.position_mm = move.target_mm
        yield from self._firmware.queue(move)
        self._planner.start(self._board.now_s)
        self._firmware.mode = "Jog" if self._planner.running else ""

    def _home(self) -> Iterator[float]:
        """Z first, if it has a switch, then X and Y. Each ends a little way back from its switch."""
        board, settings, carriage = self._board, self._settings, self._board.carriage
        homes_z = board.machine.grbl.homes_z
        self._firmware.mode = "Home"
        switches = switches_mm(board.machine, int(settings[keys.HOMING_DIRECTIONS]))
        backs_mm = [settings.pull_off_mm(n) * (1 if settings.homes_low(n) else -1) for n in range(3)]
        scale = settings.axes(keys.STEPS_PER_MM)
        x, y, z = (round((switches[n] + backs_mm[n]) * scale[n]) for n in range(3))
        home = [settings.switch_mm(n) + backs_mm[n] for n in range(3)]
        here = self._planner.position_mm(board.now_s)
        if homes_z:
            carriage.move(0, 0, z - carriage.steps[2])
            self._firmware.set_position((*here[:2], home[2]))
            yield board.now_s + _FINE_SEARCH_S
        a, b = (round(steps) for steps in board.machine.rig.firmware_mixing @ (x, y) - carriage.steps[:2])
        seek_s = max(abs(a) / scale[0], abs(b) / scale[1]) / max(settings[keys.HOMING_SEEK] / 60, 1)
        # A servo that is still moving meets or leaves the paper on the way.
        share = (carriage.touch_changes_s - board.now_s) / seek_s if seek_s else 1
        a_early, b_early = (round(a * share), round(b * share)) if share < 1 else (0, 0)
        carriage.move(a_early, b_early, 0)
        yield board.now_s + seek_s + (0 if homes_z else _FINE_SEARCH_S)
        carriage.move(a - a_early, b - b_early, 0)
        self._firmware.set_position((*home[:2], home[2] if homes_z else here[2]))
        self._firmware.mode, self._firmware.homed = "", True
        yield from self._firmware.startup_lines()
