"""The link to an EiBotBoard, and the queries made over it."""

import re
from collections import deque
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from trochplot.controllers.identify import not_found_error
from trochplot.controllers.link import SILENCE_S, BaseLink
from trochplot.controllers.script import TRIES, Script, confirmed
from trochplot.controllers.session import Trust
from trochplot.core.arrays import Floats
from trochplot.core.errors import MachineError, quoted

# Kept in the node counter, which a reset clears.
MARKS = {Trust.FRESH: 0, Trust.KNOWN: 1_953_656_675, Trust.LOST: 1_819_243_380}
PAIR = r"(-?[0-9]{1,10}),(-?[0-9]{1,10})"
LEAST_POWER = 250  # on the scale of QC, where 9 V reads about 300

_REPLY_S = 0.5  # the board holds an answer back while its queue is full, and no move is long
_POLL_S = 0.015
_WITHOUT_OK = ("V", "QG", "PI")
_MOST_REPLIES = 16
_NO_CHECKSUMS = "CU,54,0,119"
_BUSY, _POWER_WAS_LOST = 0x0F, 0x40
_BACKSPACES = "\b" * 32  # whatever else followed half a move, the board would run it
# The drivers' two enable pins, which are active low, and their three for the microstep size. 2.6 and 2.7 have no QE.
_PINS_IN_SIXTEENTHS = {"E,0": "0", "C,1": "0", "E,2": "1", "E,1": "1", "A,6": "1"}

Ask = Callable[[str, str], Script[tuple[str, ...]]]  # a link's command or its retry


class Link(BaseLink):
    """A stop-and-wait link: it sends one command at a time.

    Moves are relative, so if one were refused, any that were already on their way would be drawn in the wrong place.
    """

    _reply_end = rb"[\r\n]"  # some replies end in LF CR

    def __init__(self) -> None:
        super().__init__()
        self.is_generation_3 = self.power_was_lost = False
        self._uses_checksums = False
        self.noise = ""  # the last reply that was not the one expected
        self._heard: deque[str] = deque(maxlen=_MOST_REPLIES)

    def command(self, line: str, data: str = "") -> Script[tuple[str, ...]]:
        """Sends a line, and returns the groups of the pattern data in its answer. Raises on any other answer."""
        wanted, heard = [*filter(None, [data]), *(["OK"] * (line.partition(",")[0] not in _WITHOUT_OK))], self._heard
        self.write(f"{line},{-sum(line.encode()) % 256}" if self._uses_checksums else line)
        yield from self.clock.wait(lambda: len(heard) >= len(wanted) or any(one[0] == "!" for one in heard), _REPLY_S)
        found = [re.fullmatch(pattern, reply) for pattern, reply in zip(wanted, heard, strict=False)]
        if len(heard) == len(wanted) and found[0] and all(found):
            heard.clear()
            return found[0].groups()
        if not heard:
            raise MachineError("The board is silent.", code="no-answer")
        self.noise = " ".join(heard)
        raise MachineError(f"The board answered {line} with {quoted(self.noise)}.", code="garbled")

    def retry(self, line: str, data: str = "") -> Script[tuple[str, ...]]:
        """Sends a command that is safe to repeat, and tries again if it fails."""
        for _ in range(TRIES - 1):
            try:
                return (yield from self.command(line, data))
            except MachineError:
                yield from self.clear()
        return (yield from self.command(line, data))

    def query(self, line: str, data: str) -> Script[tuple[str, ...] | None]:
        """Asks until the same answer has come twice. None if the answers keep changing."""
        return confirmed(lambda: self.retry(line, data))

    def flags(self, ask: Ask) -> Script[int]:
        """The board's status byte. Firmware 3 tells in it, once, of any loss of power."""
        flags = int((yield from ask("QG", "([0-9A-F]{2})"))[0], 16)
        self.power_was_lost |= self.is_generation_3 and bool(flags & _POWER_WAS_LOST)
        return flags

    def version(self) -> Script[tuple[int, ...]]:
        # Another program, or a job that was cut off, may have left checksums on or the replies in another form.
        yield from self.clear("CU,10,0", "CU,1,1")
        with suppress(MachineError):
            if numbers := (yield from self.query("V", r"EBB.* Version ([0-9])\.([0-9]{1,3})\.([0-9]{1,3}).*")):
                return tuple(map(int, numbers))
        heard = self.noise and f"{quoted(self.noise)}, which is no EiBotBoard's reply"
        raise not_found_error(heard, "check the port and the profile")

    def pair(self, query: str) -> Script[tuple[int, ...]]:
        if (answer := (yield from self.query(query, PAIR))) is None:
            raise MachineError(f"The board's answers to {query} keep changing", "check the cable", code="garbled")
        return tuple(map(int, answer))

    def steps_at_rest(self) -> Script[Floats]:
        deadline_s = self.now_s + SILENCE_S
        while (yield from self.flags(self.retry)) & _BUSY:
            if self.now_s > deadline_s:
                cause = "The board is busy with something else"
                raise MachineError(cause, "let it finish, or replug it", code="board-busy")
            yield from self.clock.sleep(_POLL_S)
        return np.array((yield from self.pair("QS")), dtype=float)[:, None]

    def holds_sixteenths(self) -> Script[bool]:
        """Whether both motors are on, at 16 microsteps."""
        for pin, level in _PINS_IN_SIXTEENTHS.items():
            if (yield from self.query(f"PI,{pin}", "PI,([01])")) != (level,):
                return False
        return True

    def reads_power(self, ask: Ask) -> Script[bool]:
        """Whether one reading shows power at the motors."""
        return int((yield from ask("QC", PAIR))[1]) >= LEAST_POWER

    def has_power(self) -> Script[bool]:
        for _ in range(2):  # one low reading may be a garbled one
            if (yield from self.reads_power(self.retry)):
                return True
        return False

    def read_mark(self) -> Script[Trust]:
        """Reads the mark: the number in the board by which a job has recorded how far its position is trusted."""
        mark = yield from self.query("QN", "([0-9]{1,10})")
        return next((trust for trust, number in MARKS.items() if mark and int(mark[0]) == number), Trust.FRESH)

    def write_mark(self, trust: Trust) -> Script[None]:
        for _ in range(TRIES):
            yield from self.retry(f"SN,{MARKS[trust]}")
            if (yield from self.read_mark()) == trust:
                return
        raise MachineError("The board did not keep a number (SN)", "check the cable", code="garbled")

    def use_checksums(self) -> Script[None]:
        yield from self.command("CU,54,1")
        self._uses_checksums = True

    def clear(self, *lines: str) -> Script[bool]:
        """Erases any half of a command, ends checksums, and sends these. Returns whether anything answered."""
        is_heard = self._uses_checksums = False
        for line in (_BACKSPACES + "V", _NO_CHECKSUMS, *lines):
            self.write(line)
            self._heard_s = self.now_s
            yield from self.await_quiet(_REPLY_S)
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

    def _parse(self, reply: bytes) -> None:
        self._heard.append(reply.decode("ascii", "replace"))
