"""Cuts a stroke into the straight moves that Grbl is sent. What is said of Grbl here holds for Marlin too.

Grbl does not limit centripetal acceleration, so the feeds must. They only can where Grbl has no reason of its own
to brake, for it would do so at full strength in mid-bend. Hence the chords are

- short enough that the junction rule lets the planned speed through their corners,
- short enough, where a motor is near its limit, that the corners blur into a steady push,
- long enough that the link delivers them in time and the queue spans the braking distance,
- ended close to a whole step, so that rounding makes no false corners.

A low cap on the pen's speed changes the feeds and hardly the chords: those that suit a fast motion suit a slower one.
"""

from dataclasses import dataclass, replace

import numpy as np

from trochplot.controllers.gcode.lookahead import line_s, window_s
from trochplot.controllers.program import on_steps
from trochplot.core.arrays import CHUNK, Floats, Integers, Jet, map_chunks, padded, running_total, subdivide
from trochplot.machine.motor import along
from trochplot.machine.profile import Machine
from trochplot.motion.motor_path import SmoothPath
from trochplot.motion.phases import Trajectory
from trochplot.motion.shaped_path import ShapedPath
from trochplot.motion.time_optimal import fastest_law

_TOLERANCE_MM, _TOLERANCE_STEPS = 0.006, 0.45  # chords much finer than a step would only add false corners
_RELAXATION = 1.7  # times that, where the link or the queue would slow the drawing otherwise
_TOLERANCE_SHARE = 0.7  # of one that was asked for; the rest is for sliding, and for curvature that varies
_CORNER_SHARE = 0.8  # of the longest chord that the junction rule allows; the rest is for sliding and rounding
_RIPPLE = 0.025  # of the acceleration limit
_SLIDES = np.linspace(-0.15, 0.15, 15)  # where a vertex may go, as a share of its shorter chord
_LAG_TOLERANCES = 8  # how far a steady feed may run ahead of the plan, along the path
_STEADY_KNOTS, _STEADY_SHARE = 3, 0.002  # a chord may span so many knots, if the speed changes so little at each
_NOMINAL_MM_S = 200.0  # a slower pen gets the chords of this speed
_SPEED_CHANGE, _MOST_PIECES = 0.1, 16  # under a cap: by how much the motors' speed may vary along one chord


@dataclass(frozen=True, eq=False)
class Chords:
    """The vertices of a stroke's chords, its start included."""

    t: Floats  # the curve's parameter
    points_mm: Floats  # the controller's X and Y, on whole steps


def targets_mm(motors_mm: Floats, machine: Machine) -> Floats:
    """The controller's X and Y for motor positions, rounded to whole steps as it would."""
    return on_steps(np.linalg.inv(machine.mixing) @ motors_mm, machine)


def cut(stroke: Trajectory, tolerance_mm: float | None = None) -> Chords:
    """Cuts a stroke into chords within about tolerance_mm of it, before rounding. With none, they suit the machine."""
    if stroke.limits.pen_speed_mm_s >= _NOMINAL_MM_S or isinstance(stroke.path, ShapedPath):
        t, pinned = _vertices(stroke, tolerance_mm)
    else:
        limits = replace(stroke.limits, pen_speed_mm_s=_NOMINAL_MM_S)
        nominal = replace(stroke, law=fastest_law(stroke.path, limits, stroke.law.knots), limits=limits)
        t, pinned = _evenly_paced(stroke, *_vertices(nominal, tolerance_mm))
    room = padded(np.minimum(np.diff(t)[1:], np.diff(t)[:-1]))
    room[pinned] = 0
    placed = map_chunks(lambda t, room: _place(stroke, t, room), t, room, size=CHUNK // _SLIDES.size)
    placed = placed[:, np.insert(np.diff(placed[1:]).any(axis=0), 0, True)]
    placed[0, -1] = stroke.law.knots[-1]
    return Chords(placed[0], placed[1:])


def _vertices(stroke: Trajectory, tolerance_mm: float | None) -> tuple[Floats, Integers]:
    """Parameters of the chords' ends, and the numbers of those that must not slide."""
    machine = stroke.limits.machine

    def speed_and_chord(time_s: Floats) -> Floats:
        motion = stroke.motion(time_s)
        return np.stack([np.hypot(*motion.first), _chord_s(motion, machine, tolerance_mm)])

    speeds, chords_s = map_chunks(speed_and_chord, stroke.law.times_s)
    widths_s, spans_s = np.diff(stroke.law.times_s), np.minimum(chords_s[1:], chords_s[:-1])
    if isinstance(stroke.path, ShapedPath):  # its knots are far apart only where nothing can ring
        is_steady = np.abs(np.diff(speeds)) <= _STEADY_SHARE * speeds[1:]
        spans_s = np.maximum(spans_s, is_steady * _STEADY_KNOTS * widths_s)
    count = running_total(widths_s / spans_s)

    # Where the pen all but stops, a chord could cut off a tip. Those places get a vertex that stays put.
    slowest = (speeds[1:-1] < speeds[:-2]) & (speeds[1:-1] <= speeds[2:])
    slowest &= speeds[1:-1] < machine.motors.max_accel_mm_s2.min() * chords_s[1:-1] / 2
    anchors = count[np.concatenate([[True], slowest, [True]])]
    pieces = np.ceil(np.diff(anchors)).astype(np.int64)
    return stroke.law.at(np.interp(subdivide(anchors, pieces), count, stroke.law.times_s)).value, np.cumsum(pieces)


def _evenly_paced(stroke: Trajectory, t: Floats, pinned: Integers) -> tuple[Floats, Integers]:
    """Cuts up the chords along which one feed would not give one speed of the pen, as on a rig near a cusp."""

    def change(starts: Floats, widths: Floats) -> Floats:
        assert isinstance(stroke.path, SmoothPath)
        places = (stroke.path.at(starts + share * widths) for share in (0.05, 0.5, 0.95))
        gains = np.array([np.abs(pen.first) / np.maximum(np.hypot(*motors.first), 1e-30) for pen, motors in places])
        return np.asarray(np.ptp(gains, axis=0) / np.maximum(gains.max(axis=0), 1e-30))

    machine = stroke.limits.machine
    wanted = np.ceil(map_chunks(change, t[:-1], np.diff(t)) / _SPEED_CHANGE)
    supplied = np.diff(stroke.law.time_at(t)) * _CORNER_SHARE // line_s(np.zeros((2, 1)), machine)
    pieces = np.clip(np.minimum(wanted, supplied), 1, _MOST_PIECES).astype(np.int64)
    return subdivide(t, pieces), np.insert(np.cumsum(pieces), 0, 0)[pinned]


def _chord_s(motion: Jet[Floats], machine: Machine, tolerance_mm: float | None) -> Floats:
    """How much of the planned time a chord should span."""
    accel_limits, controller = machine.motors.max_accel_mm_s2, machine.gcode
    (vx, vy), (ax, ay) = motion.first, motion.second
    speed = np.maximum(np.hypot(vx, vy), 1e-9)
    sideways = np.maximum(np.abs(vx * ay - vy * ax) / speed, 1e-9)

    # A corner between chords of duration T passes if sideways·T ≤ sqrt(8·$11·acceleration across the path).
    across = along(motion.first[::-1], accel_limits)
    corner_s = _CORNER_SHARE * np.sqrt(8 * controller.junction_deviation_mm * across) / sideways
    # A push that comes in jolts every T ripples by 2·(T / π·window)² of itself.
    load = np.clip((np.abs(motion.second) / accel_limits).max(axis=0), 1e-9, 1)
    steady_s = np.pi * window_s(machine) * np.sqrt((1 + _RIPPLE - load) / (2 * load))

    supply_s = line_s(motion.first * np.minimum(corner_s, steady_s), machine)
    queue_s = speed / (2 * along(motion.first, accel_limits) * controller.moves_ahead)
    needed_s = np.maximum(supply_s, queue_s) / _CORNER_SHARE
    # Longer chords slow the corners but ease the link and the queue. The best length makes both bind at once.
    corner_s = np.maximum(corner_s, np.maximum(np.sqrt(corner_s * supply_s), np.cbrt(corner_s**2 * queue_s)))
    gentle_s = np.minimum(corner_s, np.maximum(steady_s, needed_s))

    usual_mm = max(_TOLERANCE_MM, _TOLERANCE_STEPS / machine.motors.steps_per_mm.min())
    usual_s = np.sqrt(8 * usual_mm / np.maximum(sideways, accel_limits.min() / _LAG_TOLERANCES))
    if tolerance_mm is None:
        return np.asarray(np.minimum(np.clip(needed_s, usual_s, usual_s * np.sqrt(_RELAXATION)), gentle_s))
    # Whoever asks for a looser tolerance wants fewer lines, even at the price of slower corners.
    stretch = np.sqrt(_TOLERANCE_SHARE * tolerance_mm / usual_mm)
    return np.asarray(np.minimum(stretch * usual_s, max(stretch, 1) * gentle_s))


def _place(stroke: Trajectory, t: Floats, room: Floats) -> Floats:
    """Slides each vertex along the curve to where rounding pushes it least to the side. Rows: t, X and Y."""
    machine = stroke.limits.machine
    candidates = (t[:, None] + room[:, None] * _SLIDES).ravel()
    path = stroke.motors(candidates)
    left = np.stack([-path.first[1], path.first[0]]) / np.maximum(np.hypot(*path.first), 1e-30)
    # Chords between points of the curve all lie inside the bend. A good half sagitta further out, they straddle it.
    aim = path.value - left * (left * path.second).sum(axis=0) * np.repeat(room, _SLIDES.size) ** 2 / 13
    points = targets_mm(aim, machine)
    aside = np.abs((left * (machine.mixing @ points - aim)).sum(axis=0))
    # Uneven chords sharpen the corners too, so a far slide has to earn its place.
    cost = aside.reshape(t.size, -1) * machine.motors.steps_per_mm.min() + 8 * _SLIDES**2
    best = np.arange(t.size) * _SLIDES.size + cost.argmin(axis=1)
    return np.vstack([candidates[best], points[:, best]])
