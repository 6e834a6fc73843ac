"""From a port's name and a machine to an open port, real or simulated."""

import time
from collections.abc import Callable
from typing import Self

from trochplot.app.setup import Setup
from trochplot.core.errors import Option
from trochplot.job.port import Port
from trochplot.job.ports import SIMULATED, is_auto, is_simulated, resolved
from trochplot.machine.profile import Machine
from trochplot.sim.board import Board
from trochplot.sim.pacing import PacedSerial
from trochplot.sim.protocol_sim import board_at, connected_to

ON_SIMULATOR = "Drawing on the simulator; give ", Option("port"), " to drive a plotter."


class PortFactory:
    """Opens one port, as often as is needed. It also has the clock by which to wait in between."""

    board: Board | None = None  # the simulated one
    speed: float | None = None  # of a simulator against real time; None for as fast as it can go

    def __init__(self, name: str | None, machine: Machine, speed: float | None = None) -> None:
        self.name, self.machine = SIMULATED if name is None else name, machine
        if is_simulated(self.name):
            self.board, self.speed = board_at(self.name, machine), speed

    @classmethod
    def to(cls, name: str | None, machine: Machine, tell: Callable[[str], None], setup: Setup | None = None) -> Self:
        """The factory for the port that a name means now. A real one needs any setup given to name a profile."""
        if name is None or is_simulated(name):
            return cls(name, machine)
        if setup:
            setup.require_chosen_profile()
        device = resolved(name, machine.capabilities)
        if is_auto(name):
            tell(f"Using {device}.")
        return cls(device, machine)

    def open(self, baud: int | None = None, dtr: bool | None = None) -> Port:
        """Opens it, by default as the profile says. auto is looked up each time, for a board may be replugged.

        A simulator that keeps to real time runs for days, so it gets a new board, and a blank sheet, each time.
        """
        if self.speed:
            self.board = board_at(self.name, self.machine)
            return Port(PacedSerial(f"{SIMULATED}kiosk", self.board, self.speed))  # its journal is apart from `draw`'s
        if self.board:
            return Port(connected_to(self.board))
        device = resolved(self.name, self.machine.capabilities)
        return Port.open(device, baud or self.machine.controller.baud, dtr=self.machine.dtr if dtr is None else dtr)

    def now_s(self) -> float:
        return time.monotonic()

    def sleep(self, seconds: float) -> None:
        time.sleep(seconds)
