"""Predicts the speeds that Grbl's planner gives to a run of straight moves.

Grbl plans in motor coordinates. Along a move it accelerates as hard as the motors allow, up to the feed. It turns
a corner at once, at a speed set by the junction deviation ($11). And it stays slow enough to stop within the moves
that it has queued.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from trochplot.core.arrays import Floats, running_total
from trochplot.machine.profile import GrblController


def along(directions: Floats, limits: Floats) -> Floats:
    """The most that per-motor limits allow in each direction. Directions need not have unit length."""
    tiny = 1e-30
    directions = np.abs(directions) + tiny
    return np.asarray(np.linalg.norm(directions, axis=0) / (directions / limits).max(axis=0))


@dataclass(frozen=True, eq=False)
class Moves:
    """Arrays by move have one entry a move. Arrays by junction have one more, for both ends of the run."""

    moves_mm: Floats  # a row a motor; a move of no length is a full stop
    max_accel_mm_s2: Floats
    controller: GrblController

    @cached_property
    def lengths_mm(self) -> Floats:
        return np.asarray(np.linalg.norm(self.moves_mm, axis=0))

    @cached_property
    def accels_mm_s2(self) -> Floats:
        return along(self.moves_mm, self.max_accel_mm_s2)

    @cached_property
    def junction_limits_mm_s(self) -> Floats:
        """The speed at each junction that neither its corner nor the end of the queue forbids."""
        units = self.moves_mm / np.maximum(self.lengths_mm, 1e-30)
        cos_half_turn = np.minimum(np.linalg.norm(units[:, 1:] + units[:, :-1], axis=0) / 2, 1 - 1e-12)
        radius_mm = self.controller.junction_deviation_mm * cos_half_turn / (1 - cos_half_turn)
        corner = np.pad(along(np.diff(units), self.max_accel_mm_s2) * radius_mm, 1)
        # The move that ends at a junction still holds one of the planner's blocks.
        horizon = np.minimum(np.arange(corner.size) + self.controller.planner_blocks - 1, corner.size - 1)
        return np.asarray(np.sqrt(np.minimum(corner, self._gain[horizon] - self._gain)))

    def durations_s(self, feeds_mm_s: Floats) -> Floats:
        feeds = np.pad(np.where(self.lengths_mm > 0, feeds_mm_s, 0), 1)
        squares = np.minimum(self.junction_limits_mm_s, np.minimum(feeds[:-1], feeds[1:])) ** 2
        squares = np.minimum.accumulate((squares + self._gain)[::-1])[::-1] - self._gain  # able to brake
        squares = np.maximum(np.minimum.accumulate(squares - self._gain) + self._gain, 0)  # able to accelerate
        first, last, accel = np.sqrt(squares[:-1]), np.sqrt(squares[1:]), self.accels_mm_s2
        peak = np.minimum(feeds[1:-1], np.sqrt(accel * self.lengths_mm + (first**2 + last**2) / 2))
        lost_mm = ((peak - first) ** 2 + (peak - last) ** 2) / (2 * accel)
        return np.asarray(np.divide(self.lengths_mm + lost_mm, peak, out=np.zeros_like(peak), where=peak > 0))

    @cached_property
    def _gain(self) -> Floats:
        """The squared speed at each junction, after full acceleration all the way there."""
        return running_total(2 * self.accels_mm_s2 * self.lengths_mm)
