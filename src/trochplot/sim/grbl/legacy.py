"""Grbl 0.9j: words where 1.1 has codes, and no jogging, overrides or sleep."""

from collections.abc import Iterator

from trochplot.sim.gcode.line_buffer import LINE_END
from trochplot.sim.grbl.executor import DOOR
from trochplot.sim.grbl.firmware import Firmware
from trochplot.sim.grbl.parser import IGNORED, LONGEST_LINE, Receiver, Refused
from trochplot.sim.grbl.reports import Reports
from trochplot.sim.grbl.settings import REPORT_INCHES, STATUS_MASK, Settings

_ERRORS = {
    1: "Expected command letter",
    2: "Bad number format",
    3: "Invalid statement",
    4: "Value < 0",
    5: "Setting disabled",
    6: "Value < 3 usec",
    8: "Not idle",
    9: "Alarm lock",
    10: "Homing not enabled",
    11: "Line overflow",
    20: "Unsupported command",
    21: "Modal group violation",
    22: "Undefined feed rate",
}
_ALARMS = {1: "Hard limit", 2: "Soft limit", 3: "Abort during cycle", 5: "Probe fail", 6: "Homing fail"}
_CODES = {text: code for texts in (_ERRORS, _ALARMS) for code, text in texts.items()}
_LABELS = {
    0: "step pulse, usec",
    1: "step idle delay, msec",
    2: "step port invert mask:",
    3: "dir port invert mask:",
    4: "step enable invert, bool",
    5: "limit pins invert, bool",
    6: "probe pin invert, bool",
    10: "status report mask:",
    11: "junction deviation, mm",
    12: "arc tolerance, mm",
    13: "report inches, bool",
    20: "soft limits, bool",
    21: "hard limits, bool",
    22: "homing cycle, bool",
    23: "homing dir invert mask:",
    24: "homing feed, mm/min",
    25: "homing seek, mm/min",
    26: "homing debounce, msec",
    27: "homing pull-off, mm",
}
_AXIS_LABELS = {100: ", step/mm", 110: " max rate, mm/min", 120: " accel, mm/sec^2", 130: " max travel, mm"}
_LABELS |= {first + n: axis + label for first, label in _AXIS_LABELS.items() for n, axis in enumerate("xyz")}


class LegacySettings(Settings):
    """Grbl 0.9's settings. The spindle's range is compiled in: it is held here, but cannot be seen or changed."""

    defaults = {**Settings.defaults, STATUS_MASK: 3}  # noqa: RUF012

    def store(self, number: int, value: float) -> None:
        if number not in _LABELS and value >= 0:
            raise Refused(3)
        super().store(number, value)

    def listing(self) -> list[str]:
        bits = {number: f"{int(self[number]):08b}" for number, label in _LABELS.items() if label.endswith(":")}
        return [f"{self.entry(number)} ({label}{bits.get(number, '')})" for number, label in _LABELS.items()]


class _LegacyReceiver(Receiver):
    unusable_bytes = 1

    def take_line(self) -> bytes | None:
        """The next line, which also ends at the character that makes it too long. Its tail is then a line too."""
        line = self._line + LINE_END.split(self._buffer, maxsplit=1)[0]
        if len(line) > LONGEST_LINE:
            blanked = IGNORED.sub(lambda found: bytes(len(found[0])), line)
            ends = [end for end, byte in enumerate(blanked, 1) if byte]
            if len(ends) > LONGEST_LINE:
                self._line, self._buffer = b"", self._buffer[ends[LONGEST_LINE] - len(self._line) :]
                return line[: ends[LONGEST_LINE]]
        return super().take_line()


class LegacyReports(Reports):
    """Grbl 0.9's reports, with errors and alarms in words."""

    banner = "Grbl 0.9j ['$' for help]"
    version = "0.9j.20160726"
    help = (
        "$$ (view Grbl settings)",
        "$# (view # parameters)",
        "$G (view parser state)",
        "$I (view build info)",
        "$N (view startup blocks)",
        "$x=value (save Grbl setting)",
        "$Nx=line (save startup block)",
        "$C (check gcode mode)",
        "$X (kill alarm lock)",
        "$H (run homing cycle)",
        "~ (cycle start)",
        "! (feed hold)",
        "? (current status)",
        "ctrl-x (reset Grbl)",
    )

    def message(self, text: str) -> str:
        return f"[{text}]"

    def error(self, code: int) -> str:
        return f"error: {_ERRORS.get(code, f'Invalid gcode ID:{code}')}"

    def alarm(self, code: int) -> str:
        return f"ALARM: {_ALARMS[code]}"

    def code_in(self, reply: str) -> int:
        return _CODES.get(reply.partition(": ")[2]) or super().code_in(reply)

    def startup_line(self, line: str, answer: str) -> str:
        return line + answer

    def build(self) -> list[str]:
        return [f"[{self.version}:{self._settings.build_info}]"]

    def status(self, state: str, free_bytes: int, now_s: float) -> str:
        """The reply to ?. Buf and RX count what is used. With no door switch, Door ends once the motors rest."""
        fields = (
            self._position(now_s, work=False),
            self._position(now_s, work=True),
            f"Buf:{self._controller.planner_blocks - self._planner.free_blocks}",
            f"RX:{self._controller.receive_buffer_bytes - _LegacyReceiver.unusable_bytes - free_bytes}",
            "Lim:000",
        )
        mask, name = int(self._settings[STATUS_MASK]), "Hold" if state == "Door:0" else state.partition(":")[0]
        return f"<{','.join([name, *(field for bit, field in enumerate(fields) if mask >> bit & 1)])}>"

    def modes(self) -> str:
        return f"[{self._modes(after_feed=' M0')} S{self._rate(self._gcode.speed)}]"

    def _rate(self, mm_per_minute: float) -> str:
        return super()._rate(mm_per_minute) + ("" if self._settings[REPORT_INCHES] else ".")


class Legacy(Firmware):
    """Grbl 0.9j, which takes @ for the safety door."""

    settings_type = LegacySettings
    receiver_type = _LegacyReceiver
    reports_type = LegacyReports
    realtime_bytes = frozenset(b"?!~@\x18\xff")  # 0xFF is mistaken for an empty buffer, and so dropped

    def realtime(self, byte: int) -> None:
        super().realtime(DOOR if byte == ord("@") else byte)

    def _system_command(self, text: str) -> Iterator[float]:
        if text[:1] in ("J", "S"):  # taken for a setting's number
            raise Refused(2 if self.state in ("Idle", "Alarm") else 8)
        return super()._system_command(text)
