"""The way that the motors go to draw a curve, before it is given a time."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from trochplot.core.arrays import Floats, Jet, Points
from trochplot.geometry.curves.curve import Curve
from trochplot.machine.kinematics.gantry import Gantry
from trochplot.machine.kinematics.rotary import Rotary
from trochplot.machine.profile import Machine
from trochplot.motion.gearing import Gearing


class MotorPath(ABC):
    curve: Curve

    @property
    def is_tame(self) -> bool:
        """Whether the motors' motion is as smooth as the pen's, so that little can hide between knots."""
        return True

    @property
    def taut(self) -> "MotorPath":
        """The way that they would go if the belts had no play."""
        return self

    @abstractmethod
    def at(self, t: Floats) -> tuple[Jet[Points], Jet[Floats]]:
        """The pen and the motors, with derivatives by t. The motors' positions never jump."""

    def knots(self, step_rad: float) -> Floats:
        """As a curve's, and close enough together wherever the motors do more than the pen shows."""
        return self.curve.knots(step_rad)

    def motors(self, t: Floats) -> Jet[Floats]:
        return self.at(t)[1]


def with_knots(own: Floats, extra: Floats) -> Floats:
    """Extra knots that lie outside, or all but on another, are left out."""
    least = 1e-13 * (own[-1] - own[0])
    extra = np.sort(extra[(extra > own[0]) & (extra < own[-1])])
    extra = extra[np.diff(extra, prepend=-np.inf) > least]
    above = np.searchsorted(own, extra).clip(1, own.size - 1)
    return np.union1d(own, extra[np.minimum(extra - own[above - 1], own[above] - extra) > least])


@dataclass(frozen=True)
class OnGantry(MotorPath):
    curve: Curve
    machine: Machine
    rig: Gantry

    def at(self, t: Floats) -> tuple[Jet[Points], Jet[Floats]]:
        pen = self.curve.at(t)
        return pen, self.rig.to_motors(self.machine.on_rig(pen))


@dataclass(frozen=True)
class Geared(MotorPath):
    """The rig's arms are the curve's own, so their angles are exactly proportional to the parameter."""

    curve: Curve
    rig: Rotary
    gearing: Gearing

    def at(self, t: Floats) -> tuple[Jet[Points], Jet[Floats]]:
        rates = np.array(self.gearing.rates)[:, None] * np.ones_like(t)
        return self.curve.at(t), self.rig.motors_in(Jet(self.gearing.phase_rad + rates * t, rates, 0 * rates))


class Portion(MotorPath):
    """Part of another track, forwards or backwards. Its own parameter starts at zero."""

    def __init__(self, whole: MotorPath, start: float, end: float) -> None:
        self.curve, self._whole, self._start, self._end = whole.curve, whole, start, end

    @property
    def is_tame(self) -> bool:
        return self._whole.is_tame

    def at(self, t: Floats) -> tuple[Jet[Points], Jet[Floats]]:
        sense = np.sign(self._end - self._start)
        pen, motors = self._whole.at(self._start + sense * t)
        return Jet(pen.value, sense * pen.first, pen.second), Jet(motors.value, sense * motors.first, motors.second)

    def knots(self, step_rad: float) -> Floats:
        width = abs(self._end - self._start)
        inner = np.sort((self._whole.knots(step_rad) - self._start) * np.sign(self._end - self._start))
        return np.concatenate([[0], inner[(inner > 1e-9 * width) & (inner < (1 - 1e-9) * width)], [width]])
