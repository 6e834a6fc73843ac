"""A board whose firmware is a main loop, between a text line and a queue of moves."""

from abc import abstractmethod
from collections.abc import Iterator
from typing import Any

from trochplot.machine.profile import Machine
from trochplot.sim.board import Board
from trochplot.sim.gcode.move_queue import MoveQueue
from trochplot.sim.wire import TextWire


class GcodeBoard(Board):
    planner: MoveQueue[Any]
    deaf_until_s: float
    _loop: Iterator[float]  # the firmware's; it yields _wake_s
    _wake_s: float

    def __init__(self, machine: Machine) -> None:
        super().__init__(machine, TextWire(machine.gcode.baud), TextWire(machine.gcode.baud))

    @property
    def _event_s(self) -> float:
        return min(self._to_board.next_s, self._wake_s, self.planner.next_s)

    def _handle_event(self) -> None:
        now_s = self.now_s
        if self.planner.next_s <= now_s:
            self._advance_motors()
        elif self.carriage.touch_changes_s <= now_s:
            self.planner.issue_steps(now_s)
            self.carriage.change_touch()
        elif self._to_board.next_s <= now_s:
            self._receive(self._to_board.take())
        self._run_loop()

    def _advance_motors(self) -> None:
        self.planner.advance()

    def _run_loop(self) -> None:
        self._wake_s = next(self._loop)

    @abstractmethod
    def _receive(self, run: bytes) -> None: ...
