"""Single-stroke lettering, in the simplex fonts of A. V. Hershey (US National Bureau of Standards).

The fonts have ASCII and Greek. Accents are added here, and any other character is refused rather than dropped.
"""

import unicodedata
from dataclasses import dataclass
from functools import cache

import numpy as np

from trochplot.core.arrays import Points
from trochplot.core.errors import InputError, quoted
from trochplot.geometry.curve import Curve
from trochplot.geometry.joined import Polyline

LINE_SPACING = 1.7  # in heights of a capital
DESCENT = 1 / 3
MAX_TEXT = 500  # characters, in one caption or text

_CAPITAL, _BASELINE = 21, 9  # in font units
_GREEK = dict(zip("αβχδεφγηικλμνοπθρστυωξψζ°×·÷", "abcdefghiklmnopqrstuwxyzVjJv", strict=True))
_GREEK |= {letter.upper(): slot.upper() for letter, slot in _GREEK.items() if letter.isalpha()}
_SAME_AS = str.maketrans(
    {"\u00b5": "μ", "\u2212": "-", "\u2013": "-", "\u2014": "-", "\u2018": "'", "\u2019": "'", "\u2032": "'"}
    | {"\u201c": '"', "\u201d": '"', "\u201e": '"', "\u2026": "...", "\u00a0": " ", "\t": " "}
    | {"æ": "ae", "Æ": "AE", "œ": "oe", "Œ": "OE", "ø": "o\u0338", "Ø": "O\u0338", "ς": "σ"}
)
# Accents start from the top of the letter's middle; the cedilla starts from its foot.
_CEDILLA, _SLASH = "\u0327", "\u0338"
_ACCENTS: dict[str, list[list[complex]]] = {
    "\u0300": [[-2 + 7j, 2 + 3j]],
    "\u0301": [[-2 + 3j, 2 + 7j]],
    "\u0302": [[-4 + 3j, 7j, 4 + 3j]],
    "\u0303": [[-5 + 4j, -2 + 6j, 2 + 4j, 5 + 6j]],
    "\u0308": [[-3 + 4j, -3 + 6j], [3 + 4j, 3 + 6j]],
    "\u030a": [[3j, 2 + 5j, 7j, -2 + 5j, 3j]],
    "\u030c": [[-4 + 7j, 3j, 4 + 7j]],
    _CEDILLA: [[0, -2j, 2 - 4j, -2 - 6j]],
}
_SHARP_S = [4, 4 + 16j, 5 + 19j, 8 + 21j, 11 + 21j, 14 + 19j, 14 + 15j, 10 + 12j, 14 + 10j, 16 + 6j, 15 + 2j, 12, 8]


@dataclass(frozen=True, eq=False)
class _Glyph:
    strokes: tuple[Points, ...]  # from the left end of the baseline
    advance: float


def width_mm(text: str, height_mm: float) -> float:
    """Of one line. height_mm is that of a capital."""
    return sum(glyph.advance for glyph in _glyphs(text)) * height_mm / _CAPITAL


def letter(text: str, middle_mm: complex, height_mm: float) -> list[Curve]:
    """Centred lines of text. middle_mm is the middle of the first baseline."""
    scale, curves = height_mm / _CAPITAL, list[Curve]()
    for n, row in enumerate(text.split("\n")):
        here = middle_mm - width_mm(row, height_mm) / 2 - 1j * n * LINE_SPACING * height_mm
        for glyph in _glyphs(row):
            curves += [Polyline(here + scale * stroke) for stroke in glyph.strokes]
            here += scale * glyph.advance
    return curves


def wrap(text: str, height_mm: float, most_mm: float) -> list[str]:
    """Lines no wider than most_mm, except for a word that is. A no-break space keeps words together."""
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


def _glyphs(text: str) -> list[_Glyph]:
    clusters: list[str] = []
    for character in unicodedata.normalize("NFD", text).translate(_SAME_AS):
        if clusters and unicodedata.combining(character):
            clusters[-1] += character
        else:
            clusters.append(character)
    return [_glyph(cluster) for cluster in clusters]


@cache
def _glyph(cluster: str) -> _Glyph:
    base, accents = cluster[0], cluster[1:]
    plain = _Glyph((np.array(_SHARP_S),), 19) if base == "ß" else None
    if base in _GREEK:
        plain = _font("greek")[_GREEK[base]]
    elif " " <= base <= "~":
        plain = _font("futural")[base]
    if plain is None or (accents and not plain.strokes) or any(a not in _ACCENTS and a != _SLASH for a in accents):
        shown = quoted(unicodedata.normalize("NFC", cluster))
        raise InputError(f"The plotter's lettering has no {shown}; use Latin or Greek letters.")
    strokes = list(plain.strokes[1:] if accents and base in "ij" else plain.strokes)  # the accent replaces the dot
    for accent in accents:
        middle, top = plain.advance / 2, 1j * max(stroke.imag.max() for stroke in strokes)
        if accent == _SLASH:
            strokes.append(np.array([middle - 7 - 1j, middle + 7 + top + 1j]))
        else:
            strokes += [middle + top * (accent != _CEDILLA) + np.array(stroke) for stroke in _ACCENTS[accent]]
    return _Glyph(tuple(strokes), plain.advance)


@cache
def _font(name: str) -> dict[str, _Glyph]:
    from HersheyFonts import HersheyFonts  # it unpacks a font as it is imported

    font = HersheyFonts(load_default_font=name)
    return {
        character: _Glyph(
            tuple(
                np.array([complex(x - glyph.left_offset, _BASELINE - y) for x, y in stroke])
                for stroke in glyph.strokes
                if len(set(stroke)) > 1
            ),
            glyph.char_width,
        )
        for character, glyph in font.all_glyphs.items()
    }
