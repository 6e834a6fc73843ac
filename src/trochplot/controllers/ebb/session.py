"""Finds an EiBotBoard, draws, and ends every failure with the pen up.

AxiDraw's and NextDraw's software keep flags in the board's variables, between their runs. One says that the pen's
heights are set, and with it they skip their first lift. NextDraw's, which needs firmware 3, has another that says the
step counters' zero is the home corner. Whatever makes a flag untrue has to clear it.
"""

import math
from collections import deque
from contextlib import suppress

import numpy as np

from trochplot.controllers.ebb.link import LEAST_POWER, MARKS, PAIR, Link
from trochplot.controllers.ebb.moves import Move, MoveProgram, pen_line, set_up_lines
from trochplot.controllers.link import restart_error
from trochplot.controllers.pose import how_left, off_path_error
from trochplot.controllers.script import TRIES, Script
from trochplot.controllers.session import Session, Trust
from trochplot.core.errors import Interrupted, MachineError, TrochplotError
from trochplot.machine.profile import Machine
from trochplot.motion.checkpoint import first_pass

_POWER_LOST = "The motors lost their power", "check the plotter's supply"
_OLDEST = 2, 6, 2
_QUEUE_MS, _DEEPEST_QUEUE = 180, 32
_NEXTDRAW_PEN, _NEXTDRAW_HOME = (10, 11), 12  # AxiDraw's flag is in the first variable, which is all that 2.x has
_QUERY_S = 0.06
_GAP_S = 0.002
_SLOW_CLOCK = 1.01  # allowed for in the board; the queue's depth keeps that from adding up
_BUTTON = 0x20
_ASTRAY_MM = 0.1


class EbbSession(Session[MoveProgram]):
    """A session with an EiBotBoard."""

    vouches_for_position = True
    _link: Link

    def __init__(self, machine: Machine) -> None:
        super().__init__(machine, Link())
        self._feeder = Feeder(self._link, self, depth=1)

    def connect(self, take_over: bool = False, zero_mm: tuple[float, ...] | None = None) -> Script[None]:
        link = self._link
        numbers = yield from link.version()
        self.firmware, link.is_generation_3 = "EiBotBoard {}.{}.{}".format(*numbers), numbers[0] >= 3
        if numbers < _OLDEST:
            cause = f"The board is an {self.firmware}, and trochplot needs 2.6.2 or later"
            raise MachineError(cause, "update it", code="wrong-firmware")
        yield from self._locate()
        self.trust, has_power = (yield from link.read_mark()), (yield from link.has_power())
        if self.trust == Trust.KNOWN and (link.power_was_lost or not has_power):
            yield from self.distrust()
        if not has_power:
            raise MachineError("The motors have no power", "plug in the plotter's supply", code="no-power")
        if self.trust == Trust.KNOWN and (yield from self._may_have_new_zero()):
            self.trust = Trust.FRESH
            yield from link.write_mark(Trust.FRESH)

    def accept(self, z_mm: float | None = None) -> Script[None]:
        return self.set_origin()

    def set_origin(self, z_mm: float = 0.0) -> Script[None]:
        yield from self._clear_home_flag()
        yield from self._clear_pen_flags()  # or the next job would doubt this zero
        for _ in range(TRIES):
            yield from self._link.retry("EM,1,1")  # sixteenth steps, and both counters at zero
            yield from self._locate()
            if not self.position_mm.any():
                yield from self._link.write_mark(Trust.KNOWN)
                self.trust, self._link.power_was_lost = Trust.KNOWN, False
                return
        raise MachineError("The board did not clear its step counters.", code="garbled")

    def home(self) -> Script[None]:
        raise MachineError("An EiBotBoard has no homing switches.", code="homing-failed")

    def distrust(self) -> Script[None]:
        """Marks the position as lost, and frees the motors, since the carriage has to be pushed home."""
        self.trust = Trust.LOST
        yield from self._link.write_mark(Trust.LOST)
        yield from self._clear_home_flag()
        yield from self._link.retry("EM,0,0")

    def _may_have_new_zero(self) -> Script[bool]:
        """Whether another program may have cleared the step counters, which leaves our mark as it was.

        Freeing the motors does that, as people do to push the carriage home, and so does another microstep size.
        The vendor's software may have come back to sixteenths since, and then parks on the zero that it has set.
        """
        if not (yield from self._link.holds_sixteenths()):
            return True
        for index in [] if self.position_mm.any() else self._pen_flags:
            flag = yield from self._link.query(f"QL{index}", "([0-9]{1,3})")
            if flag is None or int(flag[0]):
                return True
        return False

    @property
    def _pen_flags(self) -> list[str]:
        """The last parameter of SL and QL for each of the vendors' pen flags, with its comma."""
        return ["", *(f",{index}" for index in _NEXTDRAW_PEN if self._link.is_generation_3)]

    def _clear_pen_flags(self) -> Script[None]:
        for index in self._pen_flags:
            yield from self._link.retry(f"SL,0{index}")

    def _clear_home_flag(self) -> Script[None]:
        if self._link.is_generation_3:
            yield from self._link.retry(f"SL,0,{_NEXTDRAW_HOME}")

    def _set_up_pen(self, down_value: float) -> Script[None]:
        yield from self._clear_pen_flags()
        for line in set_up_lines(self.machine, down_value):
            yield from self._link.retry(line)

    def _run(self, program: MoveProgram) -> Script[None]:
        link, pen = self._link, self.machine.pen
        if (yield from link.read_mark()) != Trust.KNOWN:
            raise restart_error()
        yield from self._locate()
        yield from self._require_power()
        self._start(program)
        yield from self._set_up_pen(pen.value(down=True))
        depth = 1
        if link.is_generation_3:
            depth = min(math.ceil(_QUEUE_MS / self.machine.ebb.move_ms) - 1, _DEEPEST_QUEUE)
            for line in f"CU,4,{depth}", f"CU,60,{LEAST_POWER}":
                yield from link.retry(line)
            yield from link.use_checksums()
        self._feeder = Feeder(link, self, depth)
        yield from self._feeder.play(program)
        yield from self._come_to_rest()
        yield from self._require_power()
        self._require_at_end(program)

    def _halt(self, failure: TrochplotError) -> Script[str]:
        link = self._link
        if link.power_was_lost or (self._feeder.is_at_speed and not self._feeder.has_braked):
            self.trust = Trust.LOST
        with suppress(MachineError):
            if not (isinstance(failure, Interrupted) or (yield from link.clear()) or (yield from link.clear())):
                link.write(pen_line(self.machine, down=False, wait_ms=0))  # it may still be listening
                return how_left(self)
            yield from self._move_pen(self.machine.pen.value(down=False))
            self.pen_is_up = yield from link.has_power()
            yield from self._come_to_rest()
            if link.power_was_lost or not self.pen_is_up:
                self.trust, self.sent_s = Trust.LOST, self.drawn_s
            if self.trust != Trust.KNOWN or (yield from link.read_mark()) != Trust.KNOWN:
                yield from self.distrust()
            self.is_settled = True
        return how_left(self)

    def _move_pen(self, value: float) -> Script[None]:
        """Moves the servo. Any value but up goes in as the down position, so that others see that it is not up."""
        pen = self.machine.pen
        down = value != pen.value(down=False)
        yield from self._set_up_pen(value if down else pen.value(down=True))
        yield from self._link.retry(pen_line(self.machine, down, wait_ms=0))
        yield from self._link.clock.sleep(_QUEUE_MS / 1000 + pen.move_s(down))

    def _come_to_rest(self) -> Script[None]:
        """Waits for the motors to rest, and leaves the board as other programs expect it."""
        link = self._link
        yield from self._locate()
        if self._feeder.is_at_speed and self.trust == Trust.KNOWN:
            yield from link.write_mark(Trust.KNOWN)
        self._feeder = Feeder(link, self, depth=1)
        if link.is_generation_3:
            yield from link.clear()
            yield from link.retry("CU,4,1")

    def _locate(self) -> Script[None]:
        self._rest_at((yield from self._link.steps_at_rest()) / self.machine.motors.steps_per_mm, z_mm=0.0)

    def _require_power(self) -> Script[None]:
        if self._link.power_was_lost or not (yield from self._link.has_power()):
            self._link.power_was_lost = True
            raise MachineError(*_POWER_LOST, code="no-power")


class Feeder:
    """The sender of a program's moves to the board, which stops dead whenever its short queue runs out.

    Above a certain speed that may cost steps. So for as long as such a move is in the queue, the board's mark says
    that its position is lost. A host that dies just then leaves it so.
    """

    def __init__(self, link: Link, session: EbbSession, depth: int) -> None:
        """depth is how many moves the queue holds, behind the one that is running."""
        self.has_braked = False  # so the queue ends at rest, whatever its speed before that
        self._link, self._session, self._depth = link, session, depth
        self._latest = deque[Move](maxlen=depth + 4)  # the motors are between the ends of the first and the last
        self._empty_s = 0.0  # when the queue will have run out
        self._moves_until_safe = 0  # until the last that was too fast for a dead stop has certainly run

    @property
    def is_at_speed(self) -> bool:
        return self._moves_until_safe > 0

    def play(self, program: MoveProgram) -> Script[None]:
        """Sends the moves, polls position, power and button between them, and tells the session of progress."""
        link, session = self._link, self._session
        asked_s, asked, reached_s = link.now_s, 0, 0.0
        self._latest.append(Move("", 0.0, 0.0, 0.0, program.start_mm))
        for move in program.moves():
            if session.cancelled:
                yield from self._brake(program)
                raise Interrupted("Interrupted.")
            yield from self._queue(move)
            if link.now_s - asked_s < _QUERY_S:
                continue
            asked_s, asked = link.now_s, asked + 1  # one at a time, for each delays the next move
            if asked % 3 == 0:
                reached_s = yield from self._reached_s()
            elif asked % 3 == 1:  # the counters run on without power, so only this shows that the pen kept up
                if not (yield from link.reads_power(link.command)) or link.power_was_lost:
                    link.power_was_lost = True
                    # The board hears of it before the journal's slow disk does. It moves the pen once power is back.
                    for line in f"SN,{MARKS[Trust.LOST]}", pen_line(session.machine, down=False, wait_ms=0):
                        yield from link.command(line)
                    raise MachineError(*_POWER_LOST, code="no-power")
                session.note_drawn(reached_s)
            elif (yield from link.flags(link.command)) & _BUTTON:
                session.notify("The pause button was pressed.")
                session.cancel()
        self.has_braked = True

    def _brake(self, program: MoveProgram) -> Script[None]:
        for move in program.braking(self._latest[-1]):
            yield from self._queue(move)
        self.has_braked = True

    def _queue(self, move: Move) -> Script[None]:
        link, was_at_speed = self._link, self.is_at_speed
        self._session.note_sent(move.end_s)
        if move.speed_mm_s > self._session.machine.ebb.dead_stop_mm_s:
            if not was_at_speed:
                yield from link.command(f"SN,{MARKS[Trust.LOST]}")
            self._moves_until_safe = self._depth + 3
        self._require_in_time(was_at_speed)
        yield from link.command(move.line)
        self._require_in_time(was_at_speed)
        self._latest.append(move)
        queued_s = max(self._empty_s - link.now_s, 0) + _SLOW_CLOCK * move.duration_s
        most_s = sum(one.duration_s for one in list(self._latest)[-self._depth - 1 :])  # that the queue can hold
        self._empty_s = link.now_s + min(queued_s, most_s)
        if self._moves_until_safe == 1:
            yield from link.command(f"SN,{MARKS[Trust.KNOWN]}")
        self._moves_until_safe = max(self._moves_until_safe - 1, 0)

    def _require_in_time(self, was_at_speed: bool) -> None:
        if was_at_speed and self._link.now_s > self._empty_s - _GAP_S:
            cause = "The moves ran out at speed, for the computer or the link was too slow."
            raise MachineError(cause, code="position-lost")

    def _reached_s(self) -> Script[float]:
        """The program's time at the step counters."""
        machine, moves = self._session.machine, self._latest
        steps = np.array((yield from self._link.command("QS", PAIR)), dtype=float)[:, None]
        motor_path_mm = np.hstack([move.end_mm for move in moves])
        place = first_pass(machine.rig, motor_path_mm, steps / machine.motors.steps_per_mm, _ASTRAY_MM)
        if place is None:
            self._session.note_sent(self._session.drawn_s)
            raise off_path_error()
        return float(np.interp(place, np.arange(len(moves)), [move.end_s for move in moves]))
