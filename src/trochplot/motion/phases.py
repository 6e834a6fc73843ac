"""The parts of a plan. Each gives the motors' motion at any time since its own start."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from trochplot.core.arrays import Flags, Floats, Jet, freeze, interval_of, map_chunks, running_total, subdivide
from trochplot.geometry.roots import bisect
from trochplot.motion.motor_path import MotorPath
from trochplot.motion.time_optimal import Limits, fastest_rates, knots_for

_CHECKS, _INSIDE = 6, np.array([[0.3], [0.7]])
_RAMP_KNOTS = 16
_LEAST_REST = 1e-7  # of a stroke: so much is always left to go on with


@dataclass(frozen=True, eq=False)
class Stroke:
    """The pen follows a curve. Between knots the parameter's rate changes steadily with time."""

    path: MotorPath
    limits: Limits
    knots: Floats
    rates: Floats
    wound_mm: Floats  # whole turns that the motors are on top of the track

    def __post_init__(self) -> None:
        freeze(self.knots, self.rates, self.wound_mm)

    @classmethod
    def fastest(cls, path: MotorPath, limits: Limits, wound_mm: Floats, knots: Floats | None = None) -> Stroke:
        knots = knots_for(path, limits) if knots is None else knots
        for _ in range(_CHECKS):
            stroke = cls(path, limits, knots, fastest_rates(path, knots, limits), wound_mm)
            # On a tame track a limit can be passed between knots only next to rest, where the rate changes most.
            too_fast, checked = np.zeros(knots.size - 1, bool), np.ones(knots.size - 1, bool)
            checked[_RAMP_KNOTS:-_RAMP_KNOTS] = not path.is_tame
            too_fast[checked] = map_chunks(stroke._exceeds_limits, knots[:-1][checked], np.diff(knots)[checked])
            if not too_fast.any():
                break
            knots = subdivide(knots, np.where(too_fast, 4, 1))
        return stroke

    @property
    def ends(self) -> Floats:
        return self.motors(self.knots[[0, -1]]).value

    def slowed(self, feed_mm_s: Callable[[Floats], Floats], accel_share: Callable[[Floats], Floats]) -> Stroke:
        """The fastest stroke that also keeps within a controller's limits, given by parameter."""
        limits = replace(self.limits, feed_mm_s=feed_mm_s, accel_share=accel_share)
        return replace(self, limits=limits, rates=fastest_rates(self.path, self.knots, limits))

    def along_at(self, time_s: float) -> float:
        """How far the parameter has come."""
        return float(self.parameter(np.array([time_s])).value[0] - self.knots[0])

    def time_along_s(self, along: float) -> float:
        return float(self.time_at(np.minimum(self.knots[:1] + along, self.knots[-1]))[0])

    def after(self, along: float) -> Stroke:
        """What is left of it, planned again from rest."""
        if not along:
            return self
        least = _LEAST_REST * (self.knots[-1] - self.knots[0])
        start = min(self.knots[0] + along, self.knots[-1] - least)
        later = self.knots[self.knots > start + least / 2]
        knots = np.concatenate([np.linspace(start, later[0], _RAMP_KNOTS), later[1:]])
        return Stroke.fastest(self.path, self.limits, self.wound_mm, knots)

    @cached_property
    def times_s(self) -> Floats:
        times_s = running_total(2 * np.diff(self.knots) / (self.rates[:-1] + self.rates[1:]))
        freeze(times_s)
        return times_s

    @property
    def duration_s(self) -> float:
        return float(self.times_s[-1])

    @property
    def knot_times_s(self) -> Floats:
        """Times between which the acceleration hardly changes."""
        return self.times_s

    def motors(self, t: Floats) -> Jet[Floats]:
        """Motor positions, with derivatives by the curve's parameter."""
        motors = self.path.motors(t)
        return Jet(motors.value + self.wound_mm, motors.first, motors.second)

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
        path = self.motors(t.value)
        return Jet(path.value, path.first * t.first, path.first * t.second + path.second * t.first**2)

    def taut_motion(self, time_s: Floats) -> Jet[Floats]:
        """What the pen follows, where the motors run ahead of it."""
        return replace(self, path=self.path.taut).motion(time_s)

    def _exceeds_limits(self, starts: Floats, widths: Floats) -> Flags:
        """For intervals between knots, whether a motor exceeds a limit inside them."""
        motors, at = self.limits.machine.motors, self.motion(self.time_at((starts + widths * _INSIDE).ravel()))
        loads = np.maximum(np.abs(at.first) / motors.max_speed_mm_s, np.abs(at.second) / motors.max_accel_mm_s2)
        return np.asarray(loads.reshape(-1, starts.size).max(axis=0) > 1)


def rest_to_rest(
    time_s: Floats, duration_s: Floats | float, peak: Floats | float, accel: Floats | float
) -> Jet[Floats]:
    """A move that speeds up to its peak, holds it, and brakes, in any consistent units."""
    ramp_s = peak / accel
    rising_s, falling_s = np.minimum(time_s, ramp_s), np.maximum(time_s - (duration_s - ramp_s), 0)
    done = rising_s * (time_s - rising_s / 2) - falling_s**2 / 2
    return Jet(accel * done, accel * (rising_s - falling_s), accel * ((time_s < ramp_s) * 1.0 - (falling_s > 0)))


@dataclass(frozen=True, eq=False)
class _Straight:
    """The motors go from rest to rest along straight lines in their own coordinates."""

    corners: Floats  # a row a motor
    limits: Limits

    def __post_init__(self) -> None:
        freeze(self.corners)

    @property
    def times_s(self) -> Floats:
        """When the corners are reached."""
        return self._ramps[2]

    @property
    def duration_s(self) -> float:
        return float(self.times_s[-1])

    @property
    def ends(self) -> Floats:
        return self.corners[:, [0, -1]]

    @property
    def knot_times_s(self) -> Floats:
        """Times between which the acceleration does not change."""
        peaks, accels, edges_s = self._ramps
        return np.sort(np.concatenate([edges_s, edges_s[:-1] + peaks / accels, edges_s[1:] - peaks / accels]))

    @property
    def peak_speeds_mm_s(self) -> Floats:
        """For each line, along the path that the motors trace together."""
        return np.asarray(self._ramps[0] * np.hypot(*np.diff(self.corners)))

    def motion(self, time_s: Floats) -> Jet[Floats]:
        return self._through(self.corners, time_s)

    def _through(self, corners: Floats, time_s: Floats) -> Jet[Floats]:
        peaks, accels, edges_s = self._ramps
        n = interval_of(edges_s, time_s)
        share = rest_to_rest(time_s - edges_s[n], np.diff(edges_s)[n], peaks[n], accels[n])
        way = np.diff(corners)[:, n]
        return Jet(corners[:, n] + way * share.value, way * share.first, way * share.second)

    @property
    def _accel_limits_mm_s2(self) -> Floats:
        return self.limits.machine.motors.max_accel_mm_s2

    @cached_property
    def _ramps(self) -> tuple[Floats, Floats, Floats]:
        """Each line's highest speed and its acceleration, in units of its length; and when the corners are reached."""
        machine, ways = self.limits.machine, np.maximum(np.abs(np.diff(self.corners)), 1e-20)
        accels = (self._accel_limits_mm_s2 / ways).min(axis=0)
        peaks = np.minimum((machine.motors.max_speed_mm_s / ways).min(axis=0), np.sqrt(accels))
        if self.limits.pen_speed_mm_s < np.inf:
            peaks = np.minimum(peaks, self.limits.pen_speed_mm_s / np.abs(np.diff(machine.pen_at(self.corners))))
        return peaks, accels, running_total(1 / peaks + peaks / accels)


@dataclass(frozen=True, eq=False)
class Lines(_Straight):
    """A stroke that is straight from corner to corner, for the motors as for the pen. It needs no knots."""

    taut_corners: Floats  # what the pen follows, where the motors run ahead of it

    def taut_motion(self, time_s: Floats) -> Jet[Floats]:
        return self._through(self.taut_corners, time_s)

    def along_at(self, time_s: float) -> float:
        """How far the motors have come."""
        n = int(interval_of(self.times_s, np.array([time_s]))[0])
        way = self.motion(np.array([time_s])).value[:, 0] - self.corners[:, n]
        return float(self._distances_mm[n] + np.hypot(*way))

    def time_along_s(self, along: float) -> float:
        n = int(interval_of(self._distances_mm, np.array([along]))[0])

        def is_past(times_s: Floats) -> Flags:
            return np.array([self.along_at(time_s) > along for time_s in times_s])

        return float(bisect(is_past, self.times_s[n : n + 1], self.times_s[n + 1 : n + 2])[0])

    def after(self, along: float) -> Lines:
        """What is left of it."""
        distances_mm = self._distances_mm
        along = min(along, (1 - _LEAST_REST) * distances_mm[-1])
        later = min(np.searchsorted(distances_mm, along + 1e-9), distances_mm.size - 1)

        def rest(corners: Floats) -> Floats:
            return np.column_stack([[np.interp(along, distances_mm, row) for row in corners], corners[:, later:]])

        return Lines(rest(self.corners), self.limits, rest(self.taut_corners))

    @cached_property
    def _distances_mm(self) -> Floats:
        return running_total(np.hypot(*np.diff(self.corners)))


class Travel(_Straight):
    """One line, with the pen up."""

    @property
    def _accel_limits_mm_s2(self) -> Floats:
        return np.minimum(super()._accel_limits_mm_s2, self.limits.ramp_accel_mm_s2)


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


@dataclass(frozen=True, eq=False)
class PenChange(_Standstill):
    """The machine waits at the origin for a person. That time is not counted."""

    number: int  # of the next pen, from 1
    name: str


Phase = Stroke | Lines | Travel | PenMove | Dwell | PenChange
