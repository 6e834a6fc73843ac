"""Cuts a plan into what a board can do: whole steps, and for boards with no planner, whole periods.

Positions are rounded and then subtracted, so that no fraction of a step is lost however long the job.
"""

import math

import numpy as np

from trochplot.core.arrays import Floats
from trochplot.core.errors import InputError
from trochplot.core.units import format_duration
from trochplot.machine.profile import Machine
from trochplot.motion.phases import PenChange
from trochplot.motion.plan import Plan


def on_steps(axes_mm: Floats, machine: Machine) -> Floats:
    """Rounded to whole steps. It has a row for each of X and Y."""
    steps_per_mm = machine.motors.steps_per_mm
    return np.asarray(np.round(axes_mm * steps_per_mm) / steps_per_mm)


def periods_in(duration_s: float, period_s: float) -> int:
    """A phase ends at rest, so it can wait out its last period."""
    return math.ceil(duration_s / period_s - 1e-6)


def require_one_pen(plan: Plan) -> None:
    if any(isinstance(phase, PenChange) for phase in plan.phases):
        raise ValueError("each pen needs a program of its own")


def require_no_longer(duration_s: float, longest_s: float) -> None:
    """A program is held in memory whole."""
    if duration_s > longest_s:
        took, most = format_duration(duration_s), format_duration(longest_s)
        raise InputError(f"The drawing would take {took}; on this machine, keep each pen's part under {most}.")
