"""Where Marlin believes that it is, and the ways in which it moves. Positions are in mm from the switches."""

from collections.abc import Iterator

from trochplot.sim.gcode.axes import in_steps
from trochplot.sim.marlin.command_queue import CommandQueue
from trochplot.sim.marlin.hardware import Hardware
from trochplot.sim.marlin.settings import AXES

_PLAN_S, _STEP_S = 0.002, 70e-6  # of an ATmega2560's time, to plan a move and to take a step; fitted to real times
_QUICK_STOP_S = 1.0
_HOMING_HEIGHT_MM = 5.0
_SEEK_MM_S, _BACK_OFF_MM, _TOUCH_MM_S = (50, 50, 4), (5, 5, 2), (25, 25, 1)


class Motion:
    """Carries out moves, homing and stops, and keeps the position and whether the motors are on."""

    def __init__(self, board: Hardware, queue: CommandQueue) -> None:
        self.position_mm, self.shift_mm = [0.0, 0.0, 0.0], [0.0, 0.0, 0.0]  # G92 sets the shift
        self.feed_mm_s, self.feed_percent = 25.0, 100
        self.relative, self.soft_endstops, self.is_stopping = False, True, False
        self._board, self._wait, self._planner = board, queue.wait, board.planner
        self._homed: set[int] = set()
        self._idle_limit_s, self._idle_since_s = 120.0, board.now_s
        self._enabled_since_s: float | None = None

    @property
    def motors_on(self) -> bool:
        """Whether the motors have power. Their timeout is no event, so a board that is run until it rests keeps it."""
        if self._enabled_since_s is None or not (self._idle_limit_s and self._planner.at_rest):
            return self._enabled_since_s is not None
        off_s = max(self._idle_since_s, self._planner.stepped_until_s) + self._idle_limit_s
        return not self._enabled_since_s < off_s <= self._board.now_s

    def enable_motors(self) -> None:
        self._enabled_since_s = self._board.now_s

    def disable_motors(self) -> None:
        """Switches the motors off. The axes still count as homed."""
        self._enabled_since_s = None

    def disable_when_idle(self, seconds: float) -> None:
        """Sets how long the motors may rest before they go off; zero for never."""
        if not self.motors_on:
            self.disable_motors()
        self._idle_limit_s, self._idle_since_s = seconds, self._board.now_s

    def move(self, values: dict[str, float]) -> Iterator[float]:
        if values.get("F", 0) > 0:
            self.feed_mm_s = values["F"] / 60
        target_mm = list(self.position_mm)
        for n, axis in enumerate(AXES):
            if axis in values:
                target_mm[n] = values[axis] + (target_mm[n] if self.relative else -self.shift_mm[n])
            if self.soft_endstops and n in self._homed:
                target_mm[n] = min(max(target_mm[n], 0.0), self._board.travel_mm[n])
        yield from self._plan(target_mm, self.feed_mm_s * max(self.feed_percent, 1) / 100)

    def synchronize(self) -> Iterator[float]:
        yield from self._wait(lambda: self._planner.at_rest)

    def quick_stop(self) -> Iterator[float]:
        self._planner.flush(self._board.now_s)
        self.is_stopping = True
        yield from self._wait(seconds=_QUICK_STOP_S)
        self.is_stopping = False
        scale = self._board.settings.axes("M92")
        self.position_mm = [count / per_mm for count, per_mm in zip(self._planner.position_steps, scale, strict=True)]

    def home(self, axes: list[int], height_mm: float | None) -> Iterator[float]:
        yield from self.synchronize()
        if height_mm is None:
            height_mm = 0 if axes == [2] else _HOMING_HEIGHT_MM
        if height_mm and height_mm > self.position_mm[2]:
            yield from self._move_axis(2, height_mm - self.position_mm[2], _SEEK_MM_S[2])
        for n in axes:
            yield from self._move_axis(n, -self._to_switch_mm(n), _SEEK_MM_S[n])
            yield from self._move_axis(n, _BACK_OFF_MM[n], _SEEK_MM_S[n])
            yield from self._move_axis(n, -self._to_switch_mm(n), _TOUCH_MM_S[n])
            self.position_mm[n] = self.shift_mm[n] = 0.0
            self._homed.add(n)
            self.sync_position()

    def sync_position(self) -> None:
        """Sets the planner's step counts from position_mm, without moving."""
        self._planner.position_steps = self._in_steps(self.position_mm)

    def report(self, live: bool) -> str:
        """The position as M114 words it: where the last move will end, but with the present steps if live."""
        x, y, z = (mm + shift for mm, shift in zip(self.position_mm, self.shift_mm, strict=True))
        steps = self._planner.motor_steps(self._board.now_s) if live else self._planner.position_steps
        names = "ABZ" if self._planner.corexy else AXES
        counts = " ".join(f"{name}:{count}" for name, count in zip(names, steps, strict=True))
        return f"X:{x:.2f} Y:{y:.2f} Z:{z:.2f} E:0.00 Count {counts}"

    def _plan(self, target_mm: list[float], feed_mm_s: float) -> Iterator[float]:
        yield from self._wait(lambda: self._planner.free_blocks > 0)
        yield from self._board.spend(_PLAN_S / max(1 - self._planner.steps_per_s * _STEP_S, 0.3))
        self._planner.add(self._in_steps(target_mm), feed_mm_s, self._board.now_s)
        self.position_mm = target_mm
        if not self._planner.at_rest:
            self.enable_motors()

    def _move_axis(self, axis: int, by_mm: float, feed_mm_s: float) -> Iterator[float]:
        yield from self._plan([mm + by_mm * (n == axis) for n, mm in enumerate(self.position_mm)], feed_mm_s)
        yield from self.synchronize()

    def _to_switch_mm(self, axis: int) -> float:
        """The distance from position_mm to an axis's switch, as the board would count it."""
        left = max(self._planner.to_axes(self._board.carriage.steps)[axis], 0)
        switch_mm = (self._planner.position_steps[axis] - left) / self._board.settings.axes("M92")[axis]
        return self.position_mm[axis] - switch_mm

    def _in_steps(self, position_mm: list[float]) -> list[int]:
        return in_steps(position_mm, self._board.settings.axes("M92"))
