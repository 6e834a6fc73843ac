"""The curves that are measured, in closed form."""

import random
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from bench.harness.machines import BED_MM
from trochplot.geometry.roulettes.circles import transitions
from trochplot.geometry.roulettes.gear import Gear, Kind


@dataclass(frozen=True)
class Curve:
    """z(t) = A·exp(ipt) + a·exp(iqt) for t from 0 to 2π, in the middle of the bed."""

    kind: str
    ratio: str
    pen_r: float
    size_mm: float
    is_closed = True

    def __str__(self) -> str:
        return f"{self.kind} {self.ratio} {self.pen_r:.4g}r {self.size_mm:g}"

    @property
    def words(self) -> list[str]:
        """The command-line arguments that draw it."""
        return [self.kind, self.ratio, "--pen", f"{self.pen_r:.10f}r", "--size", str(self.size_mm)]

    @property
    def arms(self) -> list[tuple[float, int]]:
        """The radius in mm and the frequency of each term: (A, p) and (a, q)."""
        fixed, rolling = Fraction(self.ratio).as_integer_ratio()
        p, q = {"epi": (rolling, rolling + fixed), "peri": (-rolling, fixed - rolling)}.get(
            self.kind, (rolling, rolling - fixed)
        )
        scale_mm = self.size_mm / 2 / (abs(q) + self.pen_r * rolling)
        return [(abs(q) * scale_mm, p), (self.pen_r * rolling * scale_mm, q)]

    @property
    def turns(self) -> float:
        """Of both arms together."""
        return sum(abs(n) for _, n in self.arms)

    def at(self, t: np.ndarray, derivative: int = 0) -> np.ndarray:
        centre = 0 if derivative else BED_MM / 2 * (1 + 1j)
        return centre + sum(radius * (1j * n) ** derivative * np.exp(1j * n * t) for radius, n in self.arms)

    def parameters(self, spacing_mm: float) -> np.ndarray:
        top_speed = sum(radius * abs(n) for radius, n in self.arms)
        return np.linspace(0, 2 * np.pi, int(2 * np.pi * top_speed / spacing_mm))


SIX = [
    Curve("hypo", "5/1", 0.25, 180),  # the BALL circle
    Curve("hypo", "7/3", 1, 180),  # cusps
    Curve("epi", "7/2", 3.8630145, 180),  # transition circle 2
    Curve("hypo", "8/3", 0.8, 180),  # the toy's 96/36
    Curve("epi", "24/1", 2.5, 40),  # fine loops
    Curve("hypo", "35/12", 0.75, 80),  # dense
]


def seeded(count: int, seed: int) -> list[Curve]:
    """Random curves. The three kinds take turns, and so do the special and the ordinary pens."""
    chance, curves = random.Random(seed), list[Curve]()
    while len(curves) < count:
        kind, ratio = list(Kind)[len(curves) % 3], Fraction(chance.randint(1, 15), chance.randint(1, 8))
        if not kind.allows(ratio):
            continue
        gear = Gear(kind, ratio)
        touching = chance.choice([*transitions(gear).radii_r] or [None])
        special = [1, 1 / gear.carrier_r, gear.carrier_r, touching]
        pen_r = [*special, chance.uniform(0.9, 1.1), chance.uniform(0.1, 1), chance.uniform(1, 3)][len(curves) % 7]
        if pen_r:
            words = str(kind), f"{ratio.numerator}/{ratio.denominator}"
            curves.append(Curve(*words, float(pen_r), chance.randint(20, 200)))
    return curves
