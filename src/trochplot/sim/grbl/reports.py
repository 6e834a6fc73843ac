"""The text of Grbl's reports."""

from trochplot.sim.grbl.interpreter import Interpreter
from trochplot.sim.grbl.planner import Planner
from trochplot.sim.grbl.settings import REPORT_INCHES, STATUS_MASK, ZERO, Settings, Vector

BANNER = "\r\nGrbl 1.1h ['$' for help]"
HELP = "[HLP:$$ $# $G $I $N $x=val $Nx=line $J=line $SLP $C $X $H ~ ! ? ctrl-x]"

_MODE_ORDER = ("motion", "frame", "plane", "units", "distance", "feed", "spindle", "coolant")


class Reports:
    def __init__(self, settings: Settings, gcode: Interpreter, planner: Planner) -> None:
        # Offsets and overrides appear only now and then. These count the reports until they next do.
        self.offset_in = self.overrides_in = 0
        self.probed = ZERO
        self._settings, self._gcode, self._planner = settings, gcode, planner

    def status(self, state: str, free_bytes: int, now_s: float) -> str:
        gcode, planner, mask = self._gcode, self._planner, int(self._settings[STATUS_MASK])
        position = planner.position_mm(now_s)
        work = tuple(a - b for a, b in zip(position, gcode.offset, strict=True))
        fields = [state, f"MPos:{self._point(position)}" if mask & 1 else f"WPos:{self._point(work)}"]
        if mask & 2:
            fields.append(f"Bf:{planner.free_blocks},{free_bytes}")
        fields.append(f"FS:{self._rate(60 * planner.speed_mm_s(now_s))},{gcode.output:.0f}")

        busy = state.startswith(("Run", "Hold", "Jog", "Door"))
        self.offset_in -= 1
        if self.offset_in < 0:
            self.offset_in, self.overrides_in = 29 if busy else 9, max(self.overrides_in, 1)
            fields.append(f"WCO:{self._point(gcode.offset)}")
        self.overrides_in -= 1
        if self.overrides_in < 0:
            self.overrides_in = 19 if busy else 9
            fields.append(f"Ov:{planner.feed_percent},{planner.rapid_percent},100")
            letters = {"M3": "S", "M4": "C", "M8": "F"}
            if accessories := "".join(letters.get(gcode.modes[group], "") for group in ("spindle", "coolant")):
                fields.append(f"A:{accessories}")
        return f"<{'|'.join(fields)}>"

    def modes(self) -> str:
        gcode = self._gcode
        modes = " ".join(gcode.modes[group] for group in _MODE_ORDER)
        return f"[GC:{modes} T{gcode.tool:.0f} F{self._rate(gcode.feed)} S{gcode.speed:.0f}]"

    def places(self) -> list[str]:
        points = self._settings.places | {"G92": self._gcode.shift, "TLO": (self._gcode.tool_length,)}
        return [*(f"[{name}:{self._point(point)}]" for name, point in points.items()), self.probe()]

    def probe(self) -> str:
        return f"[PRB:{self._point(self.probed)}:0]"

    def _point(self, point: Vector) -> str:
        return ",".join(f"{mm / 25.4:.4f}" if self._settings[REPORT_INCHES] else f"{mm:.3f}" for mm in point)

    def _rate(self, mm_per_minute: float) -> str:
        return f"{mm_per_minute / 25.4:.1f}" if self._settings[REPORT_INCHES] else f"{mm_per_minute:.0f}"
