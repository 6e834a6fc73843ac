"""Tells a person where a board believes the pen to be, and what to do when it does not know."""

from typing import Any

from trochplot.controllers.session import Session, Trust
from trochplot.core.errors import MachineError
from trochplot.core.units import decimal
from trochplot.machine.pen import ZLift
from trochplot.machine.profile import Machine


def off_path_error() -> MachineError:
    cause = "The pen has left its path. The link may have garbled a command"
    return MachineError(cause, "check the cable", code="off-path")


def placing(machine: Machine) -> str:
    """The instruction for bringing the pen to its known point."""
    if machine.rig.is_endless.any():
        return "turn the rig to its zero marks" + ", with the pen at its Z0 height" * isinstance(machine.pen, ZLift)
    return "put the pen on the origin" + ", at its Z0 height" * isinstance(machine.pen, ZLift)


def start_afresh(machine: Machine) -> str:
    """The remedy for a lost position."""
    if machine.controller.homing:
        return "the next job will home it" + ", but check the pen's height when it asks" * (not machine.homes_fully)
    return f"{placing(machine)}, with `trochplot jog` or by hand after a reset of the board"


def how_left(session: Session[Any], lost: str = "does not know its position") -> str:
    """Says how a halt has left the pen and the board. lost describes a board whose position is not trusted."""
    pen = "The pen is up" if session.pen_is_up else "The pen may still be down"
    if session.trust == Trust.KNOWN:
        return f"{pen}, and the board still knows its position." if session.is_settled else f"{pen}; check it."
    return f"{pen}. The board {lost}; {start_afresh(session.machine)}."


def assumed_pose(session: Session[Any]) -> str | None:
    """Says where a job would assume the pen to be, if the board cannot know."""
    machine = session.machine
    height = _height(machine.pen, session.pen_value) if isinstance(machine.pen, ZLift) else ""
    if session.trust == Trust.KNOWN or machine.homes_fully:
        return None
    if machine.controller.homing:
        return f"The board will home X and Y but not Z, so it takes the pen to be {height}."
    if session.trust == Trust.LOST:
        return None
    point = machine.pen_at(session.position_mm)[0]
    place = "at the origin, with the rig on its zero marks" if machine.rig.is_endless.any() else "at the origin"
    place = "away from the origin" if session.position_mm.round(2).any() else place
    pose = f"{place} ({decimal(point.real, 1)}, {decimal(point.imag, 1)} mm from the paper's lower left corner)"
    return f"The board has just reset, so it takes the pen to be {pose}{height and ', '}{height}."


def _height(pen: ZLift, z_mm: float) -> str:
    words = {pen.down_mm: "down on the paper", pen.up_mm: "raised"}
    return f"{words.get(round(z_mm, 3), 'at the height')} (Z{decimal(z_mm, 3)})"
