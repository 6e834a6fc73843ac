"""The printer's board as Marlin sees it: the serial line, the clock, the planner and the options of the build."""

import math
from collections.abc import Iterator

from trochplot.sim.gcode.axes import Vector
from trochplot.sim.gcode.board import GcodeBoard
from trochplot.sim.marlin.planner import Planner
from trochplot.sim.marlin.receiver import Receiver
from trochplot.sim.marlin.settings import Settings


class Hardware(GcodeBoard):
    """A board without its firmware. Methods that take time yield when they must next be run."""

    settings: Settings
    receiver: Receiver
    planner: Planner
    travel_mm: Vector

    # Options of the build.
    advanced_ok = False
    says_wait = False  # every idle second, so such a board must be run to a finite time
    has_m503 = True
    ignores_repeats = True  # of the last two line numbers; Marlin 2.0 asks for a resend instead

    def say(self, *lines: str) -> Iterator[float]:
        """Sends lines to the host. There is no transmit buffer, so nothing else happens meanwhile."""
        text = "".join(f"{line}\n" for line in lines)
        self._to_host.send(text.encode("latin-1"), self.now_s)
        yield from self.spend(len(text) * self._to_host.byte_s)

    def spend(self, seconds: float) -> Iterator[float]:
        """Keeps the processor busy for so long, without reading any line."""
        until_s = self.now_s + seconds
        while self.now_s < until_s:
            yield until_s

    def drop_received(self) -> None:
        """Empties the receive buffer. This can cut a line in two, and its tail then passes for a line."""
        self.receiver.clear()
        self.deaf_until_s = self.now_s

    def _receive(self, run: bytes) -> None:
        heard = math.ceil((self.now_s - self.deaf_until_s) / self._to_board.byte_s)
        self.receiver.put(run[max(len(run) - heard, 0) :])
