"""How fine a curve's features are: the width of paper that each needs to be seen. All scale with the curve."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from trochplot.core.arrays import Floats, Points
from trochplot.geometry.roulettes import features
from trochplot.geometry.roulettes.roulette import Roulette, Wheel
from trochplot.geometry.roulettes.trochoid import Trochoid

Line = Callable[[Floats], Points]  # a curve or its ink, by the curve's parameter

_STEPS_RAD = np.geomspace(2e-4, 3, 48)  # of the faster wheel
_SIDES = np.array([-1.0, 1.0])[:, None]
_NOISE = 1e-9  # of the curve's size


@dataclass(frozen=True, eq=False)
class Meetings:
    """Places where two branches cross or touch. One is visible if, on both sides, they get apart before they join."""

    curve: Roulette
    parameters: Floats  # a row for each branch

    @cached_property
    def senses(self) -> Floats:
        """The branches' relative directions: 1 where they run the same way, and −1 where they run opposite ways."""
        one, other = self._tangents
        return np.where((one * other.conj()).real < 0, -1.0, 1.0)

    def along(self, steps: Floats) -> tuple[Floats, Floats]:
        """Both branches' parameters at those steps from each meeting. The last axis is for the meetings."""
        return self.parameters[0] + steps, self.parameters[1] + self.senses * steps

    def parting_mm(self, line: Line, steps: Floats) -> Floats:
        """How far the second branch is to the left of the first at those steps. The line must not be turned."""
        one, other = (line(t.ravel()).reshape(t.shape) for t in self.along(steps))
        heading_rad = np.angle(self._tangents[0] + self.senses * self._tangents[1])
        return np.asarray(((other - one) * np.exp(-1j * heading_rad)).imag)

    @property
    def sizes_mm(self) -> Floats:
        return np.asarray(self._widest_mm[-1].min(axis=0))

    def steps_to_part(self, apart_mm: float) -> Floats:
        """The steps back and on to where the branches are that far apart, or as far as they get."""
        reached = self._widest_mm >= np.minimum(apart_mm, self._widest_mm[-1])
        return np.asarray(_SIDES * _STEPS_RAD[reached.argmax(axis=0)] / _rate(self.curve))

    @cached_property
    def _tangents(self) -> Points:
        return np.exp(1j * np.angle([self.curve.at(t).first for t in self.parameters]))

    @cached_property
    def _widest_mm(self) -> Floats:
        """The widest parting so far, by step, side and meeting, until the branches first close in again."""
        steps = _STEPS_RAD[:, None, None] * _SIDES / _rate(self.curve)
        parting_mm = np.abs(self.parting_mm(self.curve.points, steps))
        closing = parting_mm < 0.9 * np.maximum.accumulate(parting_mm) - _NOISE * self.curve.size_mm
        return np.maximum.accumulate(np.where(np.logical_or.accumulate(closing), 0, parting_mm))


def lobe_mm(curve: Roulette) -> float:
    """The lesser of a lobe's depth and half its width, which is what a cusp or a flat side needs."""
    if not isinstance(curve, Wheel):
        return curve.size_mm
    if isinstance(curve, Trochoid):
        width_mm = np.pi * curve.size_mm / curve.gear.lobes
        return min(2 * curve.carrier_mm, 2 * curve.pen_mm, width_mm / 2)
    return min(2 * curve.pen_mm, np.pi * curve.wheel_radius_mm)


def bends(curve: Roulette, t: Floats) -> Floats:
    """The parameters of the start, middle and end (rows) of the bend before each inflection t and of the one after."""
    phase = t % curve.period
    back = 2 * np.where(phase < curve.period / 2, phase, phase - curve.period / 2)
    steps = np.minimum([back, curve.period - back], np.pi / _rate(curve)) * _SIDES
    return np.asarray(t + np.sort(steps * np.array([0, 0.5, 1])[:, None, None], axis=0))


def bows_mm(line: Line, bends: Floats) -> Floats:
    """How far the middle of each bend is to the left of its chord."""
    start, middle, end = line(bends.ravel()).reshape(bends.shape)
    return np.asarray(((middle - start) * np.exp(-1j * np.angle(end - start))).imag)


def sizes_mm(curve: Roulette, name: str, spots: features.FeaturePoints) -> Floats:
    """The width of paper that each spot needs to be seen, for spots that features.FINDERS[name] gave."""
    if name in ("crossings", "tangencies"):
        # Meetings that lie equally far apart along the curve are turned copies of each other.
        gaps = np.round(np.abs(np.diff(spots.parameters, axis=0))[0], 9)
        _, first, copies = np.unique(gaps, return_index=True, return_inverse=True)
        least_mm = Meetings(curve, spots.parameters[:, first]).sizes_mm
        np.minimum.at(least_mm, copies, _to_next_mm(spots))
        return np.where(spots.multiplicities > 1, lobe_mm(curve), least_mm[copies])
    if name == "inflections":
        return np.asarray(np.abs(bows_mm(curve.points, bends(curve, spots.parameters[0]))).min(axis=0))
    return np.full(spots.points.size, lobe_mm(curve))


def _to_next_mm(spots: features.FeaturePoints) -> Floats:
    """The distance from each meeting to the nearest other that one of its branches passes next."""
    passed = np.argsort(spots.parameters.ravel()) % spots.points.size
    gaps_mm = np.where(np.diff(passed) == 0, np.inf, np.abs(np.diff(spots.points[passed])))
    least_mm = np.full(spots.points.size, np.inf)
    for ends in passed[:-1], passed[1:]:
        np.minimum.at(least_mm, ends, gaps_mm)
    return least_mm


def _rate(curve: Roulette) -> float:
    return curve.linkage.fastest_rate or 1.0
