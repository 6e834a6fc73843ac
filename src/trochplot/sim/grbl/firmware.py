"""Grbl 1.1h's line protocol: the main loop and the $ commands. Its relatives are subclasses, listed in board.py."""

import math
from collections.abc import Generator, Iterator
from typing import ClassVar

from trochplot.sim.board import BOOT_S
from trochplot.sim.gcode.axes import switches_mm
from trochplot.sim.grbl import settings as keys
from trochplot.sim.grbl.executor import RESET, Executor
from trochplot.sim.grbl.parser import Receiver, Refused, read_number
from trochplot.sim.grbl.planner import Planner
from trochplot.sim.grbl.settings import Settings

_FINE_SEARCH_S = 1.0


class Firmware(Executor):
    """Grbl from one reset to the next. It reads each line, has it carried out, and answers it."""

    settings_type: ClassVar[type[Settings]] = Settings
    receiver_type: ClassVar[type[Receiver]] = Receiver
    planner_type: ClassVar[type[Planner]] = Planner
    realtime_bytes: ClassVar[frozenset[int]] = frozenset([*b"?!~", RESET, *range(0x80, 0x100)])
    boot_s: ClassVar[float] = BOOT_S

    def run(self) -> Iterator[float]:
        """The main loop. It yields the time until which it is busy, or math.inf to wait for any event."""
        board = self._board
        self._greet()
        if not self.mode:
            yield from self.startup_lines()
        while True:
            while self._suspended or (line := board.receiver.take_line()) is None:
                self._planner.start(board.now_s)
                yield math.inf
            yield self._after_work(self.byte_s * (len(line) + 1))
            self._owes_answer = True
            board.say(*(yield from self._answer(line)))
            self._owes_answer = False
            if self.mode == "Sleep":
                self.say_message("Sleeping")

    def _say_banner(self) -> None:
        if self._board.prints_banner:
            self._board.say("", self.reports.banner)

    def _greet(self) -> None:
        self._say_banner()
        if self.mode:
            self.say_message("'$H'|'$X' to unlock")

    def _answer(self, line: bytes) -> Generator[float, None, list[str]]:
        try:
            text = self._board.receiver.preprocess(line)
            if text.startswith("$"):
                yield from self._system_command(text[1:])
            elif text and self.mode in ("Alarm", "Jog"):
                raise Refused(9)
            elif text:
                yield from self.perform(self.gcode.execute(text))
        except Refused as refusal:
            return self._refuse(line, refusal.code)
        return ["ok"]

    def _refuse(self, line: bytes, code: int) -> list[str]:
        return [self.reports.error(code)]

    def startup_lines(self) -> Iterator[float]:
        for line in filter(None, self._settings.startup_lines):
            answer = yield from self._answer(line.encode("latin-1"))
            self._board.say(self.reports.startup_line(line, answer[0]))

    def _system_command(self, text: str) -> Iterator[float]:
        """Runs the text after a $. Commands that need the Idle or Alarm state go on to _idle_command."""
        board, state = self._board, self.state
        if text[:1] in ("$", "G", "C", "X") and len(text) > 1:
            raise Refused(3)
        if not text:
            board.say(*self.reports.help)
        elif text == "G":
            board.say(self.reports.modes())
        elif text == "$" and state != "Run":
            board.say(*self._settings.listing())
        elif text == "X":
            if state == "Alarm":
                self.mode = ""
                self.say_message("Caution: Unlocked")
        elif text == "C" and state in ("Idle", "Check"):
            self.mode, self.wants_reset = "Check", state == "Check"
            self.say_message("Disabled" if self.wants_reset else "Enabled")
        elif text[0] == "J" and state in ("Idle", "Jog"):
            yield from self._jog(text)
        elif state in ("Idle", "Alarm") and text[0] not in "CJ":
            yield from self._idle_command(text)
        else:
            raise Refused(8)

    def _idle_command(self, text: str) -> Iterator[float]:
        board, settings = self._board, self._settings
        if text[0] == "H" and not settings[keys.HOMING]:
            raise Refused(5)
        if text == "H":
            yield from self._home()
        elif text == "#":
            board.say(*self.reports.places())
        elif text == "I":
            board.say(*self.reports.build())
        elif text == "N":
            board.say(*(f"$N{n}={line}" for n, line in enumerate(settings.startup_lines)))
        elif text == "SLP":
            self.mode, self.reports.until_overrides = "Sleep", 0
            self.set_spindle(None)
        elif text in ("RST=$", "RST=#", "RST=*"):
            settings.restore(text[-1])
            self.say_message("Restoring defaults")
            self.wants_reset = True
        elif text.startswith("I="):
            settings.build_info = text[2:]
        elif text[0] in "#HIRS":
            raise Refused(3)
        else:
            yield from self._assign(text)

    def _assign(self, text: str) -> Iterator[float]:
        is_line = text[0] == "N"
        if is_line and self.mode:
            raise Refused(8)
        number, end = read_number(text, is_line)
        if text[end : end + 1] != "=":
            raise Refused(3)
        if is_line:
            yield from self.perform(self.gcode.execute(text[end + 1 :]))
            self._settings.startup_lines[int(number) % 2] = text[end + 1 :]
        else:
            value, end = read_number(text, end + 1)
            if end < len(text):
                raise Refused(3)
            self._settings.store(int(number), value)
            if number == keys.REPORT_INCHES:
                self.reports.until_offset = 0
        yield from self.write_eeprom()

    def _jog(self, text: str) -> Iterator[float]:
        if text[1:2] != "=":
            raise Refused(3)
        move = self.gcode.jog(text[2:])
        if self.beyond_soft_limits(move.target_mm):
            raise Refused(15)
        self.gcode.position_mm = move.target_mm
        yield from self.queue(move)
        self._planner.start(self._board.now_s)
        self.mode = "Jog" if self._planner.running else ""

    def _home(self) -> Iterator[float]:
        """Homes Z, if it has a switch, then X and Y. Each ends a little way back from its switch."""
        board, settings, carriage = self._board, self._settings, self._board.carriage
        homes_z = board.machine.grbl.homes_z
        self.mode = "Home"
        switches = switches_mm(board.machine, int(settings[keys.HOMING_DIRECTIONS]))
        backs_mm = [settings.pull_off_mm(n) * (1 if settings.homes_low(n) else -1) for n in range(3)]
        scale = settings.axes(keys.STEPS_PER_MM)
        x, y, z = (round((switches[n] + backs_mm[n]) * scale[n]) for n in range(3))
        home = [settings.switch_mm(n) + backs_mm[n] for n in range(3)]
        here = self._planner.position_mm(board.now_s)
        if homes_z:
            carriage.move(0, 0, z - carriage.steps[2])
            self.set_position((*here[:2], home[2]))
            yield board.now_s + _FINE_SEARCH_S
        a, b = (round(steps) for steps in board.machine.rig.firmware_mixing @ (x, y) - carriage.steps[:2])
        seek_s = max(abs(a) / scale[0], abs(b) / scale[1]) / max(settings[keys.HOMING_SEEK] / 60, 1)
        # A servo that is still moving meets or leaves the paper on the way.
        share = (carriage.touch_changes_s - board.now_s) / seek_s if seek_s else 1
        a_early, b_early = (round(a * share), round(b * share)) if share < 1 else (0, 0)
        carriage.move(a_early, b_early, 0)
        yield board.now_s + seek_s + (0 if homes_z else _FINE_SEARCH_S)
        carriage.move(a - a_early, b - b_early, 0)
        self.set_position((*home[:2], home[2] if homes_z else here[2]))
        self.mode, self.homed = "", True
        yield from self.startup_lines()
