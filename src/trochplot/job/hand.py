"""Moving a machine by single commands, outside any job."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import numpy as np

from trochplot.controllers.choice import encode
from trochplot.controllers.session import Trust
from trochplot.core.arrays import Jet
from trochplot.core.errors import InputError, MachineError
from trochplot.job.plotter import Plotter
from trochplot.machine.kinematics.gantry import Gantry
from trochplot.machine.pen import ZPen
from trochplot.motion.errands import journey

_FARTHEST_MM = 2000
_CLEAR_MM = 0.5


class Hand:
    def __init__(self, plotter: Plotter) -> None:
        self.plotter, self._session = plotter, plotter.session
        self.on_new_origin: Callable[[], None] = lambda: None  # called before it is set
        # A board with no switches that has just reset is taken at its word, as a job would.
        can_assume = self._session.trust == Trust.FRESH and not plotter.machine.controller.homing
        self.is_placed = self._session.trust == Trust.KNOWN or can_assume

    def move_by(self, way_mm: complex) -> None:
        """With the pen up. On a gantry that is across the paper; on a rig, x and y are the two motors' belts."""
        plotter, machine = self._unlocked(), self.plotter.machine
        if abs(way_mm) > _FARTHEST_MM:
            raise InputError(f"{abs(way_mm):g} mm is too far for one move; keep it under {_FARTHEST_MM}.")
        motors_mm = np.array([[way_mm.real], [way_mm.imag]])
        if isinstance(machine.rig, Gantry):
            motors_mm = np.diff(machine.rig.to_motors(Jet.still(np.array([0, way_mm]))).value)
        here_mm = self._session.position_mm
        program = encode(journey(machine, here_mm, here_mm + motors_mm))
        try:
            self._session.check(program)
        except MachineError:
            height_mm = self._session.pen_value
            if not isinstance(machine.pen, ZPen) or abs(height_mm - machine.pen.down_mm) < _CLEAR_MM:
                raise
            # Until a homed board has its work zero, the pen's up height may be out of reach. So it stays where it is.
            level = machine.with_value("pen.up_mm", height_mm).with_value("pen.down_mm", height_mm)
            program = encode(journey(level, here_mm, here_mm + motors_mm))
        plotter.run(program)

    def move_pen(self, value: float) -> None:
        self._unlocked().do(self._session.move_pen(value))

    def home(self) -> None:
        self.plotter.home()
        self.is_placed = True

    def set_origin(self) -> None:
        """The pen is on it, at its Z0 height."""
        if self.plotter.machine.controller.homing and not self.is_placed:
            raise MachineError(
                "This machine measures from its switches; run `trochplot home` before setting an origin."
            )
        self.on_new_origin()
        self.plotter.do(self._session.set_origin())
        self.is_placed = True

    def _unlocked(self) -> Plotter:
        if self._session.trust != Trust.KNOWN:
            self.plotter.do(self._session.accept())
        return self.plotter


@contextmanager
def by_hand(plotter: Plotter) -> Iterator[Hand]:
    """A board that does not know its position can still be moved. Afterwards, it does not know it again."""
    hand = Hand(plotter)
    try:
        yield hand
    finally:
        if not hand.is_placed and plotter.session.trust == Trust.KNOWN:
            with suppress(MachineError):
                plotter.do(plotter.session.distrust())
