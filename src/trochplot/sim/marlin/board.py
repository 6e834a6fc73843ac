"""A printer's board with Marlin on it, seen from its serial line and run on a virtual clock."""

import math

from trochplot.machine.profile import Machine
from trochplot.sim.board import BOOT_S, Board
from trochplot.sim.grbl.settings import axis_ends_mm
from trochplot.sim.marlin.firmware import Firmware
from trochplot.sim.marlin.planner import Planner
from trochplot.sim.marlin.receiver import Receiver
from trochplot.sim.marlin.settings import Settings
from trochplot.sim.wire import Wire

_HEIGHT_MM = 200.0


class MarlinBoard(Board):
    # Build options, which may be changed at any time.
    advanced_ok = False
    says_wait = False  # every idle second, so such a board must be run to a finite time
    has_m503 = True
    ignores_repeats = True  # of the last two line numbers; Marlin 2.0 asks for a resend instead

    def __init__(self, machine: Machine) -> None:
        super().__init__(machine)
        self.corexy = bool(machine.mixing[0, 1])
        self.travel_mm = (*axis_ends_mm(machine)[1][:2], _HEIGHT_MM)
        baud = machine.marlin.baud
        self._to_board, self._to_host, self._byte_s = Wire(baud), Wire(baud), 10 / baud
        self._boot()

    @property
    def motors_on(self) -> bool:
        return self._firmware.commands.motion.motors_on

    @property
    def next_s(self) -> float:
        wires_s = min(self._to_board.next_s, self._to_host.next_s)
        wait_s = max(self._firmware.wait_due_s, self.now_s) if self.says_wait else math.inf
        return min(wires_s, wait_s, self._wake_s, self.planner.next_s, self.carriage.touch_changes_s)

    def write(self, data: bytes) -> None:
        self._to_board.send(data, self.now_s)

    def send(self, text: str) -> float:
        """To the host. Returns the seconds that it takes."""
        self._to_host.send(text.encode("latin-1"), self.now_s)
        return len(text) * self._byte_s

    def drop_received(self) -> None:
        """This can cut a line in two, and its tail then passes for a line."""
        self.receiver.clear()
        self.deaf_until_s = self.now_s

    def power_on(self) -> None:
        self.planner.flush(self.now_s)
        self._to_host = Wire(self.machine.marlin.baud)  # with no transmit buffer, what is unsent is lost
        self._boot()

    def _boot(self) -> None:
        self.settings, self.receiver = Settings(self.machine), Receiver()
        self.planner = Planner(self.settings, self.machine.marlin.planner_blocks, self.corexy, self.carriage.move)
        self._firmware = Firmware(self)
        self._loop = self._firmware.run()
        self._wake_s = self.deaf_until_s = self.now_s + BOOT_S

    def _handle_event(self) -> None:
        now_s = self.now_s
        if self._to_host.next_s <= now_s:
            self.output += self._to_host.take()
            return
        if self.planner.next_s <= now_s:
            self.planner.advance()
        elif self.carriage.touch_changes_s <= now_s:
            self.planner.issue_steps(now_s)
            self.carriage.change_touch()
        elif self._to_board.next_s <= now_s:
            run = self._to_board.take()
            heard = math.ceil((now_s - self.deaf_until_s) / self._byte_s)
            self.receiver.put(run[max(len(run) - heard, 0) :])
        self._wake_s = next(self._loop)
