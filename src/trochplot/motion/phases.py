"""The parts of a plan. Each gives the motors' motion at any time since its own start."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from trochplot.core.arrays import Floats, Jet, freeze, interval_of, running_total
from trochplot.geometry.curve import Curve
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

    def slowed(self, feed_mm_s: Callable[[Floats], Floats], accel_share: Callable[[Floats], Floats]) -> Stroke:
        """The fastest stroke that also keeps within a controller's limits, given by parameter."""
        limits = replace(self.limits, feed_mm_s=feed_mm_s, accel_share=accel_share)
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
class _Straight:
    """The motors go from rest to rest along straight lines in their own coordinates."""

    corners: Floats  # a row a motor
    limits: Limits

    def __post_init__(self) -> None:
        freeze(self.corners)

    @property
    def duration_s(self) -> float:
        return float(self._ramps[2][-1])

    @property
    def peak_speeds_mm_s(self) -> Floats:
        """For each line, along the path that the motors trace together."""
        return np.asarray(self._ramps[0] * np.hypot(*np.diff(self.corners)))

    def motion(self, time_s: Floats) -> Jet[Floats]:
        peaks, accels, edges_s = self._ramps
        n = interval_of(edges_s, time_s)
        since_s, accel, ramp_s = time_s - edges_s[n], accels[n], peaks[n] / accels[n]
        rising_s, falling_s = np.minimum(since_s, ramp_s), np.maximum(time_s - (edges_s[n + 1] - ramp_s), 0)
        share = accel * (rising_s * (since_s - rising_s / 2) - falling_s**2 / 2)
        push = accel * ((since_s < ramp_s) * 1.0 - (falling_s > 0))
        way = np.diff(self.corners)[:, n]
        return Jet(self.corners[:, n] + way * share, way * accel * (rising_s - falling_s), way * push)

    @cached_property
    def _ramps(self) -> tuple[Floats, Floats, Floats]:
        """Each line's highest speed and its acceleration, in units of its length; and when the corners are reached."""
        machine, ways = self.limits.machine, np.maximum(np.abs(np.diff(self.corners)), 1e-20)
        accels = (machine.motors.max_accel_mm_s2 / ways).min(axis=0)
        peaks = np.minimum((machine.motors.max_speed_mm_s / ways).min(axis=0), np.sqrt(accels))
        if self.limits.pen_speed_mm_s < np.inf:
            peaks = np.minimum(peaks, self.limits.pen_speed_mm_s / np.abs(np.diff(machine.pen_at(self.corners))))
        return peaks, accels, running_total(1 / peaks + peaks / accels)


class Lines(_Straight):
    """A stroke that is straight from corner to corner, for the motors as for the pen. It needs no knots."""


class Travel(_Straight):
    """One line, with the pen up."""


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


Phase = Stroke | Lines | Travel | PenMove | Dwell | PenChange
