"""Grbl below its line protocol: its states, its realtime commands, and how it carries out the actions of a line.

Whatever takes time is a generator that yields the time until which it is busy, or math.inf to wait for any event.
"""

import math
from collections.abc import Callable, Iterator
from typing import ClassVar, Self

from trochplot.sim.gcode.axes import Vector
from trochplot.sim.gcode.board import GcodeBoard
from trochplot.sim.grbl import settings as keys
from trochplot.sim.grbl.interpreter import Action, Dwell, Interpreter, Move, Signal, Spindle
from trochplot.sim.grbl.parser import Receiver
from trochplot.sim.grbl.planner import Planner
from trochplot.sim.grbl.reports import Reports
from trochplot.sim.grbl.settings import Settings

RESET, DOOR, JOG_CANCEL = 0x18, 0x84, 0x85

_DWELL_STEP_S = 0.05
_FEED_STEPS = {0x91: 10, 0x92: -10, 0x93: 1, 0x94: -1}
_RAPID_PERCENTS = {0x95: 100, 0x96: 50, 0x97: 25}


class Hardware(GcodeBoard):
    """A board without its firmware: what outlasts a reset."""

    settings: Settings
    receiver: Receiver
    planner: Planner
    allows: Callable[[list[Action]], bool]  # if not, the line is never done or answered
    waited_until_s = 0.0
    prints_banner = True
    joining_s = 0.0  # how long FluidNC takes over its WiFi network, at the next power-on

    def say(self, *lines: str, after_s: float = 0.0) -> None:
        self._to_host.send("".join(f"{line}\r\n" for line in lines).encode("latin-1"), self.now_s + after_s)

    def echo(self, data: bytes) -> None:
        self._to_host.send(data, self.now_s)


class Executor:
    """Grbl's state machine, which drives the planner and the spindle pin from one reset to the next."""

    reports_type: ClassVar[type[Reports]] = Reports
    answers_aborted_line: ClassVar[bool] = True  # with ok, as if it had been done
    starts_locked: ClassVar[bool] = True  # if homing is on
    door_stops_spindle: ClassVar[bool] = False
    alarm_s: ClassVar[float] = 0.5  # it does nothing at all for this long after it reports an alarm
    eeprom_s: ClassVar[float] = 0.02
    # Measured at 16 MHz: reading a byte of a line, planning and preparing a move, one step interrupt.
    byte_s: ClassVar[float] = 30e-6
    block_s: ClassVar[float] = 0.0017
    interrupt_s: ClassVar[float] = 25e-6

    def __init__(self, board: Hardware, before: Self | None) -> None:
        """Starts afresh. before is the firmware that a soft reset has ended, or None at power-on."""
        self._board, self._settings, self._planner = board, board.settings, board.planner
        locked = before.mode in ("Alarm", "Sleep") if before else self.starts_locked and self._settings[keys.HOMING]
        self.mode: str = "Alarm" if locked else ""  # a state that is not just the planner's
        self.homed: bool = bool(before and before.homed)
        self.wants_reset = False
        self.frozen = False  # after a limit alarm, only a reset is heard
        self._powered_on = before is None
        self._owes_answer = False
        self._awaited: Action | None = None  # what the present line will do once the motors rest
        self.gcode = Interpreter(self._settings, self._planner.position_mm(board.now_s))
        self.reports: Reports = self.reports_type(board.machine.grbl, self._settings, self.gcode, self._planner)
        self._start(before)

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
        elif (byte == ord("!") and self.mode in ("", "Jog")) or (byte == JOG_CANCEL and self.mode == "Jog"):
            planner.hold(board.now_s)
        elif byte == DOOR and self.mode == "":
            self._open_door()
        elif byte == ord("~") and self.state in ("Hold:0", "Door:0"):
            self._resume()
        elif 0x90 <= byte <= 0x97:
            feed_percent = 100 if byte == 0x90 else planner.feed_percent + _FEED_STEPS.get(byte, 0)
            self._override(feed_percent, _RAPID_PERCENTS.get(byte, planner.rapid_percent))

    def motors_stopped(self) -> None:
        if self.mode == "Jog":
            if self._planner.holding:
                self._planner.flush(self._board.now_s)
                self.gcode.position_mm = self._planner.position_mm(self._board.now_s)
            self.mode = "" if self._planner.at_rest else "Jog"

    def limit_alarm(self, code: int) -> None:
        self._planner.flush(self._board.now_s)
        self._kill_spindle()
        self._board.say(self.reports.alarm(code))
        self._board.say(self.reports.message("Reset to continue"), after_s=self.alarm_s)
        self._board.deaf_until_s = self._board.now_s + self.alarm_s
        self.mode, self.frozen = "Alarm", True

    def abort(self) -> float:
        """Does the first half of a soft reset, and returns the seconds until the second."""
        alarm = self._abort_alarm()
        if alarm:
            self._board.say(self.reports.alarm(alarm))
            self.mode, self.homed = "Alarm", False
        pause_s = self.alarm_s if alarm else 0.0
        if self._owes_answer and self.answers_aborted_line:
            self._board.say("ok", after_s=pause_s)
        return pause_s

    def say_message(self, text: str) -> None:
        self._board.say(self.reports.message(text))

    def set_position(self, position_mm: Vector) -> None:
        self.gcode.position_mm = position_mm
        self._planner.set_position(position_mm)

    def set_spindle(self, value: float | None) -> None:
        """Puts an S value on the spindle pin. None turns it off, as M5 does."""
        self._board.carriage.command_servo(value or 0, self._board.now_s)

    def _kill_spindle(self) -> None:
        """Turns the spindle pin off, at a reset or a limit alarm."""
        self.set_spindle(None)

    def _start(self, before: Self | None) -> None:
        """Sets up what differs between Grbl's relatives, after a power-on or a reset."""
        self._kill_spindle()

    def _abort_alarm(self) -> int | None:
        return 6 if self.mode == "Home" else 3 if self._planner.running else None

    def _open_door(self) -> None:
        self.say_message("Check Door")
        self.mode = "Door"
        self._planner.hold(self._board.now_s)
        if self.door_stops_spindle:
            self.set_spindle(None)

    def _resume(self) -> None:
        self.mode, self._planner.holding = "", False
        self._planner.start(self._board.now_s)

    @property
    def _suspended(self) -> bool:
        return self._planner.holding or self.mode == "Sleep" or self.wants_reset

    def _after_work(self, work_s: float) -> float:
        """When so much work will be done, in the time that the step interrupt leaves the main loop."""
        now_s = self._board.now_s
        return now_s + work_s / max(1 - self.interrupt_s * self._planner.interrupts_per_s(now_s), 0.1)

    def perform(self, actions: list[Action]) -> Iterator[float]:
        board = self._board
        while not board.allows(actions):
            yield math.inf
        for action in actions if self.mode != "Check" else []:
            if isinstance(action, Move):
                yield from self.queue(action)
                continue
            self._awaited = action
            yield from self.synchronize()
            match action:
                case Dwell(seconds):
                    for _ in range(math.ceil(seconds / _DWELL_STEP_S - 1e-6) % 2**16):
                        yield from self.synchronize()
                        board.waited_until_s = board.now_s + _DWELL_STEP_S
                        yield board.waited_until_s
                case Spindle(value):
                    self.set_spindle(None if self.gcode.modes["spindle"] == "M5" else value)
                    self.reports.spindle_changed()
                case Signal.OFFSET_CHANGED:
                    self.reports.until_offset = 0
                case Signal.STORED:
                    yield from self.write_eeprom()
                case Signal.PROBED:  # a plotter has no probe to touch anything
                    if self.gcode.modes["motion"] in ("G38.2", "G38.4"):
                        self.mode = "Alarm"
                        board.say(self.reports.alarm(5))
                        yield board.now_s + self.alarm_s
                    else:
                        self.reports.probed_mm = self.gcode.position_mm
                    board.say(self.reports.probe())
                case Signal.PAUSE:
                    self._planner.hold(board.now_s)
                    yield from self.synchronize()
                case Signal.END:
                    self._override(100, 100)
                    self.set_spindle(None)
                    self.say_message("Pgm End")
            self._awaited = None

    def queue(self, move: Move) -> Iterator[float]:
        board, planner = self._board, self._planner
        if self.beyond_soft_limits(move.target_mm):
            planner.hold(board.now_s)
            while planner.running:
                yield math.inf
            self.limit_alarm(2)
            yield math.inf
        while self._suspended or not planner.free_blocks:
            planner.start(board.now_s)
            yield math.inf
        yield self._after_work(self.block_s)
        planner.add(move, board.now_s)

    def synchronize(self) -> Iterator[float]:
        """Waits until every queued move is done and no hold is on."""
        while self._suspended or not self._planner.at_rest:
            self._planner.start(self._board.now_s)
            yield math.inf

    def beyond_soft_limits(self, target_mm: Vector) -> bool:
        if not self._settings[keys.SOFT_LIMITS]:
            return False
        spans = map(self._settings.span_mm, range(3))
        return not all(low <= mm <= high for mm, (low, high) in zip(target_mm, spans, strict=True))

    def _override(self, feed_percent: int, rapid_percent: int) -> None:
        if (feed_percent, rapid_percent) != (self._planner.feed_percent, self._planner.rapid_percent):
            self._planner.override(feed_percent, rapid_percent, self._board.now_s)
            self.reports.until_overrides = 0

    def write_eeprom(self) -> Iterator[float]:
        self._board.deaf_until_s = self._board.now_s + self.eeprom_s
        yield self._board.deaf_until_s
