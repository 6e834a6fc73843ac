"""The pyserial URL sim://, or sim://MACHINE with a built-in profile's name or a file. Faults follow a question mark.

Time passes only while the host waits in read, so a job runs as fast as the computer can simulate it.
"""

import math
import os
from collections.abc import Callable
from typing import Any

import serial

from trochplot.core.errors import InputError, quoted
from trochplot.core.ink import Pen
from trochplot.machine.catalogue import load_machine
from trochplot.machine.profile import Machine
from trochplot.sim.board import Board
from trochplot.sim.ebb.board import EbbBoard
from trochplot.sim.faults import with_faults
from trochplot.sim.grbl.board import GrblBoard
from trochplot.sim.marlin.board import MarlinBoard
from trochplot.sim.native.board import NativeBoard

SCHEME = "sim://"

_BOARDS: dict[str, Callable[[Machine], Board]] = {
    "grbl": GrblBoard,
    "marlin": MarlinBoard,
    "ebb": EbbBoard,
    "trochplot": NativeBoard,
}


def board_for(machine: Machine) -> Board:
    return _BOARDS[machine.controller.firmware](machine)


def machine_name_in(url: str) -> str:
    """The profile that a sim:// URL names, or an empty string."""
    return url[len(SCHEME) :].partition("?")[0]


def board_at(url: str, machine: Machine | None = None) -> Board:
    """A board for the machine that the URL names, else for the one given, else for the default."""
    name, faults = machine_name_in(url), url.partition("?")[2]
    if (not name.isprintable() or "=" in name) and not os.path.lexists(name):
        raise InputError(f"{quoted(name)} is no machine; write the port like sim://reference?scale=1.01.")
    named, mishaps = with_faults(machine if machine and not name else load_machine(name or None), faults)
    if machine and machine.rig.arms and named.has_adjustable_arms:
        named = named.with_arms(*machine.rig.arms.settings_mm)  # as a person would, when told
    board = board_for(named)
    board.carriage.suffer(mishaps)
    return board


def connected_to(board: Board) -> "Serial":
    return Serial(SCHEME, board=board)


class Serial(serial.SerialBase):
    """A pyserial port to a simulated board. pyserial finds the class by this name."""

    def __init__(self, *args: Any, board: Board | None = None, **options: Any) -> None:
        self._board = board
        super().__init__(*args, **options)

    @property
    def board(self) -> Board:
        if self._board is None or not self.is_open:
            raise serial.PortNotOpenError
        return self._board

    @property
    def in_waiting(self) -> int:
        return len(self.board.output)

    def virtual_time_s(self) -> float:
        return self.board.now_s

    def fit_pen(self, pen: Pen) -> None:
        self.board.carriage.change_pen(pen)

    def open(self) -> None:
        self._board = self._board or board_at(self.port or SCHEME)
        self.is_open = True

    def close(self) -> None:
        self.is_open = False

    def read(self, size: int = 1) -> bytes:
        board, data = self.board, bytearray()
        deadline_s = math.inf if self.timeout is None else board.now_s + self.timeout
        while len(data) < size:
            board.run(deadline_s, stop_on_output=True)
            if not board.output:
                break
            wanted = size - len(data)
            data += board.output[:wanted]
            del board.output[:wanted]
        return bytes(data)

    def write(self, data: Any) -> int:
        self.board.write(bytes(data))
        return len(data)

    def reset_input_buffer(self) -> None:
        self.board.read()

    def _ignore(self, *_: object) -> None:
        """Does nothing, since line settings and control lines have no effect."""

    reset_output_buffer = _reconfigure_port = _update_dtr_state = _update_rts_state = _update_break_state = _ignore
