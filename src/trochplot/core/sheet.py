"""The paper. Its lower left corner is the origin, x runs right and y up."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Literal

from trochplot.core.errors import InputError, quoted, suggest
from trochplot.core.units import parse_length_mm

PAPER_SIZES_MM = {
    "a6": (105.0, 148.0),
    "a5": (148.0, 210.0),
    "a4": (210.0, 297.0),
    "a3": (297.0, 420.0),
    "a2": (420.0, 594.0),
    "a1": (594.0, 841.0),
    "a0": (841.0, 1189.0),
    "letter": (215.9, 279.4),
    "legal": (215.9, 355.6),
    "tabloid": (279.4, 431.8),
}


def paper_size_mm(name: str) -> tuple[float, float]:
    """Width and height for a name like 'A4' or 'A4 landscape', or for '200x150'."""
    if re.match(r"\s*[0-9]", name) and len(sides := re.split("[x×]", name.lower())) == 2:
        width, height = (parse_length_mm(side, "The paper's side") for side in sides)
        if not 20 <= min(width, height) <= max(width, height) <= 10_000:
            raise InputError(f"Paper of {quoted(name)} cannot be used; keep each side between 20 mm and 10 m.")
        return width, height
    size, turned = _size_and_orientation(name)
    if size not in PAPER_SIZES_MM:
        raise InputError(f"{quoted(name)} is not a paper size; {suggest(size, PAPER_SIZES_MM)}")
    if turned not in ("", "portrait", "landscape"):
        raise InputError(f"{quoted(name)} is not a paper size; {suggest(turned, ['thumbnail', 'landscape'])}")
    short, long = PAPER_SIZES_MM[size]
    return (long, short) if turned == "landscape" else (short, long)


def oriented(name: str, orientation: Literal["portrait", "landscape"]) -> str:
    """The paper's name with that orientation, if it is one like 'A4' that does not say how the sheet lies."""
    size, turned = _size_and_orientation(name)
    return f"{size.capitalize()} {orientation}" if size in PAPER_SIZES_MM and not turned else name


def _size_and_orientation(name: str) -> tuple[str, str]:
    size, _, turned = " ".join(name.lower().replace("-", " ").split()).removeprefix("din ").partition(" ")
    return size, turned


@dataclass(frozen=True)
class Box:
    left_mm: float
    bottom_mm: float
    right_mm: float
    top_mm: float

    @classmethod
    def around(cls, middle_mm: complex, half_mm: float) -> Box:
        return cls(-half_mm, -half_mm, half_mm, half_mm).moved(middle_mm)

    @property
    def width_mm(self) -> float:
        return self.right_mm - self.left_mm

    @property
    def height_mm(self) -> float:
        return self.top_mm - self.bottom_mm

    @property
    def middle_mm(self) -> complex:
        return complex(self.left_mm + self.right_mm, self.bottom_mm + self.top_mm) / 2

    @property
    def corners_mm(self) -> list[complex]:
        """Anticlockwise from the lower left."""
        low, high = complex(self.left_mm, self.bottom_mm), complex(self.right_mm, self.top_mm)
        return [low, low + self.width_mm, high, high - self.width_mm]

    def nearest_corner_mm(self, point_mm: complex) -> complex:
        return min(self.corners_mm, key=lambda corner_mm: abs(corner_mm - point_mm))

    def room_mm(self, point: complex) -> tuple[float, float, float, float]:
        """Distances to the left, bottom, right and top edges; negative where the point is beyond one."""
        x, y = point.real, point.imag
        return x - self.left_mm, y - self.bottom_mm, self.right_mm - x, self.top_mm - y

    def holds(self, other: Box, slack_mm: float = 1e-6) -> bool:
        corners = complex(other.left_mm, other.bottom_mm), complex(other.right_mm, other.top_mm)
        return all(min(self.room_mm(corner)) >= -slack_mm for corner in corners)

    def moved(self, by_mm: complex) -> Box:
        x, y = by_mm.real, by_mm.imag
        return Box(self.left_mm + x, self.bottom_mm + y, self.right_mm + x, self.top_mm + y)

    def grown(self, by_mm: float) -> Box:
        return Box(self.left_mm - by_mm, self.bottom_mm - by_mm, self.right_mm + by_mm, self.top_mm + by_mm)

    def joined(self, other: Box) -> Box:
        """The smallest box that holds both."""
        return Box(
            min(self.left_mm, other.left_mm),
            min(self.bottom_mm, other.bottom_mm),
            max(self.right_mm, other.right_mm),
            max(self.top_mm, other.top_mm),
        )

    def overlap(self, other: Box) -> Box:
        return Box(
            max(self.left_mm, other.left_mm),
            max(self.bottom_mm, other.bottom_mm),
            min(self.right_mm, other.right_mm),
            min(self.top_mm, other.top_mm),
        )


@dataclass(frozen=True)
class Sheet:
    width_mm: float
    height_mm: float
    usable: Box  # inside the margins and within the machine's reach

    @classmethod
    def with_margin(cls, width_mm: float, height_mm: float, margin_mm: float) -> Sheet:
        return cls(width_mm, height_mm, Box(margin_mm, margin_mm, width_mm - margin_mm, height_mm - margin_mm))
