"""The bookkeeping of a Grbl link: which lines are unanswered, and what the board last said."""

import re
from collections import deque
from dataclasses import dataclass

import numpy as np

from trochplot.controllers.native import frames
from trochplot.controllers.session import Clock
from trochplot.core.arrays import Floats

STATUS, HOLD, RESET = b"?", b"!", b"\x18"
NORMAL_SPEED = b"\x90\x95"  # feed and rapid overrides back to 100%

_POLL_S = 0.2  # as often as Grbl's authors advise
_LONGEST_REPLY = 1024
_NUMBER = r"-?[0-9]{1,12}(?:\.[0-9]{1,12})?"
_XYZ = rf"({_NUMBER}),({_NUMBER}),({_NUMBER})"


@dataclass(frozen=True)
class Status:
    state: str  # like Idle, Run or Hold:0
    position: tuple[float, ...]  # X, Y and Z, in the board's report unit
    is_work_position: bool
    spindle: float | None
    pins: str


class Link:
    """Counts characters, so that the board's receive buffer stays full and never overflows."""

    def __init__(self, buffer_bytes: int) -> None:
        self.status: Status | None = None
        self.banner = ""
        self.banners = 0
        self.answers = 0
        self.refusal: tuple[str, int] | None = None  # the first line refused, and its error number
        self.alarm: int | None = None
        self.settings: dict[int, float] = {}
        self.offsets: dict[str, Floats] = {}  # G54, G92 and TLO, in the report unit
        self.options = ""  # the letters for build options, from $I
        self.noise = ""  # the last thing heard that was no Grbl 1.1 reply
        self.hears_own_firmware = False
        self._room = self._window = buffer_bytes - 1  # some versions hold one byte fewer than they say
        self._unanswered: deque[str] = deque()
        self._incoming = b""
        self._outgoing = bytearray()
        self._clock = Clock()
        self._asked_s = -np.inf
        self._waiting_since_s: float | None = None

    @property
    def now_s(self) -> float:
        return self._clock.now_s

    @property
    def offset_mm(self) -> Floats:
        """Of the work position from the machine position."""
        return np.asarray(self.mm_per_report_unit * np.sum(list(self.offsets.values()), axis=0))

    @property
    def all_answered(self) -> bool:
        return not self._unanswered

    @property
    def silence_s(self) -> float:
        """How long requests for status have gone without a reply of any kind."""
        return 0.0 if self._waiting_since_s is None else self.now_s - self._waiting_since_s

    @property
    def mm_per_report_unit(self) -> float:
        return 25.4 if self.settings.get(13) else 1.0

    def has_room_for(self, line: str) -> bool:
        return len(line) < self._room

    def send(self, line: str) -> None:
        self._unanswered.append(line)
        self._room -= len(line) + 1
        self._outgoing += line.encode("ascii") + b"\n"

    def send_realtime(self, command: bytes) -> None:
        self._outgoing += command

    def poll(self) -> None:
        """Asks for a status report, unless one was asked for just now."""
        if self.now_s - self._asked_s >= _POLL_S:
            self._asked_s = self.now_s
            self._outgoing += STATUS
            if self._waiting_since_s is None:
                self._waiting_since_s = self.now_s

    def forget_lines(self) -> None:
        """After a reset, lines that were on their way get no answer."""
        self._unanswered.clear()
        self._room = self._window

    def take_outgoing(self) -> bytes:
        data, self._outgoing = bytes(self._outgoing), bytearray()
        return data

    def receive(self, data: bytes, now_s: float) -> None:
        self._clock.tick(now_s)
        *lines, rest = (self._incoming + data).split(b"\n")
        if not self.settings:  # only the greeting asks
            self.hears_own_firmware |= any(map(frames.unframed, (self._incoming + data).split(frames.END)[1:-1]))
        self._incoming = rest[-_LONGEST_REPLY:]
        for line in lines:
            text = line.decode("ascii", "replace").strip()
            if self._understand(text):
                self._waiting_since_s = None
            elif text:
                self.noise = text
        if self._incoming and not self.noise and not self._incoming.isascii():
            self.noise = self._incoming.decode("ascii", "replace")

    def _understand(self, line: str) -> bool:
        if line == "ok":
            self._answer(None)
        elif found := re.fullmatch(rf"<([A-Za-z]+(?::[0-9])?)\|([MW])Pos:{_XYZ}(.*)>", line):
            spindle, pins = re.search(r"\|FS:[0-9.]+,([0-9]+)", found[6]), re.search(r"\|Pn:(\w+)", found[6])
            self.status = Status(
                state=found[1],
                position=tuple(map(float, found.group(3, 4, 5))),
                is_work_position=found[2] == "W",
                spindle=float(spindle[1]) if spindle else None,
                pins=pins[1] if pins else "",
            )
        elif found := re.fullmatch(r"error:([0-9]{1,4})", line):
            self._answer(int(found[1]))
        elif found := re.fullmatch(r"ALARM:([0-9]{1,4})", line):
            self.alarm = int(found[1])
        elif re.match(r"Grbl\w* [0-9]", line):
            self.banner, self.banners = line, self.banners + 1
            self.forget_lines()
        elif found := re.match(rf"\$([0-9]{{1,4}})=({_NUMBER})", line):
            self.settings[int(found[1])] = float(found[2])
        elif found := re.match(rf"\[(G54|G92):{_XYZ}", line):
            self.offsets[found[1]] = np.array(found.group(2, 3, 4), dtype=float)
        elif found := re.match(rf"\[TLO:({_NUMBER})\]", line):
            self.offsets["TLO"] = np.array([0, 0, float(found[1])])
        elif found := re.match(r"\[OPT:([^,\]]*)", line):
            self.options = found[1]
        else:
            return line.startswith(("[", ">"))
        return True

    def _answer(self, error: int | None) -> None:
        if not self._unanswered:  # a blank EEPROM reports an error before the banner
            return
        line = self._unanswered.popleft()
        self._room += len(line) + 1
        self.answers += 1
        if error is not None and self.refusal is None:
            self.refusal = line, error
