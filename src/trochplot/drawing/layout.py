"""Puts a figure of any kind on the paper, and finds the scale at which it fits."""

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from trochplot.core.errors import InputError, Misfit, Remedy, Words, about
from trochplot.core.ink import Pen
from trochplot.core.sheet import Box, Sheet
from trochplot.core.units import decimal
from trochplot.drawing.drawing import Drawing, Layer
from trochplot.geometry.curves.curve import Curve, bounds, rough_circle
from trochplot.geometry.curves.transforms import Placed
from trochplot.geometry.roulettes.trochoid import Trochoid

MIN_SIZE_MM = 0.1
# The curve that layout measures in place of each. Only an old journal's sheet needs another.
STAND_IN: ContextVar[Callable[[Curve], Curve]] = ContextVar("stand_in", default=lambda curve: curve)

_TRIES = 18
_SLACK_MM = 1e-6


class OffPaper(Misfit):
    """A figure at the scale that was asked for runs off the usable paper."""

    code = "off-paper"

    def __init__(self, cause: Words, remedy: Callable[[], Remedy], needed: Box) -> None:
        super().__init__(cause, remedy)
        self.needed = needed


@dataclass(frozen=True)
class FigureCurves:
    """A figure's curves and annotations at one scale. Until it is moved, its centre is the origin."""

    lines: tuple[Curve, ...]
    notes: tuple[Curve, ...] = ()  # annotations, which may get a pen of their own
    subjects: tuple[Placed[Curve], ...] = ()

    @cached_property
    def box(self) -> Box:
        return bounds_of(self.lines + self.notes)

    def moved(self, to_mm: complex) -> "FigureCurves":
        lines, notes = (tuple(Placed(curve, to_mm) for curve in curves) for curves in (self.lines, self.notes))
        return FigureCurves(lines, notes, tuple(replace(one, centre_mm=one.centre_mm + to_mm) for one in self.subjects))

    def layers(self, pen: Pen, notes_pen: Pen | None = None) -> list[Layer]:
        return [Layer(pen, self.lines, self.subjects), Layer(notes_pen or pen, self.notes)]

    def drawing(self, sheet: Sheet, pen: Pen, notes_pen: Pen | None = None) -> Drawing:
        return Drawing.of(sheet, self.layers(pen, notes_pen))


@dataclass(frozen=True)
class Scalable:
    """A figure that can be made any multiple of its own size, whatever the paper."""

    centre_mm: complex
    least_factor: float  # below which it is too fine to draw
    art: Callable[[float], FigureCurves]  # for a factor, about the origin


def bounds_of(curves: Iterable[Curve]) -> Box:
    """The box around all of them. Most strokes lie well inside it, which their rough boxes show at less cost."""
    strokes, stand_in = list(curves), STAND_IN.get()
    reaches_mm = np.array([_rough_bounds(curve).room_mm(0) for curve in strokes])
    box = bounds(stand_in(strokes[0]))
    reaches_mm[0] = -np.inf
    while (beyond_mm := (reaches_mm - box.room_mm(0)).max(axis=1)).max() > 0:
        n = int(beyond_mm.argmax())
        box, reaches_mm[n] = box.joined(bounds(stand_in(strokes[n]))), -np.inf
    return box


def _rough_bounds(curve: Curve) -> Box:
    """A box that is quick to find, and surely holds the curve."""
    if (corners := curve.vertices) is None:
        return Box.around(*rough_circle(curve))
    return Box(corners.real.min(), corners.imag.min(), corners.real.max(), corners.imag.max()).grown(_SLACK_MM)


@dataclass(frozen=True)
class Site:
    """Where a figure's centre goes, and the room around it."""

    usable: Box
    chosen_mm: complex | None = None  # None for the middle

    @property
    def centre_mm(self) -> complex:
        return self.usable.middle_mm if self.chosen_mm is None else self.chosen_mm

    @property
    def room_mm(self) -> tuple[float, ...]:
        """The room left of the centre, below, right and above. Refuses a centre that has none on some side."""
        self.check_centre()
        return self.usable.room_mm(self.centre_mm)

    def check_centre(self) -> None:
        box, centre = self.usable, self.centre_mm
        if min(box.width_mm, box.height_mm) < MIN_SIZE_MM:
            raise Misfit("The margins leave nothing of the paper", "use larger paper")
        if min(box.room_mm(centre)) < MIN_SIZE_MM / 2:
            with about("at_mm"):
                raise Misfit(
                    f"A centre at {centre.real:g}, {centre.imag:g} leaves no room on the usable paper, which is "
                    f"x = {box.left_mm:g} to {box.right_mm:g} and y = {box.bottom_mm:g} to {box.top_mm:g}",
                    "put it well inside that",
                )

    @property
    def text_width_mm(self) -> float:
        return 2 * max(min(self.usable.room_mm(self.centre_mm)[::2]), 0)

    def holds(self, art: FigureCurves) -> bool:
        room_mm = min(self.usable.room_mm(self.centre_mm)) + 1e-9

        def within_its_circle(curve: Curve) -> bool:
            """Whether it is a trochoid whose outer circle fits, which is much quicker to find than its box."""
            if not (isinstance(curve, Placed) and isinstance(curve.curve, Trochoid)):
                return False
            return abs(curve.centre_mm) + curve.curve.size_mm / 2 <= room_mm

        return all(map(within_its_circle, art.lines + art.notes)) or self.usable.holds(art.box.moved(self.centre_mm))

    def factor_to_fit(self, art: FigureCurves) -> float:
        """The factor by which the box of a figure that does not fit would have to shrink."""
        return min(room / need for room, need in zip(self.room_mm, art.box.room_mm(0), strict=True) if need > room)

    def largest(
        self, make: Callable[[float], FigureCurves], scale: float, floor: float = 0.0
    ) -> tuple[float, FigureCurves]:
        """The first scale that fits, going down from scale towards floor, and its art. Some parts do not shrink."""
        for attempt in range(_TRIES):
            art = make(scale)
            if self.holds(art):
                return scale, art
            scale = floor + (scale - floor) * max(self.factor_to_fit(art), 0.1) * (1 - 0.002 * attempt**2)
        raise Misfit(
            "What keeps its size (lettering, a pen distance in mm, a repeat's move) runs off the paper at any scale",
            self.more_room,
        )

    @property
    def more_room(self) -> str:
        """Advice for a figure that fits at no scale."""
        return "use larger paper" + ", with the figure in its middle" * (self.chosen_mm is not None)

    def scaled(self, factor: float) -> "Site":
        box = self.usable
        usable = Box(*(factor * edge_mm for edge_mm in (box.left_mm, box.bottom_mm, box.right_mm, box.top_mm)))
        return Site(usable, factor * self.centre_mm)

    def refusal(self, box: Box, smaller: Callable[[], Remedy | None]) -> OffPaper:
        """The error for a figure whose box does not fit here. smaller looks for a scale at which it would."""

        def remedy() -> Remedy:
            with suppress(InputError):
                return smaller() or Remedy(self.more_room)
            return Remedy(self.more_room)

        self.check_centre()
        usable = self.usable
        if self.chosen_mm is not None and box.width_mm <= usable.width_mm and box.height_mm <= usable.height_mm:
            return OffPaper("Placed there, the drawing runs off the usable paper", remedy, box)
        drawn, paper = (f"{decimal(b.width_mm, 1)} × {decimal(b.height_mm, 1)} mm" for b in (box, usable))
        cause = f"The drawing, {drawn}, does not fit around its centre on the {paper} of usable paper"
        return OffPaper(cause, remedy, box)


def text_height_mm(size_mm: float) -> float:
    """The height of a figure's lettering: legible with an ordinary pen on a small one, and not heavy on a large one."""
    return min(max(size_mm / 50, 2.2), 3.5)


def rounded_down(value: float, digits: int = 4) -> float:
    """The value rounded down to so many significant digits, so that advice still holds when it is typed back."""
    power = 10.0 ** (digits - 1 - math.floor(math.log10(abs(value))))
    return math.floor(value * power + 1e-9) / power


def rounded_up(value: float, digits: int = 4) -> float:
    return -rounded_down(-value, digits)
