"""Animations, played by hand: every group's transform is worked out at each moment, as a browser would."""

import re
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely

from bench.harness.judge import densely
from tests.support import gap_mm, run, xy

pytestmark = pytest.mark.sampled(1)


def number(text):
    return complex(*map(float, text.split()))


def played(motion, shares):
    if motion.get("values"):
        times, values = (motion.get(name).split(";") for name in ("keyTimes", "values"))
        return np.interp(shares, np.array(times, dtype=float), list(map(number, values)))
    return number(motion.get("from")) + shares * (number(motion.get("to")) - number(motion.get("from")))


def shapes(element, shares, to_paper=lambda points: points):
    """Each circle and polyline under a mechanism's element, with the function that takes its points to the paper."""
    if found := re.fullmatch(r"(\w+)\(([^)]*)\)", element.get("transform", "")):
        motion, outer = element.find("{*}animateTransform"), to_paper
        value = number(found[2]) + 0 * shares if motion is None else played(motion, shares)
        factor = {"rotate": np.exp(1j * np.radians(value.real)), "scale": value.real, "translate": 1}[found[1]]

        def to_paper(points):
            return outer(factor * points + value * (found[1] == "translate"))

    if element.tag.endswith(("circle", "polyline")):
        yield element, to_paper
    for child in element:
        yield from shapes(child, shares, to_paper)


def mechanisms(words, shares):
    assert run(f"{words} --animate -o a.svg").exit_code == 0
    found = []
    for group in ElementTree.parse("a.svg").getroot()[1:]:
        x, y, angle = map(float, re.findall(r"\((\S+) (\S+)\) scale.* rotate\((\S+)\)", group.get("transform"))[0])
        found.append(list(shapes(group, shares, lambda z, at=complex(x, y), a=angle: at + np.conj(z * 1j ** (a / 90)))))
    return found


def points_of(polyline):
    return np.array(re.split("[ ,]", polyline.get("points")), dtype=float).view(complex)


def pen_of(mechanism):
    return mechanism[-1][1](0)


@pytest.mark.sampled(3)
@pytest.mark.parametrize(
    ("source", "within_mm"),
    [
        ("epi 7/2 --pen 2r", 0.03),
        ("peri 3/4 --pen 0.5r --turns 2 --rotate 40", 0.03),
        ("ortho --pen 2r", 0.03),
        ("involute", 0.03),
        ("epicycles 60@1 25@-6 8@31+90", 0.03),
        ("hypo 7/3 --pen 0.5r --laps 3 --pen-to 1.4r --twist 50 --scale-to 0.4", 0.03),
        # These parts move along chords between their keys.
        ("roll polygon:5 --lobes 12 --pen 1.5r --laps 2 --twist 20 --scale-to 0.5", 0.05),
        ("roll ellipse:100x70 --inside --lobes 9", 0.05),
        ("epi 5/1 --pen 0.7r --offset 12 --trim", 0.05),
    ],
)
def test_the_animated_pen_runs_along_the_curve(source, within_mm):
    (mechanism,) = mechanisms(f"preview {source} --size 100 --at 90,120", np.linspace(0, 1, 200_000))
    drawn = points_of(ElementTree.parse("a.svg").find(".//{*}polyline"))
    assert gap_mm(pen_of(mechanism), densely(drawn)) < within_mm


@pytest.mark.parametrize("source", ["epi 3/2 --pen 1.8r", "hypo 7/3 --pen 0.6r --rotate 25", "peri 2/5 --turns 2"])
def test_both_twins_roll_on_their_own_tracks_and_carry_one_pen(source):
    both = mechanisms(f"preview {source} --show twin", np.linspace(0, 1, 500))
    assert np.abs(pen_of(both[0]) - pen_of(both[1])).max() < 1e-3
    assert (
        len(set(re.findall(r'dur="(.*?)"', ElementTree.tostring(ElementTree.parse("a.svg").getroot()).decode()))) == 1
    )
    assert len(ElementTree.parse("a.svg").getroot()[0].findall(".//{*}polyline")) == 1  # no twin stands frozen
    hubs = []
    for mechanism in both:
        track, to_paper = [one for one in mechanism if one[0].tag.endswith("polyline")][-1]
        wheel, to_wheel = next(one for one in mechanism if "stroke-opacity" in one[0].attrib and one[0].get("r"))
        fixed_mm, wheel_mm = abs(points_of(track)[0]), float(wheel.get("r"))
        left, top, width, height = map(float, ElementTree.parse("a.svg").getroot().get("viewBox").split())
        assert (
            shapely.box(left, top, left + width, top + height)
            .buffer(-wheel_mm)
            .covers(shapely.multipoints(xy(to_wheel(0))))
        )
        hubs.append(to_wheel(0) - to_paper(0))
        assert min(np.abs(np.abs(hubs[-1]) - abs(fixed_mm + side * wheel_mm)).max() for side in (1, -1)) < 2e-3
    assert hubs[0] + hubs[1] == pytest.approx(pen_of(both[0]) - to_paper(0), abs=2e-3)  # the parallelogram


@pytest.mark.parametrize("options", ["--teeth 10,25 --rotate 30", "--teeth 12,9 --flanks cycloidal --plain"])
def test_animated_gears_stay_in_mesh_and_loop_without_a_jump(options):
    shares = np.linspace(0, 1, 9)
    (one,), (other,) = mechanisms(f"gear {options} --module 4", shares)
    poses = [[shapely.Polygon(xy(z)) for z in to_paper(points_of(line)[:, None]).T] for line, to_paper in (one, other)]
    for first, second in zip(*poses, strict=True):
        assert first.distance(second) < 0.03
        assert first.buffer(-0.02).distance(second.buffer(-0.02)) > 0
    for gear in poses:
        assert gear[0].symmetric_difference(gear[-1]).area < 0.01 * gear[0].symmetric_difference(gear[4]).area


def test_an_animation_of_gears_needs_its_file():
    result = run("gear --teeth 12 --animate")
    assert (result.exit_code, "-o gears.svg" in result.stderr) == (2, True)
