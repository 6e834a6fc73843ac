"""The loop that carries bytes between a port and a protocol."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Generic

from trochplot.controllers.session import Commands, Session
from trochplot.job.port import Port

_STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


class Job(Generic[Commands]):
    def __init__(self, port: Port, session: Session[Commands], on_notice: Callable[[str], None]) -> None:
        self._port = port
        self._session = session
        self._on_notice = on_notice

    def connect(self) -> str | None:
        """Checks the board without moving it. Returns the pose that it assumes, if it has just reset."""
        self._session.connect()
        self._converse(lambda drawn_s: None)
        return self._session.assumed_pose

    def draw(self, program: Commands, on_progress: Callable[[float], None]) -> None:
        """Returns once the machine has parked. on_progress gets the seconds of the program that are drawn."""
        self._session.draw(program)
        with _signals_calling(self._session.cancel):
            self._converse(on_progress)

    def _converse(self, on_progress: Callable[[float], None]) -> None:
        session, port, reported_s = self._session, self._port, 0.0
        broken: Exception | None = None
        try:
            while session.busy:
                port.write(session.step(port.read(), port.now_s()))
                try:
                    while session.notices:
                        self._on_notice(session.notices.pop(0))
                    if session.drawn_s != reported_s:
                        on_progress(reported_s := session.drawn_s)
                except Exception as error:  # a closed terminal must not leave the pen on the paper
                    broken = broken or error
                    session.cancel()
        finally:
            if broken:
                raise broken


@contextmanager
def _signals_calling(cancel: Callable[[], None]) -> Iterator[None]:
    """An exception at an arbitrary point would leave the board running, so a signal only asks for a stop."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    wanted = [n for n in _STOP_SIGNALS if n == signal.SIGINT or signal.getsignal(n) is not signal.SIG_IGN]  # nohup
    previous = {number: signal.signal(number, lambda *_: cancel()) for number in wanted if in_main_thread}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
