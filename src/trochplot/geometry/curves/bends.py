"""How any curve bends, found numerically: its tightest bend, its corners and cusps, and its inflections."""

import math
from functools import cached_property

import numpy as np

from trochplot.core.arrays import Flags, Floats, Integers, bisect, interval_of, map_chunks
from trochplot.geometry.curves.curve import Curve, is_closed
from trochplot.geometry.curves.runs import NEARLY_AT_REST, Runs

_CORNER_RAD = 1e-3
_STRAIGHT = 1e-9  # of the curvature of a circle as long as the curve
_CANDIDATES = 64  # for the tightest bend
_ZOOMS = 12


class Bends:
    """Samples a curve wherever it has turned by step_rad. Two inflections that lie closer than that may be missed."""

    def __init__(self, curve: Curve, step_rad: float, at_rest: float = NEARLY_AT_REST) -> None:
        self._curve, self.runs = curve, Runs(curve, at_rest)
        self.knots = self.runs.knots(step_rad)
        self._middles = (self.knots[1:] + self.knots[:-1]) / 2
        self._run = interval_of(self.runs.edges, self._middles)
        self._curvatures = map_chunks(self._curvature, self._run, self._middles)

    @cached_property
    def turns_rad(self) -> Floats:
        """The anticlockwise turn at the end of each smooth run."""
        return self.runs.turns_rad()

    @property
    def cusps(self) -> Floats:
        """The parameters at which the pen turns right back."""
        return self.runs.edges[1:][np.abs(self.turns_rad) > np.pi - _CORNER_RAD]

    @property
    def corners(self) -> Floats:
        turns_rad = np.abs(self.turns_rad)
        return self.runs.edges[1:][(turns_rad > _CORNER_RAD) & (turns_rad <= np.pi - _CORNER_RAD)]

    @property
    def inflections(self) -> Floats:
        """The parameters at which the curvature changes its sign, other than at a corner or a cusp."""
        is_bent = np.abs(self._curvatures) > _STRAIGHT / self._curve.length_mm
        t, run, is_left = self._middles[is_bent], self._run[is_bent], self._curvatures[is_bent] > 0
        breaks = np.cumsum(np.insert(np.abs(self.turns_rad) > _CORNER_RAD, 0, False))
        start, end = self._curve.span
        if is_closed(self._curve):
            t, is_left = np.append(t, t[:1] + end - start), np.append(is_left, is_left[:1])
            passed = np.append(breaks[run], breaks[run[:1]] + breaks[-1])
        else:
            passed = breaks[run]
        n = np.flatnonzero((is_left[1:] != is_left[:-1]) & (passed[1:] == passed[:-1]))

        def on_curve(t: Floats) -> Floats:
            return np.where(t > end, t - (end - start), t)

        def has_changed(t: Floats) -> Flags:
            own = on_curve(t)
            return np.asarray((self._curvature(interval_of(self.runs.edges, own), own) > 0) == is_left[n + 1])

        return on_curve(bisect(has_changed, t[n], t[n + 1])) if n.size else t[n]

    def tightest_mm(self, side: int) -> float:
        """The least radius of the smooth bends to the right (1) or to the left (−1). Infinite if there is none."""
        # Each of the tightest samples is narrowed in on, since any of them may lie beside the peak.
        n = np.argsort(side * self._curvatures)[:_CANDIDATES]
        low, high = self.knots[np.maximum(n - 1, 0)], self.knots[np.minimum(n + 2, self._middles.size)]
        for _ in range(_ZOOMS):
            t = np.linspace(low, high, 9)
            bends = -side * self._curvature(np.tile(self._run[n], len(t)), t.ravel()).reshape(t.shape)
            best, columns = bends.argmax(axis=0), np.arange(n.size)
            low, high = t[np.maximum(best - 1, 0), columns], t[np.minimum(best + 1, len(t) - 1), columns]
        return float(1 / bends.max()) if bends.max() > _STRAIGHT / self._curve.length_mm else math.inf

    def _curvature(self, run: Integers, t: Floats) -> Floats:
        """Positive in a bend to the left."""
        (_, velocity, _), (tangent, change) = self.runs.frame(run, t, 1)
        return np.asarray((change / tangent).imag / (np.abs(velocity) + 1e-100))
