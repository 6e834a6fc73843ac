"""The link to Marlin, and the queries made over it, each of whose answers is checked against a second one.

An ok does not say which line it is for, and one follows every request for a resend. So whenever there is doubt, the
link sends a number that cannot be right. The board then says which one it expects.
"""

import re
from collections import deque
from collections.abc import Callable
from functools import reduce
from operator import xor

from trochplot.controllers.identify import check_the_port, not_found_error
from trochplot.controllers.link import BOOT_S, SILENCE_S, BaseLink, restart_error
from trochplot.controllers.marlin.gcode import WAIT_FOR_MOTION
from trochplot.controllers.marlin.replies import Point, position_in
from trochplot.controllers.script import TRIES, Result, Script, confirmed
from trochplot.core.errors import Code, MachineError, quoted

_REPLY_S = 0.6
START_UP_S = 15.0  # a boot screen can take long

_HISTORY = 8
_WRONG_NUMBER = -9  # far from any that it has had, for it ignores a recent one
_MOST_REPLIES = 400
_HALTED = re.compile(r"Printer halted|Printer stopped|kill\(\)|endstops hit|Home [XYZ]+ [Ff]irst")
_ASK_AGAIN_S = 2.5  # a busy board says so every 2 s


def framed(number: int, command: str) -> bytes:
    """A command with its line number and its XOR checksum."""
    line = f"N{number} {command}".encode("ascii")
    return b"%s*%d\n" % (line, reduce(xor, line))


class Link(BaseLink):
    """A stop-and-wait link: it sends numbered lines with checksums, one at a time, until the board takes each."""

    def __init__(self, check_cancel: Callable[[], None]) -> None:
        """check_cancel raises to end a wait."""
        super().__init__()
        self._check_cancel = check_cancel
        self.heard: deque[str] = deque(maxlen=_MOST_REPLIES)  # all but ok; whoever asks something clears it first
        self.is_probing = False  # for something that the board need not know
        self.has_restarted = False
        self.fault: str | None = None  # the board's own words for why it cannot go on
        self._sent: deque[str] = deque(maxlen=_HISTORY)
        self._newest, self._next = 0, 1  # the last number given out, and the one that the board should expect
        self._is_ok = False
        self._wanted: int | None = None

    def expected_number(self) -> Script[int | None]:
        """Asks which line number the board expects, by sending a wrong one. None if it does not say."""
        self._wanted = None
        self._outgoing += b"\n" + framed(_WRONG_NUMBER, "M105")  # the line end finishes any half of a line
        if not (yield from self.clock.wait(lambda: self._wanted is not None, _REPLY_S)):
            return None
        yield from self.await_quiet(_REPLY_S)
        return self._wanted

    def resync(self, number: int) -> None:
        """Goes on from the line number that the board expects, and forgets any fault."""
        self._sent.clear()
        self._newest, self._next, self.has_restarted, self.fault = number - 1, number, False, None

    def renumber(self, last: int) -> Script[None]:
        """Sets the number of the board's last line, by M110."""
        for _ in range(TRIES + 1):
            self._outgoing += b"\n" + framed(last, f"M110 N{last}")
            yield from self.await_quiet(_REPLY_S)
            if (yield from self.expected_number()) == last + 1:
                return self.resync(last + 1)
        raise MachineError("The board did not take a line number (M110)", "check the cable", code="garbled")

    def send(self, commands: list[str], line_timeout_s: float = SILENCE_S) -> Script[None]:
        """Sends commands until the board has them, which may be before it has run them."""
        for command in commands:
            yield from self._deliver(command, line_timeout_s)

    def send_unnumbered(self, commands: list[str]) -> None:
        """Sends commands without numbers, which the board takes whatever it expects, and awaits no answer."""
        self._outgoing += "".join(f"{command}\n" for command in commands).encode("ascii")

    def find(self, baud: int, busy_s: float) -> Script[int]:
        """Makes contact, and returns the line number that the board expects. It may be too busy for up to busy_s."""
        is_booting = yield from self.clock.wait(lambda: self.has_restarted, BOOT_S)
        deadline_s = self.now_s + (START_UP_S if is_booting else busy_s)
        while (number := (yield from confirmed(self.expected_number))) is None:
            if self.fault:
                raise MachineError(f"The board sent {quoted(self.fault)}", "reset it", code="alarm")
            if self.now_s > deadline_s:
                raise not_found_error(quoted(self.heard[-1]) if self.heard else "", check_the_port(baud))
        return number

    def report(self, commands: list[str], parse: Callable[[list[str]], Result]) -> Script[Result | None]:
        """Sends queries that a build may lack, and parses what they print. None if no two readings agree."""

        def read() -> Script[Result]:
            self.heard.clear()
            self.is_probing = True
            yield from self.send(commands)
            yield from self.await_quiet(_REPLY_S)
            self.is_probing = False
            return parse(list(self.heard))

        return confirmed(read)

    def position_at_rest(self, timeout_s: float, line_timeout_s: float) -> Script[Point]:
        """Waits for the motors to rest, and reads where. M114 is answered in its turn, which an ok does not show."""
        deadline_s = self.now_s + timeout_s

        def is_over() -> object:
            return position_in(self.heard) or self.has_restarted or self.silence_s > _ASK_AGAIN_S

        def read() -> Script[Point | None]:
            while self.now_s < deadline_s + SILENCE_S:
                yield from self.send([WAIT_FOR_MOTION], line_timeout_s)
                self.heard.clear()
                yield from self.send(["M114"], line_timeout_s)
                yield from self.clock.wait(is_over, deadline_s - self.now_s, self._check_cancel)
                if position := position_in(self.heard):
                    return position
            return None

        if (position := (yield from confirmed(read))) is None:
            raise MachineError(f"The board did not come to rest within {timeout_s:g} s.", code="board-busy")
        yield from self.await_quiet(_REPLY_S)
        return position

    @property
    def _oldest(self) -> int:
        """The number of the first line that can still be sent again."""
        return self._newest - len(self._sent) + 1

    def _deliver(self, command: str, line_timeout_s: float) -> Script[None]:
        self._sent.append(command)
        self._newest += 1
        self._next = max(self._next, self._oldest)  # if it wants one from before, it will say so
        deadline_s, last_answer = self.now_s + line_timeout_s, None

        def is_answered() -> bool:
            self._check_cancel()
            if self.has_restarted:
                raise restart_error()
            if self.fault:
                code: Code = "alarm" if _HALTED.search(self.fault) else "wrong-firmware"  # it lacks a command
                raise MachineError(f"The board says {quoted(self.fault)}.", code=code)
            return self._is_ok or self._wanted is not None

        while self._next <= self._newest:
            if self.now_s > deadline_s:
                if self.silence_s > min(line_timeout_s, 2 * _REPLY_S):
                    raise MachineError(f"The board has been silent for {line_timeout_s:.0f} s.", code="no-answer")
                raise MachineError(f"The board took no line for {line_timeout_s:.0f} s.", code="garbled")
            self._is_ok, self._wanted = False, None
            self._outgoing += framed(self._next, self._sent[self._next - self._oldest])
            if (yield from self.clock.wait(is_answered, _REPLY_S)) and self._wanted is None:
                self._next += 1
                continue
            if self._wanted is None:
                yield from self.expected_number()
            else:
                yield from self.await_quiet(_REPLY_S)
            is_answered()
            if self._wanted is not None and self._oldest <= self._wanted <= self._newest + 1:
                self._next = self._wanted
            elif self._wanted is not None:  # once, it may be a garbled number
                self.has_restarted, last_answer = self._wanted == last_answer, self._wanted
                is_answered()

    def _parse(self, reply: bytes) -> None:
        if not (line := reply.decode("ascii", "replace").strip()):
            return
        self._heard_s = self.now_s
        if line == "ok" or line.startswith("ok "):
            self._is_ok = True
        elif found := re.fullmatch(r"(?:Resend: ?|rs N?)([0-9]{1,10})", line):
            self._wanted = int(found[1])
        else:
            self._note_message(line)

    def _note_message(self, line: str) -> None:
        self.heard.append(line)
        if line.lstrip("\0\ufffd") == "start":
            self.has_restarted = True
        elif _HALTED.search(line):
            self.fault = line
        # A garbled line is an unknown command too, but not one that was sent. And G21 is what Marlin does anyway.
        elif not self.is_probing and (found := re.search(r'Unknown command: "(?:N[0-9]+ )?([^"*]*)', line)):
            self.fault = line if found[1] in self._sent and found[1] != "G21" else self.fault
