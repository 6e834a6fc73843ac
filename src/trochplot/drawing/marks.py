"""Registration marks: four targets, whose inner rings tell the corners of a sheet apart."""

from dataclasses import dataclass

from trochplot.geometry.curves.curve import Curve
from trochplot.geometry.curves.shapes import circle

MIDDLE, SMALL = 0.65, 0.3  # of the outer ring
# Anticlockwise from the lower left. No turn or mirror image of the sheet has the same rings in the same corners.
INNER_RINGS = (MIDDLE, SMALL), (SMALL,), (MIDDLE,), (MIDDLE,)

_MIN_RADIUS_MM, _PEN_WIDTHS = 5.0, 10
FINE_PEN_MM = _MIN_RADIUS_MM / _PEN_WIDTHS  # up to this width, a pen's marks are of one size
_CLEAR = 1.4  # of the outer ring


def radius_for_mm(pen_width_mm: float) -> float:
    return max(_MIN_RADIUS_MM, _PEN_WIDTHS * pen_width_mm)


@dataclass(frozen=True)
class Marks:
    """The registration marks of one sheet: their centres, and the radius of their outer rings."""

    centres_mm: tuple[complex, ...]
    radius_mm: float

    @property
    def clear_mm(self) -> float:
        """The radius around each centre that other ink keeps out of."""
        return _CLEAR * self.radius_mm

    def radii_mm(self, number: int) -> list[float]:
        return [self.radius_mm * share for share in (1, *INNER_RINGS[number])]

    @property
    def curves(self) -> tuple[Curve, ...]:
        return tuple(circle(centre, radius) for n, centre in enumerate(self.centres_mm) for radius in self.radii_mm(n))
