"""The link to Grbl: which lines are unanswered, what the board last said, and the basic exchanges with it."""

from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np

from trochplot.controllers.grbl import replies
from trochplot.controllers.grbl.codes import HOMING_ALARMS, alarm_in_words, error_in_words
from trochplot.controllers.grbl.replies import Code, Point, Status
from trochplot.controllers.link import SILENCE_S, BaseLink, restart_error, silent_error
from trochplot.controllers.script import TRIES, Script, confirmed
from trochplot.core.arrays import Floats
from trochplot.core.errors import MachineError
from trochplot.core.units import MM_PER_INCH

STATUS, HOLD, RESET = b"?", b"!", b"\x18"
NORMAL_SPEED = b"\x90\x95"  # feed and rapid overrides back to 100%
NO_ECHO = b"\x0c"  # a stray control byte makes FluidNC echo what it is sent, until this one

SAME_MM = 0.004  # reports in inches are good to 0.0013 mm
REPLY_S = 1.0

_POLL_S = 0.2  # as often as Grbl's authors advise while it draws
_QUICK_POLL_S = 0.05
_LONGEST_VERSION = 200
_LEAST_BUFFER_BYTES = 64


class Link(BaseLink):
    """A link that uses Grbl's character counting, so that the receive buffer stays full and never overflows."""

    def __init__(self, buffer_bytes: int) -> None:
        super().__init__()
        self.status: Status | None = None
        self.banner = ""
        self.banners = 0
        self.has_restarted = False
        self.answers = self.accepted = 0  # all of them, and those before the refusal
        self.refusal: tuple[str, Code] | None = None  # the first line refused, and its error
        self.alarm: Code | None = None
        self.settings: dict[int, float] = {}
        self.configured: dict[str, float] = {}  # FluidNC's answers about its machine file, by their paths
        self.homes: dict[str, tuple[float, bool]] = {}  # where FluidNC homes an axis, and whether that is its low end
        self.is_starting = False  # FluidNC has logged something, and has not yet sent its banner
        self.offsets: dict[str, Point] = {}  # G54, G92 and TLO
        self.version = self.options = self.modes = ""  # from $I and $G
        self.has_moved = False  # a report has shown it away from its machine zero; whoever asks clears this
        self.is_legacy = False  # as its last report was
        self._noise = ""
        self._room_bytes = self._window_bytes = buffer_bytes - 1  # some versions hold one fewer than they say
        self._unanswered: deque[str] = deque()
        self._asked_s = -np.inf
        self._waiting_since_s: float | None = None

    @property
    def offset_mm(self) -> Floats:
        """The offset of the work position from the machine position, as last listed."""
        return np.asarray(self._mm_per_report_unit * np.sum([(0, 0, 0), *self.offsets.values()], axis=0))

    @property
    def is_away(self) -> bool:
        """Whether the last report had X or Y off the machine's zero."""
        return self.status is not None and np.abs(self.work_mm(self.status) + self.offset_mm)[:2].max() >= SAME_MM

    @property
    def is_at_zero(self) -> bool:
        """Whether the last report was of the machine's zero, where a board takes itself to be after a restart."""
        return self.status is not None and np.abs(self.work_mm(self.status) + self.offset_mm).max() < SAME_MM

    @property
    def is_fluidnc(self) -> bool:
        return "FluidNC" in self.version

    @property
    def noise(self) -> str:
        """The last thing heard that was no Grbl reply. At the wrong baud rate, a line may never end."""
        return self._noise or ("" if self._incoming.isascii() else self._incoming.decode("ascii", "replace"))

    @property
    def all_answered(self) -> bool:
        return not self._unanswered

    @property
    def silence_s(self) -> float:
        """How long requests for status have gone without a reply of any kind."""
        return 0.0 if self._waiting_since_s is None else self.now_s - self._waiting_since_s

    def work_mm(self, status: Status) -> Floats:
        position_mm = self._mm_per_report_unit * np.array(status.position)
        return np.asarray(position_mm if status.is_work_position else position_mm - self.offset_mm)

    def limit_buffer(self, buffer_bytes: int) -> None:
        self._window_bytes = min(self._window_bytes, max(buffer_bytes, _LEAST_BUFFER_BYTES) - 1)
        self.forget_lines()

    def has_room_for(self, line: str) -> bool:
        return len(line) < self._room_bytes

    def send(self, line: str) -> None:
        self._unanswered.append(line)
        self._room_bytes -= len(line) + 1
        self._outgoing += line.encode("ascii") + b"\n"

    def send_realtime(self, command: bytes) -> None:
        self._outgoing += command

    def poll(self, interval_s: float = _POLL_S) -> None:
        """Asks for a status report, unless one was asked for just now."""
        if self.now_s - self._asked_s >= interval_s:
            self._asked_s = self.now_s
            self._outgoing += STATUS
            if self._waiting_since_s is None:
                self._waiting_since_s = self.now_s

    def forget_lines(self) -> None:
        """Stops waiting for answers to the lines that were sent, which get none after a reset."""
        self._unanswered.clear()
        self._room_bytes = self._window_bytes

    def clear_faults(self) -> None:
        """Forgets any restart, alarm and refusal, once they are dealt with."""
        self.has_restarted, self.alarm, self.refusal = False, None, None

    def require_alive(self) -> None:
        if self.alarm is not None:
            cause = f"The board raised an alarm: {alarm_in_words(self.alarm)}."
            raise MachineError(cause, code="homing-failed" if self.alarm in HOMING_ALARMS else "alarm")
        if self.has_restarted:
            raise restart_error()
        if self.silence_s > SILENCE_S:
            raise silent_error()

    def require_no_refusal(self) -> None:
        if self.refusal:
            cause = f"The board refused the line {self.refusal[0]}: {error_in_words(self.refusal[1])}."
            raise MachineError(cause, code="homing-failed" if self.refusal[0] == "$H" else "garbled")

    def poll_until(self, condition: Callable[[], object], timeout_s: float) -> Script[bool]:
        """Waits for a condition, asking for status reports meanwhile. Returns whether it came true in time."""

        def polled() -> object:
            if not (result := condition()):
                self.poll(_QUICK_POLL_S)
            return result

        return self.clock.wait(polled, timeout_s)

    def fresh_status(self, timeout_s: float = REPLY_S) -> Script[Status | None]:
        self.status = None
        yield from self.poll_until(lambda: self.status, timeout_s)
        return self.status

    def status_at_rest(self) -> Script[Status | None]:
        """A status that has come twice, as only that of a board at rest does. None if none does."""
        return confirmed(self.fresh_status)

    def command(self, lines: list[str], timeout_s: float = REPLY_S) -> Script[bool]:
        """Sends a few short lines, and returns whether the board accepted them all in time."""
        self.refusal, banners = None, self.banners
        self.forget_lines()
        for line in lines:
            self.send(line)
        answered = yield from self.clock.wait(lambda: self.all_answered, timeout_s)
        return answered and self.refusal is None and self.banners == banners

    def retry(self, lines: list[str], timeout_s: float = REPLY_S) -> Script[bool]:
        """Sends lines that are safe to repeat until the board accepts them, and returns whether it did.

        Each repeat starts with an empty line, which ends a broken one and clears grblHAL's last error.
        """
        for attempt in range(TRIES):
            if (yield from self.command([""] * bool(attempt) + lines, timeout_s)):
                return True
        return False

    def read_table(self, line: str, heard: dict[Any, Any]) -> Script[bool]:
        """Fills one of the link's tables by a $ command, and returns whether that worked."""

        def read() -> Script[dict[Any, Any] | None]:
            heard.clear()
            return dict(heard) if (yield from self.command([line])) and heard else None

        return (yield from confirmed(read)) is not None

    def read_modes(self) -> Script[str | None]:
        """The parser's state, from $G."""
        self.modes = ""
        return self.modes if (yield from self.retry(["$G"])) else None

    def _parse(self, reply: bytes) -> None:
        line = reply.decode("ascii", "replace").strip()
        if self._interpret(line):
            self._waiting_since_s = None
        elif line:
            self._noise = line

    @property
    def _mm_per_report_unit(self) -> float:
        return MM_PER_INCH if self.settings.get(13) else 1.0

    def _interpret(self, line: str) -> bool:
        """Records what a line says, and returns whether it is one that Grbl sends."""
        if line == "ok":
            self._answer(None)
        elif status := replies.status_in(line):
            self.status, self.is_legacy = status, status.is_legacy
            self.has_moved |= not self.is_at_zero
        elif (error := replies.code_in(line, "error")) is not None:
            self._answer(error)
        elif (alarm := replies.code_in(line, "ALARM")) is not None:
            self.alarm = alarm
        elif replies.BANNER.match(line):
            self.banner, self.banners, self.has_restarted = line, self.banners + 1, True
            self.is_starting = False
            self.forget_lines()
        elif setting := replies.setting_in(line):
            self.settings.update([setting])
        elif value := replies.configured_in(line):
            self.configured.update([value])
        elif offset := replies.offset_in(line):
            self.offsets.update([offset])
        elif found := replies.VERSION.fullmatch(line):
            self.version = f"{self.version} {found[1]}".strip()[:_LONGEST_VERSION]
        elif found := replies.OPTIONS.fullmatch(line):
            self.options = found[1]
        elif found := replies.PARSER_STATE.fullmatch(line):
            self.modes = found[1]
        else:
            self.is_starting |= line.startswith("[MSG:INFO:") and not self.banners
            return line.startswith(("[", ">", "$"))
        return True

    def _answer(self, error: Code | None) -> None:
        if not self._unanswered:  # a blank EEPROM reports an error before the banner
            return
        line = self._unanswered.popleft()
        self._room_bytes += len(line) + 1
        if error is not None and self.refusal is None:
            self.refusal, self.accepted = (line, error), self.answers
        self.answers += 1
