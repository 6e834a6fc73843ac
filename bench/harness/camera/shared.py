"""What the scanner and the phone have in common."""

import cmath
import math
import zlib
from pathlib import Path
from typing import Any

import numpy as np
import pillow_heif
from PIL import Image

from bench.harness.camera.paper import Floats, Points
from trochplot.core.sheet import Sheet

PAPERS = "#f6f6f4", "#f1f3f8", "#f5f0e1", "#f0e6cc", "#e4ecf2", "#f3e4e4", "#e2e0da"


def turn(angle_deg: float) -> complex:
    return cmath.rect(1, math.radians(angle_deg))


def middle_mm(sheet: Sheet) -> complex:
    return complex(sheet.width_mm, sheet.height_mm) / 2


def middle_px(size_px: tuple[int, int]) -> complex:
    return complex(size_px[0] - 1, size_px[1] - 1) / 2


def corners_mm(sheet: Sheet) -> Points:
    """The sheet's corners, measured from its middle."""
    corner = middle_mm(sheet)
    return np.array([corner, -corner, corner.conjugate(), -corner.conjugate()])


def laid_deg(rng: np.random.Generator, crooked_deg: float) -> float:
    """A random angle at which a sheet is laid. Most people line it up roughly, any way round."""
    careful, careless = 90 * int(rng.integers(4)) + rng.uniform(-crooked_deg, crooked_deg), rng.uniform(0, 360)
    return careful if rng.random() < 0.75 else careless


def edge_shadow(sheet: Sheet, at_mm: Points, towards_deg: float, most: float) -> Floats:
    """The depth of the shadow round the paper, greatest along the edge that faces away from the lamp."""
    outwards = at_mm - middle_mm(sheet)
    outwards = (outwards.real / sheet.width_mm) ** 9 + 1j * (outwards.imag / sheet.height_mm) ** 9
    return most * (0.65 + 0.35 * np.cos(np.angle(outwards) - math.radians(towards_deg)))


def write(image: Image.Image, path: Path | str, jpeg_quality: int, **tags: Any) -> None:
    options = {
        ".png": {"compress_level": 1, "compress_type": zlib.Z_RLE},  # noise has no repeats worth looking for
        ".jpg": {"quality": jpeg_quality},
        ".jpeg": {"quality": jpeg_quality},
        ".tif": {},
        ".tiff": {},
        ".webp": {"quality": jpeg_quality, "method": 0},
        ".heic": {"quality": jpeg_quality // 2 + 10, "enc_params": {"preset": "ultrafast", "x265:pools": "1"}},
    }
    suffix = Path(path).suffix.lower()
    if suffix not in options:
        raise ValueError(f"{suffix!r} is not one of {', '.join(options)}.")
    if suffix == ".heic":  # not as a plugin of Pillow's, which would then read it for the program under test too
        pillow_heif.from_pillow(image).save(path, **options[suffix], **tags)
    else:
        image.save(path, **options[suffix], **tags)
