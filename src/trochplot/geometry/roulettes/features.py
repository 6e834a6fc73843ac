"""Locates the special points of a roulette. Each comes from a closed form or a root in one variable.

Two branches meet only on an axis of symmetry, at parameters equally far to either side of it. The equation for that
distance is monotonic between the transitions' gaps and its own poles, so those bracket every root.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from trochplot.core.arrays import Floats, Integers, Points, bisect
from trochplot.core.errors import InputError
from trochplot.geometry.roulettes.circles import is_cardan, ortho_transitions, transitions
from trochplot.geometry.roulettes.gear import Gear
from trochplot.geometry.roulettes.ortho import Ortho
from trochplot.geometry.roulettes.roulette import ON_CIRCLE, Roulette, Wheel
from trochplot.geometry.roulettes.trochoid import Trochoid
from trochplot.geometry.roulettes.zones import Counts, Zone, ortho_zones, zone_of, zones

_MAX_CROSSINGS_SEARCHED = 1_000_000
_SLACK = 1e-12  # of the parameter, for points on the very end of a curve


@dataclass(frozen=True, eq=False)
class FeaturePoints:
    """The points of a curve that have one kind of feature, such as its crossings or its cusps."""

    points: Points
    parameters: Floats  # two rows: the two branches that meet, or one parameter twice
    multiplicities: Integers  # pairs of branches that meet there


def zone_table(curve: Wheel) -> tuple[Zone, ...]:
    """The zones of the curve's wheel. On a line they never end, so that table stops somewhere past the pen."""
    return zones(curve.gear) if isinstance(curve, Trochoid) else ortho_zones(max(3, int(curve.pen_r / math.pi) + 2))


@lru_cache(maxsize=16)
def pen_zone(curve: Wheel) -> Zone:
    return zone_of(zone_table(curve), curve.pen_r)


@lru_cache(maxsize=16)
def reason(gear: Gear | None, zone: Zone, pen_r: float) -> str:
    """One word for why a wheel's curve looks as it does. Each front has a sentence for it."""
    counts = zone.counts
    reasons = {
        "circle" if gear else "level": not pen_r,
        "line" if zone.is_circle else "ellipse": gear and is_cardan(gear),
        "centre": gear and math.isclose(pen_r, gear.carrier_r, rel_tol=ON_CIRCLE),
        "flat": counts.flat_points,
        "cusp": counts.cusps,
        "touch": counts.tangencies,
        "wavy": counts.inflections,
        "round": zone.form == "curtate",
        "loops": 1 in (zone.inner_r, zone.outer_r),  # the ring next to the centrode
    }
    return next((word for word, holds in reasons.items() if holds), "overlap")


def counts(curve: Roulette) -> Counts:
    """The drawn part's features, counted: from the zone table for a whole trochoid, and otherwise along the curve."""
    if isinstance(curve, Trochoid):
        whole = pen_zone(curve).counts
        if curve.is_whole:
            return whole
        if whole.crossings > _MAX_CROSSINGS_SEARCHED:
            raise InputError(f"{curve.gear} has too many crossings to count for a part; draw it whole, or unannotated.")
    return Counts(**{name: int(find(curve).multiplicities.sum()) for name, find in FINDERS.items()})


def places(curve: Roulette, name: str) -> int:
    """How many points FINDERS[name] would give at most. For a whole trochoid it does not find them."""
    merges = name == "crossings" and isinstance(curve, Trochoid) and curve.is_whole
    merged = pen_zone(curve).j if merges else 0
    return int(getattr(counts(curve), name)) - max(merged - 1, 0)


def crossings(curve: Roulette) -> FeaturePoints:
    """The points where the curve crosses itself. Branches through the centre make one, which counts all their pairs."""
    return _meetings(curve, touching=False)


def tangencies(curve: Roulette) -> FeaturePoints:
    return _meetings(curve, touching=True)


def cusps(curve: Roulette) -> FeaturePoints:
    if not isinstance(curve, Wheel):
        return _spots(curve, np.zeros(1))  # an involute starts on one
    return _every_lobe(curve, [curve.nearest_phase] if curve.has_cusps else [])


def flat_points(curve: Roulette) -> FeaturePoints:
    if not isinstance(curve, Wheel) or not pen_zone(curve).counts.flat_points:
        return _spots(curve, np.empty(0))
    return _every_lobe(curve, [curve.period / 2])


def innermost(curve: Wheel) -> FeaturePoints:
    """The point of each lobe that is nearest the centre. With the pen on the centre circle, it is the centre itself."""
    return _every_lobe(curve, [curve.period / 2])


def inflections(curve: Roulette) -> FeaturePoints:
    if not isinstance(curve, Wheel) or not pen_zone(curve).counts.inflections:
        return _spots(curve, np.empty(0))
    # α + β·cos θ = 0 is tan²(θ/2) = −(α + β) / (α − β).
    t = math.atan(math.sqrt(-curve.bending.turning(1) / curve.bending.turning(-1))) * curve.period / math.pi
    return _every_lobe(curve, [t, curve.period - t])


FINDERS: dict[str, Callable[[Roulette], FeaturePoints]] = {
    find.__name__: find for find in (crossings, tangencies, inflections, cusps, flat_points)
}


def _spots(curve: Roulette, t: Floats, other: Floats | None = None) -> FeaturePoints:
    """Those of the points that lie on the part of the curve that is drawn."""
    start, end = curve.span
    both = np.stack([t, t if other is None else other])
    if isinstance(curve, Trochoid):
        both = start + (both - start + _SLACK) % math.tau - _SLACK
    both = both[:, ((both >= start - _SLACK) & (both <= end + _SLACK)).all(axis=0)]
    return FeaturePoints(curve.points(both[0]), both, np.ones(both.shape[1], dtype=np.int64))


def _every_lobe(curve: Wheel, phases: list[float]) -> FeaturePoints:
    lobes = curve.gear.lobes if isinstance(curve, Trochoid) else int(curve.span[1] / curve.period) + 2
    return _spots(curve, (curve.period * np.arange(lobes)[:, None] + np.array(phases)).ravel())


@dataclass(frozen=True, eq=False)
class _Equation:
    """The condition that s + d and s − d meet: s is k half lobes, and f(d) + σ·a·g(d) = 0 with σ = (−1)^k.

    Between two neighbouring edges f/g is monotonic, so each σ has at most one root there. The signs at the edges
    come from comparing the pen with |f/g|, which holds even for a pen a hair off a special circle.
    """

    f: Callable[[Floats], Floats]
    g: Callable[[Floats], Floats]
    edges: Floats  # rising from 0
    radii_r: Floats  # |f/g| at the edges

    def half_gaps(self, pen_r: float, sigma: int, touching: bool) -> Floats:
        just_after = np.maximum(self.edges, 1e-9)
        f_sign, g_sign = np.sign(self.f(just_after)), sigma * np.sign(self.g(just_after))
        on = np.isclose(pen_r, self.radii_r, rtol=ON_CIRCLE, atol=0)
        signs = np.where(on, (f_sign + g_sign) / 2, np.where(pen_r < self.radii_r, f_sign, g_sign))
        if touching:
            return np.asarray(self.edges[1:][signs[1:] == 0])
        n = np.flatnonzero(signs[:-1] * signs[1:] < 0)
        return bisect(
            lambda d: (self.f(d) + sigma * pen_r * self.g(d)) * signs[n] < 0, self.edges[n], self.edges[n + 1]
        )


def _meetings(curve: Roulette, touching: bool) -> FeaturePoints:
    if isinstance(curve, Trochoid) and curve.pen_mm and not is_cardan(curve.gear):  # not a circle or an ellipse
        return _trochoid_meetings(curve, touching)
    if isinstance(curve, Ortho):
        circles = ortho_transitions(int(curve.pen_r / math.pi) + 2)
        equation = _Equation(
            lambda d: d, lambda d: -np.sin(d), np.insert(circles.half_gaps, 0, 0), np.insert(circles.radii_r, 0, 1)
        )
        return _solve(curve, equation, int(curve.turns) + 1, touching)
    return _spots(curve, np.empty(0))


def _trochoid_meetings(curve: Trochoid, touching: bool) -> FeaturePoints:
    gear, circles = curve.gear, transitions(curve.gear)
    poles = np.pi * np.arange(1, abs(gear.q) // 2 + 1) / abs(gear.q)
    quarter = [np.pi / 2] if gear.p % 2 == 0 else []  # otherwise π/2 is a pole or the last transition
    edges = np.concatenate([[0], circles.half_gaps, poles, quarter])
    radii_r = np.concatenate([[1], circles.radii_r, poles + np.inf, np.zeros(len(quarter))])
    order = np.argsort(edges)
    equation = _Equation(
        lambda d: gear.carrier_r * np.sin(gear.p * d), lambda d: np.sin(gear.q * d), edges[order], radii_r[order]
    )
    zone = pen_zone(curve)
    if touching:  # one a lobe; but at the centre opposite lobes touch each other, so half as many
        return _solve(curve, equation, zone.counts.tangencies, touching)
    if not zone.j:
        return _solve(curve, equation, gear.lobes, touching)

    others = _solve(curve, equation, gear.lobes, touching, off_centre=True)
    passes = innermost(curve).parameters[0]
    pairs = passes.size * (passes.size - 1) // 2 - tangencies(curve).points.size
    if not pairs:
        return others
    return FeaturePoints(
        np.append(others.points, 0),
        np.column_stack([others.parameters, passes[:2]]),
        np.append(others.multiplicities, pairs),
    )


def _solve(curve: Wheel, equation: _Equation, lobes: int, touching: bool, off_centre: bool = False) -> FeaturePoints:
    """The points where branches meet, from the equation's roots repeated over that many lobes."""
    firsts, seconds = [], []
    for half_lobes, sigma in enumerate((1, -1)):
        s, d = half_lobes * curve.period / 2, equation.half_gaps(curve.pen_r, sigma, touching)
        if off_centre:
            d = d[np.abs(curve.points(s + d)) > 1e-7 * curve.size_mm]
        middles = s + curve.period * np.arange(lobes)
        firsts.append((middles - d[:, None]).ravel())
        seconds.append((middles + d[:, None]).ravel())
    return _spots(curve, np.concatenate(firsts), np.concatenate(seconds))
