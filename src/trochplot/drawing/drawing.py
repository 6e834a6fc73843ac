"""The Drawing value: exact curves on a sheet, by pen, in the order they are drawn."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import cast

from trochplot.core.errors import InputError, quoted, suggest
from trochplot.core.ink import Ink, InkLayer, Pen
from trochplot.core.sheet import Box, Sheet
from trochplot.core.units import format_length
from trochplot.drawing.marks import Marks
from trochplot.drawing.stroke_order import in_drawing_order
from trochplot.geometry.curves.curve import Curve, bounds, flattened
from trochplot.geometry.curves.transforms import Placed
from trochplot.geometry.mechanisms import survey
from trochplot.geometry.roulettes.roulette import Roulette

MAX_LINE_MM = 2e6
MAX_STROKES = 20_000


@dataclass(frozen=True)
class Layer:
    """The curves that one pen draws, in order."""

    pen: Pen
    curves: tuple[Curve, ...]
    subjects: tuple[Placed[Curve], ...] = ()  # those of the curves whose mechanisms an animation shows

    @property
    def roulettes(self) -> list[Placed[Roulette]]:
        """The subjects whose features the theory knows."""
        return [cast(Placed[Roulette], one) for one in self.subjects if isinstance(one.curve, Roulette)]


@dataclass(frozen=True)
class Drawing:
    """Exact curves on a sheet, with a layer for each pen."""

    sheet: Sheet
    layers: tuple[Layer, ...]
    marks: Marks | None = None  # their curves open the first layer

    @classmethod
    def of(cls, sheet: Sheet, parts: Iterable[Layer]) -> "Drawing":
        """Gathers the parts by pen, in the order that pens first appear."""
        curves: defaultdict[Pen, list[Curve]] = defaultdict(list)
        subjects: defaultdict[Pen, list[Placed[Curve]]] = defaultdict(list)
        for part in parts:
            curves[part.pen] += part.curves
            subjects[part.pen] += part.subjects
        strokes = sum(map(len, curves.values()))
        if not 0 < strokes <= MAX_STROKES:
            raise InputError(f"The drawing has {strokes:,} strokes; it must have between 1 and {MAX_STROKES:,}.")
        length_mm = sum(curve.length_mm for own in curves.values() for curve in own)
        if length_mm > MAX_LINE_MM:
            raise InputError(f"The drawing {too_much_line(length_mm)}; draw fewer or smaller curves.")
        return cls(sheet, tuple(Layer(pen, tuple(own), tuple(subjects[pen])) for pen, own in curves.items() if own))

    @property
    def subjects(self) -> tuple[Placed[Curve], ...]:
        return tuple(subject for layer in self.layers for subject in layer.subjects)

    @property
    def curves(self) -> tuple[Curve, ...]:
        return tuple(curve for layer in self.layers for curve in layer.curves)

    @property
    def length_mm(self) -> float:
        return sum(curve.length_mm for curve in self.curves)

    @property
    def size_mm(self) -> float:
        """The size of its largest rolling curve, as users scale that. With none, its longer side."""
        if self.subjects:
            return max(survey.size_mm(one.curve) for one in self.subjects)
        return reduce(Box.joined, map(bounds, self.curves)).longer_side_mm

    def by_pen(self) -> list["Drawing"]:
        return [Drawing(self.sheet, (layer,), None if n else self.marks) for n, layer in enumerate(self.layers)]

    def ordered(self, order: Callable[[Sequence[Curve]], tuple[Curve, ...]] = in_drawing_order) -> "Drawing":
        """The drawing with each pen's curves in an order, and in directions, that need little travel."""
        layers = tuple(replace(layer, curves=order(layer.curves)) for layer in self.unmarked().layers)
        return Drawing(self.sheet, layers).with_marks(self.marks)

    def with_marks(self, marks: Marks | None) -> "Drawing":
        """The drawing with registration marks. They come first, so that steps lost later show against them."""
        first, *others = self.layers
        first = replace(first, curves=(marks.curves if marks else ()) + first.curves)
        return Drawing(self.sheet, (first, *others), marks)

    def unmarked(self) -> "Drawing":
        (first, *others), count = self.layers, len(self.marks.curves) if self.marks else 0
        return Drawing(self.sheet, (replace(first, curves=first.curves[count:]), *others))

    def only(self, pen: str) -> "Drawing":
        """One pen's part, by its name or its number from 1. It keeps the marks."""
        parts = {part.layers[0].pen.name.lower(): part for part in self.unmarked().by_pen()}
        choices = {str(n): part for n, part in enumerate(parts.values(), 1)} | parts
        if pen.lower() not in choices:
            raise InputError(f"The drawing has no pen {quoted(pen)}; {suggest(pen, parts)}")
        return choices[pen.lower()].with_marks(self.marks)

    def ideal_ink(self, tolerance_mm: float) -> Ink:
        """What a perfect machine would leave, to within tolerance_mm."""
        layers = (
            InkLayer(one.pen, tuple(flattened(curve, tolerance_mm) for curve in one.curves)) for one in self.layers
        )
        return Ink(self.sheet, tuple(layers))


def too_much_line(length_mm: float) -> str:
    return f"makes {format_length(length_mm)} of line, over the limit of {MAX_LINE_MM / 1e6:g} km"
