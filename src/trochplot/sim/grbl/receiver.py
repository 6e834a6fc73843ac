"""Grbl's receive buffer, and the lines that it makes of it."""

import re

from trochplot.sim.grbl.words import Refused

_LONGEST_LINE = 79
_LINE_END = re.compile(rb"[\r\n]")
_IGNORED = re.compile(rb"\([^)]*\)?|;.*|[\x00- /]", re.DOTALL)


class Receiver:
    def __init__(self, capacity: int) -> None:
        self.lost_bytes = 0
        self._capacity = capacity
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
        start, *rest = _LINE_END.split(self._buffer, maxsplit=1)
        if not rest:
            self._line, self._buffer = self._line + start, b""
            return None
        line, self._line, self._buffer = self._line + start, b"", rest[0]
        return line


def tidy(line: bytes) -> str:
    """In upper case, without spaces or comments."""
    text = _IGNORED.sub(b"", line).decode("ascii").upper()
    if len(text) > _LONGEST_LINE:
        raise Refused(11)
    return text
