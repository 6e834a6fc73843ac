"""Draws on an EiBotBoard, which stops dead whenever its short queue runs out.

Above a certain speed that may cost steps. So the board's node counter, which a reset clears, holds a mark that says
whether its position would survive a stop just now.
"""

import math
from contextlib import suppress

import numpy as np

from trochplot.controllers.ebb.link import Link
from trochplot.controllers.ebb.moves import Move, Moves, pen_line
from trochplot.controllers.pose import how_left
from trochplot.controllers.session import RESTARTED, SILENCE_S, Script, Session, Trust, agreed
from trochplot.core.errors import Interrupted, MachineError, TrochplotError, quoted
from trochplot.machine.profile import Machine

_MARKS = {Trust.KNOWN: 1_953_656_675, Trust.LOST: 1_819_243_380}
_OLDEST = 2, 6, 2  # the first with QG
_UNITS_PER_US = 12
_LEAST_POWER = 250  # on the scale of QC, where 9 V reads about 300
_QUEUE_MS, _DEEPEST_QUEUE = 180, 32
_QUERY_S = 0.06
_GAP_S = 0.002
_FLAGS, _BUSY, _BUTTON, _POWER_WAS_LOST = "([0-9A-F]{2})", 0x0F, 0x20, 0x40
_PAIR = r"(-?[0-9]{1,10}),(-?[0-9]{1,10})"
_ASTRAY_MM = 0.1


class EbbSession(Session[Moves]):
    vouches_for_position = True

    def __init__(self, machine: Machine) -> None:
        self._link = Link()
        super().__init__(machine, self._link)
        self._is_generation_3 = self._power_was_lost = False
        self._depth = 1  # of the queue, behind the move that is running
        self._dry_s = 0.0  # when the queue will have run out
        self._moves_until_safe = 0  # until the last that was too fast for a dead stop has certainly run

    def connect(self, take_over: bool = False, zero_mm: tuple[float, ...] | None = None) -> Script[None]:
        link = self._link
        # Another program, or a job that was cut off, may have left checksums on or the replies in another form.
        yield from link.clear("CU,54,0,119", "CU,10,0", "CU,1,1")
        try:
            version = yield from agreed(lambda: link.insist("V", r"EBB.* Version (([0-9])\.([0-9]+)\.([0-9]+)).*"))
        except MachineError:
            version = None
        if version is None:
            heard = f"sent {quoted(link.noise)}, which is no EiBotBoard's reply" if link.noise else "does not answer"
            raise MachineError(f"The board {heard}; check the port.")
        if (numbers := tuple(map(int, version[1:]))) < _OLDEST:
            raise MachineError(f"The board has firmware {version[0]}, and trochplot needs 2.6.2 or later; update it.")
        self.firmware, self._is_generation_3 = f"EiBotBoard {version[0]}", numbers[0] >= 3
        yield from self._locate()
        self.trust = yield from self._read_mark()
        if not (yield from self._has_power()):
            if self.trust == Trust.KNOWN:
                yield from self.distrust()
            raise MachineError("The motors have no power; plug in the plotter's supply.")
        if self.trust == Trust.KNOWN and self._power_was_lost:
            yield from self.distrust()
        if self.trust == Trust.KNOWN and numbers >= (2, 8) and (yield from self._pair("QE")) != (16, 16):
            self.trust = Trust.FRESH  # the motors have been freed, as people do to push the carriage home

    def accept(self, z_mm: float | None = None) -> Script[None]:
        return self.set_origin()

    def set_origin(self) -> Script[None]:
        for _ in range(3):
            yield from self._link.insist("EM,1,1")  # sixteenth steps, and both counters at zero
            yield from self._locate()
            if not self.position_mm.any():
                self._power_was_lost = False
                return (yield from self._mark(Trust.KNOWN))
        raise MachineError("The board did not clear its step counters.")

    def home(self) -> Script[None]:
        raise MachineError("An EiBotBoard has no homing switches.")

    def distrust(self) -> Script[None]:
        """Also frees the motors, since the carriage has to be pushed home."""
        yield from self._mark(Trust.LOST)
        yield from self._link.insist("EM,0,0")

    def _run(self, program: Moves) -> Script[None]:
        link, pen = self._link, self.machine.pen
        if (yield from self._read_mark()) != Trust.KNOWN:
            raise MachineError(RESTARTED)
        yield from self._locate()
        yield from self._require_power()
        self._start(program)
        yield from self._set_up(deep=True)
        for number, down in (4, False), (5, True):
            yield from link.insist(f"SC,{number},{round(_UNITS_PER_US * pen.value(down))}")

        asked_s, asked, reached_s = link.clock.now_s, 0, 0.0
        for n in range(program.count):
            if self.cancelled:
                for move, self.sent_s in program.braking(n):
                    yield from self._queue(move)
                self._moves_until_safe = -1  # they end at rest
                raise Interrupted("Interrupted.")
            self.sent_s = float(program.times_s[n + 1])
            yield from self._queue(program.move(n))
            if link.clock.now_s - asked_s < _QUERY_S:
                continue
            asked_s, asked = link.clock.now_s, asked + 1  # one at a time, for each delays the next move
            if asked % 3 == 0:
                reached_s = yield from self._follow(program, n + 1)
            elif asked % 3 == 1:  # the counters run on without power, so only this shows that the pen kept up
                yield from self._require_power()
                self.drawn_s = max(self.drawn_s, reached_s)
            elif self._flags_in((yield from link.command("QG", _FLAGS))) & _BUTTON:
                self.notices.append("The pause button was pressed.")
                self.cancel()
        yield from self._come_to_rest()
        yield from self._require_power()
        self._require_at_end(program)

    def _halt(self, failure: TrochplotError) -> Script[str]:
        link = self._link
        if self._moves_until_safe > 0:
            self.trust = Trust.LOST
        with suppress(MachineError):
            if not (isinstance(failure, Interrupted) or (yield from link.clear()) or (yield from link.clear())):
                yield from link.clear("CU,54,0,119", pen_line(self.machine, down=False))  # it may still be listening
                return how_left(self)
            if not isinstance(failure, Interrupted):  # a board that has restarted knows of no checksums
                link.uses_checksums = False
                yield from link.clear("CU,54,0,119")
            yield from self._move_pen(self.machine.pen.value(down=False))
            self.pen_is_up = yield from self._has_power()
            yield from self._come_to_rest()
            if not self.pen_is_up or self._power_was_lost:
                self.trust, self.sent_s = Trust.LOST, self.drawn_s
            if (yield from self._read_mark()) != Trust.KNOWN or self.trust != Trust.KNOWN:
                yield from self.distrust()
            self.is_settled = True
        return how_left(self)

    def _queue(self, move: Move) -> Script[None]:
        link, clock = self._link, self._link.clock
        if move.speed_mm_s > self.machine.ebb.dead_stop_mm_s and not self._moves_until_safe:
            yield from link.command(f"SN,{_MARKS[Trust.LOST]}")
        was_fast = self._moves_until_safe > 0
        if move.speed_mm_s > self.machine.ebb.dead_stop_mm_s:
            self._moves_until_safe = self._depth + 3
        late = "The moves ran out at speed, because the computer or the link was too slow, so steps may be lost."
        if was_fast and clock.now_s > self._dry_s - _GAP_S:
            raise MachineError(late)
        yield from link.command(move.line)
        if was_fast and clock.now_s > self._dry_s - _GAP_S:
            raise MachineError(late)
        # A little is added for a board with a slow clock. The queue's depth keeps that from adding up.
        queued_s = max(self._dry_s - clock.now_s, 0) + 1.01 * move.duration_s
        self._dry_s = clock.now_s + min(queued_s, (self._depth + 1) * move.duration_s)
        if self._moves_until_safe == 1:
            yield from link.command(f"SN,{_MARKS[Trust.KNOWN]}")
        self._moves_until_safe = max(self._moves_until_safe - 1, 0)

    def _follow(self, program: Moves, sent: int) -> Script[float]:
        """The program's time at the step counters."""
        steps = np.array((yield from self._link.command("QS", _PAIR)), dtype=float)[:, None]
        since_s = float(program.times_s[max(sent - self._depth - 2, 0)])
        passing_s = program.passing_s(steps / self.machine.motors.steps_per_mm, since_s, sent, _ASTRAY_MM)
        if passing_s is None:
            self.sent_s = self.drawn_s
            raise MachineError("The pen has left its path. The link may have garbled a command; check the cable.")
        return passing_s

    def _move_pen(self, value: float) -> Script[None]:
        """The value goes in as the up position, which is the one that a restart or a timeout leaves alone."""
        pen = self.machine.pen
        for line in "SC,10,0", f"SC,4,{round(_UNITS_PER_US * value)}", pen_line(self.machine, down=False):
            yield from self._link.insist(line)
        yield from self._link.clock.wait(lambda: False, _QUEUE_MS / 1000 + pen.travel_s)

    def _come_to_rest(self) -> Script[None]:
        yield from self._locate()
        if self._moves_until_safe and self.trust == Trust.KNOWN:
            yield from self._mark(Trust.KNOWN)
        self._moves_until_safe = 0
        yield from self._set_up(deep=False)

    def _set_up(self, deep: bool) -> Script[None]:
        """Firmware 3 has a deeper queue and checksums. Other programs expect neither."""
        link = self._link
        yield from link.insist("SC,10,0")  # the servo at its own speed
        if self._is_generation_3:
            link.uses_checksums = False
            yield from link.clear("CU,54,0,119")
            self._depth = min(math.ceil(_QUEUE_MS / self.machine.ebb.move_ms) - 1, _DEEPEST_QUEUE) if deep else 1
            yield from link.insist(f"CU,4,{self._depth}")
            if deep:
                yield from link.insist(f"CU,60,{_LEAST_POWER}")
                yield from link.command("CU,54,1")
                link.uses_checksums = True

    def _locate(self) -> Script[None]:
        link = self._link
        deadline_s = link.clock.now_s + SILENCE_S
        while self._flags_in((yield from link.insist("QG", _FLAGS))) & _BUSY:
            if link.clock.now_s > deadline_s:
                raise MachineError("The board is busy with something else; let it finish, or replug it.")
            yield from link.clock.wait(lambda: False, _QUERY_S / 4)
        self.position_mm = np.array((yield from self._pair("QS")))[:, None] / self.machine.motors.steps_per_mm

    def _flags_in(self, answer: tuple[str, ...]) -> int:
        """Firmware 3 tells once of a loss of power, however brief."""
        flags = int(answer[0], 16)
        self._power_was_lost |= self._is_generation_3 and bool(flags & _POWER_WAS_LOST)
        return flags

    def _pair(self, query: str) -> Script[tuple[int, ...]]:
        if (pair := (yield from agreed(lambda: self._link.insist(query, _PAIR)))) is None:
            raise MachineError(f"The board's answers to {query} keep changing; check the cable.")
        return tuple(map(int, pair))

    def _has_power(self) -> Script[bool]:
        for _ in range(2):  # one low reading may be a garbled one
            if int((yield from self._link.insist("QC", _PAIR))[1]) >= _LEAST_POWER:
                return True
        return False

    def _require_power(self) -> Script[None]:
        if int((yield from self._link.command("QC", _PAIR))[1]) < _LEAST_POWER or self._power_was_lost:
            self.trust, self.sent_s = Trust.LOST, self.drawn_s
            raise MachineError("The motors lost their power; check the plotter's supply.")

    def _read_mark(self) -> Script[Trust]:
        mark = yield from agreed(lambda: self._link.insist("QN", "([0-9]{1,10})"))
        return next((trust for trust, number in _MARKS.items() if mark and int(mark[0]) == number), Trust.FRESH)

    def _mark(self, trust: Trust) -> Script[None]:
        if trust != Trust.KNOWN:
            self.trust = trust
        for _ in range(3):
            yield from self._link.insist(f"SN,{_MARKS[trust]}")
            if (yield from self._read_mark()) == trust:
                self.trust = trust
                return
        raise MachineError("The board did not keep a number (SN); check the cable.")
