"""X, Y and Z as G-code knows them: where they end, and how they are counted in steps."""

import math
from collections.abc import Sequence
from itertools import product

import numpy as np

from trochplot.machine.pen import ZLift
from trochplot.machine.profile import Machine

_Z_HEADROOM_MM = 5.0
_MOST_STEPS = 2**31 - 1

Vector = tuple[float, ...]
ZERO: Vector = (0.0, 0.0, 0.0)


def axis_ends_mm(machine: Machine) -> tuple[Vector, Vector]:
    """The lowest and highest X, Y and Z that the mechanics allow, from the profile's origin. The switches are there."""
    pen = machine.pen
    joints = np.array(list(product(*np.nan_to_num(machine.rig.travel, posinf=360, neginf=0)))).T
    axes = np.linalg.solve(machine.rig.firmware_mixing, machine.rig.drive @ joints)
    heights = (pen.up_mm, pen.down_mm) if isinstance(pen, ZLift) else (0.0,)
    return (*axes.min(axis=1).tolist(), min(heights)), (*axes.max(axis=1).tolist(), max(heights) + _Z_HEADROOM_MM)


def switches_mm(machine: Machine, low_ends: int = 0) -> Vector:
    """Where the switches are, from the profile's origin. Z's is where the pen is clear.

    Bits 0 and 1 of low_ends put X's and Y's at the low end.
    """
    (lows, highs), pen = axis_ends_mm(machine), machine.pen
    x, y = (lows[axis] if low_ends >> axis & 1 else highs[axis] for axis in range(2))
    return x, y, pen.up_mm - _Z_HEADROOM_MM if isinstance(pen, ZLift) and pen.up_mm < pen.down_mm else highs[2]


def in_steps(position_mm: Sequence[float], steps_per_mm: Sequence[float]) -> list[int]:
    """A position in the nearest steps that 32 bits can count, with halves rounded away from zero."""
    counts = (mm * per_mm for mm, per_mm in zip(position_mm, steps_per_mm, strict=True))
    return [int(math.copysign(min(abs(count) + 0.5, _MOST_STEPS), count)) for count in counts]
