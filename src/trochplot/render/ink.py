"""Pictures of a whole sheet with its ink. Both formats are true to size."""

import io
import math
from collections.abc import Iterator

import numpy as np
from PIL import Image, ImageDraw

from trochplot.core.arrays import Points, chunks
from trochplot.core.errors import InputError
from trochplot.core.ink import Ink
from trochplot.core.sheet import Sheet
from trochplot.core.units import decimal
from trochplot.render.svg import INK, document, polyline

MAX_PIXELS = 150_000_000

_POINTS_PER_ELEMENT = 20_000  # common XML readers refuse an attribute of many megabytes
_OVERSAMPLED_PIXELS = 200_000_000


def svg(ink: Ink) -> Iterator[bytes]:
    width, height = decimal(ink.sheet.width_mm, 3), decimal(ink.sheet.height_mm, 3)

    def body() -> Iterator[str]:
        yield (
            f'<g fill="none" stroke="{INK}" stroke-width="{decimal(ink.width_mm, 3)}" '
            'stroke-linecap="round" stroke-linejoin="round">'
        )
        for stroke in ink.strokes:
            points = _from_top(stroke, ink.sheet)
            for part in chunks(points.size - 1, _POINTS_PER_ELEMENT):
                yield polyline(points[part.start : part.stop + 1], places=4)
        yield "</g>"

    # The paper is a style, not a shape, so that a plotter program does not draw its outline.
    return document(f'width="{width}mm" height="{height}mm" viewBox="0 0 {width} {height}"', body())


def pixel_size(sheet: Sheet, dpi: int) -> tuple[int, int]:
    width, height = (max(1, round(mm * dpi / 25.4)) for mm in (sheet.width_mm, sheet.height_mm))
    if width * height > MAX_PIXELS:
        most = math.floor(25.4 * math.sqrt(MAX_PIXELS / (sheet.width_mm * sheet.height_mm))) - 1
        raise InputError(f"At {dpi} dpi the sheet has over {MAX_PIXELS // 10**6} megapixels; use {most} dpi or less.")
    return width, height


def png(ink: Ink, dpi: int) -> bytes:
    width, height = pixel_size(ink.sheet, dpi)
    # Pillow draws with whole pixels and hard edges, so draw large and shrink.
    factor = max(1, min(4, math.isqrt(_OVERSAMPLED_PIXELS // (width * height))))
    per_mm = factor * dpi / 25.4
    cover = Image.new("L", (width * factor, height * factor))
    canvas = ImageDraw.Draw(cover)
    nib = 2 * int(ink.width_mm * per_mm / 2) + 1  # an even width would lie off centre
    for stroke in ink.strokes:
        points = _from_top(stroke, ink.sheet) * per_mm
        xy = np.clip(np.column_stack([points.real, points.imag]), -1e6, 1e6)
        for part in chunks(len(xy) - 1):
            canvas.line(xy[part.start : part.stop + 1].ravel().tolist(), fill=255, width=nib)
            for x, y in xy[part.start : part.stop + 1].tolist():
                canvas.ellipse((x - (nib - 1) / 2, y - (nib - 1) / 2, x + (nib - 1) / 2, y + (nib - 1) / 2), fill=255)

    picture = Image.new("RGB", (width, height), "white")
    picture.paste(INK, mask=cover.reduce(factor))
    data = io.BytesIO()
    picture.save(data, "PNG", dpi=(dpi, dpi))
    return data.getvalue()


def _from_top(stroke: Points, sheet: Sheet) -> Points:
    """In a picture's coordinates, where y runs down. A dot becomes a line of no length."""
    return np.conj(stroke if stroke.size > 1 else stroke.repeat(2)) + 1j * sheet.height_mm
