"""Predicts the speeds that Grbl's planner gives to a run of straight moves.

Grbl plans in motor coordinates. Along a move it accelerates as hard as the motors allow, up to the feed. It turns
a corner at once, at a speed set by the junction deviation ($11). And it stays slow enough to stop within the moves
that it has queued. Marlin does the same, under one more limit on acceleration along the path.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from trochplot.core.arrays import Floats, padded, running_total
from trochplot.machine.controller import GcodeController
from trochplot.machine.motor import along
from trochplot.machine.profile import Machine

_SEGMENT_S = 0.01
_LINE_BYTES, _BITS_PER_BYTE = 24, 10
_WINDOW_S, _WINDOW_STEPS = 0.025, 25
_STEPPING_SHARE = 0.76  # of the processor, at the highest step rate; measured on Grbl 1.1h
_SMOOTHED_UP_TO = 16 / 30  # of that rate; below it, Grbl's step smoothing keeps the interrupt up to as busy


def window_s(machine: Machine) -> float:
    """The time over which acceleration is judged: 25 ms, or as long as a motor needs for 25 steps from rest.

    Over less, single steps would swamp the reading.
    """
    steps_s2 = (machine.motors.max_accel_mm_s2 * machine.motors.steps_per_mm).min()
    return max(_WINDOW_S, float(np.sqrt(2 * _WINDOW_STEPS / steps_s2)))


def line_s(moves_mm: Floats, machine: Machine) -> Floats:
    """The least time in which each move's line is sent, planned and stepped. One processor does the last two."""
    controller = machine.gcode
    stepping_s = (np.abs(moves_mm) * machine.motors.steps_per_mm).max(axis=0) / controller.max_steps_per_s
    working_s = (1 - _STEPPING_SHARE * _SMOOTHED_UP_TO) / controller.max_lines_per_s + _STEPPING_SHARE * stepping_s
    sending_s = _LINE_BYTES * _BITS_PER_BYTE / controller.baud
    return np.asarray(np.maximum(working_s, max(sending_s, 1 / controller.max_lines_per_s)))


@dataclass(frozen=True, eq=False)
class Moves:
    """A run of straight moves, as Grbl plans it. An array by junction has an entry more than one by move."""

    moves_mm: Floats  # a row a motor; a move of no length is a full stop
    max_accel_mm_s2: Floats
    controller: GcodeController

    @cached_property
    def lengths_mm(self) -> Floats:
        return np.asarray(np.linalg.norm(self.moves_mm, axis=0))

    @cached_property
    def accels_mm_s2(self) -> Floats:
        return self._accels_along(self.moves_mm)

    @cached_property
    def junction_limits_mm_s(self) -> Floats:
        """The speed at each junction that neither its corner nor the end of the queue forbids."""
        units = self.moves_mm / np.maximum(self.lengths_mm, 1e-30)
        cos_half_turn = np.minimum(np.linalg.norm(units[:, 1:] + units[:, :-1], axis=0) / 2, 1 - 1e-12)
        radius_mm = self.controller.junction_deviation_mm * cos_half_turn / (1 - cos_half_turn)
        corner = padded(self._accels_along(np.diff(units)) * radius_mm)
        horizon = np.minimum(np.arange(corner.size) + self.controller.moves_ahead, corner.size - 1)
        return np.asarray(np.sqrt(np.minimum(corner, self._gain[horizon] - self._gain)))

    def durations_s(self, feeds_mm_s: Floats) -> Floats:
        return self._ramps(feeds_mm_s)[-1]

    def segments(self, feeds_mm_s: Floats, margin_s: float) -> tuple[Floats, Floats, Floats]:
        """The times at which the step rate changes, the motors' positions then, and the times of the junctions.

        Grbl steps at a steady rate for 10 ms at a time, or to the end of the move. Of a move's steady part only
        margin_s at each end is given, so that a slow move costs no more than a fast one.
        """
        first, peak, last, durations_s = self._ramps(feeds_mm_s)
        counts = np.ceil(durations_s / _SEGMENT_S).astype(np.int64)
        heads, tails = (
            np.ceil(((peak - end) / self.accels_mm_s2 + margin_s) / _SEGMENT_S).astype(np.int64) + 1
            for end in (first, last)
        )
        given = np.minimum(counts, heads + tails)
        n = np.repeat(np.arange(counts.size), given)
        numbers = np.arange(n.size) - (np.cumsum(given) - given)[n]
        since_s = _SEGMENT_S * (numbers + (counts - given)[n] * (numbers >= heads[n]))
        accel, peak = self.accels_mm_s2[n], peak[n]
        rising_s = np.minimum(since_s, (peak - first[n]) / accel)
        falling_s = np.maximum(since_s - durations_s[n] + (peak - last[n]) / accel, 0)
        done_mm = first[n] * since_s + accel * (rising_s * (since_s - rising_s / 2) - falling_s**2 / 2)
        junctions_s, junctions_mm = running_total(durations_s), np.array([running_total(row) for row in self.moves_mm])
        positions_mm = junctions_mm[:, n] + self.moves_mm[:, n] * (done_mm / self.lengths_mm[n])
        times_s = np.append(junctions_s[n] + since_s, junctions_s[-1])
        return times_s, np.hstack([positions_mm, junctions_mm[:, -1:]]), junctions_s

    def _accels_along(self, directions: Floats) -> Floats:
        accels = along(directions, self.max_accel_mm_s2)
        is_capped = self.controller.capabilities.caps_path_accel
        return np.minimum(accels, self.max_accel_mm_s2[:2].min()) if is_capped else accels

    def _ramps(self, feeds_mm_s: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Each move's first, highest and last speed, and its duration."""
        feeds = padded(np.where(self.lengths_mm > 0, feeds_mm_s, 0))
        squares = np.minimum(self.junction_limits_mm_s, np.minimum(feeds[:-1], feeds[1:])) ** 2
        squares = np.minimum.accumulate((squares + self._gain)[::-1])[::-1] - self._gain  # able to brake
        squares = np.maximum(np.minimum.accumulate(squares - self._gain) + self._gain, 0)  # able to accelerate
        first, last, accel = np.sqrt(squares[:-1]), np.sqrt(squares[1:]), self.accels_mm_s2
        peak = np.minimum(feeds[1:-1], np.sqrt(accel * self.lengths_mm + (first**2 + last**2) / 2))
        lost_mm = ((peak - first) ** 2 + (peak - last) ** 2) / (2 * accel)
        return first, peak, last, np.divide(self.lengths_mm + lost_mm, peak, out=np.zeros_like(peak), where=peak > 0)

    @cached_property
    def _gain(self) -> Floats:
        """The squared speed at each junction, after full acceleration all the way there."""
        return running_total(2 * self.accels_mm_s2 * self.lengths_mm)
