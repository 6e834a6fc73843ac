"""Reads a scan or a photo, upright and with square pixels. Its size is checked before it is decoded."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from PIL import ExifTags, Image, ImageOps, UnidentifiedImageError

from trochplot.core.errors import InputError
from trochplot.scan.imaging.pdf import first_page
from trochplot.scan.limits import Unjudgeable, check_pixels

Pixels: TypeAlias = NDArray[np.uint8]  # rows, columns and sRGB

_KEPT_PIXELS = 72_000_000  # A3 at 600 dpi
_CAMERA_TAGS = ExifTags.Base.FocalLength, ExifTags.Base.ExposureTime, ExifTags.Base.FNumber
_PLACEHOLDER_DPI = 100  # programs that know no resolution write 72 or 96


@dataclass(frozen=True, eq=False)
class Scan:
    pixels: Pixels
    dpi: float | None  # None where the file does not say, or is a camera's


def read_scan(path: Path, dpi: float | None = None) -> Scan:
    """dpi replaces what the file says."""
    with _reading(path):
        with path.open("rb") as file:
            is_pdf = b"%PDF-" in file.read(1024)
        image = first_page(path) if is_pdf else Image.open(path, formats=["PNG", "JPEG", "TIFF"])
        with image:
            check_pixels(image.width * image.height)
            stated = (dpi, dpi) if dpi else _stated_dpi(image)
            if stated and abs(stated[0] / stated[1] - 1) > 1e-4:
                width, height = image.width * min(stated) / stated[0], image.height * min(stated) / stated[1]
                image = _in_colour(image).resize((round(width), round(height)), Image.Resampling.LANCZOS)
            ImageOps.exif_transpose(image, in_place=True)
            factor = 1 if image.width * image.height <= _KEPT_PIXELS else 2
            image = _in_colour(image)
            pixels = np.asarray(image.reduce(factor) if factor > 1 else image)
    return Scan(pixels, min(stated) / factor if stated else None)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of sizes that we check ourselves, and of odd tags
            yield
    except Image.DecompressionBombError:
        check_pixels(np.inf)
    except UnidentifiedImageError:
        raise Unjudgeable("it is not a PNG, JPEG, TIFF or PDF; save it as one of those") from None
    except (OSError, ValueError, SyntaxError, EOFError) as error:  # Pillow raises all of these for a damaged file
        if isinstance(error, OSError) and error.strerror:
            raise InputError(f"Cannot read {path}: {error.strerror}.") from None
        raise Unjudgeable(f"the file is damaged ({str(error).rstrip('.')})") from None


def _stated_dpi(image: Image.Image) -> tuple[float, float] | None:
    exif = image.getexif()
    if any(tag in exif or tag in exif.get_ifd(ExifTags.IFD.Exif) for tag in _CAMERA_TAGS):
        return None
    across, down = map(float, image.info.get("dpi", (0, 0)))
    return (across, down) if all(_PLACEHOLDER_DPI <= dpi <= 20_000 for dpi in (across, down)) else None


def _in_colour(image: Image.Image) -> Image.Image:
    """With white behind what is transparent."""
    if image.mode.startswith(("I", "F")):  # Pillow would clip deep greys, not scale them
        deep = np.asarray(image)
        grey = Image.fromarray((deep * np.float32(255 / max(deep.max(), 1e-9))).clip(0, 255).astype(np.uint8))
        grey.info = image.info
        image = grey
    if image.has_transparency_data:
        clear, image = image.convert("RGBA"), Image.new("RGB", image.size, "white")
        image.paste(clear, mask=clear)
        image.info = clear.info
    return image if image.mode == "RGB" else image.convert("RGB")
