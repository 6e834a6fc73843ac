"""Marlin's queue of commands, which goes on filling while the first of them waits."""

import math
from collections import deque
from collections.abc import Callable, Generator, Iterator

from trochplot.sim.marlin.hardware import Hardware
from trochplot.sim.marlin.receiver import ResendNeeded

SLOTS = 4


class CommandQueue:
    """The lines that have been read and checked. A command keeps its slot until it has been answered."""

    def __init__(self, board: Hardware, on_read: Callable[[str], Generator[float, None, str]]) -> None:
        """Makes an empty queue. on_read may act on each line as it is read, and returns the line to queue."""
        self.lines: deque[str] = deque()
        self.keepalive_s, self.busy_since_s = 2, 0.0
        self._board, self._on_read = board, on_read

    def wait(self, done: Callable[[], bool] = lambda: False, seconds: float = math.inf) -> Iterator[float]:
        """Waits until done, or for so many seconds. Meanwhile it reads lines, and tells the host that it is alive."""
        board = self._board
        until_s = board.now_s + seconds
        while not done() and board.now_s < until_s:
            due_s = self.busy_since_s + self.keepalive_s if self.lines and self.keepalive_s else math.inf
            if board.now_s >= due_s:
                self.busy_since_s = board.now_s
                yield from board.say("echo:busy: processing")
                continue
            yield from self.fill()
            if not done():
                yield max(min(until_s, due_s), board.now_s)

    def fill(self) -> Iterator[float]:
        board, receiver = self._board, self._board.receiver
        while len(self.lines) < SLOTS and (line := receiver.take_command()):
            try:
                if not receiver.admits(line, board.ignores_repeats):
                    continue
            except ResendNeeded as why:
                yield from board.say(f"Error:{why}, Last Line: {receiver.last_number}")
                board.drop_received()
                yield from board.say(f"Resend: {receiver.last_number + 1}", "ok")
                continue
            line = yield from self._on_read(line)
            if len(self.lines) < SLOTS:
                self.lines.append(line)
