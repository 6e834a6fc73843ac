"""The motion FIFO, and the motors that carry it out."""

import math
from collections import deque
from dataclasses import dataclass

from trochplot.sim.board import Board
from trochplot.sim.ebb.servo import Servo

_FINEST = 16  # microsteps in a full step, in which the carriage counts
_SLIP = 4 * _FINEST  # a rotor that breaks away is caught again one electrical cycle on
_MICROSTEP_PINS = {1: (0, 0, 0), 2: (1, 0, 0), 4: (0, 1, 0), 8: (1, 1, 0), 16: (1, 1, 1)}
_BRIDGED_S = 0.0002  # a motor does not notice a gap of a few ticks
_ROTOR_S = 0.005  # and does not reach the speed of a move that is shorter than this


@dataclass
class Entry:
    """A command in the motion FIFO: a move or delay, a servo's target, or a change of the motor enables."""

    duration_s: float = 0.0
    steps: tuple[int, int] = (0, 0)
    servo: tuple[int, int, int] | None = None  # target, rate and pin
    enable: tuple[int, int] | None = None


class Motion:
    """Plays the FIFO's moves, each at a steady speed. Motors that stop dead from too high a speed slip."""

    def __init__(self, board: Board, servo: Servo) -> None:
        self._board, self._servo, self._limit_mm_s = board, servo, board.machine.ebb.dead_stop_mm_s
        self._steps_per_mm = board.machine.motors.steps_per_mm.ravel().tolist()
        self.supplied = True
        self.dead_stops_mm_s: list[float] = []
        self.fifo: deque[Entry] = deque()
        self.running: Entry | None = None
        self.left = [0, 0]  # steps of the running entry
        self._ends_s = self._stops_s = math.inf
        self._coasting_mm_s = [0.0, 0.0]
        self.reset()

    def reset(self) -> None:
        self.fifo.clear()
        self.abort()
        self.depth = 1
        self.counters = [0, 0]
        self.enabled = [False, False]
        self.microsteps = _FINEST

    @property
    def next_s(self) -> float:
        return min(self._ends_s, self._stops_s)

    @property
    def status(self) -> int:
        """The low four bits of QG's status: busy, motor 1 moving, motor 2 moving, FIFO not empty."""
        busy = bool(self.running or self.fifo)
        return busy << 3 | bool(self.left[0]) << 2 | bool(self.left[1]) << 1 | bool(self.fifo)

    @property
    def driver_pins(self) -> dict[str, int]:
        """The levels on the drivers' enable pins, which are active low, and on MS1 to MS3."""
        levels = int(not self.enabled[0]), int(not self.enabled[1]), *_MICROSTEP_PINS[self.microsteps]
        return dict(zip(("E0", "C1", "E2", "E1", "A6"), levels, strict=True))

    def offer(self, entry: Entry) -> bool:
        if len(self.fifo) >= self.depth:
            return False
        self.fifo.append(entry)
        if not self.running:
            self._start_next()
        return True

    def catch_up(self) -> None:
        """Takes the steps that are due. Call it before the motors are looked at or changed."""
        if not self.running or not any(self.left):
            return
        share = (self._ends_s - self._board.now_s) / self.running.duration_s
        left = [round(steps * share) for steps in self.running.steps]
        taken = [before - after for before, after in zip(self.left, left, strict=True)]
        self.counters = [count + steps for count, steps in zip(self.counters, taken, strict=True)]
        self.left = left
        self._board.carriage.move(taken[0] * self._step_size(0), taken[1] * self._step_size(1), 0)

    def abort(self) -> None:
        """Ends the running entry where it is."""
        self.catch_up()
        if (entry := self.running) and any(entry.steps):
            kept = max(1 - entry.duration_s / _ROTOR_S, 0)
            for motor, steps in enumerate(entry.steps):
                speed_mm_s = steps * self._step_size(motor) / self._steps_per_mm[motor] / entry.duration_s
                self._coasting_mm_s[motor] = kept * self._coasting_mm_s[motor] + (1 - kept) * speed_mm_s
            self._stops_s = self._board.now_s + _BRIDGED_S
        self._start_next()

    def handle_event(self) -> None:
        if self._ends_s <= self._stops_s:
            self.abort()
            return
        self._stops_s = math.inf
        if fastest_mm_s := max(map(abs, self._coasting_mm_s)):
            self.dead_stops_mm_s.append(fastest_mm_s)
        if fastest_mm_s > self._limit_mm_s:
            dx, dy = (int(math.copysign(_SLIP, v)) * (abs(v) > self._limit_mm_s) for v in self._coasting_mm_s)
            x, y, z = self._board.carriage.steps
            self._board.carriage.put(x + dx, y + dy, z)
        self._coasting_mm_s = [0.0, 0.0]

    def _step_size(self, motor: int) -> int:
        return _FINEST // self.microsteps if self.supplied and self.enabled[motor] else 0

    def _start_next(self) -> None:
        if not self.fifo:
            self.running, self.left, self._ends_s = None, [0, 0], math.inf
            return
        entry = self.running = self.fifo.popleft()
        self.left, self._ends_s = list(entry.steps), self._board.now_s + entry.duration_s
        if any(entry.steps):
            self._stops_s = math.inf
        elif entry.servo:
            self._servo.aim(*entry.servo)
        elif entry.enable:
            self.enabled, self.counters = [mode > 0 for mode in entry.enable], [0, 0]
            if 1 <= entry.enable[0] <= 5:
                self.microsteps = _FINEST >> (entry.enable[0] - 1)
