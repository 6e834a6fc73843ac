"""The paper. Its lower left corner is the origin, x runs right and y up."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass

from trochplot.core.errors import InputError, Words, quoted, suggest
from trochplot.core.units import read_pair_mm, unwrapped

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


@dataclass(frozen=True)
class PaperFormat:
    """A size of paper as a user asks for it."""

    size_mm: tuple[float, float]  # its width and its height
    may_turn: bool = False  # it was named like A4, which does not say how it lies

    def __str__(self) -> str:
        """The format as a user would type it, like 'A4 landscape' or '200x150'."""
        width_mm, height_mm = self.size_mm
        for name, size_mm in PAPER_SIZES_MM.items():
            if size_mm == tuple(sorted(self.size_mm)):
                way = "" if self.may_turn else " landscape" if width_mm > height_mm else " portrait"
                return name.capitalize() + way
        return f"{width_mm:g}x{height_mm:g}"

    @property
    def turned(self) -> PaperFormat:
        return PaperFormat(self.size_mm[::-1])


def read_paper(value: object, name: Words = "") -> PaperFormat:
    """A paper's format, from a name like 'A4' or 'A4 landscape', from '200x150', or from two lengths."""
    value = unwrapped(value)
    text, is_pair = str(value), isinstance(value, Iterable) and not isinstance(value, str)
    if is_pair or (re.match(r"\s*[0-9]", text) and len(value := re.split("[x×]", text.lower())) == 2):
        sides_mm = read_pair_mm(value, name if is_pair else "The paper's side")
        if not 20 <= min(sides_mm) <= max(sides_mm) <= 10_000:
            raise InputError(f"Paper of {quoted(text)} cannot be used", "keep each side between 20 mm and 10 m")
        return PaperFormat(sides_mm)
    size, _, way = " ".join(text.lower().replace("-", " ").split()).removeprefix("din ").partition(" ")
    if size not in PAPER_SIZES_MM:
        raise InputError(f"{quoted(text)} is not a paper size; {suggest(size, PAPER_SIZES_MM)}")
    if way not in ("", "portrait", "landscape"):
        raise InputError(f"{quoted(text)} is not a paper size; {suggest(way, ['portrait', 'landscape'])}")
    upright = PaperFormat(PAPER_SIZES_MM[size], may_turn=not way)
    return upright.turned if way == "landscape" else upright


@dataclass(frozen=True)
class Box:
    """A rectangle whose sides are parallel to the paper's."""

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
    def longer_side_mm(self) -> float:
        return max(self.width_mm, self.height_mm)

    @property
    def middle_mm(self) -> complex:
        return complex(self.left_mm + self.right_mm, self.bottom_mm + self.top_mm) / 2

    @property
    def corners_mm(self) -> list[complex]:
        """The four corners, anticlockwise from the lower left."""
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
    """A sheet of paper, with the part of it that may be drawn on."""

    width_mm: float
    height_mm: float
    usable: Box  # inside the margins and within the machine's reach

    @classmethod
    def with_margin(cls, width_mm: float, height_mm: float, margin_mm: float) -> Sheet:
        return cls(width_mm, height_mm, Box(margin_mm, margin_mm, width_mm - margin_mm, height_mm - margin_mm))
