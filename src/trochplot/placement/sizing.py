"""Finds a size at which a rig can reach all of a figure."""

from contextlib import suppress
from dataclasses import dataclass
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
    """Lays a figure out within a rig's reach: at a scale that fits, or else refusing its own with one that would."""
    if machine.rig.is_linear:  # then it reaches all of the usable paper
        return figure.on(sheet, machine.pen.style, notes_pen)
    search = _Search(figure, machine, sheet, notes_pen)
    try:
        drawing = figure.on(sheet, machine.pen.style, notes_pen)
    except OffPaper as refusal:
        raise OffPaper(refusal.cause, partial(search.on_paper_too, refusal), refusal.needed) from None
    if not (trouble := trouble_reaching(drawing, machine)):
        return drawing
    if figure.has_scale:
        raise OutOfReach(trouble.cause, partial(search.remedy, figure, trouble))
    if found := search.near(figure, trouble):
        return search.drawing_at(found)
    raise OutOfReach(trouble.cause, NO_SIZE_FITS)


@dataclass(frozen=True)
class _Search:
    """Tries a figure at other scales. Its values are wheel radii if the figure has one, and otherwise sizes."""

    figure: Figure
    machine: Machine
    sheet: Sheet
    notes_pen: Pen | None

    def figure_at(self, value_mm: float | None) -> Figure:
        return self.figure.changed(**{self.figure.scale_option.field: value_mm})

    def drawing_at(self, value_mm: float | None) -> Drawing:
        return self.figure_at(value_mm).on(self.sheet, self.machine.pen.style, self.notes_pen)

    def trouble_at(self, value_mm: float | None) -> OutOfReach | None:
        return trouble_reaching(self.drawing_at(value_mm), self.machine)

    def remedy(self, tried: Figure, trouble: OutOfReach) -> Remedy:
        if not (found := self.near(tried, trouble)):
            return Remedy(NO_SIZE_FITS)
        option = self.figure.scale_option
        return Remedy(("the nearest ", option, f" that would fit is {decimal(found, 12)}"), {option.field: found})

    def on_paper_too(self, refusal: OffPaper) -> Remedy:
        """Advice for a figure that is too large for the paper, and may be out of reach at the largest that is not."""
        with suppress(InputError):  # it fits the paper at no scale
            if trouble := self.trouble_at(None):
                return self.remedy(self.figure_at(None), trouble)
        return refusal.remedy

    def near(self, tried: Figure, trouble: OutOfReach) -> float | None:
        """The value nearest to that of a figure which was out of reach, at which it is not."""
        motif, scale = tried.motif, trouble.scale
        size_mm = motif.sizes_mm(tried.unit_on(self.sheet.usable))[0]
        first_mm = value_mm = motif.unit_mm(size_mm) if self.figure.wheel_radius_mm else size_mm
        with suppress(InputError):  # the paper is too small for it
            for _ in range(_TRIES):
                if not scale:
                    break
                value_mm = rounded_down(value_mm * scale) if scale < 1 else rounded_up(value_mm * scale)
                if not (left := self.trouble_at(value_mm)):
                    return value_mm
                scale = left.scale
        for step in _STEPS if motif.has_fixed_lengths else ():  # such a curve changes its shape with its size
            with suppress(InputError):
                if not self.trouble_at(value_mm := rounded_down(first_mm * step, 3)):
                    return value_mm
        return None
