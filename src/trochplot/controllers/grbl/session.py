"""Draws on Grbl, and judges how far its position and its work zero can be trusted."""

import numpy as np

from trochplot.controllers.gcode.writer import Gcode
from trochplot.controllers.grbl.coordinates import (
    check_count,
    check_travel,
    is_as_powered_on,
    machine_position_mm,
    machine_rails,
    set_zero,
)
from trochplot.controllers.grbl.gcode import MODES, pen_stages
from trochplot.controllers.grbl.halt import SLOW_BOARD_S, Halt, lock, reset
from trochplot.controllers.grbl.handshake import find, read_settings
from trochplot.controllers.grbl.link import Link
from trochplot.controllers.grbl.stream import Stream
from trochplot.controllers.homing import HOMING_S, Rail, homed_axes
from trochplot.controllers.link import restart_error
from trochplot.controllers.pose import how_left
from trochplot.controllers.script import Script
from trochplot.controllers.session import ARRIVAL_MM, Session, Trust
from trochplot.core.arrays import Floats
from trochplot.core.errors import Interrupted, MachineError, TrochplotError, followed_by
from trochplot.core.units import decimal
from trochplot.machine.pen import ZLift
from trochplot.machine.profile import Machine

_SOME_FEED = "F100"
_MUST_HOME = 0b100  # in grblHAL's $22
_FLUIDNC_WINDOW_BYTES = 128  # a stop has to wait for the lines that are on their way


class GrblSession(Session[Gcode]):
    """A session with Grbl or one of its relatives."""

    _link: Link

    def __init__(self, machine: Machine) -> None:
        super().__init__(machine, Link(machine.grbl.receive_buffer_bytes))
        self._is_homed = False
        self._has_feed = False  # the board was left with one, which only a restart takes away
        self._own_zero_mm: tuple[float, ...] = ()  # while a guess at the pen's height stands in for it

    @property
    def rails(self) -> dict[str, Rail]:
        link, zero_mm = self._link, self._link.offset_mm
        inside_mm = zero_mm + (link.work_mm(link.status) if link.status and self._is_homed else 0)
        rails = machine_rails(link, self.machine, inside_mm) if link.settings.get(22) else {}
        return {name: rail.moved(-float(zero_mm["XYZ".index(name)])) for name, rail in rails.items()}

    def connect(self, take_over: bool = False, zero_mm: tuple[float, ...] | None = None) -> Script[None]:
        link, machine = self._link, self.machine
        found = yield from find(link, machine, take_over, self.notify)
        self.settings = yield from read_settings(link, machine)
        name = link.banner.partition(" ['$")[0]
        self.firmware = name if "DrawCore" in name else f"Grbl {link.version}".strip()
        self.build_options = link.options.partition(",")[0]
        if size := self.settings.get("controller.receive_buffer_bytes"):
            link.limit_buffer(int(size.value))
        if link.is_fluidnc:
            link.limit_buffer(_FLUIDNC_WINDOW_BYTES)
        machine_mm = yield from machine_position_mm(link)

        if link.status and link.status.state == "Alarm":
            self.trust, self.doubt = Trust.LOST, "The board has lost its position, and is locked"
            if link.settings.get(22) and not machine.grbl.homing:
                self.doubt = "The board is locked until it is homed ($22=1), but the profile has homing = false"
        elif found.is_held:  # that is how a job may lock it, and also how a job that was stopping may have left it
            self.trust = Trust.KNOWN if len(zero_mm or ()) == len(machine.steppers) else Trust.LOST
        else:
            self.trust = Trust.FRESH if link.banners or (yield from is_as_powered_on(link)) else Trust.KNOWN
        self._is_homed = machine.grbl.homing and self.trust == Trust.KNOWN
        # After a reset, only homing brings back the machine positions that an earlier zero was measured in.
        kept_mm = zero_mm if zero_mm and (self.trust == Trust.KNOWN or machine.grbl.homing) else ()
        self._note(machine_mm, np.append(kept_mm, link.offset_mm[len(kept_mm) :]))
        link.clear_faults()
        if self.trust == Trust.KNOWN:
            yield from self._locate()
        elif found.is_held and link.status and link.status.state != "Alarm":  # reading it has ended the hold
            yield from self.distrust()

    def accept(self, z_mm: float | None = None) -> Script[None]:
        yield from self._unlock()
        if z_mm is not None:
            self._own_zero_mm = self._own_zero_mm or self.zero_mm
            self.zero_mm = (*self.zero_mm[:2], self.zero_mm[2] + self.pen_value - z_mm)
        yield from self._locate()
        self.trust = Trust.KNOWN

    def set_origin(self, z_mm: float = 0.0) -> Script[None]:
        link, homed, zero_mm = self._link, homed_axes(self.machine), np.array(self.zero_mm)
        yield from self._unlock()
        if self._is_homed:  # then the board can keep it for good
            stored = "G10L20P1X0Y0" + f"Z{decimal(z_mm, 3)}" * (zero_mm.size > 2)
            if not ((yield from link.retry([MODES, "G92.1"])) and (yield from link.retry([stored]))):
                raise MachineError("The board did not store its work zero (G10 L20).", code="garbled")
        machine_mm = yield from machine_position_mm(link)
        first = 0 if self._is_homed else len(homed)
        zero_mm[first:] = (machine_mm - [0, 0, z_mm])[first : zero_mm.size]
        self._note(machine_mm, zero_mm)
        self._own_zero_mm, self.pen_is_up = (), False
        yield from self._locate()
        self.trust = self.trust if homed else Trust.KNOWN

    def home(self) -> Script[None]:
        link, machine = self._link, self.machine
        self.trust, self.is_settled = Trust.LOST, False
        try:
            lifts_first = "Z" not in homed_axes(machine)
            if lifts_first or (link.status and link.status.is_held):
                yield from self._unlock()
            if lifts_first:  # or the pen would be dragged along
                yield from self._move_pen(machine.pen.value(down=False))
            if self._own_zero_mm and not lifts_first:
                self.zero_mm = self._own_zero_mm
            self._own_zero_mm = ()
            link.send("$H")
            if not (yield from link.clock.wait(lambda: link.all_answered, HOMING_S, self._check)):
                raise MachineError(f"Homing did not end within {HOMING_S:g} s.", code="homing-failed")
            yield from self._locate()
        except TrochplotError as failure:  # until homing has ended the board does not know where up is
            stopped = yield from reset(link)
            status = (yield from link.fresh_status()) if stopped else None
            if status and status.state == "Idle":
                yield from lock(link, machine)
            left = "Nothing was drawn." if stopped else "The machine may still be moving; check it."
            raise followed_by(failure, f" {left}") from None
        self.trust, self.is_settled, self._is_homed = Trust.KNOWN, True, True

    def distrust(self) -> Script[None]:
        self.trust, self._is_homed, self._has_feed = Trust.LOST, False, False
        if self._own_zero_mm:  # grblHAL would keep the guess for good
            self.zero_mm, self._own_zero_mm = self._own_zero_mm, ()
            yield from self._locate()
            self._has_feed = False
        yield from lock(self._link, self.machine)
        self._link.clear_faults()

    def check(self, program: Gcode) -> None:
        if self._is_homed:
            check_travel(self._link, program, self.rails)

    def _run(self, program: Gcode) -> Script[None]:
        link, rig = self._link, self.machine.rig
        self._check()
        yield from self._locate()
        if (turns_mm := rig.whole_turns(self.position_mm - program.start_mm)[:, 0]).any():
            self.zero_mm = (*(self.zero_mm[:2] + turns_mm).tolist(), *self.zero_mm[2:])
            yield from self._locate()
        self._start(program)
        check_count(link, program)
        yield from Stream(link, self, program).run(self._check)

        if rig.whole_turns(program.end_mm).any():  # the program has taken these off by an offset of its own
            self._note((yield from machine_position_mm(link)), link.offset_mm)
        else:
            yield from self._locate()
        link.require_alive()
        self._require_at_end(program)
        self._require_height(program.positions_mm[2, -1])

    def _halt(self, failure: TrochplotError) -> Script[str]:
        link, machine = self._link, self.machine
        halt = Halt(link, self, was_under_way=self.sent_s > 0 and not isinstance(failure, Interrupted))
        if not (yield from halt.stop()):
            return how_left(self)
        self._has_feed = False
        if not (yield from halt.lift(lambda: self._confirm_pen(machine.pen.value(down=False)))):
            return "The pen was not moved, because the Z limit switch is pressed."
        if self.trust == Trust.KNOWN:
            link.clear_faults()
            return how_left(self)
        self._is_homed = False
        locked = "is left locked" if (yield from lock(link, machine)) else "could not be locked"
        link.clear_faults()
        return how_left(self, f"has lost its position and {locked}")

    def _move_pen(self, value: float) -> Script[None]:
        for lines in pen_stages(self.machine, value, self.zero_mm[-1]):
            self._check()
            if not (yield from self._link.retry(lines, self.machine.pen.move_s(down=True) + SLOW_BOARD_S)):
                self._check()
                raise MachineError("The board did not move the pen.", code="no-answer")
        yield from self._confirm_pen(value)

    def _confirm_pen(self, value: float) -> Script[None]:
        yield from self._locate()
        self._require_height(value)

    def _unlock(self) -> Script[None]:
        link = self._link
        status = yield from link.status_at_rest()
        link.require_alive()
        if status and status.is_held:
            self._has_feed = False
            yield from reset(link)
        elif status and status.state == "Alarm":
            self.notify("Unlocking the board.")
            if not (yield from link.retry(["$X"])):
                if (homing := int(link.settings.get(22, 0))) & _MUST_HOME:
                    advice = f"grblHAL will not lift the pen before it has homed, so send it $22={homing - _MUST_HOME}"
                    raise MachineError("The board stays locked", advice, code="board-settings")
                raise MachineError("The board stays locked", "check its switches and door", code="alarm")
        link.clear_faults()

    def _locate(self) -> Script[None]:
        """Reads the position, puts the work zero back, and makes sure that the board has not restarted."""
        work_mm = yield from set_zero(self._link, zero_mm := np.array(self.zero_mm))
        self._note(work_mm + np.append(zero_mm, 0)[:3], zero_mm)
        if self._has_feed and (yield from is_as_powered_on(self._link)):
            self._link.has_restarted = True
            raise restart_error()
        self._has_feed = self._has_feed or (yield from self._link.retry([_SOME_FEED]))
        self._link.refusal, self._link.has_moved = None, not self._link.is_at_zero

    def _note(self, machine_mm: Floats, zero_mm: Floats) -> None:
        """Records the position and the work zero. A servo pen has no Z to keep a zero for."""
        zero_mm = zero_mm[: len(self.machine.steppers)]
        self._require_possible(np.abs(zero_mm[2:]).sum())  # a Z pen is moved by machine positions
        self._rest_at(self.machine.mixing @ (machine_mm[:2] - zero_mm[:2])[:, None], float(machine_mm[2] - zero_mm[-1]))
        self.zero_mm = tuple(zero_mm.tolist())

    def _require_height(self, z_mm: float) -> None:
        pen = self.machine.pen
        if isinstance(pen, ZLift) and abs(self.pen_value - z_mm) > max(1 / pen.motor.steps_per_mm, ARRIVAL_MM):
            cause = f"The pen is {abs(self.pen_value - z_mm):.2f} mm from the height that it was sent to."
            raise MachineError(cause, code="off-path")

    def _check(self) -> None:
        self._link.require_alive()
        self._link.require_no_refusal()
        self._check_cancel()
