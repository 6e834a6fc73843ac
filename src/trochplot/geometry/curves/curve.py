"""The interface of all curves, and the measurements that need no more: length, bounds, extremes and flattening."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cache, cached_property, wraps
from typing import TypeVar, cast

import numpy as np

from trochplot.core.arrays import (
    CHUNK,
    Array,
    Flags,
    Floats,
    Jet,
    Points,
    bisect,
    freeze,
    map_chunks,
    padded,
    running_total,
    scattered,
    subdivide,
    with_knots,
)
from trochplot.core.sheet import Box
from trochplot.geometry.curves.derivatives import Derivatives

GAUSS_NODES = 8

_COARSE_RAD = 0.25
_CLOSED = 1e-7  # of a curve's size: ends so near each other meet
_ON_KNOT = 1e-8  # of the way to the next: a cusp so near a knot is on it
_ROUGH_SAMPLES = 2000
_SIDES = np.array([-1, -1j, 1, 1j])


class Differentiable(ABC):
    """A point that moves with a parameter t."""

    @abstractmethod
    def derivatives(self, t: Floats, order: int) -> Derivatives:
        """The points at these parameters, and their exact derivatives by t up to that order."""

    def points(self, t: Floats) -> Points:
        return self.derivatives(t, 0)[0]

    def at(self, t: Floats) -> Jet[Points]:
        """The points with two derivatives, which is what the planner needs."""
        return Jet(*self.derivatives(t, 2))


class Formula(Differentiable):
    """A smooth curve with no start or end, from which a Piece is cut."""

    @property
    @abstractmethod
    def fastest_rate(self) -> float:
        """The angular rate of its fastest part, in radians for each unit of t."""


class Curve(Differentiable):
    """One stroke of the pen, smooth between its joints. At a cusp the first derivative is zero.

    Each kind is a frozen dataclass in this package's tree, and a journal stores it by its name and its fields.
    """

    @property
    @abstractmethod
    def span(self) -> tuple[float, float]:
        """The first and the last parameter."""

    @abstractmethod
    def knots(self, step_rad: float) -> Floats:
        """Rising parameters from start to end, every cusp and joint among them.

        From one to the next, no part of the mechanism turns by more than step_rad.
        """

    @cached_property
    def length_mm(self) -> float:
        """The arc length, by Gauss-Legendre quadrature between knots."""
        return float((gauss_rule(GAUSS_NODES)[1] @ node_speeds(self, self.knots(_COARSE_RAD))).sum())

    @property
    def joints(self) -> Floats:
        """The rising parameters, inside the span, at which its derivatives may jump."""
        return np.empty(0)

    @property
    def vertices(self) -> Points | None:
        """The ends and corners of a curve of straight sides, whose parameter gains 1 along each. None for any other."""
        return None


Shape = TypeVar("Shape", bound=Curve)


def cached_knots(knots: Callable[[Shape, float], Floats]) -> Callable[[Shape, float], Floats]:
    """Keeps a curve's knots with it, for a kind that has to search for its cusps. Callers must not change them."""

    @wraps(knots)
    def once(curve: Shape, step_rad: float) -> Floats:
        known: dict[float, Floats] = vars(curve).setdefault("_knots", {})
        if step_rad not in known:
            freeze(known.setdefault(step_rad, knots(curve, step_rad)))
        return known[step_rad]

    return once


@cache
def gauss_rule(count: int) -> tuple[Floats, Floats]:
    """The nodes and weights of Gauss-Legendre quadrature over −1 … 1."""
    return np.polynomial.legendre.leggauss(count)


def node_speeds(curve: Curve, knots: Floats) -> Floats:
    """The speeds at the Gauss nodes between knots, a column for each interval, which counts as −1 … 1."""
    nodes = gauss_rule(GAUSS_NODES)[0][:, None]

    def speeds(starts: Floats, halves: Floats) -> Floats:
        t = starts + halves * (1 + nodes)
        return np.asarray(halves * np.abs(curve.derivatives(t.ravel(), 1)[1]).reshape(t.shape))

    return map_chunks(speeds, knots[:-1], np.diff(knots) / 2, size=CHUNK // GAUSS_NODES)


def _inner_ends(knots: Floats) -> tuple[Floats, Floats]:
    """The parameters just after the start and just before the end of each interval between knots."""
    inset = np.minimum(np.diff(knots) * _ON_KNOT + 16 * np.spacing(np.abs(knots).max()), np.diff(knots) / 4)
    return knots[:-1] + inset, knots[1:] - inset


def _at_ends(function: Callable[[Floats], Array], curve: Curve, knots: Floats) -> tuple[Array, Array]:
    """A function at the start and at the end of each interval. At a joint, each side gives its own value."""
    starts, ends = _inner_ends(knots)
    values, is_joint = map_chunks(function, np.append(starts, ends[-1])), np.isin(knots[1:], curve.joints)
    at_ends = values[1:].copy()
    if is_joint.any():
        at_ends[is_joint] = map_chunks(function, ends[is_joint])
    return cast(Array, values[:-1]), cast(Array, at_ends)


def with_cusps(curve: Curve, knots: Floats) -> Floats:
    """The knots, with one more at each cusp: a place between two of them where the curve all but stops."""

    def is_speeding_up(t: Floats) -> Flags:
        jet = curve.at(t)
        return np.asarray((jet.first.conj() * jet.second).real > 0)

    starts, ends = _inner_ends(knots)
    rising, is_rising_at_end = _at_ends(is_speeding_up, curve, knots)
    if not (n := np.flatnonzero(is_rising_at_end & ~rising)).size:
        return knots
    slowest = bisect(is_speeding_up, starts[n], ends[n], halvings=5)
    for _ in range(5):  # Newton's method on the velocity
        _, first, second = curve.at(slowest)
        slowest = np.clip(slowest - (first.conj() * second).real / (np.abs(second) ** 2 + 1e-300), starts[n], ends[n])
    before, least, after = (np.abs(curve.derivatives(t, 1)[1]) for t in (starts[n], slowest, ends[n]))
    is_cusp = (2 * least < np.maximum(before, after)) & (slowest > starts[n]) & (slowest < ends[n])
    return with_knots(knots, slowest[is_cusp])


def point(curve: Curve, t: float) -> complex:
    return complex(curve.points(np.array([t]))[0])


def ends(curve: Curve) -> Points:
    return curve.points(np.array(curve.span))


def is_closed(curve: Curve) -> bool:
    first, last = ends(curve)
    return bool(abs(last - first) <= _CLOSED * np.abs(curve.points(np.linspace(*curve.span, 24)) - first).max())


def rough_length_mm(curve: Curve) -> float:
    """The length to a few percent, from a fixed number of samples however intricate the curve is."""
    start, end = curve.span
    t = start + (end - start) * scattered(_ROUGH_SAMPLES)
    return float(np.abs(curve.derivatives(t, 1)[1]).mean()) * (end - start)


def rough_circle(curve: Curve) -> tuple[complex, float]:
    """The centre and radius of a circle that is quick to find, and surely holds the curve."""
    # No point is farther from the middle between its ends than half its length, which may be measured a little short.
    return complex(ends(curve).mean()), 0.51 * curve.length_mm + 1e-6


def flattened(curve: Curve, tolerance_mm: float) -> Points:
    """Points on the curve, whose chords stay within tolerance_mm of it."""
    knots = curve.knots(_COARSE_RAD)
    bend = np.maximum(*_at_ends(lambda t: np.abs(curve.derivatives(t, 2)[2]), curve, knots))
    # A chord strays by at most |z''|·h²/8. The factor 7 leaves room for |z''| to peak between knots.
    pieces = np.ceil(np.diff(knots) * np.sqrt(bend / (7 * tolerance_mm)))
    points = map_chunks(curve.points, subdivide(knots, np.maximum(pieces, 1).astype(np.int64)))
    points = points[np.insert(np.abs(np.diff(points)) > 1e-6 * tolerance_mm, 0, True)]
    if points.size < 3:
        return points
    chords = np.diff(points)
    return points[np.pad(np.abs(np.angle(chords[1:] / chords[:-1])) > 1e-8, 1, constant_values=True)]  # not mid-line


def even_parameters(curve: Curve, count: int) -> Floats:
    """The parameters of count points at equal distances along the curve, from end to end."""
    knots = curve.knots(0.05)
    knots = subdivide(knots, np.full(knots.size - 1, 1 + count // knots.size))
    along_mm = running_total(np.abs(np.diff(curve.points(knots))))
    return np.interp(np.linspace(0, along_mm[-1], count), along_mm, knots)


def radial_extremes(curve: Curve, centre: complex) -> tuple[Floats, Floats]:
    """The parameters at which the distance from a point is extreme, both ends included, and the distances there."""

    def outward(t: Floats) -> Floats:
        jet = curve.at(t)
        return np.asarray(((jet.value - centre).conj() * jet.first).real)

    (start, end), knots = curve.span, curve.knots(_COARSE_RAD / 4)
    first, last = start + 1e-6 * (knots[1] - start), end - 1e-6 * (end - knots[-2])
    probes = np.concatenate([[first], (knots[1:] + knots[:-1]) / 2, [last]])
    rising = map_chunks(outward, probes) > 0
    n = np.flatnonzero(rising[1:] != rising[:-1])
    inner = bisect(lambda t: (outward(t) > 0) == rising[n + 1], probes[n], probes[n + 1]) if n.size else probes[n]
    t = np.concatenate([[start], inner, [end]])
    return t, np.abs(curve.points(t) - centre)


def bounds(curve: Curve) -> Box:
    knots = curve.knots(_COARSE_RAD)
    reach = (map_chunks(curve.points, knots) / _SIDES[:, None]).real
    is_peak = np.ones(reach.shape, dtype=bool)
    is_peak[:, 1:] &= reach[:, 1:] >= reach[:, :-1]
    is_peak[:, :-1] &= reach[:, :-1] >= reach[:, 1:]
    sides, peaks = np.nonzero(is_peak)
    low, high = knots[np.maximum(peaks - 1, 0)], knots[np.minimum(peaks + 1, knots.size - 1)]
    t, farthest = knots[peaks], reach.max(axis=1)
    for _ in range(5):  # Newton's method on the slope, for all four sides at once
        value, first, second = ((part / _SIDES[sides]).real for part in curve.at(t))
        np.maximum.at(farthest, sides, value)
        t = np.clip(t + first / np.maximum(-second, 1e-9), low, high)
    left, bottom, right, top = farthest.tolist()
    return Box(-left, -bottom, right, top)


def outer_radius_mm(curve: Curve) -> float:
    """The greatest distance from the origin."""
    knots = curve.knots(_COARSE_RAD)
    radii_mm = np.abs(map_chunks(curve.points, knots))
    around_mm = padded(radii_mm)
    is_peak = (radii_mm >= np.maximum(around_mm[2:], around_mm[:-2])) & (radii_mm > 0.97 * radii_mm.max())
    peaks, farthest_mm = np.flatnonzero(is_peak), radii_mm.max()
    t, low, high = knots[peaks], knots[np.maximum(peaks - 1, 0)], knots[np.minimum(peaks + 1, knots.size - 1)]
    for _ in range(6):  # Newton's method on the slope of the radius squared
        value, first, second = curve.at(t)
        farthest_mm = max(farthest_mm, np.abs(value).max())
        bend = np.abs(first) ** 2 + (value.conj() * second).real
        t = np.clip(t + (value.conj() * first).real / np.maximum(-bend, 1e-12), low, high)
    return float(farthest_mm)


def radial_range(vertices: Points, centre: complex) -> tuple[float, float]:
    """The least and greatest distance from a point to the straight sides between vertices."""
    starts, sides = vertices[:-1] - centre, np.diff(vertices)
    nearest = starts + sides * np.clip(-(starts / sides).real, 0, 1)
    return float(np.abs(nearest).min()), float(np.abs(vertices - centre).max())
