"""Checks G2 and G3 arcs as Grbl does, and cuts them into its chords. Points are complex numbers in the arc's plane."""

import cmath
import math

from trochplot.sim.grbl.parser import Refused

_NO_SWEEP_RAD = 5e-7


def centre_from_radius(start: complex, end: complex, radius_mm: float, clockwise: bool) -> complex:
    """The centre of an arc that is given by its radius. A negative radius asks for the longer way round."""
    half = (end - start) / 2
    if abs(half) > abs(radius_mm) or not half:
        raise Refused(34)
    to_the_left = math.sqrt(radius_mm**2 / abs(half) ** 2 - 1) * (-1 if clockwise == (radius_mm > 0) else 1)
    return start + half + 1j * half * to_the_left


def check_radii(start: complex, end: complex, centre: complex) -> None:
    """Refuses an arc whose two ends are not equally far from its centre."""
    radius_mm = abs(start - centre)
    mismatch_mm = abs(abs(end - centre) - radius_mm)
    if mismatch_mm > 0.005 and mismatch_mm > min(0.5, 0.001 * radius_mm):
        raise Refused(33)


def chord_ends(start: complex, end: complex, centre: complex, clockwise: bool, tolerance_mm: float) -> list[complex]:
    """The ends of the chords that stand for an arc. One that sweeps next to nothing becomes a full circle."""
    arm = start - centre
    sweep_rad = cmath.phase((end - centre) * arm.conjugate())
    turn = -1 if clockwise else 1
    if turn * sweep_rad <= _NO_SWEEP_RAD:
        sweep_rad += turn * math.tau
    half_chord_squared = tolerance_mm * (2 * abs(arm) - tolerance_mm)
    count = int(abs(sweep_rad * arm) / (2 * math.sqrt(half_chord_squared))) % 2**16 if half_chord_squared > 0 else 0
    return [*(centre + arm * cmath.rect(1, sweep_rad * n / count) for n in range(1, count)), end]
