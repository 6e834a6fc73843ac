"""From a port's name and a machine to a plotter, real or simulated."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Self

from trochplot.app.setup import Setup
from trochplot.controllers.registry import session_for
from trochplot.job.connection import Connection
from trochplot.job.port import Port
from trochplot.job.ports import SIMULATED, is_auto, is_simulated, resolved
from trochplot.machine.profile import Machine
from trochplot.sim.board import Board
from trochplot.sim.protocol_sim import board_at, connected_to


@dataclass(frozen=True)
class PortFactory:
    name: str
    machine: Machine
    board: Board | None  # the simulated one
    tell: Callable[[str], None]

    @classmethod
    def to(
        cls, port_name: str | None, machine: Machine, tell: Callable[[str], None], setup: Setup | None = None
    ) -> Self:
        """With a setup given, a real port needs it to name a profile."""
        if port_name is None or is_simulated(port_name):
            return cls(port_name or SIMULATED, machine, board_at(port_name or SIMULATED, machine), tell)
        if setup:
            setup.require_chosen_profile()
        name = resolved(port_name, machine.controller.firmware)
        if is_auto(port_name):
            tell(f"Using {name}.")
        return cls(name, machine, None, tell)

    def port(self, baud: int, dtr: bool = True) -> Port:
        return Port(connected_to(self.board)) if self.board else Port.open(self.name, baud, dtr=dtr)

    @contextmanager
    def opened(self) -> Iterator[Connection]:
        with self.port(self.machine.controller.baud, self.machine.dtr) as port:
            yield Connection(port, session_for(self.machine), on_notice=self.tell)
