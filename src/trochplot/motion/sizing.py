"""Finds a size at which a rig can reach all of a figure."""

from dataclasses import replace

from trochplot.core.errors import InputError
from trochplot.core.ink import PenStyle
from trochplot.core.sheet import Sheet
from trochplot.drawing.drawing import Drawing
from trochplot.drawing.figure import Figure
from trochplot.drawing.layout import rounded_down
from trochplot.machine.kinematics.rotary import Rotary
from trochplot.machine.profile import Machine
from trochplot.motion.reach import OutOfReach, set_up

_TRIES = 8  # not everything scales: lettering and a pen distance in mm keep their size


def within_reach(figure: Figure, machine: Machine, sheet: Sheet, notes_pen: PenStyle | None = None) -> Drawing:
    """A figure with no scale gets one that fits. One with a scale that does not is refused, with one that would."""
    drawing = figure.on(sheet, machine.pen.style, notes_pen)
    refusal = trouble = _trouble(drawing, machine)
    if refusal is None:
        return drawing
    value = figure.wheel_radius_mm or figure.size_mm or drawing.subjects[0].curve.size_mm
    for _ in range(_TRIES):
        if not (trouble and trouble.scale):
            break
        wanted = value * trouble.scale
        value = rounded_down(wanted) if trouble.scale < 1 else -rounded_down(-wanted)
        scaled = replace(figure, wheel_radius_mm=value) if figure.wheel_radius_mm else replace(figure, size_mm=value)
        try:
            drawing = scaled.on(sheet, machine.pen.style, notes_pen)
        except InputError:  # the paper is too small for it
            break
        if (trouble := _trouble(drawing, machine)) is None and not figure.has_scale:
            return drawing
    if trouble:
        raise InputError(f"{refusal.cause}; no size fits, so move it with --at, or choose another pen position.")
    what = "wheel radius" if figure.wheel_radius_mm else "size"
    raise InputError(f"{refusal.cause}; the nearest {what} that would fit is {value:g}.")


def _trouble(drawing: Drawing, machine: Machine) -> OutOfReach | None:
    try:
        if isinstance(machine.rig, Rotary):  # a gantry's reach is the usable paper
            set_up(drawing, machine)
    except OutOfReach as trouble:
        return trouble
    return None
