"""The simulated scanner and phone, checked against mathematics."""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import ExifTags, Image, ImageOps
from scipy import ndimage

from bench.harness.camera.flatbed import Flatbed
from bench.harness.camera.phone import Phone
from bench.harness.camera.stock import Bend
from trochplot.core.ink import Ink, InkLayer, Pen
from trochplot.core.sheet import Sheet

SHEET = Sheet.with_margin(40, 30, 2)
SMALL = (480, 360)
RING = 18 + 14j + 10 * np.exp(2j * np.pi * np.linspace(0, 1, 3000))
PLAIN_PHONE = Phone(SMALL, noise_levels=0, sharpening=0, uneven_light=0, vignetting=0)


def drawn(*strokes: object, colour: str = "#202020") -> Ink:
    return Ink(SHEET, (InkLayer(Pen(colour=colour), tuple(np.array(stroke, complex) for stroke in strokes)),))


def light(camera: Flatbed | Phone, ink: Ink, path: Path) -> np.ndarray:
    camera.save(ink, path)
    with Image.open(path) as image:
        coded = np.asarray(ImageOps.exif_transpose(image).convert("RGB")) / 255
    return np.where(coded <= 0.04045, coded / 12.92, ((coded + 0.055) / 1.055) ** 2.4)


def sampled(camera: Flatbed | Phone, image: np.ndarray, points_mm: np.ndarray) -> np.ndarray:
    pixels = camera.pixel_of(SHEET, points_mm)
    return ndimage.map_coordinates(image[..., 1], [pixels.imag, pixels.real], order=3)


def test_flatbed_pixels_by_hand() -> None:
    scanner = Flatbed(dpi=254, shows_edges=True, border_mm=5)
    assert scanner.size_px(SHEET) == (500, 400)
    assert scanner.pixel_of(SHEET, [0, 40 + 30j]) == pytest.approx([49.5 + 349.5j, 449.5 + 49.5j])
    turned = replace(scanner, rotation_deg=90)  # the lower left corner goes to the lower right
    assert turned.size_px(SHEET) == (400, 500)
    assert turned.pixel_of(SHEET, [0, 40]) == pytest.approx([349.5 + 449.5j, 349.5 + 49.5j])
    assert Flatbed(dpi=254).size_px(SHEET) == (390, 290)
    assert Flatbed(dpi=254, rotation_deg=45).size_px(SHEET) == (495, 495)


def test_phone_pixels_by_hand() -> None:
    assert Phone(fill=0.9).pixel_of(SHEET, [0, 20 + 15j]) == pytest.approx([199.5 + 2849.5j, 1999.5 + 1499.5j])
    # Tilted, the near corners touch the frame's sides.
    focal_px, behind_mm, up_mm = 5000 * 26 / math.hypot(36, 24), 15 * math.sin(math.pi / 9), 15 * math.cos(math.pi / 9)
    near_mm = focal_px * 20 / 2000
    far = 1999.5 + 1499.5j + focal_px * complex(20, -up_mm) / (near_mm + 2 * behind_mm)
    assert Phone(fill=1, tilt_deg=20).pixel_of(SHEET, [40, 40 + 30j]) == pytest.approx(
        [3999.5 + (1499.5 + 100 * up_mm) * 1j, far]
    )
    assert Phone(fill=1, lens=-0.01).pixel_of(SHEET, 40) == pytest.approx(1999.5 + 1499.5j + 0.99 * (2000 + 1500j))


@pytest.mark.parametrize(
    "camera",
    [
        Flatbed(noise_levels=0),
        Flatbed(dpi=200, rotation_deg=31, shows_edges=True, grey=True, noise_levels=0),
        replace(PLAIN_PHONE, rotation_deg=200, tilt_deg=25, tilt_direction_deg=40, lens=0.02, aim_mm=2j, orientation=6),
    ],
)
def test_lines_land_where_pixel_of_says(camera: Flatbed | Phone, tmp_path: Path) -> None:
    paper = light(camera, drawn(), tmp_path / "blank.png")
    image = light(camera, drawn(RING, [33.013 + 3j, 33.013 + 27j]), tmp_path / "lines.png")
    spokes, across_mm = np.exp(1j * np.linspace(0.1, 6.2, 120))[:, None], np.linspace(-0.7, 0.7, 141)
    for points_mm in 18 + 14j + (10 + across_mm) * spokes, 33.013 + across_mm + np.linspace(5j, 25j, 120)[:, None]:
        dark = 1 - sampled(camera, image, points_mm) / sampled(camera, paper, points_mm)
        dark = dark.reshape(6, 20, -1).mean(axis=1)  # averages the rounding to 8 bits
        assert np.abs(dark @ across_mm / dark.sum(axis=1)).max() < 0.005
        assert dark.sum(axis=1) * 0.01 == pytest.approx(0.3, rel=0.1)


@pytest.mark.parametrize(
    "camera",
    [
        Flatbed(dpi=300, rotation_deg=-20, shows_edges=True, lid_grey=20, noise_levels=0),
        replace(PLAIN_PHONE, rotation_deg=70, tilt_deg=25, tilt_direction_deg=200, lens=-0.02, table="#141414"),
        replace(PLAIN_PHONE, tilt_deg=15, fill=0.7, table="#141414", bends=(Bend("bow", 1, 30),), off_centre_px=9j),
    ],
)
def test_edges_land_where_pixel_of_says(camera: Flatbed | Phone, tmp_path: Path) -> None:
    image = light(camera, drawn(), tmp_path / "blank.png")
    along = np.linspace(0.1, 0.9, 50)
    for edge_mm, inwards in (40 * along, 1j), (40 * along + 30j, -1j), (30j * along, 1), (30j * along + 40, -1):
        share = sampled(camera, image, edge_mm).mean() / sampled(camera, image, edge_mm + inwards).mean()
        assert share == pytest.approx(0.5, abs=0.03)  # under a tenth of a pixel


@pytest.mark.parametrize("kind", ["curl", "end", "bow", "fold", "ridge", "wave"])
def test_a_bend_has_its_height_and_stretches_nothing(kind: str) -> None:
    line_mm = np.linspace(0, 40 + 30j, 400)
    aside_mm, height_mm = Bend(kind, 1.5, 20).moves_mm(SHEET, line_mm)
    assert height_mm.max() == pytest.approx(1.5, abs=0.02)
    assert np.hypot(np.abs(np.diff(line_mm + aside_mm)), np.diff(height_mm)).sum() == pytest.approx(50, abs=0.005)


def test_what_is_lifted_comes_nearer() -> None:
    distance_mm = 5000 * 26 / math.hypot(36, 24) * 20 / 2000
    places = Phone(fill=1, bends=(Bend("fold", 2, share=0.5),)).pixel_of(SHEET, [20, 20 + 30j])
    assert abs(np.diff(places)[0]) == pytest.approx(3000 * distance_mm / (distance_mm - 2))


def test_dots_are_round_and_touching_lines_have_no_seam(tmp_path: Path) -> None:
    scanner = Flatbed(noise_levels=0, blur_px=0.6)
    image = light(scanner, drawn([10 + 10j], [5 + 20j, 35 + 20j], [5 + 20.28j, 35 + 20.28j], []), tmp_path / "a.png")
    rim = sampled(scanner, image, 10 + 10j + 0.15 * np.exp(1j * np.arange(12)))
    assert rim == pytest.approx(rim.mean(), abs=0.06)
    assert 0.3 < rim.mean() < 0.7
    assert sampled(scanner, image, np.linspace(6, 34, 50) + 20.14j).mean() < 0.05


def test_inks_mix_by_subtraction(tmp_path: Path) -> None:
    layers = drawn([5 + 15j, 35 + 15j], colour="#00ffff").layers + drawn([20 + 5j, 20 + 25j], colour="#ffff00").layers
    image = light(Flatbed(), Ink(SHEET, layers), tmp_path / "a.png")
    assert image[len(image) // 2, image.shape[1] // 2] == pytest.approx([0, 0.92, 0], abs=0.08)


def test_random_phones_see_the_whole_sheet() -> None:
    rng = np.random.default_rng(0)
    for _ in range(200):
        corners = Phone.random(rng).pixel_of(Sheet.with_margin(210, 297, 10), [0, 210, 297j, 210 + 297j])
        reach = max(np.abs(corners.real / 2000 - 1).max(), np.abs(corners.imag / 1500 - 1).max())
        assert 0.84 < reach < 0.98


@pytest.mark.parametrize("suffix", [".png", ".jpg", ".tif"])
def test_resolution_and_tags(suffix: str, tmp_path: Path) -> None:
    path, tag = tmp_path / f"a{suffix}", ExifTags.Base
    for states_dpi in True, False:
        Flatbed(dpi=150, states_dpi=states_dpi).save(drawn(), path)
        with Image.open(path) as image:
            assert round(float(image.info.get("dpi", (1, 1))[0])) == (150 if states_dpi else 1)
    for camera_tags in True, False:
        Phone((160, 120), orientation=3, camera_tags=camera_tags).save(drawn(), path)
        with Image.open(path) as image:
            exif = image.getexif()
            assert round(float(image.info["dpi"][0])) == 72
            assert exif[tag.Orientation] == 3
            assert (tag.Make in exif) == (tag.FocalLength in exif.get_ifd(ExifTags.IFD.Exif)) == camera_tags


def test_pdf_is_one_jpeg_on_a_page_of_true_size(tmp_path: Path) -> None:
    Flatbed(dpi=254, shows_edges=True).save(drawn(RING), tmp_path / "a.pdf")
    data = (tmp_path / "a.pdf").read_bytes()
    (box,) = re.findall(rb"/MediaBox \[(.*?)\]", data)
    assert [float(side) * 25.4 / 72 for side in box.split()] == pytest.approx([0, 0, 50, 40])
    assert data.count(b"/DCTDecode") == 1


def test_every_orientation_gives_the_same_view(tmp_path: Path) -> None:
    views = [light(Phone((96, 72), orientation=way), drawn(RING), tmp_path / "a.png") for way in range(1, 9)]
    assert all(np.array_equal(view, views[0]) for view in views)


@pytest.mark.parametrize(("kind", "fixed"), [(Flatbed, {"dpi": 100}), (Phone, {"pixels": (160, 120)})])
def test_the_seed_fixes_the_result(kind: type[Flatbed | Phone], fixed: dict[str, object], tmp_path: Path) -> None:
    camera, again = (kind.random(np.random.default_rng(3), **fixed) for _ in range(2))
    files = []
    for each in camera, again, replace(camera, seed=1):
        each.save(drawn(RING), tmp_path / "a.jpg")
        files.append((tmp_path / "a.jpg").read_bytes())
    assert files[0] == files[1] != files[2]
