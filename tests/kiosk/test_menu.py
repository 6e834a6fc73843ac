"""Previews, against the geometry and the planner that they stand in for."""

from functools import cache

import numpy as np
import pytest

from tests.support import REFERENCE, gear
from trochplot.geometry.roulettes import features
from trochplot.geometry.roulettes.trochoid import Trochoid
from trochplot.kiosk.choice import Choice, circles_r, most_pen_r
from trochplot.kiosk.config import KioskConfig
from trochplot.kiosk.exhibit import Exhibit
from trochplot.kiosk.refusal import Refusal
from trochplot.kiosk.server.menu import Menu

GEARS = "hypo 5/1", "hypo 8/3", "hypo 7/5", "hypo 2/1", "epi 7/2", "peri 2/3"


@cache
def menu_of(words, longest_s=120):
    return Menu(KioskConfig.of(Exhibit(gears=[words], longest_s=longest_s), REFERENCE, "sim://"))


@pytest.mark.parametrize("words", GEARS)
def test_features_are_the_geometrys_to_a_thousandth_of_the_curve(words):
    own, chance = gear(words), np.random.default_rng(1)
    beside = [radius_r + way for radius_r in circles_r(own).values() for way in (-2e-4, 0, 2e-4)]
    for pen_r in [0, 1e-4, most_pen_r(own), *beside, *chance.uniform(0, most_pen_r(own), 12)]:
        choice = Choice.at(own, float(pen_r))
        preview, curve = menu_of(words).preview(choice), Trochoid(own, 1, choice.pen_r)
        assert preview["counts"] == vars(features.counts(curve))
        for name, find in features.FINDERS.items():
            shown = np.reshape(preview["features_r"][name], (-1, 2)) @ [1, 1j]
            np.testing.assert_allclose(shown, find(curve).points, atol=curve.size_mm / 1000, rtol=0)


@pytest.mark.parametrize(
    ("words", "pens"),
    [
        ("hypo 5/1", {"0": "circle", "0.1r": "round", "0.25r": "flat", "0.5r": "wavy", "1r": "cusp", "1.5r": "loops"}),
        ("hypo 5/1", {"transition:1": "touch", "3.9r": "overlap", "centre": "centre"}),
        ("hypo 7/5", {"2.9r": "round", "2r": "wavy", "0.9r": "loops"}),  # whose loops grow inwards
        ("hypo 8/3", {"centre": "centre"}),
        ("hypo 2/1", {"cusp": "line", "0.5r": "ellipse"}),
    ],
)
def test_why_a_curve_looks_as_it_does(words, pens):
    menu = menu_of(words)
    assert {pen: menu.preview(menu.choose(*words.split(), pen))["why"] for pen in pens} == pens


def test_a_pen_is_kept_in_our_own_words():
    pens = " BALL ", "0,25r", "0.250004r", "0.123456r", "Center"
    chosen = [menu_of("hypo 5/1").choose("Hypotrochoid", "10:2", pen).pen for pen in pens]
    assert chosen == ["ball", "ball", "ball", "0.1235r", "centre"]


@pytest.mark.parametrize(("words", "pen"), [("hypo 8/3", "0.8r"), ("hypo 8/3", "0"), ("epi 7/2", "transition:2")])
def test_the_estimate_is_near_the_programs_time(words, pen):
    menu = menu_of(words)
    choice = menu.choose(*words.split(), pen)
    assert menu.preview(choice)["estimated_s"] == pytest.approx(menu.checked_duration_s(choice), rel=0.05)


def test_what_takes_too_long_is_marked_and_refused():
    menu = menu_of("epi 7/2", longest_s=9)
    short, long = (menu.choose("epi", "7/2", pen) for pen in ("ball", "centre"))
    assert [menu.preview(choice)["refusal"] for choice in (short, long)] == [None, "too_long"]
    assert menu.checked_duration_s(short) < 9
    with pytest.raises(Refusal, match=r"may take 9\.0 s"):
        menu.checked_duration_s(long)
