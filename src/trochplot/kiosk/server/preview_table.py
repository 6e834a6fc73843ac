"""What is known of one gear's curves before anyone asks, so that a preview needs no root-finding and no plan.

Within a ring between two special circles the features keep their number and move smoothly, except that they part
like a square root at its edges. In the angle u of pen = middle − half·cos u they are smooth there too, so a short
Chebyshev series through the geometry's own points places them to well within a pixel.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from trochplot.core.arrays import Points
from trochplot.geometry.roulettes import features
from trochplot.geometry.roulettes.gear import Gear
from trochplot.geometry.roulettes.trochoid import Trochoid
from trochplot.geometry.roulettes.zones import Zone, zone_of, zones
from trochplot.kiosk.choice import Choice, most_pen_r

MOST_POINTS = 200  # of one kind of feature; more are counted, but not listed

_NODES = chebyshev.chebpts1(9)
_TIMED_SHARES = 0.01, 0.15, 0.35, 0.65, 1.0  # of the pen's range


@dataclass(frozen=True)
class _ZoneSeries:
    """Chebyshev series for the feature points of one zone. For a circle, a series has a single term."""

    inner_r: float
    outer_r: float
    terms: dict[str, Points]

    @classmethod
    def fitted(cls, gear: Gear, zone: Zone) -> "_ZoneSeries":
        inner_r, outer_r = zone.inner_r, min(zone.outer_r, most_pen_r(gear))
        nodes = np.zeros(1) if zone.is_circle else _NODES
        pens_r = inner_r + (outer_r - inner_r) * (1 + np.sin(np.pi / 2 * nodes)) / 2
        curves = [Trochoid(gear, 1.0, pen_r) for pen_r in pens_r.tolist()]
        to_terms = np.linalg.inv(chebyshev.chebvander(nodes, nodes.size - 1))
        terms = {
            name: to_terms @ np.array([find(curve).points for curve in curves])
            for name, find in features.FINDERS.items()
            if getattr(zone.counts, name) > 0 and features.places(curves[0], name) <= MOST_POINTS
        }
        return cls(inner_r, outer_r, terms)

    def at(self, pen_r: float) -> dict[str, Points]:
        width_r = self.outer_r - self.inner_r
        node = math.asin(min(2 * (pen_r - self.inner_r) / width_r - 1, 1)) * 2 / math.pi if width_r else 0.0
        weights = np.cos(math.acos(node) * np.arange(_NODES.size))
        return {name: weights[: len(terms)] @ terms for name, terms in self.terms.items()}


class PreviewTable:
    """One gear's features and drawing times, worked out at start-up and interpolated for any pen distance."""

    def __init__(self, gear: Gear, duration_s: Callable[[Choice], float]) -> None:
        self._zones = zones(gear)
        self._series = {zone.name: _ZoneSeries.fitted(gear, zone) for zone in self._zones}
        # A circle, and the Cardan gear's line, take fewer turns than their neighbours.
        self._exact_s = {pen_r: duration_s(Choice.at(gear, pen_r)) for pen_r in (0.0, 1.0)}
        self._pens_r = sorted({0.99, *(share * most_pen_r(gear) for share in _TIMED_SHARES)})
        self._durations_s = [duration_s(Choice.at(gear, pen_r)) for pen_r in self._pens_r]

    @property
    def shortest_s(self) -> float:
        """The time of the gear's quickest curve, leaving the plain circle aside."""
        return min(self._exact_s[1.0], *self._durations_s)

    def zone(self, pen_r: float) -> Zone:
        return zone_of(self._zones, pen_r)

    def features(self, pen_r: float) -> dict[str, Points]:
        """A curve's feature points by kind, in wheel radii. A kind with none, or over MOST_POINTS, is left out."""
        return self._series[self.zone(pen_r).name].at(pen_r) if pen_r else {}

    def estimate_s(self, pen_r: float) -> float:
        return self._exact_s.get(pen_r) or float(np.interp(pen_r, self._pens_r, self._durations_s))
