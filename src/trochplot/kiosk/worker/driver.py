"""Gives the Service the exhibit's commands, and keeps the queue up to date with what they do."""

import logging
from collections.abc import Callable
from contextlib import AbstractContextManager

from trochplot.app.service import Service
from trochplot.job.job_spec import JobSpec
from trochplot.job.journal import Journal
from trochplot.job.port import Port
from trochplot.kiosk.live_state import LiveState
from trochplot.kiosk.queue.store import Store
from trochplot.kiosk.worker.attendant import Attendant, CalledOff, position_lost
from trochplot.kiosk.worker.unfinished import UnfinishedJob
from trochplot.kiosk.worker.winding import unwinding
from trochplot.machine.profile import Machine

_log = logging.getLogger(__name__)


class Driver:
    """One conversation with the plotter. After any failure or interruption it is of no further use."""

    def __init__(
        self, port: Port, machine: Machine, store: Store, live: LiveState, tell: Callable[[str], None]
    ) -> None:
        self._attendant, self._store, self._live = Attendant(live, tell), store, live
        self.service = Service(port, machine, self._attendant)

    def connect(self, job: UnfinishedJob | None, at_origin: bool, zero_mm: tuple[float, ...] | None) -> None:
        """Finds the position, or leaves it for homing to find. Only a pen that was left on a drawing moves."""
        service = self.service
        if job is None:
            service.connection.connect(take_over=True, zero_mm=zero_mm)
            if not (service.is_placed or service.machine.homes_fully):
                if not at_origin:
                    raise position_lost(service.machine)
                service.set_origin()
            return
        with job.journal.kept():
            service.recover(job.journal, job.spec, at_origin)
            if not (job.journal.progress.pen_is_up or at_origin or service.is_on_origin):
                with service.manual_control() as manual:
                    manual.move_pen(service.machine.pen.value(down=False))
                job.journal.save(urgent=True, pen_is_up=True)
            service.note_place(job.journal)
        self._attendant.follow(job)

    def draw(self, job: UnfinishedJob) -> None:
        """Draws a job to its end, or until it is cancelled, and then parks."""
        assert job.spec
        store, journal, attendant, service = self._store, job.journal, self._attendant, self.service

        def is_over() -> bool:
            return (entry := store.numbered(job.number)) is None or entry.state != "drawing"

        with journal.kept():
            attendant.follow(job)
            try:
                with attendant.stopping_if(lambda: is_over() or not store.desk().allows_motion):
                    service.draw(journal, job.spec)
            except CalledOff:
                if service.connection.was_interrupted or not (
                    is_over() and service.is_placed and service.session.is_settled
                ):
                    raise
                self._abandon(journal)
                return
            finally:
                attendant.follow(job)
                self._count_ink(job.number, job.spec, self._live.t)
            with store.changing():
                self._count_ink(job.number, job.spec, self._live.t_end)
                store.end(job.number, "done")
            journal.discard()

    def park(self, job: UnfinishedJob) -> None:
        """Takes the machine from a job that is not to be finished to its origin."""
        with job.journal.kept():
            self._abandon(job.journal)

    def home(self, job: UnfinishedJob | None) -> None:
        """Homes, or takes a machine with no switches to its origin."""
        with self._attendant.stopping_if(lambda: not self._store.desk().wants_home):
            self.service.manual_control().go_home()
        if job:
            with job.journal.kept():
                self.service.note_place(job.journal)

    def unwind(self) -> bool:
        """Unwinds a rig if that is due, and returns whether it was."""
        if plan := self.service.is_placed and unwinding(self.service):
            _log.info("Unwinding the rig.")
            with self._heeding_operators():
                self.service.run(plan)
        return bool(plan)

    def _abandon(self, journal: Journal) -> None:
        if self._live.must_stop or not self._store.desk().allows_motion:
            raise CalledOff("Stopped with the pen up.")
        with self._heeding_operators():
            self.service.abandon(journal)

    def _heeding_operators(self) -> AbstractContextManager[None]:
        return self._attendant.stopping_if(lambda: not self._store.desk().allows_motion)

    def _count_ink(self, number: int, spec: JobSpec, t: float) -> None:
        """Notes the ink up to a parameter. Lobes are all of one length, so that is right to within part of one."""
        t_start, t_end = self._live.t_start, self._live.t_end
        self._store.count_ink(number, spec.lengths_mm[0] * (t - t_start) / (t_end - t_start), t_start, t)
