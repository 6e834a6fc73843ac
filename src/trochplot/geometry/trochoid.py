"""Epi-, peri- and hypotrochoids, all in one form:

    z(t) = A·exp(ipt) + a·exp(iqt)

A is the carrier's length, a the pen's distance from the wheel's centre, and p and q the gear's whole numbers.
At t = 0 both arms point along +x, so a point farthest from the centre lies there.
"""

import cmath
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from trochplot.core.arrays import Floats, Jet, Points
from trochplot.core.errors import InputError
from trochplot.geometry.gear import Gear


@dataclass(frozen=True)
class Trochoid:
    gear: Gear
    wheel_radius_mm: float
    pen_mm: float
    centre_mm: complex = 0j
    rotation_rad: float = 0.0
    turns: float | None = None  # of the carrier, from t = 0; None for the whole curve

    def __post_init__(self) -> None:
        if self.turns is not None and not 1e-6 <= self.turns <= self.whole_turns:
            whole = f"{self.whole_turns:g} turn{'s' * (self.whole_turns > 1)}"
            raise InputError(
                f"{self.gear} is complete after {whole}, so it cannot be drawn for {self.turns:g}; "
                f"use a number above 0 and up to {self.whole_turns:g}."
            )

    @property
    def carrier_mm(self) -> float:
        return self.gear.carrier_r * self.wheel_radius_mm

    @property
    def size_mm(self) -> float:
        """Diameter of the outer circle."""
        return 2 * (self.carrier_mm + self.pen_mm)

    @property
    def has_cusps(self) -> bool:
        return math.isclose(self.pen_mm, self.wheel_radius_mm, rel_tol=1e-12)

    @property
    def whole_turns(self) -> float:
        """Turns of the carrier that draw every point once."""
        if self.pen_mm == 0:  # a circle
            return 1
        if self._is_line:
            return 0.5
        return self.gear.turns

    @cached_property
    def span(self) -> tuple[float, float]:
        """First and last parameter. A closed curve starts at its tightest bend, where rest costs least."""
        turns = self.turns or self.whole_turns
        start = self._tightest_bend() if turns == self.whole_turns and not self._is_line else 0.0
        return start, start + math.tau * (turns / self.gear.turns)

    @cached_property
    def length_mm(self) -> float:
        # The speed repeats with every lobe and is smooth between its extremes, half a lobe apart.
        nodes, weights = np.polynomial.legendre.leggauss(64)

        def between(start: float, end: float) -> float:
            t = (start + end + (end - start) * nodes) / 2
            return float(np.abs(self.at(t).first) @ weights) * (end - start) / 2

        def from_zero(t: float) -> float:
            halves = t // self._half_lobe
            return halves * between(0, self._half_lobe) + between(halves * self._half_lobe, t)

        return from_zero(self.span[1]) - from_zero(self.span[0])

    def at(self, t: Floats) -> Jet[Points]:
        p, q, turn = self.gear.p, self.gear.q, cmath.rect(1, self.rotation_rad)
        carrier = turn * self.carrier_mm * np.exp(1j * p * t)
        arm = turn * self.pen_mm * np.exp(1j * q * t)
        return Jet(self.centre_mm + carrier + arm, 1j * (p * carrier + q * arm), -(p * p * carrier + q * q * arm))

    def knots(self, step_rad: float) -> Floats:
        start, end = self.span
        step = step_rad / max(abs(self.gear.p), abs(self.gear.q) if self.pen_mm else 0)
        if self.pen_mm:  # cusps lie on multiples of half a lobe
            step = self._half_lobe / math.ceil(self._half_lobe / step)
        inner = step * np.arange(math.floor(start / step + 1e-3) + 1, math.ceil(end / step - 1e-3))
        return np.concatenate([[start], inner if inner.size else [(start + end) / 2], [end]])

    @property
    def _half_lobe(self) -> float:
        return math.pi / self.gear.lobes

    @property
    def _is_line(self) -> bool:
        """The Cardan gear with the pen on the rim, which would run back over its own line."""
        return self.gear.p == -self.gear.q and self.has_cusps

    def _tightest_bend(self) -> float:
        """With c = cos((q − p)t), the curvature is (α + βc) / (γ + δc)^1.5: extreme at c = ±1 or one c between."""
        p, q = self.gear.p, self.gear.q
        if self.pen_mm == 0:
            return 0.0
        if math.isclose(self.pen_mm, self.wheel_radius_mm, rel_tol=1e-6):
            return self._half_lobe if p * q > 0 else 0.0
        u, w = p * self.carrier_mm, q * self.pen_mm
        alpha, beta, gamma, delta = p * u * u + q * w * w, (p + q) * u * w, u * u + w * w, 2 * u * w
        candidates = [1.0, -1.0]
        if beta and abs(between := 2 * gamma / delta - 3 * alpha / beta) < 1:
            candidates.append(between)
        best = max(candidates, key=lambda c: abs(alpha + beta * c) / (gamma + delta * c) ** 1.5)
        return math.acos(best) / self.gear.lobes
