"""The annotations that explain a roulette: its mechanism, circles, features and constructions."""

import cmath
import math
from collections.abc import Callable, Iterable
from itertools import combinations

import numpy as np

from trochplot.core.errors import InputError, Option, Words, about, quoted, suggest
from trochplot.core.units import plain
from trochplot.drawing.sketch import Sketch, around
from trochplot.geometry.curves.shapes import arc, circle, line
from trochplot.geometry.roulettes import features
from trochplot.geometry.roulettes.constructions import CurvatureCentre, Pose, compass_point, euler_savary, pose
from trochplot.geometry.roulettes.evolute import evolute, in_view
from trochplot.geometry.roulettes.roulette import Roulette, Wheel
from trochplot.geometry.roulettes.trochoid import Trochoid

FEATURE_MARKS = {
    "crossings": "ring",
    "tangencies": "diamond",
    "inflections": "plus",
    "cusps": "triangle",
    "flat_points": "square",
}
MAX_MARKS = 2000

_SHOW = Option("show")
_MAX_CIRCLES = 8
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
    if not isinstance(curve, Trochoid) or not curve.pen_mm:
        remedy = "leave twin out of ", _SHOW
        raise InputError("Only a trochoid with its pen off the wheel's centre has a twin", remedy)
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
    hub = pose(curve, _display_parameter(curve)).hub
    circles = [zone for zone in features.zone_table(curve) if zone.is_circle and zone.pen != "cusp"]  # that is G
    for zone in sorted(circles, key=lambda zone: abs(zone.inner_r - curve.pen_r))[:_MAX_CIRCLES]:
        radius_mm = zone.inner_r * curve.wheel_radius_mm
        sketch.dashed(circle(hub, radius_mm), dash_mm=2.5)
        name = (zone.pen or "").replace("transition:", "T").replace("ball", "BALL").replace("centre", "centre circle")
        sketch.label(name, around(hub, radius_mm), leader=True)


def _features(curve: Roulette, sketch: Sketch) -> None:
    total = sum(features.places(curve, name) for name in FEATURE_MARKS)
    if total > MAX_MARKS:
        raise InputError(f"The curve has {total:,} features, too many to mark; choose one with at most {MAX_MARKS:,}.")
    for name, shape in FEATURE_MARKS.items():
        for spot in np.unique(features.FINDERS[name](curve).points.round(6)):
            sketch.mark(spot, shape)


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
_ALIASES = {"centres": "curvature", "compass": "construction"}


def read_show(value: str | Iterable[object], option: Words = "") -> frozenset[str]:
    """The annotations that one text or several name. Each may have several names, with commas between them."""
    texts = [value] if isinstance(value, str) else map(str, value or ())
    names = {_ALIASES.get(word, word) for text in texts for word in plain(text).replace(",", " ").split()}
    for name in sorted(names - ANNOTATIONS.keys()):
        raise InputError(f"{quoted(name)} cannot be shown; {suggest(name, ANNOTATIONS)}")
    return frozenset(names)


@about("show")
def annotate(curve: Roulette, show: frozenset[str], sketch: Sketch) -> None:
    """Adds the annotations that show names to the sketch. What several of them share is drawn once."""
    for part in dict.fromkeys(part for name, parts in ANNOTATIONS.items() if name in show for part in parts):
        part(curve, sketch)
