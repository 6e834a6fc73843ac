"""The bookkeeping of a link to the board: which commands it has not yet taken, and what it last reported."""

from collections import deque

from trochplot.controllers.link import BaseLink
from trochplot.controllers.native import frames
from trochplot.controllers.native.frames import Command, Refusal, Report
from trochplot.controllers.script import Script

_POLL_S = 0.2  # the board holds after a second without a frame
_RESEND_S = 0.1
_DEAD_S = 1.5  # the board reports ten times a second
_WINDOW = 4  # frames on their way; a HOLD waits behind them for at most 40 ms


class Link(BaseLink):
    """A go-back-N link. The board takes only the numbered command that it expects, so a repeat is harmless."""

    _reply_end = frames.END

    def __init__(self) -> None:
        super().__init__()
        self.report: Report | None = None
        self.other_version: int | None = None
        self.refusal = Refusal.NONE
        self.is_out_of_sync = False  # the board expects a command that was never sent, so it has restarted
        self._unconfirmed: deque[tuple[bytes, int]] = deque()  # each frame, and how many segments it holds
        self._oldest = self._tag = 0
        self._sent_s = self._progress_s = 0.0

    @property
    def all_confirmed(self) -> bool:
        return not self._unconfirmed

    @property
    def room(self) -> int:
        """How many more segments may be sent now, as the board's queue and the window allow."""
        if self.report is None or len(self._unconfirmed) >= _WINDOW:
            return 0
        return self.report.room - sum(segments for _, segments in self._unconfirmed)

    def send(self, command: Command, payload: bytes, segments: int = 0) -> None:
        if not self._unconfirmed:
            self._progress_s = self.now_s
        frame = frames.framed(command, self._oldest + len(self._unconfirmed), payload)
        self._unconfirmed.append((frame, segments))
        self._write(frame)

    def keep_alive(self) -> None:
        """Sends again what seems lost, and shows the board that the host is alive."""
        if self._unconfirmed and self.now_s - self._progress_s >= _RESEND_S:
            self._progress_s = self.now_s
            self._write(b"".join(frame for frame, _ in self._unconfirmed))
        elif self.now_s - self._sent_s >= _POLL_S:
            self._write(frames.framed(Command.QUERY, self._tag))

    def ask(self, command: Command, timeout_s: float, until_still: bool = False) -> Script[Report | None]:
        """Forgets what is unconfirmed, and repeats a QUERY or a HOLD until a report that was made after it."""
        self._unconfirmed.clear()
        self._tag = ((self.report.tag if self.report else 0) + 1) % 2**16
        self.report, asked_s, since_s, deadline_s = None, -_RESEND_S, self.now_s, self.now_s + timeout_s
        while not (self.report and self.report.tag == self._tag and (self.report.is_still or not until_still)):
            if self.now_s >= deadline_s or min(self.silence_s, self.now_s - since_s) > _DEAD_S:
                return None
            if self.now_s - asked_s >= _RESEND_S:
                asked_s = self.now_s
                self._write(frames.framed(command, self._tag))
            yield
        self._oldest, self.refusal, self.is_out_of_sync = self.report.expected, Refusal.NONE, False
        return self.report

    def _parse(self, reply: bytes) -> None:
        if not (message := frames.unframed(reply)):
            return
        if (version := message[1]) != frames.VERSION:
            self.other_version = version
        elif report := frames.report_in(message):
            self._note(report)

    def _note(self, report: Report) -> None:
        self.report, self._heard_s = report, self.now_s
        taken = (report.expected - self._oldest) % 2**16
        if taken > len(self._unconfirmed):
            self.is_out_of_sync = True
        elif taken:
            self._oldest, self._progress_s = report.expected, self.now_s
            for _ in range(taken):
                self._unconfirmed.popleft()
        if self._unconfirmed and self.now_s - self._progress_s >= _RESEND_S / 2:  # not an answer to an earlier frame
            self.refusal = report.refusal

    def _write(self, data: bytes) -> None:
        self._outgoing += data
        self._sent_s = self.now_s
