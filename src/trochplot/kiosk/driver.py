"""One conversation with the plotter: it finds out where the pen is, and then draws, parks or homes."""

import logging
from collections.abc import Callable
from contextlib import AbstractContextManager

import numpy as np

from trochplot.controllers.choice import session_for
from trochplot.controllers.session import Trust
from trochplot.core.errors import TrochplotError
from trochplot.job.hand import Hand, by_hand
from trochplot.job.job import Job
from trochplot.job.journal import Journal, noted
from trochplot.job.order import Order
from trochplot.job.plotter import OpenPlotter
from trochplot.job.port import Port
from trochplot.job.recovery import recover
from trochplot.kiosk.attendant import Attendant, CalledOff, PersonNeeded
from trochplot.kiosk.pulse import Pulse
from trochplot.kiosk.store import Store
from trochplot.kiosk.unfinished import Unfinished
from trochplot.kiosk.winding import unwinding
from trochplot.machine.pen import ZPen
from trochplot.machine.profile import Machine

_log = logging.getLogger(__name__)

_ORIGIN_MM = np.zeros((2, 1))
_SAME_MM = 0.1


class Driver:
    """After any failure or interruption it is of no further use."""

    def __init__(self, port: Port, machine: Machine, store: Store, pulse: Pulse, tell: Callable[[str], None]) -> None:
        self.plotter = OpenPlotter(port, session_for(machine), tell)
        self._session, self._store, self._pulse = self.plotter.session, store, pulse
        self._attendant = Attendant(self.plotter, store, pulse)

    @property
    def is_placed(self) -> bool:
        return self._session.trust == Trust.KNOWN

    @property
    def rests_on_paper(self) -> bool:
        """As it does once a person has put it on the origin."""
        pen = self.plotter.machine.pen
        return self.is_placed and isinstance(pen, ZPen) and abs(self._session.pen_value - pen.up_mm) > _SAME_MM

    def connect(self, job: Unfinished | None, at_origin: bool, zero_mm: tuple[float, ...] | None) -> None:
        """Afterwards the position is known, or homing will find it. Only a pen that was left on a drawing moves."""
        plotter = self.plotter
        if job is None:
            plotter.connect(take_over=True, zero_mm=zero_mm)
            if not (self.is_placed or plotter.machine.homes_fully):
                if not at_origin:
                    raise PersonNeeded(plotter.machine)
                plotter.do(self._session.set_origin())
            return
        with job.journal.kept():
            recover(plotter, job.order, job.journal, self._attendant, at_origin)
            is_on_origin = at_origin or (self.is_placed and self._session.gap_mm(_ORIGIN_MM) < _SAME_MM)
            if not (job.journal.progress.pen_is_up or is_on_origin):
                with by_hand(plotter) as hand:
                    hand.move_pen(plotter.machine.pen.value(down=False))
                job.journal.save(urgent=True, pen_is_up=True)
            self._note_place(job.journal)
        self._attendant.follow(job)

    def draw(self, job: Unfinished) -> None:
        """To its end, or until it is cancelled; and then parks."""
        assert job.order
        store, journal, attendant = self._store, job.journal, self._attendant

        def is_over() -> bool:
            return (entry := store.numbered(job.number)) is None or entry.state != "drawing"

        with journal.kept():
            attendant.follow(job)
            try:
                with attendant.stopping_if(lambda: is_over() or not store.desk().allows_motion):
                    Job(self.plotter, job.order, journal, attendant).draw()
            except CalledOff:
                if self.plotter.was_interrupted or not (is_over() and self.is_placed and self._session.is_settled):
                    raise
                self._park(journal)
                return
            finally:
                attendant.follow(job)
                self._count_ink(job.number, job.order, self._pulse.t)
            with store.changing():
                self._count_ink(job.number, job.order, self._pulse.t_end)
                store.end(job.number, "done")
            journal.discard()

    def park(self, job: Unfinished) -> None:
        """For one that is not to be finished."""
        with job.journal.kept():
            self._park(job.journal)

    def home(self, job: Unfinished | None) -> None:
        """A machine with no switches goes to its origin."""
        with self._attendant.stopping_if(lambda: not self._store.desk().wants_home):
            hand = Hand(self.plotter)
            (hand.home if self.plotter.machine.controller.homing else hand.park)()
        if job:
            with job.journal.kept():
                self._note_place(job.journal)

    def lift_pen(self) -> None:
        self.plotter.do(self._session.move_pen(self.plotter.machine.pen.value(down=False)))

    def unwind(self) -> bool:
        """Whether that was due."""
        if program := self.is_placed and unwinding(self.plotter):
            _log.info("Unwinding the rig.")
            with self._heeding_operators():
                self.plotter.run(program)
        return bool(program)

    def _park(self, journal: Journal) -> None:
        if self._pulse.must_stop or not self._store.desk().allows_motion:
            raise CalledOff("Stopped with the pen up.")
        try:
            with self._heeding_operators():
                self.plotter.get_ready()
                self.plotter.go_to(_ORIGIN_MM)
        except TrochplotError:
            if not self.is_placed:
                journal.save(urgent=True, lost=True)
            elif self._session.is_settled:
                self._note_place(journal)
            raise
        journal.discard()

    def _heeding_operators(self) -> AbstractContextManager[None]:
        return self._attendant.stopping_if(lambda: not self._store.desk().allows_motion)

    def _note_place(self, journal: Journal) -> None:
        """So that the next connection finds the motors where the journal expects them."""
        session = self._session
        place = {"lost": False, "by_hand_mm": None, "rest_mm": noted(session.position_mm), "zero_mm": session.zero_mm}
        if self.is_placed and any(getattr(journal.progress, name) != value for name, value in place.items()):
            journal.save(True, **place)

    def _count_ink(self, number: int, order: Order, t: float) -> None:
        """Lobes are all of one length, so the parameter tells the share to within part of one."""
        t_start, t_end = self._pulse.t_start, self._pulse.t_end
        self._store.count_ink(number, order.lengths_mm[0] * (t - t_start) / (t_end - t_start), t_start, t)
