"""Lets a person move the pen with the arrow keys."""

from trochplot.cli import keys
from trochplot.cli.output import tell
from trochplot.core.errors import InputError, MachineError, words_of
from trochplot.core.units import decimal
from trochplot.job.manual_control import ManualControl
from trochplot.machine.pen import ZLift

WAYS = {"right": 1, "left": -1, "up": 1j, "down": -1j}

_STEPS_MM = {"1": 0.1, "2": 1.0, "3": 10.0, "4": 50.0}
_HEIGHT_STEPS_MM = {"1": 0.05, "2": 0.25, "3": 1.0}


def steer(manual: ManualControl, enter: str, shows_place: bool = True) -> bool:
    """Moves the pen by the arrows. enter says what Enter does; returns whether it ended with that."""
    machine, session, step_mm = manual.connection.machine, manual.connection.session, _STEPS_MM["2"]
    moves = "Arrows move the pen" if machine.rig.is_linear else "Left and right turn motor X, up and down Y"
    tell(f"{moves}, by {step_mm:g} mm; 1 to 4 choose 0.1, 1, 10 or 50 mm. Enter {enter}; q leaves.")
    while (key := keys.next_key()) not in ("enter", *keys.LEAVE):
        step_mm = _STEPS_MM.get(key, step_mm)
        if key in WAYS:
            try:
                manual.move_by(step_mm * WAYS[key])
            except (InputError, MachineError) as error:
                if isinstance(error, MachineError) and not session.is_settled:
                    raise
                tell(words_of(error))
        point = machine.pen_at(session.position_mm)[0]
        place = f"At {decimal(point.real, 2)}, {decimal(point.imag, 2)} mm on the paper" if shows_place else "Ready"
        tell(f"  {place}; steps of {step_mm:g} mm.")
    return key == "enter"


def choose_height(manual: ManualControl, aim: str, start: float, limits: tuple[float, float]) -> float | None:
    """Lets a person set the pen's height by the arrows. Returns its value at Enter, or None if they left."""
    pen, value, share = manual.connection.machine.pen, start, _HEIGHT_STEPS_MM["2"]
    lift = pen.value(down=False) - pen.value(down=True)
    unit = lift / abs(lift) if isinstance(pen, ZLift) else lift / 5
    low, high = limits
    tell(f"Use the up and down arrows until the pen {aim}, then press Enter. 1 to 3 choose finer or coarser steps.")
    while (key := keys.next_key()) not in ("enter", *keys.LEAVE):
        share = _HEIGHT_STEPS_MM.get(key, share)
        if key in ("up", "down"):
            manual.move_pen(value := min(max(round(value + WAYS[key].imag * share * unit, 3), low), high))
        tell(f"  At {value:g}; steps of {abs(share * unit):g}.")
    return value if key == "enter" else None


def bring_to_origin(manual: ManualControl) -> bool:
    """Lets a person steer to the origin. Returns whether the pen is then on it, at its Z0 height."""
    machine, pen, session = manual.connection.machine, manual.connection.machine.pen, manual.connection.session
    enter = "goes on" if machine.has_fixed_origin else "makes that the origin"
    if not steer(manual, enter) or (machine.has_fixed_origin and machine.homes_fully):
        return False
    if isinstance(pen, ZLift):
        if (touching := choose_height(manual, "just touches the paper", session.pen_value, machine.pen_range)) is None:
            return False
        if pen.down_mm:
            manual.move_pen(touching - pen.down_mm)
    return True
