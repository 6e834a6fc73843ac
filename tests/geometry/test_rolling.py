"""Epicycles, drift, tracks and offsets against separate arithmetic, and against the trochoids that they include."""

import random
from dataclasses import asdict
from fractions import Fraction

import numpy as np
import pytest
import shapely

from bench.harness.rolling import FORMULAS, arms, drifting, on_ellipse, on_polygon, on_rectangle
from tests.geometry import brute_force
from tests.support import REFERENCE, gap_mm, gear, xy
from trochplot.app.sources import read_source
from trochplot.cli import main
from trochplot.core.errors import InputError
from trochplot.core.ink import Pen
from trochplot.drawing.drawing import Drawing, Layer
from trochplot.drawing.kinds import read_figure
from trochplot.geometry.curves.curve import ends, flattened, is_closed
from trochplot.geometry.curves.symmetry import symmetry
from trochplot.geometry.curves.transforms import Placed
from trochplot.geometry.mechanisms.epicycles import Epicycles, arms_of
from trochplot.geometry.mechanisms.links import links, pivots
from trochplot.geometry.mechanisms.survey import survey
from trochplot.geometry.roulettes import features
from trochplot.geometry.roulettes.trochoid import Trochoid
from trochplot.motion.plan import make_plan

pytestmark = pytest.mark.sampled(1)


def curve_of(words):
    """The curve that a command's words name, about the origin."""
    given = main.get_command(None, "analyze").make_context("analyze", words.split()).params
    given = {name: value for name, value in given.items() if value}
    return read_source(given.pop("words"), given).figure.off_paper()[0]


def line_of(curve, tolerance_mm=2e-4):
    return shapely.LineString(xy(flattened(curve, tolerance_mm)))


def distances_mm(points, line):
    corners = shapely.get_coordinates(line)
    sides = shapely.STRtree(shapely.linestrings(np.stack([corners[:-1], corners[1:]], axis=1)))
    return sides.query_nearest(shapely.points(points), return_distance=True, all_matches=False)[1]


def apart_mm(one, other):
    return max(distances_mm(shapely.get_coordinates(a), b).max() for a, b in ((one, other), (other, one)))


def assert_draws(curve, formula):
    """The same line, of the same length, so that nothing is drawn twice."""
    exact = shapely.LineString(xy(formula(np.linspace(0, 1, 100_001))))
    assert apart_mm(line_of(curve), exact) < 2e-3
    assert curve.length_mm == pytest.approx(exact.length, rel=2e-5)


CASES = {words: formula for words, (formula, _) in FORMULAS.items()} | {
    "epicycles 30@4 10@-6 5@10+45": arms((30, 2, 0), (10, -3, 0), (5, 5, 45)),
    "epicycles 30@0.75 10@-1/6 5@2,5-20": arms((30, 9, 0), (10, -2, 0), (5, 30, -20)),
    "epicycles 30@2 9@1 9@1+180 5@6 2@-2": arms((30, 1, 0), (5, 3, 0), (2, -1, 0)),
    "epicycles 20@0+90 30@1 5@4": arms((20, 0, 90), (30, 1, 0), (5, 4, 0)),
    "epicycles 30@1+20 30@-1-20 10@2+130 10@-2+50": lambda u: 60 * np.cos(np.pi * u) + 20j * np.cos(2 * np.pi * u),
    "peri 3/4 --wheel-radius 40 --pen 0.5r --laps 2.5 --pen-to 50mm --twist -30": drifting(
        arms((10, -4, 0), (20, -1, 0)), arms((10, -4, 0), (50, -1, 0)), 2.5, -30
    ),
    "roll ellipse:100x80 --inside --lobes 7 --pen 0.6r": on_ellipse(50, 40, -7, 0.6),
    "roll ellipse:60x100 --lobes 3 --laps 3 --pen-to 2r --scale-to 0.5": drifting(
        on_ellipse(30, 50, 3, 1), on_ellipse(30, 50, 3, 2), 3, 0, 0.5
    ),
    "roll rect:120x80 --lobes 9 --pen 0r": on_rectangle(120, 80, 0, 9, 0),
    "roll rect:120x40:20 --lobes 11 --pen 1.2r": on_rectangle(120, 40, 20, 11, 1.2),
    "roll polygon:4:100 --lobes 6": on_polygon(4, 100, 6, 1),  # the pen rests on two corners while the wheel pivots
}


@pytest.mark.sampled(4)
@pytest.mark.parametrize("words", CASES)
def test_each_family_draws_what_separate_arithmetic_gives(words):
    assert_draws(curve_of(words), CASES[words])


@pytest.mark.parametrize(
    ("words", "trochoid"),
    [
        ("roll circle:100 --lobes 5 --pen 0.7r", "epi 5/1 --wheel-radius 10 --pen 0.7r"),
        ("roll circle:100 --lobes 5", "epi 5/1 --wheel-radius 10"),
        (
            "roll ellipse:140x140 --inside --wheel-radius 30 --laps 3 --pen 24mm",
            "hypo 7/3 --wheel-radius 30 --pen 0.8r",
        ),
        ("roll rect:100x100:50 --wheel-radius 20 --laps 2 --pen 2r", "epi 5/2 --wheel-radius 20 --pen 2r"),
        ("roll epicycles 40@1 --inside --lobes 4", "hypo 4/1 --wheel-radius 10"),
        ("hypo 7/3 --size 90 --pen 0.8r --laps 1", "hypo 7/3 --size 90 --pen 0.8r"),
    ],
)
def test_rolling_on_a_circle_gives_the_trochoids(words, trochoid):
    curve, exact = curve_of(words), curve_of(trochoid)
    assert apart_mm(line_of(curve), line_of(exact)) < 5e-4
    assert curve.length_mm == pytest.approx(exact.length_mm, rel=1e-8)


@pytest.mark.parametrize("seed", range(12))
def test_two_arms_are_a_trochoid_and_exchanged_its_twin(seed):
    chance = random.Random(seed)
    terms = [(chance.randint(5, 50), n / 2, chance.randint(0, 359)) for n in chance.sample([-9, -6, -2, 1, 3, 4, 7], 2)]
    words = [f"{radius}@{turns}+{phase}" for radius, turns, phase in terms]
    one, other = (curve_of(" ".join(["epicycles", *order])) for order in (words, words[::-1]))
    assert other.curve.gear == one.curve.twin.gear
    assert other.curve.wheel_radius_mm == pytest.approx(one.curve.twin.wheel_radius_mm)
    for curve in one, other:
        assert_draws(curve, arms(*terms, cycles=2 / np.gcd(*(round(2 * turns) for _, turns, _ in terms))))


def test_a_train_of_wheels_does_not_slip():
    wheels = [
        {"radius_mm": 60},
        {"radius_mm": 22.5, "rolls": "inside"},
        {"radius_mm": 7.5, "turns": "-5/2", "phase_deg": 30},
    ]
    # Angles against the paper, from equal arcs on each two rims.
    first = 1 - 60 / 22.5
    second = first - 2.5 * (1 + 22.5 / 7.5)
    exact = arms((37.5, 1, 0), (30, first - 2.5, 30), (6, second, 30), cycles=6)
    assert_draws(read_figure("epicycles", None, {"wheels": wheels, "pen": "0.8r"}).off_paper()[0], exact)
    pair = read_figure("epicycles", None, {"wheels": wheels[:2]}).off_paper()[0].curve
    assert (pair.gear, pair.wheel_radius_mm, pair.has_cusps) == (gear("hypo 8/3"), pytest.approx(22.5), True)


def test_each_arm_drifts_by_itself():
    table = ["40@1", {"radius_mm": 20, "turns": -3, "scale_to": 0.1, "twist_deg": 90}]
    table.append({"radius_mm": 0, "turns": 5, "radius_to_mm": 8})

    def exact(u):
        t = 2 * np.pi * 3 * u
        return 40 * np.exp(1j * t) + 20 * 0.1**u * np.exp(1j * (np.pi / 2 * u - 3 * t)) + 8 * u * np.exp(5j * t)

    assert_draws(read_figure("epicycles", table, {"laps": 3}).off_paper()[0], exact)


@pytest.mark.parametrize("track", ["rect:100x60", "polygon:3:100", "polygon:7:100", "hypo 4/1"])
def test_a_wheel_inside_corners_stays_inside_rolls_without_slipping_and_closes(track):
    curve = curve_of(f"roll {track} --inside --lobes 12").curve
    edge, t = line_of(curve.track.curve), np.linspace(*curve.span, 20_001)
    (hub,), (angle_rad,), _ = curve.parts(t, 0)
    assert distances_mm(xy(hub), edge) == pytest.approx(curve.wheel_radius_mm, abs=5e-4)
    assert shapely.contains_xy(shapely.Polygon(edge), hub.real, hub.imag).all()
    assert np.ptp(angle_rad) * curve.wheel_radius_mm == pytest.approx(np.abs(np.diff(hub)).sum(), rel=1e-3)
    assert (angle_rad[-1] - angle_rad[0]) / (2 * np.pi) == pytest.approx(-11)
    assert abs(np.diff(ends(curve))[0]) < 1e-6


@pytest.mark.parametrize(
    ("track", "largest_mm"),
    [
        ("ellipse:160x100 --inside", 50**2 / 80),
        ("rect:160x100:15 --inside", 15),
        ("rect:160x100 --inside", 50),
        ("polygon:5:100 --inside", 50 * np.cos(np.pi / 5)),
        ("epicycles 60@1 5@6", (60 - 30) ** 2 / (180 - 60)),  # its hollows: speed² over acceleration
    ],
)
def test_too_large_a_wheel_is_refused_with_the_largest_that_fits(track, largest_mm):
    with pytest.raises(InputError, match="too large for the tightest bend") as refusal:
        curve_of(f"roll {track} --wheel-radius 70")
    advised = str(refusal.value).split()[-1].rstrip(".")
    assert largest_mm * 0.999 < float(advised) <= largest_mm * (1 + 1e-9)
    assert curve_of(f"roll {track} --wheel-radius {advised}").length_mm > 0


@pytest.mark.parametrize(
    "words",
    [
        "hypo 5/1 --size 100 --offset 8",
        "epi 7/2 --size 100 --pen 2r --offset -6",
        "epi 3/1 --size 100 --pen 0.999r --offset 4",
        "ortho --size 100 --offset -3",
        "involute --size 100 --offset 3",
        "hypo 7/3 --size 100 --pen 0.9r --laps 2 --pen-to 1.1r --offset 2",
        "roll rect:100x60 --inside --lobes 16 --offset 30",
    ],
)
def test_an_offset_lies_on_the_normals_at_its_distance_and_has_no_gap(words):
    parallel = curve_of(words).curve
    t = parallel.knots(0.05)
    t = (t[1:] + t[:-1]) / 2
    foot = parallel.curve.at(own := parallel.curve_parameter(t))
    step_mm = parallel.points(t) - foot.value
    assert np.abs(step_mm) == pytest.approx(abs(float(words.split()[-1])), abs=1e-7)
    is_on_run = (
        (np.diff(own, prepend=-1) > 0)
        & (np.diff(own, append=np.inf) > 0)
        & (np.abs(foot.first) > 0.05 * np.abs(foot.first).max())
    )
    assert np.abs(np.cos(np.angle(step_mm * foot.first.conj())))[is_on_run].max() < 1e-6
    assert line_of(parallel).length == pytest.approx(parallel.length_mm, rel=1e-4)


@pytest.mark.sampled(2)
@pytest.mark.parametrize("offset_mm", [-10, -3, 0.5, 15])
@pytest.mark.parametrize(
    "words",
    [
        "epi 5/1 --size 100",
        "epi 7/1 --size 100 --pen 0.9999r",
        "hypo 4/1 --size 100",
        "hypo 6/1 --size 100 --pen 0.8r",
        "peri 4/5 --size 100 --pen 1.5r",  # it runs clockwise
        "epicycles 40@1 7@-2+40 3@5",
        "roll rect:100x60 --lobes 10",
    ],
)
def test_a_trimmed_offset_is_the_edge_of_the_grown_or_shrunk_shape(words, offset_mm):
    base, curve = line_of(curve_of(words), 1e-4), curve_of(f"{words} --offset {offset_mm} --trim")
    line = line_of(curve, 1e-3)
    assert is_closed(curve)
    assert distances_mm(shapely.get_coordinates(line), base) == pytest.approx(abs(offset_mm), abs=1e-3)
    grown = shapely.Polygon(base).buffer(0).buffer(offset_mm, quad_segs=64)
    assert shapely.Polygon(line).buffer(0).area == pytest.approx(grown.area, rel=2e-3)


@pytest.mark.parametrize("pen", ["0.9998r", "0.999999r", "1.0001r"])
def test_the_offset_of_a_curve_that_all_but_stops_keeps_its_distance_and_the_motors_limits(pen):
    base, curve = (curve_of(f"epi 5/1 --size 100 --pen {pen} {offset}") for offset in ("", "--offset -12 --trim"))
    assert distances_mm(shapely.get_coordinates(line_of(curve)), line_of(base, 1e-5)) == pytest.approx(12, abs=3e-4)
    plan = make_plan(Drawing(REFERENCE.sheet, (Layer(Pen(), (Placed(curve, 110 + 110j),)),)), REFERENCE)
    times_s, step_s = np.linspace(0, plan.duration_s, 20_000, retstep=True)
    assert np.abs(np.diff(plan.sample(times_s).motors.value[:2], 2)).max() / step_s**2 < 1.02 * 1000


def test_an_open_curves_offset_is_to_its_right():
    assert flattened(curve_of("ortho --wheel-radius 10 --pen 0r --offset 3"), 0.1).imag == pytest.approx(
        flattened(curve_of("ortho --wheel-radius 10 --pen 0r"), 0.1).imag - 3
    )


@pytest.mark.parametrize(
    ("text", "pen_r"),
    [("epi 7/2", 1), ("epi 7/2", 0.6), ("epi 5/3", 2.2), ("hypo 8/3", 1), ("hypo 7/2", 2.5), ("peri 5/7", 0.7)],
)
def test_the_numerical_survey_agrees_with_the_theory_of_trochoids(text, pen_r):
    exact = Trochoid(gear(text), 10, 10 * pen_r)
    facts = survey(Placed(Epicycles(arms_of(exact, 0))))
    counts = asdict(features.counts(exact))
    for name in "crossings", "cusps", "inflections":
        assert facts["counts"][name] == counts[name]
        if counts[name]:
            found = np.array([complex(one["x_mm"], one["y_mm"]) for one in facts[name]])
            assert gap_mm(found, features.FINDERS[name](exact).points) < 1e-6
    assert facts["symmetry"] == {"rotations": exact.gear.lobes, "mirror_lines": exact.gear.lobes}
    assert (facts["size_mm"], facts["length_mm"], facts["tightest_bend_mm"]) == pytest.approx(
        (exact.size_mm, exact.length_mm, exact.tightest_bend_mm)
    )


@pytest.mark.parametrize(
    ("words", "rotations", "mirror_lines"),
    [
        ("epicycles 60@1 25@-6 8@31+90", 1, 0),
        ("epicycles 60@1 25@-6 8@36+90", 7, 0),
        ("epicycles 60@1 25@-6 8@36+180", 7, 7),
        ("epicycles 30@1 30@-1 10@2 10@-2+180", 2, 2),  # a figure of eight
        ("roll ellipse:160x100 --lobes 24 --pen 1.5r", 2, 2),
        ("roll ellipse:160x100 --lobes 7 --pen 0.5r", 1, 1),
        ("roll polygon:6:100 --lobes 9 --pen 1.4r", 3, 3),
        ("epi 5/1 --size 100 --pen 0.4r --offset 5", 5, 5),
    ],
)
def test_the_survey_of_other_curves_agrees_with_brute_force(words, rotations, mirror_lines):
    placed = curve_of(words)
    facts, (start, end) = survey(placed), placed.span
    points = placed.points(start + (end - start) * ((np.arange(40_001) + 0.3183) / 40_000 % 1))
    points[-1] = points[0]
    assert facts["symmetry"] == {"rotations": rotations, "mirror_lines": mirror_lines}
    assert facts["counts"]["crossings"] == brute_force.crossings(points)
    assert facts["counts"]["inflections"] == brute_force.inflections(points)
    chords_mm = np.abs(np.diff(points))
    bends = np.abs(brute_force.turns(points)) / ((chords_mm + np.roll(chords_mm, -1)) / 2)
    assert facts["tightest_bend_mm"] == pytest.approx(1 / bends.max(), rel=0.02)


@pytest.mark.slow
def test_a_pen_that_stands_still_without_turning_back_makes_no_cusp():
    """The velocity is a product of sin(5t/2) and sin t, which are both zero at t = 0."""
    words = "epicycles 60@1 30@-2 20@3+180 15@-4+180"
    assert survey(curve_of(words))["counts"]["cusps"] == 5
    with pytest.raises(InputError, match="dwells at one point"):
        curve_of(f"{words} --offset 2")
    assert curve_of(f"{words} --pen 1.03r --offset 2").length_mm > 0


@pytest.mark.parametrize(
    ("words", "order"),
    [
        ("roll polygon:5:100 --lobes 15 --offset 3", 5),
        ("roll polygon:6:100:9 --inside --lobes 18 --pen 0.999r --offset -2 --trim", 6),
        ("roll hypo 4/1 --inside --lobes 12 --pen 1.3r", 4),
        ("hypo 35/12 --size 100 --offset 1", 35),
    ],
)
def test_symmetry_is_found_through_corners_and_cusps(words, order):
    assert symmetry(curve_of(words)) == (order, order)


def test_a_pen_that_drifts_across_the_rim_makes_waves_before_it_and_loops_after_it():
    facts = survey(curve_of("hypo 4/1 --wheel-radius 10 --pen 0.5r --laps 1 --pen-to 1.5r"))
    # Its four tips come at 0.5r, 0.75r, on the rim and at 1.25r. The creeping pen all but stops at the third.
    (loop,) = (one for one in facts["crossings"] if abs(one["x_mm"]) < 5)
    assert -42.5 < loop["y_mm"] < -20
    assert facts["tightest_bend_mm"] < 0.05


@pytest.mark.parametrize("words", [*list(FORMULAS)[2::2], "involute --size 50", "ortho --size 90 --offset 2"])
def test_the_links_of_a_mechanism_end_at_the_pen(words):
    curve = curve_of(words).curve
    t = np.linspace(*curve.span, 101)
    assert pivots(links(curve, t))[0][-1] == pytest.approx(curve.points(t))


def test_a_floats_digits_stand_for_the_turns_that_they_round():
    arm = read_figure("epicycles", [{"radius_mm": 9, "turns": 7 / 3}, "5@1"], {}).motif.arms[0]
    assert arm.turns == Fraction(7, 3)
