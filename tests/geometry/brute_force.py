"""Counts features from sampled points alone. It shares no formula with the program but the curve's own."""

import numpy as np
import shapely


def sample(kind, ratio, pen_r, count):
    """Straight from the signed form: x + iy = r·m·cis φ + a·cis(mφ), with the wheel's radius 1."""
    fixed, rolling = map(int, ratio.split("/"))
    i = fixed / rolling * (1 if kind == "epi" else -1)
    phi = 2 * np.pi * rolling * (np.arange(count + 1) + 0.3183) / count
    return (i + 1) * np.exp(1j * phi) + pen_r * np.exp(1j * (i + 1) * phi)


def crossings(points):
    """Pairs of chords that cross. Neighbours only touch, so they do not count."""
    xy = np.column_stack([points.real, points.imag]).round(12)
    chords = shapely.linestrings(np.stack([xy[:-1], xy[1:]], axis=1))
    return shapely.STRtree(chords).query(chords, predicate="crosses").shape[1] // 2


def turns(points):
    """The angle from each chord of a closed polyline to the next."""
    chords = np.diff(points)
    return np.angle(np.roll(chords, -1) / chords)


def inflections(points):
    angles = turns(points)
    sides = np.sign(angles[np.abs(angles) < 0.1])  # a cusp reverses the chord, and has no side
    return int((sides != np.roll(sides, 1)).sum())


def cusps(points):
    sharp = np.abs(turns(points)) > 1
    return int((sharp & ~np.roll(sharp, 1)).sum())


def flat_points(points):
    """Places where the curve all but stops turning, without changing side."""
    angles = np.abs(turns(points))
    straight = angles < 1e-3 * np.median(angles)
    return 0 if inflections(points) else int((straight & ~np.roll(straight, 1)).sum())
