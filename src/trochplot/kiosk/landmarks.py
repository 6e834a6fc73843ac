"""The places by which staff show a plotter where its pen is: one to aim at, and spots for test dots."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from trochplot.core.arrays import Floats, Jet, Points
from trochplot.core.sheet import Box
from trochplot.machine.pen import ZLift
from trochplot.machine.profile import Machine

Stage = Literal["aim", "height", "dot", "done"]

_PITCH_MM = 3.0  # between spots, and from them to the paper's edge
_CLEAR_MM = 1.0  # from a slot
_SPOTS, _MOST_COLUMNS = 12, 300
_ROW_WEIGHT = 2 * _SPOTS  # puts the spots in one row, in which a new dot is easy to tell from the earlier ones
_OVERRUN_MM = 0.01


@dataclass(frozen=True)
class Landmarks:
    """What is aimed at on one machine, and where a dot spoils no drawing."""

    aim: Literal["corner", "origin", "marks", "switches"]  # the paper's corner, a rig's zero marks, or homing
    aim_mm: complex  # on the paper
    spots_mm: tuple[complex, ...]
    stages: tuple[Stage, ...]

    @classmethod
    def of(cls, machine: Machine, slots_mm: list[tuple[complex, float]]) -> Self:
        """The landmarks among slots with those centres and radii."""
        paper, origin_mm = Box(0, 0, *machine.paper.size_mm), complex(machine.pen_at(np.zeros((2, 1)))[0])
        stages: tuple[Stage, ...] = ("aim", "height", "dot", "done")
        stages = tuple(stage for stage in stages if stage != "height" or isinstance(machine.pen, ZLift))
        corners_mm = sorted(paper.corners_mm, key=lambda corner_mm: abs(corner_mm - origin_mm))
        reached_mm = [one for one in corners_mm if machine.rig.is_linear and _is_in_travel(machine, one)]
        spots_mm = _spots_mm(machine, paper, slots_mm, (reached_mm or corners_mm)[0])
        if machine.controller.homing:
            return cls("switches", origin_mm, spots_mm, stages)
        if reached_mm:
            return cls("corner", reached_mm[0], spots_mm, stages)
        return cls("marks" if machine.rig.is_endless.any() else "origin", origin_mm, spots_mm, stages)

    def spot_mm(self, dots: int) -> complex:
        """The place of the latest of so many dots. Each has its own, or an old one would pass for it."""
        return self.spots_mm[(dots - 1) % len(self.spots_mm)]


def motors_at(machine: Machine, point_mm: complex) -> Floats:
    """The motors' position that puts the pen on a point of the paper."""
    return machine.rig.to_motors(machine.on_rig(Jet.still(np.array([point_mm])))).value


def _is_in_travel(machine: Machine, point_mm: complex) -> bool:
    return machine.rig.overrun(motors_at(machine, point_mm)) <= _OVERRUN_MM


def _spots_mm(
    machine: Machine, paper: Box, slots_mm: list[tuple[complex, float]], corner_mm: complex
) -> tuple[complex, ...]:
    """The points of a grid that the pen reaches outside all slots, from a corner along the paper's edge."""
    box = paper.grown(-_PITCH_MM).overlap(machine.reach)
    across, up = (
        np.linspace(low, low + side, min(int(side / _PITCH_MM), _MOST_COLUMNS) + 1)
        for low, side in ((box.left_mm, box.width_mm), (box.bottom_mm, box.height_mm))
    )
    grid: Points = (across + 1j * up[:, None]).ravel()
    grid = grid[machine.can_draw_at(grid)]
    is_in_slot = np.any([np.abs(grid - centre_mm) < radius_mm + _CLEAR_MM for centre_mm, radius_mm in slots_mm], axis=0)
    distances = np.abs((grid - corner_mm).real) + _ROW_WEIGHT * np.abs((grid - corner_mm).imag)
    return tuple(grid[np.lexsort([distances, is_in_slot])][: min(_SPOTS, max((~is_in_slot).sum(), 1))].tolist())
