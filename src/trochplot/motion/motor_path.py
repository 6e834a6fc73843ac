"""The MotorPath value: the way that the motors go, before it is given a time."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from trochplot.core.arrays import Floats, Integers, Jet, Points, freeze
from trochplot.geometry.curves.curve import Curve
from trochplot.motion.easing import Eased


class MotorPath(ABC):
    """The motors' positions as a function of a parameter."""

    @abstractmethod
    def motors(self, t: Floats) -> Jet[Floats]:
        """The positions, which never jump, with derivatives by t."""

    @abstractmethod
    def curve_parameter(self, t: Floats) -> Floats:
        """The parameter of the curve that is drawn, at the same places."""

    @property
    def taut(self) -> "MotorPath":
        """The way that the motors would go if the belts had no play, which is the one that the pen follows."""
        return self


@dataclass(frozen=True, eq=False)
class StraightPath(MotorPath):
    """Straight moves of the motors from corner to corner. The parameter gains 1 along each."""

    corners: Floats  # a row a motor
    curve_parameters: Floats = field(default_factory=partial(np.zeros, 2))  # at the corners
    taut_corners: Floats | None = None

    def __post_init__(self) -> None:
        freeze(self.corners)

    @property
    def taut(self) -> MotorPath:
        return self if self.taut_corners is None else StraightPath(self.taut_corners, self.curve_parameters)

    def motors(self, t: Floats) -> Jet[Floats]:
        n = self._move_at(t)
        way = self.corners[:, n + 1] - self.corners[:, n]
        return Jet(self.corners[:, n] + way * (t - n), way, np.zeros_like(way))

    def curve_parameter(self, t: Floats) -> Floats:
        n, at_corners = self._move_at(t), self.curve_parameters
        return np.asarray(at_corners[n] + (at_corners[n + 1] - at_corners[n]) * (t - n))

    def _move_at(self, t: Floats) -> Integers:
        return np.asarray(np.minimum(t.astype(np.int64), self.corners.shape[1] - 2))


class SmoothPath(MotorPath):
    """A path that follows a curve exactly, with a continuous first derivative."""

    is_tame = True  # the motors' motion is as smooth as the pen's, so that little can hide between knots

    def __init__(self, curve: Curve) -> None:
        self.curve = Eased(curve) if curve.joints.size else curve

    @abstractmethod
    def at(self, t: Floats) -> tuple[Jet[Points], Jet[Floats]]:
        """The pen's positions and the motors', with derivatives by t."""

    def motors(self, t: Floats) -> Jet[Floats]:
        return self.at(t)[1]

    def curve_parameter(self, t: Floats) -> Floats:
        return self.curve.curve_parameter(t) if isinstance(self.curve, Eased) else t

    def knots(self, step_rad: float) -> Floats:
        """The curve's knots, with more wherever the motors do more than the pen shows."""
        return self.curve.knots(step_rad)
