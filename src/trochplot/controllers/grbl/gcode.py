"""Writes a plan as G-code in Grbl's dialect.

Every motor moves by G1 with a feed. G0 would run at the board's own top speed, whatever the profile says.
"""

import math

from trochplot.controllers.gcode.writer import Gcode, Writer, feed_word, per_minute, places_for
from trochplot.core.arrays import Floats, chunks
from trochplot.core.units import decimal
from trochplot.machine.motor import rest_to_rest_s
from trochplot.machine.pen import ServoLift, ZLift
from trochplot.machine.profile import Machine
from trochplot.motion.phases import PenChange
from trochplot.motion.plan import Plan

MODES = "G21G90G94G54"  # millimetres, absolute, feed a minute, first work offset

_WAIT_FOR_MOTION = "G4P0"  # Grbl answers it only once the motors rest
_DWELL_STEP_S = 0.05
_USUAL_Z_LIMITS = 500 / 60, 10.0  # Grbl's default speed and acceleration, in mm and s


def encode(plan: Plan, tolerance_mm: float | None = None) -> Gcode:
    return _GrblWriter(plan, tolerance_mm).program()


def pen_lines(machine: Machine, value: float, zero_mm: float | None) -> list[str]:
    """The lines of one move of the pen, short enough to be sent together.

    Z goes by machine coordinates, because a reset clears any G92 offset. With no zero, it rises by the full lift.
    """
    pen = machine.within_step_rate().pen
    if isinstance(pen, ServoLift):
        return [_servo_line(machine, value), _dwell_line(pen.travel_s)]
    feed = feed_word(pen.speed_mm_s(down=value != pen.up_mm))
    if zero_mm is None:
        return [MODES, f"G91G1Z{decimal(pen.up_mm - pen.down_mm, 4)}{feed}", MODES, _WAIT_FOR_MOTION]
    return [MODES, f"G53G1Z{decimal(value + zero_mm, 4)}{feed}", _WAIT_FOR_MOTION]


def pen_stages(machine: Machine, value: float, zero_mm: float) -> list[list[str]]:
    """A gentle move of the pen, in groups of lines. Each group is to be answered before the next is sent."""
    values, hold_s = _stairs(machine, value)
    return [*([_servo_line(machine, one), _dwell_line(hold_s)] for one in values), pen_lines(machine, value, zero_mm)]


def _stairs(machine: Machine, value: float) -> tuple[list[float], float]:
    return machine.pen.stairs(value, _DWELL_STEP_S) if isinstance(machine.pen, ServoLift) else ([], 0.0)


def _servo_line(machine: Machine, value: float) -> str:
    return f"{'G0Z' if machine.grbl.variant == 'z-servo' else 'M3S'}{decimal(value, 3)}"


def _dwell_line(seconds: float) -> str:
    return f"G4P{decimal(seconds, 3)}"


class _GrblWriter(Writer):
    def _begin(self) -> None:
        self._command(MODES)

    def _end(self) -> None:
        """Takes whole turns of endless axes off the work position, so that the next job does not undo them."""
        if (turns_mm := self._machine.rig.whole_turns(self._plan.end_mm)[:, 0]).any():
            x, y = (decimal(left_mm, 4) for left_mm in self._here_mm[:2] - turns_mm)
            self._command(f"G92X{x}Y{y}")
        self._command(_WAIT_FOR_MOTION)

    def _travel(self, to_mm: Floats, speed_mm_s: float) -> None:
        self._here_mm[:2] = to_mm
        x, y = (decimal(axis_mm, self._places) for axis_mm in to_mm)
        self._move(f"X{x}Y{y}", speed_mm_s)

    def _move_z(self, pen: ZLift, speed_mm_s: float) -> None:
        self._move(f"Z{decimal(self._here_mm[2], places_for(pen.motor))}", speed_mm_s)

    def _move_servo(self, pen: ServoLift, down: bool) -> None:
        moving_s = 0.0
        if self._machine.grbl.variant == "z-servo":  # its lift is a move, which the last one would run on into
            self._command(_WAIT_FOR_MOTION)
            moving_s = rest_to_rest_s(pen.up_value - pen.down_value, *_USUAL_Z_LIMITS)
        values, hold_s = _stairs(self._machine, pen.value(down))
        for value in values:
            self._command(_servo_line(self._machine, value))
            self._dwell(hold_s)
        self._command(_servo_line(self._machine, pen.value(down)), moving_s)

    def _dwell(self, seconds: float) -> None:
        self._command(_dwell_line(seconds), math.ceil(seconds / _DWELL_STEP_S - 1e-9) * _DWELL_STEP_S)

    def _change_pen(self, change: PenChange) -> None:
        self._command("M0")

    def _draw(self, points_mm: Floats, feeds_mm_s: Floats, times_s: Floats) -> None:
        ends_mm, feeds = points_mm[:, 1:], per_minute(feeds_mm_s)
        places, lines, last_feed = self._places, [], 0.0
        for part in chunks(feeds.size):
            for x, y, feed in zip(*ends_mm[:, part].tolist(), feeds[part].tolist(), strict=True):
                change = f"F{decimal(feed, 2)}" if feed != last_feed else ""
                lines.append(f"X{decimal(x, places)}Y{decimal(y, places)}{change}")
                last_feed = feed
        lines[0] = "G1" + lines[0]
        self._moves(lines, ends_mm, feeds / 60, times_s[1:])

    def _move(self, words: str, speed_mm_s: float) -> None:
        self._command(f"G1{words}{feed_word(speed_mm_s)}", speed_mm_s=speed_mm_s)
