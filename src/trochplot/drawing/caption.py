"""The words under a figure."""

import math
from collections.abc import Iterable
from dataclasses import asdict

from trochplot.core.units import decimal
from trochplot.drawing import lettering
from trochplot.drawing.annotate import FEATURE_MARKS
from trochplot.drawing.layout import bounds_of
from trochplot.drawing.sketch import marker
from trochplot.geometry.curves.curve import Curve
from trochplot.geometry.roulettes import features
from trochplot.geometry.roulettes.roulette import Roulette, Wheel
from trochplot.geometry.roulettes.trochoid import Trochoid
from trochplot.geometry.roulettes.zones import Counts


def describe(curve: Roulette) -> str:
    if not isinstance(curve, Wheel):
        return "Involute of a circle"
    name = curve.gear.full_name if isinstance(curve, Trochoid) else "Orthotrochoid"
    zone = features.pen_zone(curve)
    # Enough digits that a pen beside a circle does not read as on it.
    nearest_r = min(abs(curve.pen_r - zone.inner_r), abs(curve.pen_r - zone.outer_r))
    places = 3 if zone.is_circle else max(3, math.ceil(-math.log10(nearest_r) - 1e-6))
    return f"{name}, pen {zone.name} (a\u00a0=\u00a0{decimal(curve.pen_r, places)}\u00a0r)"


def in_words(counts: Counts) -> str:
    """The counts as one phrase, with no-break spaces to keep each on one line."""
    return ", ".join(words.replace(" ", "\u00a0") for words in counts.in_words()) or "no crossings"


def below(curves: Iterable[Curve], height_mm: float) -> complex:
    """The top middle of a caption of that height, under a figure that lies about the origin."""
    return 1j * (bounds_of(curves).bottom_mm - 2 * height_mm)


def paragraph(text: str, top_mm: complex, height_mm: float, width_mm: float) -> tuple[list[Curve], complex]:
    """Centred lines that hang from top_mm, and where the next would hang from."""
    rows = lettering.wrap(text, height_mm, width_mm)
    curves = lettering.letter("\n".join(rows), top_mm - 1j * height_mm, height_mm)
    return curves, top_mm - 1j * len(rows) * lettering.LINE_SPACING * height_mm


def legend(counts: Counts, top_mm: complex, height_mm: float, width_mm: float) -> list[Curve]:
    """The lettered legend: each kind of feature that the curve has, with its count and its mark."""
    shapes = [FEATURE_MARKS[name] for name, count in asdict(counts).items() if count]
    rows: list[list[tuple[str, str, float]]] = [[]]
    for shape, words in zip(shapes, counts.in_words(), strict=True):
        entry_mm = lettering.width_mm(words, height_mm) + 3 * height_mm
        if rows[-1] and sum(entry[2] for entry in rows[-1]) + entry_mm > width_mm:
            rows.append([])
        rows[-1].append((shape, words, entry_mm))

    curves: list[Curve] = []
    for n, row in enumerate(rows):
        here = top_mm - sum(entry[2] for entry in row) / 2 - 1j * height_mm * (1 + n * lettering.LINE_SPACING)
        for shape, words, entry_mm in row:
            curves += marker(shape, here + height_mm * (1.2 + 0.5j), height_mm)
            curves += lettering.letter(words, here + entry_mm / 2 + 0.7 * height_mm, height_mm)
            here += entry_mm
    return curves
