import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from tests.support import derivative_error, exact_points, gap_mm, gear, gears
from trochplot.geometry.curves.curve import point
from trochplot.geometry.roulettes.constructions import compass_point, euler_savary, pose
from trochplot.geometry.roulettes.evolute import evolute
from trochplot.geometry.roulettes.involute import Involute
from trochplot.geometry.roulettes.ortho import Ortho
from trochplot.geometry.roulettes.trochoid import Trochoid

pens_mm = st.just(2.0) | st.floats(0.2, 8)
wheels = st.builds(Trochoid, gears, st.just(2.0), pens_mm) | st.builds(Ortho, st.just(2.0), pens_mm, st.just(2.0))
shares = st.floats(0.05, 0.45)


def centre_of_curvature(curve, t):
    jet = curve.at(np.atleast_1d(t))
    return jet.value + 1j * jet.first / (jet.second / jet.first).imag


@given(wheels, shares)
def test_the_compass_finds_the_curve(curve, share):
    assume(not (isinstance(curve, Trochoid) and abs(math.sin(math.pi * share / curve.gear.ratio)) < 0.05))  # k is O
    found = compass_point(curve, share * math.tau * curve.wheel_radius_mm)
    assert found.point == pytest.approx(point(curve, curve.nearest_phase + share * curve.period), abs=1e-6)
    if curve.has_cusps:
        assert found.radius_about_mark_mm == pytest.approx(abs(found.on_wheel - found.origin))
        assert found.radius_about_origin_mm == pytest.approx(abs(found.on_wheel - found.on_track))


@given(wheels | st.builds(Involute, st.just(2.0), st.just(2.0)), shares)
def test_the_normal_passes_through_the_pole(curve, share):
    at, velocity = pose(curve, share * curve.period), curve.at(np.array([share * curve.period])).first[0]
    assert ((at.pen - at.pole) / velocity).real == pytest.approx(0, abs=1e-12)
    assert np.abs(exact_points(curve.track) - at.pole).min() < 0.01


@given(wheels, shares)
def test_euler_savary_finds_the_centre_of_curvature(curve, share):
    assume(not curve.is_straight)
    found = euler_savary(curve, share * curve.period)
    assert found.centre == pytest.approx(centre_of_curvature(curve, share * curve.period)[0], rel=1e-6)
    if curve.has_cusps:  # the helper is then the point of the wheel opposite the pen
        at = pose(curve, share * curve.period)
        assert found.helper == pytest.approx(2 * at.hub - at.pen)


@given(wheels)
def test_the_evolute_is_the_path_of_those_centres_and_stays_near(curve):
    for piece in evolute(curve)[:4]:
        share = np.linspace(0.013, 0.987, 7)
        exact = centre_of_curvature(curve, piece.start + share * (piece.end - piece.start))
        assert piece.at(share).value == pytest.approx(exact, rel=1e-5, abs=1e-5)
        assert derivative_error(piece) < 1e-4
        assert np.abs(piece.at(np.linspace(0, 1, 5000)).value).max() < 2 * curve.size_mm + 30


def test_the_evolute_of_an_astroid_is_twice_as_large_and_turned():
    astroid = Trochoid(gear("hypo 4/1"), 1, 1)
    (piece,) = evolute(astroid)
    assert gap_mm(exact_points(piece, 0.002), 2 * np.exp(1j * np.pi / 4) * exact_points(astroid, 0.001)) < 0.002
