"""Single key presses from the terminal, on POSIX and on Windows."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from trochplot.core.errors import Interrupted

LEAVE = "q", "escape"

_NAMES = {" ": "space", "\r": "enter", "\n": "enter", "\x1b": "escape"}
_PATIENCE_S = 0.05


def someone_is_there() -> bool:
    return sys.stdin is not None and sys.stdin.isatty() and sys.stderr.isatty()


def next_key() -> str:
    """Waits for a key, while listening. Earlier arrows do not count, so that a held key runs up no debt."""
    while (key := pressed()) in _ARROWS.values():
        pass
    while not key:
        key = pressed(_PATIENCE_S)
    return key


if sys.platform == "win32":
    import msvcrt
    import time

    _ARROWS = {"H": "up", "P": "down", "M": "right", "K": "left"}

    def discard_typed() -> None:
        while msvcrt.kbhit():
            msvcrt.getwch()

    @contextmanager
    def listening() -> Iterator[None]:
        discard_typed()
        yield

    def pressed(timeout_s: float = 0.0) -> str | None:
        if not msvcrt.kbhit():
            time.sleep(timeout_s)
            return None
        key = msvcrt.getwch()
        return _ARROWS.get(msvcrt.getwch()) if key in "\0\xe0" else _NAMES.get(key, key.lower())

else:
    import select
    import termios
    import tty

    _ARROWS = {"A": "up", "B": "down", "C": "right", "D": "left"}

    def discard_typed() -> None:
        termios.tcflush(sys.stdin, termios.TCIFLUSH)

    @contextmanager
    def listening() -> Iterator[None]:
        """Makes keys count at once, without Enter or echo. Ctrl-C is still a signal."""
        if _is_in_background():  # touching the terminal would stop the process
            yield
            return
        before = termios.tcgetattr(sys.stdin)
        tty.setcbreak(sys.stdin, termios.TCSANOW)
        discard_typed()
        try:
            yield
        finally:
            with suppress(termios.error):  # it may have been closed
                if not _is_in_background():
                    termios.tcsetattr(sys.stdin, termios.TCSANOW, before)

    def pressed(timeout_s: float = 0.0) -> str | None:
        if not select.select([sys.stdin], [], [], timeout_s)[0] or _is_in_background():
            return None
        if not (key := os.read(sys.stdin.fileno(), 1).decode(errors="replace")):
            raise Interrupted("The terminal was closed.")
        if key == "\x1b" and select.select([sys.stdin], [], [], 0)[0]:
            return _ARROWS.get(os.read(sys.stdin.fileno(), 2).decode(errors="replace")[1:])
        return _NAMES.get(key, key.lower())

    def _is_in_background() -> bool:
        try:
            return os.tcgetpgrp(sys.stdin.fileno()) not in (0, os.getpgrp())
        except OSError:  # it is not this process's controlling terminal, so it cannot stop it
            return False
