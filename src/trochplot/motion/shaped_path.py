"""Gives a path the fastest time law whose shaped motion keeps the machine's limits, and that motion as a path."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import count

import numpy as np

from trochplot.core.arrays import Floats, Jet, Points, interval_of, map_chunks
from trochplot.machine.controller import GcodeController
from trochplot.machine.profile import Machine
from trochplot.motion.motion_table import MotionTable
from trochplot.motion.motor_path import MotorPath, SmoothPath
from trochplot.motion.shaping import Shapers
from trochplot.motion.time_law import TimeLaw
from trochplot.motion.time_optimal import Limits, fastest_law, law_on_knots

_LOCAL_ROUNDS = 8  # after which the whole path is slowed
_REACH_SPANS = np.array([[-1.0], [2.0]])
_SPARE = 1.02  # a cut of just the excess would be needed again and again


class ShapedPath(SmoothPath):
    """The motors' shaped motion along another path. Its parameter is the time in seconds."""

    def __init__(self, path: MotorPath, law: TimeLaw, shapers: Shapers, table: MotionTable) -> None:
        self.unshaped, self.unshaped_law, self.table, self._shapers = path, law, table, shapers

    @property
    def law(self) -> TimeLaw:
        times_s = self.table.times_s
        return TimeLaw(times_s, np.ones_like(times_s), times_s)

    @property
    def taut(self) -> MotorPath:
        return _Planned(self.unshaped.taut, self.unshaped_law, self._shapers.lead_s)

    def at(self, t: Floats) -> tuple[Jet[Points], Jet[Floats]]:
        return self._shapers.machine.to_pen(motors := self.motors(t)), motors

    def motors(self, t: Floats) -> Jet[Floats]:
        return self.table.at(t)

    def curve_parameter(self, t: Floats) -> Floats:
        """The earliest place on the curve that has a share in the motion, so that all before it is surely drawn."""
        law = self.unshaped_law
        return self.unshaped.curve_parameter(law.at((t - self._shapers.span_s).clip(0, law.duration_s)).value)


@dataclass(frozen=True, eq=False)
class _Planned(MotorPath):
    """The motion that shaping makes the pen follow, by the shaped motion's time."""

    path: MotorPath
    law: TimeLaw
    lead_s: float

    def motors(self, t: Floats) -> Jet[Floats]:
        motion = self.law.motion(self.path.motors, own_s := self._own_s(t))
        return Jet(motion.value, motion.first, motion.second * (own_s == t - self.lead_s))

    def curve_parameter(self, t: Floats) -> Floats:
        return self.path.curve_parameter(self.law.at(self._own_s(t)).value)

    def _own_s(self, t: Floats) -> Floats:
        return (t - self.lead_s).clip(0, self.law.duration_s)


def timed(path: MotorPath, limits: Limits, knots: Floats | None = None) -> tuple[MotorPath, TimeLaw]:
    """The path that the motors take, which is shaped if the machine has a resonance, and its time law."""
    if not limits.machine.resonance:
        return path, fastest_law(path, limits, knots)
    shaped = _shaped(path, limits, knots, Shapers.of(limits.machine, trims=not limits.is_travel))
    rig, positions_mm = limits.machine.rig, shaped.table.positions_mm
    if not limits.is_travel and rig.overrun(positions_mm) > 0:  # a plain average cannot leave the work area
        shaped = _shaped(path, limits, knots, Shapers.of(limits.machine, trims=False))
    return shaped, shaped.law


def _shaped(path: MotorPath, limits: Limits, knots: Floats | None, shapers: Shapers) -> ShapedPath:
    """Shapes the fastest law. Wherever that passes a limit, it is planned again with less acceleration.

    That happens where a motor drives both axes and they have different shapers, as on a CoreXY.
    """
    motors, is_smooth = limits.machine.motors, isinstance(path, SmoothPath)
    limits = _within_look_ahead(replace(limits, machine=_leaving_room(limits.machine, shapers)))
    law = fastest_law(path, limits, knots)
    # Each knot of a smooth path has its own share of the acceleration, and so has each straight move.
    stops = law.knots if is_smooth else law.knots[::3]
    reaches = np.array([stops, stops] if is_smooth else [stops[:-1], stops[1:]])
    shares = np.ones(reaches.shape[1])
    for round_ in count(1):
        table = _with_leads(shapers.shaped(partial(law.motion, path.taut.motors), law.times_s), path, law, shapers)
        loads = (np.abs(table.accels_mm_s2) / motors.max_accel_mm_s2).max(axis=0)
        if loads.max() <= 1 + 1e-6:
            break
        # A place in the plan has a share in the motion for one span. A cut only there would move the excess aside.
        first, last = interval_of(table.times_s, law.time_at(reaches) + shapers.span_s * _REACH_SPANS)
        worst = np.maximum.reduceat(np.append(loads, 0), np.stack([first, last + 1], axis=1).ravel())[::2]
        shares = shares / (np.where(worst > 1, _SPARE * worst, 1) if round_ < _LOCAL_ROUNDS else _SPARE * loads.max())
        gentler = replace(limits, accel_share=_between(reaches.mean(axis=0), shares))
        law = law_on_knots(path, stops, gentler) if isinstance(path, SmoothPath) else fastest_law(path, gentler, stops)
    return ShapedPath(path, law, shapers, table)


def _with_leads(table: MotionTable, path: MotorPath, law: TimeLaw, shapers: Shapers) -> MotionTable:
    """Adds the motors' leads unshaped. They only take up play, so the frame never feels them."""
    if path.taut is path:
        return table
    own_s = (table.times_s - shapers.lead_s).clip(0, law.duration_s)

    def leads(time_s: Floats) -> Floats:
        leading, taut = law.motion(path.motors, time_s), law.motion(path.taut.motors, time_s)
        return np.stack([leading.value - taut.value, leading.first - taut.first])

    leads_mm, speeds_mm_s = map_chunks(leads, own_s)
    return MotionTable(table.times_s, table.positions_mm + leads_mm, table.speeds_mm_s + speeds_mm_s)


def _between(places: Floats, values: Floats) -> Callable[[Floats], Floats]:
    return lambda t: np.interp(t, places, values)


def _within_look_ahead(limits: Limits) -> Limits:
    """Caps a stroke's speed where a G-code board would brake by itself, and so set the frame ringing.

    In a bend at full acceleration a, its junction rule lets a move last √(8·$11/a), and its queue of such moves must
    span the braking distance. Only the speed that a diagonal gains over a motor's own is given up for this.
    """
    controller, motors = limits.machine.controller, limits.machine.motors
    if limits.is_travel or not isinstance(controller, GcodeController):
        return limits
    spanned_mm_s = 2 * controller.moves_ahead * np.sqrt(8 * controller.junction_deviation_mm * motors.max_accel_mm_s2)
    cap_mm_s = max(spanned_mm_s.min(), motors.max_speed_mm_s.max())
    return replace(limits, feed_mm_s=lambda t: np.full(t.shape, cap_mm_s))


def _leaving_room(machine: Machine, shapers: Shapers) -> Machine:
    """The machine with its limits lowered by what the trim may add."""
    share = shapers.accel_share
    for name, motor in ("x", machine.motors.x), ("y", machine.motors.y):
        gain_mm_s = max(2 * abs(one.trim) * one.trim_s for one in shapers.axes) * motor.max_accel_mm_s2
        speed_mm_s = max(motor.max_speed_mm_s - gain_mm_s, share * motor.max_speed_mm_s)
        machine = machine.with_value(f"motors.{name}.max_speed_mm_s", speed_mm_s)
        machine = machine.with_value(f"motors.{name}.max_accel_mm_s2", share * motor.max_accel_mm_s2)
    return machine
