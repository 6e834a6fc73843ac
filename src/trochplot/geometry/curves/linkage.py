"""The two-arm mechanism that draws every roulette, circle and line."""

from dataclasses import dataclass

import numpy as np

from trochplot.core.arrays import Floats, Points
from trochplot.geometry.curves.curve import Formula
from trochplot.geometry.curves.derivatives import Derivatives


@dataclass(frozen=True)
class Linkage(Formula):
    """Two turning arms: z(t) = (carrier + slide·t)·exp(ipt) + arm·exp(iqt).

    A carrier turns about the origin at the rate p. A hub sits on it, and may slide. An arm on the hub turns at
    the rate q, measured against the paper, and holds the pen.
    """

    p: float = 0
    carrier: complex = 0
    slide: complex = 0
    q: float = 0
    arm: complex = 0

    @property
    def fastest_rate(self) -> float:
        return max(abs(self.p), abs(self.q) if self.arm else 0)

    def hub(self, t: Floats) -> Points:
        return np.asarray((self.carrier + self.slide * t) * np.exp(1j * self.p * t))

    def derivatives(self, t: Floats, order: int) -> Derivatives:
        p, q, turn = self.p, self.q, np.exp(1j * self.p * t)
        hub = (self.carrier + self.slide * t if self.slide else self.carrier) * turn
        arm = self.arm * np.exp(1j * q * t)
        parts = [hub + arm]
        for n in range(1, order + 1):
            turning = 1j**n * (p**n * hub + q**n * arm)
            parts.append(turning + n * (1j * p) ** (n - 1) * (self.slide * turn) if self.slide else turning)
        return parts
