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
from trochplot.kiosk.app import make_app
from trochplot.kiosk.connections import IDLE_S, limited_http
from trochplot.kiosk.logs import log_to
from trochplot.kiosk.menu import Menu
from trochplot.kiosk.pin import Door, make_pin
from trochplot.kiosk.pulse import Pulse
from trochplot.kiosk.stage import Stage, folder
from trochplot.kiosk.store import Store
from trochplot.kiosk.supervisor import supervised

_LOOK_S, _CLOSING_S = 0.05, 2


def serve(stage: Stage, host: str, port: int, new_pin: bool, tell: Callable[[str], None]) -> int | None:
    """Until a signal comes, whose number it returns. All is checked before the plotter's process starts."""
    with _alone(), listener_at(host, port) as listener, closing(Store(stage.queue_path, len(stage.slots))) as store:
        menu, pin_path = Menu(stage), folder() / "pin.json"
        if new_pin or not pin_path.exists():
            tell(f"The operators' PIN is {make_pin(pin_path)}. Note it down, for it is not shown again.")
        door = Door(pin_path)
        log_to("server.log")
        signals: list[int] = []
        with signals_calling(signals.append), supervised(stage) as pulse:
            config = uvicorn.Config(
                make_app(stage, menu, store, door, pulse, host),
                http=limited_http(stage.exhibit.visitors),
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
            _run(uvicorn.Server(config), listener, pulse, signals)
    return signals[0] if signals else None


def _run(server: uvicorn.Server, listener: socket.socket, pulse: Pulse, signals: list[int]) -> None:
    """The server has a thread, which leaves the signals to us: the plotter stops first, without waiting for it."""
    thread = threading.Thread(target=server.run, args=[[listener]], daemon=True)
    thread.start()
    while not (signals or pulse.must_stop):
        thread.join(_LOOK_S)
        if not thread.is_alive():
            raise MachineError(f"The web server has failed; see {folder() / 'server.log'}.")
    pulse.must_stop = server.should_exit = True
    thread.join(2 * _CLOSING_S)


@contextmanager
def _alone() -> Iterator[None]:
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
