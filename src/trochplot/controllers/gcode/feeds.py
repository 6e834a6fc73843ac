"""Finds the feeds that make Grbl follow a stroke's plan along its chords.

The feeds come from the plan, and a model of Grbl says what it will make of them. Where Grbl could not keep the
planned speed, or would push a motor past its limit, the stroke is planned again under tighter limits at that place.
So every correction is itself a smooth motion within the limits.
"""

from dataclasses import replace

import numpy as np

from trochplot.controllers.gcode.chords import Chords
from trochplot.controllers.gcode.lookahead import Moves, line_s, window_s
from trochplot.controllers.program import on_steps
from trochplot.core.arrays import Floats, Integers, map_chunks, padded, running_total
from trochplot.machine.profile import Machine
from trochplot.motion.motor_path import SmoothPath
from trochplot.motion.phases import Trajectory
from trochplot.motion.shaped_path import ShapedPath
from trochplot.motion.time_optimal import law_on_knots

_ALLOWED_LOAD = 1.02  # exact motion in whole steps reads about as much
_ALLOWED_CORNER_LOAD, _CORNER_STEPS = 1.04, 2
_CORRECTION_POWERS = 1, 1, 2, 2, 4, 4, 8, 8  # by round: an excess that lasts is one that the plan has little hold on
_CRUISING_RAMPS = 4  # a chord that lasts as long as so many starts from rest is taken at one speed
_LEAST_SHARE = 0.1  # of the acceleration limit; what that does not cure is a corner


def feeds_mm_s(stroke: Trajectory, chords: Chords) -> Floats:
    """The feed for each chord of a stroke."""
    machine, t = stroke.limits.machine, chords.t
    if t.size < 2:
        return np.empty(0)
    moves = _moves(chords.points_mm, machine)
    caps_mm_s, shares = _sustainable_mm_s(moves, machine), np.ones(t.size)

    def replanned() -> Trajectory:
        assert isinstance(stroke.path, SmoothPath)
        is_shaped = isinstance(stroke.path, ShapedPath)  # then it may be slowed, but must not be hurried
        limits = replace(
            replace(stroke.limits, pen_speed_mm_s=np.inf, top_rate=1.0) if is_shaped else stroke.limits,
            feed_mm_s=lambda at: np.interp(at, t, caps_mm_s),
            accel_share=lambda at: np.interp(at, t, shares),
        )
        return replace(stroke, limits=limits, law=law_on_knots(stroke.path, stroke.law.knots, limits))

    is_too_fast = (_speeds_mm_s(stroke, stroke.law.time_at(t)) > caps_mm_s).any()
    feeds = _following(replanned() if is_too_fast else stroke, t, moves)
    for power in _CORRECTION_POWERS:
        loads = _loads(moves, feeds, machine)
        too_hard = (loads > _ALLOWED_LOAD) & (shares > _LEAST_SHARE)
        if not too_hard.any():
            break
        shares = np.where(too_hard, np.maximum(shares / np.maximum(loads, 1) ** power, _LEAST_SHARE), shares)
        feeds = _following(replanned(), t, moves)
    return feeds


def with_gentle_corners(points_mm: Floats, feeds_mm_s: Floats, machine: Machine) -> tuple[Floats, Floats, Integers]:
    """Gives the first few steps after each hard corner a slow move. Returns points, feeds and those corners' numbers.

    Grbl turns a corner at the speed that its junction deviation ($11) allows, and adds that jolt to its full
    acceleration. A corner is hard where the two together are too much.
    """
    if feeds_mm_s.size < 2:
        return points_mm, feeds_mm_s, np.empty(0, np.int64)
    moves = _moves(points_mm, machine)
    short_mm = _CORNER_STEPS / machine.motors.steps_per_mm.min()
    is_long = moves.durations_s(feeds_mm_s) > window_s(machine) / 2
    is_hard = _loads(moves, feeds_mm_s, machine)[:-1] > _ALLOWED_CORNER_LOAD
    n = 1 + np.flatnonzero((is_long & is_hard & (moves.lengths_mm > 2 * short_mm))[1:])
    added_mm = points_mm[:, n] + (points_mm[:, n + 1] - points_mm[:, n]) * short_mm / moves.lengths_mm[n]
    slow_mm_s = np.minimum(np.sqrt(moves.accels_mm_s2[n] * short_mm / 2), feeds_mm_s[n])
    return np.insert(points_mm, n + 1, on_steps(added_mm, machine), axis=1), np.insert(feeds_mm_s, n, slow_mm_s), n


def _moves(points_mm: Floats, machine: Machine) -> Moves:
    return Moves(machine.mixing @ np.diff(points_mm), machine.motors.max_accel_mm_s2, machine.gcode)


def _sustainable_mm_s(moves: Moves, machine: Machine) -> Floats:
    """The speed at each vertex that Grbl keeps without braking or running dry."""
    # The queue evens out the supply of lines, so only the mean length of some neighbouring chords counts.
    half, distance_mm = machine.gcode.planner_blocks // 4, running_total(moves.lengths_mm)
    n = np.arange(distance_mm.size)
    low, high = np.maximum(n - half, 0), np.minimum(n + half, n[-1])
    supply_s = running_total(line_s(moves.moves_mm, machine))
    supplied_mm_s = (distance_mm[high] - distance_mm[low]) / (supply_s[high] - supply_s[low])
    # Grbl has to brake to rest at a cusp, as the plan does. A cap there would only flatten the way in.
    stopping_mm_s = padded(np.sqrt(2 * moves.accels_mm_s2 * moves.lengths_mm), np.inf)
    cornering_mm_s = np.maximum(moves.junction_limits_mm_s, np.minimum(stopping_mm_s[1:], stopping_mm_s[:-1]))
    return np.asarray(np.minimum(cornering_mm_s, supplied_mm_s))


def _speeds_mm_s(stroke: Trajectory, times_s: Floats) -> Floats:
    return np.asarray(map_chunks(lambda at_s: np.hypot(*stroke.motion(at_s).first), times_s))


def _following(stroke: Trajectory, t: Floats, moves: Moves) -> Floats:
    """Feeds at which each chord takes its planned time.

    Grbl reaches a new feed at full acceleration and then holds it. So where the plan speeds up gently, the feed is
    the chord's mean speed; where it speeds up as hard as Grbl does, the feed is the speed at the faster end.
    """
    times_s = stroke.law.time_at(t)
    speeds, middle = _speeds_mm_s(stroke, times_s), _speeds_mm_s(stroke, (times_s[1:] + times_s[:-1]) / 2)
    mean = (speeds[:-1] + 4 * middle + speeds[1:]) / 6
    swing = np.abs(middle - speeds[:-1]) + np.abs(middle - speeds[1:])
    effort = np.minimum(swing / (moves.accels_mm_s2 * np.diff(times_s)), 1)
    fastest = np.maximum(np.maximum(speeds[:-1], speeds[1:]), middle)
    # A slow pen is up to speed in a small part of one chord, so the speeds at that chord's ends say nothing.
    is_cruising = moves.accels_mm_s2 * np.diff(times_s) > _CRUISING_RAMPS * fastest
    is_cruising &= stroke.limits.pen_speed_mm_s < np.inf
    return np.where(is_cruising, middle, mean + effort * (fastest - mean))


def _loads(moves: Moves, feeds: Floats, machine: Machine) -> Floats:
    """For each vertex, the highest share of its acceleration limit that Grbl asks of a motor near there."""
    width_s = window_s(machine)
    times_s, positions_mm, vertex_times_s = moves.segments(feeds, margin_s=width_s)
    loads = np.zeros(times_s.size)
    for motor_mm, limit in zip(positions_mm, machine.motors.max_accel_mm_s2[:, 0], strict=True):
        around_mm = np.interp(times_s - width_s, times_s, motor_mm) + np.interp(times_s + width_s, times_s, motor_mm)
        loads = np.maximum(loads, np.abs(around_mm - 2 * motor_mm) / (limit * width_s**2))
    # A reading depends on the whole window, so it counts against every vertex in it.
    first, stop = np.searchsorted(times_s, [vertex_times_s - width_s, vertex_times_s + width_s])
    return np.maximum.reduceat(np.append(loads, 0), np.stack([first, stop], axis=1).ravel())[::2]
