"""FluidNC 4.0 on a serial port. Its machine is described in a file, so Grbl's numbered settings are mostly gone."""

import re
from collections.abc import Callable, Generator, Iterator
from typing import Self

from trochplot.machine.pen import ServoLift
from trochplot.machine.profile import Machine
from trochplot.sim.gcode.line_buffer import LINE_END
from trochplot.sim.grbl import settings as keys
from trochplot.sim.grbl.executor import RESET
from trochplot.sim.grbl.firmware import Firmware
from trochplot.sim.grbl.interpreter import Spindle
from trochplot.sim.grbl.parser import Receiver, Refused, normalised, read_number
from trochplot.sim.grbl.reports import Reports
from trochplot.sim.grbl.settings import MORE_PLACES, Settings

_BUILD = "FluidNC v4.0.5-pre2"
_TARGET = "(linux-noradio)"
_LONGEST_LINE, _LONGEST_GCODE = 254, 127
_CONTROL = re.compile(rb"[\x00-\x1f]")
_END_EDITING, _XON = 0x0C, 0x11
_ECHOES = {ord("!"): "[Feedhold]", ord("~"): "[CycleStart]", RESET: "[Reset]"}
_LISTED = (13, 20, 21, 22, 23, 30, 32, *(first + axis for first in range(100, 140, 10) for axis in range(3)), 10)
_AXIS_KEYS = {100: "steps_per_mm", 110: "max_rate_mm_per_min", 120: "acceleration_mm_per_sec2", 130: "max_travel_mm"}
_PATHS = {keys.JUNCTION_DEVIATION: "junction_deviation_mm", keys.ARC_TOLERANCE: "arc_tolerance_mm"}
_PATHS |= {first + n: f"axes/{axis}/{key}" for first, key in _AXIS_KEYS.items() for n, axis in enumerate("xyz")}
_MESSAGES = {"Pgm End": "Program End", "Check Door": "Check door"}
_ALARMS = {1: "Hard Limit", 2: "Soft Limit", 3: "Abort Cycle", 5: "Probe Fail Contact", 6: "Homing Fail Reset"}
_ALARMS |= {14: "Unhomed"}
_ERRORS = {
    1: "Expected GCodecommand letter",
    2: "Bad GCode number format",
    3: "Invalid $ statement",
    4: "Negative value",
    5: "Setting disabled",
    8: "Command requires idle state",
    9: "GCode cannot be executed in lock or alarm state",
    14: "Line too long",
    15: "Max travel exceeded during jog",
    16: "Invalid jog command",
    20: "Unsupported GCode command",
    21: "Gcode modal group violation",
    22: "Gcode undefined feed rate",
    23: "Gcode command value not integer",
    24: "Gcode axis command conflict",
    25: "Gcode word repeated",
    26: "Gcode no axis words",
    27: "Gcode invalid line number",
    28: "Gcode value word missing",
    29: "Gcode unsupported coordinate system",
    30: "Gcode G53 invalid motion mode",
    31: "Gcode extra axis words",
    32: "Gcode no axis words in plane",
    33: "Gcode invalid target",
    34: "Gcode arc radius error",
    35: "Gcode no offsets in plane",
    36: "Gcode unused words",
    37: "Gcode G43 dynamic axis error",
    38: "Gcode max value exceeded",
    162: "Read-only setting",
}


class _FluidSettings(Settings):
    place_names = MORE_PLACES
    homes_at_mm = 0.0  # each axis's mpos_mm
    zeroes_at_home = True

    def __init__(self, machine: Machine) -> None:
        super().__init__(machine)
        self._has_spindle = isinstance(machine.pen, ServoLift)

    def span_mm(self, axis: int) -> tuple[float, float]:
        low_mm, high_mm = super().span_mm(axis)
        return low_mm + self.homes_at_mm, high_mm + self.homes_at_mm

    def entry(self, number: int) -> str:
        return f"${number}=0" if number == keys.MAX_SPINDLE and not self._has_spindle else super().entry(number)

    def listing(self) -> list[str]:
        return [self.entry(number) for number in _LISTED]


class _FluidReceiver(Receiver):
    """A receiver in which a control byte starts a line editor, echoing until Ctrl-L. Editing keys are not modelled."""

    editing = False
    echo: Callable[[bytes], None]

    def take_line(self) -> bytes | None:
        typed = LINE_END.split(self._buffer, maxsplit=1)[0]
        if self.editing or _CONTROL.search(typed):
            self._buffer = self._buffer[len(typed) :]
            for byte in typed:
                self._edit(byte)
        line = super().take_line()
        if line is not None and self.editing:
            self.echo(b"\r\n")
        return line and line[:_LONGEST_LINE]

    def preprocess(self, line: bytes) -> str:
        """The line as the parser gets it. Spaces and comments count towards its length; a $ command keeps slashes."""
        if line.lstrip().startswith(b"$"):
            return "/".join(map(normalised, line.split(b"/")))
        if len(line) > _LONGEST_GCODE:
            raise Refused(14)
        return normalised(line)

    def _edit(self, byte: int) -> None:
        if byte == _END_EDITING:
            self.editing = False
        elif byte >= ord(" "):
            self._line += bytes([byte])
            if self.editing:
                self.echo(bytes([byte]))
        elif byte != _XON and not self.editing:
            self.editing = True
            self.echo(self._line)


class _FluidReports(Reports):
    banner = f"Grbl 4.0 [{_BUILD} {_TARGET} '$' for help]"
    help = ("HLP:$$ $+ $# $S $L $G $I $N $x=val $Nx=line $J=line $SLP $C $X $H $F $E=err ~ ! ? ctrl-x",)
    tool_length_axes = 3

    def message(self, text: str) -> str:
        return f"[MSG:INFO: {_MESSAGES.get(text, text)}]"

    def alarm(self, code: int) -> str:
        return f"{self.message(f'ALARM: {_ALARMS[code]}')}\r\n{super().alarm(code)}"

    def build(self) -> list[str]:
        return [f"[VER:4.0 {_BUILD} {_TARGET} :]", "[OPT:PHS]", "[MSG:Machine: Plotter]"]

    def places(self) -> list[str]:
        return super().places()[:-1]  # without the probe's

    def boot_log(self) -> list[str]:
        notes = [f"{_BUILD} https://github.com/bdring/FluidNC", "Configuration file:config.yaml", "Machine Plotter"]
        notes += ["Board None", "Axis count 3"]
        for axis, travel_mm in zip("XYZ", self._settings.axes(keys.MAX_TRAVEL), strict=True):
            notes += [f"Axis {axis} ({-travel_mm:.3f},0.000)", "  Motor0"]
        return ["", "[MSG:RST]", *map(self.message, [*notes, "Kinematic system: Cartesian"])]

    def _spindle_speed(self) -> float:
        return self._gcode.speed


class FluidNC(Firmware):
    """FluidNC, whose reset is an event that the main loop handles and then carries on, so two things outlive it.

    One is the rest of a line that was waiting for the motors. The other is the first line to arrive while the loop
    was held between lines: that one runs after the banner.
    """

    settings_type = _FluidSettings
    receiver_type = _FluidReceiver
    reports_type = _FluidReports
    reports: _FluidReports
    _receiver: _FluidReceiver

    answers_aborted_line = False
    boot_s, eeprom_s = 1.0, 0.0
    byte_s, block_s, interrupt_s = 2e-6, 0.001, 3e-6  # estimates, as boot_s is

    _next_line: bytes | None = None

    def realtime(self, byte: int) -> None:
        if self._receiver.editing and byte in _ECHOES:
            self._board.say(_ECHOES[byte])
        if byte == ord("?") and self.mode == "Home":
            self._board.say(self.reports.status(self.state, self._receiver.free_bytes, self._board.now_s))
        super().realtime(byte)

    def abort(self) -> float:
        if (self._planner.holding or self.mode == "Sleep") and not self._owes_answer:
            self._next_line = self._receiver.take_line()
        return super().abort()

    def _abort_alarm(self) -> int | None:
        return 3 if self.mode == "Sleep" else super()._abort_alarm()

    def _start(self, before: Self | None) -> None:
        super()._start(before)
        assert isinstance(self._board.receiver, _FluidReceiver)
        self._receiver = self._board.receiver
        self._receiver.echo = self._board.echo
        if not before:
            self._receiver.editing = False
            return
        if before._next_line is not None:
            self._receiver.put(before._next_line + b"\n")
        if before._awaited:
            for group in ("motion", "frame", "plane", "units", "distance"):
                self.gcode.modes[group] = before.gcode.modes[group]
        if isinstance(before._awaited, Spindle) and before.gcode.modes["spindle"] != "M5":
            self.gcode.modes["spindle"], self.gcode.output = before.gcode.modes["spindle"], before._awaited.value
            self.set_spindle(self.gcode.output)

    def _open_door(self) -> None:
        super()._open_door()
        self.say_message("Safety door closed.  Issue cycle start to resume")

    def run(self) -> Iterator[float]:
        """The main loop. It reads nothing until it has tried its WiFi network, and then forgets what it was sent."""
        board = self._board
        if self._powered_on:
            board.say(*self.reports.boot_log())
        if self._powered_on and board.joining_s:
            self.say_message("Connecting to STA SSID:workshop")
            board.deaf_until_s = board.now_s + board.joining_s
            yield board.deaf_until_s
            self.say_message("Connected - IP is 192.168.1.20")
        yield from super().run()

    def _greet(self) -> None:
        self._say_banner()
        if self._powered_on and self.mode:
            self._board.say(self.reports.alarm(14))

    def _answer(self, line: bytes) -> Generator[float, None, list[str]]:
        answer = yield from super()._answer(line)
        return [] if self.wants_reset else answer

    def _refuse(self, line: bytes, code: int) -> list[str]:
        answer = [self.reports.error(code), f"[MSG:ERR: {_ERRORS[code]}]"]
        if code == 9 or line.lstrip().startswith(b"$"):
            return answer
        return [f"[MSG:ERR: Bad GCode: {line.decode('latin-1')}]", *answer]

    def _system_command(self, text: str) -> Iterator[float]:
        """Runs the text after a $. Most commands wait for the motors to rest, where Grbl would refuse them."""
        name, _, value = text.partition("=")
        if name not in ("G", "J"):
            yield from self.synchronize()
        if name == "J" or text in ("", "$", "#", "C", "G", "H", "I", "X", "SLP"):
            yield from super()._system_command(text)
        elif name.isdecimal() and int(name) in _LISTED:
            self._numbered(int(name), value)
        elif text.startswith("/") and not value:
            self._board.say(f"${name.lower()}={self._configured(name[1:].lower())}")
        elif text in ("MD", "MOTOR/DISABLE"):
            self.say_message("Disabling all motors")
        else:
            raise Refused(3)

    def _numbered(self, number: int, value: str) -> None:
        if not value:
            self._board.say(self._settings.entry(number))
        elif number in (keys.STATUS_MASK, keys.REPORT_INCHES):
            self._settings.store(number, read_number(value, 0)[0])
        else:
            raise Refused(162)

    def _configured(self, path: str) -> str:
        values = {path: f"{self._settings[number]:.3f}" for number, path in _PATHS.items()}
        controller = self._board.machine.grbl
        values["planner_blocks"] = str(controller.planner_blocks + 1)
        for n, axis in enumerate("xyz"[: controller.homing * (2 + controller.homes_z)]):
            values[f"axes/{axis}/homing/cycle"] = "1" if axis == "z" else "2"
            values[f"axes/{axis}/homing/positive_direction"] = "false" if self._settings.homes_low(n) else "true"
            values[f"axes/{axis}/homing/mpos_mm"] = f"{self._settings.switch_mm(n):.3f}"
        if path not in values:
            raise Refused(3)
        return values[path]

    def _home(self) -> Iterator[float]:
        yield from super()._home()
        self._board.say(*["[MSG:Homed:Z]"] * self._board.machine.grbl.homes_z, "[MSG:Homed:XY]")
