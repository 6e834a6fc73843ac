"""A stepper motor's resolution and limits."""

import math

import numpy as np

from trochplot.core.arrays import Floats
from trochplot.core.schema import Positive, Section


class Motor(Section):
    """A stepper motor's table in a profile: its resolution, top speed and acceleration."""

    steps_per_mm: Positive
    max_speed_mm_s: Positive
    max_accel_mm_s2: Positive


def along(directions: Floats, limits: Floats) -> Floats:
    """The most that per-motor limits allow in each direction. Directions need not have unit length."""
    directions = np.abs(directions) + 1e-30  # so that a direction of no length does not divide by zero
    return np.asarray(np.linalg.norm(directions, axis=0) / (directions / limits).max(axis=0))


def rest_to_rest_s(distance: float, max_speed: float, max_accel: float) -> float:
    """The least time for a straight move, in any consistent units."""
    peak = min(max_speed, math.sqrt(distance * max_accel))
    return distance / peak + peak / max_accel if peak else 0.0
