"""Plane vectors, held as complex numbers."""

import numpy as np

from trochplot.core.arrays import Floats, Points


def as_rows(*points: Points) -> Floats:
    """For a tree of neighbours: x and y of each of the arrays, side by side."""
    return np.column_stack([part for one in points for part in (one.real, one.imag)])


def unit(vectors: Points) -> Points:
    return np.asarray(np.exp(1j * np.angle(vectors)))


def normals_of(ways: Points) -> Points:
    """To the left."""
    return 1j * unit(ways)


def across(vectors: Points, normals: Points) -> Floats:
    return np.asarray((vectors * normals.conj()).real)
