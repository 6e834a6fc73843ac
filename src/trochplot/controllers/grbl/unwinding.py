"""Keeps the work coordinates of endless axes small, and their machine coordinates within what Grbl can count."""

from dataclasses import replace

import numpy as np

from trochplot.controllers.grbl.gcode import MODES
from trochplot.controllers.grbl.greeting import Greeting
from trochplot.controllers.grbl.link import Link
from trochplot.controllers.grbl.script import command, fresh_status
from trochplot.controllers.pose import start_afresh
from trochplot.controllers.program import Program
from trochplot.controllers.session import Script
from trochplot.core.errors import MachineError
from trochplot.core.units import decimal
from trochplot.machine.profile import Machine

_REPLY_S = 3.0


def unwind(link: Link, machine: Machine, greeting: Greeting, program: Program) -> Script[Greeting]:
    """A job that was stopped has left whole turns in the work position. Nothing moves."""

    def with_offsets() -> Script[Greeting]:
        if not (yield from command(link, ["$#"], _REPLY_S)):
            raise MachineError("The board did not list its offsets ($#). Nothing was drawn.")
        return replace(greeting, offset_mm=link.offset_mm)

    greeting = yield from with_offsets()
    if (status := (yield from fresh_status(link, _REPLY_S))) is None:
        raise MachineError("The board does not say where it is. Nothing was drawn.")
    here_mm = greeting.work_position_mm(status)[:2, None]
    if (turns_mm := machine.rig.whole_turns(here_mm)).any():
        x, y = (decimal(value, 4) for value in (here_mm - turns_mm)[:, 0])
        if not (yield from command(link, [MODES, f"G92X{x}Y{y}"], _REPLY_S)):
            raise MachineError("The board did not take a new offset (G92). Nothing was drawn.")
        greeting = yield from with_offsets()

    # Only a hard reset clears the machine position. At twice the planner's bound, it is good to about a step.
    steps = (program.positions_mm[:2] + greeting.offset_mm[:2, None]) * machine.motors.steps_per_mm
    if np.abs(steps).max() > 2 * machine.grbl.farthest_steps:
        raise MachineError(f"The board has counted more turns than Grbl holds exactly; {start_afresh(machine)}.")
    return greeting
