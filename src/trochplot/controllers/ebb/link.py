"""A link to an EiBotBoard: one command at a time.

Moves are relative, so if one were refused, any that were already on their way would be drawn in the wrong place.
"""

import re
from collections import deque
from collections.abc import Callable

from trochplot.controllers.link import BaseLink
from trochplot.controllers.script import TRIES, Script
from trochplot.core.errors import MachineError, quoted

_REPLY_S = 0.5  # the board holds an answer back while its queue is full, and no move is long
_WITHOUT_OK = ("V", "QG", "PI")
_MOST_REPLIES = 16
_NO_CHECKSUMS = "CU,54,0,119"
_POWER_WAS_LOST = 0x40
_BACKSPACES = "\b" * 32  # whatever else followed half a move, the board would run it

Ask = Callable[[str, str], Script[tuple[str, ...]]]  # a link's command or its insist


class Link(BaseLink):
    _reply_end = rb"[\r\n]"  # some replies end in LF CR

    def __init__(self) -> None:
        super().__init__()
        self.is_generation_3 = self.power_was_lost = False
        self._uses_checksums = False
        self.noise = ""  # the last reply that was not the one expected
        self._heard: deque[str] = deque(maxlen=_MOST_REPLIES)

    def command(self, line: str, data: str = "") -> Script[tuple[str, ...]]:
        """Returns the groups of the pattern data, for a command that answers with some. Raises on any other answer."""
        wanted, heard = [*filter(None, [data]), *(["OK"] * (line.partition(",")[0] not in _WITHOUT_OK))], self._heard
        self.write(f"{line},{-sum(line.encode()) % 256}" if self._uses_checksums else line)
        yield from self.clock.wait(lambda: len(heard) >= len(wanted) or any(one[0] == "!" for one in heard), _REPLY_S)
        found = [re.fullmatch(pattern, reply) for pattern, reply in zip(wanted, heard, strict=False)]
        if len(heard) == len(wanted) and found[0] and all(found):
            heard.clear()
            return found[0].groups()
        self.noise = " ".join(heard) or self.noise
        raise MachineError(f"The board answered {line} with {quoted(self.noise)}." if heard else "The board is silent.")

    def insist(self, line: str, data: str = "") -> Script[tuple[str, ...]]:
        """For a command that may be sent again."""
        for _ in range(TRIES - 1):
            try:
                return (yield from self.command(line, data))
            except MachineError:
                yield from self.clear()
        return (yield from self.command(line, data))

    def flags(self, ask: Ask) -> Script[int]:
        """The board's status byte. Firmware 3 tells in it, once, of any loss of power."""
        flags = int((yield from ask("QG", "([0-9A-F]{2})"))[0], 16)
        self.power_was_lost |= self.is_generation_3 and bool(flags & _POWER_WAS_LOST)
        return flags

    def use_checksums(self) -> Script[None]:
        yield from self.command("CU,54,1")
        self._uses_checksums = True

    def clear(self, *lines: str) -> Script[bool]:
        """Rubs out any half of a command, ends checksums, and sends these. Whether there was any answer."""
        is_heard = self._uses_checksums = False
        for line in (_BACKSPACES + "V", _NO_CHECKSUMS, *lines):
            self.write(line)
            self._heard_s = self.now_s
            yield from self.quiet(_REPLY_S)
            is_heard |= bool(self._heard)
        self._heard.clear()
        self._incoming = b""
        return is_heard

    def write(self, line: str) -> None:
        self._outgoing += line.encode("ascii") + b"\r"

    def receive(self, data: bytes, now_s: float) -> None:
        super().receive(data, now_s)
        if data:  # half a reply is no quiet either
            self._heard_s = self.now_s

    def _hear(self, reply: bytes) -> None:
        self._heard.append(reply.decode("ascii", "replace"))
