"""Checks G2 and G3 arcs as Grbl does, and cuts them into its chords. Points are complex numbers in the arc's plane."""

import cmath
import math

from trochplot.sim.grbl.words import Refused

_NO_SWEEP_RAD = 5e-7


def centre_from_radius(start: complex, end: complex, radius: float, clockwise: bool) -> complex:
    """A negative radius asks for the longer way round."""
    half = (end - start) / 2
    if abs(half) > abs(radius) or not half:
        raise Refused(34)
    to_the_left = math.sqrt(radius**2 / abs(half) ** 2 - 1) * (-1 if clockwise == (radius > 0) else 1)
    return start + half + 1j * half * to_the_left


def check_radii(start: complex, end: complex, centre: complex) -> None:
    radius = abs(start - centre)
    mismatch = abs(abs(end - centre) - radius)
    if mismatch > 0.005 and mismatch > min(0.5, 0.001 * radius):
        raise Refused(33)


def corners(start: complex, end: complex, centre: complex, clockwise: bool, tolerance: float) -> list[complex]:
    """The ends of the chords. An arc that sweeps next to nothing becomes a full circle."""
    arm = start - centre
    sweep = cmath.phase((end - centre) * arm.conjugate())
    turn = -1 if clockwise else 1
    if turn * sweep <= _NO_SWEEP_RAD:
        sweep += turn * math.tau
    half_chord_squared = tolerance * (2 * abs(arm) - tolerance)
    count = int(abs(sweep * arm) / (2 * math.sqrt(half_chord_squared))) % 2**16 if half_chord_squared > 0 else 0
    return [*(centre + arm * cmath.rect(1, sweep * n / count) for n in range(1, count)), end]
