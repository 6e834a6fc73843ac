"""One conversation with the plotter: it finds out where the pen is, and then draws, parks or homes."""

import logging
from collections.abc import Callable
from contextlib import AbstractContextManager

import numpy as np

from trochplot.controllers.registry import session_for
from trochplot.controllers.session import Trust
from trochplot.core.errors import TrochplotError
from trochplot.job.connection import Connection
from trochplot.job.job import Job
from trochplot.job.job_spec import JobSpec
from trochplot.job.journal import Journal, noted
from trochplot.job.manual_control import ManualControl, manual_control
from trochplot.job.port import Port
from trochplot.job.recovery import recover
from trochplot.kiosk.live_state import LiveState
from trochplot.kiosk.queue.store import Store
from trochplot.kiosk.worker.attendant import Attendant, CalledOff, PersonNeeded
from trochplot.kiosk.worker.unfinished import UnfinishedJob
from trochplot.kiosk.worker.winding import unwinding
from trochplot.machine.pen import ZLift
from trochplot.machine.profile import Machine

_log = logging.getLogger(__name__)

_ORIGIN_MM = np.zeros((2, 1))
_SAME_MM = 0.1


class Driver:
    """After any failure or interruption it is of no further use."""

    def __init__(
        self, port: Port, machine: Machine, store: Store, live: LiveState, tell: Callable[[str], None]
    ) -> None:
        self.connection = Connection(port, session_for(machine), tell)
        self._session, self._store, self._live = self.connection.session, store, live
        self._attendant = Attendant(self.connection, store, live)

    @property
    def is_placed(self) -> bool:
        return self._session.trust == Trust.KNOWN

    @property
    def rests_on_paper(self) -> bool:
        """As it does once a person has put it on the origin."""
        pen = self.connection.machine.pen
        return self.is_placed and isinstance(pen, ZLift) and abs(self._session.pen_value - pen.up_mm) > _SAME_MM

    def connect(self, job: UnfinishedJob | None, at_origin: bool, zero_mm: tuple[float, ...] | None) -> None:
        """Afterwards the position is known, or homing will find it. Only a pen that was left on a drawing moves."""
        connection = self.connection
        if job is None:
            connection.connect(take_over=True, zero_mm=zero_mm)
            if not (self.is_placed or connection.machine.homes_fully):
                if not at_origin:
                    raise PersonNeeded(connection.machine)
                connection.do(self._session.set_origin())
            return
        with job.journal.kept():
            recover(connection, job.spec, job.journal, self._attendant, at_origin)
            is_on_origin = at_origin or (self.is_placed and self._session.gap_mm(_ORIGIN_MM) < _SAME_MM)
            if not (job.journal.progress.pen_is_up or is_on_origin):
                with manual_control(connection) as manual:
                    manual.move_pen(connection.machine.pen.value(down=False))
                job.journal.save(urgent=True, pen_is_up=True)
            self._note_place(job.journal)
        self._attendant.follow(job)

    def draw(self, job: UnfinishedJob) -> None:
        """To its end, or until it is cancelled; and then parks."""
        assert job.spec
        store, journal, attendant = self._store, job.journal, self._attendant

        def is_over() -> bool:
            return (entry := store.numbered(job.number)) is None or entry.state != "drawing"

        with journal.kept():
            attendant.follow(job)
            try:
                with attendant.stopping_if(lambda: is_over() or not store.desk().allows_motion):
                    Job(self.connection, job.spec, journal, attendant).draw()
            except CalledOff:
                if self.connection.was_interrupted or not (is_over() and self.is_placed and self._session.is_settled):
                    raise
                self._park(journal)
                return
            finally:
                attendant.follow(job)
                self._count_ink(job.number, job.spec, self._live.t)
            with store.changing():
                self._count_ink(job.number, job.spec, self._live.t_end)
                store.end(job.number, "done")
            journal.discard()

    def park(self, job: UnfinishedJob) -> None:
        """For one that is not to be finished."""
        with job.journal.kept():
            self._park(job.journal)

    def home(self, job: UnfinishedJob | None) -> None:
        """A machine with no switches goes to its origin."""
        with self._attendant.stopping_if(lambda: not self._store.desk().wants_home):
            manual = ManualControl(self.connection)
            (manual.home if self.connection.machine.controller.homing else manual.park)()
        if job:
            with job.journal.kept():
                self._note_place(job.journal)

    def lift_pen(self) -> None:
        self.connection.do(self._session.move_pen(self.connection.machine.pen.value(down=False)))

    def unwind(self) -> bool:
        """Whether that was due."""
        if program := self.is_placed and unwinding(self.connection):
            _log.info("Unwinding the rig.")
            with self._heeding_operators():
                self.connection.run(program)
        return bool(program)

    def _park(self, journal: Journal) -> None:
        if self._live.must_stop or not self._store.desk().allows_motion:
            raise CalledOff("Stopped with the pen up.")
        try:
            with self._heeding_operators():
                self.connection.get_ready()
                self.connection.go_to(_ORIGIN_MM)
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

    def _count_ink(self, number: int, spec: JobSpec, t: float) -> None:
        """Lobes are all of one length, so the parameter tells the share to within part of one."""
        t_start, t_end = self._live.t_start, self._live.t_end
        self._store.count_ink(number, spec.lengths_mm[0] * (t - t_start) / (t_end - t_start), t_start, t)
