"""Sets lines of text in single-stroke letters."""

from collections.abc import Callable
from contextvars import ContextVar
from functools import lru_cache
from typing import TypeAlias

from trochplot.drawing.glyphs import CAPITAL, Glyph, glyphs_of
from trochplot.geometry.curves.curve import Curve
from trochplot.geometry.curves.shapes import Polyline

LINE_SPACING = 1.7  # in heights of a capital
DESCENT = 1 / 3
MAX_TEXT = 500  # characters, in one caption or text

Font: TypeAlias = Callable[[str], list[Glyph]]
FONT: ContextVar[Font] = ContextVar("font", default=glyphs_of)  # an old journal's sheet goes on in its own


def width_mm(text: str, height_mm: float) -> float:
    """The width of one line. height_mm is that of a capital."""
    return _advance(text, FONT.get()) * height_mm / CAPITAL


@lru_cache(maxsize=4096)  # wrapping measures the same words again and again
def _advance(text: str, font: Font) -> float:
    return sum(glyph.advance for glyph in font(text))


def letter(text: str, middle_mm: complex, height_mm: float) -> list[Curve]:
    """The strokes of centred lines of text. middle_mm is the middle of the first baseline."""
    scale, curves = height_mm / CAPITAL, list[Curve]()
    for n, row in enumerate(text.split("\n")):
        here = middle_mm - width_mm(row, height_mm) / 2 - 1j * n * LINE_SPACING * height_mm
        for glyph in FONT.get()(row):
            curves += [Polyline(here + scale * stroke) for stroke in glyph.strokes]
            here += scale * glyph.advance
    return curves


def wrap(text: str, height_mm: float, most_mm: float) -> list[str]:
    """The text in lines no wider than most_mm, except for a word that is. A no-break space keeps words together."""
    rows: list[str] = []
    for paragraph in text.split("\n"):
        first, *words = paragraph.split(" ")
        rows.append(first)
        for word in words:
            if width_mm(f"{rows[-1]} {word}", height_mm) <= most_mm:
                rows[-1] += f" {word}"
            else:
                rows.append(word)
    return rows
