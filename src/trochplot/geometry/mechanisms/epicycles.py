"""Arms on arms, each turning steadily: z(t) = Σ radius·exp(i(turns·t + phase))."""

import cmath
import math
from collections import defaultdict
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from trochplot.core.arrays import Floats, Points
from trochplot.geometry.curves.curve import Curve, cached_knots, with_cusps
from trochplot.geometry.curves.derivatives import Derivatives
from trochplot.geometry.curves.transforms import Placed
from trochplot.geometry.roulettes.gear import Gear, Kind
from trochplot.geometry.roulettes.trochoid import Trochoid

_NOTHING = 1e-12  # of the arms' total length


@dataclass(frozen=True)
class Arm:
    """One arm, which turns about the tip of the one before it. It may change from the curve's start to its end."""

    radius_mm: float
    turns: Fraction  # anticlockwise against the paper, while t gains 2π
    phase_rad: float = 0.0
    wheel_mm: float | None = None  # the radius of a wheel about its pivot, if it stands for one
    growth_mm: float = 0.0  # of its radius, evenly
    twist_rad: float = 0.0  # of its phase, evenly
    scale_to: float = 1.0  # geometrically

    @property
    def drifts(self) -> bool:
        return bool(self.growth_mm or self.twist_rad or self.scale_to != 1)

    def scaled(self, factor: float) -> "Arm":
        wheel_mm = self.wheel_mm and factor * self.wheel_mm
        return replace(self, radius_mm=factor * self.radius_mm, wheel_mm=wheel_mm, growth_mm=factor * self.growth_mm)


def cycles_to_close(arms: tuple[Arm, ...]) -> Fraction:
    """The least multiple of 2π in t after which the pen repeats itself. Zero if it does not move."""
    rates = [*_terms(arms), *(arm.turns for arm in arms if arm.drifts and arm.turns)]
    if not rates:
        return Fraction(0)
    return Fraction(math.lcm(*(rate.denominator for rate in rates)), math.gcd(*(rate.numerator for rate in rates)))


@dataclass(frozen=True)
class Epicycles(Curve):
    """The curve of a pen on the last of some arms, from t = 0."""

    arms: tuple[Arm, ...]
    laps: float | None = None  # of the closed curve; None to draw every point of it once

    @cached_property
    def span(self) -> tuple[float, float]:
        period = math.tau * cycles_to_close(self.arms)
        if self.laps is None and (start := self._turning_point()) is not None:
            return start, start + period / 2
        return 0.0, period * (self.laps or 1)

    @property
    def fastest_rate(self) -> float:
        return max(abs(rate) for arm, rate in zip(self.arms, self._rates, strict=True) if arm.radius_mm or arm.drifts)

    def poses(self, t: Floats) -> list[tuple[Floats, Floats]]:
        """Each arm's angle against the paper, and its length."""
        return [
            (arm.phase_rad + rate.imag * t, (arm.radius_mm + arm.growth_mm / self.span[1] * t) * np.exp(rate.real * t))
            for arm, rate in zip(self.arms, self._rates, strict=True)
        ]

    def derivatives(self, t: Floats, order: int) -> Derivatives:
        parts = np.zeros((order + 1, t.size), dtype=complex)
        for arm, rate in zip(self.arms, self._rates, strict=True):
            turn: Points = np.exp(rate * t + 1j * arm.phase_rad)
            growth = arm.growth_mm / self.span[1]
            tip = (arm.radius_mm + growth * t if growth else arm.radius_mm) * turn
            for n in range(order + 1):
                parts[n] += rate**n * tip
                if growth and n:
                    parts[n] += n * rate ** (n - 1) * growth * turn
        return list(parts)

    @cached_knots
    def knots(self, step_rad: float) -> Floats:
        start, end = self.span
        count = max(2, math.ceil((end - start) * self.fastest_rate / step_rad))
        return with_cusps(self, np.linspace(start, end, count + 1))

    def as_trochoid(self) -> Placed[Trochoid] | None:
        """The trochoid that one or two steady arms draw, with the first as its carrier. None for any other curve."""
        terms = _terms(self.arms)
        if self.laps is not None or len(terms) > 2 or any(arm.radius_mm and not arm.turns for arm in self.arms):
            return None
        (first, carrier), (second, arm) = [*terms.items(), (2 * next(iter(terms)), 0j)][:2]
        rate = second / first  # of the wheel, for each turn of the carrier
        gear = Gear(Kind.EPI if rate > 1 else Kind.PERI if rate > 0 else Kind.HYPO, abs(rate - 1))
        # A trochoid's parameter starts where both arms point the same way.
        rotation_rad = cmath.phase(carrier) + cmath.phase(carrier / arm) / float(rate - 1) if arm else 0.0
        curve = Trochoid(gear, abs(carrier) / gear.carrier_r, abs(arm))
        return Placed(curve, 0j, rotation_rad % math.tau) if gear.within_limit else None

    @cached_property
    def _rates(self) -> list[complex]:
        """For each arm, the derivative by t of its logarithm, apart from its even growth."""
        drifts = (complex(math.log(arm.scale_to), arm.twist_rad) / self.span[1] for arm in self.arms)
        return [1j * float(arm.turns) + drift for arm, drift in zip(self.arms, drifts, strict=True)]

    def _turning_point(self) -> float | None:
        """A parameter from which the pen runs back the way that it came, if there is one.

        It needs each arm to have a partner that is as long and turns the other way, and all pairs to line up at once.
        """
        terms, cycles = _terms(self.arms), cycles_to_close(self.arms)
        if not terms or any(-rate not in terms for rate in terms):
            return None
        slowest = min(rate for rate in terms if rate > 0)
        half_turns = np.arange(int(slowest * cycles))
        t = (cmath.phase(terms[-slowest] / terms[slowest]) / 2 % math.pi + math.pi * half_turns) / float(slowest)
        misfits_mm = sum(np.abs(tip * np.exp(2j * float(rate) * t) - terms[-rate]) for rate, tip in terms.items())
        lined_up = t[misfits_mm < 1e-9 * sum(map(abs, terms.values()))]
        return float(lined_up[0]) if lined_up.size else None


def _terms(arms: tuple[Arm, ...]) -> dict[Fraction, complex]:
    """The turning arms at t = 0, by their turns. Those that turn together are added up, and may cancel."""
    terms: defaultdict[Fraction, complex] = defaultdict(complex)
    for arm in arms:
        terms[arm.turns] += cmath.rect(arm.radius_mm, arm.phase_rad)
    least_mm = _NOTHING * sum(abs(arm.radius_mm) for arm in arms)
    return {rate: tip for rate, tip in terms.items() if rate and abs(tip) > least_mm}


def arms_of(curve: Trochoid, growth_mm: float) -> tuple[Arm, Arm]:
    """A trochoid's carrier and pen arm, with a pen that drifts outward by so much."""
    gear, wheel_mm = curve.gear, curve.wheel_radius_mm
    return (
        Arm(curve.carrier_mm, Fraction(gear.p), wheel_mm=float(gear.ratio) * wheel_mm),
        Arm(curve.pen_mm, Fraction(gear.q), wheel_mm=wheel_mm, growth_mm=growth_mm),
    )
