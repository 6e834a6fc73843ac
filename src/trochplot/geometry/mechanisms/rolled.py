"""A wheel that rolls on any closed track.

Its hub runs on the track's parallel curve. It does not slip, so it turns by the hub's travel over its own radius,
whether it rolls along a side, pivots round a corner, or changes from one side to the next inside a corner.
"""

import cmath
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from trochplot.core.arrays import Floats, subdivide, with_knots
from trochplot.geometry.curves.arc_length import ArcLength
from trochplot.geometry.curves.bends import Bends
from trochplot.geometry.curves.curve import Curve, bounds, cached_knots, ends, with_cusps
from trochplot.geometry.curves.derivatives import Derivatives, magnitude, product, turned
from trochplot.geometry.curves.parallel import KINK_RAD, Parallel, outward_side
from trochplot.geometry.curves.swallowtails import trimmed

_PLAY = 1e-6  # of its radius: a wheel that fills a bend exactly would have a hub that stands still
_HALVINGS = 12


@dataclass(frozen=True)
class Track:
    """A closed curve, and the side of it on which wheels roll."""

    curve: Curve
    inside: bool = False

    @cached_property
    def side(self) -> int:
        """1 if the wheel is to the right of the curve, and −1 if to its left."""
        return outward_side(self.curve) * (-1 if self.inside else 1)

    def hub(self, wheel_radius_mm: float) -> Curve | None:
        """The path of a wheel's centre. None if the wheel does not fit."""
        if wheel_radius_mm > self._tightest_mm * (1 + _PLAY):
            return None
        if wheel_radius_mm not in self._hubs:
            parallel = Parallel(self.curve, self.side * min(wheel_radius_mm, self._tightest_mm * (1 - _PLAY)))
            self._hubs[wheel_radius_mm] = trimmed(parallel) if self._has_hollow_corners else parallel
        return self._hubs[wheel_radius_mm]

    def largest_wheel_mm(self) -> float:
        """The radius of the largest wheel that fits. Infinite outside a convex track."""
        if not self._has_hollow_corners:
            return self._tightest_mm
        box = bounds(self.curve)
        room_mm = 0.4999 * min(box.width_mm, box.height_mm) if self.inside else self.curve.length_mm / 4
        low_mm, high_mm = 0.0, min(self._tightest_mm, room_mm)
        if self.hub(high_mm):
            return high_mm
        for _ in range(_HALVINGS):
            middle_mm = (low_mm + high_mm) / 2
            low_mm, high_mm = (middle_mm, high_mm) if self.hub(middle_mm) else (low_mm, middle_mm)
        return low_mm

    def lobes(self, wheel_radius_mm: float) -> float | None:
        """How often in one circuit a wheel's pen comes round to the track. None if the wheel does not fit."""
        if (hub := self.hub(wheel_radius_mm)) is None:
            return None
        return ArcLength(hub).total_mm / (math.tau * wheel_radius_mm) - self.side * self._winding

    def closing_wheel_mm(self, lobes: int) -> float | None:
        """The radius of the wheel whose curve closes after one circuit, with so many lobes. None if it does not fit."""
        # This is the answer on a smooth track. Inside a corner the wheel takes a short cut, so must be smaller.
        radius_mm = ArcLength(self.curve).total_mm / (math.tau * lobes)
        if not self._has_hollow_corners:
            return radius_mm if self.hub(radius_mm) else None
        # The secant method on the wheel's curvature, in which the lobes are all but linear.
        curvature = 1 / radius_mm
        older: tuple[float, float] | None = None  # the last curvature that fitted, and its excess of lobes
        for _ in range(30):
            if (found := self.lobes(1 / curvature)) is None:
                if older:
                    return None
                curvature *= 1.25
                continue
            if abs(excess := found - lobes) < 1e-11 * lobes:
                return 1 / curvature
            slope = (excess - older[1]) / (curvature - older[0]) if older else lobes * radius_mm
            older, curvature = (curvature, excess), curvature - excess / slope
        return None

    @cached_property
    def _hubs(self) -> dict[float, Curve | None]:
        return {}

    @cached_property
    def _bends(self) -> Bends:
        return Bends(self.curve, 0.1)

    @cached_property
    def _tightest_mm(self) -> float:
        return self._bends.tightest_mm(self.side)

    @cached_property
    def _has_hollow_corners(self) -> bool:
        return bool((self.side * self._bends.turns_rad < -KINK_RAD).any())

    @cached_property
    def _winding(self) -> int:
        """The anticlockwise turns of its tangent in one circuit."""
        return round(self._bends.runs.total_turn_rad() / math.tau)


@dataclass(frozen=True)
class Rolled(Curve):
    """The curve of a pen on a wheel that fits its track. It starts with the pen's arm pointing out of the track."""

    track: Track
    wheel_radius_mm: float
    pen_mm: float
    growth_mm: float = 0.0  # of the pen's distance, evenly from start to end
    laps: float = 1.0  # circuits of the track

    @cached_property
    def hub(self) -> Curve:
        hub = self.track.hub(self.wheel_radius_mm)
        if hub is None:
            raise ValueError(f"a wheel of {self.wheel_radius_mm:g} mm does not fit its track")
        return hub

    @property
    def span(self) -> tuple[float, float]:
        return 0.0, self.laps * self.hub.span[1]

    @cached_property
    def joints(self) -> Floats:
        return self._every_lap(np.append(0, self.hub.joints))[1:-1]

    def parts(self, t: Floats, order: int) -> tuple[Derivatives, Derivatives, Derivatives]:
        """The hub's place, the wheel's angle against the paper, and the pen's distance, each with its derivatives."""
        lap = np.floor(t / self.hub.span[1]).clip(0, math.ceil(self.laps) - 1)
        own = t - lap * self.hub.span[1]
        hub, rate = self.hub.derivatives(own, order), self.track.side / self.wheel_radius_mm
        travel_mm = [lap * self._travel.total_mm + self._travel.up_to_mm(own), *(magnitude(hub[1:]) if order else ())]
        angle_rad = [rate * part + (0 if n else self._first_angle_rad) for n, part in enumerate(travel_mm)]
        growth = np.full(t.shape, self.growth_mm / self.span[1])
        return hub, angle_rad, [self.pen_mm + growth * t, growth, *[0 * t] * order][: order + 1]

    def derivatives(self, t: Floats, order: int) -> Derivatives:
        hub, angle_rad, pen_mm = self.parts(t, order)
        return [centre + arm for centre, arm in zip(hub, product(pen_mm, turned(angle_rad)), strict=True)]

    @cached_knots
    def knots(self, step_rad: float) -> Floats:
        knots = self.hub.knots(step_rad)
        turns_rad = np.diff(self._travel.up_to_mm(knots)) / self.wheel_radius_mm
        knots = subdivide(knots, np.ceil(turns_rad / step_rad).clip(1).astype(np.int64))
        return with_cusps(self, self._every_lap(knots[:-1]))

    @cached_property
    def _travel(self) -> ArcLength:
        return ArcLength(self.hub)

    @cached_property
    def _first_angle_rad(self) -> float:
        return cmath.phase((ends(self.hub)[0] - ends(self.track.curve)[0]) * (-1 if self.track.inside else 1))

    def _every_lap(self, t: Floats) -> Floats:
        """The hub's parameters in every lap, between the curve's own first and last."""
        return with_knots(np.array(self.span), np.add.outer(self.hub.span[1] * np.arange(self.laps), t).ravel())
