"""Sees a trochoid as the two arms that draw it."""

from dataclasses import dataclass, replace

from trochplot.geometry.curves.curve import Curve
from trochplot.geometry.curves.shapes import Placed, Reversed
from trochplot.geometry.roulettes.gear import Gear
from trochplot.geometry.roulettes.trochoid import Trochoid
from trochplot.machine.kinematics.two_arm import TwoArm
from trochplot.machine.profile import Machine

SAME_MM = 1e-6

_ROUNDED_MM = 0.0051  # so that the lengths that trochplot prints can be typed back


@dataclass(frozen=True)
class Gearing:
    """z(t) = centre + the sum over both arms of length·exp(i·(phase + rate·t))"""

    gear: Gear
    lengths_mm: tuple[float, float]
    rates: tuple[float, float]
    centre_mm: complex = 0j
    phase_rad: float = 0.0

    @property
    def twin(self) -> "Gearing":
        """The same curve, with the two arms changing places."""
        return replace(self, gear=self.gear.twin, lengths_mm=self.lengths_mm[::-1], rates=self.rates[::-1])

    def with_arms(self, lengths_mm: tuple[float, float]) -> "Gearing | None":
        """This gearing or its twin, whichever has arms of these lengths."""
        for one in self, self.twin:
            if all(abs(own - given) < _ROUNDED_MM for own, given in zip(one.lengths_mm, lengths_mm, strict=True)):
                return one
        return None


def gearing_about(pivot_mm: complex, curve: Curve) -> Gearing | None:
    """None unless the curve is a trochoid with its centre on the pivot."""
    gearing = _gearing(curve)
    return gearing if gearing and abs(gearing.centre_mm - pivot_mm) < SAME_MM else None


def gearing_on(machine: Machine, curve: Curve) -> Gearing | None:
    """None unless the machine's arms are those of the curve's own mechanism."""
    own = gearing_about(machine.pivot_mm, curve)
    return own.with_arms(machine.rig.lengths_mm) if own and isinstance(machine.rig, TwoArm) else None


def _gearing(curve: Curve) -> Gearing | None:
    match curve:
        case Trochoid(gear=gear):
            return Gearing(gear, (curve.carrier_mm, curve.pen_mm), (gear.p, gear.q))
        case Reversed() if inner := _gearing(curve.curve):
            return replace(inner, rates=(-inner.rates[0], -inner.rates[1]))
        case Placed() if inner := _gearing(curve.curve):
            centre_mm = curve.centre_mm + inner.centre_mm * curve.turn
            return replace(inner, centre_mm=centre_mm, phase_rad=inner.phase_rad + curve.rotation_rad)
    return None
