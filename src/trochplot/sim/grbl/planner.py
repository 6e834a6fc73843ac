"""Grbl's queue of straight moves, played out in time. Lengths are along the path in motor coordinates."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from trochplot.machine.profile import Machine
from trochplot.sim.gcode.axes import Vector, in_steps
from trochplot.sim.gcode.board import Block, MoveQueue, OnSteps
from trochplot.sim.grbl import settings as keys
from trochplot.sim.grbl.interpreter import Move
from trochplot.sim.grbl.settings import Settings

_SLOWEST_MM_S = 1 / 60


@dataclass(slots=True, kw_only=True)
class _Block(Block):
    start: Sequence[int]
    top_speed_mm_s: float
    feed_mm_s: float | None


class Planner(MoveQueue[_Block]):
    """Plans trapezoidal speed profiles with look-ahead over the queue, and plans again as moves arrive."""

    def __init__(self, machine: Machine, settings: Settings, on_steps: OnSteps) -> None:
        super().__init__(machine, on_steps)
        self._settings = settings
        self.running = self.holding = False
        self.feed_percent = self.rapid_percent = 100
        # The first block is _done_mm along at _since_s, and then runs through _ramps of (seconds, acceleration).
        self._done_mm = self._speed_mm_s = self._since_s = 0.0
        self._ramps: list[tuple[float, float]] = []
        self._stops_short = False

    @property
    def at_rest(self) -> bool:
        return not (self._queue or self.running)

    def position_mm(self, now_s: float) -> Vector:
        a, b, z = self._steps_at(now_s)
        steps = (int((a + b) / 2), int((a - b) / 2), z) if self.corexy else (a, b, z)
        return tuple(count / self._settings[keys.STEPS_PER_MM + axis] for axis, count in enumerate(steps))

    def speed_mm_s(self, now_s: float) -> float:
        return self._progress(now_s)[1]

    def interrupts_per_s(self, now_s: float) -> float:
        """The rate of step interrupts: one for each step of the busiest motor, or up to 8 to smooth slow motion."""
        if not self._ramps:
            return 0.0
        block = self._queue[0]
        rate = self.speed_mm_s(now_s) * max(map(abs, block.steps)) / block.length_mm
        return rate * (8 if rate < 2000 else 4 if rate < 4000 else 2 if rate < 8000 else 1)

    def add(self, move: Move, now_s: float) -> None:
        settings, last = self._settings, self._queue[-1] if self._queue else None
        scale = settings.axes(keys.STEPS_PER_MM)
        start = [a + b for a, b in zip(last.start, last.steps, strict=True)] if last else self._issued
        steps = [a - b for a, b in zip(self._motor_steps(move.target_mm), start, strict=True)]
        if not any(steps):
            return
        way = [count / per_mm for count, per_mm in zip(steps, scale, strict=True)]
        length = math.hypot(*way)
        direction = tuple(part / length for part in way)
        accel, top_rate = self._limit(keys.ACCELERATION, direction), self._limit(keys.MAX_RATE, direction)
        feed = move.feed and move.feed / 60 * (length if move.inverse else 1)
        block = _Block(steps, length, direction, accel, start=start, top_speed_mm_s=top_rate / 60, feed_mm_s=feed)
        block.junction_mm_s = self._junction_mm_s(last.direction, direction) if last else 0.0
        block.cruise_mm_s = self._cruise_mm_s(block)
        self._queue.append(block)
        if self.running and last:
            self._replan(now_s)

    def start(self, now_s: float) -> None:
        if self._queue and not (self.running or self.holding):
            self.running = True
            self._replan(now_s)

    def hold(self, now_s: float) -> None:
        self.holding = True
        if self._ramps:
            self._replan(now_s)

    def override(self, feed_percent: int, rapid_percent: int, now_s: float) -> None:
        self.feed_percent, self.rapid_percent = min(max(feed_percent, 10), 200), rapid_percent
        for block in self._queue:
            block.cruise_mm_s = self._cruise_mm_s(block)
        if self._ramps:
            self._replan(now_s)

    def flush(self, now_s: float) -> None:
        """Stops dead and forgets every move."""
        self.issue_steps(now_s)
        self._queue.clear()
        self._ramps, self._done_mm, self._speed_mm_s = [], 0.0, 0.0
        self.running = self.holding = False
        self.next_s = math.inf

    def set_position(self, position_mm: Vector) -> None:
        """Sets where the motors are taken to be, without moving the carriage. Only while at rest."""
        self._issued = self._motor_steps(position_mm)

    def advance(self) -> None:
        now_s = self.next_s
        if not self._ramps:  # the pause that follows a stop is over
            self.running, self.next_s = False, math.inf
            return
        self.issue_steps(now_s)
        self.stepped_until_s = now_s
        self._done_mm, self._speed_mm_s = self._progress(now_s)
        self._ramps = []
        if not self._stops_short:
            self._queue.popleft()
            self._done_mm = 0.0
        if self._queue and not self._stops_short:
            self._replan(now_s)
        else:
            delay_ms = self._settings[keys.IDLE_DELAY_MS]
            self._speed_mm_s, self.next_s = 0.0, now_s + (delay_ms / 1000 if delay_ms < 255 else 0)

    def _motor_steps(self, position_mm: Vector) -> Sequence[int]:
        return self.to_motors(in_steps(position_mm, self._settings.axes(keys.STEPS_PER_MM)))

    def _limit(self, first_setting: int, direction: Sequence[float]) -> float:
        x, y, z = self._settings.axes(first_setting)
        return 1 / max(abs(direction[0]) / x, abs(direction[1]) / y, abs(direction[2]) / z)

    def _junction_mm_s(self, before: Sequence[float], after: Sequence[float]) -> float:
        """The top speed through the corner between two directions, by the junction deviation method."""
        cos_turn = before[0] * after[0] + before[1] * after[1] + before[2] * after[2]
        if abs(cos_turn) > 0.999999:
            return math.inf if cos_turn > 0 else 0.0
        change = math.dist(after, before)
        accel = self._limit(keys.ACCELERATION, [(b - a) / change for a, b in zip(before, after, strict=True)])
        cos_half = math.sqrt((1 + cos_turn) / 2)
        return math.sqrt(accel * self._settings[keys.JUNCTION_DEVIATION] * cos_half / (1 - cos_half))

    def _cruise_mm_s(self, block: _Block) -> float:
        if block.feed_mm_s is None:
            return block.top_speed_mm_s * self.rapid_percent / 100
        return max(min(block.feed_mm_s * self.feed_percent / 100, block.top_speed_mm_s), _SLOWEST_MM_S)

    def _exit_limit_mm_s(self) -> float:
        """The top speed at the end of the first block, if the machine is to stop by the end of the last."""
        speed, later = 0.0, None
        for block in reversed(self._queue):
            if later:
                able_to_brake = math.sqrt(speed * speed + 2 * later.accel_mm_s2 * later.length_mm)
                speed = min(able_to_brake, later.junction_mm_s, later.cruise_mm_s, block.cruise_mm_s)
            later = block
        return speed

    def _replan(self, now_s: float) -> None:
        self._done_mm, self._speed_mm_s = self._progress(now_s)
        self._since_s = now_s
        block, entry = self._queue[0], self._speed_mm_s
        accel, left_mm = block.accel_mm_s2, max(block.length_mm - self._done_mm, 0)
        slowest = math.sqrt(max(entry**2 - 2 * accel * left_mm, 0))
        self._stops_short = self.holding and slowest == 0
        if self.holding:
            self._ramps = [((entry - slowest) / accel, -accel)]
        else:
            last = max(min(self._exit_limit_mm_s(), math.sqrt(entry**2 + 2 * accel * left_mm)), slowest)
            peak = max(min(block.cruise_mm_s, math.sqrt(accel * left_mm + (entry**2 + last**2) / 2)), last)
            steady_mm = left_mm - (abs(peak**2 - entry**2) + peak**2 - last**2) / (2 * accel)
            self._ramps = [
                (abs(peak - entry) / accel, math.copysign(accel, peak - entry)),
                (steady_mm / peak if steady_mm > 0 else 0, 0),
                ((peak - last) / accel, -accel),
            ]
        self.next_s = now_s + sum(seconds for seconds, _ in self._ramps)

    def _progress(self, now_s: float) -> tuple[float, float]:
        """The distance along the first block at that time, and the speed."""
        done, speed, left_s = self._done_mm, self._speed_mm_s, now_s - self._since_s
        for seconds, accel in self._ramps:
            seconds = min(seconds, left_s)
            done += seconds * (speed + accel * seconds / 2)
            speed, left_s = speed + accel * seconds, left_s - seconds
        return done, max(speed, 0)

    def _steps_at(self, now_s: float) -> Sequence[int]:
        if not self._queue:
            return self._issued
        block = self._queue[0]
        share = self._progress(now_s)[0] / block.length_mm
        return [start + round(share * count) for start, count in zip(block.start, block.steps, strict=True)]
