"""Marlin's main loop. It is a generator, which yields the time by which it must be run again."""

import math
import re
from collections import deque
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from trochplot.sim.marlin.commands import Commands
from trochplot.sim.marlin.receiver import Garbled

if TYPE_CHECKING:
    from trochplot.sim.marlin.board import MarlinBoard

_SLOTS = 4
_PARSE_S = 0.0004  # for a line, on an ATmega2560
_WAIT_EVERY_S = 1.0
_KILL_S = 0.6  # the motors run on this long, while the last message gets out
_NUMBER = re.compile(r"N[-+0-9]*")


class Firmware:
    def __init__(self, board: "MarlinBoard") -> None:
        self.keepalive_s = 2
        self.commands = Commands(board, self)
        self._board = board
        self._queue: deque[str] = deque()  # a command keeps its slot until it has been answered
        self._busy_since_s = 0.0

    def run(self) -> Iterator[float]:
        board = self._board
        yield from self.spend(board.deaf_until_s - board.now_s)
        yield from self.say("start", "Marlin bugfix-2.1.x", "echo:Hardcoded Default Settings Loaded")
        yield from self.say(*board.settings.listing() if board.has_m503 else ())
        quiet_since_s = board.now_s
        while True:
            yield from self._listen()
            if self._queue:
                yield from self._obey(self._queue[0])
                self._queue.popleft()
                quiet_since_s = board.now_s
            elif board.says_wait and board.now_s >= quiet_since_s + _WAIT_EVERY_S:
                quiet_since_s = board.now_s
                yield from self.say("wait")
            else:
                yield quiet_since_s + _WAIT_EVERY_S if board.says_wait else math.inf

    def say(self, *lines: str) -> Iterator[float]:
        """There is no transmit buffer, so nothing else happens meanwhile."""
        yield from self.spend(self._board.send("".join(f"{line}\n" for line in lines)))

    def spend(self, seconds: float) -> Iterator[float]:
        """Without reading any line."""
        until_s = self._board.now_s + seconds
        while self._board.now_s < until_s:
            yield until_s

    def wait(self, done: Callable[[], bool] = lambda: False, seconds: float = math.inf) -> Iterator[float]:
        """Reads lines meanwhile, and tells the host that it is alive."""
        board = self._board
        until_s = board.now_s + seconds
        while not done() and board.now_s < until_s:
            due_s = self._busy_since_s + self.keepalive_s if self._queue and self.keepalive_s else math.inf
            if board.now_s >= due_s:
                self._busy_since_s = board.now_s
                yield from self.say("echo:busy: processing")
                continue
            yield from self._listen()
            if not done():
                yield max(min(until_s, due_s), board.now_s)

    def kill(self) -> Iterator[float]:
        yield from self.say("echo:M112 Shutdown", "Error:Printer halted. kill() called!")
        yield from self.spend(_KILL_S)
        self._board.planner.flush(self._board.now_s)
        self.commands.motion.release()
        while True:
            yield math.inf

    def _listen(self) -> Iterator[float]:
        board, receiver = self._board, self._board.receiver
        while len(self._queue) < _SLOTS and (line := receiver.take_command()):
            try:
                if not receiver.admits(line, board.ignores_repeats):
                    continue
            except Garbled as why:
                yield from self.say(f"Error:{why}, Last Line: {receiver.last_number}")
                board.drop_received()
                yield from self.say(f"Resend: {receiver.last_number + 1}", "ok")
                continue
            # These two act as they are read and again in their turn, but only if they have no line number.
            if line.lstrip(" ").startswith("M112"):
                yield from self.kill()
            if line.lstrip(" ").startswith("M410") and not self.commands.motion.is_stopping:
                yield from self.commands.motion.quick_stop()
                line = receiver.latest_line  # whatever was read during the stop has overwritten it
            if len(self._queue) < _SLOTS:
                self._queue.append(line)

    def _obey(self, line: str) -> Iterator[float]:
        board = self._board
        self._busy_since_s = board.now_s
        yield from self.spend(_PARSE_S)
        own_ok = yield from self.commands.run(line)
        if own_ok or not board.advanced_ok:
            yield from self.say(own_ok or "ok")
        else:
            number = f" {found[0]}" if (found := _NUMBER.match(line)) else ""
            yield from self.say(f"ok{number} P{board.planner.free_blocks} B{_SLOTS - len(self._queue)}")
