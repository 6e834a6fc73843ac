"""The plain shapes that wheels roll on. Each lies about the origin, and runs anticlockwise from +x."""

import cmath
import math

from trochplot.geometry.curves.curve import Curve
from trochplot.geometry.curves.linkage import Linkage
from trochplot.geometry.curves.path import Path
from trochplot.geometry.curves.shapes import Piece, arc, line


def ellipse(width_mm: float, height_mm: float) -> Curve:
    arms = Linkage(p=1, carrier=(width_mm + height_mm) / 4, q=-1, arm=(width_mm - height_mm) / 4)
    return Piece(arms, 0, math.tau)


def rectangle(width_mm: float, height_mm: float, corner_mm: float) -> Curve:
    """A rectangle whose corners have that radius. It starts in the middle of its right side."""
    x_mm, y_mm = width_mm / 2 - corner_mm, height_mm / 2 - corner_mm
    right, upper_right, upper_left = width_mm / 2, complex(x_mm, y_mm), complex(-x_mm, y_mm)
    return _path(
        2,
        line(right, right + 1j * y_mm),
        arc(upper_right, corner_mm, 0, math.pi / 2),
        line(upper_right + 1j * corner_mm, upper_left + 1j * corner_mm),
        arc(upper_left, corner_mm, math.pi / 2, math.pi),
        line(-right + 1j * y_mm, -right),
    )


def polygon(sides: int, size_mm: float, corner_mm: float) -> Curve:
    """A regular polygon in a circle of that diameter, with its corners then rounded to a radius. One lies on +x."""
    half_rad = math.pi / sides
    centre, turn = size_mm / 2 - corner_mm / math.cos(half_rad), cmath.rect(1, 2 * half_rad)
    out = cmath.rect(corner_mm, half_rad)
    return _path(
        sides,
        arc(centre, corner_mm, 0, half_rad),
        line(centre + out, centre * turn + out),
        arc(centre * turn, corner_mm, half_rad, 2 * half_rad),
    )


def _path(copies: int, *pieces: Piece) -> Curve:
    least_mm = 1e-9 * sum(piece.length_mm for piece in pieces)
    return Path(tuple(piece for piece in pieces if piece.length_mm > least_mm), copies)
