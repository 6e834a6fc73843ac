"""Takes up the play in the belts.

A belt with a play of b pulls the pen only once its motor is b/2 ahead. So each motor runs that far ahead of the pen,
and changes sides wherever it reverses. In a smooth stroke it does so on the move, while the pen is within a hair of
its turning point anyway. At a corner it does so at rest.
"""

from dataclasses import dataclass

import numpy as np

from trochplot.core.arrays import Flags, Floats, Integers, Jet, Points, bisect, map_chunks, with_knots
from trochplot.machine.kinematics.base import Kinematics
from trochplot.motion.motor_path import MotorPath, SmoothPath, StraightPath

_HAIR_MM = 0.025  # on the paper; the most that changing sides on the move may cost
_STEP_RAD = 0.05
_RAMP_KNOTS = np.linspace(-1, 1, 17)


@dataclass(frozen=True, eq=False)
class _Sides:
    """On which side of the pen one motor is, from −1 to 1."""

    first: float
    reversals: Floats  # by parameter
    widths: Floats  # of the ramp to either side of each

    @classmethod
    def of(cls, path: SmoothPath, motor: int, hair_mm: float) -> "_Sides":
        knots = path.knots(_STEP_RAD)
        first, n = _turning_points(map_chunks(lambda t: path.motors(t).value[motor], knots), hair_mm)
        if not n.size:
            return cls(first, np.empty(0), np.empty(0))
        onward = -first * (-1.0) ** np.arange(n.size)
        t = bisect(lambda t: path.motors(t).first[motor] * onward > 0, knots[n - 1], knots[n + 1])
        tips_mm, room = path.motors(t).value[motor], np.diff(t, prepend=knots[0], append=knots[-1]) / 2

        def is_off_tip(widths: Floats) -> Flags:
            before, after = (path.motors(t + side * widths).value[motor] for side in (-1, 1))
            return np.asarray(np.maximum(np.abs(before - tips_mm), np.abs(after - tips_mm)) > hair_mm)

        return cls(first, t, bisect(is_off_tip, 0 * t, np.minimum(room[:-1], room[1:])))

    def at(self, t: Floats) -> Floats:
        """The motor's side at these parameters, with its two derivatives in further rows."""
        if not self.reversals.size:
            return np.outer([self.first, 0, 0], np.ones_like(t))
        n = np.searchsorted((self.reversals[1:] + self.reversals[:-1]) / 2, t)
        width, onward = self.widths[n], self.first * (2 * (n % 2) - 1)
        u = np.clip((t - self.reversals[n]) / width, -1, 1)
        ramp = u * (15 - 10 * u**2 + 3 * u**4), 15 * (1 - u**2) ** 2 / width, -60 * u * (1 - u**2) / width**2
        return np.asarray(onward * np.array(ramp) / 8)


def _turning_points(values: Floats, least: float) -> tuple[float, Integers]:
    """The first direction, and the indices of the extremes from which the values come back by more than least."""
    rising = np.diff(values) > 0
    direction, first, low, high, found = 0.0, 0.0, 0, 0, []
    for n in [*(np.flatnonzero(rising[1:] != rising[:-1]) + 1).tolist(), values.size - 1]:
        low, high = n if values[n] < values[low] else low, n if values[n] > values[high] else high
        tip, onward = (low, 1.0) if n == high else (high, -1.0)
        if onward != direction and abs(values[n] - values[tip]) > least:
            found += [tip] if direction else []
            direction, first = onward, first or onward
        if direction:
            low, high = (high, high) if direction > 0 else (low, low)
    return first or 1.0, np.array(found, dtype=np.int64)


class Leading(SmoothPath):
    """Another path, with each motor ahead by half its play."""

    is_tame = False

    def __init__(self, taut: SmoothPath, rig: Kinematics) -> None:
        super().__init__(taut.curve)
        self._taut, self._leads_mm = taut, rig.leads_mm
        self._sides = [_Sides.of(taut, motor, _HAIR_MM / rig.leverage) for motor in range(2)]

    @property
    def taut(self) -> MotorPath:
        return self._taut

    def at(self, t: Floats) -> tuple[Jet[Points], Jet[Floats]]:
        pen, motors = self._taut.at(t)
        leads_mm = self._leads_mm * np.stack([sides.at(t) for sides in self._sides], axis=1)
        return pen, Jet(*(part + lead_mm for part, lead_mm in zip(motors, leads_mm, strict=True)))

    def knots(self, step_rad: float) -> Floats:
        ramps = [(one.reversals[:, None] + one.widths[:, None] * _RAMP_KNOTS).ravel() for one in self._sides]
        return with_knots(self._taut.knots(step_rad), np.concatenate(ramps))


def leading_corners(path: StraightPath, rig: Kinematics) -> StraightPath:
    """Straight moves with each motor ahead by half its play, and one move more wherever a motor changes sides."""
    ways = np.diff(path.corners)
    moving = np.abs(ways) > 1e-9
    # A motor that stands still keeps its side, and starts on the side that it will need first.
    latest = np.maximum.accumulate(np.where(moving, np.arange(ways.shape[1]), moving.argmax(axis=1)[:, None]), axis=1)
    sides = np.where(np.take_along_axis(ways, latest, axis=1) < 0, -1.0, 1.0)
    taut = path.corners.repeat(2, axis=1)[:, 1:-1]
    leading = taut + rig.leads_mm * sides.repeat(2, axis=1)
    kept = np.insert(np.diff(leading).any(axis=0), 0, True)
    return StraightPath(leading[:, kept], path.curve_parameters.repeat(2)[1:-1][kept], taut[:, kept])


def lead_in(start_mm: Floats, taut_mm: Floats, rig: Kinematics) -> list[Floats]:
    """Stops on the way to a stroke, its start last. From anywhere, they leave the pen where the stroke needs it."""
    leads_mm = np.where(start_mm < taut_mm, -1, 1) * rig.leads_mm
    is_in_play = not np.allclose(taut_mm + leads_mm, start_mm, rtol=0, atol=1e-6)
    return [taut_mm - leads_mm, *[taut_mm + leads_mm] * is_in_play, start_mm]
