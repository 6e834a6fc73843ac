"""The one mechanism that draws every rolling curve, circle and line."""

from dataclasses import dataclass

import numpy as np

from trochplot.core.arrays import Floats, Jet, Points


@dataclass(frozen=True)
class Linkage:
    """z(t) = (carrier + slide·t)·exp(ipt) + arm·exp(iqt)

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

    def at(self, t: Floats) -> Jet[Points]:
        p, q = self.p, self.q
        turn, arm = np.exp(1j * p * t), self.arm * np.exp(1j * q * t)
        if not self.slide:
            hub = self.carrier * turn
            return Jet(hub + arm, 1j * (p * hub + q * arm), -(p * p * hub + q * q * arm))
        hub, slide = (self.carrier + self.slide * t) * turn, self.slide * turn
        return Jet(hub + arm, slide + 1j * (p * hub + q * arm), 2j * p * slide - (p * p * hub + q * q * arm))
