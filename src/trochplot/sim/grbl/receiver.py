"""Grbl's receive buffer, and the lines that it makes of it."""

import re

from trochplot.sim.grbl.words import Refused

LONGEST_LINE = 79
LINE_END = re.compile(rb"([\r\n])")
IGNORED = re.compile(rb"\([^)]*\)?|;.*|[\x00- /]", re.DOTALL)


class Receiver:
    unusable_bytes = 0  # most ring buffers leave one empty

    def __init__(self, capacity: int) -> None:
        self.lost_bytes = 0
        self.ended_by = b""  # of the last line
        self._capacity = capacity - self.unusable_bytes
        self._buffer = b""
        self._line = b""

    @property
    def free_bytes(self) -> int:
        return self._capacity - len(self._buffer)

    def put(self, data: bytes) -> None:
        """What does not fit vanishes without a word."""
        kept = data[: self.free_bytes]
        self.lost_bytes += len(data) - len(kept)
        self._buffer += kept

    def clear(self) -> None:
        self._buffer = self._line = b""

    def take_line(self) -> bytes | None:
        """Empties the buffer up to the next CR or LF. Each of them ends a line."""
        start, *rest = LINE_END.split(self._buffer, maxsplit=1)
        if not rest:
            self._line, self._buffer = self._line + start, b""
            return None
        line, self._line = self._line + start, b""
        self.ended_by, self._buffer = rest
        return line

    def tidy(self, line: bytes) -> str:
        """The line as the parser gets it."""
        text = bare(line)
        if len(text) > LONGEST_LINE:
            raise Refused(11)
        return text


def bare(line: bytes) -> str:
    """In upper case, without spaces or comments."""
    return IGNORED.sub(b"", line).upper().decode("latin-1")
