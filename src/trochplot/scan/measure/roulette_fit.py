"""Finds the pen distance that best explains the ink, by iterative closest point (ICP) with Gauss-Newton steps.

A roulette is its hub's path plus the pen distance times a turning unit vector. Both lengths are left free, with the
place and the turn of the whole. So the result is a ratio, which no error of scale can change.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from trochplot.core.arrays import Floats, Jet, Points
from trochplot.geometry.curves.curve import even_parameters
from trochplot.geometry.curves.transforms import Placed
from trochplot.geometry.roulettes.roulette import Roulette, Wheel
from trochplot.scan.measure.matching import Matcher, rms
from trochplot.scan.plane import across, nearest, normals_of, robust_weights

_SAMPLES, _COARSE_SAMPLES, _MOST_POINTS = 4000, 300, 300_000
_TRIES = np.linspace(0.005, 0.2, 40)  # changes of the pen distance, as shares of the curve's radius
_CLOSE_MM, _FAR_MM = 0.15, 1.0  # if nearly all ink is so close, no other start need be tried
_ROUNDS, _CONVERGED_MM = 30, 1e-4


def _cost_mm(misses_mm: Floats) -> float:
    """The mean of the misses, each capped. A median would overlook small loops."""
    return float(np.minimum(misses_mm, _FAR_MM).mean())


@dataclass(frozen=True)
class RouletteFit:
    """A roulette with five parameters to fit to ink: its centre's x and y, rotation, wheel scale and pen distance."""

    curve: Roulette  # as intended
    centre_mm: complex
    rotation_rad: float
    wheel_scale: float = 1.0
    pen_mm: float = 0.0
    rms_mm: float = 0.0  # of what it leaves unexplained
    sensitivity: float = 0.0  # the most that pen_r changes for errors in the ink of 1 mm RMS

    @classmethod
    def as_intended(cls, subject: Placed[Roulette]) -> Self:
        curve = subject.curve
        return cls(curve, subject.centre_mm, subject.rotation_rad, 1.0, curve.pen_mm if isinstance(curve, Wheel) else 0)

    def fitted(self, ink: Matcher) -> tuple[Self, Self]:
        """Two fits to the ink: one with all five parameters free, and one with only the centre and the rotation."""
        start, t = self, even_parameters(self.curve, _SAMPLES)
        dense = even_parameters(self.curve, min(int(self.curve.length_mm / _CLOSE_MM) + 2, _MOST_POINTS))
        if np.quantile(self._strays_mm(ink, dense), 0.98) < _CLOSE_MM:
            # Where no ink is near, then, the curve is too crowded to have a centre line.
            t = t[(misses_mm := self._misses_mm(ink, t)) <= max(2 * _CLOSE_MM, misses_mm.min())]
        else:  # a cusp's neighbours on either side look much alike, so both are tried
            coarse = t[:: _SAMPLES // _COARSE_SAMPLES]
            sides = filter(None, map(self._other_pen_distances, (-_TRIES, _TRIES)))
            starts = [self, *(min(side, key=lambda one: _cost_mm(one._misses_mm(ink, coarse))) for side in sides)]
            start = min(
                (one._converged(ink, t[::4], free=5) for one in starts),
                key=lambda one: _cost_mm(one._misses_mm(ink, t)) + _cost_mm(one._strays_mm(ink, dense)),
            )
        return start._converged(ink, t, free=5), self._converged(ink, t, free=3)

    @property
    def pen_r(self) -> float:
        assert isinstance(self.curve, Wheel)
        return abs(self.pen_mm / (self.wheel_scale * self.curve.wheel_radius_mm))

    def at(self, t: Floats) -> Jet[Points]:
        hub, arm = self._parts(t)
        jet = Jet(*(self.wheel_scale * one + self.pen_mm * other for one, other in zip(hub, arm, strict=True)))
        return replace(jet, value=self.centre_mm + jet.value)

    def _parts(self, t: Floats) -> tuple[Jet[Points], Jet[Points]]:
        """The hub's path, and what a millimetre of pen distance adds."""
        linkage, turn = self.curve.linkage, np.exp(1j * self.rotation_rad)
        unit_arm = replace(self.curve, pen_mm=1.0).linkage.arm if isinstance(self.curve, Wheel) else 0  # type: ignore[type-var]
        hub = replace(linkage, arm=0) if unit_arm else linkage
        parts = hub.at(t), replace(linkage, carrier=0, slide=0, arm=unit_arm).at(t)
        return Jet(*(turn * one for one in parts[0])), Jet(*(turn * one for one in parts[1]))

    def _other_pen_distances(self, tries: Floats) -> list[Self]:
        """Starts for the fit with other pen distances, each on the same wheel and also at the same size."""
        shares = tries.tolist() if isinstance(self.curve, Wheel) else []
        radius_mm, hub_mm = self.curve.size_mm / 2, max(self.curve.size_mm / 2 - self.pen_mm, 1e-3)
        return [
            replace(self, pen_mm=self.pen_mm + share * radius_mm, wheel_scale=scale)
            for share in shares
            for scale in (1, 1 - share * radius_mm / hub_mm)
            if scale > 0.2 and self.pen_mm + share * radius_mm >= 0
        ]

    def _misses_mm(self, ink: Matcher, t: Floats) -> Floats:
        jet = self.at(t)
        return np.asarray(np.abs(ink.points_mm[ink.nearest(jet.value, normals_of(jet.first))] - jet.value))

    def _strays_mm(self, ink: Matcher, t: Floats) -> Floats:
        """The distances to the curve from a sample of the ink."""
        return nearest(ink.points_mm[:: 1 + ink.points_mm.size // _SAMPLES], self.at(t).value)[0]

    def _converged(self, ink: Matcher, t: Floats, free: int) -> Self:
        """Steps until the curve stops moving. Only the first `free` of the five parameters may change."""
        fit = self
        for _ in range(_ROUNDS):
            before, fit = fit, fit._stepped(ink, t, free)
            if np.abs(fit.at(t[::20]).value - before.at(t[::20]).value).max() < _CONVERGED_MM:
                break
        return fit

    def _stepped(self, ink: Matcher, t: Floats, free: int) -> Self:
        jet, (hub, arm) = self.at(t), self._parts(t)
        normals = normals_of(jet.first)
        ways_mm = ink.points_mm[ink.nearest(jet.value, normals)] - jet.value
        misses_mm, weights = across(ways_mm, normals), robust_weights(np.abs(ways_mm))
        radius_mm = self.curve.size_mm / 2  # makes all five lengths
        turning = 1j * (jet.value - self.centre_mm) / radius_mm
        moves = 1 + 0 * normals, 1j + 0 * normals, turning, hub.value / radius_mm, arm.value
        jacobian = np.array([across(one, normals) * weights * (n < free) for n, one in enumerate(moves)]).T
        solver = np.linalg.pinv(jacobian, rtol=1e-3)
        x, y, turn, wheel, pen = (solver @ (misses_mm * weights)).tolist()
        fit = replace(
            self,
            centre_mm=self.centre_mm + complex(x, y),
            rotation_rad=self.rotation_rad + turn / radius_mm,
            wheel_scale=max(self.wheel_scale + wheel / radius_mm, 0.1),
            pen_mm=self.pen_mm + pen,
            rms_mm=rms(misses_mm, weights),
        )
        if not isinstance(self.curve, Wheel):
            return fit
        wheel_mm = fit.wheel_scale * self.curve.wheel_radius_mm
        response = (solver[4] - fit.pen_mm / fit.wheel_scale * solver[3] / radius_mm) / wheel_mm
        return replace(fit, sensitivity=float(np.linalg.norm(response) * np.linalg.norm(weights)))
