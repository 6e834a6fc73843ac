"""Moving a machine by single commands, outside any job."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Self

import numpy as np

from trochplot.controllers.pose import start_afresh
from trochplot.controllers.program import Program
from trochplot.controllers.registry import encode
from trochplot.controllers.session import Trust
from trochplot.core.arrays import Floats, Jet
from trochplot.core.errors import InputError, MachineError
from trochplot.job import journal_store
from trochplot.job.connection import Connection
from trochplot.job.journal import noted
from trochplot.machine.pen import ZLift
from trochplot.motion.travel import journey

_CLEAR_MM = 0.5


class ManualControl:
    """Single moves of a connected machine, of which the journals of unfinished jobs are told.

    It can move a board that does not know its position. As a context, it leaves such a board not knowing it again.
    """

    def __init__(self, connection: Connection, was_left_down: bool = False) -> None:
        """was_left_down says so of a pen of which no journal knows."""
        self.connection, self._session = connection, (session := connection.session)
        journals = [one for one in journal_store.concerning(connection.port.name) if not one.progress.overtaken]
        was_left_up = journals[-1].progress.pen_is_up if journals else None
        self._z_mm = self._likely_z_mm(False if was_left_down else was_left_up)
        # A board with no switches that has just reset is taken at its word, as a job would.
        can_assume = session.trust == Trust.FRESH and not connection.machine.controller.homing
        self.is_placed = session.trust == Trust.KNOWN or (can_assume and self._z_mm in (None, session.pen_value))
        if session.trust != Trust.KNOWN:
            self._note(lost=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if not self.is_placed and self._session.trust == Trust.KNOWN:
            with suppress(MachineError):
                self.connection.do(self._session.distrust())

    def move_by(self, way_mm: complex, lift: bool = True) -> None:
        """Jogs the pen: on a gantry across the paper; on a rig, x and y are the two motors' belts."""
        machine = self.connection.machine
        if abs(way_mm.real) > machine.reach.width_mm or abs(way_mm.imag) > machine.reach.height_mm:
            raise InputError(
                f"That move is longer than the machine's {machine.reach.width_mm:g} × {machine.reach.height_mm:g} mm."
            )
        self._unlocked()
        motors_mm = np.array([[way_mm.real], [way_mm.imag]])
        if machine.rig.is_linear:
            motors_mm = np.diff(machine.rig.to_motors(Jet.still(np.array([0, way_mm]))).value)
        self.move_to(self._session.position_mm + motors_mm, lift)

    def move_to(self, motors_mm: Floats, lift: bool = True) -> None:
        """Travels to a position, pen up. Without lift, a Z pen stays at its height, as while that is being found."""
        machine, here_mm, height_mm = self._unlocked().machine, self._session.position_mm, self._session.pen_value
        pen, program = machine.pen, encode(journey(machine, here_mm, motors_mm))
        if isinstance(pen, ZLift):
            try:
                self._session.check(program)
            except MachineError:  # until a homed board has its work zero, the pen's up height may be out of reach
                lift &= abs(height_mm - pen.down_mm) < _CLEAR_MM
            if not lift:
                level = machine.with_value("pen.up_mm", height_mm).with_value("pen.down_mm", height_mm)
                program = encode(journey(level, here_mm, motors_mm))
        with self._noting_move():
            self.connection.run(program)  # which starts here, even if a report in inches is a little off the steps

    def pen_height_mm(self) -> float:
        """Where a Z pen is, once the board is unlocked and any guess at its height has been made."""
        return self._unlocked().session.pen_value

    def run(self, program: Program) -> None:
        """Runs a program that belongs to no job, from wherever the motors are."""
        connection = self._unlocked()
        with self._noting_move():
            connection.draw(program)

    def move_pen(self, value: float) -> None:
        self._note(pen_is_up=False)
        self._unlocked().do(self._session.move_pen(value))
        self._note(pen_is_up=self._session.pen_is_up)

    def park(self) -> None:
        """Travels to the origin, by the board's own count."""
        if not self.is_placed:
            raise MachineError(self._session.doubt, start_afresh(self.connection.machine), code="position-lost")
        self.run(encode(journey(self._unlocked().machine, self._session.position_mm, np.zeros((2, 1)))))

    def home(self) -> None:
        if not self.connection.machine.homes_fully:
            self._unlocked()
        with self._noting_move():
            self.connection.home()
        self.is_placed = True

    def go_home(self) -> None:
        """Homes, or with no switches goes to the origin."""
        (self.home if self.connection.machine.controller.homing else self.park)()

    def set_origin(self, z_mm: float = 0.0) -> None:
        """Takes the pen's place for the origin, and a Z pen's height for z_mm."""
        if self.connection.machine.controller.homing and not self.is_placed:
            raise MachineError("This machine measures from its switches; run `trochplot home` first.")
        self._note(lost=True, pen_is_up=False)
        self.connection.do(self._session.set_origin(z_mm))
        self.is_placed = True

    def _likely_z_mm(self, was_left_up: bool | None) -> float | None:
        """The height of a Z that may have been reset, where that is not the board's idea of it. In doubt it is down."""
        machine, trust = self.connection.machine, self._session.trust
        if trust == Trust.KNOWN or not isinstance(machine.pen, ZLift):
            return None
        if trust == Trust.FRESH and not machine.homes_fully and was_left_up:  # it may have been put at Z0 since
            return None
        return None if was_left_up is None and not machine.homes_fully else machine.pen.value(down=not was_left_up)

    def _unlocked(self) -> Connection:
        if self._session.trust != Trust.KNOWN:
            self.connection.do(self._session.accept(self._z_mm))
        return self.connection

    @contextmanager
    def _noting_move(self) -> Iterator[None]:
        """Notes a move in the journals: its start first, so that one which is cut off is not taken for a job's own."""
        port, start_mm = self.connection.port.name, noted(self._session.position_mm)
        journal_store.note_move(port, start_mm, start_mm)
        yield
        journal_store.note_move(port, start_mm, noted(self._session.position_mm))
        self._note(pen_is_up=True)

    def _note(self, **changes: object) -> None:
        journal_store.note(self.connection.port.name, **changes)
