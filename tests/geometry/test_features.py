import math
from dataclasses import asdict

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.geometry import brute_force
from tests.support import ALL_GEARS, PUBLISHED, exact_points, gap_mm, gear, gears
from trochplot.geometry.roulettes import features, jaekel
from trochplot.geometry.roulettes.circles import ortho_transitions, transitions
from trochplot.geometry.roulettes.involute import Involute
from trochplot.geometry.roulettes.ortho import Ortho
from trochplot.geometry.roulettes.trochoid import Trochoid
from trochplot.geometry.roulettes.zones import Counts, fewest_crossings, most_crossings, zones

pytestmark = pytest.mark.sampled(4)

JAEKEL_COUNTS = {
    "1/1": "0 1",
    "2/1": "0 2 4",
    "3/1": "0 3 9",
    "3/2": "3 6 12",
    "4/1": "0 4 12 16",
    "4/3": "8 12 20 24",
    "5/1": "0 5 15 25",
    "5/2": "5 10 20 30",
    "5/3": "10 15 25 35",
    "5/4": "15 20 30 40",
    "6/1": "0 6 18 30 36",
    "6/5": "24 30 42 54 60",
}
ALL_BUT_CARDAN = [wheels for wheels in ALL_GEARS if str(wheels) != "hypo 2/1"]


def sampled(wheels, pen_r, count=5040):
    return brute_force.sample(wheels.kind, f"{wheels.lobes}/{wheels.turns}", pen_r, count)


@pytest.mark.parametrize(
    ("text", "published"),
    [(f"epi {ratio}", counts) for ratio, counts in JAEKEL_COUNTS.items()]
    + [(f"{row['kind']} {row['ratio']}", row["crossings_by_zone"]) for row in PUBLISHED],
)
def test_published_crossings(text, published):
    counts = list(dict.fromkeys(zone.counts.crossings for zone in zones(gear(text))))
    assert counts == [int(n) for n in published.split()]
    assert (counts[0], counts[-1]) == (fewest_crossings(gear(text)), most_crossings(gear(text)))


@pytest.mark.parametrize("wheels", ALL_BUT_CARDAN, ids=str)
def test_every_count_against_brute_force(wheels):
    table = zones(wheels)
    counted = {}
    for n, zone in enumerate(table):
        points = sampled(wheels, zone.typical_r)
        assert brute_force.inflections(points) == zone.counts.inflections, zone.name
        assert brute_force.cusps(points) == zone.counts.cusps, zone.name
        assert brute_force.flat_points(points) == zone.counts.flat_points, zone.name
        if not zone.counts.tangencies:  # chords cannot tell touching from nearly touching
            counted[n] = brute_force.crossings(points)
            assert counted[n] == zone.counts.crossings, zone.name
    for n, zone in enumerate(table):
        if zone.is_circle:
            # Where loops touch, each touch point opens into two crossings on the far side. A cusp opens into one.
            assert counted[n + 1] - counted[n - 1] == 2 * zone.counts.tangencies + zone.counts.cusps, zone.name
            assert zone.counts.crossings == counted[n - 1], zone.name


@pytest.mark.parametrize("wheels", ALL_BUT_CARDAN, ids=str)
def test_the_j_fold_point_against_brute_force(wheels):
    points = sampled(wheels, wheels.carrier_r, 20_000)
    radius = np.abs(points[:-1])
    passes = np.flatnonzero((radius < np.roll(radius, 1)) & (radius < np.roll(radius, -1)))
    headings = (points[passes + 1] - points[passes - 1]) / np.abs(points[passes + 1] - points[passes - 1])
    crossing_pairs = int((np.abs((headings[:, None] / headings).imag) > 0.05).sum()) // 2
    curve = Trochoid(wheels, 1, wheels.carrier_r)
    spots = features.crossings(curve)
    assert features.pen_zone(curve).j == crossing_pairs == spots.multiplicities[np.abs(spots.points) < 1e-9].sum()


def check_every_spot(curve):
    size, counts = curve.size_mm, asdict(features.counts(curve))
    for name, find in features.FINDERS.items():
        spots = find(curve)
        assert spots.multiplicities.sum() == counts[name], name
        one, other = curve.at(spots.parameters[0]), curve.at(spots.parameters[1])
        assert (np.abs(one.value - spots.points) < 1e-9 * size).all()
        assert (np.abs(other.value - spots.points) < 1e-9 * size).all()
        rate = curve.linkage.fastest_rate
        if name in ("crossings", "tangencies"):
            assert (np.abs(np.diff(spots.parameters, axis=0)) > 0).all()
            assert np.unique(np.sort(spots.parameters, axis=0).round(10), axis=1).shape[1] == spots.points.size
        residual = {
            "crossings": 0,
            "tangencies": (one.first * other.first.conj()).imag / (size * rate) ** 2,
            "cusps": one.first / (size * rate),
        }.get(name, (one.second * one.first.conj()).imag / (size**2 * rate**3))
        assert (np.abs(residual) < 1e-11).all(), name


@pytest.mark.parametrize("wheels", ALL_GEARS, ids=str)
def test_every_located_point_satisfies_its_equation(wheels):
    for zone in zones(wheels):
        for hair in (0, 1e-10, -1e-10) if zone.is_circle else (0,):
            check_every_spot(Trochoid(wheels, 3, 3 * zone.typical_r * (1 + hair)))


@pytest.mark.parametrize(
    ("text", "pen_r"),
    [("hypo 105/52", 0.8), ("hypo 105/52", 53 / 52), ("epi 60/59", 1.9), ("peri 200/201", 0.01), ("epi 9999/1", 3)],
)
def test_large_gears(text, pen_r):
    check_every_spot(Trochoid(gear(text), 1, pen_r))


def test_counts_need_no_locating():
    curve = Trochoid(gear("epi 10000/9999"), 1, 3)
    assert features.counts(curve).crossings == 19_998 * 10_000


@pytest.mark.parametrize("hair", [1e-3, 1e-7, 1e-11])
def test_crossings_a_hair_past_a_transition_are_exact(hair):
    """A small residual proves little where branches nearly touch, so polish each point with fifty digits."""
    wheels = gear("epi 7/2")
    curve = Trochoid(wheels, 1, transitions(wheels).radii_r[1] * (1 + hair))
    spots = features.crossings(curve)
    assert spots.points.size == 42
    with mpmath.workdps(50):

        def z(t):
            return mpmath.matrix([4.5 * f(2 * t) + curve.pen_mm * f(9 * t) for f in (mpmath.cos, mpmath.sin)])

        for point, start in zip(spots.points, spots.parameters.T.tolist(), strict=True):
            t, _ = mpmath.findroot(lambda t, u: list(z(t) - z(u)), tuple(start))
            assert abs(mpmath.mpc(*z(t)) - point) < 1e-9 * curve.size_mm


@pytest.mark.parametrize(
    ("text", "pen_r", "expected"),
    [
        ("hypo 2/1", 0.4, Counts()),
        ("hypo 2/1", 2.5, Counts()),
        ("hypo 2/1", 1, Counts(cusps=2)),
        ("peri 5/7", 0, Counts()),
        ("epi 7/2", 0, Counts()),
    ],
)
def test_the_cardan_gear_and_the_circle(text, pen_r, expected):
    curve = Trochoid(gear(text), 1, pen_r)
    assert features.counts(curve) == expected
    check_every_spot(curve)


@pytest.mark.parametrize("pen_r", [3.3, 4.5])
def test_part_of_a_curve_has_only_the_features_on_it(pen_r):
    curve = Trochoid(gear("epi 7/2"), 1, pen_r, turns=1.3)
    points = curve.at(np.linspace(*curve.span, 5000)).value
    assert features.counts(curve).crossings == brute_force.crossings(points) < 28


@given(gears, st.floats(0.1, 5))
def test_twins_coincide(wheels, pen_r):
    curve = Trochoid(wheels, 1, pen_r)
    assert curve.twin.gear.outward != wheels.outward or str(wheels) == "hypo 2/1"
    assert gap_mm(exact_points(curve), exact_points(curve.twin)) < 0.006
    assert features.counts(curve.twin) == features.counts(curve)


@pytest.mark.parametrize("wheels", [*ALL_GEARS, *map(gear, ["epi 999/1000", "hypo 2001/13", "peri 500/9999"])], ids=str)
def test_jaekels_iteration_agrees_with_the_bracketed_roots(wheels):
    radii_r = transitions(wheels).radii_r
    found = [jaekel.iterate(wheels, number).radius_r for number in range(1, radii_r.size + 1)]
    assert found == pytest.approx(list(radii_r), rel=1e-9)


def test_ortho_transition_radii():
    assert ortho_transitions(3).radii_r == pytest.approx([4.603339, 7.789706, 10.949880], abs=1e-6)


@pytest.mark.parametrize("pen_r", [0, 0.5, 1, 2, 4.5, 4.7, 9, 12])
@pytest.mark.parametrize("turns", [1, 2.7, 6])
def test_ortho(pen_r, turns):
    curve, t = Ortho(2, 2 * pen_r, turns), np.linspace(0, math.tau * turns, 20_011)
    textbook = 2 * (t - pen_r * np.sin(t)) + 2j * (1 - pen_r * np.cos(t))
    assert curve.at(t).value + 2 * math.pi * turns + 2j == pytest.approx(textbook)
    assert features.counts(curve).crossings == brute_force.crossings(textbook)
    assert curve.length_mm == pytest.approx(np.abs(np.diff(textbook)).sum(), rel=1e-6)
    check_every_spot(curve)


def test_ortho_features_for_each_arch():
    assert features.counts(Ortho(1, 0.5, 4)) == Counts(inflections=8)
    assert features.counts(Ortho(1, 1, 4)) == Counts(cusps=5)
    touching = Ortho(1, ortho_transitions(1).radii_r[0], 4)
    assert features.counts(touching) == Counts(crossings=3, tangencies=2)
    check_every_spot(touching)


def test_involute():
    curve, t = Involute(3, 1.5), np.linspace(0, 3 * math.pi, 10_000)
    textbook = 3 * (np.cos(t) + t * np.sin(t)) + 3j * (np.sin(t) - t * np.cos(t))
    assert curve.at(t).value == pytest.approx(textbook)
    assert curve.length_mm == pytest.approx(np.abs(np.diff(textbook)).sum(), rel=1e-6)
    assert features.counts(curve) == Counts(cusps=1)
