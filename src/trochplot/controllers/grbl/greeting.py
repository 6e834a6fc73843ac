"""Finds a Grbl board and checks it against the profile, before anything moves."""

from dataclasses import dataclass, replace

import numpy as np

from trochplot.controllers.grbl.link import NORMAL_SPEED, Link, Status
from trochplot.controllers.grbl.script import command, fresh_status, wait
from trochplot.controllers.pose import start_afresh
from trochplot.controllers.session import Script
from trochplot.core.arrays import Floats
from trochplot.core.errors import MachineError, quoted
from trochplot.machine.pen import ServoPen, ZPen
from trochplot.machine.profile import Machine

_BOOT_S = 2.5  # an Uno's boot loader would take early bytes for itself
_REPLY_S = 3.0


@dataclass(frozen=True, eq=False)
class Greeting:
    was_reset: bool
    locked: bool
    offset_mm: Floats  # of the program's coordinates from the board's machine position
    mm_per_report_unit: float

    def work_position_mm(self, status: Status) -> Floats:
        position_mm = self.mm_per_report_unit * np.array(status.position)
        return np.asarray(position_mm if status.is_work_position else position_mm - self.offset_mm)


def greet(link: Link, machine: Machine) -> Script[Greeting]:
    yield from wait(link, lambda: link.banners, _BOOT_S, polling=False)
    if link.banner.startswith("Grbl 0."):
        raise MachineError(f"The board runs {link.banner[:9].strip()}, and trochplot needs Grbl 1.1; update it.")
    status = yield from fresh_status(link, _REPLY_S)
    if status is None and link.hears_own_firmware:
        raise MachineError('The board runs trochplot\'s own firmware; use a profile with firmware = "trochplot".')
    if status is None:
        heard = f"sent {quoted(link.noise)}, which is no Grbl 1.1 reply" if link.noise else "does not answer"
        raise MachineError(f"The board {heard}; check the port, the power and the baud rate ({machine.grbl.baud}).")
    if status.state.startswith("Hold"):
        raise MachineError(f"The board is on hold and may have lost its position; {start_afresh(machine)}.")
    if status.state not in ("Idle", "Alarm"):
        raise MachineError(f"The board is busy with something else ({status.state}); let it finish, or reset it.")

    # Half a line left by another program spoils the first command, and is gone after that.
    if not ((yield from command(link, ["$$"], _REPLY_S)) and link.settings) and link.all_answered:
        yield from command(link, ["$$"], _REPLY_S)
    if not (link.settings and (yield from command(link, ["$#"], _REPLY_S)) and "G54" in link.offsets):
        raise MachineError("The board did not list its settings ($$) and offsets ($#); check that it runs Grbl 1.1.")

    if isinstance(machine.pen, ServoPen) and link.settings.get(32):
        raise MachineError("The board is in laser mode, which cuts the servo's signal during travel; send it $32=0.")
    if status.state == "Alarm" and not machine.grbl.homing:
        raise MachineError(
            "The board is locked until it is homed; set controller.homing = true in the profile, or send it $22=0."
            if link.settings.get(22)
            else f"The board is locked after an alarm and has lost its position; {start_afresh(machine)}."
        )
    if machine.grbl.homing:
        yield from command(link, ["$I"], _REPLY_S)
    if not link.banners:  # a reset would have cleared an override that another program left
        link.send_realtime(NORMAL_SPEED)
    greeting = Greeting(link.banners > 0, status.state == "Alarm", link.offset_mm, link.mm_per_report_unit)
    return replace(greeting, was_reset=greeting.was_reset or _at_power_on_pose(status, greeting, machine))


def _at_power_on_pose(status: Status, greeting: Greeting, machine: Machine) -> bool:
    """A board that was reset before the port opened shows no banner. But it is at zero, with a pen no job lifted."""
    pen, at_zero = machine.pen, np.allclose(greeting.work_position_mm(status), -greeting.offset_mm, atol=0.005)
    if isinstance(pen, ZPen):
        return at_zero and not np.isclose(pen.up_mm, -greeting.offset_mm[2], atol=0.01)
    return at_zero and status.spindle == 0 != pen.up_value


def disagreements(settings: dict[int, float], machine: Machine) -> list[str]:
    """The board's settings that differ from the profile, in words."""
    expected = {11: machine.grbl.junction_deviation_mm}
    for axis, motor in enumerate(machine.steppers):
        expected[100 + axis] = motor.steps_per_mm
        expected[110 + axis] = 60 * motor.max_speed_mm_s
        expected[120 + axis] = motor.max_accel_mm_s2
    return [
        f"${number} is {settings[number]:g}, not {value:g}"
        for number, value in sorted(expected.items())
        if number in settings and not np.isclose(settings[number], value, rtol=0.01, atol=5e-4)
    ]
