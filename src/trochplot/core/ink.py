"""What pens left on a sheet."""

from dataclasses import dataclass

import numpy as np

from trochplot.core.arrays import Points, freeze
from trochplot.core.errors import InputError, Words, quoted, suggest
from trochplot.core.sheet import Sheet

DEFAULT_COLOUR = "#16213e"


@dataclass(frozen=True)
class Pen:
    """A physical pen."""

    name: str = "main"
    colour: str = DEFAULT_COLOUR  # as #rrggbb
    width_mm: float = 0.3


@dataclass(frozen=True, eq=False)
class InkLayer:
    """The strokes that one pen left."""

    pen: Pen
    strokes: tuple[Points, ...]  # polylines; a single point is a dot

    def __post_init__(self) -> None:
        freeze(*self.strokes)


@dataclass(frozen=True, eq=False)
class Ink:
    """A sheet with the strokes that were left on it, by pen."""

    sheet: Sheet
    layers: tuple[InkLayer, ...]

    @property
    def strokes(self) -> tuple[Points, ...]:
        return tuple(stroke for layer in self.layers for stroke in layer.strokes)

    @property
    def length_mm(self) -> float:
        return float(sum(np.abs(np.diff(stroke)).sum() for stroke in self.strokes))


def read_colour(value: object, name: Words = "") -> str:
    """The colour as #rrggbb, from a CSS colour name or a hex code."""
    from PIL import ImageColor

    try:
        return "#{:02x}{:02x}{:02x}".format(*(min(part, 255) for part in ImageColor.getrgb(str(value).strip())))
    except ValueError:
        advice = suggest(str(value), ImageColor.colormap, "use a name like teal or a code like #007788.")
        raise InputError(f"{quoted(str(value))} is not a colour; {advice}") from None
