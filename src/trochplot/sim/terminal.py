"""Offers a simulated board on a pseudo-terminal, for any program that can open a serial port. POSIX only."""

import os
import select
import sys
import termios
import time
import tty
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from trochplot.core.errors import InputError
from trochplot.sim.board import BOOT_S, Board
from trochplot.sim.pacing import TICK_S, Pacer

assert sys.platform != "win32"  # which also keeps mypy from reading on, there

_CFLAG = 2


@contextmanager
def pseudo_terminal(link: Path) -> Iterator[int]:
    """Opens a pseudo-terminal whose sender's end is at link, and yields the board's end."""
    master, slave = os.openpty()
    try:
        tty.setraw(slave)
        settings = termios.tcgetattr(slave)
        settings[_CFLAG] |= termios.HUPCL
        termios.tcsetattr(slave, termios.TCSANOW, settings)
        name = os.ttyname(slave)
        os.close(slave)
        os.set_blocking(master, False)
        try:
            if link.is_symlink() and (not link.exists() or str(link.readlink()) == name):  # left by a killed run
                link.unlink()
            link.symlink_to(name)
        except OSError as error:
            raise InputError(f"Cannot create the link {link}: {error.strerror}; choose another path.") from None
        try:
            yield master
        finally:
            link.unlink(missing_ok=True)
    finally:
        os.close(master)


def serve(board: Board, master: int, speed: float, stop: Callable[[], bool], on_close: Callable[[], None]) -> None:
    """Runs the board at speed times real time, until stop is true. on_close is called when a sender lets go.

    Opening the port resets the board as DTR does an Uno, unless the last sender cleared HUPCL.
    """
    watcher = select.poll()
    watcher.register(master, select.POLLIN)
    was_open = dtr = False
    pacer = Pacer(board, speed)
    while not stop():
        events = dict(watcher.poll(TICK_S * 1000)).get(master, 0)
        is_open = not events & select.POLLHUP
        if is_open and not dtr and not board.has_own_usb:
            time.sleep(BOOT_S)  # in real time, so that the sender's own flush does not take the banner
            termios.tcflush(master, termios.TCIFLUSH)
            board.power_on()
            board.run(board.now_s + BOOT_S)
            dtr = True
        if was_open and not is_open:
            dtr = not termios.tcgetattr(master)[_CFLAG] & termios.HUPCL
            on_close()
        was_open = is_open

        replies = pacer.catch_up()
        with suppress(OSError):  # the sender may leave, or stop reading, at any moment
            if events & select.POLLIN and not board.is_flooded:
                board.write(os.read(master, 4096))
        with suppress(OSError):
            if is_open and replies:
                os.write(master, replies)
        if not is_open or board.is_flooded:  # poll would not wait
            time.sleep(TICK_S)
