"""Keeps the worker running in a process of its own, where no visitor's request can hold up the plotter's bytes."""

import logging
import multiprocessing
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from multiprocessing.process import BaseProcess

from trochplot.app.port_factory import PortFactory
from trochplot.job import locks
from trochplot.job.signals import signals_calling
from trochplot.kiosk.config import KioskConfig, folder
from trochplot.kiosk.live_state import LiveState
from trochplot.kiosk.logs import log_to
from trochplot.kiosk.queue.store import Store
from trochplot.kiosk.worker.loop import Worker

_log = logging.getLogger(__name__)

_POLL_S, _RESTART_S, _STOPPING_S, _HUNG_S = 0.1, 2.0, 20.0, 60.0
_PROCESSES = multiprocessing.get_context("spawn")  # a fork would share the server's database connection


@contextmanager
def supervised(config: KioskConfig) -> Iterator[LiveState]:
    """Runs the worker, and restarts it if it dies or hangs. On exit, the plotter has stopped with its pen up."""
    live = _PROCESSES.RawValue(LiveState)
    live.heartbeat()
    supervisor = threading.Thread(target=_keep_running, args=(config, live))
    supervisor.start()
    try:
        yield live
    finally:
        live.must_stop = True
        supervisor.join()


def _keep_running(config: KioskConfig, live: LiveState) -> None:
    while not live.must_stop:
        process = _PROCESSES.Process(target=_worker_main, args=(config, live))
        process.start()
        _wait_for(process, live)
        live.heartbeat_s, live.is_drawing, live.pen_down = float("-inf"), False, False
        if not live.must_stop:
            _log.error("The plotter's process ended with status %s, and is started again.", process.exitcode)
        deadline_s = time.monotonic() + _RESTART_S
        while not live.must_stop and time.monotonic() < deadline_s:
            time.sleep(_POLL_S)


def _wait_for(process: BaseProcess, live: LiveState) -> None:
    started_s = time.monotonic()
    while process.is_alive() and not live.must_stop and min(live.silence_s, time.monotonic() - started_s) < _HUNG_S:
        process.join(_POLL_S)
    process.join(_STOPPING_S if live.must_stop else 0)
    if process.is_alive():
        _log.error("The plotter's process does not answer, and is killed. The pen may still be down.")
        process.kill()
        process.join(_STOPPING_S)


def _worker_main(config: KioskConfig, live: LiveState) -> None:
    """The worker process's main. The loop has a thread, so a second signal cannot break off the pen's lift."""
    log_to("plotter.log")
    server, thread = multiprocessing.parent_process(), threading.Thread(target=_run_worker, args=(config, live))
    with signals_calling(lambda _: setattr(live, "must_stop", True)):
        thread.start()
        while thread.is_alive():
            thread.join(_POLL_S)
            if server and not server.is_alive():
                live.must_stop = True


def _run_worker(config: KioskConfig, live: LiveState) -> None:
    while not (release := locks.take(folder() / "plotter.lock")):  # that of a killed server may still be stopping
        if live.must_stop:
            return
        time.sleep(_POLL_S)
    try:
        with closing(Store(config.queue_path, len(config.slots))) as store:
            Worker(config, store, PortFactory(config.port, config.machine, config.speed), live).run()
    except Exception:
        _log.exception("The plotter's process has failed.")
    finally:
        release()
