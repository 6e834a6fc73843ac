"""A link to Marlin: numbered lines with checksums, one at a time, until the board has taken each.

An ok does not say which line it is for, and one follows every request for a resend. So whenever there is doubt, the
link sends a number that cannot be right. The board then says which one it expects.
"""

import re
from collections import deque
from collections.abc import Callable
from functools import reduce
from operator import xor

from trochplot.controllers.link import RESTARTED, SILENCE_S, BaseLink
from trochplot.controllers.script import TRIES, Script
from trochplot.core.errors import MachineError, quoted

DOUBT_S = 0.6

_HISTORY = 8
_WRONG_NUMBER = -9  # far from any that it has had, for it ignores a recent one
_MOST_REPLIES = 400
_HALTED = re.compile(r"Printer halted|Printer stopped|kill\(\)|endstops hit|Home [XYZ]+ [Ff]irst")


def framed(number: int, command: str) -> bytes:
    line = f"N{number} {command}".encode("ascii")
    return b"%s*%d\n" % (line, reduce(xor, line))


class Link(BaseLink):
    def __init__(self, heed_cancel: Callable[[], None]) -> None:
        """heed_cancel raises to end a wait."""
        super().__init__()
        self.heed_cancel = heed_cancel
        self.heard: deque[str] = deque(maxlen=_MOST_REPLIES)  # all but ok; whoever asks something clears it first
        self.is_asking = False  # for something that the board need not know
        self.has_restarted = False
        self.trouble: str | None = None  # the board's own words for why it cannot go on
        self._sent: deque[str] = deque(maxlen=_HISTORY)
        self._newest, self._next = 0, 1  # the last number given out, and the one that the board should expect
        self._is_ok = False
        self._wanted: int | None = None

    def expected_number(self) -> Script[int | None]:
        self._wanted = None
        self._outgoing += b"\n" + framed(_WRONG_NUMBER, "M105")  # the line end finishes any half of a line
        if not (yield from self.clock.wait(lambda: self._wanted is not None, DOUBT_S)):
            return None
        yield from self.quiet(DOUBT_S)
        return self._wanted

    def go_on_from(self, number: int) -> None:
        """number is the one that the board expects."""
        self._sent.clear()
        self._newest, self._next, self.has_restarted, self.trouble = number - 1, number, False, None

    def renumber(self, last: int) -> Script[None]:
        for _ in range(TRIES + 1):
            self._outgoing += b"\n" + framed(last, f"M110 N{last}")
            yield from self.quiet(DOUBT_S)
            if (yield from self.expected_number()) == last + 1:
                return self.go_on_from(last + 1)
        raise MachineError("The board did not take a line number (M110); check the cable.")

    def send(self, commands: list[str], patience_s: float = SILENCE_S) -> Script[None]:
        """Returns when the board has them, which may be before it has run them. patience_s is for each."""
        for command in commands:
            yield from self._deliver(command, patience_s)

    def send_blindly(self, commands: list[str]) -> None:
        """Without numbers, which the board takes whatever it expects."""
        self._outgoing += "".join(f"{command}\n" for command in commands).encode("ascii")

    @property
    def _oldest(self) -> int:
        """The number of the first line that can still be sent again."""
        return self._newest - len(self._sent) + 1

    def _deliver(self, command: str, patience_s: float) -> Script[None]:
        self._sent.append(command)
        self._newest += 1
        self._next = max(self._next, self._oldest)  # if it wants one from before, it will say so
        deadline_s, last_answer = self.now_s + patience_s, None

        def is_answered() -> bool:
            self.heed_cancel()
            if self.has_restarted or self.trouble:
                raise MachineError(RESTARTED if self.has_restarted else f"The board says {quoted(self.trouble or '')}.")
            return self._is_ok or self._wanted is not None

        while self._next <= self._newest:
            if self.now_s > deadline_s:
                symptom = "has been silent" if self.silence_s > min(patience_s, 2 * DOUBT_S) else "took no line"
                raise MachineError(f"The board {symptom} for {patience_s:.0f} s.")
            self._is_ok, self._wanted = False, None
            self._outgoing += framed(self._next, self._sent[self._next - self._oldest])
            if (yield from self.clock.wait(is_answered, DOUBT_S)) and self._wanted is None:
                self._next += 1
                continue
            if self._wanted is None:
                yield from self.expected_number()
            else:
                yield from self.quiet(DOUBT_S)
            is_answered()
            if self._wanted is not None and self._oldest <= self._wanted <= self._newest + 1:
                self._next = self._wanted
            elif self._wanted is not None:  # once, it may be a garbled number
                self.has_restarted, last_answer = self._wanted == last_answer, self._wanted
                is_answered()

    def _hear(self, reply: bytes) -> None:
        if not (line := reply.decode("ascii", "replace").strip()):
            return
        self._heard_s = self.now_s
        if line == "ok" or line.startswith("ok "):
            self._is_ok = True
        elif found := re.fullmatch(r"(?:Resend: ?|rs N?)([0-9]{1,10})", line):
            self._wanted = int(found[1])
        else:
            self._note(line)

    def _note(self, line: str) -> None:
        self.heard.append(line)
        if line.lstrip("\0\ufffd") == "start":
            self.has_restarted = True
        elif _HALTED.search(line):
            self.trouble = line
        # A garbled line is an unknown command too, but not one that was sent. And G21 is what Marlin does anyway.
        elif not self.is_asking and (found := re.search(r'Unknown command: "(?:N[0-9]+ )?([^"*]*)', line)):
            self.trouble = line if found[1] in self._sent and found[1] != "G21" else self.trouble
