"""What each line of G-code does. Marlin refuses very little: words that it has no use for are passed over."""

import re
from collections.abc import Generator, Iterator
from typing import TYPE_CHECKING

from trochplot.machine.pen import ServoLift
from trochplot.sim.marlin.motion import Motion
from trochplot.sim.marlin.settings import AXES

if TYPE_CHECKING:
    from trochplot.sim.marlin.board import MarlinBoard
    from trochplot.sim.marlin.firmware import Firmware

_LINE_NUMBER = re.compile(r"^ *(N[-+0-9][0-9]* *)?")
_COMMAND = re.compile(r"([GM]) *0*([0-9]+) *(.*)")
_WORD = re.compile(r"([A-Z]) *([-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+))")
_ECHO = re.compile(r"((?:(?:[AE]1|P[0-9]) *){0,3})(.*)")
_SERVO_DELAY_S = 0.3
_LONGEST_DWELL_S = 2**32 / 1000
_IDENTITY = (
    "FIRMWARE_NAME:Marlin bugfix-2.1.x (simulated) SOURCE_CODE_URL:github.com/MarlinFirmware/Marlin"
    " PROTOCOL_VERSION:1.0 MACHINE_TYPE:3D Printer EXTRUDER_COUNT:1 UUID:00000000-0000-0000-0000-000000000000",
    *("Cap:SERIAL_XON_XOFF:0", "Cap:EEPROM:0", "Cap:AUTOLEVEL:0", "Cap:Z_PROBE:0", "Cap:EMERGENCY_PARSER:0"),
)


class Commands:
    def __init__(self, board: "MarlinBoard", firmware: "Firmware") -> None:
        self.motion = Motion(board, firmware)
        self._board, self._firmware, self._say = board, firmware, firmware.say
        self._servo_deg = 90

    def run(self, line: str) -> Generator[float, None, str | None]:
        """Returns the line that takes the place of the ok, if there is one."""
        board, firmware, motion = self._board, self._firmware, self.motion
        text = _LINE_NUMBER.sub("", line)
        if (star := text.find("*", 1)) > 0:
            text = text[:star].rstrip(" ")
        code, rest = (found[1] + found[2], found[3]) if (found := _COMMAND.match(text)) else ("", "")
        values = {letter: float(number) for letter, number in _WORD.findall(rest)}
        match code:
            case "G0" | "G1":
                yield from motion.go(values)
            case "G4":
                yield from motion.finish()
                seconds = values.get("S", int(values.get("P", 0)) / 1000)
                yield from firmware.wait(seconds=min(seconds, _LONGEST_DWELL_S))
            case "G21":
                pass
            case "G28":
                yield from motion.home([n for n, axis in enumerate(AXES) if axis in rest] or [0, 1, 2], values.get("R"))
                yield from self._say(motion.report(live=True))
            case "G90" | "G91":
                motion.relative = code == "G91"
            case "G92":
                for n, axis in enumerate(AXES):
                    if axis in values:
                        motion.shift_mm[n] = values[axis] - motion.position_mm[n]
                yield from self._say(motion.report(live=True))
            case "M17":
                motion.hold()
            case "M18" | "M84" if "S" in values:
                motion.release_when_idle(values["S"])
            case "M18" | "M84":
                yield from motion.finish()
                motion.release()
            case "M92" | "M201" | "M203" | "M204" | "M205":
                yield from self._say(*board.settings.store(code, values))
                if code == "M92" and values:
                    motion.recount()
            case "M105":
                return "ok T:25.00 /0.00 @:0"
            case "M110":
                board.receiver.last_number = int(values.get("N", board.receiver.last_number))
            case "M112":
                yield from firmware.kill()
            case "M113" if "S" in values:
                firmware.keepalive_s = min(max(int(values["S"]), 0), 60)
            case "M211" if "S" in values:
                motion.clamps = bool(int(values["S"]))
            case "M220" if "S" in values:
                motion.feed_percent = int(values["S"])
            case "M280" if isinstance(board.machine.pen, ServoLift):
                yield from self._servo(values)
            case "M400":
                yield from motion.finish()
            case "M410":
                yield from motion.quick_stop()
            case _:
                yield from self._say(*self._report(code, rest) or [f'echo:Unknown command: "{text}"'])
        return None

    def _report(self, code: str, rest: str) -> list[str]:
        """Empty for a command that this build lacks."""
        board, motion = self._board, self.motion
        match code:
            case "M113":
                return [f"echo:M113 S{self._firmware.keepalive_s}"]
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
                return ["  M211 S1 ; ON" if motion.clamps else "  M211 S0 ; OFF", f"  Min:  {low}   Max:  {high}"]
            case "M220":
                return [f"FR:{motion.feed_percent}%"]
            case "M503" if board.has_m503:
                return board.settings.listing()
        return []

    def _servo(self, values: dict[str, float]) -> Iterator[float]:
        """It does not wait for the moves before it."""
        if "P" not in values:
            return
        if number := int(values["P"]):
            yield from self._say(f"Error:Servo {number} out of range")
        elif "S" not in values:
            yield from self._say(f"echo: Servo 0: {self._servo_deg}")
        elif values["S"] >= 0:
            self._servo_deg = min(int(values["S"]), 180)
            self._board.carriage.command_servo(self._servo_deg, self._board.now_s)
            yield from self._firmware.spend(_SERVO_DELAY_S)
