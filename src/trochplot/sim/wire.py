"""One direction of a serial line."""

import math
import re
from collections import deque

_BITS_PER_BYTE = 10
# Bytes travel in short runs, which saves an event for each. Anything but plain text ends a run, so it is on time.
_RUNS = re.compile(rb"[ -~]{0,31}?[^ \"->@-}]|[ -~]{1,32}", re.DOTALL)


class Wire:
    def __init__(self, baud: int, in_runs: bool = True) -> None:
        """Unless in_runs, what is sent together arrives together."""
        self._in_runs = in_runs
        self.next_s = math.inf  # when the next run arrives
        self._byte_s = _BITS_PER_BYTE / baud
        self._free_s = 0.0
        self._runs: deque[tuple[float, bytes]] = deque()

    def send(self, data: bytes, now_s: float) -> None:
        for run in _RUNS.findall(data) if self._in_runs else [data]:
            self._free_s = max(self._free_s, now_s) + len(run) * self._byte_s
            self._runs.append((self._free_s, run))
            self.next_s = self._runs[0][0]

    def take(self) -> bytes:
        run = self._runs.popleft()[1]
        self.next_s = self._runs[0][0] if self._runs else math.inf
        return run
