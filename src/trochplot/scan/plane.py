"""Plane geometry on points held as complex numbers: vectors, nearest neighbours and homographies."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np
from scipy.spatial import KDTree

from trochplot.core.arrays import Floats, Integers, Points

Map: TypeAlias = Callable[[Points], Points]  # from one plane to another


RIGID, SIMILAR, AFFINE, PROJECTIVE = 3, 4, 6, 8  # how many of small_moves make up each kind of map
_LEAST_SPREAD_MM = 0.01
_FEW_POINTS = 5000


def as_rows(*points: Points) -> Floats:
    """A row of real coordinates for each point: x and y of each of the arrays, side by side."""
    return np.column_stack([part for one in points for part in (one.real, one.imag)])


def workers_for(points: Points) -> int:
    """The threads to search for so many points with. For a few, starting them takes longer than the search."""
    return -1 if points.size > _FEW_POINTS else 1


def nearest(points: Points, among: Points, within: float = np.inf) -> tuple[Floats, Integers]:
    """For each point, the distance to its nearest neighbour among the others (inf beyond within), and its index."""
    tree = KDTree(as_rows(among), balanced_tree=False)
    distances, indices = tree.query(as_rows(points), distance_upper_bound=within, workers=workers_for(points))
    return distances, indices


def unit(vectors: Points) -> Points:
    return np.asarray(np.exp(1j * np.angle(vectors)))


def normals_of(ways: Points) -> Points:
    """Unit vectors that point to the left of these directions."""
    return 1j * unit(ways)


def across(vectors: Points, normals: Points) -> Floats:
    """The component of each vector along its unit normal."""
    return np.asarray((vectors * normals.conj()).real)


def robust_weights(misses_mm: Floats) -> Floats:
    """Cauchy weights for the rows of a least-squares fit, so that outliers count for little."""
    return np.asarray(1 / np.hypot(1, misses_mm / (3 * max(float(np.median(np.abs(misses_mm))), _LEAST_SPREAD_MM))))


def small_moves(points: Points) -> Points:
    """How each parameter of a homography that changes little moves the points: shifts, turn, scales, perspective."""
    ones, flipped = np.ones_like(points), points.conj()
    return np.array(
        [ones, 1j * ones, 1j * points, points, flipped, 1j * flipped, points * points.real, points * points.imag]
    )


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

    @classmethod
    def affine(cls, sources: Points, targets: Points) -> Self:
        """The map with no perspective that brings the points closest to their targets."""
        rows = np.linalg.lstsq(np.column_stack([as_rows(sources), np.ones(sources.size)]), as_rows(targets))[0].T
        return cls(np.vstack([rows, [0, 0, 1]]))

    @classmethod
    def of_small_moves(cls, amounts: Floats) -> Self:
        """The map that makes these amounts of the first few small_moves."""
        x, y, turn, size, stretch, shear, per_x, per_y = np.pad(amounts, (0, PROJECTIVE - amounts.size))
        return cls(
            np.eye(3)
            + np.array([[size + stretch, shear - turn, x], [shear + turn, size - stretch, y], [-per_x, -per_y, 0]])
        )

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
