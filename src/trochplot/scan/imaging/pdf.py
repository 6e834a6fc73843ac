"""Takes the picture out of a scanner's PDF."""

import math
from contextlib import closing
from pathlib import Path

import pypdfium2 as pdfium
from PIL import Image

from trochplot.scan.limits import Unjudgeable, check_pixels

_POINTS_PER_INCH = 72


def first_page(path: Path) -> Image.Image:
    """With the resolution at which it lies on the page."""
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
        check_pixels(math.prod(image.get_px_size()))
    image = max(images, key=lambda one: math.prod(one.get_px_size()))
    matrix, container = image.get_matrix(), image.container
    while container:
        matrix, container = matrix.multiply(container.get_matrix()), container.container
    sides = math.hypot(matrix.a, matrix.b), math.hypot(matrix.c, matrix.d)
    dpi = [_POINTS_PER_INCH * count / max(side, 1e-9) for count, side in zip(image.get_px_size(), sides, strict=True)]

    picture: Image.Image
    if images[1:]:  # strips or layers, which only drawing the page puts together
        scale = max(dpi) / _POINTS_PER_INCH
        check_pixels(math.prod(page.get_size()) * scale**2)
        picture, dpi = page.render(scale).to_pil().copy(), [max(dpi)] * 2
    else:
        picture = image.get_bitmap().to_pil().copy()
        if matrix.a * matrix.d < matrix.b * matrix.c:
            picture = picture.transpose(Image.Transpose.FLIP_TOP_BOTTOM)
    picture.info["dpi"] = tuple(dpi)
    return picture
