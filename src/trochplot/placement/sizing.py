"""Finds a size at which a rig can reach all of a figure."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

from trochplot.core.errors import InputError, Remedy
from trochplot.core.ink import Pen
from trochplot.core.sheet import Sheet
from trochplot.core.units import decimal
from trochplot.drawing.drawing import Drawing
from trochplot.drawing.figure import Figure
from trochplot.drawing.layout import OffPaper, rounded_down, rounded_up
from trochplot.machine.profile import Machine
from trochplot.motion.reach import NO_SIZE_FITS, OutOfReach, trouble_reaching

_TRIES = 8  # lettering keeps its size, so the first guess may miss
_STEPS = [0.93 ** (sign * n) for n in range(1, 30) for sign in (1, -1)]


def within_reach(figure: Figure, machine: Machine, sheet: Sheet, notes_pen: Pen | None = None) -> Drawing:
    """A figure with no scale gets one that fits. One with a scale that does not is refused, with one that would."""
    if machine.rig.is_linear:  # then it reaches all of the usable paper
        return figure.on(sheet, machine.pen.style, notes_pen)
    search = _Search(figure, machine, sheet, notes_pen)
    try:
        drawing = figure.on(sheet, machine.pen.style, notes_pen)
    except OffPaper as refusal:
        raise OffPaper(refusal.cause, partial(search.on_paper_too, refusal), refusal.needed) from None
    if not (trouble := search.trouble(drawing)):
        return drawing
    if figure.has_scale:
        raise OutOfReach(trouble.cause, partial(search.remedy, drawing, trouble))
    if found := search.near(drawing, trouble):
        return search.drawing_at(found)
    raise OutOfReach(trouble.cause, NO_SIZE_FITS)


@dataclass(frozen=True)
class _Search:
    """Its values are wheel radii if the figure has one, and otherwise sizes."""

    figure: Figure
    machine: Machine
    sheet: Sheet
    notes_pen: Pen | None

    def drawing_at(self, value_mm: float | None) -> Drawing:
        by_wheel = self.figure.wheel_radius_mm
        scaled = replace(self.figure, wheel_radius_mm=value_mm) if by_wheel else replace(self.figure, size_mm=value_mm)
        return scaled.on(self.sheet, self.machine.pen.style, self.notes_pen)

    def trouble(self, drawing: Drawing) -> OutOfReach | None:
        return trouble_reaching(drawing, self.machine)

    def remedy(self, drawing: Drawing, trouble: OutOfReach) -> Remedy:
        if not (found := self.near(drawing, trouble)):
            return Remedy(NO_SIZE_FITS)
        option, written = "wheel_radius" if self.figure.wheel_radius_mm else "size", decimal(found, 12)
        return Remedy(f"the nearest {option.replace('_', ' ')} that would fit is {written}", {option: written})

    def on_paper_too(self, refusal: OffPaper) -> Remedy:
        """For a figure that is too large for the paper, and may be out of reach at the largest scale that is not."""
        with suppress(InputError):  # it fits the paper at no scale
            if trouble := self.trouble(drawing := self.drawing_at(None)):
                return self.remedy(drawing, trouble)
        return refusal.remedy

    def near(self, drawing: Drawing, trouble: OutOfReach) -> float | None:
        series, size_mm = self.figure.series, drawing.subjects[0].curve.size_mm
        first_mm = value_mm = series.wheel_radius_mm(size_mm) if self.figure.wheel_radius_mm else size_mm
        scale = trouble.scale
        with suppress(InputError):  # the paper is too small for it
            for _ in range(_TRIES):
                if not scale:
                    break
                value_mm = rounded_down(value_mm * scale) if scale < 1 else rounded_up(value_mm * scale)
                if not (left := self.trouble(self.drawing_at(value_mm))):
                    return value_mm
                scale = left.scale
        for step in _STEPS if series.has_pen_in_mm else ():  # such a curve changes its shape with its size
            with suppress(InputError):
                if not self.trouble(self.drawing_at(value_mm := rounded_down(first_mm * step, 3))):
                    return value_mm
        return None
