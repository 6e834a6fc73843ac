import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import cKDTree

from bench.harness.judge import densely
from tests.support import REFERENCE, derivative_error, exact_points, figures, gap_mm, gear, gears, xy
from trochplot.geometry.curves.curve import bounds, flattened
from trochplot.geometry.roulettes.trochoid import Trochoid

curves = figures.map(lambda figure: figure.on(REFERENCE.sheet).subjects[0])


@given(gears, st.floats(0.1, 3))
def test_the_wheel_rolls_without_slipping(wheels, pen_r):
    """So the pen moves at right angles to its line from the contact point, which lies on the fixed wheel."""
    t = np.linspace(0, math.tau, 50)
    jet = Trochoid(wheels, 1.0, pen_r).at(t)
    pole = float(wheels.ratio) * np.exp(1j * wheels.p * t) * (-1 if wheels.kind == "peri" else 1)
    assert jet.first == pytest.approx(1j * wheels.q * (jet.value - pole))


@given(curves)
def test_derivatives(curve):
    assert derivative_error(curve) < 1e-6


@given(curves)
def test_closes_with_nothing_retraced(curve):
    start, end = curve.span
    t = start + (end - start) * (np.arange(997) + 0.318) / 997
    points = curve.at(t).value
    assert cKDTree(xy(points)).query(xy(points), k=2)[0][:, 1].min() > 1e-7
    for parts in range(2, 10):  # it does not come round early
        assert np.abs(curve.at(t + (end - start) / parts).value - points).max() > 1e-3
    if curve.curve.whole_turns >= 1:
        assert abs(np.diff(curve.at(np.array(curve.span)).value)[0]) < 1e-10


def test_many_turns_close_exactly():
    curve = Trochoid(gear("hypo 190/37"), 10, 8)
    assert curve.whole_turns == 37
    assert abs(np.diff(curve.at(np.array(curve.span)).value)[0]) < 1e-10


@pytest.mark.parametrize(
    ("text", "pen_mm", "turns", "length_mm"),
    [
        ("epi 1/1", 1, None, 16),  # cardioid
        ("hypo 4/1", 1, None, 24),  # astroid
        ("hypo 4/1", 1, 0.25, 6),
        ("hypo 4/1", 1, 1 / 12, 1.5),
        ("hypo 2/1", 1, None, 4),  # the Cardan line, once
        ("epi 7/2", 0, None, 9 * math.pi),  # a circle, once
        ("hypo 2/1", 1 / 3, None, 9.688448220547675 * 2 / 3),  # an ellipse of 2 to 1
    ],
)
def test_known_lengths(text, pen_mm, turns, length_mm):
    assert Trochoid(gear(text), 1, pen_mm, turns=turns).length_mm == pytest.approx(length_mm, rel=1e-12)


@given(gears, st.floats(0.05, 12).filter(lambda pen_r: abs(pen_r - 1) > 1e-3))
def test_starts_at_its_tightest_bend(wheels, pen_r):
    curve = Trochoid(wheels, 1, pen_r)
    jet = curve.at(curve.span[0] + np.linspace(0, math.tau, 50_000))
    curvature = np.abs((jet.second / jet.first).imag / jet.first)
    assert curvature[0] == pytest.approx(curvature.max(), rel=1e-6)


@given(gears)
def test_every_cusp_is_a_knot(wheels):
    curve = Trochoid(wheels, 5, 5)
    stops = np.abs(curve.at(curve.knots(0.1)).first) < 1e-9
    assert stops.sum() == (2 if str(wheels) == "hypo 2/1" else wheels.lobes + 1)


@pytest.mark.slow
@given(curves)
def test_polyline_and_bounds(curve):
    exact, box = exact_points(curve), bounds(curve)
    assert gap_mm(densely(flattened(curve, 0.05)), exact) < 0.05
    sampled = exact.real.min(), exact.imag.min(), exact.real.max(), exact.imag.max()
    assert (box.left_mm, box.bottom_mm, box.right_mm, box.top_mm) == pytest.approx(sampled, abs=2e-4)
