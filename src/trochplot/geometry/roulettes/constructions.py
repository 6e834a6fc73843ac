"""Classical ruler-and-compass constructions. They use the mechanism's positions alone, never a derivative."""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from trochplot.geometry.curves.curve import point
from trochplot.geometry.roulettes.roulette import Roulette, Wheel
from trochplot.geometry.roulettes.trochoid import Trochoid


@dataclass(frozen=True)
class Pose:
    """The positions of the pen, the point of contact and the wheel's centre at one moment."""

    pen: complex
    pole: complex
    hub: complex


def pose(curve: Roulette, t: float) -> Pose:
    at = np.array([t])
    return Pose(point(curve, t), complex(curve.pole(at)[0]), complex(curve.linkage.hub(at)[0]))


@dataclass(frozen=True)
class CompassPoint:
    """A point of the curve, found from the wheel's starting position with two arcs."""

    origin: complex  # O, the starting contact
    on_track: complex  # k
    on_wheel: complex  # k', as far along the wheel from O as k is along the track
    on_pen_circle: complex  # k'', on the same spoke; it is k' itself for a cycloid
    radius_about_mark_mm: float  # from k' to the pen's starting place
    radius_about_origin_mm: float  # from k to k''
    point: complex


def compass_point(curve: Wheel, rolled_mm: float) -> CompassPoint:
    """The pen's place once the wheel has rolled this far from where the pen is nearest to the track.

    The mirror that swaps O and k swaps the wheel's two positions. So the distances from the pen to k and to O can
    be taken off the starting position.
    """
    turn_rad = rolled_mm / curve.wheel_radius_mm
    start = pose(curve, curve.nearest_phase)
    on_track = pose(curve, curve.nearest_phase + curve.period * turn_rad / math.tau).pole
    spoke = (start.pole - start.hub) * cmath.rect(1, math.copysign(turn_rad, curve.bending.p - curve.bending.q))
    on_wheel, on_pen_circle = start.hub + spoke, start.hub + spoke * curve.pen_r
    about_mark, about_origin = abs(on_wheel - start.pen), abs(on_track - on_pen_circle)

    # The arcs meet twice. The mirror keeps the point on the side of Ok where k'' is.
    base = on_track - start.pole
    along = (about_origin**2 - about_mark**2 + abs(base) ** 2) / (2 * abs(base))
    across = math.copysign(math.sqrt(max(about_origin**2 - along**2, 0)), ((on_pen_circle - start.pole) / base).imag)
    found = start.pole + complex(along, across) * base / abs(base)
    return CompassPoint(start.pole, on_track, on_wheel, on_pen_circle, about_mark, about_origin, found)


@dataclass(frozen=True)
class CurvatureCentre:
    """A centre of curvature, with the auxiliary point of its Euler-Savary construction."""

    helper: complex  # where the line from the pen through the hub meets the pole's perpendicular to the normal
    centre: complex  # where the line from the helper to the fixed wheel's centre meets the normal


def euler_savary(curve: Wheel, t: float) -> CurvatureCentre | None:
    """The centre of curvature at t, by the Euler-Savary construction.

    None where two of the lines are parallel or the same: at a vertex, a cusp, a flat point or an inflection.
    """
    at = pose(curve, t)
    normal = at.pen - at.pole
    helper = _intersection(at.pen, at.hub - at.pen, at.pole, 1j * normal)
    if helper is None:
        return None
    to_fixed_centre = -helper if isinstance(curve, Trochoid) else 1j  # a line's centre is infinitely far across it
    centre = _intersection(helper, to_fixed_centre, at.pole, normal)
    return None if centre is None else CurvatureCentre(helper, centre)


def _intersection(a: complex, along_a: complex, b: complex, along_b: complex) -> complex | None:
    crossing = (along_a * along_b.conjugate()).imag
    if abs(crossing) <= 1e-9 * abs(along_a * along_b):
        return None
    return a + along_a * ((b - a) * along_b.conjugate()).imag / crossing
