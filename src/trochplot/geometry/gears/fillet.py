"""The root of an involute tooth: what a round corner of the rack cuts while its pitch line rolls by the angle t.

The corner's centre draws a trochoid. The cut lies one corner radius farther along the normal, which is the line
from the pitch point. In the rolling frame the centre is at v = −depth + i·(aside − R·t) from that point.
"""

import math
from dataclasses import dataclass

import numpy as np

from trochplot.core.arrays import Floats, Jet, Points


@dataclass(frozen=True)
class Fillet:
    pitch_radius_mm: float
    depth_mm: float
    aside_mm: float
    radius_mm: float
    pressure_rad: float

    @property
    def start(self) -> float:
        return self.aside_mm / self.pitch_radius_mm

    @property
    def end(self) -> float:
        """Where the corner runs into the rack's straight side."""
        return self.start - self.depth_mm / math.tan(self.pressure_rad) / self.pitch_radius_mm

    @property
    def straight_depth_mm(self) -> float:
        return self.depth_mm + self.radius_mm * math.sin(self.pressure_rad)

    @property
    def fastest_rate(self) -> float:
        return 1 + self.pitch_radius_mm / self.depth_mm

    def at(self, t: Floats) -> Jet[Points]:
        big_r, turn = self.pitch_radius_mm, np.exp(1j * t)
        v = -self.depth_mm + 1j * (self.aside_mm - big_r * t)
        offset = self.radius_mm * v / np.abs(v)
        swing, swing_change = (-1j * big_r / v).imag, (big_r**2 / v**2).imag  # derivatives of v's angle
        value = big_r + v + offset
        first, second = -1j * big_r + 1j * swing * offset, (1j * swing_change - swing**2) * offset
        return Jet(turn * value, turn * (first + 1j * value), turn * (second + 2j * first - value))
