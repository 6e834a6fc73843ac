"""Where the plotter is plugged in: a real port, or a simulated board that keeps to real time."""

import math
import time

from trochplot.core.files import write_whole
from trochplot.job.port import Port
from trochplot.job.ports import SIMULATED, resolved
from trochplot.kiosk.config import KioskConfig
from trochplot.render.ink import svg
from trochplot.sim.board import Board
from trochplot.sim.protocol_sim import Serial, board_at

_MOST_LAG_S = 0.25  # when the computer cannot keep up, the board's clock slows instead of racing later


class Outlet:
    """A real port, with the clock that waits are measured by."""

    check_s = 10.0  # how long a plotter at rest goes unasked
    opens_at_origin = False

    def __init__(self, config: KioskConfig) -> None:
        self._config = config

    def open(self) -> Port:
        """auto is looked up each time, for a replugged board may have a new name."""
        machine = self._config.machine
        name = resolved(self._config.port, machine.controller.firmware)
        return Port.open(name, machine.controller.baud, dtr=machine.dtr)

    def now_s(self) -> float:
        return time.monotonic()

    def sleep(self, seconds: float) -> None:
        time.sleep(seconds)

    def show_ink(self) -> None:
        """Real ink shows by itself."""


class SimulatedOutlet(Outlet):
    """Each opening gives a new board. So a new sheet, which reopens it, is also the end of the old one's track."""

    check_s = math.inf
    opens_at_origin = True

    def open(self) -> Port:
        self._board = board_at(self._config.port, self._config.machine)
        self.show_ink()
        return Port(_Paced(self._board, self._config.speed))

    def show_ink(self) -> None:
        write_whole(self._config.ink_path, svg(self._board.carriage.ink()))


class _Paced(Serial):
    def __init__(self, board: Board, speed: float) -> None:
        super().__init__(f"{SIMULATED}kiosk", board=board)  # a name of its own keeps its journal from `draw`'s
        self._speed, self._due_s = speed, time.perf_counter()

    def read(self, size: int = 1) -> bytes:
        before_s = self.board.now_s
        data = super().read(size)
        self._due_s = max(self._due_s, time.perf_counter() - _MOST_LAG_S) + (self.board.now_s - before_s) / self._speed
        if (early_s := self._due_s - time.perf_counter()) > 0:
            time.sleep(early_s)
        return data
