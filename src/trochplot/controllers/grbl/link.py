"""The bookkeeping of a Grbl link: which lines are unanswered, and what the board last said."""

import re
from collections import deque
from dataclasses import dataclass

import numpy as np

from trochplot.controllers.link import BaseLink
from trochplot.core.arrays import Floats
from trochplot.core.units import MM_PER_INCH

STATUS, HOLD, RESET = b"?", b"!", b"\x18"
NORMAL_SPEED = b"\x90\x95"  # feed and rapid overrides back to 100%
NO_ECHO = b"\x0c"  # a stray control byte makes FluidNC echo what it is sent, until this one

SAME_MM = 0.004  # reports in inches are good to 0.0013 mm

_POLL_S = 0.2  # as often as Grbl's authors advise while it draws
_NUMBER = r"-?[0-9]{1,12}(?:\.[0-9]{1,12})?"
_XYZ = rf"({_NUMBER}),({_NUMBER}),({_NUMBER})"
_STATES = "Idle|Run|Hold|Jog|Alarm|Door|Check|Home|Sleep|Tool|Queue"


@dataclass(frozen=True)
class Status:
    state: str  # like Idle, Run or Hold:0
    position: tuple[float, ...]  # X, Y and Z, in the board's report unit
    is_work_position: bool
    pins: str

    @property
    def is_held(self) -> bool:
        return self.state.startswith(("Hold", "Door"))


class Link(BaseLink):
    """Counts characters, so that the board's receive buffer stays full and never overflows."""

    def __init__(self, buffer_bytes: int) -> None:
        super().__init__()
        self.status: Status | None = None
        self.banner = ""
        self.banners = 0
        self.answers = self.accepted = 0  # all of them, and those before the refusal
        self.refusal: tuple[str, int | str] | None = None  # the first line refused, and its error; Grbl 0.9's is text
        self.alarm: int | str | None = None
        self.settings: dict[int, tuple[float, ...]] = {}
        self.offsets: dict[str, tuple[float, ...]] = {}  # G54, G92 and TLO, in the report unit
        self.version = self.options = self.modes = ""  # from $I and $G
        self.has_moved = False  # a report has shown it away from its machine zero; whoever asks clears this
        self.is_legacy = False  # it reports as Grbl 0.9 does
        self._noise = ""
        self._room = self._window = buffer_bytes - 1  # some versions hold one byte fewer than they say
        self._unanswered: deque[str] = deque()
        self._asked_s = -np.inf
        self._waiting_since_s: float | None = None

    @property
    def offset_mm(self) -> Floats:
        """Of the work position from the machine position, as last listed."""
        return np.asarray(self._mm_per_report_unit * np.sum([(0, 0, 0), *self.offsets.values()], axis=0))

    @property
    def is_away(self) -> bool:
        """By its last report, X or Y is off the machine's zero."""
        return self.status is not None and np.abs(self.work_mm(self.status) + self.offset_mm)[:2].max() >= SAME_MM

    @property
    def is_at_zero(self) -> bool:
        """By its last report, the board is where it takes itself to be after a restart."""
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

    def setting(self, number: int, default: float = 0.0) -> float:
        return self.settings.get(number, (default,))[0]

    def work_mm(self, status: Status) -> Floats:
        position_mm = self._mm_per_report_unit * np.array(status.position)
        return np.asarray(position_mm if status.is_work_position else position_mm - self.offset_mm)

    def narrow_to(self, buffer_bytes: int) -> None:
        self._window = min(self._window, max(buffer_bytes, 64) - 1)
        self.forget_lines()

    def has_room_for(self, line: str) -> bool:
        return len(line) < self._room

    def send(self, line: str) -> None:
        self._unanswered.append(line)
        self._room -= len(line) + 1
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
        """After a reset, lines that were on their way get no answer."""
        self._unanswered.clear()
        self._room = self._window

    def _hear(self, reply: bytes) -> None:
        line = reply.decode("ascii", "replace").strip()
        if self._understand(line):
            self._waiting_since_s = None
        elif line:
            self._noise = line

    @property
    def _mm_per_report_unit(self) -> float:
        return MM_PER_INCH if self.setting(13) else 1.0

    def _understand(self, line: str) -> bool:
        if line == "ok":
            self._answer(None)
        elif found := re.fullmatch(rf"<({_STATES})(:[0-9]+)?([|,])([MW])Pos:{_XYZ}(.*)>", line):
            state, pins = found[1] + (found[2] or "") * (found[1] != "Alarm"), re.search(r"\|Pn:(\w+)", found[8])
            position = tuple(map(float, found.group(5, 6, 7)))
            self.status, self.is_legacy = (
                Status(state, position, found[4] == "W", pins[1] if pins else ""),
                found[3] == ",",
            )
            self.has_moved |= not self.is_at_zero
        elif found := re.fullmatch(r"error:(?:([0-9]{1,4})| ([ -~]+))", line):
            self._answer(found[2] or int(found[1]))
        elif found := re.fullmatch(r"ALARM:(?:([0-9]{1,4})| ([ -~]+))", line):
            self.alarm = found[2] or int(found[1])
        elif re.match(r"Grbl\w* [0-9]", line):
            self.banner, self.banners = line, self.banners + 1
            self.forget_lines()
        elif found := re.match(rf"\$([0-9]{{1,4}})=({_NUMBER})", line):
            self.settings[int(found[1])] = (float(found[2]),)
        elif found := re.match(rf"\[(G54|G92|TLO):{_XYZ}", line):
            self.offsets[found[1]] = tuple(map(float, found.group(2, 3, 4)))
        elif found := re.match(rf"\[TLO:({_NUMBER})\]", line):
            self.offsets["TLO"] = 0, 0, float(found[1])
        elif found := re.fullmatch(r"\[(?:VER:|FIRMWARE:|(?=0\.[0-9]))([ -~]*?):?\]", line):
            self.version = f"{self.version} {found[1]}".strip()[:200]
        elif found := re.fullmatch(r"\[OPT:([ -~]*)\]", line):
            self.options = found[1]
        elif found := re.fullmatch(r"\[(?:GC:)?(G[0-9.]+ [ -~]*)\]", line):
            self.modes = found[1]
        else:
            return line.startswith(("[", ">"))
        return True

    def _answer(self, error: int | str | None) -> None:
        if not self._unanswered:  # a blank EEPROM reports an error before the banner
            return
        line = self._unanswered.popleft()
        self._room += len(line) + 1
        if error is not None and self.refusal is None:
            self.refusal, self.accepted = (line, error), self.answers
        self.answers += 1
