"""What every simulated board has: a serial line, a carriage and a virtual clock."""

import math
from abc import ABC, abstractmethod

from trochplot.machine.profile import Machine
from trochplot.sim.carriage import Carriage
from trochplot.sim.wire import Wire

BOOT_S = 0.1  # what is sent to the boot loader is lost


class Board(ABC):
    def __init__(self, machine: Machine, to_board: Wire, to_host: Wire) -> None:
        self.machine = machine
        self.now_s = 0.0
        self.carriage = Carriage(machine)
        self.output = bytearray()  # what has reached the host; the host takes it out
        self._to_board, self._to_host = to_board, to_host

    @property
    def has_own_usb(self) -> bool:
        """Then opening the port does not reset it, and a reset takes the port away."""
        return self.machine.controller.kind in ("ebb", "grblhal")

    @property
    def next_s(self) -> float:
        """When something next happens by itself; infinite if the board is waiting for the host."""
        return min(self._to_host.next_s, self.carriage.touch_changes_s, self._event_s)

    @property
    def is_flooded(self) -> bool:
        """A sender that does not wait for replies should now be made to."""
        return self._to_board.is_jammed

    def write(self, data: bytes) -> None:
        self._to_board.send(data, self.now_s)

    def read(self) -> bytes:
        data, self.output = bytes(self.output), bytearray()
        return data

    def run(self, until_s: float, stop_on_output: bool = False) -> None:
        while not (stop_on_output and self.output):
            if (next_s := self.next_s) > until_s or next_s == math.inf:
                self.now_s = max(self.now_s, until_s) if until_s < math.inf else self.now_s
                return
            self.now_s = next_s
            if self._to_host.next_s <= next_s:
                self.output += self._to_host.take()
            else:
                self._handle_event()

    @abstractmethod
    def power_on(self) -> None:
        """Also what DTR does to an Uno. The carriage stays where it is, and that place becomes zero."""

    @property
    @abstractmethod
    def _event_s(self) -> float:
        """When the firmware or the motors next have something to do."""

    @abstractmethod
    def _handle_event(self) -> None:
        """To be called at _event_s, and when the pen meets or leaves the paper."""
