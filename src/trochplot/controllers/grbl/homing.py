"""Homes a Grbl board, and checks that the program then lies within its travel."""

from collections.abc import Callable

from trochplot.controllers.grbl.greeting import Greeting
from trochplot.controllers.grbl.link import Link
from trochplot.controllers.grbl.script import fresh_status
from trochplot.controllers.program import Program
from trochplot.controllers.session import Script
from trochplot.core.errors import MachineError
from trochplot.machine.profile import Machine

_HOMING_S = 180.0
_REPLY_S = 3.0
_SLACK_MM = 0.01


def home(link: Link, check: Callable[[], None]) -> Script[None]:
    """check raises if the job must stop."""
    link.send("$H")
    deadline_s = link.now_s + _HOMING_S
    while not link.all_answered:  # Grbl gives no status while it homes
        yield
        check()
        if link.now_s > deadline_s:
            raise MachineError(f"Homing did not end within {_HOMING_S:g} s.")


def check_travel(link: Link, machine: Machine, greeting: Greeting, program: Program) -> Script[None]:
    """Homing makes machine positions negative, so a board whose G54 zero was never set would overrun its bed."""
    status = yield from fresh_status(link, _REPLY_S)
    if status is None:
        raise MachineError("The board does not say where it is. Nothing was drawn.")
    here_mm = greeting.work_position_mm(status) + greeting.offset_mm
    for axis, name in enumerate("XYZ"[: len(machine.steppers)]):
        travel_mm = link.settings.get(130 + axis, float("inf"))
        # A build with the option Z puts zero at the switch, and $23 says which switches are at the low end.
        positive = "Z" in link.options and int(link.settings.get(23, 0)) >> axis & 1
        low_mm, high_mm = (0, travel_mm) if positive else (-travel_mm, 0)
        if name == "Z" and not low_mm < here_mm[axis] < high_mm - _SLACK_MM:  # many plotters do not home their Z
            continue
        used_mm = program.positions_mm[axis] + greeting.offset_mm[axis]
        if used_mm.min() < low_mm - _SLACK_MM or used_mm.max() > high_mm + _SLACK_MM:
            raise MachineError(
                f"From the board's work zero, the drawing would leave the travel of {name} (${130 + axis}); move the "
                "pen to the profile's origin, at its Z0 height, and send G10 L20 P1 X0 Y0 Z0. Nothing was drawn."
            )
