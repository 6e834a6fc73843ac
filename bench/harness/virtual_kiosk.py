"""An exhibit on the virtual clock: the product's worker, queue and journals, with a board at the end of a Cable."""

import random
import shutil
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import datetime, timedelta
from typing import Any, NoReturn
from unittest.mock import patch

from bench.harness.cable import Cable, Fault, Hung, Killed
from bench.harness.trial import machine_named
from trochplot.app.port_factory import PortFactory
from trochplot.core.files import home
from trochplot.core.ink import Ink
from trochplot.job.journal import Journal
from trochplot.job.port import Port
from trochplot.kiosk.choice import Choice
from trochplot.kiosk.config import KioskConfig, folder
from trochplot.kiosk.exhibit import Exhibit, gear_of
from trochplot.kiosk.live_state import LiveState
from trochplot.kiosk.queue.database import Database
from trochplot.kiosk.queue.store import Store
from trochplot.kiosk.server.controls import Controls
from trochplot.kiosk.server.menu import Menu
from trochplot.kiosk.server.view import View
from trochplot.kiosk.worker.loop import Worker
from trochplot.sim.protocol_sim import board_for

OPENING = datetime(2030, 1, 1, 10)  # a Tuesday

_PATIENCE_S = 900


class _CablePorts(Cable, PortFactory):
    """A Cable that is also the worker's PortFactory, so that the worker waits by the board's clock."""

    on_kill: Callable[[], NoReturn]
    is_unplugged = False
    has_dead_host = False  # which must not talk to the board from a `finally`

    def open(self, baud: int | None = None, dtr: bool | None = None) -> Port:
        self.leave_alone(0.5)
        port = Port(self)
        port.read()
        return port

    def now_s(self) -> float:
        return self.board.now_s

    def sleep(self, seconds: float) -> None:
        self.board.run(self.board.now_s + seconds)
        self._collect()
        self.heard.clear()

    def write(self, data: bytes) -> None:
        if self.has_dead_host:
            raise Killed
        super().write(data)

    def read(self, size: int) -> bytes:
        if self.has_dead_host:
            raise Killed
        if self.is_unplugged:
            raise OSError("the device is gone")
        try:
            return super().read(size)
        except Killed:
            self.on_kill()

    def _strike(self, fault: Fault) -> None:
        if fault.kind in ("cancel", "change pen"):
            self.happened.append(fault)
            self._on_key(fault.kind)
        else:
            super()._strike(fault)


class VirtualKiosk:
    """An exhibit's worker, controls and view in one thread. It needs a TROCHPLOT_HOME of its own.

    The worker runs only within turn, and meets the cable's faults there.
    """

    def __init__(self, machine_name: str, seed: int = 0, **exhibit: Any) -> None:
        machine = machine_named(machine_name)
        machine = machine.with_arms(75, 75) if machine.has_adjustable_arms else machine
        self.config = KioskConfig.of(Exhibit.model_validate(exhibit), machine, Cable.port)
        self.menu, self.board = Menu(self.config), board_for(self.config.machine)
        self.cable = _CablePorts(self.board, random.Random(seed), self._press)
        self.cable.on_kill = self.kill
        self.restarts = 0
        self.writes_until_kill: int | None = None
        self._start()

    def now(self) -> datetime:
        return OPENING + timedelta(seconds=self.board.now_s)

    @property
    def status(self) -> str:
        self.live.heartbeat()
        return self.view.state()["status"]

    def submit(self, words: str) -> int:
        kind, ratio, pen = words.split()
        return self.controls.submit(Choice.parse(gear_of(kind, ratio), pen)).number

    def turn(self) -> None:
        self.cable.deadline_s = self.board.now_s + _PATIENCE_S
        try:
            with self._counting_writes():
                self.worker.turn()
        except Killed:
            self._stop()
            shutil.rmtree(home())
            home().with_suffix(".frozen").rename(home())
            self.cable.has_dead_host = False
            self._start_again()
        if self.live.must_stop:
            self.restart()

    def run_for(self, seconds: float) -> None:
        end_s = self.board.now_s + seconds
        self.run_until(lambda: self.board.now_s >= end_s, seconds + _PATIENCE_S)

    def run_until(self, condition: Callable[[], object], patience_s: float = 120) -> None:
        deadline_s = self.board.now_s + patience_s
        while not condition():
            if self.board.now_s > deadline_s:
                raise Hung(self.view.for_operators())
            self.turn()

    def restart(self) -> None:
        self._stop()
        self._start_again()

    def kill(self, *_: object) -> NoReturn:
        """Kills the worker within a turn. That must run no `finally`, so the files are put back after the unwinding."""
        self.writes_until_kill, self.cable.has_dead_host = None, True
        shutil.copytree(home(), home().with_suffix(".frozen"))
        raise Killed

    def resume_if_asked(self) -> None:
        """Does what a fault or a pause asks of an operator."""
        state = self.store.state()
        if state.needs == "origin":
            self.board.carriage.put(0, 0, 0)
        if state.needs != "plotter" and not state.allows_motion:
            self.controls.resume(at_origin=state.needs == "origin")

    def take_sheet(self) -> Ink:
        """Returns the sheet's ink, and loads a blank one."""
        carriage = self.board.carriage
        ink = carriage.ink()
        carriage.change_sheet()
        self.controls.new_sheet()
        return ink

    def _start(self) -> None:
        config, self.live = self.config, LiveState()
        folder().mkdir(parents=True, exist_ok=True)
        self.store = Store(config.queue_path, len(config.slots))
        self.worker = Worker(config, self.store, self.cable, self.live, self.now)
        self.controls = Controls(config, self.store, self.menu, self.now)
        self.view = View(config, self.store, self.live, self.now)

    def _start_again(self) -> None:
        self.cable.leave_alone(3)
        self.restarts += 1
        self._start()

    def _stop(self) -> None:
        with suppress(Killed):
            self.worker.close()
        self.store.close()

    def _press(self, kind: str) -> None:
        if kind == "pause":
            self.controls.pause()
        elif kind == "change pen":
            self.controls.change_pen()
        elif kind == "interrupt":
            self.live.must_stop = True
        elif entry := self.store.current():
            self.controls.cancel(entry.number)

    @contextmanager
    def _counting_writes(self) -> Iterator[None]:
        """Kills the worker just before one of the steps by which it changes what is on the disk."""

        def counted(method: Callable[..., Any], is_write: Callable[..., bool]) -> Callable[..., Any]:
            def call(own: object, *arguments: Any, **named: Any) -> Any:
                if self.writes_until_kill is not None and is_write(*arguments, **named):
                    if not self.writes_until_kill:
                        self.kill()
                    self.writes_until_kill -= 1
                return method(own, *arguments, **named)

            return call

        steps: dict[tuple[type, str], Callable[..., bool]] = {
            (Database, "run"): lambda statement, *_: not statement.startswith(("SELECT", "BEGIN DEFERRED")),
            (Journal, "save"): lambda urgent=False, **_: urgent,
            (Journal, "_write_all"): lambda *_: True,
            (Journal, "discard"): lambda: True,
        }
        with ExitStack() as patches:
            for (kind, name), is_write in steps.items() if self.writes_until_kill is not None else ():
                patches.enter_context(patch.object(kind, name, counted(getattr(kind, name), is_write)))
            yield
