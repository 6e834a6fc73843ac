"""The test sheet whose ink shows how each axis rings.

Each of its lines is drawn at one steady speed. It starts with a few small waves, which shake the pen sideways at a
frequency of their own, and then runs straight. What waves the ink has from there on are the frame's, and their length
is the speed over its frequency. Some line's shaking is near that frequency, which makes them large enough to see.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from trochplot.core.errors import Misfit
from trochplot.core.sheet import Box, Sheet
from trochplot.drawing.drawing import Drawing, Layer
from trochplot.drawing.lettering import letter, width_mm
from trochplot.geometry.curves.curve import Curve
from trochplot.geometry.curves.shapes import Polyline, Spline
from trochplot.machine.profile import Machine
from trochplot.placement.marking import inside_marks, marks_for

PITCH_MM = 4.0  # between lines
STRAIGHT_S = 0.45

_SHAKES_HZ = 8, 11, 15, 20, 27, 36, 49, 66
_SHAKING_S, _MOST_WAVES = 0.25, 3
_SHAKE_MM = 0.12  # the steady deflection that its acceleration would give; the ringing is up to six times that
_SPEEDS_MM_S: tuple[float, ...] = 100, 80, 60, 50, 40, 30, 20  # round ones, for whoever reads the sheet with a ruler
_LIMIT_SHARE = 0.85
_SPARE_MM, _TICK_MM, _GAP_MM, _LETTER_MM = 2.0, 2.0, 8.0, 3.0
_BLOCK_MM = (len(_SHAKES_HZ) + 1) * PITCH_MM + 2 * _TICK_MM  # across its lines


@dataclass(frozen=True)
class Block:
    """The lines that show one axis. They run across it."""

    axis: int
    starts_mm: tuple[complex, ...]  # of their straight parts
    onward: complex


@dataclass(frozen=True)
class ResonanceSheet:
    """Where the lines lie for one machine, paper and speed."""

    machine: Machine
    sheet: Sheet
    speed_mm_s: float
    blocks: tuple[Block, ...]
    room: Box

    @classmethod
    def fastest(cls, sheet: Sheet, machine: Machine, most_mm_s: float | None) -> Self:
        """The sheet for the highest speed that the paper, the motors, the pen and the user allow."""
        limits_mm_s = most_mm_s or machine.pen.max_speed_mm_s, _LIMIT_SHARE * machine.motors.max_speed_mm_s.min()
        most_mm_s = min(filter(None, limits_mm_s))
        room = inside_marks(marks_for(sheet, machine, machine.pen.style))
        is_wide = room.width_mm >= room.height_mm
        for speed_mm_s in [one for one in _SPEEDS_MM_S if one <= most_mm_s] or [math.floor(10 * most_mm_s) / 10]:
            line_mm = 2 * _ramp_mm(machine, speed_mm_s) + speed_mm_s * (_SHAKING_S + STRAIGHT_S)
            spare_mm = complex(room.width_mm, room.height_mm - 4 * _LETTER_MM) - (1 + 1j) * line_mm
            spare_mm -= (1 if is_wide else 1j) * (_BLOCK_MM + _GAP_MM)
            if (
                min(spare_mm.real, spare_mm.imag) >= 0
                and min(room.width_mm, room.height_mm - 4 * _LETTER_MM) > _BLOCK_MM
            ):
                return cls(machine, sheet, speed_mm_s, _blocks(machine, room, speed_mm_s, line_mm, is_wide), room)
        raise Misfit("The pen reaches too little of this paper for the resonance sheet", "use larger paper")

    @property
    def drawing(self) -> Drawing:
        """Its strokes in their order, which is to be kept: a line only works in its own direction."""
        curves, pen = list[Curve](), self.machine.pen.style
        for block in self.blocks:
            curves += [
                self._line(start_mm, block.onward, hz) for start_mm, hz in zip(block.starts_mm, _SHAKES_HZ, strict=True)
            ]
            curves += self._labels(block)
        rule = f"Hz = {self.speed_mm_s:g} × waves / mm"
        height_mm = min(_LETTER_MM, self.room.width_mm / width_mm(rule, 1))
        curves += letter(rule, complex(self.room.middle_mm.real, self.room.bottom_mm + _LETTER_MM / 2), height_mm)
        return Drawing.of(self.sheet, [Layer(pen, tuple(curves))]).with_marks(marks_for(self.sheet, self.machine, pen))

    def _line(self, start_mm: complex, onward: complex, frequency_hz: float) -> Curve:
        """Parabolas, along which the sideways acceleration is the same throughout and only changes its sign."""
        speed_mm_s, ramp_mm = self.speed_mm_s, _ramp_mm(self.machine, self.speed_mm_s)
        accel_mm_s2 = min(
            _LIMIT_SHARE * self.machine.motors.max_accel_mm_s2.min(), _SHAKE_MM * (math.tau * frequency_hz) ** 2
        )
        quarter_s, waves = 1 / (4 * frequency_hz), min(int(_SHAKING_S * frequency_hz), _MOST_WAVES)
        heights_mm = np.append(np.tile([0, 0, 1, 2, 2, 2, 1, 0], waves), 0) * accel_mm_s2 * quarter_s**2 / 2
        shaking = speed_mm_s * quarter_s / 2 * np.arange(1 - heights_mm.size, 1) + 1j * heights_mm
        first_mm, end_mm = -ramp_mm - speed_mm_s * _SHAKING_S, speed_mm_s * STRAIGHT_S
        straight = [end_mm / 2, end_mm, end_mm + ramp_mm / 2, end_mm + ramp_mm]  # with a piece of its own to brake in
        points = np.concatenate([[first_mm, (first_mm + shaking[0]) / 2], shaking, straight])
        return Spline(start_mm + onward * np.column_stack([points[:-2:2], points[1::2], points[2::2]]))

    def _labels(self, block: Block) -> list[Curve]:
        """Ticks on both sides where the straight parts begin and end, and the axis's name between two of them."""
        first_mm, last_mm = block.starts_mm[0], block.starts_mm[-1]
        aside, length_mm = (last_mm - first_mm) / abs(last_mm - first_mm), self.speed_mm_s * STRAIGHT_S
        curves: list[Curve] = [
            Polyline(edge_mm + along_mm * block.onward + way * (PITCH_MM / 2 + np.array([0, _TICK_MM + PITCH_MM / 2])))
            for edge_mm, way in ((first_mm, -aside), (last_mm, aside))
            for along_mm in (0, length_mm)
        ]
        middle_mm = last_mm + aside * (PITCH_MM + _TICK_MM / 2) + block.onward * length_mm / 2
        return curves + letter("XY"[block.axis], middle_mm - 0.5j * _LETTER_MM, _LETTER_MM)


def _ramp_mm(machine: Machine, speed_mm_s: float) -> float:
    accel_mm_s2 = min(machine.motors.max_accel_mm_s2.min(), machine.value_of("controller.ramp_accel_mm_s2") or math.inf)
    return float(speed_mm_s**2 / (2 * accel_mm_s2) + _SPARE_MM)


def _blocks(machine: Machine, room: Box, speed_mm_s: float, line_mm: float, is_wide: bool) -> tuple[Block, ...]:
    """A block of level lines and one of upright lines, beside or above each other."""
    bed = machine.rig.bed
    assert bed
    way, blocks = 1 if is_wide else 1j, []
    middle_mm, whole_mm = room.middle_mm + 2j * _LETTER_MM, line_mm + _GAP_MM + _BLOCK_MM
    rows_mm = PITCH_MM * (np.arange(len(_SHAKES_HZ)) - (len(_SHAKES_HZ) - 1) / 2)
    for onward, centre_mm in (way, (line_mm - whole_mm) / 2), (1 + 1j - way, (whole_mm - _BLOCK_MM) / 2):
        along_mm = _ramp_mm(machine, speed_mm_s) + speed_mm_s * _SHAKING_S - line_mm / 2
        starts_mm = middle_mm + way * centre_mm + onward * along_mm + (1j if onward == 1 else 1) * rows_mm
        runs_along_x = (onward == 1) == (bed.x_direction in ("right", "left"))
        blocks.append(Block(int(runs_along_x), tuple(starts_mm.tolist()), onward))
    return tuple(sorted(blocks, key=lambda block: block.axis))
