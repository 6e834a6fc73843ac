"""The Program value: one controller's commands, and their timing."""

from dataclasses import dataclass, field

import numpy as np

from trochplot.core.arrays import Floats, freeze
from trochplot.machine.profile import Machine
from trochplot.motion.checkpoint import first_pass

_ROUNDING_S = 0.02  # each phase waits out its last command


@dataclass(frozen=True, eq=False)
class Program:
    """Each controller adds its commands. Command n runs from entry n of the arrays to entry n + 1."""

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
        """How much of the plan is certainly done by then."""
        return float(np.interp(time_s, self.times_s, self.plan_times_s))

    def most_plan_s(self, time_s: float) -> float:
        """How much of the plan may be done by then."""
        return self.least_plan_s(time_s) + _ROUNDING_S

    def passing_s(self, motors_mm: Floats, since_s: float, stop: int, tolerance_mm: float) -> float | None:
        """When the straight commands before number stop first pass a position, from the one that runs at since_s."""
        first = max(min(int(np.searchsorted(self.times_s, since_s)), stop) - 1, 0)
        place = first_pass(self.machine.rig, self.motor_path_mm[:, first : max(stop, 1) + 1], motors_mm, tolerance_mm)
        if place is None:
            return None
        n = first + int(place)
        return float(self.times_s[n] + place % 1 * np.ptp(self.times_s[n : n + 2]))
