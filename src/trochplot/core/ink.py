"""What a pen left on a sheet."""

from dataclasses import dataclass

import numpy as np

from trochplot.core.arrays import Points, freeze
from trochplot.core.sheet import Sheet


@dataclass(frozen=True, eq=False)
class Ink:
    sheet: Sheet
    strokes: tuple[Points, ...]  # polylines; a single point is a dot
    width_mm: float

    def __post_init__(self) -> None:
        freeze(*self.strokes)

    @property
    def length_mm(self) -> float:
        return float(sum(np.abs(np.diff(stroke)).sum() for stroke in self.strokes))
