"""Jäkel's table: the special circles cut the wheel into zones, and a pen's zone fixes its curve's features."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from trochplot.geometry.roulettes.circles import ball_radius_r, is_cardan, ortho_transitions, transitions
from trochplot.geometry.roulettes.gear import Gear
from trochplot.geometry.roulettes.roulette import ON_CIRCLE

FEATURE_WORDS = {
    "crossings": "crossing",
    "tangencies": "touch point",
    "inflections": "inflection",
    "cusps": "cusp",
    "flat_points": "flat point",
}


@dataclass(frozen=True)
class Counts:
    """How many features of each kind a curve has."""

    crossings: int = 0  # pairs of branches
    tangencies: int = 0
    inflections: int = 0
    cusps: int = 0
    flat_points: int = 0

    def in_words(self) -> list[str]:
        """A phrase like '7 cusps' for each count above zero."""
        return [f"{n:,} {FEATURE_WORDS[name]}{'s' * (n > 1)}" for name, n in vars(self).items() if n]


@dataclass(frozen=True)
class Zone:
    """A special circle, where both radii are equal, or the ring between two."""

    name: str
    form: str  # curtate, common or prolate
    inner_r: float
    outer_r: float
    counts: Counts
    pen: str | None = None  # the name of the pen place on a circle, like cusp
    j: int = 0  # crossings that merge at the centre

    @property
    def is_circle(self) -> bool:
        return self.inner_r == self.outer_r

    @property
    def is_centre_circle(self) -> bool:
        return self.is_circle and "centre circle" in self.name

    @property
    def typical_r(self) -> float:
        """A pen distance that shows the zone well. In a ring it is near the middle, in as few digits as will do."""
        if self.is_circle:
            return self.inner_r
        low, high = self.inner_r or 0.3 * self.outer_r, self.outer_r if self.outer_r < math.inf else 2 * self.inner_r
        rounded = (float(f"{math.sqrt(low * high):.{digits}g}") for digits in range(1, 18))
        return next(pen_r for pen_r in rounded if abs(math.log(pen_r**2 / (low * high))) <= math.log(high / low) / 4)

    @property
    def short_pen(self) -> str:
        """The shortest words for a pen place in this zone: a circle's name, or a distance like 0.8r."""
        return self.pen or f"{np.format_float_positional(self.typical_r, trim='-')}r"


_HUB = Zone("on the wheel's centre", "curtate", 0, 0, Counts(), "0")


def fewest_crossings(gear: Gear) -> int:
    """The fewest crossings of any of the gear's curves: Jäkel's n_S0 (4.96, 4.97)."""
    return (min(abs(gear.p), abs(gear.q)) - 1) * gear.lobes


def most_crossings(gear: Gear) -> int:
    """The most crossings of any of the gear's curves: Jäkel's n_Smax (4.98, 4.100, 4.101)."""
    return (max(abs(gear.p), abs(gear.q)) - 1) * gear.lobes


@lru_cache(maxsize=16)
def zones(gear: Gear) -> tuple[Zone, ...]:
    """A gear's zones, from the curtate side on: outward on the wheel for the outward family, else inward."""
    lobes, fewest, most = gear.lobes, fewest_crossings(gear), most_crossings(gear)
    if is_cardan(gear):
        return _with_rings([_circle("centrode", "cusp", 1, "common", Counts(cusps=2))], [Counts()] * 2, outward=True)

    circles = [_circle("BALL circle", "ball", ball_radius_r(gear), "curtate", Counts(fewest, flat_points=lobes))]
    rings = [Counts(fewest), Counts(fewest, inflections=2 * lobes)]
    _add_prolate(circles, rings, transitions(gear).radii_r.tolist(), lobes, fewest, most)
    if lobes % 2:
        circles.append(_circle("centre circle", "centre", gear.carrier_r, "prolate", Counts(most)))
        rings.append(Counts(most))
    else:
        last = circles[-1]
        circles[-1] = replace(
            last, name=f"{last.name} (centre circle)", counts=replace(last.counts, tangencies=lobes // 2)
        )
    circles[-1] = replace(circles[-1], j=lobes * (lobes - 1) // 2 - circles[-1].counts.tangencies)
    return _with_rings(circles, rings, gear.outward)


@lru_cache(maxsize=16)
def ortho_zones(circle_count: int) -> tuple[Zone, ...]:
    """The zones of a wheel on a line, out to the last of circle_count transition circles. Counts are for one arch."""
    circles: list[Zone] = []
    rings = [Counts(inflections=2)]
    _add_prolate(circles, rings, ortho_transitions(circle_count).radii_r.tolist(), 1, 0, 2 * circle_count + 1)
    return _with_rings(circles, rings, outward=True)[:-1]


def zone_of(table: tuple[Zone, ...], pen_r: float) -> Zone:
    if pen_r == 0:
        return _HUB
    on_circle = (zone for zone in table if zone.is_circle and math.isclose(pen_r, zone.inner_r, rel_tol=ON_CIRCLE))
    return next(on_circle, None) or next(zone for zone in table if zone.inner_r < pen_r < zone.outer_r)


def _circle(name: str, pen: str, radius_r: float, form: str, counts: Counts) -> Zone:
    return Zone(f"on {name}", form, radius_r, radius_r, counts, pen)


def _add_prolate(
    circles: list[Zone], rings: list[Counts], radii_r: list[float], lobes: int, fewest: int, most: int
) -> None:
    """Adds the centrode, where each lobe gains a loop (4.98), and the transitions: two crossings more each (4.99)."""
    circles.append(_circle("centrode", "cusp", 1, "common", Counts(fewest, cusps=lobes)))
    rings.append(Counts(fewest + lobes))
    for n, radius_r in enumerate(radii_r, 1):
        touching = Counts(rings[-1].crossings, tangencies=lobes)
        circles.append(_circle(f"transition {n}", f"transition:{n}", radius_r, "prolate", touching))
        rings.append(Counts(min(fewest + (1 + 2 * n) * lobes, most)))


def _with_rings(circles: list[Zone], rings: list[Counts], outward: bool) -> tuple[Zone, ...]:
    """The table of circles and the rings around them. rings has the counts before, between and after the circles."""
    first, last = ("inside", "outside") if outward else ("outside", "inside")
    short = [zone.name.removeprefix("on ").partition(" (")[0] for zone in circles]
    names = [f"{first} {short[0]}", *map("between {} and {}".format, short, short[1:]), f"{last} {short[-1]}"]
    edges = [0 if outward else math.inf, *(zone.inner_r for zone in circles), math.inf if outward else 0]
    table, form = [], "curtate"
    for n, (name, counts) in enumerate(zip(names, rings, strict=True)):
        table += [Zone(name, form, min(edges[n : n + 2]), max(edges[n : n + 2]), counts), *circles[n : n + 1]]
        form = "prolate" if table[-1].form == "common" else form
    return tuple(table)
