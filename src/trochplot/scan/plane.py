"""Plane geometry on points held as complex numbers: vectors, nearest neighbours and homographies."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.spatial import KDTree

from trochplot.core.arrays import Floats, Integers, Points


def as_rows(*points: Points) -> Floats:
    """A row of real coordinates for each point: x and y of each of the arrays, side by side."""
    return np.column_stack([part for one in points for part in (one.real, one.imag)])


def nearest(points: Points, among: Points, within: float = np.inf) -> tuple[Floats, Integers]:
    """For each point, the distance to its nearest neighbour among the others (inf beyond within), and its index."""
    tree = KDTree(as_rows(among), balanced_tree=False)
    distances, indices = tree.query(as_rows(points), distance_upper_bound=within, workers=-1)
    return distances, indices


def unit(vectors: Points) -> Points:
    return np.asarray(np.exp(1j * np.angle(vectors)))


def normals_of(ways: Points) -> Points:
    """Unit vectors that point to the left of these directions."""
    return 1j * unit(ways)


def across(vectors: Points, normals: Points) -> Floats:
    """The component of each vector along its unit normal."""
    return np.asarray((vectors * normals.conj()).real)


@dataclass(frozen=True, eq=False)
class Homography:
    """A projective map between planes, as from paper to image. Pixel centres are whole numbers, and y runs down."""

    matrix: Floats

    @classmethod
    def through(cls, sources: Points, targets: Points) -> Self:
        """The map that takes four points exactly onto four others, by way of the projective basis."""

        def from_basis(points: Points) -> Floats:
            columns = np.array([points.real, points.imag, np.ones(4)])
            return np.asarray(columns[:, :3] * np.linalg.solve(columns[:, :3], columns[:, 3]))

        return cls(from_basis(targets) @ np.linalg.inv(from_basis(sources)))

    @classmethod
    def similarity(cls, factor: complex, shift: complex = 0j, mirrored: bool = False) -> Self:
        """The map from z to factor·z + shift. If mirrored, y changes its sign first."""
        rows = [[factor.real, -factor.imag, shift.real], [factor.imag, factor.real, shift.imag], [0, 0, 1]]
        return cls(np.array(rows) * [1, -1 if mirrored else 1, 1])

    @classmethod
    def rigid(cls, sources: Points, targets: Points) -> Self:
        """The rotation and shift that bring the points closest to their targets (orthogonal Procrustes)."""
        turn = np.exp(1j * np.angle(np.vdot(sources - sources.mean(), targets - targets.mean())))
        return cls.similarity(turn, targets.mean() - turn * sources.mean())

    def __call__(self, points: Points) -> Points:
        x, y, w = (row[0] * points.real + row[1] * points.imag + row[2] for row in self.matrix)
        return np.asarray((x + 1j * y) / w)

    def then(self, later: "Homography") -> "Homography":
        return Homography(later.matrix @ self.matrix)

    @property
    def inverse(self) -> "Homography":
        return Homography(np.asarray(np.linalg.inv(self.matrix)))

    def jacobian(self, point: complex) -> Floats:
        """The 2 × 2 matrix of the map's derivatives at a point, by finite differences."""
        here, right, up = self(point + np.array([0, 1e-3, 1e-3j]))
        ways = np.array([right - here, up - here]) / 1e-3
        return np.array([ways.real, ways.imag])

    def scales(self, points: Points) -> Floats:
        """The largest and the smallest stretch at each point: the Jacobian's singular values."""
        return np.asarray(np.linalg.svd([self.jacobian(point) for point in points], compute_uv=False))
