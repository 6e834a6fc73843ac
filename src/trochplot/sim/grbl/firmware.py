"""Grbl's main loop and its states, from one reset to the next.

The loop is a generator that yields the time until which it is busy, or math.inf to wait for any event.
"""

import math
from collections.abc import Generator, Iterator
from typing import Protocol

from trochplot.machine.profile import Machine
from trochplot.sim.carriage import Carriage
from trochplot.sim.grbl import settings as keys
from trochplot.sim.grbl.interpreter import Action, Dwell, Interpreter, Move, Signal, Spindle
from trochplot.sim.grbl.planner import Planner
from trochplot.sim.grbl.receiver import Receiver, tidy
from trochplot.sim.grbl.reports import BANNER, Reports
from trochplot.sim.grbl.settings import Settings, Vector
from trochplot.sim.grbl.system import SystemCommands
from trochplot.sim.grbl.words import Refused

# Measured on Grbl 1.1h at 16 MHz: reading a byte of a line, planning and preparing a move, one step interrupt.
_BYTE_S, _BLOCK_S, _INTERRUPT_S = 30e-6, 0.0017, 25e-6
_DWELL_STEP_S = 0.05
_EEPROM_S = 0.02
ALARM_S = 0.5  # Grbl does nothing at all for this long after it reports an alarm

_FEED_STEPS = {0x91: 10, 0x92: -10, 0x93: 1, 0x94: -1}
_RAPID_PERCENTS = {0x95: 100, 0x96: 50, 0x97: 25}


class Hardware(Protocol):
    """What outlasts a reset."""

    machine: Machine
    settings: Settings
    carriage: Carriage
    planner: Planner
    receiver: Receiver
    now_s: float
    deaf_until_s: float
    waited_until_s: float

    def say(self, *lines: str, after_s: float = 0.0) -> None: ...


class Firmware:
    def __init__(self, hardware: Hardware, locked: bool) -> None:
        self.mode = "Alarm" if locked else ""  # a state that is not just the planner's
        self.wants_reset = False
        self.frozen = False  # after a limit alarm, only a reset is heard
        self.owes_answer = False
        self._board, self._settings, self._planner = hardware, hardware.settings, hardware.planner
        self.gcode = Interpreter(self._settings, self._planner.position_mm(hardware.now_s))
        self.reports = Reports(self._settings, self.gcode, self._planner)

    @property
    def state(self) -> str:
        running = self._planner.running
        if self.mode == "Door":
            return "Door:2" if running else "Door:0"
        return self.mode or (f"Hold:{running:d}" if self._planner.holding else "Run" if running else "Idle")

    def realtime(self, byte: int) -> None:
        board, planner = self._board, self._planner
        if self.frozen or self.mode == "Home":
            return
        if byte == ord("?"):
            board.say(self.reports.status(self.state, board.receiver.free_bytes, board.now_s))
        elif (byte == ord("!") and self.mode in ("", "Jog")) or (byte == 0x85 and self.mode == "Jog"):
            planner.hold(board.now_s)
        elif byte == 0x84 and self.mode == "":
            board.say("[MSG:Check Door]")
            self.mode = "Door"
            planner.hold(board.now_s)
        elif byte == ord("~") and self.state in ("Hold:0", "Door:0"):
            self.mode, planner.holding = "", False
            planner.start(board.now_s)
        elif 0x90 <= byte <= 0x97:
            feed_percent = 100 if byte == 0x90 else planner.feed_percent + _FEED_STEPS.get(byte, 0)
            self._override(feed_percent, _RAPID_PERCENTS.get(byte, planner.rapid_percent))

    def motors_stopped(self) -> None:
        if self.mode == "Jog":
            if self._planner.holding:
                self._planner.flush(self._board.now_s)
                self.gcode.position = self._planner.position_mm(self._board.now_s)
            self.mode = "" if self._planner.at_rest else "Jog"

    def limit_alarm(self, code: int) -> None:
        self._planner.flush(self._board.now_s)
        self._board.carriage.command_servo(0, self._board.now_s)
        self._board.say(f"ALARM:{code}")
        self._board.say("[MSG:Reset to continue]", after_s=ALARM_S)
        self._board.deaf_until_s = self._board.now_s + ALARM_S
        self.mode, self.frozen = "Alarm", True

    def run(self) -> Iterator[float]:
        board = self._board
        board.say(BANNER)
        if self.mode:
            board.say("[MSG:'$H'|'$X' to unlock]")
        else:
            yield from self.startup_lines()
        while True:
            while self._suspended or (line := board.receiver.take_line()) is None:
                self._planner.start(board.now_s)
                yield math.inf
            yield self._after_work(_BYTE_S * (len(line) + 1))
            self.owes_answer = True
            board.say((yield from self._answer(line)))
            self.owes_answer = False
            if self.mode == "Sleep":
                board.say("[MSG:Sleeping]")

    @property
    def _suspended(self) -> bool:
        return self._planner.holding or self.mode == "Sleep" or self.wants_reset

    def _after_work(self, work_s: float) -> float:
        """The main loop has what time the step interrupt leaves it."""
        now_s = self._board.now_s
        return now_s + work_s / max(1 - _INTERRUPT_S * self._planner.interrupts_per_s(now_s), 0.1)

    def _answer(self, line: bytes) -> Generator[float, None, str]:
        try:
            text = tidy(line)
            if text.startswith("$"):
                yield from SystemCommands(self._board, self).run(text[1:])
            elif text and self.mode in ("Alarm", "Jog"):
                raise Refused(9)
            elif text:
                yield from self.perform(self.gcode.execute(text))
        except Refused as refusal:
            return f"error:{refusal.code}"
        return "ok"

    def startup_lines(self) -> Iterator[float]:
        for line in filter(None, self._settings.startup_lines):
            self._board.say(f">{line}:{(yield from self._answer(line.encode()))}")

    def perform(self, actions: list[Action]) -> Iterator[float]:
        board = self._board
        for action in actions if self.mode != "Check" else []:
            if isinstance(action, Move):
                yield from self.queue(action)
                continue
            yield from self._rest()
            match action:
                case Dwell(seconds):
                    for _ in range(math.ceil(seconds / _DWELL_STEP_S - 1e-6) % 2**16):
                        yield from self._rest()
                        board.waited_until_s = board.now_s + _DWELL_STEP_S
                        yield board.waited_until_s
                case Spindle(value):
                    board.carriage.command_servo(value, board.now_s)
                    self.reports.overrides_in = 0
                case Signal.OFFSET_CHANGED:
                    self.reports.offset_in = 0
                case Signal.STORED:
                    yield from self.write_eeprom()
                case Signal.PROBED:  # a plotter has no probe to touch anything
                    if self.gcode.modes["motion"] in ("G38.2", "G38.4"):
                        self.mode = "Alarm"
                        board.say("ALARM:5")
                        yield board.now_s + ALARM_S
                    else:
                        self.reports.probed = self.gcode.position
                    board.say(self.reports.probe())
                case Signal.PAUSE:
                    self._planner.hold(board.now_s)
                    yield from self._rest()
                case Signal.END:
                    self._override(100, 100)
                    board.say("[MSG:Pgm End]")

    def queue(self, move: Move) -> Iterator[float]:
        board, planner = self._board, self._planner
        if self.beyond_soft_limits(move.target):
            planner.hold(board.now_s)
            while planner.running:
                yield math.inf
            self.limit_alarm(2)
            yield math.inf
        while self._suspended or not planner.free_blocks:
            planner.start(board.now_s)
            yield math.inf
        yield self._after_work(_BLOCK_S)
        planner.add(move, board.now_s)

    def _rest(self) -> Iterator[float]:
        while self._suspended or not self._planner.at_rest:
            self._planner.start(self._board.now_s)
            yield math.inf

    def beyond_soft_limits(self, target: Vector) -> bool:
        if not self._settings[keys.SOFT_LIMITS]:
            return False
        return not all(-most <= mm <= 0 for mm, most in zip(target, self._settings.axes(keys.MAX_TRAVEL), strict=True))

    def _override(self, feed_percent: int, rapid_percent: int) -> None:
        if (feed_percent, rapid_percent) != (self._planner.feed_percent, self._planner.rapid_percent):
            self._planner.override(feed_percent, rapid_percent, self._board.now_s)
            self.reports.overrides_in = 0

    def write_eeprom(self) -> Iterator[float]:
        self._board.deaf_until_s = self._board.now_s + _EEPROM_S
        yield self._board.deaf_until_s
