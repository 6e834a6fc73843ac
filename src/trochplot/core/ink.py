"""What pens left on a sheet."""

from dataclasses import dataclass

import numpy as np

from trochplot.core.arrays import Points, freeze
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
    pen: Pen
    strokes: tuple[Points, ...]  # polylines; a single point is a dot

    def __post_init__(self) -> None:
        freeze(*self.strokes)


@dataclass(frozen=True, eq=False)
class Ink:
    sheet: Sheet
    layers: tuple[InkLayer, ...]

    @property
    def strokes(self) -> tuple[Points, ...]:
        return tuple(stroke for layer in self.layers for stroke in layer.strokes)

    @property
    def length_mm(self) -> float:
        return float(sum(np.abs(np.diff(stroke)).sum() for stroke in self.strokes))
