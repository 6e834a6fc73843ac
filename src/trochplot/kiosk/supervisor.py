"""Keeps the worker running in a process of its own, where no visitor's request can hold up the plotter's bytes."""

import logging
import multiprocessing
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from multiprocessing.process import BaseProcess

from trochplot.job import locks
from trochplot.job.signals import signals_calling
from trochplot.kiosk.logs import log_to
from trochplot.kiosk.outlet import Outlet, SimulatedOutlet
from trochplot.kiosk.pulse import Pulse
from trochplot.kiosk.stage import Stage, folder
from trochplot.kiosk.store import Store
from trochplot.kiosk.worker import Worker

_log = logging.getLogger(__name__)

_LOOK_S, _RESTART_S, _STOPPING_S, _HUNG_S = 0.1, 2.0, 20.0, 60.0
_PROCESSES = multiprocessing.get_context("spawn")  # a fork would share the server's database connection


@contextmanager
def supervised(stage: Stage) -> Iterator[Pulse]:
    """When this ends, the plotter has stopped with its pen up."""
    pulse = _PROCESSES.RawValue(Pulse)
    pulse.beat()
    keeper = threading.Thread(target=_keep_running, args=(stage, pulse))
    keeper.start()
    try:
        yield pulse
    finally:
        pulse.must_stop = True
        keeper.join()


def _keep_running(stage: Stage, pulse: Pulse) -> None:
    while not pulse.must_stop:
        process = _PROCESSES.Process(target=_work, args=(stage, pulse))
        process.start()
        _wait_for(process, pulse)
        pulse.beat_s, pulse.is_drawing, pulse.pen_down = float("-inf"), False, False
        if not pulse.must_stop:
            _log.error("The plotter's process ended with status %s, and is started again.", process.exitcode)
        deadline_s = time.monotonic() + _RESTART_S
        while not pulse.must_stop and time.monotonic() < deadline_s:
            time.sleep(_LOOK_S)


def _wait_for(process: BaseProcess, pulse: Pulse) -> None:
    started_s = time.monotonic()
    while process.is_alive() and not pulse.must_stop and min(pulse.silence_s, time.monotonic() - started_s) < _HUNG_S:
        process.join(_LOOK_S)
    process.join(_STOPPING_S if pulse.must_stop else 0)
    if process.is_alive():
        _log.error("The plotter's process does not answer, and is killed. The pen may still be down.")
        process.kill()
        process.join(_STOPPING_S)


def _work(stage: Stage, pulse: Pulse) -> None:
    """The worker has a thread, so that signals come here: a second one must not break off the lifting of the pen."""
    log_to("plotter.log")
    server, thread = multiprocessing.parent_process(), threading.Thread(target=_run_worker, args=(stage, pulse))
    with signals_calling(lambda _: setattr(pulse, "must_stop", True)):
        thread.start()
        while thread.is_alive():
            thread.join(_LOOK_S)
            if server and not server.is_alive():
                pulse.must_stop = True


def _run_worker(stage: Stage, pulse: Pulse) -> None:
    while not (release := locks.take(folder() / "plotter.lock")):  # that of a killed server may still be stopping
        if pulse.must_stop:
            return
        time.sleep(_LOOK_S)
    try:
        with closing(Store(stage.queue_path, len(stage.slots))) as store:
            begun = store.begun()
            store.lay_out(stage.layout, is_blank=stage.is_simulated)
            if begun and not store.begun():
                _log.warning("Drawing %d cannot be finished, because the sheet's layout has changed.", begun.number)
            Worker(stage, store, (SimulatedOutlet if stage.is_simulated else Outlet)(stage), pulse).run()
    except Exception:
        _log.exception("The plotter's process has failed.")
    finally:
        release()
