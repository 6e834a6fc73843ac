"""What the links of all protocols share: their base class, their timeouts and their common faults."""

import re
from abc import ABC, abstractmethod
from typing import ClassVar

from trochplot.controllers.script import Clock, Script
from trochplot.core.errors import MachineError

BOOT_S = 2.5  # an Uno's boot loader would take early bytes for itself
SILENCE_S = 3.0

_QUIET_S = 0.06
_LONGEST_REPLY_BYTES = 1024


def silent_error() -> MachineError:
    return MachineError(f"The board has been silent for {SILENCE_S:g} s.", code="no-answer")


def restart_error() -> MachineError:
    return MachineError("The board restarted in the middle of the job.", code="restarted")


class BaseLink(ABC):
    """The host's end of a serial line: it keeps a clock, splits incoming bytes into replies, and buffers output."""

    _reply_end: ClassVar[bytes] = b"\n"  # a pattern

    def __init__(self) -> None:
        self.clock = Clock()
        self._incoming = b""  # the start of a reply whose end has not come
        self._outgoing = bytearray()
        self._heard_s = 0.0  # each protocol says what counts

    @property
    def now_s(self) -> float:
        return self.clock.now_s

    @property
    def silence_s(self) -> float:
        return self.now_s - self._heard_s

    def await_quiet(self, timeout_s: float) -> Script[None]:
        """Waits until no more replies to earlier commands are on their way."""
        yield from self.clock.wait(lambda: self.silence_s >= _QUIET_S, timeout_s)

    def receive(self, data: bytes, now_s: float) -> None:
        self.clock.tick(now_s)
        *replies, rest = re.split(self._reply_end, self._incoming + data)
        self._incoming = rest[: _LONGEST_REPLY_BYTES + 1]  # enough to know, once it ends, that it was too long
        for reply in replies:
            if 0 < len(reply) <= _LONGEST_REPLY_BYTES:
                self._parse(reply)

    def take_outgoing(self) -> bytes:
        data, self._outgoing = bytes(self._outgoing), bytearray()
        return data

    @abstractmethod
    def _parse(self, reply: bytes) -> None: ...
