"""The annotations that explain a rolling curve: its mechanism, circles, features and constructions."""

import cmath
import math
from collections.abc import Callable, Iterable, Mapping
from contextvars import ContextVar
from itertools import combinations, pairwise
from typing import Any

import numpy as np

from trochplot.core.errors import InputError, Option, Words, about, one_of, quoted, suggest
from trochplot.core.units import plain
from trochplot.drawing.sketch import Sketch, around
from trochplot.geometry.curves.curve import Curve
from trochplot.geometry.curves.shapes import arc, circle, line
from trochplot.geometry.curves.transforms import Transformed
from trochplot.geometry.mechanisms.links import links, pivots
from trochplot.geometry.mechanisms.survey import Features
from trochplot.geometry.roulettes import features
from trochplot.geometry.roulettes.constructions import CurvatureCentre, Pose, compass_point, euler_savary, pose
from trochplot.geometry.roulettes.evolute import evolute, in_view
from trochplot.geometry.roulettes.roulette import Roulette, Wheel
from trochplot.geometry.roulettes.trochoid import Trochoid
from trochplot.geometry.roulettes.zones import Counts

FEATURE_MARKS = {
    "crossings": "ring",
    "tangencies": "diamond",
    "inflections": "plus",
    "cusps": "triangle",
    "flat_points": "square",
}
MAX_MARKS = 2000
MOVING = frozenset({"mechanism", "twin"})  # what an animation shows in motion
# Whether special circles are chosen and enlarged to suit the pen. On an old journal's sheet they were not.
FRAMES_CIRCLES = ContextVar("frames_circles", default=True)

_SHOW = Option("show")
_MAX_CIRCLES = 8
_CLOSE_UP_SHARE = 0.88  # of the free middle of a curve
_COMPASS_STEPS = 4


def _display_parameter(curve: Roulette) -> float:
    """A parameter at which the mechanism is easy to read: its arms at an angle, and the wheel at the upper right."""
    start, end = curve.span
    t = curve.period * (np.arange(math.floor(start / curve.period), math.ceil(end / curve.period)) + 0.3)
    t = t[(t > start) & (t < end)]
    if not t.size:
        return (start + end) / 2
    if isinstance(curve, Trochoid):
        return float(t[np.abs(np.angle(curve.linkage.hub(t) / (1 + 0.8j))).argmin()])
    return float(t[t.size // 2]) if isinstance(curve, Wheel) else start + 0.6 * (end - start)


def _one_lobe(curve: Roulette, count: int) -> list[float]:
    """Evenly spaced parameters over the first lobe; for an involute, over all of it."""
    start, end = curve.span
    if isinstance(curve, Wheel):
        first = curve.nearest_phase + curve.period * math.ceil((start - curve.nearest_phase) / curve.period - 1e-9)
        start = first if first + curve.period <= end + 1e-9 else start
        end = min(end, start + curve.period)
    return [start + (end - start) * (n + 0.5) / count for n in range(count)]


def _track(curve: Roulette, sketch: Sketch) -> None:
    sketch.add(curve.track)


def _wheel(curve: Roulette, sketch: Sketch) -> None:
    """Draws the rolling wheel or line, with the pen on it."""
    at = pose(curve, _display_parameter(curve))
    if isinstance(curve, Wheel):
        sketch.add(circle(at.hub, curve.wheel_radius_mm), line(at.hub, at.pen))
        sketch.mark(at.hub, scale=0.7)
        sketch.label("G", around(at.hub, curve.wheel_radius_mm), leader=True)
    else:
        beyond = at.pole + 0.3 * (at.pole - at.pen)
        sketch.add(line(beyond, at.pen))
        sketch.label("G", [beyond, (at.pole + at.pen) / 2])
    sketch.mark(at.pen)
    sketch.mark(at.pen, scale=0.4)
    sketch.label("K", [at.pen])


def _mechanism(curve: Roulette, sketch: Sketch) -> None:
    sketch.label("R", curve.track.points(np.linspace(0.02, 0.98, 24)), leader=True)
    if isinstance(curve, Trochoid):
        hub = pose(curve, _display_parameter(curve)).hub
        sketch.add(line(0, hub))
        sketch.mark(0, scale=0.7)
        sketch.label("S", hub * np.linspace(0.2, 0.8, 7), leader=True)


def _twin(curve: Roulette, sketch: Sketch) -> None:
    assert isinstance(curve, Trochoid)
    twin = curve.twin
    at = pose(twin, -_display_parameter(curve))  # the twin runs the other way
    for part in (twin.track, circle(at.hub, twin.wheel_radius_mm), line(0, at.hub), line(at.hub, at.pen)):
        sketch.dashed(part)
    sketch.mark(at.hub, scale=0.7)
    sketch.label("R'", around(0, abs(at.pole)), leader=True)
    sketch.label("G'", around(at.hub, twin.wheel_radius_mm), leader=True)
    sketch.label("S'", at.hub * np.linspace(0.2, 0.8, 7), leader=True)


def _circles(curve: Roulette, sketch: Sketch) -> None:
    if not isinstance(curve, Wheel):
        raise InputError("An involute has no wheel, so it has no special circles", ("leave circles out of ", _SHOW))
    _special_circles(curve, sketch, pose(curve, _display_parameter(curve)).hub, curve.wheel_radius_mm)


def _special_circles(curve: Wheel, sketch: Sketch, hub: complex, wheel_mm: float) -> None:
    circles = [zone for zone in features.zone_table(curve) if zone.is_circle and zone.pen != "cusp"]  # that is G
    nearest = sorted(circles, key=lambda zone: abs(zone.inner_r - curve.pen_r))[:_MAX_CIRCLES]
    # A circle much larger than the wheel would shrink the rest of the figure, to show where the pen is not.
    reach = 1.001 if features.pen_zone(curve).is_circle else 2  # between two circles, the outer one matters too
    most_r = reach * max(1, curve.pen_r) if FRAMES_CIRCLES.get() else math.inf
    for zone in [zone for zone in nearest if zone.inner_r <= most_r] or nearest[:1]:
        radius_mm = zone.inner_r * wheel_mm
        sketch.dashed(circle(hub, radius_mm), dash_mm=2.5)
        name = (zone.pen or "").replace("transition:", "T").replace("ball", "BALL").replace("centre", "centre circle")
        sketch.label(name, around(hub, radius_mm), leader=True)


def _close_up(curve: Trochoid, sketch: Sketch) -> None:
    """Draws the wheel again, enlarged, in the middle of a curve that leaves room. Its pen's circle may be tiny."""
    factor = math.floor(_CLOSE_UP_SHARE * (curve.gear.carrier_r - 1))
    if factor < 2 or curve.pen_r >= 1:
        return
    at, wheel_mm = pose(curve, _display_parameter(curve)), factor * curve.wheel_radius_mm
    pen = factor * (at.pen - at.hub)
    sketch.add(circle(0, wheel_mm), line(0, pen))
    _special_circles(curve, sketch, 0, wheel_mm)
    sketch.mark(0, scale=0.7)
    sketch.mark(pen)
    sketch.label("K", [pen])
    sketch.label(f"G, {factor} times as large", around(0, 0.8 * wheel_mm))


def _any_mechanism(curve: Curve, sketch: Sketch) -> None:
    """Draws the links of a curve that is no roulette, soon after its start, where they have come out of line."""
    knots = curve.knots(0.25)
    chain = links(curve, knots[[min(8, knots.size // 2)]])
    places, turns = (part[:, 0].tolist() for part in pivots(chain))
    for link, turn, (pivot, end) in zip(chain, turns, pairwise(places), strict=True):
        if link.track is not None and link.track_scale is not None:
            sketch.add(Transformed(link.track, axis := turn * float(link.track_scale[0]), 1j * axis))
        if link.wheel_mm is not None:
            sketch.add(circle(pivot, float(link.wheel_mm[0])))
        if link.is_rod:
            sketch.add(line(pivot, end))
            sketch.mark(pivot, scale=0.4)
    sketch.mark(places[-1])
    sketch.label("K", places[-1:])


def _features(curve: Curve, sketch: Sketch) -> None:
    if isinstance(curve, Roulette):
        _check_marks(sum(features.places(curve, name) for name in FEATURE_MARKS))
        found = {name: features.FINDERS[name](curve).points for name in FEATURE_MARKS}
    else:
        found = {name: points for name, points in Features(curve).points.items() if name in FEATURE_MARKS}
        _check_marks(sum(points.size for points in found.values()) if "crossings" in found else None)
    for name, points in found.items():
        for spot in np.unique(points.round(6)):
            sketch.mark(spot, FEATURE_MARKS[name])


def _check_marks(total: int | None) -> None:
    if total is None or total > MAX_MARKS:
        has = "too many features" if total is None else f"{total:,} features, too many"
        raise InputError(f"The curve has {has} to mark; choose one with at most {MAX_MARKS:,}.")


def counts_of(curve: Curve) -> Counts:
    """How many of each feature that has a mark a curve has."""
    if isinstance(curve, Roulette):
        return features.counts(curve)
    return Counts(**{name: points.size for name, points in Features(curve).points.items() if name in FEATURE_MARKS})


def _construction(curve: Roulette, sketch: Sketch) -> None:
    if not isinstance(curve, Wheel):  # each tangent is as long as the arc that it has unwound from
        for k, t in enumerate(np.linspace(*curve.span, 13)[1:], 1):
            at = pose(curve, t)
            sketch.add(line(at.pole, at.pen))
            sketch.mark(at.pen)
            sketch.label(str(k), [at.pen])
        return
    start = pose(curve, curve.nearest_phase)
    smaller_mm = min(curve.wheel_radius_mm, abs(start.pole) if isinstance(curve, Trochoid) else math.inf)
    sketch.add(circle(start.hub, curve.wheel_radius_mm))
    sketch.mark(start.pole, scale=0.6)
    sketch.label("O", [start.pole])
    if not curve.has_cusps:
        sketch.dashed(circle(start.hub, curve.pen_mm))
    for k in range(1, _COMPASS_STEPS + 1):
        step = compass_point(curve, k * math.pi * smaller_mm / (_COMPASS_STEPS + 1))
        marks = {f"{k}": step.on_track, f"{k}'": step.on_wheel, f"P{k}": step.point}
        for name, place in (marks if curve.has_cusps else marks | {f"{k}''": step.on_pen_circle}).items():
            sketch.mark(place, scale=0.6)
            sketch.label(name, [place])
        arcs = (step.on_track, step.radius_about_mark_mm), (step.origin, step.radius_about_origin_mm)
        for centre, radius_mm in arcs:
            middle_rad, half_rad = cmath.phase(step.point - centre), min(2.5 * sketch.text_mm / radius_mm, 0.8)
            sketch.add(arc(centre, radius_mm, middle_rad - half_rad, middle_rad + half_rad))


def _normals(curve: Roulette, sketch: Sketch) -> None:
    for t in _one_lobe(curve, 16):
        at = pose(curve, t)
        sketch.add(line(at.pole, at.pen))


def _curvature(curve: Roulette, sketch: Sketch) -> None:
    """Draws radii of curvature over one lobe, and for one of them the Euler-Savary construction and the circle."""
    if not isinstance(curve, Wheel):
        for t in _one_lobe(curve, 8):
            at = pose(curve, t)
            sketch.add(line(at.pen, at.pole))
            sketch.mark(at.pole, scale=0.7)
        return
    if isinstance(curve, Trochoid) and not curve.pen_mm:
        sketch.mark(0, scale=0.7)
        return
    moments = [(pose(curve, t), euler_savary(curve, t)) for t in _one_lobe(curve, 72)]
    near = [(at, found) for at, found in moments if found and in_view(curve, np.array(found.centre))]
    stride = len(near) // 8 or 1
    near = near[stride // 2 :: stride]
    for at, found in near:
        sketch.add(line(at.pen, found.centre))
        sketch.mark(found.centre, scale=0.7)
    if clear := [(at, found) for at, found in near if in_view(curve, np.array(found.helper))]:
        at, found = max(clear, key=lambda one: _least_gap_mm(one[0].pen, one[0].pole, one[1].helper, one[1].centre))
        _euler_savary(curve, at, found, sketch)


def _euler_savary(curve: Wheel, at: Pose, found: CurvatureCentre, sketch: Sketch) -> None:
    radius_mm, middle_rad = cmath.polar(at.pen - found.centre)
    half_rad = min(math.pi / 2, 0.15 * curve.size_mm / radius_mm)
    sketch.dashed(arc(found.centre, radius_mm, middle_rad - half_rad, middle_rad + half_rad))
    fixed = [0j] if isinstance(curve, Trochoid) else []
    for in_line in ([at.pen, at.hub, found.helper], [at.pole, found.helper], [found.helper, found.centre, *fixed]):
        sketch.dashed(line(*max(combinations(in_line, 2), key=lambda ends: abs(ends[0] - ends[1]))), dash_mm=2)
    for name, place in (("H", found.helper), ("M", found.centre), ("P", at.pole)):
        sketch.mark(place, scale=0.4)
        sketch.label(name, [place])


def _least_gap_mm(*points: complex) -> float:
    return min(abs(a - b) for a, b in combinations(points, 2))


def _evolute(curve: Roulette, sketch: Sketch) -> None:
    sketch.add(*evolute(curve))


ANNOTATIONS: dict[str, list[Callable[[Roulette, Sketch], None]]] = {
    "mechanism": [_track, _wheel, _mechanism],
    "circles": [_wheel, _circles],
    "features": [_features],
    "construction": [_track, _construction],
    "normals": [_track, _normals],
    "curvature": [_track, _curvature],
    "evolute": [_evolute],
    "twin": [_twin],
    "caption": [],
}
_OF_ANY_CURVE = {"mechanism": [_any_mechanism], "features": [_features], "caption": []}
_ALIASES = {"centres": "curvature", "compass": "construction"}


def read_show(value: str | Iterable[object], option: Words = "") -> frozenset[str]:
    """The annotations that one text or several name. Each may have several names, with commas between them."""
    texts = [value] if isinstance(value, str) else map(str, value or ())
    names = {_ALIASES.get(word, word) for text in texts for word in plain(text).replace(",", " ").split()}
    for name in sorted(names - ANNOTATIONS.keys()):
        raise InputError(f"{quoted(name)} cannot be shown; {suggest(name, ANNOTATIONS)}")
    return frozenset(names)


@about("show")
def annotate(curve: Curve, show: frozenset[str], sketch: Sketch, moving: frozenset[str] = frozenset()) -> None:
    """Adds the annotations that show names, but for the moving ones. What several of them share is drawn once."""
    if "twin" in show and not (isinstance(curve, Trochoid) and curve.pen_mm):
        raise InputError(
            "Only a trochoid with its pen off the wheel's centre has a twin", ("leave twin out of ", _SHOW)
        )
    known: Mapping[str, list[Any]] = ANNOTATIONS if isinstance(curve, Roulette) else _OF_ANY_CURVE
    for name in sorted(show - known.keys()):
        cause = f"Only the steady curve of one wheel on a circle or a line can show its {name}"
        raise InputError(cause, ("for this one, ", _SHOW, f" takes {one_of(known)}"))
    for part in dict.fromkeys(part for name, parts in known.items() if name in show - moving for part in parts):
        part(curve, sketch)
    if isinstance(curve, Trochoid) and show - {"features", "caption"} == {"circles"} and FRAMES_CIRCLES.get():
        _close_up(curve, sketch)
