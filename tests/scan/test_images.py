"""Files as scanners and people save them, and those that cannot be judged."""

import struct
import sys
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pypdfium2 as pdfium
import pytest
from PIL import Image, ImageDraw, ImageFilter

from bench.harness.camera.phone import Phone
from tests.scan.sheets import PHONE, SCANNER, drawn, verified, words
from tests.support import run
from trochplot.scan.imaging.image import read_scan

pytestmark = pytest.mark.sampled(1)

CURVE, FAULT = "hypo 5/1 0.5r 70", "scale=1.004,1"
DPI = {"dpi": (300, 300)}


@pytest.fixture(scope="module")
def scan(tmp_path_factory):
    SCANNER.save(drawn(CURVE, FAULT).ink, path := tmp_path_factory.mktemp("scan") / "sheet.png")
    return Image.open(path).convert("RGB")


def deep(image):
    return Image.fromarray(np.asarray(image.convert("L")).astype(np.uint16) * 257)


def on_nothing(image):
    clear = Image.new("RGBA", image.size)
    clear.putalpha(image.convert("L").point(lambda level: max(0, 230 - level)))
    return clear


def in_strips(image, name):
    document = pdfium.PdfDocument.new()
    page, half = document.new_page(image.width * 0.24, image.height * 0.24), image.height // 2
    for top, bottom in (0, half), (half, image.height):
        strip = pdfium.PdfImage.new(document)
        strip.set_bitmap(pdfium.PdfBitmap.from_pil(image.crop((0, top, image.width, bottom))))
        strip.set_matrix(pdfium.PdfMatrix(image.width, 0, 0, bottom - top, 0, image.height - bottom).scale(0.24, 0.24))
        page.insert_obj(strip)
    page.gen_content()
    document.save(name)


SAVED = {
    "grey.TIFF": lambda image, name: image.convert("L").save(name, compression="tiff_lzw", **DPI),
    "16-bit.png": lambda image, name: deep(image).save(name, compress_level=1, **DPI),
    "16-bit.tif": lambda image, name: deep(image).save(name, **DPI),
    "bilevel.tif": lambda image, name: image.convert("1", dither=Image.Dither.NONE).save(
        name, compression="group4", **DPI
    ),
    "palette.png": lambda image, name: image.quantize(64).save(name, **DPI),
    "cmyk.jpg": lambda image, name: image.convert("CMYK").save(name, **DPI),
    "clear.png": lambda image, name: on_nothing(image).save(name, compress_level=1, **DPI),
    "misnamed.png": lambda image, name: image.save(name, "JPEG", **DPI),
    "oblong.tif": lambda image, name: image.resize((image.width, 2 * image.height)).save(name, dpi=(300, 600)),
    "turned.jpg": lambda image, name: image.rotate(37, Image.BICUBIC, True, fillcolor="white").save(name, **DPI),
    "scan.pdf": lambda image, name: image.save(name, resolution=300),
    "strips.pdf": in_strips,
}


@pytest.mark.parametrize("name", SAVED)
def test_every_form_gives_the_same_scale(scan, name):
    SAVED[name](scan, name)
    data = verified(name, CURVE)
    assert (data["passed"], data["scale_from"]) == (True, "resolution")
    assert data["scale"] == pytest.approx([1.004, 1], abs=0.001)


@pytest.mark.parametrize("orientation", [2, 5, 8])
def test_exif_orientation_is_undone(orientation):
    replace(PHONE, orientation=orientation).save(drawn(CURVE).ink, "photo.jpg")
    assert verified("photo.jpg", CURVE)["passed"]


@pytest.mark.parametrize("name", ["photo.heic", "photo.webp"])
def test_a_phones_formats_are_read_upright_and_with_their_focal_length(name):
    Phone((96, 64), orientation=6, stated_focal_mm=52).save(drawn(CURVE).ink, name)
    Phone((96, 64)).save(drawn(CURVE).ink, "upright.png")
    photo = read_scan(Path(name))
    assert (photo.dpi, photo.focal) == (None, pytest.approx(104 / 43.267, abs=0.001))
    assert np.abs(photo.pixels.astype(int) - read_scan(Path("upright.png")).pixels).mean() < 5

    Path(name).write_bytes(Path(name).read_bytes()[:-200])
    result = run(f"verify {name} {words(CURVE)}")
    assert (result.exit_code, "damaged" in result.stderr) == (2, True)


def test_a_placeholder_is_no_resolution_but_one_can_be_given(scan):
    scan.save("sheet.jpg", dpi=(72, 72))
    assert verified("sheet.jpg", CURVE)["scale_from"] == "none"
    assert verified("sheet.jpg", CURVE, "--scan-dpi 300")["scale"] == pytest.approx([1.004, 1], abs=0.001)


def test_a_resized_image_that_kept_its_resolution(scan):
    scan.resize((round(0.8 * scan.width), round(0.8 * scan.height))).save("cropped.jpg", **DPI)
    assert "--scan-dpi" in verified("cropped.jpg", CURVE)["causes"][1]
    replace(SCANNER, dpi=240, shows_edges=True).save(drawn(CURVE).ink, "whole.png")
    Image.open("whole.png").save("whole.jpg", **DPI)
    data = verified("whole.jpg", CURVE)
    assert (data["passed"], data["scale_from"]) == (True, "edges")


@pytest.mark.parametrize("slope", [0, 0.7])
def test_the_edge_of_a_sharp_shadow_is_not_ink(scan, slope):
    rows, columns = np.mgrid[: scan.height, : scan.width]
    shade = np.where(rows + slope * columns > 900, 0.5, 1)[..., None]
    Image.fromarray((scan * shade).astype(np.uint8)).filter(ImageFilter.GaussianBlur(1)).save("sheet.jpg")
    assert verified("sheet.jpg", CURVE)["max_deviation_mm"] < 0.1


def other_ink(image):
    ImageDraw.Draw(image := Image.new("RGB", image.size, "white")).rectangle((300, 300, 900, 700), outline=0, width=4)
    return image


def only_marks(image):
    ImageDraw.Draw(image := image.copy()).rectangle((0, 230, image.width, image.height - 230), image.getpixel((5, 5)))
    return image


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda image: Image.new("RGB", image.size, "#f4f1e8"), "it is blank"),
        (lambda image: Image.new("RGB", image.size), "no registration marks"),
        (only_marks, "blank but for the marks"),
        (other_ink, "no registration marks"),
        (lambda image: image.crop((0, 0, image.width, image.height - 300)), "cropped"),
        (lambda image: image.reduce(3), "too coarse"),
        (lambda image: image.resize((1, 1)), "too coarse"),
        (lambda image: image.filter(ImageFilter.GaussianBlur(5)), "blurred"),
    ],
)
def test_an_unfit_image_is_never_judged(scan, change, reason):
    change(scan).save("sheet.jpg", **DPI)
    result = run(f"verify sheet.jpg {words(CURVE)} --json -o report.html")
    assert (result.exit_code, result.stdout, Path("report.html").exists()) == (2, "", False)
    assert reason in result.stderr


def png_header(width, height):
    def chunk(data):
        return struct.pack(">I", len(data) - 4) + data + struct.pack(">I", zlib.crc32(data))

    return (
        b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, 0, 0, 0, 0)) + chunk(b"IDAT")
    )


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (png_header(12_300, 12_300), "over 150 megapixels"),  # decoding would call it damaged, as it does the next
        (png_header(2000, 2000), "damaged"),
        (png_header(100_000, 100_000), "over 150 megapixels"),
        (b"", "not a PNG"),
        (b"<svg/>", "not a PNG"),
        (b"%PDF-1.4 and no more", "PDF is damaged"),
    ],
    ids=range(6),
)
def test_a_file_that_is_no_image(content, reason):
    Path("sheet").write_bytes(content)
    result = run(f"verify sheet {words(CURVE)}")
    assert result.exit_code == 2
    assert reason in result.stderr


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ("--paper 200x100", "--machine and --paper"),
        ("--scale-from edges", "edges do not show"),
        ("--tolerance 0", "out of range"),
        ("--tolerance 0.05", "too coarse"),
        ("--scan-dpi 5", "--scan-dpi"),
        ("-o report.pdf", ".html"),
    ],
)
def test_options_that_do_not_fit(scan, options, reason):
    scan.save("sheet.jpg", **DPI)
    result = run(f"verify sheet.jpg {words(CURVE)} {options}")
    assert result.exit_code == 2
    assert reason in result.stderr


@pytest.mark.parametrize("command", ["verify scan.png epi 7/2", "calibrate scan.png"])
def test_without_the_extra_it_says_how_to_install_it(mocker, command):
    others = {
        name: module
        for name, module in sys.modules.items()
        if not name.startswith(("trochplot.scan", "trochplot.app.verifying"))
    }
    mocker.patch.dict(sys.modules, others | {"cv2": None}, clear=True)
    result = run(command)
    assert result.exit_code == 2
    assert 'pip install ".[scan]"' in result.stderr
