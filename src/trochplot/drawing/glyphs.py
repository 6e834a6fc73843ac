"""The strokes of each character, from the simplex fonts of A. V. Hershey (US National Bureau of Standards).

The fonts have ASCII and Greek. The rest of Latin-1 and Latin Extended-A is put together here. Lengths are in font
units, from the left end of the baseline: a capital is 21 high, and a small letter 14.
"""

from __future__ import annotations

import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from trochplot.core.arrays import Points
from trochplot.core.errors import InputError, quoted

CAPITAL = 21

_BASELINE = 9
_GREEK = dict(zip("αβχδεφγηικλμνοπθρστυωξψζ°×·÷", "abcdefghiklmnopqrstuwxyzVjJv", strict=True))
_GREEK |= {letter.upper(): slot.upper() for letter, slot in _GREEK.items() if letter.isalpha()}
_SUBSTITUTES = str.maketrans(
    {"\u00b5": "μ", "\u2212": "-", "\u2013": "-", "\u2014": "-", "\u2018": "'", "\u2019": "'", "\u2032": "'"}
    | {"\u201c": '"', "\u201d": '"', "\u201e": '"', "\u201a": ",", "\u2026": "...", "\u00a0": " ", "\t": " "}
    | {"æ": "ae", "Æ": "AE", "œ": "oe", "Œ": "OE", "ø": "o\u0338", "Ø": "O\u0338", "ς": "σ", "\u00ad": ""}
    | {"ĳ": "ij", "Ĳ": "IJ", "ŉ": "'n", "Ð": "Đ", "ẞ": "SS"}
)

Stroke = Sequence[complex]

_COMMA = [1 - 2j, 1 - 4j, -1 - 7j]
# From the top of the letter's middle.
_ABOVE: dict[str, list[Stroke]] = {
    "\u0300": [[-2 + 7j, 2 + 3j]],  # grave
    "\u0301": [[-2 + 3j, 2 + 7j]],  # acute
    "\u0302": [[-4 + 3j, 7j, 4 + 3j]],  # circumflex
    "\u0303": [[-5 + 4j, -2 + 6j, 2 + 4j, 5 + 6j]],  # tilde
    "\u0304": [[-4 + 4j, 4 + 4j]],  # macron
    "\u0306": [[-4 + 7j, -3 + 4j, -1 + 3j, 1 + 3j, 3 + 4j, 4 + 7j]],  # breve
    "\u0307": [[-1 + 5j, 4j, 1 + 5j, 6j, -1 + 5j]],  # dot
    "\u0308": [[-3 + 4j, -3 + 6j], [3 + 4j, 3 + 6j]],  # diaeresis
    "\u030a": [[3j, 2 + 5j, 7j, -2 + 5j, 3j]],  # ring
    "\u030b": [[-4 + 3j, -1 + 7j], [1 + 3j, 4 + 7j]],  # double acute
    "\u030c": [[-4 + 7j, 3j, 4 + 7j]],  # caron
}
# From the foot of its middle.
_CEDILLA = "\u0327"
_BELOW: dict[str, list[Stroke]] = {_CEDILLA: [[0, -2j, 2 - 4j, -2 - 6j]], "\u0326": [_COMMA]}
_SLASH, _OGONEK = "\u0338", "\u0328"
_HOOK = np.array([0, -3 - 3j, -3 - 5j, -1 - 6j, 2 - 6j])


@dataclass(frozen=True, eq=False)
class Glyph:
    """One character's strokes, and how far it advances the line, in font units."""

    strokes: tuple[Points, ...]
    advance: float

    def plus(self, *strokes: Stroke | Points, wider: float = 0) -> Glyph:
        return Glyph((*self.strokes, *map(np.array, strokes)), self.advance + wider)

    def dotless(self) -> Glyph:
        return Glyph(self.strokes[1:], self.advance)  # in i and j the dot is the first stroke

    def placed(self, factor: float, to: complex) -> Glyph:
        """The glyph scaled about its origin, which then moves. A negative factor turns it upside down."""
        return Glyph(tuple(to + factor * stroke for stroke in self.strokes), abs(factor) * self.advance)


def glyphs_of(text: str) -> list[Glyph]:
    """A glyph for each letter with its accents. A character that the lettering lacks is refused rather than dropped."""
    clusters: list[str] = []
    for character in unicodedata.normalize("NFD", text).translate(_SUBSTITUTES):
        if clusters and unicodedata.combining(character):
            clusters[-1] += character
        else:
            clusters.append(character)
    return [_glyph(cluster) for cluster in clusters]


@cache
def _glyph(cluster: str) -> Glyph:
    if (whole := unicodedata.normalize("NFC", cluster)) in _BUILDERS:
        return _BUILDERS[whole]()
    parts = unicodedata.normalize("NFD", cluster)
    base, accents = parts[0], parts[1:]
    glyph = _BUILDERS[base]() if base in _BUILDERS else _from_font(base)
    if not glyph or (accents and not glyph.strokes) or set(accents) - {*_ABOVE, *_BELOW, _SLASH, _OGONEK}:
        raise InputError(f"The plotter's lettering has no {quoted(whole)}; use Latin or Greek letters.")
    if base in "ij" and set(accents) - {_OGONEK}:  # the accent replaces the dot
        glyph = glyph.dotless()
    for accent in accents:
        glyph = glyph.plus(*_accent_on(glyph, accent))
    return glyph


def _accent_on(glyph: Glyph, accent: str) -> list[Points]:
    points = np.concatenate(glyph.strokes)
    middle, top = glyph.advance / 2, 1j * points.imag.max()
    if accent == _SLASH:
        return [np.array([middle - 7 - 1j, middle + 7 + top + 1j])]
    if accent == _OGONEK:  # it hangs from the right end of the foot
        return [max(points.real[points.imag == 0], default=middle) + _HOOK]
    return [middle + top * (accent in _ABOVE) + np.array(stroke) for stroke in (_ABOVE | _BELOW)[accent]]


def _from_font(character: str) -> Glyph | None:
    if character in _GREEK:
        return hershey_font("greek")[_GREEK[character]]
    return _latin(character) if " " <= character <= "~" else None


def _latin(character: str) -> Glyph:
    return hershey_font("futural")[character]


@cache
def hershey_font(name: str) -> dict[str, Glyph]:
    """One of Hershey's fonts as he drew it, by the ASCII characters that it is filed under."""
    from HersheyFonts import HersheyFonts  # it unpacks a font as it is imported

    font = HersheyFonts(load_default_font=name)
    return {
        character: Glyph(
            tuple(
                np.array([complex(x - glyph.left_offset, _BASELINE - y) for x, y in stroke])
                for stroke in glyph.strokes
                if len(set(stroke)) > 1
            ),
            glyph.char_width,
        )
        for character, glyph in font.all_glyphs.items()
    }


Builder = Callable[[], Glyph]  # so that the fonts are read only when there is something to write


def _drawn(advance: float, *strokes: Stroke | Points) -> Builder:
    return lambda: Glyph((), advance).plus(*strokes)


def _extended(base: str, *strokes: Stroke | Points, wider: float = 0) -> Builder:
    return lambda: _glyph(base).plus(*strokes, wider=wider)


def _alone(accent: str) -> Builder:
    """An accent as a character of its own."""
    return _drawn(12, *(6 + 14j * (accent in _ABOVE) + np.array(one) for one in (_ABOVE | _BELOW)[accent]))


def _raised(base: str, *strokes: Stroke) -> Builder:
    return lambda: _latin(base).placed(0.6, 9j).plus(*strokes)


def _inverted(base: str) -> Builder:
    return lambda: _latin(base).placed(-1, _latin(base).advance + 14j)


def _fraction(above: str, below: str) -> Builder:
    return lambda: Glyph((), 26).plus(
        *_latin(above).placed(0.5, 1 + 10.5j).strokes, [6, 20 + 21j], *_latin(below).placed(0.5, 15).strokes
    )


def _ring(centre: complex, radius: float) -> Points:
    corners = centre + radius * np.exp(2j * np.pi * np.arange(20) / 20)
    return np.append(corners, corners[0])


def _circled(base: str) -> Builder:
    return lambda: Glyph((_ring(14 + 10.5j, 11),), 28).plus(*_latin(base).placed(0.55, 8.2 + 4.7j).strokes)


_SHARP_S = [4, 4 + 16j, 5 + 19j, 8 + 21j, 11 + 21j, 14 + 19j, 14 + 15j, 10 + 12j, 14 + 10j, 16 + 6j, 15 + 2j, 12, 8]
_SECTION_HALF = np.array([5 + 11j, 3 + 13j, -1 + 13j, -4 + 11j, -4 + 8j, -2 + 6j, 3 + 3j, 5 + 1j, 5 - 2j, 2 - 5j])
_TICK = np.array([23j, 20j, -1 + 17j])  # the caron beside a tall letter

_BUILDERS: dict[str, Builder] = {
    "ß": _drawn(19, _SHARP_S),
    "ł": _extended("l", [1 + 9j, 7 + 14j]),
    "Ł": _extended("L", [1 + 8j, 10 + 14j]),
    "đ": _extended("d", [10 + 18j, 18 + 18j]),
    "Đ": _extended("D", [1 + 11j, 10 + 11j]),
    "ð": _extended("o", [16 + 8j, 15 + 13j, 12 + 18j, 7 + 22j], [7 + 17j, 14 + 21j]),
    "þ": _extended("p", [4 + 21j, 4 + 14j]),
    "Þ": _drawn(20, [4 + 21j, 4], [4 + 16j, 12 + 16j, 15 + 15j, 17 + 12j, 17 + 9j, 15 + 6j, 12 + 5j, 4 + 5j]),
    "ħ": _extended("h", [1 + 18j, 9 + 18j]),
    "Ħ": _extended("H", [1 + 16j, 21 + 16j]),
    "ŧ": _extended("t", [2 + 8j, 9 + 8j]),
    "Ŧ": _extended("T", [4 + 11j, 12 + 11j]),
    "\u0131": lambda: _latin("i").dotless(),
    "ĸ": _drawn(17, [4 + 14j, 4], [14 + 14j, 4 + 4j], [8 + 8j, 15]),
    "ŀ": _extended("l", [8 + 11j, 9 + 10j, 10 + 11j, 9 + 12j, 8 + 11j], wider=4),
    "Ŀ": _extended("L", [10 + 11j, 11 + 10j, 12 + 11j, 11 + 12j, 10 + 11j]),
    "ŋ": _extended("n", [15, 15 - 3j, 14 - 6j, 12 - 7j, 10 - 7j]),
    "Ŋ": _extended("N", [18, 18 - 3j, 17 - 6j, 15 - 7j, 12 - 7j]),
    "\u017f": _drawn(11, [10 + 21j, 8 + 21j, 6 + 20j, 5 + 17j, 5]),  # long s
    "ď": _extended("d", 20 + _TICK, wider=3),
    "ť": _extended("t", 10 + 1j + _TICK, wider=1),
    "ľ": _extended("l", 9 + _TICK, wider=3),
    "Ľ": _extended("L", 10 + _TICK),
    "ģ": _extended("g", 9.5 + 15j - np.array(_COMMA)),
    # Unicode gives these a cedilla, but Latvian writes a comma.
    **{letter: _extended(f"{base}\u0326") for letter, base in zip("ĢķĶĻņŅŖ", "GkKLnNR", strict=True)},
    **{letter: _extended(base, 4 + np.array(_COMMA)) for letter, base in zip("ļŗ", "lr", strict=True)},
    "©": _circled("C"),
    "®": _circled("R"),
    "¡": _inverted("!"),
    "¿": _inverted("?"),
    "¢": _extended("c", [10 + 18j, 10 - 4j]),
    "£": _drawn(20, [16 + 18j, 14 + 21j, 10 + 21j, 8 + 19j, 7 + 16j, 7 + 5j, 6 + 2j, 3, 17], [3 + 11j, 12 + 11j]),
    "¥": _extended("Y", [4 + 10j, 14 + 10j], [4 + 6j, 14 + 6j]),
    "€": _extended("C", [13j, 13 + 13j], [8j, 12 + 8j]),
    "¤": _drawn(20, _ring(10 + 10j, 5), *(10 + 10j + (1 + 1j) * 1j**n * np.array([3.54, 6.5]) for n in range(4))),
    "¦": _drawn(8, [4 + 23j, 4 + 12j], [4 + 6j, 4 - 5j]),
    "§": _drawn(18, 9 + 8j + _SECTION_HALF, 9 + 8j - _SECTION_HALF),
    "¶": _drawn(19, [16 + 21j, 7 + 21j, 4 + 20j, 2 + 17j, 2 + 15j, 4 + 12j, 9 + 11j], [9 + 21j, 9], [14 + 21j, 14]),
    "«": _drawn(18, [8 + 12j, 3 + 7j, 8 + 2j], [15 + 12j, 10 + 7j, 15 + 2j]),
    "»": _drawn(18, [3 + 12j, 8 + 7j, 3 + 2j], [10 + 12j, 15 + 7j, 10 + 2j]),
    "¬": _drawn(24, [4 + 12j, 20 + 12j, 20 + 6j]),
    "±": _drawn(24, [12 + 19j, 12 + 5j], [4 + 12j, 20 + 12j], [4, 20]),
    "ª": _raised("a", [2 + 6j, 10 + 6j]),
    "º": _raised("o", [2 + 6j, 10 + 6j]),
    **{letter: _raised(digit) for letter, digit in zip("¹²³", "123", strict=True)},
    "¼": _fraction("1", "4"),
    "½": _fraction("1", "2"),
    "¾": _fraction("3", "4"),
    "\u00a8": _alone("\u0308"),
    "\u00af": _alone("\u0304"),
    "\u00b4": _alone("\u0301"),
    "\u00b8": _alone(_CEDILLA),
}
