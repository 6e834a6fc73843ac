"""Offers a simulated board on a TCP port, as a board with WiFi or a serial bridge does."""

import select
import socket
import time
from collections.abc import Callable
from contextlib import suppress

from trochplot.sim.board import Board
from trochplot.sim.pacing import TICK_S, Pacer

_WRITE_S = 2.0  # then a sender that does not read is dropped


def serve(
    board: Board, listener: socket.socket, speed: float, stop: Callable[[], bool], on_close: Callable[[], None]
) -> None:
    """Runs the board at speed times real time, for one sender after another. Connecting does not reset it."""
    pacer = Pacer(board, speed)
    while not stop():
        pacer.catch_up()
        if select.select([listener], [], [], TICK_S)[0]:
            with suppress(OSError), listener.accept()[0] as sender:  # which may leave at any moment
                _converse(board, sender, pacer, stop)
            on_close()


def _converse(board: Board, sender: socket.socket, pacer: Pacer, stop: Callable[[], bool]) -> None:
    sender.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    sender.settimeout(_WRITE_S)
    while not stop():
        has_sent = select.select([sender], [], [], TICK_S)[0]
        sender.sendall(pacer.catch_up())
        if board.is_flooded:  # select would not wait
            time.sleep(TICK_S)
        elif has_sent:
            if not (data := sender.recv(4096)):
                return
            board.write(data)
