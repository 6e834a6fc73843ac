"""Samples a plan into the segments that the board plays: steady moves of X, Y and the pen, all of one duration.

They are made a block at a time as they are sent, so a long job takes no memory.
"""

import math
import struct
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from trochplot.controllers.native.frames import FINE_STEPS, QUEUE_SEGMENTS, SLICE_S
from trochplot.controllers.program import Program, periods_in, phase_ends_mm, require_one_pen, stray_warning
from trochplot.core.arrays import Floats, Integers, chunks
from trochplot.core.errors import InputError
from trochplot.core.units import format_duration
from trochplot.machine.motor import rest_to_rest_s
from trochplot.machine.pen import ZLift
from trochplot.machine.profile import Machine
from trochplot.motion.phases import Dwell, PenMove, Phase, Travel
from trochplot.motion.plan import Plan
from trochplot.motion.time_law import TimeLaw

_SAGITTA_STEPS = 0.2
_MOST_SEGMENTS = 30_000_000  # each is braked from before the job starts, which takes time
_BLOCK_SEGMENTS = 1024  # so few are made in much less time than the queue lasts
_MOST_PERIOD_SHIFT, _MOST_DISTANCE = 7, 32_000
_TICK_US = 16  # a servo's step
_SERVO_STEPS_PER_SLICE, _SERVO_PULSE_S = 50, 10 * SLICE_S
_BRAKING_STRIDE = 4
_GENTLEST_LIFT_S = 2.0

_Span = tuple[float, Callable[[Floats], Floats]]  # a duration, and X, Y and the pen in steps by time


class _Distances:
    """The distances of all segments, with a row for each, worked out when they are asked for."""

    def __init__(self, spans: list[_Span], period_s: float, units_per_step: float) -> None:
        self._spans, self._period_s, self._units_per_step = spans, period_s, units_per_step
        self.edges = np.cumsum([0, *(periods_in(seconds, period_s) for seconds, _ in spans)])  # of the spans
        self.block = lru_cache(maxsize=2)(lambda n: self.rows(n * _BLOCK_SEGMENTS, (n + 1) * _BLOCK_SEGMENTS))

    def __len__(self) -> int:
        return int(self.edges[-1])

    def rows(self, first: int, stop: int) -> NDArray[np.int16]:
        return np.diff(self.positions(np.arange(first, min(stop, len(self)) + 1))).T.astype(np.int16)

    def positions(self, counts: Integers) -> Floats:
        """Where the axes are after so many segments. The counts must rise."""
        owners = np.maximum(np.searchsorted(self.edges, counts) - 1, 0)
        numbers, starts = np.unique(owners, return_index=True)
        parts = []
        for n, own in zip(numbers, np.split(counts, starts[1:]), strict=True):
            duration_s, steps = self._spans[n]
            parts.append(steps(np.minimum(self._period_s * (own - self.edges[n]), duration_s)))
        return np.asarray(np.round(np.hstack(parts) * self._units_per_step))


@dataclass(frozen=True, eq=False)
class Segments:
    """A run of segments, with what the board must know to play it and to brake in it."""

    machine: Machine
    distances: _Distances  # in units of 2^unit_shift fine steps
    period_shift: int  # a segment lasts 2^period_shift slices
    unit_shift: int
    reserve: int  # the most segments that braking takes, from anywhere
    farthest_pen_steps: float  # from its up position

    @property
    def period_s(self) -> float:
        return SLICE_S * (1 << self.period_shift)

    @property
    def net_steps(self) -> Floats:
        way = np.diff(self.distances.positions(np.array([0, len(self.distances)])))[:, 0]
        return np.asarray(way * (1 << self.unit_shift) / FINE_STEPS)

    def payload(self, first: int, stop: int) -> bytes:
        block, start = divmod(first, _BLOCK_SEGMENTS)
        rows = np.vstack([self.distances.block(n) for n in range(block, (stop - 1) // _BLOCK_SEGMENTS + 1)])
        return rows[start : start + stop - first].astype("<i2").tobytes()

    @property
    def lifting_s(self) -> tuple[float, float]:
        """How long the board's own lift is to take, and its wait after that.

        It lowers the pen after a hold in the same time. So that is a gentle drop's, as far as a prompt stop allows.
        """
        pen = self.machine.pen
        if not isinstance(pen, ZLift):
            return min(pen.lowering_s, _GENTLEST_LIFT_S), _SERVO_PULSE_S + pen.travel_s + pen.settle_s
        # That lift is all ramp, so it peaks at twice its mean speed.
        way_mm = self.farthest_pen_steps / pen.motor.steps_per_mm
        lift_s, drop_s = (2 * way_mm / pen.speed_mm_s(down) for down in (False, True))
        ramps_s = 2 * math.sqrt(way_mm / pen.motor.max_accel_mm_s2)
        return max(ramps_s, lift_s, min(drop_s, _GENTLEST_LIFT_S)), pen.settle_s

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
    """A program for trochplot's firmware. Its arrays have an entry for each phase of the plan."""

    segments: Segments


def steps_for(machine: Machine, value: float) -> float:
    """The position of the pen's axis in steps, for a height of Z or a servo's pulse."""
    return round(value * machine.pen.motor.steps_per_mm if isinstance(machine.pen, ZLift) else value / _TICK_US)


def pen_steps(machine: Machine, down: bool) -> float:
    return steps_for(machine, machine.pen.value(down))


def encode(plan: Plan) -> SegmentProgram:
    """Samples one pen's plan, less its first lift. Only the session can know where the pen must be lifted from."""
    require_one_pen(plan)
    first = 1 + isinstance(plan.phases[1], Dwell)
    machine = plan.machine
    segments = _sampled(machine, list(_spans(machine, plan.phases[first:])))
    times_s, ends_mm = segments.distances.edges * segments.period_s, phase_ends_mm(plan.phases[first - 1 :])
    # Segments are longer than accuracy asks only for the sake of the queue, which has to span a stop.
    limit = "max_speed_mm_s" if segments.period_shift > _accurate_shift(machine) else "max_accel_mm_s2"
    warning = stray_warning(plan, segments.period_s, f"lower the motors' {limit}")
    return SegmentProgram(machine, times_s, plan.edges_s[first:], ends_mm, segments, warning=warning)


def pen_move(machine: Machine, from_steps: float, to_steps: float) -> Segments:
    still = np.zeros((2, 1))
    moving = _pen_span(machine, still, from_steps, to_steps)
    return _sampled(machine, [moving, *_spans(machine, [Dwell(still, machine.pen.settle_s)], to_steps)])


def travel(machine: Machine, way_mm: Floats, speed_mm_s: float = math.inf) -> Segments:
    """A straight move of the motors, with the pen up."""
    line = Travel.between(np.zeros((2, 1)), way_mm[:, None], machine.no_faster_than(speed_mm_s))
    return _sampled(machine, list(_spans(machine, [line])))


def _spans(machine: Machine, phases: Iterable[Phase], start_steps: float | None = None) -> Iterator[_Span]:
    """The span of each phase. start_steps is where the pen is at first, if it is not up."""

    def steady_pen(phase: Phase, height: float) -> _Span:
        def steps(time_s: Floats) -> Floats:
            return np.vstack([phase.motion(time_s).value * machine.motors.steps_per_mm, np.full(time_s.size, height)])

        return phase.duration_s, steps

    height = pen_steps(machine, down=False) if start_steps is None else start_steps
    for phase in phases:
        if isinstance(phase, PenMove):
            before, height = height, pen_steps(machine, phase.down)
            yield _pen_span(machine, phase.position * machine.motors.steps_per_mm, before, height)
        else:
            yield steady_pen(phase, height)


def _pen_span(machine: Machine, motors_steps: Floats, start: float, end: float) -> _Span:
    pen, way, up = machine.pen, max(abs(end - start), 1e-9), pen_steps(machine, down=False)
    if isinstance(pen, ZLift):
        limits = pen.speed_mm_s(down=end != up), pen.motor.max_accel_mm_s2
        speed, accel = (most * pen.motor.steps_per_mm / way for most in limits)
        moving_s = duration_s = rest_to_rest_s(1, speed, accel)
    else:  # a servo hears of a new width with its next pulse, and then takes its time
        speed, accel = _SERVO_STEPS_PER_SLICE / SLICE_S / way, 1e9
        sweep_s = pen.lowering_s if end != up else 0.0
        if sweep_s:
            speed = min(speed, max(abs(pen_steps(machine, down=True) - up), 1) / sweep_s / way)
        moving_s = rest_to_rest_s(1, speed, accel)
        duration_s = moving_s + _SERVO_PULSE_S + pen.move_s(down=end != up) - min(sweep_s, moving_s)

    def steps(time_s: Floats) -> Floats:
        share = TimeLaw.trapezoids(np.arange(2.0), speed, accel).at(np.minimum(time_s, moving_s)).value
        return np.vstack([motors_steps + 0 * time_s, start + (end - start) * share])

    return duration_s, steps


def _sampled(machine: Machine, spans: list[_Span]) -> Segments:
    """Cuts spans into segments as long as accuracy allows, or longer if the queue would not hold two stops."""
    first_shift, duration_s = _accurate_shift(machine), sum(seconds for seconds, _ in spans)
    if duration_s > (longest_s := _MOST_SEGMENTS * SLICE_S * 2**first_shift):
        took, most = format_duration(duration_s), format_duration(longest_s)
        raise InputError(f"The drawing would take {took}; on this machine, keep each pen's part under {most}.")
    rates = [motor.max_speed_mm_s * motor.steps_per_mm for motor in machine.steppers]
    rate = max(*rates, 0 if isinstance(machine.pen, ZLift) else _SERVO_STEPS_PER_SLICE / SLICE_S)
    for period_shift in range(first_shift, _MOST_PERIOD_SHIFT + 1):
        period_s = SLICE_S * 2**period_shift
        unit_shift = max(0, math.ceil(math.log2(rate * period_s * FINE_STEPS / _MOST_DISTANCE)))
        distances = _Distances(spans, period_s, FINE_STEPS / 2**unit_shift)
        reserve = _reserve(distances, _accel_limits(machine, period_shift, unit_shift))
        if reserve <= QUEUE_SEGMENTS // 2:
            heights = [steps(np.zeros(1))[2, 0] for _, steps in spans]
            farthest = float(np.abs(np.array(heights) - pen_steps(machine, down=False)).max())
            return Segments(machine, distances, period_shift, unit_shift, reserve, farthest)
    raise InputError("The motors take too long to stop for the board's queue; lower their max_speed_mm_s.")


def _accurate_shift(machine: Machine) -> int:
    """The period_shift of the longest segments that cut no more than a fraction of a step off any bend."""
    accurate_s = math.sqrt(8 * _SAGITTA_STEPS / (machine.motors.max_accel_mm_s2 * machine.motors.steps_per_mm).max())
    return int(np.clip(math.log2(accurate_s / SLICE_S), 0, _MOST_PERIOD_SHIFT))


def _accel_limits(machine: Machine, period_shift: int, unit_shift: int) -> Floats:
    """Each axis's acceleration limit, in the segments' own units. A servo has none, which is written as 0."""
    scale = (SLICE_S * 2**period_shift) ** 2 * FINE_STEPS / 2**unit_shift
    limits = [np.clip(motor.max_accel_mm_s2 * motor.steps_per_mm * scale, 1, 65_535) for motor in machine.steppers]
    return np.floor([*limits, 0][:3])


def _reserve(distances: _Distances, limits: Floats) -> int:
    """Brakes as the board would, from all along the job at once, and counts the segments that the longest takes.

    The board slows its clock to the pace s. In one segment, s² can fall by twice the acceleration that the tightest
    axis has to spare, over that axis's speed.
    """
    longest, limits, ahead = 0, limits[limits > 0, None], QUEUE_SEGMENTS // 2 + 1
    for part in chunks(len(distances)):
        speeds = distances.rows(max(part.start - 1, 0), part.stop + ahead)[:, : len(limits)].T.astype(float)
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
