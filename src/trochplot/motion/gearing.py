"""Sees a trochoid as the two arms that draw it."""

from dataclasses import dataclass, replace

import numpy as np

from trochplot.core.arrays import Floats, Jet, Points
from trochplot.geometry.curves.curve import Curve
from trochplot.geometry.curves.transforms import Placed, Portion, Reversed
from trochplot.geometry.roulettes.gear import Gear
from trochplot.geometry.roulettes.trochoid import Trochoid
from trochplot.machine.profile import Machine
from trochplot.motion.motor_path import SmoothPath

SAME_MM = 1e-6

_ROUNDED_MM = 0.0051  # so that the lengths that trochplot prints can be typed back


@dataclass(frozen=True)
class Gearing:
    """Two arms that turn steadily: z(t) = centre + the sum over both of length·exp(i·(phase + rate·t))."""

    gear: Gear
    lengths_mm: tuple[float, float]
    rates: tuple[float, float]
    centre_mm: complex = 0j
    phases_rad: tuple[float, float] = (0.0, 0.0)

    @property
    def twin(self) -> "Gearing":
        """The same curve, with the two arms changing places."""
        return Gearing(self.gear.twin, self.lengths_mm[::-1], self.rates[::-1], self.centre_mm, self.phases_rad[::-1])

    def with_arms(self, lengths_mm: tuple[float, float]) -> "Gearing | None":
        """This gearing or its twin, whichever has arms of these lengths."""
        for one in self, self.twin:
            if all(abs(own - given) < _ROUNDED_MM for own, given in zip(one.lengths_mm, lengths_mm, strict=True)):
                return one
        return None


class Geared(SmoothPath):
    """The path of a rig whose arms are the curve's own. Their angles are exactly proportional to the parameter."""

    def __init__(self, curve: Curve, machine: Machine, gearing: Gearing) -> None:
        super().__init__(curve)
        self._rig, self._gearing = machine.rig, gearing

    def at(self, t: Floats) -> tuple[Jet[Points], Jet[Floats]]:
        rates = np.array(self._gearing.rates)[:, None] * np.ones_like(t)
        angles_rad = np.array(self._gearing.phases_rad)[:, None] + rates * t
        return self.curve.at(t), self._rig.motors_in(Jet(angles_rad, rates, 0 * rates))


def gearing_about(pivot_mm: complex, curve: Curve) -> Gearing | None:
    """The arms that draw a trochoid with its centre on the pivot. None for any other curve."""
    gearing = _gearing(curve)
    return gearing if gearing and abs(gearing.centre_mm - pivot_mm) < SAME_MM else None


def gearing_on(machine: Machine, curve: Curve) -> Gearing | None:
    """The arms that draw a curve, if the machine has just those."""
    own = gearing_about(machine.pivot_mm, curve)
    return own.with_arms(arms.lengths_mm) if own and (arms := machine.rig.arms) else None


def _gearing(curve: Curve) -> Gearing | None:
    match curve:
        case Trochoid(gear=gear):
            return Gearing(gear, (curve.carrier_mm, curve.pen_mm), (gear.p, gear.q))
        case Reversed() if inner := _gearing(curve.curve):
            return replace(inner, rates=(-inner.rates[0], -inner.rates[1]))
        case Placed() if inner := _gearing(curve.curve):
            centre_mm = curve.centre_mm + inner.centre_mm * curve.turn
            carrier_rad, arm_rad = (phase_rad + curve.rotation_rad for phase_rad in inner.phases_rad)
            return replace(inner, centre_mm=centre_mm, phases_rad=(carrier_rad, arm_rad))
        case Portion() if inner := _gearing(curve.curve):
            (p, q), (carrier_rad, arm_rad) = inner.rates, inner.phases_rad
            phases_rad = carrier_rad + p * curve.start, arm_rad + q * curve.start
            return replace(inner, rates=(curve.sense * p, curve.sense * q), phases_rad=phases_rad)
    return None
