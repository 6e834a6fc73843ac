"""The parts of a plan. Each gives the motors' motion at any time since its own start."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from trochplot.core.arrays import Floats, Jet, bisect, freeze
from trochplot.geometry.curves.curve import Curve
from trochplot.machine.profile import Machine
from trochplot.motion.motor_path import MotorPath, StraightPath
from trochplot.motion.shaped_path import ShapedPath, timed
from trochplot.motion.time_law import TimeLaw
from trochplot.motion.time_optimal import Limits, fastest_law, knots_after


@dataclass(frozen=True, eq=False)
class Trajectory:
    """A motor path with a time law, from rest to rest."""

    path: MotorPath
    law: TimeLaw
    limits: Limits
    wound_mm: Floats | float = 0.0  # whole turns that the motors are on top of the path

    @property
    def duration_s(self) -> float:
        return self.law.duration_s

    @property
    def ends(self) -> Floats:
        return self.motors(self.law.knots[[0, -1]]).value

    def motors(self, t: Floats) -> Jet[Floats]:
        """The motors' positions, with derivatives by the path's parameter."""
        motors = self.path.motors(t)
        return Jet(motors.value + self.wound_mm, motors.first, motors.second)

    def motion(self, time_s: Floats) -> Jet[Floats]:
        return self.law.motion(self.motors, time_s)


class Travel(Trajectory):
    """One move of the motors with the pen up. It is straight, but for any shaping."""

    @classmethod
    def between(cls, start_mm: Floats, end_mm: Floats, machine: Machine) -> Travel:
        path, limits = StraightPath(np.hstack([start_mm, end_mm])), Limits(machine, is_travel=True)
        if not np.ptp(path.corners, axis=1).any():  # there is nothing to shape
            return cls(path, fastest_law(path, limits), limits)
        return cls(*timed(path, limits), limits)


@dataclass(frozen=True, eq=False)
class Stroke(Trajectory):
    """A trajectory in which the pen draws a curve."""

    curve: Curve = field(kw_only=True)

    def taut_motion(self, time_s: Floats) -> Jet[Floats]:
        """The motion that the pen follows, where the motors run ahead of it."""
        return replace(self, path=self.path.taut).motion(time_s)

    def parameter_at(self, time_s: float) -> float:
        """The curve's parameter at a time, counted from the curve's start."""
        t = self.law.at(np.array([time_s])).value if time_s > 0 else self.law.knots[:1]
        return max(float(self.path.curve_parameter(t)[0]) - self.curve.span[0], 0.0)

    def time_of_s(self, parameter: float) -> float:
        """When the pen passes a parameter that is counted from the curve's start."""
        return float(self.law.time_at(self._on_path(parameter))[0])

    def after(self, parameter: float) -> Stroke:
        """The rest of the stroke, planned again from a standstill."""
        if not parameter:
            return self
        own = self.unshaped
        path, law = timed(own.path, self.limits, knots_after(own.path, own.law, float(own._on_path(parameter)[0])))
        return replace(self, path=path, law=law)

    @property
    def unshaped(self) -> Stroke:
        """The stroke as it was planned before any shaping."""
        path = self.path
        return replace(self, path=path.unshaped, law=path.unshaped_law) if isinstance(path, ShapedPath) else self

    def _on_path(self, parameter: float) -> Floats:
        first, last, wanted = self.law.knots[:1], self.law.knots[-1:], self.curve.span[0] + parameter
        return bisect(lambda t: self.path.curve_parameter(t) > wanted, first, last) if parameter else first


@dataclass(frozen=True, eq=False)
class _Standstill:
    """A time during which both motors rest."""

    position: Floats
    duration_s: float

    def __post_init__(self) -> None:
        freeze(self.position)

    def motion(self, time_s: Floats) -> Jet[Floats]:
        still = np.zeros((len(self.position), time_s.size))
        return Jet(self.position + still, still, still)


@dataclass(frozen=True, eq=False)
class PenMove(_Standstill):
    """The pen is lifted or lowered."""

    down: bool


class Dwell(_Standstill):
    """A wait for the pen to settle."""


@dataclass(frozen=True, eq=False)
class PenChange(_Standstill):
    """The machine waits at the origin for a person. That time is not counted."""

    number: int  # of the next pen, from 1
    name: str


Phase = Stroke | Travel | PenMove | Dwell | PenChange
