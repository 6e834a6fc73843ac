"""The text of Grbl's reports."""

from typing import ClassVar

from trochplot.core.units import MM_PER_INCH
from trochplot.machine.controller import GrblController
from trochplot.sim.gcode.axes import ZERO, Vector
from trochplot.sim.grbl.interpreter import Interpreter
from trochplot.sim.grbl.planner import Planner
from trochplot.sim.grbl.settings import REPORT_INCHES, STATUS_MASK, Settings

_MODE_ORDER = ("motion", "frame", "plane", "units", "distance", "feed", "spindle", "coolant")


class Reports:
    """Words Grbl 1.1's messages, errors and reports from the state of the machine."""

    banner: ClassVar[str] = "Grbl 1.1h ['$' for help]"
    help: ClassVar[tuple[str, ...]] = ("[HLP:$$ $# $G $I $N $x=val $Nx=line $J=line $SLP $C $X $H ~ ! ? ctrl-x]",)
    version: ClassVar[str] = "1.1h.20190830"
    options: ClassVar[str] = "V"
    tool_length_axes: ClassVar[int] = 1  # in $#; the last is Z

    def __init__(self, controller: GrblController, settings: Settings, gcode: Interpreter, planner: Planner) -> None:
        # Offsets and overrides appear only now and then. These count the reports until they next do.
        self.until_offset = self.until_overrides = 0
        self.probed_mm = ZERO
        self._controller, self._settings, self._gcode, self._planner = controller, settings, gcode, planner

    def message(self, text: str) -> str:
        return f"[MSG:{text}]"

    def error(self, code: int) -> str:
        return f"error:{code}"

    def alarm(self, code: int) -> str:
        return f"ALARM:{code}"

    def code_in(self, reply: str) -> int:
        return int(reply.rpartition(":")[2])

    def startup_line(self, line: str, answer: str) -> str:
        return f">{line}:{answer}"

    def build(self) -> list[str]:
        options = self.options + "C" * self._planner.corexy
        return [f"[VER:{self.version}:{self._settings.build_info}]", f"[OPT:{options},{self._sizes()}]"]

    def spindle_changed(self) -> None:
        self.until_overrides = 0

    def status(self, state: str, free_bytes: int, now_s: float) -> str:
        planner, mask = self._planner, int(self._settings[STATUS_MASK])
        fields = [state, self._position(now_s, work=not mask & 1)]
        if mask & 2:
            fields.append(f"Bf:{planner.free_blocks},{free_bytes}")
        busy = state.startswith(("Run", "Hold", "Jog", "Door"))
        return f"<{'|'.join([*fields, *self._speeds(now_s), *self._periodic_fields(busy)])}>"

    def modes(self) -> str:
        return f"[GC:{self._modes()} S{self._gcode.speed:.0f}]"

    def places(self) -> list[str]:
        tool_mm = (0, 0, self._gcode.tool_length_mm)[-self.tool_length_axes :]
        points = self._settings.places | {"G92": self._gcode.shift_mm, "TLO": tool_mm}
        return [*(f"[{name}:{self._point(point)}]" for name, point in points.items()), self.probe()]

    def probe(self) -> str:
        return f"[PRB:{self._point(self.probed_mm)}:0]"

    def _position(self, now_s: float, work: bool) -> str:
        position = self._planner.position_mm(now_s)
        if work:
            return f"WPos:{self._point(tuple(a - b for a, b in zip(position, self._gcode.offset_mm, strict=True)))}"
        return f"MPos:{self._point(position)}"

    def _speeds(self, now_s: float) -> list[str]:
        return [f"FS:{self._rate(60 * self._planner.speed_mm_s(now_s))},{self._spindle_speed():.0f}"]

    def _spindle_speed(self) -> float:
        return self._gcode.output

    def _periodic_fields(self, busy: bool) -> list[str]:
        fields = []
        self.until_offset -= 1
        if self.until_offset < 0:
            self.until_offset, self.until_overrides = 29 if busy else 9, max(self.until_overrides, 1)
            fields.append(self._offset())
        self.until_overrides -= 1
        if self.until_overrides < 0:
            self.until_overrides = 19 if busy else 9
            fields.append(self._overrides())
            if accessories := self._accessories():
                fields.append(f"A:{accessories}")
        return fields

    def _sizes(self) -> str:
        return f"{self._controller.planner_blocks},{self._controller.receive_buffer_bytes}"

    def _offset(self) -> str:
        return f"WCO:{self._point(self._gcode.offset_mm)}"

    def _overrides(self) -> str:
        return f"Ov:{self._planner.feed_percent},{self._planner.rapid_percent},100"

    def _accessories(self) -> str:
        letters = {"M3": "S", "M4": "C", "M8": "F"}
        return "".join(letters.get(self._gcode.modes[group], "") for group in ("spindle", "coolant"))

    def _modes(self, after_frame: str = "", after_feed: str = "") -> str:
        """The modal state as $G lists it, up to the F word."""
        gcode, extras = self._gcode, {"frame": after_frame, "feed": after_feed}
        modes = " ".join(gcode.modes[group] + extras.get(group, "") for group in _MODE_ORDER)
        return f"{modes} T{gcode.tool:.0f} F{self._rate(gcode.feed)}"

    def _point(self, point: Vector) -> str:
        return ",".join(f"{mm / MM_PER_INCH:.4f}" if self._settings[REPORT_INCHES] else f"{mm:.3f}" for mm in point)

    def _rate(self, mm_per_minute: float) -> str:
        return f"{mm_per_minute / MM_PER_INCH:.1f}" if self._settings[REPORT_INCHES] else f"{mm_per_minute:.0f}"
