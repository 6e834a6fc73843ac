"""Gives the Service the exhibit's commands, and keeps the queue up to date with what they do."""

import logging
from collections.abc import Callable
from contextlib import AbstractContextManager
from datetime import date

from trochplot.app.service import Service
from trochplot.job.journal import Journal
from trochplot.job.port import Port
from trochplot.kiosk.live_state import LiveState
from trochplot.kiosk.queue.store import Store
from trochplot.kiosk.worker.exhibit_operator import ExhibitOperator, StopRequested, position_lost
from trochplot.kiosk.worker.unfinished import UnfinishedJob
from trochplot.kiosk.worker.winding import unwinding
from trochplot.machine.profile import Machine

_log = logging.getLogger(__name__)


class Driver:
    """One connection to the plotter, and the exhibit's commands on it. A failure or interruption ends its use."""

    def __init__(
        self, port: Port, machine: Machine, store: Store, live: LiveState, tell: Callable[[str], None]
    ) -> None:
        self.operator, self._store, self._live = ExhibitOperator(live, tell), store, live
        self.service = Service(port, machine, self.operator)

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
        self.operator.publish(job)
        job.count_ink(self._store)  # the board may have drawn on after the host was gone

    def draw(self, job: UnfinishedJob, today: Callable[[], date]) -> None:
        """Draws a job to its end, or until it is cancelled, and then parks."""
        assert job.spec
        store, journal, operator, service = self._store, job.journal, self.operator, self.service

        def is_over() -> bool:
            return (entry := store.by_number(job.number)) is None or entry.state != "drawing"

        with journal.kept():
            operator.publish(job)
            try:
                with operator.stopping_if(lambda: is_over() or not store.state().allows_motion):
                    service.draw(journal, job.spec)
            except StopRequested:
                if service.connection.was_interrupted or not (
                    is_over() and service.is_placed and service.session.is_settled
                ):
                    raise
                self._abandon(journal)
                return
            finally:
                operator.publish(job)
                job.count_ink(store)
            with store.transaction():
                job.count_ink(store, is_whole=True)
                store.finish(job.number, today())
            journal.discard()

    def park(self, job: UnfinishedJob) -> None:
        """Takes the machine to its origin from a job that will not be finished, and discards that job's journal."""
        with job.journal.kept():
            self._abandon(job.journal)

    def home(self, job: UnfinishedJob | None) -> None:
        """Homes, or takes a machine with no switches to its origin."""
        with self.operator.stopping_if(lambda: not self._store.state().wants_home):
            self.service.manual_control().go_home()
        if job:
            with job.journal.kept():
                self.service.note_place(job.journal)

    def unwind(self) -> bool:
        """Unwinds a rig if that is due, and returns whether it was."""
        if plan := self.service.is_placed and unwinding(self.service):
            _log.info("Unwinding the rig.")
            with self._stopping_if_held():
                self.service.run(plan)
        return bool(plan)

    def _abandon(self, journal: Journal) -> None:
        if self._live.must_stop or not self._store.state().allows_motion:
            raise StopRequested("Stopped with the pen up.")
        with self._stopping_if_held():
            self.service.abandon(journal)

    def _stopping_if_held(self) -> AbstractContextManager[None]:
        return self.operator.stopping_if(lambda: not self._store.state().allows_motion)
