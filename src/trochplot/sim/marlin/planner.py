"""Marlin's queue of straight moves, played out in time.

Unlike Grbl, Marlin never plans a move again once it has begun. So a move that begins with nothing behind it ends
at rest, however soon the next one comes, and each move's speeds can be worked out just once.
"""

import math
from collections.abc import Sequence

from trochplot.machine.profile import Machine
from trochplot.sim.gcode.board import Block, MoveQueue, OnSteps
from trochplot.sim.marlin.settings import Settings

_FEWEST_STEPS = 6
_FIRST_MOVE_DELAY_S, _ENOUGH_TO_START = 0.1, 3
_SLOWEST_RAMP_STEPS_S, _SLOWEST_TIMER_STEPS_S = 120, 32
_FREE_STEPS = 2.5  # a speed holds for a whole step, which spares the slowest part of a ramp; fitted to real times


class Planner(MoveQueue[Block]):
    """Plans trapezoidal speed profiles with look-ahead. A block's length is the pen's, on a CoreXY too."""

    def __init__(self, machine: Machine, settings: Settings, on_steps: OnSteps) -> None:
        super().__init__(machine, on_steps)
        self._settings = settings
        self.position_steps = [0, 0, 0]  # of X, Y and Z, where the last move will end
        self._ramps: list[tuple[float, float, float]] = []  # the first block's: seconds, speed and acceleration
        self._since_s = self._exit_mm_s = 0.0

    @property
    def at_rest(self) -> bool:
        return not self._queue

    @property
    def steps_per_s(self) -> float:
        """The step rate of the busiest motor, at the peak of the move under way."""
        return self._ramps[1][1] * max(map(abs, self._queue[0].steps)) / self._queue[0].length_mm if self._ramps else 0

    def to_axes(self, steps: Sequence[int]) -> list[int]:
        a, b, z = steps
        return [(a + b) // 2, (a - b) // 2, z] if self.corexy else [a, b, z]

    def motor_steps(self, now_s: float) -> list[int]:
        """Where the board counts its motors to be just now."""
        end, done = self.to_motors(self.position_steps), self._steps_at(now_s)
        return [end[n] + done[n] - sum(block.steps[n] for block in self._queue) for n in range(3)]

    def add(self, target: list[int], feed_mm_s: float, now_s: float) -> None:
        """Queues a move to a target in steps. One that is too short is left for the next to make up."""
        way = [to - start for to, start in zip(target, self.position_steps, strict=True)]
        if max(map(abs, self.to_motors(way))) < _FEWEST_STEPS:
            return
        self.position_steps = target
        self._queue.append(self._block(way, feed_mm_s))
        if not self._ramps:
            delay_s = _FIRST_MOVE_DELAY_S if len(self._queue) < _ENOUGH_TO_START else 0
            self.next_s = min(self.next_s, now_s + delay_s)

    def advance(self) -> None:
        now_s = self.next_s
        if self._ramps:
            self._issue(self._queue.popleft().steps)
            self._rest(now_s)
        if self._queue:
            self._begin(now_s)

    def flush(self, now_s: float) -> None:
        """Stops dead and forgets every move."""
        if self._queue:
            self.issue_steps(now_s)
            self.position_steps, self._exit_mm_s = self.to_axes(self.motor_steps(now_s)), 0.0
            self._queue.clear()
            self._rest(now_s)

    def _rest(self, now_s: float) -> None:
        self._ramps, self._issued, self.next_s, self.stepped_until_s = [], (0, 0, 0), math.inf, now_s

    def _block(self, way: Sequence[int], feed_mm_s: float) -> Block:
        settings, steps, scale = self._settings, self.to_motors(way), self._settings.axes("M92")
        length_mm = math.hypot(*(count / per_mm for count, per_mm in zip(way, scale, strict=True)))
        shares = [count / per_mm / length_mm for count, per_mm in zip(steps, scale, strict=True)]
        seconds = length_mm / max(feed_mm_s, settings["M205"]["T"])
        waiting = len(self._queue) - bool(self._ramps)
        if 2 <= waiting < (self._capacity + 1) // 2:  # the queue is running dry, so quick moves are drawn out
            seconds += 2 * max(settings["M205"]["B"] / 1e6 - seconds, 0) / waiting
        slowest_mm_s = _SLOWEST_TIMER_STEPS_S * length_mm / max(map(abs, steps))
        cruise_mm_s = max(self._limit("M203", length_mm / seconds, shares), slowest_mm_s)
        accel_mm_s2, norm = self._limit("M201", settings["M204"]["T"], shares), math.hypot(*shares)
        block = Block(steps, length_mm, [share / norm for share in shares], accel_mm_s2, cruise_mm_s)
        if waiting:
            last = self._queue[-1]
            block.junction_mm_s = min(self._junction_mm_s(last, block), last.cruise_mm_s, cruise_mm_s)
        return block

    def _limit(self, code: str, wanted: float, shares: Sequence[float]) -> float:
        x, y, z = self._settings.axes(code)
        return 1 / max(1 / wanted, abs(shares[0]) / x, abs(shares[1]) / y, abs(shares[2]) / z)

    def _junction_mm_s(self, last: Block, block: Block) -> float:
        """The top speed through the corner between two blocks, by the junction deviation method."""
        change = math.dist(block.direction, last.direction)
        if change < 1e-6:
            return math.inf
        turn_rad = 2 * math.asin(min(change / 2, 1))
        sideways = [(b - a) / change for a, b in zip(last.direction, block.direction, strict=True)]
        radius_mm = self._settings["M205"]["J"] * math.cos(turn_rad / 2) / (1 - math.cos(turn_rad / 2))
        if block.length_mm < 1 and turn_rad < math.pi / 4:  # taken for a chord of an arc
            radius_mm = min(radius_mm, block.length_mm / turn_rad)
        return math.sqrt(self._limit("M201", block.accel_mm_s2, sideways) * radius_mm)

    def _begin(self, now_s: float) -> None:
        block, *later = self._queue
        accel, length_mm, entry, last = block.accel_mm_s2, block.length_mm, self._exit_mm_s, 0.0
        for one in reversed(later):
            last = min(math.sqrt(last * last + 2 * one.accel_mm_s2 * one.length_mm), one.junction_mm_s)
        self._exit_mm_s = last = min(last, math.sqrt(entry**2 + 2 * accel * length_mm))
        step_mm = length_mm / max(map(abs, block.steps))
        slowest = math.sqrt((_SLOWEST_RAMP_STEPS_S * step_mm) ** 2 + 2 * accel * _FREE_STEPS * step_mm)
        entry, last = (min(max(speed, slowest), block.cruise_mm_s) for speed in (entry, last))
        peak = min(block.cruise_mm_s, math.sqrt(accel * length_mm + (entry**2 + last**2) / 2))
        steady_mm = length_mm - (2 * peak**2 - entry**2 - last**2) / (2 * accel)
        self._ramps = [((peak - entry) / accel, entry, accel), (steady_mm / peak, peak, 0)]
        self._ramps.append(((peak - last) / accel, peak, -accel))
        self._since_s, self.next_s = now_s, now_s + sum(ramp[0] for ramp in self._ramps)

    def _steps_at(self, now_s: float) -> Sequence[int]:
        """The motors' steps at that time, counted from the start of the first block."""
        if not self._ramps:
            return 0, 0, 0
        block, done_mm, left_s = self._queue[0], 0.0, now_s - self._since_s
        for seconds, speed, accel in self._ramps:
            seconds = min(seconds, left_s)
            done_mm, left_s = done_mm + seconds * (speed + accel * seconds / 2), left_s - seconds
        return [round(count * done_mm / block.length_mm) for count in block.steps]
