"""grblHAL at its default compatibility level, on a board with native USB."""

import re
from collections.abc import Generator, Iterator
from typing import Self

from trochplot.machine.profile import Machine
from trochplot.sim.gcode.axes import ZERO
from trochplot.sim.grbl import settings as keys
from trochplot.sim.grbl.executor import JOG_CANCEL
from trochplot.sim.grbl.firmware import Firmware
from trochplot.sim.grbl.parser import Receiver, Refused, normalised
from trochplot.sim.grbl.reports import Reports
from trochplot.sim.grbl.settings import MORE_PLACES, Settings

_SLEEP_ENABLED, _FORGET_G92, _PLANNER_BLOCKS = 62, 384, 398
_MUST_HOME = 0b100  # in $22
_LONGEST_LINE = 256
_STOP, _REPORT_MODES, _REPORT_ALL = 0x19, 0x83, 0x87
_UNKNOWN_COMMAND = re.compile(r"(?![CGHIJNRSX])[A-Z]")
_SYNONYMS = {0x05: ord("?"), 0x80: ord("?"), 0x81: ord("~"), 0x82: ord("!"), _REPORT_ALL: ord("?")}

# Each default has as many decimals as $$ prints.
_LISTING = """
0=5.0 1=25 2=0 3=0 4=7 5=0 6=0 9=1 10=511 11=0.010 12=0.002 13=0 14=0 15=0 17=0 18=0 19=0 20=0 21=0 22=0 23=0 24=25.0
25=500.0 26=250 27=1.000 28=0.100 29=0.0 30=1000.000 31=0.000 32=0 33=5000.0 34=0.0 35=0.0 36=100.0 37=0 39=1 40=0
41=0 42=2 43=1 44=4 45=3 46=0 56=5.0 57=100.0 58=-5.0 59=500.0 60=0 61=0 62=0 63=3 64=0 65=0 100=250.00000
101=250.00000 102=250.00000 110=500.000 111=500.000 112=500.000 120=10.000 121=10.000 122=10.000 130=200.000
131=200.000 132=200.000 341=0 342=30.0 343=25.0 344=200.0 345=200.0 346=1 384=0 392=4.0 393=1.0 394=0.0 398=100 481=0
485=0 486=0 539=0.0 673=0.0 676=15 680=0
"""
_PRINTED = {int(number): text for number, text in (entry.split("=") for entry in _LISTING.split())}


class _HalSettings(Settings):
    defaults = {number: float(text) for number, text in _PRINTED.items()}  # noqa: RUF012
    place_names = MORE_PLACES

    def __init__(self, machine: Machine) -> None:
        super().__init__(machine)
        self.shift_mm = ZERO  # G92
        self[_PLANNER_BLOCKS] = machine.grbl.planner_blocks
        if machine.grbl.homing:
            self[keys.HOMING] = 1 | _MUST_HOME

    def store(self, number: int, value: float) -> None:
        if number not in self:
            raise Refused(53)
        super().store(number, value)
        if number in (keys.STATUS_MASK, keys.HOMING):  # these have more bits than Grbl's
            self[number] = int(value)

    def entry(self, number: int) -> str:
        return f"${number}={self[number]:.{len(_PRINTED[number].partition('.')[2])}f}"


class _HalReceiver(Receiver):
    unusable_bytes = 1

    def take_line(self) -> bytes | None:
        """The next line. CR LF is one line end, and so is LF CR."""
        before, line = self.ended_by, super().take_line()
        if line == b"" and before not in (b"", self.ended_by):
            self.ended_by = b""
            return super().take_line()
        return line

    def clear(self) -> None:
        super().clear()
        self.ended_by = b""

    def preprocess(self, line: bytes) -> str:
        """The line as the parser gets it. Spaces and comments count towards its length."""
        if len(line.lstrip()) > _LONGEST_LINE:
            raise Refused(11)
        return normalised(line)


class _HalReports(Reports):
    banner = "GrblHAL 1.1f ['$' or '$HELP' for help]"
    help = ("[HLP:$$ $# $G $I $N $x=val $Nx=line $J=line $SLP $C $X $H $B ~ ! ? ctrl-x]",)
    version = "1.1f.20260817"
    options = "VNML+"
    tool_length_axes = 3
    homed = False
    held_from_mm_s = 0.0
    due = frozenset({"A", "TLR"})  # fields that the next report has, because they have changed

    def build(self) -> list[str]:
        driver = ["[SIGNALS:D]", "[NVS STORAGE:*EEPROM]", "[DRIVER:Simulator]", "[DRIVER VERSION:260324]"]
        return [*super().build(), "[AXS:3:XYZ]", "[NEWOPT:ENUMS,RT+,TC,SED]", "[FIRMWARE:grblHAL]", *driver]

    def spindle_changed(self) -> None:
        self.due |= {"A"}

    def modes(self) -> str:
        self.due |= {"H"}
        modes = self._modes(" G92" if any(self._gcode.shift_mm) else "", " G40 G49 G98 G50")
        return f"[GC:{modes} S{self._gcode.speed:.0f}.]"

    def _sizes(self) -> str:
        return f"{super()._sizes()},3,0"

    def _speeds(self, now_s: float) -> list[str]:
        """The feed and speed field, if $10 asks for it. At the end of a hold the feed is stale, not zero."""
        if not int(self._settings[keys.STATUS_MASK]) & 0b1000:
            return []
        if self._planner.holding and not self._planner.running:
            return [f"FS:{self._rate(60 * self.held_from_mm_s)},{self._spindle_speed():.0f}"]
        return super()._speeds(now_s)

    def _periodic_fields(self, busy: bool) -> list[str]:
        """The fields that only some reports have. Unlike Grbl's, the overrides come first and put off the offset."""
        due, self.due, mask = self.due, frozenset(), int(self._settings[keys.STATUS_MASK])
        accessories, homed = f"A:{self._accessories()}", f"H:{self.homed:d}"
        self.until_offset, self.until_overrides = self.until_offset - 1, self.until_overrides - 1
        if "all" in due:
            frame, rest = f"WCS:{self._gcode.modes['frame']}", ["T:0", "P:0", "TLR:0", "FW:grblHAL"]
            return [self._offset(), frame, self._overrides(), accessories, "Sc:", "MPG:0", homed, *rest]
        fields = []
        if self.until_overrides < 0 and mask & 0b100_0000:
            self.until_overrides = 19 if busy else 9
            fields.append(self._overrides())
            due |= {"A"} if self._accessories() else set()
        elif self.until_offset < 0 and mask & 0b10_0000:
            self.until_offset = 29 if busy else 9
            fields.append(self._offset())
        return fields + [field for field in (accessories, homed, "TLR:0") if field.partition(":")[0] in due]


class GrblHal(Firmware):
    """grblHAL, which has more realtime commands than Grbl, and goes on refusing G-code after an error."""

    settings_type = _HalSettings
    receiver_type = _HalReceiver
    reports_type = _HalReports
    reports: _HalReports
    _settings: _HalSettings

    realtime_bytes = Firmware.realtime_bytes | set(range(0x20)) - set(b"\r\n")
    answers_aborted_line = False
    boot_s, alarm_s, eeprom_s = 0.0, 0.1, 0.0  # opening the port does not restart it
    byte_s, block_s, interrupt_s = 2e-6, 0.0002, 2e-6  # estimates

    _latched = 0  # the error that G-code gets until an empty line, a good $ command or a reset
    _stopped = _after_stop = False  # by 0x19

    @property
    def must_home(self) -> bool:
        return bool(int(self._settings[keys.HOMING]) & _MUST_HOME) and not self.homed

    def realtime(self, byte: int) -> None:
        if byte == _STOP and self.mode in ("", "Jog"):
            self._stopped = self.wants_reset = True
        elif byte == _REPORT_MODES:
            self._board.say(self.reports.modes())
        elif byte == JOG_CANCEL:
            self._board.receiver.clear()
        elif byte == _REPORT_ALL:
            self.reports.due |= {"all"}
        self.reports.homed = self.homed
        if not self._planner.holding:
            self.reports.held_from_mm_s = self._planner.speed_mm_s(self._board.now_s)
        super().realtime(_SYNONYMS.get(byte, byte))

    def _start(self, before: Self | None) -> None:
        super()._start(before)
        if before or not self._settings[_FORGET_G92]:
            self.gcode.shift_mm = self._settings.shift_mm
        if before and before._stopped:
            self._after_stop, self.gcode.modes["frame"] = True, before.gcode.modes["frame"]
        self.mode = "Alarm" if self.must_home else self.mode if before else ""

    def _abort_alarm(self) -> int | None:
        return None if self._stopped else super()._abort_alarm()

    def _resume(self) -> None:
        if not self.mode:
            self.say_message("")
        super()._resume()

    def _greet(self) -> None:
        if self._after_stop:
            self.say_message("Stop")
        elif self._powered_on:
            return  # it has said all this before anyone could open the port
        elif self.must_home:
            self._say_banner()
            self._board.say(self.reports.alarm(11), self.reports.message("Homing cycle required"))
        else:
            super()._greet()

    def _answer(self, line: bytes) -> Generator[float, None, list[str]]:
        is_gcode = line.lstrip()[:1] not in (b"", b"$")
        if self._latched and is_gcode and self.mode not in ("Alarm", "Jog"):
            return [self.reports.error(self._latched)]
        self._latched = 0
        answer = yield from super()._answer(line)
        self._settings.shift_mm = self.gcode.shift_mm
        if self._latched and is_gcode:  # so the LF of a CR LF counts as an empty line, and clears the error
            self._board.receiver.ended_by = b""
        return answer

    def _refuse(self, line: bytes, code: int) -> list[str]:
        self._latched = code
        return super()._refuse(line, code)

    def _system_command(self, text: str) -> Iterator[float]:
        if text == "#":
            self._board.say(*self.reports.places())
        elif text.isdecimal() and int(text) in self._settings:
            self._board.say(self._settings.entry(int(text)))
        elif text == "X" and self.must_home:
            raise Refused(46)
        elif (text == "SLP" and not self._settings[_SLEEP_ENABLED]) or _UNKNOWN_COMMAND.match(text):
            raise Refused(3)
        else:
            yield from super()._system_command(text)
