"""A flatbed scanner: true to scale, and evenly lit."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from bench.harness.camera.exposure import Scene, Surround, expose, grid_px, mottle
from bench.harness.camera.paper import Points, linear, stains
from bench.harness.camera.shared import PAPERS, corners_mm, edge_shadow, laid_deg, middle_mm, middle_px, turn, write
from trochplot.core.ink import Ink
from trochplot.core.sheet import Sheet

CROP_MM = 0.5  # inside the paper's edges
MOST_CROP_MM = 3.0  # a sheet so crooked that more would go is left whole


@dataclass(frozen=True)
class Flatbed:
    """A simulated scanner's settings, and how the sheet lies on it."""

    dpi: float = 600
    rotation_deg: float = 0.0
    states_dpi: bool = True  # a PDF's page has its true size in any case
    shows_edges: bool = False
    lid_grey: int = 200  # of 255; the lid is white where edges are not shown
    border_mm: float = 5.0  # of lid, where edges are shown
    blur_px: float = 0.9
    noise_levels: float = 1.5
    paper: str = PAPERS[0]
    dust: int = 0
    grey: bool = False
    jpeg_quality: int = 90
    seed: int = 0

    @classmethod
    def random(cls, rng: np.random.Generator, **fixed: Any) -> Self:
        drawn = {
            "rotation_deg": laid_deg(rng, 1.5),
            "shows_edges": rng.random() < 0.5,
            "lid_grey": int(rng.choice([30, 120, 200, 235])),
            "border_mm": rng.uniform(3, 8),
            "blur_px": rng.uniform(0.6, 1.3),
            "noise_levels": rng.uniform(0.8, 3),
            "paper": str(rng.choice(PAPERS)),
            "dust": int(rng.integers(0, 61)),
            "grey": rng.random() < 0.3,
            "jpeg_quality": int(rng.integers(75, 96)),
            "seed": int(rng.integers(2**31)),
        }
        return cls(**drawn | fixed)

    def size_px(self, sheet: Sheet) -> tuple[int, int]:
        corners = corners_mm(sheet) * turn(self.rotation_deg)
        inner, outer = np.sort(np.abs([corners.real, corners.imag]))[:, [0, -1]].T
        bare_mm = inner - CROP_MM if self._crops(sheet) else outer
        half_mm = outer + self.border_mm if self.shows_edges else bare_mm
        width, height = np.ceil(2 * half_mm * self.dpi / 25.4 - 1e-6)
        return int(width), int(height)

    def pixel_of(self, sheet: Sheet, points_mm: ArrayLike) -> Points:
        turned_mm = (np.asarray(points_mm) - middle_mm(sheet)) * turn(self.rotation_deg)
        return middle_px(self.size_px(sheet)) + turned_mm.conj() * self.dpi / 25.4

    def save(self, ink: Ink, path: Path | str) -> None:
        rng, sheet, size_px = np.random.default_rng(self.seed), ink.sheet, self.size_px(ink.sheet)
        marks = stains(ink, lambda points: self.pixel_of(sheet, points), size_px, self.grey, self.dust, rng)
        grid = grid_px(size_px)
        at_mm = (grid - middle_px(size_px)).conj() * 25.4 / self.dpi / turn(self.rotation_deg) + middle_mm(sheet)
        # What calibration leaves of the lamp's unevenness is the same in every row.
        light = np.broadcast_to(1 + 0.004 * mottle(grid.shape[1:], 6, rng), grid.shape)
        lid = None
        if self.shows_edges:
            colour = linear("#" + f"{self.lid_grey:02x}" * 3, self.grey)
            lid = Surround(colour, edge_shadow(sheet, at_mm, 90 - self.rotation_deg, 0.35), 0.15)
        elif not self._crops(sheet):
            lid = Surround(linear(PAPERS[0], self.grey), np.zeros(grid.shape, np.float32), 0.15)
        blur_px, paper = np.full(grid.shape, self.blur_px), linear(self.paper, self.grey)
        image = expose(Scene(size_px, sheet, at_mm, light, blur_px, paper, lid, self.noise_levels), marks, rng)
        if Path(path).suffix.lower() == ".pdf":
            undated = {"title": None, "creationDate": None, "modDate": None}
            image.save(path, resolution=self.dpi, quality=self.jpeg_quality, **undated)
        else:
            write(image, path, self.jpeg_quality, **({"dpi": (self.dpi, self.dpi)} if self.states_dpi else {}))

    def _crops(self, sheet: Sheet) -> bool:
        crooked = math.radians(abs((self.rotation_deg + 45) % 90 - 45))
        return max(sheet.width_mm, sheet.height_mm) * math.sin(crooked) + CROP_MM <= MOST_CROP_MM
