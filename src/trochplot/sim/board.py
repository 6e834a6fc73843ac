"""What every simulated board has: a serial line, a carriage and a virtual clock."""

import math
from abc import ABC, abstractmethod

from trochplot.machine.profile import Machine
from trochplot.sim.carriage import Carriage

BOOT_S = 0.1  # what is sent to the boot loader is lost


class Board(ABC):
    def __init__(self, machine: Machine) -> None:
        self.machine = machine
        self.now_s = 0.0
        self.carriage = Carriage(machine)
        self.output = bytearray()  # what has reached the host; the host takes it out

    @property
    def has_own_usb(self) -> bool:
        """Then opening the port does not reset it, and a reset takes the port away."""
        return self.machine.firmware_kind in ("ebb", "grblhal")

    @property
    @abstractmethod
    def next_s(self) -> float:
        """When something next happens by itself; infinite if the board is waiting for the host."""

    @abstractmethod
    def write(self, data: bytes) -> None: ...

    @abstractmethod
    def power_on(self) -> None:
        """Also what DTR does to an Uno. The carriage stays where it is, and that place becomes zero."""

    @abstractmethod
    def _handle_event(self) -> None: ...

    def read(self) -> bytes:
        data, self.output = bytes(self.output), bytearray()
        return data

    def run(self, until_s: float, stop_on_output: bool = False) -> None:
        while not (stop_on_output and self.output):
            if (next_s := self.next_s) > until_s or next_s == math.inf:
                self.now_s = max(self.now_s, until_s) if until_s < math.inf else self.now_s
                return
            self.now_s = next_s
            self._handle_event()
