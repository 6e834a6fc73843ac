"""Turns Ctrl-C, a closed terminal and their like into a request to stop, so that a job can lift its pen first."""

import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache

# Ctrl-Z is among them, because a suspended host would leave the pen on the paper. SIGBREAK is Windows' Ctrl-Break.
_NAMES = "SIGINT", "SIGTERM", "SIGHUP", "SIGTSTP", "SIGBREAK"
_STOP_SIGNALS = [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]

_CLOSE_EVENT = 2  # Windows' number for a console that is closed; logging off and shutting down have higher ones
_CLOSING_S = 4.5  # Windows ends the process after five seconds, whatever it does

_cancels: list[Callable[[int], None]] = []


@contextmanager
def signals_calling(cancel: Callable[[int], None]) -> Iterator[None]:
    """Turns stop signals into calls of cancel, since an exception at an arbitrary point leaves the board running."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    wanted = [n for n in _STOP_SIGNALS if n == signal.SIGINT or signal.getsignal(n) is not signal.SIG_IGN]  # nohup
    previous = {number: signal.signal(number, lambda caught, _: cancel(caught)) for number in wanted if in_main_thread}
    _watch_console()
    _cancels.append(cancel)
    try:
        yield
    finally:
        _cancels.remove(cancel)
        for number, handler in previous.items():
            signal.signal(number, handler)


def on_console_event(event: int) -> bool:
    """Stops all jobs when Windows closes the console. The process ends as this returns, so it waits for their pens."""
    if event < _CLOSE_EVENT or not (cancels := list(_cancels)):
        return False
    for cancel in cancels:
        cancel(signal.SIGTERM)
    time.sleep(_CLOSING_S)
    return True


@cache
def _watch_console() -> object:
    """Gives Windows the handler, which the cache keeps alive. Taking it back would block for as long as it runs."""
    handler = None
    if sys.platform == "win32":
        import ctypes

        handler = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)(on_console_event)
        ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, True)
    return handler
