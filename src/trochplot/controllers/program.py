"""The Program value, and the sampling of a plan into whole steps and whole periods that its encoders share.

Positions are rounded and then subtracted, so that no fraction of a step is lost however long the job.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from trochplot.core.arrays import Floats, freeze, map_chunks
from trochplot.drawing.layout import rounded_up
from trochplot.machine.profile import Machine
from trochplot.motion.checkpoint import first_pass
from trochplot.motion.phases import PenChange, Phase, Stroke
from trochplot.motion.plan import Plan
from trochplot.placement.legibility import step_limit_mm

_ROUNDING_S = 0.02  # each phase waits out its last command
_ROUNDING_SHARE = 0.4  # of the two steps that ink may stray, which whole steps take up


@dataclass(frozen=True, eq=False)
class Program:
    """A plan as one controller's commands, with their timing. A subclass holds the commands themselves.

    Command n runs from entry n of the arrays to entry n + 1.
    """

    machine: Machine
    times_s: Floats
    plan_times_s: Floats  # the same moments in the plan, which may run at another pace
    motor_path_mm: Floats  # where the motors are then
    warning: str = field(default="", kw_only=True)  # for the user, if its moves cannot follow the plan closely

    def __post_init__(self) -> None:
        freeze(self.times_s, self.plan_times_s, self.motor_path_mm)

    @property
    def duration_s(self) -> float:
        return float(self.times_s[-1])

    @property
    def start_mm(self) -> Floats:
        return self.motor_path_mm[:, :1]

    @property
    def end_mm(self) -> Floats:
        return self.motor_path_mm[:, -1:]

    def least_plan_s(self, time_s: float) -> float:
        """How much of the plan is certainly done at a time in the program."""
        return float(np.interp(time_s, self.times_s, self.plan_times_s))

    def most_plan_s(self, time_s: float) -> float:
        """How much of the plan may be done at a time in the program."""
        return self.least_plan_s(time_s) + _ROUNDING_S

    def passing_s(self, motors_mm: Floats, since_s: float, stop: int, tolerance_mm: float) -> float | None:
        """When the straight commands before number stop first pass a position, from the one that runs at since_s."""
        first = max(min(int(np.searchsorted(self.times_s, since_s)), stop) - 1, 0)
        place = first_pass(self.machine.rig, self.motor_path_mm[:, first : max(stop, 1) + 1], motors_mm, tolerance_mm)
        if place is None:
            return None
        n = first + int(place)
        return float(self.times_s[n] + place % 1 * np.ptp(self.times_s[n : n + 2]))


def on_steps(axes_mm: Floats, machine: Machine) -> Floats:
    """Rounds positions to whole steps. They have a row for each of X and Y."""
    steps_per_mm = machine.motors.steps_per_mm
    return np.asarray(np.round(axes_mm * steps_per_mm) / steps_per_mm)


def periods_in(duration_s: float, period_s: float) -> int:
    """The whole periods that cover a duration. A phase ends at rest, so it can wait out its last one."""
    return math.ceil(duration_s / period_s - 1e-6)


def require_one_pen(plan: Plan) -> None:
    if any(isinstance(phase, PenChange) for phase in plan.phases):
        raise ValueError("each pen needs a program of its own")


def phase_ends_mm(phases: Iterable[Phase]) -> Floats:
    """Where the motors are after each phase."""
    return np.hstack([phase.motion(np.array([phase.duration_s])).value for phase in phases])


def stray_warning(plan: Plan, period_s: float, advice: str, share: float = 1.0) -> str:
    """A warning if straight moves of this duration would leave the drawing by over two steps, and else "".

    share is how much of a move's sagitta counts, which is less for moves that straddle the path.
    """
    machine, limit_mm = plan.machine, step_limit_mm(plan.machine)
    rounding_mm = _ROUNDING_SHARE * limit_mm
    most_mm = machine.rig.leverage * float(np.hypot(*machine.motors.max_accel_mm_s2[:, 0])) * period_s**2 / 8
    if share * most_mm + rounding_mm <= limit_mm:
        return ""
    sagittas_mm = (map_chunks(partial(_sagittas_mm, one, period_s), one.law.times_s).max() for one in plan.strokes)
    if (stray_mm := share * max(sagittas_mm, default=0) + rounding_mm) <= limit_mm:
        return ""
    return (
        f"The board's moves cannot be shorter than {1000 * period_s:.0f} ms here, so tight bends will stray by about "
        f"{rounded_up(stray_mm, 2):g} mm, which is over two steps; {advice}."
    )


def _sagittas_mm(stroke: Stroke, period_s: float, times_s: Floats) -> Floats:
    """How far the pen misses the stroke at these times, if each is the middle of a straight move."""
    machine = stroke.limits.machine
    start, middle, end = (
        stroke.motion(np.clip(times_s + side * period_s / 2, 0, stroke.duration_s)).value for side in (-1, 0, 1)
    )
    way = end - start
    along = np.clip(((middle - start) * way).sum(axis=0) / np.maximum((way**2).sum(axis=0), 1e-30), 0, 1)
    return np.abs(machine.pen_at(middle) - machine.pen_at(start + along * way))
