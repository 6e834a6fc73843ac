"""Runs the plotter all day: it decides what is to be done next, and what follows from a fault."""

import logging
import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import datetime

from trochplot.app.port_factory import PortFactory
from trochplot.core.errors import TrochplotError
from trochplot.core.files import write_whole
from trochplot.job.port import Port
from trochplot.kiosk.config import KioskConfig
from trochplot.kiosk.live_state import LiveState
from trochplot.kiosk.queue.database import ExhibitState, GuideRequest
from trochplot.kiosk.queue.store import Store
from trochplot.kiosk.worker import faults
from trochplot.kiosk.worker.dispatcher import Dispatcher
from trochplot.kiosk.worker.driver import Driver
from trochplot.kiosk.worker.exhibit_operator import PositionLost, StopRequested, position_lost
from trochplot.kiosk.worker.guide import Guide
from trochplot.kiosk.worker.unfinished import UnfinishedJob, cut_off_jobs, find_unfinished, remove_empty_journals
from trochplot.render.ink import svg

_log = logging.getLogger(__name__)

_IDLE_S, _RETRY_S = 0.1, 2.0
CHECK_S = 10.0  # between checks of a real plotter at rest
GUIDE_S = 300.0  # after which staff who were placing the pen are taken to have left


class Worker:
    """The loop that owns the port. It connects, homes, draws and parks as the stored state asks."""

    def __init__(
        self,
        config: KioskConfig,
        store: Store,
        ports: PortFactory,
        live: LiveState,
        now: Callable[[], datetime] = datetime.now,
    ) -> None:
        self._config, self._store, self._ports, self._live, self._now = config, store, ports, live, now
        self._dispatcher = Dispatcher(config, store, ports.now_s, now)
        self._opened = ExitStack()
        self._port: Port | None = None
        self._driver: Driver | None = None
        self._guide: Guide | None = None
        self._job: UnfinishedJob | None = None
        self._sheet = 0  # which was there when the port opened
        self._retry_s = self._check_s = -math.inf
        self._warnings: set[str] = set()
        remove_empty_journals()
        self._take_stock()
        faults.record_start(store, config)

    def run(self) -> None:
        try:
            while not self._live.must_stop:
                self.turn()
        finally:
            self.close()

    def turn(self) -> None:
        """Does one thing, which may be a whole drawing, or else waits for a moment."""
        self._live.heartbeat()
        try:
            if not self._did_something():
                self._ports.sleep(_IDLE_S)
        except StopRequested:
            self._driver = None
            if self._guide:
                self.close()
        except TrochplotError as failure:
            self.close()  # which also frees the port for `trochplot jog`
            faults.record_failure(self._store, failure, self._config.auto_resumes)
            if not isinstance(failure, PositionLost):
                self._retry_s = self._ports.now_s() + _RETRY_S
        self._live.has_connected = True

    def close(self) -> None:
        guide, self._guide = self._guide, None
        self._port = self._driver = None
        with self._opened:
            if guide:
                guide.leave()
                self._store.update_state(guide_stage="aim", guide_request="")

    def _take_stock(self) -> None:
        """Counts the ink of a drawing that was cut off, and then starts a new sheet if the slots have moved."""
        config, store = self._config, self._store
        for job in cut_off_jobs(config, store):
            job.count_ink(store)
        current = store.current()
        store.set_layout(config.layout, is_blank=config.is_simulated)
        if current and not store.current():
            words = "Drawing %d was half drawn and cannot be finished, since [sheet] or the profile has moved its slot."
            _log.warning(words, current.number)

    def _did_something(self) -> bool:
        store, state, now_s = self._store, self._store.state(), self._ports.now_s()
        if now_s < self._retry_s:
            return False
        if state.needs == "origin":
            return self._guide_staff(state)
        if self._guide:  # an operator's word has ended it, and holds for the pen just as it is
            self._guide = self._driver = None
        if self._ports.speed and state.sheet != self._sheet:
            self.close()
        if not (driver := self._driver) or now_s >= self._check_s:
            self._connect(state)
            return True
        current, job = store.current(), self._job
        if not (current or store.free_slots()):  # someone may be changing the sheet
            if state.wants_home:
                store.update_state(wants_home=False)
            return False
        is_open = self._config.exhibit.hours.is_open(self._now())
        if state.wants_home:
            self._home(driver)
        elif not (state.allows_motion and (is_open or (job and state.may_finish))):
            return False
        elif job and current and current.number == job.number:
            self._draw(driver, job)
        elif job:
            with self._attempt():
                driver.park(job)
        elif driver.service.rests_on_paper:
            driver.service.lift_pen()
        elif not driver.unwind():
            if not (job := self._dispatcher.begin_next(driver.service)):
                return False
            self._draw(driver, job)
        return True

    def _connect(self, state: ExhibitState) -> None:
        """Connects anew. That also checks a plotter at rest, for a new connection shows a reset, as in `draw`."""
        before, self._driver, at_origin = self._driver, None, state.at_origin
        if at_origin:
            self._store.update_state(at_origin=False)
        at_origin |= self._port is None and bool(self._ports.speed)  # a new simulated board is on its origin
        driver = self._new_driver(state)
        driver.connect(
            self._job, at_origin, before.service.session.zero_mm if before and before.service.is_placed else None
        )
        # Until a machine that does not home its pen has homed, only this connection has the operator's word.
        is_on_word = not (driver.service.is_placed or self._config.machine.homes_fully)
        self._driver, self._check_s = driver, math.inf if is_on_word else self._next_check_s()
        faults.record_connection(self._store)

    def _new_driver(self, state: ExhibitState) -> Driver:
        """A driver that has yet to connect, on the port, which is opened if need be."""
        if self._port is None:
            self._port, self._sheet = self._opened.enter_context(self._ports.open()), state.sheet
            self._save_ink()
        else:
            self._port.discard_input()
        self._job = find_unfinished(self._config, self._store, self._port.name)
        return Driver(self._port, self._config.machine, self._store, self._live, self._tell)

    def _guide_staff(self, state: ExhibitState) -> bool:
        """Does what staff ask while they place the pen. The port is held for that, and to see that a fault is over."""
        store, now_s = self._store, self._ports.now_s()
        if not state.guide_request and state.fault_code in ("position-lost", ""):
            if self._guide and now_s >= self._check_s:
                self.close()
            return False
        if not (self._guide and self._driver):
            driver = self._new_driver(state)
            self._guide, self._driver = Guide(driver.service, self._config.landmarks, store, self._job), driver
            self._check_s = now_s
            store.update_state(fault=str(position_lost(self._config.machine)), fault_code="position-lost")
        if state.guide_request:
            request = GuideRequest.model_validate_json(state.guide_request)
            with self._driver.operator.stopping_if(lambda: not store.state().guide_request):
                self._guide.carry_out(request)
            self._check_s = self._ports.now_s() + GUIDE_S
            with store.transaction():
                store.update_state(guide_request="")
                if request.stage == "done":  # a new connection comes first, and shows any reset since the dot
                    store.end_fault()
                    self._guide, self._check_s = None, -math.inf
        return True

    def _draw(self, driver: Driver, job: UnfinishedJob) -> None:
        _log.info("Drawing %d, from %.0f%%.", job.number, job.journal.progress.percent)
        self._live.is_drawing = True
        try:
            with self._attempt():
                driver.draw(job, lambda: self._now().date())
        finally:
            self._save_ink()
            self._live.is_drawing = False
            self._dispatcher.record_activity()

    def _home(self, driver: Driver) -> None:
        try:
            driver.home(self._job)
        finally:
            self._store.update_state(wants_home=False)
        self._check_s = self._next_check_s()

    @contextmanager
    def _attempt(self) -> Iterator[None]:
        """Counts an attempt to get the machine from a job to its origin, and forgets the job if it succeeds."""
        with faults.counting_attempt(self._store):
            yield
        self._job, self._check_s = None, self._next_check_s()

    def _next_check_s(self) -> float:
        return math.inf if self._ports.speed else self._ports.now_s() + CHECK_S

    def _save_ink(self) -> None:
        if self._ports.speed and self._ports.board:
            write_whole(self._config.ink_path, svg(self._ports.board.carriage.ink()))

    def _tell(self, notice: str) -> None:
        """Logs a notice, but a warning from connecting only once. Those are few, for they come from the profile."""
        if notice not in self._warnings:
            _log.info("%s", notice)
        if self._driver is None:
            self._warnings.add(notice)
