"""Frames on the serial line: a message and its CRC-32, in SLIP."""

import re
import zlib

_END, _ESCAPE = b"\xc0", b"\xdb"
_ESCAPED = {b"\xdc": _END, b"\xdd": _ESCAPE}
_ESCAPE_PAIR = re.compile(rb"\xdb(.?)", re.DOTALL)
_SHORTEST, _LONGEST = 7, 103  # with the checksum, and before escaping


def framed(message: bytes) -> bytes:
    frame = (message + _checksum(message)).replace(_ESCAPE, _ESCAPE + b"\xdd")
    return _END + frame.replace(_END, _ESCAPE + b"\xdc") + _END


class Receiver:
    """Finds the frames in a stream of bytes, and drops the damaged ones."""

    def __init__(self) -> None:
        self._heard = b""

    def messages(self, data: bytes) -> list[bytes]:
        """The messages of the sound frames that these bytes complete."""
        *frames, rest = (self._heard + data).split(_END)
        self._heard = rest[: 2 * _LONGEST + 1]  # enough to stay too long
        return [message for frame in frames if (message := _message_in(frame))]


def _message_in(escaped: bytes) -> bytes | None:
    if b"" in _ESCAPE_PAIR.findall(escaped):  # it ends in the middle of one
        return None
    frame = _ESCAPE_PAIR.sub(lambda pair: _ESCAPED.get(pair[1], pair[1]), escaped)
    return frame[:-4] if _SHORTEST <= len(frame) <= _LONGEST and _checksum(frame[:-4]) == frame[-4:] else None


def _checksum(message: bytes) -> bytes:
    return zlib.crc32(message).to_bytes(4, "little")
