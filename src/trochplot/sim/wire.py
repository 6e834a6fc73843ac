"""One direction of a serial line."""

import math
import re
from collections import deque

_BITS_PER_BYTE = 10
_JAM_PIECES = 4096
# Text travels in short runs, which saves an event for each byte. Anything but plain text ends a run, to be on time.
TEXT_RUNS = re.compile(rb"[ -~]{0,31}?[^ \"->@-}]|[ -~]{1,32}", re.DOTALL)


class Wire:
    """Carries bytes one way, at a baud rate. What is sent together arrives together, unless cut into pieces."""

    def __init__(self, baud: float, delay_s: float = 0.0, pieces: re.Pattern[bytes] | None = None) -> None:
        self.byte_s = _BITS_PER_BYTE / baud
        self._delay_s, self._cut = delay_s, pieces
        self._pieces: deque[tuple[float, bytes]] = deque()
        self.clear()

    @property
    def is_jammed(self) -> bool:
        """Whether so much is waiting that a real sender would long have been blocked."""
        return len(self._pieces) > _JAM_PIECES

    def clear(self) -> None:
        """Loses whatever is on its way."""
        self._pieces.clear()
        self.next_s = math.inf  # when the next piece arrives
        self._free_s = 0.0

    def send(self, data: bytes, now_s: float) -> None:
        for piece in self._cut.findall(data) if self._cut else [data]:
            self._free_s = max(self._free_s, now_s) + len(piece) * self.byte_s
            self._pieces.append((self._free_s + self._delay_s, piece))
            self.next_s = self._pieces[0][0]

    def take(self) -> bytes:
        piece = self._pieces.popleft()[1]
        self.next_s = self._pieces[0][0] if self._pieces else math.inf
        return piece
