"""Explains the wrong ink of a G-code file that lifts its pen in another way than the machine does."""

from collections.abc import Sequence

from trochplot.core.errors import InputError
from trochplot.machine.catalogue import built_in, load_machine
from trochplot.machine.pen import ZLift
from trochplot.machine.profile import Machine
from trochplot.sim.grbl.board import GrblBoard
from trochplot.sim.pen_use import Lift
from trochplot.sim.replay import replay

OVERRUN_MM = 0.5  # beyond the work area, from which on a file is said to leave it

_MOST_LINES_TRIED = 20_000
_USUAL = "grbl-servo", "grbl-z"


def lift_hint(lines: Sequence[str], lift: Lift | None, machine: Machine) -> str | None:
    """Advice for a file that lifts its pen otherwise than the machine does, or None if they agree.

    A built-in profile is named only if the file runs well on it.
    """
    if not lift or lift.by_z == _lifts_by_z(machine):
        return None
    if lift.by_z:
        cause = "The file lifts its pen by Z, but this machine has a servo on M3"
        keys = f'lift = "z", up_mm = {lift.up:g} and down_mm = {lift.down:g}, like that of grbl-z'
    else:
        cause = "The file is for a pen that a servo lifts, by M3 or M5, but this machine lifts by Z"
        keys = f'lift = "servo", up_value = {lift.up:g} and down_value = {lift.down:g}, like that of grbl-servo'
    names = dict.fromkeys([*_USUAL, *built_in()]) if len(lines) <= _MOST_LINES_TRIED else {}
    name = next((name for name in names if _draws_well(lines, lift, load_machine(name))), None)
    other = f"use --machine {name}, or " if name else "use "
    return f"{cause}, so the ink is wrong; {other}a profile whose [pen] has {keys}."


def _lifts_by_z(machine: Machine) -> bool:
    return isinstance(machine.pen, ZLift) or machine.capabilities.servo_follows_z


def _draws_well(lines: Sequence[str], lift: Lift, machine: Machine) -> bool:
    if not (machine.capabilities.runs_gcode_files and machine.rig.bed):
        return False
    up, down = machine.pen.value(down=False), machine.pen.value(down=True)
    lifted, lowered = ((level - down) / (up - down) for level in (lift.up, lift.down))  # 0 is down, and 1 is up
    if lift.by_z != _lifts_by_z(machine) or lifted < 0.3 or lowered > 0:
        return False
    try:
        result = replay(lines, board := GrblBoard(machine))
    except InputError:
        return False
    return not (result.refusals or result.alarm or result.stuck_at) and board.carriage.overrun_mm() <= OVERRUN_MM
