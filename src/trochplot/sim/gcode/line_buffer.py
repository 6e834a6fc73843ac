"""A firmware's receive buffer, and the lines that come out of it."""

import re

LINE_END = re.compile(rb"([\r\n])")
_KEPT_BYTES = 1024  # of a line; far more than any of the firmwares takes, but for comments


class LineBuffer:
    """A receive buffer of a fixed size, which is read line by line."""

    def __init__(self, capacity: int) -> None:
        self.lost_bytes = 0
        self.ended_by = b""  # of the last line
        self._capacity = capacity
        self._buffer = b""
        self._line = b""  # what has left the buffer, of a line that has not ended

    @property
    def free_bytes(self) -> int:
        return self._capacity - len(self._buffer)

    def put(self, data: bytes) -> None:
        """Adds received bytes. Those that do not fit are lost, and the host is not told."""
        kept = data[: self.free_bytes]
        self.lost_bytes += len(data) - len(kept)
        self._buffer += kept

    def clear(self) -> None:
        self._buffer = self._line = b""

    def take_line(self) -> bytes | None:
        """Empties the buffer up to the next CR or LF, and returns the line that either ends, or None."""
        start, *rest = LINE_END.split(self._buffer, maxsplit=1)
        line = (self._line + start)[:_KEPT_BYTES]
        if not rest:
            self._line, self._buffer = line, b""
            return None
        self._line, (self.ended_by, self._buffer) = b"", rest
        return line
