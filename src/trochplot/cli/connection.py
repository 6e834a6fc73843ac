"""From --port and a machine to a plotter, real or simulated."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Self

from trochplot.cli.output import tell
from trochplot.cli.work import Setup
from trochplot.controllers.choice import session_for
from trochplot.core.errors import InputError
from trochplot.job.plotter import OpenPlotter
from trochplot.job.port import Port
from trochplot.job.ports import AUTO, SIMULATED, is_simulated, resolved
from trochplot.machine.catalogue import chosen_path
from trochplot.machine.profile import Machine
from trochplot.sim.board import Board
from trochplot.sim.protocol_sim import board_at, connected_to


@dataclass(frozen=True)
class Connection:
    name: str
    machine: Machine
    board: Board | None  # the simulated one

    @classmethod
    def to(cls, port_name: str | None, machine: Machine, setup: Setup | None = None) -> Self:
        """With a setup given, a real port needs it to name a profile."""
        if port_name is None or is_simulated(port_name):
            return cls(port_name or SIMULATED, machine, board_at(port_name or SIMULATED, machine))
        if setup and not chosen_path(setup.machine_name):
            raise InputError("A real port needs your plotter's profile; run `trochplot setup`, or add --machine.")
        name = resolved(port_name, machine.controller.firmware)
        if port_name.lower() == AUTO:
            tell(f"Using {name}.")
        return cls(name, machine, None)

    def port(self, baud: int) -> Port:
        dtr = self.machine.value_of("controller.dtr") is not False
        return Port(connected_to(self.board)) if self.board else Port.open(self.name, baud, dtr=dtr)

    @contextmanager
    def opened(self) -> Iterator[OpenPlotter]:
        with self.port(self.machine.controller.baud) as port:
            yield OpenPlotter(port, session_for(self.machine), on_notice=tell)
