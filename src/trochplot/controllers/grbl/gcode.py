"""Writes a plan as Grbl G-code: plain ASCII, straight moves only, no comments."""

import math

import numpy as np

from trochplot.controllers.grbl.chords import cut, on_steps
from trochplot.controllers.grbl.feeds import feeds_mm_s, with_gentle_corners
from trochplot.controllers.grbl.lookahead import Moves
from trochplot.controllers.program import Program
from trochplot.core.arrays import Floats, chunks, running_total
from trochplot.core.errors import InputError
from trochplot.core.units import decimal
from trochplot.machine.motor import Motor, along
from trochplot.machine.pen import ServoPen, ZPen
from trochplot.machine.profile import Machine
from trochplot.motion.phases import Dwell, Lines, PenChange, PenMove, Stroke, Travel
from trochplot.motion.plan import Plan

MODES = "G21G90G94G54"  # millimetres, absolute, feed a minute, first work offset
WAIT_FOR_MOTION = "G4P0"  # Grbl answers it only once the motors rest

_DWELL_STEP_S = 0.05
_FINEST_MM, _COARSEST_MM = 0.001, 2


def encode(plan: Plan, tolerance_mm: float | None = None) -> Program:
    """tolerance_mm is how far chords may stray from the curves. With none, they are as fine as is of use."""
    if tolerance_mm is not None and not _FINEST_MM <= tolerance_mm <= _COARSEST_MM:
        raise InputError(f"A tolerance of {tolerance_mm:g} mm is out of range; use {_FINEST_MM} to {_COARSEST_MM} mm.")
    machine = plan.machine
    writer = _Writer(machine)
    writer.command(MODES)
    for phase in plan.phases:
        match phase:
            case Stroke():
                chords = cut(phase, tolerance_mm and tolerance_mm / machine.rig.leverage)
                writer.draw(chords.points_mm, feeds_mm_s(phase, chords))
            case Lines():
                points_mm = on_steps(phase.corners, machine)
                moves = np.diff(points_mm).any(axis=0)
                writer.draw(points_mm[:, np.insert(moves, 0, True)], phase.peak_speeds_mm_s[moves])
            case Travel():
                writer.travel(on_steps(phase.corners, machine)[:, -1])
            case PenMove():
                writer.pen(phase.down)
            case Dwell():
                writer.dwell(phase.duration_s)
            case PenChange():
                writer.command("M0")
    writer.unwind(plan.phases[-1].motion(np.array([plan.phases[-1].duration_s])).value)
    writer.command(WAIT_FOR_MOTION)
    return writer.program()


def servo_line(pen: ServoPen, down: bool) -> str:
    return f"M3S{decimal(pen.down_value if down else pen.up_value, 3)}"


def dwell_line(seconds: float) -> str:
    return f"G4P{decimal(seconds, 3)}"


def _places(motor: Motor) -> int:
    """Decimals that print a position to a tenth of a step."""
    return max(0, math.ceil(math.log10(5 * motor.steps_per_mm)))


class _Writer:
    """Collects the lines, and for each its target, its feed and its wait."""

    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        self._places = max(_places(machine.motors.x), _places(machine.motors.y))
        self._here_mm = np.array([0, 0, machine.pen.down_mm if isinstance(machine.pen, ZPen) else 0], dtype=float)
        self._targets_mm = [self._here_mm[:, None].copy()]
        self._lines: list[str] = []
        self._feeds_mm_s: list[Floats] = []
        self._waits_s: dict[int, float] = {}

    def command(self, line: str) -> None:
        self._add([line], self._here_mm[:, None].copy(), np.array([np.inf]))

    def dwell(self, seconds: float) -> None:
        self._waits_s[len(self._lines)] = math.ceil(seconds / _DWELL_STEP_S - 1e-9) * _DWELL_STEP_S
        self.command(dwell_line(seconds))

    def pen(self, down: bool) -> None:
        pen = self._machine.pen
        if isinstance(pen, ZPen):
            self._here_mm[2] = pen.down_mm if down else pen.up_mm
            self._rapid(f"Z{decimal(self._here_mm[2], _places(pen.motor))}", [pen.motor], pen.motor.max_speed_mm_s)
        else:
            self.command(servo_line(pen, down))
            self.dwell(pen.travel_s)

    def travel(self, to_mm: Floats) -> None:
        motors, way_mm = self._machine.motors, self._machine.rig.firmware_mixing @ (to_mm - self._here_mm[:2])
        self._here_mm[:2] = to_mm
        words = f"X{decimal(to_mm[0], self._places)}Y{decimal(to_mm[1], self._places)}"
        self._rapid(words, [motors.x, motors.y], along(way_mm[:, None], motors.max_speed_mm_s)[0])

    def unwind(self, parked_mm: Floats) -> None:
        """Whole turns of endless axes are taken off the work position, so that the next job does not undo them."""
        if (turns_mm := self._machine.rig.whole_turns(parked_mm)[:, 0]).any():
            x, y = (decimal(left_mm, 4) for left_mm in self._here_mm[:2] - turns_mm)
            self.command(f"G92X{x}Y{y}")

    def draw(self, points_mm: Floats, feeds_mm_s: Floats) -> None:
        """The pen is on the first point already."""
        if not feeds_mm_s.size:
            return
        points_mm, feeds_mm_s = with_gentle_corners(points_mm, feeds_mm_s, self._machine)
        ends_mm, per_minute = points_mm[:, 1:], 60 * feeds_mm_s
        # Down, so that no limit is passed; and Grbl takes no feed under 1.
        feeds = np.maximum(np.where(per_minute < 300, np.floor(100 * per_minute) / 100, np.floor(per_minute)), 1)
        places, lines, last_feed = self._places, [], 0.0
        for part in chunks(feeds.size):
            for x, y, feed in zip(*ends_mm[:, part].tolist(), feeds[part].tolist(), strict=True):
                change = f"F{decimal(feed, 2)}" if feed != last_feed else ""
                lines.append(f"X{decimal(x, places)}Y{decimal(y, places)}{change}")
                last_feed = feed
        lines[0] = "G1" + lines[0]
        self._add(lines, np.vstack([ends_mm, np.full(feeds.size, self._here_mm[2])]), feeds / 60)
        self._here_mm[:2] = ends_mm[:, -1]

    def program(self) -> Program:
        machine, positions_mm = self._machine, np.hstack(self._targets_mm)
        motors = machine.steppers
        moves_mm = np.diff(positions_mm[: len(motors)])
        moves_mm[:2] = machine.rig.firmware_mixing @ moves_mm[:2]
        top_speeds_mm_s = along(moves_mm, np.array([[motor.max_speed_mm_s] for motor in motors]))
        moves = Moves(moves_mm, np.array([[motor.max_accel_mm_s2] for motor in motors]), machine.grbl)
        durations_s = moves.durations_s(np.minimum(np.concatenate(self._feeds_mm_s), top_speeds_mm_s))
        durations_s[list(self._waits_s)] += list(self._waits_s.values())
        return Program(tuple(self._lines), running_total(durations_s), positions_mm)

    def _rapid(self, words: str, motors: list[Motor], speed_mm_s: float) -> None:
        """G0 runs at the board's own top speed. Where that is more than it can step, Grbl crashes."""
        most = self._machine.grbl.max_steps_per_s * (1 - 1e-9)
        at_step_rate = any(motor.max_speed_mm_s * motor.steps_per_mm >= most for motor in motors)
        self.command(f"G1{words}F{math.floor(60 * speed_mm_s)}" if at_step_rate else f"G0{words}")

    def _add(self, lines: list[str], targets_mm: Floats, feeds_mm_s: Floats) -> None:
        self._lines += lines
        self._targets_mm.append(targets_mm)
        self._feeds_mm_s.append(feeds_mm_s)
