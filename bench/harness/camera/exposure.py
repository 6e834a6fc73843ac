"""From a lit sheet to the pixels of a sensor: paper, what lies round it, blur, gamma and noise."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from PIL import Image
from scipy import ndimage

from bench.harness.camera.paper import EDGE_VARIANCE_PX2, Floats, Points, Stain
from bench.harness.camera.stock import Ruling
from trochplot.core.sheet import Sheet

CELL_PX = 16  # whatever varies slowly is worked out on a grid this coarse
TILE_PX = 32  # rows are exposed, and ink is blurred, this many at a time
GRAIN_PX = 512  # the paper's grain repeats after this many

Rows = Callable[[int], Floats]  # the TILE_PX rows from a given one


@dataclass(frozen=True)
class Surround:
    """What lies round the paper: the scanner's lid or the table."""

    colour: Floats
    shadow: Floats  # how much the paper's edge darkens it, on the grid
    shadow_mm: float
    texture: Rows | None = None  # multiplies the colour
    cast_mm: Rows | None = None  # how far out a lifted edge throws its shadow


@dataclass(frozen=True)
class Scene:
    """Everything but the ink. Fields are given at the points of `grid_px`, and colours in linear light."""

    size_px: tuple[int, int]
    sheet: Sheet
    at_mm: Points
    light: Floats
    blur_px: Floats
    paper: Floats
    surround: Surround | None  # without one the paper has no end
    noise_levels: float
    noise_blur_px: float = 0.0  # interpolating a colour mosaic spreads noise over neighbours
    ruling: Ruling | None = None


def grid_px(size_px: tuple[int, int]) -> Points:
    columns, rows = (np.arange(0, _whole_tiles(side) + 1, CELL_PX) for side in size_px)
    return columns + 1j * rows[:, None]


def interpolated(field: Floats) -> Rows:
    """A field on the grid, at every pixel."""
    field, shares = field.astype(np.float32), np.arange(CELL_PX, dtype=np.float32) / CELL_PX
    wide = (field[:, :-1, None] + np.diff(field)[:, :, None] * shares).reshape(len(field), 1, -1)
    slope = np.diff(wide, axis=0)

    def rows(first: int) -> Floats:
        cells = slice(first // CELL_PX, (first + TILE_PX) // CELL_PX)
        return (wide[cells] + slope[cells] * shares[:, None]).reshape(TILE_PX, -1)

    return rows


def mottle(shape: tuple[int, ...], sigma: float | tuple[float, ...], rng: np.random.Generator) -> Floats:
    """Smooth noise of unit deviation that repeats without a seam."""
    noise = ndimage.gaussian_filter(rng.standard_normal(shape, np.float32), sigma, mode="wrap")
    return (noise - noise.mean()) / noise.std()


def wood(at_mm: Points, rng: np.random.Generator, grain: float = 1.0) -> Rows:
    """A table's texture: growth rings and fine streaks, each a random profile across a wavering direction."""
    across_mm = (at_mm * np.exp(2j * np.pi * rng.random())).real
    across_mm = across_mm + 2.5 * mottle(at_mm.shape, len(at_mm) / 10, rng)
    layers = [
        (interpolated((across_mm + waver_mm * mottle(at_mm.shape, 5, rng)) * 50), depth * mottle((2**14,), sigma, rng))
        for waver_mm, depth, sigma in ((0.1, 0.16 * grain, 70), (0.2, 0.09 * grain, 9))
    ]
    return lambda first: np.exp(sum(profile[where(first).astype(np.int32) & 2**14 - 1] for where, profile in layers))


def cluttered(texture: Rows, sheet: Sheet, at_mm: Points, count: int, rng: np.random.Generator) -> Rows:
    """A table's texture with straight-edged things on it, pale and dark, 4 to 25 mm from the paper."""
    middle_mm, things = complex(sheet.width_mm, sheet.height_mm) / 2, []
    for side in 1j ** rng.integers(4, size=count):
        half_mm = complex(rng.choice([4, 40]), rng.uniform(40, 120))
        places_mm = ((at_mm - middle_mm) / side - abs((middle_mm / side).real)) * np.exp(1j * rng.normal(0, 0.02))
        places_mm = places_mm - complex(rng.uniform(4, 25) + half_mm.real, rng.uniform(-80, 80))
        inside_mm = np.minimum(half_mm.real - np.abs(places_mm.real), half_mm.imag - np.abs(places_mm.imag))
        things.append((interpolated(inside_mm), float(rng.choice([0.1, 3]))))

    def rows(first: int) -> Floats:
        light = texture(first)
        for inside_mm, gain in things:
            light = light + (gain - light) * np.clip(4 * inside_mm(first), 0, 1)
        return light

    return rows


def expose(scene: Scene, stains: list[Stain], rng: np.random.Generator) -> Image.Image:
    (width, height), channels = scene.size_px, len(scene.paper)
    padded = _whole_tiles(width)
    middle = len(scene.at_mm) // 2
    pixel_mm = float(np.median(np.abs(np.diff(scene.at_mm[middle])))) / CELL_PX
    grain = _grain(pixel_mm, float(scene.blur_px.mean()), padded, rng)
    noise = _noise(scene, padded, rng)
    light, x_mm, y_mm = (interpolated(field) for field in (scene.light, scene.at_mm.real, scene.at_mm.imag))
    shadow = interpolated(scene.surround.shadow) if scene.surround else None
    planes = np.empty((channels, _whole_tiles(height), padded), np.uint8)
    for first in range(0, height, TILE_PX):
        lit = light(first) * grain[first % GRAIN_PX :][:TILE_PX]
        band = scene.paper[:, None, None] * lit
        blur_px = scene.blur_px[first // CELL_PX + 1, 1 :: TILE_PX // CELL_PX]
        blur_mm = np.repeat(blur_px * pixel_mm, TILE_PX).astype(np.float32)
        if scene.ruling:
            band *= scene.ruling.transmittance(x_mm(first), y_mm(first), blur_mm)
        _apply_ink(band, stains, first, width, blur_px)
        if scene.surround and shadow:
            beyond_mm = np.maximum(
                np.abs(x_mm(first) - scene.sheet.width_mm / 2) - scene.sheet.width_mm / 2,
                np.abs(y_mm(first) - scene.sheet.height_mm / 2) - scene.sheet.height_mm / 2,
            )
            if scene.surround.texture:
                lit *= scene.surround.texture(first)
            if scene.surround.cast_mm:
                cast_mm = scene.surround.cast_mm(first)
                lit *= 1 - 0.2 * np.minimum(cast_mm, 1) * (1 + np.tanh((cast_mm - beyond_mm) / (0.1 + 0.2 * cast_mm)))
            _apply_surround(band, scene.surround, lit, beyond_mm, shadow(first), blur_mm)
        # Shot noise grows as the root of the light, so it is about even once gamma-encoded.
        row, column = rng.integers(0, 4 * TILE_PX, 2)
        for plane, channel, speckle in zip(planes, band, noise, strict=True):
            coded = _encoded(channel)
            coded += speckle[row : row + TILE_PX, column : column + padded]
            plane[first : first + TILE_PX] = np.clip(coded, 0, 255, out=coded)
    images = [Image.fromarray(plane[:height, :width]) for plane in planes]
    return Image.merge("RGB", images) if channels == 3 else images[0]


def _whole_tiles(side_px: int) -> int:
    return -(-side_px // TILE_PX) * TILE_PX


def _grain(pixel_mm: float, blur_px: float, width: int, rng: np.random.Generator) -> Floats:
    """The paper's texture: fibres, which the blur partly averages away, and the cloudiness of the pulp."""
    fibre_px = np.hypot(0.05 / pixel_mm, blur_px)
    shape = GRAIN_PX, GRAIN_PX
    fibres = np.float32(0.025 * 0.05 / pixel_mm / fibre_px) * mottle(shape, fibre_px, rng)
    grain = 1 + fibres + 0.005 * mottle(shape, min(0.7 / pixel_mm, 20), rng)
    return np.tile(grain, (1, width // GRAIN_PX + 1))[:, :width]


def _noise(scene: Scene, width: int, rng: np.random.Generator) -> Floats:
    """A stock to cut each band's noise from, which is far quicker than drawing it all. It also rounds."""
    shape = len(scene.paper) + 1, 5 * TILE_PX, width + 4 * TILE_PX
    noise = mottle(shape, (0, scene.noise_blur_px, scene.noise_blur_px), rng)
    return scene.noise_levels * (0.8 * noise[0] + 0.6 * noise[1:]) + 0.5


def _apply_ink(band: Floats, stains: list[Stain], first: int, width: int, blur_px: Floats) -> None:
    """Darkens the tiles that have ink in or near them, each with its own blur."""
    halo = int(4 * blur_px.max()) + 1
    channels, window = len(band), TILE_PX + 2 * halo
    sharp = np.ones((channels, window, band.shape[2] + 2 * halo), np.float32)
    inked = np.zeros(sharp.shape[2], bool)
    for stain in stains:
        part = slice(*np.searchsorted(stain.pixels, ((first - halo) * width, (first + TILE_PX + halo) * width)))
        row, column = np.divmod(stain.pixels[part] - (first - halo) * width, width)
        where = row * sharp.shape[2] + column + halo
        for plane, transmittance in zip(sharp, stain.transmittance, strict=True):
            plane.ravel()[where] *= transmittance[part]
        inked[column + halo] = True
    tiles = np.flatnonzero(sliding_window_view(inked, window)[::TILE_PX].any(axis=1))
    variance = np.maximum(blur_px[tiles] ** 2 - EDGE_VARIANCE_PX2, 0.01).astype(np.float32)
    taps = np.exp(-(np.arange(-halo, halo + 1, dtype=np.float32) ** 2) / (2 * variance[:, None]))
    taps = np.where(taps > 1e-6, taps / taps.sum(axis=1, keepdims=True), 0)
    kernels = sliding_window_view(np.pad(taps, ((0, 0), (TILE_PX - 1, TILE_PX - 1))), window, axis=1)[:, ::-1].copy()
    windows = sliding_window_view(sharp, window, axis=2)[:, :, ::TILE_PX].swapaxes(1, 2)[:, tiles]
    blurred = kernels @ np.ascontiguousarray(windows) @ kernels.swapaxes(1, 2)
    band.reshape(channels, TILE_PX, -1, TILE_PX)[:, :, tiles] *= blurred.swapaxes(1, 2)


def _apply_surround(
    band: Floats, surround: Surround, lit: Floats, beyond_mm: Floats, shadow: Floats, blur_mm: Floats
) -> None:
    near = np.flatnonzero(beyond_mm.max(axis=0) > -5 * blur_mm)
    for run in np.split(near, np.flatnonzero(np.diff(near) > 1) + 1) if len(near) else ():
        part = np.s_[..., run[0] : run[-1] + 1]
        # Within 1% of the edge that a Gaussian blur gives, and much cheaper.
        share = 0.5 + 0.5 * np.tanh(0.85 * beyond_mm[part] / blur_mm[part])
        shade = 1 - shadow[part] * np.exp(-np.clip(beyond_mm[part] / surround.shadow_mm, 0, 20))
        band[part] *= 1 - share
        band[part] += surround.colour[:, None, None] * (share * shade * lit[part])


def _encoded(light: Floats) -> Floats:
    """Encodes linear light as sRGB levels, not yet rounded or clipped."""
    coded = np.exp(np.log(np.maximum(light, 0.0031308)) * (1 / 2.4))
    coded *= 1.055 * 255
    coded -= 0.055 * 255
    return np.minimum(coded, light * (12.92 * 255), out=coded)
