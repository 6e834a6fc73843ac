"""Keeps a simulated board to real time."""

import time

from trochplot.sim.board import Board
from trochplot.sim.protocol_sim import Serial

TICK_S = 0.002  # how long to wait for the sender between two turns

_LONGEST_TICK_S, _MOST_LAG_S = 0.05, 0.25  # when the computer cannot keep up, the board's clock slows and does not jump


class Pacer:
    """Keeps a board's clock in step with the real one, for a sender in another process."""

    def __init__(self, board: Board, speed: float) -> None:
        self._board, self._speed, self._last_s = board, speed, time.perf_counter()

    def catch_up(self) -> bytes:
        """Runs the board for the time that has passed, times the speed, and returns what it has said."""
        board, before_s, self._last_s = self._board, self._last_s, time.perf_counter()
        board.run(board.now_s + min(self._last_s - before_s, _LONGEST_TICK_S) * self._speed)
        return board.read()


class PacedSerial(Serial):
    """A port to a simulated board in this process, whose reads take as long as they would on a real one."""

    def __init__(self, name: str, board: Board, speed: float) -> None:
        super().__init__(name, board=board)
        self._speed, self._due_s = speed, time.perf_counter()

    def read(self, size: int = 1) -> bytes:
        before_s = self.board.now_s
        data = super().read(size)
        self._due_s = max(self._due_s, time.perf_counter() - _MOST_LAG_S) + (self.board.now_s - before_s) / self._speed
        if (early_s := self._due_s - time.perf_counter()) > 0:
            time.sleep(early_s)
        return data
