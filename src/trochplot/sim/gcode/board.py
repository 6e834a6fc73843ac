"""A board whose firmware is a main loop between a text line and a queue of moves, and that queue."""

import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from trochplot.machine.profile import Machine
from trochplot.sim.board import Board
from trochplot.sim.wire import TEXT_RUNS, Wire

OnSteps = Callable[[int, int, int], None]


@dataclass(slots=True)
class Block:
    """A straight move in a planner's queue."""

    steps: Sequence[int]  # of the motors
    length_mm: float
    direction: Sequence[float]
    accel_mm_s2: float
    cruise_mm_s: float = 0.0
    junction_mm_s: float = 0.0  # the most at which it may be entered


_B = TypeVar("_B", bound=Block)


class MoveQueue(ABC, Generic[_B]):
    """A queue of straight moves, which hands its steps to the carriage. Each firmware has its own speed planning."""

    def __init__(self, machine: Machine, on_steps: OnSteps) -> None:
        self.next_s, self.stepped_until_s = math.inf, 0.0
        self.corexy = bool(machine.mixing[0, 1])
        self._capacity, self._on_steps = machine.gcode.planner_blocks, on_steps
        self._queue: deque[_B] = deque()
        self._issued: Sequence[int] = (0, 0, 0)  # the last _steps_at that the carriage has been given

    @property
    def free_blocks(self) -> int:
        return self._capacity - len(self._queue)

    def to_motors(self, steps: Sequence[int]) -> Sequence[int]:
        x, y, z = steps
        return (x + y, x - y, z) if self.corexy else steps

    def issue_steps(self, now_s: float) -> None:
        """Brings the carriage up to date in mid-move."""
        self._issue(self._steps_at(now_s))

    @abstractmethod
    def advance(self) -> None:
        """Ends the move or pause that is over, and begins the next. To be called at next_s."""

    @abstractmethod
    def _steps_at(self, now_s: float) -> Sequence[int]:
        """Where the three motors are at that time, in steps."""

    def _issue(self, steps: Sequence[int]) -> None:
        before, self._issued = self._issued, steps
        self._on_steps(steps[0] - before[0], steps[1] - before[1], steps[2] - before[2])


class GcodeBoard(Board):
    """A board that runs its firmware's main loop, a generator, after each event on the line or at the motors."""

    planner: MoveQueue[Any]
    deaf_until_s: float
    _loop: Iterator[float]  # the firmware's; it yields _wake_s
    _wake_s: float

    def __init__(self, machine: Machine) -> None:
        super().__init__(
            machine, Wire(machine.gcode.baud, pieces=TEXT_RUNS), Wire(machine.gcode.baud, pieces=TEXT_RUNS)
        )

    @property
    def _event_s(self) -> float:
        return min(self._to_board.next_s, self._wake_s, self.planner.next_s)

    def _handle_event(self) -> None:
        now_s = self.now_s
        if self.planner.next_s <= now_s:
            self._advance_motors()
        elif self.carriage.touch_changes_s <= now_s:
            self._issue_steps()
            self.carriage.change_touch()
        elif self._to_board.next_s <= now_s:
            self._receive(self._to_board.take())
        self._run_loop()

    def _issue_steps(self) -> None:
        self.planner.issue_steps(self.now_s)

    def _advance_motors(self) -> None:
        self.planner.advance()

    def _run_loop(self) -> None:
        self._wake_s = next(self._loop)

    @abstractmethod
    def _receive(self, run: bytes) -> None: ...
