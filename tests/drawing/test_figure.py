import re

import numpy as np
import pytest

from tests.support import REFERENCE, exact_points, figure, figure_of, gear
from trochplot.core.errors import InputError


def curve_of(wanted):
    return wanted.on(REFERENCE.sheet).subjects[0]


@pytest.mark.parametrize(
    ("pen", "pen_mm"),
    [
        ("ball", 20 / 9),
        ("cusp", 10),
        ("Centre", 45),
        ("center", 45),
        ("transition:2", 38.630144944),
        ("0,8r", 8),
        ("12.5mm", 12.5),
        ("1cm", 10),
        ("0", 0),
    ],
)
def test_pen_forms(pen, pen_mm):
    assert curve_of(figure_of(gear("epi 7/2"), pen, wheel_radius_mm=10)).curve.pen_mm == pytest.approx(pen_mm, rel=1e-9)


@pytest.mark.parametrize("pen", ["0.8r", "12.5mm", "centre"])
@pytest.mark.parametrize(("size_mm", "radius_mm"), [(150, 75), (None, 105)])
def test_size_is_the_outer_circle(pen, size_mm, radius_mm):
    points = exact_points(curve_of(figure_of(gear("peri 5/7"), pen, size_mm)))
    assert np.abs(points - (110 + 110j)).max() == pytest.approx(radius_mm)


def test_rotation_is_anticlockwise_about_the_chosen_centre():
    curve = curve_of(figure("hypo 3/1 cusp 60", rotation_deg=90, at_mm=50 + 70j, turns=0.5))
    assert curve.at(np.array(curve.span)).value == pytest.approx([50 + 100j, 50 + 60j])


def test_only_the_ink_has_to_fit():
    diagonal = curve_of(figure("hypo 2/1 cusp 290", rotation_deg=45))
    assert diagonal.length_mm == pytest.approx(290)


@pytest.mark.parametrize("scale", ["size_mm", "wheel_radius_mm"])
@pytest.mark.parametrize("centre_mm", [None, 33.333 + 150j])
def test_the_suggested_scale_fits(scale, centre_mm):
    with pytest.raises(InputError) as refusal:
        curve_of(figure_of(gear("epi 7/2"), "0.7r", at_mm=centre_mm, **{scale: 300}))
    advice = float(re.search(r"of ([\d.]+) or less", str(refusal.value))[1])
    curve = curve_of(figure_of(gear("epi 7/2"), "0.7r", at_mm=centre_mm, **{scale: advice}))
    assert curve.curve.size_mm == pytest.approx(210 if centre_mm is None else 56.666, rel=2e-3)


@pytest.mark.parametrize(
    "text", ["epi 9999/9998 cusp 200", "hypo 9973/4001 centre 200", "peri 1001/9973 transition:5 200"]
)
def test_too_much_line_comes_with_a_nearby_gear_that_works(text):
    with pytest.raises(InputError, match="over the limit of 2 km") as refusal:
        curve_of(figure(text))
    nearby = re.search(r"try (\w+ \d+/\d+)", str(refusal.value))[1]
    assert curve_of(figure(f"{nearby} {text.split(maxsplit=2)[2]}")).length_mm <= 2e6
    assert gear(nearby).ratio == pytest.approx(figure(text).motif.rolling.ratio, rel=1e-3)
