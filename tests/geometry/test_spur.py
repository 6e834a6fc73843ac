import math
import re
from pathlib import Path

import numpy as np
import pytest
import shapely

from tests.support import derivative_error, run, xy
from trochplot.core.errors import InputError
from trochplot.geometry.curves.curve import ends, flattened
from trochplot.geometry.gears.spur import CycloidalGear, InvoluteGear, Pair

pytestmark = pytest.mark.sampled(2)

PAIRS = {
    "70°": Pair(InvoluteGear(5, 18), InvoluteGear(5, 31)),
    "undercut": Pair(InvoluteGear(5, 10), InvoluteGear(5, 25)),
    "75°": Pair(InvoluteGear(5, 32, 75), InvoluteGear(5, 20, 75)),
    "60°": Pair(InvoluteGear(5, 12, 60), InvoluteGear(5, 13, 60)),
    "cycloidal": Pair(CycloidalGear(5, 12, 15), CycloidalGear(5, 29, 15)),
}

THEORY = (Path(__file__).parents[2] / "docs" / "theory.md").read_text(encoding="utf-8")
UNDERCUT = {  # by pressure angle: the cutter's corner radius and straight depth, and the two limits
    float(angle): tuple(map(float, row))
    for angle, *row in re.findall(r"\| ([\d.]+)° \| ([\d.]+) \| ([\d.]+) \| (\d+) teeth \| (\d+) \|", THEORY)
}


def shape(outline):
    return shapely.Polygon(xy(flattened(outline, 2e-4))[:-1])


@pytest.mark.parametrize("name", PAIRS)
def test_a_pair_turns_through_a_full_pitch_in_contact_and_without_overlap(name):
    near_mesh = shapely.box(-20, -35, 20, 35)
    for pitches in np.linspace(0, 1, 25):
        first, second = (shape(outline) & near_mesh for outline in PAIRS[name].outlines(pitches))
        assert not first.buffer(-1e-3).intersects(second)
        assert first.dwithin(second, 1e-3)
    assert 1 < PAIRS[name].contact_ratio < 2


def test_that_check_notices_a_pair_out_of_step():
    pair = PAIRS["70°"]
    assert shape(pair.outlines(0)[0]).buffer(-1e-3).intersects(shape(pair.outlines(0.001)[1]))


@pytest.mark.parametrize("name", PAIRS)
def test_outlines_are_closed_and_have_the_standard_proportions(name):
    gear = PAIRS[name].first
    radii = np.abs(flattened(gear.outline, 1e-4))
    pitch_circle = shapely.Point(0, 0).buffer(2.5 * gear.teeth, 2000).exterior
    assert shape(gear.outline).is_valid
    assert abs(np.diff(ends(gear.outline))[0]) < 1e-9
    assert (radii.min(), radii.max()) == pytest.approx((2.5 * gear.teeth - 6.25, 2.5 * gear.teeth + 5))
    assert (pitch_circle & shape(gear.outline)).length == pytest.approx(pitch_circle.length / 2, rel=1e-4)
    assert derivative_error(gear.outline) < 1e-4


@pytest.mark.parametrize(("teeth", "beta_deg"), [(7, 70), (12, 75.5), (30, 70), (12, 65), (8, 60)])
def test_the_outline_is_what_a_rack_cutter_leaves(teeth, beta_deg):
    """Rolls one tooth of a rack, of module 1, through a blank."""
    gear, radius, slope = InvoluteGear(1, teeth, beta_deg), teeth / 2, math.tan(math.radians(90 - beta_deg))
    corner = UNDERCUT[90 - beta_deg][0]
    sharp = shapely.Polygon(
        [(y, side * (math.pi / 4 + y * slope)) for y, side in ((-1.25, -1), (3, -1), (3, 1), (-1.25, 1))]
    )
    tooth = np.array(sharp.buffer(-corner).buffer(corner, 32).exterior.coords) @ [1, 1j]
    rolls = np.linspace(-5, 5, 1500) / radius
    cuts = shapely.union_all([shapely.Polygon(xy(np.exp(1j * t) * (radius + tooth - 1j * radius * t))) for t in rolls])
    one_gap = shapely.Polygon(xy(np.append(0, (radius + 1) * np.exp(1j * np.linspace(-1, 1, 500) * math.pi / teeth))))
    assert ((one_gap - cuts) ^ (one_gap & shape(gear.outline))).area < 2e-3


@pytest.mark.parametrize(("beta_deg", "base_share", "fewest"), [(70, 0.940, 18), (75, 0.966, 30)])
def test_textbook_figures(beta_deg, base_share, fewest):
    """Undercut starts below 2 / sin² of the pressure angle: 17.1 teeth at 20°, and 29.9 at 15°."""
    gear = InvoluteGear(2, fewest, beta_deg)
    assert gear.base_radius_mm / gear.pitch_radius_mm == pytest.approx(base_share, abs=5e-4)
    assert gear.fewest_teeth_without_undercut == fewest
    assert (gear.is_undercut, InvoluteGear(2, fewest - 1, beta_deg).is_undercut) == (False, True)


@pytest.mark.parametrize(("angle_deg", "published"), [(14.5, 32), (20, 18), (25, 12), (30, 8)])
def test_gear_and_the_manual_agree_on_where_undercut_begins(angle_deg, published):
    (corner, depth, fewest, in_handbooks), sine = UNDERCUT[angle_deg], math.sin(math.radians(angle_deg))
    assert depth == pytest.approx(1.25 - corner * (1 - sine), abs=1e-3)
    assert (fewest, in_handbooks) == (math.ceil(2 * depth / sine**2), published)
    said = run(f"gear --teeth {fewest - 1:g},{fewest:g} --module 1 --pressure-angle {angle_deg}").stdout
    assert re.search(f"No undercut from +{fewest:g} teeth.*Undercut +yes +no", said, re.DOTALL)
    assert (f"tables give {published}," in said) == (published != fewest)


def test_contact_ratio_of_a_textbook_pair():
    assert Pair(InvoluteGear(3, 20), InvoluteGear(3, 40)).contact_ratio == pytest.approx(1.635, abs=1e-3)


@pytest.mark.parametrize("beta_deg", [60, 65, 70, 75, 80])
def test_every_small_gear_is_sound_or_refused(beta_deg):
    sound = []
    for teeth in range(5, 14):
        try:
            sound.append(shape(InvoluteGear(1, teeth, beta_deg).outline).is_valid)
        except InputError:
            continue
    assert all(sound)
    assert len(sound) >= 6


@pytest.mark.parametrize("teeth", [5, 8, 20, 400])
def test_every_allowed_rolling_circle_makes_a_sound_gear(teeth):
    assert all(shape(CycloidalGear(1, teeth, radius).outline).is_valid for radius in (1.25, teeth / 4))


def test_involutes_that_never_meet():
    assert Pair(InvoluteGear(2, 6, 75), InvoluteGear(2, 6, 75)).contact_ratio == 0
