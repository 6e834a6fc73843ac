"""Starts the exhibit, and ends it with the pen up."""

import gc
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager

import uvicorn

from trochplot.core.errors import InputError, MachineError
from trochplot.core.listening import address_of, listener_at
from trochplot.job import locks
from trochplot.job.signals import signals_calling
from trochplot.kiosk.config import KioskConfig, folder
from trochplot.kiosk.live_state import LiveState
from trochplot.kiosk.logs import log_to
from trochplot.kiosk.queue.store import Store
from trochplot.kiosk.server.app import make_app
from trochplot.kiosk.server.menu import Menu
from trochplot.kiosk.server.pin import Authenticator, make_pin
from trochplot.kiosk.worker.supervisor import supervised
from trochplot.web.limits import IDLE_S, ConcurrencyLimiter, limited_http

_POLL_S, _CLOSING_S = 0.05, 2


def serve(config: KioskConfig, host: str, port: int, new_pin: bool, tell: Callable[[str], None]) -> int | None:
    """Runs the exhibit until a signal comes, and returns its number. All is checked before the worker starts."""
    with _lock(), listener_at(host, port) as listener, closing(Store(config.queue_path, len(config.slots))) as store:
        menu, pin_path = Menu(config), folder() / "pin.json"
        if new_pin or not pin_path.exists():
            tell(f"The operators' PIN is {make_pin(pin_path)}. Note it down, for it is not shown again.")
        auth = Authenticator(pin_path)
        log_to("server.log")
        signals: list[int] = []
        with signals_calling(signals.append), supervised(config) as live:
            options = uvicorn.Config(
                make_app(config, menu, store, auth, live, host),
                http=limited_http(ConcurrencyLimiter(each=16, total=500, trusted=200), config.exhibit.visitors.screens),
                ws="none",
                lifespan="off",
                log_config=None,
                access_log=False,  # which would keep addresses
                proxy_headers=False,  # by which a client could pass for another
                server_header=False,
                timeout_keep_alive=IDLE_S,
                timeout_graceful_shutdown=_CLOSING_S,
            )
            gc.freeze()  # what is here stays, so no preview need wait for the collector to go through it
            tell(f"The exhibit is at http://{address_of(listener, host)}/")
            _run(uvicorn.Server(options), listener, live, signals)
    return signals[0] if signals else None


def _run(server: uvicorn.Server, listener: socket.socket, live: LiveState, signals: list[int]) -> None:
    """Runs the server in a thread, which leaves the signals to us: the plotter stops first, without waiting for it."""
    thread = threading.Thread(target=server.run, args=[[listener]], daemon=True)
    thread.start()
    while not (signals or live.must_stop):
        thread.join(_POLL_S)
        if not thread.is_alive():
            raise MachineError(f"The web server has failed; see {folder() / 'server.log'}.")
    live.must_stop = server.should_exit = True
    thread.join(2 * _CLOSING_S)


@contextmanager
def _lock() -> Iterator[None]:
    """Creates the exhibit's folder, and keeps a second exhibit out of it."""
    try:
        folder().mkdir(0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot create {folder()}: {error.strerror}.") from None
    if not (release := locks.take(folder() / "server.lock")):
        raise MachineError(f"An exhibit is already running from {folder()}; stop it, or set another TROCHPLOT_HOME.")
    try:
        yield
    finally:
        release()
