"""Ink on paper, as the share of light it lets through at each pixel that it touches.

Pixels are complex, x + iy, with y down and the centre of the top left pixel at 0.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from trochplot.core.ink import Ink

Points = NDArray[np.complex128]
Floats = NDArray[np.float32]
Projection = Callable[[Points], Points]  # from mm on the sheet to pixels

CHORD_ERROR_MM = 0.003
WIDTH_VARIATION = 0.08
DENSITY_VARIATION = 0.15
BLOB_EVERY_MM = 120.0
EDGE_VARIANCE_PX2 = 1 / 6  # of the tent filter that edges are sampled through
PIECE_PX = 6.0
BAND_ROWS = 256
BATCH_PIXELS = 100_000  # few enough to stay in the processor's cache
LEVELS = 4095  # of coverage, which is sorted in the low 12 bits of a key


@dataclass(frozen=True)
class Stain:
    """The pixels that one ink touches, and the share of light that it lets through at each."""

    pixels: NDArray[np.int64]  # row * width + column, ascending
    transmittance: Floats  # by channel and pixel


@dataclass(frozen=True)
class Pieces:
    """Short straight lines with round ends. Neighbours along a stroke are neighbours here."""

    start_mm: Points
    end_mm: Points
    radius_mm: NDArray[np.float64]
    density: NDArray[np.float64]  # 1 gives the nominal colour


def linear(colour: str, grey: bool = False) -> Floats:
    """The linear light of an sRGB colour, #rrggbb, in three channels or one."""
    coded = np.array(list(bytes.fromhex(colour[1:]))) / 255
    light = np.where(coded <= 0.04045, coded / 12.92, ((coded + 0.055) / 1.055) ** 2.4)
    return np.atleast_1d(light @ (0.2126, 0.7152, 0.0722) if grey else light).astype(np.float32)


def stains(
    ink: Ink,
    project: Projection,
    size_px: tuple[int, int],
    grey: bool,
    dust: int,
    rng: np.random.Generator,
    blobs: float = 0.0,
    under_gel: Floats | None = None,
) -> list[Stain]:
    """One stain for each pen, and one for the dust.

    blobs is their greatest width, in the line's. An ink is opaque if under_gel gives the colour of the paper it hides.
    """
    (rng,) = rng.spawn(1)  # so that a seed gives the same paper and light whatever is drawn
    middle = np.array([complex(ink.sheet.width_mm, ink.sheet.height_mm) / 2])
    piece_mm = PIECE_PX / abs(project(middle + 1) - project(middle))[0]
    drawn = [
        (_pen_pieces(layer.strokes, layer.pen.width_mm, piece_mm, blobs, rng), layer.pen.colour)
        for layer in ink.layers
        if any(len(stroke) for stroke in layer.strokes)
    ]
    if dust:
        drawn.append((_specks(dust, 2 * middle[0], [pieces.start_mm for pieces, _ in drawn], rng), "#6b655e"))
    under = 1 if under_gel is None else under_gel
    return [_stain(pieces, linear(colour, grey) / under, project, size_px) for pieces, colour in drawn]


def _specks(count: int, corner_mm: complex, lines_mm: list[Points], rng: np.random.Generator) -> Pieces:
    at_mm = rng.uniform(0, corner_mm.real, count) + 1j * rng.uniform(0, corner_mm.imag, count)
    if lines_mm:
        on_lines = count // 4
        at_mm[:on_lines] = rng.choice(np.concatenate(lines_mm), on_lines) + rng.normal(0, 0.1, (on_lines, 2)) @ (1, 1j)
    across_mm = 0.05 + 0.2 * rng.random(count) ** 2
    radius_mm = across_mm * rng.uniform(0.25, 0.5, count)
    half_mm = (across_mm / 2 - radius_mm) * np.exp(2j * np.pi * rng.random(count))
    return Pieces(at_mm - half_mm, at_mm + half_mm, radius_mm, rng.uniform(0.4, 1.6, count))


def _thinned(stroke: Points) -> Points:
    """Douglas and Peucker's simplification, on all spans at once; a simulator gives a point for every step."""
    keep = np.arange(len(stroke)) % 32 == 0
    keep[-1] = True
    while True:
        kept, span = np.flatnonzero(keep), np.cumsum(keep) - 1
        chord = np.diff(stroke[kept], append=stroke[-1])[span]
        offset = stroke - stroke[kept][span]
        along = np.clip((offset * chord.conj()).real / (np.abs(chord) ** 2 + 1e-18), 0, 1)
        error_mm = np.abs(offset - along * chord)
        worst = np.flatnonzero((error_mm > CHORD_ERROR_MM) & (error_mm == np.maximum.reduceat(error_mm, kept)[span]))
        if not len(worst):
            return stroke[keep]
        keep[worst] = True


def _pen_pieces(
    strokes: Sequence[Points], width_mm: float, piece_mm: float, blobs: float, rng: np.random.Generator
) -> Pieces:
    lines = [_thinned(stroke) if len(stroke) > 1 else np.repeat(stroke, 2) for stroke in strokes if len(stroke)]
    start = np.concatenate([line[:-1] for line in lines])
    chord = np.concatenate([np.diff(line) for line in lines])
    parts = np.maximum(np.ceil(np.abs(chord) / piece_mm), 1).astype(int)
    step = np.repeat(chord / parts, parts)
    start = np.repeat(start, parts) + step * (np.arange(parts.sum()) - np.repeat(np.cumsum(parts) - parts, parts))
    travelled_mm = np.cumsum(np.abs(step))

    def wander() -> NDArray[np.float64]:
        """Noise within ±1: the flow of ink drifts over centimetres, and the paper's fibres draw it out over less."""
        total = np.zeros(len(step))
        for share, period_mm in (0.6, 9.0), (0.4, 0.8):
            knots = rng.uniform(-share, share, int(travelled_mm[-1] / period_mm) + 2)
            total += np.interp(travelled_mm / period_mm, np.arange(len(knots)), knots)
        return total

    radius_mm = width_mm / 2 * (1 + WIDTH_VARIATION * wander())
    if blobs:  # where the pen lands, and now and then on its way
        landings = np.abs(start - np.roll(start + step, 1)) > 1e-6
        pooled = landings | (rng.random(len(step)) < np.abs(step) / BLOB_EVERY_MM)
        radius_mm[pooled] *= rng.uniform(1.2, blobs, pooled.sum())
    return Pieces(start, start + step, radius_mm, 1 + DENSITY_VARIATION * wander())


def _stain(pieces: Pieces, colour: Floats, project: Projection, size_px: tuple[int, int]) -> Stain:
    width, height = size_px
    start, end = project(pieces.start_mm), project(pieces.end_mm)
    # Over one piece the projection is as good as affine, so distances can be taken in mm on the sheet.
    right, up = ((project(pieces.start_mm + 1e-3 * way) - start) / 1e-3 for way in (1, 1j))
    area = (right.conj() * up).imag
    column_mm, row_mm = (up.imag - 1j * right.imag) / area, (1j * right.real - up.real) / area
    reach_px = pieces.radius_mm * (np.abs(right - 1j * up) + np.abs(right + 1j * up)) / 2 + 1
    left = np.ceil(np.minimum(start.real, end.real) - reach_px).astype(np.int64)
    top = np.ceil(np.minimum(start.imag, end.imag) - reach_px).astype(np.int64)
    side = (np.maximum(abs((end - start).real), abs((end - start).imag)) + 2 * reach_px).astype(int) + 1
    # Each piece's own frame: it runs from 0 along the real axis, and the unit is the mean size of a pixel.
    px_per_mm = np.sqrt(np.abs(area))
    chord_mm = pieces.end_mm - pieces.start_mm
    turn = px_per_mm * np.exp(-1j * np.angle(chord_mm))
    corner = ((left - start.real) * column_mm + (top - start.imag) * row_mm) * turn
    frames = np.stack([corner, column_mm * turn, row_mm * turn]).astype(np.complex64)
    shapes = (np.stack([np.abs(chord_mm), pieces.radius_mm]) * px_per_mm).astype(np.float32)

    all_pixels, all_light = [np.empty(0, np.int64)], [np.empty((len(colour), 0), np.float32)]
    for first in range(0, height, BAND_ROWS):
        rows = min(BAND_ROWS, height - first)
        near = np.flatnonzero((top < first + rows) & (top + side > first) & (left < width) & (left + side > 0))
        keys = [np.empty(0, np.int64)]
        for size in np.unique(side[near]):
            alike = near[side[near] == size]
            for batch in np.array_split(alike, min(len(alike), len(alike) * size**2 // BATCH_PIXELS + 1)):
                levels = _coverage(frames[:, batch], shapes[:, batch], size)
                row, column = top[batch] - first + np.arange(size)[:, None], left[batch] + np.arange(size)[:, None]
                seen = (levels > 0) & ((row >= 0) & (row < rows))[:, None] & ((column >= 0) & (column < width))
                keys.append((((row * width) << 38)[:, None] + ((column << 38) + (batch << 12)))[seen] + levels[seen])
        ordered = np.sort(np.concatenate(keys))
        if len(ordered):
            pixels, light = _mixed(ordered, pieces.density, colour)
            all_pixels.append(pixels + first * width)
            all_light.append(light)
    return Stain(np.concatenate(all_pixels), np.concatenate(all_light, axis=1))


def _coverage(frames: NDArray[np.complex64], shapes: Floats, side: int) -> NDArray[np.int16]:
    """How much of each pixel in a square each piece covers, by row, column and piece."""
    (corner, column, row), (length, radius) = frames, shapes
    steps = np.arange(side, dtype=np.float32)[:, None]
    along = (corner.real + steps * row.real)[:, None] + steps * column.real
    across = (corner.imag + steps * row.imag)[:, None] + steps * column.imag
    along -= np.minimum(np.maximum(along, 0), length)
    distance = np.sqrt(along * along + across * across)
    covered = _edge(radius - distance)
    if radius.min() < 1:  # the far edge is within the filter too
        covered -= _edge(-radius - distance)
    return (covered * LEVELS).astype(np.int16)


def _edge(inside_px: Floats) -> Floats:
    """A straight edge through a tent filter, which unlike a box leaves a line's centroid exactly in place."""
    depth = np.clip(inside_px, -1, 1)
    return 0.5 + depth * (1 - 0.5 * np.abs(depth))


def _mixed(keys: NDArray[np.int64], density: NDArray[np.float64], colour: Floats) -> tuple[NDArray[np.int64], Floats]:
    """Pixels and their transmittance, from sorted keys of pixel, piece and coverage.

    One pass of the pen covers a pixel as much as its nearest piece does. Separate passes add up, so that lines
    which just touch have no pale seam between them, and crossings are darker.
    """
    passes = np.flatnonzero(np.diff(keys >> 12, prepend=-2) > 1)
    covered = np.maximum.reduceat(keys & LEVELS, passes).astype(np.float32) / LEVELS
    firsts = np.flatnonzero(np.diff(keys[passes] >> 38, prepend=-1))
    covered, keys = np.add.reduceat(covered, firsts), keys[passes[firsts]]
    depth = density[(keys >> 12) & (2**26 - 1)].astype(np.float32) * np.clip(covered, 1, 1.5)
    # Even black ink has some gloss.
    solid = np.exp(np.log(np.maximum(colour, 0.01))[:, None] * depth)
    solid = np.minimum(solid, np.maximum(colour, 1)[:, None])  # a second coat of gel is no paler
    return keys >> 38, 1 - np.minimum(covered, 1) * (1 - solid)
