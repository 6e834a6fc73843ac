"""The root of an involute tooth: what a round corner of the rack cuts while its pitch line rolls by the angle t.

The corner's centre draws a trochoid. The cut lies one corner radius farther along the normal, which is the line
from the pitch point. In the rolling frame the centre is at v = −depth + i·(aside − R·t) from that point.
"""

import math
from dataclasses import dataclass

from trochplot.core.arrays import Floats
from trochplot.geometry.curves.curve import Formula
from trochplot.geometry.curves.derivatives import Derivatives, power, product, quotient
from trochplot.geometry.curves.linkage import Linkage


@dataclass(frozen=True)
class Fillet(Formula):
    """The curve between a tooth's root circle and its involute flank."""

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

    def derivatives(self, t: Floats, order: int) -> Derivatives:
        big_r, zero = self.pitch_radius_mm, 0j * t
        v = [-self.depth_mm + 1j * (self.aside_mm - big_r * t), zero - 1j * big_r, *[zero] * order][: order + 1]
        normal = quotient(v, power(product(v, [part.conj() for part in v]), 0.5))
        cut, *changes = (part + self.radius_mm * along for part, along in zip(v, normal, strict=True))
        return product(Linkage(p=1, carrier=1).derivatives(t, order), [big_r + cut, *changes])
