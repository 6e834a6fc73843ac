"""Curves of every kind against calculus: each derivative is the slope of the one before, and lengths are known."""

import math
from fractions import Fraction

import numpy as np
import pytest

from tests.support import gear
from trochplot.geometry.curves.curve import bounds, flattened
from trochplot.geometry.curves.parallel import Parallel
from trochplot.geometry.curves.path import Path
from trochplot.geometry.curves.shapes import Polyline, Spline, arc, bezier, circle, line
from trochplot.geometry.curves.swallowtails import trimmed
from trochplot.geometry.curves.transforms import Drifting, Placed, Portion, Reversed, Transformed
from trochplot.geometry.gears.spur import InvoluteGear
from trochplot.geometry.mechanisms.epicycles import Arm, Epicycles
from trochplot.geometry.mechanisms.rolled import Rolled, Track
from trochplot.geometry.mechanisms.tracks import ellipse, rectangle
from trochplot.geometry.roulettes.evolute import evolute
from trochplot.geometry.roulettes.involute import Involute
from trochplot.geometry.roulettes.trochoid import Trochoid
from trochplot.motion.easing import Eased

KINKED = Path((line(-5, 2), arc(0, 2, 0, math.pi / 2), line(2j, 2.1j)))
ARCH = bezier(0, 1 + 2j, 2)  # the parabola y = x·(2 − x)
CURVES = {
    "trochoid": Trochoid(gear("epi 7/2"), 3, 2),
    "involute": Involute(2, 1.5),
    "evolute": evolute(Trochoid(gear("hypo 5/1"), 3, 0.3))[0],
    "gear": InvoluteGear(3, 9).outline,
    "polyline": Polyline([0, 3, 3, 3 + 4j, 0]),
    "spline": Spline(np.array([[0, 1j, 2 + 3j, 4], [4, 5 - 1j, 9, 7 + 5j]])),
    "nested path": Path((ARCH, Placed(KINKED, 7))),
    "portion": Portion(Reversed(KINKED), -0.3, -2.6),
    "sheared": Transformed(circle(1, 2), 2 + 1j, 0.5 + 0.3j, 4),
    "epicycles": Drifting(Epicycles((Arm(3, Fraction(1)), Arm(1, Fraction(-3), 1, None, 2, 3, 0.5)), 1.5), 2, 0.5),
    "parallel": Parallel(Trochoid(gear("hypo 3/1"), 3, 3), 0.5),
    "trimmed": trimmed(Parallel(Trochoid(gear("epi 3/1"), 3, 2), 4)),
    "rolled": Rolled(Track(rectangle(9, 6, 0), inside=True), 1, 1.5, 1, 1.5),
    "rolled on an ellipse": Rolled(Track(ellipse(9, 6)), 1, 1),
    "eased": Eased(KINKED),
}


@pytest.mark.parametrize("name", CURVES)
def test_each_derivative_is_the_slope_of_the_one_before(name):
    curve = CURVES[name]
    start, end = curve.span
    t, h = start + (end - start) * (np.arange(199) + 0.371) / 199, 1e-6
    before, here, after = (curve.derivatives(t + step, 5) for step in (-h, 0, h))
    assert len(here) == 6
    for order in range(5):
        slope = (after[order] - before[order]) / (2 * h)
        assert np.abs(slope - here[order + 1]).max() < 1e-5 * (np.abs(here[order + 1]).max() + 1)
        assert curve.derivatives(t, order)[-1] == pytest.approx(here[order])


@pytest.mark.parametrize(
    ("curve", "length_mm"),
    [
        (CURVES["polyline"], 12),
        (Reversed(KINKED), 7.1 + math.pi),
        (Portion(KINKED, 1.5, 0.5), 3.5 + math.pi / 2),
        (ARCH, math.sqrt(5) + math.asinh(2) / 2),
        (Transformed(circle(0, 1), 5, 3j), 25.526998863398),  # 20·E(0.64)
        (Transformed(Polyline([0, 1, 1 + 1j]), 3 + 4j, 2), 7),
    ],
)
def test_lengths(curve, length_mm):
    assert curve.length_mm == pytest.approx(length_mm)
    assert np.abs(np.diff(flattened(curve, 1e-6))).sum() == pytest.approx(length_mm, rel=1e-5)


@pytest.mark.parametrize("name", CURVES)
def test_knots_rise_and_hold_every_joint_and_the_bounds_are_tight(name):
    curve = CURVES[name]
    knots, points, box = curve.knots(0.1), flattened(curve, 1e-6), bounds(curve)
    assert (np.diff(knots) > 0).all()
    assert tuple(knots[[0, -1]]) == pytest.approx(curve.span)
    assert all(np.abs(knots - joint).min() < 1e-12 for joint in curve.joints)
    sampled = points.real.min(), points.imag.min(), points.real.max(), points.imag.max()
    assert (box.left_mm, box.bottom_mm, box.right_mm, box.top_mm) == pytest.approx(sampled, abs=1e-4)


def test_a_beziers_cusp_is_among_its_knots():
    u = np.linspace(-0.3, 0.8, 4)  # (u², u³), whose cusp lies 3/11 of the way along
    basis = [[math.comb(3, k) * s**k * (1 - s) ** (3 - k) for k in range(4)] for s in np.linspace(0, 1, 4)]
    assert np.abs(bezier(*np.linalg.solve(basis, u**2 + 1j * u**3)).knots(0.1) - 3 / 11).min() < 1e-9


def test_easing_rests_at_corners_alone():
    eased = Eased(Path((line(-5 - 2j, -2j), arc(0, 2, -math.pi / 2, 0), line(2, 9), line(9, 30))))
    jet = eased.at(eased.knots(0.1))
    assert np.unique(jet.value[np.abs(jet.first) < 1e-6].round(6)) == pytest.approx([2])
    assert np.abs(np.diff(eased.at(np.linspace(*eased.span, 100_000)).first)).max() < 0.01


@pytest.mark.parametrize(
    "join",
    [
        lambda: Path((line(0, 20), line(25, 45))),
        lambda: Path((line(5, 5j),), 2),
        lambda: Spline(np.array([[0, 1j], [2, 3]])),
    ],
)
def test_pieces_that_leave_a_gap_are_refused(join):
    with pytest.raises(ValueError, match="mm from where the one before it ends"):
        join()
