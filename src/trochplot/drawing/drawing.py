"""The Drawing value: exact curves on a sheet, in the order they are drawn."""

from dataclasses import dataclass

from trochplot.core.ink import Ink
from trochplot.core.sheet import Sheet
from trochplot.geometry.curve import Curve, polyline


@dataclass(frozen=True)
class Drawing:
    sheet: Sheet
    curves: tuple[Curve, ...]

    @property
    def length_mm(self) -> float:
        return sum(curve.length_mm for curve in self.curves)

    def ideal_ink(self, width_mm: float, tolerance_mm: float) -> Ink:
        """What a perfect machine would leave, to within tolerance_mm."""
        return Ink(self.sheet, tuple(polyline(curve, tolerance_mm) for curve in self.curves), width_mm)
