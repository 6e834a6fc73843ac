"""Reads a scan, a photo or a scanner's PDF, upright and with square pixels. Its size is checked before decoding."""

import math
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias, cast

import numpy as np
import pi_heif
import pypdfium2 as pdfium
from numpy.typing import NDArray
from PIL import ExifTags, Image, ImageOps, UnidentifiedImageError

from trochplot.core.errors import InputError, Words
from trochplot.render.ink import MAX_PIXELS

Pixels: TypeAlias = NDArray[np.uint8]  # rows, columns and sRGB
Raster: TypeAlias = NDArray[Any]

_KEPT_PIXELS = 72_000_000  # A3 at 600 dpi
_CAMERA_TAGS = ExifTags.Base.FocalLength, ExifTags.Base.ExposureTime, ExifTags.Base.FNumber
_PLACEHOLDER_DPI = 100  # programs that know no resolution write 72 or 96
_POINTS_PER_INCH = 72
_FILM_MM, _LIKELY_FOCALS_MM = math.hypot(36, 24), (10, 300)
_SENSORS = 1, 4 / 3, 3 / 2, 16 / 9
_FORMATS = ["PNG", "JPEG", "TIFF", "WEBP"]


class Unjudgeable(InputError):
    """The error for an image that shows too little for a verdict."""

    def __init__(self, reason: Words) -> None:
        super().__init__(("The image cannot be judged: ", reason, "."))


@dataclass(frozen=True, eq=False)
class Scan:
    """A decoded scan or photo, with its resolution."""

    pixels: Pixels
    dpi: float | None  # None where the file does not say, or is a camera's
    focal: float | None = None  # the camera's focal length, in half diagonals of the image

    @property
    def is_cropped(self) -> bool:
        """Whether it has no camera's proportions, so that the lens's axis may be anywhere in it."""
        return all(abs(max(self.pixels.shape[:2]) / min(self.pixels.shape[:2]) - one) > 0.01 for one in _SENSORS)


def read_scan(path: Path, dpi: float | None = None) -> Scan:
    """Decodes a PNG, JPEG, HEIC, WebP, TIFF or PDF. A dpi that is given replaces what the file says."""
    with _reading(path), _opened(path) as image:
        _check_pixels(image.width * image.height)
        stated, focal = (dpi, dpi) if dpi else _stated_dpi(image), _stated_focal(image)
        if stated and abs(stated[0] / stated[1] - 1) > 1e-4:
            width, height = image.width * min(stated) / stated[0], image.height * min(stated) / stated[1]
            image = _in_colour(image).resize((round(width), round(height)), Image.Resampling.LANCZOS)
        ImageOps.exif_transpose(image, in_place=True)
        factor = 1 if image.width * image.height <= _KEPT_PIXELS else 2
        image = _in_colour(image)
        pixels = np.asarray(image.reduce(factor) if factor > 1 else image)
    return Scan(pixels, min(stated) / factor if stated else None, focal)


def _opened(path: Path) -> Image.Image:
    with path.open("rb") as file:
        start = file.read(1024)
    if b"%PDF-" in start:
        return _first_page(path)
    if not pi_heif.is_supported(start):
        return Image.open(path, formats=_FORMATS)
    # Not through its plugin, which would change what Pillow opens for the program that has imported us.
    photo = pi_heif.open_heif(path)
    _check_pixels(math.prod(photo.size))
    return cast(Image.Image, photo.to_pillow())


def _check_pixels(count: float) -> None:
    if count > MAX_PIXELS:
        raise Unjudgeable(f"it has over {MAX_PIXELS // 10**6} megapixels; 600 dpi is plenty")


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of sizes that we check ourselves, and of odd tags
            yield
    except Image.DecompressionBombError:
        _check_pixels(np.inf)
    except UnidentifiedImageError:
        raise Unjudgeable("it is not a PNG, JPEG, HEIC, WebP, TIFF or PDF; save it as one of those") from None
    except (OSError, ValueError, SyntaxError, EOFError, RuntimeError) as error:  # the decoders raise all of these
        if isinstance(error, OSError) and error.strerror:
            raise InputError(f"Cannot read {path}: {error.strerror}.") from None
        raise Unjudgeable(f"the file is damaged ({str(error).strip().rstrip('.')})") from None


def _stated_dpi(image: Image.Image) -> tuple[float, float] | None:
    exif = image.getexif()
    if any(tag in exif or tag in exif.get_ifd(ExifTags.IFD.Exif) for tag in _CAMERA_TAGS):
        return None
    across, down = map(float, image.info.get("dpi", (0, 0)))
    return (across, down) if all(_PLACEHOLDER_DPI <= dpi <= 20_000 for dpi in (across, down)) else None


def _stated_focal(image: Image.Image) -> float | None:
    """From the equivalent for 35 mm film. The true focal length says nothing without the sensor's size."""
    focal_mm = image.getexif().get_ifd(ExifTags.IFD.Exif).get(ExifTags.Base.FocalLengthIn35mmFilm)
    is_likely = isinstance(focal_mm, int) and _LIKELY_FOCALS_MM[0] <= focal_mm <= _LIKELY_FOCALS_MM[1]
    return 2 * focal_mm / _FILM_MM if focal_mm and is_likely else None


def _in_colour(image: Image.Image) -> Image.Image:
    """The image in RGB, with white behind what is transparent."""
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


def _first_page(path: Path) -> Image.Image:
    """The picture on a PDF's first page, with the resolution at which it lies there."""
    try:
        with closing(pdfium.PdfDocument(path)) as document:
            return _picture_on(document[0])
    except pdfium.PdfiumError:
        raise Unjudgeable("the PDF is damaged, or needs a password") from None


def _picture_on(page: pdfium.PdfPage) -> Image.Image:
    images = list(page.get_objects(filter=[pdfium.raw.FPDF_PAGEOBJ_IMAGE]))
    if not images:
        raise Unjudgeable("the PDF's first page holds no scan")
    for image in images:
        _check_pixels(math.prod(image.get_px_size()))
    image = max(images, key=lambda one: math.prod(one.get_px_size()))
    matrix, container = image.get_matrix(), image.container
    while container:
        matrix, container = matrix.multiply(container.get_matrix()), container.container
    sides = math.hypot(matrix.a, matrix.b), math.hypot(matrix.c, matrix.d)
    dpi = [_POINTS_PER_INCH * count / max(side, 1e-9) for count, side in zip(image.get_px_size(), sides, strict=True)]

    picture: Image.Image
    if images[1:]:  # strips or layers, which only drawing the page puts together
        scale = max(dpi) / _POINTS_PER_INCH
        _check_pixels(math.prod(page.get_size()) * scale**2)
        picture, dpi = page.render(scale).to_pil().copy(), [max(dpi)] * 2
    else:
        picture = image.get_bitmap().to_pil().copy()
        if matrix.a * matrix.d < matrix.b * matrix.c:
            picture = picture.transpose(Image.Transpose.FLIP_TOP_BOTTOM)
    picture.info["dpi"] = tuple(dpi)
    return picture
