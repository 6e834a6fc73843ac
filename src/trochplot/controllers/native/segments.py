"""Samples a plan into the segments that the board plays: steady moves of X, Y and the pen, all of one duration."""

import math
import struct
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from trochplot.controllers.native.frames import FINE_STEPS, QUEUE_SEGMENTS, SLICE_S
from trochplot.controllers.program import Program
from trochplot.controllers.sampling import periods_in, require_no_longer, require_one_pen
from trochplot.core.arrays import Floats, chunks, freeze, running_total
from trochplot.core.errors import InputError
from trochplot.machine.motor import rest_to_rest_s
from trochplot.machine.pen import ZPen
from trochplot.machine.profile import Machine
from trochplot.motion.fastest import Limits
from trochplot.motion.phases import Dwell, PenMove, Phase, Travel, rest_to_rest
from trochplot.motion.plan import Plan

_SAGITTA_STEPS = 0.2
_MOST_SEGMENTS = 30_000_000
_MOST_PERIOD_SHIFT, _MOST_DISTANCE = 7, 32_000
_TICK_US = 16  # a servo's step
_SERVO_STEPS_PER_SLICE, _SERVO_PULSE_S = 50, 10 * SLICE_S
_BRAKING_STRIDE = 4

_Stretch = tuple[float, Callable[[Floats], Floats]]  # a duration, and X, Y and the pen in steps by time


@dataclass(frozen=True, eq=False)
class Segments:
    machine: Machine
    distances: NDArray[np.int16]  # a row a segment, in units of 2^unit_shift fine steps
    period_shift: int  # a segment lasts 2^period_shift slices
    unit_shift: int
    reserve: int  # the most segments that braking takes, from anywhere
    farthest_pen_steps: float  # from its up position

    def __post_init__(self) -> None:
        freeze(self.distances)

    @property
    def period_s(self) -> float:
        return SLICE_S * (1 << self.period_shift)

    @property
    def duration_s(self) -> float:
        return len(self.distances) * self.period_s

    @property
    def net_steps(self) -> Floats:
        return np.asarray(self.distances.sum(axis=0, dtype=np.int64) * (1 << self.unit_shift) / FINE_STEPS)

    def payload(self, first: int, stop: int) -> bytes:
        return self.distances[first:stop].astype("<i2").tobytes()

    @property
    def lifting_s(self) -> tuple[float, float]:
        """How long the board's own lift is to take, and its wait after that."""
        pen = self.machine.pen
        if not isinstance(pen, ZPen):
            return 0.0, _SERVO_PULSE_S + pen.travel_s + pen.settle_s
        # That lift is all ramp, so it peaks at twice its mean speed.
        way_mm, motor = self.farthest_pen_steps / pen.motor.steps_per_mm, pen.motor
        return max(2 * math.sqrt(way_mm / motor.max_accel_mm_s2), 2 * way_mm / motor.max_speed_mm_s), pen.settle_s

    def beginning(self, watched: int = 0) -> bytes:
        """The payload of BEGIN. watched has a bit for each switch that is to make the board hold."""
        shifts = self.period_shift, self.unit_shift
        return struct.pack(
            "<I3H4Bi2H",
            len(self.distances),
            *_accel_limits(self.machine, *shifts).astype(int),
            *shifts,
            self.reserve,
            watched,
            round(FINE_STEPS * pen_steps(self.machine, down=False)),
            *(min(math.ceil(seconds / SLICE_S), 65_000) for seconds in self.lifting_s),
        )


@dataclass(frozen=True, eq=False)
class SegmentProgram(Program):
    """Its arrays have an entry for each phase of the plan."""

    segments: Segments


def steps_for(machine: Machine, value: float) -> float:
    """Of the pen's axis, for a height of Z or a servo's pulse."""
    return round(value * machine.pen.motor.steps_per_mm if isinstance(machine.pen, ZPen) else value / _TICK_US)


def pen_steps(machine: Machine, down: bool) -> float:
    return steps_for(machine, machine.pen.value(down))


def encode(plan: Plan) -> SegmentProgram:
    """One pen's plan, less its first lift. Only the session can know where the pen must be lifted from."""
    require_one_pen(plan)
    first = 1 + isinstance(plan.phases[1], Dwell)
    stretches = list(_stretches(plan.machine, plan.phases[first:]))
    segments = _sampled(plan.machine, stretches)
    counts = np.array([periods_in(seconds, segments.period_s) for seconds, _ in stretches])
    times_s = running_total(counts) * segments.period_s
    ends_mm = (phase.motion(np.array([phase.duration_s])).value for phase in plan.phases[first - 1 :])
    return SegmentProgram(plan.machine, times_s, plan.edges_s[first:], np.hstack(list(ends_mm)), segments)


def pen_move(machine: Machine, from_steps: float, to_steps: float) -> Segments:
    still = np.zeros((2, 1))
    moving = _pen_stretch(machine, still, from_steps, to_steps)
    return _sampled(machine, [moving, *_stretches(machine, [Dwell(still, machine.pen.settle_s)])])


def travel(machine: Machine, way_mm: Floats, speed_mm_s: float = math.inf) -> Segments:
    """A straight move of the motors, with the pen up."""
    line = Travel(np.column_stack([np.zeros(2), way_mm]), Limits(machine.no_faster_than(speed_mm_s)))
    return _sampled(machine, list(_stretches(machine, [line])))


def _stretches(machine: Machine, phases: Iterable[Phase]) -> Iterator[_Stretch]:
    def steady_pen(phase: Phase, height: float) -> _Stretch:
        def steps(time_s: Floats) -> Floats:
            return np.vstack([phase.motion(time_s).value * machine.motors.steps_per_mm, np.full(time_s.size, height)])

        return phase.duration_s, steps

    height = pen_steps(machine, down=False)
    for phase in phases:
        if isinstance(phase, PenMove):
            before, height = height, pen_steps(machine, phase.down)
            yield _pen_stretch(machine, phase.position * machine.motors.steps_per_mm, before, height)
        else:
            yield steady_pen(phase, height)


def _pen_stretch(machine: Machine, motors_steps: Floats, start: float, end: float) -> _Stretch:
    pen, way = machine.pen, max(abs(end - start), 1e-9)
    if isinstance(pen, ZPen):
        speed, accel = (
            most * pen.motor.steps_per_mm / way for most in (pen.motor.max_speed_mm_s, pen.motor.max_accel_mm_s2)
        )
        moving_s = duration_s = rest_to_rest_s(1, speed, accel)
    else:  # a servo is told at once, hears of it with its next pulse, and then takes its time
        speed, accel = _SERVO_STEPS_PER_SLICE / SLICE_S / way, 1e9
        moving_s = rest_to_rest_s(1, speed, accel)
        duration_s = moving_s + _SERVO_PULSE_S + pen.travel_s

    def steps(time_s: Floats) -> Floats:
        share = rest_to_rest(np.minimum(time_s, moving_s), moving_s, min(speed, math.sqrt(accel)), accel).value
        return np.vstack([motors_steps + 0 * time_s, start + (end - start) * share])

    return duration_s, steps


def _sampled(machine: Machine, stretches: list[_Stretch]) -> Segments:
    """Segments are as long as accuracy allows, or longer if the queue would not span a stop twice over."""
    motors, duration_s = machine.motors, sum(seconds for seconds, _ in stretches)
    accurate_s = math.sqrt(8 * _SAGITTA_STEPS / (motors.max_accel_mm_s2 * motors.steps_per_mm).max())
    rates = [motor.max_speed_mm_s * motor.steps_per_mm for motor in machine.steppers]
    rate = max(*rates, 0 if isinstance(machine.pen, ZPen) else _SERVO_STEPS_PER_SLICE / SLICE_S)
    first_shift = int(np.clip(math.log2(accurate_s / SLICE_S), 0, _MOST_PERIOD_SHIFT))
    require_no_longer(duration_s, _MOST_SEGMENTS * SLICE_S * 2**first_shift)
    for period_shift in range(first_shift, _MOST_PERIOD_SHIFT + 1):
        period_s = SLICE_S * 2**period_shift
        unit_shift = max(0, math.ceil(math.log2(rate * period_s * FINE_STEPS / _MOST_DISTANCE)))
        distances = _distances(stretches, period_s, FINE_STEPS / 2**unit_shift)
        reserve = _reserve(distances, _accel_limits(machine, period_shift, unit_shift))
        if reserve <= QUEUE_SEGMENTS // 2:
            heights = [steps(np.zeros(1))[2, 0] for _, steps in stretches]
            farthest = float(np.abs(np.array(heights) - pen_steps(machine, down=False)).max())
            return Segments(machine, distances, period_shift, unit_shift, reserve, farthest)
    raise InputError("The motors take too long to stop for the board's queue; lower their max_speed_mm_s.")


def _distances(stretches: list[_Stretch], period_s: float, units_per_step: float) -> NDArray[np.int16]:
    parts, last = [np.zeros((0, 3), np.int16)], np.round(stretches[0][1](np.zeros(1)) * units_per_step)
    for duration_s, steps in stretches:
        for part in chunks(periods_in(duration_s, period_s)):
            time_s = np.minimum(period_s * np.arange(part.start + 1, part.stop + 1), duration_s)
            positions = np.round(steps(time_s) * units_per_step)
            parts.append(np.diff(positions, prepend=last).T.astype(np.int16))
            last = positions[:, -1:]
    return np.concatenate(parts)


def _accel_limits(machine: Machine, period_shift: int, unit_shift: int) -> Floats:
    """In the segments' own units. A servo has none, which is written as 0."""
    scale = (SLICE_S * 2**period_shift) ** 2 * FINE_STEPS / 2**unit_shift
    limits = [np.clip(motor.max_accel_mm_s2 * motor.steps_per_mm * scale, 1, 65_535) for motor in machine.steppers]
    return np.floor([*limits, 0][:3])


def _reserve(distances: NDArray[np.int16], limits: Floats) -> int:
    """Brakes as the board would, from all along the job at once, and counts the segments that the longest takes.

    The board slows its clock to the pace s. In one segment, s² can fall by twice the acceleration that the tightest
    axis has to spare, over that axis's speed.
    """
    longest, limits, ahead = 0, limits[limits > 0, None], QUEUE_SEGMENTS // 2 + 1
    for part in chunks(len(distances)):
        speeds = distances[max(part.start - 1, 0) : part.stop + ahead, : len(limits)].T.astype(float)
        changes = np.diff(speeds, prepend=0, append=0)
        used = np.maximum(*(-np.sign(speeds) * side for side in (changes[:, 1:], changes[:, :-1])))
        per_speed = 2 / np.maximum(np.abs(speeds), 1e-9)  # an axis at rest uses nothing, and allows any change
        at = np.arange(0, part.stop - part.start, _BRAKING_STRIDE)
        squares, count = np.ones(at.size), 0
        while at.size and count < ahead:
            spare = np.maximum(0.99 * limits - squares * used[:, at], 0)
            squares, at, count = squares - (spare * per_speed[:, at]).min(axis=0), at + 1, count + 1
            going = (squares > 0) & (at < speeds.shape[1])
            squares, at = squares[going], at[going]
        longest = max(longest, count)
    return longest + longest // 10 + _BRAKING_STRIDE + 2
