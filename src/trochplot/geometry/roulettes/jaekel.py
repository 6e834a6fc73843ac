"""Volker Jäkel's iteration for the transition radii, with its working kept for display.

The numbers in brackets are those of his equations. Nothing else depends on this: circles.py brackets each root.
"""

import math
from dataclasses import dataclass

from trochplot.geometry.roulettes.gear import Gear, Kind

_MAX_STEPS = 50
_CONVERGED_RAD = 1e-11  # it converges quadratically, so the step after such a one would be rounding noise


@dataclass(frozen=True)
class Iteration:
    """The steps and the result of Jäkel's iteration (Newton's method) for one transition circle."""

    number: int
    gamma0_rad: float
    angles_rad: tuple[float, ...]  # the start angle and every step; empty on the centre circle, which is singular
    radius_r: float | None  # None if the steps did not settle


def iterate(gear: Gear, number: int) -> Iteration:
    i_z, i_n = gear.i_z, gear.p
    i = i_z / i_n
    m = i + 1
    gamma0 = -math.copysign(1, i_n) * i * math.pi * (1 / 2 - number / i_z)  # (4.70)
    if 2 * number == min(gear.lobes, abs(gear.p + gear.q)):
        return Iteration(number, gamma0, (), gear.carrier_r)

    angles = [_start_rad(gear, number)]
    for _ in range(_MAX_STEPS):
        phi = angles[-1]
        wheel, carrier = math.tan(m * phi + gamma0), math.tan(phi)
        slope = m * m * (1 + wheel * wheel) - 1 - carrier * carrier
        if not slope:
            break
        angles.append(phi - (m * wheel - carrier) / slope)  # (4.33)
        if abs(angles[-1] - phi) < _CONVERGED_RAD:
            radius_r = abs(m * math.cos(phi) / math.cos(m * phi + gamma0))  # (4.35)
            return Iteration(number, gamma0, tuple(angles), radius_r)
    return Iteration(number, gamma0, tuple(angles), None)


def _start_rad(gear: Gear, number: int) -> float:
    if gear.kind is Kind.PERI:
        return math.pi / (2 * gear.i_z * number)
    if not gear.outward:
        return math.pi / 4
    i = gear.i_z / gear.p
    u, v = math.pi / (i + 1) * (i / 2 - number / gear.p), math.pi / 2 - number * math.pi / gear.i_z
    return u + (v - u) / 4
