"""What a figure draws, apart from its scale, its place and its annotations."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, Self

from trochplot.core.errors import InputError, Option
from trochplot.core.spec import Spec, read_by
from trochplot.core.units import read_number
from trochplot.drawing.drawing import too_much_line
from trochplot.drawing.layout import bounds_of
from trochplot.geometry.curves.curve import Curve
from trochplot.geometry.curves.transforms import Placed, Transformed

SIZE, WHEEL_RADIUS = Option("size_mm", is_noun=True), Option("wheel_radius_mm", is_noun=True)


@dataclass(frozen=True)
class Motif(Spec, ABC):
    """Curves about the origin that can be made at any scale. The scale is the length of its unit."""

    has_mechanism: ClassVar[bool] = False  # which can then be shown
    has_wheel: ClassVar[bool] = False  # whose radius is then the unit

    @abstractmethod
    def __str__(self) -> str:
        """Its title."""

    @abstractmethod
    def curves(self, unit_mm: float) -> list[Placed[Any]]: ...

    def sizes_mm(self, unit_mm: float) -> list[float]:
        """The size of each of its copies."""
        return [unit_mm]

    def unit_mm(self, size_mm: float) -> float:
        """The unit at which the largest copy has that size."""
        return size_mm

    def trial_unit_mm(self, size_mm: float) -> float:
        """A unit at which it has about that size, where that is quicker to find."""
        return self.unit_mm(size_mm)

    @property
    def own_unit_mm(self) -> float | None:
        """The unit at which it has the size that its own words give. None if they give none."""
        return None

    @property
    def is_round(self) -> bool:
        """Whether its size is that of its outer circle, which then has to stay on the paper."""
        return False

    @property
    def has_fixed_lengths(self) -> bool:
        """Whether it has lengths in mm, so that its shape changes with its scale."""
        return False

    @property
    def least_size_mm(self) -> float:
        """The size that those lengths take by themselves."""
        return 0.0

    def scaled(self, factor: float) -> Self:
        """The motif with those lengths multiplied."""
        return self

    def refuse_excess(self, unit_mm: float | None, room_mm: float) -> None:
        """Refuses what is plainly too much, before a slow layout. With no unit, it must fit within that radius."""

    def needs_scale(self) -> InputError:
        """The refusal of those lengths where there is no paper to fill."""
        remedy = "give a ", SIZE, (" or a ", WHEEL_RADIUS) * self.has_wheel
        return InputError("A curve with lengths in mm needs a scale", remedy)

    def too_long(self, length_mm: float, size_mm: float, wheel_radius_mm: float | None) -> InputError:
        """The refusal of more line than a drawing may have."""
        return InputError(f"{self} {too_much_line(length_mm)}", "make it smaller")


@dataclass(frozen=True)
class CurveMotif(Motif):
    """Any curves, centred and scaled together. Its size is the longer side of their box, before they are turned."""

    title: str
    shapes: tuple[Curve, ...]
    rotate_deg: float = read_by(read_number, 0.0)

    def __str__(self) -> str:
        return self.title

    def curves(self, unit_mm: float) -> list[Placed[Any]]:
        box = bounds_of(self.shapes)
        factor = unit_mm / box.longer_side_mm
        scaled = (Transformed(shape, factor, 1j * factor, -factor * box.middle_mm) for shape in self.shapes)
        return [Placed(shape, 0j, math.radians(self.rotate_deg)) for shape in scaled]
