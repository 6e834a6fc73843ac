"""The parts of a plan. Each gives the motors' motion at any time since its own start."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from trochplot.core.arrays import Floats, Jet, freeze, interval_of, running_total
from trochplot.geometry.curve import Curve
from trochplot.machine.motor import rest_to_rest_s
from trochplot.machine.profile import Motors
from trochplot.motion.fastest import Limits, fastest_rates, knots_for


@dataclass(frozen=True, eq=False)
class Stroke:
    """The pen follows a curve. Between knots the parameter's rate changes steadily with time."""

    curve: Curve
    limits: Limits
    knots: Floats
    rates: Floats

    def __post_init__(self) -> None:
        freeze(self.knots, self.rates)

    @classmethod
    def fastest(cls, curve: Curve, limits: Limits) -> Stroke:
        knots = knots_for(curve, limits)
        return cls(curve, limits, knots, fastest_rates(curve, knots, limits))

    def slowed(self, feed_mm_s: Callable[[Floats], Floats]) -> Stroke:
        """The fastest stroke that also keeps under a controller's cap, given by parameter."""
        limits = replace(self.limits, feed_mm_s=feed_mm_s)
        return Stroke(self.curve, limits, self.knots, fastest_rates(self.curve, self.knots, limits))

    @cached_property
    def times_s(self) -> Floats:
        times_s = running_total(2 * np.diff(self.knots) / (self.rates[:-1] + self.rates[1:]))
        freeze(times_s)
        return times_s

    @property
    def duration_s(self) -> float:
        return float(self.times_s[-1])

    def path(self, t: Floats) -> Jet[Floats]:
        """Motor positions, with derivatives by the curve's parameter."""
        return self.limits.machine.to_motors(self.curve.at(t))

    def parameter(self, time_s: Floats) -> Jet[Floats]:
        n = interval_of(self.times_s, time_s)
        change = (self.rates[n + 1] - self.rates[n]) / (self.times_s[n + 1] - self.times_s[n])
        since_s = time_s - self.times_s[n]
        rate = self.rates[n] + change * since_s
        return Jet(self.knots[n] + since_s * (self.rates[n] + rate) / 2, rate, change)

    def time_at(self, t: Floats) -> Floats:
        n = interval_of(self.knots, t)
        share = (t - self.knots[n]) / (self.knots[n + 1] - self.knots[n])
        rate = np.sqrt(np.maximum((1 - share) * self.rates[n] ** 2 + share * self.rates[n + 1] ** 2, 0))
        return np.asarray(self.times_s[n] + 2 * (t - self.knots[n]) / np.maximum(self.rates[n] + rate, 1e-300))

    def motion(self, time_s: Floats) -> Jet[Floats]:
        t = self.parameter(time_s)
        path = self.path(t.value)
        return Jet(path.value, path.first * t.first, path.first * t.second + path.second * t.first**2)


@dataclass(frozen=True, eq=False)
class Travel:
    """With the pen up, the motors go from rest to rest along a straight line in their own coordinates."""

    start: Floats
    end: Floats
    motors: Motors

    def __post_init__(self) -> None:
        freeze(self.start, self.end)

    @property
    def duration_s(self) -> float:
        return rest_to_rest_s(1, *self._limits)

    def motion(self, time_s: Floats) -> Jet[Floats]:
        speed, accel = self._limits
        ramp_s = min(speed / accel, self.duration_s / 2)
        rising_s = np.minimum(time_s, ramp_s)
        falling_s = np.maximum(time_s - (self.duration_s - ramp_s), 0)
        share = accel * (rising_s * (time_s - rising_s / 2) - falling_s**2 / 2)
        push = accel * ((time_s < ramp_s) * 1.0 - (falling_s > 0))
        way = self.end - self.start
        return Jet(self.start + way * share, way * accel * (rising_s - falling_s), way * push)

    @cached_property
    def _limits(self) -> tuple[float, float]:
        """Speed and acceleration, in units of the whole way."""
        way = np.maximum(np.abs(self.end - self.start), 1e-12)
        return float((self.motors.max_speed_mm_s / way).min()), float((self.motors.max_accel_mm_s2 / way).min())


@dataclass(frozen=True, eq=False)
class _Standstill:
    position: Floats
    duration_s: float

    def __post_init__(self) -> None:
        freeze(self.position)

    def motion(self, time_s: Floats) -> Jet[Floats]:
        still = np.zeros((len(self.position), time_s.size))
        return Jet(self.position + still, still, still)


@dataclass(frozen=True, eq=False)
class PenMove(_Standstill):
    down: bool


class Dwell(_Standstill):
    """A wait for the pen to settle."""


class PenChange(_Standstill):
    """The machine waits at the origin for a person. That time is not counted."""


Phase = Stroke | Travel | PenMove | Dwell | PenChange
