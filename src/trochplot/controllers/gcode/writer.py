"""Writes a plan as G-code: plain ASCII, straight moves only, no comments. A subclass has one dialect."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from trochplot.controllers.gcode.chords import cut, targets_mm
from trochplot.controllers.gcode.feeds import feeds_mm_s, with_gentle_corners
from trochplot.controllers.gcode.lookahead import Moves
from trochplot.controllers.program import Program
from trochplot.core.arrays import Floats, chunks, running_total
from trochplot.core.errors import InputError, Option
from trochplot.core.units import decimal
from trochplot.machine.motor import Motor, along
from trochplot.machine.pen import ServoLift, ZLift
from trochplot.motion.motor_path import StraightPath
from trochplot.motion.phases import Dwell, PenChange, PenMove, Phase, Stroke, Travel
from trochplot.motion.plan import Plan
from trochplot.motion.shaped_path import ShapedPath

_FINEST_MM, _COARSEST_MM = 0.001, 2


@dataclass(frozen=True, eq=False)
class Gcode(Program):
    """A program of G-code lines, for Grbl or Marlin."""

    lines: tuple[str, ...]
    positions_mm: Floats  # as motor_path_mm, with a row for each of the controller's X, Y and Z
    pen_edges: frozenset[int]  # the numbers of the lines that begin a pen move, or follow one

    @property
    def byte_count(self) -> int:
        return sum(map(len, self.lines)) + len(self.lines)

    def as_bytes(self) -> Iterator[bytes]:
        for part in chunks(len(self.lines)):
            yield ("\n".join(self.lines[part]) + "\n").encode("ascii")

    def least_plan_s(self, time_s: float) -> float:
        """How much of the plan is certainly done. Within a line the board sets the pace, so only whole lines count."""
        return float(self.plan_times_s[max(int(np.searchsorted(self.times_s, time_s, side="right")) - 1, 0)])

    def most_plan_s(self, time_s: float) -> float:
        """How much of the plan may be done. Lines that share a time in the plan may be anywhere up to the next."""
        later = int(np.searchsorted(self.plan_times_s, self.least_plan_s(time_s), side="right"))
        return float(self.plan_times_s[min(later, len(self.lines))])


def places_for(motor: Motor) -> int:
    """Decimals that print a position to a tenth of a step."""
    return max(0, math.ceil(math.log10(5 * motor.steps_per_mm)))


class Writer(ABC):
    """The base of each dialect's writer. It collects lines, with their targets, feeds, waits and ends in the plan."""

    def __init__(self, plan: Plan, tolerance_mm: float | None) -> None:
        """tolerance_mm is how far chords may stray from the curves. With none, they are as fine as is of use."""
        if tolerance_mm is not None and not _FINEST_MM <= tolerance_mm <= _COARSEST_MM:
            allowed = f"{_FINEST_MM} to {_COARSEST_MM} mm"
            cause = "A ", Option("tolerance_mm", is_noun=True), f" of {tolerance_mm:g} mm is out of range"
            raise InputError(cause, f"use {allowed}")
        self._plan, self._machine = plan, (machine := plan.machine)
        self._tolerance_mm = tolerance_mm and tolerance_mm / machine.rig.leverage
        self._places = max(places_for(machine.motors.x), places_for(machine.motors.y))
        height_mm = machine.pen.down_mm if isinstance(machine.pen, ZLift) else 0
        self._here_mm = np.append(targets_mm(plan.start_mm, machine), height_mm)
        self._targets_mm = [self._here_mm[:, None].copy()]
        self._plan_times_s = [np.zeros(1)]
        self._lines: list[str] = []
        self._feeds_mm_s: list[Floats] = []
        self._waits_s: dict[int, float] = {}
        self._pen_edges = set[int]()
        self._phase_s, self._has_moved = (0.0, 0.0), False

    def program(self) -> Gcode:
        plan, machine = self._plan, self._machine
        self._begin()
        for phase, start_s, end_s in zip(plan.phases, plan.edges_s, plan.edges_s[1:], strict=False):
            self._phase_s = start_s, end_s
            self._write(phase)
        self._end()

        positions_mm, motors = np.hstack(self._targets_mm), machine.steppers
        motor_path_mm = machine.mixing @ positions_mm[:2]
        moves_mm = np.diff(np.vstack([motor_path_mm, positions_mm[2 : len(motors)]]))
        top_speeds_mm_s = along(moves_mm, np.array([[motor.max_speed_mm_s] for motor in motors]))
        moves = Moves(moves_mm, np.array([[motor.max_accel_mm_s2] for motor in motors]), machine.gcode)
        durations_s = moves.durations_s(np.minimum(np.concatenate(self._feeds_mm_s), top_speeds_mm_s))
        durations_s[list(self._waits_s)] += list(self._waits_s.values())
        timing = running_total(durations_s), np.concatenate(self._plan_times_s)
        return Gcode(machine, *timing, motor_path_mm, tuple(self._lines), positions_mm, frozenset(self._pen_edges))

    @abstractmethod
    def _begin(self) -> None:
        """Sets every mode that the moves rely on."""

    @abstractmethod
    def _end(self) -> None: ...

    @abstractmethod
    def _travel(self, to_mm: Floats, speed_mm_s: float) -> None: ...

    @abstractmethod
    def _move_z(self, pen: ZLift, speed_mm_s: float) -> None:
        """Writes the move to the height that _here_mm already has."""

    @abstractmethod
    def _move_servo(self, pen: ServoLift, down: bool) -> None: ...

    @abstractmethod
    def _dwell(self, seconds: float) -> None: ...

    @abstractmethod
    def _change_pen(self, change: PenChange) -> None:
        """Writes the line that waits for a person to change the pen."""

    @abstractmethod
    def _draw(self, points_mm: Floats, feeds_mm_s: Floats, times_s: Floats) -> None:
        """Writes a stroke, from the first point, where the pen is. times_s is for each, since the phase began."""

    def _write(self, phase: Phase) -> None:
        machine = self._machine
        match phase:
            case Stroke(path=StraightPath(), law=law):
                stops = np.flatnonzero(law.rates == 0)
                corners = phase.motors(law.knots[stops])
                peaks_mm_s = np.maximum.reduceat(law.rates, stops[:-1]) * np.hypot(*corners.first[:, :-1])
                points_mm = targets_mm(corners.value, machine)
                kept = np.insert(np.diff(points_mm).any(axis=0), 0, True)
                self._stroke(points_mm[:, kept], peaks_mm_s[kept[1:]], law.times_s[stops][kept])
            case Stroke() | Travel(path=ShapedPath()):
                if not self._has_moved:  # a file may be run from anywhere, and its first chord is a slow one
                    self._go_to_start()
                chords = cut(phase, self._tolerance_mm)
                self._stroke(chords.points_mm, feeds_mm_s(phase, chords), phase.law.time_at(chords.t))
            case Travel():
                to_mm = targets_mm(phase.ends, machine)[:, -1]
                way_mm = machine.mixing @ (to_mm - self._here_mm[:2])
                self._travel(to_mm, along(way_mm[:, None], machine.motors.max_speed_mm_s)[0])
            case PenMove():
                self._pen(phase.down)
            case Dwell():
                self._dwell(phase.duration_s)
            case PenChange():
                self._change_pen(phase)
        self._has_moved |= isinstance(phase, Travel)

    def _go_to_start(self) -> None:
        whole_s, self._phase_s = self._phase_s, (self._phase_s[0], self._phase_s[0])
        self._travel(self._here_mm[:2].copy(), self._machine.motors.max_speed_mm_s.min())
        self._phase_s = whole_s

    def _stroke(self, points_mm: Floats, feeds: Floats, times_s: Floats) -> None:
        if feeds.size:
            points_mm, feeds, added = with_gentle_corners(points_mm, feeds, self._machine)
            self._draw(points_mm, feeds, np.insert(times_s, added + 1, times_s[added]) if added.size else times_s)

    def _pen(self, down: bool) -> None:
        pen = self._machine.pen
        self._pen_edges.add(len(self._lines))
        if isinstance(pen, ZLift):
            self._here_mm[2] = pen.down_mm if down else pen.up_mm
            self._move_z(pen, pen.speed_mm_s(down))
        else:
            self._move_servo(pen, down)
            self._dwell(pen.travel_s)
        self._pen_edges.add(len(self._lines))

    def _command(self, line: str, wait_s: float = 0.0, speed_mm_s: float = math.inf) -> None:
        """Adds a line that goes straight to _here_mm, or nowhere."""
        if wait_s:
            self._waits_s[len(self._lines)] = wait_s
        self._lines.append(line)
        self._targets_mm.append(self._here_mm[:, None].copy())
        self._feeds_mm_s.append(np.array([speed_mm_s]))
        self._plan_times_s.append(np.array(self._phase_s[1:]))

    def _moves(self, lines: list[str], ends_mm: Floats, feeds_mm_s: Floats, times_s: Floats) -> None:
        self._lines += lines
        self._targets_mm.append(np.vstack([ends_mm, np.full(len(lines), self._here_mm[2])]))
        self._feeds_mm_s.append(feeds_mm_s)
        self._plan_times_s.append(np.minimum(self._phase_s[0] + times_s, self._phase_s[1]))
        self._here_mm[:2] = ends_mm[:, -1]


def per_minute(feeds_mm_s: Floats) -> Floats:
    """Feeds in mm/min. They are rounded down, so that no limit is passed, but Grbl takes none under 1."""
    feeds = 60 * feeds_mm_s
    return np.asarray(np.maximum(np.where(feeds < 300, np.floor(100 * feeds) / 100, np.floor(feeds)), 1))


def feed_word(speed_mm_s: float) -> str:
    """The F word for one move."""
    return f"F{decimal(float(per_minute(np.array(speed_mm_s * (1 + 1e-12)))), 2)}"  # a round speed stays round
