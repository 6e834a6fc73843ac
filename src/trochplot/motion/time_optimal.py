"""Finds the fastest time law for a motor path, from rest to rest, within every motor's limits.

The method is TOPP-RA, time-optimal path parameterisation by reachability analysis (Pham and Pham, 2018), with its
linear programs solved in closed form. On straight moves the result is known to be a trapezoid, so it needs no knots.

Let x = (dt/ds)² be the squared rate of the curve's parameter t in seconds s. A motor at position m(t) has the
squared speed m'²·x and the acceleration m'·x'/2 + m''·x. Both are linear in x. With x linear between knots, a limit
on acceleration at either end of an interval confines the next value to a band:

    keep·x[n] − reach  ≤  x[n+1]  ≤  keep·x[n] + reach

Raising one value never forces another down, so a greatest solution exists and it is the fastest. A backward sweep
finds the highest x from which the pen can still brake; a forward sweep accelerates up to that.

Cusps need no special case. There m' is zero, so the pen is at rest while x stays finite.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import combinations

import numpy as np

from trochplot.core.arrays import Flags, Floats, Jet, Points, chunks, map_chunks, padded, running_total, subdivide
from trochplot.machine.profile import Machine
from trochplot.motion.motor_path import MotorPath, SmoothPath, StraightPath
from trochplot.motion.time_law import TimeLaw

_KNOT_STEP_RAD = 0.02
_KNOTS_PER_MM, _ENOUGH_KNOTS = 10, 2048  # a curve that hardly turns still needs knots for its ramps
_MAX_CHANGE = 0.03  # of the ceiling on x, from one knot to the next
_REFINEMENTS = 8
_FINEST = 1e-9  # of the span; a change across so short an interval is a jump, and no knot will smooth it
_HEADROOM = 0.999  # limits are imposed at the knots; this covers the bulge between them
_LANE = 256
_UNBOUNDED = 1e100
_CHECKS, _INSIDE = 6, np.array([[0.3], [0.7]])
_RAMP_KNOTS = 16
_LEAST_REST = 1e-7  # of a smooth path or of one straight move: so much is always left to go on with


@dataclass(frozen=True)
class Limits:
    """What a time law has to keep within: the motors' limits, and any caps on top of them."""

    machine: Machine
    pen_speed_mm_s: float = np.inf
    is_travel: bool = False
    # What a controller adds, by parameter: a cap on the speed along the path that the motors trace together,
    feed_mm_s: Callable[[Floats], Floats] | None = None
    accel_share: Callable[[Floats], Floats] | None = None  # and how much of their acceleration the motors may use
    top_rate: float = np.inf  # of the parameter itself, on a path whose timing is part of it

    @property
    def ramp_accel_mm_s2(self) -> float:
        """A lower limit of acceleration than the motors' own, for travel and for the two ends of a curve."""
        return self.machine.value_of("controller.ramp_accel_mm_s2") or np.inf

    def speed_load(self, pen: Jet[Points], motors: Jet[Floats]) -> Floats:
        """The squared share of its speed limit that the busiest motor, or the pen, uses at x = 1."""
        motor_share = (np.abs(motors.first) / self.machine.motors.max_speed_mm_s).max(axis=0)
        return np.asarray(np.maximum(motor_share, np.abs(pen.first) / self.pen_speed_mm_s) ** 2)


def fastest_law(path: MotorPath, limits: Limits, knots: Floats | None = None) -> TimeLaw:
    """Times a path. Every stroke and every travel is timed here. Given knots, it starts from those, and covers them."""
    if isinstance(path, StraightPath):
        return _trapezoids(path, limits, np.arange(path.corners.shape[1], dtype=float) if knots is None else knots)
    assert isinstance(path, SmoothPath)
    knots = _knots_for(path, limits) if knots is None else knots
    for _ in range(_CHECKS):
        law = law_on_knots(path, knots, limits)
        # On a tame path a limit can be passed between knots only next to rest, where the rate changes most.
        too_fast, checked = np.zeros(knots.size - 1, bool), np.ones(knots.size - 1, bool)
        checked[_RAMP_KNOTS:-_RAMP_KNOTS] = not path.is_tame
        exceeds = partial(_exceeds_limits, path, law, limits)
        too_fast[checked] = map_chunks(exceeds, knots[:-1][checked], np.diff(knots)[checked])
        if not too_fast.any():
            break
        knots = subdivide(knots, np.where(too_fast, 4, 1))
    return law


def knots_after(path: MotorPath, law: TimeLaw, start: float) -> Floats:
    """The knots for timing the rest of a path again, from a standstill at that parameter."""
    is_straight = isinstance(path, StraightPath)
    least = _LEAST_REST * (1 if is_straight else law.knots[-1] - law.knots[0])
    start = min(start, law.knots[-1] - least)
    later = law.knots[(law.knots > start + least / 2) & ((law.rates == 0) | (not is_straight))]
    return np.concatenate([np.linspace(start, later[0], 2 if is_straight else _RAMP_KNOTS), later[1:]])


def _trapezoids(path: StraightPath, limits: Limits, stops: Floats) -> TimeLaw:
    machine, corners = limits.machine, path.corners[:, int(stops[0]) :]
    ways = np.maximum(np.abs(corners[:, 1:] - corners[:, :-1]), 1e-20)
    accels = np.minimum(machine.motors.max_accel_mm_s2, limits.ramp_accel_mm_s2 if limits.is_travel else np.inf)
    top_rates = (machine.motors.max_speed_mm_s / ways).min(axis=0)
    if limits.pen_speed_mm_s < np.inf:
        top_rates = np.minimum(top_rates, limits.pen_speed_mm_s / np.abs(np.diff(machine.pen_at(corners))))
    shares = limits.accel_share((stops[1:] + stops[:-1]) / 2) if limits.accel_share else 1
    return TimeLaw.trapezoids(stops, top_rates, shares * (accels / ways).min(axis=0))


def _exceeds_limits(path: SmoothPath, law: TimeLaw, limits: Limits, starts: Floats, widths: Floats) -> Flags:
    """For intervals between knots, whether a motor exceeds a limit inside them."""
    motors, at = limits.machine.motors, law.motion(path.motors, law.time_at((starts + widths * _INSIDE).ravel()))
    loads = np.maximum(np.abs(at.first) / motors.max_speed_mm_s, np.abs(at.second) / motors.max_accel_mm_s2)
    return np.asarray(loads.reshape(-1, starts.size).max(axis=0) > 1)


def _knots_for(path: SmoothPath, limits: Limits) -> Floats:
    """Parameters close enough together that x is nearly linear between them."""

    def log_load(t: Floats) -> Floats:
        pen, motors = path.at(t)
        turning = (np.abs(motors.second) / limits.machine.motors.max_accel_mm_s2).max(axis=0)
        return np.asarray(np.log(np.maximum(limits.speed_load(pen, motors), turning) + 1 / _UNBOUNDED))

    def refined(knots: Floats) -> Floats:
        for _ in range(_REFINEMENTS):
            pieces = np.clip(np.ceil(np.abs(np.diff(log_load(knots))) / _MAX_CHANGE), 1, 4).astype(np.int64)
            pieces[np.diff(knots) < _FINEST * (coarse[-1] - coarse[0])] = 1
            if pieces.max() == 1:
                break
            knots = subdivide(knots, pieces)
        return knots

    coarse = path.knots(_KNOT_STEP_RAD)
    wanted = min(64 + int(_KNOTS_PER_MM * path.curve.length_mm), _ENOUGH_KNOTS)
    coarse = subdivide(coarse, np.full(coarse.size - 1, -(-wanted // coarse.size)))
    parts = [refined(coarse[part.start : part.stop + 1])[1:] for part in chunks(coarse.size - 1)]
    return np.concatenate([coarse[:1], *parts])


def law_on_knots(path: SmoothPath, knots: Floats, limits: Limits) -> TimeLaw:
    """The fastest time law that keeps the limits at these knots."""

    def ceiling(t: Floats) -> Floats:
        pen, motors = path.at(t)
        load = limits.speed_load(pen, motors)
        if limits.feed_mm_s:
            load = np.maximum(load, (motors.first**2).sum(axis=0) / limits.feed_mm_s(t) ** 2)
        return np.minimum(_HEADROOM / np.maximum(load, 1 / _UNBOUNDED), limits.top_rate**2)

    x = map_chunks(ceiling, knots)
    if limits.ramp_accel_mm_s2 < np.inf:
        x = np.minimum(x, _ramp_ceiling(path, knots, limits.ramp_accel_mm_s2))
    x[0] = x[-1] = 0.0
    parts = [slice(part.start, part.stop + 1) for part in chunks(knots.size - 1)]
    for part in reversed(parts):
        keep, reach, turning = _bands(path, knots[part], limits)
        ceilings = np.minimum(x[part], turning)
        x[part] = _sweep(ceilings[::-1], (1 / keep)[:, ::-1], (reach / keep)[:, ::-1])[::-1]
    for part in parts:
        if part.start:  # the first chunk's bands are still at hand; keeping all would take too much memory
            keep, reach, _ = _bands(path, knots[part], limits)
        x[part] = _sweep(x[part], keep, reach)
    return TimeLaw.through(knots, np.sqrt(x))


def _ramp_ceiling(path: SmoothPath, knots: Floats, accel_mm_s2: float) -> Floats:
    """The x that this acceleration of the faster motor gives, from rest at the nearer end."""
    slopes = map_chunks(lambda t: np.abs(path.motors(t).first).max(axis=0), knots)
    way_mm = running_total(np.diff(knots) * (slopes[1:] + slopes[:-1]) / 2)
    return np.asarray(2 * accel_mm_s2 * np.minimum(way_mm, way_mm[-1] - way_mm) / np.maximum(slopes**2, 1 / _UNBOUNDED))


def _bands(path: SmoothPath, knots: Floats, limits: Limits) -> tuple[Floats, Floats, Floats]:
    """The bands between knots: keep and reach, with a row for each motor at each end, and their ceiling on x."""
    motors = path.motors(knots)
    limit = _HEADROOM * limits.machine.motors.max_accel_mm_s2 * (limits.accel_share(knots) if limits.accel_share else 1)
    slope, bend, twice_h = motors.first / limit, motors.second / limit, 2 * np.diff(knots)
    at_start, at_end = slope[:, :-1] / twice_h, slope[:, 1:] / twice_h

    # Each row says |this·x[n] + following·x[n+1]| ≤ 1.
    this = np.concatenate([bend[:, :-1] - at_start, -at_end])
    following = np.concatenate([at_start, bend[:, 1:] + at_end])

    # Where a motor reverses, both weights have one sign. Such a row simply caps both values.
    is_band = this * following < -1e-9 * (this**2 + following**2)
    load = np.where(is_band, 0, np.abs(this) + np.abs(following)).max(axis=0)
    divisor = np.where(is_band, np.abs(following), 1)
    keep = np.where(is_band, np.abs(this) / divisor, 1)
    reach = np.where(is_band, 1 / divisor, _UNBOUNDED)

    # Any two bands must overlap, which they cease to do as x[n] grows.
    start_load = load
    for i, j in combinations(range(len(keep)), 2):
        start_load = np.maximum(start_load, np.abs(keep[i] - keep[j]) / (reach[i] + reach[j]))
    worst = np.maximum(np.append(start_load, 0), np.insert(load, 0, 0))
    # At a corner m'' jumps, and the knot on it has only one side's value. Its neighbours have both.
    bends = padded(np.abs(bend).max(axis=0))
    moving = np.abs(slope).max(axis=0) > 1e-13 * np.abs(slope).max()
    worst = np.where(moving, worst, np.maximum(worst, np.maximum(bends[:-2], bends[2:])))
    return keep, reach, 1 / np.maximum(worst, 1 / _UNBOUNDED)


def _sweep(ceiling: Floats, gain: Floats, offset: Floats) -> Floats:
    """Solves x[0] = ceiling[0], and then x[n+1] = min(ceiling[n+1], gain[:, n]·x[n] + offset[:, n]).

    The recurrence forgets its start once it meets the ceiling. So it is cut into lanes that run side by side, each
    from the ceiling, and they run again until every lane starts where the one before it ends.
    """
    count = ceiling.size - 1
    lane = min(_LANE, math.isqrt(count))
    lanes = -(-count // lane)

    def in_lanes(values: Floats) -> Floats:
        filled = np.hstack([values, values[:, -1:].repeat(lanes * lane - count, axis=1)])
        return np.ascontiguousarray(filled.reshape(-1, lanes, lane).transpose(2, 0, 1))

    x, gains, offsets = in_lanes(ceiling[None, 1:])[:, 0], in_lanes(gain), in_lanes(offset)
    starts = np.concatenate([ceiling[:1], x[-1, :-1]])
    while True:
        current = starts
        for step in range(lane):
            current = np.minimum(x[step], (gains[step] * current + offsets[step]).min(axis=0), out=x[step])
        if np.array_equal(starts[1:], x[-1, :-1]):
            return np.concatenate([ceiling[:1], x.T.ravel()[:count]])
        starts[1:] = x[-1, :-1]
