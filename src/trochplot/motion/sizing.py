"""Finds a size at which a rig can reach all of a figure."""

from contextlib import suppress
from dataclasses import dataclass, replace

from trochplot.core.errors import InputError
from trochplot.core.ink import PenStyle
from trochplot.core.sheet import Sheet
from trochplot.drawing.drawing import Drawing
from trochplot.drawing.figure import Figure
from trochplot.drawing.layout import OffPaper, rounded_down
from trochplot.machine.kinematics.rotary import Rotary
from trochplot.machine.profile import Machine
from trochplot.motion.reach import OTHER_WAYS, OutOfReach, set_up

_TRIES = 8  # lettering keeps its size, so the first guess may miss
_STEPS = [0.93 ** (sign * n) for n in range(1, 30) for sign in (1, -1)]


def within_reach(figure: Figure, machine: Machine, sheet: Sheet, notes_pen: PenStyle | None = None) -> Drawing:
    """A figure with no scale gets one that fits. One with a scale that does not is refused, with one that would."""
    if not isinstance(machine.rig, Rotary):  # a gantry's reach is the usable paper
        return figure.on(sheet, machine.pen.style, notes_pen)
    search, cause = _Search(figure, machine, sheet, notes_pen), None
    try:
        drawing = figure.on(sheet, machine.pen.style, notes_pen)
    except OffPaper as refusal:
        drawing, cause = search.drawing_at(None), refusal.cause
        if not search.trouble(drawing):
            raise
    if not (trouble := search.trouble(drawing)):
        return drawing
    found = search.near(drawing, trouble)
    if found and not figure.has_scale:
        return search.drawing_at(found)
    what = "wheel radius" if figure.wheel_radius_mm else "size"
    advice = f"the nearest {what} that would fit is {found:g}" if found else f"no size fits; {OTHER_WAYS}"
    raise InputError(f"{cause or trouble.cause}; {advice}.")


@dataclass(frozen=True)
class _Search:
    """Its values are wheel radii if the figure has one, and otherwise sizes."""

    figure: Figure
    machine: Machine
    sheet: Sheet
    notes_pen: PenStyle | None

    def drawing_at(self, value_mm: float | None) -> Drawing:
        by_wheel = self.figure.wheel_radius_mm
        scaled = replace(self.figure, wheel_radius_mm=value_mm) if by_wheel else replace(self.figure, size_mm=value_mm)
        return scaled.on(self.sheet, self.machine.pen.style, self.notes_pen)

    def trouble(self, drawing: Drawing) -> OutOfReach | None:
        try:
            set_up(drawing, self.machine)
        except OutOfReach as trouble:
            return trouble
        return None

    def near(self, drawing: Drawing, trouble: OutOfReach) -> float | None:
        series, size_mm = self.figure.series, drawing.subjects[0].curve.size_mm
        first_mm = value_mm = series.wheel_radius_mm(size_mm) if self.figure.wheel_radius_mm else size_mm
        scale = trouble.scale
        with suppress(InputError):  # the paper is too small for it
            for _ in range(_TRIES):
                if not scale:
                    break
                value_mm = rounded_down(value_mm * scale) if scale < 1 else -rounded_down(-value_mm * scale)
                if not (left := self.trouble(self.drawing_at(value_mm))):
                    return value_mm
                scale = left.scale
        for step in _STEPS if series.has_pen_in_mm else ():  # such a curve changes its shape with its size
            with suppress(InputError):
                if not self.trouble(self.drawing_at(value_mm := rounded_down(first_mm * step, 3))):
                    return value_mm
        return None
