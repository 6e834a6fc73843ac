"""Marlin's main loop, and what each line of G-code does. It refuses little: words it has no use for are ignored."""

import math
import re
from collections.abc import Generator, Iterator

from trochplot.machine.pen import ServoLift
from trochplot.sim.marlin.command_queue import SLOTS, CommandQueue
from trochplot.sim.marlin.hardware import Hardware
from trochplot.sim.marlin.motion import Motion
from trochplot.sim.marlin.settings import AXES

_ECHOED_NUMBER = re.compile(r"N[-+0-9]*")
_LINE_NUMBER = re.compile(r"^ *(N[-+0-9][0-9]* *)?")
_COMMAND = re.compile(r"([GM]) *0*([0-9]+) *(.*)")
_WORD = re.compile(r"([A-Z]) *([-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+))")
_ECHO = re.compile(r"((?:(?:[AE]1|P[0-9]) *){0,3})(.*)")
_PARSE_S = 0.0004  # for a line, on an ATmega2560
_WAIT_EVERY_S = 1.0
_KILL_S = 0.6  # the motors run on this long, while the last message gets out
_SERVO_DELAY_S = 0.3
_LONGEST_DWELL_S = 2**32 / 1000
_IDENTITY = (
    "FIRMWARE_NAME:Marlin bugfix-2.1.x (simulated) SOURCE_CODE_URL:github.com/MarlinFirmware/Marlin"
    " PROTOCOL_VERSION:1.0 MACHINE_TYPE:3D Printer EXTRUDER_COUNT:1 UUID:00000000-0000-0000-0000-000000000000",
    *("Cap:SERIAL_XON_XOFF:0", "Cap:EEPROM:0", "Cap:AUTOLEVEL:0", "Cap:Z_PROBE:0", "Cap:EMERGENCY_PARSER:0"),
)


class Firmware:
    """Marlin from one power-on to the next. Its methods are generators, which yield when they must next be run."""

    def __init__(self, board: Hardware) -> None:
        self._board, self._queue = board, CommandQueue(board, self._act_at_once)
        self.motion = Motion(board, self._queue)
        self._servo_deg = 90

    def run(self) -> Iterator[float]:
        board, queue = self._board, self._queue
        yield from board.spend(board.deaf_until_s - board.now_s)
        yield from board.say("start", "Marlin bugfix-2.1.x", "echo:Hardcoded Default Settings Loaded")
        yield from board.say(*board.settings.listing() if board.has_m503 else ())
        quiet_since_s = board.now_s
        while True:
            yield from queue.fill()
            if queue.lines:
                yield from self._answer(queue.lines[0])
                queue.lines.popleft()
                quiet_since_s = board.now_s
            elif board.says_wait and board.now_s >= quiet_since_s + _WAIT_EVERY_S:
                quiet_since_s = board.now_s
                yield from board.say("wait")
            else:
                yield quiet_since_s + _WAIT_EVERY_S if board.says_wait else math.inf

    def _act_at_once(self, line: str) -> Generator[float, None, str]:
        """Runs an M112 or M410 with no line number as it is read, ahead of its turn. Returns the line to queue."""
        if line.lstrip(" ").startswith("M112"):
            yield from self._kill()
        if line.lstrip(" ").startswith("M410") and not self.motion.is_stopping:
            yield from self.motion.quick_stop()
            return self._board.receiver.latest_line  # whatever was read during the stop has overwritten it
        return line

    def _kill(self) -> Iterator[float]:
        yield from self._board.say("echo:M112 Shutdown", "Error:Printer halted. kill() called!")
        yield from self._board.spend(_KILL_S)
        self._board.planner.flush(self._board.now_s)
        self.motion.disable_motors()
        while True:
            yield math.inf

    def _answer(self, line: str) -> Iterator[float]:
        board = self._board
        self._queue.busy_since_s = board.now_s
        yield from board.spend(_PARSE_S)
        own_ok = yield from self._execute(line)
        if own_ok or not board.advanced_ok:
            yield from board.say(own_ok or "ok")
        else:
            number = f" {found[0]}" if (found := _ECHOED_NUMBER.match(line)) else ""
            yield from board.say(f"ok{number} P{board.planner.free_blocks} B{SLOTS - len(self._queue.lines)}")

    def _execute(self, line: str) -> Generator[float, None, str | None]:
        """Runs a line of G-code. Returns the reply that takes the place of the ok, if there is one."""
        board, motion = self._board, self.motion
        text = _LINE_NUMBER.sub("", line)
        if (star := text.find("*", 1)) > 0:
            text = text[:star].rstrip(" ")
        code, rest = (found[1] + found[2], found[3]) if (found := _COMMAND.match(text)) else ("", "")
        values = {letter: float(number) for letter, number in _WORD.findall(rest)}
        match code:
            case "G0" | "G1":
                yield from motion.move(values)
            case "G4":
                yield from motion.synchronize()
                seconds = values.get("S", int(values.get("P", 0)) / 1000)
                yield from self._queue.wait(seconds=min(seconds, _LONGEST_DWELL_S))
            case "G21":
                pass
            case "G28":
                yield from motion.home([n for n, axis in enumerate(AXES) if axis in rest] or [0, 1, 2], values.get("R"))
                yield from board.say(motion.report(live=True))
            case "G90" | "G91":
                motion.relative = code == "G91"
            case "G92":
                for n, axis in enumerate(AXES):
                    if axis in values:
                        motion.shift_mm[n] = values[axis] - motion.position_mm[n]
                yield from board.say(motion.report(live=True))
            case "M17":
                motion.enable_motors()
            case "M18" | "M84" if "S" in values:
                motion.disable_when_idle(values["S"])
            case "M18" | "M84":
                yield from motion.synchronize()
                motion.disable_motors()
            case "M92" | "M201" | "M203" | "M204" | "M205":
                yield from board.say(*board.settings.store(code, values))
                if code == "M92" and values:
                    motion.sync_position()
            case "M105":
                return "ok T:25.00 /0.00 @:0"
            case "M110":
                board.receiver.last_number = int(values.get("N", board.receiver.last_number))
            case "M112":
                yield from self._kill()
            case "M113" if "S" in values:
                self._queue.keepalive_s = min(max(int(values["S"]), 0), 60)
            case "M211" if "S" in values:
                motion.soft_endstops = bool(int(values["S"]))
            case "M220" if "S" in values:
                motion.feed_percent = int(values["S"])
            case "M280" if isinstance(board.machine.pen, ServoLift):
                yield from self._servo(values)
            case "M400":
                yield from motion.synchronize()
            case "M410":
                yield from motion.quick_stop()
            case _:
                yield from board.say(*self._report(code, rest) or [f'echo:Unknown command: "{text}"'])
        return None

    def _report(self, code: str, rest: str) -> list[str]:
        """The reply to a command that only reports. It is empty for a command that this build lacks."""
        board, motion = self._board, self.motion
        match code:
            case "M113":
                return [f"echo:M113 S{self._queue.keepalive_s}"]
            case "M114":
                return [motion.report(live=False)]
            case "M115":
                return list(_IDENTITY)
            case "M118":
                flags, message = _ECHO.findall(rest)[0]
                return ["echo:" * ("E" in flags) + "//" * ("A" in flags) + message + "\r"]  # no other line has a CR
            case "M211":
                low, high = (
                    " ".join(f"{axis}{end[n] + motion.shift_mm[n]:.2f}" for n, axis in enumerate(AXES))
                    for end in ((0, 0, 0), board.travel_mm)
                )
                return [
                    "  M211 S1 ; ON" if motion.soft_endstops else "  M211 S0 ; OFF",
                    f"  Min:  {low}   Max:  {high}",
                ]
            case "M220":
                return [f"FR:{motion.feed_percent}%"]
            case "M503" if board.has_m503:
                return board.settings.listing()
        return []

    def _servo(self, values: dict[str, float]) -> Iterator[float]:
        """Sets or reports the servo's angle (M280), without waiting for the moves before it."""
        board = self._board
        if "P" not in values:
            return
        if number := int(values["P"]):
            yield from board.say(f"Error:Servo {number} out of range")
        elif "S" not in values:
            yield from board.say(f"echo: Servo 0: {self._servo_deg}")
        elif values["S"] >= 0:
            self._servo_deg = min(int(values["S"]), 180)
            board.carriage.command_servo(self._servo_deg, board.now_s)
            yield from board.spend(_SERVO_DELAY_S)
