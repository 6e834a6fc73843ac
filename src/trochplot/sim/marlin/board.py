"""The simulated board for Marlin."""

from trochplot.machine.profile import Machine
from trochplot.sim.board import BOOT_S
from trochplot.sim.gcode.axes import axis_ends_mm
from trochplot.sim.marlin.firmware import Firmware
from trochplot.sim.marlin.hardware import Hardware
from trochplot.sim.marlin.planner import Planner
from trochplot.sim.marlin.receiver import Receiver
from trochplot.sim.marlin.settings import Settings

_HEIGHT_MM = 200.0


class MarlinBoard(Hardware):
    """A printer's board with Marlin on it, seen from its serial line and run on a virtual clock."""

    def __init__(self, machine: Machine) -> None:
        super().__init__(machine)
        self.travel_mm = (*axis_ends_mm(machine)[1][:2], _HEIGHT_MM)
        self._boot()

    @property
    def motors_on(self) -> bool:
        return self._firmware.motion.motors_on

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
