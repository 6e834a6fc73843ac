"""The distance along a curve, at any parameter."""

import numpy as np
from numpy.polynomial import polynomial

from trochplot.core.arrays import Floats, bisect, interval_of, running_total
from trochplot.geometry.curves.curve import GAUSS_NODES, Curve, gauss_rule, node_speeds

_STEP_RAD = 0.1


class ArcLength:
    """Integrates, between each two knots, the polynomial through the speeds at the Gauss nodes."""

    def __init__(self, curve: Curve) -> None:
        self._knots = curve.knots(_STEP_RAD)
        powers = polynomial.polyvander(gauss_rule(GAUSS_NODES)[0], GAUSS_NODES - 1)
        self._terms = polynomial.polyint(np.linalg.inv(powers) @ node_speeds(curve, self._knots), lbnd=-1)
        self._before_mm = running_total(self._terms.sum(axis=0))
        self.total_mm = float(self._before_mm[-1])

    def parameter_at(self, along_mm: Floats) -> Floats:
        n = interval_of(self._before_mm, along_mm)
        return bisect(lambda t: self.up_to_mm(t) > along_mm, self._knots[n], self._knots[n + 1], halvings=40)

    def up_to_mm(self, t: Floats) -> Floats:
        n = interval_of(self._knots, t)
        within = 2 * (t - self._knots[n]) / (self._knots[n + 1] - self._knots[n]) - 1
        return np.asarray(self._before_mm[n] + polynomial.polyval(within, self._terms[:, n], tensor=False))
