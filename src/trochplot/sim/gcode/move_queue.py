"""A queue of straight moves, which hands its steps to the carriage. Each firmware plans their speeds in its own way."""

import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Sequence
from typing import Generic, TypeVar

from trochplot.machine.profile import Machine

Block = TypeVar("Block")
OnSteps = Callable[[int, int, int], None]


class MoveQueue(ABC, Generic[Block]):
    def __init__(self, machine: Machine, on_steps: OnSteps) -> None:
        self.next_s, self.stepped_until_s = math.inf, 0.0
        self.corexy = bool(machine.mixing[0, 1])
        self._capacity, self._on_steps = machine.gcode.planner_blocks, on_steps
        self._queue: deque[Block] = deque()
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
        """To be called at next_s."""

    @abstractmethod
    def _steps_at(self, now_s: float) -> Sequence[int]:
        """Of the three motors."""

    def _issue(self, steps: Sequence[int]) -> None:
        before, self._issued = self._issued, steps
        self._on_steps(steps[0] - before[0], steps[1] - before[1], steps[2] - before[2])
