"""Pictures of a whole sheet with its ink. Both formats are true to size."""

import io
import math
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple
from xml.sax.saxutils import quoteattr

import numpy as np
from PIL import Image, ImageDraw

from trochplot.core.arrays import Points, chunks
from trochplot.core.errors import InputError
from trochplot.core.files import write_whole, writer_for
from trochplot.core.ink import Ink
from trochplot.core.sheet import Sheet
from trochplot.core.units import MM_PER_INCH, decimal
from trochplot.render.svg import document, polyline, stroked_with

MAX_PIXELS = 150_000_000

_POINTS_PER_ELEMENT = 20_000  # common XML readers refuse an attribute of many megabytes
_OVERSAMPLED_PIXELS = 200_000_000


class PictureFormat(NamedTuple):
    """How ink is written to one kind of file. Both functions also take the resolution."""

    write: Callable[[Ink, int], Iterable[bytes]]
    check: Callable[[Sheet, int], object] = lambda sheet, dpi: None  # refuses beforehand what write could not do


PICTURE_FORMATS = {
    ".svg": PictureFormat(lambda ink, dpi: svg(ink)),
    ".png": PictureFormat(lambda ink, dpi: [png(ink, dpi)], lambda sheet, dpi: pixel_size(sheet, dpi)),
}


def save_picture(path: Path, ink: Ink, dpi: int) -> None:
    write_whole(path, writer_for(path, PICTURE_FORMATS).write(ink, dpi))


def svg(ink: Ink, longest_px: int | None = None) -> Iterator[bytes]:
    """The sheet as an SVG, true to size, or with longest_px as its longer side for a screen."""
    sides_mm = ink.sheet.width_mm, ink.sheet.height_mm
    box = " ".join(decimal(mm, 3) for mm in sides_mm)
    width, height = (round(longest_px * mm / max(sides_mm)) if longest_px else f"{decimal(mm, 3)}mm" for mm in sides_mm)
    # The paper is a style, not a shape, so that a plotter program does not draw its outline.
    return document(f'width="{width}" height="{height}" viewBox="0 0 {box}"', svg_layers(ink))


def svg_layers(ink: Ink) -> Iterator[str]:
    """The ink as an Inkscape layer for each pen. vpype and AxiDraw tell them by the number that starts the label."""
    for number, layer in enumerate(ink.layers, 1):
        label = quoteattr(f"{number} {layer.pen.name}")
        yield f'<g id="layer{number}" inkscape:groupmode="layer" inkscape:label={label} {stroked_with(layer.pen)}>'
        for stroke in layer.strokes:
            points = from_top(stroke, ink.sheet)
            for part in chunks(points.size - 1, _POINTS_PER_ELEMENT):
                yield polyline(points[part.start : part.stop + 1], places=4)
        yield "</g>"


def pixel_size(sheet: Sheet, dpi: int) -> tuple[int, int]:
    if not 0 < dpi < math.inf:
        raise InputError(f"A picture cannot have {dpi} dpi; use a resolution like 150.")
    width, height = (max(1, round(mm * dpi / MM_PER_INCH)) for mm in (sheet.width_mm, sheet.height_mm))
    if width * height > MAX_PIXELS:
        most = math.floor(MM_PER_INCH * math.sqrt(MAX_PIXELS / (sheet.width_mm * sheet.height_mm))) - 1
        raise InputError(f"At {dpi} dpi the sheet has over {MAX_PIXELS // 10**6} megapixels; use {most} dpi or less.")
    return width, height


def png(ink: Ink, dpi: int) -> bytes:
    width, height = pixel_size(ink.sheet, dpi)
    # Pillow draws with whole pixels and hard edges, so draw large and shrink.
    factor = max(1, min(4, math.isqrt(_OVERSAMPLED_PIXELS // (width * height))))
    per_mm = factor * dpi / MM_PER_INCH
    picture = Image.new("RGB", (width, height), "white")
    for layer in ink.layers:
        cover = Image.new("L", (width * factor, height * factor))
        nib = 2 * int(layer.pen.width_mm * per_mm / 2) + 1  # an even width would lie off centre
        for stroke in layer.strokes:
            _draw(ImageDraw.Draw(cover), from_top(stroke, ink.sheet) * per_mm, nib)
        picture.paste(layer.pen.colour, mask=cover.reduce(factor))
    data = io.BytesIO()
    picture.save(data, "PNG", dpi=(dpi, dpi))
    return data.getvalue()


def _draw(canvas: ImageDraw.ImageDraw, points: Points, nib: int) -> None:
    xy, radius = np.clip(np.column_stack([points.real, points.imag]), -1e6, 1e6), (nib - 1) / 2
    for part in chunks(len(xy) - 1):
        corners = xy[part.start : part.stop + 1]
        canvas.line(corners.ravel().tolist(), fill=255, width=nib)
        for x, y in corners.tolist():
            canvas.ellipse((x - radius, y - radius, x + radius, y + radius), fill=255)


def from_top(stroke: Points, sheet: Sheet) -> Points:
    """A stroke in a picture's coordinates, where y runs down. A dot becomes a line of no length."""
    return np.conj(stroke if stroke.size > 1 else stroke.repeat(2)) + 1j * sheet.height_mm
