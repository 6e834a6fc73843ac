"""The base class of the simulated controller boards."""

import math
from abc import ABC, abstractmethod

from trochplot.machine.profile import Machine
from trochplot.sim.carriage import Carriage
from trochplot.sim.frame import TICK_S
from trochplot.sim.wire import Wire

BOOT_S = 0.1  # what is sent to the boot loader is lost


class Board(ABC):
    """A simulated controller with a serial line, a carriage and a virtual clock. A subclass adds the firmware."""

    def __init__(self, machine: Machine, to_board: Wire, to_host: Wire) -> None:
        self.machine = machine
        self.now_s = 0.0
        self.carriage = Carriage(machine)
        self.output = bytearray()  # what has reached the host; the host takes it out
        self._to_board, self._to_host = to_board, to_host
        self._ticks = 0

    @property
    def has_own_usb(self) -> bool:
        """Whether it has native USB, so that opening the port does not reset it, and a reset drops the port."""
        return self.machine.controller.kind in ("ebb", "grblhal")

    @property
    def next_s(self) -> float:
        """When something next happens by itself; infinite if the board is waiting for the host."""
        return min(self._to_host.next_s, self.carriage.touch_changes_s, self._event_s)

    @property
    def is_flooded(self) -> bool:
        """Whether so much input is waiting that a sender which ignores replies should be held back."""
        return self._to_board.is_jammed

    def write(self, data: bytes) -> None:
        self._to_board.send(data, self.now_s)

    def read(self) -> bytes:
        data, self.output = bytes(self.output), bytearray()
        return data

    def run(self, until_s: float, stop_on_output: bool = False) -> None:
        """Advances the clock to until_s, event by event, or only until there is output if so asked."""
        while not (stop_on_output and self.output):
            next_s = self.next_s
            if self.carriage.frame:
                self._tick_until(min(next_s, until_s), is_waiting=next_s == math.inf)
            if next_s > until_s or next_s == math.inf:
                self.now_s = max(self.now_s, until_s) if until_s < math.inf else self.now_s
                return
            self.now_s = next_s
            if self._to_host.next_s <= next_s:
                self.output += self._to_host.take()
            else:
                self._handle_event()

    def _tick_until(self, until_s: float, is_waiting: bool) -> None:
        """Shows a flexing frame the motors at each tick up to a time, before which the firmware does nothing."""
        frame = self.carriage.frame
        assert frame
        self._ticks = max(self._ticks, math.floor(self.now_s / TICK_S))
        while (self._ticks + 1) * TICK_S <= until_s and not (is_waiting and frame.is_at_rest):
            self._ticks += 1
            self.now_s = self._ticks * TICK_S
            self._issue_steps()
            self.carriage.tick()

    @abstractmethod
    def _issue_steps(self) -> None:
        """Brings the carriage up to date in mid-move."""

    @abstractmethod
    def power_on(self) -> None:
        """Starts the firmware, as DTR also does on an Uno. The carriage stays put, and that place becomes zero."""

    @property
    @abstractmethod
    def _event_s(self) -> float:
        """When the firmware or the motors next have something to do."""

    @abstractmethod
    def _handle_event(self) -> None:
        """Does what is due now. It is called at _event_s, and when the pen meets or leaves the paper."""
