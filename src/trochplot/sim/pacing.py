"""Keeps a simulated board to real time, for a sender in another process."""

import time

from trochplot.sim.board import Board

TICK_S = 0.002  # how long to wait for the sender between two turns

_LONGEST_TICK_S = 0.05  # when the computer cannot keep up, the board's clock slows instead of jumping


class Pacer:
    """Keeps a simulated board's clock in step with the real one."""

    def __init__(self, board: Board, speed: float) -> None:
        self._board, self._speed, self._last_s = board, speed, time.perf_counter()

    def catch_up(self) -> bytes:
        """Runs the board for the time that has passed, times the speed, and returns what it has said."""
        board, before_s, self._last_s = self._board, self._last_s, time.perf_counter()
        board.run(board.now_s + min(self._last_s - before_s, _LONGEST_TICK_S) * self._speed)
        return board.read()
