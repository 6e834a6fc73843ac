"""A printer's board with Marlin on it, seen from its serial line and run on a virtual clock."""

import math

from trochplot.machine.profile import Machine
from trochplot.sim.board import BOOT_S
from trochplot.sim.gcode.axes import axis_ends_mm
from trochplot.sim.gcode.board import GcodeBoard
from trochplot.sim.marlin.firmware import Firmware
from trochplot.sim.marlin.planner import Planner
from trochplot.sim.marlin.receiver import Receiver
from trochplot.sim.marlin.settings import Settings

_HEIGHT_MM = 200.0


class MarlinBoard(GcodeBoard):
    planner: Planner

    # Options of the build.
    advanced_ok = False
    says_wait = False  # every idle second, so such a board must be run to a finite time
    has_m503 = True
    ignores_repeats = True  # of the last two line numbers; Marlin 2.0 asks for a resend instead

    def __init__(self, machine: Machine) -> None:
        super().__init__(machine)
        self.travel_mm = (*axis_ends_mm(machine)[1][:2], _HEIGHT_MM)
        self._boot()

    @property
    def motors_on(self) -> bool:
        return self._firmware.commands.motion.motors_on

    def send(self, text: str) -> float:
        """To the host. Returns the seconds that it takes."""
        self._to_host.send(text.encode("latin-1"), self.now_s)
        return len(text) * self._to_host.byte_s

    def drop_received(self) -> None:
        """This can cut a line in two, and its tail then passes for a line."""
        self.receiver.clear()
        self.deaf_until_s = self.now_s

    def power_on(self) -> None:
        self.planner.flush(self.now_s)
        self._to_host.clear()  # it has no transmit buffer
        self._boot()

    def _boot(self) -> None:
        self.settings, self.receiver = Settings(self.machine), Receiver()
        self.planner = Planner(self.machine, self.settings, self.carriage.move)
        self._firmware = Firmware(self)
        self._loop = self._firmware.run()
        self._wake_s = self.deaf_until_s = self.now_s + BOOT_S

    def _receive(self, run: bytes) -> None:
        heard = math.ceil((self.now_s - self.deaf_until_s) / self._to_board.byte_s)
        self.receiver.put(run[max(len(run) - heard, 0) :])
