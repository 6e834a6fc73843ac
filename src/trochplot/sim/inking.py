"""From the motor path to the strokes on the paper, through the rig and its faults."""

import math

import numpy as np

from trochplot.core.arrays import Floats, Points, running_total, subdivide
from trochplot.machine.profile import Machine
from trochplot.sim.faults import Mishaps

_ARC_MM, _MOST_ARCS = 1.0, 1e6  # arcs grow longer rather than more
_LEAD_SHARE = 0.6  # of its interval, that a skipping pen draws before its first skip


class InkModel:
    """Turns a motor path (a row for each motor, a column for each vertex) into ink, with backlash and pen skips."""

    def __init__(self, machine: Machine, mishaps: Mishaps, motor_path_mm: Floats) -> None:
        self._machine, self._mishaps, self._path_mm = machine, mishaps, motor_path_mm
        plays_mm = machine.rig.backlash_mm
        self._trailing_mm = trailing(motor_path_mm, plays_mm) if any(plays_mm) else None
        self._leverage = machine.rig.leverage
        self._arc_mm = max(_ARC_MM, self._longest_mm(motor_path_mm).sum() / _MOST_ARCS)

    def strokes(self, spans: list[list[int]]) -> tuple[Points, ...]:
        """What one pen leaves, if it is down from the first to the last vertex of each span."""
        strokes = [self._stroke(slice(first, last + 1)) for first, last in spans]
        return tuple(_skipping(strokes, self._mishaps) if self._mishaps.skip_mm else strokes)

    def _stroke(self, part: slice) -> Points:
        motors_mm = self._path_mm[:, part]
        if self._trailing_mm is not None:
            motors_mm = _with_kinks(motors_mm, self._trailing_mm[:, part])
        if not self._machine.rig.is_linear:  # then a straight move of the motors is an arc on the paper
            pieces = np.ceil(self._longest_mm(motors_mm) / self._arc_mm).astype(np.int64)
            motors_mm = np.stack([subdivide(row, pieces) for row in motors_mm])
        return self._machine.pen_at(motors_mm)

    def _longest_mm(self, motors_mm: Floats) -> Floats:
        """The most that the pen can travel in each move."""
        return np.asarray(self._leverage * np.abs(np.diff(motors_mm)).sum(axis=0))


def trailing(motors_mm: Floats, plays_mm: tuple[float, float]) -> Floats:
    """Where the far side of each belt is at each vertex. It moves only when the motor pushes or pulls it."""
    rows = motors_mm.tolist()
    for row, play_mm in zip(rows, plays_mm, strict=True):
        here = row[0]
        for n, motor in enumerate(row):
            row[n] = here = min(max(here, motor - play_mm / 2), motor + play_mm / 2)
    return np.array(rows)


def _with_kinks(motors_mm: Floats, trailing_mm: Floats) -> Floats:
    """The trailing side's path, with a vertex wherever a belt comes taut in the course of a move."""
    ways, followed = np.diff(motors_mm), np.diff(trailing_mm)
    idle = 1 - np.divide(followed, ways, out=np.ones_like(ways), where=ways != 0)
    shares = np.vstack([np.sort(idle, axis=0), np.ones(ways.shape[1])]).T
    path = trailing_mm[:, :-1, None] + ways[..., None] * np.maximum(shares - idle[..., None], 0)
    path = np.hstack([trailing_mm[:, :1], path.reshape(2, -1)])
    return np.asarray(path[:, np.insert(np.abs(np.diff(path)).max(axis=0, initial=0) > 1e-9, 0, True)])


def _skipping(strokes: list[Points], mishaps: Mishaps) -> list[Points]:
    """The pieces of the strokes that are left when the pen skips at intervals."""
    left, next_mm = [], _LEAD_SHARE * mishaps.skip_every_mm
    for stroke in strokes:
        along_mm = running_total(np.abs(np.diff(stroke)))
        resumed_mm = 0.0
        while resumed_mm <= along_mm[-1]:
            end_mm = min(next_mm, along_mm[-1])
            between = along_mm[along_mm.searchsorted(resumed_mm, "right") : along_mm.searchsorted(end_mm)]
            left.append(np.interp([resumed_mm, *between, end_mm], along_mm, stroke))
            resumed_mm = next_mm + mishaps.skip_mm if next_mm < along_mm[-1] else math.inf
            next_mm += (mishaps.skip_mm + mishaps.skip_every_mm) * (next_mm < along_mm[-1])
        next_mm = max(next_mm - along_mm[-1], 0)
    return left
