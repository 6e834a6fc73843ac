"""A frame that flexes: along each axis the pen hangs on its motor by a damped spring, and the paper drags at it.

It is stepped through Newton's law in time, and so shares nothing with the planner's shaper.
"""

import math
from array import array

import numpy as np

from trochplot.core.arrays import Floats
from trochplot.machine.profile import Machine
from trochplot.sim.inking import trailing

TICK_S = 0.001024  # half a time slice of our firmware, so that the two never beat

_SUBSTEPS = 4
_RINGING_TICKS = 2000  # so long after the motors have stopped, the record pauses


class Frame:
    """A record of the motors at every tick, from which the pen's path is worked out when the ink is asked for."""

    def __init__(self, machine: Machine) -> None:
        self._machine, self._steps = machine, array("d")
        self._placings: list[int] = []  # the ticks at which a hand has put the carriage somewhere
        self._still_ticks = 0

    @property
    def ticks(self) -> int:
        return len(self._steps) // 2

    @property
    def is_at_rest(self) -> bool:
        return self._still_ticks >= _RINGING_TICKS

    def record(self, x: int, y: int) -> None:
        """Adds a tick with the motors on these steps."""
        self._still_ticks = self._still_ticks + 1 if (x, y) == (self._steps[-2], self._steps[-1]) else 0
        if not self.is_at_rest:
            self._steps.extend((x, y))

    def put(self, x: int, y: int) -> None:
        self._placings.append(self.ticks)
        self._steps.extend((x, y))

    def forget(self) -> None:
        """Keeps only the last tick."""
        del self._steps[:-2]
        self._placings = [0]

    def pen_path_mm(self, spans: list[list[int]], drag_mm_s2: float) -> Floats:
        """For each tick, where stiff motors would hold the pen. It is on the paper within these spans of ticks."""
        machine = self._machine
        motors_mm = np.reshape(np.array(self._steps), (-1, 2)).T / machine.motors.steps_per_mm
        if any(machine.rig.backlash_mm):
            motors_mm = trailing(motors_mm, machine.rig.backlash_mm)
        axes_mm, drags_mm_s2 = np.linalg.solve(machine.rig.drive, motors_mm), np.zeros(self.ticks)
        for first, last in spans:
            drags_mm_s2[first : last + 1] = drag_mm_s2
        runs = zip(np.hsplit(axes_mm, self._placings[1:]), np.split(drags_mm_s2, self._placings[1:]), strict=True)
        return np.asarray(machine.rig.drive @ np.hstack([self._swung_mm(*run) for run in runs]))

    def _swung_mm(self, axes_mm: Floats, drags_mm_s2: Floats) -> Floats:
        """The pen's X and Y, from rest, as the springs' other ends go through these positions."""
        resonance, step_s = self._machine.resonance, TICK_S / _SUBSTEPS
        assert resonance
        wx, wy = (math.tau * (frequency_hz or 0) for frequency_hz in resonance.frequencies_hz)
        kx, ky, cx, cy = wx * wx, wy * wy, 2 * resonance.damping * wx, 2 * resonance.damping * wy
        (x, y), vx, vy = axes_mm[:, 0].tolist(), 0.0, 0.0
        path = array("d", (x, y))
        for mx, my, ux, uy, drag in np.vstack([axes_mm[:, :-1], np.diff(axes_mm) / TICK_S, drags_mm_s2[1:]]).T.tolist():
            for _ in range(_SUBSTEPS):
                vx += step_s * (kx * (mx - x) + cx * (ux - vx))
                vy += step_s * (ky * (my - y) + cy * (uy - vy))
                if drag and (speed := math.hypot(vx, vy)):  # dry friction, which can hold the pen but not turn it back
                    kept = max(1 - step_s * drag / speed, 0)
                    vx, vy = kept * vx, kept * vy
                vx, vy = vx if kx else ux, vy if ky else uy  # a stiff axis goes with its motor
                x, y, mx, my = x + step_s * vx, y + step_s * vy, mx + step_s * ux, my + step_s * uy
            path.extend((x, y))
        return np.reshape(np.array(path), (-1, 2)).T
