"""A camera over a bent sheet. Places in its image are in half diagonals from the middle, with y up."""

from dataclasses import dataclass
from typing import Self

import cv2
import numpy as np

from trochplot.core.arrays import Floats, Points
from trochplot.scan.imaging.bends import moves_mm
from trochplot.scan.imaging.ripples import Ripples
from trochplot.scan.plane import Homography

_NUDGE_MM = 0.01


@dataclass(frozen=True, eq=False)
class Camera:
    """A pinhole camera with radial distortion, and how the paper lies before it."""

    rotation: Floats  # of the paper, as a vector along its axis
    middle: complex  # where the paper's middle shows
    scale: float  # there, per mm
    focal: float
    axis: complex = 0j  # the principal point
    distortion: tuple[float, float] = 0.0, 0.0  # a place r from the axis moves out by r·(k₁r² + k₂r²(1 − r²))

    @classmethod
    def nearest_to(cls, flat: Homography, focal: float) -> Self:
        """The camera of that focal length which sees a flat sheet most nearly so."""
        matrix = flat.matrix / flat.matrix[2, 2]
        left, sizes, right = np.linalg.svd(matrix[:, :2] * [[1], [1], [-focal]], full_matrices=False)
        x, y = (left @ right).T
        rotation = cv2.Rodrigues(np.column_stack([x, y, np.cross(x, y)]))[0][:, 0]
        return cls(np.asarray(rotation), complex(*matrix[:2, 2]), float(sizes.mean()), focal)

    def places(self, in_space_mm: Floats) -> Points:
        """Where points show that are given as rows of x, y and z from the paper's middle."""
        x, y, z = self.scale * cv2.Rodrigues(self.rotation)[0] @ in_space_mm
        ideal = (x + 1j * y + self.middle - self.axis) / (1 - z / self.focal)
        squares = ideal.real**2 + ideal.imag**2
        return np.asarray(self.axis + ideal * (1 + squares * (self.distortion[0] + self.distortion[1] * (1 - squares))))

    def derivatives(self, in_space_mm: Floats) -> Points:
        """How those places move for a millimetre along x, y and z."""
        nudged = [self.places(in_space_mm + nudge[:, None]) for nudge in _NUDGE_MM * np.eye(3)]
        return np.asarray((nudged - self.places(in_space_mm)) / _NUDGE_MM)


@dataclass(frozen=True, eq=False)
class SeenPaper:
    """The map from a bent sheet, in mm from its middle, to a camera's image."""

    camera: Camera
    bends: Floats
    ripples: Ripples

    def __call__(self, points_mm: Points) -> Points:
        return self.camera.places(self.in_space_mm(points_mm.ravel())).reshape(points_mm.shape)

    def in_space_mm(self, points_mm: Points) -> Floats:
        """Where points of the sheet are, as rows of x, y and z."""
        rippled_mm = np.array([points_mm.real, points_mm.imag, self.ripples.heights_mm(points_mm)])
        return rippled_mm + moves_mm(self.bends, points_mm, self.ripples.paper_mm)

    def on_paper_mm(self, points_mm: Points, moves: Points) -> Points:
        """The moves on the paper that small moves in the image stand for. Their last axis is that of the points."""
        here, *nudged = self(points_mm + _NUDGE_MM * np.array([[0], [1], [1j]]))
        right, up = (nudged - here) / _NUDGE_MM
        return np.asarray(((moves.conj() * up).imag + 1j * (right.conj() * moves).imag) / (right.conj() * up).imag)

    def points_at_mm(self, places: Points, near_mm: Points, rounds: int = 3) -> Points:
        """The points of the paper that show at these places, by Newton's method."""
        for _ in range(rounds):
            near_mm = near_mm + self.on_paper_mm(near_mm, places - self(near_mm))
        return near_mm
