"""Writes a plan as G-code in Marlin's dialect."""

import math
import re
import unicodedata
from collections.abc import Iterator

import numpy as np

from trochplot.controllers.gcode.writer import Gcode, Writer, feed_word, per_minute, places_for
from trochplot.controllers.homing import homed_axes
from trochplot.controllers.program import on_steps
from trochplot.core.arrays import Floats, Integers, padded, subdivide
from trochplot.core.units import decimal
from trochplot.machine.pen import ServoLift, ZLift
from trochplot.machine.profile import Machine
from trochplot.motion.phases import PenChange
from trochplot.motion.plan import Plan

WAIT_FOR_MOTION = "M400"

_LONGEST_MOVE_S = 0.045
_ROUNDING_SHARE = 0.05  # by which whole steps and a rounded feed may lengthen a move
_LEAST_STEPS = 6  # Marlin saves a shorter move up for the next
_SHARP_RAD = 0.8
_SERVO_DELAY_S = 0.3  # Marlin's own, by default
_LONGEST_NAME = 40


def encode(plan: Plan, tolerance_mm: float | None = None, with_homing: bool = False) -> Gcode:
    """The G-code for a plan. with_homing is for a file, which has to home the printer by itself."""
    writer = _HomingWriter if with_homing and plan.machine.marlin.homing else _MarlinWriter
    return writer(plan, tolerance_mm).program()


def modes(machine: Machine) -> list[str]:
    """The lines for millimetres, absolute moves, no feed override, no motor timeout, and one acceleration."""
    return ["G21", "G90", "M220 S100", "M84 S0", f"M204 T{decimal(machine.motors.max_accel_mm_s2.min(), 1)}"]


def homing_line(machine: Machine) -> str:
    return "G28" if "Z" in homed_axes(machine) else "G28 X Y"


def pen_lines(pen: ZLift | ServoLift, value: float, is_lift: bool) -> list[str]:
    """The lines of one move of the pen. Any but a lift is gentle."""
    if isinstance(pen, ServoLift):
        return [WAIT_FOR_MOTION, *_servo_lines(pen, value), _dwell_line(pen.travel_s)]
    return ["G90", _z_line(pen, value, pen.speed_mm_s(down=not is_lift))]


def pieces(program: Gcode, n: int) -> Iterator[tuple[str, float]]:
    """Line n as it is streamed: in short moves, each with the program's time at its end.

    Marlin cannot hold its feed, and stops only when its queue runs out. So short moves make a prompt stop.
    """
    machine, line, pen = program.machine, program.lines[n], program.machine.pen
    (start_s, end_s), (start_mm, end_mm) = program.times_s[n : n + 2].tolist(), program.positions_mm[:, n : n + 2].T
    steps_per_mm = np.array([motor.steps_per_mm for motor in machine.steppers])
    way_mm = (end_mm - start_mm)[: steps_per_mm.size]
    # The first lift starts from a height that the program does not know, and a stop would lift the pen anyway.
    is_lift = isinstance(pen, ZLift) and way_mm[2] and end_mm[2] == pen.up_mm
    if way_mm.any() and not is_lift:
        feed, motors_mm = line.split()[-1], np.append(machine.mixing @ way_mm[:2], way_mm[2:])
        at_feed_s = (1 - _ROUNDING_SHARE) * np.linalg.norm(motors_mm) * 60 / float(feed[1:])
        count = int(_piece_counts(at_feed_s, np.round(np.abs(motors_mm * steps_per_mm).max())))
        for share in (piece / count for piece in range(1, count)):
            at_mm = np.round((start_mm[: way_mm.size] + share * way_mm) * steps_per_mm) / steps_per_mm
            axes = zip("XYZ", at_mm, machine.steppers, way_mm, strict=False)
            words = " ".join(f"{axis}{decimal(mm, places_for(motor))}" for axis, mm, motor, way in axes if way)
            yield f"G1 {words} {feed}", start_s + share * (end_s - start_s)
    yield line, end_s


def _piece_counts(durations_s: Floats, steps: Floats) -> Integers:
    """Into how many pieces moves are cut, for each to be brief and yet not saved up."""
    counts = np.minimum(np.ceil(durations_s / _LONGEST_MOVE_S), steps // (_LEAST_STEPS + 2))
    return np.asarray(np.maximum(counts, 1), dtype=np.int64)


def _z_line(pen: ZLift, z_mm: float, speed_mm_s: float) -> str:
    return f"G1 Z{decimal(z_mm, places_for(pen.motor))} {feed_word(speed_mm_s)}"


def _servo_lines(pen: ServoLift, value: float) -> list[str]:
    """The M280 lines that move a servo. They wait for no earlier move, and their own delay holds each stair."""
    return [f"M280 P0 S{round(one)}" for one in (*pen.stairs(value, _SERVO_DELAY_S)[0], value)]


def _dwell_line(seconds: float) -> str:
    return f"G4 P{math.ceil(1000 * seconds - 1e-6)}"


def _pause_line(number: int, name: str) -> str:
    """The M0 line that asks for a pen. Marlin also parses its text, where a P or S and a number would end the wait."""
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    words = re.sub(r"(?<=[PpSs]) ?(?=[0-9])", "_", " ".join(re.findall("[A-Za-z0-9]+", plain)))
    return f"M0 Pen {number}: {words[:_LONGEST_NAME]}".rstrip(": ")


class _MarlinWriter(Writer):
    def _begin(self) -> None:
        for line in modes(self._machine):
            self._command(line)

    def _end(self) -> None:
        self._command(WAIT_FOR_MOTION)

    def _travel(self, to_mm: Floats, speed_mm_s: float) -> None:
        corners_mm = np.column_stack([self._here_mm[:2], to_mm])
        self._straight(corners_mm, np.array([speed_mm_s]), np.array([0, np.ptp(self._phase_s)]))

    def _move_z(self, pen: ZLift, speed_mm_s: float) -> None:
        self._command(_z_line(pen, self._here_mm[2], speed_mm_s), speed_mm_s=speed_mm_s)

    def _move_servo(self, pen: ServoLift, down: bool) -> None:
        self._command(WAIT_FOR_MOTION)
        for line in _servo_lines(pen, pen.value(down)):
            self._command(line, _SERVO_DELAY_S)

    def _dwell(self, seconds: float) -> None:
        self._command(_dwell_line(seconds), seconds)

    def _change_pen(self, change: PenChange) -> None:
        self._command(_pause_line(change.number, change.name))

    def _draw(self, points_mm: Floats, feeds_mm_s: Floats, times_s: Floats) -> None:
        kept = _far_enough_apart(self._in_steps(points_mm))
        self._straight(points_mm[:, kept], np.maximum.reduceat(feeds_mm_s, kept[:-1]), times_s[kept])

    def _straight(self, points_mm: Floats, feeds_mm_s: Floats, times_s: Floats) -> None:
        """Writes straight moves. Travel is G1 too, because some builds run G0 at a feed of their own.

        Short pieces shorten the board's look-ahead. A move that this may slow is cut here, so that the estimate knows.
        """
        machine, places = self._machine, self._places
        at_feed_s = np.hypot(*machine.mixing @ np.diff(points_mm)) / feeds_mm_s
        counts = _piece_counts(at_feed_s, np.abs(np.diff(self._in_steps(points_mm))).max(axis=0))
        look_ahead_s = machine.marlin.moves_ahead * _LONGEST_MOVE_S
        counts[feeds_mm_s / machine.motors.max_accel_mm_s2.min() < look_ahead_s / 2] = 1
        ends_mm = on_steps(np.array([subdivide(row, counts)[1:] for row in points_mm]), machine)
        feeds = per_minute(np.repeat(feeds_mm_s, counts))
        lines = [
            f"G1 X{decimal(x, places)} Y{decimal(y, places)} F{decimal(feed, 2)}"
            for x, y, feed in zip(*ends_mm.tolist(), feeds.tolist(), strict=True)
        ]
        # The plan takes a line at a pace of its own, so a piece is only sure to be past the line's start.
        ends_s = np.repeat(times_s[:-1], counts)
        ends_s[np.cumsum(counts) - 1] = times_s[1:]
        self._moves(lines, ends_mm, feeds / 60, ends_s)

    def _in_steps(self, points_mm: Floats) -> Floats:
        return np.round(self._machine.mixing @ points_mm * self._machine.motors.steps_per_mm)


class _HomingWriter(_MarlinWriter):
    def _begin(self) -> None:
        pen = self._machine.pen
        if isinstance(pen, ZLift):
            lift = ["G91", _z_line(pen, pen.up_mm - pen.down_mm, pen.speed_mm_s(down=False))]
        else:
            lift = [WAIT_FOR_MOTION, *_servo_lines(pen, pen.up_value)]
        for line in "G21", *lift, homing_line(self._machine):
            self._command(line)
        super()._begin()


def _far_enough_apart(steps: Floats) -> list[int]:
    """The numbers of the points to keep, so that no move is too short. Of two close ones, a cusp or an end wins."""
    moves = np.diff(steps[0] + 1j * steps[1])
    is_sharp = padded(np.abs(np.angle(moves[1:] * moves[:-1].conj())), np.pi) > _SHARP_RAD
    points, kept = steps.T.tolist(), [0]

    def is_close(n: int) -> bool:
        return bool(max(abs(a - b) for a, b in zip(points[n], points[kept[-1]], strict=True)) < _LEAST_STEPS)

    for n in range(1, last := len(points) - 1):
        while is_sharp[n] and not is_sharp[kept[-1]] and is_close(n):
            kept.pop()
        if not is_close(n):
            kept.append(n)
    while len(kept) > 1 and is_close(last):
        kept.pop()
    return [*kept, last]
