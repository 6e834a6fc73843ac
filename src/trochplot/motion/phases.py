"""The parts of a plan. Each gives the motors' motion at any time since its own start."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from trochplot.core.arrays import Flags, Floats, Jet, freeze, interval_of, map_chunks, running_total, subdivide
from trochplot.motion.fastest import Limits, fastest_rates, knots_for
from trochplot.motion.track import Track

_CHECKS, _INSIDE = 6, np.array([[0.3], [0.7]])


@dataclass(frozen=True, eq=False)
class Stroke:
    """The pen follows a curve. Between knots the parameter's rate changes steadily with time."""

    track: Track
    limits: Limits
    knots: Floats
    rates: Floats
    wound_mm: Floats  # whole turns that the motors are on top of the track

    def __post_init__(self) -> None:
        freeze(self.knots, self.rates, self.wound_mm)

    @classmethod
    def fastest(cls, track: Track, limits: Limits, wound_mm: Floats) -> Stroke:
        knots = knots_for(track, limits)
        for _ in range(_CHECKS):
            stroke = cls(track, limits, knots, fastest_rates(track, knots, limits), wound_mm)
            if track.is_tame or not (too_fast := map_chunks(stroke._exceeds_limits, knots[:-1], np.diff(knots))).any():
                break
            knots = subdivide(knots, np.where(too_fast, 4, 1))
        return stroke

    @property
    def ends(self) -> Floats:
        return self.path(self.knots[[0, -1]]).value

    def slowed(self, feed_mm_s: Callable[[Floats], Floats], accel_share: Callable[[Floats], Floats]) -> Stroke:
        """The fastest stroke that also keeps within a controller's limits, given by parameter."""
        limits = replace(self.limits, feed_mm_s=feed_mm_s, accel_share=accel_share)
        return replace(self, limits=limits, rates=fastest_rates(self.track, self.knots, limits))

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
        motors = self.track.motors(t)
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
        path = self.path(t.value)
        return Jet(path.value, path.first * t.first, path.first * t.second + path.second * t.first**2)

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
    def duration_s(self) -> float:
        return float(self._ramps[2][-1])

    @property
    def ends(self) -> Floats:
        return self.corners[:, [0, -1]]

    @property
    def peak_speeds_mm_s(self) -> Floats:
        """For each line, along the path that the motors trace together."""
        return np.asarray(self._ramps[0] * np.hypot(*np.diff(self.corners)))

    def motion(self, time_s: Floats) -> Jet[Floats]:
        peaks, accels, edges_s = self._ramps
        n = interval_of(edges_s, time_s)
        share = rest_to_rest(time_s - edges_s[n], np.diff(edges_s)[n], peaks[n], accels[n])
        way = np.diff(self.corners)[:, n]
        return Jet(self.corners[:, n] + way * share.value, way * share.first, way * share.second)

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
