"""A phone held over the sheet: a pinhole with some distortion, in whatever light the room has."""

import math
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from PIL import ExifTags, Image, ImageFilter
from PIL.TiffImagePlugin import IFDRational

from bench.harness.camera.exposure import Scene, Surround, cluttered, expose, grid_px, interpolated, mottle, wood
from bench.harness.camera.paper import Floats, Points, linear, stains
from bench.harness.camera.shared import PAPERS, corners_mm, edge_shadow, laid_deg, middle_mm, middle_px, turn, write
from bench.harness.camera.stock import Bend, Ruling, cockles_mm
from trochplot.core.ink import Ink
from trochplot.core.sheet import Sheet

TABLES = "#8a5f3c", "#b98f5e", "#4d3322", "#2b2b2e", "#7d8085", "#3f6b57"
PALE_TABLES = "#d9b36c", "#dcc3a5", "#c9c9c6"
# What undoes each EXIF orientation.
STORED = {
    2: Image.Transpose.FLIP_LEFT_RIGHT,
    3: Image.Transpose.ROTATE_180,
    4: Image.Transpose.FLIP_TOP_BOTTOM,
    5: Image.Transpose.TRANSPOSE,
    6: Image.Transpose.ROTATE_90,
    7: Image.Transpose.TRANSVERSE,
    8: Image.Transpose.ROTATE_270,
}


@dataclass(frozen=True)
class Phone:
    """A simulated camera's pose, lens and sensor, and the light that it sees the sheet in."""

    pixels: tuple[int, int] = (4000, 3000)  # of the upright image
    rotation_deg: float = 0.0
    tilt_deg: float = 0.0
    tilt_direction_deg: float = 90.0  # the side of the image where the sheet is farthest; 90 is the top
    fill: float = 0.9  # the outermost corner is this share of the way from the frame's middle to its edge
    aim_mm: complex = 0j  # where the optical axis meets the sheet, from its middle
    shows_edges: bool = True  # if not, the framing is the same and the paper has no end
    table: str = TABLES[0]
    grain: float = 1.0  # of the table's wood
    clutter: int = 0  # things on the table
    bends: tuple[Bend, ...] = ()
    cockle_mm: float = 0.0  # RMS
    ruling: Ruling | None = None
    blobs: float = 0.0  # their greatest width, in the line's
    is_gel: bool = False  # the ink is opaque
    focal_mm: float = 26.0  # as for 35 mm film
    stated_focal_mm: int = 26
    off_centre_px: complex = 0j  # of the optical axis
    lens: float = 0.0  # the share by which the frame's corner is displaced outwards
    moustache: float = 0.0  # a term of the next order, which leaves the corner in place
    blur_px: float = 0.9
    defocus_px: float = 0.7  # added in quadrature, in full at a quarter nearer or farther than the aim
    uneven_light: float = 0.15  # the share lost from one end of the frame to the other
    vignetting: float = 0.15  # the share lost in the frame's corner
    shadow: float = 0.0  # the share of light that a hand or the phone keeps off
    penumbra_mm: float = 8.0
    paper: str = PAPERS[0]
    exposure: float = 0.75
    white_balance: tuple[float, float] = (1.0, 1.0)  # gains of red and blue
    noise_levels: float = 2.5
    sharpening: float = 0.4
    orientation: int = 1
    camera_tags: bool = True
    jpeg_quality: int = 90
    sent_px: int | None = None  # a messenger shrinks the longer side to this, and drops all tags
    seed: int = 0

    @classmethod
    def random(cls, rng: np.random.Generator, **fixed: Any) -> Self:
        warmth = rng.uniform(-0.08, 0.18)
        drawn = {
            "rotation_deg": laid_deg(rng, 8),
            "tilt_deg": rng.uniform(0, 25),
            "tilt_direction_deg": rng.uniform(0, 360),
            "fill": rng.uniform(0.85, 0.97),
            "aim_mm": complex(*rng.uniform(-6, 6, 2)),
            "shows_edges": rng.random() < 0.7,
            "table": str(rng.choice(TABLES)),
            "lens": rng.uniform(-0.003, 0.003),
            "blur_px": rng.uniform(0.7, 1.25),
            "defocus_px": rng.uniform(0.4, 1),
            "uneven_light": rng.uniform(0.05, 0.35),
            "vignetting": rng.uniform(0.05, 0.3),
            "shadow": rng.uniform(0.15, 0.5) * (rng.random() < 0.6),
            "penumbra_mm": rng.uniform(2, 15),
            "paper": str(rng.choice(PAPERS)),
            "exposure": rng.uniform(0.55, 0.9),
            "white_balance": (1 + warmth, 1 - warmth),
            "noise_levels": rng.uniform(1, 4),
            "sharpening": rng.uniform(0.1, 0.7),
            "orientation": int(rng.integers(1, 9)),
            "camera_tags": rng.random() < 0.7,
            "jpeg_quality": int(rng.integers(80, 96)),
            "seed": int(rng.integers(2**31)),
        }
        return cls(**drawn | fixed)

    @classmethod
    def casual(cls, rng: np.random.Generator, **fixed: Any) -> Self:
        """A random photo as people take it: of bent paper, on any desk, with any phone, and not always framed well."""
        focal_mm = rng.uniform(24, 30) if rng.random() < 0.85 else rng.uniform(45, 55)
        drawn = {
            "pixels": [(4000, 3000), (4032, 3024), (3264, 2448)][rng.integers(3)],
            "rotation_deg": 180 * rng.integers(2) + rng.uniform(-10, 10),
            "fill": rng.uniform(0.8, 0.97) if rng.random() < 0.85 else rng.uniform(1, 1.05),
            "shows_edges": True,
            "table": str(rng.choice(TABLES + PALE_TABLES)),
            "grain": rng.uniform(0.2, 1),
            "clutter": int(rng.choice([0, 0, 1, 3])),
            "bends": Bend.random(rng),
            "cockle_mm": rng.uniform(0, 0.08),
            "focal_mm": focal_mm,
            "stated_focal_mm": round(focal_mm * rng.uniform(0.95, 1.05)) if rng.random() < 0.9 else 26,
            "off_centre_px": complex(*rng.normal(0, 20, 2)),
            "lens": rng.uniform(-0.012, 0.012),
            "moustache": rng.uniform(-0.006, 0.006),
            "jpeg_quality": int(rng.integers(70, 96)),
        }
        return cls.random(rng, **drawn | fixed)

    def pixel_of(self, sheet: Sheet, points_mm: ArrayLike) -> Points:
        moved_mm, height_mm = self._lifted_mm(sheet, np.asarray(points_mm))
        across_mm, behind_mm = self._facing_mm(moved_mm - middle_mm(sheet), height_mm)
        ideal = self._focal_px * across_mm / (self._distance_mm(sheet) + behind_mm)
        return middle_px(self.pixels) + self.off_centre_px + (ideal * self._distortion(ideal)).conj()

    def save(self, ink: Ink, path: Path | str) -> None:
        rng, sheet = np.random.default_rng(self.seed), ink.sheet
        under_gel = linear(self.paper) if self.is_gel else None
        marks = stains(ink, partial(self.pixel_of, sheet), self.pixels, False, 0, rng, self.blobs, under_gel)
        seen = (grid_px(self.pixels) - middle_px(self.pixels) - self.off_centre_px).conj()
        on_table_mm, depth = self._traced(sheet, seen)
        at_mm = on_table_mm
        for _ in range(8 * bool(self.bends or self.cockle_mm)):  # to the point of the paper that hides each
            shown = (self.pixel_of(sheet, at_mm) - middle_px(self.pixels) - self.off_centre_px).conj()
            at_mm = at_mm + on_table_mm - self._traced(sheet, shown)[0]
        blur_px = np.hypot(self.blur_px, self.defocus_px * np.minimum(4 * np.abs(1 - 1 / depth), 1))
        light = self._light(sheet, seen / (math.hypot(*self.pixels) / 2), at_mm, rng)
        gains = np.array([self.white_balance[0], 1, self.white_balance[1]], np.float32)
        table = None
        if self.shows_edges:
            lamp_deg = rng.uniform(0, 360)
            texture = cluttered(wood(on_table_mm, rng, self.grain), sheet, on_table_mm, self.clutter, rng)
            height_mm, cast_mm = self._lifted_mm(sheet, at_mm)[1], None
            if self.bends:  # a slope that faces the lamp is brighter, and a lifted edge casts a shadow away from it
                light = light * (1 + height_mm - self._lifted_mm(sheet, at_mm + turn(lamp_deg))[1])
                cast_mm = interpolated(np.maximum(height_mm * (edge_shadow(sheet, at_mm, lamp_deg, 2) - 0.8), 0))
            shadow = edge_shadow(sheet, at_mm, lamp_deg, 0.4)
            table = Surround(linear(self.table) * gains, shadow, 0.4, texture, cast_mm)
        paper = linear(self.paper) * gains
        scene = Scene(self.pixels, sheet, at_mm, light, blur_px, paper, table, self.noise_levels, 0.6, self.ruling)
        image = expose(scene, marks, rng)
        if self.sharpening:
            image = image.filter(ImageFilter.UnsharpMask(1.5, round(100 * self.sharpening), threshold=0))
        if self.sent_px:
            image.thumbnail((self.sent_px, self.sent_px), Image.Resampling.LANCZOS)
            write(image, path, 75)
            return
        if self.orientation != 1:
            image = image.transpose(STORED[self.orientation])
        write(image, path, self.jpeg_quality, dpi=(72, 72), exif=self._exif().tobytes())

    @property
    def _focal_px(self) -> float:
        return self.focal_mm / math.hypot(36, 24) * math.hypot(*self.pixels)

    def _distortion(self, ideal_px: Points) -> Floats:
        # Held beyond the frame, where the polynomial would fold distant ink back into view.
        square = np.minimum(np.abs(ideal_px) / (math.hypot(*self.pixels) / 2), 1.2) ** 2
        return 1 + self.lens * square + self.moustache * square * (1 - square)

    def _lifted_mm(self, sheet: Sheet, points_mm: Points) -> tuple[Points, Floats]:
        """Where points of the sheet are above the table, and how high."""
        moves_mm = [bend.moves_mm(sheet, points_mm) for bend in self.bends]
        height_mm = self.cockle_mm * cockles_mm(points_mm, self.seed) if self.cockle_mm else np.zeros(points_mm.shape)
        return points_mm + sum(aside for aside, _ in moves_mm), height_mm + sum(up for _, up in moves_mm)

    def _facing_mm(self, from_middle_mm: Points, height_mm: Floats | float = 0.0) -> tuple[Points, Floats]:
        """Points of the sheet across the optical axis, and how far along it they lie behind the aim."""
        tilt, away = turn(self.tilt_deg), turn(self.tilt_direction_deg)
        flat = (from_middle_mm - self.aim_mm) * turn(self.rotation_deg) / away
        tilted = (flat.real - 1j * height_mm) * tilt
        return (tilted.real + 1j * flat.imag) * away, tilted.imag

    def _distance_mm(self, sheet: Sheet) -> float:
        across_mm, behind_mm = self._facing_mm(corners_mm(sheet))
        per_px = np.maximum(np.abs(across_mm.real) / self.pixels[0], np.abs(across_mm.imag) / self.pixels[1])
        return float(np.max(2 * per_px * self._focal_px * (1 + max(self.lens, 0)) / self.fill - behind_mm))

    def _traced(self, sheet: Sheet, seen_px: Points) -> tuple[Points, Floats]:
        """Where rays meet the sheet's plane, and at what multiple of the aim's depth."""
        ideal = seen_px
        for _ in range(8):
            ideal = seen_px / self._distortion(ideal)
        tilt, away = turn(self.tilt_deg), turn(self.tilt_direction_deg)
        ray = ideal / self._focal_px / away
        depth = 1 / (1 - ray.real * tilt.imag / tilt.real)
        flat = (ray.real / tilt.real + 1j * ray.imag) * depth * self._distance_mm(sheet)
        return flat * away / turn(self.rotation_deg) + self.aim_mm + middle_mm(sheet), depth

    def _light(self, sheet: Sheet, field: Points, at_mm: Points, rng: np.random.Generator) -> Floats:
        """The light that reaches each point. `field` is the place in the frame, 1 in size at its corners."""
        slope = 1 - self.uneven_light * (1 + (field * turn(rng.uniform(0, 360))).real) / 2
        # An arm: a lumpy bar with a round end, reaching over the sheet from one side.
        short_mm = min(sheet.width_mm, sheet.height_mm)
        arm = (at_mm - middle_mm(sheet)) * turn(rng.uniform(0, 360)) / short_mm
        arm -= complex(rng.uniform(0.1, 0.45), rng.uniform(-0.25, 0.25))
        lumps = 0.012 * mottle(arm.shape, len(arm) / 25, rng)
        inside_mm = (rng.uniform(0.15, 0.3) + lumps - np.hypot(np.minimum(arm.real, 0), arm.imag)) * short_mm
        hidden = 0.5 + 0.5 * np.sin(np.pi * np.clip(inside_mm / self.penumbra_mm, -0.5, 0.5))
        return self.exposure * slope * (1 - self.vignetting * np.abs(field) ** 2) * (1 - self.shadow * hidden)

    def _exif(self) -> Image.Exif:
        exif, tag = Image.Exif(), ExifTags.Base
        exif[tag.Orientation] = self.orientation
        exif[tag.XResolution] = exif[tag.YResolution] = IFDRational(72)
        exif[tag.ResolutionUnit] = 2
        if self.camera_tags:
            exif[tag.Make], exif[tag.Model] = "Simulated", "Pinhole 26"
            exif[ExifTags.IFD.Exif] = {
                tag.FocalLength: IFDRational(42, 10),
                tag.FocalLengthIn35mmFilm: self.stated_focal_mm,
                tag.ExposureTime: IFDRational(1, 60),
            }
        return exif
