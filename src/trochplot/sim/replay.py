"""Feeds anyone's G-code to a simulated board, the way common senders do."""

import math
import re
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field

from trochplot.core.errors import InputError, quoted
from trochplot.sim.gcode.axes import ZERO
from trochplot.sim.grbl.board import GrblBoard
from trochplot.sim.grbl.interpreter import Action, Dwell
from trochplot.sim.pen_use import Lift, PenUse

# No drawing comes near these, and beyond them a small file could keep the computer busy for days.
MOST_LINES = 10_000_000
_LONGEST_LINE = 10_000
_MOST_REFUSALS = 10_000
_MOST_CHORDS = 10_000
_PERCENT_LINES_NOTED = 4
_MOST_DWELL_H, _LONGEST_RUN_H = 24, 100

_NOT_SENT = re.compile(r"\([^)]*\)?|;.*|^\s*%|[\s\x00-\x1f]")
_SENT_ALONE = re.compile(r"^\$|G0*(10|28\.1|30\.1)(?![0-9])", re.IGNORECASE)  # EEPROM writes stop the receiver


@dataclass(frozen=True)
class RefusedLine:
    """A line of the file that the board answered with an error."""

    line_number: int
    line: str
    code: int


@dataclass
class Replay:
    """What came of sending a file to a simulated board."""

    duration_s: float = 0.0  # from the first line to the end of the last move or dwell
    lines: int = 0
    pauses: int = 0  # each was taken for a pen change, and resumed at once
    refusals: list[RefusedLine] = field(default_factory=list)
    alarm: int | None = None
    stuck_at: int | None = None  # the number of a line that was never answered
    percent_lines: list[int] = field(default_factory=list)  # the numbers of the first few whose % was not sent
    lift: Lift | None = None  # how the file lifts its pen, if that can be told


def replay(lines: Iterable[str], board: GrblBoard) -> Replay:
    """Sends a file's lines to the board, and reports how they ran. A refused line is noted, and the rest still runs.

    Comments, blank lines and a leading % are dropped. Raises InputError for a file that is beyond the limits.
    """
    return _Sender(board).send_all(lines)


class _Sender:
    """Streams by Grbl's character-counting protocol: as many unanswered bytes as the receive buffer holds."""

    def __init__(self, board: GrblBoard) -> None:
        self._board = board
        self._window = board.machine.grbl.receive_buffer_bytes - 1
        self._unanswered: deque[tuple[int, str, int]] = deque()
        self._bytes_out = 0
        self._heard = b""
        self._result = Replay()
        self._start_s = self._dwelt_s = 0.0
        self._excess = ""  # why the board was kept from doing a line
        self._pen_use = PenUse(ZERO)
        board.allows = self._allows

    def send_all(self, lines: Iterable[str]) -> Replay:
        board, result = self._board, self._result
        board.run(math.inf)
        if board.state == "Alarm":
            board.write(b"$H\n")
            board.run(math.inf)
        board.read()
        self._start_s = board.now_s
        for number, line in enumerate(lines, 1):
            if line.lstrip().startswith("%") and len(result.percent_lines) < _PERCENT_LINES_NOTED:
                result.percent_lines.append(number)
            if not (code := _to_send(line, number)):
                continue
            data, alone = code.encode() + b"\n", bool(_SENT_ALONE.search(code))
            if not self._wait_until(0 if alone else self._window - len(data)):
                break
            board.write(data)
            self._unanswered.append((number, line.strip(), len(data)))
            self._bytes_out += len(data)
            result.lines += 1
            if alone and not self._wait_until(0):
                break
        self._wait_until(-1)
        result.duration_s = max(board.worked_until_s - self._start_s, 0)
        result.lift = self._pen_use.lift
        return result

    def _wait_until(self, bytes_out: int) -> bool:
        """Runs until at most bytes_out are unanswered, or all is at rest. Returns whether the board can go on."""
        board, result = self._board, self._result
        while self._bytes_out > bytes_out and result.alarm is None:
            board.run(math.inf, stop_on_output=True)
            if board.now_s - self._start_s > 3600 * _LONGEST_RUN_H:
                raise InputError(f"The file would run for over {_LONGEST_RUN_H} hours; check its feeds and lengths.")
            if board.output:
                self._listen()
            elif self._excess and self._unanswered:
                number, line, _ = self._unanswered[0]
                raise InputError(f"Line {number}, {quoted(line)}, {self._excess}")
            elif board.state.startswith(("Hold", "Door")):
                result.pauses += 1
                board.carriage.change_pen()
                board.write(b"~")
            else:
                result.stuck_at = self._unanswered[0][0] if self._unanswered else None
                break
        return result.alarm is None and result.stuck_at is None

    def _listen(self) -> None:
        *replies, self._heard = (self._heard + self._board.read()).split(b"\r\n")
        for reply in replies:
            word, _, code = reply.partition(b":")
            if word == b"ALARM":
                self._result.alarm = self._board.code_in(reply.decode())
            elif word in (b"ok", b"error") and self._unanswered:
                number, line, size = self._unanswered.popleft()
                self._bytes_out -= size
                if code:
                    self._note(RefusedLine(number, line, self._board.code_in(reply.decode())))

    def _note(self, refusal: RefusedLine) -> None:
        refusals = self._result.refusals
        refusals.append(refusal)
        if len(refusals) > _MOST_REFUSALS:
            first = f"line {refusals[0].line_number}, {quoted(refusals[0].line)}"
            raise InputError(f"The board refused over {_MOST_REFUSALS:,} lines, first {first}; is the file for Grbl?")

    def _allows(self, actions: list[Action]) -> bool:
        if self._excess:
            return False
        self._pen_use.watch(actions)
        self._dwelt_s += sum(action.seconds for action in actions if isinstance(action, Dwell))
        if self._dwelt_s > 3600 * _MOST_DWELL_H:
            self._excess = f"brings the dwells to over {_MOST_DWELL_H} hours; on Grbl, P is in seconds."
        elif len(actions) > _MOST_CHORDS:
            self._excess = f"is an arc of over {_MOST_CHORDS:,} chords; check its radius."
        return not self._excess


def _to_send(line: str, number: int) -> str:
    if number > MOST_LINES:
        raise InputError(f"The file has over {MOST_LINES:,} lines; split it.")
    if len(line) > _LONGEST_LINE:
        raise InputError(f"Line {number} has over {_LONGEST_LINE:,} characters; is the file G-code?")
    return _NOT_SENT.sub("", line)
