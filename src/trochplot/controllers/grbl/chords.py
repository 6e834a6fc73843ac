"""Cuts a stroke into chords, each with a feed, that make Grbl follow the plan.

Grbl does not limit centripetal acceleration, so the feeds must. They only can where Grbl has no reason of its own
to brake, for it would do so at full strength in mid-bend. Hence the chords are

- short enough that the junction rule lets the planned speed through their corners,
- long enough that the link delivers them in time and the queue spans the braking distance,
- ended where the curve passes close to a whole step, so that rounding makes no false corners.

Where no length does all that, the stroke is planned again under the speeds that Grbl can keep.
"""

from dataclasses import dataclass

import numpy as np

from trochplot.controllers.grbl.lookahead import Moves, along
from trochplot.core.arrays import CHUNK, Floats, Jet, map_chunks, running_total, subdivide
from trochplot.machine.profile import Machine
from trochplot.motion.phases import Stroke

_CORNER_SHARE = 0.8  # of the longest chord that the junction rule allows; the rest is for sliding and rounding
_SLIDES = np.linspace(-0.15, 0.15, 15)  # where a vertex may go, as a share of its shorter chord
_LAG_TOLERANCES = 8  # how far a steady feed may run ahead of the plan, along the path
_LINE_BYTES = 24
_BITS_PER_BYTE = 10


@dataclass(frozen=True, eq=False)
class Chords:
    ends_mm: Floats  # the controller's X and Y, on whole steps
    feeds_mm_s: Floats


def on_steps(motors_mm: Floats, machine: Machine) -> Floats:
    """The controller's X and Y for motor positions, rounded to whole steps as it would."""
    steps_per_mm = machine.motors.steps_per_mm
    return np.asarray(np.round(np.linalg.inv(machine.rig.firmware_mixing) @ motors_mm * steps_per_mm) / steps_per_mm)


def cut(stroke: Stroke, tolerance_mm: float) -> Chords:
    """Chords stray at most about tolerance_mm from the curve, before rounding to steps."""
    machine = stroke.limits.machine
    t = _vertices(stroke, tolerance_mm)
    points_mm = map_chunks(lambda t: on_steps(stroke.path(t).value, machine), t)
    moved = np.insert(np.diff(points_mm).any(axis=0), 0, True)
    t, points_mm = t[moved], points_mm[:, moved]
    if t.size < 2:
        return Chords(points_mm[:, 1:], np.empty(0))
    t[-1] = stroke.knots[-1]
    moves = Moves(machine.rig.firmware_mixing @ np.diff(points_mm), machine.motors.max_accel_mm_s2, machine.controller)

    caps_mm_s = _sustainable_mm_s(moves, machine)
    if (_speeds_mm_s(stroke, stroke.time_at(t)) > caps_mm_s).any():
        stroke = stroke.slowed(lambda at: np.interp(at, t, caps_mm_s))
    return Chords(points_mm[:, 1:], _feeds_mm_s(stroke, t, moves))


def _line_s(machine: Machine) -> float:
    """The least time in which a line is sent and planned."""
    return max(_LINE_BYTES * _BITS_PER_BYTE / machine.controller.baud, 1 / machine.controller.max_lines_per_s)


def _vertices(stroke: Stroke, tolerance_mm: float) -> Floats:
    """Parameters of the chords' ends."""
    machine = stroke.limits.machine
    longest_s = np.sqrt(8 * _LAG_TOLERANCES * tolerance_mm / machine.motors.max_accel_mm_s2.min())

    def speed_and_chord(time_s: Floats) -> Floats:
        motion = stroke.motion(time_s)
        return np.stack([np.hypot(*motion.first), np.minimum(_chord_s(motion, machine, tolerance_mm), longest_s)])

    speeds, chords_s = map_chunks(speed_and_chord, stroke.times_s)
    count = running_total(np.diff(stroke.times_s) / np.minimum(chords_s[1:], chords_s[:-1]))

    # Where the pen all but stops, a chord could cut off a tip. Those places get a vertex that stays put.
    slowest = (speeds[1:-1] < speeds[:-2]) & (speeds[1:-1] <= speeds[2:])
    slowest &= speeds[1:-1] < machine.motors.max_accel_mm_s2.min() * chords_s[1:-1] / 2
    anchors = count[np.concatenate([[True], slowest, [True]])]
    pieces = np.ceil(np.diff(anchors)).astype(np.int64)
    t = stroke.parameter(np.interp(subdivide(anchors, pieces), count, stroke.times_s)).value

    room = np.pad(np.minimum(np.diff(t)[1:], np.diff(t)[:-1]), 1)
    room[np.cumsum(pieces)] = 0
    return map_chunks(lambda t, room: _slide(stroke, t, room), t, room, size=CHUNK // _SLIDES.size)


def _chord_s(motion: Jet[Floats], machine: Machine, tolerance_mm: float) -> Floats:
    """How much of the planned time a chord should span."""
    accel_limits, controller = machine.motors.max_accel_mm_s2, machine.controller
    (vx, vy), (ax, ay) = motion.first, motion.second
    speed = np.maximum(np.hypot(vx, vy), 1e-9)
    sideways = np.maximum(np.abs(vx * ay - vy * ax) / speed, 1e-9)

    # A corner between chords of duration T passes if sideways·T ≤ sqrt(8·$11·acceleration across the path).
    across = along(motion.first[::-1], accel_limits)
    corner_s = _CORNER_SHARE * np.sqrt(8 * controller.junction_deviation_mm * across) / sideways
    queue_s = speed / (2 * along(motion.first, accel_limits) * (controller.planner_blocks - 1))
    # Longer chords slow the corners but ease the link and the queue. The best length makes both bind at once.
    balanced_s = np.maximum(np.sqrt(corner_s * _line_s(machine)), np.cbrt(corner_s**2 * queue_s))
    return np.asarray(np.minimum(np.maximum(corner_s, balanced_s), np.sqrt(8 * tolerance_mm / sideways)))


def _slide(stroke: Stroke, t: Floats, room: Floats) -> Floats:
    """Moves each vertex along the curve to where rounding pushes it least to the side."""
    machine = stroke.limits.machine
    candidates = t[:, None] + room[:, None] * _SLIDES
    path = stroke.path(candidates.ravel())
    error = machine.rig.firmware_mixing @ on_steps(path.value, machine) - path.value
    aside = np.abs(error[0] * path.first[1] - error[1] * path.first[0]) / np.maximum(np.hypot(*path.first), 1e-30)
    # Uneven chords sharpen the corners too, so a far slide has to earn its place.
    cost = aside.reshape(candidates.shape) * machine.motors.steps_per_mm.min() + 4 * _SLIDES**2
    return np.asarray(candidates[np.arange(t.size), cost.argmin(axis=1)])


def _sustainable_mm_s(moves: Moves, machine: Machine) -> Floats:
    """The speed at each vertex that Grbl keeps without braking or running dry."""
    # The queue evens out the supply of lines, so only the mean length of some neighbouring chords counts.
    half, distance_mm = machine.controller.planner_blocks // 4, running_total(moves.lengths_mm)
    n = np.arange(distance_mm.size)
    low, high = np.maximum(n - half, 0), np.minimum(n + half, n[-1])
    supplied_mm_s = (distance_mm[high] - distance_mm[low]) / ((high - low) * _line_s(machine))
    # Grbl has to brake to rest at a cusp, as the plan does. A cap there would only flatten the way in.
    stopping_mm_s = np.pad(np.sqrt(2 * moves.accels_mm_s2 * moves.lengths_mm), 1, constant_values=np.inf)
    cornering_mm_s = np.maximum(moves.junction_limits_mm_s, np.minimum(stopping_mm_s[1:], stopping_mm_s[:-1]))
    return np.asarray(np.minimum(cornering_mm_s, supplied_mm_s))


def _speeds_mm_s(stroke: Stroke, times_s: Floats) -> Floats:
    return np.asarray(map_chunks(lambda at_s: np.hypot(*stroke.motion(at_s).first), times_s))


def _feeds_mm_s(stroke: Stroke, t: Floats, moves: Moves) -> Floats:
    """Feeds at which each chord takes its planned time.

    Grbl reaches a new feed at full acceleration and then holds it. So where the plan speeds up gently, the feed is
    the chord's mean speed; where it speeds up as hard as Grbl does, the feed is the speed at the faster end.
    """
    times_s = stroke.time_at(t)
    speeds, middle = _speeds_mm_s(stroke, times_s), _speeds_mm_s(stroke, (times_s[1:] + times_s[:-1]) / 2)
    mean = (speeds[:-1] + 4 * middle + speeds[1:]) / 6
    swing = np.abs(middle - speeds[:-1]) + np.abs(middle - speeds[1:])
    effort = np.minimum(swing / (moves.accels_mm_s2 * np.diff(times_s)), 1)
    return np.asarray(mean + effort * (np.maximum(np.maximum(speeds[:-1], speeds[1:]), middle) - mean))
